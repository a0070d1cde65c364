"""Weather in netCDF and GRIB, as daily values for fuel moisture and plume rise."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError, OtherLayerError
from fireledger.loader import products
from fireledger.loader.contents import Contents, InputFile, Map, Part, Weather
from fireledger.loader.readers.land import weather_rain, weather_series
from fireledger.loader.readers.land.weather_rain import Clues, Day
from fireledger.loader.readers.land.weather_series import Series, Source
from fireledger.loader.readers.observations import gfed, peers
from fireledger.loader.readers.reader import Reader
from fireledger.reference import air, facts, units
from fireledger.support import text
from fireledger.support.arrays import groups

if TYPE_CHECKING:
    from netCDF4 import Dataset


class WeatherProduct(products.Product, frozen=True):
    """A row of the section `weather`, whose head says what these fields mean."""

    one_hour: tuple[str, ...] = ()
    since_midnight: bool = False
    degrees: float = 0
    versions: tuple[str, ...] = ()
    units: dict[str, str] = {}  # noqa: RUF012 (msgspec copies it)


# For each term: the unit in which it is stored, and the values beyond which the file's is wrong.
_RANGES = {
    **dict.fromkeys(("t_max", "t_min", "temperature", "dew_point"), ("°C", -95, 65)),
    **dict.fromkeys(("rh_max", "rh_min", "humidity"), ("%", 0, 150)),
    **dict.fromkeys(("rain", "rain_since_midnight"), ("mm/day", -0.1, 10_000)),
    "boundary_layer": ("m", 0, 10_000),
    "stability": ("1/s²", -0.01, 0.01),
    "temperature_aloft": ("°C", -130, 65),
    "drought_code": ("", 0, 100_000),
}
# For each stored variable but rain: its daily statistic, and the term that may replace it.
_STORED = {
    "t_max": ("maximum", "temperature"),
    "t_min": ("minimum", "temperature"),
    "rh_max": ("maximum", "humidity"),
    "rh_min": ("minimum", "humidity"),
    "dew_point": ("mean", ""),
    "boundary_layer": ("maximum", "boundary_layer"),
    "stability": ("mean", ""),
    "drought_code": ("mean", ""),
}
_COMBINE = {"maximum": np.fmax, "minimum": np.fmin, "mean": np.add, "sum": np.add}
_STATISTICS = {"max": "maximum", "min": "minimum", "mean": "mean", "avg": "mean", "sum": "sum"}
_IN_HISTORY = re.compile(r"\bday(max|min|mean|avg|sum)\b")
_IN_NAME = re.compile(r"\b(?:daily|day|t2m|tas|t)?(max|min|mean|avg|sum)(?:imum|ima)?\d*\b")
_OF_MONTHS = re.compile(r"\b(monthly|moda|mnth|a?mon|(mon|year)(mean|avg|sum|max|min))\b")
_ZERO_CELSIUS_K = 273.15
_HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True)
class _Reading:
    """How one stored variable is derived. This is decided before any values are read."""

    series: Series
    statistic: str
    days: list[Day]
    how: str = ""


def read_netcdf(dataset: Dataset, file: InputFile) -> Contents | None:
    """The grid, then each variable day by day in our units; None if the file is not weather."""
    kind = file.options.kind
    if gfed.is_gfed(dataset) or kind not in (None, "weather"):
        return None
    if kind is None and peers.known_variables(dataset):  # it has emissions too
        return None
    source = weather_series.of_netcdf(dataset, [axis for row in _rows() for axis in row.versions])
    if kind or _names(source, file) or _seems_weather(source, file):
        return _contents(source, file)
    return None


def read_grib(file: InputFile) -> Contents:
    """Like `read_netcdf`. The file is opened again when the parts are read."""

    def parts() -> Iterator[Part]:
        with weather_series.of_grib(file.path) as source:
            yield from _contents(source, file).parts

    with weather_series.of_grib(file.path) as source:
        return replace(_contents(source, file), parts=parts())


def _rows() -> list[WeatherProduct]:
    return products.rows("weather", WeatherProduct)


def _seems_weather(source: Source, file: InputFile) -> bool:
    """Whether its name or a unit shows that this is weather, and not an emission inventory."""
    is_named = products.match(_rows(), file.name, []) is not None
    return not file.options.variable and (is_named or bool(_likely_columns(source)))


def _likely_columns(source: Source) -> list[str]:
    """TERM=NAME for each variable whose unit is a temperature's, or rain's in mm."""
    terms = {name: "rain" for name, unit in source.units.items() if unit.startswith("mm")}
    terms |= {name: "temperature" for name, unit in source.units.items() if units.find(unit, "°C")}
    return [f"{term}={name}" for name, term in terms.items()]


def _names(source: Source, file: InputFile) -> dict[str, tuple[str, str]]:
    """For each term that the file has: its variable, and any unit that --column gives."""
    present = {text.key(name): name for name in source.units}
    found = {}
    left_out = set()
    for term, given in file.options.columns("weather").items():
        name, _, unit = given.partition(":")
        if text.key(name) in present:
            found[term] = present[text.key(name)], unit
        elif name == "none":
            left_out.add(term)
    for name, _ in found.values():
        present.pop(text.key(name), None)
    for term, spellings in (pair for row in _rows() for pair in row.terms.items()):
        names = [present[key] for key in map(text.key, spellings.split("|")) if key in present]
        if term == "temperature_aloft":
            names = [name for name in names if len(_plume_levels(source, name)) > 1]
        if names and term not in left_out:
            found.setdefault(term, (names[0], ""))
    return found


def _contents(source: Source, file: InputFile) -> Contents:
    names = _names(source, file)
    if not names:
        raise _no_variable(source, file)
    series = {term: _in_our_unit(source, term, *name) for term, name in names.items()}
    if len({each.grid for each in series.values()}) > 1:
        raise InputError("its variables lie on different grids. Split it")
    if file.options.period != "day":
        for each in series.values():
            _refuse_long_steps(each, f"{text.words(file.name)} {source.history}")
    _add_derived(series, source)

    statistic = _one_statistic(_IN_HISTORY, source.history)
    statistic = statistic or _one_statistic(_IN_NAME, text.words(file.name))
    readings = {name: _reading(name, series, statistic) for name in _STORED}
    readings["rain"] = _rain(series, names, source, file, statistic)
    made = {name: each for name, each in readings.items() if each}
    if not made:
        raise InputError("it holds each day's minimum, where the maximum is needed")
    notes = _notes(made, source, file)
    is_plain = not file.options.columns("weather") and not any(each.how for each in made.values())
    meaning = "" if is_plain else f"{names} {notes[0]}"
    return Contents("weather", source.format, _parts(made), meaning, " ".join(sorted(made)), notes)


def _no_variable(source: Source, file: InputFile) -> InputError:
    """Return the error for a file with no usable variable. In a folder, it is merely skipped."""
    likely = _likely_columns(source)
    listed = ", ".join(f"{name} ({unit})" for name, unit in source.units.items()) or "none"
    message = (
        f"it is {source.format} with no weather variable that is known. It has: {listed}. "
        f"Name one as {', '.join(_RANGES)}: "
        f"fireledger load FILE --column {likely[0] if likely else 'TERM=NAME'}"
    )
    return InputError(message) if likely or file.options.kind else OtherLayerError(message)


def _in_our_unit(source: Source, term: str, name: str, given_unit: str) -> Series:
    """Its `unit` stays the file's, which tells a depth of rain from a rate."""
    series = source.series(name)
    if not len(series.times):
        raise InputError(f"{name} has no time steps")
    if len(source.levels_hpa[name]) > 1 and term != "temperature_aloft":
        raise InputError(f"{name} is on several pressure levels. Select one first")
    if series.bounds is None and len(np.unique(series.times)) < len(series.times):
        raise InputError(f"{name} has several values for one time")
    unstated = {name: unit for row in _rows() for name, unit in row.units.items()}
    unit = given_unit or unstated.get(name, series.unit)
    target, lowest, highest = _RANGES[term]
    try:
        factor = units.factor(unit, target, name) if target else 1
    except InputError as error:
        raise InputError(f"{error}. Give it with --column {term}={name}:UNIT") from None
    offset = units.offset(unit, target) if target else 0

    def at(step: int) -> np.ndarray:
        values = series.at(step) * factor + offset
        if np.any((values < lowest) | (values > highest)):
            raise InputError(f"{name} on {series.days[step]} has values that cannot be in {unit}")
        return values

    return replace(series, unit=unit, at=at)


def _refuse_long_steps(series: Series, words: str) -> None:
    """Refuse monthly steps. A single step shows that only by its bounds, file name or history."""
    days = np.unique(series.days)
    months = days.astype("M8[M]")
    is_monthly = len(np.unique(months)) == len(days) and np.ptp((days - months).astype(int)) <= 3
    length = "months" if is_monthly and (len(days) > 1 or _OF_MONTHS.search(words)) else ""
    if series.bounds is not None:
        step_days = np.median(np.diff(series.bounds)) / (24 * _HOUR)
        length = "months" if step_days > 27 else f"{step_days:g} days" if step_days > 1.5 else ""
    if length:
        raise InputError(
            f"the steps of {series.name} are {length}, and fuel dries from day to day. Order "
            "daily or hourly weather. If each step is one day: fireledger load FILE --period day"
        )


def _plume_levels(source: Source, name: str) -> list[tuple[float, int]]:
    """The pressure and index of its levels in the layer where plumes level off, from the top."""
    bottom_hpa = facts.number("plume_rise", "stability_bottom_hpa")
    top_hpa = facts.number("plume_rise", "stability_top_hpa")
    levels = enumerate(source.levels_hpa[name])
    return sorted((hpa, index) for index, hpa in levels if top_hpa <= hpa <= bottom_hpa)


def _add_derived(series: dict[str, Series], source: Source) -> None:
    """Stability from the temperature aloft, and each hour's humidity from its dew point."""
    if aloft := series.pop("temperature_aloft", None):
        levels = _plume_levels(source, aloft.name)
        if len(levels) < 2:
            raise InputError(f"{aloft.name} needs two pressure levels in the layer of the plumes")
        (upper_hpa, upper), *_, (lower_hpa, lower) = levels

        def stability(step: int) -> np.ndarray:
            kelvin = aloft.at(step) + _ZERO_CELSIUS_K
            return air.stability_per_s2(kelvin[lower], kelvin[upper], lower_hpa, upper_hpa)

        series.setdefault("stability", replace(aloft, at=stability))
    warmth, dew = series.get("temperature"), series.get("dew_point")
    if warmth and dew and not dew.is_daily and np.array_equal(warmth.times, dew.times):
        humidity = replace(dew, at=lambda step: air.humidity_pct(warmth.at(step), dew.at(step)))
        series.setdefault("humidity", humidity)
        del series["dew_point"]


def _one_statistic(pattern: re.Pattern[str], words: str) -> str:
    found = {_STATISTICS[word] for word in pattern.findall(words)}
    return found.pop() if len(found) == 1 else ""


def _reading(variable: str, series: dict[str, Series], hinted: str) -> _Reading | None:
    """Decide how to derive a variable, or return None. A minimum is never used for a maximum."""
    wanted, stand_in = _STORED[variable]
    own = series.get(variable) or series.get(stand_in)
    if own is None:
        return None
    is_named = variable in series and variable != stand_in
    if not own.is_daily or own.statistic == "point":
        days = _days_of_hours(variable, own, wanted, air.OWN if is_named else air.NEARLY)
        if all(day.doubt == air.PART_OF_DAY for day in days):
            return _Reading(own, wanted, days, f"from only {_clock_times(own)}")
        return _Reading(own, wanted, days, f"the {wanted} of each day's steps")

    has_extremes = bool({"t_max", "t_min", "rh_max", "rh_min"} & set(series))
    stated = own.statistic or ("" if has_extremes else hinted)  # the hint is then about those
    if is_named:  # but the data store also has the daily extremes of the dew point
        doubt = air.STAND_IN if variable == "dew_point" and stated != wanted else air.OWN
    elif stated in ("maximum", "minimum") and stated != wanted:
        return None
    else:
        doubt = air.OWN if stated == wanted else air.STAND_IN
    days = [Day(variable, day, {step: 1}, doubt) for step, day in enumerate(own.days)]
    return _Reading(own, wanted, days, f"each day's {wanted}" if not is_named and not doubt else "")


def _days_of_hours(variable: str, series: Series, statistic: str, doubt: int) -> list[Day]:
    """Group hourly steps into days. A stray step after the last whole day is dropped."""
    by_day = dict(groups(series.days.astype(int)))
    most_steps = max(map(len, by_day.values()))
    longest_gap_hours = facts.number("air", "longest_gap_hours")
    days = []
    for number, steps in by_day.items():
        if 4 * len(steps) <= most_steps:
            continue
        times = np.sort(series.times[steps])
        gap_hours = np.diff(times, append=times[0] + 24 * _HOUR).max() / _HOUR
        weights = dict.fromkeys(steps, 1 / len(steps) if statistic == "mean" else 1)
        own_doubt = doubt if gap_hours <= longest_gap_hours else air.PART_OF_DAY
        days.append(Day(variable, np.datetime64(number, "D"), weights, own_doubt))
    return days


def _rain(
    series: dict[str, Series],
    names: dict[str, tuple[str, str]],
    source: Source,
    file: InputFile,
    statistic: str,
) -> _Reading | None:
    if total := series.get("rain_since_midnight"):
        return _Reading(total, "sum", *weather_rain.since_midnight(total))
    rain = series.get("rain")
    if rain is None:
        return None
    if names["rain"][1]:  # the user's unit overrides the file's
        if rain.is_daily:
            return _Reading(rain, "sum", weather_rain.whole_days(rain))
        rain = replace(rain, bounds=None, forecast_starts=None)
        return _Reading(rain, "sum", *weather_rain.days(rain, Clues()))
    row = products.match(_rows(), file.name, [])
    spacing = abs(rain.grid.transform[0])
    shown = [each for each in _rows() if each is row or abs(each.degrees - spacing) < 1e-3]
    clues = Clues(
        statistic=statistic,
        is_alone=len(series) == 1,
        one_hour=any(text.key(rain.name) in map(text.key, each.one_hour) for each in _rows()),
        since_midnight=any(each.since_midnight for each in shown),
        is_as_ordered=source.format == "GRIB" or "stepType-" in file.name,
        says_daily="daily" in file.name.lower() or "shifttime" in source.history,
        is_averaged=_one_statistic(_IN_HISTORY, source.history) == "mean",
    )
    return _Reading(rain, "sum", *weather_rain.days(rain, clues))


def _clock_times(series: Series) -> str:
    return ", ".join(sorted({str(time)[11:16] for time in series.times})) + " UTC"


def _notes(readings: dict[str, _Reading], source: Source, file: InputFile) -> list[str]:
    read = [
        f"{each.series.name} as {name}" + (f" ({each.how})" if each.how else "")
        for name, each in readings.items()
    ]
    notes = [f"Read {', '.join(read)}."]
    for name, each in readings.items():
        if name in ("t_max", "rh_min") and min(day.doubt for day in each.days) == air.STAND_IN:
            notes.append(
                f"{each.series.name} has one value a day, at {_clock_times(each.series)}, which "
                f"stands in for missing extremes of {_STORED[name][1]}, so fuel may come out too "
                f"damp. If it is one, say so: --column {name}={each.series.name}."
            )
    if rain := readings.get("rain"):
        short = [day.day for day in rain.days if day.doubt]
        if short:
            when = short[0] if len(short) == 1 else f"{len(short)} days"
            notes.append(f"The rain of {when} lacks its last step, unless another file has that.")
        whole = {day.day for day in rain.days if day.variable == "rain"}
        if len(set(rain.series.days) - whole) > 1:
            notes.append("Days that lack more of their hours have no rain.")
    present = {"none", *map(text.key, source.units)}
    given = (name.partition(":")[0] for name in file.options.columns("weather").values())
    return notes + [
        f"It has no variable {name}." for name in given if text.key(name) not in present
    ]


def _parts(readings: dict[str, _Reading]) -> Iterator[Map | Weather]:
    """One step is in memory at a time."""
    yield Map(next(iter(readings.values())).series.grid, year=None, nodata=np.nan, strips=[])
    for reading in readings.values():
        for day in reading.days:
            steps = (reading.series.at(step) * weight for step, weight in day.weights.items())
            values = reduce(_COMBINE[reading.statistic], steps)
            yield Weather(day.variable, day.day, values.astype(np.float32), day.doubt)


READER = Reader("weather", version=3, netcdf=read_netcdf, grib=read_grib)
