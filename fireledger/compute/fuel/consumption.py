"""Fuel consumption, FL × α, with a record of where each cell's value came from."""

from dataclasses import dataclass, replace

import numpy as np

from fireledger.compute.land.labels import Labels

NO_FUEL = "none"
MODEL = "model"


@dataclass(frozen=True)
class FuelBasis:
    """The sources of a fuel value, in the words that the ledger shows."""

    level: str  # such as "built-in mean", "survey of province", "biomass map" or `NO_FUEL`
    source: str
    completeness_source: str | None = None  # None where `source` gives only FL × α
    soil_source: str | None = None  # None where the figure is not split into vegetation and soil
    trees_are_mapped: bool = False
    soil_is_mapped: bool = False
    is_damp: bool = False  # as in spring, when there are almost no field plots
    peat_share: float = 0.0  # of the burned soil

    @property
    def is_modelled(self) -> bool:
        """Whether vegetation and organic soil are pools of their own."""
        return self.soil_source is not None

    @property
    def has_fuel(self) -> bool:
        """False where the inventory gives the vegetation nothing to burn."""
        return self.level != NO_FUEL


@dataclass(frozen=True)
class Consumption:
    """The dry matter that burns in some cells. Each array has shape (cells,)."""

    kg_m2: np.ndarray  # FL × α; NaN where the method has no figure
    completeness: np.ndarray  # α; NaN where only FL × α is known
    basis: Labels[FuelBasis]
    soil_kg_m2: np.ndarray | float = 0.0  # the part of `kg_m2` that is organic soil

    def updated(self, cells: np.ndarray, better: "Consumption") -> "Consumption":
        """Return a copy in which `better` replaces the values at `cells`, unless it is NaN."""
        known = ~np.isnan(better.kg_m2)
        replaced = cells[known]

        kg_m2 = self.kg_m2.copy()
        kg_m2[replaced] = better.kg_m2[known]

        completeness = self.completeness.copy()
        completeness[replaced] = better.completeness[known]

        soil_kg_m2 = np.zeros(len(kg_m2)) + self.soil_kg_m2
        soil_kg_m2[replaced] = 0  # surveys and maps give one figure for all that burns

        codes = self.basis.codes.copy()
        codes[replaced] = len(self.basis.values) + better.basis.codes[known]
        basis = Labels(codes, [*self.basis.values, *better.basis.values])
        return Consumption(kg_m2, completeness, basis, soil_kg_m2)

    def multiplied(self, vegetation: float, soil: float) -> "Consumption":
        """Return a scenario with each pool's fuel scaled, and its source saying so."""
        if vegetation == soil == 1:
            return self
        vegetation_kg_m2 = (self.kg_m2 - self.soil_kg_m2) * vegetation
        soil_kg_m2 = self.soil_kg_m2 * soil

        def noted(basis: FuelBasis) -> FuelBasis:
            if not basis.has_fuel:
                return basis
            soil_source = basis.soil_source and _with_multiplier(basis.soil_source, soil)
            source = _with_multiplier(basis.source, vegetation)
            return replace(basis, source=source, soil_source=soil_source)

        basis = self.basis.relabelled(noted)
        return Consumption(vegetation_kg_m2 + soil_kg_m2, self.completeness, basis, soil_kg_m2)


def _with_multiplier(source: str, multiplier: float) -> str:
    return source if multiplier == 1 else f"{source}; × {multiplier:g} in this scenario"
