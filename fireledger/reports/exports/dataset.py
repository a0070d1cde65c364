"""A selection as an xarray dataset of kg per grid box and day.

The maps are lazy Dask arrays, filled a few days at a time on demand. Filling them does not need the
database.
"""

import uuid
from typing import Any

import numpy as np
import pandas as pd

from fireledger.geo.lonlat import Window
from fireledger.reference import facts
from fireledger.reports.exports import gridding, names
from fireledger.reports.exports.exporting import require_equal
from fireledger.reports.queries.provenance import WARNINGS, provenance
from fireledger.reports.queries.selection import Selection
from fireledger.support import extras

_BURNED_AREA = "burned_area"
_DRY_MATTER = "dry_matter"
_OBSERVED = "observed"
_OBSERVED_ATTRIBUTES = {
    "long_name": "whether a loaded file speaks for any of the box on that day",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "not_observed observed",
}
_NAN_IN_GAPS = "Boxes and days that were not observed, and have no fire, are NaN."
_OTHER_NAMES = ("time", "lat", "lon", "nv", "time_bnds", "lat_bnds", "lon_bnds", "box_area")
_VALUES_IN_A_CHUNK = 2_000_000


def of(selection: Selection, grid: str | float) -> Any:
    """The CF dataset, with each pollutant, burned area, dry matter and what was observed."""
    xarray = extras.analysis("xarray")
    window = gridding.window_of(selection, grid)
    days = pd.date_range(selection.first_day, selection.last_day)
    wanted = {name: name for name in selection.pollutants}
    variable_of = names.distinct(wanted, [_BURNED_AREA, _DRY_MATTER, _OBSERVED, *_OTHER_NAMES]).of
    record = provenance(selection)
    record["gap_warning"] = selection.observed.warning(_NAN_IN_GAPS)

    described = {}
    for pollutant, variable in variable_of.items():
        described[variable] = {
            "long_name": f"wildfire emission of {facts.pollutant(pollutant)['long_name']}",
            "units": "kg",
            "total_low_kg": record["totals_low_kg"][pollutant],
            "total_high_kg": record["totals_high_kg"][pollutant],
        }
    described[_BURNED_AREA] = {"standard_name": "burned_area", "units": "km2"}
    described[_DRY_MATTER] = {"long_name": "dry matter burned", "units": "kg"}

    edges = gridding.step_edges(selection, "day")
    burns = gridding.burns(selection, window, edges)
    amounts = {_BURNED_AREA: burns["area_km2"], _DRY_MATTER: burns["dry_matter_kg"]}
    for pollutant, variable in variable_of.items():
        amounts[variable] = selection.mass_kg(burns, pollutant)
        require_equal("xarray", pollutant, amounts[variable].sum(), record["totals_kg"][pollutant])

    observed = _lazily_observed(gridding.ObservedBoxes.of(selection, window), edges)
    blank = observed.map_blocks(gridding.blank, float, meta=np.empty((0, 0, 0)))
    variables = {}
    for variable, attributes in described.items():
        values = _lazily_filled(blank, burns, amounts[variable])
        summed = {"cell_methods": "time: sum area: sum", "ancillary_variables": _OBSERVED}
        variables[variable] = (("time", "lat", "lon"), values, attributes | summed)
    variables[_OBSERVED] = (("time", "lat", "lon"), observed, _OBSERVED_ATTRIBUTES)
    dataset = xarray.Dataset(variables, _coordinates(days, window), _attributes(record))
    for name in ("time", "time_bnds"):
        dataset[name].encoding = {"units": f"days since {selection.first_day}", "dtype": "int32"}
    for name in ("lat", "lon", "lat_bnds", "lon_bnds"):
        dataset[name].encoding["_FillValue"] = None  # CF allows none on a coordinate
    for variable in variables:
        dataset[variable].encoding = {"zlib": True, "complevel": 1}
    return dataset


def _lazily_observed(boxes: gridding.ObservedBoxes, edges: np.ndarray) -> Any:
    """Return a Dask array of shape (day, lat, lon): 1 where observed, and 0 elsewhere."""
    array = extras.analysis("dask.array")

    def observed(block_info: dict[Any, Any]) -> np.ndarray:
        (first_step, stop_step), *_ = block_info[None]["array-location"]
        return boxes.shares(edges[first_step : stop_step + 1]).astype(np.int8)

    shape = boxes.window.shape
    days_in_a_chunk = max(_VALUES_IN_A_CHUNK // int(np.prod(shape)), 1)
    chunks = array.core.normalize_chunks((days_in_a_chunk, -1, -1), (len(edges) - 1, *shape))
    meta = np.empty((0, 0, 0), np.int8)
    return array.map_blocks(observed, chunks=chunks, meta=meta, name=_unique("observed"))


def _lazily_filled(blank: Any, burns: np.ndarray, values: np.ndarray) -> Any:
    def filled(maps: np.ndarray, block_info: dict[Any, Any]) -> np.ndarray:
        (first_step, stop_step), *_ = block_info[None]["array-location"]
        span = gridding.in_steps(burns, first_step, stop_step)
        own = burns[span]
        at = own["step"] - first_step, own["row"], own["column"]
        return gridding.filled(maps, at, values[span])

    return blank.map_blocks(filled, meta=np.empty((0, 0, 0)), dtype=float, name=_unique("filled"))


def _unique(name: str) -> str:
    """Return a unique Dask array name. Without one, Dask would hash all the data in the closure."""
    return f"{name}-{uuid.uuid4().hex}"


def _coordinates(days: pd.DatetimeIndex, window: Window) -> dict[str, Any]:
    lon, lat = window.centres()
    day_ends = days + pd.Timedelta(days=1)
    area_km2 = window.grid.area_m2(window.rows) / 1e6

    def axis(name: str, letter: str, values: Any, **attributes: str) -> tuple[Any, ...]:
        return name, values, {"axis": letter, "bounds": f"{name}_bnds", **attributes}

    return {
        "time": axis("time", "T", days, standard_name="time"),
        "lat": axis("lat", "Y", lat, standard_name="latitude", units="degrees_north"),
        "lon": axis("lon", "X", lon, standard_name="longitude", units="degrees_east"),
        "time_bnds": (("time", "nv"), np.column_stack([days, day_ends])),
        "lat_bnds": (("lat", "nv"), _ends(window.lat_edges)),
        "lon_bnds": (("lon", "nv"), _ends(window.lon_edges)),
        "box_area": ("lat", area_km2, {"standard_name": "cell_area", "units": "km2"}),
    }


def _ends(edges: np.ndarray) -> np.ndarray:
    return np.column_stack([edges[:-1], edges[1:]])


def _attributes(record: dict[str, Any]) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.8",
        "title": record["title"],
        "inventory": record["inventory"],
        "source": record["program"],
        "history": f"{record['written']} made by {record['program']}",
        "comment": "Days are UTC. Each value is the sum over its box and day.",
        "observed_share": record["observed_share"],
        **{key: record[key] for key in WARNINGS if record[key]},
    }
