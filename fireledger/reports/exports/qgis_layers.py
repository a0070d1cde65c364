"""The layers of a QGIS project, with their styles, legends and times."""

from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from fireledger.geo import grid
from fireledger.reports.exports import qgis_rules
from fireledger.reports.exports.qgis_rules import CELLS_SCALE, Rule, number
from fireledger.reports.figures import style
from fireledger.reports.map_layers import (
    close_ups,
    crowding,
    emissions,
    land_cover,
    project_queries,
    totals,
)
from fireledger.reports.map_layers.datasources import Datasources
from fireledger.reports.queries.selection import Selection

_GENERA_IN_LEGEND = 9
_LIMITS_IN_LEGEND = 5
_NO_UPPER_LIMIT = 1e30
_WITHOUT_SLIDER = (close_ups.NO_DAY, close_ups.NO_DAY)  # the times of a layer that shows only then
FIRES_ID = "fireledger_fires"
GROWTH_ID = "fireledger_growth"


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
    column: str = ""  # whose values the classes divide
    colour: str = ""  # of a layer without classes
    times: tuple[str, str] | tuple[date, date] | None = None  # two columns, or two fixed days
    shown: bool = True
    opacity: float = 1
    rules: list[Rule] = field(default_factory=list)  # that thin it, each for a band of scales
    id: str = ""  # if another layer's rules name it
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
        rules=qgis_rules.detections(crowding.detection_steps(selection)),
    )


def _burn_scars(selection: Selection, datasources: Datasources) -> MapLayer:
    return MapLayer(
        "Burn scars",
        datasources.burn_scars(),
        "outline",
        colour="#3b0a0a",
        times=("first_day", "last_day"),
        rules=qgis_rules.scars(crowding.least_scar_km2(selection)),
        id=FIRES_ID,
        label="fire_id",
    )


def _emissions(selection: Selection, pollutant: str, datasources: Datasources) -> list[MapLayer]:
    """The period's total and its days, at 500 m and coarse; then each year from the newest."""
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
        rules=qgis_rules.daily_boxes(bands, [total.id, total_cells.id], daily_cells.id),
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
    """It takes the place of the coarse total in a close-up."""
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
    """Most cells burn whole, and are alike. A step more keeps them off the darkest colour."""
    high_kg = close_ups.high_kg(selection.conn, table) or 1
    return _classes(high_kg * np.sqrt(10))


def _classes(high: float) -> list[LegendClass]:
    """Ranges, whose limits go 1, 3, 10, 30 and so on, up to about a high value."""
    half_decades = round(2 * np.log10(high)) - np.arange(_LIMITS_IN_LEGEND)[::-1]
    powers, is_half = np.divmod(half_decades, 2)
    limits = np.where(is_half, 3, 1) * 10.0**powers
    labels = [f"under {number(limits[0])}"]
    for lower, upper in pairwise(limits):
        labels.append(f"{number(lower)} to {number(upper)}")
    labels.append(f"over {number(limits[-1])}")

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
