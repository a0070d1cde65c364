"""Tables and summaries for people."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fireledger.cli.common import complain, note, printable
from fireledger.db.connection import Connection, scalar
from fireledger.reports.queries import summary
from fireledger.reports.queries.summary import percent, quantity

SYNTHETIC = "SYNTHETIC: this database holds generated data. Its figures are not observations."
_FILES_LISTED = 12
_ROWS_OF_BREAKDOWN = 7


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], right: Iterable[int] = ()) -> None:
    """Print a table, with the columns numbered in `right` aligned to the right. Text is never read as markup."""
    result, right = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(right)
    for index, name in enumerate(header):
        result.add_column(
            Text(printable(name)), justify="right" if index in right else "left", overflow="fold"
        )
    for row in rows:
        result.add_row(*(Text("" if value is None else printable(str(value))) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 400)
    with console.capture() as captured:
        console.print(result)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def frame(rows: pd.DataFrame) -> None:
    def shown(value: Any) -> Any:
        return None if pd.isna(value) else quantity(value) if isinstance(value, float) else value

    numeric = [index for index, dtype in enumerate(rows.dtypes) if dtype.kind in "if"]
    table(
        list(map(str, rows.columns)),
        ([shown(value) for value in row] for row in rows.itertuples(index=False)),
        numeric,
    )


def loaded(outcomes: pd.DataFrame) -> None:
    """What became of the files: each by name if they are few."""
    good = outcomes[outcomes["status"] != "failed"]
    for file in good.itertuples():
        what = (
            f"{file.records:,} records of {file.kind} ({file.product})"
            if file.status == "loaded"
            else "loaded already"
        )
        if len(good) <= _FILES_LISTED or file.message:
            note(f"{file.file.rpartition('/')[2]}: {what}. {file.message}".strip())
    if len(good) > _FILES_LISTED:
        for (kind, status), files in good.groupby(["kind", "status"]):
            what = f"{files['records'].sum():,} records" if status == "loaded" else "loaded already"
            note(f"{len(files):,} {'file' if len(files) == 1 else 'files'} of {kind}: {what}.")
    for file in outcomes[outcomes["status"] == "failed"].itertuples():
        complain(f"{file.file}: {file.message.rstrip('.')}. Nothing of it was stored.")


def failed_inventories(computed: pd.DataFrame) -> bool:
    """Say why any inventory failed, and return whether one did."""
    failed = computed[computed["failure"] != ""]
    for each in failed.itertuples():
        complain(f"inventory {each.inventory}: {each.failure}")
    if failed["stale"].any():
        note("To give up an inventory: fireledger inventories --drop NAME")
    return len(failed) > 0


def inventories(rows: pd.DataFrame) -> None:
    if rows.empty:
        print("No inventory is computed.")
        return
    states = (
        rows["stale"]
        .map({True: "out of date", False: "up to date"})
        .mask(rows["failure"].notna(), "failed")
    )
    computed = (
        pd.to_datetime(rows["computed_at"], utc=True).dt.strftime("%Y-%m-%d %H:%M").fillna("")
    )
    table(
        ["inventory", "state", "computed, UTC", "description"],
        zip(rows["inventory"], states, computed, rows["description"], strict=True),
    )


def closing_summary(conn: Connection, computed: pd.DataFrame) -> pd.DataFrame:
    """How much, where, how uncertain and from what, for everything in the database. Returns the totals."""
    computed = computed[computed["failure"] == ""]
    if computed.empty:
        return computed
    if not computed[["computed", "removed", "stale"]].any(axis=None):
        note("Everything was up to date.")
    for each in computed[computed["stale"] > 0].itertuples():
        print(
            f"INCOMPLETE: {each.stale:,} tile-years of {each.inventory} are out of date or computed in part."
        )
    totals = summary.totals(conn, list(computed["inventory"]))
    if totals.empty:
        if not computed["stale"].any():
            print(
                "No burned area: the loaded files show no vegetation fire. `fireledger status` lists them."
            )
        return totals
    print(f"\n{SYNTHETIC}\n" if totals["synthetic"].any() else "")
    which = "The fires computed so far" if computed["stale"].any() else "All fires in the database"
    print(f"{which}, {totals['first_day'].min()} to {totals['last_day'].max()} (UTC days)\n")
    _side_by_side(totals)
    inventory, pollutant = totals.iloc[0][["inventory", "pollutant"]]
    for by in ("cover", "country"):
        print()
        _breakdown(
            summary.breakdown(conn, inventory, pollutant, by), f"{inventory} by {by}", pollutant
        )
    for name in totals["inventory"].unique():
        print(
            f"\n{name}: {scalar(conn, 'SELECT description FROM fire.inventories WHERE inventory = %s', [name])}"
        )
        for term, words in summary.basis(conn, name).items():
            print(f"  {term + ':':13}{words or 'none'}")
    print(
        "\nShares are of burned area. Borders are the internationally recognised ones, unless you loaded your own."
    )
    return totals


def _side_by_side(totals: pd.DataFrame) -> None:
    first = totals.drop_duplicates("inventory")
    rows: list[list[Any]] = [
        ["Burned area, km²", *map(quantity, first["area_km2"])],
        ["Dry matter, t", *map(quantity, first["dry_matter_kg"] / 1000)],
    ]
    for pollutant, masses in totals.groupby("pollutant", sort=False):
        tonnes = masses.set_index("inventory")[["mass_kg", "mass_low_kg", "mass_high_kg"]] / 1000
        shown = [
            list(map(quantity, tonnes.loc[name])) if name in tonnes.index else None
            for name in first["inventory"]
        ]
        rows.append([f"{pollutant}, t", *(each and each[0] for each in shown)])
        if len(rows) == 3:
            rows.append(
                ["  uncertainty range", *(each and f"{each[1]} to {each[2]}" for each in shown)]
            )
    table(["", *first["inventory"]], rows, right=range(1, len(first) + 1))


def _breakdown(rows: pd.DataFrame, title: str, pollutant: str) -> None:
    parts, rest = rows[:_ROWS_OF_BREAKDOWN].values.tolist(), rows[_ROWS_OF_BREAKDOWN:]
    if len(rest):
        parts.append([f"{len(rest)} more", rest["area_km2"].sum(), rest["mass_kg"].sum()])
    total_kg = rows["mass_kg"].sum() or 1
    shown = (
        [name, quantity(km2), quantity(kg / 1000), percent(kg / total_kg)]
        for name, km2, kg in parts
    )
    table([title, "km²", f"{pollutant}, t", f"share of {pollutant}"], shown, right=(1, 2, 3))
