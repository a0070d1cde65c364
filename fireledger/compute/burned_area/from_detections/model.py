"""Burned area from detections alone, for the `standard` inventory. `scripts/fit_area_model.py` fits its numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from fireledger.compute.burned_area import evidence
from fireledger.compute.land import cover
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records

OTHER, STEPPE, CROPLAND = range(3)
Terrain = Callable[[np.ndarray], np.ndarray]


def terrain(maps: Sequence[GroundMap], year: int, cell: np.ndarray) -> np.ndarray:
    """STEPPE, where fire runs far between overpasses; CROPLAND, where a field burns whole; or OTHER."""
    lon, lat = grid.centre(cell)
    kinds = cover.classify(maps, year, lon, lat).map(
        lambda at: {"grassland": STEPPE, "cropland": CROPLAND}.get(at["cover"], OTHER), int
    )
    return np.where(
        (kinds == STEPPE) & (np.abs(lat) > parameter("steppe_north_of_limit")), OTHER, kinds
    )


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
        return cls(**{row["name"]: float(row["value"]) for row in facts.table("area_model")})


def sightings(
    detections: np.ndarray, tile: int, terrain_of: Terrain, model: Model
) -> tuple[np.ndarray, np.ndarray]:
    """Footprints, and the gaps that they enclose, each weighted by the share of it that burned."""
    found, terms = outline(detections, tile, terrain_of, model)
    is_gap = found["weight"] == 0
    found["weight"] = [model.once, model.cropland_once, model.again, model.steppe_again] @ terms
    return found.compress(~is_gap), found.compress(is_gap)


def outline(
    detections: np.ndarray, tile: int, terrain_of: Terrain, model: Model
) -> tuple[np.ndarray, np.ndarray]:
    """Footprints (weight 1) and gaps (weight 0), and how much of each falls under each of the model's four shares."""
    # The model is fitted elsewhere to detections without sizes, so there it must not see them.
    growth = np.where(
        terrain_of(grid.cell_at(detections["lon"], detections["lat"])) == OTHER,
        0,
        model.pixel_growth,
    )
    footprints = evidence.footprint_sightings(_resized(detections, growth), tile)
    gaps, width_km = enclosed(detections, max(model.gap_km, model.steppe_gap_km), tile)
    gaps = gaps.compress(
        width_km <= np.where(terrain_of(gaps["cell"]) == STEPPE, model.steppe_gap_km, model.gap_km)
    )
    found = np.concatenate([footprints, gaps])
    once = (
        found["weight"]
        * np.bitwise_count(found["parts"] & ~_parts_seen_again(found))
        / np.bitwise_count(found["parts"])
    )
    kind = terrain_of(found["cell"])
    terms = (
        once * (kind != CROPLAND),
        once * (kind == CROPLAND),
        (1 - once) * (kind != STEPPE),
        (1 - once) * (kind == STEPPE),
    )
    return found, np.array(terms)


def _resized(detections: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """A pixel at the edge of the scan is ten times the size of one at nadir, and the fire in it is not."""
    scan, track = evidence.pixel_sizes_km(detections)
    shrink = (scan * track / evidence.nominal_km(detections) ** 2) ** ((growth - 1) / 2)
    resized = detections.copy()
    resized["scan_km"], resized["track_km"] = scan * shrink, track * shrink
    return resized


def _parts_seen_again(found: np.ndarray) -> np.ndarray:
    order = np.argsort(evidence.order_key(found["cell"], found["day"]), kind="stable")
    parts, again = found["parts"][order], np.zeros(len(found), np.uint64)
    for earlier, later, _ in evidence.pairs_in_a_cell(
        found["cell"][order], found["day"][order], parameter("same_burn_days")
    ):
        again[order[earlier]] |= parts[later]
        again[order[later]] |= parts[earlier]
    return again


def enclosed(detections: np.ndarray, widest_km: float, tile: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells that lie between detections of one fire, and the width of the gap that each is in.

    Gaps are the triangles of the Delaunay mesh, measured by their empty circles. So whether one is filled depends on
    nothing beyond `widest_km`, and tiles agree along their edges. It burns when its last corner is detected.
    """
    middle = grid.unit_vectors(
        *grid.centre(
            grid.cell_in_tile(tile, np.array([grid.TILE_CELLS**2 // 2 + grid.TILE_CELLS // 2]))
        )
    )[0]
    points = _stereographic(grid.unit_vectors(detections["lon"], detections["lat"]), middle)
    try:
        mesh = scipy.spatial.Delaunay(points)
    except (scipy.spatial.QhullError, ValueError):  # fewer than three, or all in a line
        return np.empty(0, evidence.SIGHTING), np.empty(0)
    days = detections["day"][mesh.simplices]
    width_km = _circle_diameters_km(detections.take(mesh.simplices))
    filled = (width_km <= widest_km) & (
        days.max(axis=1) - days.min(axis=1) <= int(parameter("scar_gap_days"))
    )
    corners = mesh.simplices[filled]
    cells = grid.cells_around(detections["lon"][corners], detections["lat"][corners])
    cells = cells[(grid.tile_of(cells) == tile) & (grid.onto_earth(cells) == cells)]
    triangle = mesh.find_simplex(_stereographic(grid.unit_vectors(*grid.centre(cells)), middle))
    inside = (triangle >= 0) & filled[triangle]
    triangle = triangle[inside]
    last = detections.take(mesh.simplices[triangle, days[triangle].argmax(axis=1)])
    found = records(
        evidence.SIGHTING,
        cell=cells[inside],
        day=last["day"],
        file_id=last["file_id"],
        parts=grid.WHOLE_CELL,
        source=evidence.DETECTIONS,
    )
    return found, width_km[triangle]


def _stereographic(vectors: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """A plane on which circles of the sphere stay circles."""
    east = np.cross([0, 0, 1], middle)
    east /= np.linalg.norm(east)
    return (
        vectors @ np.column_stack([east, np.cross(middle, east)]) / (1 + vectors @ middle)[:, None]
    )


def _circle_diameters_km(corners: np.ndarray) -> np.ndarray:
    a, b, c = (
        grid.unit_vectors(corners["lon"][:, n], corners["lat"][:, n]) * grid.RADIUS_M / 1000
        for n in range(3)
    )
    sides = np.linalg.norm([b - a, c - b, a - c], axis=2)
    return sides.prod(axis=0) / np.maximum(np.linalg.norm(np.cross(b - a, c - a), axis=1), 1e-12)
