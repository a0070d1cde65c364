"""The ground that the detections of one fire enclose, which burned between overpasses.

Gaps are the triangles of the Delaunay mesh, measured by their empty circles. So whether one is
filled depends on nothing beyond the widest gap, and tiles agree along their edges.
"""

import numpy as np
import scipy

from fireledger.compute.burned_area.evidence import DETECTIONS, SIGHTING, no_sightings
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records


def enclosed(detections: np.ndarray, widest_km: float, tile: int) -> tuple[np.ndarray, np.ndarray]:
    """SIGHTING records, of weight 0, of a tile's enclosed cells; and the km across each one's gap.

    A gap burns when its last corner is detected.
    """
    try:
        mesh = scipy.spatial.Delaunay(_on_plane(detections["lon"], detections["lat"], tile))
    except (scipy.spatial.QhullError, ValueError):  # fewer than three, or all in a line
        return no_sightings(), np.empty(0)
    corners = detections.take(mesh.simplices)  # shape (triangles, 3)
    width_km = _circle_diameters_km(corners)
    span_days = corners["day"].max(axis=1) - corners["day"].min(axis=1)
    is_filled = (width_km <= widest_km) & (span_days <= int(parameter("scar_gap_days")))

    cells = grid.cells_around(corners["lon"][is_filled], corners["lat"][is_filled])
    cells = cells[(grid.tile_of(cells) == tile) & (grid.onto_earth(cells) == cells)]
    lon, lat = grid.centre(cells)
    triangle = mesh.find_simplex(_on_plane(lon, lat, tile))
    is_inside = (triangle >= 0) & is_filled[triangle]
    triangle = triangle[is_inside]

    last_corner = corners[triangle, corners["day"][triangle].argmax(axis=1)]
    sightings = records(
        SIGHTING,
        cell=cells[is_inside],
        day=last_corner["day"],
        file_id=last_corner["file_id"],
        parts=grid.WHOLE_CELL,
        source=DETECTIONS,
    )
    return sightings, width_km[triangle]


def _on_plane(lon: np.ndarray, lat: np.ndarray, tile: int) -> np.ndarray:
    """The stereographic projection about a tile's middle, on which circles stay circles."""
    middle_index = grid.TILE_CELLS**2 // 2 + grid.TILE_CELLS // 2
    middle_cell = grid.cell_in_tile(tile, np.array([middle_index]))
    up = grid.unit_vectors(*grid.centre(middle_cell))[0]
    east = np.cross([0, 0, 1], up)
    east /= np.linalg.norm(east)
    north = np.cross(up, east)
    points = grid.unit_vectors(lon, lat)
    return points @ np.column_stack([east, north]) / (1 + points @ up)[:, None]


def _circle_diameters_km(corners: np.ndarray) -> np.ndarray:
    """The circle through three points is abc / (2 × the triangle's area) across."""
    a, b, c = (_position_km(corners[:, n]) for n in range(3))
    sides_km = np.linalg.norm([b - a, c - b, a - c], axis=2)
    twice_area_km2 = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    return sides_km.prod(axis=0) / np.maximum(twice_area_km2, 1e-12)


def _position_km(detections: np.ndarray) -> np.ndarray:
    return grid.unit_vectors(detections["lon"], detections["lat"]) * grid.RADIUS_M / 1000
