"""Polygons onto our cells, each with its true area."""

import numpy as np
import shapely

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.shapes import cells_under
from fireledger.loader.contents import BURN_ROW
from fireledger.support.arrays import records

_LONGEST_FIRE_KM = 1000
_POINTS_PER_CELL_OF_EDGE = 8
_CELLS_AT_A_TIME = 1_000_000
_EDGE_CELLS_AT_A_TIME = 20_000


def refuse_far_flung(shapes: np.ndarray, numbers: np.ndarray) -> None:
    """Raise an InputError if a piece of a perimeter, in degrees, is wider than any real fire."""
    pieces, shape_of_piece = shapely.get_parts(shapes, return_index=True)
    west, south, east, north = shapely.bounds(pieces).T
    width = (east - west) * np.cos(np.radians((south + north) / 2))
    reach_km = np.maximum(width, north - south) * grid.CELLS_PER_DEGREE * grid.CELL_KM
    if reach_km.max(initial=0) > _LONGEST_FIRE_KM:
        worst = reach_km.argmax()
        raise InputError(
            f"feature {numbers[shape_of_piece[worst]]} reaches from {west[worst]:g} to "
            f"{east[worst]:g}°E and {south[worst]:g} to {north[worst]:g}°N, which is too much for "
            f"a fire; the limit is {_LONGEST_FIRE_KM:,} km. Look for a stray vertex. "
            "For regions, give --as regions"
        )


def area_km2(shapes: np.ndarray) -> np.ndarray:
    """The area of each shape that is `on_grid`."""
    return shapely.area(shapes) * grid.CELL_KM2


def burns(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """BURN_ROW records, without days, of shapes that are `on_grid`; and the shape of each."""
    pieces, shape_of_piece = shapely.get_parts(shapes, return_index=True)
    has_area = shapely.area(pieces) > 0
    pieces, shape_of_piece = pieces[has_area], shape_of_piece[has_area]
    work = shapely.area(pieces) + shapely.length(pieces) * _POINTS_PER_CELL_OF_EDGE
    batch = np.cumsum(work) // _CELLS_AT_A_TIME
    starts = np.unique(batch, return_index=True)[1]

    found = [np.zeros(0, BURN_ROW)]
    owners = [np.zeros(0, int)]
    for chosen in np.split(np.arange(len(pieces)), starts)[1:]:
        rows, piece = _burns_of_pieces(pieces[chosen])
        found.append(rows)
        owners.append(shape_of_piece[chosen][piece])
    return np.concatenate(found), np.concatenate(owners)


def _burns_of_pieces(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    piece, cell, is_at_edge = cells_under(pieces)
    row, column = grid.row_and_column(cell)
    parts = np.full(len(cell), grid.WHOLE_CELL)
    at_edge = np.flatnonzero(is_at_edge)
    for chosen in np.array_split(at_edge, len(at_edge) // _EDGE_CELLS_AT_A_TIME + 1):
        parts[chosen] = _parts_inside(pieces[piece[chosen]], column[chosen], row[chosen])
    found = parts != 0
    piece, cell, parts = _with_specks(pieces, piece[found], cell[found], parts[found])

    # Sampling is right on average. The weight makes it exact.
    sampled_cells = np.bincount(piece, np.bitwise_count(parts)) / grid.PARTS**2
    weight = shapely.area(pieces) / sampled_cells
    return records(BURN_ROW, cell=cell, parts=parts, weight=weight[piece]), piece


def _parts_inside(pieces: np.ndarray, column: np.ndarray, row: np.ndarray) -> np.ndarray:
    """For each cell, return the bits of the sub-cells whose centres lie in its polygon."""
    down, across = np.divmod(np.arange(grid.PARTS**2), grid.PARTS)
    x = column[:, None] + (across + 0.5) / grid.PARTS
    y = row[:, None] + (down + 0.5) / grid.PARTS
    is_inside = shapely.contains_xy(pieces[:, None], x, y)
    return np.packbits(is_inside, axis=1, bitorder="little").view("<u8").ravel()


def _with_specks(
    pieces: np.ndarray, piece: np.ndarray, cell: np.ndarray, parts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give a polygon too small to contain any sub-cell's centre the sub-cell that it lies in."""
    specks = np.setdiff1d(np.arange(len(pieces)), piece)
    points = shapely.get_coordinates(shapely.point_on_surface(pieces[specks]))
    whole, within = np.divmod((points * grid.PARTS).astype(np.int64), grid.PARTS)
    own_cell = whole[:, 1] * grid.COLUMNS + whole[:, 0]
    bit = (within[:, 1] * grid.PARTS + within[:, 0]).astype(np.uint64)
    own_parts = np.uint64(1) << bit
    return np.append(piece, specks), np.append(cell, own_cell), np.append(parts, own_parts)
