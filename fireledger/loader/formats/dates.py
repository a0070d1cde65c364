"""Dates and times of day as people and programs spell them. An ambiguous one is refused, never guessed."""

import calendar
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from dateutil import parser

from fireledger.errors import InputError

FIRST_YEAR, LAST_YEAR = 1970, 2099
_EXCEL_EPOCH = datetime(1899, 12, 30)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b")


def order_shown_by(texts: Iterable[str]) -> str | None:
    """ "dmy" or "mdy" if some date in a column can be read in only one way."""
    for match in filter(None, map(_YEAR_LAST.match, texts)):
        if int(match[1]) > 12 or match[2] == ".":  # no country writes the month first with dots
            return "dmy"
        if int(match[3]) > 12:
            return "mdy"
    return None


def parse_date(text: str, order: str | None) -> tuple[datetime, bool]:
    """A UTC time, and whether the text gave more than the day. Midnight exactly counts as a bare day."""
    if not text:
        raise ValueError("is missing")
    if re.fullmatch(r"\d{4}-0\d-\d", text):
        raise ValueError("is not a whole date. The file may be cut short")
    if (short := _YEAR_LAST.match(text)) and order is None and int(short[1]) != int(short[3]):
        raise ValueError(
            "could be day/month or month/day. Give --date-order dmy or --date-order mdy"
        )
    try:
        time = _in_order(short, order) if short else _unambiguous(text)
    except (ValueError, OverflowError):
        raise ValueError("is not a date") from None
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"is not a date between {FIRST_YEAR} and {LAST_YEAR}")
    time = time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    return time, time != datetime(time.year, time.month, time.day)


def _in_order(match: re.Match[str], order: str | None) -> datetime:
    month, day = (match[1], match[3]) if order == "mdy" else (match[3], match[1])
    year = int(match[4]) + (2000 if len(match[4]) == 2 else 0)
    return _unambiguous(date(year, int(month), int(day)).isoformat() + match.string[match.end() :])


def _unambiguous(text: str) -> datetime:
    text = re.sub(r"^(\d+)\.0$", r"\1", text)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # Excel's count of days, 1982 to 2091
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.fullmatch(r"\d{7}", text):
        return datetime.combine(day_of_year(int(text[:4]), int(text[4:])), datetime.min.time())
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return _spelled_out(text)


def _spelled_out(text: str) -> datetime:
    def zone(name: str | None, offset_s: int | None) -> int | None:
        if name and offset_s is None:
            raise ValueError("unknown time zone")
        return offset_s

    if numeric := re.match(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        date(*map(int, numeric.groups()))  # dateutil would swap an impossible month with the day
    elif not re.search("[A-Za-z]{3}", text):
        raise ValueError("neither a month's name nor the year first")
    one, other = (
        parser.parse(text, default=datetime(2000 + n, n, n), tzinfos=zone) for n in (1, 3)
    )
    if one != other:
        raise ValueError("a part is missing")
    return one


def day_of_year(year: int, day: int) -> date:
    if not 1 <= day <= 365 + calendar.isleap(year):
        raise ValueError(f"{year} has no day {day}")
    return date(year, 1, 1) + timedelta(day - 1)


def parse_clock(text: str) -> int:
    """Seconds since midnight, or -1 if missing, from HHMM (with or without its leading zeros) or HH:MM[:SS]."""
    if not text:
        return -1
    if re.fullmatch(r"0[.,]\d*[1-9]\d*", text):  # Excel's fraction of a day
        return round(float(text.replace(",", ".")) * 86_400)
    match = re.fullmatch(
        r"(\d\d?)[:h](\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?:z| ?utc)?", text.lower()
    )
    if match:
        hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
        hour = hour % 12 + 12 * (match[4] == "pm") if match[4] else hour
    elif match := re.fullmatch(
        r"(\d{1,4})(?:[.,]0*)?", re.sub(r"(?<=^\d)[,.\s'](?=\d{3}$)", "", text)
    ):
        hour, minute, second = *divmod(int(match[1]), 100), 0
    if not match or hour > 23 or minute > 59 or second > 59:
        raise ValueError("is not a time of day such as 0935 or 09:35")
    return hour * 3600 + minute * 60 + second


_YEAR = r"(19[7-9]\d|20\d\d)"
_DAY_PATTERNS = (
    rf"(?<![A-Za-z0-9])(?:A|doy){_YEAR}(\d{{3}})(?!\d)",
    rf"(?<!\d){_YEAR}[-_.](\d\d)[-_.](\d\d)(?!\d)",
    rf"(?<!\d){_YEAR}(\d\d)(\d\d)(?!\d)",
    rf"(?<!\d){_YEAR}[-_.]?(\d{{3}})(?![\da-z])",
)


def day_in_name(name: str) -> date | None:
    """The day in a file name: A2017152, 2017-06-01, 20170601 or 2017_152."""
    for match in filter(None, (re.search(pattern, name) for pattern in _DAY_PATTERNS)):
        year, *rest = map(int, match.groups())
        try:
            return date(year, *rest) if len(rest) == 2 else day_of_year(year, rest[0])
        except ValueError:
            continue
    return None


def month_in_name(name: str) -> date | None:
    """The first day of the month that a file name gives."""
    if day := day_in_name(name):
        return day.replace(day=1)
    match = re.search(rf"(?<!\d){_YEAR}[-_.]?(0[1-9]|1[0-2])(?![\da-z])", name)
    return date(int(match[1]), int(match[2]), 1) if match else None


def year_in_name(name: str) -> int | None:
    """The one year that a file name gives."""
    if month := month_in_name(name):
        return month.year
    years = set(re.findall(rf"(?<!\d){_YEAR}(?!\d|k?m\b)", name))
    if len(years) > 1:
        raise InputError(f"its name gives several years ({', '.join(sorted(years))}). Give --year")
    return int(years.pop()) if years else None
