"""Update the marks on other detections when a file's are stored, trimmed or removed."""

from fireledger.db.connection import Connection, lock_until_commit, scalar
from fireledger.reference import satellites
from fireledger.reference.satellites import sign

UNNAMED_VIIRS = [satellites.VIIRS, satellites.SECOND_VIIRS, satellites.THIRD_VIIRS]

_FURTHER_VIIRS_BESIDE = """
    SELECT DISTINCT other.file_id
    FROM fire_work.detection_counts own JOIN fire_work.detection_counts other USING (tile, month)
    WHERE own.file_id = %(id)s AND own.platform = ANY (%(unnamed)s)
      AND other.file_id <> %(id)s AND other.platform = ANY (%(further)s)
    ORDER BY 1"""
_UNVERSIONED_BESIDE_LIVE = """
    SELECT EXISTS (
        SELECT FROM (SELECT DISTINCT time::date AS day, tile, platform FROM fire_work.detections
                     WHERE file_id = %(id)s AND unversioned AND timed) own
        WHERE EXISTS (SELECT FROM fire_work.detections d
                      WHERE near_real_time AND time >= day AND time < day + 1
                        AND (d.tile, d.platform) = (own.tile, own.platform) OFFSET 0))"""


def count(conn: Connection, file_id: int) -> None:
    """Count a file's detections by tile, month and platform.

    The other functions need this first.
    """
    conn.execute("CALL fire_work.count_detections(%s::int)", [file_id])


def platforms(conn: Connection, file_id: int) -> set[int]:
    """The platform ids that a file's detections have."""
    query = "SELECT DISTINCT platform FROM fire_work.detection_counts WHERE file_id = %s"
    return {platform for (platform,) in conn.execute(query, [file_id])}


def mark(conn: Connection, file_id: int) -> tuple[int, int]:
    """Mark repeats, and detections near NASA's flags, in a file and around it.

    Returns how many of the file's rows are repeats, and how many near-real-time rows it replaced.
    """
    conn.execute("CALL fire_work.infer_archive_area(%s::int)", [file_id])
    lock_until_commit(conn, "detections")
    _number_unnamed_viirs(conn, file_id)
    _mark_near_flagged(conn, file_id)
    conn.execute("CALL fire_work.mark_repeats(%s::int)", [file_id])
    query = """SELECT count(*), fire_work.mark_replaced(%(id)s::int)
               FROM fire_work.detections WHERE file_id = %(id)s AND superseded"""
    return conn.execute(query, {"id": file_id}).fetchall()[0]


def may_repeat_near_real_time(conn: Connection, file_id: int) -> bool:
    """Whether a file has rows that state no version, on tiles and days with near-real-time ones."""
    return scalar(conn, _UNVERSIONED_BESIDE_LIVE, {"id": file_id})


def remove_file(conn: Connection, file_id: int) -> None:
    """Remove a file of any kind, and undo what it did to other files' detections."""
    lock_until_commit(conn, "detections")
    had_detections = bool(platforms(conn, file_id))
    params = {"id": file_id, "unnamed": UNNAMED_VIIRS, "further": UNNAMED_VIIRS[1:]}
    further_viirs = conn.execute(_FURTHER_VIIRS_BESIDE, params).fetchall()

    conn.execute("CALL fire_work.remove_file(%s::int)", [file_id])
    if had_detections:
        _mark_near_flagged(conn, file_id)
    for (other_id,) in further_viirs:
        _number_unnamed_viirs(conn, other_id)
        conn.execute("CALL fire_work.mark_repeats(%s::int)", [other_id])


def _mark_near_flagged(conn: Connection, file_id: int) -> None:
    conn.execute("CALL fire_work.mark_near_flagged(%s::int)", [file_id])


def _number_unnamed_viirs(conn: Connection, file_id: int) -> None:
    """Give a file's unnamed VIIRS rows the first platform id that could be the same satellite."""
    for present in platforms(conn, file_id).intersection(UNNAMED_VIIRS):
        possible = (each for each in UNNAMED_VIIRS if not _sees_anew(conn, file_id, present, each))
        platform = next(possible, satellites.THIRD_VIIRS)  # there is no fourth
        if platform != present:
            statement = "CALL fire_work.change_platform(%s::int, %s::int, %s::int)"
            conn.execute(statement, [file_id, present, platform])


def _sees_anew(conn: Connection, file_id: int, own_platform: int, other_platform: int) -> bool:
    """Whether a file has the same fires as other files but in other pixels, like a new satellite.

    Two files from one satellite have either different fires or exactly the same pixels.
    """
    query = """SELECT in_both >= greatest(%s * in_smaller, %s)
               FROM fire_work.shared_cell_days(%s::int, %s::int, %s::int, %s)"""
    limits = [sign("anew_share"), sign("anew_cell_days")]
    compared = [file_id, own_platform, other_platform, sign("anew_cell_degrees")]
    return scalar(conn, query, limits + compared)
