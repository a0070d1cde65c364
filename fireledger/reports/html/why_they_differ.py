"""The report's answer to why our inventories differ, and which to use for what."""

import numpy as np
import pandas as pd

from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries import differences
from fireledger.support.figures import mass, percent, rounded

_HEADINGS = {
    "ratio": "Ratio",
    "area_ratio": "= area",
    "fuel_ratio": "× fuel",
    "factor_ratio": "× factor",
}
_CAUSES = {
    "area_ratio": "burned area",
    "fuel_ratio": "fuel burned on each km²",
    "factor_ratio": "emission factor",
}
_ALIKE = 0.01  # ratios this close to 1 need no explanation
_NEARLY_AS_MUCH = 0.8  # a term is named if its log ratio is this share of the leading term's
_NOTABLE_SHARE = 0.1  # of the burned area


def table(subject: Subject) -> Exhibit | None:
    """Tabulate each inventory's mass, and its ratio to the report's as area × fuel × factor.

    Return None if there is only one inventory.
    """
    if len(subject.inventories) < 2:
        return None
    totals = pd.DataFrame([_totals(each) for each in subject.inventories])
    reference = subject.selection.inventory
    names = totals["inventory"]
    ratios = pd.DataFrame([differences.between(totals, name, reference) for name in names])
    rows = totals.join(ratios).assign(use_for=names.map(differences.use_for))

    readable = ratios.rename(columns=_HEADINGS)
    readable.insert(0, "Inventory", names)
    heading, unit_t = subject.unit_for(totals["mass_kg"].head(1) / 1000)  # as in the headline
    readable.insert(1, heading, totals["mass_kg"] / 1000 / unit_t)
    readable["Use it for"] = rows["use_for"]

    sentences = [_cause(row, reference) for _, row in rows[1:].iterrows()]
    sentences += _without_fuel(subject)
    title = "Why the inventories differ"
    return Exhibit("differences", title, " ".join(sentences), table=rows, readable=readable)


def _totals(subject: Subject) -> dict[str, str | float]:
    return {
        "inventory": subject.selection.inventory,
        "pollutant": subject.pollutant,
        "mass_kg": subject.rows["t"].sum() * 1000,
        "area_km2": subject.rows["area_km2"].sum(),
        "dry_matter_kg": subject.rows["dry_matter_kg"].sum(),
    }


def _cause(row: pd.Series, reference: str) -> str:
    """Return a sentence naming the terms that contribute most to the ratio of the masses."""
    name = row["inventory"]
    if np.isnan(row["ratio"]) or row["ratio"] == 0:
        return f"{name} gives {mass(row['mass_kg'])}."
    if abs(row["ratio"] - 1) < _ALIKE:
        return f"{name} gives about the same as {reference}."
    shares = np.log(row[list(_CAUSES)].astype(float)) / np.log(row["ratio"])  # they add up to 1
    leading = shares.index[shares >= _NEARLY_AS_MUCH * shares.max()]
    causes = " and its ".join(_CAUSES[term] for term in leading)
    return (
        f"{name} gives {rounded(row['ratio'])} times as much as {reference}, "
        f"above all through its {causes}."
    )


def _without_fuel(subject: Subject) -> list[str]:
    """A sentence on the inventories that give no fuel to much of their burned area, if any do."""
    names_by_share: dict[str, list[str]] = {}
    for each in subject.inventories:
        area_km2 = each.rows["area_km2"]
        share = area_km2[each.rows["dry_matter_kg"] == 0].sum() / area_km2.sum()
        if share >= _NOTABLE_SHARE:
            names_by_share.setdefault(percent(share), []).append(each.selection.inventory)
    return [
        f"In {' and '.join(names)}, {share} of the burned area has no fuel and emits nothing."
        for share, names in names_by_share.items()
    ]
