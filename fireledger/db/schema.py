"""Creating the schema, checking its version and migrating it.

Tables change through the folders of `sql/tables`, whose names are the schema's versions. Views, functions and the
built-in borders have one current source, which every migration applies again.
"""

import logging
import lzma
import re
from pathlib import Path

import psycopg

from fireledger.db import connection
from fireledger.db.binaries import OLDEST_MAJOR
from fireledger.db.cluster import Cluster
from fireledger.db.connection import Connection, lock_until_commit, scalar
from fireledger.errors import DatabaseError
from fireledger.reference import facts

SQL = Path(__file__).parents[1] / "sql"
VERSIONS = sorted(folder.name for folder in (SQL / "tables").iterdir())
_SCHEMAS = ["fire", "fire_work", "fire_support", "fire_maps"]

log = logging.getLogger(__name__)


def version(conn: Connection) -> str | None:
    """The version of our schema in the database; None if it has none."""
    query = """SELECT count(*) = 2 FROM pg_tables
               WHERE (schemaname, tablename) IN (('fire', 'schema_version'), ('fire_work', 'units'))"""
    if not scalar(conn, query):
        return None
    return scalar(conn, "SELECT version_num FROM fire.schema_version")


def require_current(conn: Connection, url: str) -> None:
    """Set up an empty database, and upgrade a private one. Refuse any other of another version."""
    found = version(conn)
    if found == VERSIONS[-1]:
        return
    _refuse_unknown(found)
    if owner_url := Cluster().owner_url(url):
        with connection.connect(owner_url) as owner:
            # PostgreSQL 14 lets everyone put functions where the owner's queries would find them.
            owner.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
            migrate(owner)
    elif found is None:
        migrate(conn)
    else:
        raise DatabaseError(
            f"the database has schema version {found} and this fireledger needs {VERSIONS[-1]}. "
            "Back it up, then run: fireledger db migrate"
        )
    if found:
        log.warning("The database was upgraded from schema %s to %s.", found, VERSIONS[-1])


def migrate(conn: Connection) -> None:
    """Bring the schema to the newest version, in one transaction."""
    # The lock comes first, so that the transaction sees a schema that another process has just made.
    with connection.locked(conn, "schema"), conn.transaction():
        _refuse_impostors(conn)
        found = version(conn)
        _refuse_unknown(found)
        _require_postgis(conn)
        if found is None:
            _refuse_foreign_schemas(conn)
        for name in ("inputs", "compute"):  # let a running job finish
            lock_until_commit(conn, name)
        try:
            _apply(conn, found)
        except (
            psycopg.errors.DependentObjectsStillExist,
            psycopg.errors.FeatureNotSupported,
        ) as error:
            in_the_way = error.diag.message_detail or error.diag.message_primary
            raise DatabaseError(
                f"the migration stopped, and nothing was changed, because of objects of your own:\n{in_the_way}\n"
                "Drop them, or base them on schema fire alone, and try again."
            ) from error


def _apply(conn: Connection, found: str | None) -> None:
    current_source = [*_files_in("functions"), *_files_in("views")]
    _run(conn, SQL / "prepare.sql")
    _name_our_objects(conn, current_source)
    if found is None:
        _run(conn, *_files_in("tables/0001"))
    _run(conn, SQL / "detach_views.sql")
    for name in VERSIONS[VERSIONS.index(found or "0001") + 1 :]:
        _run(conn, *_files_in(f"tables/{name}"))
    _run(conn, *current_source)
    _install_borders(conn)
    _run(conn, SQL / "grants.sql")
    conn.execute("DELETE FROM fire.schema_version")
    conn.execute("INSERT INTO fire.schema_version VALUES (%s)", [VERSIONS[-1]])


def _files_in(folder: str) -> list[Path]:
    return sorted((SQL / folder).glob("*.sql"))


def _run(conn: Connection, *paths: Path) -> None:
    for path in paths:
        conn.execute(path.read_bytes())


def _name_our_objects(conn: Connection, current_source: list[Path]) -> None:
    """Tell the SQL files which views and routines are ours, since users may keep their own beside them."""
    source = "".join(path.read_text("utf-8") for path in current_source)
    for setting, kind in (("views", "VIEW"), ("routines", "(?:FUNCTION|PROCEDURE)")):
        names = re.findall(rf"CREATE OR REPLACE {kind} ([\w.]+)", source)
        conn.execute(
            "SELECT set_config(%s, %s::text[]::text, true)", [f"fireledger.{setting}", names]
        )


def _install_borders(conn: Connection) -> None:
    conn.execute(
        """CREATE UNLOGGED TABLE fire_work.new_borders AS
           SELECT level, name, country, region, geom FROM fire_work.regions WITH NO DATA"""
    )
    conn.execute(
        "ALTER TABLE fire_work.new_borders ALTER geom SET STORAGE EXTERNAL"
    )  # not worth compressing
    with conn.cursor().copy("COPY fire_work.new_borders FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(lzma.decompress((facts.DATA / "boundaries.csv.xz").read_bytes()))
    conn.execute(
        "SELECT set_config('fireledger.coast_reach', %s, true)",
        [str(facts.parameter("coast_reach"))],
    )
    _run(conn, SQL / "borders.sql")


def _refuse_unknown(found: str | None) -> None:
    if found is not None and found not in VERSIONS:
        raise DatabaseError(
            f"the database has schema version {found}, which this fireledger (version {VERSIONS[-1]}) "
            "does not know. Upgrade fireledger."
        )


def _refuse_foreign_schemas(conn: Connection) -> None:
    """An empty schema is one that an administrator made for us. One with anything in it is somebody else's."""
    query = """SELECT pg_describe_object(classid, objid, objsubid)
               FROM pg_depend JOIN pg_namespace n ON n.oid = refobjid
               WHERE refclassid = 'pg_namespace'::regclass AND nspname = ANY (%s)
                 AND classid <> 'pg_default_acl'::regclass
               ORDER BY 1"""
    if theirs := scalar(conn, query, [_SCHEMAS]):
        raise DatabaseError(
            f"this database is not fireledger's: it holds the {theirs}, in a schema whose name we would need. "
            "Nothing was changed. Use another database."
        )


def _refuse_impostors(conn: Connection) -> None:
    """Where anyone may create objects beside PostGIS, our views could be bound to a stranger's function."""
    query = """WITH callables AS (
                   SELECT tableoid, oid, proname AS name, pronamespace AS schema, proowner AS owner FROM pg_proc
                   UNION ALL
                   SELECT tableoid, oid, oprname, oprnamespace, oprowner FROM pg_operator
               ), trusted AS (
                   SELECT c.*, pg_has_role(owner, current_user, 'MEMBER') OR pg_has_role(owner, datdba, 'MEMBER')
                               OR (c.tableoid, c.oid) IN (SELECT classid, objid FROM pg_depend WHERE deptype = 'e')
                               AS trusted
                   FROM callables c JOIN pg_namespace n ON n.oid = schema, pg_database
                   WHERE nspname = ANY (current_schemas(true)) AND datname = current_database()
               )
               SELECT string_agg(pg_describe_object(tableoid, oid, 0), ', ') FROM trusted
               WHERE NOT trusted AND name IN (SELECT name FROM trusted WHERE trusted)"""
    if impostors := scalar(conn, query):
        raise DatabaseError(
            f"nothing was changed, because these belong to an unprivileged account and could be taken for "
            f"PostgreSQL's or PostGIS's own: {impostors}. Drop or rename them, and try again."
        )


def _require_postgis(conn: Connection) -> None:
    major = conn.info.server_version // 10_000
    if major < OLDEST_MAJOR:
        raise DatabaseError(
            f"the server runs PostgreSQL {major}; fireledger needs {OLDEST_MAJOR} or later."
        )
    if not scalar(conn, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis_raster'"):
        raise DatabaseError(
            f"the server lacks PostGIS. On Debian: sudo apt-get install postgresql-{major}-postgis-3"
        )
