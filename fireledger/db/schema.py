"""Creating the schema, checking its version and migrating it.

Tables change through the folders of `sql/tables`, whose names are the schema's versions. Views,
functions, the built-in borders and the copies of data tables have one current definition, which
every migration applies again.
"""

import logging
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import psycopg
from psycopg.types.json import Jsonb

from fireledger.db import connection, filtered, observed, sessions, stored_rasters
from fireledger.db.binaries import OLDEST_MAJOR
from fireledger.db.cluster import Cluster
from fireledger.db.connection import Connection, lock_until_commit, scalar
from fireledger.errors import DatabaseError
from fireledger.reference import chemistry, facts, place_names
from fireledger.support.progress import Progress, silent

SQL = Path(__file__).parents[1] / "sql"
VERSIONS = sorted(folder.name for folder in (SQL / "tables").iterdir())
_COPIED_TABLES = (
    "ranges",
    "hao_2016_table_1",
    "reporting",
    "n2o_factors",
    "regrowth",
    "land_categories",
)
_BLOCKED_BY_USER_OBJECTS = (
    psycopg.errors.DependentObjectsStillExist,
    psycopg.errors.FeatureNotSupported,
)
# The users' materialised views that the migration had to recreate, and so left empty.
_EMPTIED_VIEWS = """
    SELECT coalesce(nullif(current_setting('fireledger.refill', true), ''), '{}')::text[]"""

Step = Callable[[Connection], None]

log = logging.getLogger(__name__)

_SCHEMAS = ["fire", "fire_work", "fire_support", "fire_maps"]


def version(conn: Connection) -> str | None:
    """The version of our schema in the database; None if it has none."""
    has_our_tables = """
        SELECT count(*) = 2 FROM pg_tables
        WHERE (schemaname, tablename) IN (('fire', 'schema_version'), ('fire_work', 'units'))"""
    if not scalar(conn, has_our_tables):
        return None
    return scalar(conn, "SELECT version_num FROM fire.schema_version")


def require_current(
    conn: Connection, url: str, progress: Progress = silent, last_step: Step | None = None
) -> None:
    """Make sure that the schema is at this release's version.

    An empty database is set up, and the private one is upgraded. Any other database with a
    different version raises `DatabaseError`.
    """
    found = version(conn)
    if found == VERSIONS[-1]:
        return
    _refuse_unknown(found)
    owner_url = Cluster().owner_url(url)
    if owner_url:
        with connection.connect(owner_url) as owner:
            # PostgreSQL 14 lets everyone put functions where the owner's queries would find them.
            owner.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
            migrate(owner, progress, last_step)
    elif found is None:
        migrate(conn)
    else:
        raise DatabaseError(
            f"the database has schema version {found} and this fireledger needs {VERSIONS[-1]}. "
            "Back it up, then run: fireledger db migrate"
        )
    if found:
        log.warning("The database was upgraded from schema %s to %s.", found, VERSIONS[-1])


def migrate(conn: Connection, progress: Progress = silent, last_step: Step | None = None) -> None:
    """Bring the schema to the newest version, in one transaction that ends with `last_step`."""
    sessions.require_own(conn)
    # The lock comes first, so that the transaction sees what another process has just made.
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
            with _reporting(conn, progress):
                _apply(conn, found)
        except _BLOCKED_BY_USER_OBJECTS as error:
            in_the_way = error.diag.message_detail or error.diag.message_primary
            raise DatabaseError(
                "the migration stopped, and nothing was changed, because of objects of your own:\n"
                f"{in_the_way}\n"
                "Drop them, or base them on schema fire alone, and try again."
            ) from error
        if last_step:
            last_step(conn)
        stored_rasters.follow_settings(conn, progress=progress)
        conn.execute("CALL fire_work.summarise()")
        emptied = scalar(conn, _EMPTIED_VIEWS)
    _refill(conn, emptied)


def _refill(conn: Connection, views: list[str]) -> None:
    """Refresh users' materialised views. That may be slow or fail, so it runs after the commit."""
    for view in views:  # the server quoted the names
        refresh = f"REFRESH MATERIALIZED VIEW {view}"
        log.warning("Filling your view again. If this stops, run: %s", refresh)
        try:
            conn.execute(refresh)
        except psycopg.Error as error:
            log.warning("%s is left empty: %s", view, error.diag.message_primary or error)


@contextmanager
def _reporting(conn: Connection, progress: Progress) -> Iterator[None]:
    """Pass on the notices "progress DONE TOTAL" that a long step of a migration raises."""

    def pass_on(notice: psycopg.errors.Diagnostic) -> None:
        steps = re.fullmatch(r"progress (\d+) (\d+)", notice.message_primary or "")
        if steps:
            progress("Upgrading the database", int(steps[1]), int(steps[2]))

    conn.add_notice_handler(pass_on)
    try:
        yield
    finally:
        conn.remove_notice_handler(pass_on)


def _apply(conn: Connection, found: str | None) -> None:
    """Run the SQL files that lead from the version found, or from nothing, to the newest."""
    functions_and_views = [*_files_in("functions"), *_files_in("views")]
    _run(conn, SQL / "prepare.sql")
    _name_our_objects(conn, functions_and_views)
    if found is None:
        found = VERSIONS[0]
        _run(conn, *_files_in(f"tables/{found}"))
    _run(conn, SQL / "detach_views.sql")
    for later in VERSIONS[VERSIONS.index(found) + 1 :]:
        _run(conn, *_files_in(f"tables/{later}"))
    _run(conn, *functions_and_views)
    _install_borders(conn)
    _install_areas(conn)
    _install_chemistry(conn)
    for name in _COPIED_TABLES:
        _install_table(conn, name)
    _install_scar_ranges(conn)
    observed.install(conn)
    filtered.judge(conn)
    _run(conn, SQL / "grants.sql", SQL / "restore_views.sql")
    conn.execute("DELETE FROM fire.schema_version")
    conn.execute("INSERT INTO fire.schema_version VALUES (%s)", [VERSIONS[-1]])


def _files_in(folder: str) -> list[Path]:
    return sorted((SQL / folder).glob("*.sql"))


def _run(conn: Connection, *paths: Path) -> None:
    for path in paths:
        conn.execute(path.read_bytes())


def _name_our_objects(conn: Connection, functions_and_views: list[Path]) -> None:
    """List our views and routines in settings, so that the SQL files leave users' own alone."""
    text = "".join(path.read_text("utf-8") for path in functions_and_views)
    views = re.findall(r"CREATE OR REPLACE VIEW ([\w.]+)", text)
    routines = re.findall(r"CREATE OR REPLACE (?:FUNCTION|PROCEDURE) ([\w.]+)", text)
    set_list = "SELECT set_config(%s, %s::text[]::text, true)"
    conn.execute(set_list, ["fireledger.views", views])
    conn.execute(set_list, ["fireledger.routines", routines])


def _install_borders(conn: Connection) -> None:
    """Copy the built-in borders to a staging table, from which `borders.sql` installs them."""
    conn.execute(
        """CREATE UNLOGGED TABLE fire_work.new_borders AS
           SELECT level, name, country, region, geom FROM fire_work.regions WITH NO DATA"""
    )
    # The shapes do not stay here, so they are not worth compressing.
    conn.execute("ALTER TABLE fire_work.new_borders ALTER geom SET STORAGE EXTERNAL")
    compressed = (facts.DATA / "boundaries.csv.xz").read_bytes()
    with conn.cursor().copy("COPY fire_work.new_borders FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(lzma.decompress(compressed))
    coast_reach = str(facts.parameter("coast_reach"))
    conn.execute("SELECT set_config('fireledger.coast_reach', %s, true)", [coast_reach])
    _run(conn, SQL / "borders.sql")


def _install_areas(conn: Connection) -> None:
    """Copy `data/areas.csv` to the table that `fire.named_areas` shows."""
    conn.execute("DELETE FROM fire_work.named_areas")
    conn.execute(
        """INSERT INTO fire_work.named_areas
           SELECT * FROM jsonb_populate_recordset(NULL::fire_work.named_areas, %s)""",
        [Jsonb([asdict(area) for area in place_names.areas().values()])],
    )


def _install_chemistry(conn: Connection) -> None:
    """Copy the emission factors of the chemical mechanisms' species to `fire_work.chemistry`."""
    factors = [asdict(factor) for factor in chemistry.factors()]
    species = list(dict.fromkeys((row["mechanism"], row["species"]) for row in factors))
    rows = [
        row | {"position": species.index((row["mechanism"], row["species"]))} for row in factors
    ]
    conn.execute("DELETE FROM fire_work.chemistry")
    conn.execute(
        """INSERT INTO fire_work.chemistry
           SELECT * FROM jsonb_populate_recordset(NULL::fire_work.chemistry, %s)""",
        [Jsonb(rows)],
    )


def _install_table(conn: Connection, name: str) -> None:
    """Copy a table of `data/` to the working table of the same name."""
    conn.execute(f"DELETE FROM fire_work.{name}")
    conn.execute(
        f"""INSERT INTO fire_work.{name}
            SELECT * FROM jsonb_populate_recordset(NULL::fire_work.{name}, %s)""",
        [Jsonb(facts.table(name))],
    )


def _install_scar_ranges(conn: Connection) -> None:
    """Copy the uncertainty ranges of single fires' areas from `data/scar_ranges.csv`.

    A cover without rows of its own gets those of the cover "any".
    """
    conn.execute("DELETE FROM fire_work.scar_ranges")
    conn.execute(
        """WITH sizes AS (
               SELECT * FROM jsonb_to_recordset(%s) AS (
                   method text, cover text, area_km2 float8, low_ratio float8, high_ratio float8))
           INSERT INTO fire_work.scar_ranges
           SELECT DISTINCT ON (method, wanted) method, wanted,
                  array_agg(area_km2 ORDER BY area_km2), array_agg(low_ratio ORDER BY area_km2),
                  array_agg(high_ratio ORDER BY area_km2)
           FROM sizes
           JOIN (SELECT DISTINCT cover AS wanted FROM sizes) covers ON cover IN (wanted, 'any')
           GROUP BY method, wanted, cover ORDER BY method, wanted, 'any' = cover""",
        [Jsonb(facts.table("scar_ranges"))],
    )


def _refuse_unknown(found: str | None) -> None:
    if found is not None and found not in VERSIONS:
        raise DatabaseError(
            f"the database has schema version {found}, "
            f"which this fireledger (version {VERSIONS[-1]}) does not know. Upgrade fireledger."
        )


# Checks on the server and the database before a migration


def _require_postgis(conn: Connection) -> None:
    """Refuse a server that is too old, or that cannot install PostGIS with its rasters."""
    major = conn.info.server_version // 10_000
    if major < OLDEST_MAJOR:
        raise DatabaseError(
            f"the server runs PostgreSQL {major}; fireledger needs {OLDEST_MAJOR} or later."
        )
    if not scalar(conn, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis_raster'"):
        raise DatabaseError(
            "the server lacks PostGIS. "
            f"On Debian: sudo apt-get install postgresql-{major}-postgis-3"
        )


def _refuse_foreign_schemas(conn: Connection) -> None:
    """Before a first install, refuse a non-empty schema that has one of our schemas' names.

    An empty one is accepted, since an administrator may have created it for us.
    """
    query = """
        SELECT pg_describe_object(classid, objid, objsubid)
        FROM pg_depend JOIN pg_namespace n ON n.oid = refobjid
        WHERE refclassid = 'pg_namespace'::regclass AND nspname = ANY (%s)
          AND classid <> 'pg_default_acl'::regclass
        ORDER BY 1"""
    foreign_object = scalar(conn, query, [_SCHEMAS])
    if foreign_object:
        raise DatabaseError(
            f"this database is not fireledger's: it holds the {foreign_object}, "
            "in a schema whose name we would need. Nothing was changed. Use another database."
        )


def _refuse_impostors(conn: Connection) -> None:
    """Refuse if an untrusted account's function or operator has the name of a trusted one.

    If anyone may create objects in the search path, our views could end up calling such a function
    instead of PostgreSQL's or PostGIS's own.
    """
    query = """
        WITH callables AS (
            SELECT tableoid, oid, proname AS name, pronamespace AS schema, proowner AS owner
            FROM pg_proc
            UNION ALL
            SELECT tableoid, oid, oprname, oprnamespace, oprowner FROM pg_operator
        ), in_search_path AS (
            SELECT c.*,
                   pg_has_role(owner, current_user, 'MEMBER')
                   OR pg_has_role(owner, datdba, 'MEMBER')
                   OR (c.tableoid, c.oid) IN (
                       SELECT classid, objid FROM pg_depend WHERE deptype = 'e'  -- of an extension
                   ) AS trusted
            FROM callables c JOIN pg_namespace n ON n.oid = schema, pg_database
            WHERE nspname = ANY (current_schemas(true)) AND datname = current_database()
        )
        SELECT string_agg(pg_describe_object(tableoid, oid, 0), ', ') FROM in_search_path
        WHERE NOT trusted AND name IN (SELECT name FROM in_search_path WHERE trusted)"""
    impostors = scalar(conn, query)
    if impostors:
        raise DatabaseError(
            "nothing was changed, because these belong to an unprivileged account and could be "
            f"taken for PostgreSQL's or PostGIS's own: {impostors}. "
            "Drop or rename them, and try again."
        )
