"""Text as people save it: its encoding, and names that differ only in case and punctuation."""

import codecs
import re
import unicodedata
from pathlib import Path

from fireledger.errors import InputError

_MARKS = (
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
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).lower())


def says_synthetic(name: str) -> bool:
    """Whether a file's name labels it as generated data."""
    name = _OTHER_SENSES_OF_SYNTHETIC.sub(" ", name.lower())
    return "synthetic" in name


def encoding_of(path: Path, given: str | None = None) -> str:
    """The encoding that a file marks or plainly has; else the given one; else UTF-8."""
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return codecs.lookup(given or "utf-8").name
    except LookupError:
        raise InputError(f"there is no encoding called {given!r}") from None


def read(path: Path, encoding: str | None = None) -> str:
    """A whole text file, with plain line ends and without the marks that some programs leave at its ends."""
    try:
        return path.read_text(encoding_of(path, encoding)).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not UTF-8 text. Save it as UTF-8; for data files, --encoding also helps"
        ) from error
