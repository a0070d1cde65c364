"""Hidden folders in which outputs are written, and the locks that keep commands apart."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from fireledger.reports.folders.records import KINDS

_LOCK = ".fireledger.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other command is changing the folder."""
    with FileLock(folder / _LOCK):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows refuses, and there filelock removes it
                (folder / _LOCK).unlink()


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
    """The system frees a dead process's locks, so a folder whose lock we can take has no writer."""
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
