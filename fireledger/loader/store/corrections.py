"""What a file replaces when it is loaded again.

The same bytes replace their earlier reading, and an edited file replaces its earlier version. A
feed is different, because it brings new days under one name. If a file held 1 to 7 July and now
holds 3 to 9 July, the rows of 1 and 2 July are kept.
"""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from psycopg import sql

from fireledger.db.connection import Connection, dicts, scalar
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.readers.active_fires import fetched_days
from fireledger.loader.store import coverage, files

REREAD = "It replaces its earlier reading."

# What happened to an earlier load.
Correction = Literal["reread", "replaced", "trimmed", "kept"]

# For each kind of file that has times: its table in fire_work, and when a row begins and ends.
_TIMES = {
    "detections": ("detections", "time", "time"),
    "burned-area": ("burn_maps", "first_day", "last_day"),
    "reflectance": ("scenes", "day", "day"),
    "weather": ("weather", "day", "day"),
    "flight": ("flight_samples", "time", "time"),
    "aeronet": ("aeronet", "time", "time"),
    "peer": ("peer_fields", "begins", "ends"),
}
_KINDS_WITH_VARIABLES = ("weather", "peer")  # their `part` lists the names
_NAME = re.compile(r"[^][', ]+")
_ROLLING_NAME = re.compile(r"_(24h|48h|7d)\b")

_EARLIER_LOADS = """
    SELECT old.*,
           new.id AS new_id,
           old.sha256 = new.sha256 AS same_bytes,
           old.key = md5(concat_ws(' ', old.sha256, new.kind, %(meaning)s::text)) AS same_meaning,
           (SELECT year FROM fire_work.maps WHERE file_id = old.id)
               <> (SELECT year FROM fire_work.maps WHERE file_id = new.id) AS other_year
    FROM fire_work.files old, fire_work.files new
    WHERE new.id = %(id)s AND old.id <> new.id AND old.identity = %(identity)s
    ORDER BY old.id"""
# Rain that is stamped at a file's first midnight fell on the last day of the file before.
_FIRST_WHOLE_DAY = """
    SELECT min(day)::timestamptz FROM fire_work.weather
    WHERE file_id = %s AND variable <> 'rain_last_step' GROUP BY variable ORDER BY 1 DESC"""


@dataclass(frozen=True)
class Span:
    """The first and the last time in a file."""

    first: datetime
    last: datetime

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last UTC day."""
        return self.first.date(), self.last.date()

    def overlaps(self, other: "Span") -> bool:
        """Whether the two share any moment, their ends included."""
        return self.first <= other.last and other.first <= self.last

    def has_moved_from(self, other: "Span") -> bool:
        """Whether both ends moved in the same direction, as a feed's do.

        An edit seldom moves both.
        """
        later = self.first > other.first and self.last > other.last
        earlier = self.first < other.first and self.last < other.last
        return later or earlier


def replace_earlier(
    conn: Connection, file_id: int, file: InputFile, contents: Contents
) -> list[str]:
    """Remove what a newly stored file corrects, and return notes that say so."""
    params = {"id": file_id, "identity": file.identity, "meaning": contents.meaning}
    earlier_loads = [
        old for old in dicts(conn, _EARLIER_LOADS, params) if _is_same_part(old, contents)
    ]
    if not earlier_loads:
        return []
    span = span_of(conn, file_id, contents.kind)
    if span and contents.kind == "weather":
        span = Span(scalar(conn, _FIRST_WHOLE_DAY, [file_id]) or span.first, span.last)
    newest_ids: dict[Correction, int] = {}
    for old in earlier_loads:
        correction = _correct(conn, old, span, file, contents)
        newest_ids[correction] = old["id"]
    return _notes(newest_ids)


def _is_same_part(old: files.Record, contents: Contents) -> bool:
    """Whether the same band or layer was read. An edit may add or drop some of the variables."""
    if old["part"] == contents.part or (old["same_bytes"] and contents.kind == "weather"):
        return True
    if contents.kind not in _KINDS_WITH_VARIABLES:
        return False
    old_variables, variables = (set(_NAME.findall(part)) for part in (old["part"], contents.part))
    if old["same_bytes"]:  # a newer reader may find more in them
        return files.is_outdated(old) and set() < old_variables <= variables
    return bool(old_variables & variables)


def _correct(
    conn: Connection, old: files.Record, span: Span | None, file: InputFile, contents: Contents
) -> Correction:
    """Remove, trim or keep one earlier load of the same file. `span` is that of the new one."""
    if old["same_bytes"]:
        files.remove(conn, [old["id"]])
        return "reread"
    if old["kind"] != contents.kind or fetched_days.is_fetched_day(file.name):
        return _remove(conn, old)

    if old["other_year"] or _is_other_tile(conn, old):
        return "kept"

    old_span = span_of(conn, old["id"], old["kind"])
    if old_span is None:
        return _remove(conn, old)
    if span is None or not span.overlaps(old_span):
        return "kept"
    starts_later = span.first > old_span.first
    if span.has_moved_from(old_span) or (starts_later and _is_rolling(conn, old)):
        return _trim(conn, old, span)
    return _remove(conn, old)


def _is_other_tile(conn: Connection, old: files.Record) -> bool:
    """Whether the earlier file is of another tile. Several tiles may arrive under one name."""
    if old["kind"] != "burned-area" or old["same_meaning"]:
        return False
    return not scalar(conn, "SELECT fire_work.share_a_tile(%s, %s)", [old["id"], old["new_id"]])


def _remove(conn: Connection, old: files.Record) -> Correction:
    files.remove(conn, [old["id"]])
    return "replaced"


def _trim(conn: Connection, old: files.Record, span: Span) -> Correction:
    """Delete the earlier version's rows in the new one's span, and keep the rest."""
    deleted = _delete_in(conn, old, span)
    left = span_of(conn, old["id"], old["kind"])
    if left is None:
        return _remove(conn, old)
    if not deleted and old["kind"] != "burned-area":  # a map also says where nothing burned
        return "kept"
    files.mark_trimmed(conn, old["id"], span.days, deleted)
    coverage.narrow(conn, old["id"], *left.days)
    return "trimmed"


def _delete_in(conn: Connection, old: files.Record, span: Span) -> int:
    """Delete an earlier file's rows or burns within a span, and return how many."""
    if old["kind"] == "burned-area":  # one row holds many days
        return scalar(conn, "SELECT fire_work.trim_burns(%s, %s, %s)", [old["id"], *span.days])
    statement = """DELETE FROM fire_work.{table}
                   WHERE file_id = %(id)s AND {begins} >= %(first)s AND {ends} <= %(last)s"""
    if old["kind"] == "detections":
        # Without times of day, the new version may hold only a part of its first and last days.
        statement += " AND (timed OR time NOT IN (%(first)s, %(last)s))"
    params = {"id": old["id"], "first": span.first, "last": span.last}
    return conn.execute(_for_kind(statement, old["kind"]), params).rowcount


def span_of(conn: Connection, file_id: int, kind: str) -> Span | None:
    """The times of a stored file. None for one without times, or without rows."""
    if kind not in _TIMES:
        return None
    query = """SELECT min({begins})::timestamptz, max({ends})::timestamptz
               FROM fire_work.{table} WHERE file_id = %s"""
    first, last = conn.execute(_for_kind(query, kind), [file_id]).fetchall()[0]
    if first is None:
        return None
    return Span(first, last)


def _for_kind(statement: str, kind: str) -> sql.Composed:
    """A statement with {table}, {begins} and {ends} filled in for one kind of file."""
    table, begins, ends = map(sql.Identifier, _TIMES[kind])
    return sql.SQL(statement).format(table=table, begins=begins, ends=ends)


def _is_rolling(conn: Connection, old: files.Record) -> bool:
    """Whether a file is a rolling window, which loses its oldest days even without new fires."""
    if _ROLLING_NAME.search(old["name"]):
        return True
    query = "SELECT bool_and(near_real_time) FROM fire_work.detections WHERE file_id = %s"
    return bool(scalar(conn, query, [old["id"]]))


def _notes(newest_ids: dict[Correction, int]) -> list[str]:
    """Return a note for each kind of correction, given the newest load that it was made to."""
    notes = []
    if "reread" in newest_ids:
        notes.append(REREAD)
    if "replaced" in newest_ids:
        notes.append("It replaces its earlier version.")
    if "trimmed" in newest_ids:
        notes.append("It replaces its earlier version for the times that it covers.")
    kept_id = newest_ids.get("trimmed") or newest_ids.get("kept")
    if kept_id:
        notes.append(
            "What that name held for other days is kept; "
            f"if it was wrong: fireledger remove {kept_id}."
        )
    return notes
