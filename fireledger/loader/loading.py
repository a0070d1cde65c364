"""Loading files: each in one transaction, whole or not at all, and never twice."""

import logging
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

import psycopg

from fireledger.db import filtered, observed
from fireledger.db.connection import Connection, lock_until_commit, refresh_statistics
from fireledger.db.workers import Workers
from fireledger.errors import DatabaseError, InputError, OtherLayerError
from fireledger.loader import recognise
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats import unpacking, urls
from fireledger.loader.readers.active_fires import detection_codes
from fireledger.loader.readers.active_fires.detection_codes import platform_named
from fireledger.loader.store import corrections, coverage, detections, files, readings, write_parts
from fireledger.reference import satellites
from fireledger.settings.options import KINDS_NO_INVENTORY_READS, LoadOptions
from fireledger.support.progress import Progress, timed

# These options say how to read the bytes, so they apply to every copy of a file.
_LASTING_OPTIONS = ("date_order", "encoding", "sensor", "covers")
_OPTIONS_OF_FEED = ("kind", "column", "sensor")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoadOutcome:
    """The result of loading one file. `status` is loaded, unchanged, skipped or failed.

    A dry run says "would load" in place of "loaded". For a file of fires, `covers` and `gaps`
    describe the area and period that it covers, and `stated` is false if any of that was inferred
    from its fires. `guessed` is true if neither a known product nor an option showed its kind.
    """

    file: str
    status: str
    kind: str | None = None
    product: str | None = None
    records: int = 0
    message: str = ""
    file_id: int | None = None
    sensor: str = ""
    first_day: date | None = None
    last_day: date | None = None
    covers: str = ""
    stated: bool | None = None
    gaps: str = ""
    guessed: bool = False


@timed("load")
def load(
    conn: Connection,
    names: Iterable[str],
    options: LoadOptions,
    workers: Workers,
    progress: Progress,
    unattended: bool = False,
    dry_run: bool = False,
) -> list[LoadOutcome]:
    """Load files, folders, archives and URLs, and return an outcome for each file in them.

    One bad file does not stop the others. An `unattended` load keeps the options with which a file
    was loaded before. A dry run stores each file, and then rolls back.
    """
    # Paths are made absolute, because a worker may have another working directory.
    names = [_absolute(name) for name in _expand_folders(list(names))]
    if options.legend:
        options = replace(options, legend=unpacking.public_name(str(options.legend)))
    folders = [Path(name).parent for name in names if not urls.is_url(name)]
    nearby = tuple(dict.fromkeys(folders))

    start_worker = partial(_start_worker, options, nearby, unattended, dry_run)
    by_name = workers.run(conn, start_worker, names, "Loading", progress)
    outcomes = list(chain.from_iterable(by_name))
    if not dry_run:
        refresh_statistics(conn)
        # This comes last, since files that load in parallel cannot see each other.
        outcomes = [_with_rival_maps(conn, outcome) for outcome in outcomes]
    if not unattended and all(outcome.status == "skipped" for outcome in outcomes):
        # Everything that the user named was skipped, which counts as a failure.
        outcomes = [replace(outcome, status="failed") for outcome in outcomes]
    for outcome in outcomes:  # an outcome's name has no secrets, but `names` may
        log.info("%s: %s, %d records stored", outcome.file, outcome.status, outcome.records)
    return outcomes


def _with_rival_maps(conn: Connection, outcome: LoadOutcome) -> LoadOutcome:
    if outcome.status != "loaded" or outcome.file_id is None:
        return outcome
    notes = [outcome.message, *readings.rival_map_notes(conn, outcome.file_id)]
    return replace(outcome, message=" ".join(notes).strip())


def _absolute(name: str) -> str:
    return name if urls.is_url(name) else str(Path(name).absolute())


def _expand_folders(names: list[str]) -> list[str]:
    """Replace each folder by its files. An empty folder stays, so that it is reported."""
    whole = set(unpacking.without_parts([Path(name) for name in names]))
    expanded = []
    for name in names:
        path = Path(name)
        if path not in whole:
            continue
        inside = []
        if not urls.is_url(name) and path.is_dir():
            inside = [str(found) for found in unpacking.files_in(path)]
        expanded += inside or [name]
    return expanded


def _start_worker(
    options: LoadOptions,
    nearby: tuple[Path, ...],
    unattended: bool,
    dry_run: bool,
    conn: Connection,
) -> Callable[[str], list[LoadOutcome]]:
    load_name = partial(load_one, conn, options=options, nearby=nearby, unattended=unattended)
    return partial(_tried, conn, load_name) if dry_run else load_name


def _tried(
    conn: Connection, load_name: Callable[[str], list[LoadOutcome]], name: str
) -> list[LoadOutcome]:
    with conn.transaction(force_rollback=True):
        outcomes = load_name(name)
    return [
        replace(each, status="would load", file_id=None) if each.status == "loaded" else each
        for each in outcomes
    ]


def load_one(
    conn: Connection,
    name: str,
    options: LoadOptions,
    nearby: tuple[Path, ...] = (),
    kinds: tuple[str, ...] = (),
    unattended: bool = False,
) -> list[LoadOutcome]:
    """Load a file or URL. Returns its outcome or, for an archive, one for each member."""
    origin = unpacking.public_name(name)
    try:
        with unpacking.local_copy(name) as path:
            identity = unpacking.identity(name)
            file = InputFile(path, origin, options, nearby, kinds, identity, unattended)
            return list(_load_file_or_archive(conn, file, depth=0))
    except InputError as error:
        return [_failed(origin, str(error))]


def _load_file_or_archive(conn: Connection, file: InputFile, depth: int) -> Iterator[LoadOutcome]:
    try:
        with unpacking.unpacked(file, depth) as members:
            if members is None:
                with timed(f"read and store {file.origin}"):
                    outcome = _load_file(conn, file)
                yield outcome
            else:
                for member in members:
                    yield from _load_file_or_archive(conn, member, depth + 1)
    except OtherLayerError as error:
        yield LoadOutcome(file.origin, "skipped", message=str(error))
    except InputError as error:
        yield _failed(file.origin, str(error))
    except IsADirectoryError:
        yield _failed(file.origin, "the folder holds no data file")
    except OSError as error:
        cause = error.strerror or str(error)
        yield _failed(file.origin, cause.lower())
    except Exception as error:
        is_about_values = isinstance(error, psycopg.DataError | psycopg.IntegrityError)
        if isinstance(error, psycopg.Error | DatabaseError) and not is_about_values:
            raise  # the fault is not the file's
        # A damaged file can break a reader, or its library, in more ways than can be listed.
        log.debug("%s cannot be read", file.origin, exc_info=True)
        yield _failed(file.origin, f"it cannot be read ({type(error).__name__}: {error})")


def _failed(origin: str, message: str) -> LoadOutcome:
    return LoadOutcome(origin, "failed", message=message)


def _load_file(conn: Connection, file: InputFile) -> LoadOutcome:
    recognise.refuse_oversized(file)
    sha256 = files.checksum(file.path)
    file = _with_earlier_options(file, files.with_checksum(conn, sha256))
    file = _with_options_of_feed(conn, file)
    contents = recognise.read(file)
    if file.kinds and contents.kind not in file.kinds:
        raise InputError(f"it holds {contents.kind}, not {' or '.join(file.kinds)}")

    with conn.transaction():
        _wait_for_turn(conn, file, sha256)
        stored = files.already_stored(conn, sha256, contents)
        if stored is None:
            return _store(conn, file, contents, sha256, notes=[])
        if _needs_rereading(stored, file) or _is_better_named(conn, stored, file):
            files.remove(conn, [stored["id"]])
            return _store(conn, file, contents, sha256, notes=[corrections.REREAD])
        return _leave_unchanged(conn, file, contents, stored)


def _with_earlier_options(file: InputFile, records: list[files.Record]) -> InputFile:
    """Apply the options with which these bytes were loaded before, unless new ones are given."""
    options = asdict(file.options)
    for record in reversed(records):
        earlier = record["options"] or {}
        inherits_all = file.unattended and record["identity"] == file.identity
        inherited = tuple(options) if inherits_all else _LASTING_OPTIONS
        for name in inherited:
            if options[name] is None:
                options[name] = earlier.get(name)
    return replace(file, options=LoadOptions(**options))


def _with_options_of_feed(conn: Connection, file: InputFile) -> InputFile:
    """Reuse a feed's earlier options.

    Its bytes change daily, but its layout and satellite do not.
    """
    if not file.unattended:
        return file
    earlier = files.last_options(conn, file.identity)
    kept = {name: getattr(file.options, name) or earlier.get(name) for name in _OPTIONS_OF_FEED}
    return replace(file, options=replace(file.options, **kept))


def _wait_for_turn(conn: Connection, file: InputFile, sha256: str) -> None:
    # Loads may run in parallel with each other, but not with an update.
    lock_until_commit(conn, "inputs", shared=True)
    # Versions of one file load one at a time, and so do copies of it. Each kind of lock has only
    # 256 names, so that a long update holds few locks.
    identity_hash = zlib.crc32(file.identity.encode())
    lock_until_commit(conn, f"file {identity_hash % 256}")
    lock_until_commit(conn, f"bytes {sha256[:2]}")


def _needs_rereading(stored: files.Record, file: InputFile) -> bool:
    earlier = stored["options"] or {}
    for name in _LASTING_OPTIONS:
        if getattr(file.options, name) != earlier.get(name):
            return True
    return files.is_outdated(stored)


def _is_better_named(conn: Connection, stored: files.Record, file: InputFile) -> bool:
    """Whether a copy's name shows a sensor or satellite that the stored detections lack."""
    named = platform_named(file.origin)
    named_before = platform_named(stored["origin"])
    says_more = named != named_before and detection_codes.is_within(named, named_before)
    if file.options.sensor or not says_more:
        return False
    for platform in detections.platforms(conn, stored["id"]):
        if platform in detections.UNNAMED_VIIRS:
            platform = satellites.VIIRS
        if platform != named and detection_codes.is_within(named, platform):
            return True
    return False


def _leave_unchanged(
    conn: Connection, file: InputFile, contents: Contents, stored: files.Record
) -> LoadOutcome:
    notes = []
    if stored["identity"] != file.identity:
        # It is a copy of another file, and its own path may have held something else before.
        notes = corrections.replace_earlier(conn, stored["id"], file, contents)
    contents = replace(contents, is_guessed=files.settle_guess(conn, stored["id"], file, contents))
    return _outcome(conn, file, contents, stored["id"], "unchanged", notes + contents.notes)


def _outcome(
    conn: Connection,
    file: InputFile,
    contents: Contents,
    file_id: int,
    status: str,
    notes: list[str],
) -> LoadOutcome:
    first_day, last_day = readings.period(conn, file_id, contents.kind)
    notes = notes + filtered.notes(conn, file_id)
    if contents.is_guessed:
        notes.append(
            f"GUESSED: it is no known product. If it does hold {contents.kind}, load it again "
            f"with --as {contents.kind} to confirm that; if not, remove it."
        )
    return LoadOutcome(
        file=file.origin,
        status=status,
        kind=contents.kind,
        product=contents.product,
        message=" ".join(dict.fromkeys(notes)),
        file_id=file_id,
        sensor=readings.sensor(conn, file_id, contents),
        first_day=first_day,
        last_day=last_day,
        guessed=contents.is_guessed,
        **readings.observed(conn, file_id),
    )


def _store(
    conn: Connection, file: InputFile, contents: Contents, sha256: str, notes: list[str]
) -> LoadOutcome:
    """Write a file's rows, and remove what they replace. The message begins with `notes`."""
    file_id = files.add(conn, file, contents, sha256)
    count = write_parts.store_all(contents, conn, file_id)
    files.set_record_count(conn, file_id, count)
    if contents.kind == "detections":
        detections.count(conn, file_id)
    coverage.add_land(conn, file_id)

    notes = notes + _remove_demo(conn, file, contents)
    notes += corrections.replace_earlier(conn, file_id, file, contents)
    notes += contents.notes
    if contents.kind == "detections":
        repeated, replaced = detections.mark(conn, file_id)
        filtered.judge(conn, file_id)
        notes += readings.satellite_notes(detections.platforms(conn, file_id))
        if repeated:
            notes.append(f"{repeated:,} of its detections repeat others and count once.")
        if replaced:
            notes.append(f"The archive replaces {replaced:,} near-real-time detections.")
        if detections.may_repeat_near_real_time(conn, file_id):
            notes.append("Rows that state no version replace no near-real-time detections.")
    observed.record(conn, file_id)
    return replace(_outcome(conn, file, contents, file_id, "loaded", notes), records=count)


def _remove_demo(conn: Connection, file: InputFile, contents: Contents) -> list[str]:
    """The synthetic demo must not mix with a user's own inputs. Returns a note if it is removed."""
    if files.is_demo(file) or contents.kind in KINDS_NO_INVENTORY_READS:
        return []
    if files.remove_demo(conn):
        return ["The synthetic demo data was removed to make way for it."]
    return []
