"""Loading files: each in one transaction, whole or not at all, and never twice."""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from fireledger.db.connection import Connection, lock_until_commit, refresh_statistics
from fireledger.db.workers import Workers
from fireledger.errors import InputError
from fireledger.loader import recognise
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats import unpacking, urls
from fireledger.loader.store import corrections, files, write_parts
from fireledger.settings.options import KINDS_NO_INVENTORY_READS, LoadOptions
from fireledger.support.progress import Progress


@dataclass(frozen=True)
class LoadOutcome:
    """What became of one file. `status` is loaded, unchanged or failed."""

    file: str
    status: str
    kind: str | None = None
    product: str | None = None
    records: int = 0
    message: str = ""
    file_id: int | None = None


def load(
    conn: Connection,
    names: Iterable[str],
    options: LoadOptions,
    workers: Workers,
    progress: Progress,
    unattended: bool = False,
) -> list[LoadOutcome]:
    """Load files, folders, archives and URLs. One bad file does not stop the others.

    An `unattended` load keeps the options with which a file was loaded before.
    """
    todo = [
        name if urls.is_url(name) else str(Path(name).absolute()) for name in _expand(list(names))
    ]
    nearby = tuple(dict.fromkeys(Path(name).parent for name in todo if not urls.is_url(name)))
    if options.legend:  # a worker may stand in another folder
        options = replace(options, legend=unpacking.public_name(str(options.legend)))
    outcomes = workers.run(
        conn, partial(_start, options, nearby, unattended), todo, "Loading", progress
    )
    refresh_statistics(conn)
    return list(chain.from_iterable(outcomes))


def _start(
    options: LoadOptions, nearby: tuple[Path, ...], unattended: bool, conn: Connection
) -> Callable[[str], list[LoadOutcome]]:
    return partial(load_one, conn, options=options, nearby=nearby, unattended=unattended)


def _expand(names: list[str]) -> list[str]:
    def is_part_of_shapefile(path: Path) -> bool:  # as a shell's `borders.*` names them
        return (
            path.suffix != ".shp"
            and path.suffix in unpacking.COMPANIONS
            and str(path.with_suffix(".shp")) in names
        )

    expanded = []
    for name in names:
        inside = (
            unpacking.files_in(Path(name)) if not urls.is_url(name) and Path(name).is_dir() else []
        )
        if not is_part_of_shapefile(Path(name)):
            expanded += list(map(str, inside)) or [name]
    return expanded


def load_one(
    conn: Connection,
    name: str,
    options: LoadOptions,
    nearby: tuple[Path, ...] = (),
    kinds: tuple[str, ...] = (),
    unattended: bool = False,
) -> list[LoadOutcome]:
    """Load a file or URL, which may be an archive of many."""
    origin = unpacking.public_name(name)
    try:
        with unpacking.local_copy(name) as path:
            source = InputFile(
                path, origin, options, nearby, kinds, unpacking.identity(name), unattended
            )
            return list(_load_source(conn, source, depth=0))
    except InputError as error:
        return [LoadOutcome(origin, "failed", message=str(error))]


def _load_source(conn: Connection, source: InputFile, depth: int) -> Iterator[LoadOutcome]:
    try:
        with unpacking.unpacked(source, depth) as members:
            if members is None:
                yield _load_file(conn, source)
            for member in members or []:
                yield from _load_source(conn, member, depth + 1)
    except InputError as error:
        yield LoadOutcome(source.origin, "failed", message=str(error))
    except IsADirectoryError:
        yield LoadOutcome(source.origin, "failed", message="the folder holds no data file")
    except OSError as error:
        yield LoadOutcome(source.origin, "failed", message=(error.strerror or str(error)).lower())
    except (
        ValueError,
        LookupError,
        OverflowError,
        struct.error,
    ) as error:  # damage that no reader foresaw
        yield LoadOutcome(
            source.origin, "failed", message=f"it cannot be read ({type(error).__name__}: {error})"
        )


def _load_file(conn: Connection, source: InputFile) -> LoadOutcome:
    recognise.refuse_oversized(source)
    sha256 = files.checksum(source.path)
    source = _with_earlier_options(source, files.with_checksum(conn, sha256))
    contents = recognise.read(source)
    if source.kinds and contents.kind not in source.kinds:
        raise InputError(f"it holds {contents.kind}, not {' or '.join(source.kinds)}")
    outcome = LoadOutcome(source.origin, "unchanged", contents.kind, contents.product)
    with conn.transaction():
        lock_until_commit(
            conn, "inputs", shared=True
        )  # loads run side by side, but not beside an update
        # Versions of one file, and copies of it, take turns. Few names keep a long update's locks few.
        lock_until_commit(conn, f"file {zlib.crc32(source.identity.encode()) % 256}")
        lock_until_commit(conn, f"bytes {sha256[:2]}")
        key = files.key(sha256, contents)
        same = next(
            (record for record in files.with_checksum(conn, sha256) if record["key"] == key), None
        )
        if same and not _needs_rereading(same, source):
            is_a_copy = (
                same["identity"] != source.identity
            )  # then this path may have held something else before
            notes = (
                corrections.replace_earlier(conn, same["id"], source, contents) if is_a_copy else []
            )
            return replace(outcome, message=" ".join(notes), file_id=same["id"])
        if same:
            files.remove(conn, [same["id"]])
        file_id, count, notes = _store(conn, source, contents, sha256)
    if same:
        notes.insert(0, corrections.REREAD)
    return replace(
        outcome,
        status="loaded",
        records=count,
        message=" ".join(dict.fromkeys(notes)),
        file_id=file_id,
    )


def _with_earlier_options(source: InputFile, records: list[dict[str, Any]]) -> InputFile:
    """What was said of these bytes before holds, unless something else is said now."""
    options = asdict(source.options)
    for record in reversed(records):
        earlier = record["options"] or {}
        unattended = source.unattended and record["identity"] == source.identity
        for name in options if unattended else files.SPELLING_OPTIONS:
            options[name] = earlier.get(name) if options[name] is None else options[name]
    return replace(source, options=LoadOptions(**options))


def _needs_rereading(record: dict[str, Any], source: InputFile) -> bool:
    earlier = record["options"] or {}
    respelled = any(
        getattr(source.options, name) != earlier.get(name) for name in files.SPELLING_OPTIONS
    )
    return respelled or files.is_outdated(record)


def _store(
    conn: Connection, source: InputFile, contents: Contents, sha256: str
) -> tuple[int, int, list[str]]:
    """Returns the file's id, how many records it has, and notes."""
    file_id = files.add(conn, source, contents, sha256)
    count = sum(write_parts.store(part, conn, file_id) for part in contents.parts)
    conn.execute("UPDATE fire_work.files SET records = %s WHERE id = %s", [count, file_id])
    notes = [
        *_remove_demo(conn, source, contents),
        *corrections.replace_earlier(conn, file_id, source, contents),
        *contents.notes,
    ]
    if contents.kind == "detections":
        repeated, replaced = files.mark_repeats_and_replaced(conn, file_id)
        if repeated:
            notes.append(f"{repeated:,} of its detections repeat others and count once.")
        if replaced:
            notes.append(f"The archive replaces {replaced:,} near-real-time detections.")
    return file_id, count, notes


def _remove_demo(conn: Connection, source: InputFile, contents: Contents) -> list[str]:
    if (
        files.is_demo(source)
        or contents.kind in KINDS_NO_INVENTORY_READS
        or not files.remove(conn, files.ids_where(conn, "demo"))
    ):
        return []
    conn.execute("CALL fire_work.delete_inventories()")
    conn.execute("CALL fire_work.forget_removed_files()")
    return ["The synthetic demo data was removed to make way for it."]
