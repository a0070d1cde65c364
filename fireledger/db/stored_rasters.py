"""Writing `fire.stored_rasters`: a raster for each block, day and stored pollutant.

They are the very rasters that the view `fire.emission_rasters` makes, but numpy is far quicker.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fireledger.db import bulk, patches, rasters
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.support.arrays import distinct, joined, records, run_starts
from fireledger.support.progress import Progress, silent

EMITTED = np.dtype([("cell", "i8"), ("day", "M8[D]"), ("mass_kg", "f8")])
_BLOCK_DAY = np.dtype([("block", "i4"), ("day", "M8[D]")])
_SIDES = np.array([4, 9, patches.BLOCK])  # fire is sparse, so a raster is cropped to one of these
_RASTERS_PER_WRITE = 2000  # bounds the memory used

# PostGIS has no binary COPY of rasters. So their bytes are sent whole, and the server cuts them up.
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
# OFFSET 0 keeps these searches of an index, whatever the planner knows of the tables.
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
# What an inventory's setting asks of a unit. With no setting it is black carbon, if there is any.
_WANTED = """
SELECT u.id, u.inventory, u.stored_pollutants,
       ARRAY(SELECT pollutant FROM unnest(u.pollutants) pollutant
             WHERE coalesce(nullif(i.definition #> '{rasters,pollutants}', 'null'), '["BC"]')
                   ? pollutant) AS wanted
FROM fire_work.units u JOIN fire_work.inventories i ON i.name = u.inventory"""
_NOTE_STORED = "UPDATE fire_work.units SET stored_pollutants = %s WHERE id = %s"


@dataclass(frozen=True)
class _Target:
    """Whose rasters are written."""

    unit_id: int
    inventory: str
    pollutant: str


def write_new(
    conn: Connection, unit_id: int, burned: np.ndarray, mass_kg: dict[str, np.ndarray]
) -> None:
    """Store the rasters of a unit that has none, from its cells and days and what each emitted."""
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
    """The blocks and days of a unit's other scars, while those are still stored.

    None if no scar is kept, since the unit then loses all its rasters.
    """
    if not len(kept_scar_ids):
        return None
    params = {"kept": bulk.Array(kept_scar_ids)}
    return bulk.fetch_records(conn, _BLOCK_DAYS_OF_OTHER_SCARS, params, _BLOCK_DAY)


def rewrite(conn: Connection, unit_id: int, block_days: list[np.ndarray]) -> None:
    """Make a unit's rasters of some blocks and days anew, from the ledger.

    A scar that was kept may share a raster with one that changed.
    """
    ((_, inventory, stored, _),) = conn.execute(f"{_WANTED} WHERE u.id = %s", [unit_id])
    changed = joined(block_days)
    if not (stored and len(changed)):
        return
    day_number, block = np.divmod(distinct(_keys(changed["day"], changed["block"])), patches.BLOCKS)
    params: dict[str, Any] = {
        "unit_id": unit_id,
        "block": bulk.Array(block.astype(np.int32)),
        "day": bulk.Array(day_number.view("M8[D]")),
    }
    conn.execute(_DELETE_BLOCK_DAYS, params)
    for pollutant in stored:
        params["pollutant"] = pollutant
        emitted = bulk.fetch_records(conn, _EMITTED_IN_BLOCK_DAYS, params, EMITTED)
        _write(conn, _Target(unit_id, inventory, pollutant), emitted)


def follow_settings(
    conn: Connection, inventory: str | None = None, progress: Progress = silent
) -> None:
    """Add and delete whole pollutants, until an inventory, or each, has those that it asks for.

    No emission is computed: they are read from the ledger.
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


def _write(conn: Connection, target: _Target, emitted: np.ndarray) -> None:
    """Store EMITTED records, which hold all the cells of their blocks and days."""
    emitted = emitted.compress(emitted["mass_kg"] > 0)
    block, _ = patches.block_and_pixel(emitted["cell"])
    key = _keys(emitted["day"], block)
    order = np.argsort(key)
    starts = run_starts(key[order])
    for first in range(0, len(starts), _RASTERS_PER_WRITE):
        after = first + _RASTERS_PER_WRITE
        stop = starts[after] if after < len(starts) else len(order)
        cells = emitted.take(order[starts[first] : stop])
        _write_blocks(conn, target, cells, starts[first:after] - starts[first])


def _write_blocks(conn: Connection, target: _Target, cells: np.ndarray, starts: np.ndarray) -> None:
    """Store EMITTED records, of which each raster's stand together from one of `starts`."""
    row, column = grid.row_and_column(cells["cell"])
    side, top, left = _crops(row, column, starts)
    block, _ = patches.block_and_pixel(cells["cell"][starts])
    raster = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(cells)))
    down = row - top[raster]
    across = column - left[raster]

    for size in distinct(side).tolist():
        is_chosen = side == size
        is_inside = is_chosen[raster]
        place = np.cumsum(is_chosen)[raster[is_inside]] - 1
        pixels_kg = np.zeros((is_chosen.sum(), size, size), np.float32)
        pixels_kg[place, down[is_inside], across[is_inside]] = cells["mass_kg"][is_inside]
        transform = rasters.grid_transform(left[is_chosen], top[is_chosen])
        wkb = rasters.encode(pixels_kg, transform, grid.SRID, nodata=0)
        params = {
            "wkb": b"".join(wkb),
            "bytes": len(wkb[0]),
            "block": bulk.Array(block[is_chosen].astype(np.int32)),
            "day": bulk.Array(cells["day"][starts[is_chosen]]),
        }
        conn.execute(_INSERT, params | vars(target))


def _crops(
    row: np.ndarray, column: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each raster's side in cells, and its first row and column, as `fire_work.block_raster`."""
    top = np.minimum.reduceat(row, starts)
    left = np.minimum.reduceat(column, starts)
    height = np.maximum.reduceat(row, starts) - top + 1
    width = np.maximum.reduceat(column, starts) - left + 1
    side = _SIDES[np.searchsorted(_SIDES, np.maximum(height, width))]
    # A raster stays within its block, so that those of one day never overlap.
    top -= np.maximum(top % patches.BLOCK + side - patches.BLOCK, 0)
    left -= np.maximum(left % patches.BLOCK + side - patches.BLOCK, 0)
    return side, top, left
