"""Flights in netCDF: variables that run along one dimension, with a time and a place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import Samples
from fireledger.loader.formats import netcdf
from fireledger.loader.readers.observations import flight_columns
from fireledger.loader.readers.observations.flight_columns import Column
from fireledger.settings.options import LoadOptions

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

_SMOKE = ("co", "co2", "bc", "o3")


def is_flight(dataset: Dataset) -> bool:
    """Whether a latitude, a longitude and a gas or black carbon all run along one dimension."""
    names = list(_series(dataset))

    def has(term: str) -> bool:
        return bool(flight_columns.candidates(term, names, LoadOptions()))

    return has("latitude") and has("longitude") and any(map(has, _SMOKE))


@dataclass(frozen=True)
class Track:
    """The variables of an open file that run along the flight, and the one with its times."""

    variables: dict[str, Variable]
    clock: Variable | None

    @classmethod
    def of(cls, dataset: Dataset, options: LoadOptions) -> Track:
        """The track. Its time is the variable that --column names, or the first that has dates."""
        variables = _series(dataset)
        if not variables:
            raise InputError("it has no variables that run along a flight")
        given = flight_columns.candidates("time", list(variables), options)
        dated = [name for name, each in variables.items() if " since " in _unit(each)]
        if given and given[0] not in dated:
            raise InputError(f"{given[0]} needs a unit such as 'seconds since 2019-08-08'")
        names = given or sorted(dated, key=lambda name: name.lower() != "time")
        return cls(variables, variables[names[0]] if names else None)

    @property
    def units(self) -> dict[str, str]:
        """Each variable's unit, by its name."""
        return {name: _unit(each) for name, each in self.variables.items()}

    def samples(self, options: LoadOptions) -> Iterator[Samples]:
        """As `flight_columns.samples` describes them."""
        assert self.clock is not None  # `flight_columns.check` has required it
        columns = {}
        for term in (*flight_columns.MEASUREMENTS, *flight_columns.COORDINATE_LIMITS):
            for name in flight_columns.candidates(term, list(self.variables), options):
                values = netcdf.floats(self.variables[name]).ravel()
                values[values <= -999] = np.nan  # flags that a merge took over from ICARTT
                columns[name] = Column(self.units[name], values)
        yield flight_columns.samples(netcdf.stamps(self.clock).ravel(), columns, options)


def _series(dataset: Dataset) -> dict[str, Variable]:
    """The variables that vary along one dimension alone: the one that has most of them."""
    along = {}
    for name, each in dataset.variables.items():
        varying = [key for key, size in zip(each.dimensions, each.shape, strict=True) if size > 1]
        if len(varying) == 1:
            along[name] = varying[0]
    commonest = [dimension for dimension, _ in Counter(along.values()).most_common(1)]
    return {name: dataset[name] for name, dimension in along.items() if dimension in commonest}


def _unit(variable: Variable) -> str:
    return str(getattr(variable, "units", getattr(variable, "Units", "")))
