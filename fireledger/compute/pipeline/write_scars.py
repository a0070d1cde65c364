"""Writing one unit's scars, and joining scars across units."""

import numpy as np
import shapely

from fireledger.compute.emissions import Emissions
from fireledger.compute.scars import grouping, plume_rise, power
from fireledger.compute.scars.burns import Burns
from fireledger.db import bulk
from fireledger.db.connection import Connection

_SCAR_TYPES = {
    "id": "int4",
    "unit_id": "int4",
    "first_day": "date",
    "last_day": "date",
    "stratum_id": "int4",
    "area_km2": "float8",
    "dry_matter_kg": "float8",
    "mass_kg": "bytea",
    "geom": "bytea",
    "peak_power_mw": "float8",
    "radiative_energy_mj": "float8",
    "fingerprint": "int8",
    "first_cell": "int8",
}
_NOT_JOINED = 0  # in place of the id of the whole that a scar is part of
_EDGE = np.dtype([("cell", "i8"), ("day", "M8[D]"), ("scar_id", "i4"), ("part_of", "i4")])
_EDGES = f"""
SELECT e.cell, e.day, e.scar_id, coalesce(s.part_of, {_NOT_JOINED}) AS part_of
FROM fire_work.scar_edges e
JOIN fire_work.units u ON u.id = e.unit_id
JOIN fire_work.scars s ON s.id = e.scar_id
WHERE inventory = %s
"""
# Each part to join, with the number of its fire: 0, 1, 2, ...
_PARTS = "unnest(%(parts)b::int[], %(fires)b::int[]) AS parts (scar_id, scar)"
_OVERPASSES_BY_FIRE = f"""
SELECT scar, platform, time, power_mw FROM {_PARTS} JOIN fire_work.scar_overpasses USING (scar_id)
"""
_DAYS_BY_FIRE = f"""
SELECT *, CASE WHEN is_seen THEN power_mw ELSE 'NaN' END AS seen_mw
FROM {_PARTS} JOIN fire_work.scar_days USING (scar_id)
ORDER BY scar, day, area_km2, dry_matter_kg
"""
# The oldest part gives the fire its id, and the largest gives its other attributes. Parts are
# summed from the largest down, so that the sums do not depend on row ids.
_JOIN_SCARS = f"""
WITH ranked AS (
    SELECT s.*, whole_id, whole_mw,
           row_number() OVER (PARTITION BY scar ORDER BY area_km2 DESC, first_day, geom) AS rank
    FROM {_PARTS}
    JOIN unnest(%(wholes)b::int[], %(peaks_mw)b::float8[])
         WITH ORDINALITY AS wholes (whole_id, whole_mw, number) ON number = scar + 1
    JOIN fire_work.scars s ON s.id = scar_id
), masses AS (
    SELECT whole_id, array_agg(kg ORDER BY n) AS whole_kg
    FROM (SELECT whole_id, n, sum(kg ORDER BY rank) AS kg
          FROM ranked, unnest(mass_kg) WITH ORDINALITY AS m (kg, n) GROUP BY whole_id, n) sums
    GROUP BY whole_id
), outdated AS (
    DELETE FROM fire_work.scars WHERE id = ANY (%(outdated)b::int[])
), outdated_days AS (
    DELETE FROM fire_work.scar_days WHERE scar_id = ANY (%(outdated)b::int[])
), inserted AS (
    INSERT INTO fire_work.scars
        (id, unit_id, stratum_id, first_day, last_day, area_km2, dry_matter_kg, mass_kg, geom,
         peak_power_mw, radiative_energy_mj, first_cell) OVERRIDING SYSTEM VALUE
    SELECT whole_id, min(unit_id) FILTER (WHERE rank = 1), min(stratum_id) FILTER (WHERE rank = 1),
           min(first_day), max(last_day),
           sum(area_km2 ORDER BY rank), sum(dry_matter_kg ORDER BY rank),
           coalesce(whole_kg, ARRAY[]::float8[]), ST_Multi(ST_Union(geom ORDER BY rank)),
           greatest(max(peak_power_mw), nullif(whole_mw, 'NaN')),
           sum(radiative_energy_mj ORDER BY rank),
           (array_agg(first_cell ORDER BY first_day, first_cell))[1]
    FROM ranked LEFT JOIN masses USING (whole_id)
    GROUP BY whole_id, whole_mw, whole_kg
)
UPDATE fire_work.scars s SET part_of = whole_id FROM ranked WHERE s.id = ranked.id
"""


def write_scars(
    conn: Connection,
    unit_id: int,
    burns: Burns,
    scar_ids: np.ndarray,
    outlines: np.ndarray,
    emissions: Emissions,
    stratum_ids: np.ndarray,
) -> None:
    """Store each scar with its totals, under the stratum that has most of its area."""
    scars = burns.scars
    area_km2 = emissions.burned["area_km2"]
    main_stratum = scars.commonest(emissions.strata.codes, area_km2)
    mass_kg = np.column_stack([scars.total(kg) for kg in emissions.mass_kg])
    columns = {
        "id": scar_ids,
        "unit_id": np.full(len(scar_ids), unit_id),
        "first_day": scars.first_day,
        "last_day": scars.last_day,
        "stratum_id": stratum_ids[main_stratum],
        "area_km2": scars.total(area_km2),
        "dry_matter_kg": scars.total(emissions.dry_matter_kg),
        "mass_kg": bulk.pack_rows(mass_kg),
        "geom": shapely.to_wkb(outlines),
        "peak_power_mw": _null_for_nan(burns.radiation.peak_mw),
        "radiative_energy_mj": _null_for_nan(burns.radiation.energy_mj),
        "fingerprint": burns.fingerprints,
        "first_cell": grouping.first_cells(burns.burned, scars),
    }
    values = [columns[name].tolist() for name in _SCAR_TYPES]
    bulk.copy_rows(conn, "fire_work.scars", _SCAR_TYPES, zip(*values, strict=True))


def _null_for_nan(values: np.ndarray) -> np.ndarray:
    """A masked value becomes None in a list."""
    return np.ma.masked_invalid(values)


def write_edges(
    conn: Connection, unit_id: int, year: int, burns: Burns, scar_ids: np.ndarray
) -> None:
    """Store where scars may continue into another unit, and their overpasses, for `join_scars`."""
    burned, scars, radiation = burns.burned, burns.scars, burns.radiation
    at_edge = np.flatnonzero(grouping.may_continue(burned["cell"], burned["day"], year))
    bulk.copy_columns(
        conn,
        "fire_work.scar_edges",
        cell=burned["cell"][at_edge],
        day=burned["day"][at_edge],
        scar_id=scar_ids[scars.of_cell[at_edge]],
        unit_id=np.full(len(at_edge), unit_id, np.int32),
    )
    may_continue = np.isin(radiation.overpasses["scar"], scars.of_cell[at_edge])
    overpasses = radiation.overpasses.compress(may_continue)
    bulk.copy_columns(
        conn,
        "fire_work.scar_overpasses",
        time=overpasses["time"],
        power_mw=overpasses["power_mw"],
        scar_id=scar_ids[overpasses["scar"]],
        platform=overpasses["platform"],
    )


def write_fire_days(conn: Connection, fire_days: np.ndarray, scar_ids: np.ndarray) -> None:
    """Store `plume_rise.FIRE_DAY` records with their plume tops."""
    power_mw = plume_rise.power_mw(fire_days)
    top_m = plume_rise.top_m(power_mw, fire_days["boundary_layer_m"], fire_days["stability_per_s2"])
    names = [name for name in plume_rise.FIRE_DAY.names or () if name not in ("scar", "seen_mw")]
    bulk.copy_columns(
        conn,
        "fire_work.scar_days",
        scar_id=scar_ids[fire_days["scar"]],
        power_mw=power_mw.astype(np.float32),
        top_m=top_m.astype(np.float32),
        is_seen=np.isfinite(fire_days["seen_mw"]),
        **{name: fire_days[name] for name in names},
    )


def join_scars(conn: Connection, inventory: str) -> None:
    """Make one scar of the parts of each fire that crosses a tile's edge, 180° or New Year."""
    edges = bulk.fetch_records(conn, _EDGES, [inventory], _EDGE)
    scar_ids, example, scar = np.unique(edges["scar_id"], return_index=True, return_inverse=True)
    part_of = edges["part_of"][example]
    fire = grouping.join(edges["cell"], edges["day"], scar, len(scar_ids))

    # A fire is already joined if all its parts point to the same joined scar.
    _, first_part, part_count = np.unique(fire, return_index=True, return_counts=True)
    is_loose = (part_of == _NOT_JOINED) | (part_of != part_of[first_part][fire])
    needs_joining = (part_count > 1) & (np.bincount(fire, is_loose) > 0)
    parts = np.flatnonzero(needs_joining[fire])
    if len(parts):
        _, fire_of_part = np.unique(fire[parts], return_inverse=True)
        with conn.transaction():
            _join(conn, scar_ids[parts], fire_of_part.astype(np.int32), part_of[parts])


def _join(
    conn: Connection, part_ids: np.ndarray, fire_of_part: np.ndarray, outdated_ids: np.ndarray
) -> None:
    """Store the joined scars. One overpass may see several parts, so peak power is summed anew."""
    whole_ids = bulk.new_ids(conn, "fire_work.scars", int(fire_of_part.max()) + 1)
    parts = {"parts": bulk.Array(part_ids), "fires": bulk.Array(fire_of_part)}
    passes = power.overpasses(bulk.fetch_records(conn, _OVERPASSES_BY_FIRE, parts, power.LOOK))
    peaks_mw = np.full(len(whole_ids), np.nan)
    np.fmax.at(peaks_mw, passes["scar"], passes["power_mw"])

    wholes = {"wholes": whole_ids, "peaks_mw": peaks_mw, "outdated": outdated_ids}
    conn.execute(_JOIN_SCARS, parts | {name: bulk.Array(each) for name, each in wholes.items()})
    pieces = bulk.fetch_records(conn, _DAYS_BY_FIRE, parts, plume_rise.FIRE_DAY)
    write_fire_days(conn, plume_rise.merged(pieces, passes), whole_ids)
