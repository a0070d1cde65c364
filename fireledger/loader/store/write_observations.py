"""Writing what an inventory is checked against: flights, AERONET and other inventories."""

from functools import lru_cache

import numpy as np
import shapely

from fireledger.db import bulk
from fireledger.db.connection import Connection, scalar
from fireledger.loader.contents import PeerField, Samples
from fireledger.reference.facts import parameter


def samples(part: Samples, conn: Connection, file_id: int) -> int:
    rows = part.rows.assign(file_id=file_id, time=part.rows["time"].dt.tz_localize("UTC"))
    types = {
        name: {"file_id": "int4", "time": "timestamptz", "site": "text"}.get(name, "float8")
        for name in rows
    }
    values = rows.astype(object).where(rows.notna(), None)
    bulk.copy_rows(conn, f"fire_work.{part.table}", types, values.itertuples(index=False))
    return len(rows)


def peer_field(part: PeerField, conn: Connection, file_id: int) -> int:
    field_id = scalar(
        conn,
        """INSERT INTO fire_work.peer_fields (file_id, peer, first_day, last_day, cover, quantities, per_amount)
           VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING id""",
        [
            file_id,
            part.peer,
            part.first_day.item(),
            part.last_day.item(),
            part.cover,
            list(part.per_amount),
            list(map(float, part.per_amount.values())),
        ],
    )
    bulk.copy_columns(
        conn,
        "fire_work.peer_boxes",
        amount=part.amount.astype(np.float64),
        field_id=np.full(len(part.amount), field_id, np.int32),
        lon=part.lon.astype(np.float32),
        lat=part.lat.astype(np.float32),
        country_id=_countries(conn, shapely.points(part.lon, part.lat)),
    )
    return len(part.amount)


@lru_cache(maxsize=1)  # one file has many fields
def _country_pieces(conn: Connection) -> tuple[np.ndarray, shapely.STRtree]:
    query = """SELECT id, ST_AsBinary(ST_Subdivide(geom, 64)) FROM fire_work.regions
               WHERE level = 'country' AND file_id IS NULL"""
    ids, wkb = zip(*conn.execute(query), strict=True)
    return np.array(ids), shapely.STRtree(shapely.from_wkb(wkb))


def _countries(conn: Connection, points: np.ndarray) -> np.ndarray:
    """The built-in country of each box's centre, or the nearest along a coast; 0 for none."""
    ids, pieces = _country_pieces(conn)
    point, piece = pieces.query_nearest(points, parameter("coast_reach"), all_matches=False)
    found = np.zeros(len(points), np.int32)
    found[point] = ids[piece]
    return found
