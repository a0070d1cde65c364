"""The private PostgreSQL cluster, used when no database URL is given."""

import fcntl
import hashlib
import os
import pwd
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import platformdirs
import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from fireledger.db import binaries
from fireledger.errors import DatabaseError

DATABASE = "fireledger"
SUPERUSER = "fireledger"
PORT = 5432  # only names the socket file; the server listens on no network port
_LONGEST_SOCKET_FOLDER = 85  # a socket's whole path must fit 104 bytes on macOS
_SETTINGS = f"""
listen_addresses = ''
port = {PORT}
unix_socket_permissions = 0700
timezone = 'UTC'
shared_buffers = 512MB
work_mem = 64MB
maintenance_work_mem = 256MB
max_wal_size = 4GB
random_page_cost = 1.1
jit = off
"""


def default_home() -> Path:
    """`FIRELEDGER_HOME`, or else the user's data directory."""
    return (
        Path(os.environ.get("FIRELEDGER_HOME") or platformdirs.user_data_dir("fireledger"))
        .expanduser()
        .resolve()
    )


def demo_folder() -> Path:
    """Where the demo writes its files, by which the loader knows them."""
    return default_home() / "demo"


class Cluster:
    """A server whose files lie under `home` and whose socket only its owner can reach."""

    def __init__(self, home: Path | None = None) -> None:
        self.home = home or default_home()
        self._folder = self.home / "postgres"
        self._account = _server_account()

    def url(self, database: str = DATABASE, user: str = SUPERUSER) -> str:
        """The libpq URL of one of its databases."""
        return (
            f"postgresql://{user}@/{database}?host={quote(str(self._socket_folder()))}&port={PORT}"
        )

    def owner_url(self, url: str) -> str | None:
        """The superuser's URL of the same database, if `url` names one of this cluster's."""
        parts = conninfo_to_dict(url)
        if parts.get("host") != str(self._socket_folder()):
            return None
        return self.url(str(parts.get("dbname", DATABASE)))

    def start(self, database: str = DATABASE) -> str:
        """Create and start whatever is missing, and return the database's URL."""
        try:
            if self._socket_folder().exists():
                self._make_private(
                    self._socket_folder()
                )  # never talk to a socket that someone else planted
            if not self._answers(database):
                with self._lock():
                    self._start()
                    self._create_database(database)
        except OSError as error:
            raise DatabaseError(f"cannot set up the database under {self.home}: {error}") from error
        return self.url(database)

    def stop(self, mode: str = "fast") -> bool:
        """Stop the server, and say whether it was running."""
        if not (self._folder / "data").exists():
            return False
        with self._lock():
            running = self._is_running()
            if running:
                self._run("pg_ctl", "stop", "-D", "{}/data", "-m", mode, "-t", "600")
        return running

    def _start(self) -> None:
        self._make_private(self._folder)
        if not (self._folder / "data").exists():
            self._initialise()
        self._make_private(self._socket_folder())
        if self._is_running():
            if self._becomes_ready():
                return
            self._run(
                "pg_ctl", "stop", "-D", "{}/data", "-t", "600", check=False
            )  # its socket was cleaned away
        # After a crash the numbers in these files may belong to some other process, which would block the start.
        (self._folder / "data/postmaster.pid").unlink(missing_ok=True)
        (self._socket_folder() / f".s.PGSQL.{PORT}.lock").unlink(missing_ok=True)
        options = f"-k {self._socket_folder()}"
        self._run(
            "pg_ctl", "start", "-D", "{}/data", "-l", "{}/server.log", "-o", options, "-t", "600"
        )

    def _initialise(self) -> None:
        """Build the cluster under another name, so that an interrupted attempt is never taken for a whole one."""
        fresh = self._folder / "fresh"
        shutil.rmtree(fresh, ignore_errors=True)
        self._run(
            "initdb", "-D", "{}/fresh", "-U", SUPERUSER, "-A", "trust", "-E", "UTF8", "--locale=C"
        )
        with (fresh / "postgresql.conf").open("a") as settings:
            settings.write(_SETTINGS)
        fresh.rename(self._folder / "data")

    def _create_database(self, name: str) -> None:
        with psycopg.connect(self.url("postgres"), autocommit=True) as conn:
            existing = {role for (role,) in conn.execute("SELECT rolname FROM pg_roles")}
            for role in {
                "fireledger_loader",
                "fireledger_reader",
            } - existing:  # the socket guards these logins
                conn.execute(sql.SQL("CREATE ROLE {} LOGIN").format(sql.Identifier(role)))
            if not conn.execute("SELECT 1 FROM pg_database WHERE datname = %s", [name]).fetchone():
                conn.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(name)))

    def _answers(self, database: str) -> bool:
        try:
            psycopg.connect(self.url(database), connect_timeout=10).close()
        except psycopg.OperationalError:
            return False
        return True

    def _becomes_ready(self) -> bool:
        """Wait out a start, a recovery or a shutdown that is under way."""
        while psycopg.pq.PGconn.ping(self.url("postgres").encode()) == psycopg.pq.Ping.REJECT:
            time.sleep(0.1)
        return self._answers("postgres")

    def _is_running(self) -> bool:
        """Whether the pid file names a live process that works in our data folder."""
        try:
            pid = int((self._folder / "data/postmaster.pid").read_text().split()[0])
            os.kill(pid, 0)
            if Path("/proc/self").exists():
                return (
                    self._run_as_server("test", f"/proc/{pid}/cwd", "-ef", "{}/data").returncode
                    == 0
                )
        except (OSError, ValueError, IndexError):
            return False
        return True

    def _socket_folder(self) -> Path:
        beside = self.home / "socket"
        if self._account is None and re.fullmatch(
            rf"[\w/.-]{{1,{_LONGEST_SOCKET_FOLDER}}}", str(beside), re.ASCII
        ):
            return beside
        name = f"fireledger-{os.geteuid()}-{hashlib.sha256(bytes(self.home)).hexdigest()[:16]}"
        return Path("/run" if self._account and os.access("/run", os.W_OK) else "/tmp") / name

    def _make_private(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        owners = {os.geteuid(), self._account.pw_uid} if self._account else {os.geteuid()}
        if folder.is_symlink() or folder.stat().st_uid not in owners:
            raise DatabaseError(
                f"{folder} belongs to another user. Remove it, or set FIRELEDGER_HOME."
            )
        folder.chmod(0o700)
        if self._account:
            os.chown(folder, self._account.pw_uid, self._account.pw_gid)

    @contextmanager
    def _lock(self) -> Iterator[None]:
        """The kernel releases this lock when its holder dies, so it cannot go stale."""
        self.home.mkdir(parents=True, exist_ok=True)
        with (self.home / "cluster.lock").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def _run(self, program: str, *arguments: str, check: bool = True) -> None:
        version = self._folder / "data/PG_VERSION"
        folder = binaries.find(int(version.read_text()) if version.exists() else None)
        done = self._run_as_server(str(folder / program), *arguments)
        if check and done.returncode:
            log = self._folder / "server.log"
            cause = [
                *done.stderr.splitlines(),
                *(log.read_text(errors="replace").splitlines()[-4:] if log.exists() else []),
            ]
            raise DatabaseError(
                f"{program} failed for the database under {self.home}:\n  " + "\n  ".join(cause)
            )

    def _run_as_server(self, *command: str) -> subprocess.CompletedProcess[str]:
        """Run a command with a leading `{}` in its arguments standing for the cluster's folder."""
        handle = os.open(self._folder, os.O_RDONLY)
        # The server's account may not pass through root's home. An inherited handle lets it in, and nobody else.
        folder = (
            f"/proc/self/fd/{handle}"
            if self._account and sys.platform == "linux"
            else str(self._folder)
        )
        try:
            return subprocess.run(
                [folder + word[2:] if word.startswith("{}") else word for word in command],
                user=self._account.pw_uid if self._account else None,
                group=self._account.pw_gid if self._account else None,
                extra_groups=[] if self._account else None,
                env={"PATH": os.environ.get("PATH", os.defpath), "LC_ALL": "C"} | _library_paths(),
                pass_fds=[handle],
                cwd="/",
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                check=False,
            )
        finally:
            os.close(handle)


def _library_paths() -> dict[str, str]:
    """What a conda or hand-built server needs from the environment. Keys and PG* settings stay out of it."""
    return {
        name: os.environ[name]
        for name in ("LD_LIBRARY_PATH", "PROJ_DATA", "GDAL_DATA")
        if name in os.environ
    }


def _server_account() -> pwd.struct_passwd | None:
    """The account that runs the server for root, under whom PostgreSQL refuses to run."""
    if os.geteuid() != 0:
        return None
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")
