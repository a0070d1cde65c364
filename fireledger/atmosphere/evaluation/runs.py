"""A model run, or a gridded observation, as time steps that are read from netCDF when needed."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fireledger.errors import InputError, about
from fireledger.loader.formats import netcdf, unpacking
from fireledger.reference import units
from fireledger.support.arrays import records

_HOUR = np.timedelta64(3600, "s")
_DAY = 24 * _HOUR
_SHORTEST_MONTH = 27 * _DAY
_SHORTEST_YEAR = netcdf.YEARLY_ABOVE_S * np.timedelta64(1, "s")
# A time step represents the interval from `start` to `end`. If it is not a mean over that interval,
# it is an instantaneous value at the midpoint.
_SPAN = np.dtype([("start", "M8[s]"), ("end", "M8[s]"), ("is_mean", "?")])
_SAME_AXIS_DEGREES = 1e-4  # wider than the rounding of a 32-bit longitude


@dataclass(frozen=True)
class Run:
    """One variable in a netCDF file, or in a folder of them."""

    name: str
    steps: list[tuple[netcdf.Field, int]]  # each step's field, and its index there
    spans: np.ndarray  # the _SPAN of each step, in order of time
    unit: str  # the unit of what `values` returns
    factors: np.ndarray  # for each step, the conversion factor from its file's unit to `unit`

    @classmethod
    def read(cls, given: str, variable: str | None, open_files: ExitStack) -> "Run":
        """Open a run given as PATH or NAME=PATH. `variable` is needed only if it has several.

        Its values can be read until `open_files` closes its files.
        """
        name, path = _name_and_path(given)
        files = _files(path)
        fields = []
        steps = []
        times = []
        factors = []
        bounds = []
        for file in files:
            with about(file):
                dataset = open_files.enter_context(netcdf.open_dataset(file))
                field = netcdf.only_field(dataset, variable)
                fields.append(field)
                _require_alike(field, fields[0], files[0].name)
                factor = _unit_factor(field, fields[0], files[0].name)
                times.append(field.times())
                bounds.append(field.time_bounds())
            steps += [(field, index) for index in range(len(times[-1]))]
            factors.append(np.full(len(times[-1]), factor))
        if not steps:
            raise InputError(f"{path}: its time axis is empty")
        run_step = _usual_step(np.concatenate(times), _DAY)
        spans = np.concatenate(
            [_spans(*each, run_step) for each in zip(times, bounds, strict=True)]
        )
        order = np.argsort(spans["start"], kind="stable")
        steps = [steps[step] for step in order]
        return cls(name, steps, spans[order], fields[0].units, np.concatenate(factors)[order])

    @cached_property
    def times(self) -> np.ndarray:
        """The middle of each step."""
        return self.spans["start"] + (self.spans["end"] - self.spans["start"]) // 2

    @cached_property
    def longest_step(self) -> np.timedelta64:
        """The duration of the longest time step."""
        return (self.spans["end"] - self.spans["start"]).max()

    @property
    def monthly(self) -> bool:
        """Whether any step is a month or longer."""
        return bool(self.longest_step > _SHORTEST_MONTH)

    @property
    def resolves_the_day(self) -> bool:
        """Whether all its steps are shorter than a day."""
        return bool(self.longest_step < _DAY)

    @property
    def steps_in_words(self) -> str:
        """The time resolution in words, such as "daily means" or "a step every 3 h"."""
        if self.monthly:
            return "yearly means" if self.longest_step > _SHORTEST_YEAR else "monthly means"
        if self.longest_step == _DAY:
            return "daily means"
        kind = "means of" if self.spans["is_mean"].any() else "a step every"
        return f"{kind} {self.longest_step / _HOUR:.3g} h"

    @property
    def grid(self) -> netcdf.Field:
        """The first file's field, whose latitudes and longitudes all the files share."""
        return self.steps[0][0]

    def in_unit(self, unit: str) -> "Run":
        """This run converted to `unit`, or unchanged if either unit is not recognised.

        Raises `InputError` if both are recognised but measure different quantities.
        """
        factor = units.between(self.unit, unit)
        if factor is not None:
            return replace(self, unit=unit, factors=self.factors * factor)
        if units.quantity(self.unit) and units.quantity(unit):
            raise InputError(
                f"{self.name}: {self.grid.name} is in {self.unit!r}, "
                f"which does not convert to the observations' {unit!r}"
            )
        return self

    def heights_m(self, step: int) -> np.ndarray:
        """The heights of one step's levels, which may differ from file to file."""
        field, _ = self.steps[step]
        return field.heights_m()

    def values(self, step: int) -> np.ndarray:
        """One step in `unit`, of shape (other dimensions..., lat, lon)."""
        field, index = self.steps[step]
        return field.at(index) * self.factors[step]

    def step_at(self, times: np.ndarray) -> np.ndarray:
        """The index of the step whose interval contains each time, or -1 if there is none."""
        step = self.spans["start"].searchsorted(times, "right") - 1
        return np.where(times < self.spans["end"][step], step, -1)

    def steps_during(self, other: "Run", step: int) -> np.ndarray:
        """The indices of this run's steps that correspond to one step of the `other` run.

        If that step is a mean, they are the steps whose midpoints lie in its interval. Otherwise,
        or if there are none, it is the step that contains its midpoint, if any does.
        """
        start, end, is_mean = other.spans[step]
        inside = np.flatnonzero((self.times >= start) & (self.times < end))
        if is_mean and len(inside):
            return inside
        holding = self.step_at(other.times[[step]])
        return holding[holding >= 0]

    def mean(self, steps: Iterable[int]) -> np.ndarray:
        """The mean of some steps, of shape (box,). NaN where all are missing."""
        if self.grid.other_dimensions:
            raise InputError(
                f"{self.name}: {self.grid.name} also varies along "
                f"{self.grid.other_dimensions[0]}. Give a column total"
            )
        values = np.ma.masked_invalid([self.values(step).ravel() for step in steps])
        return values.mean(axis=0).filled(np.nan)


def _spans(times: np.ndarray, bounds: np.ndarray | None, run_step: np.timedelta64) -> np.ndarray:
    """The interval of each step in a file: from its time bounds, or else inferred from spacing.

    Without bounds, steps shorter than a day are taken as instantaneous, and longer ones as means
    over a calendar day, month or year.
    """
    if bounds is not None:
        start, end = _to_minutes(bounds).T
        return records(_SPAN, start=start, end=end, is_mean=True)
    times = _to_minutes(times)
    step = _usual_step(times, run_step)
    if step < _DAY:
        return records(_SPAN, start=times - step // 2, end=times + step // 2, is_mean=False)
    unit = "Y" if step > _SHORTEST_YEAR else "M" if step > _SHORTEST_MONTH else "D"
    periods = times.astype(f"M8[{unit}]")
    return records(_SPAN, start=periods, end=periods + np.ones(1, f"m8[{unit}]"), is_mean=True)


def _usual_step(times: np.ndarray, if_alone: np.timedelta64) -> np.timedelta64:
    """The median spacing of the times (the lower of two), or `if_alone` for a single time."""
    gaps = np.sort(np.diff(np.unique(_to_minutes(times))))
    return gaps[(len(gaps) - 1) // 2] if len(gaps) else if_alone


def _to_minutes(times: np.ndarray) -> np.ndarray:
    """Round to the nearest minute: a time stored as a fraction of a day may be just short."""
    return (times + np.timedelta64(30, "s")).astype("M8[m]").astype("M8[s]")


def _require_alike(field: netcdf.Field, first: netcdf.Field, first_file: str) -> None:
    """The files of a run must hold one variable, on one grid."""
    if field.name.lower() != first.name.lower():
        raise InputError(f"it holds {field.name}, but {first_file} holds {first.name}")
    same_boxes = _same_axis(field.lat, first.lat) and _same_axis(field.lon, first.lon)
    if not same_boxes or len(field.other_dimensions) != len(first.other_dimensions):
        raise InputError(f"its grid is not that of {first_file}. Give each grid a folder")


def _unit_factor(field: netcdf.Field, first: netcdf.Field, first_file: str) -> float:
    """What to multiply a file's values by to have them in the first file's unit."""
    factor = units.between(field.units, first.units)
    if factor is None:
        raise InputError(
            f"its unit {field.units!r} does not convert to {first.units!r}, that of {first_file}"
        )
    return factor


def _same_axis(degrees: np.ndarray, other: np.ndarray) -> bool:
    if len(degrees) != len(other):
        return False
    return np.allclose(degrees, other, rtol=0, atol=_SAME_AXIS_DEGREES)


def _name_and_path(given: str) -> tuple[str, Path]:
    name, _, path = given.partition("=")
    if path and not Path(given).exists():  # a file's own name may hold an equals sign
        return name, Path(path)
    return Path(given).stem, Path(given)


def _files(path: Path) -> list[Path]:
    """A run's files. An empty folder is returned as itself, so that opening it reports an error."""
    if path.is_dir():
        return unpacking.files_in(path) or [path]
    return [path]
