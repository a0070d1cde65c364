"""An inventory's definition: a named choice of burned area, fuel and emission factors, written in TOML."""

import math
from typing import Annotated, Literal

import msgspec

from fireledger import facts
from fireledger.errors import InputError
from fireledger.facts import parameter

BUILT_IN = facts.DATA / "inventories"
DEFAULTS = ("fei-ne",)

AreaSource = Literal["mapped", "detections"]
Days = Annotated[int, msgspec.Meta(ge=0, le=365)]
Percent = Annotated[float, msgspec.Meta(ge=0, le=1000)]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Area(Settings, frozen=True):
    sources: Annotated[tuple[AreaSource, ...], msgspec.Meta(min_length=1)] = ("mapped", "detections")
    same_burn_days: Days = int(parameter("same_burn_days"))
    reburn_days: Days = int(parameter("reburn_days"))


class Fuel(Settings, frozen=True):
    consumption: str = "hao-2016"


class Factors(Settings, frozen=True):
    set: str = "hao-2016"


class Uncertainty(Settings, frozen=True):
    area_pct: Percent = parameter("uncertainty_area_pct")
    fuel_pct: Percent = parameter("uncertainty_fuel_pct")
    completeness_pct: Percent = parameter("uncertainty_completeness_pct")
    factor_pct: Percent = parameter("uncertainty_factor_pct")

    @property
    def total_pct(self) -> float:
        """The four terms are independent of each other, so they add in quadrature."""
        return math.hypot(self.area_pct, self.fuel_pct, self.completeness_pct, self.factor_pct)


class Inventory(Settings, frozen=True):
    name: str
    description: str = ""
    area: Area = Area()
    fuel: Fuel = Fuel()
    factors: Factors = Factors()
    uncertainty: Uncertainty = Uncertainty()


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def built_in(name: str) -> Inventory:
    if name not in built_in_names():
        raise InputError(f"there is no inventory called {name!r}. There are: {', '.join(built_in_names())}")
    return msgspec.toml.decode((BUILT_IN / f"{name}.toml").read_bytes(), type=Inventory)
