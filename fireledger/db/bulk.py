"""Moving numpy columns to and from PostgreSQL in binary form, with no Python loop over rows.

In PostgreSQL's binary format, numbers are big-endian and each value is preceded by its size in
bytes. Rows of fixed size can therefore be laid out as a numpy structured array, whose memory is
sent as it is.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import psycopg
from psycopg import adapt, pq, sql

Connection = psycopg.Connection[Any]

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)  # a signature, no flags and no extension
_COPY_TRAILER = b"\xff\xff"
_ARRAY_HEADER = np.dtype(
    [
        ("dimensions", ">i4"),
        ("has_nulls", ">i4"),
        ("type", ">i4"),
        ("length", ">i4"),
        ("first_index", ">i4"),
    ]
)
_EPOCH = np.datetime64("2000-01-01")  # of PostgreSQL's dates and timestamps
_TYPE_OIDS = {
    "int16": 21,
    "int32": 23,
    "int64": 20,
    "uint64": 20,
    "float32": 700,
    "float64": 701,
    "datetime64[D]": 1082,
}
_ROWS_PER_WRITE = 200_000
_POINT = np.dtype(
    [("little_endian", "u1"), ("type", "<u4"), ("srid", "<u4"), ("x", "<f8"), ("y", "<f8")]
)
_POINT_WITH_SRID = 0x20000001


def _wire_dtype(dtype: np.dtype) -> np.dtype:
    if dtype == "M8[D]":
        return np.dtype(">i4")  # a date, in days
    if dtype.kind == "M":
        return np.dtype(">i8")  # a timestamp, in microseconds
    if dtype.kind == "V":
        return dtype  # bytes that are in binary form already
    return dtype.newbyteorder(">")


def _array_element(dtype: np.dtype) -> np.dtype:
    return np.dtype([("size", ">i4"), ("value", _wire_dtype(dtype))])


def _to_wire(values: np.ndarray) -> np.ndarray:
    """Dates and times as counts since the epoch; anything else as it is."""
    if values.dtype.kind != "M":
        return values
    if values.dtype != "M8[D]":
        values = values.astype("M8[us]")
    return (values - _EPOCH).astype(np.int64)


def _copy_statement(table: str, columns: Iterable[str]) -> sql.Composed:
    table_name = sql.Identifier(*table.split("."))
    column_names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(table_name, column_names)


def copy_columns(conn: Connection, table: str, **columns: np.ndarray) -> None:
    """Append equally long columns with COPY. Each dtype must have the size of its column's type."""
    layout: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, values in columns.items():
        layout.append((f"{name} size", ">i4"))
        layout.append((name, _wire_dtype(values.dtype)))
    row_count = len(next(iter(columns.values())))

    with conn.cursor().copy(_copy_statement(table, columns)) as copy:
        copy.write(_COPY_HEADER)
        for start in range(0, row_count, _ROWS_PER_WRITE):
            stop = min(start + _ROWS_PER_WRITE, row_count)
            rows = np.empty(stop - start, layout)
            rows["fields"] = len(columns)
            for name, values in columns.items():
                rows[f"{name} size"] = rows.dtype[name].itemsize
                rows[name] = _to_wire(values[start : start + _ROWS_PER_WRITE])
            copy.write(rows.view(np.uint8).data)
        copy.write(_COPY_TRAILER)


def copy_rows(
    conn: Connection, table: str, types: dict[str, str], rows: Iterable[Sequence[Any]]
) -> None:
    """Append rows of varying size with COPY. `types` gives each column's PostgreSQL type.

    A column of any type can be declared as `bytea` if its values are already in binary form, such
    as the arrays that `pack` returns.
    """
    with conn.cursor().copy(_copy_statement(table, types)) as copy:
        copy.set_types(list(types.values()))
        for row in rows:
            copy.write_row(row)


def pack_rows(values: np.ndarray) -> np.ndarray:
    """Each row of a matrix in the binary form of a PostgreSQL array, of shape (row,)."""
    row_count, length = values.shape
    element = _array_element(values.dtype)
    rows = np.empty(row_count, [("header", _ARRAY_HEADER), ("elements", element, (length,))])
    rows["header"] = (1, False, _TYPE_OIDS[values.dtype.name], length, 1)
    rows["elements"]["size"] = element["value"].itemsize
    rows["elements"]["value"] = _to_wire(values)
    return rows.view(f"V{rows.itemsize}")


def pack(values: np.ndarray) -> bytes:
    """A one-dimensional array in the binary form of a PostgreSQL array."""
    return pack_rows(values[None]).tobytes()


@dataclass(frozen=True)
class Array:
    """A numpy array as a query parameter. Cast its placeholder, as in `%b::float8[]`."""

    values: np.ndarray


class ArrayDumper(adapt.Dumper):
    """Tells psycopg how to send an `Array`."""

    format = pq.Format.BINARY  # no type is declared, so the server uses that of the cast

    def dump(self, array: Array) -> bytes:
        """The parameter's bytes on the wire."""
        return pack(array.values)


def unpack(packed: bytes | None, dtype: Any) -> np.ndarray:
    """Decode the output of `array_send` for a one-dimensional array without nulls.

    A NULL array gives an empty result.
    """
    return elements(memoryview(packed or b"")[_ARRAY_HEADER.itemsize :], dtype)


def elements(body: bytes | memoryview | None, dtype: Any) -> np.ndarray:
    """As `unpack`, from the bytes after an array's header, or those of several arrays joined."""
    dtype = np.dtype(dtype)
    values = np.frombuffer(body or b"", _array_element(dtype))["value"]
    if dtype.kind == "M":
        return (_EPOCH.astype(dtype).astype(np.int64) + values).view(dtype)
    return values.astype(dtype)


def fetch_records(conn: Connection, query: str, params: Any, dtype: np.dtype) -> np.ndarray:
    """A query's rows as a structured array of shape (row,).

    Its columns must be named and sized as in `dtype`, and hold no nulls.
    """
    names = dtype.names or ()
    arrays = ", ".join(f'array_send(array_agg("{name}"))' for name in names)
    cursor = conn.execute(f"SELECT {arrays} FROM ({query}) AS rows", params, binary=True)
    (row,) = cursor.fetchall()
    columns = [unpack(packed, dtype[name]) for name, packed in zip(names, row, strict=True)]
    return np.rec.fromarrays(columns, dtype=dtype).view(dtype, np.ndarray)


def new_ids(conn: Connection, table: str, count: int) -> np.ndarray:
    """Reserve `count` ids from a table's sequence, since COPY cannot return the ids it assigns."""
    query = """SELECT nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass))::int AS id
               FROM generate_series(1, %s::int)"""
    return fetch_records(conn, query, [table, count], np.dtype([("id", "i4")]))["id"]


def points(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A column of points for `copy_columns`, from degrees, as extended well-known binary."""
    wkb = np.empty(len(lon), _POINT)
    wkb["little_endian"] = 1
    wkb["type"] = _POINT_WITH_SRID
    wkb["srid"] = 4326
    wkb["x"] = lon
    wkb["y"] = lat
    return wkb
