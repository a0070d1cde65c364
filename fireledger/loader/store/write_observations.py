"""Writing what an inventory is checked against: flights, AERONET and other inventories."""

from functools import lru_cache

import numpy as np
import shapely

from fireledger.db import bulk
from fireledger.db.connection import Connection, scalar
from fireledger.loader.contents import PeerField, Samples
from fireledger.reference.facts import parameter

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
    field_id = scalar(
        conn,
        """INSERT INTO fire_work.peer_fields
               (file_id, peer, first_day, last_day, cover, quantities, per_amount)
           VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING id""",
        [
            file_id,
            part.peer,
            part.first_day.item(),
            part.last_day.item(),
            part.cover,
            list(part.per_amount),
            [float(value) for value in part.per_amount.values()],
        ],
    )
    centres = shapely.points(part.lon, part.lat)
    bulk.copy_columns(
        conn,
        "fire_work.peer_boxes",
        amount=part.amount.astype(np.float64),
        field_id=np.full(len(part.amount), field_id, np.int32),
        lon=part.lon.astype(np.float32),
        lat=part.lat.astype(np.float32),
        country_id=_country_ids(conn, centres),
    )
    return len(part.amount)


def _country_ids(conn: Connection, points: np.ndarray) -> np.ndarray:
    """The built-in country of each point, or the nearest along a coast; 0 for none."""
    country_of_piece, pieces = _country_pieces(conn)
    point, piece = pieces.query_nearest(points, parameter("coast_reach"), all_matches=False)
    country_ids = np.zeros(len(points), np.int32)
    country_ids[point] = country_of_piece[piece]
    return country_ids


@lru_cache(maxsize=1)  # one file has many fields
def _country_pieces(conn: Connection) -> tuple[np.ndarray, shapely.STRtree]:
    """The built-in countries, cut small for a quick search: each piece's country, and a tree."""
    query = """SELECT id, ST_AsBinary(ST_Subdivide(geom, 64)) FROM fire_work.regions
               WHERE level = 'country' AND file_id IS NULL"""
    ids, wkb = zip(*conn.execute(query), strict=True)
    return np.array(ids), shapely.STRtree(shapely.from_wkb(wkb))
