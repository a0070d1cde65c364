"""The commands that write files: report and export."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fireledger
from fireledger.cli.flags import Db, FromDay, Inventory, Overwrite, ToDay, with_options
from fireledger.cli.program import app, opened
from fireledger.cli.terminal import note
from fireledger.settings.options import ALLOW_STALE, EXPORTS, ExportOptions

_FILES_LISTED = 8

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Region = Annotated[
    str | None,
    typer.Option(
        "--region", help="Only this region, country, province or loaded polygon, such as Ukraine."
    ),
]
Box = Annotated[
    str | None, typer.Option("--bbox", metavar="W,S,E,N", help="Only this box, in degrees.")
]
AllowStale = Annotated[bool, typer.Option("--allow-stale", help=ALLOW_STALE)]
LeadingPollutant = Annotated[
    str | None, typer.Option(help="The pollutant to lead with. Default: the first, BC.")
]
Kind = Annotated[str, typer.Argument(metavar="|".join(EXPORTS))]
Pollutants = Annotated[
    list[str] | None, typer.Option(help="May be repeated. Default: all; BC for flexpart and qgis.")
]


@app.command()
def report(
    out: Out,
    inventory: Inventory = None,
    pollutant: LeadingPollutant = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    region: Region = None,
    bbox: Box = None,
    overwrite: Overwrite = False,
    allow_stale: AllowStale = False,
    db: Db = None,
) -> None:
    """Write one HTML page that works offline, with its tables as CSV and figures as PNG."""
    with opened(db) as ledger:
        page = ledger.report(
            out,
            inventory,
            pollutant=pollutant,
            from_day=from_day,
            to_day=to_day,
            region=region,
            bbox=bbox,
            overwrite=overwrite,
            allow_stale=allow_stale,
        )
    print(page)


@app.command()
@with_options(ExportOptions)
def export(
    kind: Kind,
    out: Out,
    inventory: Inventory = None,
    pollutant: Pollutants = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    region: Region = None,
    bbox: Box = None,
    overwrite: Overwrite = False,
    allow_stale: AllowStale = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Write files for an atmospheric model or a GIS, and check them against the database."""
    pollutants = []
    for with_commas in pollutant or []:
        pollutants += [name.strip() for name in with_commas.split(",")]
    with opened(db) as ledger:
        done = ledger.export(
            kind,
            out,
            inventory,
            pollutants=pollutants,
            from_day=from_day,
            to_day=to_day,
            region=region,
            bbox=bbox,
            overwrite=overwrite,
            allow_stale=allow_stale,
            **options,
        )
    _show_export(done, out)


def _show_export(done: "fireledger.Export", out: Path) -> None:
    from fireledger.cli.display import quantity

    if len(done.files) <= _FILES_LISTED:
        print(*done.files, sep="\n")
    else:
        print(f"{len(done.files):,} files in {out}")
    totals = [f"{quantity(mass_kg)} kg {name}" for name, mass_kg in done.totals_kg.items()]
    note(f"Checked against the database: {', '.join(totals)}.")
    for line in done.notes:
        note(line)
