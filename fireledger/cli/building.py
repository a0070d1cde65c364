"""The commands that change the inventory: build, load, compute and demo."""

from typing import Annotated, Any

import typer

from fireledger.cli.common import Db, FromDay, Inventories, ToDay, app, given_url, note, opened, with_load_options
from fireledger.errors import InputError

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders, archives or URLs.")]


@app.command()
@with_load_options
def build(files: Files, inventory: Inventories = None, db: Db = None, **options: Any) -> None:
    """Load files, compute emissions and print the totals."""
    from fireledger.cli import display

    with opened(db) as ledger:
        chosen = ledger._to_build(inventory)
        outcomes = ledger.load(files, strict=False, **options)
        display.loaded(outcomes)
        failed = outcomes["status"] == "failed"
        if not failed.all():
            display.closing_summary(ledger._conn, ledger.compute(chosen))
    raise typer.Exit(int(failed.any()))


@app.command()
@with_load_options
def load(files: Files, db: Db = None, **options: Any) -> None:
    """Load files. What each holds is recognised from its content."""
    from fireledger.cli import display

    with opened(db) as ledger:
        outcomes = ledger.load(files, strict=False, **options)
    display.loaded(outcomes)
    raise typer.Exit(int((outcomes["status"] == "failed").any()))


@app.command()
def compute(inventory: Inventories = None, from_day: FromDay = None, to_day: ToDay = None, db: Db = None) -> None:
    """Compute whatever the loaded files have changed."""
    from fireledger.cli import display

    with opened(db) as ledger:
        display.closing_summary(ledger._conn, ledger.compute(inventory, from_day=from_day, to_day=to_day))


@app.command()
def demo(db: Db = None) -> None:
    """Write a synthetic Siberian fire season, and build it."""
    from fireledger.db.cluster import Cluster, demo_folder
    from fireledger.synthetic import season

    with opened(db) as ledger:
        has_own_files = len(ledger.sql("SELECT FROM fire_work.files WHERE NOT demo AND kind <> 'regions' LIMIT 1"))
    if has_own_files and given_url(db):
        raise InputError("this database holds your own files, and the demo's synthetic fires would mix with them")
    if has_own_files:
        db = Cluster().start("fireledger_demo")
        note(f"Your database holds your own files, so the demo goes into another. Reach it with --db '{db}'")
    folder = demo_folder()
    note(f"Writing a SYNTHETIC fire season to {folder}")
    build(files=list(map(str, season.write(folder))), db=db)
