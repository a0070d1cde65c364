"""Reading what one unit of work needs from the database."""

from datetime import date
from functools import partial

import numpy as np
import shapely

from fireledger import grid
from fireledger.arrays import groups, records
from fireledger.compute import area
from fireledger.compute.maps import GroundMap
from fireledger.compute.places import Boundary
from fireledger.db import bulk, rasters
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.facts import parameter
from fireledger.georeference import MAP_BLOCK, Georeference


class Inputs:
    """Every query is ordered by content, so that results never depend on the order in which files were loaded."""

    def __init__(self, conn: Connection) -> None:
        self.conn = conn
        self._boundaries: dict[int, Boundary] = {}

    def detections(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """The vegetation fires in and near a tile."""
        select = """SELECT ST_X(geom) AS lon, ST_Y(geom) AS lat, time::date AS day, scan_km, track_km, file_id,
                           platform IN (SELECT id FROM fire_work.platforms WHERE sensor = 'VIIRS') AS viirs
                    FROM fire_work.detections
                    WHERE time >= %(first)s AND time < %(last)s + 1 AND type <= 0 AND NOT superseded AND """
        query = f"{select} tile = %(tile)s UNION ALL {select} near_edge AND tile = ANY (%(around)s::int2[])"
        params = {"tile": tile, "around": grid.neighbour_tiles(tile), "first": first_day, "last": last_day}
        found = bulk.fetch_records(self.conn, query, params, area.DETECTION)
        return found.take(np.lexsort((found["lon"], found["lat"], found["day"])))

    def burn_maps(self, tile: int, first_day: date, last_day: date) -> tuple[np.ndarray, list[area.Look]]:
        """The sightings of mapped products on a tile, and where they looked."""
        rows = self.conn.execute(
            """SELECT file_id, first_day, last_day, observed,
                      array_send(cells), array_send(days), array_send(parts), array_send(weights)
               FROM fire_work.burn_maps JOIN fire_work.files f ON f.id = file_id
               WHERE tile = %s AND last_day >= %s AND first_day <= %s ORDER BY f.key""",
            [tile, first_day, last_day],
            binary=True,
        )
        sightings, looks = [np.empty(0, area.SIGHTING)], []
        for file_id, first, last, observed, *arrays in rows:
            names = ("cell", "day", "parts", "weight")
            columns = {
                name: bulk.unpack(packed, area.SIGHTING[name]) for name, packed in zip(names, arrays, strict=True)
            }
            sightings.append(records(area.SIGHTING, **columns, file_id=file_id, source=area.MAPPED))
            looks.append(
                area.Look(area.MAPPED, np.datetime64(first), np.datetime64(last), np.frombuffer(observed, "u1"))
            )
        return np.concatenate(sightings), looks

    def burned_area(self, tile: int, year: int, area_key: str) -> np.ndarray | None:
        """Burned area that some inventory has already mapped from the same inputs in the same way."""
        query = "SELECT id FROM fire_work.units WHERE tile = %s AND year = %s AND area_key = %s"
        if (unit_id := scalar(self.conn, query, [tile, year, area_key])) is None:
            return None
        burned = bulk.fetch_records(
            self.conn,
            """SELECT cell, day, area_km2, file_id, (array_position(%s::text[], area_source) - 1)::int2 AS source
               FROM fire_work.ledger JOIN fire_work.strata s ON s.id = stratum_id WHERE unit_id = %s""",
            [list(area.SOURCES), unit_id],
            area.BURNED,
        )
        return burned.take(np.argsort(area.order_key(burned["cell"], burned["day"])))

    def maps(self, kind: str, tile: int) -> list[GroundMap]:
        """The loaded maps of one kind that may overlap a tile."""
        rows = dicts(
            self.conn,
            """SELECT m.*, f.name FROM fire_work.maps m JOIN fire_work.files f ON f.id = m.file_id
               WHERE f.kind = %s
                 AND f.id IN (SELECT file_id FROM fire_work.coverage WHERE tile = %s AND last_day IS NULL)
               ORDER BY f.key""",
            [kind, tile],
        )
        places = [Georeference(row["crs"], tuple(row["transform"]), row["width"], row["height"]) for row in rows]
        return [
            GroundMap(
                row["name"], row["year"], row["pixel_km"], row["details"], partial(self._sample, row["file_id"], at)
            )
            for row, at in zip(rows, places, strict=True)
        ]

    def _sample(self, file_id: int, place: Georeference, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        column, row = place.pixel(lon, lat)
        wanted = dict(
            groups(np.where(row < 0, -1, row // MAP_BLOCK * -(-place.width // MAP_BLOCK) + column // MAP_BLOCK))
        )
        query = "SELECT block, ST_AsBinary(rast) FROM fire_work.map_blocks WHERE file_id = %s AND block = ANY (%s)"
        values = np.full(len(lon), np.nan)
        for block, wkb in self.conn.cursor().stream(query, [file_id, list(wanted)], binary=True):
            pixels, nodata = rasters.decode(wkb)
            found = pixels[row[wanted[block]] % MAP_BLOCK, column[wanted[block]] % MAP_BLOCK]
            values[wanted[block]] = np.where(found == nodata, np.nan, found)
        return values

    def boundaries(self, lon: np.ndarray, lat: np.ndarray) -> list[Boundary]:
        """The countries and provinces near some points. Their shapes are kept, with the indexes built on them."""
        rows = self.conn.execute(
            """SELECT r.id, level, r.name, country, region, file_id IS NULL,
                      CASE WHEN r.id <> ALL (%s::int[]) THEN ST_AsBinary(geom) END
               FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id
               WHERE level IN ('country', 'province') AND geom && ST_Expand(ST_MakeEnvelope(%s, %s, %s, %s, 4326), %s)
               ORDER BY r.name COLLATE "C", country COLLATE "C", f.key, r.id""",
            [list(self._boundaries), lon.min(), lat.min(), lon.max(), lat.max(), parameter("coast_reach")],
            binary=True,
        ).fetchall()
        for id, level, name, country, region, built_in, wkb in rows:
            if wkb is not None:
                self._boundaries[id] = Boundary(level, name, country, region, built_in, shapely.from_wkb(wkb))
        return [self._boundaries[row[0]] for row in rows]
