"""Peers: other inventories and burned-area products on latitude-longitude grids.

They are summed by month, or by year if that is all they give, into kg or km² for each box.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import lonlat
from fireledger.geo.georeference import LONLAT_CRS
from fireledger.loader.contents import Contents, InputFile, PeerField
from fireledger.loader.formats import dates, netcdf
from fireledger.loader.formats.raster import GeoTiff
from fireledger.loader.readers.observations import gfed
from fireledger.loader.readers.observations.peer_boxes import BURNED_AREA, peer_field
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts, units
from fireledger.settings.options import LoadOptions
from fireledger.support import text
from fireledger.support.arrays import groups

if TYPE_CHECKING:
    from netCDF4 import Dataset

_POLLUTANTS = [row["pollutant"] for row in facts.table("pollutants")]
_QUANTITIES = {text.key(name): name for name in [*_POLLUTANTS, BURNED_AREA]}
_AREA_UNITS = ("km²", "share")
_MASS_UNITS = ("kg", "kg/m²", "kg/m²/s", "kg/m²/month")
_SECONDS_PER_MONTH = 30.4 * units.SECONDS_PER_DAY
_PIXELS_PER_STRIP = 2**22
_DATE_IN_NAME = re.compile(r"[-_. ]*(19|20)\d\d[\d_.-]*")


def known_variables(dataset: Dataset) -> list[str]:
    """The names of the variables that are called after a pollutant, or burned area."""
    return [name for name in dataset.variables if text.key(name) in _QUANTITIES]


def read_netcdf(dataset: Dataset, file: InputFile) -> Contents:
    """The totals of the variable that --variable names, or else of all the known ones.

    It takes any netCDF file for a peer, so this reader is the last to be asked.
    """
    if gfed.is_gfed(dataset):
        return gfed.read(dataset, file)
    options = file.options
    names = [options.variable] if options.variable else known_variables(dataset)
    if not names:
        raise InputError(
            f"name its variable with --variable. It has: {', '.join(dataset.variables)}"
        )
    fields = [netcdf.Field(netcdf.variable(dataset, name)) for name in names]
    peer = _peer_name(file.name, options)
    meaning = f"{peer} {names} {options.units} {options.pollutant} {options.year}"
    return Contents("peer", "netCDF", _netcdf_totals(fields, peer, file), meaning, part=str(names))


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """The totals of one band, which covers a whole year."""
    peer = _peer_name(tiff.name, options)
    starts, seconds = _whole_year(tiff.name, options)
    year = starts[0].astype("M8[Y]")
    band_index = (options.band or 1) - 1
    totals = _geotiff_totals(tiff, band_index, peer, year, seconds[0], options)
    meaning = f"{peer} {starts} {options.units} {options.pollutant} {options.band}"
    return Contents("peer", "GeoTIFF", totals, meaning, part=str(band_index or ""))


def _peer_name(file_name: str, options: LoadOptions) -> str:
    """By default the file's name without its date, so that the files of one product share it."""
    undated = _DATE_IN_NAME.sub(" ", Path(file_name).stem).strip(" -_")
    return options.peer or undated or "peer"


def _whole_year(file_name: str, options: LoadOptions) -> tuple[np.ndarray, np.ndarray]:
    """One time step for a file without a time axis, as `Field.steps` would give it."""
    year = options.year or dates.year_in_name(file_name)
    if year is None:
        raise InputError("it has no time axis, and its name gives no year. Give --year")
    start_and_end = np.array([f"{year}", f"{year + 1}"], "M8[s]")
    return start_and_end[:1], np.diff(start_and_end).astype(float)


def _netcdf_totals(fields: list[netcdf.Field], peer: str, file: InputFile) -> Iterator[PeerField]:
    for field in fields:
        if field.other_dimensions:
            raise InputError(
                f"{field.name} also varies along {field.other_dimensions[0]}. Sum over that first"
            )
        yield from _field_totals(field, peer, file)


def _field_totals(field: netcdf.Field, peer: str, file: InputFile) -> Iterator[PeerField]:
    options = file.options
    starts, seconds = field.steps() if field.has_time else _whole_year(file.name, options)
    is_yearly = seconds.min() > netcdf.YEARLY_ABOVE_S
    periods = starts.astype("M8[Y]" if is_yearly else "M8[M]")
    unit = options.units or field.units
    quantity = _quantity(unit, field.name, options)
    area_m2 = lonlat.areas_m2(field.lon_edges, field.lat_edges)
    for _, steps in groups(periods.view(np.int64)):
        total = np.zeros(area_m2.shape)
        for step in steps:
            values = np.nan_to_num(field.at(step))
            total += values * _amount_per_value(unit, field.name, seconds[step], area_m2)
        yield peer_field(peer, periods[steps[0]], "all", {quantity: 1}, total, field.lon, field.lat)


def _geotiff_totals(
    tiff: GeoTiff,
    band_index: int,
    peer: str,
    year: np.datetime64,
    seconds: float,
    options: LoadOptions,
) -> Iterator[PeerField]:
    band = tiff.layer(band_index).in_units()
    grid = band.georeference
    lon_step, lon_skew, first_lon, lat_skew, lat_step, first_lat = grid.transform
    if grid.crs != LONLAT_CRS or lon_skew or lat_skew:
        raise InputError("it must be on a latitude-longitude grid (EPSG:4326)")
    unit = options.units or ""
    quantity = _quantity(unit, "this raster", options)
    lon_edges = first_lon + lon_step * np.arange(grid.width + 1)
    lon = lon_edges[:-1] + lon_step / 2
    rows_per_strip = max(_PIXELS_PER_STRIP // grid.width, 1)
    for _, first_row, pixels in band.windows(rows_per_strip, grid.width):
        lat_edges = first_lat + lat_step * (first_row + np.arange(len(pixels) + 1))
        lat = lat_edges[:-1] + lat_step / 2
        area_m2 = lonlat.areas_m2(lon_edges, lat_edges)
        amounts = pixels * _amount_per_value(unit, "this raster", seconds, area_m2)
        yield peer_field(peer, year, "all", {quantity: 1}, amounts, lon, lat)


def _quantity(unit: str, variable: str, options: LoadOptions) -> str:
    """What a variable measures: burned area, or the pollutant that it or --pollutant names."""
    if _our_unit(unit, variable) in _AREA_UNITS:
        return BURNED_AREA
    key = text.key(options.pollutant or variable)
    pollutant = _QUANTITIES.get(key, options.pollutant)
    if pollutant is None:
        raise InputError(f"say which pollutant {variable} is, with --pollutant")
    return pollutant


def _amount_per_value(
    unit: str, variable: str, seconds: float, area_m2: np.ndarray
) -> np.ndarray | float:
    """What turns the values of a time step of `seconds` into kg or km² for each box."""
    months = max(round(seconds / _SECONDS_PER_MONTH), 1)
    amount_per_unit: dict[str, np.ndarray | float] = {
        "km²": 1,
        "share": area_m2 / 1e6,
        "kg": 1,
        "kg/m²": area_m2,
        "kg/m²/s": area_m2 * seconds,
        "kg/m²/month": area_m2 * months,
    }
    our_unit = _our_unit(unit, variable)
    return units.factor(unit, our_unit, variable) * amount_per_unit[our_unit]


def _our_unit(unit: str, variable: str) -> str:
    """The one of our units of area and mass that a file's unit converts to."""
    spellings: list[str] = []
    for our_unit in _AREA_UNITS + _MASS_UNITS:
        if units.find(unit, our_unit) is not None:
            return our_unit
        spellings += units.FACTORS[our_unit]
    raise InputError(
        f"the unit {unit!r} of {variable} is not one of {', '.join(spellings)}. Give --units"
    )


READER = Reader("peers", version=1, netcdf=read_netcdf, geotiff={"peer": read_geotiff})
