"""One tile in one year, and the inputs that its burned area may read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from fireledger.compute.burned_area import static_sources, terrain, working_satellites
from fireledger.compute.burned_area.evidence import MappedScars, ObservedCells
from fireledger.compute.burned_area.perimeters import PerimeterFires
from fireledger.compute.burned_area.working_satellites import ACTIVITY, Working
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings
from fireledger.settings.recipe import context_days, satellite_days, season_days
from fireledger.support.arrays import between
from fireledger.support.dates import ONE_DAY

Period = tuple[date, date]  # both days are included
ACTIVITY_AND_POWER = np.dtype([*ACTIVITY.descr, ("has_power", "?")])


class FireFiles(Protocol):
    """The loaded files. `pipeline/read_fires.py` reads them from the database."""

    def detections(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """DETECTION records in and near a tile."""

    def activity(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """ACTIVITY_AND_POWER records of a tile and its neighbours."""

    def burn_maps(
        self, tile: int, first_day: date, last_day: date, product: str | None
    ) -> MappedScars:
        """Return the burns and the observed cells in a tile's burn maps."""

    def burns_beside(
        self, tile: int, first_day: date, last_day: date
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells and days of the mapped burns that lie near a tile, on its neighbours."""

    def perimeters(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """PERIMETER records, sorted by id, of the fires near a tile that begin in a period."""

    def has_scenes(self, tile: int, first_day: date, last_day: date) -> bool:
        """Whether any reflectance of a period is loaded for a tile."""

    def dark_cells(
        self, tile: int, days: np.ndarray
    ) -> Iterator[tuple[int, np.datetime64, np.ndarray, np.ndarray]]:
        """Each scene's file, day, dark cells and four bands."""

    def seen_green(self, tile: int, first_day: date, last_day: date) -> Iterator[ObservedCells]:
        """Where each scene saw green ground."""

    def seen_by_month(self, tile: int, first_day: date, last_day: date) -> list[ObservedCells]:
        """Where any scene of each month saw the ground."""

    def cover_maps(self, tile: int) -> Sequence[GroundMap]:
        """The loaded maps of land cover and species."""


@dataclass(frozen=True)
class TileYear:
    """The argument that every method of mapping burned area receives."""

    files: FireFiles
    tile: int
    year: int
    settings: AreaSettings

    def period(self, with_scenes: bool = False) -> Period:
        """The year, with the days around it that can change its burned area."""
        return self._with_context(*context_days(self.settings, with_scenes))

    @property
    def has_scenes(self) -> bool:
        """Whether reflectance is a source, and scenes that can affect the year are loaded."""
        is_source = "reflectance" in self.settings.sources
        return is_source and self.files.has_scenes(self.tile, *self.period(with_scenes=True))

    @cached_property
    def screened(self) -> tuple[np.ndarray, np.ndarray]:
        """The DETECTION records of `period`, and for each an index of `static_sources.REASONS`."""
        return self._screen(self.period())

    @cached_property
    def fires(self) -> np.ndarray:
        """The DETECTION records of `period`, in and near the tile, that are vegetation fires."""
        detections, reason = self.screened
        return detections.compress(reason == static_sources.FIRE)

    @cached_property
    def fires_in_play(self) -> np.ndarray:
        """The `fires` that can affect this year's burned area.

        An earlier year's detections matter only by blocking a reburn early in this year. So they
        are dropped unless they lie within 15 km of a detection in this year's first season.
        """
        fires = self.fires
        new_year = np.datetime64(date(self.year, 1, 1))
        is_old = fires["day"] < new_year - self.settings.same_burn_days * ONE_DAY
        if not is_old.any():
            return fires
        mesh_days = 2 * int(parameter("scar_gap_days"))  # fires this far apart in time share a mesh
        season_end = new_year + (season_days(self.settings) + mesh_days) * ONE_DAY
        points = grid.unit_vectors(fires["lon"], fires["lat"])
        early = scipy.spatial.KDTree(points[between(fires["day"], new_year, season_end)])
        distance, _ = early.query(points[is_old], distance_upper_bound=grid.chord(grid.REACH_KM))
        matters = ~is_old
        matters[is_old] = np.isfinite(distance)
        return fires.compress(matters)

    def burn_maps(self, product: str | None) -> MappedScars:
        """What the burn maps of one product, or with None of all, hold in and around the year."""
        return self.files.burn_maps(self.tile, *self.period(self.has_scenes), product)

    def fires_in(self, period: Period) -> np.ndarray:
        """Like `fires`, but for another period."""
        detections, reason = self._screen(period)
        return detections.compress(reason == static_sources.FIRE)

    @cached_property
    def perimeters(self) -> PerimeterFires:
        """The perimeters that can matter in the year."""
        found = self.files.perimeters(self.tile, *self.period(self.has_scenes))
        return PerimeterFires(found, self.settings.same_burn_days)

    @cached_property
    def working(self) -> Working:
        """Which satellites were working around the tile's detections. The tile must have some."""
        return self._judge(self._activity)

    @cached_property
    def working_with_power(self) -> Working:
        """Like `working`, but judged only from the detections that have a radiative power."""
        has_power = self._activity["has_power"]
        if has_power.all():
            return self.working
        return self._judge(self._activity.compress(has_power))

    def terrain(self, cell: np.ndarray) -> np.ndarray:
        """FOREST, STEPPE or CROPLAND for each of some cells."""
        return terrain.of_cells(self.files.cover_maps(self.tile), self.year, cell)

    @cached_property
    def _activity(self) -> np.ndarray:
        period = self._with_context(*satellite_days(self.settings))
        return self.files.activity(self.tile, *period)

    def _judge(self, activity: np.ndarray) -> Working:
        detections, _ = self.screened
        return working_satellites.judge(activity, detections["lon"], detections["lat"])

    def _can_smoulder(self, cell: np.ndarray) -> np.ndarray:
        return terrain.can_smoulder(self.files.cover_maps(self.tile), self.year, cell)

    def _screen(self, period: Period) -> tuple[np.ndarray, np.ndarray]:
        detections = self.files.detections(self.tile, *period)
        if self.settings.screen_static:
            return detections, static_sources.reasons(detections, self._can_smoulder)
        reason = np.where(detections["is_fire"], static_sources.FIRE, static_sources.FLAGGED)
        return detections, reason

    def _with_context(self, days_before: int, days_after: int) -> Period:
        first_day = date(self.year, 1, 1) - timedelta(days_before)
        last_day = date(self.year, 12, 31) + timedelta(days_after)
        return first_day, last_day
