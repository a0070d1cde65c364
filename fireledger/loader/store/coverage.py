"""The tiles and days that a file can affect, from which a computation knows what is out of date."""

import numpy as np

from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.support.arrays import distinct, run_starts

_ALL_TILES = list(range(grid.TILES_ACROSS * grid.TILES_DOWN))
_POINTS_ACROSS_A_RASTER = 400


def add_days(conn: Connection, file_id: int, tiles: np.ndarray, days: np.ndarray) -> None:
    """Record the first and last day in each tile and year, from equally long `tiles` and `days`."""
    tiles, days = _distinct_pairs(tiles, days)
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


def _distinct_pairs(tiles: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted by tile, then day. A pair is packed into one integer, which sorts quickly."""
    pairs = distinct((tiles.astype(np.int64) << 32) | days.astype(np.int64))
    tiles = pairs >> 32
    days = (pairs & 0xFFFFFFFF).astype("M8[D]")
    return tiles, days


def add_everywhere(conn: Connection, file_id: int) -> None:
    """Record that a file can affect every tile on every day."""
    _add_tiles(conn, file_id, _ALL_TILES)


def add_raster(conn: Connection, file_id: int, place: Georeference) -> None:
    """Record that a file can affect, on every day, at least the tiles that a raster overlaps."""
    origin = place.grid_origin()
    if origin:
        tiles = _tiles_under_cells(*origin, place.width, place.height)
    else:
        tiles = _tiles_around(place)
    _add_tiles(conn, file_id, tiles)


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


def _tiles_around(place: Georeference) -> list[int]:
    """The tiles under points spread over a raster, and their neighbours, lest one lie between."""
    lon, lat = place.lattice(_POINTS_ACROSS_A_RASTER)
    cells = grid.cell_at((lon + 180) % 360 - 180, lat)
    sampled = np.unique(grid.tile_of(cells)).tolist()
    tiles = set(sampled)
    for tile in sampled:
        tiles.update(grid.neighbour_tiles(tile))
    return sorted(tiles)
