"""The report's bar charts of what burned and of how our inventories differ.

The last section has the functions that draw the bars, which the report's other charts use too.
"""

from typing import Any

import numpy as np
import pandas as pd

from fireledger.reports.figures import plotting, style
from fireledger.reports.html import observed
from fireledger.reports.html.boxes import PLANT_LEVELS
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries.coverage import by_year
from fireledger.reports.queries.summary import meaning
from fireledger.support.figures import mass, percent, rounded

_MOST_PLANTS = 8

_GROUP_WIDTH = 0.8  # as a share of the distance between groups
_MOST_LEVEL_LABELS = 22  # horizontal labels across the figure; more are rotated to vertical
_NEARLY_ALL = 0.99  # beside a bar with this share, no other can be seen


def fuel(subject: Subject) -> Exhibit:
    """The dry matter consumed in each cover, in kg per m² burned."""
    dry_matter_kg = subject.total("cover", "dry_matter_kg")
    area_km2 = subject.total("cover", "area_km2")
    kg_m2 = (dry_matter_kg / area_km2 / 1e6).sort_values(ascending=False)

    labels = [rounded(value) for value in kg_m2]
    colours = [style.COVER_COLOURS[cover] for cover in kg_m2.index]
    figure, (axes,) = plotting.panels(height=0.3 * max(len(kg_m2), 3) + 0.8)
    ranked_bars(axes, kg_m2, labels, "kg/m² burned", colours)
    caption = (
        "Dry matter, weighted by burned area. Cover at zero gets no emission in this inventory."
    )
    table = kg_m2.rename("kg_m2").reset_index()
    on_page = (kg_m2 > 0).sum() > 1
    return Exhibit("fuel_consumption", "Fuel consumed", caption, figure, table, on_page=on_page)


def area_by_source(subject: Subject) -> Exhibit:
    """Burned km² by `area_source`, for each year or, within one year, for each month."""
    rows = subject.rows
    periods = rows["year"]
    if len(subject.years) == 1:
        periods = rows["day"].dt.to_period("M").rename("month")
    sums = rows.groupby([periods, "area_source"], observed=True)["area_km2"].sum()
    area_km2 = sums.unstack(fill_value=0)

    figure, (axes,) = plotting.panels(height=3)
    labelled = area_km2.rename(observed.year_labels(subject))
    stacked_bars(axes, labelled.rename(columns=lambda value: meaning("area_source", value)))
    plotting.value_axis(axes, "km²")
    plotting.legend(figure, axes)
    title = "Burned area by source"
    caption = "Each burn counts once, under the best source that saw it."
    if len(subject.years) > 1:
        caption = f"{caption} {observed.years_caption(subject)}".strip()
    on_page = are_several(area_km2.sum())
    table = area_km2.reset_index()
    return Exhibit("area_by_source", title, caption, figure, table, on_page=on_page)


def plants(subject: Subject) -> Exhibit:
    """Tonnes by the plant, or else by the cover class, that set the emission factor."""
    rows = subject.rows
    by_plant = rows["factor_level"].isin(PLANT_LEVELS)
    rankings = {
        "By species or genus": _ranking(rows[by_plant], "plant"),
        "By land cover": _ranking(rows[~by_plant], "cover_class"),
    }
    rankings = {title: tonnes for title, tonnes in rankings.items() if not tonnes.empty}

    total_t = rows["t"].sum()
    colours = style.CATEGORIES[2 - len(rankings) : 2]
    figure, panels = plotting.panels(1, len(rankings), height=3.2)
    for axes, title, colour in zip(panels, rankings, colours, strict=True):
        leading = rankings[title].head(_MOST_PLANTS)
        labels = [percent(tonnes / total_t) for tonnes in leading]
        heading, unit_t = subject.unit_for(leading)
        ranked_bars(axes, leading / unit_t, labels, heading, colour)
        axes.set_title(title)
    inventory = subject.selection.inventory
    caption = f"Shares are of the {mass(total_t * 1000)} of inventory {inventory}."
    table = pd.concat(rankings, names=["factor", "name"]).reset_index()
    return Exhibit(
        "plants",
        "Emissions by plant",
        caption,
        figure,
        table,
        pollutant=subject.pollutant,
        on_page=are_several(table["t"]),
    )


def _ranking(rows: pd.DataFrame, by: str) -> pd.Series:
    """Return the tonnes for each value of the column `by` that emitted, largest first."""
    tonnes = rows.groupby(by, observed=True)["t"].sum().sort_values(ascending=False)
    return tonnes[tonnes > 0]


def inventories(subject: Subject, by: str) -> Exhibit | None:
    """Burned km² and tonnes of each of our inventories, by "year", "region" or "cover".

    None with one inventory, or with one value of `by`.
    """
    if len(subject.inventories) < 2:
        return None
    area_km2 = _column_per_inventory(subject, by, "area_km2")
    if len(area_km2) < 2:
        return None
    tonnes = _column_per_inventory(subject, by, "t")
    heading, unit_t = subject.unit_for(tonnes)

    figure, (upper, lower) = plotting.panels(2, 1, height=4.6, sharex=True)
    labels = {str(year): label for year, label in observed.year_labels(subject).items()}
    grouped_bars(upper, area_km2.rename(labels))
    plotting.value_axis(upper, "Burned area, km²")
    grouped_bars(lower, tonnes.rename(labels) / unit_t)
    plotting.value_axis(lower, heading)
    plotting.legend(figure, upper)

    tables = {"Burned area, km²": area_km2, subject.tonnes_label: tonnes}
    return Exhibit(
        f"inventories_by_{by}",
        f"By {by}",
        observed.years_caption(subject) if by == "year" else "",
        figure,
        pd.concat(tables, names=["quantity", by]).reset_index(),
        pollutant=subject.pollutant,
        on_page=any(are_several(table.sum(axis=1)) for table in tables.values()),
    )


def _column_per_inventory(subject: Subject, by: str, column: str) -> pd.DataFrame:
    """Return the sums of `column` by `by`, with a column for each inventory.

    A year without fire is 0 if the inventory's own kinds of file observed it, and NaN otherwise.
    """
    inventories = {each.selection.inventory: each for each in subject.inventories}
    sums = {name: each.total(by, column).rename(str) for name, each in inventories.items()}
    table = pd.DataFrame(sums)
    if by != "year":
        return table.fillna(0)
    for name in table.columns[table.isna().any()]:
        share = by_year(inventories[name].burns.coverage.share).rename(str)
        table[name] = table[name].fillna(share[share > 0] * 0)
    return table.sort_index()


# Drawing stacked, grouped and ranked bars, each into one panel.


def are_several(amounts: pd.Series) -> bool:
    """Whether more than one bar would be visible: no single amount is nearly the whole sum."""
    return bool(amounts.max() < _NEARLY_ALL * amounts.sum())


def stacked_bars(axes: Any, table: pd.DataFrame, colours: dict[str, str] | None = None) -> None:
    """Draw a bar for each row, made of a piece for each column. `colours` are by column."""
    colours = colours or {}
    positions = range(len(table))
    bottom = np.zeros(len(table))
    for name in table:
        axes.bar(positions, table[name], 0.7, bottom, label=name, color=colours.get(name))
        bottom += table[name].to_numpy()
    _label_rows(axes, table.index)


def grouped_bars(axes: Any, table: pd.DataFrame) -> None:
    """Draw a group for each row, with a bar for each column."""
    width = _GROUP_WIDTH / len(table.columns)
    for index, name in enumerate(table):
        centres = np.arange(len(table)) + (index + 0.5) * width - _GROUP_WIDTH / 2
        axes.bar(centres, table[name], width, label=name)
    _label_rows(axes, table.index)


def ranked_bars(
    axes: Any, values: pd.Series, labels: list[str], unit: str, colours: Any = None
) -> None:
    """Draw a horizontal bar for each value, from the top down, with its label at its end."""
    positions = range(len(values))
    drawn = axes.barh(positions, values, 0.65, color=colours)
    axes.bar_label(drawn, labels, padding=4)
    axes.set_yticks(positions, [str(name) for name in values.index], color=style.INK)
    longest = values.max() or 1
    rows = max(len(values), 3)  # one bar must not fill the panel
    axes.set(xlabel=unit, xlim=(0, longest * 1.2), ylim=(rows - 0.4, -0.6))
    axes.xaxis.set_major_formatter(plotting.NUMBERS)
    axes.locator_params("x", nbins=4)


def _label_rows(axes: Any, names: pd.Index) -> None:
    labels = [str(name).replace(" and ", " and\n") for name in names]
    crowded = len(names) / axes.get_position().width > _MOST_LEVEL_LABELS
    if not crowded:
        labels = [label.replace(" (", "\n(") for label in labels]
    axes.set_xticks(range(len(names)), labels, rotation=90 if crowded else 0)
    spare = max(4 - len(names), 0) / 2  # one bar must not fill the panel
    axes.set_xlim(-0.6 - spare, len(names) - 0.4 + spare)
