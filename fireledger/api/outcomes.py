"""Turning the outcome of each file or inventory into a DataFrame, and failures into errors."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from fireledger.errors import InputError


def as_frame(rows: Sequence[Any], row_type: Any) -> pd.DataFrame:
    """A row for each instance of the dataclass `row_type`, and a column for each of its fields."""
    columns = [field.name for field in fields(row_type)]
    return pd.DataFrame(map(vars, rows), columns=columns)


def raise_failed_files(files: pd.DataFrame, error: type[Exception] = InputError) -> None:
    """If any file failed, raise one error with a line for each."""
    failed = files[files["status"] == "failed"]
    if len(failed):
        lines = failed["file"] + ": " + failed["message"]
        raise error("\n".join(lines))


def raise_failed_inventories(computed: pd.DataFrame) -> None:
    """If any inventory failed, raise one `InputError` with a line for each."""
    failed = computed[computed["failure"] != ""]
    if len(failed):
        lines = "inventory " + failed["inventory"] + ": " + failed["failure"]
        raise InputError("\n".join(lines))
