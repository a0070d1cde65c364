"""Grouping burns into scars. A burn is a cell on a day; those that touch, close in time, join."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fireledger.compute.burned_area.evidence import DAY_BITS, order_key
from fireledger.compute.scars import graphs, outlines
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import run_starts
from fireledger.support.dates import ONE_DAY

GAP_DAYS = int(parameter("scar_gap_days"))
# The sinusoidal grid is sheared: the cell due south of another lies up to this many columns off.
_MOST_SHEAR_COLUMNS = 3
# In each row, along its edge towards the pole: 180° cuts a row slantwise, through several cells.
_ROW_EDGES_TO_180 = grid.half_width_cells(np.arange(grid.ROWS + 1))
_CELLS_TO_180 = np.minimum(_ROW_EDGES_TO_180[:-1], _ROW_EDGES_TO_180[1:])


@dataclass(frozen=True)
class Scars:
    """The scars of one tile and year, numbered from 0."""

    of_cell: np.ndarray  # the scar of each burn, shape (burns,)
    first_day: np.ndarray  # shape (scars,)
    last_day: np.ndarray

    def __len__(self) -> int:
        return len(self.first_day)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum in each scar of values given for each burn, shape (scars,)."""
        return np.bincount(self.of_cell, values)

    def commonest(self, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Of codes given for each burn, the one with most weight in each scar, shape (scars,)."""
        pair_of_burn, pairs = pd.factorize((self.of_cell << 32) | codes, sort=True)
        scar, code = np.divmod(pairs, 2**32)
        weight = np.bincount(pair_of_burn, weights)
        order = np.lexsort((-weight, scar))  # by scar, and the heaviest first
        heaviest = order[run_starts(scar[order])]
        return code[heaviest]


def find(burned: np.ndarray) -> Scars:
    """The scars among the `evidence.BURNED` records of one unit, sorted by cell and day."""
    one, other = links(burned["cell"], burned["day"])
    scar_of_burn = graphs.components(len(burned), one, other)

    order = np.argsort(scar_of_burn, kind="stable")
    day = burned["day"][order]
    starts = run_starts(scar_of_burn[order])
    return Scars(
        of_cell=scar_of_burn,
        first_day=np.minimum.reduceat(day, starts),
        last_day=np.maximum.reduceat(day, starts),
    )


def first_cells(burned: np.ndarray, scars: Scars) -> np.ndarray:
    """Return the cell that names each scar: the lowest-numbered cell of its first day.

    The most burned cell would be a less stable name, as later days change the first day's shares.
    """
    on_first_day = np.flatnonzero(burned["day"] == scars.first_day[scars.of_cell])
    _, first = np.unique(scars.of_cell[on_first_day], return_index=True)  # they are sorted by cell
    return burned["cell"][on_first_day[first]]


def outlines_of(burned: np.ndarray, scars: Scars) -> np.ndarray:
    """A multipolygon in degrees for each scar, shape (scars,).

    It holds the cells that burned at least half as much as the scar's most burned cell. Outlining
    every cell that a footprint grazes would show small fires at three times their area.
    """
    order = np.argsort(scars.of_cell, kind="stable")
    scar = scars.of_cell[order]
    cell = burned["cell"][order]
    starts = run_starts(scar, cell)  # a cell may burn on several days
    scar = scar[starts]
    cell = cell[starts]
    cell_km2 = np.add.reduceat(burned["area_km2"][order], starts)
    most_km2 = np.maximum.reduceat(cell_km2, run_starts(scar))
    shown = cell_km2 >= most_km2[scar] / 2
    return outlines.trace(scar[shown], cell[shown])


def links(cell: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs of indices, as two arrays, that are enough to connect the burns of each scar.

    Two burns connect if they are within `GAP_DAYS`, and their cells touch or one lies due south of
    the other. They must be sorted by cell and day.
    """
    lon, lat = np.radians(grid.centre(cell))
    shear_columns = np.rint(lon * np.sin(lat)).astype(np.int64)
    below = grid.COLUMNS
    # Links run both ways, so only the same cell and the neighbours after it are searched.
    steps = (0, 1, below - 1, below, below + 1, below + shear_columns)

    key = order_key(cell, day)
    padded_key = np.append(key, [np.iinfo(np.int64).max] * 2)
    ones = []
    others = []
    for step in steps:
        same_day = key + (step << DAY_BITS)
        latest = same_day + GAP_DAYS
        first = key.searchsorted(same_day - GAP_DAYS)
        with_some = np.flatnonzero(padded_key[first] <= latest)
        with_several = np.flatnonzero(padded_key[first + 1] <= latest)
        last = key.searchsorted(latest[with_several], "right") - 1
        # Any burn between the first and the last is near one of them, in their own cell.
        ones += [with_some, with_several]
        others += [first[with_some], last]
    return np.concatenate(ones), np.concatenate(others)


def may_continue(cell: np.ndarray, day: np.ndarray, year: int) -> np.ndarray:
    """Whether each burn may link to another unit's: at a tile's edge, at 180° or near New Year."""
    row, column = grid.row_and_column(cell)
    at_edge = _near_tile_edge(row, 1) | _near_tile_edge(column, _MOST_SHEAR_COLUMNS)
    early = day < np.datetime64(f"{year}-01-01") + GAP_DAYS * ONE_DAY
    late = day >= np.datetime64(f"{year + 1}-01-01") - GAP_DAYS * ONE_DAY
    return at_edge | _at_180(cell) | early | late


def _near_tile_edge(row_or_column: np.ndarray, cells: int) -> np.ndarray:
    """Whether each is among the first or the last `cells` of its tile."""
    return (row_or_column + cells) % grid.TILE_CELLS < 2 * cells


def _at_180(cell: np.ndarray) -> np.ndarray:
    row, column = grid.row_and_column(cell)
    from_prime_meridian = np.abs(column + 0.5 - grid.COLUMNS / 2)
    return from_prime_meridian + 1 >= _CELLS_TO_180[row]


def join(cell: np.ndarray, day: np.ndarray, scar: np.ndarray, scar_count: int) -> np.ndarray:
    """Return the fire that each of the scars 0, 1, 2, ... belongs to, shape (scar_count,).

    The arrays hold the scars' burns for which `may_continue` is true, in any order.
    """
    # A burn at 180° is repeated at the other end of its row, where its neighbours are.
    at_180 = np.flatnonzero(_at_180(cell))
    row, column = np.divmod(cell[at_180], grid.COLUMNS)
    mirrored_column = grid.COLUMNS - 1 - column
    cell = np.append(cell, row * grid.COLUMNS + mirrored_column)
    day = np.append(day, day[at_180])
    scar = np.append(scar, scar[at_180])

    order = np.argsort(order_key(cell, day))
    one, other = links(cell[order], day[order])
    scar = scar[order]
    return graphs.components(scar_count, scar[one], scar[other])
