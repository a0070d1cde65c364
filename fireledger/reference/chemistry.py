"""The factors of the species that follow from dry matter, or from a pollutant, by biome."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from fireledger.reference import facts


@dataclass(frozen=True)
class SpeciesFactor:
    """One species of a chemical mechanism in one biome."""

    mechanism: str
    species: str
    compounds: str
    biome: str
    factor: float  # g per kg of dry matter, or kg per kg of `of_pollutant`
    of_pollutant: str | None
    g_per_mol: float | None
    source: str


def factors() -> list[SpeciesFactor]:
    """Every species in every biome. One that lumps several compounds has their sum."""
    compounds_of = defaultdict(list)
    for row in facts.table("chemistry"):
        compounds_of[row["mechanism"], row["species"]].append(row)
    return [_lumped(rows, biome) for rows in compounds_of.values() for biome in _biomes()]


def _lumped(rows: list[dict[str, str]], biome: str) -> SpeciesFactor:
    first = rows[0]
    g_per_mol = float(first["g_per_mol"]) if first["g_per_mol"] else None
    measured_in = [_measured_in(row, biome) for row in rows]
    factor = sum(float(row[column]) for row, column in zip(rows, measured_in, strict=True))
    if first["unit"] == "mol/kg":
        factor *= float(first["g_per_mol"])
    _, _, of_pollutant = first["unit"].partition("kg/kg ")
    source = f"{facts.citation(first)}: {', '.join(dict.fromkeys(measured_in))}"
    if _biomes()[biome]["scaled_by_co"] and not of_pollutant:
        co_ratio = _co_g_per_kg(biome) / _co_g_per_kg(_biomes()[biome]["stand_in"])
        factor *= co_ratio
        source += f"; × {co_ratio:.3f}, as CO [assumption]"
    return SpeciesFactor(
        mechanism=first["mechanism"],
        species=first["species"],
        compounds=" + ".join(row["compound"] for row in rows),
        biome=biome,
        factor=factor,
        of_pollutant=of_pollutant or None,
        g_per_mol=g_per_mol,
        source=source,
    )


def _measured_in(row: dict[str, str], biome: str) -> str:
    """Return the biome, or its substitute if the row has no value for that biome."""
    while not row.get(biome):
        biome = _biomes()[biome]["stand_in"]
    return biome


@cache
def _biomes() -> dict[str, dict[str, str]]:
    return {row["biome"]: row for row in facts.table("biomes")}


@cache
def _co_g_per_kg(biome: str) -> float:
    """Return a biome's CO factor from the set that separates flaming from smouldering."""
    for row in facts.table("factors"):
        if (row["set"], row["vegetation"], row["pollutant"]) == ("by-phase", biome, "CO"):
            return float(row["g_per_kg"])
    raise KeyError(biome)
