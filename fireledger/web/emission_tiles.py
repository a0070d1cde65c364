"""Vector tiles of emissions, summed from burned cells that are cached in memory.

SQL takes seconds to sum a year of the continent, and numpy takes milliseconds. So the cells of each
unit (one inventory, MODIS tile and year) are read once. An update gives a new revision to the units
that it changes, and only those are read again.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial
from threading import Condition, Lock

import numpy as np
from cachetools import LRUCache, cached

from fireledger.db.connection import Connection
from fireledger.db.reader_pool import ReaderPool
from fireledger.geo import grid
from fireledger.support.arrays import records
from fireledger.web import queries
from fireledger.web.queries import Computed, Unit

FIRST_ZOOM_OF_CELLS = 9
_KEPT_CELLS_BYTES = 500e6  # 36 million burned cells, which is 14 years of the continent
_KEPT_TILES_BYTES = 50e6
_BYTES_OF_AN_ENTRY = 1000  # overhead, so that empty entries count towards a cache's size too
_CELL_MARGIN_DEGREES = (0.06, 0.003)  # how far a sheared cell reaches east and north of its centre
_WORLD = (-180, -90, 180, 90)
# Threads that run numpy together pass Python's global lock back and forth at every step. On a busy
# machine that takes longer than the sums, so they take turns, a unit at a time.
_TURN_TO_SUM = Lock()

# On a web map the world is a square, in which x and y run from 0 to 1, east and south.
_LAT_OF_ROW = np.radians(90 - (np.arange(grid.ROWS) + 0.5) / grid.CELLS_PER_DEGREE)
_Y_OF_ROW = 0.5 - np.arcsinh(np.tan(_LAT_OF_ROW)) / (2 * np.pi)
_CELL_WIDTH_OF_ROW = 1 / (grid.COLUMNS * np.cos(_LAT_OF_ROW))
_KEPT_CELL = np.dtype([("cell", "u4"), ("day", "u2"), ("mass_kg", "f4"), ("area_km2", "f4")])


@dataclass(frozen=True)
class WebTile:
    """One of the 2^zoom × 2^zoom squares of a web map, counted from the north-west."""

    zoom: int
    x: int
    y: int

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees, with a margin for the cells on its edge."""
        x = np.array([self.x, self.x + 1]) / 2**self.zoom
        y = np.array([self.y + 1, self.y]) / 2**self.zoom
        west, east = x * 360 - 180
        south, north = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * y))))
        across, up = _CELL_MARGIN_DEGREES
        return west - across, south - up, east + across, north + up


@dataclass(frozen=True)
class Layer:
    """What a map shows: one pollutant of an inventory, summed over a period."""

    inventory: str
    pollutant: str
    period: tuple[date, date]


class EmissionTiles:
    """Makes and caches the tiles of one database. Concurrent requests share one read of a unit."""

    def __init__(self) -> None:
        self._kept_cells: LRUCache = LRUCache(
            _KEPT_CELLS_BYTES, lambda cells: cells.nbytes + _BYTES_OF_AN_ENTRY
        )
        kept_tiles: LRUCache = LRUCache(
            _KEPT_TILES_BYTES, lambda tile: len(tile) + _BYTES_OF_AN_ENTRY
        )
        self._cells = cached(self._kept_cells, _all_but_conn, condition=Condition())(_read_cells)
        self._tile = cached(kept_tiles, _all_but_conn, condition=Condition())(self._draw)

    def tile(self, conn: Connection, computed: Computed, layer: Layer, tile: WebTile) -> bytes:
        """The same features as `fire.emission_tiles` gives, but in smaller squares."""
        units = computed.units(layer.inventory, layer.period, tile.bounds())
        return self._tile(conn, layer, tile, tuple(units))

    def read_ahead(self, pool: ReaderPool) -> None:
        """Preload the default layer's cells, newest year first, until the cache is nearly full."""
        with pool.reading() as conn:
            computed = queries.computed(conn)
        inventory, pollutants = next(iter(computed.pollutants.items()), ("", []))
        for unit in computed.units(inventory, (date.min, date.max), _WORLD):
            if self._kept_cells.currsize > 0.9 * _KEPT_CELLS_BYTES:
                return
            with pool.reading() as conn:
                if queries.is_stored(conn, unit):  # an update may have replaced the unit meanwhile
                    self._cells(conn, unit, pollutants[0])

    def _draw(
        self, conn: Connection, layer: Layer, tile: WebTile, units: tuple[Unit, ...]
    ) -> bytes:
        of_units = (self._cells(conn, unit, layer.pollutant) for unit in units)
        if tile.zoom >= FIRST_ZOOM_OF_CELLS:
            sums = _by_cell(of_units, layer.period, tile)
            draw = partial(queries.drawn_cells, conn, tile.zoom, tile.x, tile.y)
        else:
            # A square should hold several cells, or the two grids would make a moiré pattern.
            side = 128 if tile.zoom < 8 else 64
            sums = _by_square(of_units, layer.period, tile, side)
            draw = partial(queries.drawn_squares, conn, tile.zoom, tile.y, side)
        return draw(*sums) if len(sums[0]) else b""


def _all_but_conn(conn: Connection, *others: object) -> tuple[object, ...]:
    return others


def _read_cells(conn: Connection, unit: Unit, pollutant: str) -> np.ndarray:
    """A unit's _KEPT_CELL records, from north to south. Days count from 1970."""
    cells, mass_kg = queries.burned_cells(conn, unit, pollutant)
    days = cells["day"].view(np.int64)
    kept = records(
        _KEPT_CELL, cell=cells["cell"], day=days, mass_kg=mass_kg, area_km2=cells["area_km2"]
    )
    return kept.take(np.argsort(cells["cell"]))


def _within(cells: np.ndarray, period: tuple[date, date], tile: WebTile) -> np.ndarray:
    """Return the cells that burned in the period, between the tile's north and south edges."""
    _, south, _, north = tile.bounds()
    rows = np.array([90 - north, 90 - south + 1 / grid.CELLS_PER_DEGREE]) * grid.CELLS_PER_DEGREE
    first, stop = cells["cell"].searchsorted(rows.astype(np.uint32) * np.uint32(grid.COLUMNS))
    cells = cells[first:stop]
    first_day, last_day = np.array(period, "M8[D]").view(np.int64).tolist()
    is_in_period = (cells["day"] >= first_day) & (cells["day"] <= last_day)
    return cells if is_in_period.all() else cells.compress(is_in_period)


def _by_square(
    of_units: Iterable[np.ndarray], period: tuple[date, date], tile: WebTile, side: int
) -> tuple[np.ndarray, ...]:
    """Return the index, kg and km² of each square that contains the centre of a burned cell.

    The tile is divided into `side` × `side` squares, numbered row by row from the north-west.
    """
    mass_kg = np.zeros(side**2)
    area_km2 = np.zeros(side**2)
    for of_unit in of_units:
        with _TURN_TO_SUM:
            cells = _within(of_unit, period, tile)
            across, down = _square_of(cells["cell"], tile, side)
            is_inside = (across >= 0) & (across < side) & (down >= 0) & (down < side)
            square = (down * side + across)[is_inside]
            mass_kg += np.bincount(square, cells["mass_kg"][is_inside], side**2)
            area_km2 += np.bincount(square, cells["area_km2"][is_inside], side**2)
    burned = np.flatnonzero(area_km2)
    return burned, mass_kg[burned], area_km2[burned]


def _square_of(cell: np.ndarray, tile: WebTile, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Return how many squares east and south of the tile's corner each cell's centre lies."""
    squares_round_the_world = side * 2**tile.zoom
    row, column = grid.row_and_column(cell.astype(np.int64))
    x = 0.5 + (column + 0.5 - grid.COLUMNS / 2) * _CELL_WIDTH_OF_ROW[row]
    x = x.clip(0, 1 - 1e-9)  # the centre of a cell that straddles 180° may lie beyond it
    across = (x * squares_round_the_world).astype(np.int64) - tile.x * side
    down = np.floor(_Y_OF_ROW[row] * squares_round_the_world).astype(np.int64) - tile.y * side
    return across, down


def _by_cell(
    of_units: Iterable[np.ndarray], period: tuple[date, date], tile: WebTile
) -> tuple[np.ndarray, ...]:
    """Return the cell number, kg and km² of each burned cell that may overlap the tile."""
    west, _, east, _ = tile.bounds()
    burns = [_within(of_unit, period, tile) for of_unit in of_units]
    with _TURN_TO_SUM:
        cells = np.concatenate([np.empty(0, _KEPT_CELL), *burns])
        lon, _ = grid.centre(cells["cell"].astype(np.int64))
        cells = cells.compress((lon >= west) & (lon <= east))
        numbers, position = np.unique(cells["cell"].astype(np.int64), return_inverse=True)
        mass_kg = np.bincount(position, cells["mass_kg"]).astype(float)
        area_km2 = np.bincount(position, cells["area_km2"]).astype(float)
    return numbers, mass_kg, area_km2
