"""FINN's text format, which WRF-Chem's `fire_emis` reads: a row for each burned cell and day."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from fireledger.db.patches import CELL
from fireledger.geo import grid
from fireledger.reports.exports import finn_namelist
from fireledger.reports.exports.exporting import require_equal
from fireledger.reports.exports.finn_columns import Columns, columns_of
from fireledger.reports.folders.output import Mention
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions

# FINN's generic vegetation types, by our cover.
_GENVEG = {
    "grassland": 1,
    "savanna": 1,
    "wetland": 1,
    "other": 1,
    "shrubland": 2,
    "forest": 4,
    "cropland": 9,
}
_GENVEG_BOREAL_FOREST = 5
_BOREAL_NORTH_OF_DEGREES = 50  # as FINN has it
_ROWS_AT_A_TIME = 10_000
_DIGITS = 7


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write a file for each year, and the namelist for `fire_emis`. Returns notes for the user."""
    columns = columns_of(selection)
    for year, batches in groupby(_batches(selection), key=_year_of):
        _write_year(folder / finn_namelist.text_file(selection, year), selection, columns, batches)
    notes = finn_namelist.write(selection, columns, folder, record["title"])
    return [_note_on_units(columns), *columns.notes, *notes]


def mentions(selection: Selection) -> list[Mention]:
    """Return the references in the namelists to the yearly files."""
    runs = finn_namelist.runs(selection)
    return [Mention(run.namelist, name, name) for run in runs for name in run.files]


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant that the yearly files hold. The other columns are checked here."""
    sums: Any = 0
    for run in finn_namelist.runs(selection):
        for name in run.files:
            for rows in pd.read_csv(folder / name, chunksize=_ROWS_AT_A_TIME, dtype=float):
                sums = sums + rows.sum()
    columns = columns_of(selection)
    for column in columns.added:
        found_kg = sums[column.name] * column.kg_per_unit
        expected_kg = columns.factors.mass_kg(selection.daily, column.name).sum()
        require_equal("finn", column.name, found_kg, expected_kg)
    return {column.species: sums[column.name] * column.kg_per_unit for column in columns.pollutants}


def _batches(selection: Selection) -> Iterator[np.ndarray]:
    """Yield the emitting cells in order of day, in batches that never span two months."""
    for days, cells in selection.months():
        emitting = cells.compress(cells["dry_matter_kg"] > 0)
        quiet_days = np.setdiff1d(days, emitting["day"])
        positions = emitting["day"].searchsorted(quiet_days)
        rows = np.insert(emitting, positions, _empty_cells(selection, quiet_days))
        yield from np.split(rows, range(_ROWS_AT_A_TIME, len(rows), _ROWS_AT_A_TIME))


def _empty_cells(selection: Selection, days: np.ndarray) -> np.ndarray:
    """Return a zero-emission record for each of `days`, which had no fire.

    `fire_emis` takes its period from the rows, and does not allow a missing day.
    """
    west, south, _, _ = np.array(selection.bounds)
    cells = np.zeros(len(days), CELL)
    cells["cell"] = grid.cell_at(west, south)
    cells["day"] = days
    cells["stratum_id"] = selection.strata.index[0]
    return cells


def _year_of(cells: np.ndarray) -> int:
    return cells["day"][0].item().year


def _write_year(
    path: Path, selection: Selection, columns: Columns, batches: Iterable[np.ndarray]
) -> None:
    rows_written = 0
    with path.open("wb") as file:
        file.write(f"{columns.header}\n".encode())
        for cells in batches:
            leading = _leading(selection, cells, first_id=rows_written + 1)
            file.write(_lines(leading + _emissions(columns, cells)))
            rows_written += len(cells)


def _leading(selection: Selection, cells: np.ndarray, first_id: int) -> list[np.ndarray]:
    """Return the values of the columns from DAY to BMASS, as one array per column."""
    day_of_year = pd.DatetimeIndex(cells["day"]).day_of_year.to_numpy()
    ids = first_id + np.arange(len(cells))
    lon, lat = grid.centre(cells["cell"])
    genveg = _genveg(selection.of_stratum(cells, "cover"), lat)
    area_m2 = cells["area_km2"].astype(float) * 1e6
    dry_matter_kg_per_m2 = cells["dry_matter_kg"] / area_m2.clip(1e-9)  # an empty cell has no area
    measures = [lat, lon, area_m2, dry_matter_kg_per_m2]
    return [day_of_year, ids, ids, genveg, *map(_rounded, measures)]


def _emissions(columns: Columns, cells: np.ndarray) -> list[np.ndarray]:
    amounts = []
    for column in columns.all:
        mass_kg = columns.factors.mass_kg(cells, column.name).clip(0)  # against rounding errors
        amounts.append(_rounded(mass_kg / column.kg_per_unit))
    return amounts


def _rounded(values: np.ndarray) -> np.ndarray:
    """Round to `_DIGITS` significant digits, but never more coarsely than to whole numbers."""
    magnitude = np.floor(np.log10(np.abs(values).clip(1e-30)))
    scale = 10 ** (_DIGITS - 1 - magnitude).clip(0)
    return np.rint(values * scale) / scale


def _lines(columns: list[np.ndarray]) -> bytes:
    """Return CSV lines. Encoding JSON and deleting its brackets is far faster than a CSV writer."""
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return msgspec.json.Encoder().encode_lines(rows).translate(None, delete=b"[]")


def _genveg(cover: np.ndarray, lat: np.ndarray) -> np.ndarray:
    genveg = pd.Series(cover).map(_GENVEG).to_numpy()
    is_forest = genveg == _GENVEG["forest"]
    is_boreal = lat > _BOREAL_NORTH_OF_DEGREES
    return np.where(is_forest & is_boreal, _GENVEG_BOREAL_FOREST, genveg)


def _note_on_units(columns: Columns) -> str:
    in_moles = [column.species for column in columns.pollutants if column.g_per_mol]
    if any(column.g_per_mol for column in columns.added):
        in_moles.append("MOZART's gases")
    if not in_moles:
        return "Values are in kg a day."
    return f"{', '.join(in_moles)} are in mol a day, and the rest in kg a day."
