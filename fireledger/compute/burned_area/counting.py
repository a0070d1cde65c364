"""Count each burn once, however many sources saw it and on however many days."""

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
    """Return BURNED records sorted by cell and day.

    A sub-cell counts when it is first seen burned.
    """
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
    """Return the sub-cells of each sighting that were not counted within the reburn interval.

    Only a counted sighting blocks later ones. Take burns on days 0, 100 and 200, and an interval of
    120 days: the second is a repeat, so the third counts. Each round therefore counts the sightings
    with no undecided one before them, and strikes out their repeats.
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
    """The rules that decide whether two sightings of a cell show the same burn."""

    cell: np.ndarray
    day: np.ndarray
    rank: np.ndarray
    is_mapped: np.ndarray
    settings: AreaSettings

    @classmethod
    def of(cls, sightings: np.ndarray, rank: np.ndarray, settings: AreaSettings) -> "_Rules":
        cell = np.ascontiguousarray(sightings["cell"])
        day = np.ascontiguousarray(sightings["day"])
        # A perimeter may give only the day on which its fire began, so its date is not trusted like
        # that of a burn map.
        is_mapped = (sightings["source"] == MAPPED) & (sightings["perimeter"] == 0)
        return cls(cell, day, rank, is_mapped, settings)

    def taken_over(self, parts: np.ndarray) -> np.ndarray:
        """Return the sub-cells that a preferred source sees soon after. That source dates them."""
        taken = np.zeros_like(parts)
        could_lose = np.flatnonzero(self.rank > self.rank.min(initial=len(SOURCES)))
        pairs = pairs_in_a_cell(self.cell, self.day, self.settings.same_burn_days, could_lose)
        for earlier, later, _ in pairs:
            is_preferred = self.rank[later] < self.rank[earlier]
            taken[earlier[is_preferred]] |= parts[later[is_preferred]]
        return taken

    def repeats(self, parts: np.ndarray) -> np.ndarray:
        """For each sighting, return the sub-cells in `parts` that repeat an earlier sighting.

        A burn map can tell a second burn from the first after `same_burn_days`. Other sources can
        do so only after `reburn_days`.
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


# Where two sources observed the same ground, the one that the inventory lists first wins.


def ranks(settings: AreaSettings) -> np.ndarray:
    """Return the rank of each of SOURCES in the inventory: 0 is best, and an unused one is last."""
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
    """Whether each detection's whole footprint would be overruled, and so need not be drawn."""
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
