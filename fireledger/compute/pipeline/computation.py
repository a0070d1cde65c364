"""Bring inventories up to date: plan the units, compute them, and join scars across tiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from math import ceil
from typing import Any

from fireledger.compute.pipeline import catalogue, plan, task, write_scars
from fireledger.compute.pipeline.plan import Period, Plan, Unit
from fireledger.compute.pipeline.read_land import LandInputs
from fireledger.db import stored_rasters
from fireledger.db.connection import Connection, locked, refresh_statistics, scalar
from fireledger.db.workers import Workers
from fireledger.errors import InputError
from fireledger.settings.inventory import Inventory
from fireledger.settings.recipe import Recipe
from fireledger.support.progress import Progress, timed

_BATCHES = 64  # enough to keep a small cluster busy to the end
_COUNT_STALE = """
    WITH stale AS (
        SELECT count(DISTINCT (tile, year)) AS count FROM fire.stale_results
        WHERE inventory = %(name)s
    ), remembered AS (
        UPDATE fire_work.inventories i SET current_at = s.state
        FROM fire_work.inventory_states s, stale
        WHERE name = %(name)s AND s.inventory = name AND count = 0
          AND i.current_at IS DISTINCT FROM s.state
    )
    SELECT count FROM stale"""


@dataclass(frozen=True)
class ComputeOutcome:
    """The result of computing one inventory.

    The counts are of tile-years. `stale` counts those that are still out of date or missing.
    """

    inventory: str
    computed: int = 0
    unchanged: int = 0
    removed: int = 0
    stale: int = 0
    failure: str = ""


@dataclass(frozen=True)
class Computation:
    """One run of `compute`."""

    conn: Connection
    workers: Workers
    progress: Progress
    period: Period = (date.min, date.max)
    force: bool = False
    is_locked_in: bool = False  # inside an update's transaction, which blocks loads

    def run(self, chosen: Sequence[Inventory | str]) -> list[ComputeOutcome]:
        """Compute inventories, given as definitions or as the names of stored ones.

        If one fails, the others are still computed.
        """
        with locked(self.conn, "compute"):
            catalogue.use_static_radius(self.conn)
            earlier = catalogue.definitions(self.conn)
            recipes, outcomes = self._recipes(chosen, earlier)
            outcomes |= self._compute(recipes)
            for name, outcome in outcomes.items():
                catalogue.set_failure(self.conn, name, outcome.failure or None)
            for each in chosen:
                if outcomes[_name(each)].failure:
                    self._take_back(each, earlier)
            self.conn.execute("CALL fire_work.forget_removed_files()")
            names = [_name(each) for each in chosen]
            return [replace(outcomes[name], stale=self._count_stale(name)) for name in names]

    def _recipes(
        self, chosen: Sequence[Inventory | str], earlier: dict[str, Any]
    ) -> tuple[list[Recipe], dict[str, ComputeOutcome]]:
        """Return the recipes of the valid inventories, and failed outcomes for the invalid ones."""
        recipes = []
        failed = {}
        for each in chosen:
            name = _name(each)
            try:
                if isinstance(each, str):
                    each = catalogue.stored(name, earlier.get(name))
                # A missing set of factors would fail every unit.
                factors = LandInputs(self.conn).factor_table(each.factors)
                each.rasters.require_among(factors.pollutants)
            except InputError as error:
                failed[name] = ComputeOutcome(name, failure=str(error))
                continue
            recipes.append(Recipe.of(each))
        return recipes, failed

    def _compute(self, recipes: list[Recipe]) -> dict[str, ComputeOutcome]:
        plans = {recipe.inventory.name: self._prepare(recipe) for recipe in recipes}
        units = [unit for each in plans.values() for unit in each.todo]
        failures_by_task = self._do(*plan.tasks(self.conn, units))
        self._finish()

        outcomes = {}
        for name, each in plans.items():
            failures = [failed[name] for failed in failures_by_task if name in failed]
            outcomes[name] = ComputeOutcome(
                name,
                computed=len(each.todo) - len(failures),
                unchanged=each.unchanged,
                removed=len(each.orphan_ids),
                failure=failures[0] if failures else "",
            )
        return outcomes

    def _do(self, tasks: list[list[Unit]], is_long: bool) -> list[dict[str, str]]:
        """Run the tasks and return each one's failures. An update uses only its own connection."""
        reuse = not self.force
        if not self.is_locked_in:
            together = ceil(len(tasks) / _BATCHES)
            start = partial(task.Worker, reuse=reuse)
            return self.workers.run(
                self.conn, start, tasks, "Computing", self.progress, together, is_long
            )
        failures = []
        for failed in task.in_one_transaction(self.conn, tasks, reuse):
            failures.append(failed)
            self.progress("Computing", len(failures), len(tasks))
        return failures

    def _prepare(self, recipe: Recipe) -> Plan:
        with self.conn.transaction():  # so the setting and the rasters always agree
            catalogue.register(self.conn, recipe)
            stored_rasters.follow_settings(self.conn, recipe.inventory.name, self.progress)
        with timed(f"plan {recipe.inventory.name}"):
            work = plan.make(self.conn, recipe, self.period, self.force)
        if work.todo or work.orphan_ids:
            with self.conn.transaction():
                query = "UPDATE fire_work.inventories SET interrupted = true WHERE name = %s"
                self.conn.execute(query, [recipe.inventory.name])
                if work.orphan_ids:
                    self.conn.execute("CALL fire_work.delete_units(%s::int[])", [work.orphan_ids])
                # Joined scars are the only rows that units share. Splitting them here means that
                # tasks never wait for each other's locks.
                self.conn.execute("CALL fire_work.unjoin_scars(%s::int[])", [work.replaced_ids])
        return work

    def _finish(self) -> None:
        """Join scars and store the sums for what this run, or an interrupted one, wrote."""
        refresh_statistics(self.conn)
        written = "SELECT name FROM fire_work.inventories WHERE interrupted"
        finished = "UPDATE fire_work.inventories SET interrupted = false WHERE name = %s"
        for (name,) in self.conn.execute(written).fetchall():
            write_scars.join_scars(self.conn, name)
            self.conn.execute(finished, [name])
        self.conn.execute("CALL fire_work.summarise()")

    def _take_back(self, failed: Inventory | str, earlier: dict[str, Any]) -> None:
        """Undo a definition that failed to compute: drop a new one, or restore an edited one."""
        name = _name(failed)
        if name not in earlier:
            catalogue.drop(self.conn, [name])
        elif isinstance(failed, Inventory):
            recipes, outcomes = self._recipes([name], earlier)
            if recipes and recipes[0].inventory != failed:
                outcomes = replace(self, force=False)._compute(recipes)
                catalogue.set_failure(self.conn, name, outcomes[name].failure or None)

    def _count_stale(self, name: str) -> int:
        """Count stale tile-years. If there are none, record that, so readers need not search."""
        return scalar(self.conn, _COUNT_STALE, {"name": name})


def _name(chosen: Inventory | str) -> str:
    return chosen if isinstance(chosen, str) else chosen.name
