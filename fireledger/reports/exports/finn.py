"""FINN's text format, which WRF-Chem's `fire_emis` reads: a row for each burned cell and day, a file a year."""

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

_GENVEG = {
    "grassland": 1,
    "savanna": 1,
    "wetland": 1,
    "other": 1,
    "shrubland": 2,
    "forest": 4,
    "cropland": 9,
}
_BOREAL, _BOREAL_NORTH_OF = 5, 50  # as FINN has it
_OWN_COLUMNS = ("DAY", "POLYID", "FIREID", "GENVEG", "LATI", "LONGI", "AREA", "BMASS")


def _columns(selection: Selection) -> names.Names:
    wanted = {name: facts.pollutant(name)["finn_name"] or name for name in selection.pollutants}
    return names.distinct(wanted, _OWN_COLUMNS)


def _kg_per_unit(pollutant: str) -> float:
    """Gases are in mol a day, the rest in kg."""
    return float(facts.pollutant(pollutant)["g_per_mol"] or 1000) / 1000


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    for year, days in groupby(selection.days(), lambda each: each[0].year):
        with (folder / f"{selection.inventory}_finn_{year}.txt").open("w", newline="") as file:
            written = 0
            for day, cells in days:
                rows = _rows(selection, day, cells.compress(cells["dry_matter_kg"] > 0), written)
                rows.to_csv(
                    file, header=not written, index=False, float_format="%.7g", lineterminator="\n"
                )
                written += len(rows)
    kinds = {
        name: "" if facts.pollutant(name)["g_per_mol"] else ";aerosol"
        for name in selection.pollutants
    }
    columns = _columns(selection)
    mapped = [
        f"'{columns.of[name].lower()} -> {columns.of[name]}{kind}'"
        for name, kind in kinds.items()
        if name not in ("NOx", "NMOC")
    ]
    (folder / "fire_emis.inp.txt").write_text(
        f"! {record['title']}\nwrf2fire_map = {', '.join(mapped)}\n", "utf-8"
    )
    in_moles = [name for name, kind in kinds.items() if not kind]
    return [
        f"{', '.join(in_moles)} are in mol a day, and the rest in kg a day."
        if in_moles
        else "Values are in kg a day.",
        *columns.notes,
    ]


def _rows(selection: Selection, day: date, cells: np.ndarray, written: int) -> pd.DataFrame:
    if not len(cells):  # fire_emis takes its period from the rows, and allows no gap between files
        cells = np.zeros(1, cells.dtype)
        cells["cell"], cells["stratum_id"] = (
            grid.cell_at(*np.array(selection.bounds[:2])),
            selection.strata.index[0],
        )
    lon, lat = grid.centre(cells["cell"])
    vegetation = pd.Series(selection.of_stratum(cells, "cover")).map(_GENVEG).to_numpy()
    ids, area_m2 = written + 1 + np.arange(len(cells)), cells["area_km2"].astype(float) * 1e6
    columns = {
        "DAY": day.timetuple().tm_yday,
        "POLYID": ids,
        "FIREID": ids,
        "GENVEG": np.where(
            (vegetation == _GENVEG["forest"]) & (lat > _BOREAL_NORTH_OF), _BOREAL, vegetation
        ),
        "LATI": lat,
        "LONGI": lon,
        "AREA": area_m2,
        "BMASS": cells["dry_matter_kg"] / area_m2.clip(1e-9),
    }
    for pollutant, column in _columns(selection).of.items():
        columns[column] = selection.mass_kg(cells, pollutant) / _kg_per_unit(pollutant)
    return pd.DataFrame(columns)


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    sums: Any = sum(
        rows.sum()
        for path in folder.glob("*_finn_*.txt")
        for rows in pd.read_csv(path, chunksize=200_000)
    )
    return {
        name: sums[column] * _kg_per_unit(name) for name, column in _columns(selection).of.items()
    }
