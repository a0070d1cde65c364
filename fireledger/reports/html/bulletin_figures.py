"""The bulletin's curve and map. Each must also fit a phone."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.dates import AutoDateLocator, DateFormatter, DayLocator
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from fireledger.geo import grid, lonlat
from fireledger.reports.figures import plotting, style
from fireledger.reports.figures.basemap import Basemap
from fireledger.reports.html.observed import HATCHED, NOT_OBSERVED
from fireledger.reports.queries.gaps import is_whole
from fireledger.reports.queries.season import WEEK_DAYS, Season
from fireledger.support.figures import mass_unit

_ACCENT = style.CATEGORIES[0]
_BAND = "#cfdbe6"
_LEGEND: dict[str, Any] = {"loc": "outside upper center", "ncols": 2}
_MOST_DATES = 6
_NARROWEST_MAP = 1.25  # as width over height
_DOTS_ACROSS = 400
_LABELS_ACROSS = 22  # numbers that lie closer on a phone would cover each other


def curve(season: Season) -> Figure | None:
    """Plot the season's cumulative emission over the range of earlier years. None if no season."""
    comparison = season.comparison
    if comparison.years:
        mass_kg = comparison.cumulative("mass_kg")
    elif season.first_day and season.selection.is_computed:
        daily_kg = season.daily.loc[pd.Timestamp(season.first_day) :, "mass_kg"].dropna()
        mass_kg = daily_kg.cumsum().to_frame(season.day.year)
    else:
        return None
    unit, unit_kg = mass_unit(mass_kg.max(axis=None))
    # Each day's total is plotted at the end of the day, so the curve starts at zero.
    edges = pd.date_range(mass_kg.index[0], season.day + pd.Timedelta(days=1))
    masses = (mass_kg / unit_kg).reindex(edges, method="ffill").shift(fill_value=0)
    masses[edges > mass_kg.index[-1] + pd.Timedelta(days=1)] = np.nan  # the data end there
    earlier = masses[comparison.years]

    figure, (axes,) = plotting.panels(height=3.8)
    own = masses[season.day.year]
    axes.plot(own, color=_ACCENT, linewidth=2.5, label=str(season.day.year), zorder=3)
    if len(comparison.years) == 1:
        axes.plot(earlier, color=style.MUTED, linestyle="--", label=str(comparison.years[0]))
    elif comparison.years:
        label = f"{len(comparison.years)} earlier years"
        axes.fill_between(edges, earlier.min(axis=1), earlier.max(axis=1), color=_BAND, label=label)
        axes.plot(earlier.median(axis=1), color=style.MUTED, linestyle="--", label="their median")

    is_leap_day = (edges.month == 2) & (edges.day == 29)
    is_gap = ~edges.isin([*mass_kg.index, edges[-1]]) & ~is_leap_day
    if is_gap.any():
        label = "days left out" if comparison.years else NOT_OBSERVED
        full_height = {"transform": axes.get_xaxis_transform(), "zorder": 1.5}
        axes.fill_between(edges, is_gap, step="post", label=label, **full_height, **HATCHED)
    plotting.value_axis(axes, f"{season.pollutant} so far, {unit}")
    axes.set(xlim=edges[[0, -1]], ylim=(0, None if masses.any(axis=None) else 1))
    many_dates = AutoDateLocator(minticks=2, maxticks=_MOST_DATES)
    axes.xaxis.set_major_locator(many_dates if len(edges) > _MOST_DATES else DayLocator())
    axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    figure.legend(**_LEGEND)
    return figure


def week_map(season: Season) -> Figure | None:
    """Map the burns of the day, the week and the earlier season, and number the listed fires.

    Return None if there is neither a selected area nor a fire to show.
    """
    cells = season.week_cells
    on_the_day = cells["day"] == pd.Timestamp(season.day)
    of_the_day, of_the_week = (cells["cell"][rows].to_numpy() for rows in (on_the_day, ~on_the_day))
    layers = [
        ("earlier this season", "#a8a8a8", 7, season.earlier_burns()),
        ("the six days before", style.HEAT[1], 12, grid.centre(of_the_week)),
        (f"{season.day.day} {season.day:%B}", style.HEAT[3], 12, grid.centre(of_the_day)),
    ]
    lon, lat = np.concatenate([centres for *_, centres in layers], axis=1)
    area = season.selection.area
    if not area and not len(lon):
        return None
    bounds = area.bounds() if area else lonlat.enclosing(lon, lat)
    basemap = Basemap.around(season.selection.conn, bounds, _NARROWEST_MAP)

    figure, (axes,) = plotting.panels(height=min(plotting.WIDTH_INCHES * basemap.aspect + 0.4, 6))
    basemap.draw(axes)
    _show_ground(axes, basemap, season)
    for label, colour, size, centres in layers:
        if len(centres[0]):
            axes.scatter(*_dots(basemap, *centres), size, colour, lw=0, label=label, zorder=2)
    _number_fires(axes, basemap, season.listed_fires)
    if any(axes.get_legend_handles_labels()):
        figure.legend(markerscale=2, **_LEGEND)
    return figure


def _show_ground(axes: Any, basemap: Basemap, season: Season) -> None:
    """Shade outside the area, hatch ground unobserved all week, and outline the ranked ground."""
    area = season.selection.area
    whole_map = shapely.box(*basemap.bounds)
    area_on_map = basemap.part_of(area.shape) if area else whole_map
    _fill(axes, whole_map - area_on_map, facecolor=style.INK, alpha=0.13, linewidth=0)
    if not is_whole(season.daily["observed_share"].iloc[-WEEK_DAYS:].max()):
        unseen = area_on_map - basemap.part_of(season.week_ground())
        _fill(axes, unseen, label=NOT_OBSERVED, **HATCHED | {"facecolor": "none"})
    comparison = season.comparison
    if not is_whole(comparison.ground_share):
        look = {"facecolor": "none", "edgecolor": style.CATEGORIES[1], "linewidth": 1}
        _fill(axes, basemap.part_of(comparison.ground), label="ground of the rank", **look)


def _fill(axes: Any, shape: shapely.Geometry, **look: Any) -> None:
    parts = shapely.get_parts(shape)
    polygons = shapely.orient_polygons(parts[shapely.area(parts) > 0])  # so that holes stay empty
    if len(polygons):
        axes.add_patch(patch_from_polygon(shapely.MultiPolygon(polygons), zorder=1, **look))


def _dots(basemap: Basemap, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Thin the points to one per spot that can be told apart on the map. Return lon and lat."""
    west, _, east, _ = basemap.bounds
    lon = (lon - west) % 360 + west
    step = (east - west) / _DOTS_ACROSS
    spots = pd.DataFrame({"column": lon // step, "row": lat // (step * basemap.cos_lat)})
    is_first = ~spots.duplicated().to_numpy()
    return lon[is_first], lat[is_first]


def _number_fires(axes: Any, basemap: Basemap, fires: pd.DataFrame) -> None:
    """Label the fires with their numbers, skipping any that lie too close to an earlier label."""
    west, _, east, _ = basemap.bounds
    look = {"weight": "bold", "path_effects": [withStroke(linewidth=2.5, foreground="white")]}
    labelled: list[tuple[float, float]] = []
    for number, fire in enumerate(fires.itertuples(), 1):
        lon = (fire.lon - west) % 360 + west
        apart = [np.hypot(lon - x, (fire.lat - y) / basemap.cos_lat) for x, y in labelled]
        if min(apart, default=np.inf) > (east - west) / _LABELS_ACROSS:
            axes.annotate(number, (lon, fire.lat), (2, 2), textcoords="offset points", **look)
            labelled.append((lon, fire.lat))
