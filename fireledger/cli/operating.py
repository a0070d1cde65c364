"""The commands of those who keep an inventory current: fetch, update, status and remove."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fireledger.cli.common import (
    Db,
    FromDay,
    Inventories,
    Json,
    Overwrite,
    ToDay,
    app,
    complain,
    note,
    opened,
    printable,
    progress_bars,
)

if TYPE_CHECKING:
    import pandas as pd

    from fireledger.operations.health import Status

NEEDS_ATTENTION = 3
_SOURCES = (
    "MODIS, VIIRS_SNPP, VIIRS_NOAA20 or VIIRS_NOAA21 from FIRMS; or a product such as MCD64A1."
)
Bbox = Annotated[
    str | None, typer.Option(metavar="W,S,E,N", help="In degrees. Default: Northern Eurasia.")
]


@app.command()
def fetch(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=_SOURCES)],
    from_day: FromDay = None,
    to_day: ToDay = None,
    bbox: Bbox = None,
    country: Annotated[
        str | None, typer.Option(help="Get FIRMS's yearly files of a country. Needs no key.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path(
        "downloads"
    ),
    overwrite: Overwrite = False,
) -> None:
    """Download files from NASA, by default today's. Nothing is loaded."""
    from fireledger.api.fetching import fetch

    with progress_bars() as progress:
        files = fetch(
            sources,
            out,
            from_day=from_day,
            to_day=to_day,
            bbox=bbox,
            country=country,
            strict=False,
            overwrite=overwrite,
            progress=progress,
        )
    failed = files[files["status"] == "failed"]
    for file in files["file"].drop(failed.index):
        print(file)
    for each in failed.itertuples():
        complain(f"{Path(each.file).name}: {each.message}")
    note(f"{len(files) - len(failed):,} of {len(files):,} files are in {out}.")
    raise typer.Exit(int(len(failed) > 0))


@app.command()
def update(
    source: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"{_SOURCES} May be repeated.")
    ] = None,
    bbox: Bbox = None,
    drop: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder whose files are loaded too.")
    ] = None,
    window_days: Annotated[
        int, typer.Option(help="For how long a day is fetched again, as it may change.")
    ] = 7,
    from_day: FromDay = None,
    inventory: Inventories = None,
    db: Db = None,
) -> None:
    """Fetch what is new, load it and recompute what it changes. Readers see all of that at once."""
    from fireledger.cli import display

    with opened(db) as ledger:
        done = ledger.update(
            source,
            bbox=bbox,
            drop=drop,
            window_days=window_days,
            from_day=from_day,
            inventory=inventory,
            strict=False,
        )
    display.loaded(done["files"])
    _say_redone(done["computed"])
    inventory_failed = display.failed_inventories(done["computed"])
    raise typer.Exit(int(inventory_failed or (done["files"]["status"] == "failed").any()))


@app.command()
def remove(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Names, paths or ids, as in fire.files.")
    ],
    yes: Annotated[
        bool, typer.Option("--yes", help="Allow a path such as . or /, which may name every file.")
    ] = False,
    db: Db = None,
) -> None:
    """Take loaded files out of the database, with their effects. The files on disk stay."""
    from fireledger.cli import display

    with opened(db) as ledger:
        done = ledger.remove(files, yes=yes)
    for origin in done["files"]["origin"]:
        note(f"Removed {origin}")
    _say_redone(done["computed"])
    display.failed_inventories(done["computed"])  # the files are gone all the same


def _say_redone(computed: "pd.DataFrame") -> None:
    for each in computed[computed["failure"] == ""].itertuples():
        print(
            f"{each.inventory}: {each.computed + each.removed:,} tile-years redone, {each.unchanged:,} unchanged"
        )


@app.command()
def status(
    as_json: Json = False,
    max_age_days: Annotated[
        float | None, typer.Option(help="How old data may be. Default: 2, for `update`.")
    ] = None,
    db: Db = None,
) -> None:
    """Show coverage, gaps, failures and staleness. The exit code is 3 if something needs attention."""
    with opened(db) as ledger:
        found = ledger.status(max_age_days)
    if as_json:
        plain = {name: _plain(value) for name, value in vars(found).items()}
        print(
            json.dumps(
                {"ok": not found.problems} | plain, indent=1, default=lambda time: time.isoformat()
            )
        )
    else:
        _show(found)
    raise typer.Exit(NEEDS_ATTENTION if found.problems else 0)


def _plain(value: object) -> object:
    import pandas as pd

    return (
        value.astype(object).where(value.notna(), None).to_dict("records")
        if isinstance(value, pd.DataFrame)
        else value
    )


def _show(found: "Status") -> None:
    from fireledger.cli import display

    print(f"{found.database}, schema version {found.schema_version}")
    if found.inputs["synthetic"].any():
        print(f"\n{display.SYNTHETIC}")
    for title, rows in (
        ("Loaded", found.inputs.drop(columns="synthetic")),
        ("Followed", found.feeds),
        ("Gaps", found.gaps),
        ("Read by an older reader", found.outdated_files[["id", "origin", "options"]]),
    ):
        if len(rows):
            print(f"\n{title}")
            display.frame(rows)
    print(f"\nLast update: {found.last_update:%Y-%m-%d %H:%M} UTC" if found.last_update else "")
    if found.inputs.empty:
        print("No file is loaded. Try: fireledger demo")
    elif found.inventories.empty:
        print("Nothing is computed yet. Run: fireledger compute")
    for name in found.inventories["inventory"][found.inventories["stale"] == 0]:
        print(f"{name}: up to date")
    for problem in found.problems:
        print(printable(f"PROBLEM: {problem}"))
