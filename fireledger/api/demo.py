"""The synthetic fire season, and a database in which it meets no real data."""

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

    It goes into the database that `connect(url)` opens, unless that holds files of your own. Then
    the private database gets a separate one beside it, and any other raises `InputError`.

    `url` is where to build it, with None for the private database. `is_separate` says whether that
    is the separate one. `folder` is where its files go.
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
        """Write those of the season's files that are not in `folder` yet, and return all paths."""
        with timed("write the synthetic season"):
            return season.write(self.folder)


def _holds_own_files(url: str | None) -> bool:
    with connect(url) as ledger:
        own_files = ledger.sql(queries.OWN_FILES, [list(KINDS_NO_INVENTORY_READS)])
    return len(own_files) > 0
