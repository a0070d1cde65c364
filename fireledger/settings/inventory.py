"""An inventory's definition in TOML: its choice of burned area, fuel, completeness and factors."""

import difflib
import math
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec

from fireledger.errors import InputError, about
from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.reference.spectral import Thresholds
from fireledger.settings.methods import DETECTION_CHOICES
from fireledger.support import text

BUILT_IN = facts.DATA / "inventories"
POOLS = "pools"  # the choice of `fuel.consumption` that is a model, not a set of means
DEFAULTS = ("standard", "fei-ne", "fei-ne-sp")

AreaSource = Literal["reflectance", "mapped", "detections"]
AreaSources = Annotated[tuple[AreaSource, ...], msgspec.Meta(min_length=1)]
if TYPE_CHECKING:
    DetectionMethod = str
else:
    DetectionMethod = Literal[DETECTION_CHOICES]
Days = Annotated[int, msgspec.Meta(ge=0, le=365)]
Percent = Annotated[float, msgspec.Meta(ge=0, le=1000)]
Share = Annotated[float, msgspec.Meta(ge=0, le=100)]  # in per cent
Fraction = Annotated[float, msgspec.Meta(ge=0, le=1)]
Multiplier = Annotated[float, msgspec.Meta(ge=0, le=100)]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the TOML file. A misspelt key is an error."""


class Context(Settings, frozen=True):
    """How near a detection a dark cell must be. `radius_km` and `days` override the preset's."""

    preset: Literal["eurasia", "western-us"] = "eurasia"
    radius_km: Annotated[float, msgspec.Meta(gt=0, le=12)] | None = None  # within grid.REACH_KM
    days: Annotated[int, msgspec.Meta(ge=0, le=60)] | None = None

    def limit(self, name: Literal["radius_km", "days"]) -> float:
        """The inventory's own value, or else its preset's."""
        own = getattr(self, name)
        return parameter(f"{self.preset.replace('-', '_')}_{name}") if own is None else own


class AreaSettings(Settings, frozen=True):
    """`[area]`: where burned area comes from, best source first, and when ground may burn again."""

    sources: AreaSources = ("reflectance", "mapped", "detections")
    detections: DetectionMethod = "footprint"
    small_fires: bool = False  # add what only detections saw, where a map observed
    screen_static: bool = False
    same_burn_days: Days = int(parameter("same_burn_days"))
    reburn_days: Days = int(parameter("reburn_days"))
    regrowth_days: Days | None = None  # for the model: the same in cropland and steppe
    spectral: Thresholds = Thresholds()
    context: Context = Context()

    def __post_init__(self) -> None:
        if self.detections == "hotspot" and self.sources != ("detections",):
            raise ValueError('detections = "hotspot" needs sources = ["detections"]')


class FuelSettings(Settings, frozen=True):
    """`[fuel]`: the fuel where none is loaded. It is `POOLS`, or a set in `consumption.csv`."""

    consumption: str = "hao-2016"
    northern_vegetation: bool = False  # read northern savanna as taiga, and shrubland as tundra
    maps: bool = True  # use loaded fuel tables and biomass maps where they reach
    vegetation_multiplier: Multiplier = 1.0  # for all fuel that is not organic soil
    soil_multiplier: Multiplier = 1.0


class SmoulderingSettings(Settings, frozen=True):
    """`[smouldering]`: the share of each pool that smoulders, overriding `smouldering.csv`."""

    vegetation: Fraction | None = None
    soil: Fraction | None = None  # mapped peat always smoulders entirely


class CombustionSettings(Settings, frozen=True):
    """`[combustion]`: how much of a loaded fuel burns."""

    method: Literal["hao-2016", "hao-2016-moist", "consume"] = "hao-2016"
    ecoregion: Literal["boreal", "western"] = "boreal"
    moisture_1000h_pct: Percent = parameter("moisture_1000h_pct")
    moisture_duff_pct: Percent = parameter("moisture_duff_pct")
    shrub_blackened_pct: Share = parameter("shrub_blackened_pct")
    weather: bool = False
    climate_class: Literal[1, 2, 3, 4] = int(parameter("nfdrs_climate_class"))  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.weather and self.method != "consume":
            raise ValueError('weather = true needs method = "consume"')


class FactorSettings(Settings, frozen=True):
    """`[factors]`: a set of `data/factors.csv`, or a loaded one."""

    set: str = "hao-2016"
    fallback: str | None = None  # the set that fills its gaps
    pollutants: tuple[str, ...] = ()  # none means all that the set has
    species: bool = False  # black carbon by plant species


class RasterSettings(Settings, frozen=True):
    """`[rasters]`: what `fire.stored_rasters` holds. It changes no emission."""

    pollutants: tuple[str, ...] | None = None  # unless it is set, black carbon, if there is any

    def require_among(self, reported: list[str]) -> None:
        """Refuse a pollutant that the inventory does not report."""
        for name in self.pollutants or ():
            if name not in reported:
                cause = unknown("pollutant", name, reported)
                raise InputError(f"rasters.pollutants: in this inventory, {cause}")


class Uncertainty(Settings, frozen=True):
    """`[uncertainty]`: the relative error of each term, or a skewed range from `ranges.csv`."""

    method: Literal["per-cent", "skewed"] = "per-cent"
    area_pct: Percent = parameter("uncertainty_area_pct")
    fuel_pct: Percent = parameter("uncertainty_fuel_pct")
    completeness_pct: Percent = parameter("uncertainty_completeness_pct")
    factor_pct: Percent = parameter("uncertainty_factor_pct")

    @property
    def is_skewed(self) -> bool:
        """Whether the range depends on cover, pollutant and area source, instead of `total_pct`."""
        return self.method == "skewed"

    @property
    def probability(self) -> float | None:
        """The probability that the range contains the truth. Hao et al. 2016 do not state one."""
        return round(math.erf(math.sqrt(0.5)), 2) if self.is_skewed else None

    @property
    def total_pct(self) -> float:
        """The four terms are independent of each other, so they add in quadrature."""
        return math.hypot(self.area_pct, self.fuel_pct, self.completeness_pct, self.factor_pct)


class Inventory(Settings, frozen=True):
    """A whole definition. The defaults are the method of Hao et al. 2016."""

    name: str
    description: str = ""
    area: AreaSettings = AreaSettings()
    fuel: FuelSettings = FuelSettings()
    combustion: CombustionSettings = CombustionSettings()
    factors: FactorSettings = FactorSettings()
    uncertainty: Uncertainty = Uncertainty()
    smouldering: SmoulderingSettings = SmoulderingSettings()
    rasters: RasterSettings = RasterSettings()

    def __post_init__(self) -> None:
        # The name goes into file names and model configurations.
        if not re.fullmatch(r"\w[\w.+-]{0,49}", self.name):
            raise ValueError(f"the name {self.name!r} must be one word of letters, digits, - and _")
        known = {row["set"] for row in facts.table("consumption")} | {POOLS}
        if self.fuel.consumption not in known:
            raise ValueError(unknown("fuel.consumption", self.fuel.consumption, known))
        sets_soil = self.fuel.soil_multiplier != 1 or self.smouldering.soil is not None
        if sets_soil and self.fuel.consumption != POOLS:
            raise ValueError(
                f'fuel.soil_multiplier and smouldering.soil need fuel.consumption = "{POOLS}", '
                "the only fuel in which organic soil is a pool of its own"
            )


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Return a message that a name is unknown, with the names that it could have been."""
    known = sorted(known)
    close = difflib.get_close_matches(name, known, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    listed = f" There are: {', '.join(known)}." if 0 < len(known) <= 30 else ""
    return f"there is no {what} called {name!r}.{hint}{listed}"


def built_in_names() -> list[str]:
    """The names of the TOML files in `data/inventories`."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def built_in(name: str) -> Inventory:
    """An inventory that ships with the program."""
    return read(BUILT_IN / f"{name}.toml")


def read(path: Path) -> Inventory:
    """An inventory from a TOML file, which may extend a built-in one."""
    with about(path):
        try:
            settings = {"name": path.stem} | _settings(path)
            if path.parent != BUILT_IN and settings["name"] in built_in_names():
                raise InputError(
                    f"the name {settings['name']!r} belongs to a built-in inventory. Choose another"
                )
            return from_settings(settings)
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from error


def from_settings(settings: Any) -> Inventory:
    """An inventory from nested dictionaries, as a TOML file or the database holds them."""
    try:
        return msgspec.convert(settings, Inventory, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(_in_plain_words(str(error))) from error


def _settings(path: Path) -> dict[str, Any]:
    if not (own := tomllib.loads(text.read(path))):
        raise InputError("it has no settings")
    if (parent := own.pop("extends", None)) is None:
        return own
    if parent not in built_in_names():
        raise InputError("extends: " + unknown("built-in inventory", str(parent), built_in_names()))
    inherited = _settings(BUILT_IN / f"{parent}.toml")
    inherited.pop("name", None)
    inherited.pop("description", None)
    # These older settings still take precedence over their newer alternatives when given.
    if _sets_any(own, "area", ["reburn_days"]):
        inherited.get("area", {}).pop("regrowth_days", None)
    if _sets_any(own, "uncertainty", ["area_pct", "fuel_pct", "completeness_pct", "factor_pct"]):
        inherited.get("uncertainty", {}).pop("method", None)
    return _merged(inherited, own)


def _sets_any(settings: dict[str, Any], table: str, keys: list[str]) -> bool:
    given = settings.get(table)
    return isinstance(given, dict) and any(key in given for key in keys)


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _in_plain_words(message: str) -> str:
    """msgspec's message, with the setting's name first and the choices spelled out."""
    cause, _, place = message.partition(" - at `$.")
    keys = re.findall(r"[a-z_]\w*", place)
    expected: Any = msgspec.inspect.type_info(Inventory)
    for key in keys:
        expected = next(field.type for field in expected.fields if field.name == key)
    expected = getattr(expected, "item_type", expected)
    if wrong := re.match("Object contains unknown field `(.*)`", cause):
        cause = unknown("setting", wrong[1], [field.name for field in expected.fields])
    elif wrong := re.match("Invalid enum value '?(.*?)'?$", cause):
        cause = unknown("choice", wrong[1], map(str, expected.values))
    return f"{'.'.join(keys)}: {cause}" if keys else cause
