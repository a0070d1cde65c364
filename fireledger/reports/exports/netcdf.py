"""A self-describing CF netCDF file of sums by grid box and by day, month or year."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fireledger.geo.lonlat import Window, areas_m2
from fireledger.reference import facts
from fireledger.reports.exports import gridding, names
from fireledger.reports.exports.exporting import require_equal
from fireledger.reports.exports.hemco_netcdf import add_axis
from fireledger.reports.html import methods
from fireledger.reports.map_layers.land_cover import COVERS
from fireledger.reports.queries import gaps
from fireledger.reports.queries.provenance import warnings
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions
from fireledger.support.dates import ONE_DAY

IN_GAPS = "Boxes that were not observed are missing, not zero: see observed_share."
_DEFAULT_GRID = "0.25"
_DEFAULT_STEP = "month"
_ENDS = ("low", "high")
_OWN_NAMES = (
    *("time", "lat", "lon", "nv", "time_bnds", "lat_bnds", "lon_bnds", "cell_area"),
    *("cover", "cover_name", "characters", "burned_area", "dry_matter", "observed_share"),
)
_VALUES_AT_ONCE = 4_000_000
_CHUNKS_A_SIDE = 16
_LEAST_CHUNK, _LARGEST_CHUNK = (16, 48), 512  # rows and columns
_MOST_STEPS_IN_A_CHUNK = 16
_COMMENT = (
    "Days are UTC. Each value is the sum over its box and over the observed days of its step, "
    "which begins at its time. A value is missing where no day was observed and nothing burned, "
    "and outside the study area. The ends of a range add up over boxes and steps, as masses do."
)


@dataclass(frozen=True)
class _Quantity:
    """A variable of the file."""

    attributes: dict[str, Any]
    of: Callable[[np.ndarray], np.ndarray]  # returns its amount in each row of `gridding.burns`
    total: float  # its total according to the database


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write the file, and return notes for the user."""
    by = options.by or _DEFAULT_STEP
    window = gridding.window_of(selection, options.grid or _DEFAULT_GRID)
    edges = gridding.step_edges(selection, by)
    quantities = _quantities(selection)
    words = methods.of_a_file(selection, record)
    notes = _pollutant_names(selection).notes + _short_steps(edges, by)
    path = folder / f"{selection.inventory}_by_{by}{'_and_cover' * options.by_cover}.nc"

    # The header is built in memory, because HDF5 may crash if the disk fills while writing it.
    with netCDF4.Dataset(path, "w", diskless=True, persist=True) as file:
        file.setncatts(_attributes(record, words, notes))
        _add_coordinates(file, window, edges, options.by_cover)
        _add_variables(file, quantities, words)
    with netCDF4.Dataset(path, "a") as file:
        file.set_auto_mask(False)
        _fill(file, selection, window, edges, quantities)
    return notes


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant in the file. Its other variables are checked on the way."""
    quantities = _quantities(selection)
    sums = dict.fromkeys(quantities, 0.0)
    (path,) = folder.glob("*.nc")
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for name in quantities:
            file[name].set_var_chunk_cache(0)
        for steps in _batches(file):
            has_burned = file["burned_area"][steps] > 0
            for rows, columns in _slabs(file, has_burned):
                for name in quantities:
                    values = file[name][steps, ..., rows, columns]
                    sums[name] += values[values > 0].sum(dtype=float)
    for name, quantity in quantities.items():
        require_equal("netcdf", name, sums[name], quantity.total, quantity.attributes["units"])
    return {pollutant: sums[name] for pollutant, name in _pollutant_names(selection).of.items()}


def _pollutant_names(selection: Selection) -> names.Names:
    """Return a variable name for each pollutant. CF allows only letters, digits and underscores."""
    wanted = {name: re.sub(r"\W", "_", name, flags=re.ASCII) for name in selection.pollutants}
    of_ranges = [f"{name}_{end}" for name in wanted.values() for end in _ENDS]
    return names.distinct(wanted, [*_OWN_NAMES, *of_ranges])


def _quantities(selection: Selection) -> dict[str, _Quantity]:
    """Return the quantities by variable name: pollutants, their ranges, area and dry matter."""
    quantities = {}
    for pollutant, name in _pollutant_names(selection).of.items():
        totals = selection.ranges_in_sql.loc[pollutant]
        emission = f"wildfire emission of {facts.pollutant(pollutant)['long_name']}"
        attributes = {"long_name": emission, "units": "kg", "pollutant": pollutant}
        attributes["ancillary_variables"] = f"{name}_low {name}_high observed_share"
        mass_kg = partial(selection.factors.mass_kg, name=pollutant)
        quantities[name] = _Quantity(attributes, mass_kg, totals["mass_kg"])
        for end, factors in zip(_ENDS, selection.range_factors, strict=True):
            attributes = {"long_name": f"{emission}, {end} end of its range", "units": "kg"}
            mass_kg = partial(factors.mass_kg, name=pollutant)
            quantities[f"{name}_{end}"] = _Quantity(attributes, mass_kg, totals[f"mass_{end}_kg"])
    area = {"long_name": "burned area", "standard_name": "burned_area", "units": "km2"}
    dry_matter = {"long_name": "dry matter burned", "units": "kg"}
    for name, attributes, column in (
        ("burned_area", area, "area_km2"),
        ("dry_matter", dry_matter, "dry_matter_kg"),
    ):
        quantities[name] = _Quantity(attributes, itemgetter(column), selection.daily[column].sum())
    return quantities


def _short_steps(edges: np.ndarray, by: str) -> list[str]:
    """A note if the period begins or ends within a month or a year."""
    ends = edges[[0, -1]]
    if (ends == ends.astype(f"M8[{by[0].upper()}]")).all():
        return []
    return [
        f"The period, {edges[0]} to {edges[-1] - ONE_DAY}, is not whole {by}s, so its first or "
        f"last step is only a part of a {by}: see time_bnds. --from and --to set the period."
    ]


def _attributes(record: dict[str, Any], words: methods.Words, notes: list[str]) -> dict[str, Any]:
    attributes = {
        "Conventions": "CF-1.8",
        "title": record["title"],
        "warnings": "\n".join(warnings(record) + notes),
        "summary": record["description"],
        "source": record["program"],
        "history": f"{record['written']} written by {record['program']}",
        "comment": _COMMENT,
        "inventory": record["inventory"],
        "study_area": record["area"],
        "time_coverage_start": record["first_day"],
        "time_coverage_end": record["last_day"],
        "observed_share": record["observed_share"],
        "range_probability": record["range_probability"],
        "methods": words.paragraph,
        "references": "\n".join(words.references),
        "citation": methods.citation(record),
        "computed_by": json.dumps(record["computed_by"]),
        "inputs": json.dumps(record["inputs"]),
        "context_inputs": json.dumps(record["context_inputs"]),
    }
    return {name: value for name, value in attributes.items() if value not in (None, "")}


def _add_coordinates(
    file: netCDF4.Dataset, window: Window, edges: np.ndarray, by_cover: bool
) -> None:
    file.createDimension("time", None)
    file.createDimension("nv", 2)
    days = (edges - edges[0]).astype(float)
    time = file.createVariable("time", "f8", ["time"])
    time.setncatts({"standard_name": "time", "long_name": "time", "axis": "T"})
    time.setncatts({"units": f"days since {edges[0]} 00:00:00", "calendar": "standard"})
    time.bounds = "time_bnds"
    time[:] = days[:-1]
    file.createVariable("time_bnds", "f8", ["time", "nv"])[:] = np.c_[days[:-1], days[1:]]

    add_axis(file, "lat", "latitude", "degrees_north", "Y", window.lat_edges)
    add_axis(file, "lon", "longitude", "degrees_east", "X", window.lon_edges)
    area = file.createVariable("cell_area", "f8", ["lat", "lon"], zlib=True)
    area.setncatts({"standard_name": "cell_area", "long_name": "area of the box", "units": "m2"})
    area[:] = areas_m2(window.lon_edges, window.lat_edges)
    if by_cover:
        _add_covers(file)


def _add_covers(file: netCDF4.Dataset) -> None:
    numbers = np.arange(1, len(COVERS) + 1, dtype="i4")
    file.createDimension("cover", len(COVERS))
    cover = file.createVariable("cover", "i4", ["cover"])
    cover.setncatts({"long_name": "land cover", "flag_values": numbers})
    cover.flag_meanings = " ".join(COVERS)
    cover[:] = numbers


def _add_variables(
    file: netCDF4.Dataset, quantities: dict[str, _Quantity], words: methods.Words
) -> None:
    chunk = _chunk(file)
    for name, quantity in quantities.items():
        variable = _add_variable(file, name, chunk, np.float32(np.nan))
        variable.setncatts({"ancillary_variables": "observed_share"} | quantity.attributes)
        variable.cell_methods = "time: sum area: sum"
        variable.cell_measures = "area: cell_area"
        if factors := words.factors.get(quantity.attributes.get("pollutant", "")):
            variable.comment = factors
    chunk.pop("cover", None)
    observed = _add_variable(file, "observed_share", chunk, None)
    observed.long_name = "share of the step's days on which an input speaks for any of the box"
    observed.units = "1"


def _add_variable(
    file: netCDF4.Dataset, name: str, chunk: dict[str, int], missing: np.float32 | None
) -> netCDF4.Variable:
    packing: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": False}
    sizes = list(chunk.values())
    return file.createVariable(
        name, "f4", list(chunk), chunksizes=sizes, fill_value=missing, **packing
    )


def _chunk(file: netCDF4.Dataset) -> dict[str, int]:
    """Return the chunk size by dimension. Small chunks let unobserved ground be left unwritten."""
    shape = np.array(file["cell_area"].shape)
    sides = np.ceil(shape / _CHUNKS_A_SIDE).astype(int).clip(_LEAST_CHUNK, _LARGEST_CHUNK)
    rows, columns = np.minimum(sides, shape).tolist()
    steps = min(_steps_at_once(file), _MOST_STEPS_IN_A_CHUNK, len(file["time"]))
    covers = {"cover": 1} if "cover" in file.dimensions else {}
    return {"time": steps, **covers, "lat": rows, "lon": columns}


def _steps_at_once(file: netCDF4.Dataset) -> int:
    covers = len(file.dimensions.get("cover", [None]))
    return max(_VALUES_AT_ONCE // (covers * file["cell_area"].size), 1)


def _batches(file: netCDF4.Dataset) -> Iterator[slice]:
    """Yield slices of time steps, each of as many whole chunks as fit in `_VALUES_AT_ONCE`."""
    step_count = len(file["time"])
    in_a_chunk = _chunk(file)["time"]
    at_once = _steps_at_once(file) // in_a_chunk * in_a_chunk
    for first in range(0, step_count, at_once):
        yield slice(first, min(first + at_once, step_count))


def _slabs(file: netCDF4.Dataset, is_wanted: np.ndarray) -> list[tuple[slice, slice]]:
    """Return row and column slices for each west-east run of chunks that contain a wanted box."""
    chunk = _chunk(file)
    height, width = chunk["lat"], chunk["lon"]
    rows, columns = np.nonzero(is_wanted.reshape(-1, *is_wanted.shape[-2:]).any(axis=0))
    slabs = []
    for band in np.unique(rows // height):
        chunks = np.unique(columns[rows // height == band] // width)
        for run in np.split(chunks, np.flatnonzero(np.diff(chunks) > 1) + 1):
            own_columns = slice(run[0] * width, (run[-1] + 1) * width)
            slabs.append((slice(band * height, (band + 1) * height), own_columns))
    return slabs


def _fill(
    file: netCDF4.Dataset,
    selection: Selection,
    window: Window,
    edges: np.ndarray,
    quantities: dict[str, _Quantity],
) -> None:
    burns = gridding.burns(selection, window, edges)
    observed = gridding.ObservedBoxes.of(selection, window)
    in_area = np.ones(window.shape, bool)
    if selection.area:  # fires outside the area are left out, so zeros there would be false
        in_area = gaps.touched(np.array([selection.area.shape]), window.lon_edges, window.lat_edges)
    cover_of_stratum = selection.strata["cover"].map(COVERS.index).to_numpy()
    for name in (*quantities, "observed_share"):
        file[name].set_var_chunk_cache(0)  # each chunk is written once

    for steps in _batches(file):
        shares = observed.shares(edges[steps.start : steps.stop + 1]) * in_area
        file["observed_share"][steps] = shares
        of_steps = burns[gridding.in_steps(burns, steps.start, steps.stop)]
        amounts = {name: quantity.of(of_steps) for name, quantity in quantities.items()}
        is_known = (shares > 0).any(axis=0)
        is_known[of_steps["row"], of_steps["column"]] = True
        # A chunk that is never written reads as missing, and costs nothing.
        for rows, columns in _slabs(file, is_known):
            is_own = _is_in(of_steps["row"], rows) & _is_in(of_steps["column"], columns)
            own = of_steps[is_own]
            blank = gridding.blank(shares[:, rows, columns] > 0, np.float32)
            at = [own["step"] - steps.start, own["row"] - rows.start, own["column"] - columns.start]
            if "cover" in file.dimensions:
                blank = blank[:, None].repeat(len(COVERS), axis=1)
                at.insert(1, cover_of_stratum[selection.stratum_positions(own)])
            for name, values in amounts.items():
                maps = gridding.filled(blank, tuple(at), values[is_own])
                file[name][steps, ..., rows, columns] = maps


def _is_in(indices: np.ndarray, span: slice) -> np.ndarray:
    return (indices >= span.start) & (indices < span.stop)
