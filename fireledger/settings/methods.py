"""The methods that an inventory can use: the version of each, and the inputs and days of context that it reads.

Raise a method's version whenever it would give another result. Stored results that used it are then out of date.
tests/versions fails if a result changes and no version does.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import msgspec

from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings, Inventory

VERSIONS = {
    "grid": 1,
    "burn maps": 1,
    "reflectance scars": 1,
    "footprints": 1,
    "area model": 1,
    "hotspots": 1,
    "small fires": 2,
    "static sources": 1,
    "counting once": 1,
    "scars": 1,
    "places": 2,
    "land cover": 1,
    "mean fuel": 1,
    "mapped fuel": 1,
    "fuel moisture": 1,
    "factors": 1,
    "species factors": 1,
    "emissions": 1,
}
_LONGEST_MONTH_DAYS = 31


@dataclass(frozen=True)
class Need:
    """The files of one kind that a method reads for a tile and year. Undated files are read for every year."""

    kind: str
    days_before: int = 0
    days_after: int = 0
    from_neighbours: bool = False  # those on the tiles around, in place of the tile's own
    only_with_scenes: bool = False  # only on a tile that has reflectance
    burns_until_days: int | None = (
        None  # set if such a file is evidence of fire, up to this long after its last day
    )
    factor_set: str | None = None  # only the newest file of this set


@dataclass(frozen=True)
class Method:
    """One step of the calculation, as an inventory's settings shape it. `tables` are those of `data/` that it uses."""

    name: str
    needs: tuple[Need, ...] = ()
    tables: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recipe:
    """All that decides an inventory's results, but for the loaded files."""

    inventory: Inventory
    area_methods: tuple[Method, ...]
    other_methods: tuple[Method, ...]

    @classmethod
    def of(cls, inventory: Inventory) -> "Recipe":
        return cls(
            inventory, tuple(area_methods(inventory.area)), tuple(_emission_methods(inventory))
        )

    @property
    def versions(self) -> dict[str, int]:
        return {
            method.name: VERSIONS[method.name] for method in self.area_methods + self.other_methods
        }

    @property
    def area_needs(self) -> list[Need]:
        return needs_of(self.area_methods)

    @property
    def other_needs(self) -> list[Need]:
        return needs_of(self.other_methods)

    @property
    def area_key(self) -> str:
        """Equal for inventories that map burned area in the same way."""
        return digest(
            self.inventory.area, list(map(_fingerprint, self.area_methods)), _parameter_values()
        )

    @property
    def method_key(self) -> str:
        """Changes whenever the stored results could. The description and the uncertainty are not stored with them."""
        settings = self.inventory.fuel, self.inventory.combustion, self.inventory.factors
        return digest(self.area_key, settings, list(map(_fingerprint, self.other_methods)))


def needs_of(methods: tuple[Method, ...] | list[Method]) -> list[Need]:
    """What some methods read, each need once."""
    return list(dict.fromkeys(need for method in methods for need in method.needs))


def context_days(settings: AreaSettings, with_scenes: bool) -> tuple[int, int]:
    """How long before and after a year an input can still change its burned area."""
    before = max(settings.reburn_days, settings.same_burn_days)
    after = settings.same_burn_days
    if with_scenes:
        before += int(parameter("scar_memory_days") + settings.context.limit("days"))
        after += _LONGEST_MONTH_DAYS  # a scene speaks for its whole month
    return before, after


def area_methods(settings: AreaSettings) -> list[Method]:
    """The methods that lead to burned area."""
    season = context_days(settings, with_scenes=False)
    methods = [Method("grid"), Method("counting once")]
    if "mapped" in settings.sources:
        methods.append(Method("burn maps", (Need("burned-area", *season, burns_until_days=0),)))
    if "reflectance" in settings.sources:
        methods.append(_reflectance_scars(settings))
    if "detections" in settings.sources:
        methods += _from_detections(settings, season)
    if settings.screen_static:
        methods.append(Method("static sources"))
    return methods


def _reflectance_scars(settings: AreaSettings) -> Method:
    years = context_days(settings, with_scenes=True)
    needs = [
        Need("reflectance", *years, burns_until_days=0),
        Need("detections", *years, only_with_scenes=True),
        Need("land-cover", only_with_scenes=True),
        Need("species", only_with_scenes=True),
    ]
    if "mapped" in settings.sources:
        needs.append(Need("burned-area", *years, only_with_scenes=True))
    return Method("reflectance scars", tuple(needs), ("igbp",))


def _from_detections(settings: AreaSettings, season: tuple[int, int]) -> list[Method]:
    if settings.detections == "hotspot":
        lag_days = int(parameter("hotspot_hours") // 24)
        return [Method("hotspots", (Need("detections", *season, burns_until_days=lag_days),))]
    methods = [Method("footprints", (Need("detections", *season, burns_until_days=0),))]
    if settings.detections == "model":
        methods.append(
            Method("area model", (Need("land-cover"), Need("species")), ("area_model", "igbp"))
        )
    if (
        settings.small_fires and "mapped" in settings.sources
    ):  # a scar next door claims detections too
        methods.append(Method("small fires", (Need("burned-area", *season, from_neighbours=True),)))
    elif settings.small_fires:
        methods.append(Method("small fires"))
    return methods


def _emission_methods(inventory: Inventory) -> list[Method]:
    """The methods that lead from burned area to emissions."""
    factor_sets = {inventory.factors.set, inventory.factors.fallback or inventory.factors.set}
    own_sets = factor_sets - {row["set"] for row in facts.table("factors")}
    methods = [
        Method("scars"),
        Method("places", (Need("countries"), Need("provinces"), Need("zones")), ("regions",)),
        Method("land cover", (Need("land-cover"), Need("species")), ("igbp", "vegetation")),
        Method("mean fuel", tables=("consumption", "completeness")),
        Method(
            "factors",
            tuple(Need("factors", factor_set=name) for name in sorted(own_sets)),
            ("factors",),
        ),
        Method("emissions"),
    ]
    if inventory.fuel.maps:
        methods.append(Method("mapped fuel", (Need("fuel-loads"), Need("biomass")), ("consume",)))
    if inventory.fuel.maps and inventory.combustion.weather:
        methods.append(Method("fuel moisture", (Need("weather"),), ("nfdrs",)))
    if inventory.factors.species:
        methods.append(
            Method("species factors", (Need("species"),), ("plant_factors", "class_factors"))
        )
    return methods


def digest(*values: Any) -> str:
    """A short key that is equal for equal values."""
    return hashlib.sha256(msgspec.json.encode(values, order="sorted")).hexdigest()[:24]


def _fingerprint(method: Method) -> tuple[Any, ...]:
    """The tables count too, since a scientist may edit a number in them and leave the version alone."""
    return method, VERSIONS[method.name], [facts.table(name) for name in method.tables]


@cache
def _parameter_values() -> dict[str, float]:
    return {row["name"]: float(row["value"]) for row in facts.table("parameters")}
