"""The commands that publish results: report, bulletin, export and serve."""

from pathlib import Path
from typing import Annotated, Any

import fireledger
from fireledger.cli.flags import (
    OUTPUT,
    Db,
    FromDay,
    Inventory,
    LeadingPollutant,
    Overwrite,
    Region,
    ToDay,
    argument,
    option,
    with_options,
)
from fireledger.cli.program import commands_under, given_url, opened
from fireledger.cli.terminal import note
from fireledger.settings.options import ALLOW_STALE, EXPORTS, SELECTION, ExportOptions

command = commands_under("Write files")

_FILES_LISTED = 8

Out = Annotated[Path, option("--out", "DIR", "The folder to write to.", OUTPUT)]
Box = Annotated[str | None, option("--bbox", "W,S,E,N", "Only this box, in degrees.", SELECTION)]
AllowStale = Annotated[bool, option("--allow-stale", "", ALLOW_STALE, SELECTION)]
BulletinDay = Annotated[
    str | None, option("--day", "DAY", "The UTC day. Default: the newest with data.", SELECTION)
]
Host = Annotated[
    str, option("--host", "ADDRESS", "Where to listen. 0.0.0.0 lets other machines in.")
]
Port = Annotated[int, option("--port", "NUMBER", "0 takes any free port.")]
Kind = Annotated[str, argument("KIND", f"One of {', '.join(EXPORTS)}.")]
Pollutants = Annotated[
    list[str] | None,
    option(
        "--pollutant", "NAME", "May be repeated. Default: all; BC for flexpart and qgis.", SELECTION
    ),
]


@command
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
    """Write one HTML page that works offline, with its tables as CSV and figures as PNG.

    Example:
      fireledger report --out august --from 2006-08-01 --to 2006-08-31
    """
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


@command
def bulletin(
    out: Out,
    inventory: Inventory = None,
    pollutant: LeadingPollutant = None,
    day: BulletinDay = None,
    region: Region = None,
    bbox: Box = None,
    overwrite: Overwrite = False,
    allow_stale: AllowStale = False,
    db: Db = None,
) -> None:
    """Write a page on the last day and week, and on the season compared with earlier years.

    Example:
      fireledger bulletin --out yakutia --region "Sakha (Yakutia)"
    """
    with opened(db) as ledger:
        page = ledger.bulletin(
            out,
            inventory,
            pollutant=pollutant,
            day=day,
            region=region,
            bbox=bbox,
            overwrite=overwrite,
            allow_stale=allow_stale,
        )
    print(page)


@command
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
    """Write files for an atmospheric model or a GIS, and check them against the database.

    Example:
      fireledger export hemco --out hemco --pollutant BC,OC --grid 0.5x0.625
    """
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
    if len(done.files) <= _FILES_LISTED:
        print(*done.files, sep="\n")
    else:
        print(f"{len(done.files):,} files in {out}")
    totals = [
        f"{fireledger.figures.mass(mass_kg)} {name}" for name, mass_kg in done.totals_kg.items()
    ]
    note(f"Checked against the database: {', '.join(totals)}.")
    for line in done.notes:
        note(line)


@commands_under("Show it to others")
def serve(host: Host = "127.0.0.1", port: Port = 8000, db: Db = None) -> None:
    """Serve a live map, and an OGC API for QGIS and GDAL, until Ctrl-C.

    Anyone who can reach the port can read the inventory. Nobody can change it.

    Example:
      fireledger serve --port 8080
    """

    def announce(address: str) -> None:
        note(f"The map is at {address} and the API at {address}collections. Ctrl-C stops it.")

    fireledger.Database(given_url(db)).serve(host, port, ready=announce)
