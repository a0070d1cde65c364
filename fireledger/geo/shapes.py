"""Polygons on the globe: made valid, split at 180°, and laid on the grid."""

from functools import reduce

import numpy as np
import shapely
from shapely.affinity import translate

from fireledger.geo import grid
from fireledger.support.arrays import distinct, expand_ranges

WORLD = shapely.box(-180, -90, 180, 90)

_WIDEST_EDGE_DEGREES = 300  # a wider one is taken to go the short way round
_LONGEST_EDGE_DEGREES = 0.005  # a straight edge in degrees is a curve on the grid
_EDGE_STEP_CELLS = 0.125
_ROUNDING_DEGREES = 1e-6


def multipolygon(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """The ground in a shape in degrees, valid and within ±180°. `in_degrees` does this in SQL."""
    return _united([_ground(polygon) for polygon in _polygons(shape)])


def split_at_180(shape: shapely.Geometry) -> shapely.Geometry:
    """A valid shape whose longitudes may run on past ±180°, with those parts brought back."""
    if shape.is_empty or WORLD.covers(shape):
        return shape
    copies = [translate(shape, turn * 360) for turn in range(-2, 3)]
    return _united(shapely.intersection(copies, WORLD))


def _polygons(shapes: shapely.Geometry) -> np.ndarray:
    """The polygons in some shapes, or in collections of them, without any points and lines."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]


def _united(shapes: list[shapely.Geometry]) -> shapely.MultiPolygon:
    return shapely.MultiPolygon(_polygons(shapely.union_all(shapes)).tolist())


def _ground(polygon: shapely.Geometry) -> shapely.Geometry:
    """What lies inside a polygon's shell and outside its holes."""
    rings = shapely.get_rings(polygon)
    is_wide = np.ptp(shapely.get_coordinates(polygon)[:, 0]) > _WIDEST_EDGE_DEGREES
    is_shell_first = shapely.area(shapely.polygons(rings)).argmax() == 0
    if is_shell_first and not is_wide and (len(rings) < 3 or polygon.is_valid):
        return split_at_180(shapely.make_valid(polygon, method="structure"))
    insides = np.array([_inside(ring) for ring in rings])
    shell, others = insides[0], insides[1:]
    outer, inner = shapely.STRtree(others).query(others, "contains_properly")
    # Some services list the rings in any order, and an island after the hole that it lies in.
    if shell.area < shapely.area(insides).max() or np.any(outer != inner):
        return reduce(shapely.symmetric_difference, insides)
    shapely.prepare(shell)
    is_hole = shapely.intersects(shell, others)
    return shapely.union_all([shell - shapely.union_all(others[is_hole]), *others[~is_hole]])


def _inside(ring: shapely.Geometry) -> shapely.Geometry:
    """What a ring encloses. One that goes right round the globe encloses the nearer pole."""
    points = shapely.get_coordinates(ring)
    points = points[:-1][np.diff(points, axis=0).any(axis=1)]  # each corner once
    if len(points) < 3:
        return shapely.Polygon()
    pole = np.copysign(90, points[:, 1].mean())
    if _turns(points).any():
        # From the corner nearest to the pole, the way there cannot cut the ring.
        points = np.roll(points, -np.argmax(points[:, 1] * pole), axis=0)
    turns = np.append(0, np.cumsum(_turns(points)))
    lon, lat = np.vstack([points, points[0]]).T
    lon = lon + 360 * turns
    if turns[-1]:
        lon = np.append(lon, [lon[-1], lon[0]])
        lat = np.append(lat, [pole, pole])
    drawn = shapely.polygons(np.column_stack([lon, lat]))
    return split_at_180(shapely.make_valid(drawn, method="structure", keep_collapsed=False))


def _turns(corners: np.ndarray) -> np.ndarray:
    """For each edge of a ring: 1 if it crosses 180° eastwards, -1 if westwards, else 0.

    Longitudes from 0 to 360 jump at Greenwich instead, and are handled in the same way.
    """
    east, north = (np.roll(corners, -1, axis=0) - corners).T
    turns = np.where(_is_edge_of_belt(east, north), 0, -np.round(east / 360))
    crosses = np.any(np.abs(east[turns != 0]) > _WIDEST_EDGE_DEGREES)
    return turns * crosses


def _is_edge_of_belt(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Which edges are meant to go the long way, as in a box from -180° to 180°.

    Such an edge joins two sides that run north and south. Read the short way, they would have
    nothing between them, or only a sliver hundreds of kilometres long.
    """
    is_meridian = np.abs(east) < _ROUNDING_DEGREES
    before, after = (np.roll(north * is_meridian, shift) for shift in (1, -1))
    side = np.minimum(np.abs(before), np.abs(after))
    gap = np.abs(360 - np.abs(east))
    return (before * after < 0) & ((gap < _ROUNDING_DEGREES) | (side > 5 + 10 * gap))


def on_grid(shapes: np.ndarray) -> np.ndarray:
    """Shapes in degrees as shapes in columns and rows. That projection keeps area."""
    curved = shapely.segmentize(shapes, _LONGEST_EDGE_DEGREES)
    return shapely.transform(curved, grid.position, interleaved=False)


def cells_under(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of a polygon that is `on_grid` and a cell under it, sorted; and which are on its edge.

    Time and memory follow the polygons' outlines and areas, however large the boxes round them.
    """
    outlines = shapely.segmentize(shapely.boundary(polygons), _EDGE_STEP_CELLS)
    points, polygon = shapely.get_coordinates(outlines, return_index=True)
    edge = distinct(polygon << 32 | _cell_of(points))

    # The cells between two of the edge in one row are all inside, or all outside.
    polygon, cell = np.divmod(edge, 2**32)
    row, column = grid.row_and_column(cell)
    has_gap = (np.diff(polygon) == 0) & (np.diff(row) == 0) & (np.diff(column) > 1)
    left = np.flatnonzero(has_gap)
    shapely.prepare(polygons)
    left = left[shapely.contains_xy(polygons[polygon[left]], column[left] + 1.5, row[left] + 0.5)]
    within, _ = expand_ranges(edge[left] + 1, edge[left + 1])

    pairs = np.concatenate([edge, within])
    order = np.argsort(pairs)
    polygon, cell = np.divmod(pairs[order], 2**32)
    return polygon, cell, order < len(edge)


def _cell_of(points: np.ndarray) -> np.ndarray:
    column, row = np.minimum(points.astype(np.int64), [grid.COLUMNS - 1, grid.ROWS - 1]).T
    return row * grid.COLUMNS + column
