"""Each day's rain, from steps that may hold an hour, a day, a rate or a running total."""

from dataclasses import dataclass

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.readers.land.weather_series import Series
from fireledger.reference import air, facts, units
from fireledger.support.arrays import groups

_HOUR = np.timedelta64(3600, "s")
_DAY = 24 * _HOUR
_STEPS_TO_JUDGE = 100


@dataclass(frozen=True)
class Day:
    """One value to store, and the steps that make it, each with its weight."""

    variable: str
    day: np.datetime64
    weights: dict[int, float]
    doubt: int = air.OWN


@dataclass(frozen=True)
class Clues:
    """What the product, the file's name and its history say of its rain."""

    statistic: str = ""
    is_alone: bool = True  # otherwise the statistic may refer to another variable
    one_hour: bool = False  # as the product's row has these two
    since_midnight: bool = False
    is_as_ordered: bool = False  # not yet aggregated to days
    says_daily: bool = False
    is_averaged: bool = False  # cdo made daily means of it


def days(rain: Series, clues: Clues) -> tuple[list[Day], str]:
    """The days of a series in mm or mm a day, and how they were made, in words."""
    starts = rain.forecast_starts
    is_forecast = starts is not None and (rain.times - starts).max() >= _DAY
    if rain.bounds is None and starts is not None and is_forecast and not _is_rate(rain):
        return _sums(rain, starts, rain.times), "a total since each forecast began"
    if rain.is_daily:
        return _of_daily_steps(rain, clues)
    if rain.bounds is not None:
        return _sums(rain, *rain.bounds.T), "summed by day"
    if clues.one_hour and not _is_rate(rain) and _adds_up(rain, clues.since_midnight):
        return since_midnight(rain)
    step = _HOUR if clues.one_hour else _step(rain)
    is_centred = _time_of_day(rain.times[0]) % step == step / 2
    ends = rain.times + step / 2 if is_centred else rain.times
    return _sums(rain, ends - step, ends), "summed by day"


def since_midnight(rain: Series) -> tuple[list[Day], str]:
    """Like `days`, for a total that accumulates from midnight."""
    how = "a total since 00 UTC, whose value at 00 UTC is that of the day before"
    return _sums(rain, _midnight_before(rain.times), rain.times), how


def whole_days(rain: Series, weight: float = 1) -> list[Day]:
    """One day for each step."""
    return [Day("rain", day, {step: weight}) for step, day in enumerate(rain.days)]


def _of_daily_steps(rain: Series, clues: Clues) -> tuple[list[Day], str]:
    statistic = _daily_statistic(rain, clues)
    of_hours = clues.one_hour and (rain.was_grib or (rain.unit == "m" and bool(statistic)))
    is_running = of_hours and clues.since_midnight
    if statistic == "minimum" or (statistic == "maximum" and not is_running):
        raise _refusal(rain, f"is each day's {statistic}, not its sum")
    if rain.bounds is not None:
        hours = np.median(np.diff(rain.bounds)) / _HOUR
        if hours < (23 if of_hours else 12):  # cdo's bounds run from the first stamp to the last
            raise _refusal(rain, f"holds only {_in_words(hours)} of each day")
    if statistic == "mean" and not _is_rate(rain):
        if of_hours and not is_running:
            return whole_days(rain, 24), "24 times the mean of its hours"
        if is_running or clues.is_averaged:
            raise _refusal(rain, "is a daily mean, of steps whose length is not known")
    if of_hours and not statistic:
        return _of_unknown_statistic(rain, clues)
    return whole_days(rain), ""


def _daily_statistic(rain: Series, clues: Clues) -> str:
    if rain.statistic not in ("", "point"):
        return rain.statistic
    is_meant = clues.is_alone or (clues.one_hour and not _is_too_wet_for_hours(rain))
    return clues.statistic if is_meant else ""


def _of_unknown_statistic(rain: Series, clues: Clues) -> tuple[list[Day], str]:
    """Work out what a step holds. ECMWF uses one name and unit for hours, daily means and sums."""
    clock = _time_of_day(rain.times)
    is_one_hour = clues.is_as_ordered or (clock.any() and not (clock % _HOUR).any())
    if clues.since_midnight and (is_one_hour or not clues.says_daily):
        return since_midnight(rain)
    if is_one_hour:
        raise _refusal(rain, "holds only one hour of each day")
    if _is_rate(rain) or clues.since_midnight or _is_too_wet_for_hours(rain):
        return whole_days(rain), "taken for each day's sum"
    raise _refusal(rain, "could be one hour, the day's mean or its sum, and nothing says which")


def _is_too_wet_for_hours(rain: Series) -> bool:
    """Whether the values are too large to be one hour's rain."""
    steps = range(0, len(rain.times), len(rain.times) // _STEPS_TO_JUDGE + 1)
    sums = [(np.nansum(mm), np.isfinite(mm).sum()) for mm in map(rain.at, steps)]
    total_mm, count = np.sum(sums, axis=0)
    return not 0 < total_mm < count * facts.number("air", "wettest_mean_mm_per_hour")


def _adds_up(rain: Series, by_default: bool) -> bool:
    """Whether it rises through each day and never falls, as a running total does."""
    rounding_mm = facts.number("air", "packing_mm")
    order = rain.times.argsort()
    rises = 0
    for _, own in groups(_midnight_before(rain.times[order]).astype(int)):
        steps = order[np.sort(own)]
        first_mm = most_mm = rain.at(steps[0])
        for mm in map(rain.at, steps[1:]):
            if np.any(mm < most_mm - rounding_mm):
                return False
            rises += int(np.any(mm > first_mm + rounding_mm))
            most_mm = np.fmax(most_mm, mm)
        if rises > _STEPS_TO_JUDGE:
            break
    return rises > 0 or by_default


def _sums(rain: Series, starts: np.ndarray, ends: np.ndarray) -> list[Day]:
    """The days that these periods fill. A day's last step often lies in the next month's file."""
    lengths = ends - starts
    weights = lengths / _DAY if _is_rate(rain) else np.ones(len(lengths))
    has_midnights = not rain.is_daily and not _time_of_day(ends).all()
    last_step = min(_step(rain), _DAY / 4) if has_midnights else _HOUR
    found = []
    most_hours = 0
    for number, own in groups((starts + lengths / 2).astype("M8[D]").astype(int)):
        day = np.datetime64(number, "D")
        steps = _without_overlap(own[lengths[own] <= _DAY], starts, ends)
        filled = lengths[steps].sum()
        most_hours = max(most_hours, filled / _HOUR)
        shares = dict(zip(steps, weights[steps], strict=True))
        if filled >= _DAY:
            found.append(Day("rain", day, shares))
        elif filled >= _DAY - last_step and ends[steps[-1]] == day + filled:
            found.append(Day("rain", day, shares, air.NEARLY))
        elif len(steps) == 1 and ends[steps[0]] == day + _DAY:
            found.append(Day(air.RAIN_LAST_STEP, day, shares))
    if not any(each.variable == "rain" for each in found):
        each_holds = f"holds {_in_words(np.median(lengths) / _HOUR)} at each step"
        raise _refusal(rain, f"{each_holds}, and at most {_in_words(most_hours)} of any day")
    return found


def _without_overlap(steps: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> list[int]:
    """Return non-overlapping steps in time order.

    Of those that begin together, the longest wins.
    """
    kept: list[int] = []
    for step in sorted(steps, key=lambda step: (starts[step], starts[step] - ends[step])):
        if not kept or starts[step] >= ends[kept[-1]]:
            kept.append(step)
    return kept


def _refusal(rain: Series, cause: str) -> InputError:
    command = f"fireledger load FILE --column rain={rain.name}"
    unit = "m" if rain.unit == "m" else "mm"
    settle = (
        f"If its values stand for whole days: {command}:{unit}/day. "
        f"To let each hour stand for those that are missing: {command}:{unit}/h"
    )
    if _is_rate(rain):
        settle = f"To let its rates stand for whole days: {command}:'{rain.unit}'"
    return InputError(
        f"{rain.name} {cause}. Order all 24 hours, or the daily sum. {settle}. "
        "--column rain=none loads the rest"
    )


def _is_rate(rain: Series) -> bool:
    return not units.is_depth_of_rain(rain.unit)


def _step(rain: Series) -> np.timedelta64:
    return np.diff(np.unique(rain.times)).min()


def _midnight_before(times: np.ndarray) -> np.ndarray:
    return (times - np.timedelta64(1, "s")).astype("M8[D]").astype("M8[s]")


def _time_of_day(times: np.ndarray) -> np.ndarray:
    return times - times.astype("M8[D]")


def _in_words(hours: float) -> str:
    return "one hour" if hours == 1 else f"{hours:g} hours"
