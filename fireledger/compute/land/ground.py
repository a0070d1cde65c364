"""The place, land cover and plants of burned cells, which are the same for every inventory."""

from dataclasses import dataclass

import numpy as np

from fireledger.compute.land.cover import Cover
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.places import Place
from fireledger.compute.land.species import Plant


@dataclass(frozen=True)
class Land:
    """All that is known of a burned cell. `Place` and `Cover` explain their fields."""

    area_source: str  # the kind of observation that showed it burned
    country: str
    province: str | None
    region: str
    zone: str | None
    cover: str
    cover_class: str
    forest_type: str | None
    cover_level: str
    cover_source: str
    plant: Plant | None

    @classmethod
    def of(cls, area_source: str, place: Place, cover: Cover, plant: Plant | None) -> "Land":
        """One record from the answers of `locate`, `classify` and `dominant_plants`."""
        return cls(area_source=area_source, plant=plant, **place, **cover)


@dataclass(frozen=True)
class Ground:
    """The burned cell-days of one tile and year. Each array has shape (cells,)."""

    tile: int
    year: int
    burned: np.ndarray  # `evidence.BURNED` records
    lon: np.ndarray  # of cell centres, in degrees
    lat: np.ndarray
    land: Labels[Land]
