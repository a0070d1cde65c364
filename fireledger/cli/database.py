"""The `db` commands."""

from typing import Annotated, Literal

import typer

from fireledger.cli.common import Db, app, given_url, note, opened
from fireledger.errors import InputError

db_app = typer.Typer(no_args_is_help=True, help="Start, stop, reach or migrate the database.")
app.add_typer(db_app, name="db")


@db_app.command()
def url(
    role: Annotated[
        Literal["owner", "loader", "reader"], typer.Option(help="Whom to connect as.")
    ] = "owner",
    db: Db = None,
) -> None:
    """Print the URL for psql, QGIS or GDAL, without any password. Starts the private database."""
    from fireledger.db import connection
    from fireledger.db.cluster import SUPERUSER, Cluster

    if given := given_url(db):
        if role != "owner":
            raise InputError(
                f"on your own server, grant fireledger_{role} to an account and connect as that"
            )
        print(connection.without_password(given))
        return
    with opened(db):
        print(Cluster().url(user=SUPERUSER if role == "owner" else f"fireledger_{role}"))


@db_app.command()
def start(db: Db = None) -> None:
    """Start the private database, creating it if need be."""
    with opened(db) as ledger:
        note(f"Ready: {ledger.status().database}")


@db_app.command()
def stop() -> None:
    """Stop the private database. Its data stays."""
    from fireledger.db.cluster import Cluster

    note("Stopped." if Cluster().stop() else "The private database is not running.")


@db_app.command()
def migrate(db: Db = None) -> None:
    """Bring the schema to this release's version."""
    from fireledger.db import connection, schema
    from fireledger.db.cluster import Cluster

    target = given_url(db) or Cluster().start()
    with connection.connect(target) as conn, connection.reported():
        schema.migrate(conn)
    with opened(db) as ledger:
        note(f"The schema is at version {schema.VERSIONS[-1]}.")
        if ledger.inventories()["stale"].any():
            note("Some results are out of date. Run: fireledger compute")
