"""The record types of burned area: detections, sightings, observed cells and the final result."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fireledger.geo import grid
from fireledger.support.arrays import run_starts

# The sources of burned area, as `area.sources` and the column `area_source` name them.
SOURCES = ("reflectance", "mapped", "detections")
REFLECTANCE, MAPPED, DETECTIONS = range(len(SOURCES))
# The kind of input file that each source is read from.
SOURCE_KINDS = {"reflectance": "reflectance", "mapped": "burned-area", "detections": "detections"}

# One hot pixel. Its sizes, confidence and power are NaN where its file gave none.
DETECTION = np.dtype(
    [
        ("lon", "f8"),
        ("lat", "f8"),
        ("day", "M8[D]"),
        ("scan_km", "f4"),
        ("track_km", "f4"),
        ("platform", "i2"),  # see reference/satellites.py
        ("hour", "f4"),
        ("is_timed", "?"),  # its file gave the hour
        ("is_fire", "?"),  # NASA does not flag it as a static source
        ("near_flagged", "?"),  # NASA flags a static source here in some file
        ("confidence", "f4"),
        ("confidence_class", "i2"),
        ("power_mw", "f4"),
        ("file_id", "i4"),
    ]
)
# One input's evidence that a cell burned on a day. `parts` has a bit for each of the cell's 8 × 8
# sub-cells, and `weight` is the share of those sub-cells that is taken to have burned.
SIGHTING = np.dtype(
    [
        ("cell", "i8"),
        ("day", "M8[D]"),
        ("parts", "u8"),
        ("weight", "f4"),
        ("file_id", "i4"),
        ("source", "i2"),
        ("perimeter", "i8"),  # the perimeter that it came from, or 0
    ]
)
# The area that burned in a cell on a day.
BURNED = np.dtype(
    [("cell", "i8"), ("day", "M8[D]"), ("area_km2", "f4"), ("file_id", "i4"), ("source", "i2")]
)
DAY_BITS = 20  # the low bits of `order_key`
_BLOCK_CELLS = 80  # more than half of a 10 km pixel, where the grid is most sheared
_BLOCKS = grid.TILE_CELLS // _BLOCK_CELLS  # along a tile's side
_MARGIN_BLOCKS = 2


@dataclass(frozen=True)
class ObservedCells:
    """The cells of one tile that a source observed in a period, whether they burned or not."""

    source: int
    first_day: np.datetime64
    last_day: np.datetime64
    observed: np.ndarray  # a bit for each cell, as np.packbits gives them
    # Deflated bytes of shape (2, cells): the days at the period's start and at its end on which
    # each cell was not observed. None if there are none.
    unseen_days: bytes | None = None

    def saw(self, cell: np.ndarray) -> np.ndarray:
        """Whether each of the given cells, which lie on this tile, was observed."""
        index = grid.index_in_tile(cell)
        byte = self.observed[index >> 3]
        bit = (index & 7).astype(np.uint8)
        return (byte << bit) >= 128

    def saw_on(self, cell: np.ndarray, day: np.ndarray) -> np.ndarray:
        """Whether each cell was observed on its given day, which lies in the period."""
        if self.unseen_days is None or not len(cell):
            return self.saw(cell)
        at_start, at_end = self._unseen()[:, grid.index_in_tile(cell)].astype("m8[D]")
        in_view = (day >= self.first_day + at_start) & (day <= self.last_day - at_end)
        return self.saw(cell) & in_view

    def throughout(self) -> np.ndarray:
        """Like `observed`, but only the cells that were observed on every day."""
        if self.unseen_days is None:
            return self.observed
        return self.observed & np.packbits(~self._unseen().any(axis=0))

    def saw_all_around(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Whether every cell that a footprint at each position can reach was observed on every day.

        Positions count from the tile's corner. The test is made on blocks of cells, since a
        footprint stays within its own block and the eight around it. It may give a false no, never
        a false yes.
        """
        blocks = np.array([row, column]) // _BLOCK_CELLS + _MARGIN_BLOCKS
        down, across = blocks.clip(0, len(self._all_nine_seen) - 1).astype(int)
        return self._all_nine_seen[down, across]

    @cached_property
    def _all_nine_seen(self) -> np.ndarray:
        strips = np.bitwise_and.reduce(self.throughout().reshape(_BLOCKS, _BLOCK_CELLS, -1), axis=1)
        block_is_seen = (strips.reshape(_BLOCKS, _BLOCKS, -1) == 0xFF).all(axis=2)
        # Ground beyond the tile is another tile's concern, so it counts as seen.
        with_margin = np.pad(block_is_seen, _MARGIN_BLOCKS, constant_values=True)
        return np.pad(sliding_window_view(with_margin, (3, 3)).all(axis=(2, 3)), 1)

    def _unseen(self) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self.unseen_days or b""), np.uint8).reshape(2, -1)


@dataclass(frozen=True)
class MappedScars:
    """The scars that burn maps and reflectance found on a tile, and the cells they observed."""

    sightings: np.ndarray  # of SIGHTING
    observed: list[ObservedCells]


def no_sightings() -> np.ndarray:
    """An empty array of SIGHTING."""
    return np.empty(0, SIGHTING)


def order_key(cell: np.ndarray, day: np.ndarray) -> np.ndarray:
    """One integer for each record, which sorts by cell and then by day."""
    return cell << DAY_BITS | day.view(np.int64)


def by_cell_and_day(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Records sorted by cell and then day, and the index at which each cell and day starts."""
    key = order_key(rows["cell"], rows["day"])
    order = np.argsort(key, kind="stable")
    return rows.take(order), run_starts(key[order])


def pairs_in_a_cell(
    cell: np.ndarray, day: np.ndarray, within_days: float, earlier: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield pairs of sorted records in one cell as (earlier index, later index, days between).

    The first batch pairs each of `earlier` with the next record, the second with the record after
    that, and so on. No index repeats within a batch, and there are only as many batches as the
    busiest cell has records.
    """
    later = earlier
    while len(earlier):
        has_next = later + 1 < len(cell)
        earlier = earlier[has_next]
        later = later[has_next] + 1
        gap_days = (day[later] - day[earlier]).view(np.int64)
        is_pair = (cell[later] == cell[earlier]) & (gap_days <= within_days)
        earlier = earlier[is_pair]
        later = later[is_pair]
        yield earlier, later, gap_days[is_pair]
