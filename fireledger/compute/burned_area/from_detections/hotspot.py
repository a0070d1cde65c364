"""The detection-counting estimate of Stohl et al. 2007, which Paris et al. 2009 fed to FLEXPART."""

import numpy as np

from fireledger.compute.burned_area.evidence import BURNED, DETECTIONS, order_key
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records

_HIGH = 3


def burned_area(detections: np.ndarray, tile: int) -> np.ndarray:
    """A fixed area for each confident detection, spread evenly over the hours that follow. Repeats all count."""
    doubtful = detections["confidence"] <= parameter(
        "hotspot_confidence_above"
    )  # false where none is given
    doubtful |= (detections["confidence_class"] > 0) & (detections["confidence_class"] < _HIGH)
    cell = grid.cell_at(detections["lon"], detections["lat"])
    chosen = np.flatnonzero(~doubtful & (grid.tile_of(cell) == tile))
    hours = parameter("hotspot_hours")
    later_days = np.arange(int(hours // 24) + 2)
    share = (
        np.diff((24 * later_days - detections["hour"][chosen, None].astype(float)).clip(0, hours))
        / hours
    )
    which, later = np.nonzero(share)
    cell, day = cell[chosen[which]], detections["day"][chosen[which]] + later
    _, first, group = np.unique(order_key(cell, day), return_index=True, return_inverse=True)
    return records(
        BURNED,
        cell=cell[first],
        day=day[first],
        area_km2=np.bincount(group, share[which, later]) * parameter("hotspot_area_ha") / 100,
        file_id=detections["file_id"][chosen[which[first]]],
        source=DETECTIONS,
    )
