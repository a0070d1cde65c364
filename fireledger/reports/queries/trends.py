"""Trends with their significance, which SQL cannot give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.reports.queries import freshness


def trends(conn: Connection, inventories: Sequence[str] | None) -> pd.DataFrame:
    """`fire.trends`, and the two-sided p of each slope. With fewer than three years there is none."""
    query = """SELECT * FROM fire.trends
               WHERE %(names)s::text[] IS NULL OR inventory = ANY (%(names)s) ORDER BY 1, 2, 4, 5"""
    rows = frame(conn, query, {"names": inventories and list(inventories)})
    p = p_value(rows["r2"].to_numpy(float), rows["years"].to_numpy(float))
    stale = rows["inventory"].isin(freshness.stale_inventories(conn))
    return rows.assign(p=np.where(rows["slope_per_year"] != 0, p, np.nan), stale=stale)


def p_value(r2: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Student's two-sided t test of a slope, written in r²."""
    from scipy.special import betainc

    return np.where(
        years > 2, betainc(np.maximum(years - 2, 1) / 2, 0.5, np.clip(1 - r2, 0, 1)), np.nan
    )
