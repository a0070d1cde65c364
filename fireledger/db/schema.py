"""Creating the schema, checking its version and migrating it."""

import lzma
from pathlib import Path

from fireledger import facts
from fireledger.db import connection
from fireledger.db.binaries import OLDEST_MAJOR
from fireledger.db.connection import Connection, scalar
from fireledger.errors import DatabaseError

SQL = Path(__file__).parents[1] / "sql"
VERSIONS = sorted(folder.name for folder in SQL.glob("[0-9][0-9][0-9][0-9]"))


def version(conn: Connection) -> str | None:
    """The schema version of the database; None if it has no schema."""
    if not scalar(conn, "SELECT 1 FROM pg_tables WHERE schemaname = 'fire' AND tablename = 'schema_version'"):
        return None
    return scalar(conn, "SELECT version_num FROM fire.schema_version")


def require_current(conn: Connection, url: str) -> None:
    """Set up an empty database; refuse one of another version."""
    found = version(conn)
    if found is None:
        migrate(conn, url)
    elif found != VERSIONS[-1]:
        _refuse_unknown(found)
        raise DatabaseError(
            f"the database has schema version {found} and this fireledger needs {VERSIONS[-1]}. "
            "Back it up, then run: fireledger db migrate"
        )


def migrate(conn: Connection, url: str) -> None:
    """Bring the schema to the newest version, in one transaction."""
    from alembic import command
    from alembic.config import Config

    with connection.locked(conn, "schema"):
        _refuse_unknown(version(conn))
        _require_postgis(conn)
        config = Config()
        config.set_main_option("script_location", str(SQL / "alembic").replace("%", "%%"))
        with connection.engine(url).begin() as transaction:
            run_file(transaction.connection.driver_connection, SQL / "prepare.sql")  # type: ignore[arg-type]
            config.attributes["connection"] = transaction
            command.upgrade(config, "head")
            run_file(transaction.connection.driver_connection, SQL / "grants.sql")  # type: ignore[arg-type]


def run_file(conn: Connection, path: Path) -> None:
    """Run a file of SQL statements."""
    conn.execute(path.read_bytes())


def run_version(conn: Connection, name: str) -> None:
    """Run the files of one schema version in name order."""
    for path in sorted((SQL / name).glob("*.sql")):
        run_file(conn, path)


def install_boundaries(conn: Connection) -> None:
    """Store the built-in countries, provinces and regions."""
    statement = "COPY fire_work.regions (level, name, country, region, geom) FROM STDIN (FORMAT csv, HEADER)"
    with conn.cursor().copy(statement) as copy:
        copy.write(lzma.decompress((facts.DATA / "boundaries.csv.xz").read_bytes()))
    conn.execute("ANALYZE fire_work.regions")


def _refuse_unknown(found: str | None) -> None:
    if found is not None and found not in VERSIONS:
        raise DatabaseError(
            f"the database has schema version {found}, which this fireledger (version {VERSIONS[-1]}) "
            "does not know. Upgrade fireledger."
        )


def _require_postgis(conn: Connection) -> None:
    major = conn.info.server_version // 10_000
    if major < OLDEST_MAJOR:
        raise DatabaseError(f"the server runs PostgreSQL {major}; fireledger needs {OLDEST_MAJOR} or later.")
    if not scalar(conn, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis_raster'"):
        raise DatabaseError(f"the server lacks PostGIS. On Debian: sudo apt-get install postgresql-{major}-postgis-3")
