"""Writing what describes the land: maps, weather, regions, species, fuel loads and factors."""

import numpy as np
import shapely
from psycopg.types.json import Jsonb

from fireledger.db import bulk, rasters
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.geo.georeference import LONLAT_CRS, MAP_BLOCK, WEATHER_BLOCK, Georeference
from fireledger.loader.contents import (
    EmissionFactors,
    FuelLoads,
    Map,
    Regions,
    SpeciesSites,
    Weather,
)
from fireledger.loader.store import coverage

_LONLAT_SRID = 4326
_UNKNOWN_SRID = 0
_IDENTITY_TRANSFORM = (1, 0, 0, 0, 1, 0)
_WEATHER_NODATA = -9999


def ground_map(part: Map, conn: Connection, file_id: int) -> int:
    """Store a raster on its own grid, and return how many of its pixels have data."""
    georeference = part.georeference
    conn.execute(
        """INSERT INTO fire_work.maps
               (file_id, year, crs, transform, width, height, pixel_km, details)
           VALUES (%s, %s, %s, %s, %s, %s, %s, %s)""",
        [
            file_id,
            part.year,
            georeference.crs,
            [float(term) for term in georeference.transform],
            georeference.width,
            georeference.height,
            georeference.pixel_km(),
            Jsonb(part.details),
        ],
    )
    pixel_count = 0
    for row, strip in part.strips:
        pixel_count += _strip(part, row, strip, conn, file_id)
    return pixel_count


def _strip(part: Map, row: int, strip: np.ndarray, conn: Connection, file_id: int) -> int:
    """Store the blocks of a strip that have any data, and return how many pixels have."""
    blocks = rasters.blocks(strip, MAP_BLOCK, part.nodata)
    pixel_counts = (blocks != part.nodata).sum(axis=(1, 2))
    with_data = np.flatnonzero(pixel_counts)
    transform, srid = _block_georeferences(part.georeference, with_data * MAP_BLOCK, row)
    wkb = rasters.encode(blocks[with_data], transform, srid, part.nodata)
    blocks_above = row // MAP_BLOCK * len(blocks)
    conn.execute(
        """INSERT INTO fire_work.map_blocks
           SELECT %s, block, ST_RastFromWKB(wkb)
           FROM unnest(%s::int[], %b::bytea[]) AS b (block, wkb)""",
        [file_id, (blocks_above + with_data).tolist(), wkb],
    )
    return int(pixel_counts.sum())


def _block_georeferences(
    georeference: Georeference, column: np.ndarray, row: int
) -> tuple[tuple[float | np.ndarray, ...], int]:
    """Return the transform and SRID with which PostGIS shows the blocks at these pixels.

    They are for display only. Sampling uses the map's own CRS.
    """
    origin = georeference.grid_origin()
    if origin:
        first_column, first_row = origin
        return rasters.grid_transform(first_column + column, first_row + row), grid.SRID
    a, b, c, d, e, f = georeference.transform
    x = c + a * column + b * row
    y = f + d * column + e * row
    return (a, b, x, d, e, y), _srid(georeference.crs)


def _srid(crs: str) -> int:
    from pyproj import CRS

    if crs == LONLAT_CRS:
        return _LONLAT_SRID
    return CRS(crs).to_epsg() or _UNKNOWN_SRID


def weather(part: Weather, conn: Connection, file_id: int) -> int:
    """Store one variable on one day, which counts as one record."""
    blocks = rasters.blocks(part.values, WEATHER_BLOCK, np.nan)
    is_empty = np.isnan(blocks).all(axis=(1, 2))
    with_data = np.flatnonzero(~is_empty)
    # A block's number places it on the file's map, so it needs no georeference of its own.
    wkb = rasters.encode(blocks[with_data], _IDENTITY_TRANSFORM, _UNKNOWN_SRID, _WEATHER_NODATA)
    conn.execute(
        """INSERT INTO fire_work.weather
           SELECT %s, unnest(%s::int[]), %s, %s, ST_RastFromWKB(unnest(%b::bytea[])), %s""",
        [file_id, with_data.tolist(), part.variable, part.day.item(), wkb, part.doubt],
    )
    return 1


def regions(part: Regions, conn: Connection, file_id: int) -> int:
    """Store named polygons, and return how many."""
    columns = {"file_id": "int4", "level": "text", "name": "text", "geom": "bytea"}
    shapes = shapely.set_srid(part.shapes, _LONLAT_SRID)
    wkbs = shapely.to_wkb(shapes, include_srid=True)
    rows = [(file_id, part.level, name, wkb) for name, wkb in zip(part.names, wkbs, strict=True)]
    bulk.copy_rows(conn, "fire_work.regions", columns, rows)
    return len(rows)


def species_sites(part: SpeciesSites, conn: Connection, file_id: int) -> int:
    """Store survey sites. They count as no records, because their polygons are counted."""
    columns = {
        "file_id": "int4",
        "lon": "float8",
        "lat": "float8",
        "plant": "text",
        "plots": "int4",
    }
    rows = ((file_id, *site) for site in part.sites.itertuples(index=False))
    bulk.copy_rows(conn, "fire_work.species_sites", columns, rows)
    return 0


def fuel_loads(part: FuelLoads, conn: Connection, file_id: int) -> int:
    """Store a table of fuel loads, and return its number of rows."""
    columns = {
        "file_id": "int4",
        "line": "int4",
        "province": "text",
        "zone": "text",
        "plant": "text",
        "forest_type": "text",
        "source": "text",
        "loads": "jsonb",
    }
    rows = [(file_id, *row) for row in part.rows]
    bulk.copy_rows(conn, "fire_work.fuel_loads", columns, rows)
    coverage.add_everywhere(conn, file_id)
    return len(rows)


def emission_factors(part: EmissionFactors, conn: Connection, file_id: int) -> int:
    """Store emission factors, and return how many."""
    columns = {
        "file_id": "int4",
        "set": "text",
        "vegetation": "text",
        "pollutant": "text",
        "g_per_kg": "float8",
        "source": "text",
    }
    rows = [(file_id, *row) for row in part.rows]
    bulk.copy_rows(conn, "fire_work.factors", columns, rows)
    coverage.add_everywhere(conn, file_id)
    return len(rows)
