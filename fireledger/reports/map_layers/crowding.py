"""How far to thin a vector layer at each scale, so that QGIS can draw all its days quickly.

The limits are set by the most crowded view, so they hold wherever the map is panned.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fireledger.db.frames import frame
from fireledger.reports.map_layers import project_queries
from fireledger.reports.queries.selection import Selection

CLOSE_UP_SCALE = 3_000_000
INDEXED_STEP = 16  # one detection in this many has an index of its own
_SCALES = (100_000, 300_000, 1_000_000, CLOSE_UP_SCALE, 10_000_000, 30_000_000, math.inf)
_MOST_FEATURES = 25_000  # in view; QGIS draws some 50,000 boxes a second
_VERTICES_LIKE_A_FEATURE = 20
_MOST_FAR_SCARS = 50  # beyond a close-up, more outlines would hide the emissions under them
_MAP_SIDE_M = 0.3  # on the screen
_M_PER_DEGREE = 111_320
_SQUARE_DEGREES = 0.25  # the side of the squares in which features are counted
_ROUND_VALUES = [float(f"{digit}e{power}") for power in range(-12, 12) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class ScaleBand:
    """From 1:`nearest` to 1:`farthest`, a layer is thinned by `limit`. A limit of 0 keeps all."""

    nearest: float
    farthest: float
    limit: float


def detection_steps(selection: Selection) -> list[ScaleBand]:
    """Bands whose limit n means that one detection in n is drawn."""
    rows = """SELECT geom, 1 AS value, 1 AS features FROM fire.detections
              WHERE is_fire AND day BETWEEN %(first)s AND %(last)s"""
    squares = _squares(selection, rows)
    steps: list[float] = []
    for scale in _SCALES:
        step = math.ceil(_most_in_view(squares, scale) / _MOST_FEATURES)
        if step > INDEXED_STEP:
            step = math.ceil(step / INDEXED_STEP) * INDEXED_STEP
        steps.append(step if step > 1 else 0)
    return _bands(steps)


def least_scar_km2(selection: Selection) -> list[ScaleBand]:
    """Bands whose limit is the area of the smallest scar that is drawn."""
    rows = f"""SELECT geom, area_km2 AS value,
                      1 + ST_NPoints(geom)::float8 / {_VERTICES_LIKE_A_FEATURE} AS features
               FROM fire.burn_scars WHERE inventory = %(inventory)s
                AND last_day >= %(first)s AND first_day <= %(last)s"""
    squares = _squares(selection, rows)
    limits = []
    for scale in _SCALES:
        limit = _least_value(squares, scale)
        if scale > CLOSE_UP_SCALE:
            limit = max(limit, _least_value(squares, scale, "rows", _MOST_FAR_SCARS))
        limits.append(limit)
    return _bands(limits, cut_at=CLOSE_UP_SCALE)


def least_daily_kg_per_km2(selection: Selection, pollutant: str) -> list[ScaleBand]:
    """Return bands whose limit is the lowest daily kg/km² of a box that is drawn."""
    rows = """SELECT geom, kg_per_km2 AS value, 1 AS features FROM fire_maps.daily_emissions
              WHERE inventory = %(inventory)s AND pollutant = %(pollutant)s
                AND day BETWEEN %(first)s AND %(last)s"""
    squares = _squares(selection, rows, pollutant)
    return _bands([_least_value(squares, scale) for scale in _SCALES])


def _squares(selection: Selection, rows: str, pollutant: str | None = None) -> pd.DataFrame:
    """Count the features of the query `rows` by square and by value, rounded down to 1, 2, 5..."""
    query = f"""SELECT floor(ST_XMin(geom) / %(degrees)s) * %(degrees)s AS lon,
                       floor(ST_YMin(geom) / %(degrees)s) * %(degrees)s AS lat,
                       width_bucket(value::float8, %(round)s::float8[]) AS grade,
                       sum(features) AS features, count(*) AS rows
                FROM ({rows}) layer GROUP BY 1, 2, 3"""
    first_day, last_day = project_queries.shown_period(selection)
    params = {
        "inventory": selection.inventory,
        "pollutant": pollutant,
        "first": first_day,
        "last": last_day,
        "degrees": _SQUARE_DEGREES,
        "round": _ROUND_VALUES,
    }
    squares = frame(selection.conn, query, params).astype(float)
    return squares.assign(value=np.array([0, *_ROUND_VALUES])[squares["grade"].astype(int)])


def _most_in_view(squares: pd.DataFrame, scale: float, measure: str = "features") -> float:
    """Return the largest sum of `measure` in any one view, when views at `scale` tile the globe."""
    if squares.empty:
        return 0
    side_degrees = min(_MAP_SIDE_M * scale / _M_PER_DEGREE, 360)
    column = (squares["lon"] + 180) // side_degrees
    row = (squares["lat"] + 90) // side_degrees
    return squares[measure].groupby([column, row]).sum().max()


def _least_value(
    squares: pd.DataFrame, scale: float, measure: str = "features", most: int | None = None
) -> float:
    """Return the lowest threshold on value that leaves at most `most` features in any view.

    It is 0 if no thinning is needed. If no threshold is enough, it is the highest that leaves any
    feature.
    """
    most = most or _MOST_FEATURES
    if _most_in_view(squares, scale, measure) <= most:
        return 0
    for limit in np.unique(squares["value"]):
        if _most_in_view(squares[squares["value"] >= limit], scale, measure) <= most:
            break
    return float(limit)


def _bands(limits: list[float], cut_at: float | None = None) -> list[ScaleBand]:
    """Merge `limits`, one for each of `_SCALES`, into bands of equal limit, split at `cut_at`."""
    bands: list[ScaleBand] = []
    nearest = 0.0
    # Views at different scales tile the globe differently, but zooming out must never add features.
    for farthest, limit in zip(_SCALES, np.maximum.accumulate(limits).tolist(), strict=True):
        if bands and bands[-1].limit == limit and nearest != cut_at:
            nearest = bands.pop().nearest
        bands.append(ScaleBand(nearest, farthest, limit))
        nearest = farthest
    return bands
