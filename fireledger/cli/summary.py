"""The summary printed by `build`, `compute` and `summary`.

It gives the leading inventory's total, compares the inventories, and ends with any warnings. For
the default inventories it fits one screen. `summary --full` adds the details.
"""

from collections.abc import Sequence

import pandas as pd

from fireledger import InputError, Ledger, figures
from fireledger.cli import display, outcomes
from fireledger.cli.display import Scope, listed, paragraph
from fireledger.cli.terminal import note

_NO_FIRE = (
    "No burned area: the loaded files show no vegetation fire. `fireledger status` lists them."
)
_FALL_BACK = "(fall-back)"  # how `Ledger.basis` marks built-in data used in place of inputs

Bases = dict[str, dict[str, str]]  # what `Ledger.basis` gives for each inventory

_RATIOS = ["ratio", "area_ratio", "fuel_ratio", "factor_ratio"]
_EQUATION = "{} = {:>5} × {:>5} × {:>6}"  # the widths align the numbers with the heading's words

_ROWS_OF_BREAKDOWN = 7
_TERM_WIDTH = 16
_FOOTNOTE = (
    "Shares of inputs are of burned area. "
    "Borders are the internationally recognised ones, unless you loaded your own."
)


def show_computed(ledger: Ledger, computed: pd.DataFrame) -> str | None:
    """Summarise all fires in the database, for the inventories that did not fail.

    Returns the name of the inventory that leads the summary, or None if none has burned area.
    """
    computed = computed[computed["failure"] == ""]
    if computed.empty:
        return None
    if not computed[["computed", "removed", "stale"]].any(axis=None):
        note("Everything was up to date.")
    print()
    return _show(ledger, computed, {})


def show_kept(
    ledger: Ledger, names: Sequence[str], pollutant: str | None, full: bool, scope: Scope
) -> None:
    """Summarise stored results without computing anything, by default for all inventories."""
    kept = ledger.inventories().set_index("inventory", drop=False)
    if kept.empty:
        raise InputError("no inventory is computed. Run fireledger build FILE, or fireledger demo")
    for name in names:
        if name not in kept.index:
            raise InputError(f"inventory {name!r} is not computed. There are: {listed(kept.index)}")
    chosen = kept.loc[list(dict.fromkeys(names))] if names else kept
    _show(ledger, chosen, {key: value for key, value in scope.items() if value}, pollutant, full)


def _show(
    ledger: Ledger,
    inventories: pd.DataFrame,
    scope: Scope,
    pollutant: str | None = None,
    full: bool = False,
) -> str | None:
    """Print the summary, and return the leading inventory's name, or None if nothing burned.

    `inventories` has the columns `inventory` and `stale`.
    """
    names = list(inventories["inventory"])
    stale = list(inventories["inventory"][inventories["stale"] > 0])
    totals = ledger.totals(names, **scope)
    if scope:  # an inventory may be out of date only elsewhere
        current = {total.inventory for total in totals.itertuples() if not total.stale}
        stale = [name for name in stale if name not in current]
    all_bases = {name: ledger.basis(name, **scope) for name in names}  # even if nothing burned
    if totals.empty:
        _show_no_fire(all_bases, stale, scope)
        return None
    emitted = _rows_of(pollutant, totals)
    leader = emitted.iloc[0]
    bases = {name: all_bases[name] for name in totals["inventory"].unique()}

    if totals["synthetic"].any():
        paragraph(display.SYNTHETIC)
    _show_answer(
        ledger, leader, bases[leader.inventory], scope, is_incomplete=leader.inventory in stale
    )
    print()
    _show_comparison(ledger, emitted, scope)
    print()
    if left_out := [name for name in names if name not in set(emitted["inventory"])]:
        paragraph(f"No {leader.pollutant} is recorded in {listed(left_out)}.")
    _show_stale(stale)
    _show_scene_warnings(all_bases)
    _show_filtered(bases)
    _show_satellite_changes(bases)
    _show_fall_backs(bases)
    _show_pollutants_left_out(bases)
    if full:
        _show_details(ledger, totals, leader, bases, scope)
    else:
        paragraph("All pollutants, breakdowns and inputs: fireledger summary --full")
    return leader.inventory


def _rows_of(pollutant: str | None, totals: pd.DataFrame) -> pd.DataFrame:
    """The rows of `totals` for a pollutant, ignoring case. By default it is the first pollutant."""
    wanted = pollutant or totals["pollutant"].iloc[0]
    rows = totals[totals["pollutant"].str.casefold() == wanted.casefold()]
    if rows.empty:
        known = listed(totals["pollutant"].unique())
        raise InputError(f"pollutant {pollutant!r} is not computed. There are: {known}")
    return rows


def _show_answer(
    ledger: Ledger, total: pd.Series, basis: dict[str, str], scope: Scope, is_incomplete: bool
) -> None:
    fires = "the fires computed so far" if is_incomplete else "all fires in the database"
    if "region" in scope:
        fires = f"{fires.removesuffix(' in the database')} in {listed(scope['region'])}"
    first_day = scope.get("from_day", total.first_day)
    last_day = scope.get("to_day", total.last_day)
    paragraph(
        f"{total.inventory}: {figures.mass(total.mass_kg)} of {total.pollutant} ({_range(total)}) "
        f"from {figures.rounded(total.area_km2)} km² burned."
    )
    paragraph(f"That is {fires}, {first_day} to {last_day} (UTC days).")
    paragraph(f"Observed: {basis['Observed']}.")
    if total.mass_kg > 0:
        cover = _largest_part(ledger, total, "cover", scope)
        country = _largest_part(ledger, total, "country", scope)
        paragraph(f"The largest shares are from {cover} and from {country}.")
    paragraph(f"Burned area: {basis['Burned area']}.")


def _range(total: pd.Series) -> str:
    unit, unit_kg = figures.mass_unit(total.mass_kg)
    words = f"{display.mass_range(total, unit_kg)} {unit}"
    if pd.isna(total.range_probability):
        return f"range {words}"
    return f"{figures.percent(total.range_probability)} range: {words}"


def _largest_part(ledger: Ledger, total: pd.Series, by: str, scope: Scope) -> str:
    largest = ledger.breakdown(total.inventory, total.pollutant, by, **scope).iloc[0]
    return f"{largest[by]} ({figures.percent(largest.mass_kg / total.mass_kg)})"


def _show_stale(names: list[str]) -> None:
    if names:
        paragraph(
            f"INCOMPLETE: some results of {listed(names)} are out of date or computed in part. "
            "Run: fireledger compute"
        )


def _show_scene_warnings(bases: Bases) -> None:
    outcomes.show_scene_warnings({name: basis.get("Scenes", "") for name, basis in bases.items()})


def _show_filtered(bases: Bases) -> None:
    for words in dict.fromkeys(
        basis["Filtered"] for basis in bases.values() if "Filtered" in basis
    ):
        paragraph(f"WARNING: {words}")


def _show_satellite_changes(bases: Bases) -> None:
    if names := [name for name, basis in bases.items() if "Warning" in basis]:
        paragraph(f"WARNING: the satellites change, so compare no periods in {listed(names)}.")


def _show_fall_backs(bases: Bases) -> None:
    """Name each term that fell back on built-in data, and in which inventories if not in all."""
    users: dict[str, list[str]] = {}
    for name, basis in bases.items():
        for term, words in basis.items():
            if _FALL_BACK in words:
                users.setdefault(term.lower(), []).append(name)
    phrases = [
        term if len(names) == len(bases) else f"{term} ({', '.join(names)})"
        for term, names in users.items()
    ]
    if phrases:
        paragraph(f"Built-in fall-backs: {', '.join(phrases)}.")


def _show_pollutants_left_out(bases: Bases) -> None:
    for name, basis in bases.items():
        if words := basis.get("Pollutants"):
            paragraph(f"{name} has {words}")


def _show_no_fire(bases: Bases, stale: list[str], scope: Scope) -> None:
    if scope:
        observed = next(iter(bases.values()))["Observed"]
        paragraph(f"No burned area is recorded for that selection. Observed: {observed}.")
    if stale or scope:
        _show_stale(stale)
        _show_scene_warnings(bases)
        return
    is_overruled = any("Scenes" in basis for basis in bases.values())
    paragraph("No burned area is left." if is_overruled else _NO_FIRE)
    _show_scene_warnings(bases)
    for name, basis in bases.items():
        if screened := basis.get("Screened out"):
            paragraph(f"{name} screened out {screened}")


# The comparison of inventories: their totals, why they differ, and which to use


def _show_comparison(ledger: Ledger, emitted: pd.DataFrame, scope: display.Scope) -> None:
    """Compare each inventory with the first. `emitted` is one pollutant's rows of `totals`."""
    names = list(emitted["inventory"])
    pollutant = emitted["pollutant"].iloc[0]
    descriptions = ledger.inventories().set_index("inventory")["description"]
    if len(names) == 1:
        display.paragraph(f"{names[0]}: {descriptions[names[0]]}")
        return
    differences = ledger.differences(names, pollutant, **scope)
    _show_table(emitted, differences)
    for row in differences.itertuples():
        if row.compared_on:
            display.paragraph(
                f"{row.inventory} is compared where both were computed: {row.compared_on}."
            )
        if row.by_year:
            display.paragraph(f"{row.inventory} by year: {row.by_year}.", hanging=2)
    print()
    for name, use in zip(differences["inventory"], differences["use_for"], strict=True):
        if use:
            display.paragraph(f"Use {name} for {use}.", hanging=2)


def _show_table(emitted: pd.DataFrame, differences: pd.DataFrame) -> None:
    first = emitted.iloc[0]
    unit, unit_kg = figures.mass_unit(first.mass_kg)
    equations = {}
    for name, ratios in differences.set_index("inventory")[_RATIOS].iterrows():
        equations[name] = _EQUATION.format(*map(_ratio, ratios))
    rows = []
    for _, total in emitted.iterrows():
        mass = figures.rounded(total.mass_kg / unit_kg)
        mass_range = display.mass_range(total, unit_kg)
        rows.append([total.inventory, mass, mass_range, equations[total.inventory]])
    why = _EQUATION.format("ratio", "area", "fuel", "factor")
    display.table(["", f"{first.pollutant}, {unit}", "range", why], rows, right=(1, 2, 3))


def _ratio(ratio: float) -> str:
    return "n/a" if pd.isna(ratio) else figures.rounded(ratio)


# The details of `summary --full`: all pollutants, breakdowns, and each inventory's inputs


def _show_details(
    ledger: Ledger,
    totals: pd.DataFrame,
    leader: pd.Series,
    bases: dict[str, dict[str, str]],
    scope: display.Scope,
) -> None:
    """Print the details. `leader` is the row of `totals` to break down by cover and country."""
    print()
    _show_side_by_side(totals, leader.pollutant)
    for by in ("cover", "country"):
        print()
        parts = ledger.breakdown(leader.inventory, leader.pollutant, by, **scope)
        _show_breakdown(parts, f"{leader.inventory} by {by}", leader.pollutant)
    _show_bases(ledger, bases)
    print()
    display.paragraph(_FOOTNOTE)


def _show_side_by_side(totals: pd.DataFrame, leading_pollutant: str) -> None:
    """A column for each inventory. Only the leading pollutant gets its uncertainty range."""
    by_inventory = totals.drop_duplicates("inventory").set_index("inventory")
    cells = {"Burned area, km²": by_inventory["area_km2"].map(figures.rounded)}
    cells |= _mass_row("Dry matter", by_inventory["dry_matter_kg"])
    for pollutant, emitted in totals.set_index("inventory").groupby("pollutant", sort=False):
        cells |= _mass_row(str(pollutant), emitted["mass_kg"])
        if pollutant == leading_pollutant:
            cells |= _range_rows(emitted)
    names = list(by_inventory.index)
    rows = [[label, *map(row.get, names)] for label, row in cells.items()]
    display.table(["", *names], rows, right=range(1, len(names) + 1))


def _mass_row(name: str, masses_kg: pd.Series) -> dict[str, pd.Series]:
    unit, unit_kg = figures.mass_unit(masses_kg.iloc[0])
    return {f"{name}, {unit}": (masses_kg / unit_kg).map(figures.rounded)}


def _range_rows(emitted: pd.DataFrame) -> dict[str, pd.Series]:
    """Table rows for the uncertainty ranges and, if any inventory states one, their probability."""
    _, unit_kg = figures.mass_unit(emitted["mass_kg"].iloc[0])
    rows = {"  uncertainty range": emitted.apply(display.mass_range, axis=1, unit_kg=unit_kg)}
    probabilities = emitted["range_probability"]
    if probabilities.notna().any():
        words = probabilities.map(figures.percent, na_action="ignore")
        rows["  its probability"] = words.fillna("not stated")
    return rows


def _show_breakdown(parts: pd.DataFrame, title: str, pollutant: str) -> None:
    """Print the largest parts by name, and the rest summed in one row."""
    listed = parts[:_ROWS_OF_BREAKDOWN].values.tolist()
    rest = parts[_ROWS_OF_BREAKDOWN:]
    if len(rest):
        listed.append([f"{len(rest)} more", rest["area_km2"].sum(), rest["mass_kg"].sum()])
    total_kg = parts["mass_kg"].sum() or 1
    unit, unit_kg = figures.mass_unit(total_kg)
    rows = []
    for name, area_km2, mass_kg in listed:
        amounts = map(figures.rounded, (area_km2, mass_kg / unit_kg))
        rows.append([name, *amounts, figures.percent(mass_kg / total_kg)])
    header = [title, "km²", f"{pollutant}, {unit}", f"share of {pollutant}"]
    display.table(header, rows, right=(1, 2, 3))


def _show_bases(ledger: Ledger, bases: dict[str, dict[str, str]]) -> None:
    descriptions = ledger.inventories().set_index("inventory")["description"]
    for name, basis in bases.items():
        print()
        display.paragraph(f"{name}: {descriptions.get(name)}", hanging=2)
        for term, words in basis.items():
            label = f"  {term}: ".ljust(_TERM_WIDTH)
            display.paragraph(label + (words or "none"), hanging=_TERM_WIDTH)
