"""The result of the equation for one tile and year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fireledger.compute.factors.factor_table import Factor
from fireledger.compute.factors.phases import Phases
from fireledger.compute.fuel.consumption import FuelBasis
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.vegetation import Vegetation


@dataclass(frozen=True)
class Stratum:
    """A group of cells with the same place, vegetation and fuel source, and so the same factors."""

    vegetation: Vegetation
    fuel: FuelBasis

    @property
    def biome(self) -> str:
        """The biome by which the vegetation's organic gases are looked up."""
        if self.fuel.is_modelled or not self.vegetation.biomes[0]:
            return self.vegetation.flaming_biome
        return self.vegetation.biomes[0]


@dataclass(frozen=True)
class Emissions:
    """The emissions of one tile-year's burned cell-days, with the terms of the equation."""

    burned: np.ndarray  # `evidence.BURNED` records, shape (cells,)
    dry_matter_kg: np.ndarray  # A × FL × α, shape (cells,)
    soil_kg: np.ndarray  # the part of that which is organic soil
    completeness: np.ndarray  # α, shape (cells,); NaN where only FL × α is known
    pollutants: list[str]
    mass_kg: np.ndarray  # E, shape (pollutants, cells)
    strata: Labels[Stratum]
    factors: Sequence[dict[str, Factor]]  # EF of each of `strata.values`, by pollutant
    soil_factors: Sequence[dict[str, Factor]]  # the same for soil; empty where it is no pool
    phases: Sequence[Phases]  # how each of `strata.values` burns
    has_soil_phases: bool  # False if the factors take all soil for peat
