"""Pixels of any grid onto our cells, with their area conserved."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.support.arrays import groups, records, run_starts

# What one raster value covers of one cell: `parts` has a bit for each of the cell's 8 × 8
# sub-cells, and `weight` scales their area to that of the pixels.
PIECE = np.dtype([("cell", "i8"), ("value", "i2"), ("parts", "u8"), ("weight", "f4")])
_CELLS_AT_A_TIME = 20_000
_WINDOW_KM = 250
_LARGEST_WINDOW_PIXELS = 1024


def window_size(georeference: Georeference) -> int:
    """Pixels along a side of the windows to work in, so that each covers a bounded area."""
    if georeference.grid_origin():
        return grid.TILE_CELLS
    pixels = _WINDOW_KM / georeference.pixel_km()
    return int(np.clip(pixels, 1, _LARGEST_WINDOW_PIXELS))


def cells_in(
    mask: np.ndarray, georeference: Georeference
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells whose centres lie in a window's true pixels, and those pixels' rows and columns."""
    origin = georeference.grid_origin()
    if origin:
        row, column = np.divmod(np.flatnonzero(mask), georeference.width)
        return _cells_from(origin, column, row), row, column
    cells, row, column = _pixels_under_cells(georeference)
    inside = (row >= 0) & mask[row, column]
    return cells[inside], row[inside], column[inside]


def _cells_from(origin: tuple[int, int], column: np.ndarray, row: np.ndarray) -> np.ndarray:
    """The cells that are the pixels of a window on our own grid."""
    first_column, first_row = origin
    return (first_row + row) * grid.COLUMNS + first_column + column


@lru_cache(maxsize=1)  # one window is asked for several masks in a row
def _pixels_under_cells(georeference: Georeference) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells around a window, and the row and column of the pixel under each; -1 for none."""
    lon, lat = georeference.lattice(33)
    cells = np.empty(0, np.int64)
    if len(lon):
        cells = grid.cells_around(lon[None], lat[None])
    cells = cells[grid.onto_earth(cells) == cells]
    column, row = georeference.pixel(*grid.centre(cells))
    return cells, row, column


def pieces(values: np.ndarray, georeference: Georeference, share: ArrayLike = 1.0) -> np.ndarray:
    """Return PIECE records: the sub-cells that each positive value in a window covers.

    `share` is the share of each pixel to which its value applies, and must be above 0 there.
    """
    share = np.broadcast_to(share, values.shape)
    row, column = np.divmod(np.flatnonzero(values > 0), georeference.width)
    if not len(row):
        return np.zeros(0, PIECE)
    pixel_values = values[row, column]
    shares = share[row, column]
    origin = georeference.grid_origin()
    if origin:
        cells = _cells_from(origin, column, row)
        return records(PIECE, cell=cells, value=pixel_values, parts=grid.WHOLE_CELL, weight=shares)

    corner_columns = column[:, None] + [0, 1, 1, 0]
    corner_rows = row[:, None] + [0, 0, 1, 1]
    lon, lat = georeference.lonlat(corner_columns, corner_rows)
    on_earth = np.isfinite(lon + lat).all(axis=1)
    lon = lon[on_earth]
    lat = lat[on_earth]
    pixel_values = pixel_values[on_earth]

    cells = grid.cells_around(lon, lat)
    batches = np.array_split(cells, len(cells) // _CELLS_AT_A_TIME + 1)
    found = np.concatenate([_sample_parts(batch, values, share, georeference) for batch in batches])
    if not len(found):
        # The pixels are few, and each is smaller than a sub-cell. One sub-cell next to the first of
        # them carries the area of all.
        first_cell = grid.cell_at(_within_180(lon[:1, 0]), lat[:1, 0])
        found = records(PIECE, cell=first_cell, value=pixel_values[:1], parts=1, weight=1)

    # Sampling is right on average. The weight makes it exact.
    true_area_cells = (_area_cells(lon, lat) * shares[on_earth]).sum()
    mean_shares = found["weight"].astype(float)
    sampled_parts = (np.bitwise_count(found["parts"]) * mean_shares).sum() or 1
    found["weight"] = mean_shares * (true_area_cells / sampled_parts * grid.PARTS**2)
    return found


def _sample_parts(
    cells: np.ndarray, values: np.ndarray, share: np.ndarray, georeference: Georeference
) -> np.ndarray:
    """Return PIECE records, weighted by mean share. A sub-cell takes the pixel under its centre."""
    lon, lat = grid.part_centres(cells)
    column, row = georeference.pixel(lon, lat)
    inside = (row >= 0) & (np.abs(lon) <= 180)
    sampled = np.where(inside, values[row, column], 0)

    cell_index, part = np.nonzero(sampled > 0)
    value = sampled[cell_index, part]
    order = np.lexsort((value, cell_index))
    cell_index = cell_index[order]
    part = part[order]
    value = value[order]

    starts = run_starts(cell_index, value)
    bits = np.uint64(1) << part.astype(np.uint64)
    parts = np.bitwise_or.reduceat(bits, starts)
    shares = share[row[cell_index, part], column[cell_index, part]]
    weight = np.add.reduceat(shares, starts) / np.bitwise_count(parts)
    cell = cells[cell_index[starts]]
    return records(PIECE, cell=cell, value=value[starts], parts=parts, weight=weight)


def _area_cells(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The areas, in cells, of small quadrilaterals whose corners have shape (n, 4)."""
    # On an equal-area map of the unit sphere, the area is half the cross product of the diagonals.
    x = np.radians(_within_180(lon - lon[:, :1]))
    y = np.sin(np.radians(lat))
    first_dx = x[:, 2] - x[:, 0]
    first_dy = y[:, 2] - y[:, 0]
    second_dx = x[:, 3] - x[:, 1]
    second_dy = y[:, 3] - y[:, 1]
    steradians = np.abs(first_dx * second_dy - second_dx * first_dy) / 2
    return steradians * (grid.RADIUS_M / grid.CELL_M) ** 2


def _within_180(lon: np.ndarray) -> np.ndarray:
    return (lon + 180) % 360 - 180


class TileMasks(dict[int, np.ndarray]):
    """A set of cells, as one flat boolean array for each tile that has any."""

    def __missing__(self, tile: int) -> np.ndarray:
        self[tile] = np.zeros(grid.TILE_CELLS**2, bool)
        return self[tile]

    def add(self, mask: np.ndarray, georeference: Georeference) -> None:
        """Add the cells whose centres lie in the true pixels of a window."""
        tile = _whole_tile(mask, georeference)
        if tile is not None:
            self[tile] |= mask.ravel()
        elif mask.any():
            cells, _, _ = cells_in(mask, georeference)
            self.add_cells(cells)

    def add_cells(self, cells: np.ndarray) -> None:
        """Add cells by their numbers, whichever tiles they lie in."""
        tiles = grid.tile_of(cells)
        distinct_tiles = np.flatnonzero(np.bincount(tiles))
        for tile in distinct_tiles.tolist():
            index = grid.index_in_tile(cells[tiles == tile])
            self[tile][index] = True


class TileBytes(dict[int, np.ndarray]):
    """Small numbers by cell, as bytes of shape (layers, cells) for each tile that has any but 0."""

    def add(self, values: np.ndarray, georeference: Georeference) -> None:
        """Give each cell the values, of shape (layers, rows, columns), under its centre."""
        has_value = values.max(axis=0) > 0
        if not has_value.any():
            return
        whole_tile = _whole_tile(has_value, georeference)
        if whole_tile is not None:
            self[whole_tile] = values.reshape(len(values), -1)
            return
        cells, row, column = cells_in(has_value, georeference)
        for tile, own in groups(grid.tile_of(cells)):
            if tile not in self:
                self[tile] = np.zeros((len(values), grid.TILE_CELLS**2), np.uint8)
            self[tile][:, grid.index_in_tile(cells[own])] = values[:, row[own], column[own]]


def _whole_tile(mask: np.ndarray, georeference: Georeference) -> int | None:
    """The tile whose cells are exactly the pixels of a window, if there is one."""
    origin = georeference.grid_origin()
    if not origin or mask.shape != (grid.TILE_CELLS, grid.TILE_CELLS):
        return None
    column, row = origin
    if column % grid.TILE_CELLS or row % grid.TILE_CELLS:
        return None
    first_cell = np.array(row * grid.COLUMNS + column)
    return int(grid.tile_of(first_cell))
