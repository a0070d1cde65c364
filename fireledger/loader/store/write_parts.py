"""Writing what readers found. The caller holds the transaction."""

from functools import singledispatch

import numpy as np
import shapely
from psycopg.types.json import Jsonb

from fireledger.db import bulk, rasters
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.geo.georeference import LONLAT_CRS, MAP_BLOCK, WEATHER_BLOCK, Georeference
from fireledger.loader.contents import (
    BurnMap,
    Detections,
    EmissionFactors,
    FuelLoads,
    Map,
    Part,
    Regions,
    Scene,
    SpeciesSites,
    Weather,
)
from fireledger.loader.readers.fire import fetched_days
from fireledger.loader.store import write_observations
from fireledger.support.arrays import distinct, run_starts

_ALL_TILES = list(range(grid.TILES_ACROSS * grid.TILES_DOWN))


@singledispatch
def store(part: Part, conn: Connection, file_id: int) -> int:
    """Store one part of a file, and return how many records it has."""
    raise TypeError(part)


store.register(fetched_days.store_looked)
store.register(write_observations.samples)
store.register(write_observations.peer_field)


def _cover_days(conn: Connection, file_id: int, tiles: np.ndarray, days: np.ndarray) -> None:
    """Record the first and last of `days` in each tile and year."""
    keys = distinct(tiles.astype(np.int64) << 32 | days.astype(np.int64))
    tiles, days = keys >> 32, (keys & 0xFFFFFFFF).astype("M8[D]")
    starts = run_starts(tiles, days.astype("M8[Y]"))
    columns = tiles[starts], days[starts], np.maximum.reduceat(days, starts)
    conn.execute(
        """INSERT INTO fire_work.coverage (file_id, kind, tile, first_day, last_day)
           SELECT id, kind, spans.* FROM fire_work.files, unnest(%b::int8[], %b::date[], %b::date[]) spans
           WHERE id = %s""",
        [*map(bulk.Array, columns), file_id],
    )


def _cover_always(conn: Connection, file_id: int, tiles: list[int]) -> None:
    query = """INSERT INTO fire_work.coverage (file_id, kind, tile)
               SELECT id, kind, unnest(%s::int[]) FROM fire_work.files WHERE id = %s"""
    conn.execute(query, [tiles, file_id])


@store.register
def _detections(part: Detections, conn: Connection, file_id: int) -> int:
    tile = grid.tile_of(grid.cell_at(part.rows["lon"], part.rows["lat"]))
    order = np.lexsort((part.rows["time"], tile))  # a tile's year is read together
    rows, tile = part.rows[order], tile[order]
    reached, point = grid.tiles_in_reach(rows["lon"], rows["lat"])
    bulk.copy_columns(
        conn,
        "fire_work.detections",
        **{name: rows[name] for name in rows.dtype.names or () if name not in ("lon", "lat")},
        file_id=np.full(len(rows), file_id, np.int32),
        tile=tile.astype(np.int16),
        near_edge=np.bincount(point, reached != tile[point], len(rows)) > 0,
        geom=bulk.points(rows["lon"], rows["lat"]),
    )
    _cover_days(conn, file_id, reached, rows["time"][point].astype("M8[D]"))
    return len(rows)


@store.register
def _burn_map(part: BurnMap, conn: Connection, file_id: int) -> int:
    types = {"file_id": "int4", "tile": "int2", "first_day": "date", "last_day": "date"}
    types |= dict.fromkeys(("observed", "cells", "days", "parts", "weights"), "bytea")
    arrays = [bulk.pack(part.burns[name]) for name in ("cell", "day", "parts", "weight")]
    row = (
        file_id,
        part.tile,
        part.first_day.item(),
        part.last_day.item(),
        np.packbits(part.observed).tobytes(),
        *arrays,
    )
    bulk.copy_rows(conn, "fire_work.burn_maps", types, [row])
    _cover_days(conn, file_id, np.full(2, part.tile), np.array([part.first_day, part.last_day]))
    return len(part.burns)


@store.register
def _map(part: Map, conn: Connection, file_id: int) -> int:
    place, pixels_stored = part.georeference, 0
    conn.execute(
        "INSERT INTO fire_work.maps VALUES (%s, %s, %s, %s, %s, %s, %s, %s)",
        [
            *(file_id, part.year, place.crs, list(map(float, place.transform))),
            *(place.width, place.height, place.pixel_km(), Jsonb(part.details)),
        ],
    )
    for row, strip in part.strips:
        blocks = rasters.blocks(strip, MAP_BLOCK, part.nodata)
        filled = (blocks != part.nodata).sum(axis=(1, 2))
        used = np.flatnonzero(filled)
        wkb = rasters.encode(
            blocks[used], *_block_places(place, used * MAP_BLOCK, row), part.nodata
        )
        conn.execute(
            """INSERT INTO fire_work.map_blocks
               SELECT %s, block, ST_RastFromWKB(wkb) FROM unnest(%s::int[], %b::bytea[]) AS b (block, wkb)""",
            [file_id, (row // MAP_BLOCK * len(blocks) + used).tolist(), wkb],
        )
        pixels_stored += int(filled.sum())
    _cover_always(conn, file_id, _tiles_under(place))
    return pixels_stored


@store.register
def _weather(part: Weather, conn: Connection, file_id: int) -> int:
    blocks = rasters.blocks(part.values, WEATHER_BLOCK, np.nan)
    used = np.flatnonzero(~np.isnan(blocks).all(axis=(1, 2)))
    conn.execute(
        """INSERT INTO fire_work.weather
           SELECT %s, unnest(%s::int[]), %s, %s, ST_RastFromWKB(unnest(%b::bytea[]))""",
        [
            file_id,
            used.tolist(),
            part.variable,
            part.day.item(),
            rasters.encode(blocks[used], (1, 0, 0, 0, 1, 0), 0, -9999),
        ],
    )
    return 1


@store.register
def _scene(part: Scene, conn: Connection, file_id: int) -> int:
    types = {"file_id": "int4", "tile": "int2", "day": "date"}
    types |= dict.fromkeys(("observed", "green", "cells", "r086", "r124", "r164", "r213"), "bytea")
    masks = [np.packbits(mask).tobytes() for mask in (part.observed, part.green)]
    arrays = [bulk.pack(part.dark[name]) for name in part.dark.dtype.names or ()]
    bulk.copy_rows(
        conn, "fire_work.scenes", types, [(file_id, part.tile, part.day.item(), *masks, *arrays)]
    )
    _cover_days(conn, file_id, np.array([part.tile]), np.array([part.day]))
    return len(part.dark)


@store.register
def _fuel_loads(part: FuelLoads, conn: Connection, file_id: int) -> int:
    types = {"file_id": "int4", "line": "int4"}
    types |= dict.fromkeys(("province", "zone", "plant", "forest_type", "source"), "text") | {
        "loads": "jsonb"
    }
    bulk.copy_rows(conn, "fire_work.fuel_loads", types, [(file_id, *row) for row in part.rows])
    _cover_always(conn, file_id, _ALL_TILES)
    return len(part.rows)


@store.register
def _species_sites(part: SpeciesSites, conn: Connection, file_id: int) -> int:
    types = {"file_id": "int4", "lon": "float8", "lat": "float8", "plant": "text", "plots": "int4"}
    rows = ((file_id, *site) for site in part.sites.itertuples(index=False))
    bulk.copy_rows(conn, "fire_work.species_sites", types, rows)
    return 0  # their polygons are counted


@store.register
def _factors(part: EmissionFactors, conn: Connection, file_id: int) -> int:
    types = {
        "file_id": "int4",
        "set": "text",
        "vegetation": "text",
        "pollutant": "text",
        "g_per_kg": "float8",
        "source": "text",
    }
    bulk.copy_rows(conn, "fire_work.factors", types, [(file_id, *row) for row in part.rows])
    _cover_always(conn, file_id, _ALL_TILES)
    return len(part.rows)


def _block_places(
    place: Georeference, column: np.ndarray, row: int
) -> tuple[tuple[float | np.ndarray, ...], int]:
    """The transform and SRID under which PostGIS shows the blocks. Sampling uses the map's own CRS, not these."""
    if origin := place.grid_origin():
        return rasters.grid_transform(origin[0] + column, origin[1] + row), grid.SRID
    from pyproj import CRS

    a, b, c, d, e, f = place.transform
    srid = 4326 if place.crs == LONLAT_CRS else CRS(place.crs).to_epsg() or 0
    return (a, b, c + a * column + b * row, d, e, f + d * column + e * row), srid


def _tiles_under(place: Georeference) -> list[int]:
    """At least the tiles that a raster overlaps."""
    if origin := place.grid_origin():
        (west, north), size = origin, grid.TILE_CELLS
        across = range(west // size, (west + place.width - 1) // size + 1)
        return [
            v * grid.TILES_ACROSS + h
            for v in range(north // size, (north + place.height - 1) // size + 1)
            for h in across
        ]
    lon, lat = place.lattice(400)
    tiles = np.unique(grid.tile_of(grid.cell_at((lon + 180) % 360 - 180, lat))).tolist()
    return sorted(
        {*tiles, *(neighbour for tile in tiles for neighbour in grid.neighbour_tiles(tile))}
    )


@store.register
def _regions(part: Regions, conn: Connection, file_id: int) -> int:
    types = {"file_id": "int4", "level": "text", "name": "text", "geom": "bytea"}
    shapes = shapely.to_wkb(shapely.set_srid(part.shapes, 4326), include_srid=True)
    rows = [(file_id, part.level, name, wkb) for name, wkb in zip(part.names, shapes, strict=True)]
    bulk.copy_rows(conn, "fire_work.regions", types, rows)
    if part.level != "custom":  # custom regions take no part in the computation
        _cover_always(conn, file_id, _ALL_TILES)
    return len(rows)
