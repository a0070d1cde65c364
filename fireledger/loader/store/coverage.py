"""The tiles and days that a file can affect, from which a computation knows what is out of date."""

import hashlib
from datetime import date

import numpy as np
import shapely

from fireledger.db import bulk, rasters
from fireledger.db.connection import Connection, dicts
from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.support.arrays import distinct, run_starts

_ALL_TILES = list(range(grid.TILES_ACROSS * grid.TILES_DOWN))
_POINTS_ACROSS_A_RASTER = 400
_WIDEST_SPACING_KM = 100  # of those points on a raster round the equator
_STRAIGHT_DEGREES = 0.1  # an edge this short is straight on our grid too

_MAP = "SELECT m.*, kind FROM fire_work.maps m JOIN fire_work.files ON id = file_id WHERE id = %s"
_BLOCKS = """
    SELECT block, ST_AsBinary(rast)
    FROM (SELECT * FROM fire_work.map_blocks WHERE file_id = %s ORDER BY block) in_order"""
# Custom regions take no part in the computation.
_OUTLINES = """
    SELECT level, ST_AsBinary(geom) AS wkb FROM fire_work.regions
    WHERE file_id = %s AND level <> 'custom'"""
_ONLY_DAYS_OF_WEATHER = """
    WITH undated AS (DELETE FROM fire_work.coverage WHERE file_id = %(id)s RETURNING *)
    INSERT INTO fire_work.coverage (file_id, kind, tile, first_day, last_day)
    SELECT file_id, kind, tile, years.*
    FROM undated, (SELECT min(day), max(day) FROM fire_work.weather WHERE file_id = %(id)s
                   GROUP BY date_part('year', day)) years"""


def add_days(conn: Connection, file_id: int, tiles: np.ndarray, days: np.ndarray) -> None:
    """Record the first and last day in each tile and year, from equally long `tiles` and `days`."""
    tiles, days = distinct_pairs(tiles, days)
    starts = run_starts(tiles, days.astype("M8[Y]"))
    first_days = days[starts]
    last_days = np.maximum.reduceat(days, starts)
    conn.execute(
        """INSERT INTO fire_work.coverage (file_id, kind, tile, first_day, last_day)
           SELECT id, kind, spans.*
           FROM fire_work.files, unnest(%b::int8[], %b::date[], %b::date[]) spans
           WHERE id = %s""",
        [bulk.Array(tiles[starts]), bulk.Array(first_days), bulk.Array(last_days), file_id],
    )


def distinct_pairs(tiles: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted by tile, then day. A pair is packed into one integer, which sorts quickly."""
    pairs = distinct((tiles.astype(np.int64) << 32) | days.astype(np.int64))
    tiles = pairs >> 32
    days = (pairs & 0xFFFFFFFF).astype("M8[D]")
    return tiles, days


def narrow(conn: Connection, file_id: int, first_day: date, last_day: date) -> None:
    """Record that a file has nothing left outside these days."""
    params = {"id": file_id, "first": first_day, "last": last_day}
    conn.execute(
        """DELETE FROM fire_work.coverage
           WHERE file_id = %(id)s AND (last_day < %(first)s OR first_day > %(last)s)""",
        params,
    )
    conn.execute(
        """UPDATE fire_work.coverage
           SET first_day = greatest(first_day, %(first)s), last_day = least(last_day, %(last)s)
           WHERE file_id = %(id)s""",
        params,
    )


def add_everywhere(conn: Connection, file_id: int) -> None:
    """Record that a file can affect every tile on every day."""
    _add_tiles(conn, file_id, _ALL_TILES)


def add_land(conn: Connection, file_id: int) -> None:
    """Record what a stored map, weather or outlines can affect. Other files have none of these."""
    for stored in dicts(conn, _MAP, [file_id]):
        transform = tuple(stored["transform"])
        georeference = Georeference(stored["crs"], transform, stored["width"], stored["height"])
        _add_tiles(conn, file_id, _tiles_of_raster(georeference))
        if stored["kind"] == "weather":
            conn.execute(_ONLY_DAYS_OF_WEATHER, {"id": file_id})
        else:
            _set_footprint(
                conn, file_id, (stored["kind"], "legend" in stored["details"], georeference)
            )

    outlines = dicts(conn, _OUTLINES, [file_id])
    if not outlines:
        return
    if outlines[0]["level"] == "plots":  # their species also give whole classes their factors
        add_everywhere(conn, file_id)
    else:
        shapes = shapely.from_wkb([outline["wkb"] for outline in outlines])
        _add_tiles(conn, file_id, _tiles_of_shapes(shapes))


def redo_earlier(conn: Connection) -> None:
    """Recompute the coverage of the maps, weather and outlines that an earlier release loaded."""
    with conn.transaction():
        taken = conn.execute("DELETE FROM fire_work.loosely_covered RETURNING file_id").fetchall()
        for (file_id,) in taken:
            conn.execute("DELETE FROM fire_work.coverage WHERE file_id = %s", [file_id])
            add_land(conn, file_id)


def _set_footprint(conn: Connection, file_id: int, layout: tuple[object, ...]) -> None:
    """Maps of one layout that have data in the same pixels get the same footprint."""
    digest = hashlib.sha256(repr(layout).encode())
    for block, wkb in conn.cursor().stream(_BLOCKS, [file_id], binary=True):
        pixels, nodata = rasters.decode(wkb)
        has_data = (pixels != nodata) & ~np.isnan(pixels)
        digest.update(block.to_bytes(4) + np.packbits(has_data).tobytes())
    statement = "UPDATE fire_work.maps SET footprint = %s WHERE file_id = %s"
    conn.execute(statement, [digest.hexdigest(), file_id])


def _tiles_of_raster(georeference: Georeference) -> list[int]:
    origin = georeference.grid_origin()
    if origin:
        return _tiles_under_cells(*origin, georeference.width, georeference.height)
    return _tiles_around(georeference)


def _tiles_of_shapes(shapes: np.ndarray) -> list[int]:
    """The tiles that polygons in degrees touch."""
    shapes = shapely.segmentize(shapes, _STRAIGHT_DEGREES)
    on_grid = shapely.transform(shapes, grid.position, interleaved=False)
    v, h = np.divmod(_ALL_TILES, grid.TILES_ACROSS)
    west, north = h * grid.TILE_CELLS, v * grid.TILE_CELLS
    outlines = shapely.box(west, north, west + grid.TILE_CELLS, north + grid.TILE_CELLS)
    _, tiles = shapely.STRtree(outlines).query(on_grid, "intersects")
    return distinct(tiles).tolist()


def _add_tiles(conn: Connection, file_id: int, tiles: list[int]) -> None:
    conn.execute(
        """INSERT INTO fire_work.coverage (file_id, kind, tile)
           SELECT id, kind, unnest(%s::int[]) FROM fire_work.files WHERE id = %s""",
        [tiles, file_id],
    )


def _tiles_under_cells(column: int, row: int, width: int, height: int) -> list[int]:
    """The tiles that a rectangle of our own cells overlaps."""
    west = column // grid.TILE_CELLS
    east = (column + width - 1) // grid.TILE_CELLS
    north = row // grid.TILE_CELLS
    south = (row + height - 1) // grid.TILE_CELLS
    tiles = []
    for v in range(north, south + 1):
        tiles += [v * grid.TILES_ACROSS + h for h in range(west, east + 1)]
    return tiles


def _tiles_around(georeference: Georeference) -> list[int]:
    """The tiles in reach of points spread over a raster, and of the ground between those."""
    lon, lat = georeference.lattice(_POINTS_ACROSS_A_RASTER)
    side_km = georeference.pixel_km() * max(georeference.width, georeference.height)
    spacing_km = side_km / (_POINTS_ACROSS_A_RASTER - 1)
    # Where a projection leaves the Earth, a pixel may have no size to measure.
    reach_km = grid.REACH_KM + np.fmin(spacing_km, _WIDEST_SPACING_KM)
    tiles, _ = grid.tiles_in_reach((lon + 180) % 360 - 180, lat, reach_km)
    return distinct(tiles).tolist()
