"""Managing the server session behind a connection, so that an unattended job does not hang.

Advisory locks belong to a session. So this module makes a session end when its client dies, logs
whose lock it is waiting for, and refuses a pooler that shares one session among clients.
"""

import logging
import select
import threading
import weakref
from contextlib import suppress
from typing import Any

import psycopg
from psycopg.pq import TransactionStatus

from fireledger.errors import DatabaseError

Connection = psycopg.Connection[Any]

_QUIET_S = 2  # a shorter wait is not worth a message
_POOL_IS_FULL_S = 5
_TRIES_FOR_A_SHARED_SESSION = 10
_LOCKS_IN_WORDS = {
    "update": "another update",
    "compute": "a computation",
    "inputs": "a load or an update",
    "detections": "a load of detections",
    "schema": "a migration",
}
# The 64-bit key of an advisory lock, which pg_locks shows as two halves.
LOCK_NUMBER = "(classid::int8 << 32 | objid::int8)"
_BLOCKER = f"""
    SELECT (SELECT name FROM unnest(%(names)s::text[]) name
            WHERE hashtextextended('fireledger ' || name, 0) = {LOCK_NUMBER}),
           relation::regclass::text, blocker.pid,
           concat_ws(', ', nullif(application_name, ''), 'user ' || usename, host(client_addr),
                     to_char(backend_start AT TIME ZONE 'UTC',
                             '"connected" YYYY-MM-DD HH24:MI "UTC"'))
    FROM pg_locks wanted, pg_stat_activity blocker
    WHERE wanted.pid = %(pid)s AND NOT granted AND blocker.pid = ANY (pg_blocking_pids(%(pid)s))
    ORDER BY wait_event_type IS NOT DISTINCT FROM 'Lock', blocker.pid  -- first those that hold it
    LIMIT 1"""

log = logging.getLogger(__name__)


def end_with_client(conn: Connection) -> None:
    """Make the server end the session if the client dies, or is unreachable for two minutes."""
    conn.execute(
        """SET tcp_keepalives_idle = 60; SET tcp_keepalives_interval = 10;
           SET tcp_keepalives_count = 6"""
    )
    with suppress(psycopg.errors.InvalidParameterValue):  # not supported by a Windows server
        conn.execute("SET client_connection_check_interval = '500ms'")


def tell_of_waits(conn: Connection) -> None:
    """Start a thread that logs the blocking session whenever this one waits for a lock."""
    arguments = (weakref.ref(conn), _settings(conn), _process(conn))
    threading.Thread(target=_watch, args=arguments, daemon=True).start()


def _watch(watched: weakref.ref[Connection], settings: dict[str, Any], pid: int) -> None:
    told = None
    status = TransactionStatus.IDLE
    while status != TransactionStatus.UNKNOWN:
        threading.Event().wait(_QUIET_S)  # not time.sleep, which a program's tests may speed up
        status = _status(watched())
        if status != TransactionStatus.ACTIVE:
            continue
        with (
            suppress(psycopg.Error),
            psycopg.connect(**settings) as other,
        ):  # the server may be full
            words = _wait_in_words(other, pid)
            if words and words != told:
                log.warning(words)
                told = words


def _status(conn: Connection | None) -> TransactionStatus:
    """A connection's transaction status, which is UNKNOWN once it is closed."""
    return conn.info.transaction_status if conn else TransactionStatus.UNKNOWN


def _wait_in_words(conn: Connection, pid: int) -> str | None:
    row = conn.execute(_BLOCKER, {"pid": pid, "names": list(_LOCKS_IN_WORDS)}).fetchone()
    if row is None:
        return None
    lock, table, blocker, details = row
    what = f"a transaction that uses {table}" if table else "another transaction"
    what = _LOCKS_IN_WORDS.get(lock, what)
    return f"Waiting for {what} to end: database process {blocker} ({details})."


def require_own(conn: Connection) -> None:
    """Refuse a connection pooler in transaction mode, where our locks would outlive our client."""
    is_direct = _process(conn) == conn.info.backend_pid  # a pooler reports a made-up process id
    if not is_direct and _is_shared(conn):
        raise DatabaseError(
            "this connection goes through a pooler in transaction mode, such as PgBouncer, where "
            "fireledger cannot hold its locks. Nothing was changed. "
            "Connect to the server itself, or to a pool with pool_mode = session"
        )


def _is_shared(conn: Connection) -> bool:
    """Whether our server process changes between statements, or also serves a second client."""
    ours = {_process(conn), _process(conn)}
    theirs = set()
    other = psycopg.connect(**_settings(conn))
    try:
        is_served = _is_served(other)
        for _ in range(_TRIES_FOR_A_SHARED_SESSION):
            ours |= {_process(conn), _process(conn)}
            if is_served:
                theirs.add(_process(other))
    finally:
        other.close()
    return len(ours) > 1 or len(theirs) > 1 or ours == theirs


def _is_served(conn: Connection) -> bool:
    """Whether a query is answered in time. It is not if a session pool has no free session."""
    conn.pgconn.send_query(b"SELECT")
    answered, _, _ = select.select([conn], [], [], _POOL_IS_FULL_S)
    while answered and conn.pgconn.get_result():
        pass
    return bool(answered)


def _process(conn: Connection) -> int:
    return conn.execute("SELECT pg_backend_pid()").fetchall()[0][0]


def _settings(conn: Connection) -> dict[str, Any]:
    """The arguments that open another connection like this one."""
    return conn.info.get_parameters() | {
        "password": conn.info.password or None,
        "autocommit": True,
        "prepare_threshold": None,
    }
