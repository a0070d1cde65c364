"""Running the SQL that a user typed, which may change the database only if the user said so.

A read-only transaction is not enough, because a script can end it or switch it off. So statements
go to the server one at a time, each into a transaction that has just been made read-only, and no
transaction that has written is committed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg import sql
from psycopg.types.numeric import FloatLoader

from fireledger.db.connection import Connection, last_result, scalar
from fireledger.errors import DatabaseError

_LETTER = r"A-Za-z_\x80-\U0010ffff"
_TOKEN = re.compile(
    rf"""  --[^\n\r]*                                         # a comment
         | /\*                                                # the start of one
         | [Ee]'(?:[^'\\]|\\.|'')*+'                          # a string with backslash escapes
         | '[^']*' | "[^"]*"                                  # a string, a quoted name
         | (\$(?:[{_LETTER}][{_LETTER}0-9]*)?\$) .*? \1       # a dollar-quoted string
         | [{_LETTER}][{_LETTER}0-9$]*                        # a word
         | \S""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")
_COMMITS = ("commit", "end")
# These statements may set the isolation level, which fails if any query has run before them.
_SETTINGS = ("begin", "start", "set")
_REFUSAL = "the query is read-only, and {}. To allow it, give --write (in Python, write=True)."


@dataclass(frozen=True)
class _Statement:
    text: str
    tokens: list[str]  # in lower case, without comments


def run(conn: Connection, query: Any, params: Any = None, *, write: bool) -> psycopg.Cursor[Any]:
    """Run a script, and return the cursor of its last statement. `numeric` values become floats.

    Settings that the script changes persist, so use `conn` only for users' queries.
    """
    statements = list(_statements(_text(conn, query)))
    for statement in statements:
        _refuse_streams(statement)
    cursor = conn.cursor()
    cursor.adapters.register_loader("numeric", FloatLoader)
    with conn.transaction():
        if write:
            return last_result(cursor.execute(query, params))
        for statement in statements:
            _make_safe_for(conn, statement)
            with conn.pipeline():  # here the server refuses any text that is not one statement
                cursor.execute(statement.text, params)
        _make_safe_for(conn, _Statement("COMMIT", ["commit"]))
    return cursor


def _refuse_streams(statement: _Statement) -> None:
    """Refuse COPY with STDIN or STDOUT, for which the connection would wait for ever."""
    if statement.tokens[0] == "copy" and {"stdin", "stdout"} & set(statement.tokens):
        raise DatabaseError("COPY cannot use STDIN or STDOUT here. For CSV, redirect a SELECT.")


def _make_safe_for(conn: Connection, statement: _Statement) -> None:
    """Leave `conn` in a read-only transaction, and refuse to go on if that has written."""
    _refuse_what_outlasts_a_rollback(statement)
    if conn.info.transaction_status == psycopg.pq.TransactionStatus.IDLE:
        conn.execute("BEGIN")
    conn.execute("SET TRANSACTION READ ONLY")
    if statement.tokens[0] in _COMMITS:
        conn.execute("CLOSE ALL")  # a cursor WITH HOLD would run its query during the commit
    if statement.tokens[0] in _SETTINGS:
        return
    # A transaction gets an id when it first writes. Even a read-only one may write large objects.
    if scalar(conn, "SELECT pg_catalog.pg_current_xact_id_if_assigned()"):
        raise DatabaseError(_REFUSAL.format("what it wrote was undone"))


def _refuse_what_outlasts_a_rollback(statement: _Statement) -> None:
    if statement.tokens[:2] == ["prepare", "transaction"]:
        raise DatabaseError(_REFUSAL.format("may not prepare a transaction"))
    # Before PostgreSQL 16, one statement can reset this setting and then advance a sequence.
    text = statement.text.lower()
    can_reset = statement.tokens[0] == "do" or "set_config" in text
    if can_reset and re.search(r"\btransaction_read_only\b", text):
        raise DatabaseError(_REFUSAL.format("may not change transaction_read_only"))


def _text(conn: Connection, query: str | bytes | sql.Composable) -> str:
    if isinstance(query, sql.Composable):
        return query.as_string(conn)
    return query.decode() if isinstance(query, bytes) else query


def _statements(script: str) -> Iterator[_Statement]:
    """The parts of a script between its semicolons, except empty ones."""
    start = 0
    tokens: list[str] = []
    for token in _tokens(script):
        if token[0] != ";":
            tokens.append(token[0].lower())
            continue
        if tokens:
            yield _Statement(script[start : token.start()], tokens)
        start = token.end()
        tokens = []
    if tokens:
        yield _Statement(script[start:], tokens)


def _tokens(script: str) -> Iterator[re.Match[str]]:
    """Words, strings and signs. An unclosed comment is kept, for the server to report."""
    position = 0
    while token := _TOKEN.search(script, position):
        position = token.end()
        if token[0].startswith("--"):
            continue
        if token[0] == "/*":
            end = _end_of_comment(script, token.start())
            if end is not None:
                position = end
                continue
        yield token


def _end_of_comment(script: str, start: int) -> int | None:
    """The position after the comment that opens at `start`, or None if unclosed. Comments nest."""
    depth = 0
    for mark in _COMMENT_MARK.finditer(script, start):
        depth += 1 if mark[0] == "/*" else -1
        if depth == 0:
            return mark.end()
    return None
