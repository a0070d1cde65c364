"""Typed values from a table's text. Every refusal names the line, the column and the value."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.formats import dates
from fireledger.settings.options import LoadOptions

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "\\n", "nat"}
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
)  # 1,234 or 1.234: a thousand, or one and a bit?


def clean(text: str) -> str:
    """Text without padding and invisible characters; empty if it is one of the spellings of "missing"."""
    text = re.sub("[\u200b\ufeff\x1a]", "", unicodedata.normalize("NFC", text)).strip()
    text = text[2:-1] if text.startswith('="') else text  # Excel's way to keep leading zeros
    return "" if text.lower() in _MISSING else text


@dataclass(frozen=True)
class Rows:
    """Some rows of a table: columns of strings by key, and where each row stands in the file."""

    columns: dict[str, np.ndarray]
    lines: np.ndarray
    options: LoadOptions
    place: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *keys: str) -> str | None:
        """The first of these columns that the table has."""
        return next((key for key in keys if key in self.columns), None)

    def refuse(self, bad: np.ndarray, key: str, cause: str) -> None:
        """Stop at the first row where `bad` is true."""
        if bad.any():
            self._fail(int(bad.argmax()), key, cause)

    def _fail(self, row: int, key: str, cause: str) -> NoReturn:
        raise InputError(
            f"{self.place} {self.lines[row]}, column {key}: {str(self.columns[key][row])[:60]!r} {cause}"
        )

    def convert(self, key: str, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
        """Parse each distinct value once. `parse` raises ValueError with the words that complete the message."""
        codes, distinct = pd.factorize(self.columns[key])
        parsed = np.empty(len(distinct), dtype)
        for code, text in enumerate(distinct):
            try:
                parsed[code] = parse(clean(text))
            except ValueError as error:
                self._fail(int(np.argmax(codes == code)), key, str(error))
        return parsed[codes]

    def text(self, key: str | None, required: bool = False) -> np.ndarray:
        """Strings; empty where missing, or where there is no such column."""
        if key is None or key not in self.columns:
            return np.full(len(self), "", object)
        values = self.convert(key, _decoded, object)
        self.refuse((values == "") & required, key, "is missing")
        return values

    def numbers(
        self, key: str | None, low: float = -np.inf, high: float = np.inf, required: bool = False
    ) -> np.ndarray:
        """Floats within [low, high]; NaN where missing, or where there is no such column."""
        if key is None or key not in self.columns:
            return np.full(len(self), np.nan)
        try:
            values = self.columns[key].astype(np.float64)
        except ValueError:
            mark = _decimal_mark(pd.unique(self.columns[key]), max(-low, high))
            values = self.convert(key, lambda text: _number(text, mark), np.float64)
        self.refuse(np.isnan(values) & required, key, "is missing")
        self.refuse(
            (values < low) | (values > high) | np.isinf(values),
            key,
            f"is not between {low:g} and {high:g}",
        )
        return values

    def times(self, key: str, order: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """UTC times from a column of dates, and whether each came with a time of day."""
        order = (
            self.options.date_order
            or dates.order_shown_by(map(clean, pd.unique(self.columns[key])))
            or order
        )
        parsed = self.convert(
            key, lambda text: dates.parse_date(text, order), [("time", "M8[s]"), ("timed", "?")]
        )
        return parsed["time"], parsed["timed"]


def _decoded(text: str) -> str:
    if "\ufffd" in text or "\0" in text:
        raise ValueError("is not UTF-8 text. Give the file's encoding, such as --encoding cp1251")
    return " ".join(text.split())


def _decimal_mark(texts: np.ndarray, largest: float) -> str | None:
    """The decimal mark that a column's unambiguous values show, if any do."""
    for text in map(clean, texts):
        marks = re.findall("[.,]", text)
        if (
            marks
            and marks.count(marks[-1]) == 1
            and (largest < 1000 or not _GROUPED.fullmatch(text))
        ):
            return marks[-1]
    return None


def _number(text: str, mark: str | None) -> float:
    if not text:
        return np.nan
    digits = re.sub(
        r"(?<=\d)[\s'’](?=\d{3})|°$", "", unicodedata.normalize("NFKC", text).replace("−", "-")
    )
    if mark is None and "," in digits and _GROUPED.fullmatch(digits):
        raise ValueError(
            "could have a decimal comma or a thousands separator. Write it with a decimal point"
        )
    grouping = "." if mark == "," else ","
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+([.,]\d*)?", digits):
        digits = digits.replace(grouping, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None
