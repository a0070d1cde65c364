"""The sum over a project's period: a coarse raster, and one at 500 m, for each pollutant."""

import hashlib
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fireledger.db import bulk
from fireledger.db.connection import Connection, dicts
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reports.map_layers import close_ups, emissions, project_queries, raster_tables
from fireledger.reports.map_layers.emissions import PublishedYear
from fireledger.reports.queries.selection import Selection
from fireledger.support.arrays import records

_BOX = np.dtype([("lon", "f8"), ("lat", "f8"), ("kg_per_km2", "f8")])


@dataclass(frozen=True)
class Total:
    """A row of `fire_maps.totals`, with the box size and the years of its publication."""

    name: str
    inventory: str
    pollutant: str
    first_day: date
    last_day: date  # date.max if the period is open, and includes what later updates add
    degrees: float
    years: list[int]


def table(selection: Selection, pollutant: str) -> str:
    """The name of the raster for a selection's period."""
    first_day, last_day = project_queries.shown_period(selection)
    checksum = hashlib.sha256(f"{first_day} {last_day}".encode()).hexdigest()[:8]
    period = f"{selection.first_day.year}_{checksum}"
    return emissions.annual_table(selection.inventory, pollutant, period)


def register(selection: Selection) -> None:
    """Register a selection's total rasters. Its pollutants must be registered in `emissions`."""
    period = project_queries.shown_period(selection)
    query = "INSERT INTO fire_maps.totals VALUES (%s, %s, %s, %s, %s) ON CONFLICT DO NOTHING"
    for pollutant in selection.pollutants:
        name = table(selection, pollutant)
        selection.conn.execute(query, [name, selection.inventory, pollutant, *period])


def stale(conn: Connection, changed: list[PublishedYear]) -> list[Total]:
    """Return the totals that have not been drawn, or that include one of the `changed` years."""
    query = """SELECT name, inventory, pollutant, first_day, is_drawn, degrees,
                      least(last_day, '9999-12-31') AS last_day,
                      ARRAY(SELECT jsonb_object_keys(years)::int ORDER BY 1) AS years
               FROM fire_maps.totals JOIN fire_maps.publications USING (inventory, pollutant)
               ORDER BY name"""
    existing = raster_tables.existing(conn)
    found = []
    for row in dicts(conn, query):
        is_drawn = row.pop("is_drawn") and row["name"] in existing
        is_drawn = is_drawn and raster_tables.exists(conn, close_ups.table(row["name"]))
        total = Total(**row)
        if not is_drawn or any(_takes_in(total, year) for year in changed):
            found.append(total)
    return found


def draw(conn: Connection, total: Total) -> None:
    """Fill a raster from the daily and annual layers, which must be current."""
    years = [year for year in total.years if total.first_day.year <= year <= total.last_day.year]
    points = np.concatenate([np.empty(0, _BOX), *(_year(conn, total, year) for year in years)])
    column, row = LonLatGrid(total.degrees, total.degrees).box_at(points["lon"], points["lat"])
    boxes = pd.DataFrame({"column": column, "row": row, "kg_per_km2": points["kg_per_km2"]})
    end = "on" if total.last_day == date.max else f"to {total.last_day}"
    subject = f"{total.pollutant} of {total.inventory} from {total.first_day} {end}"
    emissions.write_raster(conn, total.name, total.degrees, boxes, subject)
    days = total.first_day, total.last_day
    close_ups.draw_total(conn, close_ups.table(total.name), total.inventory, total.pollutant, days)
    conn.execute("UPDATE fire_maps.totals SET is_drawn = true WHERE name = %s", [total.name])


def high_kg_per_km2(selection: Selection, pollutant: str) -> float | None:
    """The 98th percentile of the pixels that emit. None if none does."""
    _, _, kg_per_km2 = raster_tables.read(selection.conn, table(selection, pollutant))
    if not len(kg_per_km2):
        return None
    return float(np.percentile(kg_per_km2, 98))


def forget(conn: Connection, inventory: str) -> None:
    """Empty an inventory's rasters, and stop refreshing them."""
    query = "DELETE FROM fire_maps.totals WHERE inventory = %s RETURNING name"
    for (name,) in conn.execute(query, [inventory]).fetchall():
        raster_tables.empty(conn, name, np.float32)
        close_ups.empty(conn, close_ups.table(name))


def _takes_in(total: Total, published: PublishedYear) -> bool:
    is_its_own = (published.inventory, published.pollutant) == (total.inventory, total.pollutant)
    return is_its_own and total.first_day.year <= published.year <= total.last_day.year


def _year(conn: Connection, total: Total, year: int) -> np.ndarray:
    """Return the centres and kg/km² of the boxes that emit in the period's part of a year."""
    whole_year = (date(year, 1, 1), date(year, 12, 31))
    days = (max(total.first_day, whole_year[0]), min(total.last_day, whole_year[1]))
    # a whole year is summed already, which keeps the refresh of a long archive quick
    if days == whole_year:
        annual = emissions.annual_table(total.inventory, total.pollutant, year)
        lon, lat, kg_per_km2 = raster_tables.read(conn, annual)
        return records(_BOX, lon=lon, lat=lat, kg_per_km2=kg_per_km2)
    query = """SELECT ST_X(middle) AS lon, ST_Y(middle) AS lat, kg_per_km2
               FROM fire_maps.daily_emissions, ST_Centroid(geom) middle
               WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s"""
    return bulk.fetch_records(conn, query, [total.inventory, total.pollutant, *days], _BOX)
