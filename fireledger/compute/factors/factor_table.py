"""Choose the emission factors of a stratum.

Factors depend on vegetation, as in Hao et al. 2016, section 2.5. An inventory may choose black
carbon by plant species instead, as in Huang et al. 2023, section 2.2. A pool's factor is the mean
over its combustion phases, weighted by dry matter.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from fireledger.compute.factors.phases import DEEP_PEAT, FLAMING, SMOULDERING, Shares
from fireledger.compute.land.ground import Land
from fireledger.compute.land.vegetation import Vegetation
from fireledger.errors import InputError
from fireledger.reference import facts, plants
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import FactorSettings, unknown
from fireledger.support.figures import percent

_SPECIES_POLLUTANT = "BC"
# The rows of a factor set that can be used for each phase of the soil, best first.
_SOIL_ROWS = {
    FLAMING: ("flaming organic soil", "organic soil", "peat"),
    SMOULDERING: ("smouldering organic soil", "organic soil", "peat"),
    DEEP_PEAT: ("organic soil", "peat", "smouldering organic soil"),
}
# The one class whose two leading plants Huang et al. 2023 name in their text.
_HUANGS_PLANTS = {"deciduous broadleaf forest": ["Pinus sylvestris", "Quercus"]}


@dataclass(frozen=True)
class Factor:
    """Grams of a pollutant for each kilogram of dry matter burned."""

    g_per_kg: float
    source: str
    level: str = "cover"  # what it was chosen by: cover, species, genus or (shipped) land cover
    by_phase: dict[str, float] = field(default_factory=dict)  # the part of g_per_kg from each

    @property
    def smouldering_g_per_kg(self) -> float:
        """The part of `g_per_kg` that does not come from flames."""
        return sum(g_per_kg for phase, g_per_kg in self.by_phase.items() if phase != FLAMING)


Row = dict[str, str]  # with set, vegetation, pollutant, g_per_kg, status and source
FactorSet = dict[str, dict[str, Factor]]  # by vegetation, then pollutant


@dataclass(frozen=True)
class FactorTable:
    """Everything needed to choose an inventory's factors."""

    name: str
    pollutants: list[str]
    sets: list[FactorSet]  # the inventory's own, then any that fills its gaps
    built_in: list[bool]  # whether each of `sets` ships with fireledger
    by_class: dict[str, Factor] | None  # black carbon by IGBP class, if chosen by species

    @classmethod
    def of(
        cls,
        settings: FactorSettings,
        own_rows: Sequence[Row],
        sites: Iterable[tuple[str, str]] = (),
    ) -> "FactorTable":
        """Build it from the built-in and the user's rows, and each plot's (IGBP class, plant)."""
        sets = _chosen_sets(settings, [*facts.table("factors"), *own_rows])
        by_class = None
        if settings.species:
            by_class = _shipped_class_factors() | class_factors(sites, "the loaded plots")
        shipped = {row["set"] for row in facts.table("factors")}
        built_in = [name in shipped for name in (settings.set, settings.fallback) if name]
        return cls(settings.set, _chosen_pollutants(settings, sets), sets, built_in, by_class)

    @property
    def has_soil_phases(self) -> bool:
        """Whether a set tells flaming soil from smouldering. If none does, soil counts as peat."""
        rows = [_SOIL_ROWS[phase][0] for phase in (FLAMING, SMOULDERING)]
        return any(row in factor_set for factor_set in self.sets for row in rows)

    def choose(
        self, vegetation: Vegetation, shares: Shares, without_soil: bool = False
    ) -> dict[str, Factor]:
        """The factor of each of the `pollutants`. A missing one is an error, never a zero."""
        by_phase = {}
        for phase in filter(shares.get, shares):
            factors = self._by_vegetation(vegetation, without_soil, smoulders=phase != FLAMING)
            if self.by_class is not None and _SPECIES_POLLUTANT in self.pollutants:
                factors[_SPECIES_POLLUTANT] = _by_species(vegetation.land, self.by_class)
            by_phase[phase] = self._complete(factors, vegetation)
        return self._blended(by_phase, shares)

    def for_soil(self, vegetation: Vegetation, shares: Shares) -> dict[str, Factor]:
        """Like `choose`, for organic soil.

        A set with no soil or peat row gives its usual factor.
        """
        by_phase = {}
        for phase in filter(shares.get, shares):
            factors = self._by_vegetation(vegetation, False, first=_SOIL_ROWS[phase])
            by_phase[phase] = self._complete(factors, vegetation)
        return self._blended(by_phase, shares)

    def _by_vegetation(
        self,
        vegetation: Vegetation,
        without_soil: bool,
        first: Sequence[str] = (),
        smoulders: bool = False,
    ) -> dict[str, Factor]:
        """Take each factor from the first set that has it, under the most specific vegetation."""
        names = [vegetation.name, vegetation.cover, *vegetation.biomes, "any"]
        land = vegetation.land
        # The map's class no longer applies where its cover has been corrected.
        if land.forest_type and land.cover == vegetation.cover:
            names.insert(0, land.forest_type)
        factors: dict[str, Factor] = {}
        for factor_set, is_built_in in zip(self.sets, self.built_in, strict=True):
            # A user's own set is used as written, with no substitute biome.
            flaming = [vegetation.flaming_biome] if without_soil and is_built_in else []
            usual = [*flaming, *names]
            smouldering = [f"{SMOULDERING} {name}" for name in usual] if smoulders else []
            for name in [*first, *smouldering, *usual]:
                factors = factor_set.get(name, {}) | factors  # those found earlier win
        return factors

    def _blended(self, by_phase: dict[str, dict[str, Factor]], shares: Shares) -> dict[str, Factor]:
        return {
            pollutant: _blend({phase: by_phase[phase][pollutant] for phase in by_phase}, shares)
            for pollutant in self.pollutants
        }

    def _complete(self, factors: dict[str, Factor], vegetation: Vegetation) -> dict[str, Factor]:
        for pollutant in self.pollutants:
            if pollutant not in factors:
                raise InputError(
                    f"the factor set {self.name} has no {pollutant} factor for {vegetation.cover}, "
                    'which burned. Add a row for it or for "any", or name a set in factors.fallback'
                )
        return {pollutant: factors[pollutant] for pollutant in self.pollutants}


def _blend(factors: dict[str, Factor], shares: Shares) -> Factor:
    """One pollutant's factor for a whole pool, from those of its phases."""
    by_phase = {phase: shares[phase] * factor.g_per_kg for phase, factor in factors.items()}
    first, *others = factors.values()
    if all(factor == first for factor in others):
        return Factor(first.g_per_kg, first.source, first.level, by_phase)
    sources = [
        f"{percent(shares[phase])} {phase}, {factor.g_per_kg:g} g/kg ({factor.source})"
        for phase, factor in factors.items()
    ]
    return Factor(sum(by_phase.values()), " + ".join(sources), first.level, by_phase)


def _chosen_sets(settings: FactorSettings, rows: Sequence[Row]) -> list[FactorSet]:
    known: dict[str, FactorSet] = defaultdict(dict)
    for row in rows:
        source = f"{facts.citation(row)}: {row['vegetation']}"
        by_pollutant = known[row["set"]].setdefault(row["vegetation"], {})
        by_pollutant[row["pollutant"]] = Factor(float(row["g_per_kg"]), source)

    names = [name for name in (settings.set, settings.fallback) if name]
    for name in names:
        if name not in known:
            cause = unknown("factor set", name, known)
            raise InputError(f"{cause} Load your own with: fireledger load FILE")
    return [known[name] for name in names]


def _chosen_pollutants(settings: FactorSettings, sets: list[FactorSet]) -> list[str]:
    """Return the pollutants that the settings name, or else all those of the first set."""
    offered = [_pollutants_in(factor_set) for factor_set in sets]
    for name in settings.pollutants:
        if not any(name in pollutants for pollutants in offered):
            cause = unknown("pollutant", name, offered[0])
            raise InputError(f"in the factor set {settings.set}, {cause}")
    return list(dict.fromkeys(settings.pollutants)) or offered[0]


def _pollutants_in(factor_set: FactorSet) -> list[str]:
    """Return a set's pollutants in the order in which they first appear."""
    merged: dict[str, Factor] = {}
    for by_pollutant in factor_set.values():
        merged |= by_pollutant
    return list(merged)


def _by_species(land: Land, by_class: dict[str, Factor]) -> Factor:
    """Choose black carbon in Huang's order: the species or its proxy, the genus, the land cover."""
    why = "no species data reaches this cell"
    if land.plant:
        plant = f"{land.plant.name} in {land.plant.file}"
        factor = _plant_factor(land.plant.name)
        if factor:
            return replace(factor, source=f"{plant}, by {factor.level}: {factor.source}")
        why = f"{plant} has no measured factor"
    factor = by_class.get(land.forest_type or "any") or by_class["any"]
    return replace(factor, source=f"by land cover, because {why}: {factor.source}")


def _plant_factor(plant: str) -> Factor | None:
    """The black-carbon factor of a species, else of its genus, else None."""
    rows = {row["plant"]: row for row in facts.table("plant_factors")}
    row = rows.get(plant) or rows.get(plants.genus(plant))
    if not row:
        return None
    return Factor(float(row["g_per_kg"]), facts.citation(row), row["level"])


def class_factors(sites: Iterable[tuple[str, str]], origin: str) -> dict[str, Factor]:
    """Return black-carbon factors by IGBP class, and for "any", from forest sites' (class, plant).

    Each is the mean factor of the two plants that dominate the most sites of the class (Huang et
    al. 2023, section 2.2). Only plants with a factor count. `origin` names the sites. Where the
    paper names the two plants, those are used whatever the sites show.
    """
    factors = {}
    for igbp_class, site_counts in _count_sites(sites).items():
        if site_counts.total() < parameter("leading_species_sites_min"):
            continue
        names = [plant for plant, _ in site_counts.most_common(2)]
        shown_by = origin
        if igbp_class in _HUANGS_PLANTS:
            names = _HUANGS_PLANTS[igbp_class]
            shown_by = "Huang et al. 2023, section 2.2"
        leading = {}
        for plant in names:
            factor = _plant_factor(plant)
            if factor:
                leading[plant] = factor.g_per_kg
        mean_g_per_kg = sum(leading.values()) / len(leading)
        where = "overall" if igbp_class == "any" else igbp_class
        source = f"our mean of {' and '.join(leading)}, which lead {where} in {shown_by}"
        factors[igbp_class] = Factor(mean_g_per_kg, source, "land cover")
    return factors


def _count_sites(sites: Iterable[tuple[str, str]]) -> dict[str, Counter[str]]:
    """Count sites by class and plant: pines by species and others by genus, as Huang does."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for igbp_class, plant in sorted(sites):  # sorted, so that ties always fall the same way
        if _plant_factor(plant):
            counted_as = plant if plant.startswith("Pinus") else plants.genus(plant)
            counts[igbp_class][counted_as] += 1
            counts["any"][counted_as] += 1
    return counts


def _shipped_class_factors() -> dict[str, Factor]:
    return {
        row["class"]: Factor(float(row["g_per_kg"]), facts.citation(row), "shipped land cover")
        for row in facts.table("class_factors")
    }
