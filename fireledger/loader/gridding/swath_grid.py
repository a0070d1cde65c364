"""From a swath's pixels to our cells.

`lon` and `lat` are the geolocation, in degrees at 1 km. Masks, lines and samples are at 500 m.
"""

import numpy as np
import scipy

from fireledger.geo import grid
from fireledger.loader.gridding.scenes import SceneBuilder
from fireledger.support.arrays import distinct

SCAN_LINES = 20
_SCAN_ROWS = SCAN_LINES // 2  # of geolocation
_PIXELS_AT_A_TIME = 200_000

# A pixel's corners, in lines and samples from its centre, with a margin.
_CORNER_LINES = np.array([-0.6, -0.6, 0.6, 0.6])
_CORNER_SAMPLES = np.array([-0.6, 0.6, 0.6, -0.6])
_REACH_DIAGONALS = 0.55  # a pixel covers cells up to just over half its diagonal away

_BLOCK = 4  # cells along a side of the blocks in which a swath's view of the ground is recorded
_TILE_BLOCKS = grid.TILE_CELLS // _BLOCK
_GAP_BLOCKS = 2  # pixels at the edge of a scan are up to 5 km apart


def pixel_vectors(
    lon: np.ndarray, lat: np.ndarray, line: np.ndarray, sample: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unit vectors of n pixels, and the steps to the next line and the next sample: each (n, 3).

    Scans overlap towards their ends (the bow tie), so positions are never interpolated from one
    scan to the next.
    """
    width = lon.shape[1]
    scan = line // SCAN_LINES

    # Where each pixel lies among the geolocation points of its own scan.
    row = (line % SCAN_LINES - 0.5) / 2
    column = sample / 2
    top = row.astype(int).clip(0, _SCAN_ROWS - 2)
    left = column.astype(int).clip(0, width - 2)
    down = (row - top)[:, None]
    across = (column - left)[:, None]

    def vectors_at(index: np.ndarray) -> np.ndarray:
        return grid.unit_vectors(lon.take(index), lat.take(index))

    first = (scan * _SCAN_ROWS + top) * width + left
    top_left = vectors_at(first)
    top_right = vectors_at(first + 1)
    bottom_left = vectors_at(first + width)
    bottom_right = vectors_at(first + width + 1)

    # Bilinear between those four points, which are two pixels apart.
    upper = top_left + across * (top_right - top_left)
    lower = bottom_left + across * (bottom_right - bottom_left)
    centre = upper + down * (lower - upper)
    line_step = (lower - upper) / 2
    sample_step = (top_right - top_left) / 2
    return centre, line_step, sample_step


def nearest_cells(
    lon: np.ndarray, lat: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells whose nearest pixel is a wanted one, with that pixel's line and sample.

    Overlapping scans give a cell once.
    """
    # The neighbours of wanted pixels compete with them for cells.
    line, sample = np.divmod(np.flatnonzero(_grown(wanted)), wanted.shape[1])
    centre, line_step, sample_step = pixel_vectors(lon, lat, line, sample)
    located = np.isfinite(centre).all(axis=1)
    line = line[located]
    sample = sample[located]
    centre = centre[located]
    line_step = line_step[located]
    sample_step = sample_step[located]

    is_wanted = wanted[line, sample]
    if not is_wanted.any():
        return np.empty(0, np.int64), line[:0], sample[:0]
    batch_count = is_wanted.sum() // _PIXELS_AT_A_TIME + 1
    batches = np.array_split(np.flatnonzero(is_wanted), batch_count)
    found = [_cells_under(centre[batch], line_step[batch], sample_step[batch]) for batch in batches]
    cells = distinct(np.concatenate(found))
    cells = cells[grid.onto_earth(cells) == cells]

    tree = scipy.spatial.KDTree(centre, balanced_tree=False, compact_nodes=False)
    distance, nearest = tree.query(grid.unit_vectors(*grid.centre(cells)))
    squared_steps = line_step[nearest] ** 2 + sample_step[nearest] ** 2
    diagonal = np.sqrt(squared_steps.sum(axis=1))
    kept = is_wanted[nearest] & (distance <= diagonal * _REACH_DIAGONALS)
    pixel = nearest[kept]
    return cells[kept], line[pixel], sample[pixel]


def _cells_under(centre: np.ndarray, line_step: np.ndarray, sample_step: np.ndarray) -> np.ndarray:
    """The distinct cells in the boxes that enclose some pixels."""
    along_track = line_step.T[..., None] * _CORNER_LINES
    along_scan = sample_step.T[..., None] * _CORNER_SAMPLES
    x, y, z = centre.T[..., None] + along_track + along_scan  # each (pixels, corners)
    corner_lon = np.degrees(np.arctan2(y, x))
    corner_lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return grid.cells_around(corner_lon, corner_lat)


def add_masks(
    builder: SceneBuilder, lon: np.ndarray, lat: np.ndarray, clear: np.ndarray, green: np.ndarray
) -> None:
    """Record where the swath saw the ground, and saw nothing but green, to within a block of cells.

    Finding the nearest pixel for each of a granule's 20 million cells would cost many times its
    reading.
    """
    located = np.flatnonzero(np.isfinite(lat))
    if not len(located):
        return
    column, row = grid.position(lon.take(located), lat.take(located))
    column = column.astype(np.int32) // _BLOCK
    row = row.astype(np.int32) // _BLOCK

    # One array of blocks spans the whole tiles that the swath touches.
    first_h, tiles_across = _tile_span(column)
    first_v, tiles_down = _tile_span(row)
    height = tiles_down * _TILE_BLOCKS
    width = tiles_across * _TILE_BLOCKS
    block = (row - first_v * _TILE_BLOCKS) * width + column - first_h * _TILE_BLOCKS

    def blocks_with(mask: np.ndarray) -> np.ndarray:
        at_1_km = mask[::2, ::2] | mask[1::2, ::2]
        blocks = np.zeros((height, width), bool)
        blocks.ravel()[block[at_1_km.take(located)]] = True
        return blocks

    seen, not_green = _fill_gaps(blocks_with(clear), blocks_with(~green))
    only_green = seen & ~not_green
    by_tile = (tiles_down, _TILE_BLOCKS, tiles_across, _TILE_BLOCKS)
    seen = seen.reshape(by_tile)
    only_green = only_green.reshape(by_tile)
    for v, h in np.argwhere(seen.any(axis=(1, 3))):
        tile = int((first_v + v) * grid.TILES_ACROSS + first_h + h)
        builder.observed[tile] = _as_cells(seen[v, :, h])
        builder.green[tile] = _as_cells(only_green[v, :, h])


def _tile_span(block: np.ndarray) -> tuple[int, int]:
    """Along one axis, the first tile that some blocks lie in, and the tiles from it to the last."""
    first = int(block.min()) // _TILE_BLOCKS
    last = int(block.max()) // _TILE_BLOCKS
    return first, last - first + 1


def _fill_gaps(seen: np.ndarray, not_green: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both masks, spread into the blocks between pixels but not beyond the edge of the swath."""
    covered = seen | not_green
    in_swath = ~_grown_by_gap(~_grown_by_gap(covered))  # a morphological closing
    for _ in range(_GAP_BLOCKS):
        gaps = in_swath & ~(seen | not_green)
        seen = seen | (_grown(seen) & gaps)
        not_green = not_green | (_grown(not_green) & gaps)
    return seen, not_green


def _as_cells(blocks: np.ndarray) -> np.ndarray:
    """A tile's mask of blocks as a flat mask of its cells."""
    return blocks.repeat(_BLOCK, axis=1).repeat(_BLOCK, axis=0).ravel()


def _grown(mask: np.ndarray) -> np.ndarray:
    """A mask with its eight neighbours; several times faster than scipy's general dilation."""
    for _ in range(2):  # up and down, and then, transposed, left and right
        grown = mask.copy(order="K")
        grown[1:] |= mask[:-1]
        grown[:-1] |= mask[1:]
        mask = grown.T
    return mask


def _grown_by_gap(mask: np.ndarray) -> np.ndarray:
    for _ in range(_GAP_BLOCKS):
        mask = _grown(mask)
    return mask
