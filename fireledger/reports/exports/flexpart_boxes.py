"""Merging burned cells into as few boxes of space and time as a FLEXPART run can afford."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.reports.queries.selection import Selection

_FINEST_DEGREES = 0.0625
_BOXES_IN_MEMORY = 200_000
_HOW_COLUMNS_MERGE = {
    "west": "min",
    "south": "min",
    "first_day": "min",
    "east": "max",
    "north": "max",
    "last_day": "max",
    "kg": "sum",
}


def release_boxes(selection: Selection, pollutant: str, most: int) -> pd.DataFrame:
    """At most `most` boxes that hold all the mass, each tight round its fires, earliest first.

    The columns are west, south, east and north, in degrees of cell centres; first_day and last_day,
    in days since the selection began; and kg. Light boxes merge; heavy ones do not.
    """
    resolutions = _resolutions()
    degrees, days = next(resolutions)
    boxes = pd.DataFrame()
    for _, cells in selection.months():
        boxes = pd.concat([boxes, _cell_boxes(selection, cells, pollutant)])
        boxes = _merged(boxes, degrees, days)
        while len(boxes) > _BOXES_IN_MEMORY:
            degrees, days = next(resolutions)
            boxes = _merged(boxes, degrees, days)
    if boxes.empty:
        raise InputError(
            f"{selection.inventory} emits no {pollutant} there and then, "
            "and FLEXPART needs a release"
        )
    while len(boxes) > most:
        degrees, days = next(resolutions)
        is_heavy = boxes["kg"] > boxes["kg"].sum() / most
        light = _merged(boxes[~is_heavy], degrees, days)
        boxes = pd.concat([boxes[is_heavy], light], ignore_index=True)
    return boxes.sort_values(["first_day", "south", "west"])


def _resolutions() -> Iterator[tuple[float, int]]:
    """Ever coarser (degrees, days), each a whole multiple of the one before.

    Days stay apart until boxes are 1° wide. From then on, days and degrees double in turn.
    """
    degrees = _FINEST_DEGREES
    days = 1
    while degrees < 1:
        yield degrees, days
        degrees *= 2
    while True:
        yield degrees, days
        days *= 2
        yield degrees, days
        degrees *= 2


def _cell_boxes(selection: Selection, cells: np.ndarray, pollutant: str) -> pd.DataFrame:
    """A box of no size for each cell and day that emits."""
    lon, lat = grid.centre(cells["cell"])
    day = (cells["day"] - np.datetime64(selection.first_day)).astype(int)
    columns = {
        "west": lon,
        "south": lat,
        "first_day": day,
        "east": lon,
        "north": lat,
        "last_day": day,
        "kg": selection.mass_kg(cells, pollutant),
    }
    boxes = pd.DataFrame(columns)
    return boxes[boxes["kg"] > 0]


def _merged(boxes: pd.DataFrame, degrees: float, days: int) -> pd.DataFrame:
    """One box for all those that begin in the same square and the same period."""
    column = (boxes["west"] + 180) // degrees
    row = (boxes["south"] + 90) // degrees
    period = boxes["first_day"] // days
    merged = boxes.groupby([column, row, period]).agg(_HOW_COLUMNS_MERGE)
    return merged.reset_index(drop=True)
