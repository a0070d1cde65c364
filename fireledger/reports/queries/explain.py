"""Each term behind the emission of one cell, with its source."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from fireledger.db.connection import Connection, dicts
from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.support.figures import percent

COLUMNS = ["inventory", "day", "term", "value", "unit", "source"]
_NEARBY_KM = 25

_BURNS = """
SELECT c.*, f.name AS file, f.product, f.synthetic, u.uncertainty_pct, u.range_probability,
       (SELECT min(reason) FROM fire.stale_results s
        WHERE (s.inventory, s.tile) = (c.inventory, c.tile)
          AND c.day BETWEEN s.first_day AND s.last_day) AS stale,
       (SELECT json_agg(e ORDER BY pollutant) FROM fire.cell_emissions e
        WHERE (e.inventory, e.year, e.tile, e.cell, e.day)
            = (c.inventory, c.year, c.tile, c.cell, c.day)) AS emissions,
       (SELECT fire_id FROM fire_support.ledger l
        JOIN fire_support.strata s ON s.id = stratum_id
        LEFT JOIN fire_support.scar_parts p ON p.id = scar_id
        JOIN fire.burn_scars b ON b.id = coalesce(part_of, scar_id)
        WHERE block = (c.cell / 86400 / 30 * 2880 + c.cell %% 86400 / 30)::int
          AND (s.inventory, l.cell, l.day) = (c.inventory, c.cell, c.day) LIMIT 1) AS fire_id
FROM fire.burned_cells c
JOIN fire_support.uncertainties u USING (inventory)
LEFT JOIN fire.files f ON f.id = c.file_id
WHERE cell = fire.cell_at(%(lon)s, %(lat)s)
  AND tile = fire.tile_of(fire.cell_at(%(lon)s, %(lat)s))
  AND (%(day)s::date IS NULL OR day = %(day)s)
  AND (%(names)s::text[] IS NULL OR inventory = ANY (%(names)s))
ORDER BY day, inventory"""

# cell / 86400 is the cell's grid row. Comparing rows is cheaper than computing distances.
_NEAREST_BURN = """
SELECT ST_Y(geom) AS lat, ST_X(geom) AS lon, day, km, inventory
FROM fire.burned_cells,
     LATERAL (SELECT ST_DistanceSphere(geom, ST_Point(%(lon)s, %(lat)s, 4326)) / 1000 AS km) d
WHERE tile = fire.tile_of(fire.cell_at(%(lon)s, %(lat)s))
  AND abs(cell / 86400 - fire.cell_at(%(lon)s, %(lat)s) / 86400) <= %(rows)s
  AND km <= %(km)s
ORDER BY km, day, inventory LIMIT 1"""


class _Term(NamedTuple):
    name: str
    value: Any
    unit: str
    source: str


def explain(
    conn: Connection, lat: float, lon: float, day: date | None, inventories: Sequence[str] | None
) -> pd.DataFrame:
    """A row of `COLUMNS` for each term of E = A × FL × α × EF, each time that the cell burned."""
    params = _point(lat, lon) | {"day": day, "names": inventories and list(inventories)}
    rows = []
    for burn in dicts(conn, _BURNS, params):
        for term in _terms(burn):
            rows.append((burn["inventory"], burn["day"], *term))
    return pd.DataFrame(rows, columns=COLUMNS)


def nearest_burn(conn: Connection, lat: float, lon: float) -> dict[str, Any] | None:
    """The `lat`, `lon`, `day`, `inventory` and distance in `km` of the nearest burn, if any."""
    params = _point(lat, lon) | {"km": _NEARBY_KM, "rows": _NEARBY_KM / grid.CELL_KM}
    rows = dicts(conn, _NEAREST_BURN, params)
    return rows[0] if rows else None


def _point(lat: float, lon: float) -> dict[str, Any]:
    if not (-90 <= lat <= 90 and -180 <= lon <= 360):
        raise InputError(f"latitude {lat:g}, longitude {lon:g} is not on the Earth")
    if lon > 180:
        lon = lon - 360
    return {"lat": float(lat), "lon": float(lon)}


def _terms(burn: dict[str, Any]) -> Iterator[_Term]:
    if burn["stale"]:
        yield _Term("STALE", burn["stale"], "", "run fireledger compute")
    yield from _land_terms(burn)
    yield from _fuel_terms(burn)
    yield from _emission_terms(burn)
    if burn["fire_id"]:
        yield _Term("fire", burn["fire_id"], "", "its story: fireledger fires ID")


def _land_terms(burn: dict[str, Any]) -> Iterator[_Term]:
    place = ", ".join(filter(None, [burn["province"], burn["country"]]))
    yield _Term("place", place, "", f"cell {burn['cell']}, region {burn['region']}")
    area_source = f"{burn['area_source']}: {_file_in_words(burn)}"
    yield _Term("burned area (A)", burn["area_km2"], "km²", area_source)
    if burn["plant"]:
        yield _Term("dominant plant", burn["plant"], "", "loaded species data")
    yield _Term("cover", burn["cover"], "", f"{burn['cover_class']} in {burn['cover_source']}")


def _file_in_words(burn: dict[str, Any]) -> str:
    if not burn["file"]:
        return "a removed file"
    words = f"{burn['product']} file {burn['file']}"
    return f"SYNTHETIC {words}" if burn["synthetic"] else words


def _fuel_terms(burn: dict[str, Any]) -> Iterator[_Term]:
    consumed_kg_m2 = burn["dry_matter_kg"] / burn["area_km2"] / 1e6
    completeness = burn["completeness"]
    fuel_source = f"{burn['fuel_level']}: {burn['fuel_source']}"
    if completeness:
        yield _Term("fuel load (FL)", consumed_kg_m2 / completeness, "kg/m²", fuel_source)
        yield _Term("combustion completeness (α)", completeness, "", burn["completeness_source"])
        consumed_source = "FL × α"
    elif burn["soil_source"]:
        soil_kg_m2 = burn["soil_kg"] / burn["area_km2"] / 1e6
        yield _Term("vegetation consumed", consumed_kg_m2 - soil_kg_m2, "kg/m²", fuel_source)
        yield _Term("organic soil consumed", soil_kg_m2, "kg/m²", burn["soil_source"])
        consumed_source = "vegetation + organic soil"
    else:  # only the product of the two is known
        consumed_source = fuel_source
    yield _Term("fuel consumed (FL × α)", consumed_kg_m2, "kg/m²", consumed_source)
    yield _Term("dry matter", burn["dry_matter_kg"], "kg", "A × FL × α")
    if burn["smouldering_kg"]:
        yield _Term(
            "of which smouldered", burn["smouldering_kg"], "kg", "the rest burned in flames"
        )


def _emission_terms(burn: dict[str, Any]) -> Iterator[_Term]:
    range_meaning = _range_meaning(burn)
    for emission in burn["emissions"] or []:
        pollutant = emission["pollutant"]
        yield from _factor_terms(emission, has_soil=burn["soil_kg"] > 0)
        yield _Term(f"{pollutant} emitted", emission["mass_kg"], "kg", "A × FL × α × EF")
        yield _Term(f"{pollutant} range, low", emission["mass_low_kg"], "kg", range_meaning)
        yield _Term(f"{pollutant} range, high", emission["mass_high_kg"], "kg", range_meaning)


def _factor_terms(emission: dict[str, Any], has_soil: bool) -> Iterator[_Term]:
    pollutant = emission["pollutant"]
    source = emission["factor_source"]
    if has_soil:
        for pool, words in (("vegetation", "vegetation"), ("soil", "organic soil")):
            g_per_kg = emission[f"{pool}_factor_g_kg"]
            pool_source = emission[f"{pool}_factor_source"]
            yield _Term(f"{pollutant} factor of {words}", g_per_kg, "g/kg", pool_source)
        source = "the mean of the two, weighted by dry matter"
    yield _Term(f"{pollutant} emission factor (EF)", emission["factor_g_kg"], "g/kg", source)


def _range_meaning(burn: dict[str, Any]) -> str:
    if burn["range_probability"]:
        return f"skewed, with {percent(burn['range_probability'])} probability"
    return f"±{burn['uncertainty_pct']:.0f} %"
