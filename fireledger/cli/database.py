"""The `db` commands."""

from typing import Annotated, Literal

import typer

import fireledger
from fireledger.cli.flags import Db
from fireledger.cli.program import app, given_url, opened
from fireledger.cli.terminal import note

Role = Annotated[Literal["owner", "loader", "reader"], typer.Option(help="Whom to connect as.")]

db_app = typer.Typer(no_args_is_help=True, help="Start, stop, reach or migrate the database.")
app.add_typer(db_app, name="db")


@db_app.command()
def url(role: Role = "owner", db: Db = None) -> None:
    """Print the URL for psql, QGIS or GDAL, without any password. Starts the private database."""
    print(fireledger.Database(given_url(db)).url(role))


@db_app.command()
def start(db: Db = None) -> None:
    """Start the private database, creating it if need be."""
    with opened(db) as ledger:
        note(f"Ready: {ledger.status().database}")


@db_app.command()
def stop() -> None:
    """Stop the private database. Its data stays."""
    was_running = fireledger.Database.stop_private()
    note("Stopped." if was_running else "The private database is not running.")


@db_app.command()
def migrate(db: Db = None) -> None:
    """Bring the schema to this release's version."""
    version = fireledger.Database(given_url(db)).migrate()
    with opened(db) as ledger:
        note(f"The schema is at version {version}.")
        if ledger.inventories()["stale"].any():
            note("Some results are out of date. Run: fireledger compute")
