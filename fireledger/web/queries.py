"""The SQL of the map and of the collections."""

from dataclasses import dataclass
from datetime import date, datetime
from threading import Condition
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cachetools import LRUCache, cached
from psycopg import sql

from fireledger.db import bulk, patches
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.geo.lonlat import Bounds
from fireledger.reports.queries.factors import Factors, Listing

_MOST_OUTLINES = 10_000  # in a tile
_LARGE_FIRE_KM2 = 10  # as in sql/tables/0003/72_fire_ids.sql

_INVENTORIES = """
SELECT inventory AS name, description, pollutants, range_probability, synthetic,
       (SELECT array_agg(DISTINCT year) FROM fire_support.year_areas
        WHERE inventory = i.inventory) AS years,
       (SELECT max(upper(days)) - 1 FROM fire_support.observed_grounds
        WHERE kind IN (SELECT kind FROM fire_support.fire_kinds WHERE inventory = i.inventory))
           AS last_day,
       (SELECT jsonb_object_agg(pollutant, kg / km2)
        FROM (SELECT pollutant, sum(mass_kg) AS kg FROM fire.emissions_annual
              WHERE inventory = i.inventory GROUP BY 1) masses,
             (SELECT sum(area_km2) AS km2 FROM fire_support.year_areas
              WHERE inventory = i.inventory) burned) AS kg_per_burned_km2
FROM fire.inventories i
WHERE inventory IN (SELECT inventory FROM fire_support.strata)
ORDER BY inventory <> 'standard', 1"""

_UNITS = """
SELECT id, revision, computed_at, inventory, first_day, last_day,
       ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
FROM fire_support.units ORDER BY year DESC, tile"""
_POLLUTANTS = """
SELECT DISTINCT ON (inventory <> 'standard', inventory) inventory, pollutants
FROM fire_support.units ORDER BY inventory <> 'standard', inventory, revision DESC"""
_STATE_OF_UNITS = "SELECT count(*), sum(revision), max(computed_at) FROM fire_support.units"

_FACTORS = """
SELECT stratum_id, pollutant AS name, g_per_kg, soil_g_per_kg
FROM fire_support.factors WHERE stratum_id = ANY (%(strata)b::int[])"""

# Each name is positioned in the largest part of its area. Antarctica is not on a web map.
_PLACES = """
SELECT level, name, country, ST_X(middle) AS lon, ST_Y(middle) AS lat, ST_Area(part) AS size
FROM fire.regions,
     LATERAL (SELECT d.geom AS part FROM ST_Dump(regions.geom) d
              ORDER BY ST_Area(d.geom) DESC LIMIT 1) largest,
     LATERAL (SELECT CASE WHEN ST_Intersects(part, ST_Centroid(part)) THEN ST_Centroid(part)
                          ELSE ST_PointOnSurface(part) END AS middle OFFSET 0) label
WHERE level <> 'region' AND name <> 'Antarctica'
ORDER BY size DESC"""

# The margin keeps the edges that clipping makes outside the tile.
_BORDERS = """
SELECT ST_AsMVT(features, 'borders')
FROM (SELECT level, ST_AsMVTGeom(ST_Transform(
                 ST_ClipByBox2D(ST_Simplify(geom, pixel_degrees / 2), box), 3857), tile) AS geom
      FROM fire.regions, ST_TileEnvelope(%(z)s::int, %(x)s::int, %(y)s::int) tile,
           LATERAL (SELECT 360::float8 / 512 / 2 ^ %(z)s AS pixel_degrees) scale,
           LATERAL (SELECT ST_Intersection(ST_Expand(ST_Transform(tile, 4326), 8 * pixel_degrees),
                                           ST_MakeEnvelope(-180, -86, 180, 86, 4326)) AS box
                    OFFSET 0) around
      WHERE geom && box AND level <> 'region' AND (level <> 'province' OR %(z)s >= 3)) features"""

_OUTLINES = """
SELECT ST_AsMVT(features, 'fires')
FROM (SELECT fire_id, ST_AsMVTGeom(ST_Transform(geom, 3857), tile) AS geom
      FROM ST_TileEnvelope(%(z)s::int, %(x)s::int, %(y)s::int) tile,
           LATERAL (SELECT fire_id, geom FROM fire_support.outlines
                    WHERE geom && ST_Transform(tile, 4326) AND inventory = %(inventory)s
                      AND first_day <= %(last)s AND last_day >= %(first)s
                    LIMIT %(most)s) fires) features"""

_COLUMNS = """
SELECT attname AS name, format_type(atttypid, NULL) AS type,
       CASE WHEN attname = 'geom' THEN postgis_typmod_type(atttypmod) END AS geometry_type
FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 ORDER BY attnum"""


class Unit(NamedTuple):
    """One inventory on one MODIS tile in one year, as it was computed at one time."""

    id: int
    revision: int
    computed_at: datetime


@dataclass(frozen=True)
class Computed:
    """The computed units. Every tile needs this list, so it is cached until the units change."""

    pollutants: dict[str, list[str]]  # of each inventory, `standard` first
    _units: list[Unit]  # newest year first; the next three arrays have the same order
    _inventories: np.ndarray
    _days: np.ndarray  # shape (2, units): the first and the last
    _boxes: np.ndarray  # shape (4, units): west, south, east and north

    def units(self, inventory: str, period: tuple[date, date], bounds: Bounds) -> list[Unit]:
        """Return the inventory's units that may have cells in a period and a box in degrees."""
        first_day, last_day = np.array(period, "M8[D]")
        west, south, east, north = self._boxes
        is_wanted = self._inventories == inventory
        is_wanted &= (self._days[0] <= last_day) & (self._days[1] >= first_day)
        is_wanted &= (west <= bounds[2]) & (east >= bounds[0])
        is_wanted &= (south <= bounds[3]) & (north >= bounds[1])
        return [self._units[index] for index in np.flatnonzero(is_wanted)]


def computed(conn: Connection) -> Computed:
    """The inventories and their units, as the connection's snapshot has them."""
    return _computed(conn, conn.execute(_STATE_OF_UNITS).fetchone())


@cached(LRUCache(4), key=lambda conn, state: state, condition=Condition())
def _computed(conn: Connection, state: object) -> Computed:
    rows = conn.execute(_UNITS).fetchall()
    return Computed(
        dict(conn.execute(_POLLUTANTS).fetchall()),
        [Unit(*row[:3]) for row in rows],
        np.array([row[3] for row in rows], str),
        np.array([row[4:6] for row in rows], "M8[D]").reshape(-1, 2).T,
        np.array([row[6:] for row in rows]).reshape(-1, 4).T,
    )


def state(conn: Connection) -> str:
    """Return a hash that changes whenever any file or result changes."""
    return scalar(conn, "SELECT digest FROM fire_support.state")


def inventories(conn: Connection) -> list[dict[str, Any]]:
    """What the map needs to know of each inventory that has burned area, `standard` first."""
    return dicts(conn, _INVENTORIES)


def sample_cells(conn: Connection, inventory: str, year: int) -> np.ndarray:
    """One burned cell of each stratum of a year: enough to show where its fires lie."""
    query = """SELECT cell FROM fire_support.strata s,
                    LATERAL (SELECT cell FROM fire_support.patch_cells
                             WHERE stratum_id = s.id LIMIT 1) one
               WHERE inventory = %s AND year = %s"""
    return bulk.fetch_records(conn, query, [inventory, year], np.dtype([("cell", "i8")]))["cell"]


def is_stored(conn: Connection, unit: Unit) -> bool:
    """Whether a unit has been neither computed again nor deleted."""
    query = "SELECT 1 FROM fire_support.units WHERE (id, revision, computed_at) = (%s, %s, %s)"
    return bool(scalar(conn, query, unit))


def burned_cells(conn: Connection, unit: Unit, pollutant: str) -> tuple[np.ndarray, np.ndarray]:
    """A unit's `patches.CELL` records, and the kg that each emitted."""
    query = "SELECT ARRAY(SELECT id FROM fire_support.strata WHERE unit_id = %s ORDER BY id)"
    stratum_ids = pd.Index(scalar(conn, query, [unit.id]))
    listing = Listing(conn, _FACTORS, {}, stratum_ids, [pollutant])
    factors = Factors(*listing.tables("g_per_kg", "soil_g_per_kg"))
    cells = patches.read(conn, stratum_ids, date.min, date.max)
    return cells, factors.mass_kg(cells, pollutant)


def drawn_squares(conn: Connection, zoom: int, y: int, side: int, *sums: np.ndarray) -> bytes:
    """Return a vector tile, given the index, kg and km² of each of its squares that burned."""
    query = """SELECT fire_support.drawn_squares(
                   %s::int, %s::int, %s::int, %b::int8[]::int[], %b::float8[], %b::float8[])"""
    return _tile(conn, query, [zoom, y, side, *map(bulk.Array, sums)])


def drawn_cells(conn: Connection, zoom: int, x: int, y: int, *sums: np.ndarray) -> bytes:
    """Return a vector tile, given the cell number, kg and km² of each burned cell in or near it."""
    query = """SELECT fire_support.drawn_cells(
                   %s::int, %s::int, %s::int, %b::int8[], %b::float8[], %b::float8[])"""
    return _tile(conn, query, [zoom, x, y, *map(bulk.Array, sums)])


def borders(conn: Connection, zoom: int, x: int, y: int) -> bytes:
    """A vector tile of the countries, provinces and users' own regions."""
    return _tile(conn, _BORDERS, {"z": zoom, "x": x, "y": y})


def outlines(
    conn: Connection, inventory: str, period: tuple[date, date], zoom: int, x: int, y: int
) -> bytes:
    """A vector tile of the fires that burned in a period, with their ids."""
    layer = {"inventory": inventory, "first": period[0], "last": period[1]}
    return _tile(conn, _OUTLINES, layer | {"z": zoom, "x": x, "y": y, "most": _MOST_OUTLINES})


def _tile(conn: Connection, query: str, params: Any) -> bytes:
    return conn.execute(query, params, binary=True).fetchall()[0][0]


def state_of_borders(conn: Connection) -> str:
    """A text that changes whenever a region is loaded or removed."""
    return scalar(conn, "SELECT concat_ws(' ', count(*), sum(id)) FROM fire.regions")


def places(conn: Connection) -> list[dict[str, Any]]:
    """The level, name and country of each region, and where to write its name. Largest first."""
    return dicts(conn, _PLACES)


def stale_tiles(conn: Connection, inventory: str, period: tuple[date, date]) -> list[int]:
    """The MODIS tiles whose results in a period are out of date or missing."""
    query = """SELECT DISTINCT tile FROM fire.stale_results
               WHERE inventory = %s AND last_day >= %s AND first_day <= %s"""
    return [tile for (tile,) in conn.execute(query, [inventory, *period])]


def largest_fires(
    conn: Connection, inventory: str, period: tuple[date, date], bounds: Bounds, most: int
) -> list[dict[str, Any]]:
    """Return the `most` largest fires that intersect a bounding box and a period.

    Large fires have their own index, so they are tried first.
    """
    query = f"""SELECT fire_id, area_km2, province, country, first_day, last_day
                FROM fire.burn_scars
                WHERE inventory = %s AND area_km2 >= %s AND ({meets_box(*bounds)})
                  AND {meets_period("first_day", "last_day", *period)}
                ORDER BY area_km2 DESC LIMIT %s"""
    large = dicts(conn, query, [inventory, _LARGE_FIRE_KM2, most])
    return large if len(large) == most else dicts(conn, query, [inventory, 0, most])


def scar(conn: Connection, inventory: str, fire_id: str) -> dict[str, Any]:
    """A fire's `outline` as well-known binary, and what it `emitted` on each day, in order."""
    query = """SELECT ST_AsBinary(geom) AS outline,
                      ARRAY(SELECT g.emissions_kg FROM fire.fire_growth g
                            WHERE (g.inventory, g.fire_id) = (s.inventory, s.fire_id)
                            ORDER BY day) AS emitted
               FROM fire.burn_scars s WHERE (inventory, fire_id) = (%s, %s)"""
    return dicts(conn, query, [inventory, fire_id])[0]


def columns(conn: Connection, view: str) -> list[dict[str, Any]]:
    """The name, type and geometry_type of each of a view's columns."""
    return dicts(conn, _COLUMNS, [view])


def description(conn: Connection, view: str) -> str:
    """A view's comment."""
    return scalar(conn, "SELECT obj_description(%s::regclass)", [view])


def is_among(column: str, texts: list[str]) -> str:
    """Return the SQL condition that a column equals one of `texts`, cast to the column's type."""
    values = sql.SQL(", ").join(map(sql.Literal, texts))
    return sql.SQL("{} IN ({})").format(sql.Identifier(column), values).as_string()


def meets_period(first_column: str, last_column: str, first_day: date, last_day: date) -> str:
    """The condition that a row's days overlap a period."""
    return f"{first_column} <= '{last_day}' AND {last_column} >= '{first_day}'"


def meets_box(west: float, south: float, east: float, north: float) -> str:
    """The condition that a row's geometry reaches into a box, whose east may pass 180°."""
    turns = (0, -360) if east > 180 else (0,)
    boxes = [(west + turn, south, east + turn, north, 4326) for turn in turns]
    return " OR ".join(f"ST_Intersects(geom, ST_MakeEnvelope{box})" for box in boxes)


def where(conditions: list[str]) -> str:
    """The clause for rows that meet all the conditions."""
    return "WHERE " + " AND ".join(f"({condition})" for condition in ["true", *conditions])


def page_of_ids(source: str, where: str, order: str, limit: int, offset: int) -> str:
    """The query for the ids of one page of a collection, from clauses that tipg has written."""
    return f"SELECT id {source} {where} {order}, id LIMIT {limit:d} OFFSET {offset:d}"
