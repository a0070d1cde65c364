"""Bringing inventories up to date: plan, then for each tile and year read, compute and write."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from fireledger.compute import mapping, plan, results, scars, terms
from fireledger.compute.inputs import Inputs
from fireledger.compute.plan import Unit
from fireledger.db.connection import Connection, lock_until_commit, locked, refresh_statistics
from fireledger.inventory import Inventory
from fireledger.progress import Progress
from fireledger.workers import Workers


@dataclass(frozen=True)
class Outcome:
    """How many of an inventory's tile-years were computed, were up to date already, and lost all their inputs."""

    inventory: str
    computed: int
    unchanged: int
    removed: int


def compute(
    conn: Connection, inventories: Sequence[Inventory], period: tuple[date, date], workers: Workers, progress: Progress
) -> list[Outcome]:
    """Recompute the units whose inputs or method changed."""
    with locked(conn, "compute"):
        plans = {inventory: plan.make(conn, inventory, *period) for inventory in inventories}
        tasks: dict[tuple[int, int], list[Unit]] = defaultdict(list)
        for inventory, todo in plans.items():
            results.register(conn, inventory)
            if todo.orphan_ids:
                conn.execute("CALL fire_work.delete_units(%s::int[])", [todo.orphan_ids])
            # Joined scars are the only rows that units share, so tasks cannot wait for each other after this.
            conn.execute("CALL fire_work.unjoin_scars(%s::int[])", [todo.stale_ids])
            for unit in todo.stale:
                tasks[unit.tile, unit.year].append(unit)
        workers.run(conn, _start, list(tasks.values()), "Computing", progress)
        refresh_statistics(conn)
        for inventory in inventories:
            results.join_scars(conn, inventory.name)
        conn.execute("CALL fire_work.summarise()")
    return [Outcome(i.name, len(todo.stale), todo.current, len(todo.orphan_ids)) for i, todo in plans.items()]


def _start(conn: Connection) -> Callable[[Sequence[Unit]], None]:
    return partial(run_task, Inputs(conn))


def run_task(inputs: Inputs, units: Sequence[Unit]) -> None:
    """Compute and store the units of one tile and year, in one transaction. Those that map area alike share it."""
    shared: dict[str, tuple[terms.Ground, scars.Scars] | None] = {}
    with inputs.conn.transaction():
        # A worker that was given up for dead may still be at this task.
        lock_until_commit(inputs.conn, f"tile {units[0].tile} in {units[0].year}")
        for unit in units:
            if unit.area_key not in shared:
                shared[unit.area_key] = _ground_and_scars(inputs, unit)
            unit_id = results.replace_unit(inputs.conn, unit)
            if found := shared[unit.area_key]:
                results.write(
                    inputs.conn,
                    unit,
                    unit_id,
                    terms.emissions_of(inputs, found[0], unit.inventory, unit.factors),
                    found[1],
                )


def _ground_and_scars(inputs: Inputs, unit: Unit) -> tuple[terms.Ground, scars.Scars] | None:
    if (burned := inputs.burned_area(unit.tile, unit.year, unit.area_key)) is None:
        burned, _ = mapping.burned_area(inputs, unit.tile, unit.first_day, unit.last_day, unit.inventory.area)
    return (terms.describe_ground(inputs, unit.tile, unit.year, burned), scars.find(burned)) if len(burned) else None
