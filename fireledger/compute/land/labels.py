"""Descriptions of many cells, kept as one small code a cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

Label = dict[str, Any]


@dataclass(frozen=True)
class Labels:
    """Cell i is described by `values[codes[i]]`."""

    codes: np.ndarray
    values: Sequence[Label]

    @classmethod
    def of(cls, describe: Callable[..., Label], *columns: np.ndarray) -> "Labels":
        """Call `describe` once for each distinct combination of the integer columns."""
        codes = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            column_codes, distinct = pd.factorize(column)
            codes = pd.factorize(codes * len(distinct) + column_codes)[0]
        example = np.empty(codes.max(initial=-1) + 1, np.int64)
        example[codes] = np.arange(len(codes))
        return cls(
            codes,
            [
                describe(*row)
                for row in zip(*(column[example].tolist() for column in columns), strict=True)
            ],
        )

    def __and__(self, other: "Labels") -> "Labels":
        """Both descriptions together."""
        return Labels.of(
            lambda mine, theirs: self.values[mine] | other.values[theirs], self.codes, other.codes
        )

    def __getitem__(self, cells: np.ndarray) -> "Labels":
        return Labels(self.codes[cells], self.values)

    def merged(self) -> "Labels":
        """The same, with one code for equal descriptions."""
        first: dict[str, int] = {}
        same = np.array(
            [first.setdefault(repr(value), code) for code, value in enumerate(self.values)],
            np.int64,
        )
        return Labels(same[self.codes], self.values)

    def map(self, function: Callable[[Label], Any], dtype: Any = float) -> np.ndarray:
        """The result of `function` for each cell."""
        return np.array([function(value) for value in self.values], dtype)[self.codes]
