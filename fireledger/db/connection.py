"""Opening connections, and turning the driver's failures into messages that hold no secrets."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, LiteralString
from urllib.parse import quote, urlencode

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from fireledger.db import bulk
from fireledger.errors import DatabaseError

if TYPE_CHECKING:
    from sqlalchemy import Engine

Connection = psycopg.Connection[Any]


def given_url(url: str | None) -> str | None:
    """The URL that the user chose, here or in `FIRELEDGER_DB`. None means the private cluster."""
    return url or os.environ.get("FIRELEDGER_DB") or None


def settings(url: str) -> dict[str, Any]:
    """The parts of a libpq URL."""
    try:
        parts = conninfo_to_dict(url)
    except psycopg.Error:
        parts = None  # the driver's own message would quote the password
    if (
        parts is None
        or "@" in str(parts.get("host", ""))[1:]
        or not str(parts.get("port", 0)).replace(",", "").isdigit()
    ):
        raise DatabaseError(
            "the database URL is not valid. It should look like postgresql://user:password@host:5432/database, "
            "with any @, / or % in the password percent-encoded."
        )
    return parts


def describe(url: str) -> str:
    """Which database a URL names, without its password."""
    parts = settings(url)
    port = f":{parts['port']}" if "port" in parts else ""
    return f'database "{parts.get("dbname", "")}" at {parts.get("host", "localhost")}{port}'


def without_password(url: str) -> str:
    """The same URL, safe to print."""
    parts = {name: value for name, value in settings(url).items() if "password" not in name}
    if len(parts) == len(settings(url)):
        return url
    return f"postgresql:///{quote(parts.pop('dbname', ''))}?{urlencode(parts, quote_via=quote)}"


def connect(url: str) -> Connection:
    """A connection in autocommit mode that counts days in UTC."""
    defaults: dict[str, Any] = {
        "connect_timeout": 10,
        "application_name": "fireledger",
        "client_encoding": "UTF8",
    }
    try:
        conn = psycopg.connect(
            **(defaults | settings(url)), autocommit=True, prepare_threshold=None
        )
    except psycopg.Error as error:
        cause = str(error).splitlines()[0].rsplit("failed: ", 1)[-1]
        raise DatabaseError(f"cannot reach {describe(url)}: {cause}") from None
    conn.adapters.register_dumper(bulk.Array, bulk.ArrayDumper)
    conn.execute("SET timezone = 'UTC'; SET datestyle = 'ISO'; SET jit = off")
    return conn


def engine(url: str) -> "Engine":
    """A SQLAlchemy engine on the same kind of connection."""
    from sqlalchemy import NullPool, create_engine

    def transactional() -> Connection:
        conn = connect(url)
        conn.autocommit = False
        return conn

    return create_engine("postgresql+psycopg://", creator=transactional, poolclass=NullPool)


@contextmanager
def reported() -> Iterator[None]:
    """Raise the driver's errors as `DatabaseError`."""
    try:
        yield
    except psycopg.Error as error:
        lost = isinstance(error, psycopg.OperationalError) and (error.sqlstate or "08")[:2] in (
            "08",
            "57",
        )
        prefix = (
            "the database stopped answering; nothing is half stored, so run the command again"
            if lost
            else "SQL error"
        )
        raise DatabaseError(f"{prefix}: {str(error).strip()}") from error


@contextmanager
def transaction(conn: Connection, write: bool) -> Iterator[None]:
    """A transaction that can change nothing unless `write` is true."""
    with conn.transaction():
        if not write:
            conn.execute("SET TRANSACTION READ ONLY")
        yield


@contextmanager
def snapshot(conn: Connection, write: bool = False) -> Iterator[None]:
    """A transaction whose queries all see the database as it was at its start.

    Within another transaction it is only a savepoint: whoever opened that one must keep writers out.
    """
    is_outermost = conn.info.transaction_status == psycopg.pq.TransactionStatus.IDLE
    with transaction(conn, write):
        if is_outermost:
            conn.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


def last_result(cursor: psycopg.Cursor[Any]) -> psycopg.Cursor[Any]:
    """A cursor that ran several statements, moved to the last one's rows."""
    while cursor.nextset():
        pass
    return cursor


def scalar(conn: Connection, query: Any, params: Any = None) -> Any:
    """The first value of a query's first row, or None."""
    row = conn.execute(query, params).fetchone()
    return row[0] if row else None


def dicts(conn: Connection, query: Any, params: Any = None) -> list[dict[str, Any]]:
    """A query's rows, by column name."""
    return conn.cursor(row_factory=psycopg.rows.dict_row).execute(query, params).fetchall()


def insert(
    conn: Connection, table: str, row: dict[str, Any], on_conflict: LiteralString = ""
) -> Any:
    """Add one row, given by column, and return its id; None if `on_conflict` passed it over."""
    statement = sql.SQL("INSERT INTO {} ({}) VALUES ({}) {} RETURNING id").format(
        sql.Identifier(*table.split(".")),
        sql.SQL(", ").join(map(sql.Identifier, row)),
        sql.SQL(", ").join(map(sql.Placeholder, row)),
        sql.SQL(on_conflict),
    )
    return scalar(conn, statement, row)


def lock_until_commit(conn: Connection, name: str, shared: bool = False) -> None:
    """Wait for a named lock. The server releases it if we die."""
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    conn.execute(f"SELECT {function}(hashtextextended(%s, 0))", [f"fireledger {name}"])


@contextmanager
def locked(conn: Connection, name: str) -> Iterator[None]:
    """Hold a named lock across several transactions."""
    conn.execute("SELECT pg_advisory_lock(hashtextextended(%s, 0))", [f"fireledger {name}"])
    try:
        yield
    finally:
        if conn.info.transaction_status in (
            psycopg.pq.TransactionStatus.IDLE,
            psycopg.pq.TransactionStatus.INTRANS,
        ):
            conn.execute(
                "SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [f"fireledger {name}"]
            )


def refresh_statistics(conn: Connection) -> None:
    """Analyse the tables that have grown much, so that the next query is planned well."""
    grown = conn.execute(
        """SELECT oid::regclass::text FROM pg_class
           WHERE relkind = 'r' AND relnamespace::regnamespace::text IN ('fire', 'fire_work', 'fire_maps')
             AND pg_relation_size(oid) > relpages * 8192.0 * 1.5 AND pg_has_role(relowner, 'USAGE')"""
    ).fetchall()
    for (table,) in grown:
        conn.execute(f"ANALYZE (SKIP_LOCKED) {table}")  # the server has quoted the name
