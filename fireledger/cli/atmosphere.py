"""The commands that check an inventory against the atmosphere: plumes, transport, evaluate."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

import fireledger
from fireledger.cli.flags import (
    OUTPUT,
    Db,
    Inventory,
    Json,
    Overwrite,
    argument,
    option,
    with_options,
)
from fireledger.cli.program import commands_under, opened
from fireledger.cli.terminal import note
from fireledger.settings.options import EvaluationOptions, PlumeOptions, TransportOptions

command = commands_under("Check against the atmosphere")

Out = Annotated[
    Path | None, option("--out", "DIR", "Also write tables and figures to this folder.", OUTPUT)
]
Flight = Annotated[str, argument("FILE", "A flight: ICARTT 1001, netCDF or a table.")]
FlexpartRun = Annotated[Path, argument("FILE", "FLEXPART output in netCDF.")]
Models = Annotated[
    list[str], argument("[NAME=]MODEL...", "Each a netCDF file, or a folder of them.")
]
Observations = Annotated[
    list[str],
    option(
        "--against",
        "FILE",
        "AERONET files, flights, or one gridded field. May be repeated.",
        "Observations",
    ),
]

_MASS_COLUMN = re.compile(r"[a-z]+_kg")  # as emitted_kg, but not g_per_kg

# The columns of the table of plumes that fit on a terminal, with their headings.
_PLUME_HEADINGS = {
    "plume": "plume",
    "start": "start, UTC",
    "altitude_m": "m",
    "peak_excess_co_ppb": "ΔCO, ppb",
    "er_co_mmol_mol_regression": "CO/CO2, mmol/mol",
    "mce": "MCE",
    "phase": "phase",
    "ef_co_g_kg": "CO, g/kg",
    "ef_bc_g_kg": "BC, g/kg",
}


@command
@with_options(PlumeOptions)
def plumes(
    file: Flight,
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Find the plumes in a flight, and derive emission factors and lifetimes.

    Example:
      fireledger plumes flight.csv --out plumes
    """
    with opened(db) as ledger:
        found = ledger.plumes(file, out, overwrite=overwrite, **options)
    _show(found, as_json)


@command
@with_options(TransportOptions)
def transport(
    file: FlexpartRun,
    inventory: Inventory = None,
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Combine an inventory with a backward FLEXPART run, or find the Arctic's share of a forward
    run's deposition.

    Example:
      fireledger transport grid_time_20091130210000.nc --lifetime-days 5
    """
    with opened(db) as ledger:
        found = ledger.transport(file, inventory, out, overwrite=overwrite, **options)
    _show(found, as_json)


@command
@with_options(EvaluationOptions)
def evaluate(
    models: Models,
    against: Observations,
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Score model runs against observations.

    The scores are bias, RMSE, correlation and normalised centred RMSD.

    Example:
      fireledger evaluate base=base.nc --against 19930101_20190209_Taihu.all
    """
    with opened(db) as ledger:
        found = ledger.evaluate(models, against, out, overwrite=overwrite, **options)
    _show(found, as_json, without="pairs")


def _show(found: "fireledger.Findings", as_json: bool, without: str = "") -> None:
    tables = {name: table for name, table in found.tables.items() if name != without}
    if as_json:
        _show_json(tables, found.notes)
    else:
        _show_tables(tables, found.notes)


def _show_json(tables: dict[str, Any], notes: list[str]) -> None:
    fields = {}
    for name, table in tables.items():
        rows = table.to_json(orient="records", date_format="iso", date_unit="s")
        fields[name] = json.loads(rows)
    fields["notes"] = notes
    print(json.dumps(fields, indent=1, ensure_ascii=False))


def _show_tables(tables: dict[str, Any], notes: list[str]) -> None:
    from fireledger.cli import display

    for name, table in tables.items():
        if len(table) == 0:
            continue
        if name == "plumes":
            table = table[list(_PLUME_HEADINGS)].rename(columns=_PLUME_HEADINGS)
        print(f"\n{name.capitalize()}")
        display.frame(_in_fitting_units(table))
    for line in notes:
        note(line)


def _in_fitting_units(table: Any) -> Any:
    """The table with each mass column converted to the unit that suits its largest value."""
    table = table.copy()
    headings = {}
    for column in filter(_MASS_COLUMN.fullmatch, table.columns):
        unit, unit_kg = fireledger.figures.mass_unit(table[column].max())
        table[column] /= unit_kg
        headings[column] = column.removesuffix("kg") + unit
    return table.rename(columns=headings)
