"""A query's first rows as a table on a terminal. It is imported only when needed."""

import re
from itertools import islice

from fireledger import TextResult, figures
from fireledger.cli import display
from fireledger.cli.terminal import note

_MOST_ROWS = 1000
_LONGEST_VALUE = 80
_FRACTIONAL = re.compile(r"\.|e[+-]")  # as in 0.5 or 1e+16


def show(header: list[str], result: TextResult) -> None:
    """Print the rows, with measurements rounded, and note what is left out."""
    rows = list(islice(result.rows, _MOST_ROWS))
    measured = [index for index in result.numeric if _is_measured(header[index], rows, index)]
    shown = [
        [
            _rounded(text) if index in measured else _shortened(text)
            for index, text in enumerate(row)
        ]
        for row in rows
    ]
    display.table(header, shown, right=result.numeric)
    if len(rows) < result.row_count:
        note(f"{len(rows):,} of {result.row_count:,} rows. Use --out, or a pipe, to get them all.")
    if measured:
        note("Rounded to three digits. Use --out, or a pipe, to get them all.")


def _is_measured(name: str, rows: list[list[str]], index: int) -> bool:
    """Whether to round a column. Integers (years, counts, ids) and coordinates are not rounded."""
    has_fractions = any(_FRACTIONAL.search(row[index]) for row in rows)
    return has_fractions and not display.is_coordinate(name)


def _rounded(text: str) -> str:
    return text and figures.rounded(float(text))


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST_VALUE:
        return text
    return text[: _LONGEST_VALUE // 2] + "…"
