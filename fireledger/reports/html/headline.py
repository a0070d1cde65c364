"""The words and figures at the top of the report."""

from datetime import date
from typing import Any

from fireledger.reports.html.content import Subject
from fireledger.reports.queries.summary import basis_of, percent, quantity

_NEARLY_ALL = 0.97  # a country with this share is named as if it had the whole


def headline(subject: Subject, record: dict[str, Any]) -> dict[str, Any]:
    """The texts of the page's header, by their names in the template. `record` is provenance."""
    days = subject.rows["day"]
    tonnes = subject.rows["t"].sum()
    low_t = record["totals_low_kg"][subject.pollutant] / 1000
    high_t = record["totals_high_kg"][subject.pollutant] / 1000
    return {
        "tonnes": quantity(tonnes),
        "pollutant": subject.long_name,
        "where": _where(subject),
        "when": f"{_in_words(days.min())} to {_in_words(days.max())}",
        "range": f"{quantity(low_t)} to {quantity(high_t)}",
        "range_meaning": _range_meaning(record),
        "cards": _cards(subject),
        "basis": basis_of(subject.rows),
        "warning": subject.satellite_warning,
    }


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
    dry_matter_mt = rows["dry_matter_kg"].sum() / 1e9
    place_level = "province" if rows["province"].notna().any() else "country"
    daily_t = subject.total("day")
    return [
        ("Burned area", f"{quantity(area_km2)} km²", f"{quantity(dry_matter_mt)} Mt of dry matter"),
        _leader_card("Leading place", subject, place_level),
        _leader_card("Leading cover", subject, "cover"),
        ("Peak day", _in_words(daily_t.idxmax()), f"{quantity(daily_t.max())} t"),
    ]


def _leader_card(title: str, subject: Subject, by: str) -> tuple[str, str, str]:
    column = _ranking_column(subject)
    sums = subject.total(by, column)
    share = sums.max() / subject.rows[column].sum()
    whole = subject.pollutant if column == "t" else "area"
    return title, str(sums.idxmax()), f"{percent(share)} of the {whole}"


def _ranking_column(subject: Subject) -> str:
    """Places and covers are ranked by emission or, if nothing was emitted, by burned area."""
    return "t" if subject.rows["t"].sum() else "area_km2"


def _in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
