"""Date the cells of a fire perimeter by the detections inside it.

Those detections add no area, since the perimeter says what burned. Each cell takes the day of the
first detection at the nearest detected spot.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from fireledger.compute.burned_area import pixels
from fireledger.compute.burned_area.evidence import order_key
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.support.dates import NO_DAY

# `shape` is in degrees. `last_day` is NaT where no file gives one.
PERIMETER = np.dtype([("id", "i8"), ("shape", "O"), ("first_day", "M8[D]"), ("last_day", "M8[D]")])
_NEAREST_TRIED = 8


@dataclass(frozen=True)
class PerimeterFires:
    """The perimeters in reach of a tile, as PERIMETER records in order of id."""

    outlines: np.ndarray
    same_burn_days: int

    @cached_property
    def _windows(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last day on which a detection inside each perimeter belongs to its fire."""
        first_day = self.outlines["first_day"]
        last_day = self.outlines["last_day"]
        margin = np.timedelta64(self.same_burn_days, "D")
        usual_end = first_day + np.timedelta64(int(_number("open_end_days")), "D")
        ends = np.where(np.isnat(last_day), usual_end, last_day + margin)
        return first_day - margin, ends

    def holds(self, fires: np.ndarray) -> np.ndarray:
        """Whether each DETECTION record belongs to one of these fires."""
        fire, _ = self._pairs(fires)
        return np.bincount(fire, minlength=len(fires)) > 0

    def _pairs(self, fires: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return index pairs of a detection and a perimeter that its pixel may touch in time."""
        if not len(self.outlines):
            return np.zeros(0, int), np.zeros(0, int)
        # Mercator's map keeps shapes, so a distance on it is the same in every direction.
        shapes = shapely.transform(self.outlines["shape"], _mercator, interleaved=False)
        tree = shapely.STRtree(shapes)
        points = shapely.points(*_mercator(fires["lon"], fires["lat"]))
        half_diagonal_km = np.hypot(*pixels.sizes_km(fires)) / 2
        reach = half_diagonal_km / (grid.RADIUS_M / 1000) / np.cos(np.radians(fires["lat"]))
        fire, perimeter = tree.query(points, "dwithin", reach)
        starts, ends = self._windows
        day = fires["day"][fire]
        in_time = (day >= starts[perimeter]) & (day <= ends[perimeter])
        return fire[in_time], perimeter[in_time]

    def dated(self, sightings: np.ndarray, fires: np.ndarray) -> np.ndarray:
        """Date each perimeter's sightings by a burn map, or else by detections."""
        own = np.flatnonzero(sightings["perimeter"])
        if not len(own):
            return sightings
        cell = sightings["cell"][own]
        perimeter = self.outlines["id"].searchsorted(sightings["perimeter"][own])
        starts, ends = self._dating_windows()

        by_detections = self._by_detections(cell, perimeter, fires)
        mapped = sightings.compress(sightings["perimeter"] == 0)
        by_maps = _first_burn(mapped, cell, starts[perimeter], ends[perimeter])
        day = np.where(np.isnat(by_maps), by_detections, by_maps)
        sightings = sightings.copy()
        sightings["day"][own] = np.where(np.isnat(day), sightings["day"][own], day)
        return sightings

    def _dating_windows(self) -> tuple[np.ndarray, np.ndarray]:
        """Like `_windows`, but cut to the days that both the fire's year and the next year read.

        Otherwise the two years could give one cell different dates.
        """
        starts, ends = self._windows
        year = self.outlines["first_day"].astype("M8[Y]")
        next_new_year = (year + np.timedelta64(1, "Y")).astype("M8[D]")
        last_read = next_new_year + np.timedelta64(self.same_burn_days - 1, "D")
        return np.maximum(starts, year.astype("M8[D]")), np.minimum(ends, last_read)

    def _by_detections(
        self, cell: np.ndarray, perimeter: np.ndarray, fires: np.ndarray
    ) -> np.ndarray:
        """Return each cell's day of burning, or NaT if its perimeter has no detection in reach."""
        fire, their_perimeter = self._pairs(fires)
        starts, ends = self._dating_windows()
        day = fires["day"][fire]
        in_time = (day >= starts[their_perimeter]) & (day <= ends[their_perimeter])
        fires = fires.take(fire[in_time])
        # A fourth axis keeps the perimeters far apart.
        seen = grid.unit_vectors(fires["lon"], fires["lat"])
        tree = scipy.spatial.KDTree(np.column_stack([seen, their_perimeter[in_time]]))
        points = np.column_stack([grid.unit_vectors(*grid.centre(cell)), perimeter])
        reach = grid.chord(grid.REACH_KM)
        distance, nearest = tree.query(points, _NEAREST_TRIED, distance_upper_bound=reach)

        days = np.append(fires["day"], NO_DAY)[nearest]  # the last stands for none
        same_place = grid.chord(_number("same_place_km"))
        is_same_place = distance <= np.maximum(distance[:, :1], same_place)
        return np.fmin.reduce(np.where(is_same_place, days, NO_DAY), axis=1)


def _first_burn(
    mapped: np.ndarray, cell: np.ndarray, first_day: np.ndarray, last_day: np.ndarray
) -> np.ndarray:
    """The first day in its period on which a map has each cell burn; NaT if there is none."""
    keys = order_key(mapped["cell"], mapped["day"])
    order = np.argsort(keys)
    start = keys[order].searchsorted(order_key(cell, first_day))
    stop = keys[order].searchsorted(order_key(cell, last_day), side="right")
    days = np.append(mapped["day"][order], NO_DAY)
    return days[np.where(stop > start, start, -1)]


def _mercator(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.radians(lon), np.arcsinh(np.tan(np.radians(lat)))


def _number(name: str) -> float:
    return facts.number("perimeters", name)
