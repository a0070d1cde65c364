"""The days that a band of burn dates covers, and so the date that each day of the year means."""

import calendar
import re
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.formats import dates
from fireledger.settings.options import LoadOptions
from fireledger.support.dates import ONE_DAY, ONE_MONTH

LAST_DAY_OF_YEAR = 366
LONGEST_MONTH_DAYS = 31
_HALF_YEAR_DAYS = 182


@dataclass(frozen=True)
class Period:
    """The first and the last day on which a pixel may have burned."""

    first: date
    last: date
    is_observed: bool = True  # false for a bare year, of which the file may show only a part
    may_end_before: bool = False  # Earth Engine's ranges leave their last day out
    may_be_year: bool = False  # a year's composite is often stamped 1 January
    # The day in the name, if a month is named by a day.
    named_day: date | None = field(default=None, compare=False)

    @classmethod
    def of_month(cls, day: date) -> "Period":
        """The month of a day."""
        return cls(day.replace(day=1), dates.month_end(day))

    @classmethod
    def of_year(cls, year: int) -> "Period":
        """A year, of which no part is known to have been observed."""
        return cls(date(year, 1, 1), date(year, 12, 31), is_observed=False)

    def as_day(self) -> "Period":
        """Return just the day that named this period, if there is one."""
        return Period(self.named_day, self.named_day) if self.named_day else self

    @property
    def day_count(self) -> int:
        """Both ends included."""
        return (self.last - self.first).days + 1

    def __str__(self) -> str:
        if self == Period.of_year(self.first.year):
            return str(self.first.year)
        return f"{self.first} to {self.last}"

    def key(self) -> str:
        """Its spelling in a file's stored key."""
        if self == Period.of_year(self.first.year):
            return f"{self.first.year}-None"
        if replace(self, may_be_year=False) == Period.of_month(self.first):
            return f"{self.first.year}-{self.first.month}"
        return str(self)

    def dates(self) -> np.ndarray:
        """The date of each day of the year, by its number; NaT for those outside the period."""
        return _by_day_of_year(self.first, self.day_count)

    def days_from_start(self) -> np.ndarray:
        """For each day of the year, by its number, how far its nearest date is from `first`."""
        near = _by_day_of_year(self.first - timedelta(_HALF_YEAR_DAYS), LAST_DAY_OF_YEAR)
        return (near - np.datetime64(self.first)) / ONE_DAY

    def covered(self, burn_days: np.ndarray) -> list[tuple[np.datetime64, np.datetime64]]:
        """Return the first and last observed day in each calendar year.

        If only a year is known, these are the months from the first burn to the last. Claiming the
        whole year would hide fires that only detections saw.
        """
        first = np.datetime64(self.first)
        last = np.datetime64(self.last)
        if self.may_end_before and last not in burn_days:
            last -= ONE_DAY
        if not self.is_observed and len(burn_days):
            months = burn_days.astype("M8[M]")
            first = max(first, months.min().astype("M8[D]"))
            last = min(last, (months.max() + ONE_MONTH).astype("M8[D]") - ONE_DAY)
        new_year = last.astype("M8[Y]").astype("M8[D]")
        if first < new_year:
            return [(first, new_year - ONE_DAY), (new_year, last)]
        return [(first, last)]


def _by_day_of_year(first: date, day_count: int) -> np.ndarray:
    """A number that comes twice, at the two ends of a whole year, gets its first date."""
    days = np.datetime64(first) + np.arange(day_count).astype("m8[D]")
    numbers = (days - days.astype("M8[Y]")).astype(int) + 1
    numbers, first_index = np.unique(numbers, return_index=True)
    table = np.full(LAST_DAY_OF_YEAR + 1, "NaT", "M8[D]")
    table[numbers] = days[first_index]
    return table


def of_label(label: str) -> Period | None:
    """The range of days, the month or the year that a band's label gives."""
    if period := _range_in(label) or _month_in(label):
        return period
    year = dates.year_in_name(label)
    return Period.of_year(year) if year else None


def of_file(name: str, label: str, stated_day: date | None, options: LoadOptions) -> Period:
    """The period of a lone band, from the options, the metadata's day, and the names."""
    names = f"{name} {label}"
    period = _range_in(names) or (Period.of_month(stated_day) if stated_day else _month_in(names))
    if options.year and not _holds_in(period, options.year):
        period = Period.of_year(options.year)
    if period is None and (given := options.days()):
        first, last = given
        period = replace(Period.of_month(first), named_day=first if first == last else None)
    period = period or _year_in(names)
    if options.period == "year":
        return Period.of_year(period.first.year)
    return period


def _holds_in(period: Period | None, year: int) -> bool:
    """Whether --year agrees with a stated period, and so does not replace it."""
    return period is not None and period.first.year == year and not is_too_long(period)


def is_too_long(period: Period) -> bool:
    """Whether it is longer than a year, so that a day of the year may mean several dates."""
    return period.day_count - period.may_end_before > LAST_DAY_OF_YEAR


def _range_in(name: str) -> Period | None:
    days = dates.range_in_name(name)
    if days is None:
        return None
    first, last = days
    return Period(first, last, may_end_before=last.day == 1)


def _month_in(name: str) -> Period | None:
    month = dates.month_in_name(name)
    if month is None or dates.has_later_stamp(name):
        return None
    day = dates.day_in_name(name)
    if day and _is_numbered_as_in_a_common_year(day, name):
        return Period.of_month(day + timedelta(1))
    return replace(Period.of_month(month), may_be_year=day == date(month.year, 1, 1), named_day=day)


def _is_numbered_as_in_a_common_year(day: date, name: str) -> bool:
    """Whether a day of the year ignores the leap day, as when a script calls every August 213."""
    is_day_early = calendar.isleap(day.year) and day == dates.month_end(day) and 1 < day.month < 12
    return is_day_early and bool(re.search(rf"{day.year}[-_.]?{day:%j}", name))


def _year_in(name: str) -> Period:
    try:
        year = dates.year_in_name(name)
    except InputError as error:
        raise InputError(
            f"{error}, or name a season by its first and last day, as in 2019-07-01_2020-06-30"
        ) from None
    if year is None:
        raise InputError(
            "its burn dates are days of a year that neither its metadata nor its name gives. "
            "Give --year, or --date for a mask"
        )
    return Period.of_year(year)
