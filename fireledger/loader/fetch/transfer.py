"""What every service needs: retries, verified downloads, and messages without keys."""

import hashlib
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
from fireledger.loader.formats.archives import MAX_FILE_BYTES
from fireledger.loader.formats.urls import without_secrets

T = TypeVar("T")
ATTEMPTS = 5
TIMEOUT_S = 120
USUAL_FIRST_WAIT_S = 2


class ServiceError(FetchError):
    """A failure of the service itself, which the next file will probably meet too."""


class TransientError(ServiceError):
    """A temporary failure, which may not recur if the request is tried again."""


@dataclass(frozen=True)
class RemoteFile:
    """A file that a service offers. `save` takes the path to write, and whether to overwrite."""

    name: str
    first_day: date
    last_day: date
    save: Callable[[Path, bool], None]
    may_change: bool = False


def first_wait_s() -> float:
    """The wait before a request's second try."""
    return float(os.environ.get("FIRELEDGER_RETRY_SECONDS") or USUAL_FIRST_WAIT_S)


def retried(action: Callable[[], T]) -> T:
    """Call `action` and return its result. A TransientError is retried, with waits that double."""
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(TransientError),
        wait=tenacity.wait_exponential(first_wait_s()),
        stop=tenacity.stop_after_attempt(ATTEMPTS),
        reraise=True,
    )
    return retrying(action)


def refusal(status: int, detail: str = "") -> FetchError:
    """The error for an HTTP status: transient for a timeout, a rate limit or a server's fault."""
    message = f"the server answered {status}"
    if detail.strip():
        message += f": {excerpt(detail)}"
    if status in (408, 429) or status >= 500:
        return TransientError(message)
    if status in (404, 410):
        return FetchError(message)
    return ServiceError(message)


def excerpt(answer: str) -> str:
    """The start of a server's answer, on one line and without keys."""
    words = without_secrets(answer).split()
    return " ".join(words)[:120]


def overwrite_refusal() -> FetchError:
    """The error for a download that would replace something of the user's."""
    return FetchError(
        "something of that name is there that fireledger did not write, or that has changed since. "
        "Choose another --out, or replace it with --overwrite"
    )


@contextmanager
def whole_or_absent(path: Path, overwrite: bool) -> Iterator[Path]:
    """A temporary path to write to, which is moved to `path` only if nothing goes wrong."""
    if path.is_symlink() and not overwrite:
        raise overwrite_refusal()
    with tempfile.TemporaryDirectory(prefix=".fetching-", dir=path.parent) as folder:
        temporary = Path(folder, path.name)
        yield temporary
        temporary.replace(path)


def write(chunks: Iterable[bytes], path: Path) -> None:
    """Write a download as it arrives, and refuse it once it passes the limit on a file's size."""
    with path.open("wb") as stream:
        for chunk in chunks:
            stream.write(chunk)
            if stream.tell() > MAX_FILE_BYTES:
                raise FetchError(f"it is larger than the limit of {MAX_FILE_BYTES // 2**30} GiB")


def checksum(path: Path, algorithm: str) -> str | None:
    """A file's digest in lower-case hexadecimal; None for an algorithm that hashlib lacks."""
    name = algorithm.lower().replace("-", "")
    if name not in hashlib.algorithms_available:
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, name).hexdigest()
