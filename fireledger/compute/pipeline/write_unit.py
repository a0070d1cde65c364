"""Record a unit in place of its stored version, keeping the scars that have not changed."""

from dataclasses import dataclass

import msgspec
import numpy as np
from psycopg.types.json import Jsonb

from fireledger.compute.burned_area.audit import Audit
from fireledger.compute.burned_area.static_sources import REASONS
from fireledger.compute.pipeline.plan import Unit
from fireledger.db import bulk
from fireledger.db.connection import Connection, insert, scalar
from fireledger.support.release import program

STORED_SCAR = np.dtype([("id", "i4"), ("fingerprint", "i8")])
_STORED_ID = "SELECT id FROM fire_work.units WHERE (inventory, tile, year) = (%s, %s, %s)"
_STORED_SCARS = f"""
    SELECT id, fingerprint FROM fire_work.scars
    WHERE unit_id = ({_STORED_ID} AND ground_key = %s) AND fingerprint IS NOT NULL"""
_RENEW = """
    ON CONFLICT (inventory, tile, year) DO UPDATE
    SET file_ids = excluded.file_ids, inputs_key = excluded.inputs_key,
        area_key = excluded.area_key, first_day = excluded.first_day, last_day = excluded.last_day,
        program = excluded.program, definition = excluded.definition,
        computed_at = DEFAULT, revision = DEFAULT"""

_FIELDS = ("cell", "day", "reason", "detections")
_FORGET = "DELETE FROM fire_work.audits WHERE (tile, year, area_key) = (%s, %s, %s)"
_AUDIT = """
    INSERT INTO fire_work.audits (tile, year, area_key, maps_key, squares, digests)
    VALUES (%s, %s, %s, %s, %b::int[], %b::int8[]) RETURNING id"""
_SCREENED = """
    INSERT INTO fire_work.screened (audit_id, cell, day, reason, detections)
    SELECT %s, unnest(%b::int8[]), unnest(%b::date[]), (%s::text[])[unnest(%b::int2[]) + 1],
           unnest(%b::int4[])"""


@dataclass(frozen=True)
class Provenance:
    """What a unit was made from."""

    file_ids: list[int]
    inputs_key: str  # a digest of those files
    area_key: str  # a digest of all that determined its burned area
    ground_key: str  # a digest of its fuel, factors and land inputs
    maps_key: str  # like `area_key`, but without the detections


def stored_scars(conn: Connection, unit: Unit, provenance: Provenance) -> np.ndarray:
    """A unit's STORED_SCAR records, if the same burns would still give the same emissions."""
    params = [*_name(unit), provenance.ground_key]
    return bulk.fetch_records(conn, _STORED_SCARS, params, STORED_SCAR)


def replace(
    conn: Connection,
    unit: Unit,
    provenance: Provenance,
    pollutants: list[str],
    kept_scar_ids: np.ndarray,
) -> int:
    """Record a unit in the caller's transaction, and return its id.

    Its stored results are deleted, except those of `kept_scar_ids`.
    """
    old_id = scalar(conn, _STORED_ID, _name(unit))
    if len(kept_scar_ids):
        statement = "CALL fire_work.keep_only_scars(%s::int, %b::int[])"
        conn.execute(statement, [old_id, bulk.Array(kept_scar_ids)])
    elif old_id:
        conn.execute("CALL fire_work.delete_units(%s::int[])", [[old_id]])

    recipe = unit.recipe
    row = {
        "inventory": recipe.inventory.name,
        "tile": unit.tile,
        "year": unit.year,
        "file_ids": provenance.file_ids,
        "inputs_key": provenance.inputs_key,
        "area_key": provenance.area_key,
        "ground_key": provenance.ground_key,
        "first_day": unit.first_day,
        "last_day": unit.last_day,
        "pollutants": pollutants,
        "program": program(),
        "methods": Jsonb(recipe.versions),
        "method_key": recipe.method_key,
        "definition": Jsonb(msgspec.to_builtins(recipe.inventory)),
    }
    return insert(conn, "fire_work.units", row, on_conflict=_RENEW)


def _name(unit: Unit) -> tuple[str, int, int]:
    return unit.recipe.inventory.name, unit.tile, unit.year


# Writing which detections were screened out or overruled, and which satellites counted.


def write_audit(
    conn: Connection,
    unit: Unit,
    provenance: Provenance,
    audit: Audit,
    overruled: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Store an audit, with OVERRULED and SQUARE records. Units with its burned area share it."""
    key = [unit.tile, unit.year, provenance.area_key]
    conn.execute(_FORGET, key)
    digests = bulk.Array(squares["square"]), bulk.Array(squares["digest"])
    audit_id = scalar(conn, _AUDIT, [*key, provenance.maps_key, *digests])

    cell, day, reason, count = (bulk.Array(audit.screened[name]) for name in _FIELDS)
    conn.execute(_SCREENED, [audit_id, cell, day, list(REASONS), reason, count])

    _append(conn, "fire_work.satellite_spells", audit_id, audit.spells)
    _append(conn, "fire_work.overruled_fires", audit_id, overruled)


def _append(conn: Connection, table: str, audit_id: int, rows: np.ndarray) -> None:
    if len(rows):
        columns = {name: rows[name] for name in rows.dtype.names or ()}
        bulk.copy_columns(conn, table, audit_id=np.full(len(rows), audit_id, np.int32), **columns)
