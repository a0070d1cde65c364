"""The peak radiative power and the radiative energy of each scar, from its detections.

A satellite's overpasses sample the day, so a detection's power is assumed to last until the next
overpass. Each working satellite gives one estimate of the energy, and a fire gets their mean. There
is no correction for cloud, for fire too faint to detect, or for the daily cycle.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import scipy

from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.scars.grouping import Scars
from fireledger.geo import grid
from fireledger.reference import facts, satellites
from fireledger.support.arrays import between, records

# The power that one satellite saw in a scar at one time.
LOOK = np.dtype([("scar", "i4"), ("platform", "i2"), ("time", "M8[us]"), ("power_mw", "f8")])
_SECONDS_A_DAY = 86_400
_SECONDS_AN_HOUR = 3_600


@dataclass(frozen=True)
class Radiation:
    """What the scars of one unit radiated. A value is NaN if their detections give no power."""

    peak_mw: np.ndarray  # shape (scars,)
    energy_mj: np.ndarray
    overpasses: np.ndarray  # a LOOK record for each scar and overpass
    looks: np.ndarray  # the overpasses and single detections; the peak is their maximum


def of_scars(
    tile_year: TileYear, first_day: date, last_day: date, burned: np.ndarray, scars: Scars
) -> Radiation:
    """The radiation of the scars among the BURNED records of some days."""
    peak_mw = np.full(len(scars), np.nan)
    energy_mj = peak_mw.copy()
    no_power = Radiation(peak_mw, energy_mj, np.empty(0, LOOK), np.empty(0, LOOK))
    if "detections" not in tile_year.settings.sources:
        return no_power
    fires = _own_fires_with_power(tile_year, first_day, last_day)
    if not len(fires):
        return no_power

    is_near, burn = nearest_burns(fires, burned)
    fires = fires.compress(is_near)
    scar = scars.of_cell[burn[is_near]]

    is_timed = fires["is_timed"]
    pixels = _looks(fires.compress(is_timed), scar[is_timed])
    passes = overpasses(pixels)
    # The correction for overlap is right on average, but a fire's peak cannot be less than the
    # power of one of its pixels.
    pixels["power_mw"] = fires["power_mw"][is_timed]
    looks = np.concatenate([passes, pixels])
    np.fmax.at(peak_mw, looks["scar"], looks["power_mw"])

    if tile_year.settings.detections == "model":  # no other method reads the tiles around
        working = tile_year.working_with_power.at(fires["lon"], fires["lat"], fires["day"])
        satellite_count = np.bitwise_count(working).clip(1)
        energy_mj[scar] = 0
        np.add.at(energy_mj, scar, _energy_mj(fires) / satellite_count)
    return Radiation(peak_mw, energy_mj, passes, looks)


def overpasses(looks: np.ndarray) -> np.ndarray:
    """LOOK records summed to one for each scar, satellite and overpass, at its first time."""
    order = np.lexsort((looks["power_mw"], looks["time"], looks["platform"], looks["scar"]))
    looks = looks.take(order)
    gap_minutes = np.diff(looks["time"]) / np.timedelta64(1, "m")
    is_first = np.ones(len(looks), bool)
    is_first[1:] = gap_minutes > _number("overpass_gap_minutes")
    is_first[1:] |= (np.diff(looks["scar"]) != 0) | (np.diff(looks["platform"]) != 0)
    summed = looks.compress(is_first)
    summed["power_mw"] = np.add.reduceat(looks["power_mw"], np.flatnonzero(is_first))
    return summed


def _own_fires_with_power(tile_year: TileYear, first_day: date, last_day: date) -> np.ndarray:
    """Return the detections with a power on this tile and in these days, so none counts twice."""
    fires = tile_year.fires
    fires = fires.compress(np.isfinite(fires["power_mw"]))
    in_tile = grid.tile_of(grid.cell_at(fires["lon"], fires["lat"])) == tile_year.tile
    fires = fires.compress(in_tile & between(fires["day"], first_day, last_day))
    # The last digits of a sum depend on its order, which must not be that of loading.
    keys = ("platform", "hour", "power_mw", "track_km", "lat", "day")
    return fires.take(np.lexsort([fires[key] for key in keys]))


def nearest_burns(fires: np.ndarray, burned: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each detection has a burn in reach, and the index of the nearest in place and day."""
    burns = _in_reaches(grid.centre_vectors(burned["cell"]), burned["day"])
    tree = scipy.spatial.KDTree(burns, balanced_tree=False, compact_nodes=False)
    points = _in_reaches(grid.unit_vectors(fires["lon"], fires["lat"]), fires["day"])
    distance, nearest = tree.query(points, distance_upper_bound=1)
    return np.isfinite(distance), nearest


def _in_reaches(vectors: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Points in space and time, shape (points, 4), scaled so that the reach in either is 1."""
    space = vectors / grid.chord(_number("reach_km"))
    time = day.view(np.int64) / _number("reach_days")
    return np.column_stack([space, time])


def _looks(fires: np.ndarray, scar: np.ndarray) -> np.ndarray:
    seconds = np.rint(fires["hour"] * _SECONDS_AN_HOUR).astype("m8[s]")
    return records(
        LOOK,
        scar=scar,
        platform=fires["platform"],
        time=fires["day"] + seconds,
        power_mw=_power_mw(fires),
    )


def _power_mw(fires: np.ndarray) -> np.ndarray:
    """Return each detection's power, divided among the overlapping scans that see its ground.

    MODIS's rows lie 1 km apart on average, however long its pixels grow towards the swath's edge.
    VIIRS deletes most of its overlap on board.
    """
    scans = fires["track_km"].astype(float) / facts.parameter("modis_pixel_km")
    scans[np.isnan(scans)] = _number("modis_usual_overlap")
    scans[satellites.is_viirs(fires["platform"])] = 1
    return fires["power_mw"] / scans.clip(1)


def _energy_mj(fires: np.ndarray) -> np.ndarray:
    """The energy that each detection would stand for if its satellite were the only one."""
    by_modis = _looks_a_day("modis", fires["lat"])
    by_viirs = _looks_a_day("viirs", fires["lat"])
    looks_a_day = np.where(satellites.is_viirs(fires["platform"]), by_viirs, by_modis)
    return _power_mw(fires) * _SECONDS_A_DAY / looks_a_day


def _looks_a_day(sensor: str, lat: np.ndarray) -> np.ndarray:
    """How often one satellite has a place in view, by day and night together."""
    parallel_km = 2 * np.pi * grid.RADIUS_M / 1000 * np.cos(np.radians(lat))
    swept_km = 2 * _number(f"{sensor}_swath_km")  # an orbit crosses the parallel twice
    share_in_view = np.minimum(swept_km / parallel_km, 1)
    return _number(f"{sensor}_orbits_a_day") * share_in_view


def _number(name: str) -> float:
    return facts.number("radiative_power", name)
