"""Printing numbers and tables for people."""

import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fireledger.cli.terminal import printable

SYNTHETIC = "SYNTHETIC: this database holds generated data. Its figures are not observations."
_WIDTH_WHEN_PIPED = 400


def quantity(value: float) -> str:
    """At least three significant digits, with thousands separated."""
    if abs(value) >= 100 or value == 0:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".")


def percent(share: float) -> str:
    """A fraction of 1 as a whole percentage, which is 0 only for nothing."""
    if 0 < share < 0.005:
        return "<1 %"
    return f"{share * 100:.0f} %"


def table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], right: Collection[int] = ()
) -> None:
    """Print a table, with the columns numbered in `right` aligned to the right."""
    layout = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, name in enumerate(header):
        side: Any = "right" if place in right else "left"
        layout.add_column(_cell(name), justify=side, overflow="fold")
    for row in rows:
        layout.add_row(*map(_cell, row))

    console = Console(width=None if sys.stdout.isatty() else _WIDTH_WHEN_PIPED)
    with console.capture() as captured:
        console.print(layout)
    lines = captured.get().splitlines()
    print("\n".join(line.rstrip() for line in lines))


def frame(rows: pd.DataFrame) -> None:
    """Print a frame, with its numbers rounded and aligned to the right."""
    header = [str(name) for name in rows.columns]
    numeric = [place for place, dtype in enumerate(rows.dtypes) if dtype.kind in "if"]
    rounded = [list(map(_rounded, row)) for row in rows.itertuples(index=False)]
    table(header, rounded, right=numeric)


def _cell(value: Any) -> Text:
    """As `Text`, it is never read as Rich's markup."""
    if value is None:
        return Text("")
    return Text(printable(str(value)))


def _rounded(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, float):
        return quantity(value)
    return value
