"""The report's maps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import NullFormatter

from fireledger.reports.figures import plotting, style
from fireledger.reports.figures.plotting import WIDTH_INCHES
from fireledger.reports.html.content import Exhibit, Subject


def _summed(subject: Subject, boxes: pd.DataFrame, coarser: int = 1) -> pd.DataFrame:
    """Sums over time, with each box's area, on a grid `coarser` times as coarse."""
    sums = boxes.drop(columns="day").assign(
        row=boxes["row"] // coarser, column=boxes["column"] // coarser
    )
    sums = sums.groupby(["row", "column"], as_index=False).sum()
    return sums.assign(
        box_km2=subject.boxes[0].area_m2(sums["row"].to_numpy() * coarser) * coarser**2 / 1e6
    )


def _draw(
    axes: Any, subject: Subject, sums: pd.DataFrame, values: pd.Series, coarser: int = 1, **how: Any
) -> Any:
    target = subject.boxes[0]
    column, row = (sums[axis].to_numpy() for axis in ("column", "row"))
    image = np.full((np.ptp(row) + 1, np.ptp(column) + 1), np.nan)
    image[row - row.min(), column - column.min()] = values.where(values > 0)
    lon, lat = (np.array([axis.min(), axis.max() + 1]) * coarser for axis in (column, row))
    drawn = axes.imshow(
        image,
        origin="lower",
        extent=(*target.lon_edge(lon), *target.lat_edge(lat)),
        interpolation="nearest",
        zorder=2,
        **how,
    )
    subject.basemap.draw(axes, small=coarser > 1)
    return drawn


def log_scale(values: pd.Series) -> LogNorm:
    low, high = np.quantile(values[values > 0], [0.03, 0.995]) if (values > 0).any() else (1, 10)
    return LogNorm(min(max(low, high / 1e4), high / 10), high)


def _colour_bar(figure: Any, drawn: Any, axes: Any, label: str, **how: Any) -> None:
    bar = figure.colorbar(
        drawn,
        ax=axes,
        label=label,
        format=plotting.NUMBERS,
        **{"shrink": 0.7, "aspect": 25, "pad": 0.015} | how,
    )
    bar.outline.set_visible(False)
    bar.long_axis.set_minor_formatter(NullFormatter())


def emission_map(subject: Subject) -> Exhibit:
    sums = _summed(subject, subject.boxes[1])
    density = sums["kg"] / sums["box_km2"]
    figure, (axes,) = plotting.panels(height=WIDTH_INCHES * 0.86 * subject.basemap.aspect + 0.5)
    drawn = _draw(axes, subject, sums, density, cmap=plotting.HEAT, norm=log_scale(density))
    _colour_bar(figure, drawn, axes, f"{subject.pollutant}, kg/km²")
    caption = f"Summed over the period, in boxes of about {subject.boxes[0].dlat * 111.2:.2g} km. The scale is logarithmic."
    return Exhibit("emission_map", f"Where the {subject.long_name} came from", caption, figure)


def yearly_maps(subject: Subject) -> Iterator[Exhibit]:
    if len(subject.years) < 2:
        return
    boxes, columns = subject.boxes[1], 2 if len(subject.years) <= 4 else 3
    rows = -(-len(subject.years) // columns)
    figure, panels = plotting.panels(
        rows, columns, rows * (WIDTH_INCHES / columns * subject.basemap.aspect + 0.3) + 0.7
    )
    years = {year: _summed(subject, part, 4) for year, part in boxes.groupby(boxes["day"].dt.year)}
    scale = log_scale(pd.concat([sums["kg"] / sums["box_km2"] for sums in years.values()]))
    for axes, (year, sums) in zip(panels, years.items(), strict=False):
        drawn = _draw(
            axes, subject, sums, sums["kg"] / sums["box_km2"], 4, cmap=plotting.HEAT, norm=scale
        )
        axes.set_title(str(year), size=9, pad=2)
    for axes in panels[len(years) :]:
        axes.set_visible(False)
    _colour_bar(
        figure,
        drawn,
        list(panels),
        f"{subject.pollutant}, kg/km²",
        location="bottom",
        shrink=0.4,
        aspect=35,
    )
    yield Exhibit("yearly_maps", "Year by year", "All years share one scale.", figure)


def term_maps(subject: Subject) -> Exhibit:
    sums = _summed(subject, subject.boxes[1], 3)
    figure, (left, right) = plotting.panels(1, 2, WIDTH_INCHES / 2 * subject.basemap.aspect + 1.1)
    burned_pct, consumed = (
        sums["area_km2"] / sums["box_km2"] * 100,
        sums["dry_matter_kg"] / sums["area_km2"] / 1e6,
    )
    for axes, values, scale, colours, title, unit in (
        (
            left,
            burned_pct,
            log_scale(burned_pct),
            plotting.HEAT,
            "Burned area",
            "% of the ground, over the period",
        ),
        (
            right,
            consumed,
            Normalize(0, consumed.max() or 1),
            "viridis_r",
            "Fuel consumed",
            "kg/m² burned",
        ),
    ):
        _colour_bar(
            figure,
            _draw(axes, subject, sums, values, 3, cmap=colours, norm=scale),
            axes,
            unit,
            location="bottom",
        )
        axes.set_title(title)
    return Exhibit(
        "area_and_fuel_maps",
        "The two terms behind the map",
        "Emission is their product, times the factor.",
        figure,
    )


def factor_map(subject: Subject) -> Exhibit:
    sums = _summed(subject, subject.boxes[1], 2)
    figure, (axes,) = plotting.panels(height=WIDTH_INCHES * subject.basemap.aspect + 0.5)
    colours = style.CATEGORIES[1::-1]
    _draw(
        axes,
        subject,
        sums,
        (sums["species_km2"] > sums["area_km2"] / 2) + 1,
        2,
        cmap=ListedColormap(colours),
        vmin=1,
        vmax=2,
    )
    for colour, label in zip(
        colours, ("Factor by land cover", "Factor by species or genus"), strict=True
    ):
        axes.plot([], [], "s", color=colour, label=label)
    figure.legend(loc="outside lower center", ncols=2)
    return Exhibit(
        "factor_map",
        "Where species data reaches",
        f"Inventory {subject.selection.inventory}.",
        figure,
    )
