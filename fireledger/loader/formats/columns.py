"""Typed values from a table's text. Every refusal names the line, the column and the value."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.formats import dates
from fireledger.settings.options import LoadOptions
from fireledger.support.text import key as key_of

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "\\n", "nat"}
_INVISIBLE = re.compile("[\u200b\ufeff\x1a]")
# 1,234 or 1.234: the mark may separate thousands or decimals.
_AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A space or an apostrophe between thousands, or a closing degree sign.
_NUMBER_DECORATION = re.compile(r"(?<=\d)[\s'’](?=\d{3})|°$")
_OVERFLOW = re.compile(r"\*{3,}")  # Fortran prints this for a number that is too wide
_MILLISECONDS_SINCE_1970 = re.compile(r"1\d{12}|9\d{11}")  # as pandas and ArcGIS write JSON
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_PARSED_DATE = np.dtype([("time", "M8[s]"), ("timed", "?")])


def clean(text: str) -> str:
    """Text without padding and invisible characters; empty if it is a spelling of "missing"."""
    text = unicodedata.normalize("NFC", text)
    text = _INVISIBLE.sub("", text).strip()
    if text.startswith('="'):  # Excel's way to keep leading zeros
        text = text[2:-1]
    if text.lower() in _MISSING:
        return ""
    return text


@dataclass(frozen=True)
class Rows:
    """Some rows of a table: columns of strings by key, and each row's position in the file."""

    columns: dict[str, np.ndarray]
    lines: np.ndarray
    options: LoadOptions
    row_label: str = "line"  # what messages call a row: "line", "feature" or "sheet 'x', row"
    terms: dict[str, list[str]] = field(default_factory=dict)  # see loader/terms.py

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *keys: str) -> str | None:
        """The first of these columns that the table has."""
        return next((key for key in keys if key in self.columns), None)

    def key(self, term: str) -> str | None:
        """The best of the columns that hold a term; None if none does."""
        return self.find(*self.terms.get(term, ()))

    def example(self) -> dict[str, str]:
        """Each column's value in the first row."""
        return {key: str(values[0]) for key, values in self.columns.items()}

    def where(self, kept: np.ndarray) -> "Rows":
        """The rows for which `kept` is true, or whose indices it holds."""
        columns = {key: values[kept] for key, values in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[kept])

    def refuse(self, bad: np.ndarray, key: str, cause: str) -> None:
        """Raise InputError for the first row where `bad` is true, if there is one."""
        if bad.any():
            self._fail(int(bad.argmax()), key, cause)

    def _fail(self, row: int, key: str, cause: str) -> NoReturn:
        value = str(self.columns[key][row])[:60]
        raise InputError(f"{self.row_label} {self.lines[row]}, column {key}: {value!r} {cause}")

    def convert(self, key: str, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
        """A column as an array of `dtype`, with each distinct value parsed once.

        `parse` raises ValueError with the words that complete the message.
        """
        codes, distinct = pd.factorize(self.columns[key])
        parsed = np.empty(len(distinct), dtype)
        for code, text in enumerate(distinct):
            try:
                parsed[code] = parse(clean(text))
            except ValueError as error:
                first_row = int(np.argmax(codes == code))
                self._fail(first_row, key, str(error))
        return parsed[codes]

    def text(self, key: str | None, required: bool = False) -> np.ndarray:
        """Strings; empty where missing, or where there is no such column."""
        if key is None or key not in self.columns:
            return np.full(len(self), "", object)
        values = self.convert(key, _parse_text, object)
        if required:
            self.refuse(values == "", key, "is missing")
        return values

    def numbers(
        self, key: str | None, low: float = -np.inf, high: float = np.inf, required: bool = False
    ) -> np.ndarray:
        """Floats within [low, high]; NaN where missing, or where there is no such column."""
        if key is None or key not in self.columns:
            return np.full(len(self), np.nan)
        texts = self.columns[key]
        try:
            values = texts.astype(np.float64)
        except ValueError:
            mark = _decimal_mark(pd.unique(texts), largest=max(-low, high))
            values = self.convert(key, partial(_parse_number, decimal_mark=mark), np.float64)
        if required:
            self.refuse(np.isnan(values), key, "is missing")
        out_of_range = (values < low) | (values > high) | np.isinf(values)
        self.refuse(out_of_range, key, f"is not between {low:g} and {high:g}")
        return values

    def holds_moments(self, key: str) -> bool:
        """Whether a column's first value is a date together with a time of day."""
        first = clean(self.columns[key][0]) if len(self) else ""
        return bool(_MILLISECONDS_SINCE_1970.fullmatch(first) or _ISO_MOMENT.match(first))

    def times(self, key: str, order: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """UTC times from a column of dates, and whether each came with a time of day.

        `order` ("dmy" or "mdy") applies only if neither the options nor the dates give one.
        """
        texts = map(clean, pd.unique(self.columns[key]))
        order = self.options.date_order or dates.order_shown_by(texts) or order
        parsed = self.convert(key, partial(_parse_date, order=order), _PARSED_DATE)
        return parsed["time"], parsed["timed"]


def of_records(
    records: list[dict[str, Any]], options: LoadOptions, row_label: str, first_number: int = 1
) -> Rows:
    """Build rows from records that map names to values. A name that a record lacks is missing."""
    table = pd.DataFrame(records, dtype=object).fillna("").map(str)
    columns: dict[str, np.ndarray] = {}
    for name in table:
        values = table[name].to_numpy(object)
        earlier = columns.get(key_of(name), values)  # records may spell a name differently
        columns[key_of(name)] = np.where(earlier == "", values, earlier)
    return Rows(columns, first_number + np.arange(len(records)), options, row_label)


def _parse_date(text: str, order: str | None) -> tuple[datetime, bool]:
    if _MILLISECONDS_SINCE_1970.fullmatch(text):
        text = str(np.datetime64(int(text), "ms"))
    return dates.parse_date(text, order)


def _parse_text(text: str) -> str:
    if "\ufffd" in text or "\0" in text:
        raise ValueError("is not UTF-8 text. Give the file's encoding, such as --encoding cp1251")
    return " ".join(text.split())


def _decimal_mark(texts: np.ndarray, largest: float) -> str | None:
    """The decimal mark that a column's unambiguous values show, if any do."""
    for text in map(clean, texts):
        marks = re.findall("[.,]", text)
        if not marks or marks.count(marks[-1]) > 1:  # a repeated mark separates thousands
            continue
        if largest < 1000 or not _AMBIGUOUS_NUMBER.fullmatch(text):
            return marks[-1]
    return None


def _parse_number(text: str, decimal_mark: str | None) -> float:
    if not text or _OVERFLOW.fullmatch(text):
        return np.nan
    digits = unicodedata.normalize("NFKC", text).replace("−", "-")
    digits = _NUMBER_DECORATION.sub("", digits)
    if decimal_mark is None and "," in digits and _AMBIGUOUS_NUMBER.fullmatch(digits):
        raise ValueError(
            "could have a decimal comma or a thousands separator. Write it with a decimal point"
        )
    thousands_mark = "." if decimal_mark == "," else ","
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{thousands_mark}\d{{3}})+([.,]\d*)?", digits):
        digits = digits.replace(thousands_mark, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None
