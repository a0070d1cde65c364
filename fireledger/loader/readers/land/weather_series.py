"""One view of the variables of a weather file, whether it is netCDF or GRIB."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo.georeference import LONLAT_CRS, Georeference
from fireledger.loader.formats import netcdf
from fireledger.reference import units

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

_GRIB_STATISTICS = {"0": "mean", "1": "sum", "2": "maximum", "3": "minimum"}  # WMO's table 4.10
_GRIB_PERIOD_TEMPLATES = ("8", "11")


@dataclass(frozen=True)
class Series:
    """A variable through time. `at` reads one step, of shape ([level,] row, column)."""

    name: str
    unit: str
    grid: Georeference
    times: np.ndarray
    at: Callable[[int], np.ndarray]
    bounds: np.ndarray | None  # each step's start and end, if they are stated
    statistic: str  # over a step, if it is stated: point, mean, maximum, minimum or sum
    was_grib: bool  # so it may be as the forecast model wrote it
    forecast_starts: np.ndarray | None = None

    @property
    def days(self) -> np.ndarray:
        """Return each step's UTC day.

        A step that is stamped at its end belongs to the time before.
        """
        is_at_end = self.bounds is not None and self.times == self.bounds[:, 1]
        return (self.times - np.where(is_at_end, 1, 0).astype("m8[s]")).astype("M8[D]")

    @property
    def is_daily(self) -> bool:
        """Whether no day has more than one step."""
        return len(np.unique(self.days)) == len(self.times)


@dataclass(frozen=True)
class Source:
    """A file's variables by name, with their units, pressure levels and a function to read each."""

    format: str
    units: dict[str, str]
    levels_hpa: dict[str, list[float]]
    series: Callable[[str], Series]
    history: str = ""


def of_netcdf(dataset: Dataset, version_axes: list[str]) -> Source:
    """Along the `version_axes`, the first value that is not missing is read."""
    variables = {name: each for name, each in dataset.variables.items() if each.ndim > 1}
    history = str(getattr(dataset, "history", ""))
    return Source(
        "netCDF",
        {name: str(getattr(each, "units", "")) for name, each in variables.items()},
        {name: _pressure_axis(each)[1] for name, each in variables.items()},
        lambda name: _netcdf_series(variables[name], version_axes, history),
        history,
    )


def _pressure_axis(variable: Variable) -> tuple[str, list[float]]:
    for dimension in variable.dimensions:
        axis = variable.group().variables.get(dimension)
        to_hpa = units.find(str(getattr(axis, "units", "")), "hPa")
        if axis is not None and to_hpa:
            return dimension, list(netcdf.floats(axis) * to_hpa)
    return "", []


def _netcdf_series(variable: Variable, version_axes: list[str], history: str) -> Series:
    field = netcdf.Field(variable)
    times = field.times()
    axes = field.other_dimensions
    if unknown := set(axes) - {*version_axes, _pressure_axis(variable)[0]}:
        raise InputError(f"{field.name} has several values along {min(unknown)}. Select one first")
    field.keep_chunks_of_a_step()

    def at(step: int) -> np.ndarray:
        values = field.at(step)
        for axis in reversed([n for n, name in enumerate(axes) if name in version_axes]):
            first = np.isfinite(values).argmax(axis, keepdims=True)
            values = np.take_along_axis(values, first, axis).squeeze(axis)
        return values

    methods = re.findall(r"time: (\w+)", str(getattr(variable, "cell_methods", "")))
    label = field.units, getattr(variable, "long_name", "")
    was_grib = hasattr(variable, "GRIB_stepType") or "grib_to_netcdf" in history
    was_grib |= label == ("m", "Total precipitation")  # ECMWF's, whatever else was dropped
    grid, bounds = field.georeference(), field.time_bounds()
    return Series(field.name, field.units, grid, times, at, bounds, "".join(methods[:1]), was_grib)


@contextmanager
def of_grib(path: Path) -> Iterator[Source]:
    """GDAL shows each message as a band. They are gathered by variable, time and level."""
    import rasterio

    with rasterio.Env(GRIB_NORMALIZE_UNITS=False), rasterio.open(path, driver="GRIB") as grib:
        messages = defaultdict(list)
        for band in grib.indexes:
            message = _message(band, grib.tags(band))
            messages[message.name].append(message)
        yield Source(
            "GRIB",
            {name: own[0].unit for name, own in messages.items()},
            {name: sorted({each.hpa for each in own} - {0}) for name, own in messages.items()},
            lambda name: _grib_series(grib, messages[name]),
        )


@dataclass(frozen=True)
class _Message:
    band: int
    name: str
    unit: str
    hpa: float  # 0 unless it is on a pressure level
    statistic: str
    seconds: tuple[int, int, int]  # since 1970: its time, its period's start and its forecast's


def _message(band: int, tags: dict[str, str]) -> _Message:
    numbers = tags.get("GRIB_PDS_TEMPLATE_ASSEMBLED_VALUES", "").split()  # only in GRIB 2
    element = tags["GRIB_ELEMENT"]
    unit = tags["GRIB_UNIT"].strip("[]")
    if element == "unknown":  # a centre's own parameter goes by its numbers
        centre = re.findall(r"CENTER=\d+\((\w+)", tags.get("GRIB_IDS", ""))[:1]
        element = ".".join([*centre, tags["GRIB_DISCIPLINE"].partition("(")[0], *numbers[:2]])
    level = "" if tags["GRIB_SHORT_NAME"].endswith("-SFC") else tags["GRIB_SHORT_NAME"]
    hpa = 0.0
    if level.endswith("-ISBL"):
        hpa = float(level.partition("-")[0]) / (100 if numbers else 1)
        level = "ISBL"
    statistic = ""
    if tags.get("GRIB_PDS_PDTN") in _GRIB_PERIOD_TEMPLATES:
        statistic = _GRIB_STATISTICS.get(numbers[-6], "other")
    if statistic == "sum":  # GDAL adds the hours to the name, and keeps the unit of a rate
        element, unit = re.sub(r"(?<=[A-Z])\d+$", "", element), unit.replace("*s)", ")")
    name = "_".join(each for each in (element, level, statistic) if each not in ("", "sum"))
    time, forecast, lead = (
        int(tags[f"GRIB_{tag}"].split()[0])
        for tag in ("VALID_TIME", "REF_TIME", "FORECAST_SECONDS")
    )
    return _Message(band, name, unit, hpa, statistic, (time, forecast + lead, forecast))


def _grib_series(grib: Any, messages: list[_Message]) -> Series:
    steps: dict[tuple[int, int, int], dict[float, int]] = defaultdict(dict)
    for each in messages:  # of several members of an ensemble, the first is read
        steps[each.seconds].setdefault(each.hpa, each.band)
    bands = [[levels[hpa] for hpa in sorted(levels)] for levels in steps.values()]
    first = messages[0]
    if len(set(map(len, bands))) > 1:
        raise InputError(f"{first.name} lacks some of its levels at some times")
    times, starts, forecast_starts = np.array(list(steps), "M8[s]").T
    bounds = np.column_stack([starts, times]) if first.statistic else None
    crs = LONLAT_CRS if grib.crs.is_geographic else grib.crs.to_wkt()
    grid = Georeference(crs, tuple(grib.transform)[:6], grib.width, grib.height)
    at = partial(_grib_step, grib, bands)
    statistic = first.statistic or "point"
    return Series(first.name, first.unit, grid, times, at, bounds, statistic, True, forecast_starts)


def _grib_step(grib: Any, bands: list[list[int]], step: int) -> np.ndarray:
    levels = [grib.read(band, masked=True).filled(np.nan) for band in bands[step]]
    return np.stack(levels) if len(levels) > 1 else levels[0]
