"""The layout of a netCDF file that follows both CF and HEMCO's interpretation of COARDS."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Final

import netCDF4
import numpy as np

from fireledger.geo.lonlat import Window
from fireledger.reports.queries.provenance import WARNINGS
from fireledger.support.figures import percent, rounded

COORDINATES = ("time", "lat", "lon", "nv", "lat_bnds", "lon_bnds")
_MISSING = np.float32(-1e31)  # HEMCO tests for equality, so it would never recognise NaN


@contextmanager
def create(
    path: Path, window: Window, times: np.ndarray, record: dict[str, Any]
) -> Iterator[netCDF4.Dataset]:
    """A new, open file with its attributes and coordinates, and a time step for each of `times`."""
    # The daily files define many variables, which is slow in the classic data model.
    model: Final = "NETCDF4_CLASSIC" if path.suffix == ".nc" else "NETCDF4"
    # The file is built in memory, because HDF5 may crash if the disk fills while it writes a
    # header.
    with netCDF4.Dataset(path, "w", format=model, diskless=True, persist=True) as file:
        _describe(file, record)
        file.createDimension("time", None)
        file.createDimension("nv", 2)
        _add_time(file, times)
        add_axis(file, "lat", "latitude", "degrees_north", "Y", window.lat_edges)
        add_axis(file, "lon", "longitude", "degrees_east", "X", window.lon_edges)
        yield file


def add_field(
    file: netCDF4.Dataset, name: str, long_name: str, units: str, chunk_side: int | None = None
) -> netCDF4.Variable:
    """A new, empty float32 variable of shape (time, lat, lon), to be filled a step at a time.

    A chunk is a whole step, unless `chunk_side` limits its rows and columns.
    """
    sides = np.clip([len(file["lat"]), len(file["lon"])], 1, chunk_side)
    field = file.createVariable(
        name,
        "f4",
        ["time", "lat", "lon"],
        zlib=True,
        complevel=1,
        shuffle=False,
        chunksizes=(1, *sides),
        fill_value=_MISSING,
    )
    field.setncatts({"long_name": long_name, "units": units, "missing_value": _MISSING})
    field.set_var_chunk_cache(0)  # each chunk is written once
    return field


def time_units(first_day: date) -> str:
    """The units of the times in a file that begins on that day."""
    return f"hours since {first_day} 00:00:00"


def _describe(file: netCDF4.Dataset, record: dict[str, Any]) -> None:
    for_cf = {
        "title": record["title"],
        "history": f"{record['written']} written by {record['program']}",
        "references": record["description"] or record["inventory"],
    }
    for_hemco = {name.capitalize(): value for name, value in for_cf.items()}
    file.setncatts(for_cf | for_hemco)
    others = {
        "Conventions": "CF-1.8 COARDS",
        "Contact": "Whoever made this export",
        "source": record["program"],
        "observed_share": record["observed_share"],
        **{key: record[key] for key in WARNINGS if record[key]},
    }
    file.setncatts(others)
    file.comment = (
        f"Days are UTC. {_uncertainty_in_words(record)} "
        "Inputs are in the *hemco_provenance.json that lists this file."
    )


def _uncertainty_in_words(record: dict[str, Any]) -> str:
    if not record["range_probability"]:
        return f"Uncertainty {record['uncertainty_pct']:.0f} %."
    ranges = []
    for pollutant, mass_kg in record["totals_kg"].items():
        low = _kg_in_full(record["totals_low_kg"][pollutant])
        high = _kg_in_full(record["totals_high_kg"][pollutant])
        ranges.append(f"{pollutant} {_kg_in_full(mass_kg)} ({low} to {high})")
    return (
        f"Totals in kg from {record['first_day']} to {record['last_day']}, with their ranges of "
        f"{percent(record['range_probability'])} probability: {'; '.join(ranges)}."
    )


def _kg_in_full(mass_kg: float) -> str:
    """Format a mass to the nearest kg or finer, since modellers check their sums against it."""
    return f"{mass_kg:,.0f}" if mass_kg >= 100 else rounded(mass_kg)


def _add_time(file: netCDF4.Dataset, times: np.ndarray) -> None:
    time = file.createVariable("time", "f8", ["time"])
    first_day = times[0].astype("M8[D]")
    units = time_units(first_day.item())
    time.setncatts({"units": units, "calendar": "standard", "axis": "T"})
    time.standard_name = "time"
    time.long_name = "time"
    time[:] = (times - first_day) / np.timedelta64(1, "h")


def add_axis(
    file: netCDF4.Dataset, name: str, standard_name: str, units: str, axis: str, edges: np.ndarray
) -> None:
    """Add a coordinate with its bounds, which take the dimension `nv`."""
    lower = edges[:-1]
    upper = edges[1:]
    attributes = {
        "standard_name": standard_name,
        "long_name": standard_name,
        "units": units,
        "axis": axis,
        "bounds": f"{name}_bnds",
    }
    file.createDimension(name, len(lower))
    centres = file.createVariable(name, "f8", [name])
    centres.setncatts(attributes)
    centres[:] = (lower + upper) / 2
    bounds = file.createVariable(f"{name}_bnds", "f8", [name, "nv"])
    bounds[:] = np.column_stack([lower, upper])
