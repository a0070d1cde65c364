"""From what the user named (files, folders, archives, URLs) to plain files on disk."""

import bz2
import gzip
import lzma
import os
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import unquote, urlsplit

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import urls

MAX_FILE_BYTES = 20 * 2**30
MAX_EXPANSION = (
    500  # times the archive's size; real tables reach 10, and real rasters are compressed already
)
MAX_MEMBERS = 100_000
MAX_NESTING = 3
_ALWAYS_ALLOWED_BYTES = 2**28

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
COMPANIONS = {
    *SHAPEFILE_PARTS,
    ".qpj",
    ".qmd",
    ".qml",
    ".sbn",
    ".sbx",
    ".qix",
    ".xml",
    ".met",
    ".ovr",
    ".tfw",
}
COMPANIONS |= {
    ".md",
    ".pdf",
    ".jpg",
    ".png",
    ".md5",
    ".sha256",
    ".part",
    ".crdownload",
    ".tmp",
    ".log",
}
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
)


def public_name(name: str) -> str:
    """A path made absolute and plain, or a URL without its secrets."""
    if urls.is_url(name):
        return urls.public(name)
    path = Path(name).absolute()
    return str(path.resolve() if path.name == ".." else path.parent.resolve() / path.name)


def identity(name: str) -> str:
    """The same text for every way to reach one file, through links too."""
    found = urls.public(name) if urls.is_url(name) else os.path.realpath(name)
    return found.encode(errors="replace").decode()


def files_in(folder: Path) -> list[Path]:
    """The data files under a folder, without sidecars, read-me files and hidden ones."""

    def is_data(path: Path) -> bool:
        hidden = any(
            part.startswith((".", "__MACOSX", "~$")) for part in path.relative_to(folder).parts
        )
        notes = path.stem.lower() in ("readme", "license", "licence") or path.name.lower().endswith(
            ".readme.html"
        )
        notes |= path.suffix.lower() in (".txt", ".html") and any(path.parent.glob("*.shp"))
        return path.is_file() and not hidden and not notes and path.suffix.lower() not in COMPANIONS

    return sorted(filter(is_data, folder.rglob("*")))


def head(path: Path, size: int = 4096) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


@contextmanager
def local_copy(name: str) -> Iterator[Path]:
    """The file itself, or a download of it."""
    if not urls.is_url(name):
        yield Path(name)
        return
    import httpx

    with tempfile.TemporaryDirectory(prefix="fireledger-") as folder:
        path = Path(
            folder,
            PurePosixPath(unquote(urlsplit(urls.public(name)).path)).name.strip(".") or "download",
        )
        try:
            with httpx.stream("GET", name, follow_redirects=True, timeout=60) as response:
                if response.status_code != 200:
                    raise InputError(
                        f"the server answered {response.status_code} {response.reason_phrase}"
                    )
                _write(response.iter_bytes(), path, MAX_FILE_BYTES)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise InputError(f"the download failed: {type(error).__name__}") from None
        yield path


@contextmanager
def unpacked(source: InputFile, depth: int) -> Iterator[list[InputFile] | None]:
    """The data files in an archive, all extracted and checked before any is loaded. None if it is no archive."""
    members = _member_reader(source.path)
    if members is None:
        yield None
        return
    if depth >= MAX_NESTING:
        raise InputError(f"archives are nested more than {MAX_NESTING} deep")
    with tempfile.TemporaryDirectory(prefix="fireledger-") as name:
        folder = Path(name)
        _extract(members, folder, source.path.stat().st_size)
        if not (files := files_in(folder)):
            raise InputError("the archive holds no data file")
        yield [_member(source, file, file.relative_to(folder)) for file in files]


def _member(archive: InputFile, path: Path, name: Path) -> InputFile:
    inside = str(name).encode(errors="replace").decode()
    return replace(
        archive,
        path=path,
        origin=f"{archive.origin}/{name}",
        identity=f"{archive.identity}/{inside}",
    )


Members = Iterator[tuple[str, IO[bytes]]]


def _member_reader(path: Path) -> Members | None:
    start = head(path)
    if start.startswith(b"PK\x03\x04"):
        return None if is_workbook(path) else _zip_members(path)
    if start[257:262] == b"ustar":
        return _tar_members(path)
    return next(
        (
            _one_member(path, opener)
            for magic, opener in _DECOMPRESSORS.items()
            if start.startswith(magic)
        ),
        None,
    )


def is_workbook(path: Path) -> bool:
    """Whether a file is an Excel or OpenDocument spreadsheet."""
    start = head(path)
    if start.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument.spreadsheet" in start[:100]:
        return True
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.startswith("xl/workbook.") for name in archive.namelist())


def _zip_members(path: Path) -> Members:
    with zipfile.ZipFile(path) as archive:
        _check_expansion(
            sum(member.file_size for member in archive.infolist()), _allowance(path.stat().st_size)
        )
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise InputError(f"{member.filename} in the archive is encrypted")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield member.filename, stream


def _tar_members(path: Path) -> Members:
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                yield member.name, stream


def _one_member(path: Path, opener: Callable[..., Any]) -> Members:
    with opener(path) as stream:
        yield (
            path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz", ".tgz") else path.name,
            stream,
        )


def _extract(members: Members, folder: Path, archive_bytes: int) -> None:
    allowance = _allowance(archive_bytes)
    try:
        for count, (name, stream) in enumerate(members):
            if count >= MAX_MEMBERS:
                raise InputError(f"the archive has more than {MAX_MEMBERS:,} members")
            parts = [
                part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")
            ]
            path = folder.joinpath(*parts or ["member"])
            path.parent.mkdir(parents=True, exist_ok=True)
            allowance -= _write(_pieces(stream), path, allowance)
    except (*_DAMAGE, NotImplementedError) as error:
        raise InputError(f"the archive is cut short or damaged ({error})") from error


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(2**20), b"")


def _allowance(archive_bytes: int) -> int:
    return min(MAX_FILE_BYTES, max(_ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * archive_bytes))


def _write(pieces: Iterator[bytes], path: Path, allowance: int) -> int:
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece)
            _check_expansion(file.tell(), allowance)
        return file.tell()


def _check_expansion(size: int, allowance: int) -> None:
    if size > allowance:
        raise InputError(
            f"it expands past the limit ({MAX_FILE_BYTES // 2**30} GiB, or {MAX_EXPANSION} times its size). "
            "Unpack it yourself and load the files."
        )
