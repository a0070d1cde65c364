"""Bringing inventories up to date: plan, then for each tile and year read, compute and write."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from fireledger import grid
from fireledger.arrays import between
from fireledger.compute import area, cover, emissions, factors, fuel, places, plan, results, scars
from fireledger.compute.inputs import Inputs
from fireledger.compute.labels import Labels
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


@dataclass(frozen=True)
class _Burns:
    """Burned area, and what follows from it alone. Inventories that map area alike share it."""

    burned: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    labels: Labels
    scars: scars.Scars


def run_task(inputs: Inputs, units: Sequence[Unit]) -> None:
    """Compute and store the units of one tile and year, in one transaction."""
    shared: dict[str, _Burns | None] = {}
    with inputs.conn.transaction():
        for unit in units:
            if unit.area_key not in shared:
                shared[unit.area_key] = _burns(inputs, unit)
            unit_id = results.replace_unit(inputs.conn, unit, factors.pollutants(unit.inventory.factors))
            if burns := shared[unit.area_key]:
                results.write(inputs.conn, unit, unit_id, _emissions(inputs, unit, burns), burns.scars)


def _burns(inputs: Inputs, unit: Unit) -> _Burns | None:
    burned = inputs.burned_area(unit.tile, unit.year, unit.area_key)
    burned = _map_burned_area(inputs, unit) if burned is None else burned
    if not len(burned):
        return None
    lon, lat = grid.centre(burned["cell"])
    sources = Labels(burned["source"], [{"area_source": name} for name in area.SOURCES])
    labels = sources & places.locate(inputs.boundaries(lon, lat), lon, lat)
    return _Burns(burned, lon, lat, labels, scars.find(burned))


def _map_burned_area(inputs: Inputs, unit: Unit) -> np.ndarray:
    settings = unit.inventory.area
    before, after = area.context_days(settings)
    period = unit.tile, unit.first_day - timedelta(before), unit.last_day + timedelta(after)
    sightings, looks = inputs.burn_maps(*period) if "mapped" in settings.sources else (np.empty(0, area.SIGHTING), [])
    if "detections" in settings.sources:
        sightings = np.concatenate([sightings, area.footprint_sightings(inputs.detections(*period), unit.tile)])
    burned = area.count_once(sightings.compress(~area.overruled(sightings, looks, settings)), settings)
    return burned.compress(between(burned["day"], unit.first_day, unit.last_day))


def _emissions(inputs: Inputs, unit: Unit, burns: _Burns) -> emissions.Emissions:
    inventory = unit.inventory
    strata = burns.labels & cover.classify(inputs.maps("land-cover", unit.tile), unit.year, burns.lon, burns.lat)
    consumption = fuel.mean_consumption(strata, inventory.fuel)
    strata &= consumption.labels
    return emissions.Emissions(
        burns.burned,
        emissions.dry_matter_kg(burns.burned["area_km2"], consumption.kg_m2),
        consumption.completeness,
        strata,
        factors.pollutants(inventory.factors),
        [factors.choose(stratum, inventory.factors) for stratum in strata.values],
    )
