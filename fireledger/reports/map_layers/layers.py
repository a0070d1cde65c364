"""Publishing the layers in schema `fire_maps`, and keeping them current.

Layers change only under the lock that a computation holds. So their writers take turns, and
never read results that are being written.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from psycopg.pq import TransactionStatus

from fireledger.db import sessions
from fireledger.db.connection import Connection, lock_until_commit, locked, snapshot
from fireledger.reports.map_layers import emissions, land_cover, raster_tables, totals
from fireledger.reports.map_layers.land_cover import Classifier
from fireledger.reports.queries.selection import Selection

_LOCK = "compute"


@contextmanager
def publishing(conn: Connection) -> Iterator[None]:
    """Open the transaction for `publish`. It locks first, so as to see the last writer's work."""
    sessions.require_own(conn)
    with locked(conn, _LOCK), snapshot(conn, write=True):
        yield
    state_extents(conn)


def publish(selection: Selection, classify: Classifier) -> None:
    """Create the layers of a selection's pollutants and land cover, and keep them up to date."""
    emissions.register(selection)
    totals.register(selection)
    land_cover.register(selection)
    refresh(selection.conn, classify)


def refresh(conn: Connection, classify: Classifier) -> None:
    """Redo the layers whose results or maps have changed. If none has, it only reads."""
    if not (emissions.stale(conn) or totals.stale(conn, []) or land_cover.stale(conn)):
        return
    with conn.transaction():
        lock_until_commit(conn, _LOCK)
        changed = emissions.stale(conn)
        for year in changed:
            emissions.draw(conn, year)
        for total in totals.stale(conn, changed):
            totals.draw(conn, total)
        for raster in land_cover.stale(conn):
            land_cover.draw(conn, raster, classify)


def state_extents(conn: Connection) -> None:
    """Update the raster extents that QGIS reads. Call this once the rasters are committed.

    Inside a transaction it does nothing, because its locks would block readers until the
    transaction ended.
    """
    if conn.info.transaction_status == TransactionStatus.IDLE:
        raster_tables.state_extents(conn)


def forget(conn: Connection, inventory: str) -> None:
    """Empty an inventory's layers and stop refreshing them. Its projects still open."""
    with conn.transaction():
        lock_until_commit(conn, _LOCK)
        emissions.forget(conn, inventory)
        totals.forget(conn, inventory)
        land_cover.forget(conn, inventory)
