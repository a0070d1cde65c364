"""Helpers for text: detecting a file's encoding, and normalising and listing names."""

import codecs
import re
import unicodedata
from pathlib import Path

from fireledger.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SENSES_OF_SYNTHETIC = re.compile(
    r"((?<![a-z])(no|non|not|un)[-_ ]?|photo|bio)synthetic|synthetic[-_ ]?aperture"
)


def key(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    name = unicodedata.normalize("NFKC", name).lower()
    return re.sub(r"[\W_]+", "", name)


def words(name: str) -> str:
    """A name in lower case, with single spaces between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.sub(r"[\W_]+", " ", spaced).strip().lower()


def some_of(names: list[str], most: int) -> str:
    """List at most `most` names and count the rest, as in "a, b and 3 more"."""
    named = ", ".join(names[:most])
    return named if len(names) <= most else f"{named} and {len(names) - most:,} more"


def says_synthetic(name: str) -> bool:
    """Whether a file's name labels it as generated data."""
    name = _OTHER_SENSES_OF_SYNTHETIC.sub(" ", name.lower())
    return "synthetic" in name


def encoding_of(path: Path, given: str | None = None) -> str:
    """A file's encoding, from its byte order mark or the zero bytes typical of UTF-16.

    Failing those, it is the `given` encoding, or UTF-8.
    """
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 4:  # in UTF-16, every other byte of Latin text is zero
        zeros_come_second = start[1::2].count(0) > start[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    try:
        return codecs.lookup(given or "utf-8").name
    except LookupError:
        raise InputError(f"there is no encoding called {given!r}") from None


def read(path: Path, encoding: str | None = None) -> str:
    """Read a text file, normalising line ends and stripping byte order and end-of-file marks."""
    try:
        content = path.read_text(encoding_of(path, encoding))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not UTF-8 text. "
            "Save it as UTF-8; for data files, --encoding also helps"
        ) from error
    return content.lstrip("\ufeff").rstrip("\x1a\0")
