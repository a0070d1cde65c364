"""Tell gas flares and factories from long fires by their season, recurrence, spread and fuel.

A site is a cell together with all detections within `static_radius_km` of it. Time is counted in
half-months. Duration alone proves nothing, since a forest can burn in one place all summer. But
such a fire only smoulders: flames need new fuel, so a bright fire moves.
"""

import numpy as np
import scipy

from fireledger.compute.burned_area.terrain import Lookup
from fireledger.geo import grid
from fireledger.reference import satellites
from fireledger.reference.facts import parameter
from fireledger.support.arrays import groups

# Why a detection is not taken for a fire. The first that applies is given, but BESIDE comes last.
REASONS = (
    "",
    "flagged by NASA",
    "at a site that NASA flags",
    "active for longer than a fire lasts",
    "active year after year",
    "active in winter",
    "stays where there is no fuel",
    "beside a static source",
    "flames without moving",
)
FIRE, FLAGGED, FLAGGED_SITE, TOO_LONG, RECURS, IN_WINTER, NO_FUEL, BESIDE, FLARES = range(9)
_HALF_MONTHS = 24
_MOST_DAYS = 366
_NORTHERN_WINTER = np.isin(np.arange(_HALF_MONTHS) // 2 + 1, [12, 1, 2])


def reasons(detections: np.ndarray, can_smoulder: Lookup) -> np.ndarray:
    """Return each detection's index in REASONS: why it is not a fire, or FIRE if it is one."""
    reason = np.zeros(len(detections), np.int16)
    if len(detections):
        cell = grid.cell_at(detections["lon"], detections["lat"])
        cells, site = np.unique(cell, return_inverse=True)
        reason = _judge_sites(cells, site, detections, can_smoulder)[site]
    reason[detections["near_flagged"]] = FLAGGED_SITE
    reason[~detections["is_fire"]] = FLAGGED
    return reason


def _judge_sites(
    cells: np.ndarray, site: np.ndarray, detections: np.ndarray, can_smoulder: Lookup
) -> np.ndarray:
    """A reason for each of `cells`. `site` is the index in them of each detection."""
    tree = scipy.spatial.KDTree(grid.centre_vectors(cells))
    suspects, active_days = _active_days(tree, site, detections["day"])
    stays_put = _lingers(active_days)  # the slow test below matters only for these
    stays_put[stays_put] = _stays_put(tree, suspects[stays_put], np.bincount(site))
    _, lat = grid.centre(cells[suspects])

    reason = np.zeros(len(cells), np.int16)
    reason[suspects] = _judge(active_days, stays_put, can_smoulder(cells[suspects]), lat)

    is_flare = _flares(tree, suspects, site, detections)
    reason[suspects[is_flare & (reason[suspects] == FIRE)]] = FLARES

    # An industrial plant is wider than a site, and its edge is detected only now and then.
    static = np.flatnonzero(reason)
    is_beside = _within(tree, static, parameter("static_rim_km")).sum(axis=0) > 0
    reason[is_beside & (reason == FIRE)] = BESIDE
    return reason


def _judge(
    active_days: np.ndarray, stays_put: np.ndarray, smoulders: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    """A reason for each site. `active_days` has shape (sites, years, half-months)."""
    days = active_days.sum(axis=2)
    half_months = (active_days > 0).sum(axis=2)
    is_busy = days >= parameter("static_days_in_a_year")

    in_deep_fuel = parameter("static_half_months_in_deep_fuel")
    longest_fire = np.where(smoulders, in_deep_fuel, parameter("static_half_months"))
    too_long = (is_busy & (half_months >= longest_fire[:, None])).any(axis=1)

    is_lasting = half_months >= parameter("static_half_months_each_year")
    recurs = (is_busy & is_lasting).sum(axis=1) >= 2

    # These two need only a month of data.
    winter = np.where(lat[:, None] > 0, _NORTHERN_WINTER, np.roll(_NORTHERN_WINTER, 12))
    has_winters = np.abs(lat) > parameter("static_winter_latitude")
    in_winter = has_winters & stays_put & _lingers(active_days * winter[:, None, :])
    no_fuel = ~smoulders & stays_put & _lingers(active_days)

    return np.select([too_long, recurs, in_winter, no_fuel], [TOO_LONG, RECURS, IN_WINTER, NO_FUEL])


def _lingers(active_days: np.ndarray) -> np.ndarray:
    """Whether each site was often active in some month-long stretch, and in both its halves."""
    sites, years, _ = active_days.shape
    in_turn = active_days.reshape(sites, years * _HALF_MONTHS)
    first_half = in_turn[:, :-1]
    second_half = in_turn[:, 1:]
    is_often = first_half + second_half >= parameter("static_days_in_a_month")
    return (is_often & (first_half > 1) & (second_half > 1)).any(axis=1)


def _active_days(
    tree: "scipy.spatial.KDTree", site: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sites that were active on enough days to judge, and on how many in each half-month."""
    days, day_index = np.unique(day, return_inverse=True)
    in_cell = _ones(site, day_index, (tree.n, len(days)))
    at_site = _within(tree, np.arange(tree.n), parameter("static_radius_km")) @ in_cell > 0
    suspects = np.flatnonzero(at_site.sum(axis=1) >= parameter("static_days_in_a_month"))

    months = (days.astype("M8[M]") - days[0].astype("M8[Y]")).astype(int)
    days_into_month = (days - days.astype("M8[M]")).astype(int)
    half_month = 2 * months + (days_into_month >= 15)
    years = months[-1] // 12 + 1
    calendar = _ones(np.arange(len(days)), half_month, (len(days), years * _HALF_MONTHS))
    counts = (at_site[suspects] @ calendar).astype(np.int8).toarray()
    return suspects, counts.reshape(len(suspects), years, _HALF_MONTHS)


def _stays_put(tree: "scipy.spatial.KDTree", sites: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Whether nearly all that was detected around each site lies close to it. A fire spreads."""
    spread_km = parameter("static_spread_km")
    close = _within(tree, sites, spread_km) @ count
    around = _within(tree, sites, 2 * spread_km) @ count
    return close >= parameter("static_close_share") * around


def _flares(
    tree: "scipy.spatial.KDTree", sites: np.ndarray, site: np.ndarray, detections: np.ndarray
) -> np.ndarray:
    """Whether each of `sites` was, in some year, a bright point that did not move."""
    at_site = _within(tree, sites, parameter("static_radius_km"))
    close = _within(tree, sites, parameter("static_spread_km"))
    year = detections["day"].astype("M8[Y]")
    is_flare = np.zeros(len(sites), bool)
    for _, rows in groups(year.astype(int)):
        day_of_year = (detections["day"][rows] - year[rows]).astype(int)
        where = (site[rows], day_of_year)
        seen = _ones(*where, (tree.n, _MOST_DAYS))
        count = seen.sum(axis=1)

        is_point = at_site @ count > parameter("static_point_share") * (close @ count)
        points = np.flatnonzero(is_point)
        is_still = _is_still(tree, close[points], seen)
        fixed = points[is_still & _is_steady(close[points] @ seen)]

        power_mw = scipy.sparse.csr_array((_least_mw(detections[rows]), where), seen.shape)
        is_bright = at_site[fixed] @ power_mw >= parameter("static_bright_mw")
        is_often_bright = is_bright.sum(axis=1) >= parameter("static_bright_days")
        is_flare[fixed] |= is_often_bright & _stand_apart(tree, sites[fixed], count)
    return is_flare


def _is_still(
    tree: "scipy.spatial.KDTree", close: "scipy.sparse.csr_array", seen: "scipy.sparse.csr_array"
) -> np.ndarray:
    """Whether each site's detections have the same centre in both halves of its active days.

    `close` has shape (sites, cells). `seen` counts detections, and has shape (cells, days).
    """
    count = (close @ seen).toarray()
    days_so_far = (count > 0).cumsum(axis=1)
    is_early = 2 * days_so_far <= days_so_far[:, -1:]
    vector_sums = np.array([(close.multiply(axis) @ seen).toarray() for axis in tree.data.T])
    with np.errstate(invalid="ignore"):  # a site with one day has no halves
        early = (vector_sums * is_early).sum(axis=2) / (count * is_early).sum(axis=1)
    late = (vector_sums * ~is_early).sum(axis=2) / (count * ~is_early).sum(axis=1)
    return np.linalg.norm(late - early, axis=0) <= grid.chord(parameter("static_drift_km"))


def _is_steady(count: "scipy.sparse.csr_array") -> np.ndarray:
    """Whether the middle half of each site's detections took many days.

    A fire's come in a burst.
    """
    so_far = count.toarray().cumsum(axis=1)
    share = so_far / so_far[:, -1:]
    return ((share >= 0.25) & (share < 0.75)).sum(axis=1) >= parameter("static_steady_days")


def _least_mw(detections: np.ndarray) -> np.ndarray:
    """Return each detection's radiative power, or its sensor's detection limit if it has none."""
    is_viirs = satellites.is_viirs(detections["platform"])
    least_mw = np.where(is_viirs, parameter("faintest_viirs_mw"), parameter("faintest_modis_mw"))
    return np.where(detections["power_mw"] > 0, detections["power_mw"], least_mw)


def _stand_apart(tree: "scipy.spatial.KDTree", points: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Whether nearly all detections around each fixed point belong to some fixed point.

    An oil field has several flares and nothing between them. The hot spots of a large fire have
    more fire between them.
    """
    spread_km = parameter("static_spread_km")
    is_at_a_point = _within(tree, points, spread_km).sum(axis=0) > 0
    around = _within(tree, points, 2 * spread_km)
    return around @ (count * is_at_a_point) >= parameter("static_close_share") * (around @ count)


def _within(
    tree: "scipy.spatial.KDTree", sites: np.ndarray, radius_km: float
) -> "scipy.sparse.csr_array":
    """Return a row for each of `sites`, with 1 for every cell of the tree within the radius."""
    own_tree = scipy.spatial.KDTree(tree.data[sites])
    pairs = own_tree.sparse_distance_matrix(tree, grid.chord(radius_km), output_type="ndarray")
    return _ones(pairs["i"], pairs["j"], (len(sites), tree.n))


def _ones(row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> "scipy.sparse.csr_array":
    return scipy.sparse.csr_array((np.ones(len(row), np.int32), (row, column)), shape=shape)
