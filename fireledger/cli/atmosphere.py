"""The commands that check an inventory against the air: plumes, transport and evaluate."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fireledger.cli.common import Db, Inventory, Json, Overwrite, app, note, opened, with_options
from fireledger.settings.options import EvaluationOptions, PlumeOptions, TransportOptions

if TYPE_CHECKING:
    from fireledger.support.findings import Findings

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Also write tables and figures to this folder."),
]
_PLUME_COLUMNS = {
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


def _show(found: "Findings", as_json: bool, without: str = "") -> None:
    from fireledger.cli import display

    tables = {name: table for name, table in found.tables.items() if name != without}
    if as_json:
        rows = {
            name: json.loads(table.to_json(orient="records", date_format="iso", date_unit="s"))
            for name, table in tables.items()
        }
        print(json.dumps(rows | {"notes": found.notes}, indent=1, ensure_ascii=False))
        return
    for name, table in tables.items():
        if len(table):
            print(f"\n{name.capitalize()}")
            display.frame(
                table[list(_PLUME_COLUMNS)].rename(columns=_PLUME_COLUMNS)
                if name == "plumes"
                else table
            )
    for line in found.notes:
        note(line)


@app.command()
@with_options(PlumeOptions)
def plumes(
    file: Annotated[str, typer.Argument(help="A flight: ICARTT 1001, or a table.")],
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Find the plumes in a flight, and derive emission factors and lifetimes."""
    with opened(db) as ledger:
        _show(ledger.plumes(file, out, overwrite=overwrite, **options), as_json)


@app.command()
@with_options(TransportOptions)
def transport(
    file: Annotated[Path, typer.Argument(help="FLEXPART output in netCDF.")],
    inventory: Inventory = None,
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Fold a backward footprint with an inventory, or find the Arctic's share of a forward run's deposition."""
    with opened(db) as ledger:
        _show(ledger.transport(file, inventory, out, overwrite=overwrite, **options), as_json)


@app.command()
@with_options(EvaluationOptions)
def evaluate(
    models: Annotated[
        list[str],
        typer.Argument(metavar="[NAME=]MODEL...", help="Each a netCDF file, or a folder of them."),
    ],
    against: Annotated[
        list[str],
        typer.Option(help="AERONET files, flights, or one gridded field. May be repeated."),
    ],
    out: Out = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Score model runs against observations: bias, RMSE, correlation and normalised centred RMSD."""
    with opened(db) as ledger:
        _show(
            ledger.evaluate(models, against, out, overwrite=overwrite, **options),
            as_json,
            without="pairs",
        )
