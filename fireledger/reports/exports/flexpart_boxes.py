"""Merge burned cells into few enough space-time boxes to be the releases of a FLEXPART run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.reference import daily_cycle
from fireledger.reference.daily_cycle import HOURS_A_DAY
from fireledger.reports.queries.plume_tops import PlumeTops, smouldering_top_m
from fireledger.reports.queries.selection import Selection

# Plumes are merged only within a height class. Successive class edges differ by this factor.
HEIGHT_CLASS_FACTOR = 1.5
_HEIGHT_CLASS_EDGE_M = 1000
_SMOULDERING_CLASS = -np.inf  # below that of any plume
_FINEST_DEGREES = 0.0625
_BOXES_IN_MEMORY = 200_000
# All other columns are amounts, and add up.
_HOW_COLUMNS_MERGE = {
    "west": "min",
    "south": "min",
    "first_day": "min",
    "east": "max",
    "north": "max",
    "last_day": "max",
    "height_class": "min",
    "own_day": "min",
}
_NEVER_MIXED = ["height_class", "own_day"]


class TooFewReleases(Exception):
    """Keeping the days, time steps and height classes apart takes at least `needed` releases."""

    def __init__(self, needed: int) -> None:
        self.needed = needed


def release_boxes(
    selection: Selection,
    pollutant: str,
    most: int,
    plume_tops: PlumeTops | None = None,
    hours: int | None = None,
) -> pd.DataFrame:
    """Return at most `most` release boxes that hold all the mass, earliest first.

    The columns are west, south, east and north, the bounding box of the cell centres in degrees;
    start_hour and end_hour, counted from the start of the selection; kg; and, with `plume_tops`,
    top_m, the mass-weighted mean plume top.

    With `plume_tops`, smouldering gets separate boxes near the ground. With `hours`, those boxes
    last a whole day, because smouldering has no daily cycle, and every other box lasts one step of
    `hours`.
    """
    resolutions = _resolutions()
    degrees, days = next(resolutions)
    boxes = pd.DataFrame()
    for _, cells in selection.months():
        boxes = pd.concat([boxes, _cell_boxes(selection, cells, pollutant, plume_tops, hours)])
        boxes = _merged(boxes, degrees, days)
        while len(boxes) > _BOXES_IN_MEMORY:
            degrees, days = next(resolutions)
            boxes = _merged(boxes, degrees, days)
    if boxes.empty:
        raise InputError(
            f"{selection.inventory} emits no {pollutant} there and then, "
            "and FLEXPART needs a release"
        )

    steps_a_box = HOURS_A_DAY // hours if hours else 1
    boxes = _fewer(boxes, most, steps_a_box, resolutions)
    if plume_tops:
        boxes["top_m"] = boxes["kg_times_top_m"] / boxes["kg"]
    boxes = _in_steps(boxes, hours) if hours else _in_whole_days(boxes)
    return boxes.sort_values(["start_hour", "south", "west"])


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


def _cell_boxes(
    selection: Selection,
    cells: np.ndarray,
    pollutant: str,
    plume_tops: PlumeTops | None,
    hours: int | None,
) -> pd.DataFrame:
    """Return a box of zero extent for each cell and day that emits."""
    lon, lat = grid.centre(cells["cell"])
    day = (cells["day"] - np.datetime64(selection.first_day)).astype(int)
    columns = {
        "west": lon,
        "south": lat,
        "first_day": day,
        "east": lon,
        "north": lat,
        "last_day": day,
        "own_day": day if hours else 0,
    }
    extents = pd.DataFrame(columns)
    factors = selection.factors
    smouldering_kg = factors.smouldering.mass_kg(cells, pollutant)
    if plume_tops:
        kg = factors.flaming.mass_kg(cells, pollutant)
        even_kg = np.zeros(len(cells))
        top_m = plume_tops.at(cells)
        height_class = np.log(top_m / _HEIGHT_CLASS_EDGE_M) // np.log(HEIGHT_CLASS_FACTOR)
        boxes = extents.assign(kg=kg, height_class=height_class, kg_times_top_m=kg * top_m)
    else:
        kg = factors.mass_kg(cells, pollutant)
        even_kg = smouldering_kg
        boxes = extents.assign(kg=kg, height_class=0)
    if hours:
        cover = selection.of_stratum(cells, "cover")
        boxes[_step_columns(hours)] = daily_cycle.by_step(kg, even_kg, cover, lon, hours)
    if plume_tops:
        low = extents.assign(kg=smouldering_kg, height_class=_SMOULDERING_CLASS)
        low["kg_times_top_m"] = smouldering_kg * smouldering_top_m()
        boxes = pd.concat([boxes, low], ignore_index=True)
    return boxes[boxes["kg"] > 0]


def _merged(boxes: pd.DataFrame, degrees: float, days: int) -> pd.DataFrame:
    """Merge the boxes that start in the same square of `degrees` and the same period of `days`.

    Boxes that differ in a `_NEVER_MIXED` column stay apart.
    """
    column = (boxes["west"] + 180) // degrees
    row = (boxes["south"] + 90) // degrees
    period = boxes["first_day"] // days
    how = dict.fromkeys(boxes.columns, "sum") | _HOW_COLUMNS_MERGE
    merged = boxes.groupby([column, row, period, *_NEVER_MIXED]).agg(how)
    return merged.reset_index(drop=True)


def _fewer(
    boxes: pd.DataFrame, most: int, steps_a_box: int, resolutions: Iterator[tuple[float, int]]
) -> pd.DataFrame:
    """Merge the low-mass boxes ever more coarsely, until there are at most `most` releases."""
    fewest = _release_count(boxes.drop_duplicates(_NEVER_MIXED), steps_a_box)
    if fewest > most:
        raise TooFewReleases(fewest)
    # At most this many boxes stay unmerged, which leaves room for the rest when fully merged.
    most_heavy = (most - fewest) // steps_a_box
    while _release_count(boxes, steps_a_box) > most:
        degrees, days = next(resolutions)
        is_heavy = boxes["kg"] > boxes["kg"].sum() / (most_heavy + 1)
        light = _merged(boxes[~is_heavy], degrees, days)
        boxes = pd.concat([boxes[is_heavy], light], ignore_index=True)
    return boxes


def _release_count(boxes: pd.DataFrame, steps_a_box: int) -> int:
    return int(np.where(_only_smoulders(boxes), 1, steps_a_box).sum())


def _only_smoulders(boxes: pd.DataFrame) -> pd.Series:
    return boxes["height_class"] == _SMOULDERING_CLASS


def _in_whole_days(boxes: pd.DataFrame) -> pd.DataFrame:
    start_hour = boxes["first_day"] * HOURS_A_DAY
    end_hour = (boxes["last_day"] + 1) * HOURS_A_DAY
    return boxes.assign(start_hour=start_hour, end_hour=end_hour)


def _in_steps(boxes: pd.DataFrame, hours: int) -> pd.DataFrame:
    """Split each one-day box into time steps of `hours`. Smouldering boxes keep the whole day."""
    is_even = _only_smoulders(boxes)
    steps = [_in_whole_days(boxes[is_even])]
    boxes = boxes[~is_even]
    for step, column in enumerate(_step_columns(hours)):
        start_hour = boxes["first_day"] * HOURS_A_DAY + step * hours
        end_hour = start_hour + hours
        steps.append(boxes.assign(start_hour=start_hour, end_hour=end_hour, kg=boxes[column]))
    return pd.concat(steps, ignore_index=True)


def _step_columns(hours: int) -> list[str]:
    return [f"kg_from_{hour}_utc" for hour in range(0, HOURS_A_DAY, hours)]
