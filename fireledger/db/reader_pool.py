"""The web server's connection pool.

Each request runs in one read-only snapshot, under the reader role and with a time limit.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, Self, cast

import psycopg
from sqlalchemy import create_engine

from fireledger.db.connection import Connection, connect, scalar

LIMIT_S = 20  # for one request
_CONNECTIONS = 12
_LIMITS = f"""SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY;
              SET LOCAL statement_timeout = '{LIMIT_S}s';"""
_AS_READER = "SET LOCAL ROLE fireledger_reader"
_MAY_BE_READER = "SELECT pg_has_role(to_regrole('fireledger_reader'), 'MEMBER')"

log = logging.getLogger(__name__)


class ReaderPool:
    """A few connections that requests take in turn. One that has broken is replaced."""

    def __init__(self, url: str) -> None:
        self._engine = create_engine(
            "postgresql+psycopg://",
            creator=partial(connect, url),
            isolation_level="AUTOCOMMIT",
            pool_size=_CONNECTIONS,
            max_overflow=0,
            pool_timeout=LIMIT_S,
            pool_pre_ping=True,
            pool_reset_on_return=None,  # `reading` has ended its transaction, or lost its server
            pool_use_lifo=True,  # the connection that was used last has PostGIS loaded already
        )
        with connect(url) as conn:
            self._may_be_reader = scalar(conn, _MAY_BE_READER)
        if not self._may_be_reader:
            log.warning(
                "This account is not a member of fireledger_reader, so the server keeps the "
                "account's own rights. Its transactions are read-only."
            )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection in a read-only transaction. Past `LIMIT_S` it raises `QueryCanceled`."""
        with closing(self._engine.raw_connection()) as lent:
            conn = cast(Connection, lent.driver_connection)
            conn.cursor_factory = _cursor_until(time.monotonic() + LIMIT_S)
            try:
                with conn.transaction():
                    conn.execute(_LIMITS + _AS_READER if self._may_be_reader else _LIMITS)
                    yield conn
            finally:
                conn.cursor_factory = psycopg.Cursor

    def rows(self, query: str, params: tuple[Any, ...]) -> list[dict[str, Any]]:
        """The rows of one statement, whose placeholders are PostgreSQL's own: $1, $2 and so on."""
        with self.reading() as conn:
            cursor = psycopg.RawCursor(conn, row_factory=psycopg.rows.dict_row)
            return cursor.execute(query, params, binary=True).fetchall()

    def close(self) -> None:
        """Close the idle connections."""
        self._engine.dispose()


def _cursor_until(deadline: float) -> type[psycopg.Cursor[Any]]:
    """A cursor class that refuses to start a statement after the deadline.

    `statement_timeout` limits only single statements. This limits a request that runs many.
    """

    class Cursor(psycopg.Cursor[Any]):
        def execute(self, *arguments: Any, **options: Any) -> Self:
            if time.monotonic() > deadline:
                raise psycopg.errors.QueryCanceled
            return super().execute(*arguments, **options)

    return Cursor
