"""The area model of `standard`: each satellite samples the fires, and the samples are averaged.

Each sample makes its own map of burned area, calibrated so that all give the same total. A small
fire is seen only by chance, so each detection stands for some area, most of it unseen. A large fire
is seen by every satellite, so the ground that its detections enclose is counted as burned. No
ground burns twice in a season.

Each VIIRS is one sample. Terra and Aqua together are one sample of double weight, since many files
do not tell them apart. Where a satellite was not working, its sample borrows another's detections.
Those add no area, but record what has already burned, so the ground is not counted again when the
satellite returns.

`scripts/fit_area_model.py` fits the model's parameters.
"""

import numpy as np
import scipy

from fireledger.compute.burned_area import counting, sample_maps, shares, small_fires
from fireledger.compute.burned_area.evidence import (
    BURNED,
    DETECTIONS,
    SIGHTING,
    MappedScars,
    by_cell_and_day,
    order_key,
)
from fireledger.compute.burned_area.sample_maps import Model
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.burned_area.working_satellites import MODIS_BITS, sample_of
from fireledger.geo import grid
from fireledger.support.arrays import joined, records

_NOISE_KM2 = 1e-6  # left by rounding, where a cell was full already


def burned_area(tile_year: TileYear, scars: MappedScars) -> np.ndarray:
    """Sorted BURNED records: the scars, and the mean of the samples' maps of the other fires."""
    mapped = counting.count_once(scars.sightings, tile_year.settings)
    fires = small_fires.unmapped_fires(tile_year, scars)
    if not len(fires):
        return mapped

    sample_bits = sample_of(fires["platform"])
    working = tile_year.working.at(fires["lon"], fires["lat"], fires["day"])
    in_sample = np.bitwise_count(working & sample_bits).clip(1)
    weight = in_sample / (np.bitwise_count(working & ~sample_bits) + in_sample)

    maps = []
    for sample in np.unique(sample_bits):
        is_own = sample_bits == sample
        can_borrow = ~is_own & (working & sample == 0) & (sample_bits == _lender(working))
        chosen = np.flatnonzero(is_own | _in_reach(fires, can_borrow, is_own))
        own_weight = (weight * is_own)[chosen]
        maps.append(
            _weighted_map(tile_year, scars, fires.take(chosen), in_sample[chosen], own_weight)
        )
    return _summed(joined([mapped, _at_most_whole_cells(_summed(joined(maps)), tile_year)]))


def _lender(working: np.ndarray) -> np.ndarray:
    """Return the bits of the sample to borrow from: the first working VIIRS, or else MODIS."""
    viirs = working & ~MODIS_BITS
    first_viirs = viirs & -viirs  # the lowest bit
    return np.where(viirs, first_viirs, np.where(working, MODIS_BITS, 0))


def _in_reach(fires: np.ndarray, among: np.ndarray, of: np.ndarray) -> np.ndarray:
    """Which detections in the mask `among` are close enough to overlap one in the mask `of`."""
    is_near = among.copy()
    if among.any():
        points = grid.unit_vectors(fires["lon"], fires["lat"])
        tree = scipy.spatial.KDTree(points[of])
        distance, _ = tree.query(points[among], distance_upper_bound=grid.chord(grid.REACH_KM))
        is_near[among] = np.isfinite(distance)
    return is_near


def _at_most_whole_cells(burned: np.ndarray, tile_year: TileYear) -> np.ndarray:
    """Cap the area that a cell burns in one season at the area of the cell.

    No single sample exceeds that, but their mean can if the weights change during the season.
    """
    season_days = sample_maps.season_days(tile_year.terrain(burned["cell"]), tile_year.settings)
    share = burned["area_km2"].astype(float) / grid.CELL_KM2
    room = 1 - shares.burned_in_season_before(burned["cell"], burned["day"], share, season_days)
    is_over = share > room + _NOISE_KM2
    burned["area_km2"][is_over] = room[is_over] * grid.CELL_KM2
    return burned.compress(~is_over | (burned["area_km2"] > _NOISE_KM2))


def _weighted_map(
    tile_year: TileYear,
    scars: MappedScars,
    fires: np.ndarray,
    satellite_count: np.ndarray,
    weight: np.ndarray,
) -> np.ndarray:
    """Return one sample's BURNED records, each multiplied by that sample's weight in the mean."""
    model = Model.fitted()
    marks = sample_maps.marks(
        fires, satellite_count, tile_year.tile, tile_year.terrain, model.widest_km
    )
    marks = marks.compress(~_left_to_maps(marks, tile_year, scars))
    area_km2 = sample_maps.area_km2(marks, model, tile_year.settings) * weight[marks["detection"]]
    burned = records(
        BURNED,
        cell=marks["cell"],
        day=marks["day"],
        area_km2=area_km2,
        file_id=fires["file_id"][marks["detection"]],
        source=DETECTIONS,
    )
    return burned.compress(area_km2 > _NOISE_KM2)


def _left_to_maps(marks: np.ndarray, tile_year: TileYear, scars: MappedScars) -> np.ndarray:
    """Whether a burn map overrules each mark, or has already counted its cell that season.

    With `small_fires`, a map that observed the cell overrules filled gaps, but not detections.
    """
    settings = tile_year.settings
    if not scars.observed:
        return np.zeros(len(marks), bool)
    sightings = records(SIGHTING, cell=marks["cell"], day=marks["day"], source=DETECTIONS)
    overruled = counting.overruled(sightings, scars.observed, settings)
    if settings.small_fires:
        overruled &= marks["gap_km"] > 0

    scar_keys = np.sort(order_key(scars.sightings["cell"], scars.sightings["day"]))
    key = order_key(marks["cell"], marks["day"])
    earliest = scar_keys.searchsorted(key - sample_maps.season_days(marks["terrain"], settings))
    latest = scar_keys.searchsorted(key + settings.same_burn_days, side="right")
    return overruled | (latest > earliest)


def _summed(burned: np.ndarray) -> np.ndarray:
    """One record for each cell and day."""
    burned, starts = by_cell_and_day(burned)
    summed = burned.take(starts)
    summed["area_km2"] = np.add.reduceat(burned["area_km2"].astype(float), starts)
    return summed
