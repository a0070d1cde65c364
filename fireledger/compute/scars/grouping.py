"""Grouping burned cells into fires."""

from dataclasses import dataclass

import numpy as np

from fireledger.compute.burned_area.evidence import order_key
from fireledger.compute.scars import graphs, outlines
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import run_starts

GAP_DAYS = int(parameter("scar_gap_days"))


@dataclass(frozen=True)
class Scars:
    """`of_cell` gives each burned cell's scar; the other arrays have one item a scar."""

    of_cell: np.ndarray
    first_day: np.ndarray
    last_day: np.ndarray
    outline: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_cell, values)

    def commonest(self, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The code that has the most weight in each scar."""
        pairs, which = np.unique(self.of_cell << 32 | codes, return_inverse=True)
        pairs = pairs[np.lexsort((-np.bincount(which, weights), pairs >> 32))]
        return pairs[run_starts(pairs >> 32)] & 2**32 - 1


def links(cell: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Enough pairs to connect sorted burns within `GAP_DAYS` that touch or lie due north and south."""
    key, ones, others = order_key(cell, day), [], []
    lon, lat = np.radians(grid.centre(cell))
    due_south = grid.COLUMNS + np.rint(lon * np.sin(lat)).astype(
        np.int64
    )  # up to 3 columns aside, for the shear
    for step in (0, 1, grid.COLUMNS - 1, grid.COLUMNS, grid.COLUMNS + 1, due_south):
        target = order_key(cell + step, day)
        first, stop = (
            key.searchsorted(target - GAP_DAYS),
            key.searchsorted(target + GAP_DAYS, "right"),
        )
        some, several = np.flatnonzero(stop > first), np.flatnonzero(stop > first + 1)
        # Any burn between the first and the last is near one of them, in their own cell.
        ones += [some, several]
        others += [first[some], stop[several] - 1]
    return np.concatenate(ones), np.concatenate(others)


def find(burned: np.ndarray) -> Scars:
    """The scars among the sorted burned cells of one unit."""
    scar = graphs.components(len(burned), *links(burned["cell"], burned["day"]))
    order = np.argsort(scar, kind="stable")
    scar_of, cell, day = scar[order], burned["cell"][order], burned["day"][order]
    scar_starts, cell_starts = run_starts(scar_of), run_starts(scar_of, cell)
    # Outlining every cell that a footprint grazes would show small fires at three times their area.
    area_km2, owner = np.add.reduceat(burned["area_km2"][order], cell_starts), scar_of[cell_starts]
    shown = area_km2 >= np.maximum.reduceat(area_km2, run_starts(owner))[owner] / 2
    outline = outlines.trace(owner[shown], cell[cell_starts][shown])
    return Scars(
        scar, np.minimum.reduceat(day, scar_starts), np.maximum.reduceat(day, scar_starts), outline
    )


def _at_180(cell: np.ndarray) -> np.ndarray:
    row, column = np.divmod(cell, grid.COLUMNS)
    return np.abs(column + 0.5 - grid.COLUMNS / 2) + 1 >= grid.half_width_cells(row + 0.5)


def may_continue(cell: np.ndarray, day: np.ndarray, year: int) -> np.ndarray:
    """Which burns lie at a tile's edge, at 180° or near New Year."""
    row, column = np.divmod(cell, grid.COLUMNS)
    at_edge = (
        ((row + 1) % grid.TILE_CELLS < 2) | ((column + 3) % grid.TILE_CELLS < 6) | _at_180(cell)
    )
    start, stop = np.datetime64(f"{year}-01-01"), np.datetime64(f"{year + 1}-01-01")
    return at_edge | (day < start + GAP_DAYS) | (day >= stop - GAP_DAYS)


def join(cell: np.ndarray, day: np.ndarray, scar: np.ndarray, scar_count: int) -> np.ndarray:
    """The fire that each of the scars 0, 1, 2, ... belongs to, from their burns that `may_continue`."""
    wrapping = np.flatnonzero(_at_180(cell))
    mirrored = cell[wrapping] + grid.COLUMNS - 1 - 2 * (cell[wrapping] % grid.COLUMNS)
    cell, day, scar = (
        np.append(cell, mirrored),
        np.append(day, day[wrapping]),
        np.append(scar, scar[wrapping]),
    )
    order = np.argsort(order_key(cell, day))
    one, other = links(cell[order], day[order])
    return graphs.components(scar_count, scar[order[one]], scar[order[other]])
