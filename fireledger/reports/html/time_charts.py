"""The report's charts of when the fires burned."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator
from matplotlib.figure import Figure

from fireledger.reference import facts
from fireledger.reports.figures import plotting, style
from fireledger.reports.html import charts, observed
from fireledger.reports.html.content import Exhibit, Subject, season_of
from fireledger.reports.html.observed import HATCHED, NOT_OBSERVED
from fireledger.reports.queries.coverage import by_year
from fireledger.reports.queries.trends import trend_of
from fireledger.support.dates import today
from fireledger.support.figures import mass, percent

_LONGEST_DAILY_AXIS_DAYS = 800  # beyond it, a day would be thinner than a pixel
_MOST_COVERS = 4
_FEWEST_TREND_YEARS = 3  # any two lie on a line


def daily(subject: Subject) -> Exhibit:
    """Tonnes a day, stacked by cover."""
    coverage = subject.burns.coverage
    tonnes = _with_zeros(_tonnes_by_cover(subject, "day"), coverage.is_known)
    heading, unit_t = subject.unit_for(tonnes.sum(axis=1))
    share = coverage.share.where(coverage.is_computed, 0)
    if len(tonnes) <= _LONGEST_DAILY_AXIS_DAYS:
        figure, panels = _days_on_one_axis(tonnes / unit_t, share)
    else:
        years = sorted({*subject.years, *share.index[share > 0].year})
        figure, panels = _days_by_year(tonnes / unit_t, share, years)
    for axes in panels:
        plotting.value_axis(axes, "")
    figure.supylabel(f"{heading} a day", size=10)
    plotting.legend(figure, *panels)
    return Exhibit(
        "daily",
        "Day by day",
        "By land cover. Days are UTC.",
        figure,
        tonnes.reset_index(),
        pollutant=subject.pollutant,
        on_page=charts.are_several(tonnes.sum(axis=1)),
        appended=_share_column(coverage.share),
    )


def _with_zeros(tonnes: Any, is_known: pd.Series) -> Any:
    """Reindex `tonnes` like `is_known`. A row without fire is 0 if known, and otherwise NaN."""
    has_fire = is_known.index.isin(tonnes.index)
    return tonnes.reindex(is_known.index, fill_value=0.0).where(is_known | has_fire, axis=0)


def _share_column(share: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"observed_share": share.to_numpy()})


def _days_on_one_axis(masses: pd.DataFrame, share: pd.Series) -> tuple[Figure, np.ndarray]:
    figure, panels = plotting.panels()
    (axes,) = panels
    edges = pd.date_range(masses.index[0], periods=len(masses) + 1)
    _stack_covers(axes, edges, masses)
    _shade_gaps(axes, edges, share)
    ticks = AutoDateLocator() if len(edges) > 10 else DayLocator()
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    return figure, panels


def _days_by_year(
    masses: pd.DataFrame, share: pd.Series, years: list[int]
) -> tuple[Figure, np.ndarray]:
    rows = math.ceil(len(years) / 2)
    figure, panels = plotting.panels(rows, 2, height=0.75 * rows + 1.2, sharex=True, sharey=True)
    for axes, year in zip(panels, years, strict=False):
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        edges = np.arange(len(days) + 1) + 1
        _stack_covers(axes, edges, masses.reindex(days))
        _shade_gaps(axes, edges, share.reindex(days, fill_value=0))
        axes.text(0.01, 0.95, year, transform=axes.transAxes, va="top", weight="bold")
        _month_axis(axes, every=2)
    return figure, panels


def _steps(values: Any) -> np.ndarray:
    """Return daily values with the last repeated, which a step plot needs to draw the last day."""
    return np.concatenate([values, values[-1:]])


def _stack_covers(axes: Any, edges: Any, masses: pd.DataFrame) -> None:
    covers = masses.columns
    if len(covers):
        colours = [style.COVER_COLOURS[cover] for cover in covers]
        heights = _steps(masses.fillna(0).to_numpy()).T
        axes.stackplot(edges, heights, labels=covers, colors=colours, step="post", linewidth=0)
    axes.margins(x=0)


def _shade_gaps(axes: Any, edges: Any, share: pd.Series) -> None:
    """Over the panel's whole height, hatch the days not observed, and tint those partly so."""
    shadings = {
        "partly observed": ((share > 0) & (share < 1), {"color": observed.PALE, "linewidth": 0}),
        NOT_OBSERVED: (share == 0, HATCHED),
    }
    for label, (is_shaded, look) in shadings.items():
        if is_shaded.any():
            heights = _steps(is_shaded.to_numpy(float))
            full_height = {"transform": axes.get_xaxis_transform(), "zorder": 0}
            axes.fill_between(edges, heights, step="post", label=label, **full_height, **look)


def through_the_year(subject: Subject) -> Exhibit | None:
    """Mean tonnes on each day of the year, for the leading covers.

    None with one year, or with no emission.
    """
    tonnes = _tonnes_by_cover(subject, "day")
    if len(subject.years) < 2 or tonnes.columns.empty:
        return None
    covers = tonnes.sum().nlargest(_MOST_COVERS).index
    mean, counts = _mean_year(subject, covers)
    country_share = counts["countries_observed"] / (counts["countries_observed"].max() or 1)

    figure, panels = plotting.panels(len(covers), 1, height=1.3 * len(covers) + 0.8, sharex=True)
    edges = np.arange(len(mean) + 1) + 1
    for axes, cover in zip(panels, covers, strict=True):
        colour = style.COVER_COLOURS[cover]
        heading, unit_t = subject.unit_for(mean[cover])
        heights = _steps(mean[cover].fillna(0).to_numpy()) / unit_t
        axes.fill_between(edges, heights, step="post", color=colour, linewidth=0)
        _shade_gaps(axes, edges[:-1], country_share[:-1])  # most years have no day 366
        axes.set_title(cover.capitalize(), size=10)
        axes.set_ylim(0)
        plotting.value_axis(axes, heading)
    _month_axis(panels[-1])
    plotting.legend(figure, panels[0])
    caption = (
        f"{subject.pollutant} on each day of the year. For each country it is the mean of the "
        f"years in which that day was observed (at most {counts['years_observed'].max()}). "
        "The scales differ."
    )
    if country_share[:-1].between(0, 1, inclusive="neither").any():
        caption += " Days that are partly observed lack some of the countries."
    return Exhibit(
        "through_the_year",
        "The fire season of each cover",
        caption,
        figure,
        mean.reset_index(),
        pollutant=subject.pollutant,
        appended=counts.reset_index(drop=True),
    )


def _mean_year(subject: Subject, covers: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two tables by day of the year: mean tonnes by cover, and the counts behind them.

    Each country is averaged over the years in which that day was observed, and the countries are
    then summed. The counts are years_observed and countries_observed.
    """
    coverage = subject.burns.coverage
    day_of_year = coverage.days.day_of_year
    every_day = pd.RangeIndex(1, 367, name="day_of_year")
    tonnes = subject.total(["country", "day", "cover"]).unstack(fill_value=0)[covers]
    total = pd.DataFrame(0.0, every_day, covers)
    years_by_country = {}
    for country, own in tonnes.groupby("country", observed=True):
        counts = _on_usual_ground(coverage.share_of([country]).where(coverage.is_computed, 0))
        days = own.droplevel("country").reindex(coverage.days, fill_value=0)[counts]
        by_day = days.groupby(day_of_year[counts])
        total += by_day.mean().reindex(every_day, fill_value=0)
        years_by_country[country] = by_day.size().reindex(every_day, fill_value=0)
    years = pd.DataFrame(years_by_country)
    rests_on = {"years_observed": years.max(axis=1), "countries_observed": (years > 0).sum(axis=1)}
    return total.where(years.any(axis=1), axis=0), pd.DataFrame(rests_on)


def _on_usual_ground(share: pd.Series) -> np.ndarray:
    """Whether each day's observed share is near the median for that day of the year.

    With a `ground_ratio` of 2 and a median of 0.4, shares from 0.2 to 0.8 pass.
    """
    by_day_of_year = share.where(share > 0).groupby(share.index.day_of_year)
    usual = by_day_of_year.quantile(0.5, "higher").reindex(share.index.day_of_year).to_numpy()
    ratio = facts.number("observed", "ground_ratio")
    return share.between(usual / ratio, usual * ratio).to_numpy()


def yearly(subject: Subject) -> Exhibit | None:
    """Tonnes a year by cover, with the trend of the complete years. None with one year."""
    coverage = subject.burns.coverage
    is_known = by_year(coverage.is_known) > 0
    years = sorted({*subject.years, *is_known.index[is_known]})
    if len(years) < 2:
        return None
    is_known = is_known.loc[years[0] : years[-1]]
    tonnes = _with_zeros(_tonnes_by_cover(subject, "year"), is_known)
    figure, (axes,) = plotting.panels()
    heading, unit_t = subject.unit_for(tonnes.sum(axis=1))
    labelled = tonnes.fillna(0).rename(observed.year_labels(subject))
    charts.stacked_bars(axes, labelled / unit_t, style.COVER_COLOURS)
    gaps = np.flatnonzero(~tonnes.index.isin(years))
    if len(gaps):
        full_height = {"transform": axes.get_xaxis_transform(), "zorder": 0}
        axes.bar(gaps, 1, 0.7, label=NOT_OBSERVED, **full_height, **HATCHED)

    trend_t, trend_in_words = _trend(subject)
    if len(trend_t):
        positions = trend_t.index - years[0]
        look = {"color": style.INK, "linewidth": 1.2, "markersize": 4, "label": "trend"}
        axes.plot(positions, trend_t / unit_t, "o--", **look)
    remarks = [trend_in_words, observed.years_caption(subject), subject.burns.satellite_warning]
    if today().year in years:
        remarks.insert(1, f"{today().year} is under way, so no trend uses it.")

    axes.set_ylim(0)
    plotting.value_axis(axes, heading)
    plotting.legend(figure, axes)
    appended = _share_column(by_year(coverage.share)[tonnes.index])
    return Exhibit(
        "yearly",
        "Yearly totals",
        " ".join(filter(None, remarks)),
        figure,
        tonnes.reset_index(),
        pollutant=subject.pollutant,
        appended=appended.assign(trend_t=trend_t.reindex(tonnes.index).to_numpy()),
    )


def _trend(subject: Subject) -> tuple[pd.Series, str]:
    """Return the trend line in tonnes, for the years it was fitted to, and sentences about it."""
    sums = subject.rows.groupby(["country", "year"], observed=True)[["area_km2", "t"]].sum()
    trend = trend_of(subject.selection, sums.reset_index())
    years = pd.Index(trend["years_used"] if trend else [], dtype=int)
    if trend is None or len(years) < _FEWEST_TREND_YEARS:
        found = f"only {observed.years_in_words(years)}" if len(years) else "none"
        return pd.Series(dtype=float), (
            f"There is no trend: it needs {_FEWEST_TREND_YEARS} years that were observed through "
            f"the fire season on the same ground, and this report has {found}. If a file is "
            "complete for more than its fires show, say so with fireledger load --covers."
        )
    slope = trend["slope_per_year"]
    change = f"{'−' if slope < 0 else '+'}{mass(abs(slope) * 1000)}"
    fit = "" if trend["p"] is None else f"r² = {trend['r2']:.2f}, p = {trend['p']:.2g}, "
    countries = ", ".join(trend["countries_used"])
    words = (
        f"The trend is {change} a year ({fit}{len(years)} years). It rests on "
        f"{observed.years_in_words(years)}, and on the fires in {countries}."
    )
    if set(subject.rows["country"].unique()) - set(trend["countries_used"]):
        words += " The bars also hold other countries, which lack some of those years."
    return pd.Series(trend["mean"] + slope * (years - years.to_numpy().mean()), years), words


def seasons(subject: Subject) -> Exhibit:
    """Tonnes in each of the four seasons."""
    coverage = subject.burns.coverage
    years = sorted({*subject.years, *coverage.days[coverage.is_covered].year})
    days = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    days = days[days.year.isin(years)]
    each_day = pd.DataFrame({"share": coverage.share, "is_known": coverage.is_known * 1.0})
    each_day = each_day.reindex(days, fill_value=0)
    means = each_day.groupby(season_of(days.to_series()), observed=False).mean()
    is_known = means["is_known"].rename_axis("season") > 0
    tonnes = _with_zeros(subject.total("season"), is_known).rename("t")

    parts = tonnes / (tonnes.sum() or 1)
    labels = [_season_label(*each) for each in zip(parts, means["share"], strict=True)]
    figure, (axes,) = plotting.panels(height=2)
    heading, unit_t = subject.unit_for(tonnes)
    charts.ranked_bars(axes, tonnes.fillna(0) / unit_t, labels, heading)
    caption = "Spring is March to May, when soot on snow matters most."
    if means["share"].min() < 1:
        axes.set_xlim(right=axes.get_xlim()[1] * 1.15)  # for the longer labels
        caption += " The observed shares are of the years that have any data."
    return Exhibit(
        "seasons",
        "Seasons",
        caption,
        figure,
        tonnes.reset_index(),
        pollutant=subject.pollutant,
        on_page=charts.are_several(tonnes),
        appended=_share_column(means["share"]),
    )


def _season_label(part: float, observed_share: float) -> str:
    if np.isnan(part):
        return NOT_OBSERVED
    if observed_share < 1:
        return f"{percent(part)} ({observed.share_in_words(observed_share)} observed)"
    return percent(part)


def _tonnes_by_cover(subject: Subject, period: str) -> pd.DataFrame:
    """A row for each "day" or "year" with fire, and a column for each cover that emitted."""
    tonnes = subject.total([period, "cover"]).unstack(fill_value=0)
    covers = [cover for cover in style.COVER_COLOURS if cover in tonnes and tonnes[cover].any()]
    return tonnes[covers]


def _month_axis(axes: Any, every: int = 1) -> None:
    """Label an axis of days of the year with the months."""
    months = pd.date_range("2001", periods=12, freq="MS")[::every]
    axes.set_xticks(months.day_of_year, months.strftime("%b"))
    axes.set_xlim(1, 366)
