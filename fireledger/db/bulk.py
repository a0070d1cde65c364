"""Whole numpy columns to and from PostgreSQL in its binary formats, with no Python work per row."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import psycopg
from psycopg import adapt, pq, sql

Connection = psycopg.Connection[Any]

_COPY_HEADER, _COPY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_ARRAY_HEADER_BYTES = 20
_EPOCH = np.datetime64("2000-01-01")
_OIDS = {
    "int16": 21,
    "int32": 23,
    "int64": 20,
    "uint64": 20,
    "float32": 700,
    "float64": 701,
    "datetime64[D]": 1082,
}
_ROWS_PER_WRITE = 200_000


def _wire_dtype(dtype: np.dtype) -> np.dtype:
    if dtype.kind == "M":
        return np.dtype(">i4" if dtype == "M8[D]" else ">i8")
    return dtype if dtype.kind == "V" else dtype.newbyteorder(">")


def _to_wire(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "M":
        return ((values if values.dtype == "M8[D]" else values.astype("M8[us]")) - _EPOCH).astype(
            np.int64
        )
    return values


def _copy_statement(table: str, columns: Iterable[str]) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(*table.split(".")), names
    )


def copy_columns(conn: Connection, table: str, **columns: np.ndarray) -> None:
    """Append equally long columns, whose dtypes must have the sizes of the table's types."""
    layout: list[tuple[str, Any]] = [("fields", ">i2")]
    for name, values in columns.items():
        layout += [(f"{name} size", ">i4"), (name, _wire_dtype(values.dtype))]
    count = len(next(iter(columns.values())))
    with conn.cursor().copy(_copy_statement(table, columns)) as copy:
        copy.write(_COPY_HEADER)
        for start in range(0, count, _ROWS_PER_WRITE):
            rows = np.empty(min(_ROWS_PER_WRITE, count - start), layout)
            rows["fields"] = len(columns)
            for name, values in columns.items():
                rows[f"{name} size"] = rows.dtype[name].itemsize
                rows[name] = _to_wire(values[start : start + _ROWS_PER_WRITE])
            copy.write(rows.view(np.uint8).data)
        copy.write(_COPY_TRAILER)


def copy_rows(
    conn: Connection, table: str, types: dict[str, str], rows: Iterable[Sequence[Any]]
) -> None:
    """Append rows of varying size. A value of type `bytea` may be any column's binary form, such as `pack`'s."""
    with conn.cursor().copy(_copy_statement(table, types)) as copy:
        copy.set_types(list(types.values()))
        for row in rows:
            copy.write_row(row)


def pack_rows(values: np.ndarray) -> np.ndarray:
    """Each row of a matrix in the binary form of a PostgreSQL array."""
    item = np.dtype([("size", ">i4"), ("value", _wire_dtype(values.dtype))])
    rows = np.empty(len(values), [("header", ">i4", 5), ("items", item, values.shape[1:])])
    rows["header"] = (
        1,
        0,
        _OIDS[values.dtype.name],
        values.shape[1],
        1,
    )  # dimensions, nulls, type, length, first index
    rows["items"]["size"], rows["items"]["value"] = item["value"].itemsize, _to_wire(values)
    return rows.view(f"V{rows.itemsize}")


def pack(values: np.ndarray) -> bytes:
    """A one-dimensional array in the binary form of a PostgreSQL array."""
    return pack_rows(values[None]).tobytes()


@dataclass(frozen=True)
class Array:
    """A numpy array as a query parameter. Cast its placeholder, as in `%b::float8[]`."""

    values: np.ndarray


class ArrayDumper(adapt.Dumper):
    format = pq.Format.BINARY  # with no type of its own, it takes the cast's

    def dump(self, array: Array) -> bytes:
        return pack(array.values)


def unpack(packed: bytes | None, dtype: Any) -> np.ndarray:
    """The result of `array_send` on an array without nulls."""
    dtype = np.dtype(dtype)
    body = memoryview(packed or b"")[_ARRAY_HEADER_BYTES:]
    values = np.frombuffer(body, [("size", ">i4"), ("value", _wire_dtype(dtype))])["value"]
    return (
        _EPOCH.astype(dtype) + values.astype(np.int64)
        if dtype.kind == "M"
        else values.astype(dtype)
    )


def fetch_records(conn: Connection, query: str, params: Any, dtype: np.dtype) -> np.ndarray:
    """A query's rows as a structured array. Its columns must be named and sized as in `dtype`, and hold no nulls."""
    names = dtype.names or ()
    columns = ", ".join(f'array_send(array_agg("{name}"))' for name in names)
    (packed,) = conn.execute(
        f"SELECT {columns} FROM ({query}) AS rows", params, binary=True
    ).fetchall()
    values = [unpack(column, dtype[name]) for name, column in zip(names, packed, strict=True)]
    return np.rec.fromarrays(values, dtype=dtype).view(dtype, np.ndarray)


def points(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A column of longitude-latitude points for `copy_columns`, as extended well-known binary."""
    wkb = np.empty(
        len(lon), [("little", "u1"), ("type", "<u4"), ("srid", "<u4"), ("x", "<f8"), ("y", "<f8")]
    )
    wkb["little"], wkb["type"], wkb["srid"], wkb["x"], wkb["y"] = 1, 0x20000001, 4326, lon, lat
    return wkb
