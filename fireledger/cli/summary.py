"""The summary that closes `build` and `compute`: how much, where, how uncertain and from what."""

from collections.abc import Iterable

import pandas as pd

from fireledger import Ledger
from fireledger.cli import display
from fireledger.cli.display import percent, quantity
from fireledger.cli.terminal import note

_ROWS_OF_BREAKDOWN = 7
_KG_PER_TONNE = 1000
_NO_FIRE = (
    "No burned area: the loaded files show no vegetation fire. `fireledger status` lists them."
)
_FOOTNOTE = (
    "Shares of inputs are of burned area. "
    "Borders are the internationally recognised ones, unless you loaded your own."
)


def show(ledger: Ledger, computed: pd.DataFrame) -> str | None:
    """Summarise all fires in the database, for the inventories that did not fail.

    Returns the name of the inventory that leads the summary, or None if none has burned area.
    """
    computed = computed[computed["failure"] == ""]
    if computed.empty:
        return None
    _show_completeness(computed)
    is_incomplete = computed["stale"].any()
    totals = ledger.totals(list(computed["inventory"]))
    if totals.empty:
        if not is_incomplete:
            print(_NO_FIRE)
            _show_screened(ledger, computed["inventory"])
        return None

    _show_heading(totals, is_incomplete)
    _show_side_by_side(totals)
    inventory = totals["inventory"].iloc[0]
    pollutant = totals["pollutant"].iloc[0]
    for by in ("cover", "country"):
        print()
        parts = ledger.breakdown(inventory, pollutant, by)
        _show_breakdown(parts, f"{inventory} by {by}", pollutant)
    _show_basis(ledger, totals["inventory"].unique())
    print(f"\n{_FOOTNOTE}")
    return inventory


def _show_completeness(computed: pd.DataFrame) -> None:
    if not computed[["computed", "removed", "stale"]].any(axis=None):
        note("Everything was up to date.")
    for row in computed[computed["stale"] > 0].itertuples():
        print(
            f"INCOMPLETE: {row.stale:,} tile-years of {row.inventory} "
            "are out of date or computed in part."
        )


def _show_heading(totals: pd.DataFrame, is_incomplete: bool) -> None:
    print()
    if totals["synthetic"].any():
        print(f"{display.SYNTHETIC}\n")
    which = "The fires computed so far" if is_incomplete else "All fires in the database"
    first_day = totals["first_day"].min()
    last_day = totals["last_day"].max()
    print(f"{which}, {first_day} to {last_day} (UTC days)\n")


def _show_side_by_side(totals: pd.DataFrame) -> None:
    """A column for each inventory. Only the first pollutant gets its uncertainty range."""
    by_inventory = totals.drop_duplicates("inventory")
    names = list(by_inventory["inventory"])
    rows = [
        ["Burned area, km²", *map(quantity, by_inventory["area_km2"])],
        ["Dry matter, t", *map(_tonnes, by_inventory["dry_matter_kg"])],
    ]
    first_pollutant = totals["pollutant"].iloc[0]
    for pollutant, emitted in totals.groupby("pollutant", sort=False):
        masses = dict.fromkeys(names, "")  # an inventory may lack this pollutant
        ranges = dict.fromkeys(names, "")
        for row in emitted.itertuples():
            masses[row.inventory] = _tonnes(row.mass_kg)
            ranges[row.inventory] = f"{_tonnes(row.mass_low_kg)} to {_tonnes(row.mass_high_kg)}"
        rows.append([f"{pollutant}, t", *masses.values()])
        if pollutant == first_pollutant:
            rows.append(["  uncertainty range", *ranges.values()])
            rows += _probability_rows(by_inventory["range_probability"])
    display.table(["", *names], rows, right=range(1, len(names) + 1))


def _probability_rows(probabilities: pd.Series) -> list[list[str]]:
    """A row, if any inventory says how likely its range is to hold the truth."""
    if probabilities.isna().all():
        return []
    words = ["not stated" if pd.isna(each) else percent(each) for each in probabilities]
    return [["  its probability", *words]]


def _show_breakdown(parts: pd.DataFrame, title: str, pollutant: str) -> None:
    """The largest parts by name, and the rest as one."""
    listed = parts[:_ROWS_OF_BREAKDOWN].values.tolist()
    rest = parts[_ROWS_OF_BREAKDOWN:]
    if len(rest):
        listed.append([f"{len(rest)} more", rest["area_km2"].sum(), rest["mass_kg"].sum()])
    total_kg = parts["mass_kg"].sum() or 1
    rows = [
        [name, quantity(area_km2), _tonnes(mass_kg), percent(mass_kg / total_kg)]
        for name, area_km2, mass_kg in listed
    ]
    header = [title, "km²", f"{pollutant}, t", f"share of {pollutant}"]
    display.table(header, rows, right=(1, 2, 3))


def _show_basis(ledger: Ledger, names: Iterable[str]) -> None:
    descriptions = ledger.inventories().set_index("inventory")["description"]
    for name in names:
        print(f"\n{name}: {descriptions.get(name)}")
        for term, words in ledger.basis(name).items():
            print(f"  {term + ':':14}{words or 'none'}")


def _show_screened(ledger: Ledger, names: Iterable[str]) -> None:
    for name in names:
        if screened := ledger.basis(name).get("Screened out"):
            print(f"{name} screened out {screened}")


def _tonnes(mass_kg: float) -> str:
    return quantity(mass_kg / _KG_PER_TONNE)
