"""From everything that saw a burn to burned area that counts it once."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fireledger.compute.burned_area.evidence import (
    BURNED,
    DETECTIONS,
    MAPPED,
    SOURCES,
    ObservedCells,
    order_key,
    pairs_in_a_cell,
)
from fireledger.geo import grid
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, records, run_starts

_PART_KM2 = grid.CELL_KM2 / grid.PARTS**2


def count_once(sightings: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """BURNED records, sorted by cell and day. Each part of a cell counts at its first sighting."""
    key = order_key(sightings["cell"], sightings["day"])
    rank = ranks(settings)[sightings["source"]]
    order = np.lexsort((-sightings["weight"], rank, key))
    sightings = sightings.take(order)

    new_parts = _new_parts(sightings, rank[order], settings)
    area_km2 = np.bitwise_count(new_parts) * _PART_KM2 * sightings["weight"]

    counted = np.flatnonzero(area_km2)
    starts = run_starts(key[order[counted]])
    first = sightings.take(counted[starts])
    return records(
        BURNED,
        cell=first["cell"],
        day=first["day"],
        file_id=first["file_id"],
        source=first["source"],
        area_km2=np.add.reduceat(area_km2[counted], starts),
    )


def _new_parts(sightings: np.ndarray, rank: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """The parts that each sorted sighting counts: those that no counted one has just before it.

    A sighting that did not count holds nothing back. So each round counts the sightings that have
    no undecided one before them, and strikes out their repeats.
    """
    rules = _Rules.of(sightings, rank, settings)
    undecided = sightings["parts"] & ~rules.taken_over(sightings["parts"])
    counted = np.zeros_like(undecided)
    while undecided.any():
        first = undecided & ~rules.repeats(undecided)
        counted |= first
        undecided &= ~(first | rules.repeats(first))
    return counted


@dataclass(frozen=True)
class _Rules:
    """When two sightings of a cell are of one burn."""

    cell: np.ndarray
    day: np.ndarray
    rank: np.ndarray
    is_mapped: np.ndarray
    settings: AreaSettings

    @classmethod
    def of(cls, sightings: np.ndarray, rank: np.ndarray, settings: AreaSettings) -> "_Rules":
        cell = np.ascontiguousarray(sightings["cell"])
        day = np.ascontiguousarray(sightings["day"])
        # A perimeter may have no more than its fire's first day, so it counts as no map here.
        is_mapped = (sightings["source"] == MAPPED) & (sightings["perimeter"] == 0)
        return cls(cell, day, rank, is_mapped, settings)

    def taken_over(self, parts: np.ndarray) -> np.ndarray:
        """The parts of each sighting that a preferred source sees soon after it, and so dates."""
        taken = np.zeros_like(parts)
        could_lose = np.flatnonzero(self.rank > self.rank.min(initial=len(SOURCES)))
        pairs = pairs_in_a_cell(self.cell, self.day, self.settings.same_burn_days, could_lose)
        for earlier, later, _ in pairs:
            is_preferred = self.rank[later] < self.rank[earlier]
            taken[earlier[is_preferred]] |= parts[later[is_preferred]]
        return taken

    def repeats(self, parts: np.ndarray) -> np.ndarray:
        """For each sighting, those of `parts` that an earlier sighting of the same burn has.

        A burn map is trusted to tell a second burn from the first much sooner than others are.
        """
        same_burn_days = self.settings.same_burn_days
        reburn_days = self.settings.reburn_days
        repeated = np.zeros_like(parts)
        longest_days = max(same_burn_days, reburn_days)
        pairs = pairs_in_a_cell(self.cell, self.day, longest_days, np.flatnonzero(parts))
        for earlier, later, gap_days in pairs:
            is_preferred = self.rank[later] < self.rank[earlier]
            is_trusted = self.is_mapped[later] & (self.is_mapped[earlier] | is_preferred)
            is_same_burn = gap_days <= np.where(is_trusted, same_burn_days, reburn_days)
            repeated[later[is_same_burn]] |= parts[earlier[is_same_burn]]
        return repeated


# Where two sources had a view of the same ground, the one that an inventory lists first holds.


def ranks(settings: AreaSettings) -> np.ndarray:
    """The place of each of SOURCES in the inventory's order. 0 is best; one left out is last."""
    order: list[str] = list(settings.sources)
    return np.array([order.index(name) if name in order else len(SOURCES) for name in SOURCES])


def overruled(
    sightings: np.ndarray, observed: Iterable[ObservedCells], settings: AreaSettings
) -> np.ndarray:
    """Whether each sighting falls in a place and time that a preferred source observed."""
    rank_of = ranks(settings)
    rank = rank_of[sightings["source"]]
    day = np.ascontiguousarray(sightings["day"])
    cell = grid.onto_earth(sightings["cell"])  # no map has a value for the slivers along 180°
    result = np.zeros(len(sightings), bool)
    for view in observed:
        is_worse = rank > rank_of[view.source]
        chosen = np.flatnonzero(is_worse & between(day, view.first_day, view.last_day))
        result[chosen] |= view.saw_on(cell[chosen], day[chosen])
    return result


def wholly_overruled(
    detections: np.ndarray, tile: int, observed: Iterable[ObservedCells], settings: AreaSettings
) -> np.ndarray:
    """Whether `overruled` would leave nothing of each footprint, so that it need not be drawn."""
    rank_of = ranks(settings)
    corner = np.array(grid.tile_origin(tile))[:, None]
    column, row = grid.position(detections["lon"], detections["lat"]) - corner
    day = np.ascontiguousarray(detections["day"])
    result = np.zeros(len(detections), bool)
    for view in observed:
        chosen = np.flatnonzero(between(day, view.first_day, view.last_day))
        if len(chosen) and rank_of[view.source] < rank_of[DETECTIONS]:
            result[chosen] |= view.saw_all_around(column[chosen], row[chosen])
    return result
