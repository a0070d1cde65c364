"""The data of the map that `map.js` draws, which can be zoomed and stepped through."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from fireledger.reports.figures import style
from fireledger.reports.html.content import Subject
from fireledger.reports.queries.summary import percent

_MOST_DAILY_BOXES = 300_000  # keeps the page under 10 MB
_FLOAT32 = "<f4"
_UINT16 = "<u2"


def map_data(subject: Subject) -> dict[str, Any]:
    """Everything that `map.js` reads, ready for JSON.

    `column`, `row` and `kg` hold the heaviest daily boxes in order of days, and then the sums of
    all boxes over the period, as one more day. `starts` says where each day begins in them.
    """
    daily = subject.boxes.daily
    emitting = daily.loc[daily["kg"] > 0, ["day", "row", "column", "kg"]]
    heaviest = emitting.nlargest(_MOST_DAILY_BOXES, "kg").sort_index()
    period_sums = emitting.groupby(["row", "column"], as_index=False)["kg"].sum()
    boxes = pd.concat([heaviest.drop(columns="day"), period_sums])

    share_shown = None
    if len(heaviest) < len(emitting):
        share_shown = percent(heaviest["kg"].sum() / period_sums["kg"].sum())

    days = pd.date_range(subject.rows["day"].min(), subject.rows["day"].max())
    day_starts = heaviest["day"].searchsorted(days).tolist()
    daily_kg = subject.total("day").reindex(days, fill_value=0) * 1000
    return {
        "pollutant": subject.pollutant,
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "starts": [*day_starts, len(heaviest), len(boxes)],
        "dailyKg": _packed(daily_kg, _FLOAT32),
        "dailyShare": share_shown,
        **_box_data(subject, boxes),
        **_basemap_data(subject),
    }


def _box_data(subject: Subject, boxes: pd.DataFrame) -> dict[str, Any]:
    """Columns and rows count from the south-west corner of the boxes, so as to fit 16 bits."""
    grid = subject.boxes.grid
    first_column = 0 if boxes.empty else boxes["column"].min()
    first_row = 0 if boxes.empty else boxes["row"].min()
    west = float(grid.lon_edge(np.array(first_column)))
    south = float(grid.lat_edge(np.array(first_row)))
    return {
        "column": _packed(boxes["column"] - first_column, _UINT16),
        "row": _packed(boxes["row"] - first_row, _UINT16),
        "kg": _packed(boxes["kg"], _FLOAT32),
        "grid": [west, south, grid.dlon, grid.dlat],
    }


def _basemap_data(subject: Subject) -> dict[str, Any]:
    basemap = subject.basemap
    return {
        "bounds": [float(degrees) for degrees in basemap.bounds],
        "squeeze": basemap.cos_lat,
        "land": [_packed(ring, _FLOAT32) for ring in basemap.land],
        "borders": [_packed(line, _FLOAT32) for line in basemap.borders],
        "provinces": [_packed(line, _FLOAT32) for line in basemap.provinces],
        "colours": {"heat": style.HEAT, "land": style.LAND, "sea": style.SEA},
    }


def _packed(values: Any, dtype: str) -> str:
    """The bytes of a JavaScript typed array, in base 64."""
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()
