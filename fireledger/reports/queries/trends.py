"""Change over time, as the database calculates it: linear trends and the ratio of two periods."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd
import psycopg

from fireledger.db.connection import Connection, dicts
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.selection import Selection
from fireledger.reports.queries.selection_sql import IN_PLACE

_TRENDS = """
SELECT inventory, quantity, unit, cover, region, years, mean, slope_per_year, r2, p, stale,
       satellite_changes, years_used, countries_used
FROM fire.trends JOIN (SELECT inventory, stale FROM fire.inventories OFFSET 0) i USING (inventory)
WHERE %(names)s::text[] IS NULL OR inventory = ANY (%(names)s)
ORDER BY 1, 2, 4, 5"""
_NUMBERS = ["mean", "slope_per_year", "r2", "p"]

_TREND_OF = """
SELECT * FROM fire_support.trend_of(
    ST_GeomFromWKB(%s, 4326), %s, %s, %s, %s::text[], %s::int[], %s::float8[], %s::float8[])"""

_COMPARE = f"""
SELECT * FROM fire_support.compare(
    %(period)s, %(reference)s, %(place)s, ST_GeomFromWKB(%(outline)s, 4326),
    ARRAY(SELECT id FROM fire_support.strata WHERE NOT %(everywhere)s AND {IN_PLACE}),
    ST_GeomFromWKB(%(area)s, 4326), %(inventory)s, %(pollutant)s, %(probability)s)"""


def trends(conn: Connection, inventories: Sequence[str] | None) -> pd.DataFrame:
    """The rows of `fire.trends`, with the column `stale`. None means all inventories."""
    rows = frame(conn, _TRENDS, {"names": inventories and list(inventories)})
    return rows.astype(dict.fromkeys(_NUMBERS, float))


def trend_of(selection: Selection, sums: pd.DataFrame) -> dict[str, Any] | None:
    """The trend of a selection, by the rules of `fire.trends`. None if no year is complete.

    The columns of `sums` are country, year, burned km² and the amount to fit, in that order. The
    keys returned are years_used, countries_used, mean, slope_per_year, r2 and p.
    """
    area = selection.area
    shape = None
    if area and any(not part.labels or "province" in part.labels for part in area.parts):
        shape = area.shape.wkb  # the area may cut through countries
    columns = [column.tolist() for _, column in sums.items()]
    params = [shape, *selection.asked_period, selection.inventory, *columns]
    return next(iter(dicts(selection.conn, _TREND_OF, params)), None)


# The ratio of two periods, which is calculated in `sql/views/55_compare.sql`.


def ratio_between(
    conn: Connection,
    periods: tuple[str, str],
    area: SelectedArea | None,
    inventory: str | None,
    pollutant: str | None,
    probability: float,
) -> pd.DataFrame:
    """Return the row of `fire.compare` for an area, selecting its cells as a report does."""
    params = Selection(conn, "", [], date.min, date.max, area).params()
    params |= {
        "period": periods[0],
        "reference": periods[1],
        "place": area.name if area else None,
        "outline": area.shape.wkb if area else None,
        "inventory": inventory,
        "pollutant": pollutant,
        "probability": probability,
    }
    try:
        return frame(conn, _COMPARE, params)
    except psycopg.errors.RaiseException as refusal:
        raise InputError(str(refusal.diag.message_primary)) from None
