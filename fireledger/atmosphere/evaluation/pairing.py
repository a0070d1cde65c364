"""Model runs beside observations: at sites, on a common grid, or along a flight.

Each way gives pairs: a table with time, lon, lat, `observed`, and a column named after each run.
It has no missing values. A box is a cell of a run's grid.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fireledger.atmosphere.evaluation.runs import Run
from fireledger.errors import InputError, about
from fireledger.loader.formats import netcdf
from fireledger.reference import units
from fireledger.support.arrays import groups

_LAYER_M = 500
_MOST_PAIRS = 30_000_000


def at_sites(runs: Sequence[Run], observations: pd.DataFrame) -> pd.DataFrame:
    """Pairs of each `site`'s mean over a day or a month, and that of the box in which it lies."""
    times = observations["time"].to_numpy()
    periods = _common_periods(runs, times, monthly=False)
    observed_in = times.astype(periods.dtype)
    parts = []
    for period in periods:
        by_site = observations[observed_in == period].groupby("site", as_index=False)
        pairs = by_site[["lon", "lat", "observed"]].mean()
        lon = pairs["lon"].to_numpy()
        lat = pairs["lat"].to_numpy()
        pairs = pairs.assign(time=period.astype("M8[s]"), lon=lon.round(4), lat=lat.round(4))
        for run in runs:
            pairs[run.name] = _at_points(run.grid, run.mean(period), lon, lat)
        parts.append(pairs)
    return _complete_pairs(parts, runs)


def on_a_grid(runs: Sequence[Run], observed: Run) -> pd.DataFrame:
    """Pairs of means over a day or a month, in the boxes of the coarsest of the grids."""
    columns = {"observed": observed} | {run.name: run for run in runs}
    coarsest = max((run.grid for run in columns.values()), key=_square_degrees)
    lon, lat = _centres((coarsest.lon + 180) % 360 - 180, coarsest.lat)
    coarse_box = {}
    for name, run in columns.items():
        coarse_box[name] = coarsest.box_at(*_centres(run.grid.lon, run.grid.lat))

    parts = []
    pair_count = 0
    for period in _common_periods(runs, observed.times, observed.monthly):
        means = {}
        for name, run in columns.items():
            by_box = pd.Series(run.mean(period)).groupby(coarse_box[name]).mean()
            means[name] = by_box.drop(-1, errors="ignore")  # what lies off the coarsest grid
        pairs = pd.DataFrame(means).dropna()
        boxes = pairs.index
        parts.append(pairs.assign(time=period.astype("M8[s]"), lon=lon[boxes], lat=lat[boxes]))
        pair_count += len(pairs)
        if pair_count > _MOST_PAIRS:
            raise InputError(
                f"there are over {_MOST_PAIRS:,} pairs. "
                "Cut the files to a region, or to monthly means"
            )
    return _complete_pairs(parts, runs)


def along_a_flight(runs: Sequence[Run], flight: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Pairs in `unit`, as means by `site` (the flight), box, hour and 500 m layer (`altitude_m`).

    Each sample is first paired with a run's nearest step, interpolated in height.
    """
    times = flight["time"].to_numpy()
    periods = _common_periods(runs, times, monthly=False)
    in_periods = np.isin(times.astype(periods.dtype), periods)
    samples = flight[in_periods].reset_index(drop=True)
    for run in runs:
        with about(run.name):
            modelled = _along_track(run, samples)
            samples[run.name] = modelled * units.factor(run.unit, unit, run.grid.name)

    layer = samples["altitude_m"] // _LAYER_M
    samples["altitude_m"] = (layer + 0.5) * _LAYER_M
    samples["time"] = samples["time"].dt.floor("h")
    samples["box"] = runs[0].grid.box_at(samples["lon"].to_numpy(), samples["lat"].to_numpy())
    pairs = _complete_pairs([samples], runs)
    means = pairs.groupby(["site", "altitude_m", "time", "box"], as_index=False).mean()
    return means.drop(columns="box")


def _common_periods(runs: Sequence[Run], observed_times: np.ndarray, monthly: bool) -> np.ndarray:
    """The days that all have; or the months, if the observations or any run are monthly."""
    by_month = monthly or any(run.monthly for run in runs)
    dtype = "M8[M]" if by_month else "M8[D]"
    periods = np.unique(observed_times.astype(dtype))
    for run in runs:
        periods = np.intersect1d(periods, run.times.astype(dtype))
        if len(periods) == 0:
            raise InputError(
                f"the periods do not overlap: the observations cover {_span(observed_times)}, "
                f"and {run.name} covers {_span(run.times)}"
            )
    return periods


def _span(times: np.ndarray) -> str:
    days = times.astype("M8[D]")
    return f"{days.min()} to {days.max()}"


def _complete_pairs(parts: list[pd.DataFrame], runs: Sequence[Run]) -> pd.DataFrame:
    """The rows in which the observation and every run have a value."""
    names = [run.name for run in runs]
    pairs = pd.concat(parts, ignore_index=True).dropna(subset=["observed", *names])
    if pairs.empty:
        raise InputError(
            "the places do not overlap: no observation falls where every run has a value"
        )
    return pairs.reset_index(drop=True)


def _square_degrees(grid: netcdf.Field) -> float:
    """The size of a grid's usual box."""
    return np.median(np.diff(grid.lon_edges)) * np.median(np.diff(grid.lat_edges))


def _centres(lon_axis: np.ndarray, lat_axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitude and the latitude of every box, each of shape (box,)."""
    lon, lat = np.meshgrid(lon_axis, lat_axis)
    return lon.ravel(), lat.ravel()


def _at_points(
    grid: netcdf.Field, values: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    """From values of shape (..., box) to (..., point). NaN off the grid."""
    box = grid.box_at(lon, lat)
    return np.where(box >= 0, values[..., box], np.nan)


def _along_track(run: Run, samples: pd.DataFrame) -> np.ndarray:
    """The run's value at each sample's time, place and altitude, in the run's own unit."""
    lon = samples["lon"].to_numpy()
    lat = samples["lat"].to_numpy()
    altitude_m = samples["altitude_m"].to_numpy()
    modelled = np.empty(len(samples))
    for step, rows in groups(_nearest_steps(run.times, samples["time"])):
        heights_m = run.heights_m(step)
        by_level = run.values(step).reshape(len(heights_m), -1)
        profiles = _at_points(run.grid, by_level, lon[rows], lat[rows])
        modelled[rows] = _at_altitudes(profiles, heights_m, altitude_m[rows])
    return modelled


def _nearest_steps(step_times: np.ndarray, times: pd.Series) -> np.ndarray:
    """The index of the step nearest to each time. Whole minutes keep the comparison small."""
    minutes, minute_of_time = np.unique(times.to_numpy("M8[m]"), return_inverse=True)
    step_of_minute = np.abs(minutes[:, None] - step_times).argmin(axis=1)
    return step_of_minute[minute_of_time]


def _at_altitudes(
    profiles: np.ndarray, heights_m: np.ndarray, altitude_m: np.ndarray
) -> np.ndarray:
    """Profiles of shape (level, point), each interpolated to its altitude; constant beyond."""
    upwards = np.argsort(heights_m)
    level = np.interp(altitude_m, heights_m[upwards], np.arange(len(upwards)))
    level_below = upwards[np.floor(level).astype(int)]
    level_above = upwards[np.ceil(level).astype(int)]
    points = np.arange(len(altitude_m))
    below = profiles[level_below, points]
    above = profiles[level_above, points]
    return below + (level % 1) * (above - below)
