"""The text of the workbook: what a national compiler must know, and the rules that were used."""

from typing import Any

import pandas as pd

from fireledger.reference import facts
from fireledger.reports.html import methods
from fireledger.reports.html.content import Burns
from fireledger.reports.queries import provenance
from fireledger.reports.queries.national_totals import NationalTotals
from fireledger.reports.queries.summary import basis_of
from fireledger.support import text
from fireledger.support.figures import percent, rounded

WARNING = "Warnings"
_COUNTRIES_NAMED = 4

_UNITS = "Masses are in tonnes (1,000 t is 1 kt or 1 Gg), and areas in km². Days are UTC."
_NOX = "NOx is given as NO2: the inventory's mass, which is as NO, times {ratio:g}."
_SHARES = (
    "Each row gives the share of its ground and of the whole calendar year that the loaded files "
    "speak for, within the period. Totals are not scaled up for the rest. A row without fire is 0 "
    "if any of it was observed, and empty if none was, or if its year is not fully computed."
)
_CATEGORIES = (
    "The CRT (UNFCCC) and NFR (CLRTAP) categories are only suggestions. They follow from land "
    "cover by the sheet Rules, and land cover shows neither whether land is managed nor whether a "
    "fire was prescribed. Outside the tropics, what MODIS calls savanna is open woodland or a "
    "mosaic of trees, scrub and fields, and never 3.E."
)
_CO2 = (
    "CO2 is all that was emitted. Regrowth is taken to balance that of grass, reeds and crop "
    "residue. The rest is counted: that of forest, savanna and shrubland, with the grass among "
    "their wood, and that of organic soil under any cover. Leave out any that you already report "
    "as a loss of carbon stock."
)
_EQUIVALENT = "CO2 equivalent is the counted CO2 + {ch4:g} × CH4 + {n2o:g} × N2O (AR5, 100 years)."
_OWN_N2O = "N2O has the inventory's own factors."
_N2O_BY_TABLE = (
    "N2O is dry matter times the factors of the sheet Rules (Andreae 2019). Organic soil has no "
    "measured factor there, so that of boreal forest stands in. Its range follows from the same "
    "errors of area and fuel as the inventory's, and from an assumed one of the factor."
)
_SKEWED = (
    "The inventory's own range holds 68 %: from the estimate over a ratio to the estimate times "
    "it. The errors are taken to be log-normal, so for 95 % each ratio is raised to the power "
    "{z:g}. That is done for the vegetation and the soil of each kind of ground, before the sum."
)
_PER_CENT = (
    "The inventory's own range is ±{pct:.0f} %, with no stated confidence. We assume that it is "
    "one standard deviation, so the 95 % range is {z:g} times as wide, ±{wide_pct:.0f} %, and is "
    "cut off at zero."
)
_SYSTEMATIC = (
    "All errors are taken to be systematic, so the ends add up over rows, and over the gases of an "
    "equivalent. That is cautious for a large sum. Warming potentials are given no error."
)
_RECALLED = (
    "These were not checked against their sources: the codes 4(IV), 11B and 11C, that CLRTAP "
    "counts NOx as NO2, that the Paris Agreement's reports use these warming potentials, and that "
    "the CO2 of drained organic soil is reported. Check them against your current guidelines."
)


def cautions(burns: Burns, totals: NationalTotals) -> list[str]:
    """What could mislead in a workbook, beyond the warnings of every export."""
    rows = burns.rows
    found = [burns.satellite_warning] if burns.satellite_warning else []
    if lacking := [gas for gas in ("CO2", "CH4") if gas not in totals.own_pollutants]:
        found.append(
            f"{burns.selection.inventory} has no {' or '.join(lacking)}, "
            "so the workbook has no CO2 equivalent."
        )
    unfuelled = rows[(rows["fuel_level"] == "none") & (rows["cover"] != "other")]
    if len(unfuelled):
        found.append(
            f"{burns.selection.inventory} gives no fuel to {rounded(unfuelled['area_km2'].sum())} "
            f"km² of burned {' and '.join(unfuelled['cover'].unique())}. "
            "Its emissions there show as 0, but were not estimated."
        )
    area_km2 = rows.groupby("country", observed=True)["area_km2"].sum()
    if not burns.selection.area and len(area_km2) > 1:
        countries = text.some_of(
            area_km2.sort_values(ascending=False).index.tolist(), _COUNTRIES_NAMED
        )
        found.append(f"The totals take in {countries}. For one country, give --region.")
    return found


def notes(
    burns: Burns, totals: NationalTotals, record: dict[str, Any], cautions: list[str]
) -> list[tuple[str, str]]:
    """A topic and some sentences for each row of the sheet of notes."""
    selection = burns.selection
    method = methods.of_a_file(selection, record)
    nox = _NOX.format(ratio=facts.number("reporting", "NO2 for NO"))
    references = list(method.references)
    if not _has_n2o(totals.own_pollutants):
        works = facts.table("references")
        references += [row["source"] for row in works if row["cited_as"] in _N2O_BY_TABLE]
    area = selection.area
    place = (area.definition or area.name) if area else "All the ground of the loaded files"
    topics = {
        WARNING: [*provenance.warnings(record), *cautions],
        "Inventory": [": ".join(filter(None, [record["inventory"], record["description"]]))],
        "Place": [place],
        "Period": [f"{selection.first_day} to {selection.last_day}"],
        "Written": [f"{record['written']}, by {record['program']}"],
        "Units": [_UNITS, *([nox] if "NOx" in selection.pollutants else [])],
        "Observed": [f"{selection.observed.in_brief()}.", _SHARES],
        "Categories": [_CATEGORIES],
        "Greenhouse gases": _gases(totals.own_pollutants),
        "95 % ranges": [_range(record), _SYSTEMATIC],
        "Recalled": [_RECALLED, *_recalled_numbers(burns)],
        "Basis": [f"{term}: {words}" for term, words in basis_of(burns.rows).items()],
        "Methods": [method.paragraph],
        "Factors": [f"{name}: {words}" for name, words in method.factors.items() if words],
        "Cite as": [methods.citation(record)],
        "References": sorted(set(references), key=str.casefold),
        "Inputs": [_file(file) for file in record["inputs"]],
        "Inputs for context": [_file(file) for file in record["context_inputs"]],
    }
    return [(topic, words) for topic, rows in topics.items() for words in rows]


def _has_n2o(pollutants: set[str]) -> bool:
    return any(name.upper() in ("N2O", "N₂O") for name in pollutants)


def _gases(pollutants: set[str]) -> list[str]:
    sentences = [_CO2] if "CO2" in pollutants else []
    sentences.append(_OWN_N2O if _has_n2o(pollutants) else _N2O_BY_TABLE)
    if {"CO2", "CH4"} <= pollutants:
        ch4, n2o = (facts.number("reporting", f"{gas} warming potential") for gas in ("CH4", "N2O"))
        sentences.append(_EQUIVALENT.format(ch4=ch4, n2o=n2o))
    return sentences


def _range(record: dict[str, Any]) -> str:
    z = facts.number("reporting", "deviations in 95 %")
    if record["range_probability"]:
        return _SKEWED.format(z=z)
    pct = record["uncertainty_pct"]
    return _PER_CENT.format(pct=pct, z=z, wide_pct=z * pct)


def _recalled_numbers(burns: Burns) -> list[str]:
    """Return a line for each fuel or emission factor used whose source is marked [recalled]."""
    rows = burns.rows
    shares = rows.groupby("fuel_source", observed=True)["area_km2"].sum() / rows["area_km2"].sum()
    sources = [f"Fuel, on {percent(share)} of the area: {name}" for name, share in shares.items()]
    sources += [
        f"Factor of {row.pollutant}: {row.source}" for row in burns.factor_sources.itertuples()
    ]
    return [source for source in sources if "[recalled]" in source]


def _file(file: dict[str, str]) -> str:
    return f"{file['name']} ({file['kind']}, {file['product']}), SHA-256 {file['sha256']}"


def rules() -> pd.DataFrame:
    """Every number and rule that the workbook adds to the inventory, with its status and source."""
    rows: list[tuple[Any, ...]] = []
    for row in facts.table("land_categories"):
        fits = f"cover {row['cover']}"
        if row["cover_class"] != "any":
            fits += f" of class {row['cover_class']}"
        if float(row["within_degrees"]) < 90:
            fits += f" within {row['within_degrees']}° of the equator"
        codes = f"CRT {row['crt']}; NFR {row['nfr']}"
        rule = "Land category (the first that fits)"
        rows.append((rule, fits, row["land_category"], codes, row["status"], row["source"]))
    for rule, table, key in (
        ("Constant", "reporting", "name"),
        ("Balanced by regrowth", "regrowth", "cover"),
        ("N2O factor, unless the inventory has its own", "n2o_factors", "biome"),
    ):
        for row in facts.table(table):
            value = float(row["value"])
            rows.append((rule, row[key], value, row["unit"], row["status"], row["source"]))
    return pd.DataFrame(rows, columns=["Rule", "For", "Value", "Unit or codes", "Status", "Source"])
