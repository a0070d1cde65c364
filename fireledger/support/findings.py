"""What the analyses return."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Findings:
    """The result of an analysis: DataFrames by name in `tables`, and `notes` on how to read them.

    `findings["name"]` is short for `findings.tables["name"]`.
    """

    tables: dict[str, pd.DataFrame]
    notes: list[str]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]
