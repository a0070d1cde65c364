"""Which of a flight's columns holds which measurement, and its values in our units."""

import re
import shlex
from collections.abc import Iterable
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
# A column of these with an unknown unit is skipped, unless --column names it.
_OPTIONAL = ("altitude", "o3", "particles", "age")
COORDINATE_LIMITS = {"latitude": 90, "longitude": 360}
LONGEST_FLIGHT_S = 1e7
_NAME_STARTS = {
    "altitude": r"((gps|msl)[ _]?){0,2}[ _]?(alt|altitude|altp|height)",
    "co": "co",
    "co2": "co2",
    "bc": "[er]?bc",
    "o3": "o3|ozone",
    "particles": "particles|cn|cpc|n",
    "age": "(plume_)?age",
    "latitude": r"(gps_?)?lat(itude)?",
    "longitude": r"(gps_?)?lon(g|gitude)?",
}


def candidates(term: str, names: list[str], options: LoadOptions) -> list[str]:
    """The names that could hold a term: the one that --column gives, or else the usual ones."""
    given_name, _ = given_column(term, options)
    if given_name is not None:
        found = [name for name in names if text.key(name) == text.key(given_name)]
        if not found:
            raise InputError(f"it has no column {given_name!r}. It has: {', '.join(names)}")
        return found
    if term not in _NAME_STARTS:
        return []
    first_word = re.compile(rf"({_NAME_STARTS[term]})(?![a-z0-9])")
    return [name for name in names if first_word.match(name.strip().lower())]


def check(unit_of: dict[str, str], has_time: bool, options: LoadOptions) -> list[str]:
    """Raise one error that lists all that the columns leave ambiguous, or else return notes."""
    names = list(unit_of)
    faults = {}  # by what --column should say
    passed_over = {}
    if not has_time:
        faults["time=NAME"] = "it has no time column"
    for term in COORDINATE_LIMITS:
        if not candidates(term, names, options):
            faults[f"{term}=NAME"] = f"it has no {term} column"
    for term, measurement in MEASUREMENTS.items():
        own_units = _units(term, unit_of, options)
        if not own_units or _factors(term, own_units):
            continue
        name, unit = next(iter(own_units.items()))
        is_asked_for = given_column(term, options)[0] is not None
        is_a_count = units.find(unit, "cm⁻³") is not None  # of black carbon's particles, say
        if not is_asked_for and (term in _OPTIONAL or is_a_count):
            passed_over[f"{term}={name}:UNIT"] = name
            continue
        known = ", ".join(units.FACTORS[measurement.unit])
        fault = f"the unit {unit!r} of {name} is not one of {known}"
        faults[f"{term}={name}:UNIT"] = fault if unit else f"{name} has no unit, such as {known}"
    if faults:
        if not candidates("co", names, options):
            faults["co=NAME:UNIT"] = "it has no CO column, which `plumes` needs"
        optional = f". Optional: {_flags(passed_over)}" if passed_over else ""
        raise InputError(f"{'; '.join(faults.values())}. Give {_flags(faults)}{optional}")
    if not passed_over:
        return []
    left_out = ", ".join(passed_over.values())
    return [
        f"Passed over for want of a unit: {left_out}. To read more, give {_flags(passed_over)}."
    ]


def _flags(entries: Iterable[str]) -> str:
    return " ".join(f"--column {shlex.quote(entry)}" for entry in entries)


def samples(times: np.ndarray, columns: dict[str, Column], options: LoadOptions) -> Samples:
    """The rows with a time and a place, in order: time, lat, lon and each of `MEASUREMENTS`.

    The columns must have passed `check`.
    """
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


def given_column(term: str, options: LoadOptions) -> tuple[str | None, str]:
    """The name and unit in `--column TERM=NAME:UNIT`; None and "" for what is not given."""
    name, _, unit = options.columns("flight").get(term, "").partition(":")
    return name or None, unit


def _degrees(term: str, columns: dict[str, Column], options: LoadOptions) -> np.ndarray:
    names = candidates(term, list(columns), options)
    degrees = columns[names[0]].values
    if np.any(np.abs(degrees) > COORDINATE_LIMITS[term]):
        raise InputError(f"its column {names[0]} has values that are not a {term}")
    return degrees


def _measured(term: str, columns: dict[str, Column], options: LoadOptions) -> np.ndarray | float:
    """A term's values in our unit, from its fullest column; NaN if none has a known unit."""
    unit_of = {name: column.unit for name, column in columns.items()}
    factors = _factors(term, _units(term, unit_of, options))
    if not factors:
        return np.nan
    best = max(factors, key=lambda name: np.isfinite(columns[name].values).sum())
    return columns[best].values * factors[best]


def _units(term: str, unit_of: dict[str, str], options: LoadOptions) -> dict[str, str]:
    """The unit of each column that could hold a term: as --column gives it, or as the file does."""
    _, given_unit = given_column(term, options)
    return {name: given_unit or unit_of[name] for name in candidates(term, list(unit_of), options)}


def _factors(term: str, unit_of: dict[str, str]) -> dict[str, float]:
    """The factor into our unit, for each column whose own is known."""
    factors = {name: units.find(unit, MEASUREMENTS[term].unit) for name, unit in unit_of.items()}
    return {name: factor for name, factor in factors.items() if factor is not None}


def after_midnight(
    day: np.datetime64, name: str, column: Column, options: LoadOptions
) -> np.ndarray:
    """Times as datetime64[ms], from a column of seconds or hours since the start of a day."""
    _, given_unit = given_column("time", options)
    unit = re.split(r"[ _]", (given_unit or column.unit).strip())[0]  # "seconds from midnight"
    seconds = column.values * units.factor(unit, "s", f"{name} (--column time={name}:UNIT sets it)")
    if np.any((seconds < 0) | (seconds > LONGEST_FLIGHT_S)):
        raise InputError(f"its column {name} has values that are not a time since midnight")
    return day + (seconds * 1e3).astype("m8[ms]")
