"""Fields on a latitude-longitude grid in netCDF, found by the CF conventions or by usual names.

Values are read with netCDF4, which masks what was never written and what is outside a variable's
valid range. xarray hands both on as numbers.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo.georeference import LONLAT_CRS, Georeference
from fireledger.loader.formats.unpacking import head
from fireledger.reference import units
from fireledger.reference.units import SECONDS_PER_DAY

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
YEARLY_ABOVE_S = 300 * SECONDS_PER_DAY  # a longer time step is a calendar year
_MONTHLY_FROM_S = 27 * SECONDS_PER_DAY
_MOST_VALUES = 2**28  # that are read at once
_MOST_CACHED_BYTES = 2**29  # for each variable
# An axis has one of these as its unit or its name.
_LATITUDE = ("degrees_north", "degree_north", "lat", "latitude")
_LONGITUDE = ("degrees_east", "degree_east", "lon", "longitude")


def open_dataset(path: Path) -> Dataset:
    """The open file. Use it in a `with` block, which closes it."""
    import netCDF4

    if not head(path).startswith(MAGIC):
        raise InputError("it is not a netCDF file")
    size = path.stat().st_size
    try:
        dataset = netCDF4.Dataset(path.absolute())
    except OSError as error:
        raise InputError(
            f"the netCDF or HDF5 file is cut short or damaged ({error.strerror})"
        ) from error
    if "NETCDF3" in dataset.data_model:  # these formats read zeros from past their end
        needed = _least_classic_bytes(dataset)
        if size < needed:
            dataset.close()
            raise InputError(
                f"the netCDF file is cut short: it has {size:,} bytes of at least {needed:,}"
            )
    return dataset


def _least_classic_bytes(dataset: Dataset) -> int:
    """The size of the header and the values in the classic format, whose words have four bytes."""

    def words(byte_count: int) -> int:
        return -(-byte_count // 4)

    def attribute_words(owner: Dataset | Variable) -> int:
        values = map(owner.getncattr, owner.ncattrs())
        sizes = [len(each) if isinstance(each, str | bytes) else each.nbytes for each in values]
        return sum(3 + words(len(name)) for name in owner.ncattrs()) + sum(map(words, sizes))

    variables = dataset.variables.values()
    header = 8 + attribute_words(dataset)
    header += sum(2 + words(len(name)) for name in dataset.dimensions)
    header += sum(7 + words(len(each.name)) + each.ndim for each in variables)
    header += sum(map(attribute_words, variables))
    return 4 * header + sum(each.size * each.dtype.itemsize for each in variables)


def find(dataset: Dataset, names: Iterable[str]) -> Variable | None:
    """The first variable with one of these lower-case names, in any case; or None."""
    variables = {name.lower(): each for name, each in dataset.variables.items()}
    return next((variables[name] for name in names if name in variables), None)


def variable(dataset: Dataset, name: str) -> Variable:
    """The variable with exactly this name, or an InputError that lists those there are."""
    if name not in dataset.variables:
        raise InputError(f"it has no variable {name}. It has: {', '.join(dataset.variables)}")
    return dataset.variables[name]


def only_field(dataset: Dataset, name: str | None) -> Field:
    """The named variable, or the only one that has a time and a grid."""
    if name:
        return Field(variable(dataset, name))
    names = [key for key, each in dataset.variables.items() if each.ndim >= 3]
    if len(names) != 1:
        choices = ", ".join(names or dataset.variables)
        raise InputError(
            f"name its variable with --variable or --observed-variable. It has: {choices}"
        )
    return Field(variable(dataset, names[0]))


def floats(variable: Variable, index: Any = ...) -> np.ndarray:
    """A variable's values as float64, unpacked into its own unit, and NaN where missing."""
    if index is ...:
        _refuse_oversized(math.prod(variable.shape), f"the variable {variable.name}")
    try:
        values = variable[index].astype(np.float64)
    except (OSError, RuntimeError) as error:
        raise InputError(f"the variable {variable.name} is damaged ({error})") from error
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"the variable {variable.name} does not hold numbers") from error
    return np.ma.filled(values, np.nan)


def _refuse_oversized(values: int, what: str) -> None:
    if values >= _MOST_VALUES:
        raise InputError(f"{what} has {values:,} values; the limit is {_MOST_VALUES:,}")


def stamps(axis: Variable, counts: np.ndarray | None = None) -> np.ndarray:
    """A time axis, or other `counts` in its unit, as datetime64[us]. NaT where missing."""
    import netCDF4

    counts = np.atleast_1d(floats(axis) if counts is None else counts)
    is_known = np.isfinite(counts)
    times = np.full(counts.shape, "NaT", "M8[us]")
    if not is_known.any():
        return times
    calendar: Any = getattr(axis, "calendar", "standard")
    try:
        dates: Any = netCDF4.num2date(counts[is_known], _unit_of(axis), calendar)
        times[is_known] = np.array([date.isoformat() for date in dates], "M8[us]")
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(f"its times cannot be read ({error})") from error
    return times


class Field:
    """A variable with latitude, longitude and perhaps time, in any order.

    `lat` and `lon` are the boxes' centres in rising degrees, and `lat_edges` and `lon_edges` their
    edges. Times and values are read when they are asked for, so the file must still be open.
    """

    def __init__(self, variable: Variable) -> None:
        self.name = variable.name
        self.units = _unit_of(variable)
        self._variable = variable
        self._dataset = variable.group()
        self._time_dimension = _time_dimension(variable)
        self._lat_dimension = _grid_dimension(variable, _LATITUDE)
        self._lon_dimension = _grid_dimension(variable, _LONGITUDE)
        self.has_time = self._time_dimension is not None
        sizes = zip(variable.dimensions, variable.shape, strict=True)
        step_size = math.prod(size for name, size in sizes if name != self._time_dimension)
        _refuse_oversized(step_size, f"one step of {self.name}")

        lat = _degrees(self._dataset, self._lat_dimension, "latitude", 90)
        lon = _degrees(self._dataset, self._lon_dimension, "longitude", 720)
        lon = np.unwrap(lon, period=360)  # a grid may cross the date line
        self._rows, self._columns = np.ix_(np.argsort(lat), np.argsort(lon))
        self.lat = np.sort(lat)
        self.lon = np.sort(lon)
        self.lat_edges = _edges(self.lat).clip(-90, 90)
        self.lon_edges = _edges(self.lon)

    @property
    def other_dimensions(self) -> list[str]:
        """The names of dimensions such as height that have more than one value."""
        usual = (self._time_dimension, self._lat_dimension, self._lon_dimension)
        sizes = zip(self._variable.dimensions, self._variable.shape, strict=True)
        return [name for name, size in sizes if size > 1 and name not in usual]

    @property
    def time_origin(self) -> str:
        """The date that the time axis counts from, as the file spells it."""
        return self._time_axis().units.partition("since ")[2]

    def times(self) -> np.ndarray:
        """Each time step's stamp, as datetime64[s]."""
        times = stamps(self._time_axis())
        if np.isnat(times).any():
            raise InputError("some of its times are missing")
        return times.astype("M8[s]")

    def time_bounds(self) -> np.ndarray | None:
        """Each step's start and end as datetime64[s], of shape (step, 2); None if not stated."""
        axis = self._time_axis()
        bounds = self._dataset.variables.get(getattr(axis, "bounds", ""))
        if bounds is None or bounds.size != 2 * axis.size:
            return None
        counts = floats(bounds)
        if bounds.dimensions[-1] == self._time_dimension:
            counts = counts.T
        ends = np.sort(stamps(axis, counts).reshape(-1, 2)).astype("M8[s]")
        return ends if np.all(ends[:, 1] > ends[:, 0]) else None

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """Each time step's stamp, and its length in seconds. Months and years have their own."""
        times = self.times()
        usual_s = self._usual_step_s(times)
        if usual_s < _MONTHLY_FROM_S:
            return times, np.full(len(times), usual_s)
        one = np.timedelta64(1, "Y") if usual_s > YEARLY_ABOVE_S else np.timedelta64(1, "M")
        periods = times.astype("M8[Y]" if usual_s > YEARLY_ABOVE_S else "M8[M]")
        starts = periods.astype("M8[s]")
        ends = (periods + one).astype("M8[s]")
        return times, (ends - starts).astype(float)

    def heights_m(self) -> np.ndarray:
        """The values of the height axis in metres, in the file's order."""
        if len(self.other_dimensions) != 1:
            raise InputError(
                f"{self.name} needs one height axis, in m or km, to be compared with a flight"
            )
        axis = variable(self._dataset, self.other_dimensions[0])
        return floats(axis) * units.factor(_unit_of(axis), "m", f"the height axis {axis.name}")

    def box_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Each point's index in the flattened (latitude, longitude) grid; -1 outside it."""
        west = self.lon_edges[0]
        lon_from_west = (lon - west) % 360 + west
        column = self.lon_edges.searchsorted(lon_from_west, "right") - 1
        row = self.lat_edges.searchsorted(lat, "right") - 1
        inside = (column < len(self.lon)) & (row >= 0) & (row < len(self.lat))
        return np.where(inside, row * len(self.lon) + column, -1)

    def at(self, step: int) -> np.ndarray:
        """One time step in `units`, of shape (`other_dimensions`..., latitude, longitude)."""
        dimensions = self._variable.dimensions
        index = tuple(step if name == self._time_dimension else slice(None) for name in dimensions)
        values = floats(self._variable, index)

        remaining = [name for name in dimensions if name != self._time_dimension]
        grid_axes = [remaining.index(self._lat_dimension), remaining.index(self._lon_dimension)]
        values = np.moveaxis(values, grid_axes, [-2, -1])
        other_sizes = [size for size in values.shape[:-2] if size > 1]
        values = values.reshape(*other_sizes, *values.shape[-2:])
        return values[..., self._rows, self._columns]

    def keep_chunks_of_a_step(self) -> None:
        """Enlarge the cache, or a compressed chunk of weeks would be unpacked for every step."""
        chunks = self._variable.chunking()
        if isinstance(chunks, list):
            axes = zip(self._variable.dimensions, self._variable.shape, chunks, strict=True)
            counts = [1 if name == self._time_dimension else -(-n // c) for name, n, c in axes]
            size = (math.prod(counts) + 1) * math.prod(chunks) * self._variable.dtype.itemsize
            self._variable.set_var_chunk_cache(size=min(size, _MOST_CACHED_BYTES))

    def georeference(self) -> Georeference:
        """The grid as a raster, south first. It must be as evenly spaced as a Gaussian one."""
        lon_step = self._spacing(self.lon)
        lat_step = self._spacing(self.lat)
        west = self.lon[0] - lon_step / 2
        south = self.lat[0] - lat_step / 2
        transform = (lon_step, 0, west, 0, lat_step, south)
        return Georeference(LONLAT_CRS, transform, len(self.lon), len(self.lat))

    def _spacing(self, centres: np.ndarray) -> float:
        step = np.ptp(centres) / (len(centres) - 1)
        misfit = np.abs(centres - centres[0] - step * np.arange(len(centres)))
        if not misfit.max() < 0.55 * step:  # NaN fails too
            raise InputError(
                f"the grid of {self.name} must be evenly spaced, with two or more points each way"
            )
        return step

    def _time_axis(self) -> Variable:
        if self._time_dimension is None:
            raise InputError(
                f"the variable {self.name} has no time axis "
                "with units such as 'days since 2019-01-01'"
            )
        return self._dataset.variables[self._time_dimension]

    def _usual_step_s(self, times: np.ndarray) -> float:
        """Return the typical step in seconds. A single step is a day, unless it has bounds."""
        if len(times) > 1:
            gaps_s = np.abs(np.diff(times)).astype(float)
            return np.median(gaps_s)
        axis = self._time_axis()
        bounds = self._dataset.variables.get(getattr(axis, "bounds", ""))
        if bounds is None or len(times) == 0:
            return SECONDS_PER_DAY
        return np.ptp(floats(bounds)) * units.time_axis_seconds(axis.units)


def _unit_of(variable: Variable | None) -> str:
    return str(getattr(variable, "units", ""))


def _axis_units(variable: Variable) -> dict[str, str]:
    """The unit of each of a variable's dimensions, in lower case; empty if it has none."""
    axes = variable.group().variables
    return {name: _unit_of(axes.get(name)).lower() for name in variable.dimensions}


def _time_dimension(variable: Variable) -> str | None:
    for name, unit in _axis_units(variable).items():
        if " since " in unit:
            return name
    return None


def _grid_dimension(variable: Variable, spellings: tuple[str, ...]) -> str:
    for name, unit in _axis_units(variable).items():
        if unit in spellings or name.lower() in spellings:
            return name
    raise InputError(f"the variable {variable.name} is not on a grid of latitude and longitude")


def _degrees(dataset: Dataset, name: str, meaning: str, limit: float) -> np.ndarray:
    axis = variable(dataset, name)
    degrees = floats(axis)
    if axis.dimensions != (name,) or not np.all(np.abs(degrees) <= limit + 0.01):  # NaN fails too
        raise InputError(f"its axis {name} has values that are not a {meaning}")
    return degrees


def _edges(centres: np.ndarray) -> np.ndarray:
    """Halfway between the centres, and as far again beyond the outer ones."""
    if len(centres) < 2:
        raise InputError("its grid needs two or more points each way")
    middles = (centres[1:] + centres[:-1]) / 2
    first = 2 * centres[0] - middles[0]
    last = 2 * centres[-1] - middles[-1]
    return np.concatenate([[first], middles, [last]])
