"""Computing and dropping inventories, and updating the map layers to match."""

import logging
from collections.abc import Sequence
from datetime import date

import pandas as pd

from fireledger.api import outputs
from fireledger.api.arguments import Period
from fireledger.api.outcomes import as_frame
from fireledger.compute.pipeline import catalogue
from fireledger.db.connection import Connection
from fireledger.db.workers import Workers
from fireledger.errors import InputError
from fireledger.reports.map_layers import layers
from fireledger.reports.queries import summary
from fireledger.settings.inventory import Inventory, unknown
from fireledger.support.progress import Progress, timed

log = logging.getLogger(__name__)
scene_log = logging.getLogger("fireledger.scenes")


def compute(
    conn: Connection,
    chosen: Sequence[Inventory | str],
    workers: Workers,
    progress: Progress,
    period: Period = (date.min, date.max),
    force: bool = False,
    is_locked_in: bool = False,
) -> pd.DataFrame:
    """Bring inventories up to date. Returns a row for each, with counts and `scene_warning`.

    `is_locked_in` means that the caller's transaction already holds the advisory locks that keep
    other loads and computations out.
    """
    from fireledger.compute.pipeline import computation  # slow to import; unused by `drop`
    from fireledger.loader.store import coverage

    with timed("compute"):
        coverage.redo_earlier(conn)
        work = computation.Computation(conn, workers, progress, period, force, is_locked_in)
        outcomes = work.run(chosen)
        for outcome in outcomes:
            log.info(
                "%s: %d tile-years computed, %d unchanged, %d removed",
                outcome.inventory,
                outcome.computed,
                outcome.unchanged,
                outcome.removed,
            )
    with timed("refresh the map layers"):
        outputs.refresh_maps(conn)
    computed = summary.with_scene_warnings(conn, as_frame(outcomes, computation.ComputeOutcome))
    for row in computed[computed["scene_warning"] != ""].itertuples():
        scene_log.warning("%s: %s", row.inventory, row.scene_warning)
    return computed


def drop(conn: Connection, names: list[str]) -> None:
    """Delete inventories with their results and map layers. If one is unknown, none is deleted."""
    known = catalogue.definitions(conn)
    for name in names:
        if name not in known:
            raise InputError(unknown("computed inventory", name, known))
    with timed(f"drop {', '.join(names)}"), conn.transaction():
        catalogue.drop(conn, names)
        for name in names:
            layers.forget(conn, name)
    layers.state_extents(conn)
