"""Fields on a latitude-longitude grid in netCDF, found by the CF conventions or by their usual names."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo.georeference import LONLAT_CRS, Georeference
from fireledger.loader.formats.unpacking import head
from fireledger.reference import units

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_AXES = {
    "lat": ("degrees_north", "degree_north", "lat", "latitude"),
    "lon": ("degrees_east", "degree_east", "lon", "longitude"),
}


def open_dataset(path: Path) -> Any:
    import netCDF4

    if not head(path).startswith(MAGIC):
        raise InputError("it is not a netCDF file")
    try:
        dataset = netCDF4.Dataset(path.absolute())
    except OSError as error:
        raise InputError(
            f"the netCDF or HDF5 file is cut short or damaged ({error.strerror})"
        ) from error
    # The classic formats read zeros from past their end.
    needed = (
        sum(v.size * v.dtype.itemsize for v in dataset.variables.values())
        if "NETCDF3" in dataset.data_model
        else 0
    )
    if path.stat().st_size < needed:
        raise InputError(
            f"the netCDF file is cut short: it has {path.stat().st_size:,} bytes of at least {needed:,}"
        )
    return dataset


def find(dataset: Any, names: Iterable[str]) -> Any:
    """The first variable with one of these names, in any case; or None."""
    variables = {name.lower(): variable for name, variable in dataset.variables.items()}
    return next((variables[name] for name in names if name in variables), None)


def variable(dataset: Any, name: str) -> Any:
    if (found := dataset.variables.get(name)) is None:
        raise InputError(f"it has no variable {name}. It has: {', '.join(dataset.variables)}")
    return found


def only_field(dataset: Any, name: str | None) -> "Field":
    """The named variable, or the only one that has a time and a grid."""
    names = [name] if name else [key for key, each in dataset.variables.items() if each.ndim >= 3]
    if len(names) != 1:
        raise InputError(
            f"name its variable with --variable or --observed-variable. It has: {', '.join(names or dataset.variables)}"
        )
    return Field(variable(dataset, names[0]))


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) < 2:
        raise InputError("its grid needs two or more points each way")
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def floats(variable: Any, index: Any = ...) -> np.ndarray:
    """Values in their units, NaN where missing."""
    try:
        return np.ma.filled(variable[index].astype(np.float64), np.nan)
    except (OSError, RuntimeError) as error:
        raise InputError(f"the variable {variable.name} is damaged ({error})") from error


class Field:
    """A variable with latitude, longitude and perhaps time, in any order. Latitudes and longitudes come out rising."""

    def __init__(self, variable: Any) -> None:
        self.variable, self.name, self.units = (
            variable,
            variable.name,
            str(getattr(variable, "units", "")),
        )
        self._dimensions = {axis: self._dimension(axis) for axis in ("time", "lat", "lon")}
        if self._dimensions["lat"] is None or self._dimensions["lon"] is None:
            raise InputError(f"the variable {self.name} is not on a grid of latitude and longitude")
        lat, lon = (floats(self._coordinate(axis)) for axis in ("lat", "lon"))
        lon = np.unwrap(lon, period=360)
        self._rising = np.ix_(np.argsort(lat), np.argsort(lon))
        self.lat, self.lon = np.sort(lat), np.sort(lon)
        self.lat_edges, self.lon_edges = _edges(self.lat).clip(-90, 90), _edges(self.lon)
        self.has_time = self._dimensions["time"] is not None

    def _dimension(self, axis: str) -> str | None:
        for name in self.variable.dimensions:
            unit = str(getattr(self.variable.group().variables.get(name), "units", "")).lower()
            if (
                " since " in unit
                if axis == "time"
                else unit in _AXES[axis] or name.lower() in _AXES[axis]
            ):
                return name
        return None

    def _coordinate(self, axis: str) -> Any:
        return self.variable.group().variables[self._dimensions[axis]]

    @property
    def other_dimensions(self) -> list[str]:
        """Dimensions such as height that have more than one value."""
        sizes = zip(self.variable.dimensions, self.variable.shape, strict=True)
        return [name for name, size in sizes if size > 1 and name not in self._dimensions.values()]

    def times(self) -> np.ndarray:
        import netCDF4

        if self._dimensions["time"] is None:
            raise InputError(
                f"the variable {self.name} has no time axis with units such as 'days since 2019-01-01'"
            )
        time = self._coordinate("time")
        try:
            stamps: Any = netCDF4.num2date(
                floats(time), time.units, getattr(time, "calendar", "standard")
            )
            return np.array([stamp.isoformat() for stamp in stamps], "M8[us]").astype("M8[s]")
        except ValueError as error:
            raise InputError(f"its times cannot be read ({error})") from error

    @property
    def time_origin(self) -> str:
        return self._coordinate("time").units.partition("since ")[2]

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """Each step's stamp and its length in seconds. A lone step is taken to be a day, unless its bounds say more."""
        times, time = self.times(), self._coordinate("time")
        bounds = self.variable.group().variables.get(getattr(time, "bounds", ""))
        usual = np.median(np.abs(np.diff(times)).astype(float)) if len(times) > 1 else 86_400
        if bounds is not None and len(times) == 1:
            per_unit = {"d": 86_400, "h": 3600, "m": 60, "s": 1}[time.units[0].lower()]
            usual = np.ptp(floats(bounds)) * per_unit
        if usual < 27 * 86_400:
            return times, np.full(len(times), usual)
        period = times.astype("M8[Y]" if usual > 300 * 86_400 else "M8[M]")
        return times, ((period + 1).astype("M8[s]") - period.astype("M8[s]")).astype(float)

    def heights_m(self) -> np.ndarray:
        if len(self.other_dimensions) != 1:
            raise InputError(
                f"{self.name} needs one height axis, in m or km, to be compared with a flight"
            )
        axis = variable(self.variable.group(), self.other_dimensions[0])
        return floats(axis) * units.factor(
            getattr(axis, "units", ""), "m", f"the height axis {axis.name}"
        )

    def box_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Where points fall in the flattened grid; -1 outside it."""
        column = (
            self.lon_edges.searchsorted(
                (lon - self.lon_edges[0]) % 360 + self.lon_edges[0], "right"
            )
            - 1
        )
        row = self.lat_edges.searchsorted(lat, "right") - 1
        return np.where(
            (column < len(self.lon)) & (row >= 0) & (row < len(self.lat)),
            row * len(self.lon) + column,
            -1,
        )

    def at(self, step: int) -> np.ndarray:
        """One time step, of shape (other dimensions..., latitude, longitude)."""
        if not self.variable.size < 2**28 * (
            1 if self._dimensions["time"] is None else len(self._coordinate("time"))
        ):
            raise InputError(f"one step of {self.name} has more than {2**28:,} values")
        index = tuple(
            step if name == self._dimensions["time"] else slice(None)
            for name in self.variable.dimensions
        )
        left = [name for name in self.variable.dimensions if name != self._dimensions["time"]]
        values = np.moveaxis(
            floats(self.variable, index),
            [left.index(self._dimensions[a]) for a in ("lat", "lon")],
            [-2, -1],
        )
        values = values.reshape(
            *(size for size in values.shape[:-2] if size > 1), *values.shape[-2:]
        )
        return values[..., self._rising[0], self._rising[1]]

    def georeference(self) -> Georeference:
        """For a grid that is evenly spaced, or as nearly so as a Gaussian one."""
        steps = [
            np.ptp(axis) / (len(axis) - 1) if len(axis) > 1 else np.nan
            for axis in (self.lon, self.lat)
        ]
        for axis, step in zip((self.lon, self.lat), steps, strict=True):
            if not np.abs(axis - axis[0] - step * np.arange(len(axis))).max() < 0.55 * step:
                raise InputError(
                    f"the grid of {self.name} must be evenly spaced, with two or more points each way"
                )
        transform = steps[0], 0, self.lon[0] - steps[0] / 2, 0, steps[1], self.lat[0] - steps[1] / 2
        return Georeference(LONLAT_CRS, transform, len(self.lon), len(self.lat))
