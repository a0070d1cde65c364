"""What every service needs: retries, verified downloads, and messages without keys."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

import tenacity

from fireledger.errors import FetchError
from fireledger.loader.formats.unpacking import MAX_FILE_BYTES
from fireledger.loader.formats.urls import without_secrets

T = TypeVar("T")
ATTEMPTS = 5
TIMEOUT_S = 120


class TransientError(FetchError):
    """A failure that another try may not meet."""


@dataclass(frozen=True)
class RemoteFile:
    """A file that a service offers. `save` takes the path to write it to, and whether to overwrite."""

    name: str
    first_day: date
    last_day: date
    save: Callable[[Path, bool], None]
    may_change: bool = False


def retried(action: Callable[[], T]) -> T:
    first_wait_s = float(os.environ.get("FIRELEDGER_RETRY_SECONDS") or 2)
    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(TransientError),
        wait=tenacity.wait_exponential(first_wait_s),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        reraise=True,
    )(action)


def refusal(status: int, detail: str = "") -> FetchError:
    kind = TransientError if status in (408, 429) or status >= 500 else FetchError
    return kind(f"the server answered {status}" + f": {excerpt(detail)}" * bool(detail.strip()))


def excerpt(answer: str) -> str:
    return " ".join(without_secrets(answer).split())[:120]


def _hide_secrets(record: logging.LogRecord) -> bool:
    record.msg, record.args = without_secrets(record.getMessage()), ()
    return True


# The first logs each URL, which holds the FIRMS key. The second logs the login server's answers.
for _name in ("httpx", "earthaccess.auth"):
    logging.getLogger(_name).addFilter(_hide_secrets)


def in_the_way() -> FetchError:
    return FetchError(
        "something of that name is there that fireledger did not write, or that has changed since. "
        "Choose another --out, or replace it with --overwrite"
    )


@contextmanager
def whole_or_absent(path: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden file to write to, which takes the real name only if nothing goes wrong."""
    if path.is_symlink() and not overwrite:
        raise in_the_way()
    with tempfile.TemporaryDirectory(prefix=".fetching-", dir=path.parent) as folder:
        yield Path(folder, path.name)
        Path(folder, path.name).replace(path)


def write(pieces: Iterable[bytes], path: Path) -> None:
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece)
            if file.tell() > MAX_FILE_BYTES:
                raise FetchError(f"it is larger than the limit of {MAX_FILE_BYTES // 2**30} GiB")


def checksum(path: Path, algorithm: str) -> str | None:
    """None for an algorithm that hashlib lacks."""
    if (name := algorithm.lower().replace("-", "")) not in hashlib.algorithms_available:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, name).hexdigest()
