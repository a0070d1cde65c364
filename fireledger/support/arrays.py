"""Small numpy idioms that replace loops over cells."""

from collections.abc import Sequence
from datetime import date

import numpy as np


def expand_ranges(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every integer of every range [start, stop), and the index of the range it came from."""
    length = np.maximum(stop - start, 0)
    owner = np.repeat(np.arange(len(length)), length)
    first_in_result = np.cumsum(length) - length
    shift = start - first_in_result
    return np.arange(len(owner)) + shift[owner], owner


def run_starts(*keys: np.ndarray) -> np.ndarray:
    """The indices at which any of the sorted `keys` takes a new value."""
    new = np.zeros(len(keys[0]), bool)
    new[:1] = True
    for key in keys:
        new[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(new)


def groups(key: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Each distinct integer of `key`, with the indices that hold it."""
    order = np.argsort(key, kind="stable")
    starts = run_starts(key[order])
    values = key[order[starts]].tolist()
    indices = np.split(order, starts[1:])
    return list(zip(values, indices, strict=False))  # an empty key still splits into one part


def records(dtype: np.dtype, **fields: np.ndarray | np.generic | float) -> np.ndarray:
    """A structured array from columns.

    The first column sets the length. Scalars are repeated, and fields that are not given are zero.
    """
    first_column = next(iter(fields.values()))
    table = np.zeros(np.size(first_column), dtype)
    for name, values in fields.items():
        table[name] = values
    return table


def between(day: np.ndarray, first: date | np.datetime64, last: date | np.datetime64) -> np.ndarray:
    """Which days lie in a period, both ends included."""
    number = day.astype("M8[D]", copy=False).view(np.int64)  # integers compare much faster
    first_number, last_number = np.array([first, last], "M8[D]").view(np.int64)
    return (number >= first_number) & (number <= last_number)


def joined(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate structured arrays of one dtype.

    They are viewed as raw bytes, so that numpy copies whole records rather than field by field.
    """
    dtype = tables[0].dtype
    return np.concatenate([table.view(f"V{dtype.itemsize}") for table in tables]).view(dtype)


def distinct(values: np.ndarray) -> np.ndarray:
    """The sorted distinct integers. For large arrays, sorting beats `np.unique`'s hashing."""
    values = np.sort(values)
    return values[run_starts(values)]


def hashes(rows: np.ndarray, *fields: str) -> np.ndarray:
    """A 64-bit hash of the given fields, for each record."""
    from pandas.util import hash_array

    mixed = np.zeros(len(rows), np.uint64)
    for name in fields:
        bits = rows[name].view(f"u{rows.dtype[name].itemsize}")
        mixed = hash_array(mixed + bits + 1)  # hashing 0 gives 0
    return mixed
