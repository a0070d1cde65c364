"""Daily weather in netCDF, for fuel moisture."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile, Map, Weather
from fireledger.loader.formats import netcdf
from fireledger.loader.readers.observations import gfed, peers
from fireledger.loader.readers.reader import Reader
from fireledger.reference import units

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable


@dataclass(frozen=True)
class _Quantity:
    unit: str  # in which it is stored
    lowest: float  # beyond these, the file's unit must be wrong
    highest: float
    daily_means: tuple[str, ...] = ()  # variables that stand in for extremes that a file lacks


_TEMPERATURE = _Quantity("°C", -95, 65, ("tas", "tair", "t2m", "temperature"))
_HUMIDITY = _Quantity("%", 0, 150, ("hurs", "rh", "relative_humidity"))
_RAIN = _Quantity("mm/day", -0.1, 2000)

# By our name: the quantity, and what files call the variable.
_VARIABLES = {
    "t_max": (_TEMPERATURE, ("tasmax", "tmax", "tmmx", "mx2t", "tx")),
    "t_min": (_TEMPERATURE, ("tasmin", "tmin", "tmmn", "mn2t", "tn")),
    "rh_max": (_HUMIDITY, ("hursmax", "rhmax", "rh_max", "rmax")),
    "rh_min": (_HUMIDITY, ("hursmin", "rhmin", "rh_min", "rmin")),
    "rain": (_RAIN, ("pr", "precip", "precipitation", "prcp", "tp", "rainf", "rain", "rr")),
}


def read_netcdf(dataset: Dataset, file: InputFile) -> Contents | None:
    """The grid, then each variable day by day in °C, % or mm; None if the file is not weather."""
    if not _is_weather(dataset, file.options.kind):
        return None
    variables = _weather_variables(dataset)
    if not variables:
        usual_names = ", ".join(names[0] for _, names in _VARIABLES.values())
        raise InputError(f"it has none of the weather variables {usual_names}")
    readings = ", ".join(f"{variable.name} as {name}" for name, variable in variables.items())
    return Contents(
        "weather",
        "netCDF",
        _grid_and_days(variables),
        part=" ".join(sorted(variables)),
        notes=[f"Read {readings}."],
    )


def _is_weather(dataset: Dataset, wanted_kind: str | None) -> bool:
    """Unless the user says so, a file that also has emissions is another inventory."""
    if gfed.is_gfed(dataset):
        return False
    if wanted_kind is not None:
        return wanted_kind == "weather"
    return bool(_weather_variables(dataset)) and not peers.known_variables(dataset)


def _weather_variables(dataset: Dataset) -> dict[str, Variable]:
    """Those that the file has, by our names."""
    variables = {}
    for name, (quantity, spellings) in _VARIABLES.items():
        variable = netcdf.find(dataset, spellings + quantity.daily_means)
        if variable is not None:
            variables[name] = variable
    return variables


def _grid_and_days(variables: dict[str, Variable]) -> Iterator[Map | Weather]:
    fields = {name: netcdf.Field(variable) for name, variable in variables.items()}
    grids = {field.georeference() for field in fields.values()}
    if len(grids) > 1:
        raise InputError("its variables lie on different grids. Split it")
    yield Map(grids.pop(), year=None, nodata=np.nan, strips=[])
    for name, field in fields.items():
        yield from _days(name, field)


def _days(name: str, field: netcdf.Field) -> Iterator[Weather]:
    days = field.times().astype("M8[D]")
    if len(np.unique(days)) < len(days) or field.other_dimensions:
        raise InputError(
            f"{field.name} must have one value a day. Make daily values first, as with cdo daymax"
        )
    quantity, _ = _VARIABLES[name]
    factor = units.factor(field.units, quantity.unit, field.name)
    offset = units.offset(field.units, quantity.unit)
    for step, day in enumerate(days):
        values = field.at(step) * factor + offset
        if np.any((values < quantity.lowest) | (values > quantity.highest)):
            raise InputError(f"{field.name} on {day} has values that cannot be in {field.units}")
        yield Weather(name, day, values.astype(np.float32))


READER = Reader("weather", version=1, netcdf=read_netcdf)
