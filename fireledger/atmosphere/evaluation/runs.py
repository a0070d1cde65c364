"""A model run, or a gridded observation, as time steps that are read from netCDF when needed."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fireledger.errors import InputError, about
from fireledger.loader.formats import netcdf, unpacking
from fireledger.reference import units

_LONGEST_SUBMONTHLY_STEP_S = 27 * 86_400
_SAME_PLACE_DEGREES = 1e-4  # wider than the rounding of a 32-bit longitude


@dataclass(frozen=True)
class Run:
    """One variable in a netCDF file, or in a folder of them."""

    name: str
    steps: list[tuple[netcdf.Field, int]]  # each step's field, and its index there
    times: np.ndarray  # of each step
    monthly: bool  # whether any step is a month or longer
    unit: str  # in which its values are given
    factors: np.ndarray  # for each step, from its file's unit to that one

    @classmethod
    def read(cls, given: str, variable: str | None, open_files: ExitStack) -> "Run":
        """The run that PATH or NAME=PATH names. `variable` is needed only if there are several.

        Its values can be read until `open_files` closes its files.
        """
        name, path = _name_and_path(given)
        files = _files(path)
        fields = []
        steps = []
        times = []
        factors = []
        longest_steps_s = []
        for file in files:
            with about(file):
                dataset = open_files.enter_context(netcdf.open_dataset(file))
                field = netcdf.only_field(dataset, variable)
                fields.append(field)
                _require_alike(field, fields[0], files[0].name)
                factor = _unit_factor(field, fields[0], files[0].name)
                file_times = field.times()
                _, step_seconds = field.steps()
            steps += [(field, index) for index in range(len(file_times))]
            times.append(file_times)
            factors.append(np.full(len(file_times), factor))
            longest_steps_s.append(step_seconds.max())
        monthly = max(longest_steps_s) > _LONGEST_SUBMONTHLY_STEP_S
        unit = fields[0].units
        return cls(name, steps, np.concatenate(times), monthly, unit, np.concatenate(factors))

    @property
    def grid(self) -> netcdf.Field:
        """The first file's field, whose latitudes and longitudes all the files share."""
        return self.steps[0][0]

    def in_unit(self, unit: str) -> "Run":
        """This run with its values in `unit`; or as it is, if either unit is unknown.

        Known units of different quantities are an InputError.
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

    def mean(self, period: np.datetime64) -> np.ndarray:
        """The mean of the steps in a day or a month, of shape (box,). NaN where all are missing."""
        if self.grid.other_dimensions:
            raise InputError(
                f"{self.name}: {self.grid.name} also varies along "
                f"{self.grid.other_dimensions[0]}. Give a column total"
            )
        in_period = np.flatnonzero(self.times.astype(period.dtype) == period).tolist()
        values = np.ma.masked_invalid([self.values(step).ravel() for step in in_period])
        return values.mean(axis=0).filled(np.nan)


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
    return np.allclose(degrees, other, rtol=0, atol=_SAME_PLACE_DEGREES)


def _name_and_path(given: str) -> tuple[str, Path]:
    name, _, path = given.partition("=")
    if path and not Path(given).exists():  # a file's own name may hold an equals sign
        return name, Path(path)
    return Path(given).stem, Path(given)


def _files(path: Path) -> list[Path]:
    """An empty folder stands for itself, so that the attempt to open it is reported."""
    if path.is_dir():
        return unpacking.files_in(path) or [path]
    return [path]
