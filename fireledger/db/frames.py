"""Query results as pandas frames."""

from typing import Any

import pandas as pd
from psycopg import Cursor
from psycopg.types.numeric import FloatLoader

from fireledger.db.connection import Connection, last_result


def frame(conn: Connection, query: Any, params: Any = None) -> pd.DataFrame:
    """The rows of the query's last statement. `numeric` values become floats."""
    cursor = conn.cursor()
    cursor.adapters.register_loader("numeric", FloatLoader)
    return frame_of(last_result(cursor.execute(query, params)))


def frame_of(cursor: Cursor[Any]) -> pd.DataFrame:
    """A cursor's rows under its column names; an empty frame if its statement gives no rows."""
    if cursor.description is None:
        return pd.DataFrame()
    return pd.DataFrame(cursor.fetchall(), columns=[column.name for column in cursor.description])
