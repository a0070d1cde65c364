"""A model run, or a gridded observation, as time steps that are read from netCDF when needed."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fireledger.errors import InputError, about
from fireledger.loader.formats import netcdf, unpacking

_LONGEST_SUBMONTHLY_STEP_S = 27 * 86_400


@dataclass(frozen=True)
class Run:
    """One variable in a netCDF file, or in a folder of them."""

    name: str
    steps: list[tuple[netcdf.Field, int]]  # each step's field, and its index there
    times: np.ndarray  # of each step
    monthly: bool  # whether any step is a month or longer

    @classmethod
    def read(cls, given: str, variable: str | None, open_files: ExitStack) -> "Run":
        """The run that PATH or NAME=PATH names. `variable` is needed only if there are several.

        Its values can be read until `open_files` closes its files.
        """
        name, path = _name_and_path(given)
        steps = []
        times = []
        longest_steps_s = []
        for file in _files(path):
            with about(file):
                dataset = open_files.enter_context(netcdf.open_dataset(file))
                field = netcdf.only_field(dataset, variable)
                file_times = field.times()
                _, step_seconds = field.steps()
            steps += [(field, index) for index in range(len(file_times))]
            times.append(file_times)
            longest_steps_s.append(step_seconds.max())
        monthly = max(longest_steps_s) > _LONGEST_SUBMONTHLY_STEP_S
        return cls(name, steps, np.concatenate(times), monthly)

    @property
    def grid(self) -> netcdf.Field:
        """The first file's field, whose grid and unit stand for all."""
        return self.steps[0][0]

    def values(self, step: int) -> np.ndarray:
        """One step in the file's unit, of shape (other dimensions..., lat, lon)."""
        field, index = self.steps[step]
        return field.at(index)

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
