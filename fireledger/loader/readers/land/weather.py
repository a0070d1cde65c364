"""Daily weather in netCDF, for fuel moisture."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile, Map, Weather
from fireledger.loader.formats import netcdf
from fireledger.loader.readers.observations import peers
from fireledger.loader.readers.reader import Reader
from fireledger.support import text

NAMES = {
    "t_max": ("tasmax", "tmax", "tmmx", "mx2t", "tx"),
    "t_min": ("tasmin", "tmin", "tmmn", "mn2t", "tn"),
    "rh_max": ("hursmax", "rhmax", "rh_max", "rmax"),
    "rh_min": ("hursmin", "rhmin", "rh_min", "rmin"),
    "rain": ("pr", "precip", "precipitation", "prcp", "tp", "rainf", "rain", "rr"),
}
_DAILY_MEANS = {
    "t": ("tas", "tair", "t2m", "temperature"),
    "rh": ("hurs", "rh", "relative_humidity"),
}
# (scale, offset) to °C, per cent and mm a day
_UNITS: dict[str, Any] = {
    "t": dict.fromkeys(("k", "kelvin", "degk"), (1, -273.15))
    | dict.fromkeys(
        ("c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"), (1, 0)
    )
    | dict.fromkeys(("f", "degf", "fahrenheit"), (5 / 9, -160 / 9)),
    "rh": {"%": (1, 0), "percent": (1, 0), "1": (100, 0), "fraction": (100, 0)},
    "rain": dict.fromkeys(("mm", "mmday", "mmday1", "mmd", "mmd1", "kgm2", "kgm2day1"), (1, 0))
    | dict.fromkeys(("kgm2s1", "kgm2s", "mms", "mms1"), (86_400, 0))
    | {"m": (1000, 0), "in": (25.4, 0), "inches": (25.4, 0)},
}
_PLAUSIBLE = {"t": (-95, 65), "rh": (0, 150), "rain": (-0.1, 2000)}


def variables(dataset: Any) -> dict[str, Any]:
    """The weather that a file has. A daily mean stands in for extremes that it lacks."""
    found = {
        term: netcdf.find(dataset, names + _DAILY_MEANS.get(term.split("_")[0], ()))
        for term, names in NAMES.items()
    }
    return {term: variable for term, variable in found.items() if variable is not None}


def read(dataset: Any) -> Contents:
    if not (found := variables(dataset)):
        raise InputError(
            f"it has none of the weather variables {', '.join(names[0] for names in NAMES.values())}"
        )
    note = f"Read {', '.join(f'{variable.name} as {term}' for term, variable in found.items())}."
    return Contents("weather", "netCDF", _days(found), part=" ".join(sorted(found)), notes=[note])


def _days(found: dict[str, Any]) -> Iterator[Map | Weather]:
    fields = {term: netcdf.Field(variable) for term, variable in found.items()}
    if len(places := {field.georeference() for field in fields.values()}) > 1:
        raise InputError("its variables lie on different grids. Split it")
    yield Map(places.pop(), None, np.nan, [])
    for term, field in fields.items():
        quantity, days = term.split("_")[0], field.times().astype("M8[D]")
        if len(np.unique(days)) < len(days) or field.other_dimensions:
            raise InputError(
                f"{field.name} must have one value a day. Make daily values first, as with cdo daymax"
            )
        if (unit := text.key(field.units) or field.units) not in _UNITS[quantity]:
            raise InputError(
                f"the unit {field.units!r} of {field.name} is not one of {', '.join(_UNITS[quantity])}"
            )
        (scale, offset), (low, high) = _UNITS[quantity][unit], _PLAUSIBLE[quantity]
        for step, day in enumerate(days):
            values = field.at(step) * scale + offset
            if np.any((values < low) | (values > high)):
                raise InputError(
                    f"{field.name} on {day} has values that cannot be in {field.units}"
                )
            yield Weather(term, day, values.astype(np.float32))


def _from_netcdf(dataset: Any, source: InputFile) -> Contents | None:
    kind = source.options.kind
    if peers.is_gfed(dataset):
        return None
    if kind == "weather" or (kind is None and variables(dataset) and not peers.recognised(dataset)):
        return read(dataset)
    return None


READER = Reader("weather", version=1, netcdf=_from_netcdf)
