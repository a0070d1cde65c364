"""Cutting the emissions of scattered cells into the small square rasters that are stored."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fireledger.geo import grid
from fireledger.support.arrays import groups, run_starts

# Cells along a side of a block. Fire is sparse, and larger blocks would be nearly all zeros.
BLOCK = 30
# The sides to which a block may be cropped. Sizes in between would be large, yet too small to be
# compressed.
_SIDES = np.array([4, 9, BLOCK])
_BLOCKS_PER_BATCH = 4000


class Batch(NamedTuple):
    """Cropped blocks of one size."""

    day: np.ndarray  # shape (blocks,)
    north_west_cell: np.ndarray  # shape (blocks,)
    kg: np.ndarray  # float32, shape (pollutants, blocks, side, side)


def blocks(cell: np.ndarray, day: np.ndarray, kg: np.ndarray) -> Iterator[Batch]:
    """A raster for each block and day that emitted, cropped to what it holds, in batches.

    `kg` has shape (pollutants, cells). No cell-day may repeat.
    """
    emitting = np.flatnonzero(kg.any(axis=0))
    if not len(emitting):
        return

    # Sort the cells so that those of one block and day stand together.
    row, column = np.divmod(cell[emitting], grid.COLUMNS)
    place = (row // BLOCK) * grid.COLUMNS + column // BLOCK
    day_and_place = (day[emitting].view(np.int64) << 32) | place
    order = np.argsort(day_and_place, kind="stable")
    emitting = emitting[order]
    row = row[order]
    column = column[order]
    starts = run_starts(day_and_place[order])

    block_day = day[emitting[starts]]
    north, west, side = _crop(row, column, starts)
    north_west_cell = north * grid.COLUMNS + west

    cell_counts = np.diff(starts, append=len(emitting))
    block = np.repeat(np.arange(len(starts)), cell_counts)
    pixel_row = row - north[block]
    pixel_column = column - west[block]

    batch_and_side = ((block // _BLOCKS_PER_BATCH) << 8) | side[block]
    for _, cells in groups(batch_and_side):
        in_batch, raster = np.unique(block[cells], return_inverse=True)
        size = side[in_batch[0]]
        pixels = np.zeros((len(kg), len(in_batch), size, size), np.float32)
        pixels[:, raster, pixel_row[cells], pixel_column[cells]] = kg[:, emitting[cells]]
        yield Batch(block_day[in_batch], north_west_cell[in_batch], pixels)


def _crop(
    row: np.ndarray, column: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """First row, first column and side of the least allowed square round each block's cells."""
    north = np.minimum.reduceat(row, starts)
    south = np.maximum.reduceat(row, starts)
    west = np.minimum.reduceat(column, starts)
    east = np.maximum.reduceat(column, starts)
    extent = np.maximum(south - north, east - west) + 1
    side = _SIDES[_SIDES.searchsorted(extent)]
    return _kept_in_block(north, side), _kept_in_block(west, side), side


def _kept_in_block(first: np.ndarray, side: np.ndarray) -> np.ndarray:
    """A square's first row or column, moved back if the square would reach into the next block."""
    next_block = (first // BLOCK + 1) * BLOCK
    return np.minimum(first, next_block - side)
