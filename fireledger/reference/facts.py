"""The tables in `data/`, where every scientific number lives with its unit, status and source."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"
SEASONS = ("winter", "spring", "summer", "autumn")  # by month % 12 // 3


@cache
def table(name: str) -> list[dict[str, str]]:
    """The rows of `data/<name>.csv`, as text by column. All callers share them: do not edit."""
    with (DATA / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def number(table_name: str, name: str) -> float:
    """One value of a table of names and values, in the unit that its row gives."""
    return next(float(row["value"]) for row in table(table_name) if row["name"] == name)


@cache
def parameter(name: str) -> float:
    """One value of `data/parameters.csv`."""
    return number("parameters", name)


def citation(row: dict[str, str]) -> str:
    """Return a row's source, with a label in front unless the number was read in that source."""
    if row["status"] == "published":
        return row["source"]
    return f"[{row['status']}] {row['source']}"


@cache
def land_cover() -> np.ndarray:
    """IGBP classes of the whole Earth at 0.05°: shape (3600, 7200), north first, from 180°W."""
    with np.load(DATA / "land_cover_2019.npz") as arrays:
        return arrays["igbp"]


def pollutant(name: str) -> dict[str, str]:
    """Its row of `data/pollutants.csv`. A user's own pollutant gets empty values."""
    rows = table("pollutants")
    for row in rows:
        if row["pollutant"] == name:
            return row
    empty_row = dict.fromkeys(rows[0], "")
    return empty_row | {"long_name": name}
