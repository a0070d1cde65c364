"""Finding a PostgreSQL installation that has PostGIS."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from fireledger.errors import DatabaseError

OLDEST_MAJOR = 14
_HOMEBREW_MAJOR = 18  # Homebrew's postgis is built for this version, but does not install it
_USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
    "Applications/Postgres.app/Contents/Versions/*/bin",
)


def find(major: int | None = None) -> Path:
    """The `bin` folder of the newest PostgreSQL installation that has PostGIS.

    `major` asks for one version, because an existing cluster runs only on the one that created it.
    """
    folders = {}
    for version, folder in _servers():
        if major in (None, version) and _has_postgis(folder):
            folders[version] = folder
    if folders:
        return folders[max(folders)]
    wanted = major or f"{OLDEST_MAJOR} or later"
    raise DatabaseError(
        f"PostgreSQL {wanted} with PostGIS is not installed. Install it with one of\n"
        f"  sudo apt-get install {' '.join(_debian_packages(major))}\n"
        f"  brew install postgresql@{major or _HOMEBREW_MAJOR} postgis\n"
        "  conda install -c conda-forge postgresql postgis\n"
        "or set FIRELEDGER_DB to the URL of a server that has it."
    )


def missing_debian_packages() -> list[str]:
    """What apt must install before a private cluster can run; nothing if one can."""
    if any(_has_postgis(folder) for _, folder in _servers()):
        return []
    return _debian_packages(None)


def _debian_packages(major: int | None) -> list[str]:
    if major is None:
        major = _debian_default_major()
    if major is None:
        return ["postgresql", "postgresql-postgis"]
    return [
        f"postgresql-{major}",
        f"postgresql-{major}-postgis-3",
        f"postgresql-{major}-postgis-3-scripts",
    ]


def _debian_default_major() -> int | None:
    if not shutil.which("apt-cache"):
        return None
    package = re.search(r"postgresql-(\d+)", _output("apt-cache", "depends", "postgresql"))
    return int(package[1]) if package else None


def _servers() -> list[tuple[int, Path]]:
    """The major version and the folder of each server that is new enough."""
    candidates = [folder / "postgres" for folder in _folders_to_search()]
    programs = [path.resolve() for path in candidates if os.access(path, os.X_OK)]
    servers = []
    for program in dict.fromkeys(programs):  # several links may lead to one program
        version = re.search(r"\) (\d+)", _output(program, "--version"))
        if version and int(version[1]) >= OLDEST_MAJOR:
            servers.append((int(version[1]), program.parent))
    return servers


def _folders_to_search() -> list[Path]:
    chosen = os.environ.get("FIRELEDGER_PG_BIN")
    if chosen:
        return [Path(chosen)]
    folders: list[Path] = []
    for pattern in _USUAL_FOLDERS:
        folders.extend(Path("/").glob(pattern))
    folders.append(Path(sys.prefix) / "bin")
    folders.extend(map(Path, os.get_exec_path()))
    return folders


def _has_postgis(folder: Path) -> bool:
    pg_config = folder / "pg_config"
    if not pg_config.exists():
        return True  # unknown without pg_config; CREATE EXTENSION will fail if it is missing
    shared_folder = Path(_output(pg_config, "--sharedir").strip())
    return (shared_folder / "extension" / "postgis_raster.control").exists()


def _output(*command: str | Path) -> str:
    return os.fsdecode(subprocess.run(command, capture_output=True, check=False).stdout)
