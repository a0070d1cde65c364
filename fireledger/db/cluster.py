"""The private PostgreSQL cluster, used when no database URL is given."""

import hashlib
import itertools
import logging
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import platformdirs
import psycopg
from filelock import FileLock, Timeout
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict

from fireledger.db import binaries
from fireledger.db.connection import NO_ROOM, reported
from fireledger.db.server_account import FOLDER, ServerAccount
from fireledger.errors import DatabaseError

try:
    import pwd  # noqa: F401 (`ServerAccount` needs it)
except ImportError:
    _IS_UNIX = False
else:
    _IS_UNIX = True

DATABASE = "fireledger"
SUPERUSER = "fireledger"
PORT = 5432  # only names the socket file; the server listens on no network port
_LONGEST_SOCKET_FOLDER = 85  # a socket's whole path must fit 104 bytes on macOS
_ROLES = {"fireledger_loader", "fireledger_reader"}
_DATA = f"{FOLDER}/data"
_WAIT_SECONDS = "600"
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
_LEAST_FREE_BYTES = 2**24  # one segment of the write-ahead log

log = logging.getLogger(__name__)


def default_home() -> Path:
    """`FIRELEDGER_HOME`, or else the user's data directory."""
    home = os.environ.get("FIRELEDGER_HOME") or platformdirs.user_data_dir("fireledger")
    return Path(home).expanduser().resolve()


def demo_folder() -> Path:
    """The folder of the demo's files. The loader recognises them by this path."""
    return default_home() / "demo"


class Cluster:
    """A server whose files lie under `home` and whose socket only its owner can reach."""

    def __init__(self, home: Path | None = None) -> None:
        self.home = home or default_home()
        self._folder = self.home / "postgres"
        self._data = self._folder / "data"

    @cached_property
    def _account(self) -> ServerAccount:
        return ServerAccount()

    def url(self, database: str = DATABASE, user: str = SUPERUSER) -> str:
        """The libpq URL of one of its databases."""
        host = quote(str(self._socket_folder()))
        return f"postgresql://{user}@/{database}?host={host}&port={PORT}"

    def owner_url(self, url: str) -> str | None:
        """The superuser's URL of the same database, if `url` names one of this cluster's."""
        parts = conninfo_to_dict(url)
        if parts.get("host") != str(self._socket_folder()):
            return None
        return self.url(str(parts.get("dbname", DATABASE)))

    def start(self, database: str = DATABASE) -> str:
        """Create and start whatever is missing, and return the database's URL."""
        if not _IS_UNIX:
            raise DatabaseError(
                "the private database does not run on Windows. Install PostgreSQL with PostGIS, "
                "and set FIRELEDGER_DB to a URL such as postgresql://user@localhost/database"
            )
        try:
            if self._socket_folder().exists():
                # Never talk to a socket that someone else planted.
                self._account.make_private(self._socket_folder())
            if not self._answers(database):
                with self._lock(), reported():
                    self._start()
                    self._create_database(database)
        except OSError as error:
            raise DatabaseError(f"cannot set up the database under {self.home}: {error}") from error
        return self.url(database)

    def stop(self, mode: str = "fast") -> bool:
        """Stop the server, and say whether it was running."""
        if not _IS_UNIX or not self._data.exists():
            return False
        with self._lock():
            running = self._is_running()
            if running:
                self._pg_ctl("stop", "-m", mode)
        return running

    def _start(self) -> None:
        socket_folder = self._socket_folder()
        self._account.make_private(self._folder)
        if not self._data.exists():
            self._initialise()
        self._account.make_private(socket_folder)
        if self._is_running():
            if self._becomes_ready():
                return
            self._pg_ctl("stop", check=False)  # it runs, but its socket file was deleted
        # After a crash these files may name some other process, which would block the start.
        (self._data / "postmaster.pid").unlink(missing_ok=True)
        (socket_folder / f".s.PGSQL.{PORT}.lock").unlink(missing_ok=True)
        self._pg_ctl("start", "-l", f"{FOLDER}/server.log", "-o", f"-k {socket_folder}")

    def _initialise(self) -> None:
        """Run initdb in a temporary folder and rename it, so that no half-made cluster is used."""
        fresh = self._folder / "fresh"
        shutil.rmtree(fresh, ignore_errors=True)
        options = ["-U", SUPERUSER, "-A", "trust", "-E", "UTF8", "--locale=C"]
        self._run("initdb", "-D", f"{FOLDER}/fresh", *options)
        with (fresh / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(_SETTINGS)
        fresh.rename(self._data)

    def _create_database(self, name: str) -> None:
        with psycopg.connect(self.url("postgres"), autocommit=True) as conn:
            existing = {role for (role,) in conn.execute("SELECT rolname FROM pg_roles")}
            for role in _ROLES - existing:  # no password: the socket's permissions protect them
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
        """Wait for any start, recovery or shutdown to end. Returns whether the server answers."""
        url = self.url("postgres").encode()
        for tenths in itertools.count():
            if psycopg.pq.PGconn.ping(url) != psycopg.pq.Ping.REJECT:
                break
            if tenths == 20:
                log.warning("Waiting for the private database to start, recover or stop.")
            time.sleep(0.1)
        return self._answers("postgres")

    def _is_running(self) -> bool:
        """Whether the pid file names a live process whose working directory is our data folder."""
        try:
            pid = int((self._data / "postmaster.pid").read_bytes().split()[0])
            os.kill(pid, 0)  # sends nothing, and fails if there is no such process
            if Path("/proc/self").exists():
                command = ["test", f"/proc/{pid}/cwd", "-ef", _DATA]
                return self._account.run(command, self._folder).returncode == 0
        except (OSError, ValueError, IndexError):
            return False
        return True

    def _socket_folder(self) -> Path:
        """The folder for the server's socket.

        It is in `home` if the server runs under our account and the path is short and has no
        special characters. Otherwise it is in /run or /tmp.
        """
        in_home = self.home / "socket"
        if not _IS_UNIX:
            return in_home
        is_short = len(str(in_home)) <= _LONGEST_SOCKET_FOLDER
        is_plain = re.fullmatch(r"[\w/.-]+", str(in_home), re.ASCII)
        if self._account.is_ours and is_short and is_plain:
            return in_home
        digest = hashlib.sha256(bytes(self.home)).hexdigest()[:16]
        name = f"fireledger-{os.geteuid()}-{digest}"
        if not self._account.is_ours and os.access("/run", os.W_OK):
            return Path("/run", name)
        return Path("/tmp", name)

    @contextmanager
    def _lock(self) -> Iterator[None]:
        """Hold the file lock for starting and stopping. The kernel frees it if we die."""
        self.home.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.home / "cluster.lock")
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            log.warning("Waiting for another command to start or stop the private database.")
            held = lock.acquire()
        with held:
            yield

    def _pg_ctl(self, action: str, *options: str, check: bool = True) -> None:
        self._run("pg_ctl", action, "-D", _DATA, *options, "-t", _WAIT_SECONDS, check=check)

    def _run(self, program: str, *arguments: str, check: bool = True) -> None:
        """Run one of PostgreSQL's programs, of the version that made the cluster."""
        version_file = self._data / "PG_VERSION"
        major = int(version_file.read_bytes()) if version_file.exists() else None
        path = binaries.find(major) / program
        done = self._account.run([str(path), *arguments], self._folder)
        if check and done.returncode:
            cause = "\n  ".join(done.stderr.splitlines() + self._last_log_lines())
            # On a full disk the server may be unable even to log that.
            if NO_ROOM.search(done.stderr) or shutil.disk_usage(self.home).free < _LEAST_FREE_BYTES:
                raise DatabaseError(
                    f"the private database cannot run, because the disk of {self.home} is full. "
                    "Nothing is half stored: make room, and run this again"
                )
            raise DatabaseError(f"{program} failed for the database under {self.home}:\n  {cause}")

    def _last_log_lines(self) -> list[str]:
        path = self._folder / "server.log"
        if not path.exists():
            return []
        return path.read_text("utf-8", "replace").splitlines()[-4:]
