"""Writing one unit's ledger, totals, rasters and scars, and joining scars across units."""

from dataclasses import dataclass

import msgspec
import numpy as np
import shapely
from psycopg.types.json import Jsonb

from fireledger.compute import emissions
from fireledger.compute.emissions import Emissions
from fireledger.compute.pipeline.plan import Unit
from fireledger.compute.scars import grouping
from fireledger.db import bulk, rasters
from fireledger.db.connection import Connection, insert, scalar
from fireledger.geo import grid
from fireledger.support.arrays import groups
from fireledger.support.release import program

_STRATUM_COLUMNS = (
    *("region", "country", "province", "cover", "cover_class"),
    *(
        "area_source",
        "cover_level",
        "cover_source",
        "fuel_level",
        "fuel_source",
        "completeness_source",
        "plant",
    ),
)


@dataclass(frozen=True)
class Provenance:
    """The files that a unit was made from, with digests of them, and of all that decided its burned area."""

    file_ids: list[int]
    inputs_key: str
    area_key: str


def replace_unit(
    conn: Connection, unit: Unit, provenance: Provenance, pollutants: list[str]
) -> int:
    """Delete the stored version of a unit and record the new one, inside the caller's transaction. Returns its id."""
    recipe = unit.recipe
    place = {"inventory": recipe.inventory.name, "tile": unit.tile, "year": unit.year}
    query = "SELECT id FROM fire_work.units WHERE (inventory, tile, year) = (%(inventory)s, %(tile)s, %(year)s)"
    if old := scalar(conn, query, place):
        conn.execute("CALL fire_work.delete_units(%s::int[])", [[old]])
    row = {
        **place,
        **vars(provenance),
        "first_day": unit.first_day,
        "last_day": unit.last_day,
        "pollutants": pollutants,
        "program": program(),
        "methods": Jsonb(recipe.versions),
        "method_key": recipe.method_key,
        "definition": Jsonb(msgspec.to_builtins(recipe.inventory)),
    }
    return insert(conn, "fire_work.units", row)


def write(
    conn: Connection, unit: Unit, unit_id: int, result: Emissions, found: grouping.Scars
) -> None:
    stratum_ids = _write_strata(conn, unit, unit_id, result)
    _write_ledger(conn, result, stratum_ids)
    mass_kg = np.array([result.mass_kg(pollutant) for pollutant in result.pollutants])
    _write_rasters(conn, unit, unit_id, result, mass_kg)
    _write_scars(conn, unit, unit_id, result, found, stratum_ids, mass_kg)


def _new_ids(conn: Connection, table: str, count: int) -> np.ndarray:
    query = """SELECT nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass))::int AS id
               FROM generate_series(1, %s::int)"""
    return bulk.fetch_records(conn, query, [table, count], np.dtype([("id", "i4")]))["id"]


def _write_strata(conn: Connection, unit: Unit, unit_id: int, result: Emissions) -> np.ndarray:
    ids = _new_ids(conn, "fire_work.strata", len(result.strata.values))
    strata = list(zip(ids.tolist(), result.strata.values, result.factors, strict=True))
    bulk.copy_rows(
        conn,
        "fire_work.strata",
        {"id": "int4", "unit_id": "int4", "inventory": "text"}
        | dict.fromkeys([*_STRATUM_COLUMNS, "factor_level"], "text"),
        (
            (
                id,
                unit_id,
                unit.recipe.inventory.name,
                *map(stratum.get, _STRATUM_COLUMNS),
                next((f.level for f in factors.values()), None),
            )
            for id, stratum, factors in strata
        ),
    )
    bulk.copy_rows(
        conn,
        "fire_work.stratum_factors",
        {"stratum_id": "int4", "pollutant": "text", "g_per_kg": "float8", "source": "text"},
        (
            (id, name, factor.g_per_kg, factor.source)
            for id, _, factors in strata
            for name, factor in factors.items()
        ),
    )
    return ids


def _write_ledger(conn: Connection, result: Emissions, stratum_ids: np.ndarray) -> None:
    order = np.argsort(result.strata.codes, kind="stable")  # as the index has them
    bulk.copy_columns(
        conn,
        "fire_work.ledger",
        **{name: result.burned[name][order] for name in ("cell", "day", "file_id", "area_km2")},
        stratum_id=stratum_ids[result.strata.codes[order]],
        dry_matter_kg=result.dry_matter_kg[order],
        completeness=result.completeness[order].astype(np.float32),
    )
    totals = result.daily_totals()
    bulk.copy_columns(
        conn,
        "fire_work.daily_totals",
        **{name: totals[name] for name in ("day", "area_km2", "dry_matter_kg")},
        stratum_id=stratum_ids[totals["stratum"]],
    )


def _write_rasters(
    conn: Connection, unit: Unit, unit_id: int, result: Emissions, mass_kg: np.ndarray
) -> None:
    # The raster type has no binary input, and COPY as hexadecimal text would double the traffic.
    query = """INSERT INTO fire.emission_rasters (inventory, day, pollutant, rast, unit_id)
               SELECT %s, unnest(%b::date[]), (%s::text[])[unnest(%b::int8[]) + 1],
                      ST_RastFromWKB(unnest(%b::bytea[])), %s"""
    for day, corner, pixels in emissions.blocks(
        result.burned["cell"], result.burned["day"], mass_kg
    ):
        pollutant, block = np.nonzero(pixels.any(axis=(2, 3)))
        row, column = np.divmod(corner[block], grid.COLUMNS)
        wkb = rasters.encode(
            pixels[pollutant, block], rasters.grid_transform(column, row), grid.SRID, nodata=0
        )
        labels = bulk.Array(day[block]), result.pollutants, bulk.Array(pollutant)
        conn.execute(query, [unit.recipe.inventory.name, *labels, wkb, unit_id])


def _write_scars(
    conn: Connection,
    unit: Unit,
    unit_id: int,
    result: Emissions,
    found: grouping.Scars,
    stratum_ids: np.ndarray,
    mass_kg: np.ndarray,
) -> None:
    burned, ids = result.burned, _new_ids(conn, "fire_work.scars", len(found.outline))
    columns = {
        "id int4": ids,
        "unit_id int4": np.full(len(ids), unit_id),
        "first_day date": found.first_day,
        "last_day date": found.last_day,
        "stratum_id int4": stratum_ids[found.commonest(result.strata.codes, burned["area_km2"])],
        "area_km2 float8": found.total(burned["area_km2"]),
        "dry_matter_kg float8": found.total(result.dry_matter_kg),
        "mass_kg bytea": bulk.pack_rows(np.column_stack([found.total(kg) for kg in mass_kg])),
        "geom bytea": shapely.to_wkb(found.outline),
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    bulk.copy_rows(conn, "fire_work.scars", dict(map(str.split, columns)), rows)
    edge = np.flatnonzero(grouping.may_continue(burned["cell"], burned["day"], unit.year))
    bulk.copy_columns(
        conn,
        "fire_work.scar_edges",
        cell=burned["cell"][edge],
        day=burned["day"][edge],
        scar_id=ids[found.of_cell[edge]],
        unit_id=np.full(len(edge), unit_id, np.int32),
    )


def join_scars(conn: Connection, inventory: str) -> None:
    """Make one scar of the parts of each fire that crosses a tile's edge, 180° or New Year."""
    edges = bulk.fetch_records(
        conn,
        """SELECT e.cell, e.day, e.scar_id, coalesce(s.part_of, 0) AS part_of FROM fire_work.scar_edges e
           JOIN fire_work.units u ON u.id = e.unit_id JOIN fire_work.scars s ON s.id = e.scar_id
           WHERE inventory = %s""",
        [inventory],
        np.dtype([("cell", "i8"), ("day", "M8[D]"), ("scar_id", "i4"), ("part_of", "i4")]),
    )
    ids, example, scar = np.unique(edges["scar_id"], return_index=True, return_inverse=True)
    fire, part_of = (
        grouping.join(edges["cell"], edges["day"], scar, len(ids)),
        edges["part_of"][example],
    )
    several = np.flatnonzero(np.bincount(fire)[fire] > 1)
    for _, members in groups(fire[several]):
        joined = set(part_of[several[members]].tolist())
        if len(joined) > 1 or joined == {0}:
            conn.execute(
                _JOIN_SCARS, {"parts": ids[several[members]].tolist(), "outdated": list(joined)}
            )


_JOIN_SCARS = """
WITH parts AS (
    SELECT * FROM fire_work.scars WHERE id = ANY (%(parts)s::int[]) ORDER BY area_km2 DESC, first_day, geom
), outdated AS (
    DELETE FROM fire_work.scars WHERE id = ANY (%(outdated)s::int[])
), whole AS (
    INSERT INTO fire_work.scars (unit_id, stratum_id, first_day, last_day, area_km2, dry_matter_kg, mass_kg, geom)
    SELECT (array_agg(unit_id))[1], (array_agg(stratum_id))[1], min(first_day), max(last_day),
           sum(area_km2), sum(dry_matter_kg),
           ARRAY(SELECT sum(kg) FROM parts, unnest(mass_kg) WITH ORDINALITY AS m (kg, n) GROUP BY n ORDER BY n),
           ST_Multi(ST_Union(geom))
    FROM parts RETURNING id
)
UPDATE fire_work.scars SET part_of = (SELECT id FROM whole) WHERE id = ANY (%(parts)s::int[])
"""
