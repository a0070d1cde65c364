"""The exceptions that fireledger raises, and helpers that word their messages."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager


class FireledgerError(Exception):
    """The base class of fireledger's errors. The message explains the cause."""


class InputError(FireledgerError):
    """A file, an option or an inventory definition cannot be used."""


class OtherLayerError(InputError):
    """The file is an unused layer of a known product, such as its quality flags.

    Such a file may lie in a folder beside the layers that are used.
    """


class FetchError(FireledgerError):
    """A download service refused a request, or could not deliver a file."""


class DatabaseError(FireledgerError):
    """The database cannot be reached, set up or queried."""


def cause_of(error: OSError) -> str:
    """The operating system's message for an error, such as "no space left on device"."""
    if is_full_disk(error):
        return os.strerror(error.errno or 0).lower()  # without any text a library added
    return (error.strerror or str(error)).lower()


def is_full_disk(error: BaseException) -> bool:
    """Whether a write failed because of a full disk, a quota or a limit on file size."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def about(file: object) -> Iterator[None]:
    """Re-raise an `InputError` or `OSError` as an `InputError` that starts with the file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except OSError as error:
        raise InputError(f"{file}: {cause_of(error)}") from error
