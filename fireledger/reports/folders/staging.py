"""Hidden folders in which outputs are written, and the locks that keep commands apart."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fireledger.errors import DatabaseError, InputError
from fireledger.reports.folders.records import KINDS

_LOCK = ".fireledger.lock"
_QUIET_S = 2  # a shorter wait is not worth a message
_TRIAL_BYTES = 2**22

log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other command is changing the folder."""
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=_QUIET_S)
    except Timeout:
        log.warning("Waiting for another command that is writing to %s.", folder)
        lock.acquire()
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there filelock removes it
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def room_checked(folder: Path) -> Iterator[None]:
    """Raise the system's `OSError` if code that writes to `folder` runs out of disk space.

    GDAL, HDF5 and SQLite report a full disk in their own words, or not at all, so a test write is
    made afterwards.
    """
    try:
        yield
    except (InputError, DatabaseError):
        raise
    except Exception:
        _try_writing(folder, _TRIAL_BYTES)  # the library may have freed some space on failing
        raise
    _try_writing(folder, 1)


def _try_writing(folder: Path, byte_count: int) -> None:
    largest = max((path.stat().st_size for path in folder.rglob("*")), default=0)
    with tempfile.TemporaryFile(dir=folder) as file:
        file.seek(largest)  # so that a limit on file size is detected too
        file.write(os.urandom(byte_count))


@contextmanager
def hidden_folder(out: Path, kind: str) -> Iterator[Path]:
    """An empty folder within `out`, which other commands leave alone while this process lives."""
    with locked(out):
        _remove_abandoned(out)
        hidden = Path(tempfile.mkdtemp(suffix=".partial", prefix=f".{kind}-", dir=out))
        in_use = FileLock(hidden / _LOCK)
        in_use.acquire()
    try:
        (hidden / "files").mkdir()
        yield hidden / "files"
    finally:
        in_use.release()
        shutil.rmtree(hidden, ignore_errors=True)


def _remove_abandoned(out: Path) -> None:
    """Delete staging folders left by dead processes, which are those whose lock can be taken."""
    hidden_folders: list[Path] = []
    for kind in KINDS:
        hidden_folders.extend(out.glob(f".{kind}-*.partial"))
    for hidden in hidden_folders:
        if hidden.is_symlink():
            continue
        with suppress(OSError):  # it is in use, or belongs to another account
            with FileLock(hidden / _LOCK, timeout=0):
                pass
            shutil.rmtree(hidden)
