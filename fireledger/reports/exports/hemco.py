"""Monthly COARDS netCDF files of daily fluxes for HEMCO, with a mask and the lines that GEOS-Chem needs."""

import re
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid, lonlat
from fireledger.geo.lonlat import LonLatGrid, Window
from fireledger.reference import facts
from fireledger.reports.exports import names
from fireledger.reports.folders.output import Mention
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions

_MISSING = np.float32(-1e31)  # HEMCO tests for equality, so it would never recognise NaN
_SECONDS_A_DAY = 86_400
_MASK_ID, _DAILY_CYCLE_ID, _GFED_EXTENSION, _CATEGORY, _HIERARCHY = 1900, 75, 111, 5, 10
_MOST_MASK_BOXES = 30_000_000
_OWN_NAMES = ("time", "lat", "lon", "nv", "lat_bnds", "lon_bnds")
_CONFIGURATION = "HEMCO_Config.rc.txt"


def _variables(selection: Selection) -> names.Names:
    wanted = {name: name.replace(".", "") for name in selection.pollutants}  # CF names have no dots
    return names.distinct(wanted, _OWN_NAMES)


def mentions(selection: Selection) -> list[Mention]:
    """The places where the configuration names the mask and the monthly files."""
    mask = f"{selection.inventory}_mask.nc"
    first_month = f"{selection.inventory}_{selection.first_day:%Y%m}.nc"
    return [
        Mention(_CONFIGURATION, mask, mask),
        Mention(_CONFIGURATION, f"{selection.inventory}_$YYYY$MM.nc", first_month),
    ]


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    target = LonLatGrid.parse(options.grid or 0.25)
    if target.rows * target.columns > _MOST_MASK_BOXES:
        raise InputError("HEMCO's mask is global, so the grid must be 0.05° or coarser")
    bounds = selection.area.bounds() if selection.area else selection.bounds
    window = target.window(bounds, margin=1).within_180()
    burned = np.zeros(window.shape, bool)
    variables = _variables(selection)
    for days, cells in selection.months():
        with _create(
            folder / f"{selection.inventory}_{days[0].item():%Y%m}.nc", window, days, record
        ) as file:
            for pollutant, variable in variables.of.items():
                long_name = f"wildfire emission of {facts.pollutant(pollutant)['long_name']}"
                field = _field(file, variable, long_name, "kg/m2/s")
                _write_fluxes(field, window, days, cells, selection.mass_kg(cells, pollutant))
        burned |= window.total(cells["cell"], cells["area_km2"]) > 0
    masked = _write_mask(
        folder / f"{selection.inventory}_mask.nc", selection, window, burned, record
    )
    (folder / _CONFIGURATION).write_text(_configuration(selection, record, masked), "utf-8")
    (folder / "HEMCO_Diagn.rc.txt").write_text(_diagnostics(selection), "utf-8")
    where = (
        selection.area.name
        if selection.area
        else "the box round the fires, {:g} {:g} {:g} {:g}".format(*masked)
    )
    return [
        f"The mask, and so the ground on which other fire inventories are switched off, is {where}. "
        "It holds all the mass." + ("" if selection.area else " --region or --bbox sets another."),
        *variables.notes,
    ]


def _create(
    path: Path, window: Window, days: np.ndarray, record: dict[str, Any]
) -> netCDF4.Dataset:
    file = netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC")
    described = {
        "title": record["title"],
        "history": f"{record['written']} written by {record['program']}",
    }
    described |= {"references": record["description"] or record["inventory"]}
    file.setncatts(
        described | {name.capitalize(): value for name, value in described.items()}
    )  # CF's and HEMCO's
    file.setncatts(
        {
            "Conventions": "CF-1.8 COARDS",
            "Contact": "Whoever made this export",
            "source": record["program"],
        }
    )
    file.comment = (
        f"Days are UTC. Uncertainty {record['uncertainty_pct']:.0f} %. "
        "Inputs are in the *hemco_provenance.json that lists this file."
    )
    file.createDimension("time", None)
    file.createDimension("nv", 2)
    time = file.createVariable("time", "f8", ["time"])
    time.setncatts(
        {"units": f"hours since {days[0]} 00:00:00", "calendar": "standard", "axis": "T"}
    )
    time.standard_name = time.long_name = "time"
    time[:] = 24 * np.arange(len(days))
    axes = (
        ("lat", "latitude", "degrees_north", "Y", window.lat_edges),
        ("lon", "longitude", "degrees_east", "X", window.lon_edges),
    )
    for name, standard, units, axis, edges in axes:
        file.createDimension(name, len(edges) - 1)
        centres = file.createVariable(name, "f8", [name])
        centres.setncatts(
            {
                "standard_name": standard,
                "long_name": standard,
                "units": units,
                "axis": axis,
                "bounds": f"{name}_bnds",
            }
        )
        centres[:] = (edges[:-1] + edges[1:]) / 2
        file.createVariable(f"{name}_bnds", "f8", [name, "nv"])[:] = np.column_stack(
            [edges[:-1], edges[1:]]
        )
    return file


def _field(file: netCDF4.Dataset, name: str, long_name: str, units: str) -> Any:
    chunk = 1, len(file["lat"]), len(file["lon"])
    field = file.createVariable(
        name,
        "f4",
        ["time", "lat", "lon"],
        zlib=True,
        complevel=1,
        shuffle=False,
        chunksizes=chunk,
        fill_value=_MISSING,
    )
    field.setncatts({"long_name": long_name, "units": units, "missing_value": _MISSING})
    field.set_var_chunk_cache(0)  # each chunk is written once
    return field


def _write_fluxes(
    field: Any, window: Window, days: np.ndarray, cells: np.ndarray, kg: np.ndarray
) -> None:
    field.total_kg = kg.sum()
    per_flux = window.grid.area_m2(window.rows)[:, None] * _SECONDS_A_DAY
    for step, day in enumerate(days):
        today = slice(*cells["day"].searchsorted([day, day + 1]))
        field[step] = window.total(cells["cell"][today], kg[today]) / per_flux


def _write_mask(
    path: Path, selection: Selection, window: Window, burned: np.ndarray, record: dict[str, Any]
) -> lonlat.Bounds:
    """Boxes whose centres lie in the area, and any other that holds a fire. Returns the box round them."""
    target, (lon, lat) = window.grid, np.meshgrid(*window.centres())
    if selection.area:
        inside = burned | selection.area.holds(lon, lat)
    else:
        tight = target.window(selection.bounds)
        inside = np.isin(window.rows, tight.rows)[:, None] & np.isin(
            window.columns, tight.columns % target.columns
        )
    world = Window(target, np.arange(target.columns), np.arange(target.rows))
    mask = np.zeros(world.shape, np.float32)
    mask[np.ix_(window.rows, window.columns)] = inside
    with _create(path, world, np.array(["2000-01-01"], "M8[D]"), record) as file:
        _field(file, "MASK", "1 where this inventory holds", "1")[0] = mask
        _field(file, "OUTSIDE", "1 where other fire inventories hold", "1")[0] = 1 - mask
        _field(file, "AREA", "area of the grid box", "m2")[0] = np.broadcast_to(
            target.area_m2(world.rows)[:, None], world.shape
        )
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return (
        world.lon_edges[columns[0]],
        world.lat_edges[rows[0]],
        world.lon_edges[columns[-1] + 1],
        world.lat_edges[rows[-1] + 1],
    )


def _species(selection: Selection) -> list[tuple[str, str, str]]:
    """(pollutant, GEOS-Chem species, the scale factor that splits it off or nothing)."""
    listed = [
        (name, each)
        for name in selection.pollutants
        for each in facts.pollutant(name)["geos_chem"].split()
    ]
    return [(name, *each.partition(":")[::2]) for name, each in listed]


def _prefix(selection: Selection) -> str:
    return "FIRE_" + re.sub(r"\W", "_", selection.inventory, flags=re.ASCII).upper()


def _configuration(selection: Selection, record: dict[str, Any], masked: lonlat.Bounds) -> str:
    prefix, files = _prefix(selection), f"$ROOT/{_prefix(selection)}/{selection.inventory}"
    times = f"{selection.first_day.year}-{selection.last_day.year}/1-12/1-31/0 EFY xy kg/m2/s"
    variables = _variables(selection).of
    emissions = [
        f"0 {prefix}_{species} {files}_$YYYY$MM.nc {variables[pollutant]} {times} {species} "
        f"{'/'.join(filter(None, [split, str(_DAILY_CYCLE_ID), str(_MASK_ID)]))} {_CATEGORY} {_HIERARCHY}"
        for pollutant, species, split in _species(selection)
    ]
    box = "/".join(
        f"{edge:.0f}"
        for edge in (*np.floor(masked[:2]).clip(-180), *np.ceil(masked[2:]).clip(max=180))
    )
    unmapped = [name for name in selection.pollutants if not facts.pollutant(name)["geos_chem"]]
    lines = [
        f"# {record['title']}, {selection.first_day} to {selection.last_day}. Put the netCDF files in $ROOT/{prefix}/.",
        *(
            [f"# No line is given for {', '.join(unmapped)}: no single GEOS-Chem species matches."]
            if unmapped
            else []
        ),
        f"\n# EXTENSION SWITCHES, under extension {_GFED_EXTENSION} (GFED). Hierarchy does not reach extensions,",
        "# so without these lines GFED would be added on top.",
        *(
            f"    --> ScaleField_{species:<6} : {prefix}_OUTSIDE"
            for _, species, _ in _species(selection)
        ),
        "\n# BASE EMISSIONS. Inside the mask they replace QFED, FINN and base-emission GFAS.",
        *emissions,
        "\n# EXTENSION DATA",
        f"{_GFED_EXTENSION} {prefix}_OUTSIDE {files}_mask.nc OUTSIDE 2000/1/1/0 C xy 1 * - 1 1",
        "\n# MASKS",
        f"{_MASK_ID} {prefix}_MASK {files}_mask.nc MASK 2000/1/1/0 C xy 1 1 {box}",
    ]
    return "\n".join(lines) + "\n"


def _diagnostics(selection: Selection) -> str:
    lines = [
        f"Emis{species}_{_prefix(selection)} {species} 0 {_CATEGORY} -1 2 kg/m2/s {species}_from_wildfires"
        for _, species, _ in _species(selection)
    ]
    return "\n".join(
        [
            "# The stock BioBurn diagnostics read the GFED extension, and would not show these.",
            *lines,
            "",
        ]
    )


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """With areas worked out afresh from the files' own bounds."""
    totals = dict.fromkeys(selection.pollutants, 0.0)
    for path in folder.glob("*_[0-9][0-9][0-9][0-9][0-9][0-9].nc"):
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            area_m2 = (
                np.diff(np.sin(np.radians(file["lat_bnds"][:])))
                * np.diff(np.radians(file["lon_bnds"][:])).T
                * grid.RADIUS_M**2
            )
            for name, variable in _variables(selection).of.items():
                field = file[variable]
                totals[name] += (
                    sum(np.sum(field[step] * area_m2) for step in range(len(field)))
                    * _SECONDS_A_DAY
                )
    return totals
