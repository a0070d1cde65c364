"""The loose arguments of the public functions, made exact."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.errors import InputError
from fireledger.reports.folders.output import Destination

File = str | os.PathLike[str]
Day = str | date


def as_list(values: Any) -> list[Any]:
    return (
        []
        if values is None
        else [values]
        if isinstance(values, str | int | os.PathLike)
        else list(values)
    )


def as_names(files: File | Iterable[File]) -> list[str]:
    return [os.fspath(file) for file in as_list(files)]


def as_folder(out: File | None) -> Path | None:
    return None if out is None else Path(out)


def as_destination(out: File | None, overwrite: bool) -> Destination | None:
    return None if out is None else Destination(Path(out), overwrite)


def as_period(from_day: Day | None, to_day: Day | None) -> tuple[date, date]:
    first, last = as_day(from_day) or date.min, as_day(to_day) or date.max
    if first > last:
        raise InputError(f"the period ends ({last}) before it begins ({first})")
    return first, last


def as_day(day: Day | None) -> date | None:
    try:
        return None if day is None else date.fromisoformat(str(day)[:10])
    except ValueError:
        raise InputError(f"{day!r} is not a day such as 2019-07-31") from None


def as_frame(rows: Sequence[Any], row_type: Any) -> pd.DataFrame:
    return pd.DataFrame(map(vars, rows), columns=[field.name for field in fields(row_type)])


def raise_failed_inventories(computed: pd.DataFrame) -> None:
    if len(failed := computed[computed["failure"] != ""]):
        raise InputError("\n".join("inventory " + failed["inventory"] + ": " + failed["failure"]))


def raise_failures(files: pd.DataFrame, error: type[Exception] = InputError) -> None:
    if len(failed := files[files["status"] == "failed"]):
        raise error("\n".join(failed["file"] + ": " + failed["message"]))
