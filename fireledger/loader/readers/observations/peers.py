"""Peers: other inventories and burned-area products on latitude-longitude grids.

Each time step becomes kg or km² for each box. Steps that fill a day are summed.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from fireledger.errors import InputError, OtherLayerError
from fireledger.geo import lonlat
from fireledger.geo.georeference import LONLAT_CRS
from fireledger.loader.contents import Contents, InputFile, PeerField
from fireledger.loader.formats import netcdf
from fireledger.loader.formats.raster import GeoTiff
from fireledger.loader.raster_products import found
from fireledger.loader.readers.observations import finn, gfed, peer_products, peer_steps
from fireledger.loader.readers.observations.peer_amounts import (
    BURNED_AREA,
    QUANTITIES,
    SPECIES,
    Measure,
    peer_field,
)
from fireledger.loader.readers.observations.peer_products import Layer, Peer
from fireledger.loader.readers.observations.peer_steps import Steps
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import facts
from fireledger.settings.options import LoadOptions
from fireledger.support import text
from fireledger.support.arrays import groups

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable

_PIXELS_PER_STRIP = 2**22
_NOT_OF_FIRES = re.compile(r"deposit|scaveng|anthropogenic|biogenic|fossil|shipping|aircraft")
_DATE_IN_NAME = re.compile(r"[-_. ]*(19|20)\d\d[\d_.-]*")


@dataclass(frozen=True)
class _Reading:
    """How one variable is read. This is decided before any values are read."""

    layer: Layer
    field: netcdf.Field
    measure: Measure
    steps: Steps
    least_value: float  # anything less is zero
    notes: list[str]


def known_variables(dataset: Dataset) -> list[str]:
    """The names of the variables that are called after a pollutant, or burned area."""
    return [name for name in dataset.variables if text.key(name) in QUANTITIES]


def read_netcdf(dataset: Dataset, file: InputFile) -> Contents | None:
    """Read the variable that --variable names, or else all the known ones.

    This reader is asked last, because its error tells the user how to describe an unknown file.
    """
    options = file.options
    if gfed.is_gfed(dataset):
        return gfed.read(dataset, file)
    known = peer_products.recognise(dataset, file.name)
    row, layers = known or _guess(dataset, file.name)
    if options.kind not in (None, "peer") and not layers:
        return None
    layers = _chosen_layers(dataset, row, layers, file) or _refuse(dataset, row, options)
    is_guessed = not known and options.kind is None
    if is_guessed:
        _refuse_other_fluxes(dataset, layers)
    readings = [_reading(dataset, layer, row, file) for layer in layers]
    product = row.shown_as(dataset, file.name)
    peer = options.peer or product

    names = [layer.variable for layer in layers]
    steps = readings[0].steps
    measures = [each.measure for each in readings]
    meaning = f"{peer} {names} {measures} {steps.first_day.min()} {steps.seconds.sum()}"
    return Contents(
        "peer",
        product if known else "netCDF",
        (field for each in readings for field in _netcdf_totals(each, peer)),
        meaning if readings[0].field.has_time else meaning + _hours_in_words(steps),
        part=str(names),
        notes=_notes(peer, readings),
        sensor=row.sensor,
        is_guessed=is_guessed and not options.variable,
    )


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """The totals of one band, which covers the day, the month or the year in the file's name."""
    peer = options.peer or _undated(tiff.name)
    steps = peer_steps.of_name(tiff.name, options)
    band_index = (options.band or 1) - 1
    totals = _geotiff_totals(tiff, band_index, peer, steps, options)
    days = f"{steps.first_day} {steps.last_day}{_hours_in_words(steps)}"
    meaning = f"{peer} {days} {options.units} {options.pollutant} {options.band}"
    notes = [f"Shown as {peer}."]
    return Contents("peer", "GeoTIFF", totals, meaning, part=str(band_index or ""), notes=notes)


def _hours_in_words(steps: Steps) -> str:
    return " {} {}".format(*hours) if (hours := steps.hours(0)) else ""


def _undated(file_name: str) -> str:
    """The file's name without its date, so that the files of one product share it."""
    return _DATE_IN_NAME.sub(" ", Path(file_name).stem).strip(" -_") or "peer"


def _guess(dataset: Dataset, name: str) -> tuple[Peer, list[Layer]]:
    """For an unknown product, return a blank row and the variables named after pollutants."""
    layers = [Layer(each, QUANTITIES[text.key(each)]) for each in known_variables(dataset)]
    return Peer(title="", source="", peer=_undated(name)), layers


def _chosen_layers(
    dataset: Dataset, row: Peer, layers: list[Layer], file: InputFile
) -> list[Layer]:
    """The product's layers, or the one that the options name, as the pollutant that they name."""
    variable = file.options.variable
    if variable:
        layers = [each for each in layers if each.variable == variable] or [Layer(variable, None)]
    quantity = _given_quantity(file.options)
    holding = [layer for layer in layers if quantity in (layer.quantity, *layer.also)]
    if holding or not quantity:
        return holding if quantity else layers
    is_ours = quantity in SPECIES.values()
    if row.title and is_ours and not _is_overruled(dataset, row, file, quantity):
        raise OtherLayerError(f"it is a file of {row.peer} that has no {quantity}")
    if len(layers) > 1:
        raise InputError(f"it has no {quantity}. Name its variable with --variable")
    return [replace(layer, quantity=quantity, also={}) for layer in layers]


def _is_overruled(dataset: Dataset, row: Peer, file: InputFile, quantity: str) -> bool:
    """Whether --variable and --pollutant override the product's own reading of a file.

    If they are given for a folder with a file for each species, they apply to only one file.
    """
    if file.options.variable != row.variable:
        return file.options.variable in dataset.variables
    named = row.named_species(file.name)
    word = text.key(row.terms.get(quantity, quantity))
    meant = file.path.with_name(file.name.replace(f"_{named}", f"_{word}", 1))
    return not row.said_species(dataset) and (meant == file.path or not meant.exists())


def _refuse(dataset: Dataset, row: Peer, options: LoadOptions) -> NoReturn:
    """Say why there is nothing to read."""
    variables = ", ".join(dataset.variables) or "no variables"
    if row.title:
        raise OtherLayerError(
            f"it is a file of {row.peer} with none of our pollutants. "
            f"--variable and --pollutant would load one of: {variables}"
        )
    if options.kind == "peer":
        raise InputError(f"name its variable with --variable. It has: {variables}")
    raise InputError(
        "it is netCDF of no kind that fireledger knows. If it is another inventory, "
        f"give --as peer and name its variable with --variable. It has: {variables}"
    )


def _refuse_other_fluxes(dataset: Dataset, layers: list[Layer]) -> None:
    """Refuse deposition and non-fire sources, which have the same names and units as fires."""
    for layer in layers:
        variable = netcdf.variable(dataset, layer.variable)
        labels = [str(getattr(variable, name, "")) for name in ("long_name", "standard_name")]
        if other := found(_NOT_OF_FIRES.pattern, *labels):
            raise InputError(
                f"the description of its variable {layer.variable} says {other!r}. "
                "If it is an inventory of fires all the same, give --as peer"
            )


def _given_quantity(options: LoadOptions) -> str | None:
    return QUANTITIES.get(text.key(options.pollutant or ""), options.pollutant)


def _reading(dataset: Dataset, layer: Layer, row: Peer, file: InputFile) -> _Reading:
    variable = netcdf.variable(dataset, layer.variable)
    field = netcdf.Field(variable)
    if field.other_dimensions not in ([], [row.summed]):
        raise InputError(
            f"{field.name} also varies along {field.other_dimensions[0]}. Sum over that first"
        )
    notes = []
    usual = row.area_unit if layer.quantity == BURNED_AREA else row.mass_unit
    unit = file.options.units or field.units or _other_unit(variable, is_sum=bool(usual))
    if usual and not unit:
        unit = usual
        notes.append(f"It states no unit for {field.name}; --units sets it.")
    g_per_mol = _number(variable, "molecular_weight")
    is_aerosol = layer.quantity in row.aerosols or "aerosol" in str(getattr(variable, "map", ""))
    if row.aerosols and is_aerosol and "molec" in unit:
        g_per_mol = g_per_mol or facts.number("peer_parameters", "finn_aerosol_g_per_mol")
        notes.append("Its aerosol is counted in molecules, as FINN does, and became kg.")
    if layer.also:
        notes.append("Its pollutants follow from dry matter by GFED's own factors.")
    measure = Measure.of(unit, field.name, layer.quantity, g_per_mol)
    steps = peer_steps.of_variable(variable, file, row, measure.unit)
    # Packed into integers with an offset, zero comes back as a little more, all over the Earth.
    is_packed = np.issubdtype(variable.dtype, np.integer) and _number(variable, "add_offset")
    least_value = abs(_number(variable, "scale_factor")) / 2 if is_packed else 0
    return _Reading(layer, field, measure, steps, least_value, steps.notes + notes)


def _other_unit(variable: Variable, is_sum: bool) -> str:
    """Handle GFED5NRT, whose attribute is `unit`, and which labels a daily sum as a daily rate."""
    unit = str(getattr(variable, "unit", "") or getattr(variable.group(), "unit", ""))
    return unit.removesuffix("/day") if is_sum and unit.count("/") == 1 else unit


def _number(variable: Variable, attribute: str) -> float:
    """An attribute's number; 0 if there is none."""
    try:
        return float(np.ravel(getattr(variable, attribute, 0))[0])
    except ValueError:
        return 0


def _notes(peer: str, readings: list[_Reading]) -> list[str]:
    quantities = [name for each in readings for name in (each.measure.quantity, *each.layer.also)]
    notes = [f"Shown as {peer}: {', '.join(dict.fromkeys(quantities))}."]
    notes += [note for each in readings for note in each.notes]
    if count := len(readings[0].steps.part_days()):
        notes.append(f"It covers only a part of {count} of its days; other files may add the rest.")
    return list(dict.fromkeys(notes))


def _netcdf_totals(reading: _Reading, peer: str) -> Iterator[PeerField]:
    field = reading.field
    steps = reading.steps
    per_amount = {reading.measure.quantity: 1.0, **reading.layer.also}
    area_m2 = lonlat.areas_m2(field.lon_edges, field.lat_edges)
    # The steps of an incomplete day stay apart, so that another file may replace any of them.
    is_apart = np.isin(steps.first_day, steps.part_days())
    apart = [np.array([step]) for step in np.flatnonzero(is_apart)]
    by_day = [indices for _, indices in groups(steps.first_day.view(np.int64))]
    for indices in apart + [each for each in by_day if not is_apart[each[0]]]:
        total = np.zeros(area_m2.shape)
        for step in indices:
            values = field.at(step).reshape(-1, *area_m2.shape)
            values = np.sum(values, axis=0, where=np.abs(values) > reading.least_value)  # no NaN
            seconds = steps.seconds[step]
            total += values * reading.measure.per_value(area_m2, seconds, steps.months(step))
        if np.isinf(total).any():
            raise InputError(f"{field.name} has infinite values")
        days = (steps.first_day[indices[0]], steps.last_day[indices].max())
        boxes = peer_field(peer, days, reading.layer.cover, per_amount, total, field.lon, field.lat)
        yield replace(boxes, hours=steps.hours(indices[0])) if is_apart[indices[0]] else boxes


def _geotiff_totals(
    tiff: GeoTiff, band_index: int, peer: str, steps: Steps, options: LoadOptions
) -> Iterator[PeerField]:
    band = tiff.layer(band_index).in_units()
    grid = band.georeference
    lon_step, lon_skew, first_lon, lat_skew, lat_step, first_lat = grid.transform
    if grid.crs != LONLAT_CRS or lon_skew or lat_skew:
        raise InputError("it must be on a latitude-longitude grid (EPSG:4326)")
    measure = Measure.of(options.units or "", "this raster", _given_quantity(options))
    days = (steps.first_day[0], steps.last_day[0])
    lon_edges = first_lon + lon_step * np.arange(grid.width + 1)
    lon = lon_edges[:-1] + lon_step / 2
    rows_per_strip = max(_PIXELS_PER_STRIP // grid.width, 1)
    for _, first_row, pixels in band.windows(rows_per_strip, grid.width):
        lat_edges = first_lat + lat_step * (first_row + np.arange(len(pixels) + 1))
        lat = lat_edges[:-1] + lat_step / 2
        area_m2 = lonlat.areas_m2(lon_edges, lat_edges)
        amounts = pixels * measure.per_value(area_m2, steps.seconds[0], steps.months(0))
        boxes = peer_field(peer, days, "all", {measure.quantity: 1}, amounts, lon, lat)
        yield replace(boxes, hours=steps.hours(0))


READER = Reader(
    "peers",
    version=3,
    netcdf=read_netcdf,
    geotiff={"peer": read_geotiff},
    table=TableReader("peer", finn.is_header, finn.read),
)
