"""The area and period that a table of fires covers, from FIRMS's file names or `--covers`."""

import calendar
import re
from dataclasses import dataclass
from datetime import date

from fireledger.errors import InputError
from fireledger.reference import facts, satellites
from fireledger.support import text

_PLATFORMS = {
    "MODIS": [satellites.TERRA, satellites.AQUA],
    "VIIRS_SNPP": [satellites.SUOMI_NPP],
    "VIIRS_NOAA20": [satellites.NOAA_20],
    "VIIRS_NOAA21": [satellites.NOAA_21],
}
_DAY_FILE = re.compile(
    rf"(?P<sensor>{'|'.join(_PLATFORMS)})"
    r"_(?P<processing>SP|NRT)"
    r"_(?P<day>\d{4}-\d\d-\d\d)"
    r"(?P<box>(?:_-?[\d.]+){4})\.csv"
)
# A browser adds " (1)" to the name of a second download.
_COUNTRY_YEAR = re.compile(r"(?:modis|viirs[-a-z0-9]*)_(\d{4})_(.+?)(?: ?\(\d+\))?(?:\.\w+)+", re.I)
_DATE = r"\d{4}(?:-\d\d?){0,2}"
_PERIOD = re.compile(rf"(?<![\w.-])({_DATE})(?:(?:/|\.\.|[-:]| to )({_DATE}))?(?![\w.-])")
_WHOLE_YEARS = re.compile(r"\b(?:whole )?years\b", re.I)


@dataclass(frozen=True)
class FetchedDay:
    """A complete FIRMS download for some satellites and one day, in a box of degrees."""

    platforms: list[int]
    day: date
    box: list[float]
    is_archive: bool


def fetched_day(name: str) -> FetchedDay | None:
    """Parse a name such as MODIS_SP_2019-07-01_120_60_130_65.csv; None for any other name."""
    named = _DAY_FILE.fullmatch(name)
    if not named:
        return None
    box = [float(degrees) for degrees in named["box"].split("_")[1:]]
    day = date.fromisoformat(named["day"])
    return FetchedDay(_PLATFORMS[named["sensor"]], day, box, named["processing"] == "SP")


def country_year(name: str) -> tuple[str, int] | None:
    """The country, as FIRMS spells it, and the year of a name such as modis_2019_Kazakhstan.csv."""
    named = _COUNTRY_YEAR.fullmatch(name)
    return (named[2], int(named[1])) if named and int(named[1]) else None


def country_spellings(name: str) -> list[str]:
    """A name, with any other spellings that `data/firms_countries.csv` has of that country."""
    for row in facts.table("firms_countries"):
        spellings = [row["firms_name"], *row["other_names"].split(";")]
        if text.key(name) in map(text.key, spellings):
            return spellings
    return [name]


@dataclass(frozen=True)
class Covers:
    """A stated place and period. Either may be missing, and is then inferred."""

    place: str | tuple[float, ...] | None = None  # a name, or west, south, east and north
    period: tuple[date, date] | None = None
    whole_years: bool = False  # the period is each calendar year in which the file has a fire

    @classmethod
    def parse(cls, words: str) -> "Covers":
        """Parse "Kazakhstan 2019", "120,58,135,66 2021-06/2021-09" or "whole years", say."""
        periods = _PERIOD.findall(words)
        rest, whole_years = _WHOLE_YEARS.subn("", _PERIOD.sub("", words))
        place = rest.strip(" ,;:")
        if len(periods) + whole_years > 1 or not (periods or whole_years or place):
            raise InputError(
                "--covers takes a place, a period or both, such as "
                f'"Kazakhstan 2019" or "120,58,135,66 2021-06-01/2021-09-30", not {words!r}'
            )
        period = _period(*periods[0]) if periods else None
        return cls(_place(place) if place else None, period, bool(whole_years))


def _place(words: str) -> str | tuple[float, ...]:
    try:
        return tuple(float(degrees) for degrees in words.split(","))
    except ValueError:
        return words


def _period(start: str, end: str) -> tuple[date, date]:
    """From the first day of one year, month or day to the last of another, or of the same."""
    first_day, _ = _first_and_last(start)
    _, last_day = _first_and_last(end or start)
    if last_day < first_day:
        raise InputError(f"--covers: {end} is before {start}")
    return first_day, last_day


def _first_and_last(words: str) -> tuple[date, date]:
    year, *rest = map(int, words.split("-"))
    try:
        if not rest:
            return date(year, 1, 1), date(year, 12, 31)
        if len(rest) == 1:
            _, days_in_month = calendar.monthrange(year, rest[0])
            return date(year, rest[0], 1), date(year, rest[0], days_in_month)
        return date(year, rest[0], rest[1]), date(year, rest[0], rest[1])
    except ValueError:
        raise InputError(f"--covers: {words} is no year, month or day") from None
