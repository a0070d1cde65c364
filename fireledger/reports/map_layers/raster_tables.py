"""Plain raster tables with constraints and overviews, in schema `fire_maps`.

QGIS takes minutes to open a raster view, a filtered raster, or a raster whose extent it has to
calculate. A table is refilled and never dropped, so that users' views and grants on it survive.

A refill changes only rows, so it and readers never wait for each other. The extent, which grows
with the fires, is recorded in a constraint afterwards, when no reader holds the table.
"""

import logging
import math
import time
from contextlib import suppress

import numpy as np
import psycopg
from psycopg import sql

from fireledger.db import rasters
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.errors import DatabaseError
from fireledger.geo.lonlat import Bounds, LonLatGrid, Window

_DEGREES = (0.025, 0.05, 0.1)
_MOST_COLUMNS = 2000
_BLOCK = 128  # pixels on a side
_REDUCTIONS = (1, 2, 4, 8)  # the raster itself, and its overviews
_PAUSE_S = 0.05  # between attempts to lock a table
_TRIES_FOR_AN_EXTENT = 4
_TRIES_FOR_NEW_PIXELS = 100

log = logging.getLogger(__name__)


def pixel_degrees(bounds: Bounds) -> float:
    """The finest pixel size at which a raster of this box stays quick to draw."""
    west, _, east, _ = bounds
    for degrees in _DEGREES:
        columns = (east - west) / degrees
        if columns <= _MOST_COLUMNS:
            return degrees
    return _DEGREES[-1]


def window(degrees: float, bounds: Bounds) -> Window:
    """Return the pixel window around a bounding box. It spans the globe if the box crosses 180°."""
    return LonLatGrid(degrees, degrees).window(bounds, margin=1).within_180()


def existing(conn: Connection) -> set[str]:
    """The names of the rasters that are there with all their overviews."""
    query = "SELECT tablename FROM pg_tables WHERE schemaname = 'fire_maps'"
    tables = {table for (table,) in conn.execute(query)}
    complete = set()
    for name in tables:
        needed = {_table(name, reduction) for reduction in _REDUCTIONS}
        if needed <= tables:
            complete.add(name)
    return complete


def write(
    conn: Connection, name: str, pixel_window: Window, pixels: np.ndarray, comment: str
) -> None:
    """Fill a raster and its overviews from pixels whose rows run south to north. 0 is nodata."""
    for reduction in _REDUCTIONS:
        table = _table(name, reduction)
        blocks = _blocks(pixel_window, pixels, reduction)
        if exists(conn, table):
            _refill(conn, table, blocks)
        else:
            _create(conn, name, reduction, comment)
            _replace_rows(conn, table, blocks)
            _constrain(conn, table)


def state_extents(conn: Connection) -> None:
    """Bring the stated extents up to date, each in a transaction of its own."""
    query = """SELECT relname, pg_get_constraintdef(k.oid)
               FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
               WHERE conname = 'stated_extent' AND relnamespace = 'fire_maps'::regnamespace
                 AND pg_has_role(relowner, 'USAGE') ORDER BY 1"""
    held = []
    for table, stated in conn.execute(query).fetchall():
        extent = _extent(conn, table)
        if extent is None or extent in stated:
            continue
        with conn.transaction():
            if _lock_out_readers(conn, table, _TRIES_FOR_AN_EXTENT):
                _state_extent(conn, table)
            else:
                held.append(table)
    if held:
        log.warning(
            "A reader holds %d table(s) of fire_maps, such as %s. Their rows are current, but QGIS "
            "keeps to their earlier extent until the next update or compute.",
            len(held),
            held[0],
        )


def read(conn: Connection, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the centre longitudes, centre latitudes and values of a raster's pixels with data."""
    query = sql.SQL(
        """SELECT ST_UpperLeftX(rast), ST_UpperLeftY(rast), ST_ScaleX(rast), ST_AsBinary(rast)
           FROM {} ORDER BY rid"""
    ).format(sql.Identifier("fire_maps", name))
    found = []
    for west, north, degrees, block in conn.execute(query, binary=True):
        pixels, _ = rasters.decode(block)
        row, column = pixels.nonzero()
        lon = west + (column + 0.5) * degrees
        lat = north - (row + 0.5) * degrees
        found.append([lon, lat, pixels[row, column]])
    lon, lat, values = np.concatenate(found, axis=1)
    return lon, lat, values


def empty(conn: Connection, name: str, dtype: type) -> None:
    """Leave a raster with one blank block, because QGIS cannot open a table without rows."""
    degrees = _DEGREES[-1]
    if exists(conn, name):  # an existing raster keeps its pixel size
        query = sql.SQL("SELECT max(ST_ScaleX(rast)) FROM {}")
        degrees = scalar(conn, query.format(sql.Identifier("fire_maps", name))) or degrees
    pixel_window = window(degrees, (0, 0, 0, 0))
    write(conn, name, pixel_window, np.zeros(pixel_window.shape, dtype), "An empty layer")


def create_on_grid(conn: Connection, table: str, columns: str, comment: str) -> bool:
    """Create a table for blocks of the 500 m grid, with extra `columns`. Return False if it exists.

    It copies the constraints of `fire.stored_rasters`, so its extent is the globe and never
    changes.
    """
    if exists(conn, table):
        return False
    query = """SELECT format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid))
               FROM pg_constraint WHERE conrelid = 'fire.stored_rasters'::regclass
                AND contype = 'c' AND conname !~ 'width|height' ORDER BY conname"""
    constraints = [constraint for (constraint,) in conn.execute(query)]
    for side in ("width", "height"):  # `fire_work.block_raster` crops its blocks
        constraints.append(f"CONSTRAINT enforce_{side}_rast CHECK (ST_{side}(rast) IN (30, 9, 4))")
    _create_table(conn, table, columns, *constraints)
    conn.execute("CALL fire_work.compress_fast(%s, 'rast')", [f'fire_maps."{table}"'])
    _execute_on(conn, table, "COMMENT ON TABLE {} IS {}", comment)
    _share(conn, table)
    return True


def exists(conn: Connection, table: str) -> bool:
    """Whether schema `fire_maps` has a table."""
    return bool(scalar(conn, "SELECT to_regclass(format('fire_maps.%%I', %s::text))", [table]))


def _table(name: str, reduction: int) -> str:
    """The table of a raster or, named as PostGIS names them, of one of its overviews."""
    if reduction == 1:
        return name
    return f"o_{reduction}_{name}"


def _blocks(pixel_window: Window, pixels: np.ndarray, reduction: int) -> list[bytes]:
    """Return the raster's blocks as WKB. Blank blocks are kept, because QGIS mishandles gaps."""
    north_first = pixels[::-1]
    reduced = _reduced(north_first, reduction)
    blocks = rasters.blocks(reduced, _BLOCK, 0)
    blocks_in_a_row = math.ceil(reduced.shape[1] / _BLOCK)
    row, column = np.divmod(np.arange(len(blocks)), blocks_in_a_row)
    degrees = pixel_window.grid.dlon * reduction
    west = pixel_window.lon_edges[0] + column * _BLOCK * degrees
    north = pixel_window.lat_edges[-1] - row * _BLOCK * degrees
    transform = (degrees, 0, west, 0, -degrees, north)
    return rasters.encode(blocks, transform, 4326, nodata=0)


def _reduced(pixels: np.ndarray, reduction: int) -> np.ndarray:
    """Downsample pixels for an overview: floats are averaged, and class codes are subsampled."""
    if pixels.dtype.kind != "f" or reduction == 1:
        return pixels[::reduction, ::reduction]
    to_whole_squares = [(0, -length % reduction) for length in pixels.shape]
    padded = np.pad(pixels, to_whole_squares)
    rows, columns = padded.shape
    squares = padded.reshape(rows // reduction, reduction, columns // reduction, reduction)
    return squares.mean(axis=(1, 3))


def _create(conn: Connection, name: str, reduction: int, comment: str) -> None:
    table = _table(name, reduction)
    _create_table(conn, table)
    if reduction == 1:
        _execute_on(conn, table, "COMMENT ON TABLE {} IS {}", comment)
    else:
        query = """SELECT AddOverviewConstraints('fire_maps', %s, 'rast',
                                                 'fire_maps', %s, 'rast', %s::int)"""
        conn.execute(query, [table, name, reduction])
    _share(conn, table)


def _create_table(conn: Connection, table: str, *more: str) -> None:
    columns = ["rid int GENERATED ALWAYS AS IDENTITY PRIMARY KEY", "rast raster NOT NULL", *more]
    _execute_on(conn, table, "CREATE TABLE {} ({})", sql.SQL(", ".join(columns)))
    _execute_on(conn, table, "CREATE INDEX ON {} USING gist (ST_ConvexHull(rast))")


def _share(conn: Connection, table: str) -> None:
    if scalar(conn, "SELECT to_regrole('fireledger_reader')"):
        _execute_on(conn, table, "GRANT SELECT ON {} TO fireledger_reader")
    if scalar(conn, "SELECT pg_has_role(to_regrole('fireledger_loader'), 'MEMBER')"):
        # So that the scheduled job can refill it.
        _execute_on(conn, table, "ALTER TABLE {} OWNER TO fireledger_loader")


def _refill(conn: Connection, table: str, blocks: list[bytes]) -> None:
    """Replace the rows. An exclusive lock is needed only if the pixel size has changed."""
    _require_ownership(conn, table)
    try:
        with conn.transaction():
            _replace_rows(conn, table, blocks)
    except psycopg.errors.CheckViolation:
        if not _lock_out_readers(conn, table, _TRIES_FOR_NEW_PIXELS):
            raise DatabaseError(
                f"the map layer fire_maps.{table} needs another size of pixel, but a reader's open "
                "transaction holds it. No layer was changed. Try again when that has ended"
            ) from None
        query = "SELECT DropRasterConstraints('fire_maps'::name, %s::name, 'rast'::name)"
        conn.execute(query, [table])
        _replace_rows(conn, table, blocks)
        _constrain(conn, table)


def _replace_rows(conn: Connection, table: str, blocks: list[bytes]) -> None:
    _execute_on(conn, table, "DELETE FROM {}")
    insert = sql.SQL(
        """INSERT INTO {} (rid, rast) OVERRIDING SYSTEM VALUE
           SELECT rid, ST_RastFromWKB(block)
           FROM unnest(%b::bytea[]) WITH ORDINALITY AS blocks (block, rid)"""
    )
    conn.execute(insert.format(sql.Identifier("fire_maps", table)), [blocks])


def _constrain(conn: Connection, table: str) -> None:
    query = """SELECT AddRasterConstraints('fire_maps'::name, %s::name, 'rast'::name,
                                           extent => false, same_alignment => %s)"""
    # an overview is aligned to the raster's corner, which moves
    is_overview = table.startswith("o_")
    conn.execute(query, [table, not is_overview])
    _state_extent(conn, table)


def _state_extent(conn: Connection, table: str) -> None:
    """Record the extent in a constraint, where PostGIS reads it. "OR true" lets every row pass."""
    statement = """ALTER TABLE {} DROP CONSTRAINT IF EXISTS stated_extent,
                   ADD CONSTRAINT stated_extent CHECK (ST_Envelope(rast) @ {}::geometry OR true)"""
    _execute_on(conn, table, statement, _extent(conn, table))


def _extent(conn: Connection, table: str) -> str:
    query = sql.SQL("SELECT ST_Envelope(ST_Collect(ST_Envelope(rast)))::text FROM {}")
    return scalar(conn, query.format(sql.Identifier("fire_maps", table)))


def _lock_out_readers(conn: Connection, table: str, tries: int) -> bool:
    """Try to lock a table exclusively for this transaction, and return whether that succeeded.

    It polls instead of waiting, because new readers would queue behind a waiting lock.
    """
    for _ in range(tries):
        with suppress(psycopg.errors.LockNotAvailable), conn.transaction():
            _execute_on(conn, table, "LOCK {} NOWAIT")
            return True
        time.sleep(_PAUSE_S)
    return False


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


def _execute_on(conn: Connection, table: str, statement: str, *values: object) -> None:
    """Execute a statement whose first {} is the table, and whose others are `values`."""
    name = sql.Identifier("fire_maps", table)
    conn.execute(sql.SQL(statement).format(name, *values))
