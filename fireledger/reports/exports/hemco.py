"""The export for HEMCO, GEOS-Chem's emissions component: fluxes in COARDS netCDF files.

There are monthly files for people, daily files for HEMCO, and a mask of where this inventory
replaces the other fire inventories.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.lonlat import Bounds, LonLatGrid, Window
from fireledger.reference import facts
from fireledger.reference.daily_cycle import HOURS_A_DAY
from fireledger.reports.exports import hemco_config, hemco_days, hemco_netcdf, names
from fireledger.reports.exports.exporting import require_equal
from fireledger.reports.exports.hemco_days import DayFiles, Field, Phases
from fireledger.reports.folders.output import Mention
from fireledger.reports.queries.factors import Factors
from fireledger.reports.queries.plume_tops import PlumeTops
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions
from fireledger.support.dates import ONE_DAY

_DEFAULT_DEGREES = 0.25
_SECONDS_A_DAY = 86_400
_MOST_MASK_BOXES = 30_000_000
_CONFIGURATION = "HEMCO_Config.rc.txt"
_DIAGNOSTICS = "HEMCO_Diagn.rc.txt"


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write monthly and daily fluxes in kg/m²/s, the mask and the configuration. Return notes."""
    window = _window(selection, options)
    pollutants = _pollutant_fields(selection)
    gases = hemco_days.organic_fields(selection, pollutants)
    fields = pollutants + gases
    phases = Phases.of(selection, fields)
    plume_tops = PlumeTops.of(selection)
    hours = options.hours or HOURS_A_DAY

    has_fire = _write_months(selection, folder, window, pollutants, record)
    DayFiles(selection, fields, phases, plume_tops, hours).write(folder, window.grid, record)

    world = _whole_globe(window.grid)
    mask = np.zeros(world.shape, np.float32)
    mask[np.ix_(window.rows, window.columns)] = _covered(selection, window, has_fire)
    _write_mask(folder / f"{selection.inventory}_mask.nc", world, mask, record)
    mask_bounds = _bounds_of(mask, world)

    layers = [layer for layer in hemco_days.layers() if layer.bottom_m < plume_tops.highest_m]
    lines = hemco_config.Lines(selection, pollutants, gases, phases, layers, hours)
    configuration = lines.configuration(record["title"], mask_bounds)
    (folder / _CONFIGURATION).write_text(configuration, "utf-8", newline="\n")
    (folder / _DIAGNOSTICS).write_text(lines.diagnostics(), "utf-8", newline="\n")

    notes = [_note_on_mask(selection, mask_bounds), plume_tops.note]
    if lines.left_to_gfed:
        notes.append(f"{len(lines.left_to_gfed)} species, named in {_CONFIGURATION}, stay GFED's.")
    return notes + hemco_config.notes_on_length(configuration) + _variables(selection).notes


def mentions(selection: Selection) -> list[Mention]:
    """Return the references in the configuration to the mask and to the daily files."""
    mask = f"{selection.inventory}_mask.nc"
    found = [Mention(_CONFIGURATION, mask, mask)]
    for hours in hemco_days.SERIES:
        any_day = hemco_days.file_name(selection, hours, "$YYYY$MM$DD")
        first_day = hemco_days.file_name(selection, hours, f"{selection.first_day:%Y%m%d}")
        found.append(Mention(_CONFIGURATION, any_day, first_day))
    return found


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """Return the kg of each pollutant in the monthly files, after checking the daily files."""
    pollutants = _pollutant_fields(selection)
    _check_days(selection, folder, pollutants + hemco_days.organic_fields(selection, pollutants))
    months = folder.glob("*_[0-9][0-9][0-9][0-9][0-9][0-9].nc")
    sums = _sums(months, [field.variable for field in pollutants], is_one_day=False)
    return {field.name: sums[field.variable] * _SECONDS_A_DAY for field in pollutants}


def _check_days(selection: Selection, folder: Path, fields: list[Field]) -> None:
    """Raise unless the daily files match the database in each flux, phase and layer weight."""
    phases = Phases.of(selection, fields)
    wholes = [*(field.variable for field in fields), *hemco_days.weight_names()]
    parts = [*phases.flaming.values(), *phases.smouldering.values()]
    sums = _sums(folder.glob("*.nc4"), wholes + parts, is_one_day=True)
    rows = selection.daily

    for field in fields:
        factors_of: dict[str, Factors] = {field.variable: field.factors}
        if phases.smouldering:
            factors_of[phases.flaming[field.variable]] = field.factors.flaming
            factors_of[phases.smouldering[field.variable]] = field.factors.smouldering
        for variable, factors in factors_of.items():
            expected_kg = factors.mass_kg(rows, field.name).sum()
            require_equal("daily hemco", variable, sums[variable] * _SECONDS_A_DAY, expected_kg)

    whole = hemco_days.weight_names()
    flaming = [phases.of_flames(variable) for variable in whole]
    for (of_all, *of_layers), kg in [
        (whole, rows["dry_matter_kg"]),
        (flaming, selection.flaming_kg(rows)),
    ]:
        in_layers_kg = sum(sums[variable] for variable in of_layers)
        require_equal("daily hemco", of_all, sums[of_all], kg.sum())
        require_equal("daily hemco", f"the layers of {of_all}", in_layers_kg, kg.sum())


def _sums(paths: Iterable[Path], variables: list[str], is_one_day: bool) -> dict[str, float]:
    """Return each variable's daily mean × box area in m², summed over all boxes and days."""
    sums = dict.fromkeys(variables, 0.0)
    for path in paths:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            area_m2 = _areas_from_bounds_m2(file)
            step_count = len(file["time"])
            steps_a_day = step_count if is_one_day else 1
            for variable in variables:
                values = file[variable]
                total = sum(np.vdot(values[step], area_m2) for step in range(step_count))
                sums[variable] += float(total) / steps_a_day
    return sums


def _areas_from_bounds_m2(file: netCDF4.Dataset) -> np.ndarray:
    """Return box areas in m², of shape (lat, lon), from the file's own bounds.

    They are calculated independently of the writer, so that the check cannot share its mistakes.
    """
    lat_bounds = np.radians(file["lat_bnds"][:])
    lon_bounds = np.radians(file["lon_bnds"][:])
    delta_sin_lat = np.diff(np.sin(lat_bounds))
    delta_lon = np.diff(lon_bounds)
    return delta_sin_lat * delta_lon.T * grid.RADIUS_M**2


def _variables(selection: Selection) -> names.Names:
    wanted = {name: name.replace(".", "") for name in selection.pollutants}  # CF names have no dots
    return names.distinct(wanted, hemco_days.reserved_names())


def _pollutant_fields(selection: Selection) -> list[Field]:
    return [
        Field(variable, facts.pollutant(name)["long_name"], name, selection.factors)
        for name, variable in _variables(selection).of.items()
    ]


def _window(selection: Selection, options: ExportOptions) -> Window:
    """Return the grid window around the selected area or, without one, around the fires."""
    target = LonLatGrid.parse(options.grid or _DEFAULT_DEGREES)
    if target.rows * target.columns > _MOST_MASK_BOXES:
        raise InputError("HEMCO's mask is global, so the grid must be 0.05° or coarser")
    bounds = selection.area.bounds() if selection.area else selection.bounds
    return target.window(bounds, margin=1).within_180()


def _whole_globe(target: LonLatGrid) -> Window:
    return Window(target, np.arange(target.columns), np.arange(target.rows))


def _write_months(
    selection: Selection, folder: Path, window: Window, fields: list[Field], record: dict[str, Any]
) -> np.ndarray:
    """Write a file for each month. Returns which of the window's boxes had fire."""
    has_fire = np.zeros(window.shape, bool)
    for days, cells in selection.months():
        path = folder / f"{selection.inventory}_{days[0].item():%Y%m}.nc"
        with hemco_netcdf.create(path, window, days, record) as file:
            for field in fields:
                long_name = f"wildfire emission of {field.long_name}"
                flux = hemco_netcdf.add_field(file, field.variable, long_name, "kg/m2/s")
                _write_fluxes(flux, window, days, cells, selection.mass_kg(cells, field.name))
        has_fire |= window.total(cells["cell"], cells["area_km2"]) > 0
    return has_fire


def _write_fluxes(
    field: netCDF4.Variable, window: Window, days: np.ndarray, cells: np.ndarray, kg: np.ndarray
) -> None:
    """Fill a field in kg/m²/s from cells that are sorted by day, and their kg."""
    field.total_kg = kg.sum()
    area_m2 = window.grid.area_m2(window.rows)[:, None]
    m2_seconds = area_m2 * _SECONDS_A_DAY
    for step, day in enumerate(days):
        start, end = cells["day"].searchsorted([day, day + ONE_DAY])
        box_kg = window.total(cells["cell"][start:end], kg[start:end])
        field[step] = box_kg / m2_seconds


def _covered(selection: Selection, window: Window, has_fire: np.ndarray) -> np.ndarray:
    """Return a mask of the window's boxes in which this inventory replaces the others.

    These are the boxes centred in the area, plus any other box with a fire. Without an area, they
    are the bounding box of the fires.
    """
    if selection.area:
        lon, lat = np.meshgrid(*window.centres())
        return has_fire | selection.area.holds(lon, lat)
    round_fires = window.grid.window(selection.bounds)
    in_rows = np.isin(window.rows, round_fires.rows)
    in_columns = np.isin(window.columns, round_fires.columns % window.grid.columns)
    return in_rows[:, None] & in_columns


def _write_mask(path: Path, world: Window, mask: np.ndarray, record: dict[str, Any]) -> None:
    any_day = np.array(["2000-01-01"], "M8[D]")
    area_m2 = world.grid.area_m2(world.rows)[:, None]
    with hemco_netcdf.create(path, world, any_day, record) as file:
        inside = hemco_netcdf.add_field(file, "MASK", "1 where this inventory holds", "1")
        inside[0] = mask
        outside = hemco_netcdf.add_field(
            file, "OUTSIDE", "1 where other fire inventories hold", "1"
        )
        outside[0] = 1 - mask
        area = hemco_netcdf.add_field(file, "AREA", "area of the grid box", "m2")
        area[0] = np.broadcast_to(area_m2, world.shape)


def _bounds_of(mask: np.ndarray, world: Window) -> Bounds:
    rows = np.flatnonzero(mask.any(axis=1))
    columns = np.flatnonzero(mask.any(axis=0))
    west = world.lon_edges[columns[0]]
    south = world.lat_edges[rows[0]]
    east = world.lon_edges[columns[-1] + 1]
    north = world.lat_edges[rows[-1] + 1]
    return west, south, east, north


def _note_on_mask(selection: Selection, mask_bounds: Bounds) -> str:
    if selection.area:
        where = selection.area.name
        advice = ""
    else:
        west, south, east, north = mask_bounds
        where = f"the box round the fires, {west:g} {south:g} {east:g} {north:g}"
        advice = " --region or --bbox sets another."
    return (
        "The mask, and so the ground on which other fire inventories are switched off, "
        f"is {where}. It holds all the mass.{advice}"
    )
