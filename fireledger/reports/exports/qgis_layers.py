"""The layers of a QGIS project, with their styles, legends and time settings.

The first section has the rules that thin out crowded layers as the map is zoomed out. The layers
themselves follow, from `top_to_bottom`.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from fireledger.geo import grid
from fireledger.reports.figures import style
from fireledger.reports.map_layers import (
    close_ups,
    crowding,
    emissions,
    land_cover,
    project_queries,
    totals,
)
from fireledger.reports.map_layers.crowding import CLOSE_UP_SCALE, INDEXED_STEP, ScaleBand
from fireledger.reports.map_layers.datasources import Datasources
from fireledger.reports.queries.selection import Selection

_LONGEST_WHOLE_STEP_DAYS = 31
_UNLESS_SHORT = " (all in time steps of up to a month)"
_ABOVE_ALL = 1e30
CELLS_SCALE = 1_000_000  # at this scale or closer, a cell covers about two screen pixels or more
# QGIS cannot sum the rasters of several days, so they show only while the time slider is on one
# day.
SHOWS_ONE_DAY = "day(@map_interval) <= 1"

_GENERA_IN_LEGEND = 9
_LIMITS_IN_LEGEND = 5
_NO_UPPER_LIMIT = 1e30
# the time range of a layer that shows only while the time slider is off
_WITHOUT_SLIDER = (close_ups.NO_DAY, close_ups.NO_DAY)
FIRES_ID = "fireledger_fires"
GROWTH_ID = "fireledger_growth"


# Thinning rules, by which a crowded layer draws fewer features as the map is zoomed out. Most apply
# only while the time slider is off or spans a long time. QGIS passes their filters to the database,
# so features that are left out are never fetched.


@dataclass(frozen=True)
class _Rule:
    """What a layer draws from 1:`nearest` to 1:`farthest`, where 0 is no bound."""

    nearest: int
    farthest: int
    label: str
    filter: str  # a QGIS expression

    @property
    def is_close_up(self) -> bool:
        """Whether the rule applies at a scale close enough to show the holes in a scar."""
        return self.nearest < CLOSE_UP_SCALE


def _rules_of_detections(bands: list[ScaleBand]) -> list[_Rule]:
    """Return rules that draw one detection in n, which preserves the pattern of their density."""
    rules = []
    for band in bands:
        steps = [band.limit or 1]
        if band.limit > INDEXED_STEP:
            steps.append(INDEXED_STEP)  # implied by the first condition, but lets the index be used
        condition = " AND ".join(f"id % to_int({_by_slider(1, step)}) = 0" for step in steps)
        rules.append(_rule(band, f"1 in {_number(band.limit)}{_UNLESS_SHORT}", condition))
    return rules


def _rules_of_scars(bands: list[ScaleBand]) -> list[_Rule]:
    """Return rules that draw only the largest scars.

    In a close-up, a short step of the time slider draws them all. Farther out, the limit always
    applies.
    """
    rules = []
    for band in bands:
        words = f"from {_number(band.limit)} km²"
        if band.nearest >= CLOSE_UP_SCALE or not band.limit:
            rules.append(_rule(band, words, f"area_km2 >= {band.limit}"))
        else:
            condition = f"area_km2 >= to_real({_by_slider(0, band.limit)})"
            rules.append(_rule(band, words + _UNLESS_SHORT, condition))
    return rules


def _rules_of_daily_boxes(
    bands: list[ScaleBand], total_ids: list[str], cells_id: str
) -> list[_Rule]:
    """Return rules that draw only the daily boxes with the highest kg/km².

    None are drawn while a layer in `total_ids` shows their sum, or while the 500 m layer `cells_id`
    shows the same day.
    """
    is_near = f"@map_scale < {CELLS_SCALE}"
    shows_cells = f"{is_near} AND {SHOWS_ONE_DAY} AND is_layer_visible('{cells_id}')"
    in_short_step = f"if({shows_cells}, {_ABOVE_ALL}, 0)"
    has_total = " OR ".join(f"is_layer_visible('{each}')" for each in total_ids)
    shows_total = f"@map_start_time IS NULL AND ({has_total})"
    rules = []
    for band in bands:
        least = _by_slider(in_short_step, f"if({shows_total}, {_ABOVE_ALL}, {band.limit})")
        words = f"days from {_number(band.limit)}{_UNLESS_SHORT}"
        rules.append(_rule(band, words, f"kg_per_km2 >= to_real({least})"))
    return rules


def _number(value: float) -> str:
    """A round number for a legend, such as "0.03" or "3,000"."""
    return f"{value:,.10g}"


def _rule(band: ScaleBand, words_if_thinned: str, condition: str) -> _Rule:
    label = words_if_thinned if band.limit else "all"
    if band.nearest:
        label = f"beyond 1:{_number(band.nearest)}: {label}"
    farthest = 0 if math.isinf(band.farthest) else int(band.farthest)
    return _Rule(int(band.nearest), farthest, label, condition)


def _by_slider(in_short_step: float | str, otherwise: float | str) -> str:
    """Return a QGIS expression that gives one of two numbers, depending on the time slider's step.

    QGIS cannot pass a filter that contains map variables to the database. But it evaluates a
    template once before drawing, and passes on the result, which is text.
    """
    is_short = f"day(@map_interval) <= {_LONGEST_WHOLE_STEP_DAYS}"
    template = f"[% if({is_short}, {in_short_step}, {otherwise}) %]"
    quoted = template.replace("'", "''")
    return f"eval_template('{quoted}')"


@dataclass(frozen=True)
class LegendClass:
    """One colour of a legend. It stands for `value`, or for the range from there to `upper`."""

    value: float | str
    colour: str
    label: str
    upper: float | None = None


@dataclass(frozen=True)
class MapLayer:
    """One layer, as `project.qgs.j2` wants it."""

    name: str
    datasource: str
    style: str  # points, outline, lines, categories, ranges, palette, ramp or table
    classes: list[LegendClass] = field(default_factory=list)
    column: str = ""  # the column whose values are classified
    colour: str = ""  # of a layer without classes
    times: tuple[str, str] | tuple[date, date] | None = None  # two columns, or two fixed days
    shown: bool = True
    opacity: float = 1
    rules: list[_Rule] = field(default_factory=list)  # thinning rules, one for each band of scales
    id: str = ""  # needed only if something else in the project refers to the layer
    srid: int = 4326
    scales: tuple[int, int] = (0, 0)  # it shows from 1:nearest to 1:farthest, where 0 is no bound
    label: str = ""  # the column that names each feature, in a close-up


def top_to_bottom(selection: Selection, server: dict[str, Any]) -> list[MapLayer]:
    """All the layers of a project that connects with the libpq settings `server`."""
    datasources = Datasources(selection, server)
    layers = [
        _detections(selection, datasources),
        _burn_scars(selection, datasources),
        MapLayer("Your regions", datasources.users_regions(), "outline", colour="#6a3d9a"),
        MapLayer("Countries", datasources.countries(), "outline", colour="#444444"),
    ]
    for pollutant in selection.pollutants:
        layers += _emissions(selection, pollutant, datasources)
    layers += [
        MapLayer("Provinces", datasources.provinces(), "lines", colour="#999999"),
        _dominant_species(selection, datasources),
        _land_cover(datasources),
        MapLayer("Fire growth", datasources.fire_growth(), "table", shown=False, id=GROWTH_ID),
    ]
    return layers


def _detections(selection: Selection, datasources: Datasources) -> MapLayer:
    return MapLayer(
        "Detections",
        datasources.detections(),
        "points",
        colour="#1d3557",
        times=("day", "day"),
        shown=False,
        rules=_rules_of_detections(crowding.detection_steps(selection)),
    )


def _burn_scars(selection: Selection, datasources: Datasources) -> MapLayer:
    return MapLayer(
        "Burn scars",
        datasources.burn_scars(),
        "outline",
        colour="#3b0a0a",
        times=("first_day", "last_day"),
        rules=_rules_of_scars(crowding.least_scar_km2(selection)),
        id=FIRES_ID,
        label="fire_id",
    )


def _emissions(selection: Selection, pollutant: str, datasources: Datasources) -> list[MapLayer]:
    """Return a pollutant's layers: total and daily, each at 500 m and coarse, then each year."""
    high_kg_per_km2, years = project_queries.high_density_and_years(selection, pollutant)
    classes = _classes(high_kg_per_km2 or 1)
    total = _total(selection, pollutant, datasources)
    total_cells = _total_cells(selection, pollutant, datasources, total)
    daily_cells = _daily_cells(selection, pollutant, datasources, total)
    bands = crowding.least_daily_kg_per_km2(selection, pollutant)
    daily = MapLayer(
        f"Daily {pollutant}, kg/km²",
        datasources.daily_emissions(pollutant),
        "ranges",
        classes,
        column="kg_per_km2",
        times=("day", "day"),
        shown=total.shown,
        rules=_rules_of_daily_boxes(bands, [total.id, total_cells.id], daily_cells.id),
    )
    layers = [total_cells, total, daily_cells, daily]
    for year in sorted(years, reverse=True):
        annual = MapLayer(
            f"Annual {pollutant} {year}, kg/km²",
            datasources.annual_emissions(pollutant, year),
            "ramp",
            classes,
            times=(date(year, 1, 1), date(year, 12, 31)),
            shown=False,
        )
        layers.append(annual)
    return layers


def _total(selection: Selection, pollutant: str, datasources: Datasources) -> MapLayer:
    first_day, last_day = project_queries.shown_period(selection)
    period = f"since {first_day}" if last_day == "infinity" else f"{first_day} to {last_day}"
    position = selection.pollutants.index(pollutant)
    return MapLayer(
        f"Total {pollutant} {period}, kg/km²",
        datasources.total_emissions(pollutant),
        "ramp",
        _classes(totals.high_kg_per_km2(selection, pollutant) or 1),
        times=_WITHOUT_SLIDER,
        shown=position == 0,
        id=f"fireledger_total_{position}",
        scales=(CELLS_SCALE, 0),
    )


def _total_cells(
    selection: Selection, pollutant: str, datasources: Datasources, total: MapLayer
) -> MapLayer:
    """Return the total at 500 m, which replaces the coarse total when the map is zoomed in."""
    table = close_ups.table(totals.table(selection, pollutant))
    return replace(
        total,
        name=f"Total {pollutant} at 500 m, kg per cell",
        datasource=datasources.total_cells(pollutant),
        classes=_cell_classes(selection, table),
        id=f"{total.id}_cells",
        srid=grid.SRID,
        scales=(0, CELLS_SCALE),
    )


def _daily_cells(
    selection: Selection, pollutant: str, datasources: Datasources, total: MapLayer
) -> MapLayer:
    table = emissions.daily_table(selection.inventory, pollutant)
    return MapLayer(
        f"Daily {pollutant} at 500 m, kg per cell",
        datasources.daily_cells(pollutant),
        "ramp",
        _cell_classes(selection, table),
        times=("day", "day"),
        shown=total.shown,
        id=f"{total.id}_daily_cells",
        srid=grid.SRID,
        scales=(0, CELLS_SCALE),
    )


def _cell_classes(selection: Selection, table: str) -> list[LegendClass]:
    """Return the legend classes of a 500 m layer, in kg per cell.

    Most cells burn completely and so have similar values. The scale is raised by one class to keep
    them out of the darkest colour.
    """
    high_kg = close_ups.high_kg(selection.conn, table) or 1
    return _classes(high_kg * np.sqrt(10))


def _classes(high: float) -> list[LegendClass]:
    """Return legend classes with limits in the series 1, 3, 10, 30..., ending near `high`."""
    half_decades = round(2 * np.log10(high)) - np.arange(_LIMITS_IN_LEGEND)[::-1]
    powers, is_half = np.divmod(half_decades, 2)
    limits = np.where(is_half, 3, 1) * 10.0**powers
    labels = [f"under {_number(limits[0])}"]
    for lower, upper in pairwise(limits):
        labels.append(f"{_number(lower)} to {_number(upper)}")
    labels.append(f"over {_number(limits[-1])}")

    ranges = pairwise([0, *limits, _NO_UPPER_LIMIT])
    colours = style.heat(len(labels))
    classes = []
    for (lower, upper), colour, label in zip(ranges, colours, labels, strict=True):
        classes.append(LegendClass(lower, colour, label, upper))
    return classes


def _dominant_species(selection: Selection, datasources: Datasources) -> MapLayer:
    genera = project_queries.commonest_genera(selection.conn, _GENERA_IN_LEGEND)
    classes = []
    for genus, colour in zip(genera, style.CATEGORIES, strict=False):
        classes.append(LegendClass(genus, colour, genus))
    classes.append(LegendClass("", "#bbbbbb", "other"))
    return MapLayer(
        "Dominant species",
        datasources.species(),
        "categories",
        classes,
        column="genus",
        shown=False,
        opacity=0.5,
    )


def _land_cover(datasources: Datasources) -> MapLayer:
    classes = []
    for code, cover in enumerate(land_cover.COVERS, 1):
        classes.append(LegendClass(code, style.COVER_COLOURS[cover], cover))
    return MapLayer("Land cover", datasources.land_cover(), "palette", classes, opacity=0.3)
