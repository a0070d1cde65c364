"""Model runs beside observations: at sites, on a common grid, or along a flight."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fireledger.errors import InputError, about
from fireledger.loader.formats import netcdf, unpacking
from fireledger.reference import units
from fireledger.support.arrays import groups

_PROFILE_STEP_M = 500
_MOST_PAIRS = 30_000_000


@dataclass(frozen=True)
class Run:
    """One variable in a netCDF file, or in a folder of them. `steps` has each step's field and its index there."""

    name: str
    steps: list[tuple[netcdf.Field, int]]
    times: np.ndarray
    monthly: bool

    @classmethod
    def read(cls, given: str, variable: str | None) -> "Run":
        """From PATH or NAME=PATH."""
        name, _, rest = given.partition("=")
        path = Path(rest if rest and not Path(given).exists() else given)
        steps, times, seconds = [], [], []
        for file in unpacking.files_in(path) or [path] if path.is_dir() else [path]:
            with about(file):
                field = netcdf.only_field(netcdf.open_dataset(file), variable)
                times.append(field.times())
                seconds.append(field.steps()[1].max())
            steps += [(field, step) for step in range(len(times[-1]))]
        return cls(
            path.stem if path == Path(given) else name,
            steps,
            np.concatenate(times),
            max(seconds) > 27 * 86_400,
        )

    @property
    def grid(self) -> netcdf.Field:
        return self.steps[0][0]

    def mean(self, period: np.datetime64) -> np.ndarray:
        """Of the steps in a day or a month, by box."""
        if self.grid.other_dimensions:
            raise InputError(
                f"{self.name}: {self.grid.name} also varies along {self.grid.other_dimensions[0]}. Give a column total"
            )
        steps = [self.steps[n] for n in np.flatnonzero(self.times.astype(period.dtype) == period)]
        return (
            np.ma.masked_invalid([field.at(step).ravel() for field, step in steps])
            .mean(axis=0)
            .filled(np.nan)
        )


def _common_periods(runs: Sequence[Run], observed: np.ndarray, monthly: bool) -> np.ndarray:
    """The days that all have; or months, if any has only monthly means."""
    unit = "M8[M]" if monthly or any(run.monthly for run in runs) else "M8[D]"
    periods = np.unique(observed.astype(unit))
    for run in runs:
        if not len(periods := np.intersect1d(periods, run.times.astype(unit))):
            span, theirs = (
                " to ".join(str(t.astype("M8[D]")) for t in (times.min(), times.max()))
                for times in (observed, run.times)
            )
            raise InputError(
                f"the periods do not overlap: the observations cover {span}, and {run.name} covers {theirs}"
            )
    return periods


def _complete(parts: list[pd.DataFrame], runs: Sequence[Run]) -> pd.DataFrame:
    pairs = pd.concat(parts, ignore_index=True).dropna(
        subset=["observed", *(run.name for run in runs)]
    )
    if pairs.empty:
        raise InputError(
            "the places do not overlap: no observation falls where every run has a value"
        )
    return pairs.reset_index(drop=True)


def _at(run: Run, values: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    box = run.grid.box_at(lon, lat)
    return np.where(box >= 0, values[..., box], np.nan)


def at_sites(runs: Sequence[Run], observations: pd.DataFrame) -> pd.DataFrame:
    """Each site's daily mean, with that of the box it lies in."""
    periods = _common_periods(runs, observations["time"].to_numpy(), monthly=False)
    period = observations["time"].to_numpy().astype(periods.dtype)
    parts = []
    for now in periods:
        means = (
            observations[period == now]
            .groupby("site", as_index=False)[["lon", "lat", "observed"]]
            .mean()
        )
        modelled = {
            run.name: _at(run, run.mean(now), means["lon"].to_numpy(), means["lat"].to_numpy())
            for run in runs
        }
        parts.append(
            means.assign(
                time=now.astype("M8[s]"),
                lon=means["lon"].round(4),
                lat=means["lat"].round(4),
                **modelled,
            )
        )
    return _complete(parts, runs)


def on_a_grid(runs: Sequence[Run], observed: Run) -> pd.DataFrame:
    """Everything averaged to the coarsest of the grids."""
    everything = {"observed": observed} | {run.name: run for run in runs}
    target = max(
        (run.grid for run in everything.values()),
        key=lambda grid: np.median(np.diff(grid.lon_edges)) * np.median(np.diff(grid.lat_edges)),
    )
    lon, lat = (axis.ravel() for axis in np.meshgrid((target.lon + 180) % 360 - 180, target.lat))
    boxes = {
        name: target.box_at(*(a.ravel() for a in np.meshgrid(run.grid.lon, run.grid.lat)))
        for name, run in everything.items()
    }
    parts, count = [], 0
    for now in _common_periods(runs, observed.times, observed.monthly):
        means = {
            name: pd.Series(run.mean(now)).groupby(boxes[name]).mean().drop(-1, errors="ignore")
            for name, run in everything.items()
        }
        part = pd.DataFrame(means).dropna()
        parts.append(
            part.assign(time=now.astype("M8[s]"), lon=lon[part.index], lat=lat[part.index])
        )
        if (count := count + len(part)) > _MOST_PAIRS:
            raise InputError(
                f"there are over {_MOST_PAIRS:,} pairs. Cut the files to a region, or to monthly means"
            )
    return _complete(parts, runs)


def along_a_flight(runs: Sequence[Run], flight: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Each run's nearest step, interpolated in height; then means by box, hour and 500 m layer."""
    periods = _common_periods(runs, flight["time"].to_numpy(), monthly=False)
    flight = flight[np.isin(flight["time"].to_numpy().astype(periods.dtype), periods)].reset_index(
        drop=True
    )
    for run in runs:
        with about(run.name):
            flight[run.name] = _sampled(run, flight) * units.factor(
                run.grid.units, unit, run.grid.name
            )
    flight["altitude_m"] = (flight["altitude_m"] // _PROFILE_STEP_M + 0.5) * _PROFILE_STEP_M
    box = runs[0].grid.box_at(flight["lon"].to_numpy(), flight["lat"].to_numpy())
    complete = _complete([flight.assign(box=box, time=flight["time"].dt.floor("h"))], runs)
    return (
        complete.groupby(["site", "altitude_m", "time", "box"], as_index=False)
        .mean()
        .drop(columns="box")
    )


def _sampled(run: Run, flight: pd.DataFrame) -> np.ndarray:
    heights_m, result = run.grid.heights_m(), np.empty(len(flight))
    minutes, minute = np.unique(flight["time"].to_numpy("M8[m]"), return_inverse=True)
    for step, at in groups(np.abs(minutes[:, None] - run.times).argmin(axis=1)[minute]):
        field, index = run.steps[step]
        columns = _at(
            run,
            field.at(index).reshape(len(heights_m), -1),
            *flight.iloc[at][["lon", "lat"]].to_numpy().T,
        )
        order = np.argsort(heights_m)
        level = np.interp(flight["altitude_m"].iloc[at], heights_m[order], np.arange(len(order)))
        below, above = (
            columns[order[pick(level).astype(int)], np.arange(len(at))]
            for pick in (np.floor, np.ceil)
        )
        result[at] = below + level % 1 * (above - below)
    return result
