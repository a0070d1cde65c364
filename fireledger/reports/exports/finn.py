"""FINN's text format, which WRF-Chem's `fire_emis` reads: a row for each burned cell and day."""

from collections.abc import Iterable
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.reports.exports import names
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
_OWN_COLUMNS = ("DAY", "POLYID", "FIREID", "GENVEG", "LATI", "LONGI", "AREA", "BMASS")
_NOT_MAPPED_TO_WRF = ("NOx", "NMOC")
_ROWS_AT_A_TIME = 200_000


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write a file for each year, and the species map for `fire_emis`. Returns notes on units."""
    for year, days in groupby(selection.days(), key=_year_of):
        _write_year(folder / f"{selection.inventory}_finn_{year}.txt", selection, days)
    columns = _columns(selection)
    namelist = f"! {record['title']}\nwrf2fire_map = {_species_map(columns)}\n"
    (folder / "fire_emis.inp.txt").write_text(namelist, "utf-8")
    return [_note_on_units(selection.pollutants), *columns.notes]


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant that the yearly files in `folder` hold."""
    sums: Any = 0
    for path in folder.glob("*_finn_*.txt"):
        for rows in pd.read_csv(path, chunksize=_ROWS_AT_A_TIME):
            sums = sums + rows.sum()
    totals_kg = {}
    for pollutant, column in _columns(selection).of.items():
        totals_kg[pollutant] = sums[column] * _kg_per_unit(pollutant)
    return totals_kg


def _year_of(day_and_cells: tuple[date, np.ndarray]) -> int:
    day, _ = day_and_cells
    return day.year


def _write_year(path: Path, selection: Selection, days: Iterable[tuple[date, np.ndarray]]) -> None:
    rows_written = 0
    with path.open("w", newline="") as file:
        for day, cells in days:
            emitting = cells.compress(cells["dry_matter_kg"] > 0)
            if not len(emitting):
                emitting = _empty_cell(selection, cells.dtype)
            rows = _rows(selection, day, emitting, first_id=rows_written + 1)
            is_first = rows_written == 0
            rows.to_csv(
                file, header=is_first, index=False, float_format="%.7g", lineterminator="\n"
            )
            rows_written += len(rows)


def _empty_cell(selection: Selection, dtype: np.dtype) -> np.ndarray:
    """For a day without fire: `fire_emis` takes its period from the rows, and allows no gap."""
    west, south, _, _ = np.array(selection.bounds)
    cells = np.zeros(1, dtype)
    cells["cell"] = grid.cell_at(west, south)
    cells["stratum_id"] = selection.strata.index[0]
    return cells


def _rows(selection: Selection, day: date, cells: np.ndarray, first_id: int) -> pd.DataFrame:
    lon, lat = grid.centre(cells["cell"])
    ids = first_id + np.arange(len(cells))
    area_m2 = cells["area_km2"].astype(float) * 1e6
    dry_matter_kg_per_m2 = cells["dry_matter_kg"] / area_m2.clip(1e-9)  # an empty cell has no area
    columns = {
        "DAY": day.timetuple().tm_yday,
        "POLYID": ids,
        "FIREID": ids,
        "GENVEG": _genveg(selection.of_stratum(cells, "cover"), lat),
        "LATI": lat,
        "LONGI": lon,
        "AREA": area_m2,
        "BMASS": dry_matter_kg_per_m2,
    }
    for pollutant, column in _columns(selection).of.items():
        columns[column] = selection.mass_kg(cells, pollutant) / _kg_per_unit(pollutant)
    return pd.DataFrame(columns)


def _genveg(cover: np.ndarray, lat: np.ndarray) -> np.ndarray:
    genveg = pd.Series(cover).map(_GENVEG).to_numpy()
    is_forest = genveg == _GENVEG["forest"]
    is_boreal = lat > _BOREAL_NORTH_OF_DEGREES
    return np.where(is_forest & is_boreal, _GENVEG_BOREAL_FOREST, genveg)


def _columns(selection: Selection) -> names.Names:
    wanted = {}
    for pollutant in selection.pollutants:
        wanted[pollutant] = facts.pollutant(pollutant)["finn_name"] or pollutant
    return names.distinct(wanted, _OWN_COLUMNS)


def _is_in_moles(pollutant: str) -> bool:
    """Gases with a molar mass are in mol a day, and the rest in kg a day."""
    return bool(facts.pollutant(pollutant)["g_per_mol"])


def _kg_per_unit(pollutant: str) -> float:
    if _is_in_moles(pollutant):
        return float(facts.pollutant(pollutant)["g_per_mol"]) / 1000
    return 1.0


def _species_map(columns: names.Names) -> str:
    """Which WRF-Chem species comes from which column, as in 'bc -> BC;aerosol'."""
    pairs = []
    for pollutant, column in columns.of.items():
        if pollutant in _NOT_MAPPED_TO_WRF:
            continue
        pair = f"{column.lower()} -> {column}"
        if not _is_in_moles(pollutant):
            pair += ";aerosol"
        pairs.append(f"'{pair}'")
    return ", ".join(pairs)


def _note_on_units(pollutants: list[str]) -> str:
    in_moles = [pollutant for pollutant in pollutants if _is_in_moles(pollutant)]
    if not in_moles:
        return "Values are in kg a day."
    return f"{', '.join(in_moles)} are in mol a day, and the rest in kg a day."
