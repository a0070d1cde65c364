"""Process-wide changes, made only when the process belongs to fireledger.

The command line and its workers own their processes. A user's program that imports fireledger must
not have its memory allocator or its standard error changed.
"""

import ctypes
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # from glibc's malloc.h
_MB = 2**20
_STDERR = 2

_is_claimed = False


def claim() -> None:
    """Declare that this process belongs to fireledger. The command line and workers call this."""
    global _is_claimed
    _is_claimed = True
    _reuse_freed_memory()


def is_claimed() -> bool:
    """Whether this process belongs to fireledger.

    If it does not, spawning a worker would run the user's script again, unless the script has an
    `if __name__ == "__main__"` guard.
    """
    return _is_claimed


@contextmanager
def libraries_silenced() -> Iterator[None]:
    """Within the block, discard what C libraries print to standard error, but not Python's own."""
    if not _is_claimed:
        yield
        return
    sys.stderr.flush()
    with (
        os.fdopen(os.dup(_STDERR), "w", buffering=1, encoding="utf-8") as real,
        Path(os.devnull).open("wb") as nowhere,
        redirect_stderr(real),
    ):
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(real.fileno(), _STDERR)


def _reuse_freed_memory() -> None:
    """Make glibc's allocator keep the memory that numpy frees, for reuse.

    By default it returns large arrays to the operating system, and the next step has to wait for
    fresh pages.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 * _MB)
        mallopt(_TRIM_THRESHOLD, 128 * _MB)
        mallopt(_TOP_PAD, 64 * _MB)
