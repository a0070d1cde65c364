"""FL × α as a published mean for each vegetation, from `data/consumption.csv`."""

from typing import NamedTuple

import numpy as np

from fireledger.compute.fuel import combustion
from fireledger.compute.fuel.consumption import NO_FUEL, Consumption, FuelBasis
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.vegetation import Vegetation
from fireledger.reference import facts
from fireledger.settings.inventory import Inventory


class _Mean(NamedTuple):
    kg_m2: float
    basis: FuelBasis


def consumption(vegetation: Labels[Vegetation], inventory: Inventory) -> Consumption:
    """The mean in kg/m² for each cell; 0 for vegetation that the inventory's set leaves out."""
    set_name = inventory.fuel.consumption
    rows = {row["vegetation"]: row for row in facts.table("consumption") if row["set"] == set_name}
    forest_scale = combustion.scale_of_mean_forest(inventory.combustion)

    def mean_of(here: Vegetation) -> _Mean:
        row = rows.get(here.name) or rows.get(here.cover)
        if not row:
            return _Mean(0, FuelBasis(NO_FUEL, f"{set_name} gives {here.cover} no fuel"))
        kg_m2 = float(row["kg_m2"])
        source = facts.citation(row)
        if here.cover == "forest" and forest_scale != 1:
            kg_m2 *= forest_scale
            source += f", × {forest_scale:.3f} for doubled moisture [assumption]"
        return _Mean(kg_m2, FuelBasis("built-in mean", source))

    means = vegetation.relabelled(mean_of)
    return Consumption(
        kg_m2=means.map(lambda mean: mean.kg_m2),
        completeness=np.full(len(means.codes), np.nan),
        basis=means.relabelled(lambda mean: mean.basis),
    )
