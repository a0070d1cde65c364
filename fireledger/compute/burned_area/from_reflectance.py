"""Dated burns from dark cells, by the tests and filter of Hao et al. 2016, section 2.2."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import scipy

from fireledger.compute.burned_area.evidence import (
    DAY_BITS,
    REFLECTANCE,
    SIGHTING,
    ObservedCells,
    no_sightings,
    order_key,
)
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.land import cover
from fireledger.geo import grid
from fireledger.reference import spectral
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, distinct, groups, records
from fireledger.support.dates import ONE_DAY

MEMORY_DAYS = int(parameter("scar_memory_days"))


def scars(tile_year: TileYear, mapped: np.ndarray) -> np.ndarray:
    """Return SIGHTING records of new scars in a tile's scenes. `mapped` has those of burn maps."""
    first_day, last_day = tile_year.period(with_scenes=True)
    fires = tile_year.fires_in((first_day, last_day))
    # Only a scene taken soon after some detection can pass the filter.
    delays = np.arange(int(tile_year.settings.context.limit("days")) + 1)
    days = np.unique(np.unique(fires["day"])[:, None] + delays * ONE_DAY)
    days = days[days <= np.datetime64(last_day)]

    passes = [no_sightings()]
    for file_id, day, cells, bands in tile_year.files.dark_cells(tile_year.tile, days):
        passes.append(
            sightings(passing(cells, bands, day, fires, tile_year.settings), day, file_id)
        )
    seen_green = partial(tile_year.files.seen_green, tile_year.tile, first_day, last_day)
    burns = new_burns(np.concatenate(passes), mapped, seen_green, tile_year.settings)
    return burns.compress(_is_vegetated(tile_year, burns))


def passing(
    cells: np.ndarray,
    bands: np.ndarray,
    day: np.datetime64,
    detections: np.ndarray,
    settings: AreaSettings,
) -> np.ndarray:
    """The cells of a scene that pass the five tests and lie near a recent detection.

    `bands` holds the stored reflectance at 0.86, 1.24, 1.64 and 2.13 µm, in shape (4, cells).
    """
    reflectance = bands / spectral.STORED_PER_UNIT
    cells = cells[settings.spectral.passed_by(*reflectance)]

    earliest = day - int(settings.context.limit("days")) * ONE_DAY
    recent = detections.compress(between(detections["day"], earliest, day))
    if not len(recent):
        return cells[:0]
    fires = scipy.spatial.KDTree(grid.unit_vectors(recent["lon"], recent["lat"]))
    reach = grid.chord(settings.context.limit("radius_km"))
    distance, _ = fires.query(grid.unit_vectors(*grid.centre(cells)), distance_upper_bound=reach)
    return cells[np.isfinite(distance)]


def sightings(cells: np.ndarray, day: np.datetime64, file_id: int) -> np.ndarray:
    """SIGHTING records that take these cells to have burned whole."""
    return records(
        SIGHTING,
        cell=cells,
        day=day,
        parts=grid.WHOLE_CELL,
        weight=1,
        file_id=file_id,
        source=REFLECTANCE,
    )


def new_burns(
    passes: np.ndarray,
    mapped: np.ndarray,
    seen_green: Callable[[], Iterable[ObservedCells]],
    settings: AreaSettings,
) -> np.ndarray:
    """Return the cells that passed the tests and are not an old scar seen again.

    A scar can burn again only after it has been seen green, at least one fire season after it last
    passed the tests. Snow and cloud do not count as green.
    """
    _, firsts = np.unique(order_key(passes["cell"], passes["day"]), return_index=True)
    passes = passes.take(firsts)
    last_passed = _last_day_among(passes, passes, margin_days=0)
    last_mapped = _last_day_among(passes, mapped, settings.same_burn_days)
    last_dark = np.maximum(last_passed, last_mapped)
    gap_days = (passes["day"] - last_dark).view(np.int64)
    is_new = gap_days > MEMORY_DAYS

    in_doubt = np.flatnonzero(~is_new & (gap_days > settings.reburn_days))
    if len(in_doubt):
        doubtful = passes.take(in_doubt)
        regrown_from = last_dark[in_doubt] + settings.reburn_days * ONE_DAY
        for green in seen_green():
            is_between = (green.first_day >= regrown_from) & (green.first_day < doubtful["day"])
            is_new[in_doubt] |= is_between & green.saw(doubtful["cell"])
    return passes.compress(is_new)


def _last_day_among(passes: np.ndarray, others: np.ndarray, margin_days: int) -> np.ndarray:
    """Return the last day on which `others` had each cell, over `margin_days` before its pass.

    A cell that `others` never had gets a day long ago.
    """
    known_keys = np.append(-1, distinct(order_key(others["cell"], others["day"])))
    latest_key = order_key(passes["cell"], passes["day"] - margin_days * ONE_DAY)
    key_before = known_keys[known_keys.searchsorted(latest_key) - 1]
    cell_before, day_before = np.divmod(key_before, 2**DAY_BITS)
    long_ago = -MEMORY_DAYS - 1
    return np.where(cell_before == passes["cell"], day_before, long_ago).view("M8[D]")


def _is_vegetated(tile_year: TileYear, burns: np.ndarray) -> np.ndarray:
    """Whether each cell is vegetated. Water, towns and bare ground can be as dark as a scar."""
    maps = tile_year.files.cover_maps(tile_year.tile)
    is_vegetated = np.zeros(len(burns), bool)
    for year, rows in groups(burns["day"].astype("M8[Y]").astype(int) + 1970):
        labels = cover.classify(maps, year, *grid.centre(burns["cell"][rows]))
        is_vegetated[rows] = labels.map(lambda label: label["cover"] != "other", bool)
    return is_vegetated
