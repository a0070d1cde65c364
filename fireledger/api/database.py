"""`Database`: administration that must work even when `connect` would refuse the database."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from fireledger.compute.pipeline import catalogue
from fireledger.db import connection, schema
from fireledger.db.cluster import SUPERUSER, Cluster
from fireledger.errors import InputError
from fireledger.operations import job_notes
from fireledger.support import extras
from fireledger.support.progress import Progress, silent, timed

_PRIVATE_ACCOUNTS = {
    "owner": SUPERUSER,
    "loader": "fireledger_loader",
    "reader": "fireledger_reader",
}


class Database:
    """Administer a database without opening a `Ledger`. `url` is as for `connect`."""

    def __init__(self, url: str | None = None) -> None:
        self._given_url = connection.given_url(url)

    def url(self, role: str = "owner") -> str:
        """Return the URL for psql, QGIS or GDAL, without any password.

        The private database is first started and set up. For it alone, `role` may also be "loader"
        or "reader".
        """
        if role not in _PRIVATE_ACCOUNTS:
            raise InputError(f"the role must be owner, loader or reader, not {role!r}")
        if self._given_url:
            if role != "owner":
                raise InputError(
                    f"on your own server, grant fireledger_{role} to an account and connect as that"
                )
            return connection.without_password(self._given_url)

        from fireledger.api.ledger import connect

        cluster = Cluster()
        connect(cluster.start()).close()
        return cluster.url(user=_PRIVATE_ACCOUNTS[role])

    def migrate(self, *, progress: Progress = silent) -> str:
        """Upgrade the schema to this release's version, and return that, such as "0003"."""
        url = self._given_url or Cluster().start()
        with timed("migrate"), connection.connect(url) as conn, connection.reported():
            schema.migrate(conn, progress, catalogue.announce)
        return schema.VERSIONS[-1]

    def serve(
        self, host: str = "127.0.0.1", port: int = 8000, *, ready: Callable[[str], None] = print
    ) -> None:
        """Serve the web map and the OGC API until interrupted. Needs the extra `web`.

        `ready` is called with the map's address once it is up. Port 0 picks any free port.
        """
        extras.require_web()
        from fireledger.api.ledger import connect
        from fireledger.web import server

        if self._given_url:
            connect(self._given_url).close()  # sets up an empty database, or refuses an older one
        server.run(self._given_url or self.url("reader"), host, port, ready)

    def preparing_update(self) -> AbstractContextManager[None]:
        """Return a context manager for the steps before `Ledger.update`, such as `connect`.

        If they fail, `Ledger.status` on this machine reports a failed update.
        """
        return job_notes.noting(self._given_url or Cluster().url())

    @staticmethod
    def stop_private() -> bool:
        """Stop the private database, and return whether it was running. Its data stays."""
        return Cluster().stop()
