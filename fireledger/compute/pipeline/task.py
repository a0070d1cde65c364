"""One task: read the inputs of a tile and year, compute its units, and write them together."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fireledger.compute import equation
from fireledger.compute.burned_area import audit, changes, combine, overruled_fires
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.factors.factor_table import FactorTable
from fireledger.compute.pipeline import write_results, write_unit
from fireledger.compute.pipeline.plan import Unit
from fireledger.compute.pipeline.read_fires import FireInputs
from fireledger.compute.pipeline.write_results import Results
from fireledger.compute.pipeline.write_unit import Provenance
from fireledger.compute.scars import grouping, plume_rise, power
from fireledger.compute.scars.burns import Burns
from fireledger.db import stored_rasters
from fireledger.db.connection import Connection, dicts, locked, scalar, snapshot
from fireledger.errors import InputError
from fireledger.settings.recipe import Need, digest
from fireledger.support.arrays import between

# Any load, correction or removal changes this, since a new file has the highest id.
_STATE_OF_FILES = "SELECT concat_ws(' ', count(*), sum(id), sum(revision)) FROM fire_work.files"
_TASKS_MAPPED_AHEAD = 12  # bounds the memory used


@dataclass(frozen=True)
class _Shared:
    """Intermediate results that the inventories of one task share."""

    # By area key. The value is None if nothing burned.
    burns: dict[str, Burns | None] = field(default_factory=dict)
    # By area key: a function that stores the audit of a newly mapped area.
    audits: dict[str, Callable[[], None]] = field(default_factory=dict)
    # The ground and the outlines of a set of scars, keyed by their fingerprints.
    grounds: dict[bytes, tuple[equation.Ground, np.ndarray]] = field(default_factory=dict)


class Worker:
    """Does one task after another, and caches its inputs for as long as no file changes.

    With `reuse`, stored burned area and stored scars are kept if they are still correct.
    """

    def __init__(self, conn: Connection, reuse: bool) -> None:
        self._conn = conn
        self._reuse = reuse
        self._inputs = FireInputs(conn)
        self._state_of_files = ""

    def __call__(self, units: Sequence[Unit], shared: _Shared | None = None) -> dict[str, str]:
        """Compute and store units of one tile and year. Returns why any failed, by inventory."""
        failures = {}
        shared = shared or _Shared()
        # The lock is needed because a worker that was presumed dead may still be running this task.
        # The snapshot ensures that a unit records exactly the files that it read, even during a
        # load.
        lock_name = f"tile {units[0].tile} in {units[0].year}"
        with locked(self._conn, lock_name), snapshot(self._conn, write=True):
            self._forget_if_files_changed()
            for unit in units:
                try:
                    self._compute(unit, shared)
                except InputError as error:
                    failures[unit.recipe.inventory.name] = str(error)
        return failures

    def map_ahead(self, units: Sequence[Unit]) -> _Shared:
        """Map a task's burned areas without writing. No file may change until they are used."""
        shared = _Shared()
        for unit in units:
            with suppress(InputError):  # `_compute` meets it again, and reports it
                self._share_burns(unit, self._provenance(unit), shared)
        return shared

    def _share_burns(self, unit: Unit, provenance: Provenance, shared: _Shared) -> Burns | None:
        if provenance.area_key not in shared.burns:
            shared.burns[provenance.area_key] = self._burns(unit, provenance, shared)
        return shared.burns[provenance.area_key]

    def _forget_if_files_changed(self) -> None:
        state = scalar(self._conn, _STATE_OF_FILES)
        if state != self._state_of_files:
            self._inputs = FireInputs(self._conn)
            self._state_of_files = state

    def _compute(self, unit: Unit, shared: _Shared) -> None:
        """Compute a unit and then write it, so that a failure leaves the stored unit unchanged."""
        provenance = self._provenance(unit)
        all_burns = self._share_burns(unit, provenance, shared)
        if store_audit := shared.audits.pop(provenance.area_key, None):
            store_audit()  # visible only once a unit with its key is stored
        burns, kept_scar_ids = self._what_changed(unit, provenance, all_burns)

        with self._reading(unit, unit.recipe.other_needs):
            factors = self._inputs.factor_table(unit.recipe.inventory.factors)
            results = self._results(unit, burns, factors, shared) if burns else None

        pollutants = factors.pollutants
        lost_rasters = stored_rasters.block_days_to_lose(self._conn, kept_scar_ids)
        unit_id = write_unit.replace(self._conn, unit, provenance, pollutants, kept_scar_ids)
        if results:
            write_results.write(self._conn, unit, unit_id, results)
        write_results.write_rasters(self._conn, unit_id, results, lost_rasters)

    def _what_changed(
        self, unit: Unit, provenance: Provenance, burns: Burns | None
    ) -> tuple[Burns | None, np.ndarray]:
        """Return the new or changed scars, or None, and the ids of the stored scars to keep."""
        if burns is None or not self._reuse:
            return burns, np.empty(0, np.int32)
        stored = write_unit.stored_scars(self._conn, unit, provenance)
        is_new = ~np.isin(burns.fingerprints, stored["fingerprint"])
        kept_ids = stored["id"][np.isin(stored["fingerprint"], burns.fingerprints)]
        return burns.only(is_new) if is_new.any() else None, kept_ids

    def _results(self, unit: Unit, burns: Burns, factors: FactorTable, shared: _Shared) -> Results:
        key = burns.fingerprints.tobytes()
        if key not in shared.grounds:
            ground = equation.describe_ground(self._inputs, unit.tile, unit.year, burns.burned)
            shared.grounds[key] = ground, grouping.outlines_of(burns.burned, burns.scars)
        ground, outlines = shared.grounds[key]

        emissions = equation.emissions_of(self._inputs, ground, unit.recipe.inventory, factors)
        fire_days = plume_rise.fire_days(
            self._inputs, ground, emissions, burns.scars.of_cell, burns.radiation.looks
        )
        return Results(burns, outlines, emissions, fire_days)

    def _reading(self, unit: Unit, needs: list[Need]) -> AbstractContextManager[None]:
        tile_year = TileYear(self._inputs, unit.tile, unit.year, unit.recipe.inventory.area)
        if not tile_year.has_scenes:
            needs = [need for need in needs if not need.only_with_scenes]
        return self._inputs.limited_to(needs, unit.year)

    def _provenance(self, unit: Unit) -> Provenance:
        query = "SELECT * FROM fire_work.unit_inputs WHERE (inventory, tile, year) = (%s, %s, %s)"
        rows = dicts(self._conn, query, [unit.recipe.inventory.name, unit.tile, unit.year])
        if not rows:  # its files were removed after the plan was made
            return Provenance([], "", "", "", "")
        files = rows[0]
        days = unit.first_day, unit.last_day
        area_key = digest(unit.recipe.area_key, files["area_inputs_key"], *days)
        ground_key = digest(unit.recipe.method_key, files["other_inputs_key"])
        maps_key = digest(unit.recipe.area_key, files["map_inputs_key"], *days)
        return Provenance(files["file_ids"], files["inputs_key"], area_key, ground_key, maps_key)

    def _burns(self, unit: Unit, provenance: Provenance, shared: _Shared) -> Burns | None:
        tile_year = TileYear(self._inputs, unit.tile, unit.year, unit.recipe.inventory.area)
        burned = None
        if self._reuse:
            burned = self._inputs.burned_area(unit.tile, unit.year, provenance.area_key)
        if burned is None:
            burned = self._map_area(unit, tile_year, provenance, shared)
        if not len(burned):
            return None
        scars = grouping.find(burned)
        with self._reading(unit, unit.recipe.area_needs):
            radiation = power.of_scars(tile_year, unit.first_day, unit.last_day, burned, scars)
        return Burns(burned, scars, radiation)

    def _map_area(
        self, unit: Unit, tile_year: TileYear, provenance: Provenance, shared: _Shared
    ) -> np.ndarray:
        """Map the unit's burned area and return BURNED records. The audit is left in `shared`."""
        days = unit.first_day, unit.last_day
        with self._reading(unit, unit.recipe.area_needs):
            squares = changes.digests(tile_year)
            burned = self._map_changes(unit, tile_year, provenance, squares)
            overruled = np.empty(0, overruled_fires.OVERRULED)
            if burned is None:
                burned, observed = combine.with_context(tile_year)
                overruled = overruled_fires.of(tile_year, burned, observed, *days)
            found = audit.of(tile_year, *days)
        shared.audits[provenance.area_key] = partial(
            write_unit.write_audit, self._conn, unit, provenance, found, overruled, squares
        )
        return burned.compress(between(burned["day"], *days))

    def _map_changes(
        self, unit: Unit, tile_year: TileYear, provenance: Provenance, squares: np.ndarray
    ) -> np.ndarray | None:
        """Return the stored burns, remapped where detections changed.

        None if all must be remapped.
        """
        if not (self._reuse and changes.can_be_local(tile_year)):
            return None
        stored = self._inputs.earlier_mapping(unit.tile, unit.year, provenance.maps_key)
        if not stored:
            return None
        area_key, earlier_squares = stored
        earlier = self._inputs.burned_area(unit.tile, unit.year, area_key)
        changed = changes.changed_squares(earlier_squares, squares)
        days = unit.first_day, unit.last_day
        return None if earlier is None else changes.mapped_again(tile_year, days, earlier, changed)


def in_one_transaction(
    conn: Connection, tasks: Sequence[Sequence[Unit]], reuse: bool
) -> Iterator[dict[str, str]]:
    """Do tasks inside an update's transaction, and yield each one's failures.

    Other connections cannot see the update's new files. So two threads share this connection to map
    a batch of tiles, and the batch is written once both have finished.
    """
    writer = Worker(conn, reuse)
    idle = [Worker(conn, reuse), Worker(conn, reuse)]

    def map_ahead(units: Sequence[Unit]) -> _Shared:
        worker = idle.pop()
        try:
            return worker.map_ahead(units)
        finally:
            idle.append(worker)

    for first in range(0, len(tasks), _TASKS_MAPPED_AHEAD):
        batch = tasks[first : first + _TASKS_MAPPED_AHEAD]
        with ThreadPoolExecutor(len(idle)) as threads:
            try:
                mapped = list(threads.map(map_ahead, batch))
            except BaseException:
                conn.cancel_safe()  # or the other thread may keep waiting after Ctrl-C
                raise
        yield from map(writer, batch, mapped)
