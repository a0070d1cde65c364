"""Plain, constrained raster tables with overviews, in schema `fire_maps`.

QGIS takes minutes over raster views, filtered rasters and rasters whose extent it has to work out.
A table is refilled and never dropped, so that users' views and grants on it last.
"""

import numpy as np
from psycopg import sql

from fireledger.db import rasters
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.errors import DatabaseError
from fireledger.geo.lonlat import Bounds, LonLatGrid, Window

_DEGREES = (0.025, 0.05, 0.1)
_MOST_COLUMNS = 2000
_BLOCK = 128
_FACTORS = (1, 2, 4, 8)  # the raster itself, and its overviews


def pixel_degrees(bounds: Bounds) -> float:
    """The finest pixel size at which a raster of this box stays quick to draw."""
    west, _, east, _ = bounds
    return next((step for step in _DEGREES if (east - west) / step <= _MOST_COLUMNS), _DEGREES[-1])


def window(degrees: float, bounds: Bounds) -> Window:
    """The pixels round a box. They go right round the globe if the box crosses 180°."""
    return LonLatGrid(degrees, degrees).window(bounds, margin=1).within_180()


def existing(conn: Connection) -> set[str]:
    """The names of the rasters that are there with all their overviews."""
    query = "SELECT tablename FROM pg_tables WHERE schemaname = 'fire_maps'"
    tables = {table for (table,) in conn.execute(query)}
    return {name for name in tables if all(_table(name, factor) in tables for factor in _FACTORS)}


def write(conn: Connection, name: str, place: Window, pixels: np.ndarray, comment: str) -> None:
    """Fill a raster and its overviews from pixels that run south to north. Zero is no data."""
    query = "SELECT to_regclass(format('fire_maps.%%I', %s::text))"
    for factor in _FACTORS:
        if not scalar(conn, query, [_table(name, factor)]):
            _create(conn, name, factor, comment)
        _refill(conn, _table(name, factor), _blocks(place, pixels, factor))


def empty(conn: Connection, name: str, dtype: type) -> None:
    """Leave a raster with one blank block, because QGIS cannot open a table without rows."""
    place = window(_DEGREES[-1], (0, 0, 0, 0))
    write(conn, name, place, np.zeros(place.shape, dtype), "An empty layer")


def _table(name: str, factor: int) -> str:
    return name if factor == 1 else f"o_{factor}_{name}"


def _blocks(place: Window, pixels: np.ndarray, factor: int) -> list[bytes]:
    """QGIS trips on gaps, so blank blocks are kept."""
    reduced = _reduced(pixels[::-1], factor)
    blocks = rasters.blocks(reduced, _BLOCK, 0)
    blocks_in_a_row = -(-reduced.shape[1] // _BLOCK)
    row, column = np.divmod(np.arange(len(blocks)), blocks_in_a_row)
    degrees = place.grid.dlon * factor
    west = place.lon_edges[0] + column * _BLOCK * degrees
    north = place.lat_edges[-1] - row * _BLOCK * degrees
    return rasters.encode(blocks, (degrees, 0, west, 0, -degrees, north), 4326, nodata=0)


def _reduced(pixels: np.ndarray, factor: int) -> np.ndarray:
    """Means for quantities; a sample for classes."""
    if pixels.dtype.kind != "f" or factor == 1:
        return pixels[::factor, ::factor]
    padded = np.pad(pixels, [(0, -length % factor) for length in pixels.shape])
    return padded.reshape(len(padded) // factor, factor, -1, factor).mean(axis=(1, 3))


def _create(conn: Connection, name: str, factor: int, comment: str) -> None:
    table = _table(name, factor)
    columns = "rid int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, rast raster NOT NULL"
    _run(conn, table, "CREATE TABLE {} ({})", sql.SQL(columns))
    _run(conn, table, "CREATE INDEX ON {} USING gist (ST_ConvexHull(rast))")
    if factor == 1:
        _run(conn, table, "COMMENT ON TABLE {} IS {}", comment)
    else:
        query = """SELECT AddOverviewConstraints('fire_maps', %s, 'rast',
                                                 'fire_maps', %s, 'rast', %s::int)"""
        conn.execute(query, [table, name, factor])
    if scalar(conn, "SELECT to_regrole('fireledger_reader')"):
        _run(conn, table, "GRANT SELECT ON {} TO fireledger_reader")
    if scalar(conn, "SELECT pg_has_role(to_regrole('fireledger_loader'), 'MEMBER')"):
        # So that the scheduled job can refill it.
        _run(conn, table, "ALTER TABLE {} OWNER TO fireledger_loader")


def _refill(conn: Connection, table: str, blocks: list[bytes]) -> None:
    """The constraints state the extent and the pixel size, so they are made anew."""
    _require_ownership(conn, table)
    _run(conn, table, "TRUNCATE {} RESTART IDENTITY")
    conn.execute("SELECT DropRasterConstraints('fire_maps'::name, %s::name, 'rast'::name)", [table])
    insert = sql.SQL("INSERT INTO {} (rast) SELECT ST_RastFromWKB(unnest(%b::bytea[]))")
    conn.execute(insert.format(sql.Identifier("fire_maps", table)), [blocks])
    conn.execute("SELECT AddRasterConstraints('fire_maps'::name, %s::name, 'rast'::name)", [table])


def _require_ownership(conn: Connection, table: str) -> None:
    query = """SELECT quote_ident(tableowner) AS owner, quote_ident(current_user) AS account,
                      format('fire_maps.%%I', tablename) AS name
               FROM pg_tables WHERE schemaname = 'fire_maps' AND tablename = %s
                                AND NOT pg_has_role(tableowner, 'USAGE')"""
    for found in dicts(conn, query, [table]):
        remedy = "ALTER TABLE {name} OWNER TO fireledger_loader"
        if found["owner"] == "fireledger_loader":
            remedy = "GRANT fireledger_loader TO {account}"
        cause = "the map layer {name} belongs to {owner}, so {account} cannot refresh it."
        raise DatabaseError(f"{cause} Ask an administrator to run: {remedy}".format(**found))


def _run(conn: Connection, table: str, statement: str, *values: object) -> None:
    conn.execute(sql.SQL(statement).format(sql.Identifier("fire_maps", table), *values))
