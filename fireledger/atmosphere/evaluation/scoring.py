"""Scoring model runs against AERONET, a gridded field or a flight."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fireledger.atmosphere import queries
from fireledger.atmosphere.evaluation import pairing, skill, skill_figures
from fireledger.atmosphere.evaluation.runs import Run
from fireledger.db.connection import Connection
from fireledger.errors import InputError, about
from fireledger.geo import lonlat
from fireledger.loader.formats import netcdf, unpacking
from fireledger.loader.readers.observations import aeronet, flight_netcdf
from fireledger.reference import facts
from fireledger.reports.figures import plotting
from fireledger.reports.figures.basemap import Basemap
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.settings.options import EvaluationOptions, LoadOptions
from fireledger.support.findings import Findings
from fireledger.support.text import says_synthetic


@dataclass(frozen=True)
class _Quantity:
    kind: str  # of the files that hold it
    column: str  # in the database
    label: str
    needs: str  # what the files must have values of
    unit: str = "1"


_QUANTITIES = {
    "aaod": _Quantity("aeronet", "aaod_550", "AAOD at 550 nm", "Absorption_AOD"),
    "aod": _Quantity("aeronet", "aod_550", "AOD at 550 nm", "AOD"),
    "bc": _Quantity("flight", "bc_ug_m3", "BC, µg/m³", "BC and altitude", "µg/m³"),
    "co": _Quantity("flight", "co_ppb", "CO, ppb", "CO and altitude", "ppb"),
}
# Each run gets a column of the pairs, so it cannot have one of these names.
_PAIR_COLUMNS = {"observed", "time", "lon", "lat", "site", "altitude_m", "box", "is_daily"}


def evaluate(
    conn: Connection,
    models: Sequence[str],
    against: Sequence[str],
    out: Destination | None,
    options: EvaluationOptions,
) -> Findings:
    """Score the runs, and return the tables `skill` and `pairs`, in the observations' unit.

    With `out`, `skill` and the figures are also written to that folder.
    """
    with ExitStack() as open_files:
        runs = [Run.read(model, options.variable, open_files) for model in models]
        names = [run.name for run in runs]
        usable_names = set(names) - _PAIR_COLUMNS
        if not runs or not against or len(usable_names) < len(names):
            raise InputError(
                "give observations, and one or more runs with names of their own, as in NAME=FILE"
            )
        pairs, label, pairing_notes = _pair(conn, runs, against, options)
    boxes = _named_boxes(options.box)
    scores = skill.table(pairs, names, boxes)

    model_files = [Path(model).name for model in models]
    observed_files = [Path(name).name for name in against]
    synthetic = any(says_synthetic(name) for name in model_files + observed_files)
    notes = []
    if synthetic:
        notes.append("SYNTHETIC: generated data is involved.")
    notes.append(f"{len(pairs):,} pairs of {label}.")
    notes += pairing_notes

    if out:
        record = {"models": model_files, "observations": observed_files, "notes": notes}
        bounds = lonlat.enclosing(pairs["lon"].to_numpy(), pairs["lat"].to_numpy())
        basemap = Basemap.around(conn, bounds)
        with plotting.styled():
            figures = skill_figures.figures(basemap, pairs, scores, boxes, label)
            tables = {"skill": scores}
            notes += output.write_findings(out, "evaluation", tables, figures, record, synthetic)
    return Findings({"skill": scores, "pairs": pairs}, notes)


def _named_boxes(given: list[str] | None) -> dict[str, lonlat.Bounds]:
    """The user's boxes, each NAME=W,S,E,N or W,S,E,N; or else those of Huang et al. 2023."""
    boxes: dict[str, lonlat.Bounds] = {}
    if given:
        for text in given:
            name, _, bounds = text.rpartition("=")
            box = lonlat.parse_bounds(bounds)
            if boxes.setdefault(name or bounds, box) != box:
                raise InputError(f"two boxes are called {name}. Give each its own name")
    else:
        for row in facts.table("evaluation_boxes"):
            sides = [float(row[side]) for side in ("west", "south", "east", "north")]
            boxes[row["name"]] = lonlat.parse_bounds(sides)
    return boxes


def _pair(
    conn: Connection, runs: list[Run], against: Sequence[str], options: EvaluationOptions
) -> tuple[pd.DataFrame, str, list[str]]:
    """Pair the runs with the observations, by the method that suits their kind.

    Returns the pairs, a label for the quantity, and notes on how the runs were sampled.
    """
    files = _files(against)
    if files and _is_gridded(files[0], options):
        if len(against) > 1:
            raise InputError("give one gridded field: a file, or a folder of its files")
        with ExitStack() as open_files:
            field = Run.read(against[0], options.observed_variable, open_files)
            runs, notes = _in_unit(runs, field.unit)
            notes += [_how_sampled(run, field) for run in runs]
            return pairing.on_a_grid(runs, field), field.grid.name, notes

    load_options = LoadOptions(column=options.column)
    loaded = [queries.load(conn, str(file), load_options, ("aeronet", "flight")) for file in files]
    quantity = _choose_quantity(options.quantity or _usual_quantity(loaded, runs), loaded)
    observations = _observations(conn, loaded, quantity)
    if observations.empty:
        raise InputError(
            f"{', '.join(against)}: there are no values of {quantity.needs}. "
            f"--quantity chooses another measure. {loaded[0].message}".strip()
        )
    notes = [_how_sampled(run) for run in runs]
    if quantity.kind == "flight":
        return pairing.along_a_flight(runs, observations, quantity.unit), quantity.label, notes
    if observations["is_daily"].any() and any(run.resolves_the_day for run in runs):
        notes.append(
            "AERONET's daily averages do not say when it looked, so they are set against all "
            "the daylight of their UTC day. Its files of all points give a closer match."
        )
    runs, unit_notes = _in_unit(runs, quantity.unit)
    return pairing.at_sites(runs, observations), quantity.label, notes + unit_notes


def _how_sampled(run: Run, field: Run | None = None) -> str:
    """A note on which time steps of a run are compared with point samples or a gridded `field`."""
    has = f"{run.name} has {run.steps_in_words}"
    if field and field.spans["is_mean"].all() and run.longest_step <= field.longest_step:
        return (
            f"{has}. All of them within each of the observations' {field.steps_in_words} are "
            "taken, though a satellite sees only the clear hours at which it passes."
        )
    if not run.resolves_the_day:
        return f"{has}, which take in times that were not observed. Hourly output would not."
    if run.spans["is_mean"].any():
        return f"{has}. The one that holds each observation is taken."
    return f"{has}. The nearest to each observation is taken."


def _in_unit(runs: list[Run], unit: str) -> tuple[list[Run], list[str]]:
    """Convert the runs to the observations' unit, with a note for each that cannot be converted."""
    runs = [run.in_unit(unit) for run in runs]
    notes = [
        f"{run.name} was not converted: its unit is {run.unit!r}, and the observations' {unit!r}. "
        "Its bias and RMSE hold only if these are the same."
        for run in runs
        if run.unit != unit
    ]
    return runs, notes


def _files(names: Sequence[str]) -> list[Path]:
    files: list[Path] = []
    for path in map(Path, names):
        if path.is_dir():
            files.extend(unpacking.files_in(path))
        else:
            files.append(path)
    return files


def _is_gridded(path: Path, options: EvaluationOptions) -> bool:
    """Whether observations are netCDF, and not a flight."""
    if not path.is_file() or not unpacking.head(path).startswith(netcdf.MAGIC):
        return False
    with about(path), netcdf.open_dataset(path) as dataset:
        has_grid = any(each.ndim >= 3 for each in dataset.variables.values())
        return not flight_netcdf.is_flight(dataset) and (has_grid or not options.column)


def _usual_quantity(loaded: list[queries.LoadedFile], runs: list[Run]) -> str:
    """The default quantity: BC for flights, and absorption or total optical depth for AERONET.

    It is absorption (AAOD) if any file is an inversion or any model variable is named as
    absorption. Direct-sun files have only total AOD, which must not be compared with absorption.
    """
    if not any(file.kind == "aeronet" for file in loaded):
        return "bc"
    has_inversions = any(file.product == aeronet.INVERSION for file in loaded)
    models_absorption = any(re.search("aaod|aaot|abs", run.grid.name.lower()) for run in runs)
    return "aaod" if has_inversions or models_absorption else "aod"


def _choose_quantity(name: str, loaded: list[queries.LoadedFile]) -> _Quantity:
    kinds = {file.kind for file in loaded}
    quantity = _QUANTITIES.get(name)
    if quantity is None or kinds - {quantity.kind}:
        raise InputError(
            "--quantity is aaod or aod for AERONET files, and bc or co for flights. "
            "Give files of one kind"
        )
    return quantity


def _observations(
    conn: Connection, loaded: list[queries.LoadedFile], quantity: _Quantity
) -> pd.DataFrame:
    file_ids = [file.id for file in loaded]
    if quantity.kind == "aeronet":
        daily_ids = [file.id for file in loaded if aeronet.DAILY_MEANS in file.message]
        return queries.observed_at_sites(conn, file_ids, daily_ids, quantity.column)
    return queries.observed_on_flights(conn, file_ids, quantity.column)
