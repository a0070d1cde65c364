"""The burned area of one tile and period, from whichever sources an inventory names."""

import importlib
from datetime import date

import numpy as np

from fireledger.compute.burned_area import counting, from_detections, from_reflectance
from fireledger.compute.burned_area.evidence import (
    DETECTION,
    MappedScars,
    ObservedCells,
    no_sightings,
)
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.support.arrays import between


def burned_area(
    tile_year: TileYear, first_day: date, last_day: date, product: str | None = None
) -> tuple[np.ndarray, list[ObservedCells]]:
    """Return sorted BURNED records between two days, and the cells that maps and scenes observed.

    If `product` is given, only the burn maps of that product are used.
    """
    burned, observed = with_context(tile_year, product)
    return burned.compress(between(burned["day"], first_day, last_day)), observed


def with_context(
    tile_year: TileYear, product: str | None = None
) -> tuple[np.ndarray, list[ObservedCells]]:
    """Like `burned_area`, but for the whole year and the margin of days read around it."""
    settings = tile_year.settings
    scars = _mapped_scars(tile_year, product)
    if "detections" in settings.sources:
        method = importlib.import_module(f"{from_detections.__name__}.{settings.detections}")
        burned = method.burned_area(tile_year, scars)
    else:
        burned = counting.count_once(scars.sightings, settings)
    return burned, scars.observed


def _mapped_scars(tile_year: TileYear, product: str | None) -> MappedScars:
    """Return the scars in burn maps and scenes. Where both observed, the preferred source wins."""
    sources = tile_year.settings.sources
    with_scenes = tile_year.has_scenes
    _, last_day = tile_year.period(with_scenes)

    maps = MappedScars(no_sightings(), [])
    if "mapped" in sources:
        maps = tile_year.burn_maps(product)
    sightings = maps.sightings
    if sightings["perimeter"].any():
        fires = tile_year.fires if "detections" in sources else np.empty(0, DETECTION)
        sightings = tile_year.perimeters.dated(sightings, fires)
    observed = maps.observed
    if with_scenes:
        sightings = np.concatenate([sightings, from_reflectance.scars(tile_year, sightings)])
        season_start, _ = tile_year.period()
        observed = observed + tile_year.files.seen_by_month(tile_year.tile, season_start, last_day)

    overruled = counting.overruled(sightings, observed, tile_year.settings)
    return MappedScars(sightings.compress(~overruled), observed)
