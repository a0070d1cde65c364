"""Publishing in schema `fire_maps`: daily emissions as polygons, and plain constrained rasters with overviews.

QGIS takes minutes over raster views, filtered rasters and rasters whose extent it has to work out.
"""

import hashlib
import re
from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd
from psycopg import sql
from psycopg.types.json import Jsonb

from fireledger.db import bulk, rasters
from fireledger.db.connection import Connection, dicts, lock_until_commit, scalar
from fireledger.lonlat import Bounds, LonLatGrid, Window
from fireledger.reports.selection import Selection

COVERS = ("forest", "savanna", "shrubland", "grassland", "cropland", "wetland", "other")  # numbered from 1
_DEGREES = (0.025, 0.05, 0.1)
_MOST_COLUMNS = 2000
_BLOCK = 128
_OVERVIEWS = (2, 4, 8)


def annual_table(inventory: str, pollutant: str, year: int | str) -> str:
    name = f"{inventory}_{pollutant}"
    plain = re.sub(r"[^a-z0-9]", "_", name.lower())[:36]
    return f"{plain}_{year}_{hashlib.sha256(name.encode()).hexdigest()[:4]}"  # my-1 and my_1 stay apart


def publish(selection: Selection, cover_at: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> None:
    """Start keeping layers of a selection's inventory and pollutants, and draw the land cover round its fires."""
    conn, (west, south, east, north) = selection.conn, selection.bounds
    lock_until_commit(conn, "maps")
    degrees = next((step for step in _DEGREES if (east - west) / step <= _MOST_COLUMNS), _DEGREES[-1])
    for pollutant in selection.pollutants:
        conn.execute(
            """INSERT INTO fire_maps.publications AS p VALUES (%s, %s, %s) ON CONFLICT (inventory, pollutant)
               DO UPDATE SET degrees = excluded.degrees WHERE p.degrees < excluded.degrees""",
            [selection.inventory, pollutant, degrees],
        )
    refresh(conn)
    window = _window(LonLatGrid(degrees, degrees), (west - 2, south - 2, east + 2, north + 2))
    lon, lat = np.meshgrid(*window.centres())
    _write_raster(conn, "land_cover", window, cover_at(lon.ravel(), lat.ravel()).astype(np.uint8).reshape(window.shape))
    _comment(conn, "land_cover", "Land cover: " + ", ".join(f"{n} {name}" for n, name in enumerate(COVERS, 1)))


def refresh(conn: Connection) -> None:
    """Redo the published years whose results have changed."""
    with conn.transaction():
        lock_until_commit(conn, "maps")
        for published in dicts(conn, "SELECT * FROM fire_maps.publications"):
            key, target = [published["inventory"], published["pollutant"]], LonLatGrid(*[published["degrees"]] * 2)
            query = """SELECT year::text, md5(%s || string_agg(id::text, ',' ORDER BY id))
                       FROM fire_support.strata WHERE inventory = %s GROUP BY year"""
            years = dict(conn.execute(query, [str(target), key[0]]).fetchall())
            for year in {year for year, _ in years.items() ^ published["years"].items()}:
                _publish_year(Selection(conn, key[0], key[1:], date(int(year), 1, 1), date(int(year), 12, 31)), target)
            query = "UPDATE fire_maps.publications SET years = %s WHERE (inventory, pollutant) = (%s, %s)"
            conn.execute(query, [Jsonb(years), *key])


def _window(target: LonLatGrid, bounds: Bounds) -> Window:
    return target.window(bounds, margin=1).within_180()


def _publish_year(year: Selection, target: LonLatGrid) -> None:
    conn, (pollutant,) = year.conn, year.pollutants
    table = annual_table(year.inventory, pollutant, year.first_day.year)
    conn.execute(
        "DELETE FROM fire_maps.daily_emissions WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s",
        [year.inventory, pollutant, year.first_day, year.last_day],
    )
    boxes = pd.concat([_daily_boxes(year, cells, target) for _, cells in year.months()])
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
    # A year that has lost its fires keeps an empty raster, so that projects that show it still open.
    window = _window(
        target, (boxes["x"].min(), boxes["y"].min(), boxes["x"].max(), boxes["y"].max()) if len(boxes) else (0, 0, 0, 0)
    )
    density = np.bincount(window.index(boxes["column"], boxes["row"]), boxes["density"], np.prod(window.shape))
    _write_raster(conn, table, window, density.reshape(window.shape).astype(np.float32))
    _comment(conn, table, f"{pollutant} of {year.inventory} in {year.first_day.year}, kg per km2 of the pixel")


def _daily_boxes(selection: Selection, cells: np.ndarray, target: LonLatGrid) -> pd.DataFrame:
    column, row = (axis[:, 0] for axis in target.spread(cells["cell"]))
    rows = pd.DataFrame(
        {"day": cells["day"], "row": row, "column": column, "kg": selection.mass_kg(cells, selection.pollutants[0])}
    )
    boxes = rows[rows["kg"] > 0].groupby(["day", "row", "column"], as_index=False).sum()
    column, row = boxes["column"].to_numpy(), boxes["row"].to_numpy()
    return boxes.assign(
        density=boxes["kg"] / target.area_m2(row) * 1e6, x=target.lon_edge(column), y=target.lat_edge(row)
    )


def _write_raster(conn: Connection, name: str, window: Window, pixels: np.ndarray) -> None:
    """A table and its overviews, from pixels that run south to north. QGIS trips on gaps, so none are left."""
    pixels = pixels[::-1]
    for factor in (1, *_OVERVIEWS):
        table, size = f"o_{factor}_{name}" if factor > 1 else name, window.grid.dlon * factor
        reduced = _reduced(pixels, factor)
        blocks = rasters.blocks(reduced, _BLOCK, 0)
        row, column = np.divmod(np.arange(len(blocks)), -(-reduced.shape[1] // _BLOCK))
        transform = (
            size,
            0,
            window.lon_edges[0] + column * _BLOCK * size,
            0,
            -size,
            window.lat_edges[-1] - row * _BLOCK * size,
        )
        _create_raster_table(conn, table, rasters.encode(blocks, transform, 4326, nodata=0))
        if factor > 1:
            query = "SELECT AddOverviewConstraints('fire_maps', %s, 'rast', 'fire_maps', %s, 'rast', %s::int)"
            conn.execute(query, [table, name, factor])


def _reduced(pixels: np.ndarray, factor: int) -> np.ndarray:
    """Means for quantities; a sample for classes."""
    if pixels.dtype.kind != "f" or factor == 1:
        return pixels[::factor, ::factor]
    padded = np.pad(pixels, [(0, -length % factor) for length in pixels.shape])
    return padded.reshape(len(padded) // factor, factor, -1, factor).mean(axis=(1, 3))


def _create_raster_table(conn: Connection, name: str, blocks: list[bytes]) -> None:
    def run(statement: str, *params: object) -> None:
        conn.execute(sql.SQL(statement).format(sql.Identifier("fire_maps", name)), params or None)

    run("DROP TABLE IF EXISTS {}")
    run("CREATE TABLE {} (rid int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, rast raster NOT NULL)")
    run("INSERT INTO {} (rast) SELECT ST_RastFromWKB(unnest(%b::bytea[]))", blocks)
    run("CREATE INDEX ON {} USING gist (ST_ConvexHull(rast))")
    conn.execute("SELECT AddRasterConstraints('fire_maps'::name, %s::name, 'rast'::name)", [name])
    if scalar(conn, "SELECT to_regrole('fireledger_reader')"):
        run("GRANT SELECT ON {} TO fireledger_reader")
    if scalar(conn, "SELECT pg_has_role(to_regrole('fireledger_loader'), 'MEMBER')"):
        run("ALTER TABLE {} OWNER TO fireledger_loader")  # so that the scheduled job can replace it


def _comment(conn: Connection, table: str, words: str) -> None:
    conn.execute(sql.SQL("COMMENT ON TABLE {} IS {}").format(sql.Identifier("fire_maps", table), words))
