"""The time that each time step of a peer covers, from what the file, its name or the user says."""

from __future__ import annotations

import re
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import dates, netcdf
from fireledger.reference.units import SECONDS_PER_DAY
from fireledger.settings.options import LoadOptions
from fireledger.support.dates import ONE_DAY, ONE_MONTH

if TYPE_CHECKING:
    from netCDF4 import Variable

    from fireledger.loader.readers.observations.peer_products import Peer

_DTYPES = {"day": "M8[D]", "month": "M8[M]", "year": "M8[Y]"}
_WORDS = {
    "day": "daily|daymean|p1d",
    "month": "monthly|monmean|p1m",
    "year": "annual|yearly|yearmean|p1y",
}
# Such as hourly, 3-hourly, 3hr or PT3H; or nothing but hour or 3h, as --period has it.
_HOURS = re.compile(r"(?<![a-z\d])(\d*)[-_ ]?hourly|(?<![a-z\d])(\d)hr|^(?:pt)?(\d*)h(?:our)?$")
_FREQUENCIES = {"day": "daily", "mon": "monthly", "month": "monthly", "yr": "yearly"}
_OF_THE_FILE = ("frequency", "time_coverage_resolution", "temporal_resolution", "title")
_TWO_DAYS = re.compile(r"(?<!\d)(\d{4}-?\d\d-?\d\d)(?:[-_]|_to_)(\d{4}-?\d\d-?\d\d)(?!\d)")
_MONTH_DAYS = (27, 31)  # the least and the most
_HOUR_S = 3600
_NEIGHBOURS = 4  # files on either side, whose times may show how long a lone step is
_ASK = "Give --period day, month or year, or hours as 3h"


def days_of(period: np.datetime64) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last day of a day, a month or a year."""
    next_period = period + np.int64(1).astype(period.dtype.str.replace("M8", "m8"))
    return period.astype("M8[D]"), next_period.astype("M8[D]") - ONE_DAY


@dataclass(frozen=True)
class Steps:
    """Each step's first and last day and its seconds. Steps within one day share that day."""

    first_day: np.ndarray
    last_day: np.ndarray
    seconds: np.ndarray
    starts: np.ndarray | None = None  # of steps that are shorter than a day
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_hours(cls, times: np.ndarray, seconds: float) -> Steps:
        """The parts of days in which the times lie, counted from midnight."""
        days = times.astype("M8[D]")
        starts = times - (times - days) % np.timedelta64(int(seconds), "s")
        return cls(days, days, np.full(len(times), float(seconds)), starts)

    @classmethod
    def of_periods(cls, times: np.ndarray, period: str) -> Steps:
        """The whole days, months or years in which the times lie."""
        days = [days_of(each) for each in times.astype(_DTYPES[period])]
        return cls.of_days(*np.array(days).T)

    @classmethod
    def of_days(cls, first_day: np.ndarray, last_day: np.ndarray) -> Steps:
        """Steps of whole days."""
        return cls(first_day, last_day, (last_day - first_day + ONE_DAY) / np.timedelta64(1, "s"))

    def noting(self, note: str) -> Steps:
        """Return the same steps with one more note for the user."""
        return replace(self, notes=[*self.notes, note])

    def part_days(self) -> np.ndarray:
        """The days of which the steps cover only a part."""
        days, day_of_step = np.unique(self.first_day, return_inverse=True)
        return days[np.bincount(day_of_step, self.seconds) < SECONDS_PER_DAY]

    def hours(self, step: int) -> tuple[np.datetime64, np.datetime64] | None:
        """When a step begins and ends, if it is shorter than a day."""
        if self.starts is None or self.seconds[step] >= SECONDS_PER_DAY:
            return None
        return self.starts[step], self.starts[step] + self.seconds[step].astype("m8[s]")

    def months(self, step: int) -> float:
        """A step's length in calendar months."""
        days = np.arange(self.first_day[step], self.last_day[step] + ONE_DAY)
        month = days.astype("M8[M]")
        month_days = (month + ONE_MONTH).astype("M8[D]") - month.astype("M8[D]")
        return float(np.mean(ONE_DAY / month_days) * self.seconds[step] / SECONDS_PER_DAY)


def of_name(name: str, options: LoadOptions) -> Steps:
    """The one step of a file that has no time axis."""
    seconds = _seconds_in(options.period or name)
    if seconds and (time := _hour_in_name(name)):
        return Steps.of_hours(np.array([time]), seconds)
    if seconds and options.period:
        raise InputError("it has no time axis, and its name gives no hour after its day")
    if given := options.days():
        return Steps.of_days(*np.array([given], "M8[D]").T)
    named = _named_days(name, options.year)
    if named is None:
        raise InputError("it has no time axis, and its name gives no year. Give --year")
    steps = Steps.of_days(*np.array([named]).T)
    period = options.period or _period_in(name)
    if period is None:
        return steps
    as_period = Steps.of_periods(steps.first_day, period)
    if as_period.seconds[0] >= steps.seconds[0]:
        return as_period
    if options.period:
        raise InputError(f"it has no time axis, and its name gives no {period}. Give --date")
    return steps  # such as a year's sum of a monthly product


def of_variable(variable: Variable, file: InputFile, row: Peer, unit: str) -> Steps:
    """Return the steps of a gridded variable. `unit` is the standard unit of its values."""
    grid = netcdf.Field(variable)
    axis = _time_axis(variable)
    if axis is None:
        return of_name(file.name, file.options)
    times = _to_minutes(grid.times() if grid.has_time else netcdf.stamps(axis))
    if not len(times) or np.isnat(times).any():
        raise InputError("its time axis is empty")
    if len(np.unique(times)) < len(times):
        raise InputError("its time axis has the same time twice")

    bounds = grid.time_bounds() if grid.has_time else None
    given = file.options.period
    if bounds is not None and not (given and len(times) == 1):
        return _of_bounds(_to_minutes(bounds))
    if len(times) > 1:
        steps = _of_series(times, given, row.period, unit)
    else:
        steps = _of_lone_time(times, variable, file, row.period, unit)
    if row.stamps_ends and _is_stamped_at_end(times, steps, axis.name, file.name):
        starts = times - steps.seconds.astype("m8[s]")
        days = starts.astype("M8[D]")
        steps = Steps(days, days, steps.seconds, starts, steps.notes)
        return steps.noting("Each time was taken for the end of its step.")
    return steps


def _time_axis(variable: Variable) -> Variable | None:
    """The variable's own axis or, if a single step was cut out of a series, its lone time."""
    others = variable.group().variables
    axes = [others[name] for name in variable.dimensions if name in others]
    lone = [others[name] for name in ("time", "valid_time") if name in others]
    axes += [each for each in lone if each.size == 1]
    return next((axis for axis in axes if " since " in str(getattr(axis, "units", ""))), None)


def _to_minutes(times: np.ndarray) -> np.ndarray:
    """Rounded, because a time that is stored as a float may fall just short of midnight."""
    return (times + np.timedelta64(30, "s")).astype("M8[m]").astype("M8[s]")


def _of_bounds(bounds: np.ndarray) -> Steps:
    starts, ends = bounds.T
    seconds = (ends - starts).astype(float)
    days = seconds / SECONDS_PER_DAY
    middles = starts + (ends - starts) // 2
    # A mean of daily values is often bounded by its first and its last stamp, and so is short.
    if np.all((days >= _MONTH_DAYS[0]) & (days <= _MONTH_DAYS[1])):
        return Steps.of_periods(middles, "month")
    if np.all((days >= 334) & (days <= 366)):
        return Steps.of_periods(middles, "year")
    if np.all(days <= 1):
        return Steps(middles.astype("M8[D]"), middles.astype("M8[D]"), seconds, starts)
    first_day = starts.astype("M8[D]")
    return Steps(first_day, first_day + (np.ceil(days) - 1).astype("m8[D]"), seconds)


def _of_series(times: np.ndarray, given: str | None, habit: str, unit: str) -> Steps:
    """The spacing shows the length of a step, unless steps have been left out."""
    gaps_s = np.diff(np.sort(times)).astype(float)
    usual_s = gaps_s.min() if gaps_s.min() <= SECONDS_PER_DAY else np.median(gaps_s)
    usual_days = usual_s / SECONDS_PER_DAY
    days = times.astype("M8[D]")
    given_s = _seconds_in(given or "")
    if given_s or usual_days < 1:
        return Steps.of_hours(times, min(given_s or usual_s, usual_s))
    if given and len(np.unique(times.astype(_DTYPES[given]))) == len(times):
        return Steps.of_periods(times, given)
    if usual_days == 1 or (usual_days < _MONTH_DAYS[0] and habit == "day"):
        return Steps.of_periods(times, "day")
    if usual_days < _MONTH_DAYS[0]:
        last_day = days + np.timedelta64(round(usual_days) - 1, "D")
        steps = Steps(days, last_day, np.full(len(times), usual_s))
        return steps.noting(f"Each step was taken to last {usual_days:g} days; --period sets it.")
    is_monthly = habit == "month" or usual_s <= netcdf.YEARLY_ABOVE_S
    period = "month" if is_monthly else "year"
    steps = Steps.of_periods(times, period)
    has_gaps = is_monthly and usual_days > _MONTH_DAYS[1]
    if habit == "day" or has_gaps or (unit.endswith("/month") and not is_monthly):
        return steps.noting(f"Each step was taken for a whole {period}; --period sets it.")
    return steps


def _of_lone_time(
    times: np.ndarray, variable: Variable, file: InputFile, habit: str, unit: str
) -> Steps:
    name, given = file.name, file.options.period
    if seconds := _seconds_in(given or ""):
        return Steps.of_hours(times, seconds)
    texts = _descriptions(variable, name, unit)
    if not given and (seconds := _part_of_day_s(times[0], variable.name, file, texts, habit)):
        note = f"Its step was taken to last {seconds / _HOUR_S:g} h; --period sets it."
        return Steps.of_hours(times, seconds).noting(note)
    stated = given or _stated_period(texts)
    if stated:
        return Steps.of_periods(times, stated)
    day = times[0].astype("M8[D]")
    by_name = _period_of_name(name, day)
    # A monthly name on a step of a daily product may be a mean, or a month that has just begun.
    is_in_doubt = habit == "day" and by_name in ("month", "year")
    period = by_name if habit in ("", "hour") else habit
    if period and not is_in_doubt:
        steps = Steps.of_periods(times, period)
        if period == "day" and _is_in_name(times[0], name):
            return steps.noting("Its step was taken for a whole day; --period sets it.")
        return steps
    if unit.endswith("/s"):
        raise InputError(f"it has one time step, {day}, and does not say how long that is. {_ASK}")
    note = f"Its one step is a sum, and is counted on {day}. If it stands for more, give --period."
    return Steps.of_periods(times, "day").noting(note)


def _part_of_day_s(
    time: np.datetime64, variable: str, file: InputFile, texts: list[str], habit: str
) -> int:
    """Return a single step's length in seconds if it seems to be under a day, or else 0."""
    others = _times_beside(file.path, variable)
    gaps_s = np.unique((others - time).astype(int))
    gaps_s = gaps_s[(gaps_s != 0) & (np.abs(gaps_s) < SECONDS_PER_DAY)]
    is_named = _is_in_name(time, file.name)
    hour, minute = divmod(time.astype("M8[m]").astype(int) % (24 * 60), 60)
    is_odd_hour = hour % 12 > 0  # a day is stamped at midnight or at noon
    is_unnamed = not _period_of_name(file.name, time.astype("M8[D]"))

    # A daily mean keeps the description of the hourly product that it was made from.
    stated_s = next(filter(None, map(_seconds_in, texts)), 0)
    if stated_s and (len(gaps_s) or ((is_named or is_unnamed) and not _stated_period(texts))):
        return stated_s
    # A single other time may be that of another version of the same day.
    if len(gaps_s) > 1 or (len(gaps_s) and is_named and habit != "hour"):
        return int(np.gcd.reduce([*gaps_s, int(SECONDS_PER_DAY)]))
    if len(others) > 1 and not len(gaps_s):  # a file for each day
        return 0
    is_an_hour = is_named or (is_unnamed and habit == "day" and minute == 0)
    if habit == "hour" or (is_odd_hour and is_an_hour and not _stated_period(texts)):
        return _HOUR_S
    return 0


def _times_beside(path: Path, variable: str) -> np.ndarray:
    """Return the times of nearby single-step files whose names differ only in one number."""
    series = _series_in(path.parent, path.parent.stat().st_mtime_ns).get(_shape(path.name), [])
    position = bisect_left(series, path.name)
    numbers = np.array(re.findall(r"\d+", path.name))
    times = []
    for name in series[max(position - _NEIGHBOURS, 0) : position + _NEIGHBOURS + 1]:
        if np.sum(numbers != re.findall(r"\d+", name)) != 1:
            continue
        # A damaged neighbour is reported when it is loaded itself.
        with suppress(InputError, OSError), netcdf.open_dataset(path.with_name(name)) as dataset:
            axis = _time_axis(netcdf.variable(dataset, variable))
            if axis is not None and axis.size == 1:
                times.append(netcdf.stamps(axis)[0])
    return _to_minutes(np.array([time for time in times if not np.isnat(time)], "M8[us]"))


@lru_cache(maxsize=1)  # a folder may have thousands of files, each of which asks
def _series_in(folder: Path, modified_ns: int) -> dict[str, list[str]]:
    series: dict[str, list[str]] = {}
    for name in sorted(path.name for path in folder.glob("*")):
        series.setdefault(_shape(name), []).append(name)
    return series


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name)


def _is_in_name(time: np.datetime64, name: str) -> bool:
    """Whether a name's digits spell this day and hour, with or without minutes."""
    wanted, digits = (re.sub(r"\D", "", each) for each in (str(time)[:13], Path(name).stem))
    return bool(re.search(f"{wanted}([03]0|$)", digits))


def _hour_in_name(name: str) -> np.datetime64 | None:
    day = dates.day_in_name(name)
    hours = np.datetime64(day, "s") + np.arange(24).astype("m8[h]") if day else []
    return next((hour for hour in hours if _is_in_name(hour, name)), None)


def _seconds_in(text: str) -> int:
    """The step that a text names, if it is some hours, as in hourly or 3h; or else 0."""
    match = _HOURS.search(text.lower())
    hours = int(match[match.lastindex or 0] or 1) if match else 0
    return hours * _HOUR_S if hours < 24 else 0


def _descriptions(variable: Variable, name: str, unit: str) -> list[str]:
    """The words of the variable, of the name and of the file, in that order."""
    dataset = variable.group()
    own = " ".join(str(getattr(variable, key, "")) for key in ("long_name", "cell_methods"))
    of_file = [str(getattr(dataset, key, "")) for key in _OF_THE_FILE]
    texts = [own, name, *(_FREQUENCIES.get(text, text) for text in of_file)]
    if unit.endswith("/month"):
        texts.append("monthly")
    return texts


def _stated_period(texts: list[str]) -> str | None:
    periods = [period for period in map(_period_in, texts) if period]
    if "day" in periods and max(periods, key=list(_DTYPES).index) != "day":
        # A mean keeps the description of the daily product that it was made from.
        periods = [period for period in periods if period != "day"]
    return periods[0] if periods else None


def _period_in(text: str) -> str | None:
    """The period that a text names, if it names only one."""
    found = [
        period
        for period, words in _WORDS.items()
        if re.search(f"(?<![a-z])({words})(?![a-z])", text.lower())
    ]
    return found[0] if len(found) == 1 else None


def _period_of_name(name: str, day: np.datetime64) -> str | None:
    """The period that a name's date spans, if the stamp is at its start, its middle or its end."""
    named = _named_days_or_none(name)
    if named is None:
        return None
    first, last = named
    middle = first + (last - first) // 2
    if day not in (first, last) and (first == last or abs(day - middle) > 2 * ONE_DAY):
        return None
    return next(
        (key for key, dtype in _DTYPES.items() if days_of(day.astype(dtype)) == named), None
    )


def _named_days(name: str, year: int | None) -> tuple[np.datetime64, np.datetime64] | None:
    """The first and the last day of the dates, the day, the month or the year in a name."""
    named: tuple[np.datetime64, np.datetime64] | None = None
    both = _TWO_DAYS.search(name)
    first, last = map(dates.day_in_name, both.groups()) if both else (None, None)
    if first and last and first <= last:
        named = np.datetime64(first), np.datetime64(last)
    elif day := dates.day_in_name(name):
        named = days_of(np.datetime64(day))
    elif month := dates.month_in_name(name):
        named = days_of(np.datetime64(month, "M"))
    if named and (year is None or str(named[0]).startswith(str(year))):
        return named
    year = year or dates.year_in_name(name)
    return days_of(np.datetime64(str(year))) if year else None


def _named_days_or_none(name: str) -> tuple[np.datetime64, np.datetime64] | None:
    try:
        return _named_days(name, None)
    except InputError:  # it gives several years
        return None


def _is_stamped_at_end(times: np.ndarray, steps: Steps, axis_name: str, name: str) -> bool:
    """The data store's `valid_time` is the end of a step. The date in the name settles it."""
    if steps.seconds.max() > SECONDS_PER_DAY:
        return False
    start = times.min() - steps.seconds[0].astype("m8[s]")
    named = _named_days_or_none(name)
    is_hours = steps.seconds[0] < SECONDS_PER_DAY
    if is_hours and (_is_in_name(start, name) or _is_in_name(times.min(), name)):
        return _is_in_name(start, name)
    if named and named[0] == times.min():
        return False
    if is_hours and named and named[0] == named[1]:
        since_midnight_s = (times.min() - named[0]).astype(float)
        if since_midnight_s % steps.seconds.sum() == 0:  # one of the equal parts of that day
            return False
    if named and named == (start, times.max() - ONE_DAY):
        return True
    is_at_midnight = times.min() == times.min().astype("M8[D]")
    return axis_name == "valid_time" and (is_at_midnight or is_hours)
