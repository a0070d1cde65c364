"""Monthly COARDS netCDF files of daily fluxes for HEMCO, and the mask of where they hold."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.lonlat import Bounds, LonLatGrid, Window
from fireledger.reference import facts
from fireledger.reports.exports import hemco_config, hemco_netcdf, names
from fireledger.reports.folders.output import Mention
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions

_DEFAULT_DEGREES = 0.25
_SECONDS_A_DAY = 86_400
_MOST_MASK_BOXES = 30_000_000
_CONFIGURATION = "HEMCO_Config.rc.txt"
_DIAGNOSTICS = "HEMCO_Diagn.rc.txt"


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write the months in kg/m²/s, the mask and GEOS-Chem's lines. Returns notes on the mask."""
    window = _window(selection, options)
    variables = _variables(selection)
    has_fire = np.zeros(window.shape, bool)
    for days, cells in selection.months():
        path = folder / f"{selection.inventory}_{days[0].item():%Y%m}.nc"
        with hemco_netcdf.create(path, window, days, record) as file:
            for pollutant, variable in variables.of.items():
                long_name = f"wildfire emission of {facts.pollutant(pollutant)['long_name']}"
                field = hemco_netcdf.add_field(file, variable, long_name, "kg/m2/s")
                _write_fluxes(field, window, days, cells, selection.mass_kg(cells, pollutant))
        has_fire |= window.total(cells["cell"], cells["area_km2"]) > 0

    world = _whole_globe(window.grid)
    mask = np.zeros(world.shape, np.float32)
    mask[np.ix_(window.rows, window.columns)] = _covered(selection, window, has_fire)
    _write_mask(folder / f"{selection.inventory}_mask.nc", world, mask, record)
    mask_bounds = _bounds_of(mask, world)

    text = hemco_config.configuration(selection, variables.of, record["title"], mask_bounds)
    (folder / _CONFIGURATION).write_text(text, "utf-8")
    (folder / _DIAGNOSTICS).write_text(hemco_config.diagnostics(selection), "utf-8")
    return [_note_on_mask(selection, mask_bounds), *variables.notes]


def mentions(selection: Selection) -> list[Mention]:
    """The places where the configuration names the mask and the monthly files."""
    mask = f"{selection.inventory}_mask.nc"
    any_month = f"{selection.inventory}_$YYYY$MM.nc"
    first_month = f"{selection.inventory}_{selection.first_day:%Y%m}.nc"
    return [
        Mention(_CONFIGURATION, mask, mask),
        Mention(_CONFIGURATION, any_month, first_month),
    ]


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant that the monthly files in `folder` hold."""
    totals_kg = dict.fromkeys(selection.pollutants, 0.0)
    for path in folder.glob("*_[0-9][0-9][0-9][0-9][0-9][0-9].nc"):
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            area_m2 = _areas_from_bounds_m2(file)
            for pollutant, variable in _variables(selection).of.items():
                flux = file[variable]
                daily_kg_per_s = [np.sum(flux[day] * area_m2) for day in range(len(flux))]
                totals_kg[pollutant] += sum(daily_kg_per_s) * _SECONDS_A_DAY
    return totals_kg


def _areas_from_bounds_m2(file: netCDF4.Dataset) -> np.ndarray:
    """Shape (lat, lon). Worked out afresh, so that the check shares no mistake with the writing."""
    lat_bounds = np.radians(file["lat_bnds"][:])
    lon_bounds = np.radians(file["lon_bnds"][:])
    delta_sin_lat = np.diff(np.sin(lat_bounds))
    delta_lon = np.diff(lon_bounds)
    return delta_sin_lat * delta_lon.T * grid.RADIUS_M**2


def _variables(selection: Selection) -> names.Names:
    wanted = {name: name.replace(".", "") for name in selection.pollutants}  # CF names have no dots
    return names.distinct(wanted, hemco_netcdf.COORDINATES)


def _window(selection: Selection, options: ExportOptions) -> Window:
    """The boxes round the selected area or, if there is none, round the fires."""
    target = LonLatGrid.parse(options.grid or _DEFAULT_DEGREES)
    if target.rows * target.columns > _MOST_MASK_BOXES:
        raise InputError("HEMCO's mask is global, so the grid must be 0.05° or coarser")
    bounds = selection.area.bounds() if selection.area else selection.bounds
    return target.window(bounds, margin=1).within_180()


def _whole_globe(target: LonLatGrid) -> Window:
    return Window(target, np.arange(target.columns), np.arange(target.rows))


def _write_fluxes(
    field: netCDF4.Variable, window: Window, days: np.ndarray, cells: np.ndarray, kg: np.ndarray
) -> None:
    """Fill a field in kg/m²/s from cells that are sorted by day, and their kg."""
    field.total_kg = kg.sum()
    area_m2 = window.grid.area_m2(window.rows)[:, None]
    m2_seconds = area_m2 * _SECONDS_A_DAY
    for step, day in enumerate(days):
        start, end = cells["day"].searchsorted([day, day + 1])
        box_kg = window.total(cells["cell"][start:end], kg[start:end])
        field[step] = box_kg / m2_seconds


def _covered(selection: Selection, window: Window, has_fire: np.ndarray) -> np.ndarray:
    """The window's boxes in which this inventory holds.

    They are those whose centres lie in the area, and any other with a fire. Without an area, they
    are the rectangle round the fires.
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
