"""What must be true of a server and a database before a migration may touch them."""

from fireledger.db.binaries import OLDEST_MAJOR
from fireledger.db.connection import Connection, scalar
from fireledger.errors import DatabaseError

_SCHEMAS = ["fire", "fire_work", "fire_support", "fire_maps"]


def require_postgis(conn: Connection) -> None:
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


def refuse_foreign_schemas(conn: Connection) -> None:
    """Before a first install, refuse a schema that has one of our names and anything in it.

    An empty one is one that an administrator made for us.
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


def refuse_impostors(conn: Connection) -> None:
    """Refuse a stranger's function or operator that has the name of a trusted one.

    Where anyone may create objects beside PostGIS, our views could be bound to it.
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
