"""The data of the map that `map.js` draws, which can be zoomed, stepped through and clicked."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from fireledger.reports.figures import style
from fireledger.reports.html.boxes import KEYS, summed
from fireledger.reports.html.content import Subject
from fireledger.reports.queries import borders
from fireledger.support.figures import percent

_MOST_DAILY_BOXES = 200_000  # about 4 MB of the page
_AMOUNTS = ["dry_matter_kg", "soil_kg"]
_FLOAT32 = "<f4"
_UINT16 = "<u2"
_INT32 = "<i4"


def map_data(subject: Subject) -> dict[str, Any]:
    """Return everything that `map.js` reads, ready for JSON.

    The boxes hold dry matter instead of emissions, so that one copy serves every pollutant. The
    boxes with the most dry matter come first, in order of day. The rest are summed over the period,
    and appended as if they were one more day. `starts` gives the index at which each day begins.
    """
    daily = subject.boxes.daily
    emitting_kg = daily["dry_matter_kg"][daily["dry_matter_kg"] > 0]
    is_heavy = daily.index.isin(emitting_kg.nlargest(_MOST_DAILY_BOXES).index)
    is_light = (daily["dry_matter_kg"].to_numpy() > 0) & ~is_heavy
    heaviest = daily.loc[is_heavy, KEYS + _AMOUNTS]
    light = {name: daily[name].to_numpy()[is_light] for name in KEYS[1:] + _AMOUNTS}
    rest = summed(light, by=KEYS[1:])
    boxes = pd.concat([heaviest.drop(columns="day"), rest])

    share_shown = None
    if len(rest):
        share_shown = percent(heaviest["dry_matter_kg"].sum() / emitting_kg.sum())

    days = pd.date_range(subject.rows["day"].min(), subject.rows["day"].max())
    day_starts = heaviest["day"].searchsorted(days).tolist()
    daily_kg = subject.selection.daily_kg().reindex(days, fill_value=0)
    coverage = subject.burns.coverage
    observed_share = coverage.share.where(coverage.is_computed, 0)[days]
    return {
        "pollutants": subject.selection.pollutants,
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "starts": [*day_starts, len(heaviest), len(boxes)],
        "dailyKg": _packed(daily_kg.T, _FLOAT32),
        "observedShare": _packed(observed_share, _FLOAT32),
        "hasGaps": bool((observed_share == 0).any()),
        "dailyShare": share_shown,
        "fires": _fire_data(subject, days[0]),
        **_box_data(subject, boxes),
        **_basemap_data(subject),
    }


def _fire_data(subject: Subject, first_day: pd.Timestamp) -> dict[str, Any]:
    """Return arrays with an item for each fire. Days are counted from `first_day`."""
    fires = subject.burns.fires.table
    label_of_fire, labels = pd.factorize(fires["place"] + " · mostly " + fires["cover"])
    cut_off_of_fire, cut_offs = pd.factorize(fires["cut_off"])
    lat_lon = np.array(fires["centre"].str.split(", ").tolist(), float).reshape(-1, 2)
    return {
        "lat": _packed(lat_lon[:, 0], _FLOAT32),
        "lon": _packed(lat_lon[:, 1], _FLOAT32),
        "first": _packed((pd.to_datetime(fires["first_day"]) - first_day).dt.days, _INT32),
        "last": _packed((pd.to_datetime(fires["last_day"]) - first_day).dt.days, _INT32),
        "areaKm2": _packed(fires["area_km2"], _FLOAT32),
        "kg": _packed(subject.burns.fires.kg.T, _FLOAT32),
        "wholeKm2": _packed(fires["whole_km2"], _FLOAT32),
        "lowKm2": _packed(fires["whole_low_km2"], _FLOAT32),
        "highKm2": _packed(fires["whole_high_km2"], _FLOAT32),
        "isPartial": _packed(fires["is_partial"], "u1"),
        "cutOff": _packed(cut_off_of_fire, "u1"),
        "cutOffs": cut_offs.tolist(),
        "plumeTopM": _packed(fires["plume_top_m"], _FLOAT32),
        "powerIsSeen": _packed(fires["power_is_seen"], "u1"),
        "hasWeather": _packed(fires["has_weather"], "u1"),
        "isCluster": _packed(fires["is_cluster"], "u1"),
        "label": _packed(label_of_fire, _UINT16),
        "labels": labels.tolist(),
        "ids": fires["fire_id"].tolist(),
    }


def _box_data(subject: Subject, boxes: pd.DataFrame) -> dict[str, Any]:
    """Return the boxes as arrays. Indices count from their south-west corner, to fit 16 bits."""
    grid = subject.boxes.grid
    first_column = 0 if boxes.empty else boxes["column"].min()
    first_row = 0 if boxes.empty else boxes["row"].min()
    west = float(grid.lon_edge(np.array(first_column)))
    south = float(grid.lat_edge(np.array(first_row)))
    return {
        "column": _packed(boxes["column"] - first_column, _UINT16),
        "row": _packed(boxes["row"] - first_row, _UINT16),
        "fire": _packed(boxes["fire"], _UINT16),
        "factors": _packed(boxes["factors"], _UINT16),
        "dryMatterKg": _packed(boxes["dry_matter_kg"], _FLOAT32),
        "soilKg": _packed(boxes["soil_kg"], _FLOAT32),
        "gPerKg": subject.boxes.g_per_kg.tolist(),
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
        "places": borders.basemap_names(subject.selection.conn, basemap.bounds),
        "colours": {
            "heat": style.HEAT,
            "land": style.LAND,
            "sea": style.SEA,
            "marked": style.CATEGORIES[1],
        },
    }


def _packed(values: Any, dtype: str) -> str:
    """The bytes of a JavaScript typed array, in base 64."""
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()
