"""From a swath's pixels to our cells. Geolocation is at 1 km and the pixels at 500 m."""

import numpy as np
import scipy

from fireledger.geo import grid
from fireledger.loader.gridding.scenes import SceneBuilder
from fireledger.support.arrays import distinct

SCAN_LINES = 20
_BLOCK = 4  # cells along a side of the blocks in which a swath's view of the ground is recorded
_GAP_BLOCKS = 2  # pixels at the edge of a scan are up to 5 km apart
_CORNERS = np.array([[-0.6, -0.6, 0.6, 0.6], [-0.6, 0.6, 0.6, -0.6]])
_PIXELS_AT_A_TIME = 200_000


def pixel_vectors(
    lon: np.ndarray, lat: np.ndarray, line: np.ndarray, sample: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Unit vectors of 500 m pixels, and the steps to the next line and the next sample.

    Scans overlap towards their ends (the bow tie), so positions are never interpolated from one scan to the next.
    """
    scan, row, column = line // SCAN_LINES, (line % SCAN_LINES - 0.5) / 2, sample / 2
    top = row.astype(int).clip(0, SCAN_LINES // 2 - 2)
    left = column.astype(int).clip(0, lon.shape[1] - 2)
    down, across = (row - top)[:, None], (column - left)[:, None]
    first = (scan * SCAN_LINES // 2 + top) * lon.shape[1] + left
    a, b, c, d = (
        grid.unit_vectors(lon.take(first + step), lat.take(first + step))
        for step in (0, 1, lon.shape[1], lon.shape[1] + 1)
    )
    upper, lower = a + across * (b - a), c + across * (d - c)
    return upper + down * (lower - upper), (lower - upper) / 2, (b - a) / 2


def nearest_cells(
    lon: np.ndarray, lat: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells whose nearest pixel is a wanted one, with its line and sample. Overlapping scans give a cell once."""
    line, sample = np.divmod(np.flatnonzero(_grown(wanted)), wanted.shape[1])
    centre, down, across = pixel_vectors(lon, lat, line, sample)
    placed = np.isfinite(centre).all(axis=1)
    line, sample, centre, down, across = (
        values[placed] for values in (line, sample, centre, down, across)
    )
    is_wanted, found = wanted[line, sample], []
    if not is_wanted.any():
        return np.empty(0, np.int64), line[:0], sample[:0]
    for batch in np.array_split(
        np.flatnonzero(is_wanted), is_wanted.sum() // _PIXELS_AT_A_TIME + 1
    ):
        x, y, z = (
            centre[batch].T[..., None]
            + down[batch].T[..., None] * _CORNERS[0]
            + across[batch].T[..., None] * _CORNERS[1]
        )
        found.append(
            grid.cells_around(
                np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
            )
        )
    cells = distinct(np.concatenate(found))
    cells = cells[grid.onto_earth(cells) == cells]
    distance, nearest = scipy.spatial.KDTree(
        centre, balanced_tree=False, compact_nodes=False
    ).query(grid.unit_vectors(*grid.centre(cells)))
    reach = (
        np.sqrt((down[nearest] ** 2 + across[nearest] ** 2).sum(axis=1)) * 0.55
    )  # just over half the diagonal
    kept = is_wanted[nearest] & (distance <= reach)
    return cells[kept], line[nearest[kept]], sample[nearest[kept]]


def _grown(mask: np.ndarray) -> np.ndarray:
    """A mask with its eight neighbours; several times faster than scipy's general dilation."""
    for _ in range(2):
        grown = mask.copy(order="K")
        grown[1:] |= mask[:-1]
        grown[:-1] |= mask[1:]
        mask = grown.T
    return mask


def add_masks(
    gatherer: SceneBuilder, lon: np.ndarray, lat: np.ndarray, clear: np.ndarray, green: np.ndarray
) -> None:
    """Record where the swath saw the ground, and saw nothing but green, to within a block of cells.

    Finding the nearest pixel for each of a granule's 20 million cells would cost many times its reading.
    """
    placed = np.flatnonzero(np.isfinite(lat))
    if not len(placed):
        return
    column, row = (
        axis.astype(np.int32) // _BLOCK
        for axis in grid.position(lon.take(placed), lat.take(placed))
    )
    size = grid.TILE_CELLS // _BLOCK
    top, left = row.min() // size * size, column.min() // size * size
    shape = -(-(row.max() + 1 - top) // size) * size, -(-(column.max() + 1 - left) // size) * size
    block = (row - top) * shape[1] + column - left

    def blocks_with(mask: np.ndarray) -> np.ndarray:
        blocks = np.zeros(shape, bool)
        blocks.ravel()[block[(mask[::2, ::2] | mask[1::2, ::2]).take(placed)]] = True
        return blocks

    seen, not_green = blocks_with(clear), blocks_with(~green)
    covered = seen | not_green
    inside = ~_grown_by_gap(~_grown_by_gap(covered))
    for _ in range(_GAP_BLOCKS):
        seen, not_green = (
            seen | _grown(seen) & inside & ~covered,
            not_green | _grown(not_green) & inside & ~covered,
        )
        covered = seen | not_green
    for v, h in np.argwhere(seen.reshape(-1, size, shape[1] // size, size).any(axis=(1, 3))):
        tile, window = (
            (top // size + v) * grid.TILES_ACROSS + left // size + h,
            np.s_[v * size :, h * size :],
        )
        for masks, blocks in ((gatherer.observed, seen), (gatherer.green, seen & ~not_green)):
            masks[int(tile)] = (
                blocks[window][:size, :size].repeat(_BLOCK, 1).repeat(_BLOCK, 0).ravel()
            )


def _grown_by_gap(mask: np.ndarray) -> np.ndarray:
    for _ in range(_GAP_BLOCKS):
        mask = _grown(mask)
    return mask
