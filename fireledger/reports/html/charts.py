"""The report's charts."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator

from fireledger.reports.figures import plotting, style
from fireledger.reports.figures.plotting import legend, value_axis
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries import summary
from fireledger.reports.queries.summary import percent, quantity
from fireledger.reports.queries.trends import p_value

_LONGEST_DAILY_AXIS_DAYS = 800


def _by_cover(subject: Subject, by: str, column: str = "t") -> pd.DataFrame:
    table = subject.total([by, "cover"], column).unstack(fill_value=0)
    return table[[cover for cover in style.COVER_COLOURS if cover in table and table[cover].any()]]


def stacked_bars(axes: Any, table: pd.DataFrame, colours: dict[str, str] | None = None) -> None:
    bottom = np.zeros(len(table))
    for name in table:
        axes.bar(
            range(len(table)), table[name], 0.7, bottom, label=name, color=(colours or {}).get(name)
        )
        bottom += table[name].to_numpy()
    _name_bars(axes, table.index)


def grouped_bars(axes: Any, table: pd.DataFrame) -> None:
    width = 0.8 / table.shape[1]
    for index, name in enumerate(table):
        axes.bar(
            np.arange(len(table)) + (index + 0.5) * width - 0.4, table[name], width, label=name
        )
    _name_bars(axes, table.index)


def _name_bars(axes: Any, names: pd.Index) -> None:
    labels = [str(name).replace(" and ", " and\n") for name in names]
    axes.set_xticks(
        range(len(names)), labels, rotation=90 * (len(names) * axes.get_position().width ** -1 > 22)
    )
    spare = max(4 - len(names), 0) / 2  # one bar must not fill the panel
    axes.set_xlim(-0.6 - spare, len(names) - 0.4 + spare)


def ranked_bars(
    axes: Any, values: pd.Series, labels: list[str], unit: str, colours: Any = None
) -> None:
    axes.bar_label(axes.barh(range(len(values)), values, 0.65, color=colours), labels, padding=4)
    axes.set_yticks(range(len(values)), list(map(str, values.index)), color=style.INK)
    axes.set(
        xlabel=unit, xlim=(0, (values.max() or 1) * 1.2), ylim=(max(len(values), 3) - 0.4, -0.6)
    )
    axes.xaxis.set_major_formatter(plotting.NUMBERS)
    axes.locator_params("x", nbins=4)


def _stacked_days(axes: Any, days: pd.Index, table: pd.DataFrame) -> None:
    if table.shape[1]:
        colours = [style.COVER_COLOURS[cover] for cover in table]
        axes.stackplot(
            days, table.T, labels=table.columns, colors=colours, step="post", linewidth=0
        )
    axes.margins(x=0)


def _month_axis(axes: Any, every: int = 1) -> None:
    months = pd.date_range("2001", periods=12, freq="MS")[::every]
    axes.set_xticks(months.day_of_year, months.strftime("%b"))
    axes.set_xlim(1, 366)


def daily(subject: Subject) -> Exhibit:
    days = pd.date_range(
        subject.rows["day"].min(), subject.rows["day"].max() + pd.Timedelta(days=1), name="day"
    )
    table = _by_cover(subject, "day").reindex(days, fill_value=0)
    if len(days) <= _LONGEST_DAILY_AXIS_DAYS:
        figure, panels = plotting.panels()
        _stacked_days(panels[0], days, table)
        panels[0].xaxis.set_major_locator(
            ticks := AutoDateLocator() if len(days) > 10 else DayLocator()
        )
        panels[0].xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    else:  # on one axis, a day would be thinner than a pixel
        rows = -(-len(subject.years) // 2)
        figure, panels = plotting.panels(rows, 2, 0.75 * rows + 0.9, sharex=True, sharey=True)
        for axes, year in zip(panels, subject.years, strict=False):
            _stacked_days(axes, days[days.year == year].day_of_year, table[days.year == year])
            axes.text(0.01, 0.95, year, transform=axes.transAxes, va="top", weight="bold")
            _month_axis(axes, every=2)
    for axes in panels:
        value_axis(axes, "")
    figure.supylabel(f"{subject.pollutant}, t a day", size=10)
    legend(figure, panels[0])
    return Exhibit(
        "daily", "Day by day", "By land cover. Days are UTC.", figure, table[:-1].reset_index()
    )


def through_the_year(subject: Subject) -> Iterator[Exhibit]:
    table = _by_cover(subject, "day")
    if len(subject.years) < 2 or not table.shape[1]:
        return
    table = table[table.sum().nlargest(4).index]
    mean = table.groupby(table.index.day_of_year).sum().reindex(range(1, 367), fill_value=0) / len(
        subject.years
    )
    figure, panels = plotting.panels(table.shape[1], 1, 1.3 * table.shape[1] + 0.6, sharex=True)
    for axes, cover in zip(panels, table, strict=True):
        axes.fill_between(
            mean.index, mean[cover], step="post", color=style.COVER_COLOURS[cover], linewidth=0
        )
        axes.set_title(cover.capitalize(), size=10)
        axes.set_ylim(0)
        value_axis(axes, "t a day")
    _month_axis(panels[-1])
    caption = f"{subject.pollutant} on each day of the year, as the mean of {len(subject.years)} years. The scales differ."
    yield Exhibit(
        "through_the_year",
        "The fire season of each cover",
        caption,
        figure,
        mean.rename_axis("day_of_year").reset_index(),
    )


def yearly(subject: Subject) -> Iterator[Exhibit]:
    if len(subject.years) < 2:
        return
    table = _by_cover(subject, "year").reindex(range(subject.years[0], subject.years[-1] + 1))
    totals, caption = subject.total("year"), "Years without data are left empty."
    if (this_year := date.today().year) in totals:
        totals, caption = (
            totals.drop(this_year),
            f"{this_year} is under way, so no trend uses it. {caption}",
        )
    figure, (axes,) = plotting.panels()
    stacked_bars(axes, table.fillna(0), style.COVER_COLOURS)
    if len(totals) > 2 and totals.std():
        slope, intercept = np.polyfit(totals.index, totals, 1)
        r2 = np.corrcoef(totals.index, totals)[0, 1] ** 2
        axes.plot(
            range(len(table)),
            slope * table.index + intercept,
            "--",
            color=style.INK,
            linewidth=1.2,
            label="trend",
        )
        p = p_value(np.array(r2), np.array(len(totals)))
        caption = f"The trend is {slope:+,.0f} t a year (r² = {r2:.2f}, p = {p:.2g}, {len(totals)} years). {caption}"
    axes.set_ylim(0)
    value_axis(axes, f"{subject.pollutant}, t")
    legend(figure, axes)
    yield Exhibit("yearly", "Yearly totals", caption, figure, table.reset_index())


def seasons(subject: Subject) -> Exhibit:
    seasons = subject.rows.groupby("season", observed=False)["t"].sum()
    figure, (axes,) = plotting.panels(height=2)
    ranked_bars(
        axes,
        seasons,
        [percent(t / (seasons.sum() or 1)) for t in seasons],
        f"{subject.pollutant}, t",
    )
    return Exhibit(
        "seasons",
        "Seasons",
        "Spring is March to May, when soot on snow matters most.",
        figure,
        seasons.reset_index(),
    )


def fuel(subject: Subject) -> Exhibit:
    kg_m2 = (
        subject.total("cover", "dry_matter_kg") / subject.total("cover", "area_km2") / 1e6
    ).sort_values(ascending=False)
    figure, (axes,) = plotting.panels(height=0.3 * max(len(kg_m2), 3) + 0.8)
    ranked_bars(
        axes,
        kg_m2,
        [f"{value:.2f}" for value in kg_m2],
        "kg/m² burned",
        [style.COVER_COLOURS[c] for c in kg_m2.index],
    )
    caption = (
        "Dry matter, weighted by burned area. Cover at zero gets no emission in this inventory."
    )
    return Exhibit(
        "fuel_consumption", "Fuel consumed", caption, figure, kg_m2.rename("kg_m2").reset_index()
    )


def area_by_source(subject: Subject) -> Exhibit:
    periods = (
        subject.rows["year"]
        if len(subject.years) > 1
        else subject.rows["day"].dt.to_period("M").rename("month")
    )
    table = (
        subject.rows.groupby([periods, "area_source"], observed=True)["area_km2"]
        .sum()
        .unstack(fill_value=0)
    )
    figure, (axes,) = plotting.panels(height=3)
    stacked_bars(axes, table.rename(columns=lambda source: summary.meaning("area_source", source)))
    value_axis(axes, "km²")
    legend(figure, axes)
    return Exhibit(
        "area_by_source",
        "Burned area by source",
        "Each burn counts once, under the best source that saw it.",
        figure,
        table.reset_index(),
    )


def plants(subject: Subject) -> Exhibit:
    by_plant = subject.rows["factor_level"].isin(["species", "genus"])
    parts = {
        "By species or genus": ("plant", by_plant),
        "By land cover": ("cover_class", ~by_plant),
    }
    tops = {
        title: subject.rows[rows].groupby(by, observed=True)["t"].sum().sort_values(ascending=False)
        for title, (by, rows) in parts.items()
    }
    tops = {title: top[top > 0] for title, top in tops.items() if top.any()}
    figure, panels = plotting.panels(1, len(tops), 3.2)
    for axes, (title, top), colour in zip(
        panels, tops.items(), style.CATEGORIES[2 - len(tops) :], strict=False
    ):
        ranked_bars(
            axes,
            top[:8],
            [percent(t / subject.rows["t"].sum()) for t in top[:8]],
            f"{subject.pollutant}, t",
            colour,
        )
        axes.set_title(title)
    caption = f"Shares are of the {quantity(subject.rows['t'].sum())} t of inventory {subject.selection.inventory}."
    return Exhibit(
        "plants",
        "Emissions by plant",
        caption,
        figure,
        pd.concat(tops, names=["factor", "name"]).reset_index(),
    )


def inventories(subject: Subject) -> Iterator[Exhibit]:
    if len(subject.inventories) < 2:
        return
    for by, title in (("year", "By year"), ("region", "By region"), ("cover", "By cover")):
        tables = {
            unit: pd.DataFrame(
                {
                    each.selection.inventory: each.total(by, column).rename(str)
                    for each in subject.inventories
                }
            ).fillna(0)
            for unit, column in (("Burned area, km²", "area_km2"), (f"{subject.pollutant}, t", "t"))
        }
        if len(tables["Burned area, km²"]) > 1:
            figure, panels = plotting.panels(2, 1, 4.6, sharex=True)
            for axes, (unit, table) in zip(panels, tables.items(), strict=True):
                grouped_bars(axes, table)
                value_axis(axes, unit)
            legend(figure, panels[0])
            yield Exhibit(
                f"inventories_by_{by}",
                title,
                "",
                figure,
                pd.concat(tables, names=["quantity", by]).reset_index(),
            )
