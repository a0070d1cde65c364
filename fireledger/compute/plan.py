"""Which units of work are out of date. A unit is one inventory on one tile in one year."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from fireledger import facts, grid
from fireledger.compute import area, mapping
from fireledger.compute.factors import FactorTable
from fireledger.compute.ground_inputs import GroundInputs
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.inventory import Inventory

_FILES_DIGEST = "sum(hashtextextended(f.key || f.revision, f.id))::text"


@dataclass(frozen=True)
class Unit:
    inventory: Inventory
    factors: FactorTable
    tile: int
    year: int
    first_day: date
    last_day: date
    method_key: str
    area_key: str
    inputs_key: str


@dataclass(frozen=True)
class Plan:
    stale: list[Unit]
    stale_ids: list[int]  # of those that are stored
    current: int
    orphan_ids: list[int]  # stored units whose inputs are all gone


def digest(*values: Any) -> str:
    return hashlib.sha256(msgspec.json.encode(values, order="sorted")).hexdigest()[:24]


@cache
def _program_key() -> str:
    """Changes with the science and its tables, so that an upgrade recomputes what it may have changed."""
    files = sorted([*Path(__file__).parent.glob("*.py"), *facts.DATA.glob("*.*")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def make(conn: Connection, inventory: Inventory, from_day: date = date.min, to_day: date = date.max) -> Plan:
    """Compare what each unit would be made from with what it was made from. Days once computed stay computed."""
    query = "SELECT * FROM fire_work.units WHERE inventory = %s"
    stored = {(row["tile"], row["year"]): row for row in dicts(conn, query, [inventory.name])}
    with_scenes = "reflectance" in inventory.area.sources and bool(
        scalar(conn, "SELECT 1 FROM fire_work.scenes LIMIT 1")
    )
    fires, maps = _fire_files(conn, inventory, with_scenes), _map_files(conn, _unused_kinds(inventory))
    factors = GroundInputs(conn).factor_table(inventory.factors)
    method_key = digest(_program_key(), msgspec.structs.replace(inventory, description=""), factors)
    area_needs_cover = with_scenes or inventory.area.detections == "model"
    stale, current = [], 0
    for (tile, year), files in sorted(fires.items()):
        first, last = max(from_day, date(year, 1, 1)), min(to_day, date(year, 12, 31))
        old = stored.get((tile, year))
        if old and first <= last:
            first, last = min(first, old["first_day"]), max(last, old["last_day"])
        elif old and old["method_key"] != method_key:  # an inventory never mixes two methods
            first, last = old["first_day"], old["last_day"]
        if first > last:
            continue
        cover = [maps[tile].get(kind) for kind in ("land-cover", "species")] if area_needs_cover else None
        area_key = digest(_program_key(), inventory.area, files, first, last, cover)
        keys = {"method_key": method_key, "area_key": area_key, "inputs_key": digest(maps[tile])}
        if old and keys.items() <= old.items():
            current += 1
        else:
            stale.append(Unit(inventory, factors, tile, year, first, last, **keys))
    stale_ids = [old["id"] for unit in stale if (old := stored.get((unit.tile, unit.year)))]
    return Plan(stale, stale_ids, current, [row["id"] for place, row in stored.items() if place not in fires])


def _fire_files(conn: Connection, inventory: Inventory, with_scenes: bool) -> dict[tuple[int, int], str]:
    """A digest of the files that can affect each tile and year that has any of its own."""
    before, after = mapping.context_days(inventory.area, with_scenes)
    kinds = [area.SOURCE_KINDS[source] for source in inventory.area.sources] + ["detections"] * with_scenes
    rows = conn.execute(
        f"""SELECT tile, year, {_FILES_DIGEST}
            FROM fire_work.coverage JOIN fire_work.files f ON f.id = file_id,
                 generate_series(date_part('year', first_day - %s)::int, date_part('year', last_day + %s)::int) year
            WHERE kind = ANY (%s)
            GROUP BY tile, year
            HAVING bool_or(year BETWEEN date_part('year', first_day) AND date_part('year', last_day + %s))""",
        [after, before, kinds, mapping.lag_days(inventory.area)],
    )
    own = {(tile, year): files for tile, year, files in rows}
    if not inventory.area.small_fires:
        return own
    query = f"""SELECT tile, date_part('year', first_day)::int, {_FILES_DIGEST} FROM fire_work.burn_maps
                JOIN fire_work.files f ON f.id = file_id GROUP BY 1, 2"""
    mapped = {
        (tile, year): files for tile, year, files in conn.execute(query)
    }  # a scar next door claims detections too
    return {
        (tile, year): digest(files, [mapped.get((other, year)) for other in grid.neighbour_tiles(tile)])
        for (tile, year), files in own.items()
    }


def _unused_kinds(inventory: Inventory) -> list[str]:
    return ["weather"] * (not inventory.combustion.weather) + ["biomass", "fuel-loads"] * (not inventory.fuel.maps)


def _map_files(conn: Connection, unused_kinds: list[str]) -> dict[int, dict[str, str]]:
    """Digests of the undated files on each tile, by kind."""
    maps: dict[int, dict[str, str]] = defaultdict(dict)
    for tile, kind, files in conn.execute(
        f"""SELECT tile, kind, {_FILES_DIGEST} FROM fire_work.coverage JOIN fire_work.files f ON f.id = file_id
            WHERE last_day IS NULL AND kind <> ALL (%s::text[]) GROUP BY tile, kind""",
        [unused_kinds],
    ):
        maps[tile][kind] = files
    return maps
