"""Trends with their significance, which SQL cannot give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.reports.queries import freshness

_TRENDS = """
SELECT * FROM fire.trends
WHERE %(names)s::text[] IS NULL OR inventory = ANY (%(names)s)
ORDER BY 1, 2, 4, 5"""


def trends(conn: Connection, inventories: Sequence[str] | None) -> pd.DataFrame:
    """The rows of `fire.trends`, with the columns `p` and `stale`. None means all inventories.

    `p` is two-sided. It is NaN for a slope of zero, and with fewer than three years.
    """
    rows = frame(conn, _TRENDS, {"names": inventories and list(inventories)})
    p = p_value(rows["r2"].to_numpy(float), rows["years"].to_numpy(float))
    sloping = rows["slope_per_year"] != 0
    stale = rows["inventory"].isin(freshness.stale_inventories(conn))
    changes = rows.pop("satellite_changes")  # it goes last, so that `p` keeps its place
    return rows.assign(p=np.where(sloping, p, np.nan), stale=stale, satellite_changes=changes)


def p_value(r2: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The p of Student's two-sided t test of each slope; NaN with fewer than three years.

    With n − 2 degrees of freedom, p is the incomplete beta function I(1 − r²; (n − 2) / 2, 1 / 2).
    """
    from scipy.special import betainc

    degrees_of_freedom = np.maximum(years - 2, 1)
    unexplained = np.clip(1 - r2, 0, 1)
    p = betainc(degrees_of_freedom / 2, 0.5, unexplained)
    return np.where(years > 2, p, np.nan)
