"""Publishing daily polygons and annual rasters in schema `fire_maps`, and keeping layers current.

Layers change only under the lock that a computation holds. So their writers take turns, and
never read results that are being written.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fireledger.db import bulk
from fireledger.db.connection import Connection, dicts, lock_until_commit, locked, snapshot
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reports.map_layers import land_cover, raster_tables
from fireledger.reports.map_layers.land_cover import Classifier
from fireledger.reports.queries.selection import Selection

_LOCK = "compute"


@dataclass(frozen=True)
class _Year:
    """One year of one publication. `digest` stands for its results; None if it has lost them."""

    inventory: str
    pollutant: str
    year: int
    degrees: float
    digest: str | None


def annual_table(inventory: str, pollutant: str, year: int | str) -> str:
    name = f"{inventory}_{pollutant}"
    plain = re.sub(r"[^a-z0-9]", "_", name.lower())[:36]
    return f"{plain}_{year}_{hashlib.sha256(name.encode()).hexdigest()[:4]}"  # my-1 and my_1 stay apart


@contextmanager
def publishing(conn: Connection) -> Iterator[None]:
    """The transaction for `publish`. It locks first, so that it sees the last writer's work."""
    with locked(conn, _LOCK), snapshot(conn, write=True):
        yield


def publish(selection: Selection, classify: Classifier) -> None:
    """Start keeping layers of a selection's inventory, pollutants and land cover."""
    degrees = raster_tables.pixel_degrees(selection.bounds)
    for pollutant in selection.pollutants:
        selection.conn.execute(
            """INSERT INTO fire_maps.publications AS p VALUES (%s, %s, %s) ON CONFLICT (inventory, pollutant)
               DO UPDATE SET degrees = excluded.degrees WHERE p.degrees < excluded.degrees""",
            [selection.inventory, pollutant, degrees],
        )
    land_cover.register(selection)
    refresh(selection.conn, classify)


def refresh(conn: Connection, classify: Classifier) -> None:
    """Redo the layers whose results or maps have changed. If none has, it only reads."""
    if not _stale_years(conn) and not land_cover.stale(conn):
        return
    with conn.transaction():
        lock_until_commit(conn, _LOCK)
        for stale in _stale_years(conn):
            _publish_year(conn, stale)
        for row in land_cover.stale(conn):
            land_cover.draw(conn, row, classify)


def forget(conn: Connection, inventory: str) -> None:
    """Empty an inventory's layers and stop refreshing them. Its projects still open."""
    with conn.transaction():
        lock_until_commit(conn, _LOCK)
        conn.execute("DELETE FROM fire_maps.daily_emissions WHERE inventory = %s", [inventory])
        query = "DELETE FROM fire_maps.publications WHERE inventory = %s RETURNING pollutant, years"
        for pollutant, years in conn.execute(query, [inventory]).fetchall():
            for year in years:
                raster_tables.empty(conn, annual_table(inventory, pollutant, year), np.float32)
        land_cover.forget(conn, inventory)


def _stale_years(conn: Connection) -> list[_Year]:
    """The published years whose results have changed, or whose rasters are missing."""
    query = """SELECT year::text, md5(%s || string_agg(id::text, ',' ORDER BY id))
               FROM fire_support.strata WHERE inventory = %s GROUP BY year"""
    existing = raster_tables.existing(conn)
    stale = []
    for published in dicts(conn, "SELECT * FROM fire_maps.publications"):
        inventory = published["inventory"]
        pollutant = published["pollutant"]
        degrees = published["degrees"]
        digests = dict(
            conn.execute(query, [str(LonLatGrid(degrees, degrees)), inventory]).fetchall()
        )
        for year in sorted(digests | published["years"]):
            changed = digests.get(year) != published["years"].get(year)
            if changed or annual_table(inventory, pollutant, year) not in existing:
                stale.append(_Year(inventory, pollutant, int(year), degrees, digests.get(year)))
    return stale


def _publish_year(conn: Connection, stale: _Year) -> None:
    period = (date(stale.year, 1, 1), date(stale.year, 12, 31))
    selection = Selection(conn, stale.inventory, [stale.pollutant], *period)
    target = LonLatGrid(stale.degrees, stale.degrees)
    boxes = pd.concat([_daily_boxes(selection, cells, target) for _, cells in selection.months()])
    _write_daily(selection, boxes, target)
    _write_annual(conn, stale, boxes)
    conn.execute(
        """UPDATE fire_maps.publications
           SET years = jsonb_strip_nulls(years || jsonb_build_object(%s::text, %s::text))
           WHERE (inventory, pollutant) = (%s, %s)""",
        [str(stale.year), stale.digest, stale.inventory, stale.pollutant],
    )


def _write_daily(year: Selection, boxes: pd.DataFrame, target: LonLatGrid) -> None:
    conn = year.conn
    (pollutant,) = year.pollutants
    conn.execute(
        "DELETE FROM fire_maps.daily_emissions WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s",
        [year.inventory, pollutant, year.first_day, year.last_day],
    )
    conn.execute(
        """INSERT INTO fire_maps.daily_emissions (inventory, pollutant, day, mass_kg, kg_per_km2, geom)
           SELECT %(inventory)s, %(pollutant)s, day, kg, density,
                  ST_MakeEnvelope(x, y, x + %(size)s, y + %(size)s, 4326)
           FROM unnest(%(day)b::date[], %(kg)b::float8[], %(density)b::float8[], %(x)b::float8[], %(y)b::float8[])
               AS boxes (day, kg, density, x, y)""",
        {
            "inventory": year.inventory,
            "pollutant": pollutant,
            "size": target.dlon,
            "day": bulk.Array(boxes["day"].to_numpy("M8[D]")),
        }
        | {name: bulk.Array(boxes[name].to_numpy(float)) for name in ("kg", "density", "x", "y")},
    )


def _write_annual(conn: Connection, stale: _Year, boxes: pd.DataFrame) -> None:
    table = annual_table(stale.inventory, stale.pollutant, stale.year)
    bounds = (0, 0, 0, 0)  # a year without fires keeps a blank raster, so that projects still open
    if len(boxes):
        bounds = (boxes["x"].min(), boxes["y"].min(), boxes["x"].max(), boxes["y"].max())
    window = raster_tables.window(stale.degrees, bounds)
    index = window.index(boxes["column"], boxes["row"])
    density = np.bincount(index, boxes["density"], np.prod(window.shape)).astype(np.float32)
    comment = f"{stale.pollutant} of {stale.inventory} in {stale.year}, kg per km2 of the pixel"
    raster_tables.write(conn, table, window, density.reshape(window.shape), comment)


def _daily_boxes(selection: Selection, cells: np.ndarray, target: LonLatGrid) -> pd.DataFrame:
    column, row = (axis[:, 0] for axis in target.spread(cells["cell"]))
    rows = pd.DataFrame(
        {
            "day": cells["day"],
            "row": row,
            "column": column,
            "kg": selection.mass_kg(cells, selection.pollutants[0]),
        }
    )
    boxes = rows[rows["kg"] > 0].groupby(["day", "row", "column"], as_index=False).sum()
    column, row = boxes["column"].to_numpy(), boxes["row"].to_numpy()
    return boxes.assign(
        density=boxes["kg"] / target.area_m2(row) * 1e6,
        x=target.lon_edge(column),
        y=target.lat_edge(row),
    )
