"""Dates and times of day as they are spelled in tables and in file names.

An ambiguous one is refused, never guessed.
"""

import calendar
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from dateutil import parser

from fireledger.errors import InputError

FIRST_YEAR = 1970
LAST_YEAR = 2099
_FIRST_MODIS_YEAR = 2000
_EXCEL_EPOCH = datetime(1899, 12, 30)
_SECONDS_PER_DAY = 86_400

# 3/7/2019 or 03.07.19, in which either the day or the month may come first.
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)\2(?P<year>\d{4}|\d\d)\b")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
# 09:35, 9h35, 09:35:10.5Z or 9:35 pm.
_CLOCK = re.compile(r"(\d\d?)[:h](\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?:z| ?utc)?")

_YEAR = r"(19[7-9]\d|20\d\d)"
_DAYS_IN_NAMES = (
    rf"(?<![A-Za-z0-9])(?:A|doy){_YEAR}(\d{{3}})(?:\d{{6}})?(?!\d)",  # A2017152, and a time
    rf"(?<!\d){_YEAR}[-_.](\d\d)[-_.](\d\d)(?!\d)",  # 2017-06-01
    rf"(?<!\d){_YEAR}(\d\d)(\d\d)(?:\d{{6}})?(?!\d)",  # 20170601, and a time
    rf"(?<!\d){_YEAR}[-_.]?(\d{{3}})(?![\da-z])",  # 2017_152
)
# The two ends of a range are spelled alike: as days, as days of the year, or as months.
_RANGE_ENDS = (r"[-_.]?\d\d[-_.]?\d\d", r"[-_.]?\d{3}", r"[-_.]?\d\d")


def order_shown_by(texts: Iterable[str]) -> str | None:
    """Return "dmy" or "mdy" if some date in a column can be read in only one way, else None."""
    for text in texts:
        match = _YEAR_LAST.match(text)
        if not match:
            continue
        # No country writes the month first with dots.
        if int(match["first"]) > 12 or match["mark"] == ".":
            return "dmy"
        if int(match["second"]) > 12:
            return "mdy"
    return None


def parse_date(text: str, order: str | None) -> tuple[datetime, bool]:
    """A UTC time, and whether the text gave more than the day. Midnight counts as a bare day.

    A ValueError holds the words that follow the value in a message, such as "is not a date".
    """
    if not text:
        raise ValueError("is missing")
    if re.fullmatch(r"\d{4}-0\d-\d", text):
        raise ValueError("is not a whole date. The file may be cut short")
    year_last = _YEAR_LAST.match(text)
    if year_last and order is None and int(year_last["first"]) != int(year_last["second"]):
        raise ValueError(
            "could be day/month or month/day. Give --date-order dmy or --date-order mdy"
        )
    try:
        if year_last:
            text = _with_iso_date(year_last, order)
        time = _parse_unambiguous(text)
    except (ValueError, OverflowError):
        raise ValueError("is not a date") from None
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"is not a date between {FIRST_YEAR} and {LAST_YEAR}")
    if time.tzinfo:
        time = time.astimezone(UTC).replace(tzinfo=None)
    midnight = datetime(time.year, time.month, time.day)
    return time, time != midnight


def _with_iso_date(year_last: re.Match[str], order: str | None) -> str:
    """The matched text with its date as YYYY-MM-DD, and what follows the date as it was."""
    if order == "mdy":
        month, day = year_last.group("first", "second")
    else:
        day, month = year_last.group("first", "second")
    year = int(year_last["year"])
    if len(year_last["year"]) == 2:
        year += 2000
    rest = year_last.string[year_last.end() :]
    return date(year, int(month), int(day)).isoformat() + rest


def _parse_unambiguous(text: str) -> datetime:
    text = re.sub(r"^(\d+)\.0$", r"\1", text)  # a whole number that was saved as a float
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # Excel's count of days, 1982 to 2091
        return _EXCEL_EPOCH + timedelta(seconds=_days_as_seconds(text))
    if re.fullmatch(r"\d{7}", text):  # YYYYDDD
        day = day_of_year(int(text[:4]), int(text[4:]))
        return datetime(day.year, day.month, day.day)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return _parse_spelled_out(text)


def _days_as_seconds(text: str) -> int:
    days = float(text.replace(",", "."))
    return round(days * _SECONDS_PER_DAY)


def _parse_spelled_out(text: str) -> datetime:
    year_first = _YEAR_FIRST.match(text)
    if year_first:
        # This refuses an impossible month, which dateutil would swap with the day.
        date(*map(int, year_first.groups()))
    elif not re.search("[A-Za-z]{3}", text):
        raise ValueError("neither a month's name nor the year first")
    # dateutil takes what is missing from the default, so two defaults must give one answer.
    one = parser.parse(text, default=datetime(2001, 1, 1), tzinfos=_zone_offset_s)
    other = parser.parse(text, default=datetime(2003, 3, 3), tzinfos=_zone_offset_s)
    if one != other:
        raise ValueError("a part is missing")
    return one


def _zone_offset_s(name: str | None, offset_s: int | None) -> int | None:
    if name and offset_s is None:
        raise ValueError("unknown time zone")
    return offset_s


def day_of_year(year: int, day: int) -> date:
    """The date of a year's numbered day, counted from 1. ValueError if it has no such day."""
    days_in_year = 366 if calendar.isleap(year) else 365
    if not 1 <= day <= days_in_year:
        raise ValueError(f"{year} has no day {day}")
    return date(year, 1, 1) + timedelta(day - 1)


def parse_clock(text: str) -> int:
    """Seconds since midnight, or -1 if missing, from HH:MM[:SS] or HHMM (leading zeros or not)."""
    if not text:
        return -1
    clock = _fraction_of_day(text) or _separated_clock(text) or _packed_clock(text)
    if clock:
        hour, minute, second = clock
        if hour <= 23 and minute <= 59 and second <= 59:
            return hour * 3600 + minute * 60 + second
    raise ValueError("is not a time of day such as 0935 or 09:35")


def _fraction_of_day(text: str) -> tuple[int, int, int] | None:
    """Hour, minute and second of a time as Excel counts it: 0.5 is noon."""
    if not re.fullmatch(r"0[.,]\d*[1-9]\d*", text):
        return None
    minutes, second = divmod(_days_as_seconds(text), 60)
    hour, minute = divmod(minutes, 60)
    return hour, minute, second


def _separated_clock(text: str) -> tuple[int, int, int] | None:
    """Hour, minute and second of a text such as 09:35 or 9:35:10 pm."""
    match = _CLOCK.fullmatch(text.lower())
    if not match:
        return None
    hour = int(match[1])
    half_of_day = match[4]
    if half_of_day == "am":
        if hour > 12:
            return None
        hour %= 12
    if half_of_day == "pm" and hour < 12:
        hour += 12
    return hour, int(match[2]), int(match[3] or 0)


def _packed_clock(text: str) -> tuple[int, int, int] | None:
    """Hour, minute and second of HHMM, which a spreadsheet may have made 935.0 or 2,130."""
    digits = re.sub(r"(?<=^\d)[,.\s'](?=\d{3}$)", "", text)
    match = re.fullmatch(r"(\d{1,4})(?:[.,]0*)?", digits)
    if not match:
        return None
    hour, minute = divmod(int(match[1]), 100)
    return hour, minute, 0


def day_in_name(name: str) -> date | None:
    """The day in a file name: A2017152, 2017-06-01, 20170601 or 2017_152."""
    for pattern in _DAYS_IN_NAMES:
        match = re.search(pattern, name)
        if not match:
            continue
        numbers = [int(digits) for digits in match.groups()]
        try:
            if len(numbers) == 3:
                return date(*numbers)
            return day_of_year(*numbers)
        except ValueError:
            continue
    return None


def month_in_name(name: str) -> date | None:
    """The first day of the month that a file name gives."""
    day = day_in_name(name)
    if day:
        return day.replace(day=1)
    match = re.search(rf"(?<!\d){_YEAR}[-_.]?(0[1-9]|1[0-2])(?![\da-z])", name)
    if not match:
        return None
    return date(int(match[1]), int(match[2]), 1)


def month_end(day: date) -> date:
    """The last day of a day's month."""
    _, day_count = calendar.monthrange(day.year, day.month)
    return day.replace(day=day_count)


def range_in_name(name: str) -> tuple[date, date] | None:
    """The first and last day of a range in a name: 2019-07-01_2020-06-30, or 201907-201909."""
    for spelling in _RANGE_ENDS:
        end = rf"(?:19|20)\d\d{spelling}"
        match = re.search(rf"(?<!\d)({end})(?:[-_. ]+|[-_ ]*to[-_ ]*)(?:A|doy)?({end})(?!\d)", name)
        if not match:
            continue
        first = day_in_name(match[1]) or month_in_name(match[1])
        last_month = month_in_name(match[2])
        last = day_in_name(match[2]) or (month_end(last_month) if last_month else None)
        if first and last and first < last:
            return first, last
    return None


def year_in_name(name: str) -> int | None:
    """The one year that a file name gives. A size such as 2000m is no year."""
    month = month_in_name(name)
    if month and not has_later_stamp(name):
        return month.year
    years = sorted(_lone_years(name) | ({month.year} if month else set()))
    if len(years) > 1:
        listed = ", ".join(map(str, years))
        raise InputError(f"its name gives several years ({listed}). Give --year")
    return years[0] if years else None


def has_later_stamp(name: str) -> bool:
    """Whether a name has a year and also a later date, which may be the day it was saved."""
    day = day_in_name(name)
    if day is None or day.day == 1:  # products are dated by the first day of their month
        return False
    return any(_FIRST_MODIS_YEAR <= year < day.year for year in _lone_years(name))


def _lone_years(name: str) -> set[int]:
    return set(map(int, re.findall(rf"(?<!\d){_YEAR}(?!\d|k?m\b)", name)))
