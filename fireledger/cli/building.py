"""The commands that change the inventory: build, load, compute and demo."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fireledger.cli.common import (
    Db,
    FromDay,
    Inventories,
    Overwrite,
    ToDay,
    app,
    given_url,
    note,
    opened,
    with_options,
)
from fireledger.errors import InputError
from fireledger.settings.options import KINDS_NO_INVENTORY_READS, LoadOptions

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files, folders, archives or URLs.")
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Also write the report to this folder.")
]
WorkerCount = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="How many local processes share the work."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Or a Dask scheduler, whose workers do it.")
]


@app.command()
@with_options(LoadOptions)
def build(
    files: Files,
    inventory: Inventories = None,
    out: Out = None,
    overwrite: Overwrite = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    db: Db = None,
    **options: Any,
) -> None:
    """Load files, compute emissions and print the totals."""
    from fireledger.api import choosing
    from fireledger.cli import display

    with opened(db) as ledger:
        chosen = choosing.to_build(ledger._conn, inventory)
        outcomes = ledger.load(files, strict=False, workers=workers, scheduler=scheduler, **options)
        display.loaded(outcomes)
        failed = outcomes["status"] == "failed"
        if failed.all():
            raise typer.Exit(1)
        computed = ledger.compute(chosen, workers=workers, scheduler=scheduler, strict=False)
        totals = display.closing_summary(ledger._conn, computed)
        inventory_failed = display.failed_inventories(computed)
        if out and len(totals):
            print(f"Report: {ledger.report(out, totals['inventory'][0], overwrite=overwrite)}")
    raise typer.Exit(int(failed.any() or inventory_failed))


@app.command()
@with_options(LoadOptions)
def load(
    files: Files,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    db: Db = None,
    **options: Any,
) -> None:
    """Load files. What each holds is recognised from its content."""
    from fireledger.cli import display

    with opened(db) as ledger:
        outcomes = ledger.load(files, strict=False, workers=workers, scheduler=scheduler, **options)
    display.loaded(outcomes)
    raise typer.Exit(int((outcomes["status"] == "failed").any()))


@app.command()
def compute(
    inventory: Inventories = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    force: Annotated[
        bool, typer.Option("--force", help="Redo results that are up to date too.")
    ] = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Compute whatever the loaded files have changed."""
    from fireledger.cli import display

    with opened(db) as ledger:
        computed = ledger.compute(
            inventory,
            from_day=from_day,
            to_day=to_day,
            workers=workers,
            scheduler=scheduler,
            force=force,
            strict=False,
        )
        display.closing_summary(ledger._conn, computed)
    raise typer.Exit(int(display.failed_inventories(computed)))


@app.command()
def inventories(
    drop: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Delete one, with its results. May be repeated."),
    ] = None,
    db: Db = None,
) -> None:
    """List the inventories that are kept here, or drop some."""
    from fireledger.cli import display

    with opened(db) as ledger:
        if drop:
            ledger.drop(drop)
            note(f"Dropped {', '.join(drop)}.")
        display.inventories(ledger.inventories())


@app.command()
def demo(out: Out = None, overwrite: Overwrite = False, db: Db = None) -> None:
    """Write a synthetic Siberian fire season, and build it."""
    from fireledger.db.cluster import Cluster, demo_folder
    from fireledger.synthetic import season

    with opened(db) as ledger:
        has_own_files = len(
            ledger.sql(
                "SELECT FROM fire_work.files WHERE NOT demo AND kind <> ALL (%s)",
                [list(KINDS_NO_INVENTORY_READS)],
            )
        )
    if has_own_files and given_url(db):
        raise InputError(
            "this database holds your own files, and the demo's synthetic fires would mix with them"
        )
    if has_own_files:
        db = Cluster().start("fireledger_demo")
        note(
            f"Your database holds your own files, so the demo goes into another. Reach it with --db '{db}'"
        )
    folder = demo_folder()
    note(f"Writing a SYNTHETIC fire season to {folder}")
    build(files=list(map(str, season.write(folder))), out=out, overwrite=overwrite, db=db)
