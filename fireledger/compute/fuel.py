"""How much dry matter a square metre loses when it burns."""

from dataclasses import dataclass

import numpy as np

from fireledger import facts
from fireledger.compute.labels import Label, Labels
from fireledger.inventory import Fuel


@dataclass(frozen=True)
class Consumption:
    kg_m2: np.ndarray
    completeness: np.ndarray  # NaN where the source gives only the product of load and completeness
    labels: Labels  # with fuel_level and fuel_source


def mean_consumption(strata: Labels, settings: Fuel) -> Consumption:
    """Published means by vegetation. Vegetation that the table leaves out gets no fuel."""
    means = {row["vegetation"]: row for row in facts.table("consumption") if row["set"] == settings.consumption}

    def describe(stratum: Label) -> Label:
        if row := means.get(stratum["vegetation"]):
            return {"fuel_level": "built-in mean", "fuel_source": facts.citation(row), "kg_m2": float(row["kg_m2"])}
        source = f"{settings.consumption} gives {stratum['vegetation']} no fuel"
        return {"fuel_level": "none", "fuel_source": source, "kg_m2": 0}

    labels = Labels(strata.codes, [describe(stratum) for stratum in strata.values])
    return Consumption(labels.map(lambda label: label["kg_m2"]), np.full(len(strata.codes), np.nan), labels)
