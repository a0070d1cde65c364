"""Archive detections replace near-real-time ones, wherever and whenever the archive looked."""

import re
from dataclasses import replace
from datetime import date
from itertools import chain

from fireledger.db.connection import Connection
from fireledger.loader import detections
from fireledger.loader.contents import Contents, Looked
from fireledger.lonlat import Bounds

_PLATFORMS = {
    "MODIS": [detections.TERRA, detections.AQUA],
    "VIIRS_SNPP": [detections.SUOMI_NPP],
    "VIIRS_NOAA20": [detections.NOAA_20],
    "VIIRS_NOAA21": [detections.NOAA_21],
}
_DAY_FILE = re.compile(rf"({'|'.join(_PLATFORMS)})_(SP|NRT)_(\d{{4}}-\d\d-\d\d)((?:_-?[\d.]+){{4}})\.csv")


def day_file(product: str, day: date, box: Bounds) -> str:
    """The name of a fetched day. It says where the satellite looked, which a table with no fires cannot."""
    return "_".join([product, str(day), *(f"{degrees:g}" for degrees in box)]) + ".csv"


def as_named(contents: Contents, name: str) -> Contents:
    """A fetched day replaces its earlier version, and states its own area."""
    if not (named := _DAY_FILE.fullmatch(name)):
        return contents
    box = list(map(float, named[4].split("_")[1:]))
    looked = [Looked(_PLATFORMS[named[1]], date.fromisoformat(named[3]), box)] if named[2] == "SP" else []
    return replace(contents, parts=chain(contents.parts, looked), meaning=name, slot="day")


def store_looked(part: Looked, conn: Connection, file_id: int) -> int:
    conn.execute(
        "INSERT INTO fire_work.archives SELECT %s, unnest(%s::int[]), %s, %s, ST_MakeEnvelope(%s, %s, %s, %s, 4326)",
        [file_id, part.platforms, part.day, part.day, *part.box],
    )
    return 0


def infer(conn: Connection, file_id: int) -> None:
    """Record where a file looked that does not say so."""
    conn.execute(_INFER, {"file": file_id})


def settle(conn: Connection, file_id: int, leaving: bool = False) -> int:
    """Mark what is replaced during a file's days, and return how many more are. The caller holds the lock."""
    return int(conn.execute(_SETTLE, {"file": file_id, "leaving": file_id * leaving}).fetchall()[0][0])


# The box round its detections, in the months that it has any. A country's file claims nothing across the border.
_INFER = """
WITH own AS NOT MATERIALIZED (
    SELECT d.* FROM fire_work.detections d JOIN fire_work.platforms p ON p.id = platform
    WHERE file_id = %(file)s AND timed AND NOT near_real_time AND satellite IS NOT NULL
      AND NOT EXISTS (SELECT FROM fire_work.archives WHERE file_id = %(file)s)
), months AS (
    SELECT platform, date_trunc('month', time) AS month, min(time) AS first, max(time) AS last,
           ST_Extent(geom)::geometry AS box
    FROM own GROUP BY 1, 2
), whole AS (
    SELECT min(first) AS first, max(last) AS last, ST_SetSRID(ST_Expand(ST_Extent(box)::geometry, 0.05), 4326) AS box
    FROM months
), sample AS (
    SELECT geom FROM own ORDER BY hashfloat8(ST_X(geom)), geom LIMIT 100
), country AS (
    SELECT r.id FROM fire_work.regions r, LATERAL (SELECT ST_Collect(geom) AS points FROM sample) s
    WHERE level = 'country' AND file_id IS NULL AND r.geom && points
      AND (SELECT avg(ST_Intersects(r.geom, sample.geom)::int) FROM sample) >= 0.9
)
INSERT INTO fire_work.archives
SELECT %(file)s, platform, greatest(month, w.first)::date, least(month + '1 month -1 day', w.last)::date, w.box,
       (SELECT min(id) FROM country)
FROM (SELECT DISTINCT platform FROM months) p, (SELECT DISTINCT month FROM months) m, whole w
"""

# Borders are simplified, so the archive's twin of a detection replaces it on either side of one.
_SETTLE = """
WITH days AS (
    SELECT min(first_day)::timestamptz - interval '5 min' AS start, max(last_day) + interval '1 day 5 min' AS stop
    FROM (SELECT file_id, first_day, last_day FROM fire_work.coverage
          UNION ALL SELECT file_id, first_day, last_day FROM fire_work.archives) spans
    WHERE file_id = %(file)s
), judged AS MATERIALIZED (
    SELECT d.ctid AS address, d.replaced AS was,
           EXISTS (SELECT FROM fire_work.archives a LEFT JOIN fire_work.regions r ON r.id = a.country_id
                   WHERE a.file_id <> %(leaving)s AND a.platform = d.platform
                     AND a.last_day BETWEEN d.time::date AND d.time::date + 30
                     AND a.first_day <= d.time::date AND ST_Intersects(a.box, d.geom)
                     AND coalesce(ST_Intersects(r.geom, d.geom), true))
           OR EXISTS (SELECT FROM fire_work.detections t
                      WHERE t.tile = d.tile AND t.time BETWEEN d.time - interval '5 min' AND d.time + interval '5 min'
                        AND t.platform = d.platform AND t.timed AND NOT t.near_real_time
                        AND abs(ST_Y(t.geom) - ST_Y(d.geom)) < 0.01 AND abs(ST_X(t.geom) - ST_X(d.geom)) < 0.02)
               AS replaced
    FROM fire_work.detections d
    WHERE d.near_real_time AND d.time >= (SELECT start FROM days) AND d.time < (SELECT stop FROM days)
), changed AS (
    UPDATE fire_work.detections d SET replaced = j.replaced
    FROM judged j WHERE d.ctid = j.address AND j.replaced <> j.was RETURNING d.file_id, d.replaced
), revised AS (
    UPDATE fire_work.files SET revision = revision + 1 WHERE id IN (SELECT file_id FROM changed)
)
SELECT count(*) FROM changed WHERE replaced
"""
