"""Loading files: each in one transaction, whole or not at all, and never twice."""

import hashlib
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import LiteralString

from fireledger.db.cluster import demo_folder
from fireledger.db.connection import Connection, lock_until_commit, refresh_statistics, scalar
from fireledger.errors import InputError
from fireledger.loader import archives, recognise, repeats, sources, store
from fireledger.loader.contents import Contents, Source
from fireledger.options import ASIDE, Options
from fireledger.progress import Progress
from fireledger.workers import Workers


@dataclass(frozen=True)
class Outcome:
    """What became of one file. `status` is loaded, unchanged or failed."""

    file: str
    status: str
    kind: str | None = None
    product: str | None = None
    records: int = 0
    message: str = ""
    file_id: int | None = None


def load(
    conn: Connection, names: Iterable[str], options: Options, workers: Workers, progress: Progress
) -> list[Outcome]:
    """Load files, folders, archives and URLs. One bad file does not stop the others."""
    todo = [name if sources.is_url(name) else sources.public_name(name) for name in _expand(list(names))]
    nearby = tuple(dict.fromkeys(Path(name).parent for name in todo if not sources.is_url(name)))
    if options.legend:  # a worker may stand in another folder
        options = replace(options, legend=sources.public_name(options.legend))
    outcomes = workers.run(conn, partial(_start, options, nearby), todo, "Loading", progress)
    refresh_statistics(conn)
    return list(chain.from_iterable(outcomes))


def _start(options: Options, nearby: tuple[Path, ...], conn: Connection) -> Callable[[str], list[Outcome]]:
    return partial(load_one, conn, options=options, nearby=nearby)


def _expand(names: list[str]) -> list[str]:
    def is_part_of_shapefile(path: Path) -> bool:  # as a shell's `borders.*` names them
        return path.suffix != ".shp" and path.suffix in sources.COMPANIONS and str(path.with_suffix(".shp")) in names

    expanded = []
    for name in names:
        inside = sources.files_in(Path(name)) if not sources.is_url(name) and Path(name).is_dir() else []
        if not is_part_of_shapefile(Path(name)):
            expanded += list(map(str, inside)) or [name]
    return expanded


def load_one(
    conn: Connection, name: str, options: Options, nearby: tuple[Path, ...] = (), kinds: tuple[str, ...] = ()
) -> list[Outcome]:
    """Load a file or URL, which may be an archive of many."""
    origin = sources.public_name(name)
    try:
        with sources.local_copy(name) as path:
            return list(_load_source(conn, Source(path, origin, options, nearby, kinds), depth=0))
    except InputError as error:
        return [Outcome(origin, "failed", message=str(error))]


def _load_source(conn: Connection, source: Source, depth: int) -> Iterator[Outcome]:
    try:
        with sources.unpacked(source, depth) as members:
            if members is None:
                yield _load_file(conn, source)
            for member in members or []:
                yield from _load_source(conn, member, depth + 1)
    except InputError as error:
        yield Outcome(source.origin, "failed", message=str(error))
    except IsADirectoryError:
        yield Outcome(source.origin, "failed", message="the folder holds no data file")
    except OSError as error:
        yield Outcome(source.origin, "failed", message=(error.strerror or str(error)).lower())
    except (ValueError, LookupError, OverflowError, struct.error) as error:  # damage that no reader foresaw
        yield Outcome(source.origin, "failed", message=f"it cannot be read ({type(error).__name__}: {error})")


def _load_file(conn: Connection, source: Source) -> Outcome:
    contents = recognise.read(source)
    if source.kinds and contents.kind not in source.kinds:
        raise InputError(f"it holds {contents.kind}, not {' or '.join(source.kinds)}")
    with conn.transaction():
        lock_until_commit(conn, "inputs", shared=True)  # loads run side by side, but not beside an update
        file_id, is_new = _register(conn, source, contents)
        if not is_new:
            return Outcome(source.origin, "unchanged", contents.kind, contents.product, file_id=file_id)
        count = sum(store.store(part, conn, file_id) for part in contents.parts)
        notes = [*_make_way(conn, file_id, source, contents), *contents.notes]
        if contents.kind == "detections":
            notes += _settle(conn, file_id)
        conn.execute("UPDATE fire_work.files SET records = %s WHERE id = %s", [count, file_id])
    return Outcome(source.origin, "loaded", contents.kind, contents.product, count, " ".join(notes), file_id)


def _settle(conn: Connection, file_id: int) -> Iterator[str]:
    archives.infer(conn, file_id)
    if repeated := repeats.settle(conn, file_id):
        yield f"{repeated:,} of its detections repeat others and count once."
    if replaced := archives.settle(conn, file_id):
        yield f"The archive replaces {replaced:,} near-real-time detections."


def _register(conn: Connection, source: Source, contents: Contents) -> tuple[int, bool]:
    """The id of the file's record, and whether it is new."""
    checksum = _checksum(source.path)
    key = f"{checksum} {contents.kind} {contents.meaning}"
    new_id = scalar(
        conn,
        """INSERT INTO fire_work.files (key, name, origin, slot, sha256, bytes, kind, product, synthetic, demo)
           VALUES (md5(%s), %s, %s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (key) DO NOTHING RETURNING id""",
        [
            key,
            *(storable(source.name), storable(source.origin), contents.slot, checksum, source.path.stat().st_size),
            *(contents.kind, contents.product, "synthetic" in source.name.lower(), _is_demo(source)),
        ],
    )
    return new_id or file_ids(conn, "key = md5(%s)", key)[0], new_id is not None


def _is_demo(source: Source) -> bool:
    return source.path.parent == demo_folder() and "SYNTHETIC" in source.name


def storable(name: str) -> str:
    return name.encode(errors="replace").decode()  # a file name may hold bytes that are not text


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    companions = [path.with_suffix(suffix) for suffix in sources.SHAPEFILE_PARTS] if path.suffix == ".shp" else []
    for part in filter(Path.exists, [path, *companions]):
        with part.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _make_way(conn: Connection, file_id: int, source: Source, contents: Contents) -> Iterator[str]:
    """Remove what the new file replaces, and say so."""
    if not _is_demo(source) and contents.kind not in ASIDE and remove(conn, file_ids(conn, "demo")):
        conn.execute("CALL fire_work.delete_inventories()")
        yield "The synthetic demo data was removed to make way for it."
    earlier = "(origin, kind, slot) = (SELECT origin, kind, slot FROM fire_work.files WHERE id = %s) AND id <> %s"
    if contents.slot is not None and remove(conn, file_ids(conn, earlier, file_id, file_id)):
        yield "It replaces its earlier version."


def file_ids(conn: Connection, condition: LiteralString, *params: object) -> list[int]:
    return [id for (id,) in conn.execute("SELECT id FROM fire_work.files WHERE " + condition, params)]


def remove(conn: Connection, ids: list[int]) -> int:
    """Remove files and their rows. The next computation removes their effects."""
    for file_id in ids:
        with conn.transaction():
            lock_until_commit(conn, "detections")
            if file_ids(conn, "id = %s AND kind = 'detections'", file_id):
                conn.execute("DELETE FROM fire_work.detections WHERE file_id = %s", [file_id])
                repeats.settle(conn, file_id)
                archives.settle(conn, file_id, leaving=True)
            conn.execute("DELETE FROM fire_work.files WHERE id = %s", [file_id])
    return len(ids)
