"""`Ledger.update` and `Ledger.remove`, which change files and results in one transaction."""

import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from fireledger.api import computing
from fireledger.api.arguments import Day, File, as_day, as_inventories, as_list
from fireledger.api.outcomes import as_frame
from fireledger.compute.pipeline import catalogue
from fireledger.db.connection import Connection
from fireledger.db.workers import Workers
from fireledger.loader import loading
from fireledger.loader.fetch import downloads
from fireledger.loader.loading import LoadOutcome
from fireledger.operations import removing, updating
from fireledger.reports.map_layers import layers
from fireledger.settings.options import LoadOptions
from fireledger.support.findings import Findings
from fireledger.support.progress import Progress


def job_of(
    products: str | Iterable[str] | None,
    bbox: str | Sequence[float] | None,
    drop: File | None,
    window_days: int,
    from_day: Day | None,
) -> updating.Job:
    """The job that the arguments of `Ledger.update` describe."""
    names = [downloads.product_row(name)["name"] for name in as_list(products)]
    return updating.Job(
        products=list(dict.fromkeys(names)),
        boxes=downloads.boxes(bbox),
        drop=None if drop is None else Path(drop),
        window_days=window_days,
        from_day=as_day(from_day),
    )


def update(
    conn: Connection,
    url: str,
    attempt: uuid.UUID,
    job: updating.Job,
    inventory: File | Iterable[File] | None,
    progress: Progress,
) -> Findings:
    """Run a job. Returns the tables `files`, `computed` and `changes`."""
    as_inventories(conn, inventory)  # fail on a wrong name before downloading anything

    # Both run on `conn` itself, with no workers, so that they are part of the job's transaction.
    def load(names: list[str]) -> list[LoadOutcome]:
        return loading.load(conn, names, LoadOptions(), Workers(), progress, unattended=True)

    def compute() -> pd.DataFrame:
        chosen = as_inventories(conn, inventory)
        return computing.compute(conn, chosen, Workers(), progress, is_locked_in=True)

    outcomes, computed, changes = updating.update(conn, url, attempt, job, load, compute, progress)
    layers.state_extents(conn)
    files = as_frame(outcomes, LoadOutcome)
    return Findings({"files": files, "computed": computed, "changes": changes}, [])


def remove(conn: Connection, names: list[str], yes: bool, progress: Progress) -> Findings:
    """Remove loaded files and recompute. Returns the tables `files` and `computed`."""
    with updating.all_at_once(conn):
        removed = removing.remove(conn, names, yes)
        stored = list(catalogue.definitions(conn))
        computed = computing.compute(conn, stored, Workers(), progress, is_locked_in=True)
    layers.state_extents(conn)
    return Findings({"files": removed, "computed": computed}, [])
