"""Writing and reading the ledger of burned cells, stored as arrays in `fire_work.patches`.

A patch is the cells of one 30 × 30 block that burned on the same day and share a stratum, a scar
and a source file. With a table row for each cell, most of the space would go to row headers.
"""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.support.arrays import records, run_starts

CELL = np.dtype(
    [
        ("cell", "i8"),
        ("day", "M8[D]"),
        ("stratum_id", "i4"),
        ("scar_id", "i4"),
        ("file_id", "i4"),
        ("area_km2", "f4"),
        ("dry_matter_kg", "f4"),
        ("soil_kg", "f4"),
    ]
)
BLOCK = 30  # cells along a side
_BLOCKS_ACROSS = grid.COLUMNS // BLOCK
BLOCKS = _BLOCKS_ACROSS * grid.ROWS // BLOCK  # in the whole grid
_SHARED = ("stratum_id", "day", "scar_id", "file_id")
_AMOUNTS = ("area_km2", "dry_matter_kg", "soil_kg")

# Each column is sent as one long array, and the server slices it into patches.
_INSERT = """
INSERT INTO fire_work.patches
SELECT area_km2, dry_matter_kg, soil_kg, stratum_id, day, block, scar_id, file_id,
       (%(pixels)b::int2[])[first:last], (%(area_km2s)b::real[])[first:last],
       (%(dry_matter_kgs)b::real[])[first:last],
       CASE WHEN soil_kg > 0 THEN (%(soil_kgs)b::real[])[first:last] END,
       CASE WHEN has_completeness > 0 THEN (%(completenesses)b::real[])[first:last] END
FROM unnest(%(area_km2)b::float8[], %(dry_matter_kg)b::float8[], %(soil_kg)b::float8[],
            %(stratum_id)b::int[], %(day)b::date[], %(block)b::int8[], %(scar_id)b::int[],
            %(file_id)b::int[], %(first)b::int8[], %(last)b::int8[], %(has_completeness)b::int8[])
    AS p (area_km2, dry_matter_kg, soil_kg, stratum_id, day, block, scar_id, file_id,
          first, last, has_completeness)"""
# An array's binary form is a header of 20 bytes, and then its elements.
_SELECT = """
SELECT array_send(array_agg(stratum_id)), array_send(array_agg(day)),
       array_send(array_agg(scar_id)), array_send(array_agg(file_id)),
       array_send(array_agg(block)), array_send(array_agg(cardinality(pixels))),
       array_send(array_agg((soils_kg IS NOT NULL)::int)),
       string_agg(substr(array_send(pixels), 21), ''),
       string_agg(substr(array_send(areas_km2), 21), ''),
       string_agg(substr(array_send(dry_matters_kg), 21), ''),
       string_agg(substr(array_send(soils_kg), 21), '')
FROM fire_support.patches
WHERE stratum_id = ANY (%(strata)b::int[]) AND day BETWEEN %(first)s AND %(last)s
  AND (%(blocks)s::int[] IS NULL OR block = ANY (%(blocks)s::int[]))"""


def block_and_pixel(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's block number, and its pixel number within that block. Both count row by row."""
    row, column = grid.row_and_column(cell)
    block = row // BLOCK * _BLOCKS_ACROSS + column // BLOCK
    pixel = row % BLOCK * BLOCK + column % BLOCK
    return block, pixel


def first_row_and_column(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The grid row and column of each block's north-west cell."""
    block_row, block_column = np.divmod(block.astype(np.int64), _BLOCKS_ACROSS)
    return block_row * BLOCK, block_column * BLOCK


def write(conn: Connection, cells: np.ndarray, completeness: np.ndarray) -> None:
    """Store the CELL records of one tile-year, with each one's combustion completeness."""
    block, pixel = block_and_pixel(cells["cell"])
    order = _by_patch(cells, block)
    cells = cells.take(order)
    block = block[order]
    completeness = completeness[order].astype(np.float32)
    starts = run_starts(block, *(cells[name] for name in _SHARED))

    arrays = {name: cells[name][starts] for name in _SHARED}
    arrays["block"] = block[starts]
    arrays["first"] = starts + 1  # SQL counts from 1
    arrays["last"] = np.append(starts[1:], len(cells))
    arrays["has_completeness"] = np.add.reduceat(np.isfinite(completeness), starts, dtype=np.int64)
    arrays["pixels"] = pixel[order].astype(np.int16)
    arrays["completenesses"] = completeness
    for name in _AMOUNTS:
        arrays[name] = np.add.reduceat(cells[name], starts, dtype=float)
        arrays[f"{name}s"] = cells[name]
    for name, is_stored in (
        ("soil_kgs", arrays["soil_kg"]),
        ("completenesses", arrays["has_completeness"]),
    ):
        if not is_stored.any():  # then the server need not parse it
            arrays[name] = arrays[name][:0]
    conn.execute(_INSERT, {name: bulk.Array(values) for name, values in arrays.items()})


def _by_patch(cells: np.ndarray, block: np.ndarray) -> np.ndarray:
    """The sort order that groups cells into patches, by stratum and day like the table's index."""
    keys = [cells["stratum_id"], cells["day"].view(np.int64), block]
    offsets = [key - key.min() for key in keys]
    patch_key = np.ravel_multi_index(offsets, [offset.max() + 1 for offset in offsets])
    scar_and_file = cells["scar_id"].astype(np.int64) << 32 | cells["file_id"]
    return np.lexsort((scar_and_file, patch_key))


def corner_cells(block: np.ndarray) -> np.ndarray:
    """The cells in the corners of blocks, in shape (4, blocks)."""
    row, column = first_row_and_column(block)
    down, across = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, :, None] * (BLOCK - 1)
    return (row + down) * grid.COLUMNS + column + across


def read(
    conn: Connection,
    stratum_ids: ArrayLike,
    first_day: date,
    last_day: date,
    blocks: list[int] | None = None,
) -> np.ndarray:
    """The CELL records of some strata in a period, unordered, optionally only in some `blocks`."""
    strata = bulk.Array(np.asarray(stratum_ids, np.int32))
    params = {"strata": strata, "first": first_day, "last": last_day, "blocks": blocks}
    (row,) = conn.execute(_SELECT, params, binary=True).fetchall()
    shared = {name: bulk.unpack(row[index], CELL[name]) for index, name in enumerate(_SHARED)}
    block, count, has_soil = (bulk.unpack(packed, "i4") for packed in row[4:7])
    pixels, areas_km2, dry_matters_kg, soils_kg = row[7:]

    first_row, first_column = first_row_and_column(block)
    corner = first_row * grid.COLUMNS + first_column
    down, across = np.divmod(bulk.elements(pixels, "i2").astype(np.int64), BLOCK)
    cells = records(
        CELL,
        cell=corner.repeat(count) + down * grid.COLUMNS + across,
        area_km2=bulk.elements(areas_km2, "f4"),
        dry_matter_kg=bulk.elements(dry_matters_kg, "f4"),
        **{name: values.repeat(count) for name, values in shared.items()},
    )
    cells["soil_kg"][has_soil.repeat(count) > 0] = bulk.elements(soils_kg, "f4")
    return cells
