"""Matching model output with observations: at sites, on a common grid, or along a flight.

Each method returns "pairs": a table with time, lon, lat, `observed` and a column named after each
run, without missing values. A run is sampled only at the times that were observed. A "box" is a
cell of a run's grid, and a "step" is one of its time steps.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fireledger.atmosphere.evaluation.runs import Run
from fireledger.errors import InputError, about
from fireledger.loader.formats import netcdf
from fireledger.reference import daily_cycle, units
from fireledger.support.arrays import groups

_LAYER_M = 500
_MOST_PAIRS = 30_000_000
_THROUGH_A_DAY = np.arange(15, 24 * 60, 30).astype("m8[m]")


def at_sites(runs: Sequence[Run], observations: pd.DataFrame) -> pd.DataFrame:
    """Pair each `site`'s daily or monthly mean with the mean of its grid box at the same times.

    An observation marked `is_daily` is a daily average of samples whose times are unknown. It is
    compared with the model's mean over that day's daylight hours.
    """
    samples = observations.reset_index(drop=True)
    moments = _moments(samples)
    _require_overlap(runs, moments["time"].to_numpy())
    for run in runs:
        modelled = pd.Series(_in_columns(run, moments), moments.index)
        is_whole = modelled.notna().groupby(level=0).all()
        samples[run.name] = modelled.groupby(level=0).mean().where(is_whole)

    samples["time"] = _periods(samples["time"].to_numpy(), runs)
    samples = _complete_pairs([samples.drop(columns="is_daily")], runs)
    pairs = samples.groupby(["time", "site"], as_index=False).mean()
    columns = ["site", "lon", "lat", "observed", "time", *(run.name for run in runs)]
    return pairs[columns].round({"lon": 4, "lat": 4})


def on_a_grid(runs: Sequence[Run], observed: Run) -> pd.DataFrame:
    """Pair daily or monthly means, after averaging every field onto the coarsest grid.

    A box's means include only the time steps in which the observations and every run have a value
    there.
    """
    columns = {"observed": observed} | {run.name: run for run in runs}
    coarsest = max((run.grid for run in columns.values()), key=_square_degrees)
    lon, lat = _centres((coarsest.lon + 180) % 360 - 180, coarsest.lat)
    coarse_box = {}
    for name, run in columns.items():
        coarse_box[name] = coarsest.box_at(*_centres(run.grid.lon, run.grid.lat))

    def pairs_in(steps: dict[str, np.ndarray]) -> pd.DataFrame:
        means = {}
        for name, run in columns.items():
            by_box = pd.Series(run.mean(steps[name])).groupby(coarse_box[name]).mean()
            means[name] = by_box.drop(-1, errors="ignore")  # what lies off the coarsest grid
        return pd.DataFrame(means).dropna()

    parts = []
    pair_count = 0
    for period, matches in _matching_steps(runs, observed).items():
        pairs = pd.concat(map(pairs_in, matches)).groupby(level=0).mean()
        boxes = pairs.index
        parts.append(pairs.assign(time=period, lon=lon[boxes], lat=lat[boxes]))
        pair_count += len(pairs)
        if pair_count > _MOST_PAIRS:
            raise InputError(
                f"there are over {_MOST_PAIRS:,} pairs. "
                "Cut the files to a region, or to monthly means"
            )
    return _complete_pairs(parts, runs)


def along_a_flight(runs: Sequence[Run], flight: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Pair a flight's samples with the runs, in `unit`.

    Each sample is matched with the run's time step and grid box, interpolated in height. The pairs
    are then averaged by flight (`site`), box, hour and 500 m layer (`altitude_m`).
    """
    _require_overlap(runs, flight["time"].to_numpy())
    samples = flight.reset_index(drop=True)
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


def _moments(samples: pd.DataFrame) -> pd.DataFrame:
    """The samples, with each daily average expanded into a row for every sunlit half-hour.

    These rows keep the original's index, so that they can be averaged again.
    """
    daily = samples[samples["is_daily"]]
    times = (daily["time"].to_numpy("M8[D]")[:, None] + _THROUGH_A_DAY).ravel()
    repeated = daily.loc[daily.index.repeat(len(_THROUGH_A_DAY))].assign(time=times)
    lon, lat = repeated[["lon", "lat"]].to_numpy().T
    is_sunlit = daily_cycle.is_daylight(lon, lat, times)
    return pd.concat([samples[~samples["is_daily"]], repeated[is_sunlit]])


def _matching_steps(
    runs: Sequence[Run], observed: Run
) -> dict[np.datetime64, list[dict[str, np.ndarray]]]:
    """Match each observed time step with the runs' steps, grouped by day or month.

    A match maps "observed" and each run's name to the indices of its steps. An observed step that
    any run lacks is left out.
    """
    matches = defaultdict(list)
    for step, period in enumerate(_periods(observed.times, [observed, *runs])):
        steps = {run.name: run.steps_during(observed, step) for run in runs}
        if all(map(len, steps.values())):
            matches[period].append({"observed": np.array([step])} | steps)
    if not matches:
        raise _no_overlap(runs, observed.times)
    return matches


def _periods(times: np.ndarray, runs: Sequence[Run]) -> np.ndarray:
    """The start of each time's day; or of its month, if any run is monthly."""
    by_month = any(run.monthly for run in runs)
    return times.astype("M8[M]" if by_month else "M8[D]").astype("M8[s]")


def _require_overlap(runs: Sequence[Run], observed_times: np.ndarray) -> None:
    in_each_run = [run.step_at(observed_times) >= 0 for run in runs]
    if not np.all(in_each_run, axis=0).any():
        raise _no_overlap(runs, observed_times)


def _no_overlap(runs: Sequence[Run], observed_times: np.ndarray) -> InputError:
    covered = ", and ".join(f"{run.name} covers {_span(run.times)}" for run in runs)
    return InputError(
        f"the periods do not overlap: the observations cover {_span(observed_times)}, "
        f"and {covered}. No observation falls in a step of every run"
    )


def _span(times: np.ndarray) -> str:
    days = times.astype("M8[D]")
    return f"{days.min()} to {days.max()}" if len(days) else "no daylight"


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
    """The area of a grid's median box, in square degrees."""
    return np.median(np.diff(grid.lon_edges)) * np.median(np.diff(grid.lat_edges))


def _centres(lon_axis: np.ndarray, lat_axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitude and the latitude of every box, each of shape (box,)."""
    lon, lat = np.meshgrid(lon_axis, lat_axis)
    return lon.ravel(), lat.ravel()


def _at_points(
    grid: netcdf.Field, values: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    """Sample values of shape (..., box) at points, giving shape (..., point). NaN off the grid."""
    box = grid.box_at(lon, lat)
    return np.where(box >= 0, values[..., box], np.nan)


def _in_columns(run: Run, samples: pd.DataFrame) -> np.ndarray:
    """A run's column value, such as optical depth, at each sample's time and position."""
    lon = samples["lon"].to_numpy()
    lat = samples["lat"].to_numpy()
    modelled = np.full(len(samples), np.nan)
    for step, rows in _by_step(run, samples):
        modelled[rows] = _at_points(run.grid, run.mean([step]), lon[rows], lat[rows])
    return modelled


def _along_track(run: Run, samples: pd.DataFrame) -> np.ndarray:
    """The run's value at each sample's time, position and altitude, in the run's own unit."""
    lon = samples["lon"].to_numpy()
    lat = samples["lat"].to_numpy()
    altitude_m = samples["altitude_m"].to_numpy()
    modelled = np.full(len(samples), np.nan)
    for step, rows in _by_step(run, samples):
        heights_m = run.heights_m(step)
        by_level = run.values(step).reshape(len(heights_m), -1)
        profiles = _at_points(run.grid, by_level, lon[rows], lat[rows])
        modelled[rows] = _at_altitudes(profiles, heights_m, altitude_m[rows])
    return modelled


def _by_step(run: Run, samples: pd.DataFrame) -> list[tuple[int, np.ndarray]]:
    """Each time step of a run that contains samples, with the row indices of those samples."""
    steps = run.step_at(samples["time"].to_numpy())
    return [(step, rows) for step, rows in groups(steps) if step >= 0]


def _at_altitudes(
    profiles: np.ndarray, heights_m: np.ndarray, altitude_m: np.ndarray
) -> np.ndarray:
    """Interpolate profiles of shape (level, point) to each point's altitude.

    Above the highest level or below the lowest, that level's value is used.
    """
    upwards = np.argsort(heights_m)
    level = np.interp(altitude_m, heights_m[upwards], np.arange(len(upwards)))
    level_below = upwards[np.floor(level).astype(int)]
    level_above = upwards[np.ceil(level).astype(int)]
    points = np.arange(len(altitude_m))
    below = profiles[level_below, points]
    above = profiles[level_above, points]
    return below + (level % 1) * (above - below)
