"""Trends with their significance, which SQL cannot give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame


def trends(conn: Connection, inventories: Sequence[str] | None) -> pd.DataFrame:
    """`fire.trends`, and the two-sided p of each slope. With fewer than three years there is none."""
    from scipy.special import betainc

    query = (
        "SELECT * FROM fire.trends WHERE %(names)s::text[] IS NULL OR inventory = ANY (%(names)s) ORDER BY 1, 2, 4, 5"
    )
    rows = frame(conn, query, {"names": inventories and list(inventories)})
    freedom, r2 = rows["years"].to_numpy(float) - 2, rows["r2"].to_numpy(float)
    p = betainc(freedom.clip(1) / 2, 0.5, (1 - r2).clip(0, 1))  # Student's t test, written in r²
    return rows.assign(p=np.where((freedom > 0) & (rows["slope_per_year"] != 0), p, np.nan))
