"""The burned area of one tile and period, from whichever sources an inventory names."""

from datetime import date, timedelta
from functools import partial

import numpy as np

from fireledger import grid
from fireledger.arrays import between
from fireledger.compute import area, cover, scar_filter
from fireledger.compute.inputs import Inputs
from fireledger.inventory import Area


def context_days(settings: Area, with_scenes: bool) -> tuple[int, int]:
    """How long before and after a period an input can still change its burned area."""
    before = max(settings.reburn_days, settings.same_burn_days)
    if with_scenes:  # a scene speaks for its whole month
        return before + scar_filter.MEMORY_DAYS + int(settings.context.limit("days")), settings.same_burn_days + 31
    return before, settings.same_burn_days


def burned_area(
    inputs: Inputs, tile: int, first_day: date, last_day: date, settings: Area, product: str | None = None
) -> tuple[np.ndarray, list[area.Look]]:
    """Burned cells, sorted, and where the sources looked. `product` narrows the mapped source to one."""
    with_scenes = "reflectance" in settings.sources and inputs.has_scenes(tile)
    before, after = context_days(settings, with_scenes)
    period = tile, first_day - timedelta(before), last_day + timedelta(after)
    detections = (
        inputs.detections(*period) if with_scenes or "detections" in settings.sources else np.empty(0, area.DETECTION)
    )
    mapped, looks = (
        inputs.burn_maps(*period, product) if "mapped" in settings.sources else (np.empty(0, area.SIGHTING), [])
    )
    found = [mapped]
    if with_scenes:
        found.append(_scars(inputs, period, detections, mapped, settings))
        looks += inputs.monthly_looks(tile, first_day - timedelta(context_days(settings, False)[0]), period[2])
    if "detections" in settings.sources:
        recent = detections["day"] >= np.datetime64(first_day) - context_days(settings, False)[0]
        found.append(area.footprint_sightings(detections.compress(recent), tile))
    sightings = np.concatenate(found)
    burned = area.count_once(sightings.compress(~area.overruled(sightings, looks, settings)), settings)
    return burned.compress(between(burned["day"], first_day, last_day)), looks


def _scars(
    inputs: Inputs, period: tuple[int, date, date], detections: np.ndarray, mapped: np.ndarray, settings: Area
) -> np.ndarray:
    days = np.unique(np.unique(detections["day"])[:, None] + np.arange(int(settings.context.limit("days")) + 1))
    passes = [np.empty(0, area.SIGHTING)]
    for file_id, day, cells, bands in inputs.dark_cells(period[0], days[days <= np.datetime64(period[2])]):
        passes.append(scar_filter.sightings(scar_filter.passing(cells, bands, day, detections, settings), day, file_id))
    burns = scar_filter.new_burns(np.concatenate(passes), mapped, partial(inputs.green_looks, *period), settings)
    maps, years = inputs.cover_maps(period[0]), burns["day"].astype("M8[Y]").astype(int) + 1970
    burnable = np.zeros(len(burns), bool)
    for year in np.unique(years).tolist():
        labels = cover.classify(maps, year, *grid.centre(burns["cell"][years == year]))
        burnable[years == year] = labels.map(lambda label: label["cover"] != "other", bool)
    return burns.compress(burnable)
