"""The operating-system account that runs the private cluster and owns its folders."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from fireledger.errors import DatabaseError

with suppress(ImportError):  # Windows lacks it, and so has no private cluster
    import pwd

FOLDER = "{}"
"""At the start of an argument to `ServerAccount.run`, this stands for the cluster's folder."""

# What a conda or hand-built server needs from our environment. Keys and PG* settings stay out.
_LIBRARY_PATHS = ("LD_LIBRARY_PATH", "PROJ_DATA", "GDAL_DATA")


class ServerAccount:
    """The current account, or an unprivileged one if we are root, as PostgreSQL refuses root."""

    def __init__(self) -> None:
        self._other = _unprivileged_account() if os.geteuid() == 0 else None

    @property
    def is_ours(self) -> bool:
        """Whether the server runs under the same account as this process."""
        return self._other is None

    def make_private(self, folder: Path) -> None:
        """Create a folder that only this account can enter. Refuse one that another user owns."""
        folder.mkdir(mode=0o700, exist_ok=True)
        trusted_owners = {os.geteuid()}
        if self._other:
            trusted_owners.add(self._other.pw_uid)
        if folder.is_symlink() or folder.stat().st_uid not in trusted_owners:
            raise DatabaseError(
                f"{folder} belongs to another user. Remove it, or set FIRELEDGER_HOME."
            )
        folder.chmod(0o700)
        if self._other:
            os.chown(folder, self._other.pw_uid, self._other.pw_gid)

    def run(self, command: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
        """Run a command on the cluster's `folder`, and return its exit code and output."""
        handle = os.open(folder, os.O_RDONLY)
        if self._other and sys.platform == "linux":
            # The account may be unable to traverse root's home. An inherited file descriptor lets
            # it reach this folder without opening the path to anyone else.
            folder = Path(f"/proc/self/fd/{handle}")
        try:
            return subprocess.run(
                [_with_folder(argument, folder) for argument in command],
                env=_environment(),
                pass_fds=[handle],
                cwd="/",
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                check=False,
                **self._identity(),
            )
        finally:
            os.close(handle)

    def _identity(self) -> dict[str, Any]:
        """The arguments that make `subprocess.run` change to this account."""
        if self._other is None:
            return {}
        return {"user": self._other.pw_uid, "group": self._other.pw_gid, "extra_groups": []}


def _unprivileged_account() -> "pwd.struct_passwd":
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


def _with_folder(argument: str, folder: Path) -> str:
    if argument.startswith(FOLDER):
        return str(folder) + argument.removeprefix(FOLDER)
    return argument


def _environment() -> dict[str, str]:
    environment = {"PATH": os.environ.get("PATH", os.defpath), "LC_ALL": "C"}
    for name in _LIBRARY_PATHS:
        if name in os.environ:
            environment[name] = os.environ[name]
    return environment
