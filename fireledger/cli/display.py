"""Printing numbers and tables for people."""

import re
import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fireledger import figures
from fireledger.cli.terminal import printable

Scope = dict[str, Any]  # any of from_day, to_day and region, as `Ledger.totals` takes them

SYNTHETIC = "SYNTHETIC: this database holds generated data, not observations."
_WIDTH_WHEN_PIPED = 400
_WIDEST_PARAGRAPH = 100
_WIDEST_UNWRAPPED_COLUMN = 20
_COLUMN_GAP = 3
_COORDINATE = re.compile(
    r"(^|_)(lat|lon|lng|latitude|longitude|[xy](min|max)?|west|south|east|north)($|_)",
    re.IGNORECASE,
)
_UNBROKEN = "\N{NO-BREAK SPACE}"


def paragraph(text: str, hanging: int = 0) -> None:
    """Print text, wrapped between words. Lines after the first are indented by `hanging`."""
    width = min(shutil.get_terminal_size().columns, _WIDEST_PARAGRAPH)
    text = printable(text).replace(" %", f"{_UNBROKEN}%")
    wrapped = textwrap.fill(text, width, subsequent_indent=" " * hanging, break_on_hyphens=False)
    print(wrapped.replace(_UNBROKEN, " "))


def listed(names: Iterable[str]) -> str:
    """Join names as in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def mass_range(total: pd.Series, unit_kg: float) -> str:
    """The range in a row of `Ledger.totals`, such as "12.8 to 88.8", in units of `unit_kg`."""
    low = figures.rounded(total.mass_low_kg / unit_kg)
    high = figures.rounded(total.mass_high_kg / unit_kg)
    return f"{low} to {high}"


def is_coordinate(column: str) -> bool:
    """Whether a column's name suggests a coordinate, which needs more than three digits."""
    return bool(_COORDINATE.search(column))


def table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], right: Collection[int] = ()
) -> None:
    """Print a table. The columns whose indices are in `right` are aligned to the right.

    A table too wide for the terminal is split into several with numbered rows, so that no number is
    wrapped.
    """
    console = Console(width=None if sys.stdout.isatty() else _WIDTH_WHEN_PIPED)
    rows = list(rows)
    columns = []
    for index, name in enumerate(header):
        cells = [_cell(name), *(_cell(row[index]) for row in rows)]
        columns.append(_Column(cells, "right" if index in right else "left"))
    parts = _parts(columns, console.width + _COLUMN_GAP)
    if len(parts) > 1:
        numbers = _Column([_cell(each) for each in ["#", *range(1, len(rows) + 1)]], "right")
        room = console.width + _COLUMN_GAP - numbers.room
        parts = [[numbers, *part] for part in _parts(columns, room)]
    print("\n\n".join(_drawn(part, console) for part in parts))


class _Column:
    def __init__(self, cells: list[Text], side: Literal["left", "right"]) -> None:
        """The first of the cells is the heading."""
        self.cells = cells
        self.side = side
        width = max(cell.cell_len for cell in cells)
        self.may_wrap = side == "left" and width > _WIDEST_UNWRAPPED_COLUMN
        self.room = (_WIDEST_UNWRAPPED_COLUMN if self.may_wrap else width) + _COLUMN_GAP


def _parts(columns: list[_Column], room: int) -> list[list[_Column]]:
    """Split the columns into consecutive groups, each at most `room` characters wide."""
    parts: list[list[_Column]] = []
    for column in columns:
        if parts and sum(each.room for each in parts[-1]) + column.room <= room:
            parts[-1].append(column)
        else:
            parts.append([column])
    return parts


def _drawn(columns: list[_Column], console: Console) -> str:
    layout = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        layout.add_column(
            column.cells[0], justify=column.side, overflow="fold", no_wrap=not column.may_wrap
        )
    for row in zip(*(column.cells[1:] for column in columns), strict=True):
        layout.add_row(*row)
    with console.capture() as captured:
        console.print(layout)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def frame(rows: pd.DataFrame) -> None:
    """Print a frame, with its numbers rounded and aligned to the right."""
    header = [str(name) for name in rows.columns]
    numeric = [index for index, dtype in enumerate(rows.dtypes) if dtype.kind in "if"]
    rounded = [list(map(_rounded, row, header)) for row in rows.itertuples(index=False)]
    table(header, rounded, right=numeric)


def _cell(value: Any) -> Text:
    """A value as Rich `Text`, so that brackets in it are not read as markup."""
    if value is None:
        return Text("")
    return Text(printable(str(value)))


def _rounded(value: Any, column: str) -> Any:
    if pd.isna(value):
        return None
    if not isinstance(value, float):
        return value
    return f"{value:.3f}" if is_coordinate(column) else figures.rounded(value)
