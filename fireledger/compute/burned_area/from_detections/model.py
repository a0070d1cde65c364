"""The area model of `standard`, whose numbers `scripts/fit_area_model.py` fits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fireledger.compute.burned_area import gaps, pixels, small_fires
from fireledger.compute.burned_area.evidence import MappedScars, order_key, pairs_in_a_cell
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.land import cover
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.reference.facts import parameter

OTHER, STEPPE, CROPLAND = range(3)
_TERRAIN_OF_COVER = {"grassland": STEPPE, "cropland": CROPLAND}
Terrain = Callable[[np.ndarray], np.ndarray]  # from cells to one of those three


@dataclass(frozen=True)
class Model:
    """The numbers of `data/area_model.csv`, which says what each means."""

    pixel_growth: float
    gap_km: float
    steppe_gap_km: float
    once: float = 1
    cropland_once: float = 1
    again: float = 1
    steppe_again: float = 1

    @classmethod
    def fitted(cls) -> "Model":
        """The model as it is shipped."""
        return cls(**{row["name"]: float(row["value"]) for row in facts.table("area_model")})


def burned_area(place: TileYear, scars: MappedScars) -> np.ndarray:
    """BURNED records of the scars, of a share of each footprint, and of the gaps they enclose."""
    model = Model.fitted()
    fires = small_fires.unmapped_fires(place, scars)
    terrain_of = partial(terrain, place.files.cover_maps(place.tile), place.year)
    found, terms = outline(fires, place.tile, terrain_of, model)
    is_gap = found["weight"] == 0
    found["weight"] = [model.once, model.cropland_once, model.again, model.steppe_again] @ terms
    footprints = found.compress(~is_gap)
    return small_fires.with_scars(scars, footprints, found.compress(is_gap), place.settings)


def terrain(maps: Sequence[GroundMap], year: int, cell: np.ndarray) -> np.ndarray:
    """STEPPE, where fire runs far between overpasses; CROPLAND, where fields burn; or OTHER."""
    lon, lat = grid.centre(cell)
    labels = cover.classify(maps, year, lon, lat)
    kind = labels.map(lambda label: _TERRAIN_OF_COVER.get(label["cover"], OTHER), int)
    is_tundra = (kind == STEPPE) & (np.abs(lat) > parameter("steppe_north_of_limit"))
    return np.where(is_tundra, OTHER, kind)


def outline(
    detections: np.ndarray, tile: int, terrain_of: Terrain, model: Model
) -> tuple[np.ndarray, np.ndarray]:
    """Footprints (weight 1) and gaps (weight 0), and how much of each falls under each share.

    The second array has shape (4, sightings): once, cropland_once, again and steppe_again.
    """
    # Elsewhere the model is fitted to detections without sizes, so there it must not see them.
    is_other = terrain_of(grid.cell_at(detections["lon"], detections["lat"])) == OTHER
    growth = np.where(is_other, 0, model.pixel_growth)
    footprints = pixels.footprints(_resized(detections, growth), tile)

    enclosed, width_km = gaps.enclosed(detections, max(model.gap_km, model.steppe_gap_km), tile)
    is_steppe = terrain_of(enclosed["cell"]) == STEPPE
    widest_km = np.where(is_steppe, model.steppe_gap_km, model.gap_km)
    found = np.concatenate([footprints, enclosed.compress(width_km <= widest_km)])

    parts_seen_once = np.bitwise_count(found["parts"] & ~_parts_seen_again(found))
    once = found["weight"] * parts_seen_once / np.bitwise_count(found["parts"])
    again = 1 - once
    kind = terrain_of(found["cell"])
    terms = [
        once * (kind != CROPLAND),
        once * (kind == CROPLAND),
        again * (kind != STEPPE),
        again * (kind == STEPPE),
    ]
    return found, np.array(terms)


def _resized(detections: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """A pixel at the scan's edge is ten times the size of one at nadir. The fire in it is not."""
    scan_km, track_km = pixels.sizes_km(detections)
    times_nominal = scan_km * track_km / pixels.nominal_km(detections) ** 2
    shrink = times_nominal ** ((growth - 1) / 2)
    resized = detections.copy()
    resized["scan_km"] = scan_km * shrink
    resized["track_km"] = track_km * shrink
    return resized


def _parts_seen_again(found: np.ndarray) -> np.ndarray:
    """The parts of each sighting that another sighting of the same burn has too."""
    order = np.argsort(order_key(found["cell"], found["day"]), kind="stable")
    cell = found["cell"][order]
    day = found["day"][order]
    parts = found["parts"][order]
    again = np.zeros(len(found), np.uint64)
    for earlier, later, _ in pairs_in_a_cell(cell, day, parameter("same_burn_days")):
        again[order[earlier]] |= parts[later]
        again[order[later]] |= parts[earlier]
    return again
