"""Emission factors: grams of a pollutant for each kilogram of dry matter."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fireledger.compute.land.labels import Label
from fireledger.errors import InputError
from fireledger.reference import facts, plants
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import FactorSettings, unknown

Row = dict[str, str]  # with set, vegetation, pollutant, g_per_kg, status and source
_SPECIES_POLLUTANT = "BC"


@dataclass(frozen=True)
class Factor:
    g_per_kg: float
    source: str
    level: str = "cover"


@dataclass(frozen=True)
class FactorTable:
    """Everything needed to choose an inventory's factors."""

    name: str
    pollutants: list[str]
    sets: list[
        dict[str, dict[str, Factor]]
    ]  # in order of preference; by vegetation, then pollutant
    by_class: dict[str, Factor] | None  # the land-cover factors, if the inventory goes by species

    @classmethod
    def of(
        cls,
        settings: FactorSettings,
        own_rows: Sequence[Row],
        sites: Iterable[tuple[str, str]] = (),
    ) -> "FactorTable":
        """From the built-in and the user's rows, and the (IGBP class, plant) of each loaded forest site."""
        known: dict[str, dict[str, dict[str, Factor]]] = defaultdict(lambda: defaultdict(dict))
        for row in [*facts.table("factors"), *own_rows]:
            factor = Factor(float(row["g_per_kg"]), f"{facts.citation(row)}: {row['vegetation']}")
            known[row["set"]][row["vegetation"]][row["pollutant"]] = factor
        names = list(filter(None, [settings.set, settings.fallback]))
        for name in set(names) - known.keys():
            raise InputError(
                unknown("factor set", name, known) + " Load your own with: fireledger load FILE"
            )
        sets = [dict(known[name]) for name in names]
        offered = [list(dict.fromkeys(p for row in each.values() for p in row)) for each in sets]
        for name in set(settings.pollutants) - {p for each in offered for p in each}:
            raise InputError(
                f"in the factor set {settings.set}, " + unknown("pollutant", name, offered[0])
            )
        by_class = (
            shipped_class_factors() | class_factors(sites, "the loaded plots")
            if settings.species
            else None
        )
        return cls(
            settings.set, list(dict.fromkeys(settings.pollutants)) or offered[0], sets, by_class
        )

    def choose(self, stratum: Label) -> dict[str, Factor]:
        """The factors of one stratum, by pollutant. One with no fuel has none."""
        if stratum["fuel_level"] == "none":
            return {}
        return {
            name: self._by_species(stratum, name) or self._by_vegetation(stratum, name)
            for name in self.pollutants
        }

    def _by_species(self, stratum: Label, pollutant: str) -> Factor | None:
        """Huang's order: the species or its stand-in, the genus, then the land-cover class."""
        if self.by_class is None or pollutant != _SPECIES_POLLUTANT:
            return None
        plant, why = stratum["plant"], "no species data reaches this cell"
        if plant and (factor := plant_factor(plant)):
            return Factor(
                factor.g_per_kg,
                f"{plant} in {stratum['plant_source']}, by {factor.level}: {factor.source}",
                factor.level,
            )
        if plant:
            why = f"{plant} in {stratum['plant_source']} has no measured factor"
        factor = self.by_class.get(stratum["forest_type"]) or self.by_class["any"]
        return Factor(
            factor.g_per_kg, f"by land cover, because {why}: {factor.source}", factor.level
        )

    def _by_vegetation(self, stratum: Label, pollutant: str) -> Factor:
        names = [
            stratum["forest_type"] if stratum["cover"] == stratum["map_cover"] else "",
            stratum["vegetation"],
        ]
        for factors in self.sets:
            for name in (*names, stratum["cover"], *stratum["biomes"], "any"):
                if factor := factors.get(name, {}).get(pollutant):
                    return factor
        raise InputError(
            f"the factor set {self.name} has no {pollutant} factor for {stratum['cover']}, which burned. "
            'Add a row for it or for "any", or name a set in factors.fallback'
        )


def plant_factor(plant: str) -> Factor | None:
    rows = {row["plant"]: row for row in facts.table("plant_factors")}
    row = rows.get(plant) or rows.get(plants.genus(plant))
    return Factor(float(row["g_per_kg"]), facts.citation(row), row["level"]) if row else None


def class_factors(
    sites: Iterable[tuple[str, str]], origin: str, level: str = "land cover"
) -> dict[str, Factor]:
    """For each class, and for "any", the mean factor of the two plants with a factor that lead at the most sites."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for name, plant in sorted(sites):
        for key in (name, "any") if plant_factor(plant) else ():
            counts[key][plant if plant.startswith("Pinus") else plants.genus(plant)] += (
                1  # as Huang counts them
            )
    result = {}
    for name, count in counts.items():
        leading = {
            plant: factor.g_per_kg
            for plant, _ in count.most_common(2)
            if (factor := plant_factor(plant))
        }
        if count.total() >= parameter("leading_species_sites_min"):
            source = f"our mean of {' and '.join(leading)}, which lead {name} in {origin}"
            result[name] = Factor(
                sum(leading.values()) / len(leading),
                source.replace("lead any", "lead overall"),
                level,
            )
    return result


def shipped_class_factors() -> dict[str, Factor]:
    rows = facts.table("class_factors")
    return {
        row["class"]: Factor(float(row["g_per_kg"]), facts.citation(row), "shipped land cover")
        for row in rows
    }
