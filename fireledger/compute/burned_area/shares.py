"""Count ground once when each sighting gives only the share of a cell that burned.

Sightings of a cell that follow within days belong to one fire, and their shares add up. A later
fire in the same season counts only for the excess. If a fire burns 40 % of a cell in May and
another burns 60 % in June, the second adds 20 %.
"""

import numpy as np

from fireledger.compute.burned_area.evidence import order_key
from fireledger.reference.facts import parameter
from fireledger.support.arrays import groups, run_starts

_STEPS_IN_A_CELL = 2**40


def newly_burned(
    cell: np.ndarray, day: np.ndarray, share: np.ndarray, most: np.ndarray, season_days: np.ndarray
) -> np.ndarray:
    """Return the share of its cell that each sighting adds. Sightings are sorted by `order_key`.

    `most` is the largest share of the cell that can burn, and `season_days` is how long the ground
    then takes before it can burn again.
    """
    is_first = np.ones(len(cell), bool)
    is_later_fire = np.diff(day.view(np.int64)) > int(parameter("scar_gap_days"))
    is_first[1:] = (np.diff(cell) != 0) | is_later_fire
    firsts = np.flatnonzero(is_first)
    fire = np.cumsum(is_first) - 1

    extent = np.minimum(_sum_since(firsts[fire], share) + share, most)  # of its fire, so far
    final_extent = np.maximum.reduceat(extent, firsts)

    taken = _counted_in_season_before(cell[firsts], day[firsts], final_extent, season_days[firsts])
    counted = np.maximum(extent - taken[fire], 0)
    counted_before = np.where(is_first, 0, np.roll(counted, 1))
    return counted - counted_before


def burned_in_season_before(
    cell: np.ndarray, day: np.ndarray, share: np.ndarray, season_days: np.ndarray
) -> np.ndarray:
    """For records sorted by `order_key`, the sum of their cell's shares in the season before."""
    key = order_key(cell, day)
    first_of_season = key.searchsorted(key - season_days)
    return _sum_since(first_of_season, share)


def _sum_since(first: np.ndarray, share: np.ndarray) -> np.ndarray:
    """For each record, sum the shares from index `first` up to, but not including, its own.

    The sums are taken in integers, so that rounding in one cell never affects another.
    """
    steps = np.rint(share.astype(float) * _STEPS_IN_A_CELL).astype(np.int64)
    steps_before = np.cumsum(steps) - steps
    return (steps_before - steps_before[first]) / _STEPS_IN_A_CELL


def _counted_in_season_before(
    cell: np.ndarray, day: np.ndarray, extent: np.ndarray, season_days: np.ndarray
) -> np.ndarray:
    """For each fire, return the share of its cell that was counted earlier in the season.

    Only counted area reduces a later fire, so each cell's fires are processed in order.
    """
    key = order_key(cell, day)
    first_of_season = key.searchsorted(key - season_days)
    starts = run_starts(cell)
    fires_in_cell = np.diff(starts, append=len(cell))
    turn = np.arange(len(cell)) - np.repeat(starts, fires_in_cell)

    taken = np.zeros(len(cell))
    all_before = np.zeros(len(cell))  # the share counted for all earlier fires in the cell
    for _, fires in groups(turn)[1:]:
        previous = fires - 1
        previous_counted = np.maximum(extent[previous] - taken[previous], 0)
        all_before[fires] = all_before[previous] + previous_counted
        taken[fires] = all_before[fires] - all_before[first_of_season[fires]]
    return taken
