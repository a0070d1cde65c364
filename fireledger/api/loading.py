"""Loading files for the public interface, with a log of what became of each."""

import logging

from fireledger.db.connection import Connection
from fireledger.db.workers import Workers
from fireledger.loader import loading
from fireledger.loader.loading import LoadOutcome
from fireledger.settings.options import LoadOptions
from fireledger.support.progress import Progress, timed

log = logging.getLogger(__name__)


def load(
    conn: Connection,
    names: list[str],
    options: LoadOptions,
    workers: Workers,
    progress: Progress,
    unattended: bool = False,
    dry_run: bool = False,
) -> list[LoadOutcome]:
    """Load files, folders, archives and URLs, and return what became of each file."""
    with timed("load"):
        outcomes = loading.load(conn, names, options, workers, progress, unattended, dry_run)
        # An outcome names a URL without its secrets, which `names` may hold.
        for outcome in outcomes:
            log.info("%s: %s, %d records stored", outcome.file, outcome.status, outcome.records)
    return outcomes
