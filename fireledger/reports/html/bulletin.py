"""The bulletin: its numbers as JSON, and one HTML page that puts them in words."""

import base64
import json
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fireledger.reports.figures import plotting, style
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.html import bulletin_figures, bulletin_words
from fireledger.reports.queries import provenance
from fireledger.reports.queries.earlier_years import Comparison
from fireledger.reports.queries.season import Season
from fireledger.support.figures import mass, rounded

PAGE = "index.html"
_DATA = "bulletin.json"
_PROVENANCE = "bulletin_provenance.json"
_TEMPLATE = Path(__file__).with_name("bulletin.html.j2")
_AMOUNTS = ["area_km2", "mass_kg"]
_FROM_THE_RECORD = ("program", "written", "inventory", "area", "synthetic", "stale", "gaps")
_PHONE_INCHES = 4.1  # 10-point text is then 12 pixels high on a screen 390 pixels wide
_PHONE_DPI = 240


def write(season: Season, out: Destination) -> Path:
    """Write the bulletin into a folder, and return the path of its page."""
    record = provenance.provenance(season.selection) | {"pollutant": season.pollutant}
    stamp = provenance.stamp(record)
    content = _content(season, record)
    with output.staged(out, "bulletin") as stage, plotting.styled():
        page = style.template(_TEMPLATE).render(
            bulletin=content,
            stamp=stamp,
            curve=_images(bulletin_figures.curve(season), stamp),
            map=_images(bulletin_figures.week_map(season), stamp),
            words=bulletin_words,
            rounded=rounded,
            mass=mass,
        )
        (stage.folder / PAGE).write_text(page, "utf-8")
        data = json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False, default=str)
        (stage.folder / _DATA).write_text(data, "utf-8")
        mentions = [output.Mention(PAGE, name, name) for name in (_DATA, _PROVENANCE)]
        return stage.publish(record, mentions).paths[PAGE]


def _content(season: Season, record: dict[str, Any]) -> dict[str, Any]:
    """All that bulletin.json holds. What is not known is None, and never zero."""
    first_day = min(season.first_day or season.day, season.week_start)
    daily = season.daily[pd.Timestamp(first_day) :]
    content = {
        **{key: record[key] for key in _FROM_THE_RECORD},
        "is_computed": season.selection.is_computed,
        "pollutant": season.pollutant,
        "day": season.day,
        "newest_day": season.newest_day,
        "near_real_time_from": season.selection.first_near_real_time_day,
        "warnings": provenance.warnings(record),
        "last_day": _sums(season, season.day) | _counts(season, season.day, "day_km2"),
        "last_week": _sums(season, season.week_start)
        | _counts(season, season.week_start, "week_km2"),
        "season": _season_sums(season),
        "comparison": _compared(season.comparison),
        "years_left_out": season.comparison.left_out,
        "fires": _records(season.listed_fires),
        "daily": _records(daily.assign(day=daily.index.date)),
    }
    return {"summary": bulletin_words.summary(content), **content} | {
        "notes": bulletin_words.notes(content, season.comparison)
    }


def _sums(season: Season, first_day: date) -> dict[str, Any]:
    daily = season.daily[pd.Timestamp(first_day) :]
    (sums,) = _records(daily[_AMOUNTS].sum(min_count=1).to_frame().T)
    return {
        "first_day": first_day,
        "last_day": season.day,
        "days": len(daily),
        "days_observed": int((daily["observed_share"] > 0).sum()),
        "observed_share": float(daily["observed_share"].mean()),
        **sums,
    }


def _counts(season: Season, first_day: date, growth: str) -> dict[str, int | None]:
    """Count the `fires` that grew from `first_day` on, and the `new_fires` among them."""
    if _sums(season, first_day)["area_km2"] is None:
        return {"fires": None, "new_fires": None}
    grown = season.burning[season.burning[growth] > 0]
    return {"fires": len(grown), "new_fires": int((grown["first_day"] >= first_day).sum())}


def _season_sums(season: Season) -> dict[str, Any] | None:
    if not season.first_day:
        return None
    sums = _sums(season, season.first_day)
    total = season.year.ranges_in_sql.loc[season.pollutant]
    is_known = sums["mass_kg"] is not None
    return sums | {end: total[end] if is_known else None for end in ("mass_low_kg", "mass_high_kg")}


def _compared(comparison: Comparison) -> dict[str, Any] | None:
    """Return the season's rank and the compared years' totals, or None without earlier years.

    Rank 1 is the highest. Years that are equal share a rank.
    """
    if not comparison.years:
        return None
    totals = pd.DataFrame({name: comparison.cumulative(name).iloc[-1] for name in _AMOUNTS})
    ranks = totals.rank(method="min", ascending=False).astype(int)
    satellites = comparison.satellites()
    years = totals.assign(
        year=totals.index,
        rank=ranks["mass_kg"],
        area_rank=ranks["area_km2"],
        satellites=[satellites.get(year, []) for year in totals.index],
    )
    return {
        "first_day": comparison.days[0].date(),
        "last_day": comparison.days[-1].date(),
        "days": len(comparison.days),
        "ground_share": comparison.ground_share,
        "observed_share": comparison.observed_share,
        "rank": int(ranks["mass_kg"].iloc[-1]),
        "area_rank": int(ranks["area_km2"].iloc[-1]),
        "median_mass_kg": float(totals["mass_kg"].iloc[:-1].median()),
        "median_area_km2": float(totals["area_km2"].iloc[:-1].median()),
        "years": _records(years),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _images(figure: Figure | None, stamp: str) -> dict[str, str] | None:
    """Return a figure as base64 PNGs, one laid out for a `wide` screen and one for a `narrow`."""
    if figure is None:
        return None
    wide = plotting.png(figure, stamp)
    height_inches = figure.get_figheight()
    figure.set_size_inches(_PHONE_INCHES, min(0.42 * height_inches + 1.5, 3.8))
    narrow = plotting.png(figure, dpi=_PHONE_DPI)  # it has its stamp already
    return {"wide": base64.b64encode(wide).decode(), "narrow": base64.b64encode(narrow).decode()}
