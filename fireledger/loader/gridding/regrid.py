"""Pixels of any grid onto our cells, with their area conserved."""

from functools import lru_cache

import numpy as np

from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.support.arrays import records, run_starts

PIECE = np.dtype([("cell", "i8"), ("value", "i2"), ("parts", "u8"), ("weight", "f4")])
_CELLS_AT_A_TIME = 20_000


def window_size(place: Georeference) -> int:
    """Pixels along a side of the pieces to work in, so that each covers a bounded number of cells."""
    return grid.TILE_CELLS if place.grid_origin() else int(np.clip(250 / place.pixel_km(), 1, 1024))


def cells_in(mask: np.ndarray, place: Georeference) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells whose centres lie in the true pixels of a small raster, with the row and column of each one's pixel."""
    if origin := place.grid_origin():
        row, column = np.divmod(np.flatnonzero(mask), place.width)
        return (origin[1] + row) * grid.COLUMNS + origin[0] + column, row, column
    cells, row, column = _pixels_under_cells(place)
    inside = (row >= 0) & mask[row, column]
    return cells[inside], row[inside], column[inside]


@lru_cache(maxsize=1)  # one window is asked for several masks in a row
def _pixels_under_cells(place: Georeference) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lon, lat = place.lattice(33)
    cells = grid.cells_around(lon[None], lat[None]) if len(lon) else np.empty(0, np.int64)
    cells = cells[grid.onto_earth(cells) == cells]
    column, row = place.pixel(*grid.centre(cells))
    return cells, row, column


def pieces(values: np.ndarray, place: Georeference) -> np.ndarray:
    """Which parts of which cells each positive value of a small raster covers."""
    row, column = np.divmod(np.flatnonzero(values > 0), place.width)
    if (origin := place.grid_origin()) or not len(row):
        cells = (origin[1] + row) * grid.COLUMNS + origin[0] + column if origin else row
        return records(
            PIECE, cell=cells, value=values[row, column], parts=grid.WHOLE_CELL, weight=1
        )
    lon, lat = place.lonlat(column[:, None] + [0, 1, 1, 0], row[:, None] + [0, 0, 1, 1])
    on_earth = np.isfinite(lon + lat).all(axis=1)
    lon, lat, value = lon[on_earth], lat[on_earth], values[row, column][on_earth]
    cells = grid.cells_around(lon, lat)
    batches = np.array_split(cells, len(cells) // _CELLS_AT_A_TIME + 1)
    found = np.concatenate([_sample_parts(batch, values, place) for batch in batches])
    if not len(found):  # a few pixels that are smaller than a part
        found = records(
            PIECE,
            cell=grid.cell_at((lon[:1, 0] + 180) % 360 - 180, lat[:1, 0]),
            value=value[:1],
            parts=1,
        )
    # Sampling is right on average. The weight makes it exact.
    found["weight"] = (
        _area_cells(lon, lat).sum() / max(np.bitwise_count(found["parts"]).sum(), 1) * grid.PARTS**2
    )
    return found


def _sample_parts(cells: np.ndarray, values: np.ndarray, place: Georeference) -> np.ndarray:
    lon, lat = grid.part_centres(cells)
    column, row = place.pixel(lon, lat)
    sampled = np.where((row >= 0) & (np.abs(lon) <= 180), values[row, column], 0)
    index, part = np.nonzero(sampled > 0)
    value = sampled[index, part]
    order = np.lexsort((value, index))
    index, part, value = index[order], part[order], value[order]
    starts = run_starts(index, value)
    parts = np.bitwise_or.reduceat(np.uint64(1) << part.astype(np.uint64), starts)
    return records(PIECE, cell=cells[index[starts]], value=value[starts], parts=parts)


def _area_cells(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Areas of small quadrilaterals on our sphere, in cells: half the cross product of the diagonals."""
    x = np.radians((lon - lon[:, :1] + 180) % 360 - 180)
    y = np.sin(np.radians(lat))
    cross = (x[:, 2] - x[:, 0]) * (y[:, 3] - y[:, 1]) - (x[:, 3] - x[:, 1]) * (y[:, 2] - y[:, 0])
    return np.abs(cross) / 2 * (grid.RADIUS_M / grid.CELL_M) ** 2


class TileMasks(dict[int, np.ndarray]):
    """Sets of cells, as one flat boolean array for each tile that has any."""

    def __missing__(self, tile: int) -> np.ndarray:
        self[tile] = np.zeros(grid.TILE_CELLS**2, bool)
        return self[tile]

    def add(self, mask: np.ndarray, place: Georeference) -> None:
        """Add the cells whose centres lie in the true pixels of a small raster."""
        origin = place.grid_origin()
        if (
            origin
            and mask.shape == (grid.TILE_CELLS,) * 2
            and not np.any(np.mod(origin, grid.TILE_CELLS))
        ):
            self[int(grid.tile_of(np.array(origin[1] * grid.COLUMNS + origin[0])))] |= mask.ravel()
        elif mask.any():
            self.add_cells(cells_in(mask, place)[0])

    def add_cells(self, cells: np.ndarray) -> None:
        tiles = grid.tile_of(cells)
        for tile in np.flatnonzero(np.bincount(tiles)).tolist():
            self[tile][grid.index_in_tile(cells[tiles == tile])] = True
