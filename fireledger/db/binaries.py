"""Finding a PostgreSQL installation that has PostGIS."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from fireledger.errors import DatabaseError

OLDEST_MAJOR = 14
_USUAL_PLACES = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


def find(major: int | None = None) -> Path:
    """The folder of the newest server with PostGIS, or of version `major`, which an existing cluster needs."""
    found = {
        version: folder
        for version, folder in _servers()
        if _has_postgis(folder) and major in (None, version)
    }
    if found:
        return found[max(found)]
    raise DatabaseError(
        f"PostgreSQL {major or f'{OLDEST_MAJOR} or later'} with PostGIS is not installed. Install it with one of\n"
        f"  sudo apt-get install {' '.join(_debian_packages(major))}\n"
        "  brew install postgis\n"
        "  conda install -c conda-forge postgresql postgis\n"
        "or set FIRELEDGER_DB to the URL of a server that has it."
    )


def missing_debian_packages() -> list[str]:
    """What apt must install before a private cluster can run; nothing if one can."""
    return [] if any(_has_postgis(folder) for _, folder in _servers()) else _debian_packages(None)


def _debian_packages(major: int | None) -> list[str]:
    if major is None and shutil.which("apt-cache"):
        default = re.search(r"postgresql-(\d+)", _output("apt-cache", "depends", "postgresql"))
        major = int(default[1]) if default else None
    if major is None:
        return ["postgresql", "postgresql-postgis"]
    return [
        f"postgresql-{major}",
        f"postgresql-{major}-postgis-3",
        f"postgresql-{major}-postgis-3-scripts",
    ]


def _servers() -> list[tuple[int, Path]]:
    if chosen := os.environ.get("FIRELEDGER_PG_BIN"):
        folders = [Path(chosen)]
    else:
        folders = [folder for pattern in _USUAL_PLACES for folder in Path("/").glob(pattern)]
        folders += [Path(sys.prefix) / "bin", *map(Path, os.get_exec_path())]
    programs = dict.fromkeys(
        (f / "postgres").resolve() for f in folders if os.access(f / "postgres", os.X_OK)
    )
    versions = [
        (re.search(r"\) (\d+)", _output(program, "--version")), program.parent)
        for program in programs
    ]
    return [
        (int(match[1]), folder)
        for match, folder in versions
        if match and int(match[1]) >= OLDEST_MAJOR
    ]


def _has_postgis(folder: Path) -> bool:
    if not (folder / "pg_config").exists():
        return True  # it cannot be told beforehand; creating the extension will say
    return Path(
        _output(folder / "pg_config", "--sharedir").strip(), "extension", "postgis_raster.control"
    ).exists()


def _output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout
