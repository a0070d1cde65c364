"""Writing `fire.stored_rasters`: a raster for each block, day and stored pollutant.

Each raster is a whole block of 30 × 30 cells, although the view `fire.emission_rasters` crops its
rasters. PostgreSQL compresses only rows of over 2 kB, so a whole block that is mostly zeros takes
less room than a cropped one. A "unit" here is one inventory's tile-year.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fireledger.db import bulk, patches, rasters
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.support.arrays import distinct, groups, joined, records
from fireledger.support.progress import Progress, silent

EMITTED = np.dtype([("cell", "i8"), ("day", "M8[D]"), ("mass_kg", "f8")])
_BLOCK_DAY = np.dtype([("block", "i4"), ("day", "M8[D]")])
_RASTERS_PER_WRITE = 256  # about 1 MB, which stays in the processor's cache

# PostGIS has no binary COPY for rasters, so many are sent as one byte string that the server
# splits.
_INSERT = """
INSERT INTO fire.stored_rasters
SELECT %(inventory)s, day, %(pollutant)s,
       ST_RastFromWKB(substr(%(wkb)b, (number::int - 1) * %(bytes)s::int + 1, %(bytes)s::int)),
       %(unit_id)s, fire_work.block_box(block)
FROM unnest(%(block)b::int[], %(day)b::date[]) WITH ORDINALITY AS blocks (block, day, number)"""
_EMITTED_IN_UNIT = """
SELECT cell, day, mass_kg
FROM fire_work.ledger JOIN fire_work.stratum_factors USING (stratum_id),
     fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL)
WHERE stratum_id = ANY (ARRAY(SELECT id FROM fire_work.strata WHERE unit_id = %(unit_id)s))
  AND pollutant = %(pollutant)s"""
# OFFSET 0 makes the query planner use index lookups here, whatever its statistics say.
_EMITTED_IN_BLOCK_DAYS = """
SELECT cell, l.day, mass_kg
FROM unnest(%(block)b::int[], %(day)b::date[]) AS changed (block, day),
     LATERAL (SELECT * FROM fire_work.ledger
              WHERE (block, day) = (changed.block, changed.day) OFFSET 0) l,
     LATERAL (SELECT f.* FROM fire_work.stratum_factors f JOIN fire_work.strata ON id = stratum_id
              WHERE (stratum_id, pollutant, unit_id) = (l.stratum_id, %(pollutant)s, %(unit_id)s)
              OFFSET 0) f,
     fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL)"""
_BLOCK_DAYS_OF_OTHER_SCARS = """
SELECT block, day FROM fire_work.patches
WHERE scar_id = ANY (ARRAY(
    SELECT id FROM fire_work.scars
    WHERE unit_id = (SELECT unit_id FROM fire_work.scars WHERE id = (%(kept)b::int[])[1])
    EXCEPT SELECT unnest(%(kept)b::int[])))"""
_DELETE_BLOCK_DAYS = """
DELETE FROM fire.stored_rasters
WHERE unit_id = %(unit_id)s AND day = ANY (%(day)b::date[])
  AND ((fire_work.block_of(rast), day) IN (
       SELECT * FROM unnest(%(block)b::int[], %(day)b::date[]))) IS TRUE"""
# For each unit, the pollutants whose rasters are stored, and those that the inventory's setting
# `rasters.pollutants` asks for. The default is black carbon, if the unit has it.
_WANTED = """
SELECT u.id, u.inventory, u.stored_pollutants,
       ARRAY(SELECT pollutant FROM unnest(u.pollutants) pollutant
             WHERE coalesce(nullif(i.definition #> '{rasters,pollutants}', 'null'), '["BC"]')
                   ? pollutant) AS wanted
FROM fire_work.units u JOIN fire_work.inventories i ON i.name = u.inventory"""
_NOTE_STORED = "UPDATE fire_work.units SET stored_pollutants = %s WHERE id = %s"


@dataclass(frozen=True)
class _Target:
    """The unit, inventory and pollutant whose rasters are being written."""

    unit_id: int
    inventory: str
    pollutant: str


def write_new(
    conn: Connection, unit_id: int, burned: np.ndarray, mass_kg: dict[str, np.ndarray]
) -> None:
    """Store the rasters of a unit that has none, from its burned cell-days and their emissions."""
    ((_, inventory, _, wanted),) = conn.execute(f"{_WANTED} WHERE u.id = %s", [unit_id])
    for pollutant in wanted:
        emitted = records(
            EMITTED, cell=burned["cell"], day=burned["day"], mass_kg=mass_kg.get(pollutant, 0)
        )
        _write(conn, _Target(unit_id, inventory, pollutant), emitted)
    conn.execute(_NOTE_STORED, [wanted, unit_id])


def block_days_of(burned: np.ndarray) -> np.ndarray:
    """The block and day of each record that has a cell and a day."""
    block, _ = patches.block_and_pixel(burned["cell"])
    return records(_BLOCK_DAY, block=block, day=burned["day"])


def block_days_to_lose(conn: Connection, kept_scar_ids: np.ndarray) -> np.ndarray | None:
    """The blocks and days of a unit's scars that are not kept. Call it before they are deleted.

    Returns None if no scar is kept, since the unit then loses all its rasters.
    """
    if not len(kept_scar_ids):
        return None
    params = {"kept": bulk.Array(kept_scar_ids)}
    return bulk.fetch_records(conn, _BLOCK_DAYS_OF_OTHER_SCARS, params, _BLOCK_DAY)


def rewrite(conn: Connection, unit_id: int, block_days: list[np.ndarray]) -> None:
    """Rebuild a unit's rasters for some blocks and days from the ledger.

    The ledger is read because an unchanged scar may share a raster with one that changed.
    """
    ((_, inventory, stored, _),) = conn.execute(f"{_WANTED} WHERE u.id = %s", [unit_id])
    changed = joined(block_days)
    if not (stored and len(changed)):
        return
    keys = distinct(_keys(changed["day"], changed["block"]))
    params = _blocks_and_days(keys) | {"unit_id": unit_id}
    conn.execute(_DELETE_BLOCK_DAYS, params)
    for pollutant in stored:
        params["pollutant"] = pollutant
        emitted = bulk.fetch_records(conn, _EMITTED_IN_BLOCK_DAYS, params, EMITTED)
        _write(conn, _Target(unit_id, inventory, pollutant), emitted)


def follow_settings(
    conn: Connection, inventory: str | None = None, progress: Progress = silent
) -> None:
    """Add or delete stored rasters to match the setting `rasters.pollutants`.

    This applies to one inventory, or to all if `inventory` is None. Nothing is recomputed: the
    emissions are read from the ledger.
    """
    query = f"""SELECT * FROM ({_WANTED}) units
                WHERE stored_pollutants <> wanted AND inventory = coalesce(%s, inventory)
                ORDER BY id"""
    delete = "DELETE FROM fire.stored_rasters WHERE unit_id = %s AND pollutant <> ALL (%s::text[])"
    units = conn.execute(query, [inventory]).fetchall()
    for done, (unit_id, name, stored, wanted) in enumerate(units, 1):
        conn.execute(delete, [unit_id, wanted])
        for pollutant in sorted(set(wanted) - set(stored)):
            params = {"unit_id": unit_id, "pollutant": pollutant}
            emitted = bulk.fetch_records(conn, _EMITTED_IN_UNIT, params, EMITTED)
            _write(conn, _Target(unit_id, name, pollutant), emitted)
        conn.execute(_NOTE_STORED, [wanted, unit_id])
        progress("Storing rasters", done, len(units))


def _keys(day: np.ndarray, block: np.ndarray) -> np.ndarray:
    """One number for each block and day, which sorts by day."""
    return day.view(np.int64) * patches.BLOCKS + block


def _blocks_and_days(keys: np.ndarray) -> dict[str, Any]:
    """The query parameters `block` and `day` that `_keys` stand for."""
    day_number, block = np.divmod(keys, patches.BLOCKS)
    return {
        "block": bulk.Array(block.astype(np.int32)),
        "day": bulk.Array(day_number.view("M8[D]")),
    }


def _write(conn: Connection, target: _Target, emitted: np.ndarray) -> None:
    """Store EMITTED records as rasters. They must include every cell of their blocks and days."""
    emitted = emitted.compress(emitted["mass_kg"] > 0)
    block, pixel = patches.block_and_pixel(emitted["cell"])
    keys, raster = np.unique(_keys(emitted["day"], block), return_inverse=True)
    for batch, cells in groups(raster // _RASTERS_PER_WRITE):
        first = batch * _RASTERS_PER_WRITE
        batch_keys = keys[first : first + _RASTERS_PER_WRITE]
        pixels_kg = np.zeros((len(batch_keys), patches.BLOCK**2), np.float32)
        pixels_kg[raster[cells] - first, pixel[cells]] = emitted["mass_kg"][cells]
        _insert(conn, target, batch_keys, pixels_kg)


def _insert(conn: Connection, target: _Target, keys: np.ndarray, pixels_kg: np.ndarray) -> None:
    """Add a raster for each key, from `pixels_kg` of shape (key, pixel of the block)."""
    row, column = patches.first_row_and_column(keys % patches.BLOCKS)
    squares_kg = pixels_kg.reshape(-1, patches.BLOCK, patches.BLOCK)
    wkb = rasters.packed(squares_kg, rasters.grid_transform(column, row), grid.SRID, nodata=0)
    params = {"wkb": wkb.view(np.uint8).data, "bytes": wkb.itemsize}
    conn.execute(_INSERT, params | _blocks_and_days(keys) | vars(target))
