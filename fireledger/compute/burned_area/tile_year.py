"""One tile in one year, and the inputs that its burned area may read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Protocol

import numpy as np

from fireledger.compute.burned_area import static_sources
from fireledger.compute.burned_area.evidence import MappedScars, ObservedCells
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.settings.inventory import AreaSettings
from fireledger.settings.recipe import context_days

Period = tuple[date, date]  # both days are included


class FireFiles(Protocol):
    """The loaded files. `pipeline/read_fires.py` reads them from the database."""

    def detections(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """DETECTION records in and near a tile."""

    def burn_maps(
        self, tile: int, first_day: date, last_day: date, product: str | None
    ) -> MappedScars:
        """What a tile's burn maps hold."""

    def mapped_burns(
        self, tiles: list[int], first_day: date, last_day: date
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells and days of mapped burns on neighbouring tiles."""

    def has_scenes(self, tile: int) -> bool:
        """Whether any reflectance is loaded for a tile."""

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
    """What every method of burned area is given."""

    files: FireFiles
    tile: int
    year: int
    settings: AreaSettings

    def period(self, with_scenes: bool = False) -> Period:
        """The year, with the days around it that can change its burned area."""
        days_before, days_after = context_days(self.settings, with_scenes)
        first_day = date(self.year, 1, 1) - timedelta(days_before)
        last_day = date(self.year, 12, 31) + timedelta(days_after)
        return first_day, last_day

    def fires(self, period: Period) -> np.ndarray:
        """The DETECTION records in and near the tile that are taken for vegetation fires."""
        detections = self.files.detections(self.tile, *period)
        is_fire = detections["is_fire"]
        if self.settings.screen_static:
            is_fire = is_fire & ~static_sources.persistent(detections)
        return detections.compress(is_fire)
