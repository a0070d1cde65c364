"""What the analyses return."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Findings:
    """Tables by name, also reached as `findings["name"]`, and notes on how to read them."""

    tables: dict[str, pd.DataFrame]
    notes: list[str]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]
