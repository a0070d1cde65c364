"""The report's printed maps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import NullFormatter

from fireledger.reports.figures import plotting, style
from fireledger.reports.figures.plotting import WIDTH_INCHES
from fireledger.reports.html import observed
from fireledger.reports.html.boxes import KEYS, summed
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.support.arrays import groups

_KM_PER_DEGREE = 111.2


def emission_map(subject: Subject) -> Exhibit:
    """The emission over the whole period, in kg/km²."""
    sums = _BoxSums.of(subject, subject.boxes.daily)
    kg_km2 = sums.per_km2("kg")
    figure, (axes,) = plotting.panels(height=WIDTH_INCHES * 0.86 * subject.basemap.aspect + 0.5)
    image = sums.draw(axes, kg_km2, cmap=plotting.HEAT, norm=_log_scale(kg_km2))
    _colour_bar(figure, image, axes, f"{subject.pollutant}, kg/km²")
    box_km = subject.boxes.grid.dlat * _KM_PER_DEGREE
    caption = (
        f"Summed over the period, in boxes of about {box_km:.2g} km. The scale is logarithmic."
    )
    title = f"Where the {subject.long_name} came from"
    return Exhibit("emission_map", title, caption, figure, pollutant=subject.pollutant)


def yearly_maps(subject: Subject) -> Exhibit | None:
    """A small map of each year's emission, in kg/km². None with one year."""
    if len(subject.years) < 2:
        return None
    daily = subject.boxes.daily
    sums_by_year = {}
    for year, of_year in groups(daily["day"].dt.year.to_numpy()):
        sums_by_year[year] = _BoxSums.of(subject, daily.iloc[of_year], coarser=4)
    scale = _log_scale(pd.concat([sums.per_km2("kg") for sums in sums_by_year.values()]))

    columns = 2 if len(subject.years) <= 4 else 3
    rows = math.ceil(len(subject.years) / columns)
    row_inches = WIDTH_INCHES / columns * subject.basemap.aspect + 0.3
    figure, panels = plotting.panels(rows, columns, height=rows * row_inches + 0.7)
    titles = observed.year_labels(subject)
    for axes, (year, sums) in zip(panels, sums_by_year.items(), strict=False):
        image = sums.draw(axes, sums.per_km2("kg"), cmap=plotting.HEAT, norm=scale)
        axes.set_title(titles[year], size=9, pad=2)
    for axes in panels[len(sums_by_year) :]:
        axes.set_visible(False)
    label = f"{subject.pollutant}, kg/km²"
    _colour_bar(figure, image, list(panels), label, location="bottom", shrink=0.4, aspect=35)
    caption = f"All years share one scale. {observed.years_caption(subject)}".strip()
    return Exhibit("yearly_maps", "Year by year", caption, figure, pollutant=subject.pollutant)


def area_and_fuel_maps(subject: Subject) -> Exhibit:
    """The share of the ground that burned, in per cent, and the fuel consumed, in kg/m²."""
    sums = _BoxSums.of(subject, subject.boxes.daily, coarser=3)
    burned_pct = sums.per_km2("area_km2") * 100
    consumed_kg_m2 = sums.table["dry_matter_kg"] / sums.table["area_km2"] / 1e6
    height_inches = WIDTH_INCHES / 2 * subject.basemap.aspect + 1.1
    figure, (left, right) = plotting.panels(1, 2, height_inches)

    image = sums.draw(left, burned_pct, cmap=plotting.HEAT, norm=_log_scale(burned_pct))
    _colour_bar(figure, image, left, "% of the ground, over the period", location="bottom")
    left.set_title("Burned area")

    linear_scale = Normalize(0, consumed_kg_m2.max() or 1)
    image = sums.draw(right, consumed_kg_m2, cmap="viridis_r", norm=linear_scale)
    _colour_bar(figure, image, right, "kg/m² burned", location="bottom")
    right.set_title("Fuel consumed")

    caption = "Emission is their product, times the factor."
    return Exhibit("area_and_fuel_maps", "The two terms behind the map", caption, figure)


def factor_map(subject: Subject) -> Exhibit:
    """Map where most of the burned area has a factor by species or genus, and where it has not."""
    sums = _BoxSums.of(subject, subject.boxes.daily, coarser=2)
    mostly_by_plant = sums.table["species_km2"] > sums.table["area_km2"] / 2
    classes = mostly_by_plant + 1  # 1 and 2, because 0 is not drawn
    plant_colour, cover_colour = style.CATEGORIES[:2]

    figure, (axes,) = plotting.panels(height=WIDTH_INCHES * subject.basemap.aspect + 0.5)
    sums.draw(axes, classes, cmap=ListedColormap([cover_colour, plant_colour]), vmin=1, vmax=2)
    axes.plot([], [], "s", color=cover_colour, label="Factor by land cover")
    axes.plot([], [], "s", color=plant_colour, label="Factor by species or genus")
    figure.legend(loc="outside lower center", ncols=2)
    caption = f"Inventory {subject.selection.inventory}."
    title = "Where species data reaches"
    return Exhibit("factor_map", title, caption, figure, on_page=classes.nunique() > 1)


@dataclass(frozen=True)
class _BoxSums:
    """Sums over time, in boxes whose sides are `coarser` times those of the subject's."""

    subject: Subject
    coarser: int
    table: pd.DataFrame  # row, column and the sums of `Boxes.daily`

    @classmethod
    def of(cls, subject: Subject, daily: pd.DataFrame, coarser: int = 1) -> "_BoxSums":
        amounts = {name: daily[name].to_numpy() for name in daily if name not in KEYS}
        box = {name: daily[name].to_numpy() // coarser for name in ("row", "column")}
        return cls(subject, coarser, summed(box | amounts, by=list(box)))

    def per_km2(self, column: str) -> pd.Series:
        """Return a column of the table divided by the area of each box in km²."""
        fine_row = self.table["row"].to_numpy() * self.coarser
        box_km2 = self.subject.boxes.grid.area_m2(fine_row) * self.coarser**2 / 1e6
        return self.table[column] / box_km2

    def draw(self, axes: Any, values: pd.Series, **how: Any) -> Any:
        """Draw the boxes whose value is positive on the basemap, and return the image."""
        row = self.table["row"].to_numpy()
        column = self.table["column"].to_numpy()
        pixels = np.full((np.ptp(row) + 1, np.ptp(column) + 1), np.nan)
        pixels[row - row.min(), column - column.min()] = values.where(values > 0)

        fine_grid = self.subject.boxes.grid
        west, east = fine_grid.lon_edge(np.array([column.min(), column.max() + 1]) * self.coarser)
        south, north = fine_grid.lat_edge(np.array([row.min(), row.max() + 1]) * self.coarser)
        extent = (west, east, south, north)
        image = axes.imshow(
            pixels, origin="lower", extent=extent, interpolation="nearest", zorder=2, **how
        )
        self.subject.basemap.draw(axes, small=self.coarser > 1)
        return image


def _log_scale(values: pd.Series) -> LogNorm:
    """Return a log colour scale of one to four decades over the positive values, less outliers."""
    positive = values[values > 0]
    if positive.empty:
        return LogNorm(1, 10)
    low, high = np.quantile(positive, [0.03, 0.995])
    return LogNorm(np.clip(low, high / 1e4, high / 10), high)


def _colour_bar(figure: Any, image: Any, axes: Any, label: str, **how: Any) -> None:
    how = {"shrink": 0.7, "aspect": 25, "pad": 0.015} | how
    bar = figure.colorbar(image, ax=axes, label=label, format=plotting.NUMBERS, **how)
    bar.outline.set_visible(False)
    bar.long_axis.set_minor_formatter(NullFormatter())
