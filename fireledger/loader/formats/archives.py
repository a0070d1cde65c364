"""Zip, tar and compressed files, extracted within limits and never outside their folder."""

import bz2
import gzip
import lzma
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from fireledger.errors import InputError

MAX_FILE_BYTES = 20 * 2**30
# Times the archive's size. Real tables reach 10, and real rasters are compressed already.
MAX_EXPANSION = 500
MAX_MEMBERS = 100_000
_ALWAYS_ALLOWED_BYTES = 2**28
_CHUNK_BYTES = 2**20

ZIP_MAGIC = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    gzip.BadGzipFile,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    NotImplementedError,
)

Members = Iterator[tuple[str, IO[bytes]]]
"""The name and the open content of each file in an archive."""


def refuse_oversized(size: int) -> None:
    """Raise an InputError for a file of more than `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"it has {size / 2**30:.0f} GiB; the limit is {MAX_FILE_BYTES // 2**30} GiB. Split it"
        )


def members_of(path: Path, start: bytes) -> Members | None:
    """The members of a file whose first bytes are `start`, not yet read. None for no archive."""
    if start.startswith(ZIP_MAGIC):
        return _zip_members(path)
    if start[257:262] == b"ustar":
        return _tar_members(path)
    for magic, opener in _DECOMPRESSORS.items():
        if start.startswith(magic):
            return _compressed_member(path, opener)
    return None


def _zip_members(path: Path) -> Members:
    with zipfile.ZipFile(path) as archive:
        stated_bytes = sum(member.file_size for member in archive.infolist())
        _check_expansion(stated_bytes, _allowed_bytes(path.stat().st_size))
        _check_count(sum(not member.is_dir() for member in archive.infolist()))
        checksums: dict[Path, int] = {}
        for member in archive.infolist():
            target = _path_inside(Path(), member.filename)
            if checksums.setdefault(target, member.CRC) != member.CRC:
                raise InputError(f"the archive has two different members called {member.filename}")
            is_encrypted = member.flag_bits & 1
            if is_encrypted:
                raise InputError(f"{member.filename} in the archive is encrypted")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield member.filename, stream


def _tar_members(path: Path) -> Members:
    with tarfile.open(path) as archive:
        for member in archive:
            if not member.isfile():
                continue
            stream = archive.extractfile(member)
            if stream:
                yield member.name, stream


def _compressed_member(path: Path, opener: Callable[..., Any]) -> Members:
    name = path.name
    if path.suffix.lower() in (".gz", ".bz2", ".xz", ".tgz"):
        name = path.stem
    with opener(path) as stream:
        yield name, stream


def extract(members: Members, folder: Path, archive_bytes: int) -> None:
    """Write the members under a folder. The archive's own size sets how much they may take."""
    allowed_bytes = _allowed_bytes(archive_bytes)
    try:
        for count, (name, stream) in enumerate(members, 1):
            _check_count(count)
            path = _path_inside(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            chunks = iter(partial(stream.read, _CHUNK_BYTES), b"")
            allowed_bytes -= write_limited(chunks, path, allowed_bytes)
    except _DAMAGE as error:
        raise InputError(f"the archive is cut short or damaged ({error})") from error


def _path_inside(folder: Path, name: str) -> Path:
    """Where a member goes. The parts of its name that could lead out of the folder are dropped."""
    if sys.platform == "win32":
        name = name.replace(":", "_")  # a part such as C: would start again from that drive
    parts = name.replace("\\", "/").split("/")
    safe_parts = [part for part in parts if part not in ("", ".", "..")]
    if not safe_parts:
        return folder / "member"
    return folder.joinpath(*safe_parts)


def write_limited(chunks: Iterator[bytes], path: Path, allowed_bytes: int) -> int:
    """Write a file and return its size in bytes. One that passes `allowed_bytes` is refused."""
    with path.open("wb") as stream:
        for chunk in chunks:
            stream.write(chunk)
            _check_expansion(stream.tell(), allowed_bytes)
        return stream.tell()


def _allowed_bytes(archive_bytes: int) -> int:
    allowed = max(_ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * archive_bytes)
    return min(MAX_FILE_BYTES, allowed)


def _check_count(members: int) -> None:
    if members > MAX_MEMBERS:
        raise InputError(f"the archive has more than {MAX_MEMBERS:,} members")


def _check_expansion(size: int, allowed_bytes: int) -> None:
    if size > allowed_bytes:
        raise InputError(
            f"it expands past the limit ({MAX_FILE_BYTES // 2**30} GiB, "
            f"or {MAX_EXPANSION} times its size). Unpack it yourself and load the files."
        )
