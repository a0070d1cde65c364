"""Scoring model runs against AERONET, a gridded field or a flight."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fireledger.atmosphere.evaluation import pairing, skill, skill_figures
from fireledger.atmosphere.plumes import flight_analysis
from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.geo import lonlat
from fireledger.loader.formats import netcdf, unpacking
from fireledger.reference import facts
from fireledger.reports.figures import plotting
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.settings.options import EvaluationOptions, LoadOptions
from fireledger.support.findings import Findings

# --quantity: (kind of file, column, label, unit)
_QUANTITIES = {
    "aaod": ("aeronet", "aaod_550", "AAOD at 550 nm", ""),
    "aod": ("aeronet", "aod_550", "AOD at 550 nm", ""),
    "bc": ("flight", "bc_ug_m3", "BC, µg/m³", "µg/m³"),
    "co": ("flight", "co_ppb", "CO, ppb", "ppb"),
}
_RESERVED = {"observed", "time", "lon", "lat", "site", "altitude_m", "box"}


def evaluate(
    conn: Connection,
    models: Sequence[str],
    against: Sequence[str],
    out: Destination | None,
    options: EvaluationOptions,
) -> Findings:
    runs = [pairing.Run.read(model, options.variable) for model in models]
    names = [run.name for run in runs]
    if not runs or not against or len({*names} - _RESERVED) < len(names):
        raise InputError(
            "give observations, and one or more runs with names of their own, as in NAME=FILE"
        )
    pairs, label = _pairs(conn, runs, against, options)
    boxes = _boxes(options.box)
    table = skill.table(pairs, names, boxes)
    synthetic = any("synthetic" in Path(name).name.lower() for name in [*models, *against])
    notes = ["SYNTHETIC: generated data is involved."] * synthetic + [
        f"{len(pairs):,} pairs of {label}."
    ]
    if out:
        with plotting.styled():
            record = {
                "models": [Path(m).name for m in models],
                "observations": [Path(a).name for a in against],
                "notes": notes,
            }
            notes += output.write_findings(
                out,
                "evaluation",
                {"skill": table},
                skill_figures.figures(conn, pairs, table, boxes, label),
                record,
                synthetic,
            )
    return Findings({"skill": table, "pairs": pairs}, notes)


def _boxes(given: list[str] | None) -> dict[str, lonlat.Bounds]:
    if given:
        return {
            name or bounds: lonlat.parse_bounds(bounds)
            for name, _, bounds in (each.rpartition("=") for each in given)
        }
    return {
        row["name"]: lonlat.parse_bounds(
            [float(row[side]) for side in ("west", "south", "east", "north")]
        )
        for row in facts.table("evaluation_boxes")
    }


def _pairs(
    conn: Connection, runs: list[pairing.Run], against: Sequence[str], options: EvaluationOptions
) -> tuple[pd.DataFrame, str]:
    files = [
        file
        for name in against
        for file in (unpacking.files_in(Path(name)) if Path(name).is_dir() else [Path(name)])
    ]
    if files and files[0].is_file() and unpacking.head(files[0]).startswith(netcdf.MAGIC):
        if len(against) > 1:
            raise InputError("give one gridded field: a file, or a folder of its files")
        observed = pairing.Run.read(against[0], options.observed_variable)
        return pairing.on_a_grid(runs, observed), observed.grid.name
    loaded = [
        flight_analysis.stored(
            conn, str(file), LoadOptions(column=options.column), kinds=("aeronet", "flight")
        )
        for file in files
    ]
    quantity = options.quantity or ("aaod" if loaded and loaded[0]["kind"] == "aeronet" else "bc")
    if quantity not in _QUANTITIES or any(
        file["kind"] != _QUANTITIES[quantity][0] for file in loaded
    ):
        raise InputError(
            "--quantity is aaod or aod for AERONET files, and bc or co for flights. Give files of one kind"
        )
    kind, column, label, unit = _QUANTITIES[quantity]
    source = (
        "fire_work.aeronet"
        if kind == "aeronet"
        else "(SELECT s.*, name AS site FROM fire_work.flight_samples s JOIN fire.files ON id = file_id) s"
    )
    rows = frame(
        conn,
        f"""SELECT DISTINCT site, time AT TIME ZONE 'UTC' AS time, lon, lat, {column} AS observed
                   {", altitude_m" * (kind == "flight")}
            FROM {source} WHERE file_id = ANY (%s)""",
        [[file["id"] for file in loaded]],
    ).dropna()
    if rows.empty:
        lacking = {"aaod": "Absorption_AOD", "aod": "AOD"}.get(
            quantity, f"{quantity.upper()} and altitude"
        )
        raise InputError(
            f"{', '.join(against)}: there are no values of {lacking}. --quantity chooses another measure"
        )
    return (
        pairing.at_sites(runs, rows)
        if kind == "aeronet"
        else pairing.along_a_flight(runs, rows, unit)
    ), label
