"""`TextResult`: a query's result with every value as the text that PostgreSQL sent."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from psycopg import Cursor
from psycopg.postgres import types

_NUMBER_TYPES = {
    types[name].oid for name in ("int2", "int4", "int8", "float4", "float8", "numeric")
}


@dataclass(frozen=True)
class TextResult:
    """What `Ledger.sql_text` returns.

    - `columns`: the column names, or None for a statement without rows, such as DELETE.
    - `numeric`: the indices, from 0, of the numeric columns.
    - `rows`: a single-use iterator over `row_count` lists of strings. NULL is "".
    - `status`: the server's command tag, such as "DELETE 3"; empty for an empty query.
    """

    columns: list[str] | None
    numeric: list[int]
    rows: Iterator[list[str]]
    row_count: int
    status: str


def text_result_of(cursor: Cursor[Any]) -> TextResult:
    """A cursor's result, which can still be read after its connection has closed."""
    status = cursor.statusmessage or ""
    columns = cursor.description
    result = cursor.pgresult
    if columns is None or result is None:
        return TextResult(None, [], iter([]), 0, status)

    def texts(row: int) -> list[str]:
        return [(result.get_value(row, index) or b"").decode() for index in range(len(columns))]

    names = [column.name for column in columns]
    numeric = [index for index, column in enumerate(columns) if column.type_code in _NUMBER_TYPES]
    rows = map(texts, range(result.ntuples))
    return TextResult(names, numeric, rows, result.ntuples, status)
