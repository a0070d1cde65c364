"""The record of each loaded file: adding one, finding it again and removing it."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any, LiteralString

from psycopg.types.json import Jsonb

from fireledger.db.cluster import demo_folder
from fireledger.db.connection import Connection, dicts, insert, lock_until_commit
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats import unpacking
from fireledger.loader.readers.registry import READER_VERSIONS
from fireledger.support import text
from fireledger.support.release import program

SPELLING_OPTIONS = (
    "date_order",
    "encoding",
)  # they say how the bytes are spelled, so they hold for every copy


def checksum(path: Path) -> str:
    """The SHA-256 of a file, with the other parts of a shapefile."""
    digest = hashlib.sha256()
    companions = (
        [path.with_suffix(suffix) for suffix in unpacking.SHAPEFILE_PARTS]
        if path.suffix == ".shp"
        else []
    )
    for part in filter(Path.exists, [path, *companions]):
        with part.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def with_checksum(conn: Connection, sha256: str) -> list[dict[str, Any]]:
    """The records of the files that have these bytes, oldest first."""
    return dicts(conn, "SELECT * FROM fire_work.files WHERE sha256 = %s ORDER BY id", [sha256])


def key(sha256: str, contents: Contents) -> str:
    """What is stored once: some bytes, with what was taken from their name and options."""
    return hashlib.md5(
        f"{sha256} {contents.kind} {contents.meaning}".encode(), usedforsecurity=False
    ).hexdigest()


def is_outdated(record: dict[str, Any]) -> bool:
    """Whether a file was read by an older version of its reader."""
    return record["reader_version"] < READER_VERSIONS.get(record["reader"], 0)


def add(conn: Connection, source: InputFile, contents: Contents, sha256: str) -> int:
    """Record a file, and return its id."""
    row = {
        "key": key(sha256, contents),
        "name": storable(source.name),
        "origin": storable(source.origin),
        "identity": source.identity,
        "part": contents.part,
        "sha256": sha256,
        "bytes": source.path.stat().st_size,
        "kind": contents.kind,
        "product": contents.product,
        "synthetic": text.says_synthetic(source.name),
        "demo": is_demo(source),
        "program": program(),
        "reader": contents.reader,
        "reader_version": READER_VERSIONS[contents.reader],
        "options": Jsonb(_given(source)),
    }
    return insert(conn, "fire_work.files", row)


def _given(source: InputFile) -> dict[str, Any]:
    return {name: value for name, value in asdict(source.options).items() if value is not None}


def is_demo(source: InputFile) -> bool:
    return source.path.parent == demo_folder() and "SYNTHETIC" in source.name


def storable(name: str) -> str:
    """A file name may hold bytes that are not text."""
    return name.encode(errors="replace").decode()


def ids_where(conn: Connection, condition: LiteralString, *params: object) -> list[int]:
    return [
        id for (id,) in conn.execute("SELECT id FROM fire_work.files WHERE " + condition, params)
    ]


def mark_repeats_and_replaced(conn: Connection, file_id: int) -> tuple[int, int]:
    """Decide which detections count around a file's. Returns how many of its own repeat others, and how many
    near-real-time ones are newly replaced."""
    conn.execute("CALL fire_work.infer_archive_area(%s::int)", [file_id])
    lock_until_commit(conn, "detections")
    conn.execute("CALL fire_work.mark_repeats(%s::int)", [file_id])
    query = """SELECT count(*), fire_work.mark_replaced(%(id)s::int)
               FROM fire_work.detections WHERE file_id = %(id)s AND superseded"""
    return conn.execute(query, {"id": file_id}).fetchall()[0]


def mark_trimmed(conn: Connection, file_id: int, deleted: int) -> None:
    """Record that a file has lost some of its rows. Its bytes can then be loaded again, whole."""
    conn.execute(
        """UPDATE fire_work.files
           SET key = md5(key || ' trimmed ' || id), revision = revision + 1,
               records = greatest(records - %s, 0)
           WHERE id = %s""",
        [deleted, file_id],
    )
    if ids_where(conn, "id = %s AND kind = 'detections'", file_id):
        mark_repeats_and_replaced(conn, file_id)


def remove(conn: Connection, ids: list[int]) -> int:
    """Remove files and their rows, and return how many. The next computation removes their effects."""
    for file_id in ids:
        with conn.transaction():
            lock_until_commit(conn, "detections")
            conn.execute("CALL fire_work.remove_file(%s::int)", [file_id])
    return len(ids)
