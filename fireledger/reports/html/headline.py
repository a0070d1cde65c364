"""The words and figures at the top of the report."""

from typing import Any

from fireledger.reports.html.content import Subject
from fireledger.reports.html.observed import days_with_data, in_words
from fireledger.reports.queries.summary import basis_of
from fireledger.support.figures import mass, mass_unit, percent, rounded

_NEARLY_ALL = 0.97  # a country with this share is named as if it had the whole


def headline(subject: Subject, record: dict[str, Any]) -> dict[str, Any]:
    """Return the texts that depend on the pollutant, keyed by their names in the template.

    `record` is the provenance record.
    """
    return {
        **total(subject, record),
        "pollutant": subject.long_name,
        "where": _where(subject),
        "cards": _cards(subject),
    }


def total(subject: Subject, record: dict[str, Any]) -> dict[str, str]:
    """The `mass`, its `range` in the same unit, and the `range_meaning`."""
    mass_kg = subject.rows["t"].sum() * 1000
    unit, unit_kg = mass_unit(mass_kg)
    low = record["totals_low_kg"][subject.pollutant] / unit_kg
    high = record["totals_high_kg"][subject.pollutant] / unit_kg
    return {
        "mass": mass(mass_kg),
        "range": f"{rounded(low)} to {rounded(high)} {unit}",
        "range_meaning": _range_meaning(record),
    }


def basis(subject: Subject) -> dict[str, str]:
    """Describe the days with data, and the inputs behind each term of the equation."""
    return {"Days with data": days_with_data(subject), **basis_of(subject.rows)}


def _range_meaning(record: dict[str, Any]) -> str:
    if record["range_probability"]:
        return f"{percent(record['range_probability'])} probability"
    return f"±{record['uncertainty_pct']:.0f} %"


def _where(subject: Subject) -> str:
    if subject.selection.area:
        return f"in {subject.selection.area.name}"
    by_country = subject.total("country", _ranking_column(subject))
    country = by_country.idxmax()
    if by_country.max() > _NEARLY_ALL * by_country.sum():
        return f"in {country}"
    if by_country.max() > by_country.sum() / 2:
        return f"mostly in {country}"
    return f"led by {country}"


def _cards(subject: Subject) -> list[tuple[str, str, str]]:
    """The title, value and small print of each card."""
    rows = subject.rows
    area_km2 = rows["area_km2"].sum()
    dry_matter_kg = rows["dry_matter_kg"].sum()
    place_level = "province" if rows["province"].notna().any() else "country"
    daily_t = subject.total("day")
    return [
        ("Burned area", f"{rounded(area_km2)} km²", f"{mass(dry_matter_kg)} of dry matter"),
        _leader_card("Leading place", subject, place_level),
        _leader_card("Leading cover", subject, "cover"),
        ("Peak day", in_words(daily_t.idxmax()), mass(daily_t.max() * 1000)),
    ]


def _leader_card(title: str, subject: Subject, by: str) -> tuple[str, str, str]:
    column = _ranking_column(subject)
    sums = subject.total(by, column)
    share = sums.max() / subject.rows[column].sum()
    whole = subject.pollutant if column == "t" else "area"
    return title, str(sums.idxmax()), f"{percent(share)} of the {whole}"


def _ranking_column(subject: Subject) -> str:
    """Return the column that ranks places and covers: tonnes, or km² if nothing was emitted."""
    return "t" if subject.rows["t"].sum() else "area_km2"
