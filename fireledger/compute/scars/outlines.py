"""Polygons round groups of cells.

GDAL's polygoniser scans a whole tile and returns Python objects. Following the edges with array operations costs
time in proportion to the burned cells alone, and lets two fires of one year overlap.
"""

import numpy as np
import shapely

from fireledger.compute.scars import graphs
from fireledger.geo import grid
from fireledger.support.arrays import run_starts

_CORNERS_ACROSS = grid.COLUMNS + 1
# Edges run east, south, west and north, with their cell on the right.
_BEYOND_EDGE = np.array([-grid.COLUMNS, 1, grid.COLUMNS, -1])
_EDGE_START = np.array([0, 1, _CORNERS_ACROSS + 1, _CORNERS_ACROSS])
_EDGE_STEP = np.array([1, _CORNERS_ACROSS, -1, -_CORNERS_ACROSS])
_VERTEX_EVERY_ROWS = 8  # a column of the grid is a curve in degrees
_LOW_BITS = 2**32 - 1


def trace(group: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """One valid multipolygon, in degrees, for each group 0, 1, 2, ... The pairs must be distinct and sorted."""
    key = group << 32 | cell
    beyond = key + _BEYOND_EDGE[:, None]
    neighbour = key.searchsorted(beyond).clip(max=len(key) - 1)
    joined = key[neighbour] == beyond
    patch = graphs.components(len(key), np.nonzero(joined[1:3])[1], neighbour[1:3][joined[1:3]])

    direction, owner = np.nonzero(~joined)
    start = patch[owner] << 32 | (cell + cell // grid.COLUMNS)[owner] + _EDGE_START[direction]
    order = np.argsort(start, kind="stable")
    start, direction = start[order], direction[order]
    walk, ring = _rings(_following(start, direction))
    start, direction = start[walk], direction[walk]

    row, column = np.divmod(start & _LOW_BITS, _CORNERS_ACROSS)
    on_curve = (direction % 2 == 1) & (
        (row % _VERTEX_EVERY_ROWS == 0) | (column % grid.TILE_CELLS == 0)
    )
    keep = on_curve | (direction != np.roll(direction, 1)) | (ring != np.roll(ring, 1))
    points = np.column_stack(grid.lonlat(column[keep], row[keep]))
    patch_group = group[np.unique(patch, return_index=True)[1]]
    return _within_180(_assemble(points, run_starts(ring[keep]), start[keep] >> 32, patch_group))


def _following(start: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The edge after each edge. Where a patch touches itself at a corner, turning left keeps a ring from doing so."""
    end = start + _EDGE_STEP[direction]
    first = start.searchsorted(end)
    second = (first + 1).clip(max=len(start) - 1)
    return np.where(
        (start[second] == end) & (direction[second] == (direction + 3) % 4), second, first
    )


def _rings(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All edges in walking order, ring after ring, and the ring of each. A patch's outer ring comes first."""
    ring = graphs.components(len(following), np.arange(len(following)), following)
    first = np.unique(ring, return_index=True)[1]
    walk = graphs.path_from_first(
        np.where(following == first[ring], np.roll(first, -1)[ring], following)
    )
    return walk, ring[walk]


def _assemble(
    points: np.ndarray, ring_starts: np.ndarray, patch: np.ndarray, patch_group: np.ndarray
) -> np.ndarray:
    ring_stops = np.append(ring_starts[1:], len(points))
    closed = np.insert(points, ring_stops, points[ring_starts], axis=0)
    offsets = (
        np.append(ring_starts + np.arange(len(ring_starts)), len(closed)),
        np.append(run_starts(patch[ring_starts]), len(ring_starts)),
        np.append(run_starts(patch_group), len(patch_group)),
    )
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, closed, offsets)


def _within_180(shapes: np.ndarray) -> np.ndarray:
    for index in np.flatnonzero(np.abs(shapely.bounds(shapes)).max(axis=1) > 180):
        parts = shapely.get_parts(
            shapely.make_valid(shapes[index]) & shapely.box(-180, -90, 180, 90)
        )
        shapes[index] = shapely.MultiPolygon(parts[shapely.area(parts) > 0].tolist())
    return shapes
