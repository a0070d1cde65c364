"""The result of a query as the server spells it."""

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

    `columns` is None for a statement that gives no table, such as DELETE. `numeric` has the places,
    from 0, of the columns that hold numbers. `rows` gives `row_count` lists of texts, once, with ""
    for NULL. `status` is the server's last word, such as "DELETE 3"; empty for an empty query.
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
        return [(result.get_value(row, place) or b"").decode() for place in range(len(columns))]

    names = [column.name for column in columns]
    numeric = [place for place, column in enumerate(columns) if column.type_code in _NUMBER_TYPES]
    rows = map(texts, range(result.ntuples))
    return TextResult(names, numeric, rows, result.ntuples, status)
