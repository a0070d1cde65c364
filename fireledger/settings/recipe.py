"""The methods that an inventory's settings call for, and the files and days that those read."""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import msgspec

from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import POOLS, AreaSettings, Inventory
from fireledger.settings.methods import METHODS

_LONGEST_MONTH_DAYS = 31


@dataclass(frozen=True)
class Need:
    """The files of one kind that are read for a tile and year. Undated ones serve every year."""

    kind: str
    days_before: int | None = 0  # days before the year; None means from the first that can burn
    days_after: int | None = 0  # days after the year; None means up to the last that can burn
    from_neighbours: bool = False  # those on the tiles around, in place of the tile's own
    only_with_scenes: bool = False  # only where there is reflectance to read
    # Set if such a file is evidence of fire. Its fires may burn this long after its last day.
    burns_until_days: int | None = None
    factor_set: str | None = None  # only the newest file of this set


# The names of methods, each with what it needs beyond the undated files that METHODS gives it.
Steps = dict[str, list[Need]]


@dataclass(frozen=True)
class Recipe:
    """Everything that determines an inventory's results, apart from the loaded files."""

    inventory: Inventory
    area_steps: Steps
    emission_steps: Steps

    @classmethod
    def of(cls, inventory: Inventory) -> "Recipe":
        """The recipe that this program follows for an inventory."""
        return cls(inventory, area_steps(inventory.area), _emission_steps(inventory))

    @property
    def versions(self) -> dict[str, int]:
        """The version of each method used, by name."""
        return {name: METHODS[name].version for name in self.area_steps | self.emission_steps}

    @property
    def area_needs(self) -> list[Need]:
        """What is read to map burned area."""
        return _needs(self.area_steps)

    @property
    def other_needs(self) -> list[Need]:
        """What is read to get from burned area to emissions."""
        return _needs(self.emission_steps)

    @property
    def area_key(self) -> str:
        """Equal for inventories that map burned area in the same way."""
        return digest(self.inventory.area, _fingerprints(self.area_steps), _parameter_values())

    @property
    def method_key(self) -> str:
        """A key that changes whenever the results could.

        The description and errors are not in it.
        """
        chosen = self.inventory
        settings = chosen.fuel, chosen.combustion, chosen.factors, chosen.smouldering
        return digest(self.area_key, settings, _fingerprints(self.emission_steps))


def season_days(settings: AreaSettings) -> int:
    """Return the longest time for which a counted burn blocks a reburn."""
    return max(settings.reburn_days, settings.same_burn_days, settings.regrowth_days or 0)


def context_days(settings: AreaSettings, with_scenes: bool) -> tuple[int, int]:
    """Return how many days before and after a year an input can still change its burned area.

    Whether last autumn's fire counted depends on the fires before it, so whole years are read.
    """
    before = max(int(parameter("history_days")), satellite_days(settings)[0])
    after = settings.same_burn_days
    if with_scenes:
        memory_days = int(parameter("scar_memory_days") + settings.context.limit("days"))
        before = max(before, season_days(settings) + memory_days)
        after += _LONGEST_MONTH_DAYS  # a scene overrules detections for its whole month
    return before, after


def satellite_days(settings: AreaSettings) -> tuple[int, int]:
    """How long before and after a year the working satellites are judged."""
    return season_days(settings), settings.same_burn_days


def area_steps(settings: AreaSettings) -> Steps:
    """The methods that lead to burned area, and those that read the same files for its power."""
    season = context_days(settings, with_scenes=False)
    steps: Steps = {"grid": [], "counting once": []}
    if "mapped" in settings.sources:
        steps["burn maps"] = [Need("burned-area", *season, burns_until_days=0)]
    if "reflectance" in settings.sources:
        steps["reflectance scars"] = _reflectance_needs(settings)
    if "detections" in settings.sources:
        steps |= _detection_steps(settings, season)
    if settings.screen_static:
        steps["static sources"] = []
    return steps


def digest(*values: Any) -> str:
    """A short key that is equal for equal values."""
    return hashlib.sha256(msgspec.json.encode(values, order="sorted")).hexdigest()[:24]


def _reflectance_needs(settings: AreaSettings) -> list[Need]:
    years = context_days(settings, with_scenes=True)
    needs = [
        Need("reflectance", *years, burns_until_days=0),
        Need("detections", *years, only_with_scenes=True),
        Need("land-cover", only_with_scenes=True),
        Need("species", only_with_scenes=True),
    ]
    if "mapped" in settings.sources:
        needs.append(Need("burned-area", *years, only_with_scenes=True))
    return needs


def _detection_steps(settings: AreaSettings, season: tuple[int, int]) -> Steps:
    is_hotspot = settings.detections == "hotspot"
    burns_on_days = int(parameter("hotspot_hours") // 24) if is_hotspot else 0
    detections = Need("detections", *season, burns_until_days=burns_on_days)
    steps: Steps = {"peak power": [detections]}
    for name, method in METHODS.items():
        if settings.detections in method.detections:
            steps[name] = [detections]
    if "area model" in steps:  # these two ask which satellites are working far around
        around = Need("detections", *satellite_days(settings), from_neighbours=True)
        steps["area model"].append(around)
        steps["radiative energy"].append(around)
    if settings.small_fires and not is_hotspot:
        steps["small fires"] = []
        if "mapped" in settings.sources:  # scars on the next tile count too
            steps["small fires"].append(Need("burned-area", *season, from_neighbours=True))
    return steps


def _emission_steps(inventory: Inventory) -> Steps:
    """The methods that lead from burned area to emissions."""
    factors = inventory.factors
    built_in_sets = {row["set"] for row in facts.table("factors")}
    loaded_sets = {factors.set, factors.fallback or factors.set} - built_in_sets
    steps: Steps = {"scars": [], "places": [], "land cover": [], "mean fuel": [], "emissions": []}
    steps["plume tops"] = [Need("weather", None, None)]
    steps["factors"] = [Need("factors", factor_set=name) for name in sorted(loaded_sets)]
    if inventory.fuel.consumption == POOLS:
        steps["fuel model"] = []
    if inventory.fuel.consumption == POOLS and inventory.fuel.maps:
        days_before = int(facts.number("air", "drought_days_before_year"))
        steps["fuel model on loaded data"] = [Need("weather", days_before, None)]
    if inventory.uncertainty.is_skewed:
        steps["skewed range"] = []
    if inventory.fuel.maps:
        steps["mapped fuel"] = []
    if inventory.fuel.maps and inventory.combustion.weather:
        steps["fuel moisture"] = [Need("weather", int(parameter("moisture_spin_up_days")), None)]
    if factors.species:
        steps["species factors"] = []
    return steps


def _needs(steps: Steps) -> list[Need]:
    needs = []
    for name, own_needs in steps.items():
        needs += own_needs
        needs += [Need(kind) for kind in METHODS[name].undated_files]
    return list(dict.fromkeys(needs))


def _fingerprints(steps: Steps) -> dict[str, Any]:
    """Include the data tables, since a scientist may edit a number and not raise the version."""
    fingerprints = {}
    for name, needs in steps.items():
        method = METHODS[name]
        tables = [facts.table(table) for table in method.tables]
        fingerprints[name] = method.version, method.undated_files, needs, tables
    return fingerprints


@cache
def _parameter_values() -> dict[str, float]:
    return {row["name"]: float(row["value"]) for row in facts.table("parameters")}
