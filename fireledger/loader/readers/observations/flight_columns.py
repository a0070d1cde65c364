"""Which of a flight's columns holds which measurement, and its values in our units."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.contents import Samples
from fireledger.reference import units
from fireledger.settings.options import LoadOptions
from fireledger.support import text


class Column(NamedTuple):
    """One column of a file: its unit as the file spells it, and its values, NaN where missing."""

    unit: str
    values: np.ndarray


class Measurement(NamedTuple):
    """Something that a flight may have measured: our column for it, and that column's unit."""

    column: str
    unit: str


# The keys of these tables are the TERMs of `--column TERM=NAME`.
MEASUREMENTS = {
    "altitude": Measurement("altitude_m", "m"),
    "co": Measurement("co_ppb", "ppb"),
    "co2": Measurement("co2_ppm", "ppm"),
    "bc": Measurement("bc_ug_m3", "µg/m³"),
    "o3": Measurement("o3_ppb", "ppb"),
    "particles": Measurement("particles_cm3", "cm⁻³"),
    "age": Measurement("age_days", "days"),
}
COORDINATE_LIMITS = {"latitude": 90, "longitude": 360}
_NAME_STARTS = {
    "altitude": r"(gps|msl)?[ _]?(alt|altitude|altp|height)",
    "co": "co",
    "co2": "co2",
    "bc": "[er]?bc",
    "o3": "o3|ozone",
    "particles": "particles|cn|cpc|n",
    "age": "(plume_)?age",
    "latitude": r"(gps_?)?lat(itude)?",
    "longitude": r"(gps_?)?lon(g|gitude)?",
}
_TERMS = (*MEASUREMENTS, *COORDINATE_LIMITS, "time")


def candidates(term: str, names: list[str], options: LoadOptions) -> list[str]:
    """The names that could hold a term: the one that --column gives, or else the usual ones."""
    given_name, _ = _given_column(term, options)
    if given_name is not None:
        found = [name for name in names if text.key(name) == text.key(given_name)]
        if not found:
            raise InputError(f"it has no column {given_name!r}. It has: {', '.join(names)}")
        return found
    if term not in _NAME_STARTS:
        return []
    first_word = re.compile(rf"({_NAME_STARTS[term]})(?![a-z0-9])")
    return [name for name in names if first_word.match(name.strip().lower())]


def samples(times: np.ndarray, columns: dict[str, Column], options: LoadOptions) -> Samples:
    """The rows with a time and a place, in order: time, lat, lon and each of `MEASUREMENTS`."""
    flight = pd.DataFrame({"time": times})
    flight["lat"] = _degrees("latitude", columns, options)
    flight["lon"] = _degrees("longitude", columns, options)
    for term, measurement in MEASUREMENTS.items():
        flight[measurement.column] = _measured(term, columns, options)
    flight = flight.dropna(subset=["time", "lon", "lat"])
    if flight.empty:
        raise InputError("it has no row with a time and a place")
    flight = flight.sort_values("time", kind="stable")
    flight["lon"] = (flight["lon"] + 180) % 360 - 180
    return Samples("flight_samples", flight)


def _given_column(term: str, options: LoadOptions) -> tuple[str | None, str]:
    """The name and unit in `--column TERM=NAME:UNIT`; None and "" for what is not given."""
    given = {}
    for entry in options.column or []:
        entry_term, _, name_and_unit = entry.partition("=")
        if entry_term not in _TERMS or not name_and_unit:
            raise InputError(
                f"--column takes TERM=NAME or TERM=NAME:UNIT, with a TERM from {', '.join(_TERMS)}"
            )
        name, _, unit = name_and_unit.partition(":")
        given[entry_term] = (name, unit)
    return given.get(term, (None, ""))


def _degrees(term: str, columns: dict[str, Column], options: LoadOptions) -> np.ndarray:
    names = candidates(term, list(columns), options)
    if not names:
        raise InputError(f"it has no {term} column. Name it with --column {term}=NAME")
    degrees = columns[names[0]].values
    if np.any(np.abs(degrees) > COORDINATE_LIMITS[term]):
        raise InputError(f"its column {names[0]} has values that are not a {term}")
    return degrees


def _measured(term: str, columns: dict[str, Column], options: LoadOptions) -> np.ndarray | float:
    """A term's values in our unit; NaN if the flight did not measure it."""
    names = candidates(term, list(columns), options)
    if not names:
        return np.nan
    _, given_unit = _given_column(term, options)
    unit_of = {name: given_unit or columns[name].unit for name in names}
    our_unit = MEASUREMENTS[term].unit

    def merit(name: str) -> tuple[bool, int]:
        has_known_unit = units.find(unit_of[name], our_unit) is not None
        value_count = np.isfinite(columns[name].values).sum()
        return has_known_unit, value_count

    best = max(names, key=merit)
    factor = units.factor(unit_of[best], our_unit, f"{best} (--column {term}={best}:UNIT sets it)")
    return columns[best].values * factor
