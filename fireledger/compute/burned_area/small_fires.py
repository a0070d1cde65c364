"""Telling the detections of mapped scars from those of the fires that the maps missed."""

import numpy as np
import scipy

from fireledger.compute.burned_area import evidence
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import between, groups


def near_scars(
    detections: np.ndarray, cell: np.ndarray, day: np.ndarray, within_days: int
) -> np.ndarray:
    """Which detections have a scar of about their time in or beside their pixel."""
    near = np.zeros(len(detections), bool)
    reach_km = np.maximum(
        parameter("small_fire_clearance_km"), np.hypot(*evidence.pixel_sizes_km(detections)) / 2
    )
    for _, burns in groups(day.astype("M8[M]").view(np.int64)):
        period = day[burns].min() - within_days, day[burns].max() + within_days
        if (todo := np.flatnonzero(~near & between(detections["day"], *period))).size:
            tree = scipy.spatial.KDTree(
                grid.unit_vectors(*grid.centre(cell[burns])),
                balanced_tree=False,
                compact_nodes=False,
            )
            points = grid.unit_vectors(detections["lon"][todo], detections["lat"][todo])
            distance, nearest = tree.query(points, distance_upper_bound=grid.chord(reach_km.max()))
            apart_days = (
                day[burns][nearest.clip(max=len(burns) - 1)] - detections["day"][todo]
            ).view(np.int64)
            near[todo] = (distance * grid.RADIUS_M / 1000 <= reach_km[todo]) & (
                np.abs(apart_days) <= within_days
            )
    return near
