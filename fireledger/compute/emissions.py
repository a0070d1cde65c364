"""E = A × FL × α × EF for each cell and day, and its sums."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fireledger import grid
from fireledger.arrays import records
from fireledger.compute.factors import Factor
from fireledger.compute.labels import Labels

BLOCK = 30  # cells along a side of a stored raster: fire is sparse, and larger blocks would be nearly all zeros
_BLOCKS_AT_A_TIME = 4000
DAILY_TOTAL = np.dtype([("stratum", "i4"), ("day", "M8[D]"), ("area_km2", "f8"), ("dry_matter_kg", "f8")])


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
        g_per_kg = np.array([factors[pollutant].g_per_kg if pollutant in factors else 0.0 for factors in self.factors])
        return self.dry_matter_kg * g_per_kg[self.strata.codes] / 1000

    def daily_totals(self) -> np.ndarray:
        keys, which = np.unique(self.strata.codes << 20 | self.burned["day"].view(np.int64), return_inverse=True)
        return records(
            DAILY_TOTAL,
            stratum=keys >> 20,
            day=(keys & 2**20 - 1).view("M8[D]"),
            area_km2=np.bincount(which, self.burned["area_km2"]),
            dry_matter_kg=np.bincount(which, self.dry_matter_kg),
        )


def blocks(cell: np.ndarray, day: np.ndarray, kg: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rasters of the blocks that emitted, in batches of (day, north-west cell, pixels). No cell-day may repeat."""
    emitting = np.flatnonzero(kg)
    row, column = np.divmod(cell[emitting], grid.COLUMNS)
    corner = cell[emitting] - row % BLOCK * grid.COLUMNS - column % BLOCK
    keys, block = np.unique(day[emitting].view(np.int64) << 32 | corner, return_inverse=True)
    for start in range(0, len(keys), _BLOCKS_AT_A_TIME):
        batch = keys[start : start + _BLOCKS_AT_A_TIME]
        mine = np.flatnonzero((block >= start) & (block < start + len(batch)))
        pixels = np.zeros((len(batch), BLOCK, BLOCK), np.float32)
        pixels[block[mine] - start, row[mine] % BLOCK, column[mine] % BLOCK] = kg[emitting[mine]]
        yield (batch >> 32).view("M8[D]"), batch & 2**32 - 1, pixels
