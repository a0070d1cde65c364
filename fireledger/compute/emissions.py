"""E = A × FL × α × EF for each cell and day, and its sums."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fireledger.compute.factors.factor_table import Factor
from fireledger.compute.land.labels import Labels
from fireledger.geo import grid
from fireledger.support.arrays import groups, records, run_starts

BLOCK = 30  # cells along a side of a stored raster: fire is sparse, and larger blocks would be nearly all zeros
_SIDES = np.array(
    [4, 9, BLOCK]
)  # of cropped blocks. Sizes in between would be large, yet too small to be compressed.
_BLOCKS_AT_A_TIME = 4000
DAILY_TOTAL = np.dtype(
    [("stratum", "i4"), ("day", "M8[D]"), ("area_km2", "f8"), ("dry_matter_kg", "f8")]
)


def dry_matter_kg(area_km2: np.ndarray, consumption_kg_m2: np.ndarray) -> np.ndarray:
    """Rounded as the ledger stores it, so that every sum starts from the same numbers."""
    return (area_km2.astype(np.float64) * 1e6 * consumption_kg_m2).astype(np.float32)


@dataclass(frozen=True)
class Emissions:
    """The burned cells of one unit, with all that their emissions follow from."""

    burned: np.ndarray  # of area.BURNED
    dry_matter_kg: np.ndarray
    completeness: np.ndarray
    strata: Labels
    pollutants: list[str]
    factors: list[dict[str, Factor]]  # for each stratum

    def mass_kg(self, pollutant: str) -> np.ndarray:
        g_per_kg = np.array(
            [
                factors[pollutant].g_per_kg if pollutant in factors else 0.0
                for factors in self.factors
            ]
        )
        return self.dry_matter_kg * g_per_kg[self.strata.codes] / 1000

    def daily_totals(self) -> np.ndarray:
        keys, which = np.unique(
            self.strata.codes << 20 | self.burned["day"].view(np.int64), return_inverse=True
        )
        return records(
            DAILY_TOTAL,
            stratum=keys >> 20,
            day=(keys & 2**20 - 1).view("M8[D]"),
            area_km2=np.bincount(which, self.burned["area_km2"]),
            dry_matter_kg=np.bincount(which, self.dry_matter_kg),
        )


def blocks(
    cell: np.ndarray, day: np.ndarray, kg: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rasters of the blocks that emitted, cropped to what they hold. No cell-day may repeat.

    `kg` has a row for each pollutant. A batch is (day, north-west cell, pixels by pollutant), for blocks of one size.
    """
    emitting = np.flatnonzero(kg.any(axis=0))
    row, column = np.divmod(cell[emitting], grid.COLUMNS)
    key = day[emitting].view(np.int64) << 32 | row // BLOCK * grid.COLUMNS + column // BLOCK
    order = np.argsort(key, kind="stable")
    emitting, row, column, starts = (
        emitting[order],
        row[order],
        column[order],
        run_starts(key[order]),
    )
    if not len(emitting):
        return
    (north, south), (west, east) = (
        [end.reduceat(axis, starts) for end in (np.minimum, np.maximum)] for axis in (row, column)
    )
    side = _SIDES[_SIDES.searchsorted(np.maximum(south - north, east - west) + 1)]
    north, west = (
        np.minimum(first, (first // BLOCK + 1) * BLOCK - side) for first in (north, west)
    )  # stay in the block
    block = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(row)))
    for _, mine in groups(block // _BLOCKS_AT_A_TIME << 8 | side[block]):
        chosen, index = np.unique(block[mine], return_inverse=True)
        pixels = np.zeros((len(kg), len(chosen), side[chosen[0]], side[chosen[0]]), np.float32)
        pixels[:, index, row[mine] - north[block[mine]], column[mine] - west[block[mine]]] = kg[
            :, emitting[mine]
        ]
        yield day[emitting[starts[chosen]]], north[chosen] * grid.COLUMNS + west[chosen], pixels
