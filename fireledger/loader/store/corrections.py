"""What a file replaces: its earlier reading, or its earlier version, but never days that a feed has moved on from."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from psycopg import sql

from fireledger.db.connection import Connection, dicts, scalar
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.readers.fire import fetched_days
from fireledger.loader.store import files

# For each kind of file that has times: its table in fire_work, and when a row begins and ends.
_TIMES = {
    "detections": ("detections", "time", "time"),
    "burned-area": ("burn_maps", "first_day", "last_day"),
    "reflectance": ("scenes", "day", "day"),
    "weather": ("weather", "day", "day"),
    "flight": ("flight_samples", "time", "time"),
    "aeronet": ("aeronet", "time", "time"),
    "peer": ("peer_fields", "first_day", "last_day"),
}
REREAD = "It replaces its earlier reading."
_ROLLING_NAME = re.compile(r"_(24h|48h|7d)\b")


@dataclass(frozen=True)
class Span:
    """The first and the last time in a file."""

    first: datetime
    last: datetime

    def overlaps(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last

    def has_moved_from(self, other: "Span") -> bool:
        """Whether both ends went the same way, as those of a feed do. An edit seldom moves both."""
        later = self.first > other.first and self.last > other.last
        earlier = self.first < other.first and self.last < other.last
        return later or earlier


def replace_earlier(
    conn: Connection, file_id: int, source: InputFile, contents: Contents
) -> list[str]:
    """Take out what a newly stored file corrects, and return notes that say so."""
    earlier = dicts(
        conn,
        """SELECT old.*, old.sha256 = new.sha256 AS same_bytes,
                  old.key = md5(concat_ws(' ', old.sha256, new.kind, %(meaning)s::text)) AS same_meaning,
                  (SELECT year FROM fire_work.maps WHERE file_id = old.id)
                      <> (SELECT year FROM fire_work.maps WHERE file_id = new.id) AS other_year
           FROM fire_work.files old, fire_work.files new
           WHERE new.id = %(id)s AND old.id <> new.id AND old.part = new.part AND old.identity = %(identity)s
           ORDER BY old.id""",
        {"id": file_id, "identity": source.identity, "meaning": contents.meaning},
    )
    span = _span(conn, file_id, contents.kind) if earlier else None
    fates = [(_judge(conn, old, span, source, contents), old["id"]) for old in earlier]
    return _notes(fates)


def _judge(
    conn: Connection, old: dict[str, Any], span: Span | None, source: InputFile, contents: Contents
) -> str:
    """Remove, trim or keep one earlier load of the same file. Returns reread, replaced, trimmed or kept."""
    if old["same_bytes"]:
        files.remove(conn, [old["id"]])
        return "reread"
    if old["kind"] == contents.kind and not fetched_days.is_fetched_day(source.name):
        if old["other_year"] or (contents.kind == "burned-area" and not old["same_meaning"]):
            return "kept"
        if old_span := _span(conn, old["id"], old["kind"]):
            if span is None or not span.overlaps(old_span):
                return "kept"
            if span.has_moved_from(old_span) or (
                span.first > old_span.first and _is_rolling(conn, old)
            ):
                return _trim(conn, old, span)
    files.remove(conn, [old["id"]])
    return "replaced"


def _span(conn: Connection, file_id: int, kind: str) -> Span | None:
    """None for a file without times, or without rows."""
    if kind not in _TIMES:
        return None
    query = sql.SQL(
        "SELECT min({1})::timestamptz, max({2})::timestamptz FROM fire_work.{0} WHERE file_id = %s"
    )
    ((first, last),) = conn.execute(
        query.format(*map(sql.Identifier, _TIMES[kind])), [file_id]
    ).fetchall()
    return first and Span(first, last)


def _is_rolling(conn: Connection, old: dict[str, Any]) -> bool:
    """A window of recent detections loses its oldest days even when no new fire comes."""
    query = "SELECT bool_and(near_real_time) FROM fire_work.detections WHERE file_id = %s"
    return old["kind"] == "detections" and bool(
        _ROLLING_NAME.search(old["name"]) or scalar(conn, query, [old["id"]])
    )


def _trim(conn: Connection, old: dict[str, Any], span: Span) -> str:
    """Delete the earlier version's rows in the new one's span, and keep the rest."""
    names = list(map(sql.Identifier, _TIMES[old["kind"]]))
    covered = sql.SQL("{1} >= %(first)s AND {2} <= %(last)s").format(*names)
    if (
        old["kind"] == "detections"
    ):  # without a time of day, the new version may hold only part of its end days
        covered += sql.SQL(" AND (timed OR time NOT IN (%(first)s, %(last)s))")
    statement = sql.SQL("DELETE FROM fire_work.{} WHERE file_id = %(id)s AND {}").format(
        names[0], covered
    )
    deleted = conn.execute(statement, {"id": old["id"], **vars(span)}).rowcount
    if _span(conn, old["id"], old["kind"]) is None:
        files.remove(conn, [old["id"]])
        return "replaced"
    if not deleted:
        return "kept"
    files.mark_trimmed(conn, old["id"], deleted)
    return "trimmed"


def _notes(fates: list[tuple[str, int]]) -> list[str]:
    newest = dict(fates)
    notes = []
    if "reread" in newest:
        notes.append(REREAD)
    if "replaced" in newest:
        notes.append("It replaces its earlier version.")
    if "trimmed" in newest:
        notes.append("It replaces its earlier version for the times that it covers.")
    if kept_id := newest.get("trimmed") or newest.get("kept"):
        notes.append(
            f"What that name held for other days is kept; if it was wrong: fireledger remove {kept_id}."
        )
    return notes
