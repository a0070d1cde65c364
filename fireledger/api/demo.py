"""`Demo`: the synthetic fire season, kept apart from any real data."""

from pathlib import Path

from fireledger.api.ledger import connect
from fireledger.db import connection
from fireledger.db.cluster import Cluster, demo_folder
from fireledger.errors import InputError
from fireledger.operations import queries
from fireledger.settings.options import KINDS_NO_INVENTORY_READS
from fireledger.support.progress import timed
from fireledger.synthetic import season


class Demo:
    """A SYNTHETIC Siberian fire season. Build it with `connect(demo.url).build(demo.write())`.

    It never mixes with your own files. If the private database holds any, the demo gets a separate
    database; if a database given by URL does, `InputError` is raised.

    - `url`: the database to build it in, or None for the private one.
    - `is_separate`: whether that is the separate database.
    - `folder`: where its files are written.
    """

    def __init__(self, url: str | None = None) -> None:
        self.url = connection.given_url(url)
        self.folder = demo_folder()
        self.is_separate = _holds_own_files(self.url)
        if self.is_separate and self.url:
            raise InputError(
                "this database holds your own files, "
                "and the demo's synthetic fires would mix with them"
            )
        if self.is_separate:
            self.url = Cluster().start("fireledger_demo")

    def write(self) -> list[Path]:
        """Write any of the season's files that `folder` lacks, and return the paths of all."""
        with timed("write the synthetic season"):
            return season.write(self.folder)


def _holds_own_files(url: str | None) -> bool:
    with connect(url) as ledger:
        own_files = ledger.sql(queries.OWN_FILES, [list(KINDS_NO_INVENTORY_READS)])
    return len(own_files) > 0
