"""When each fire perimeter began and ended, from its columns."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fireledger.errors import InputError
from fireledger.loader import terms
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import dates
from fireledger.loader.formats.columns import Rows
from fireledger.loader.readers.burned_area import burn_periods
from fireledger.loader.readers.burned_area.burn_periods import Period
from fireledger.support.dates import NO_DAY

_DAY_OF_BURN = "burndate"  # which alone may be a day of the year, unless an option names another
_YEAR_MONTH_DAY = ("year", "month", "day")
_JOINED = "year, month and day"  # the key of the column that is made of those
_NO_DATE = re.compile(r"(0+|0000[-/]00[-/]00.*|1899[-/]12[-/]30.*)(\.0)?|")  # as GIS fill blanks
_DAY_OF_YEAR = re.compile(r"\d{1,3}(\.0)?")
_MILLISECONDS = re.compile(r"-?\d{11,13}(\.0)?")  # since 1970, as ArcGIS writes them
_PACKED_MINUTE = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)(\.0)?")
_MILLISECONDS_PER_DAY = 86_400_000
_YEARS = ("year", "fireyear")
_EARLY_YEAR = re.compile(r"^(18\d|19[0-6])\d|^\d\d?[-/.]\d\d?[-/.](18\d|19[0-6])\d")


@dataclass(frozen=True)
class Dates:
    """Each perimeter's first and last day. The last is NaT if it is not known."""

    first: np.ndarray
    last: np.ndarray
    basis: str
    year: int | None  # if one was taken from the name or the options


def columns(rows: Rows, term: str = "date") -> list[str]:
    """The columns that hold a term's dates, best first."""
    keys = rows.terms.get(term, [])
    if term in rows.options.columns("burned-area"):
        return keys
    keys = [key for key in keys if _holds_dates(rows, key)]
    if term == "date" and set(_YEAR_MONTH_DAY) <= set(rows.columns):
        keys.append(_JOINED)
    return keys


def _holds_dates(rows: Rows, key: str) -> bool:
    """Whether its first value has a date's digits. A year alone, or a remark, has not."""
    values = (value for value in rows.columns.get(key, ()) if not _NO_DATE.fullmatch(value.strip()))
    value = next(values, "")
    is_day_of_year = key == _DAY_OF_BURN and _DAY_OF_YEAR.fullmatch(value)
    return bool(is_day_of_year or len(re.findall(r"\d", value.removesuffix(".0"))) >= 5)


def are_too_early(rows: Rows, keys: list[str]) -> np.ndarray:
    """Whether each polygon's date, or else its year, is before 1970. Histories reach further."""
    given = np.full(len(rows), "", object)
    for key in filter(rows.find, [*keys, *_YEARS]):
        given = np.where(given == "", rows.convert(key, _as_usual_text, object), given)
    return np.array([bool(_EARLY_YEAR.match(value)) for value in given], bool)


def read(rows: Rows, keys: list[str], file: InputFile) -> Dates:
    """Each polygon takes the first of `keys` that it has a value in, or else --date."""
    is_column = bool(keys) and keys[0] in rows.columns
    is_by_day_of_year = is_column and _DAY_OF_YEAR.fullmatch(max(rows.text(keys[0]), key=len))
    if is_by_day_of_year:
        return _from_days_of_year(rows, keys[0], file)

    first = first_given(rows, keys)
    last = first_given(rows, columns(rows, "end"))
    bases = [f"the column {key}" for key in keys[:1]]
    is_undated = np.isnat(first)
    given = file.options.days()
    if is_undated.any() and given is None:
        raise InputError(
            f"feature {rows.lines[is_undated][0]} has no date. Give --date-column, or --date for "
            f"the {is_undated.sum():,} without one. It has: {terms.listed(rows.columns)}. "
            f"For example: {terms.load_command(file, '--column', 'date=NAME')}"
        )
    if given and not is_undated.any():
        raise InputError(f"its column {keys[0]} dates every polygon, so leave out --date")
    if given:
        first[is_undated] = given[0]
        bases.append("--date")
    # An end before the start is a placeholder or a slip, and the start is what counts.
    last[last < first] = NO_DAY
    last[last == first] += np.timedelta64(1, "D")  # local days reach into the next UTC day
    return Dates(first, last, " and ".join(bases), None)


def first_given(rows: Rows, keys: list[str]) -> np.ndarray:
    """Each row's UTC day, from the first of some columns in which it has a value; else NaT."""
    days = np.full(len(rows), NO_DAY, "M8[D]")
    for key in keys:
        if not np.isnat(days).any():
            break
        if key == _JOINED:
            rows = _with_one_date_column(rows)
        values = rows.convert(key, _as_usual_text, object)
        wanted = np.isnat(days) & (values != "")
        chosen = replace(rows, columns={key: values[wanted]}, lines=rows.lines[wanted])
        times, _ = chosen.times(key)
        days[wanted] = times.astype("M8[D]")
    return days


def _as_usual_text(value: str) -> str:
    packed = _PACKED_MINUTE.fullmatch(value)
    if packed and float(value) % _MILLISECONDS_PER_DAY:  # or else it is a midnight in 1976
        return packed.expand(r"\1-\2-\3 \4:\5")
    if _MILLISECONDS.fullmatch(value):
        return str(np.datetime64(int(float(value)), "ms"))
    return "" if _NO_DATE.fullmatch(value) else value


def _with_one_date_column(rows: Rows) -> Rows:
    year, month, day = (np.nan_to_num(rows.numbers(key)).astype(int) for key in _YEAR_MONTH_DAY)
    packed = np.where(year * month * day > 0, year * 10_000 + month * 100 + day, 0)
    joined = {_JOINED: packed.astype(str).astype(object)}
    return replace(rows, columns=rows.columns | joined)


def _from_days_of_year(rows: Rows, key: str, file: InputFile) -> Dates:
    """A burn map as polygons: each burned on its one day."""
    basis = f"the day of the year in the column {key}"
    day_of_year = rows.numbers(key, 1, 366, required=True).astype(int)
    season = dates.range_in_name(file.name)
    if season and not file.options.year and "year" not in rows.columns:
        days = _in_season(rows, key, day_of_year, Period(*season))
        return Dates(days, days, basis, season[0].year)

    year = file.options.year or dates.year_in_name(file.name)
    if "year" in rows.columns and not file.options.year:
        years = rows.numbers("year", dates.FIRST_YEAR, dates.LAST_YEAR, required=True)
    elif year:
        years = np.full(len(rows), year)
    else:
        raise InputError(f"its column {key} has days of a year that it does not name. Give --year")
    new_year = (years - 1970).astype(int).astype("M8[Y]")
    days = new_year + (day_of_year - 1).astype("m8[D]")
    rows.refuse(days.astype("M8[Y]") != new_year, key, "is not a day of that year")
    return Dates(days, days, basis, year)


def _in_season(rows: Rows, key: str, day_of_year: np.ndarray, season: Period) -> np.ndarray:
    if burn_periods.is_too_long(replace(season, may_end_before=True)):
        raise InputError(
            f"it covers {season}, so its column {key} does not say in which year a polygon "
            "burned. Add a column year"
        )
    days = season.dates()[day_of_year]
    rows.refuse(np.isnat(days), key, f"is not a day of {season}, which its name gives")
    return days
