"""Files in `FIRELEDGER_HOME` that record failed updates, in case the database is unreachable.

An empty note is created before the update starts, which works even on a full disk. It is locked
while the update runs, and deleted if the update succeeds. So a killed update also leaves a note.
"""

import hashlib
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from fireledger.db import connection
from fireledger.db.cluster import default_home
from fireledger.errors import FireledgerError, cause_of

NO_END = "it was killed, or could not record why it stopped"


def in_words(error: BaseException) -> str:
    """Why an update stopped. Other libraries' messages may hold secrets, so they are left out."""
    if isinstance(error, FireledgerError):
        return str(error).partition("\n")[0]
    if isinstance(error, OSError) and error.errno:
        return cause_of(error)
    if isinstance(error, Exception):
        return f"it crashed with {type(error).__name__}"
    return "it was interrupted"


@contextmanager
def noting(url: str) -> Iterator[None]:
    """Leave a note if the block fails or is killed. A failure's note replaces older ones."""
    note = default_home() / f"{_prefix(url)}{time.time_ns()}.note"
    with ExitStack() as held:
        with suppress(OSError):  # with an external server, the home folder may not exist
            held.enter_context(_lock(note))
        with suppress(OSError):
            note.touch()
        try:
            yield
        except BaseException as error:
            with suppress(OSError):
                note.write_text(in_words(error), "utf-8", "replace")
            held.close()
            clear(url, keep=note)
            raise
        with suppress(OSError):
            note.unlink()
    with suppress(OSError):
        note.with_suffix(".lock").unlink()


def clear(url: str, keep: Path | None = None) -> None:
    """Remove the notes of updates that have ended."""
    for note in _left(url):
        with suppress(OSError):
            note.with_suffix(".lock").unlink(missing_ok=True)
            if note != keep:
                note.unlink()


def last_failure(url: str) -> tuple[datetime, str] | None:
    """The time and cause of the most recent failure that left a note, or None."""
    for note in reversed(_left(url)):
        with suppress(OSError):  # the update may just have succeeded and deleted its note
            written = datetime.fromtimestamp(note.stat().st_mtime, UTC)
            return written, note.read_text("utf-8", "replace") or NO_END
    return None


def _left(url: str) -> list[Path]:
    notes = sorted(default_home().glob(f"{_prefix(url)}*.note"))
    return [note for note in notes if not _is_running(note)]


def _is_running(note: Path) -> bool:
    if not note.with_suffix(".lock").exists():
        return False
    try:
        with _lock(note):
            return False
    except (Timeout, PermissionError):  # another user's lock cannot be tested from here
        return True


def _lock(note: Path) -> FileLock:
    return FileLock(note.with_suffix(".lock"), timeout=0)


def _prefix(url: str) -> str:
    """The start of the notes' file names. It depends on the database, but not on the account."""
    digest = hashlib.sha256(connection.describe(url).encode()).hexdigest()
    return f"update-{digest[:8]}-"
