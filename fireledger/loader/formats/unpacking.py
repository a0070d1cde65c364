"""From what the user named (files, folders, archives, URLs) to plain files on disk."""

import importlib.util
import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePath
from urllib.parse import unquote, urlsplit

from fireledger.errors import InputError
from fireledger.loader.contents import GEODATABASE_MARK, InputFile
from fireledger.loader.formats import archives, urls
from fireledger.loader.formats.archives import MAX_FILE_BYTES

MAX_NESTING = 3

# By a data file's suffix, those of the files beside it that GDAL reads with it.
_PARTS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id", ".ind"),  # MapInfo
    ".mif": (".mid",),
    ".rst": (".rdc", ".ref"),  # Idrisi
    ".sdat": (".sgrd", ".prj"),  # SAGA
    **dict.fromkeys((".asc", ".bil", ".bin", ".bsq", ".dat", ".flt", ".img"), (".hdr", ".prj")),
}
_SIDECARS = (
    *(".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".gfs", ".xsd", ".xml", ".met"),
    *(".qpj", ".qmd", ".qml", ".sld", ".lyr", ".clr"),
    *(".ovr", ".tfw", ".j2w", ".wld", ".hdr", ".aux", ".rrd", ".stx", ".mgrd"),
)
_DOCUMENTS = (".md", ".pdf", ".jpg", ".png")
_LEFT_BY_DOWNLOADS = (".md5", ".sha256", ".part", ".crdownload", ".tmp", ".log")
_COMPANIONS = {*_SIDECARS, *_DOCUMENTS, *_LEFT_BY_DOWNLOADS}

_HIDDEN_PREFIXES = (".", "__MACOSX", "~$")
_LEFT_BY_WINDOWS = ("thumbs.db", "desktop.ini")
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def public_name(name: str) -> str:
    """A path made absolute and plain, or a URL without its secrets."""
    if urls.is_url(name):
        return urls.public(name)
    path = Path(name).absolute()
    if is_of_geodatabase(path):
        path = path.parent
    if path.name == "..":
        return str(path.resolve())
    return str(path.parent.resolve() / path.name)  # a link keeps its own name


def identity(name: str) -> str:
    """Return a text that is the same for every path or link to one file."""
    if urls.is_url(name):
        return _valid_utf8(urls.public(name))
    return _valid_utf8(os.path.realpath(name))


def _valid_utf8(name: str) -> str:
    return name.encode(errors="replace").decode()


def files_in(folder: Path) -> list[Path]:
    """The data files under a folder, sorted, without sidecars, read-me files and hidden ones."""
    return without_parts(sorted(path for path in folder.rglob("*") if _is_data(path, folder)))


def parts_of(path: Path) -> list[Path]:
    """The other files that are read with a data file, such as a shapefile's .dbf."""
    if is_of_geodatabase(path):
        return sorted(path.parent.glob("*.gdbtabl?"))
    suffix = path.suffix.lower()
    if suffix == ".tab" and not (path.is_file() and head(path).lower().startswith(b"!table")):
        return []  # text with tabs
    as_written = str.upper if path.suffix.isupper() else str.lower
    beside = [path.with_suffix(as_written(part)) for part in _PARTS.get(suffix, ())]
    return list(filter(Path.exists, beside))


def without_parts(paths: list[Path]) -> list[Path]:
    """Drop companions such as .dbf and .aux.xml, which a shell's `borders.*` also names."""
    parts = {part for path in paths for part in parts_of(path)}
    named = set(paths)
    for path in paths:
        rest = path.parent / path.stem
        owners = [rest, rest.parent / rest.stem, rest.parent / f"{rest.name}.shp"]
        if path.suffix in _COMPANIONS and not named.isdisjoint(owners):
            parts.add(path)
    return [path for path in paths if path not in parts]


def _is_data(path: Path, folder: Path) -> bool:
    parts = path.relative_to(folder).parts
    is_hidden = any(part.startswith(_HIDDEN_PREFIXES) for part in parts)
    if is_hidden or path.name.lower() in _LEFT_BY_WINDOWS or _is_readme(path):
        return False
    if is_of_geodatabase(path):
        return path.name == GEODATABASE_MARK
    return path.is_file() and path.suffix.lower() not in _COMPANIONS


def _is_readme(path: Path) -> bool:
    if path.stem.lower() in ("readme", "license", "licence"):
        return True
    if path.name.lower().endswith((".readme.html", ".version.txt")):
        return True
    return path.suffix.lower() == ".html" and is_beside_shapefile(path)


def is_beside_shapefile(path: Path) -> bool:
    """Whether its folder has a shapefile, which it may describe."""
    return any(path.parent.glob("*.shp"))


def is_of_geodatabase(path: Path) -> bool:
    """Whether it is a part of an Esri file geodatabase, which is a folder."""
    return path.parent.suffix.lower() == ".gdb" and (path.parent / GEODATABASE_MARK).is_file()


def head(path: Path, size: int = 4096) -> bytes:
    """The first `size` bytes of a file, from which its format can be told."""
    with path.open("rb") as stream:
        return stream.read(size)


def is_parquet(path: Path) -> bool:
    """Whether a file is Parquet. If the extra that reads it is missing, that is an InputError."""
    if head(path, 4) != b"PAR1":
        return False
    if not importlib.util.find_spec("pyarrow"):
        raise InputError("it is Parquet, which needs an extra: pip install '.[analysis]'")
    return True


def is_workbook(path: Path) -> bool:
    """Whether a file is an Excel or OpenDocument spreadsheet."""
    start = head(path)
    if start.startswith(_XLS_MAGIC) or b"opendocument.spreadsheet" in start[:100]:
        return True
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.startswith("xl/workbook.") for name in archive.namelist())


@contextmanager
def local_copy(name: str) -> Iterator[Path]:
    """The file itself, or a download of it that lasts as long as the context."""
    if not urls.is_url(name):
        yield Path(name)
        return
    url_path = unquote(urlsplit(urls.public(name)).path)
    file_name = PurePath(url_path).name.strip(".") or "download"
    with tempfile.TemporaryDirectory(prefix="fireledger-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, file_name)
        _download(name, path)
        yield path


def _download(url: str, path: Path) -> None:
    import httpx

    try:
        with httpx.stream("GET", url, follow_redirects=True, timeout=60) as response:
            status = response.status_code
            if status != 200:
                raise InputError(f"the server answered {status} {response.reason_phrase}")
            archives.refuse_oversized(int(response.headers.get("content-length", 0)))
            archives.write_limited(response.iter_bytes(), path, MAX_FILE_BYTES)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The error's own text may quote the URL, and so a key.
        raise InputError(f"the download failed: {type(error).__name__}") from None


@contextmanager
def unpacked(file: InputFile, depth: int) -> Iterator[list[InputFile] | None]:
    """The data files in an archive, all extracted before any is loaded. None for no archive.

    `depth` is the number of archives that the file itself lies in.
    """
    members = _archive_members(file.path)
    if members is None:
        yield None
        return
    if depth >= MAX_NESTING:
        raise InputError(f"archives are nested more than {MAX_NESTING} deep")
    with tempfile.TemporaryDirectory(prefix="fireledger-", ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        archives.extract(members, folder, file.path.stat().st_size)
        paths = files_in(folder)
        if not paths:
            raise InputError("the archive holds no data file")
        yield [_member_file(file, path, folder) for path in paths]


def _archive_members(path: Path) -> archives.Members | None:
    start = head(path)
    if start.startswith(archives.ZIP_MAGIC) and is_workbook(path):
        return None
    return archives.members_of(path, start)


def _member_file(archive: InputFile, path: Path, folder: Path) -> InputFile:
    name = str((path.parent if is_of_geodatabase(path) else path).relative_to(folder))
    return replace(
        archive,
        path=path,
        origin=f"{archive.origin}/{name}",
        identity=f"{archive.identity}/{_valid_utf8(name)}",
        archive=archive.archive or archive.origin,
    )
