"""Emission factors: grams of a pollutant for each kilogram of dry matter."""

from dataclasses import dataclass

from fireledger import facts
from fireledger.compute.labels import Label
from fireledger.inventory import Factors


@dataclass(frozen=True)
class Factor:
    g_per_kg: float
    source: str


def pollutants(settings: Factors) -> list[str]:
    return list(dict.fromkeys(row["pollutant"] for row in facts.table("factors") if row["set"] == settings.set))


def choose(stratum: Label, settings: Factors) -> dict[str, Factor]:
    """The factors of one stratum, by pollutant."""
    return {
        row["pollutant"]: Factor(float(row["g_per_kg"]), facts.citation(row))
        for row in facts.table("factors")
        if row["set"] == settings.set and row["vegetation"] == stratum["vegetation"]
    }
