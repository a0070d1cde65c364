"""Bringing inventories up to date: plan, then for each tile and year read, compute and write."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from fireledger.compute import mapping, plan, results, scars, terms
from fireledger.compute.inputs import Inputs
from fireledger.compute.plan import Unit
from fireledger.db.connection import Connection, locked, refresh_statistics
from fireledger.inventory import Inventory
from fireledger.progress import Progress


@dataclass(frozen=True)
class Outcome:
    """How many of an inventory's tile-years were computed, were up to date already, and lost all their inputs."""

    inventory: str
    computed: int
    unchanged: int
    removed: int


def compute(
    conn: Connection, inventories: Sequence[Inventory], from_day: date, to_day: date, progress: Progress
) -> list[Outcome]:
    """Recompute the units whose inputs or method changed."""
    with locked(conn, "compute"):
        plans = {inventory: plan.make(conn, inventory, from_day, to_day) for inventory in inventories}
        tasks: dict[tuple[int, int], list[Unit]] = defaultdict(list)
        for inventory, todo in plans.items():
            results.register(conn, inventory)
            conn.execute("CALL fire_work.delete_units(%s::int[])", [todo.orphan_ids])
            for unit in todo.stale:
                tasks[unit.tile, unit.year].append(unit)
        inputs = Inputs(conn)
        for done, units in enumerate(tasks.values()):
            progress("Computing", done, len(tasks))
            run_task(inputs, units)
        progress("Computing", len(tasks), len(tasks))
        refresh_statistics(conn)
        for inventory in inventories:
            results.join_scars(conn, inventory.name)
    return [Outcome(i.name, len(todo.stale), todo.current, len(todo.orphan_ids)) for i, todo in plans.items()]


def run_task(inputs: Inputs, units: Sequence[Unit]) -> None:
    """Compute and store the units of one tile and year, in one transaction. Those that map area alike share it."""
    shared: dict[str, tuple[terms.Ground, scars.Scars] | None] = {}
    with inputs.conn.transaction():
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
