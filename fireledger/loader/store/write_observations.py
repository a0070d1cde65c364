"""Writing what an inventory is checked against: flights, AERONET and other inventories."""

from functools import lru_cache

import numpy as np
import pandas as pd
import shapely

from fireledger.db import bulk
from fireledger.db.connection import Connection, insert
from fireledger.loader.contents import PeerField, Samples
from fireledger.reference.facts import parameter
from fireledger.support.dates import ONE_DAY

# Every other column of a table of samples is a float8.
_SAMPLE_TYPES = {"file_id": "int4", "time": "timestamptz", "site": "text"}


def samples(part: Samples, conn: Connection, file_id: int) -> int:
    """Store measurements, with NULL for those that are missing, and return the number of rows."""
    time = part.rows["time"].dt.tz_localize("UTC")
    rows = part.rows.assign(file_id=file_id, time=time)
    columns = {name: _SAMPLE_TYPES.get(name, "float8") for name in rows}
    values = rows.astype(object).where(rows.notna(), None)
    bulk.copy_rows(conn, f"fire_work.{part.table}", columns, values.itertuples(index=False))
    return len(rows)


def peer_field(part: PeerField, conn: Connection, file_id: int) -> int:
    """Store one period of another inventory, and return its number of boxes."""
    start, end = np.array(part.hours or (part.first_day, part.last_day + ONE_DAY), "M8[s]")
    record = {
        "file_id": file_id,
        "peer": part.peer,
        "first_day": part.first_day.item(),
        "last_day": part.last_day.item(),
        "begins": start.item(),
        "ends": (end - np.timedelta64(1, "s")).item(),
        "cover": part.cover,
        "quantities": list(part.per_amount),
        "per_amount": [float(value) for value in part.per_amount.values()],
    }
    field_id = insert(conn, "fire_work.peer_fields", record)
    # The foreign key is checked with a cached plan, made when there were few fields. Unless that
    # plan uses the index, a year of days takes minutes.
    conn.execute("SET LOCAL enable_seqscan = off")
    bulk.copy_columns(
        conn,
        "fire_work.peer_boxes",
        amount=part.amount.astype(np.float64),
        field_id=np.full(len(part.amount), field_id, np.int32),
        lon=part.lon.astype(np.float32),
        lat=part.lat.astype(np.float32),
        country_id=_countries(conn).at(part.lon, part.lat),
    )
    conn.execute("SET LOCAL enable_seqscan TO DEFAULT")
    return len(part.amount)


class _Countries:
    """The built-in countries, cut small for a quick search. Boxes recur, so answers are kept."""

    def __init__(self, conn: Connection) -> None:
        query = """SELECT id, ST_AsBinary(ST_Subdivide(geom, 64)) FROM fire_work.regions
                   WHERE level = 'country' AND file_id IS NULL"""
        ids, wkb = zip(*conn.execute(query), strict=True)
        self._country_of_piece = np.array(ids)
        self._pieces = shapely.STRtree(shapely.from_wkb(wkb))
        self._points = pd.Index([], dtype=np.int64)
        self._ids = np.empty(0, np.int32)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The country of each point, or the nearest along a coast; 0 for none."""
        points = np.column_stack([lon, lat]).astype(np.float32).view(np.int64).ravel()
        is_new = (self._points.get_indexer(points) < 0) & ~pd.Index(points).duplicated()
        if is_new.any():
            self._points = self._points.append(pd.Index(points[is_new]))
            self._ids = np.append(self._ids, self._search(lon[is_new], lat[is_new]))
        return self._ids[self._points.get_indexer(points)]

    def _search(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        points = shapely.points(lon, lat)
        reach = parameter("coast_reach")
        point, piece = self._pieces.query_nearest(points, reach, all_matches=False)
        country_ids = np.zeros(len(points), np.int32)
        country_ids[point] = self._country_of_piece[piece]
        return country_ids


@lru_cache(maxsize=1)  # one file has many fields
def _countries(conn: Connection) -> _Countries:
    return _Countries(conn)
