"""Polygons round groups of cells.

GDAL's polygoniser scans a whole tile and returns Python objects. Following the edges with array
operations costs time in proportion to the burned cells alone, and lets two fires of one year
overlap.

A patch is the cells of a group that are joined by their sides, and becomes one polygon. An edge is
a side of a cell with no cell of the group beyond it. Edges join end to start into rings.
"""

import numpy as np
import shapely

from fireledger.compute.scars import graphs
from fireledger.geo import grid
from fireledger.support.arrays import run_starts

# Corners are numbered row by row like cells, and a row has one more of them.
_CORNERS_ACROSS = grid.COLUMNS + 1
# The directions 0 to 3 are east, south, west and north. An edge has its cell on the right, so they
# run along a cell's north, east, south and west sides.
_CELL_BEYOND_EDGE = np.array([-grid.COLUMNS, 1, grid.COLUMNS, -1])
_EDGE_START = np.array([0, 1, _CORNERS_ACROSS + 1, _CORNERS_ACROSS])  # from the north-west corner
_EDGE_STEP = np.array([1, _CORNERS_ACROSS, -1, -_CORNERS_ACROSS])
_EAST_AND_SOUTH_SIDES = slice(1, 3)
_VERTEX_EVERY_ROWS = 8  # a column of the grid is a curve in degrees
# One sortable integer holds a group or patch in its high bits, and a cell or corner in these.
_LOW_BITS = 32
_LOW_MASK = 2**_LOW_BITS - 1


def trace(group: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """One valid multipolygon, in degrees, for each group 0, 1, 2, ...

    The (group, cell) pairs must be distinct and sorted.
    """
    patch, is_edge = _patches(group, cell)
    start, direction = _edges(patch, cell, is_edge)
    walk, ring = _rings(_following(start, direction))
    start = start[walk]
    direction = direction[walk]

    row, column = np.divmod(start & _LOW_MASK, _CORNERS_ACROSS)
    is_vertex = _is_vertex(row, column, direction, ring)
    lon, lat = grid.lonlat(column[is_vertex], row[is_vertex])

    _, first_cell_of_patch = np.unique(patch, return_index=True)
    shapes = _multipolygons(
        points=np.column_stack([lon, lat]),
        ring_of_point=ring[is_vertex],
        patch_of_point=start[is_vertex] >> _LOW_BITS,
        group_of_patch=group[first_cell_of_patch],
    )
    return _clipped_at_180(shapes)


def _patches(group: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The patch of each cell, and which of its sides are edges, shape (4, cells)."""
    key = (group << _LOW_BITS) | cell
    beyond = key + _CELL_BEYOND_EDGE[:, None]
    neighbour = key.searchsorted(beyond).clip(max=len(key) - 1)
    has_neighbour = key[neighbour] == beyond

    linked = has_neighbour[_EAST_AND_SOUTH_SIDES]  # the other two sides give the same links
    _, one = np.nonzero(linked)
    other = neighbour[_EAST_AND_SOUTH_SIDES][linked]
    return graphs.components(len(key), one, other), ~has_neighbour


def _edges(
    patch: np.ndarray, cell: np.ndarray, is_edge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The start of each edge, as its patch and corner in one integer, sorted; and its direction."""
    direction, cell_index = np.nonzero(is_edge)
    north_west_corner = cell + cell // grid.COLUMNS
    corner = north_west_corner[cell_index] + _EDGE_START[direction]
    start = (patch[cell_index] << _LOW_BITS) | corner
    order = np.argsort(start, kind="stable")
    return start[order], direction[order]


def _following(start: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The index of the edge after each edge.

    Where a patch touches itself at a corner, two edges start there. Turning left keeps a ring from
    touching itself.
    """
    end = start + _EDGE_STEP[direction]
    first = start.searchsorted(end)
    second = (first + 1).clip(max=len(start) - 1)
    left = (direction + 3) % 4
    second_turns_left = (start[second] == end) & (direction[second] == left)
    return np.where(second_turns_left, second, first)


def _rings(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All edges in walking order, and the ring of each. A patch's outer ring comes first."""
    count = len(following)
    ring = graphs.components(count, np.arange(count), following)
    _, first_edge = np.unique(ring, return_index=True)
    # Lead the last edge of each ring on to the next ring, so that one walk passes every edge.
    is_last = following == first_edge[ring]
    first_edge_of_next = np.roll(first_edge, -1)
    walk = graphs.path_from_first(np.where(is_last, first_edge_of_next[ring], following))
    return walk, ring[walk]


def _is_vertex(
    row: np.ndarray, column: np.ndarray, direction: np.ndarray, ring: np.ndarray
) -> np.ndarray:
    """Whether the start of each edge, in walking order, is needed to draw its ring."""
    begins_ring = ring != np.roll(ring, 1)
    turns = direction != np.roll(direction, 1)
    along_column = direction % 2 == 1
    # Every corner on a tile's edge is kept, so that the parts of a fire on both sides meet exactly.
    on_tile_edge = column % grid.TILE_CELLS == 0
    follows_curve = along_column & ((row % _VERTEX_EVERY_ROWS == 0) | on_tile_edge)
    return begins_ring | turns | follows_curve


def _multipolygons(
    points: np.ndarray,
    ring_of_point: np.ndarray,
    patch_of_point: np.ndarray,
    group_of_patch: np.ndarray,
) -> np.ndarray:
    ring_starts = run_starts(ring_of_point)
    ring_stops = np.append(ring_starts[1:], len(points))
    ring_count = len(ring_starts)

    # A ring ends with its first point again, which moves each later ring on by one.
    closed = np.insert(points, ring_stops, points[ring_starts], axis=0)
    ring_offsets = np.append(ring_starts + np.arange(ring_count), len(closed))
    patch_offsets = np.append(run_starts(patch_of_point[ring_starts]), ring_count)
    group_offsets = np.append(run_starts(group_of_patch), len(group_of_patch))
    offsets = (ring_offsets, patch_offsets, group_offsets)
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, closed, offsets)


def _clipped_at_180(shapes: np.ndarray) -> np.ndarray:
    farthest_degrees = np.abs(shapely.bounds(shapes)).max(axis=1)
    for index in np.flatnonzero(farthest_degrees > 180):
        clipped = shapely.make_valid(shapes[index]) & shapely.box(-180, -90, 180, 90)
        parts = shapely.get_parts(clipped)
        polygons = parts[shapely.area(parts) > 0]
        shapes[index] = shapely.MultiPolygon(polygons.tolist())
    return shapes
