"""Add the fires that only detections saw to the mapped scars, without counting any twice."""

import numpy as np
import scipy

from fireledger.compute.burned_area import counting, pixels
from fireledger.compute.burned_area.evidence import MappedScars
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, groups, joined
from fireledger.support.dates import ONE_DAY


def unmapped_fires(tile_year: TileYear, scars: MappedScars) -> np.ndarray:
    """Return the DETECTION records that may add burned area.

    Detections inside perimeters are left out. With `small_fires`, so are those on mapped scars.
    """
    period = tile_year.period()
    fires = tile_year.fires_in_play
    if "mapped" in tile_year.settings.sources:
        fires = fires.compress(~tile_year.perimeters.holds(fires))
    if not tile_year.settings.small_fires:
        return fires

    cell = scars.sightings["cell"]
    day = scars.sightings["day"]
    if "mapped" in tile_year.settings.sources:  # scars on the next tile count too
        their_cell, their_day = tile_year.files.burns_beside(tile_year.tile, *period)
        cell = np.append(their_cell, cell)
        day = np.append(their_day, day)
    return fires.compress(~near_scars(fires, cell, day, tile_year.settings.same_burn_days))


def with_scars(scars: MappedScars, sightings: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """Return BURNED records from scars and from the sightings of detections.

    Unless `small_fires` is set, a preferred source overrules detections wherever it observed.
    """
    if not settings.small_fires:
        sightings = sightings.compress(~counting.overruled(sightings, scars.observed, settings))
    return counting.count_once(joined([scars.sightings, sightings]), settings)


def near_scars(
    detections: np.ndarray, cell: np.ndarray, day: np.ndarray, within_days: int
) -> np.ndarray:
    """Whether a cell in or beside each detection's pixel burned within `within_days` of it."""
    half_diagonal_km = np.hypot(*pixels.sizes_km(detections)) / 2
    reach_km = np.maximum(parameter("small_fire_clearance_km"), half_diagonal_km)
    near = np.zeros(len(detections), bool)
    for _, burns in groups(day.astype("M8[M]").view(np.int64)):  # a month of burns at a time
        burn_day = day[burns]
        margin = within_days * ONE_DAY
        in_time = between(detections["day"], burn_day.min() - margin, burn_day.max() + margin)
        todo = np.flatnonzero(in_time & ~near)
        if len(todo):
            distance_km, nearest = _nearest(detections.take(todo), cell[burns], reach_km.max())
            apart_days = np.abs((burn_day[nearest] - detections["day"][todo]).view(np.int64))
            near[todo] = (distance_km <= reach_km[todo]) & (apart_days <= within_days)
    return near


def _nearest(
    detections: np.ndarray, cell: np.ndarray, reach_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """The distance to the nearest cell, which is infinite beyond the reach, and its index."""
    centres = grid.centre_vectors(cell)
    tree = scipy.spatial.KDTree(centres, balanced_tree=False, compact_nodes=False)
    points = grid.unit_vectors(detections["lon"], detections["lat"])
    distance, nearest = tree.query(points, distance_upper_bound=grid.chord(reach_km))
    return distance * grid.RADIUS_M / 1000, nearest.clip(max=len(cell) - 1)
