"""The `db` commands."""

from typing import Annotated, Literal

import typer

import fireledger
from fireledger.cli import help_pages
from fireledger.cli.flags import Db, option
from fireledger.cli.program import app, given_url, opened
from fireledger.cli.terminal import note, progress_bar

_DESCRIPTION = """Start, stop, reach or migrate the database.

Example:
  fireledger db url
"""

Role = Annotated[
    Literal["owner", "loader", "reader"],
    option("--role", "ROLE", "The role to connect as: owner, loader or reader."),
]

db_app = typer.Typer(cls=help_pages.Group, no_args_is_help=True, help=_DESCRIPTION)
app.add_typer(db_app, name="db", rich_help_panel="The database")
command = db_app.command(cls=help_pages.Command)


@command
def url(role: Role = "owner", db: Db = None) -> None:
    """Print the URL for psql, QGIS or GDAL, without any password. Starts the private database.

    Example:
      fireledger db url --role reader
    """
    print(fireledger.Database(given_url(db)).url(role))


@command
def start(db: Db = None) -> None:
    """Start the private database, creating it if need be.

    Example:
      fireledger db start
    """
    with opened(db) as ledger:
        note(f"Ready: {ledger.status().database}")


@command
def stop() -> None:
    """Stop the private database. Its data stays.

    Example:
      fireledger db stop
    """
    was_running = fireledger.Database.stop_private()
    note("Stopped." if was_running else "The private database is not running.")


@command
def migrate(db: Db = None) -> None:
    """Bring the schema to this release's version.

    Example:
      fireledger db migrate
    """
    with progress_bar() as progress:
        version = fireledger.Database(given_url(db)).migrate(progress=progress)
    with opened(db) as ledger:
        note(f"The schema is at version {version}.")
        if ledger.inventories()["stale"].any():
            note("Some results are out of date. Run: fireledger compute")
