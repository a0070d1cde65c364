"""The commands that write files: report and export."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fireledger.cli.common import (
    Db,
    FromDay,
    Inventory,
    Overwrite,
    ToDay,
    app,
    note,
    opened,
    with_options,
)
from fireledger.settings.options import ALLOW_STALE, EXPORTS, ExportOptions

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
_FILES_LISTED = 8


@app.command()
def report(
    out: Out,
    inventory: Inventory = None,
    pollutant: Annotated[
        str | None, typer.Option(help="The pollutant to lead with. Default: the first, BC.")
    ] = None,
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
        print(
            ledger.report(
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
        )


@app.command()
@with_options(ExportOptions)
def export(
    kind: Annotated[str, typer.Argument(metavar="|".join(EXPORTS))],
    out: Out,
    inventory: Inventory = None,
    pollutant: Annotated[
        list[str] | None,
        typer.Option(help="May be repeated. Default: all; BC for flexpart and qgis."),
    ] = None,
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
    from fireledger.reports.queries.summary import quantity

    names = [name.strip() for each in pollutant or [] for name in each.split(",")]
    with opened(db) as ledger:
        done = ledger.export(
            kind,
            out,
            inventory,
            pollutants=names,
            from_day=from_day,
            to_day=to_day,
            region=region,
            bbox=bbox,
            overwrite=overwrite,
            allow_stale=allow_stale,
            **options,
        )
    print(
        *done.files
        if len(done.files) <= _FILES_LISTED
        else [f"{len(done.files):,} files in {out}"],
        sep="\n",
    )
    note(
        "Checked against the database: "
        + ", ".join(f"{quantity(kg)} kg {name}" for name, kg in done.totals_kg.items())
        + "."
    )
    for line in done.notes:
        note(line)
