"""The report's charts of what burned, and of how our inventories differ."""

import pandas as pd

from fireledger.reports.figures import plotting, style
from fireledger.reports.html import bars
from fireledger.reports.html.boxes import PLANT_LEVELS
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries.summary import meaning, percent, quantity

_MOST_PLANTS = 8


def fuel(subject: Subject) -> Exhibit:
    """The dry matter consumed in each cover, in kg per m² burned."""
    dry_matter_kg = subject.total("cover", "dry_matter_kg")
    area_km2 = subject.total("cover", "area_km2")
    kg_m2 = (dry_matter_kg / area_km2 / 1e6).sort_values(ascending=False)

    labels = [f"{value:.2f}" for value in kg_m2]
    colours = [style.COVER_COLOURS[cover] for cover in kg_m2.index]
    figure, (axes,) = plotting.panels(height=0.3 * max(len(kg_m2), 3) + 0.8)
    bars.ranked(axes, kg_m2, labels, "kg/m² burned", colours)
    caption = (
        "Dry matter, weighted by burned area. Cover at zero gets no emission in this inventory."
    )
    table = kg_m2.rename("kg_m2").reset_index()
    return Exhibit("fuel_consumption", "Fuel consumed", caption, figure, table)


def area_by_source(subject: Subject) -> Exhibit:
    """Burned km² by `area_source`, for each year or, within one year, for each month."""
    rows = subject.rows
    periods = rows["year"]
    if len(subject.years) == 1:
        periods = rows["day"].dt.to_period("M").rename("month")
    sums = rows.groupby([periods, "area_source"], observed=True)["area_km2"].sum()
    area_km2 = sums.unstack(fill_value=0)

    figure, (axes,) = plotting.panels(height=3)
    bars.stacked(axes, area_km2.rename(columns=lambda value: meaning("area_source", value)))
    plotting.value_axis(axes, "km²")
    plotting.legend(figure, axes)
    title = "Burned area by source"
    caption = "Each burn counts once, under the best source that saw it."
    return Exhibit("area_by_source", title, caption, figure, area_km2.reset_index())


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
        bars.ranked(axes, leading, labels, subject.tonnes_label, colour)
        axes.set_title(title)
    caption = f"Shares are of the {quantity(total_t)} t of inventory {subject.selection.inventory}."
    table = pd.concat(rankings, names=["factor", "name"]).reset_index()
    return Exhibit("plants", "Emissions by plant", caption, figure, table)


def _ranking(rows: pd.DataFrame, by: str) -> pd.Series:
    """The tonnes of those that emitted, largest first."""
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
    tables = {
        "Burned area, km²": area_km2,
        subject.tonnes_label: _column_per_inventory(subject, by, "t"),
    }
    figure, panels = plotting.panels(2, 1, height=4.6, sharex=True)
    for axes, label in zip(panels, tables, strict=True):
        bars.grouped(axes, tables[label])
        plotting.value_axis(axes, label)
    plotting.legend(figure, panels[0])
    table = pd.concat(tables, names=["quantity", by]).reset_index()
    return Exhibit(f"inventories_by_{by}", f"By {by}", "", figure, table)


def _column_per_inventory(subject: Subject, by: str, column: str) -> pd.DataFrame:
    sums = {}
    for inventory in subject.inventories:
        sums[inventory.selection.inventory] = inventory.total(by, column).rename(str)
    return pd.DataFrame(sums).fillna(0)
