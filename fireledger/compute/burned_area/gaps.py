"""The ground enclosed by the detections of one fire, which burned between overpasses.

Gaps are the triangles of a Delaunay mesh, and a gap's width is the diameter of its circumcircle.
Whether a gap is filled thus depends on nothing beyond the widest gap, so neighbouring tiles agree
along their edges.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pythoncdt

from fireledger.compute.land.labels import row_codes
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import hashes, joined, records

# A cell in a gap. It is dated by the last of the gap's three corners to be detected, which
# `last_corner` gives as an index of the detections.
GAP = np.dtype([("cell", "i8"), ("width_km", "f4"), ("last_corner", "i8")])
_TRIANGLES_AT_A_TIME = 2_000  # bounds the memory used
_NUDGE = 5e-9  # on the plane, whose unit is the Earth's diameter
# Far outside any tile. Within this frame the mesh is exact, even at the rim of the fires.
_FRAME = np.array([[-2.0, -2.0], [2.0, -2.0], [2.0, 2.0], [-2.0, 2.0]])
_SMALL_CELLS = 3  # sides this short are straight on the grid, to well within `_BEND_CELLS`
_BEND_CELLS = 0.02


def enclosed(detections: np.ndarray, widest_km: float, tile: int) -> np.ndarray:
    """Return GAP records of a tile's cells that lie between detections close in time."""
    plane = _plane_of(tile)
    points = grid.unit_vectors(detections["lon"], detections["lat"])
    flat_points = _on_plane(points, plane)
    day = detections["day"].view(np.int64)

    on_grid = np.array(grid.position(detections["lon"], detections["lat"]))
    meshes = [np.empty((0, 3), np.int32)]
    for mesh in _meshes(flat_points + _nudges(detections), day):
        meshes.append(mesh[~_falls_between_centres(on_grid, mesh)].astype(np.int32))
    corners = _distinct_triangles(np.concatenate(meshes))
    position_km = points * grid.RADIUS_M / 1000

    found = []
    for batch in np.array_split(corners, len(corners) // _TRIANGLES_AT_A_TIME + 1):
        in_order = np.sort(batch)[:, ::-1]  # the mesh begins a triangle at any corner
        width_km = _circle_diameters_km(position_km, in_order)
        last_corner = in_order[np.arange(len(batch)), day[in_order].argmax(axis=1)]
        filled = np.flatnonzero(width_km <= widest_km)
        own = batch[filled]
        cells, triangle = grid.cells_around_each(detections["lon"][own], detections["lat"][own])
        centres = _on_plane(grid.centre_vectors(cells), plane)
        inside = _is_inside(centres, flat_points[own], triangle)
        gap = filled[triangle[inside]]
        found.append(
            records(GAP, cell=cells[inside], width_km=width_km[gap], last_corner=last_corner[gap])
        )
    gaps = joined(found)
    cells = gaps["cell"]
    return gaps.compress((grid.tile_of(cells) == tile) & (grid.onto_earth(cells) == cells))


def _nudges(detections: np.ndarray) -> np.ndarray:
    """Return an offset of a few centimetres for each detection, which depends on it alone.

    Rounded coordinates put several points on one spot or one circle, where the Delaunay mesh is not
    unique. Without the offsets, the choice of mesh would depend on fires far away.
    """
    digest = hashes(detections, "lon", "lat", "day", "hour", "platform")
    return digest.view(np.int32).reshape(-1, 2) / 2**31 * _NUDGE


def _meshes(flat_points: np.ndarray, day: np.ndarray) -> Iterator[np.ndarray]:
    """The triangles whose corners are close in time, as indices of shape (triangles, 3).

    The mesh is drawn anew for each stretch of days, or other seasons' fires would cut it up.
    Stretches overlap by half, so many triangles are found twice.
    """
    gap_days = int(parameter("scar_gap_days"))
    stretch = _stretches(day, gap_days)
    is_repeat = pd.Index(flat_points @ [1, 1j]).duplicated()  # a mesh takes a point only once
    for first in np.union1d(stretch - 1, stretch):  # fixed dates, whatever burns elsewhere
        chosen = np.flatnonzero(((stretch == first) | (stretch == first + 1)) & ~is_repeat)
        corners = chosen[_delaunay(flat_points[chosen])]
        corner_days = day[corners.T.copy()]
        yield corners[corner_days.max(axis=0) - corner_days.min(axis=0) <= gap_days]


def _delaunay(points: np.ndarray) -> np.ndarray:
    """Each triangle's corners, anticlockwise. CDT takes an eighth of the time of scipy's Qhull."""
    mesh = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    mesh.insert_vertices(np.concatenate([points, _FRAME]))  # type: ignore[call-overload]
    mesh.erase_super_triangle()
    corners = mesh.triangles_array()["vertices"].T.astype(int, order="C")
    return corners.T[corners.max(axis=0) < len(points)]


def _falls_between_centres(on_grid: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Whether each triangle is small and lies between two rows or two columns of cell centres.

    Such a triangle fills no cell, and most in a dense fire are like that. `on_grid` has the column
    and the row of each detection.
    """
    from_centre = on_grid[:, corners.T.copy()] - 0.5  # shape (2, 3, triangles)
    least = from_centre.min(axis=1) - _BEND_CELLS
    most = from_centre.max(axis=1) + _BEND_CELLS
    is_small = (most - least < _SMALL_CELLS).all(axis=0)
    return is_small & (np.floor(least) == np.floor(most)).any(axis=0)


def _distinct_triangles(corners: np.ndarray) -> np.ndarray:
    _, first_found = np.unique(row_codes(*np.sort(corners).T), return_index=True)
    return corners[first_found]


def _stretches(day: np.ndarray, length_days: int) -> np.ndarray:
    """The number of each day's stretch. Stretches begin on the same dates in every year.

    They count from 1 March, so that the last one takes the spare days and any leap day.
    """
    date = day.view("M8[D]")
    months_since_march = date.astype("M8[M]").view(np.int64) - 2
    year = months_since_march // 12
    first_of_march = (year * 12 + 2).view("M8[M]").astype("M8[D]")
    in_a_year = 365 // length_days
    in_its_year = (date - first_of_march).view(np.int64) // length_days
    return year * in_a_year + in_its_year.clip(max=in_a_year - 1)


def _is_inside(points: np.ndarray, corners: np.ndarray, triangle: np.ndarray) -> np.ndarray:
    """Whether each point lies left of every side of its triangle, whose corners run anticlockwise.

    The mesh's own search is slower, since it does not know which triangle to try.
    """
    x, y = corners.T.take(triangle, axis=2) - points.T[:, None]  # each of shape (3, points)
    sides = (0, 1), (1, 2), (2, 0)
    return np.logical_and.reduce([x[start] * y[end] >= y[start] * x[end] for start, end in sides])


def _plane_of(tile: int) -> np.ndarray:
    """East, north and up at a tile's middle, as the columns of a matrix."""
    middle_index = grid.TILE_CELLS**2 // 2 + grid.TILE_CELLS // 2
    middle_cell = grid.cell_in_tile(tile, np.array([middle_index]))
    up = grid.centre_vectors(middle_cell)[0]
    east = np.cross([0, 0, 1], up)
    east /= np.linalg.norm(east)
    return np.column_stack([east, np.cross(up, east), up])


def _on_plane(points: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """The stereographic projection of unit vectors, on which circles stay circles."""
    return points @ plane[:, :2] / (1 + points @ plane[:, 2])[:, None]


def _circle_diameters_km(position_km: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The circle through three points is abc / (2 × the triangle's area) across."""
    a, b, c = position_km[corners.T]
    sides_km = np.linalg.norm([b - a, c - b, a - c], axis=2)
    twice_area_km2 = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    return sides_km.prod(axis=0) / np.maximum(twice_area_km2, 1e-12)
