"""Connections, transactions, advisory locks and small query helpers.

No error message from here contains a password.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, LiteralString
from urllib.parse import quote, urlencode

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus
from psycopg.types.string import BytesBinaryDumper

from fireledger.db import bulk, sessions
from fireledger.errors import DatabaseError, FireledgerError

if TYPE_CHECKING:
    from sqlalchemy import Engine

Connection = psycopg.Connection[Any]

_DEFAULTS: dict[str, Any] = {
    "connect_timeout": 10,
    "application_name": "fireledger",
    "client_encoding": "UTF8",
    # TCP keepalives: give up on an unreachable server after two minutes.
    "keepalives_idle": 60,
    "keepalives_interval": 10,
    "keepalives_count": 6,
}
NO_ROOM = re.compile("No space left on device|quota exceeded|File too large")
FULL_DISK = "the database's disk is full. Nothing is half stored: make room, and run this again"
# The classes of SQLSTATE for a broken connection, and for an operator's intervention.
_SERVER_LOST = ("08", "57")
# Hosted servers keep PostGIS in a schema of its own, which an account's search path may lack.
_FIND_POSTGIS = """
    SELECT set_config('search_path', concat_ws(', ', nullif(path, ''), quote_ident(nspname)), false)
    FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace,
         current_setting('search_path') path
    WHERE extname = 'postgis' AND nspname <> ALL (current_schemas(false))"""


def given_url(url: str | None) -> str | None:
    """The URL that the user chose, here or in `FIRELEDGER_DB`. None means the private cluster."""
    return url or os.environ.get("FIRELEDGER_DB") or None


def settings(url: str) -> dict[str, Any]:
    """The parts of a libpq URL by their keywords, such as host and dbname."""
    try:
        parts = conninfo_to_dict(url)
    except psycopg.Error:
        parts = None  # the driver's own message would quote the password
    if parts is None or _is_split_wrongly(parts):
        raise DatabaseError(
            "the database URL is not valid. It should look like "
            "postgresql://user:password@host:5432/database, "
            "with any @, / or % in the password percent-encoded."
        )
    return parts


def _is_split_wrongly(parts: dict[str, Any]) -> bool:
    """Whether an unescaped @ or / in the password has put part of it in the host or the port.

    Error messages show the host and the port, and so would reveal it.
    """
    host = str(parts.get("host", ""))
    ports = str(parts.get("port", 0))
    has_stray_at = "@" in host[1:]  # a leading @ names an abstract socket
    return has_stray_at or not ports.replace(",", "").isdigit()


def describe(url: str) -> str:
    """Which database a URL names, in words and without its password."""
    parts = settings(url)
    address = parts.get("host", "localhost")
    if "port" in parts:
        address += f":{parts['port']}"
    return f'database "{parts.get("dbname", "")}" at {address}'


def without_password(url: str) -> str:
    """The same URL, safe to print."""
    parts = settings(url)
    public = {name: value for name, value in parts.items() if "password" not in name}
    if public == parts:
        return url
    database = quote(public.pop("dbname", ""))
    return f"postgresql:///{database}?{urlencode(public, quote_via=quote)}"


def connect(url: str) -> Connection:
    """Open a connection in autocommit mode, with its time zone set to UTC."""
    parts = _DEFAULTS | settings(url)
    try:
        conn = psycopg.connect(**parts, autocommit=True, prepare_threshold=None)
    except psycopg.Error as error:
        first_line = str(error).splitlines()[0]
        cause = first_line.rsplit("failed: ", 1)[-1]
        raise DatabaseError(f"cannot reach {describe(url)}: {cause}") from None
    conn.adapters.register_dumper(bulk.Array, bulk.ArrayDumper)
    conn.adapters.register_dumper(bytes, BytesBinaryDumper)  # else COPY picks one written in Python
    with reported():
        conn.execute("SET timezone = 'UTC'; SET datestyle = 'ISO'; SET jit = off")
        conn.execute(_FIND_POSTGIS)
        sessions.end_with_client(conn)
        sessions.tell_of_waits(conn)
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
        if _is_out_of_room(error):
            raise DatabaseError(FULL_DISK) from error
        if _server_is_lost(error):
            prefix = (
                "the database stopped answering; nothing is half stored, so run the command again"
            )
            raise DatabaseError(f"{prefix}: {str(error).splitlines()[0]}") from error
        raise DatabaseError(f"SQL error: {str(error).strip()}") from error


def _is_out_of_room(error: psycopg.Error) -> bool:
    """Whether an error means that the server's disk is full.

    A server that cannot write its write-ahead log shuts down, and may send only the operating
    system's message instead of the error code DiskFull.
    """
    is_lost_to_it = isinstance(error, psycopg.OperationalError) and NO_ROOM.search(str(error))
    return isinstance(error, psycopg.errors.DiskFull) or bool(is_lost_to_it)


def _server_is_lost(error: psycopg.Error) -> bool:
    if not isinstance(error, psycopg.OperationalError):
        return False
    return not error.sqlstate or error.sqlstate.startswith(_SERVER_LOST)


@contextmanager
def transaction(conn: Connection, write: bool) -> Iterator[None]:
    """A transaction that is read-only unless `write` is true."""
    with conn.transaction():
        if not write:
            conn.execute("SET TRANSACTION READ ONLY")
        yield


@contextmanager
def snapshot(conn: Connection, write: bool = False) -> Iterator[None]:
    """A REPEATABLE READ transaction, whose queries all see the same snapshot of the database.

    Inside another transaction it is only a savepoint, so the outer one must keep writers out.
    """
    is_outermost = conn.info.transaction_status == TransactionStatus.IDLE
    with transaction(conn, write):
        if is_outermost:
            conn.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


@contextmanager
def closed_if_broken_off(conn: Connection) -> Iterator[None]:
    """Close the connection if the block is interrupted, for example by Ctrl-C.

    An interruption can come between any two steps, and leave a statement running or a lock held.
    Only ending the session is sure to free both.
    """
    before = conn.info.transaction_status
    try:
        yield
    except BaseException as error:
        is_orderly = isinstance(error, FireledgerError | psycopg.Error)
        if not is_orderly or conn.info.transaction_status != before:
            conn.close()
        raise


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
    """A query's rows, each a dict by column name."""
    cursor = conn.cursor(row_factory=psycopg.rows.dict_row)
    return cursor.execute(query, params).fetchall()


def insert(
    conn: Connection, table: str, row: dict[str, Any], on_conflict: LiteralString = ""
) -> Any:
    """Insert a row given as a dict, and return its id, or None if `on_conflict` skipped it."""
    statement = sql.SQL("INSERT INTO {} ({}) VALUES ({}) {} RETURNING id").format(
        sql.Identifier(*table.split(".")),
        sql.SQL(", ").join(map(sql.Identifier, row)),
        sql.SQL(", ").join(map(sql.Placeholder, row)),
        sql.SQL(on_conflict),
    )
    return scalar(conn, statement, row)


def lock_until_commit(conn: Connection, name: str, shared: bool = False) -> None:
    """Wait for a named advisory lock, and hold it until the transaction or the session ends."""
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    conn.execute(f"SELECT {function}(hashtextextended(%s, 0))", [_lock_key(name)])


@contextmanager
def locked(conn: Connection, name: str) -> Iterator[None]:
    """Hold a named advisory lock across transactions. Call `sessions.require_own` first."""
    key = _lock_key(name)
    conn.execute("SELECT pg_advisory_lock(hashtextextended(%s, 0))", [key])
    try:
        yield
    finally:
        # A lost connection or a failed transaction takes no more statements.
        if conn.info.transaction_status in (TransactionStatus.IDLE, TransactionStatus.INTRANS):
            conn.execute("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [key])


def is_locked(conn: Connection, name: str) -> bool:
    """Whether any session holds a named advisory lock."""
    query = f"""SELECT count(*) > 0 FROM pg_locks
                WHERE locktype = 'advisory' AND {sessions.LOCK_NUMBER} = hashtextextended(%s, 0)"""
    return scalar(conn, query, [_lock_key(name)])


def _lock_key(name: str) -> str:
    """Prefix a lock's name, since other programs may take advisory locks in the same database."""
    return f"fireledger {name}"


def refresh_statistics(conn: Connection) -> None:
    """Run ANALYZE on tables that have grown by half, to give the query planner fresh statistics.

    A tenth of the default sample size is enough for that.
    """
    grown_by_half = """
        SELECT oid::regclass::text FROM pg_class
        WHERE relkind = 'r'
          AND relnamespace::regnamespace::text IN ('fire', 'fire_work', 'fire_maps')
          AND pg_relation_size(oid) > relpages * 8192.0 * 1.5
          AND pg_has_role(relowner, 'USAGE')"""
    for (table,) in conn.execute(grown_by_half).fetchall():  # the server quotes the names
        conn.execute(f"""SET default_statistics_target = 10; ANALYZE (SKIP_LOCKED) {table};
                         RESET default_statistics_target""")
