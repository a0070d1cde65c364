"""From everything that saw a burn to burned area that counts it once."""

import numpy as np

from fireledger.compute.burned_area import preference
from fireledger.compute.burned_area.evidence import BURNED, MAPPED, order_key, pairs_in_a_cell
from fireledger.geo import grid
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import records, run_starts

_PART_KM2 = grid.CELL_KM2 / grid.PARTS**2


def count_once(sightings: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """BURNED records, sorted by cell and day. Each part of a cell counts at its first sighting."""
    key = order_key(sightings["cell"], sightings["day"])
    rank = preference.ranks(settings)[sightings["source"]]
    order = np.lexsort((-sightings["weight"], rank, key))
    sightings = sightings.take(order)

    new_parts = sightings["parts"] & ~_parts_counted_elsewhere(sightings, rank[order], settings)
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


def _parts_counted_elsewhere(
    sightings: np.ndarray, rank: np.ndarray, settings: AreaSettings
) -> np.ndarray:
    """The earlier of two sightings takes the burn, unless a preferred source sees it soon after.

    A burn map is trusted to tell a second burn from the first much sooner than other sources are.
    """
    cell = np.ascontiguousarray(sightings["cell"])
    day = np.ascontiguousarray(sightings["day"])
    parts = np.ascontiguousarray(sightings["parts"])
    is_mapped = sightings["source"] == MAPPED
    longest_days = max(settings.reburn_days, settings.same_burn_days)

    elsewhere = np.zeros(len(cell), np.uint64)
    for earlier, later, gap_days in pairs_in_a_cell(cell, day, longest_days):
        is_preferred = rank[later] < rank[earlier]
        is_soon = gap_days <= settings.same_burn_days
        is_trusted = is_mapped[later] & (is_mapped[earlier] | is_preferred)
        is_same_burn = np.where(is_trusted, is_soon, gap_days <= settings.reburn_days)
        takes_over = is_preferred & is_soon
        repeats = is_same_burn & ~takes_over
        elsewhere[earlier[takes_over]] |= parts[later[takes_over]]
        elsewhere[later[repeats]] |= parts[earlier[repeats]]
    return elsewhere
