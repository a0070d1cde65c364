"""The record of each loaded file: adding one, finding it again and removing it."""

import hashlib
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any, LiteralString

from psycopg.types.json import Jsonb

from fireledger.db import observed
from fireledger.db.cluster import demo_folder
from fireledger.db.connection import Connection, dicts, insert, scalar
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats import unpacking
from fireledger.loader.readers.registry import READER_VERSIONS
from fireledger.loader.store import detections
from fireledger.support import text
from fireledger.support.release import program

Record = dict[str, Any]  # a row of fire_work.files


def checksum(path: Path) -> str:
    """The SHA-256 of a file in hexadecimal. That of a shapefile or the like covers its parts."""
    digest = hashlib.sha256()
    for existing in [path, *unpacking.parts_of(path)]:
        with existing.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


def with_checksum(conn: Connection, sha256: str) -> list[Record]:
    """The records of the files that have these bytes, oldest first."""
    return dicts(conn, "SELECT * FROM fire_work.files WHERE sha256 = %s ORDER BY id", [sha256])


def last_options(conn: Connection, identity: str) -> dict[str, Any]:
    """The options with which the file at this path or URL was last loaded."""
    query = "SELECT options FROM fire_work.files WHERE identity = %s ORDER BY id DESC"
    return scalar(conn, query, [identity]) or {}


def already_stored(conn: Connection, sha256: str, contents: Contents) -> Record | None:
    """The record of the file with these bytes and this meaning, if there is one."""
    key = _key(sha256, contents)
    for record in with_checksum(conn, sha256):
        if record["key"] == key:
            return record
    return None


def _key(sha256: str, contents: Contents) -> str:
    """Return a file's unique key: its bytes, and what was taken from its name and options."""
    words = f"{sha256} {contents.kind} {contents.meaning}"
    return hashlib.md5(words.encode(), usedforsecurity=False).hexdigest()


def ids_where(conn: Connection, condition: LiteralString, *params: object) -> list[int]:
    """The ids of the files that meet an SQL condition on the columns of fire_work.files."""
    rows = conn.execute("SELECT id FROM fire_work.files WHERE " + condition, params)
    return [file_id for (file_id,) in rows]


def is_outdated(record: Record) -> bool:
    """Whether a file was read by an older version of its reader."""
    return record["reader_version"] < READER_VERSIONS.get(record["reader"], 0)


def is_demo(file: InputFile) -> bool:
    """Whether `fireledger demo` wrote this file."""
    return file.path.parent == demo_folder() and "SYNTHETIC" in file.name


def storable(name: str) -> str:
    """A file's name with a question mark for each byte that is not text."""
    return name.encode(errors="replace").decode()


def add(conn: Connection, file: InputFile, contents: Contents, sha256: str) -> int:
    """Record a file, and return its id."""
    options = asdict(file.options)
    given_options = {name: value for name, value in options.items() if value is not None}
    record = {
        "key": _key(sha256, contents),
        "name": storable(file.name),
        "origin": storable(file.origin),
        "identity": file.identity,
        "part": contents.part,
        "sha256": sha256,
        "bytes": file.path.stat().st_size,
        "kind": contents.kind,
        "product": contents.product,
        "synthetic": text.says_synthetic(file.name),
        "demo": is_demo(file),
        "program": program(),
        "reader": contents.reader,
        "reader_version": READER_VERSIONS[contents.reader],
        "options": Jsonb(given_options),
        "guessed": contents.is_guessed,
    }
    return insert(conn, "fire_work.files", record)


def settle_guess(conn: Connection, file_id: int, file: InputFile, contents: Contents) -> bool:
    """Record that a guessed kind is now confirmed, if it is.

    Returns whether it is still a guess.
    """
    query = """
        UPDATE fire_work.files
        SET guessed = coalesce(guessed, true) AND %s, options = coalesce(options, '{}') || %s
        WHERE id = %s RETURNING guessed"""
    confirming = {"kind": file.options.kind} if file.options.kind else {}
    return scalar(conn, query, [contents.is_guessed, Jsonb(confirming), file_id])


def set_record_count(conn: Connection, file_id: int, count: int) -> None:
    """Note how many detections, burns, pixels or rows were stored from a file."""
    conn.execute("UPDATE fire_work.files SET records = %s WHERE id = %s", [count, file_id])


def mark_trimmed(conn: Connection, file_id: int, days: tuple[date, date], deleted: int) -> None:
    """Record that a file has lost its rows of some days."""
    statement = "CALL fire_work.mark_trimmed(%s::int, %s, %s, %s::int8)"
    conn.execute(statement, [file_id, *days, deleted])
    if ids_where(conn, "id = %s AND kind = 'detections'", file_id):
        detections.count(conn, file_id)
        detections.mark(conn, file_id)
    observed.record(conn, file_id)


def remove(conn: Connection, ids: list[int]) -> int:
    """Remove files and their rows, and return how many files.

    The next computation removes their effects.
    """
    for file_id in ids:
        with conn.transaction():
            detections.remove_file(conn, file_id)
    return len(ids)


def remove_demo(conn: Connection) -> bool:
    """Remove the demo's files, and with them every inventory. Returns whether there were any."""
    demo_ids = ids_where(conn, "demo")
    if not demo_ids:
        return False
    remove(conn, demo_ids)
    conn.execute("CALL fire_work.delete_inventories()")
    conn.execute("CALL fire_work.forget_removed_files()")
    return True
