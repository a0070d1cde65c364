"""The emission layers: daily boxes as polygons, daily 500 m rasters, and a raster for each year.

A publication is a pair of inventory and pollutant whose layers are kept up to date.
"""

import hashlib
import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fireledger.db import bulk
from fireledger.db.connection import Connection, dicts
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reports.map_layers import close_ups, raster_tables
from fireledger.reports.queries.selection import Selection

_LONGEST_PLAIN_NAME = 36


@dataclass(frozen=True)
class PublishedYear:
    """One year of one publication. `digest` is a hash of its results, or None if they are gone."""

    inventory: str
    pollutant: str
    year: int
    degrees: float
    digest: str | None


def annual_table(inventory: str, pollutant: str, year: int | str) -> str:
    """The name of a year's raster in schema `fire_maps`."""
    name = f"{inventory}_{pollutant}"
    plain = re.sub(r"[^a-z0-9]", "_", name.lower())[:_LONGEST_PLAIN_NAME]
    checksum = hashlib.sha256(name.encode()).hexdigest()[:4]  # keeps my-1 and my_1 apart
    return f"{plain}_{year}_{checksum}"


def daily_table(inventory: str, pollutant: str) -> str:
    """The name of the table of daily rasters at 500 m."""
    return close_ups.table(annual_table(inventory, pollutant, "daily"))


def register(selection: Selection) -> None:
    """Register a selection's pollutants as publications. A wider selection coarsens their boxes."""
    degrees = raster_tables.pixel_degrees(selection.bounds)
    query = """INSERT INTO fire_maps.publications AS p VALUES (%s, %s, %s)
               ON CONFLICT (inventory, pollutant)
               DO UPDATE SET degrees = excluded.degrees WHERE p.degrees < excluded.degrees"""
    for pollutant in selection.pollutants:
        selection.conn.execute(query, [selection.inventory, pollutant, degrees])


def stale(conn: Connection) -> list[PublishedYear]:
    """The published years whose results have changed, or whose rasters are missing."""
    existing = raster_tables.existing(conn)
    stale_years = []
    for publication in dicts(conn, "SELECT * FROM fire_maps.publications"):
        inventory = publication["inventory"]
        pollutant = publication["pollutant"]
        degrees = publication["degrees"]
        drawn_digests = publication["years"]
        current_digests = _digests(conn, inventory, degrees)
        lacks_days = not raster_tables.exists(conn, daily_table(inventory, pollutant))
        for year in sorted(current_digests | drawn_digests):
            digest = current_digests.get(year)
            has_changed = digest != drawn_digests.get(year)
            is_missing = annual_table(inventory, pollutant, year) not in existing
            if has_changed or is_missing or lacks_days:
                stale_years.append(PublishedYear(inventory, pollutant, int(year), degrees, digest))
    return stale_years


def draw(conn: Connection, published: PublishedYear) -> None:
    """Replace one year's daily boxes and rasters, and note which results they show."""
    first_day = date(published.year, 1, 1)
    last_day = date(published.year, 12, 31)
    selection = Selection(conn, published.inventory, [published.pollutant], first_day, last_day)
    target = LonLatGrid(published.degrees, published.degrees)
    months = [_daily_boxes(selection, cells, target) for _, cells in selection.months()]
    boxes = pd.concat(months)
    _write_daily(selection, boxes, target)
    table = annual_table(published.inventory, published.pollutant, published.year)
    subject = f"{published.pollutant} of {published.inventory} in {published.year}"
    write_raster(conn, table, published.degrees, boxes, subject)
    publication = published.inventory, published.pollutant
    close_ups.draw_days(conn, daily_table(*publication), *publication, (first_day, last_day))
    conn.execute(
        """UPDATE fire_maps.publications
           SET years = jsonb_strip_nulls(years || jsonb_build_object(%s::text, %s::text))
           WHERE (inventory, pollutant) = (%s, %s)""",
        [str(published.year), published.digest, published.inventory, published.pollutant],
    )


def write_raster(
    conn: Connection, table: str, degrees: float, boxes: pd.DataFrame, subject: str
) -> None:
    """Fill a raster with the sums of `boxes`, which have a column, a row and kg_per_km2."""
    bounds = (0.0, 0.0, 0.0, 0.0)  # without fires it is blank, so that projects still open
    if len(boxes):
        target = LonLatGrid(degrees, degrees)
        lon = target.lon_edge(boxes["column"].to_numpy())
        lat = target.lat_edge(boxes["row"].to_numpy())
        bounds = (lon.min(), lat.min(), lon.max(), lat.max())
    window = raster_tables.window(degrees, bounds)
    pixel = window.index(boxes["column"], boxes["row"])
    kg_per_km2 = np.bincount(pixel, weights=boxes["kg_per_km2"], minlength=np.prod(window.shape))
    pixels = kg_per_km2.astype(np.float32).reshape(window.shape)
    raster_tables.write(conn, table, window, pixels, f"{subject}, kg per km2 of the pixel")


def forget(conn: Connection, inventory: str) -> None:
    """Empty an inventory's daily boxes and rasters, and stop refreshing them."""
    conn.execute("DELETE FROM fire_maps.daily_emissions WHERE inventory = %s", [inventory])
    query = "DELETE FROM fire_maps.publications WHERE inventory = %s RETURNING pollutant, years"
    for pollutant, years in conn.execute(query, [inventory]).fetchall():
        close_ups.empty(conn, daily_table(inventory, pollutant))
        for year in years:
            raster_tables.empty(conn, annual_table(inventory, pollutant, year), np.float32)


def _digests(conn: Connection, inventory: str, degrees: float) -> dict[str, str]:
    """Return a hash for each year, which changes with its results and with the box size."""
    query = """SELECT year::text, md5(%s || array_agg(DISTINCT revision ORDER BY revision)::text)
               FROM fire_support.strata WHERE inventory = %s GROUP BY year"""
    target = LonLatGrid(degrees, degrees)
    return dict(conn.execute(query, [str(target), inventory]).fetchall())


def _daily_boxes(selection: Selection, cells: np.ndarray, target: LonLatGrid) -> pd.DataFrame:
    """A row for each box and day that emits: day, row, column, kg, kg_per_km2, west and south."""
    (pollutant,) = selection.pollutants
    # The boxes are so wide that each cell goes whole to one of them.
    column, row = target.spread(cells["cell"])
    columns = {
        "day": cells["day"],
        "row": row[:, 0],
        "column": column[:, 0],
        "kg": selection.mass_kg(cells, pollutant),
    }
    by_cell = pd.DataFrame(columns)
    emitting = by_cell[by_cell["kg"] > 0]
    boxes = emitting.groupby(["day", "row", "column"], as_index=False).sum()
    box_row = boxes["row"].to_numpy()
    box_column = boxes["column"].to_numpy()
    return boxes.assign(
        kg_per_km2=boxes["kg"] / target.area_m2(box_row) * 1e6,
        west=target.lon_edge(box_column),
        south=target.lat_edge(box_row),
    )


def _write_daily(selection: Selection, boxes: pd.DataFrame, target: LonLatGrid) -> None:
    (pollutant,) = selection.pollutants
    selection.conn.execute(
        """DELETE FROM fire_maps.daily_emissions
           WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s""",
        [selection.inventory, pollutant, selection.first_day, selection.last_day],
    )
    params = {
        "inventory": selection.inventory,
        "pollutant": pollutant,
        "degrees": target.dlon,
        "day": bulk.Array(boxes["day"].to_numpy("M8[D]")),
    }
    for name in ("kg", "kg_per_km2", "west", "south"):
        params[name] = bulk.Array(boxes[name].to_numpy(float))
    selection.conn.execute(
        """INSERT INTO fire_maps.daily_emissions
               (inventory, pollutant, day, mass_kg, kg_per_km2, geom)
           SELECT %(inventory)s, %(pollutant)s, day, kg, kg_per_km2,
                  ST_MakeEnvelope(west, south, west + %(degrees)s, south + %(degrees)s, 4326)
           FROM unnest(%(day)b::date[], %(kg)b::float8[], %(kg_per_km2)b::float8[],
                       %(west)b::float8[], %(south)b::float8[])
               AS boxes (day, kg, kg_per_km2, west, south)""",
        params,
    )
