"""Descriptions of many cells, kept as one small code a cell.

Millions of cells share a few hundred descriptions, so rules are written in plain Python for one
description, and numpy spreads their answers over the cells.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

Label = TypeVar("Label")
NewLabel = TypeVar("NewLabel")


@dataclass(frozen=True)
class Labels(Generic[Label]):
    """Cell i is described by `values[codes[i]]`."""

    codes: np.ndarray
    values: Sequence[Label]

    @staticmethod
    def of(describe: Callable[..., NewLabel], *columns: np.ndarray) -> "Labels[NewLabel]":
        """Labels from integer columns. `describe` is called once for each distinct row."""
        codes = row_codes(*columns)
        example = np.empty(codes.max(initial=-1) + 1, np.int64)
        example[codes] = np.arange(len(codes))
        distinct = [column[example].tolist() for column in columns]
        return Labels(codes, [describe(*row) for row in zip(*distinct, strict=True)])

    @staticmethod
    def combined(combine: Callable[..., NewLabel], *parts: "Labels[Any]") -> "Labels[NewLabel]":
        """Labels from several of the same cells. `combine` is given one label of each part."""

        def describe(*codes: int) -> NewLabel:
            labels = [part.values[code] for part, code in zip(parts, codes, strict=True)]
            return combine(*labels)

        return Labels.of(describe, *(part.codes for part in parts))

    def __getitem__(self, cells: np.ndarray) -> "Labels[Label]":
        return Labels(self.codes[cells], self.values)

    def relabelled(self, function: Callable[[Label], NewLabel]) -> "Labels[NewLabel]":
        """The same codes, with `function` of each label in its place."""
        return Labels(self.codes, [function(label) for label in self.values])

    def deduplicated(self) -> "Labels[Label]":
        """The same, with one code for equal labels, which must be hashable."""
        first_code: dict[Label, int] = {}
        for code, label in enumerate(self.values):
            first_code.setdefault(label, code)
        return Labels(self.map(first_code.__getitem__, np.int64), self.values)

    def map(self, function: Callable[[Label], Any], dtype: DTypeLike = float) -> np.ndarray:
        """`function` of each cell's label, shape (cells,)."""
        results = np.array([function(label) for label in self.values], dtype)
        return results[self.codes]


def row_codes(*columns: np.ndarray) -> np.ndarray:
    """A code for each row of some integer columns: 0, 1, 2, ... as distinct rows first appear."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if (column == column[:1]).all():  # a constant column distinguishes no rows
            continue
        digits = _small(column.astype(np.int64, copy=False))
        codes = _small(codes) * (digits.max() + 1) + digits
    return pd.factorize(codes)[0]


def _small(values: np.ndarray) -> np.ndarray:
    """Replace integers by distinct codes from 0, small enough to multiply without overflow."""
    offsets = values - values.min()
    return offsets if offsets.max() < 2**31 else pd.factorize(values)[0]
