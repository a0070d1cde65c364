"""The burned area of one tile and period, from whichever sources an inventory names."""

from datetime import date, timedelta
from functools import partial

import numpy as np

from fireledger.compute.burned_area import evidence, from_reflectance, small_fires, static_sources
from fireledger.compute.burned_area.from_detections import hotspot, model
from fireledger.compute.land import cover
from fireledger.compute.pipeline.read_fires import FireInputs
from fireledger.geo import grid
from fireledger.settings.inventory import AreaSettings
from fireledger.settings.methods import context_days
from fireledger.support.arrays import between

Period = tuple[int, date, date]  # a tile, with the first and last day to read


def burned_area(
    inputs: FireInputs,
    tile: int,
    first_day: date,
    last_day: date,
    settings: AreaSettings,
    product: str | None = None,
) -> tuple[np.ndarray, list[evidence.ObservedCells]]:
    """Burned cells, sorted, and where the sources looked, for days of one year. `product` narrows the mapped source."""
    with_scenes = "reflectance" in settings.sources and inputs.has_scenes(tile)
    period = _with_context(tile, first_day.year, context_days(settings, with_scenes))
    season = _with_context(tile, first_day.year, context_days(settings, False))
    found = np.empty(0, evidence.SIGHTING)
    looks: list[evidence.ObservedCells] = []
    if "mapped" in settings.sources:
        found, looks = inputs.burn_maps(*period, product)
    if with_scenes:
        found = np.concatenate(
            [found, _scars(inputs, period, _fires(inputs, period, settings), found, settings)]
        )
        looks += inputs.monthly_looks(tile, season[1], period[2])
    found = found.compress(~evidence.overruled(found, looks, settings))
    if settings.detections == "hotspot":
        burned = hotspot.burned_area(_fires(inputs, season, settings), tile)
    else:
        if "detections" in settings.sources:
            found = np.concatenate(
                [found, _from_detections(inputs, tile, first_day.year, found, looks, settings)]
            )
        burned = evidence.count_once(found, settings)
    return burned.compress(between(burned["day"], first_day, last_day)), looks


def _with_context(tile: int, year: int, days: tuple[int, int]) -> Period:
    return tile, date(year, 1, 1) - timedelta(days[0]), date(year, 12, 31) + timedelta(days[1])


def _fires(inputs: FireInputs, period: Period, settings: AreaSettings) -> np.ndarray:
    detections = inputs.detections(*period)
    is_fire = detections["is_fire"]
    return detections.compress(
        is_fire & ~static_sources.persistent(detections) if settings.screen_static else is_fire
    )


def _from_detections(
    inputs: FireInputs,
    tile: int,
    year: int,
    scars: np.ndarray,
    looks: list[evidence.ObservedCells],
    settings: AreaSettings,
) -> np.ndarray:
    period = _with_context(tile, year, context_days(settings, False))
    detections = _fires(inputs, period, settings)
    if settings.small_fires:
        around = set(grid.tiles_in_reach(detections["lon"], detections["lat"])[0].tolist())
        around &= set(grid.neighbour_tiles(tile))
        cell, day = inputs.mapped_burns(
            sorted(around) if "mapped" in settings.sources else [], *period[1:]
        )
        cell, day = np.append(cell, scars["cell"]), np.append(day, scars["day"])
        detections = detections.compress(
            ~small_fires.near_scars(detections, cell, day, settings.same_burn_days)
        )
    if settings.detections == "model":
        terrain = partial(model.terrain, inputs.cover_maps(tile), year)
        footprints, gaps = model.sightings(detections, tile, terrain, model.Model.fitted())
    else:
        if not settings.small_fires:
            detections = detections.compress(
                ~evidence.wholly_overruled(detections, tile, looks, settings)
            )
        footprints, gaps = (
            evidence.footprint_sightings(detections, tile),
            np.empty(0, evidence.SIGHTING),
        )
    # A map that looked is believed about the gaps between small fires, if not about the fires themselves.
    sure, unsure = (
        (footprints, gaps)
        if settings.small_fires
        else (footprints[:0], np.concatenate([footprints, gaps]))
    )
    return np.concatenate([sure, unsure.compress(~evidence.overruled(unsure, looks, settings))])


def _scars(
    inputs: FireInputs,
    period: Period,
    detections: np.ndarray,
    mapped: np.ndarray,
    settings: AreaSettings,
) -> np.ndarray:
    days = np.unique(
        np.unique(detections["day"])[:, None] + np.arange(int(settings.context.limit("days")) + 1)
    )
    passes = [np.empty(0, evidence.SIGHTING)]
    for file_id, day, cells, bands in inputs.dark_cells(
        period[0], days[days <= np.datetime64(period[2])]
    ):
        passes.append(
            from_reflectance.sightings(
                from_reflectance.passing(cells, bands, day, detections, settings), day, file_id
            )
        )
    burns = from_reflectance.new_burns(
        np.concatenate(passes), mapped, partial(inputs.green_looks, *period), settings
    )
    maps, years = inputs.cover_maps(period[0]), burns["day"].astype("M8[Y]").astype(int) + 1970
    burnable = np.zeros(len(burns), bool)
    for year in np.unique(years).tolist():
        labels = cover.classify(maps, year, *grid.centre(burns["cell"][years == year]))
        burnable[years == year] = labels.map(lambda label: label["cover"] != "other", bool)
    return burns.compress(burnable)
