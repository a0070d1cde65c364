"""The daily files that HEMCO reads, with the flux of every species and the injection heights.

HEMCO cannot use the monthly files, because its exact time search never finds the last of several
time slices. It also loses mass in a model box that a file covers only partly, so the files have a
margin of zeros.
"""

import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fireledger.geo import grid
from fireledger.geo.lonlat import Boxes, LonLatGrid, Window
from fireledger.reference import daily_cycle, facts
from fireledger.reference.daily_cycle import HOURS_A_DAY
from fireledger.reports.exports import hemco_netcdf, names
from fireledger.reports.queries.chemistry import species_of
from fireledger.reports.queries.factors import FactorsByPhase
from fireledger.reports.queries.plume_tops import PlumeTops
from fireledger.reports.queries.selection import Selection

ALL_LAYERS = "ALL_LAYERS"
SERIES = {HOURS_A_DAY: "daily", 3: "3hourly", 1: "hourly"}
_MARGIN_DEGREES = 5  # a box of GEOS-Chem's coarsest grid
_SECONDS_AN_HOUR = 3_600
_CHUNK_SIDE = 128  # in boxes: a day's fires touch few such chunks


@dataclass(frozen=True)
class Field:
    """A variable of the files: the flux of the pollutant or organic gas `name`."""

    variable: str
    long_name: str
    name: str
    factors: FactorsByPhase


@dataclass(frozen=True)
class Layer:
    """A layer of the atmosphere, with its bottom and top in metres above ground."""

    bottom_m: int
    top_m: int

    @property
    def variable(self) -> str:
        """The name of the variable for the dry matter whose smoke is injected into this layer."""
        return f"LAYER_{self.top_m}"


def layers() -> list[Layer]:
    """The layers among which the smoke is shared, from the ground up."""
    tops_m = [int(row["top_m"]) for row in facts.table("smoke_layers")]
    return [Layer(*ends) for ends in zip([0, *tops_m], tops_m, strict=False)]


def weight_names() -> list[str]:
    """Return the names of the dry matter variables: the total, and then one for each layer."""
    return [ALL_LAYERS, *(layer.variable for layer in layers())]


def reserved_names() -> list[str]:
    """Return the variable names that a pollutant may not use."""
    return [*hemco_netcdf.COORDINATES, *weight_names()]


def file_name(selection: Selection, hours: int, day: str) -> str:
    """Return a daily file's name. It ends in .nc4, so patterns for the monthly files miss it."""
    return f"{selection.inventory}_{SERIES[hours]}_{day}.nc4"


def organic_fields(selection: Selection, pollutants: list[Field]) -> list[Field]:
    """The organic gases that go with the selection, under names that no pollutant has."""
    gases = species_of(selection, "GEOS-Chem")
    wanted = {name: name for name in gases.names}
    taken = reserved_names() + [field.variable for field in pollutants]
    variables = names.distinct(wanted, taken).of
    return [Field(variables[name], gases.compounds[name], name, gases) for name in gases.names]


@dataclass(frozen=True)
class Phases:
    """The names of the flaming and smouldering variables, keyed by the name of their total.

    If nothing smoulders, both are empty, and the totals serve as the flaming variables.
    """

    flaming: dict[str, str]
    smouldering: dict[str, str]

    @classmethod
    def of(cls, selection: Selection, fields: list[Field]) -> "Phases":
        """Name the variables, avoiding the names of `fields`, which users may have chosen."""
        if not selection.smouldering_share:
            return cls({}, {})
        fluxes = [field.variable for field in fields]
        taken = reserved_names() + fluxes
        flaming = {whole: f"{whole}_FLAMING" for whole in fluxes + weight_names()}
        smouldering = {whole: f"{whole}_SMOULDERING" for whole in fluxes}
        return cls(names.distinct(flaming, taken).of, names.distinct(smouldering, taken).of)

    def of_flames(self, whole: str) -> str:
        """Return the name of the variable with the flaming part of a flux or layer weight."""
        return self.flaming.get(whole, whole)


@dataclass(frozen=True)
class DayFiles:
    """A series of files, each with a UTC day in steps of `hours`."""

    selection: Selection
    fields: list[Field]
    phases: Phases
    plume_tops: PlumeTops
    hours: int

    def write(self, folder: Path, target: LonLatGrid, record: dict[str, Any]) -> None:
        """Write a file for every day of the selection, with or without fire.

        Compressing zeros would take most of the time, so each file starts as a copy of one that is
        all zeros.
        """
        margin = math.ceil(_MARGIN_DEGREES / min(target.dlat, target.dlon))
        window = target.window(self.selection.bounds, margin).within_180()
        blank = folder / "blank.nc4"
        self._write_blank(blank, window, record)
        for day, cells in self.selection.days():
            path = folder / file_name(self.selection, self.hours, f"{day:%Y%m%d}")
            shutil.copyfile(blank, path)
            self._write_day(path, window, day, cells)
        blank.unlink()

    def _write_blank(self, path: Path, window: Window, record: dict[str, Any]) -> None:
        start = np.datetime64(self.selection.first_day, "h")
        times = np.arange(start, start + np.timedelta64(1, "D"), np.timedelta64(self.hours, "h"))
        zeros = np.zeros(window.shape, np.float32)
        with hemco_netcdf.create(path, window, times, record) as file:
            file.daily_cycle = "none" if self.hours == HOURS_A_DAY else "applied: add no other"
            for variable, long_name, units in self._descriptions():
                values = hemco_netcdf.add_field(file, variable, long_name, units, _CHUNK_SIDE)
                for step in range(len(times)):
                    values[step] = zeros

    def _descriptions(self) -> Iterator[tuple[str, str, str]]:
        """Each variable's name, long name and units."""
        whole = [
            (field.variable, f"wildfire emission of {field.long_name}", "kg/m2/s")
            for field in self.fields
        ]
        dry_matter = "the whole day's dry matter in kg/m2"
        whole.append((ALL_LAYERS, dry_matter, "1"))
        for layer in layers():
            long_name = f"{dry_matter} whose smoke enters from {layer.bottom_m} to {layer.top_m} m"
            whole.append((layer.variable, long_name, "1"))
        yield from whole
        for variable, long_name, units in whole:
            if variable in self.phases.flaming:
                yield self.phases.flaming[variable], f"{long_name}: the flaming part", units
            if variable in self.phases.smouldering:
                yield self.phases.smouldering[variable], f"{long_name}: the smouldering part", units

    def _write_day(self, path: Path, window: Window, day: date, cells: np.ndarray) -> None:
        """Set the date of a blank file, and fill in the bounding box of that day's fires."""
        with netCDF4.Dataset(path, "a") as file:
            file["time"].units = hemco_netcdf.time_units(day)
            if not len(cells):
                return
            file.set_auto_maskandscale(False)
            rows, columns, boxes = _round_fires(window.boxes(cells["cell"]))
            area_m2 = window.grid.area_m2(window.rows[rows])[:, None]
            shape = (len(file["time"]), *boxes.shape)
            for variable, amounts in chain(self._fluxes(cells, boxes), self._weights(cells, boxes)):
                file[variable].set_var_chunk_cache(0)  # each chunk is written once
                file[variable][:, rows, columns] = np.broadcast_to(amounts / area_m2, shape)

    def _fluxes(self, cells: np.ndarray, boxes: Boxes) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each flux variable's name and its kg/s per box, by time step unless constant."""
        lon, _ = grid.centre(cells["cell"])
        cover = self.selection.of_stratum(cells, "cover")
        shares_by_step = daily_cycle.flame_shares(cover, lon, self.hours).T
        step_s = self.hours * _SECONDS_AN_HOUR
        day_s = HOURS_A_DAY * _SECONDS_AN_HOUR
        for field in self.fields:
            flaming_kg = field.factors.flaming.mass_kg(cells, field.name)
            smouldering_kg = field.factors.smouldering.mass_kg(cells, field.name)
            flaming = np.array([boxes.total(flaming_kg * each / step_s) for each in shares_by_step])
            smouldering = boxes.total(smouldering_kg / day_s)
            yield field.variable, flaming + smouldering
            if self.phases.smouldering:
                yield self.phases.flaming[field.variable], flaming
                yield self.phases.smouldering[field.variable], smouldering

    def _weights(self, cells: np.ndarray, boxes: Boxes) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each layer weight's name and its kg of dry matter per box, for the whole day.

        HEMCO regrids a layer's weight and the total weight, and then divides one by the other. A
        fraction or a height could not be used, because regridding would average it with boxes that
        have no fire. Where nothing flames, HEMCO skips the division, which leaves the layer at 0.
        """
        kg = cells["dry_matter_kg"].astype(float)
        flaming_kg = self.selection.flaming_kg(cells)
        smouldering_kg = (kg - flaming_kg).clip(0)
        plume_top_m = self.plume_tops.at(cells).clip(max=layers()[-1].top_m)

        parts = [(ALL_LAYERS, kg, flaming_kg)]
        for layer in layers():
            depth_m = plume_top_m.clip(layer.bottom_m, layer.top_m) - layer.bottom_m
            risen_kg = flaming_kg * depth_m / plume_top_m
            is_lowest = layer.bottom_m == 0
            parts.append((layer.variable, risen_kg + smouldering_kg * is_lowest, risen_kg))

        for variable, whole_kg, of_flames_kg in parts:
            yield variable, boxes.total(whole_kg)
            if self.phases.flaming:
                yield self.phases.flaming[variable], boxes.total(of_flames_kg)


def _round_fires(boxes: Boxes) -> tuple[slice, slice, Boxes]:
    """Return the row and column slices that bound `boxes`, and the boxes indexed within them."""
    row, column = np.unravel_index(boxes.index, boxes.shape)
    rows = slice(row.min(), row.max() + 1)
    columns = slice(column.min(), column.max() + 1)
    shape = (rows.stop - rows.start, columns.stop - columns.start)
    index = np.ravel_multi_index((row - rows.start, column - columns.start), shape)
    return rows, columns, Boxes(index, shape)
