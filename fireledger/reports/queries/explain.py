"""Each factor behind the emission of one cell, with its source."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import pandas as pd

from fireledger.db.connection import Connection, dicts
from fireledger.errors import InputError
from fireledger.geo import grid

COLUMNS = ["inventory", "day", "term", "value", "unit", "source"]
_NEARBY_KM = 25


def explain(
    conn: Connection, lat: float, lon: float, day: date | None, inventories: Sequence[str] | None
) -> pd.DataFrame:
    """One row for each term of E = A × FL × α × EF, for each time that the cell burned."""
    burns = dicts(
        conn,
        """SELECT c.*, f.name AS file, f.product, f.synthetic,
                  (SELECT min(reason) FROM fire.stale_results s
                   WHERE (s.inventory, s.tile) = (c.inventory, c.tile) AND c.day BETWEEN s.first_day AND s.last_day
                  ) AS stale,
                  (SELECT json_agg(e ORDER BY pollutant) FROM fire.cell_emissions e
                   WHERE (e.inventory, e.year, e.tile, e.cell, e.day) = (c.inventory, c.year, c.tile, c.cell, c.day)
                  ) AS emissions
           FROM fire.burned_cells c LEFT JOIN fire.files f ON f.id = c.file_id
           WHERE cell = fire.cell_at(%(lon)s, %(lat)s) AND tile = fire.tile_of(fire.cell_at(%(lon)s, %(lat)s))
             AND (%(day)s::date IS NULL OR day = %(day)s)
             AND (%(names)s::text[] IS NULL OR inventory = ANY (%(names)s))
           ORDER BY day, inventory""",
        _place(lat, lon) | {"day": day, "names": inventories and list(inventories)},
    )
    return pd.DataFrame(
        [(burn["inventory"], burn["day"], *term) for burn in burns for term in _terms(burn)],
        columns=COLUMNS,
    )


def nearest_burn(conn: Connection, lat: float, lon: float) -> dict[str, Any] | None:
    """Where and when the nearest burned cell burned, if one is near."""
    rows = dicts(
        conn,
        """SELECT ST_Y(geom) AS lat, ST_X(geom) AS lon, day, km
           FROM fire.burned_cells,
                LATERAL (SELECT ST_DistanceSphere(geom, ST_Point(%(lon)s, %(lat)s, 4326)) / 1000 AS km) d
           WHERE tile = fire.tile_of(fire.cell_at(%(lon)s, %(lat)s))
             AND abs(cell / 86400 - fire.cell_at(%(lon)s, %(lat)s) / 86400) <= %(rows)s AND km <= %(km)s
           ORDER BY km, day LIMIT 1""",
        _place(lat, lon) | {"km": _NEARBY_KM, "rows": _NEARBY_KM / grid.CELL_KM},
    )
    return rows[0] if rows else None


def _place(lat: float, lon: float) -> dict[str, Any]:
    if not (-90 <= lat <= 90 and -180 <= lon <= 360):
        raise InputError(f"latitude {lat:g}, longitude {lon:g} is not on the Earth")
    return {"lat": float(lat), "lon": float(lon - 360 if lon > 180 else lon)}


def _terms(burn: dict[str, Any]) -> Iterator[tuple[str, Any, str, str]]:
    consumed_kg_m2 = burn["dry_matter_kg"] / burn["area_km2"] / 1e6
    file = (
        f"{'SYNTHETIC ' if burn['synthetic'] else ''}{burn['product']} file {burn['file']}"
        if burn["file"]
        else "a removed file"
    )
    if burn["stale"]:
        yield "STALE", burn["stale"], "", "run fireledger compute"
    yield (
        "place",
        ", ".join(filter(None, [burn["province"], burn["country"]])),
        "",
        f"cell {burn['cell']}, region {burn['region']}",
    )
    yield "burned area (A)", burn["area_km2"], "km²", f"{burn['area_source']}: {file}"
    if burn["plant"]:
        yield "dominant plant", burn["plant"], "", "loaded species data"
    yield "cover", burn["cover"], "", f"{burn['cover_class']} in {burn['cover_source']}"
    if burn["completeness"]:
        yield (
            "fuel load (FL)",
            consumed_kg_m2 / burn["completeness"],
            "kg/m²",
            f"{burn['fuel_level']}: {burn['fuel_source']}",
        )
        yield "combustion completeness (α)", burn["completeness"], "", burn["completeness_source"]
    source = "FL × α" if burn["completeness"] else f"{burn['fuel_level']}: {burn['fuel_source']}"
    yield "fuel consumed (FL × α)", consumed_kg_m2, "kg/m²", source
    yield "dry matter", burn["dry_matter_kg"], "kg", "A × FL × α"
    for emission in burn["emissions"] or []:
        yield (
            f"{emission['pollutant']} emission factor (EF)",
            emission["factor_g_kg"],
            "g/kg",
            emission["factor_source"],
        )
        yield f"{emission['pollutant']} emitted", emission["mass_kg"], "kg", "A × FL × α × EF"
