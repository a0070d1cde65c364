"""Detections that several files hold."""

from fireledger.db.connection import Connection, lock_until_commit


def settle(conn: Connection, file_id: int) -> int:
    """Mark the repeats among the detections that a file touches. Returns how many of its own rows are repeats.

    Every copy is kept and the best one shown, so the outcome depends on neither the order of loading nor removals.
    """
    lock_until_commit(conn, "detections")
    conn.execute(_SETTLE_REPEATS, {"file": file_id})
    query = "SELECT count(*) FROM fire_work.detections WHERE file_id = %s AND superseded"
    return conn.execute(query, [file_id]).fetchall()[0][0]


# Rows are one detection if they agree in place (to 11 m), day, time and satellite, as far as both state them.
_SETTLE_REPEATS = """
WITH spans AS (
    SELECT tile, min(first_day)::timestamptz AS start, (max(last_day) + 1)::timestamptz AS stop
    FROM fire_work.coverage WHERE file_id = %(file)s GROUP BY tile, date_part('year', first_day)
), ranked AS (
    SELECT d.ctid AS address, d.superseded,
           row_number() OVER best > 1 AND (NOT d.timed OR d.time = lag(d.time) OVER best)
               AND (p.satellite IS NULL OR d.platform = lag(d.platform) OVER best) AS repeated
    FROM spans s
    JOIN fire_work.detections d ON d.tile = s.tile AND d.time >= s.start AND d.time < s.stop
    JOIN fire_work.platforms p ON p.id = d.platform
    WINDOW best AS (
        PARTITION BY round(ST_X(d.geom) * 1e4)::int8 * 10000000 + round(ST_Y(d.geom) * 1e4)::int8, d.time::date
        ORDER BY d.timed DESC, d.time, p.satellite IS NULL, d.platform DESC, d.near_real_time, d.type DESC,
                 d.scan_km, d.track_km, d.confidence, d.confidence_class DESC, d.power_mw, d.geom, d.id)
)
UPDATE fire_work.detections d SET superseded = r.repeated
FROM ranked r WHERE d.ctid = r.address AND r.superseded <> r.repeated
"""
