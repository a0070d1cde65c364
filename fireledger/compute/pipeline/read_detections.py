"""Reading detections a tile and year at a time, and keeping the latest for the next unit.

A unit also reads the years before its own, and the tiles around. So most of what it needs was read
by the unit before it.
"""

from datetime import date
from operator import attrgetter

import numpy as np
from cachetools import LRUCache, cached

from fireledger.compute.burned_area.evidence import DETECTION
from fireledger.compute.burned_area.tile_year import ACTIVITY_AND_POWER
from fireledger.compute.burned_area.working_satellites import SQUARES_PER_DEGREE
from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.support.arrays import between, joined, records

_KEPT_DETECTION_BYTES = 128 * 2**20  # three years of a tile with 700,000 in each
_KEPT_ACTIVITY_BYTES = 32 * 2**20
# A neighbour's detections at its other edges are too far away to matter. This is under 0.5°.
_FARTHEST_KM = 3 * grid.REACH_KM
_STORED = [name for name in DETECTION.names or () if name not in ("day", "hour")]
_ROW = np.dtype([("time", "M8[us]"), *((name, DETECTION[name]) for name in _STORED)])

# A daily tile repeats the day's highest power in each cell under a pixel, so it cannot be summed.
_POWER_MW = """
    CASE WHEN file_id = ANY (%(daily_tiles)s::int[]) THEN 'NaN' ELSE power_mw END"""
_DAILY_TILES = "SELECT id FROM fire_work.files WHERE product IN ('MOD14A1', 'MYD14A1')"
_OF_THE_YEAR = """
    FROM fire_work.detections
    WHERE time >= %(first)s AND time < %(last)s + 1 AND NOT (superseded OR replaced)"""
_DETECTIONS = f"""
    SELECT time, ST_X(geom) AS lon, ST_Y(geom) AS lat, scan_km, track_km, file_id,
           type <= 0 AS is_fire, near_flagged, confidence, confidence_class, platform,
           timed AS is_timed, {_POWER_MW} AS power_mw {_OF_THE_YEAR}"""
_DETECTIONS_IN_AND_NEAR = f"""
    {_DETECTIONS} AND tile = %(tile)s
    UNION ALL {_DETECTIONS} AND near_edge AND tile = ANY (%(around)s::int2[])
                            AND ST_Y(geom) BETWEEN %(south)s AND %(north)s"""
_ACTIVITY = f"""
    SELECT floor((ST_X(geom) + 180) * {SQUARES_PER_DEGREE})::int2 AS column,
           floor((ST_Y(geom) + 90) * {SQUARES_PER_DEGREE})::int2 AS row, time::date AS day,
           platform, count(*)::int AS detections, {_POWER_MW} <> 'NaN' AS has_power
    {_OF_THE_YEAR} AND tile = %(tile)s
    GROUP BY 1, 2, 3, 4, 6"""


class StoredDetections:
    """The detections that count. It must not outlive a change to the loaded files."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn
        self._daily_tiles = [file_id for (file_id,) in conn.execute(_DAILY_TILES)]
        size = attrgetter("nbytes")
        self._kept_detections: LRUCache = LRUCache(_KEPT_DETECTION_BYTES, size)
        self._year_of_detections = cached(self._kept_detections)(self._read_detections)
        self._year_of_activity = cached(LRUCache(_KEPT_ACTIVITY_BYTES, size))(self._read_activity)

    def in_and_near(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """DETECTION records, sorted by day and place."""
        if any(kept_tile != tile for kept_tile, _ in self._kept_detections):
            self._kept_detections.clear()  # a worker is done with one tile before it takes the next
        years = range(first_day.year, last_day.year + 1)
        pieces = [self._year_of_detections(tile, year) for year in years]
        return _in_period(pieces, first_day, last_day)

    def activity(self, tiles: list[int], first_day: date, last_day: date) -> np.ndarray:
        """ACTIVITY_AND_POWER records, in no order."""
        years = range(first_day.year, last_day.year + 1)
        pieces = [self._year_of_activity(tile, year) for tile in tiles for year in years]
        return _in_period(pieces, first_day, last_day)

    def _read_detections(self, tile: int, year: int) -> np.ndarray:
        north = 90 - grid.tile_origin(tile)[1] / grid.CELLS_PER_DEGREE
        around = {"around": grid.neighbour_tiles(tile), "south": north - 10.5, "north": north + 0.5}
        params = self._params(tile, year) | around
        rows = bulk.fetch_records(self._conn, _DETECTIONS_IN_AND_NEAR, params, _ROW)
        near_tile, row = grid.tiles_in_reach(rows["lon"], rows["lat"], _FARTHEST_KM)
        rows = rows.compress(np.bincount(row[near_tile == tile], minlength=len(rows)) > 0)
        day = rows["time"].astype("M8[D]")
        hour = (rows["time"] - day) / np.timedelta64(1, "h")
        found = records(DETECTION, day=day, hour=hour, **{name: rows[name] for name in _STORED})
        return found.take(np.lexsort((rows["lon"], rows["lat"], day)))

    def _read_activity(self, tile: int, year: int) -> np.ndarray:
        params = self._params(tile, year)
        return bulk.fetch_records(self._conn, _ACTIVITY, params, ACTIVITY_AND_POWER)

    def _params(self, tile: int, year: int) -> dict[str, object]:
        days = {"first": date(year, 1, 1), "last": date(year, 12, 31)}
        return days | {"tile": tile, "daily_tiles": self._daily_tiles}


def _in_period(pieces: list[np.ndarray], first_day: date, last_day: date) -> np.ndarray:
    return joined([piece.compress(between(piece["day"], first_day, last_day)) for piece in pieces])
