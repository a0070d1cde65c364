"""The count of detections of Stohl et al. 2007, which Paris et al. 2009 fed to FLEXPART."""

import numpy as np

from fireledger.compute.burned_area.evidence import BURNED, DETECTIONS, MappedScars, order_key
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records
from fireledger.support.dates import ONE_DAY

_HIGH = 3  # the confidence class; 0 means that none was given
_HA_PER_KM2 = 100


def burned_area(tile_year: TileYear, scars: MappedScars) -> np.ndarray:
    """Return BURNED records with a fixed area for each confident detection, spread over hours.

    Repeated detections of one fire all count, and mapped scars are ignored.
    """
    fires = tile_year.fires
    cell = grid.cell_at(fires["lon"], fires["lat"])
    counts = _is_confident(fires) & (grid.tile_of(cell) == tile_year.tile)
    fires = fires.compress(counts)

    share = _share_by_day(fires["hour"])
    which, days_later = np.nonzero(share)
    cell = cell[counts][which]
    day = fires["day"][which] + days_later * ONE_DAY
    _, first, group = np.unique(order_key(cell, day), return_index=True, return_inverse=True)
    detection_count = np.bincount(group, share[which, days_later])
    return records(
        BURNED,
        cell=cell[first],
        day=day[first],
        area_km2=detection_count * parameter("hotspot_area_ha") / _HA_PER_KM2,
        file_id=fires["file_id"][which[first]],
        source=DETECTIONS,
    )


def _is_confident(fires: np.ndarray) -> np.ndarray:
    """Whether each detection is confident enough. One that states no confidence is kept."""
    low_percentage = fires["confidence"] <= parameter("hotspot_confidence_above")
    low_class = (fires["confidence_class"] > 0) & (fires["confidence_class"] < _HIGH)
    return ~(low_percentage | low_class)


def _share_by_day(hour: np.ndarray) -> np.ndarray:
    """How much of each fire burns on its own day and on each later one: shape (fires, days)."""
    duration_hours = parameter("hotspot_hours")
    midnights = 24 * np.arange(int(duration_hours // 24) + 2)
    hours_burned = (midnights - hour[:, None].astype(float)).clip(0, duration_hours)
    return np.diff(hours_burned) / duration_hours
