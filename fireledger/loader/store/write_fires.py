"""Write the observations of fire: detections, burn dates and reflectance."""

import zlib
from dataclasses import dataclass

import numpy as np
import shapely

from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.loader.contents import ArchiveCoverage, BurnMap, Detections, Perimeters, Scene
from fireledger.loader.readers.active_fires.detection_codes import STATIC_SOURCE
from fireledger.loader.store import coverage
from fireledger.support.arrays import distinct

# Arrays are sent in their binary form, as bytea.
_BURN_MAP_COLUMNS = {
    "file_id": "int4",
    "tile": "int2",
    "first_day": "date",
    "last_day": "date",
    "observed": "bytea",
    "cells": "bytea",
    "days": "bytea",
    "parts": "bytea",
    "weights": "bytea",
    "perimeters": "bytea",
    "unseen_days": "bytea",
}
_PERIMETER_COLUMNS = {
    "file_id": "int4",
    "number": "int4",
    "name": "text",
    "first_day": "date",
    "last_day": "date",
    "tiles": "int2[]",
    "geom": "bytea",
}
_SCENE_COLUMNS = {
    "file_id": "int4",
    "tile": "int2",
    "day": "date",
    "observed": "bytea",
    "green": "bytea",
    "cells": "bytea",
    "r086": "bytea",
    "r124": "bytea",
    "r164": "bytea",
    "r213": "bytea",
}


@dataclass(frozen=True)
class TiledDetections:
    """Detections as the table holds them, and the tiles and days that they can affect."""

    columns: dict[str, np.ndarray]
    reached_tiles: np.ndarray
    reached_days: np.ndarray

    @classmethod
    def of(cls, part: Detections) -> "TiledDetections":
        """Prepare a part for storage. This needs no database, so it overlaps the previous COPY."""
        tile = grid.tile_of(grid.cell_at(part.rows["lon"], part.rows["lat"]))
        order = np.lexsort((part.rows["time"], tile))  # a tile's year is read together
        rows = part.rows.take(order)
        tile = tile[order]

        # A pair for each tile that a detection can reach, its own included.
        reached_tile, detection = grid.tiles_in_reach(rows["lon"], rows["lat"])
        is_other_tile = reached_tile != tile[detection]

        columns = {name: rows[name] for name in rows.dtype.names or ()}
        columns["geom"] = bulk.points(columns.pop("lon"), columns.pop("lat"))
        columns["tile"] = tile.astype(np.int16)
        columns["near_edge"] = np.bincount(detection, is_other_tile, len(rows)) > 0
        columns["near_flagged"] = rows["type"] == STATIC_SOURCE  # so marking need not rewrite them
        days = rows["time"].astype("M8[D]")[detection]
        return cls(columns, *coverage.distinct_pairs(reached_tile, days))


def detections(part: TiledDetections, conn: Connection, file_id: int) -> int:
    """Store detections, and return how many."""
    count = len(part.columns["tile"])
    file_ids = np.full(count, file_id, np.int32)
    bulk.copy_columns(conn, "fire_work.detections", **part.columns, file_id=file_ids)
    coverage.add_days(conn, file_id, part.reached_tiles, part.reached_days)
    return count


def archive_coverage(part: ArchiveCoverage, conn: Connection, file_id: int) -> int:
    """Store where the archive replaces near-real-time detections. It counts as no record."""
    conn.execute(
        """INSERT INTO fire_work.archives (file_id, platform, first_day, last_day, box)
           SELECT %s, platform, %s, %s, box
           FROM unnest(%s::int[]) platform, fire_work.envelopes(%s, %s, %s, %s) box""",
        [file_id, part.day, part.day, part.platforms, *part.box],
    )
    return 0


def burn_map(part: BurnMap, conn: Connection, file_id: int) -> int:
    """Store one tile of burn dates, and return its number of burns."""
    row = (
        file_id,
        part.tile,
        part.first_day.item(),
        part.last_day.item(),
        _bits(part.observed),
        bulk.pack(part.burns["cell"]),
        bulk.pack(part.burns["day"]),
        bulk.pack(part.burns["parts"]),
        bulk.pack(part.burns["weight"]),
        bulk.pack(part.burns["perimeter"]) if part.burns["perimeter"].any() else None,
        None if part.unseen_days is None else zlib.compress(part.unseen_days.tobytes(), level=1),
    )
    bulk.copy_rows(conn, "fire_work.burn_maps", _BURN_MAP_COLUMNS, [row])
    end_days = np.array([part.first_day, part.last_day])
    coverage.add_days(conn, file_id, np.full(2, part.tile), end_days)
    return len(part.burns)


def perimeters(part: Perimeters, conn: Connection, file_id: int) -> int:
    """Store the outlines of fires. Only their cells count as records."""
    outlines = shapely.segmentize(part.shapes, 0.1)  # in degrees: less than a tile's margin
    points, shape_of_point = shapely.get_coordinates(outlines, return_index=True)
    reached_tile, point = grid.tiles_in_reach(*points.T)
    shape, tile = np.divmod(distinct(shape_of_point[point] << 16 | reached_tile), 2**16)
    count = len(part.shapes)
    tiles_of_shape = np.split(tile, shape.searchsorted(np.arange(1, count)))
    rows = zip(
        [file_id] * count,
        range(1, count + 1),
        part.names,
        part.first_day.tolist(),
        part.last_day.tolist(),
        [tiles.tolist() for tiles in tiles_of_shape],
        shapely.to_wkb(shapely.set_srid(part.shapes, 4326), include_srid=True),
        strict=True,
    )
    bulk.copy_rows(conn, "fire_work.perimeters", _PERIMETER_COLUMNS, rows)
    coverage.add_days(conn, file_id, tile, part.first_day[shape])
    return 0


def scene(part: Scene, conn: Connection, file_id: int) -> int:
    """Store one tile of reflectance, and return its number of dark cells."""
    row = (
        file_id,
        part.tile,
        part.day.item(),
        _bits(part.observed),
        _bits(part.green),
        bulk.pack(part.dark["cell"]),
        bulk.pack(part.dark["r086"]),
        bulk.pack(part.dark["r124"]),
        bulk.pack(part.dark["r164"]),
        bulk.pack(part.dark["r213"]),
    )
    bulk.copy_rows(conn, "fire_work.scenes", _SCENE_COLUMNS, [row])
    coverage.add_days(conn, file_id, np.array([part.tile]), np.array([part.day]))
    return len(part.dark)


def _bits(mask: np.ndarray) -> bytes:
    return np.packbits(mask).tobytes()
