"""Reading from the database what saw the fires of one unit of work."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from fireledger.compute.burned_area import evidence
from fireledger.compute.pipeline.read_land import LandInputs
from fireledger.db import bulk
from fireledger.db.connection import scalar
from fireledger.geo import grid
from fireledger.support.arrays import records


class FireInputs(LandInputs):
    """Every query is ordered by content, so that results never depend on the order in which files were loaded."""

    def detections(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """The detections in and near a tile, static sources included."""
        self._check("detections", (first_day, last_day))
        select = """SELECT ST_X(geom) AS lon, ST_Y(geom) AS lat, time::date AS day, scan_km, track_km, file_id,
                           (date_part('epoch', time)::int8 %% 86400 / 3600.0)::real AS hour,
                           type <= 0 AS is_fire, confidence, confidence_class,
                           platform IN (SELECT id FROM fire_work.platforms WHERE sensor = 'VIIRS') AS viirs
                    FROM fire_work.detections
                    WHERE time >= %(first)s AND time < %(last)s + 1 AND NOT (superseded OR replaced) AND """
        query = f"{select} tile = %(tile)s UNION ALL {select} near_edge AND tile = ANY (%(around)s::int2[])"
        params = {
            "tile": tile,
            "around": grid.neighbour_tiles(tile),
            "first": first_day,
            "last": last_day,
        }
        found = bulk.fetch_records(self.conn, query, params, evidence.DETECTION)
        return found.take(np.lexsort((found["lon"], found["lat"], found["day"])))

    def burn_maps(
        self, tile: int, first_day: date, last_day: date, product: str | None
    ) -> tuple[np.ndarray, list[evidence.ObservedCells]]:
        """The sightings of mapped products on a tile, and where they looked."""
        self._check("burned-area", (first_day, last_day))
        rows = self.conn.execute(
            """SELECT file_id, first_day, last_day, observed,
                      array_send(cells), array_send(days), array_send(parts), array_send(weights)
               FROM fire_work.burn_maps JOIN fire_work.files f ON f.id = file_id
               WHERE tile = %s AND last_day >= %s AND first_day <= %s AND product = coalesce(%s, product)
               ORDER BY f.key""",
            [tile, first_day, last_day, product],
            binary=True,
        )
        sightings, looks = [np.empty(0, evidence.SIGHTING)], []
        for file_id, first, last, observed, *arrays in rows:
            names = ("cell", "day", "parts", "weight")
            columns = {
                name: bulk.unpack(packed, evidence.SIGHTING[name])
                for name, packed in zip(names, arrays, strict=True)
            }
            sightings.append(
                records(evidence.SIGHTING, **columns, file_id=file_id, source=evidence.MAPPED)
            )
            looks.append(
                evidence.ObservedCells(
                    evidence.MAPPED,
                    np.datetime64(first),
                    np.datetime64(last),
                    np.frombuffer(observed, "u1"),
                )
            )
        return np.concatenate(sightings), looks

    def mapped_burns(
        self, tiles: list[int], first_day: date, last_day: date
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells and days of mapped burns on some tiles."""
        if tiles:
            self._check("burned-area", (first_day, last_day), from_neighbours=True)
        rows = self.conn.execute(
            """SELECT array_send(cells), array_send(days)
               FROM fire_work.burn_maps JOIN fire_work.files f ON f.id = file_id
               WHERE tile = ANY (%s::int2[]) AND last_day >= %s AND first_day <= %s ORDER BY f.key, tile""",
            [tiles, first_day, last_day],
            binary=True,
        ).fetchall() or [(None, None)]
        cells, days = (
            np.concatenate([bulk.unpack(row[n], dtype) for row in rows])
            for n, dtype in enumerate(("i8", "M8[D]"))
        )
        return cells, days

    def has_scenes(self, tile: int) -> bool:
        return bool(
            scalar(self.conn, "SELECT 1 FROM fire_work.scenes WHERE tile = %s LIMIT 1", [tile])
        )

    def dark_cells(
        self, tile: int, days: np.ndarray
    ) -> Iterator[tuple[int, np.datetime64, np.ndarray, np.ndarray]]:
        """File, day, dark cells and their four stored bands, for a tile's scenes on these days, one at a time."""
        if len(days):
            self._check("reflectance", (days.min().item(), days.max().item()))
        query = """SELECT file_id, day, array_send(cells),
                          array_send(r086), array_send(r124), array_send(r164), array_send(r213)
                   FROM fire_work.scenes JOIN fire_work.files f ON f.id = file_id
                   WHERE tile = %s AND day = ANY (%s::date[]) ORDER BY f.key"""
        for file_id, day, cells, *bands in self.conn.cursor().stream(
            query, [tile, days.tolist()], binary=True
        ):
            yield (
                file_id,
                np.datetime64(day),
                bulk.unpack(cells, "i8"),
                np.array([bulk.unpack(b, "i2") for b in bands]),
            )

    def green_looks(
        self, tile: int, first_day: date, last_day: date
    ) -> Iterator[evidence.ObservedCells]:
        """Where each scene saw green ground."""
        self._check("reflectance", (first_day, last_day))
        query = "SELECT day, green FROM fire_work.scenes WHERE tile = %s AND day BETWEEN %s AND %s"
        for day, bits in self.conn.cursor().stream(query, [tile, first_day, last_day], binary=True):
            yield evidence.ObservedCells(
                evidence.REFLECTANCE,
                np.datetime64(day),
                np.datetime64(day),
                np.frombuffer(bits, "u1"),
            )

    def monthly_looks(
        self, tile: int, first_day: date, last_day: date
    ) -> list[evidence.ObservedCells]:
        """Where any scene of each month saw the ground."""
        self._check("reflectance", (first_day.replace(day=1), last_day))
        months: dict[np.datetime64, np.ndarray] = defaultdict(
            lambda: np.zeros(grid.TILE_CELLS**2 // 8, "u1")
        )
        query = (
            "SELECT day, observed FROM fire_work.scenes WHERE tile = %s AND day BETWEEN %s AND %s"
        )
        for day, bits in self.conn.cursor().stream(
            query, [tile, first_day.replace(day=1), last_day], binary=True
        ):
            months[np.datetime64(day, "M")] |= np.frombuffer(bits, "u1")
        return [
            evidence.ObservedCells(
                evidence.REFLECTANCE, m.astype("M8[D]"), (m + 1).astype("M8[D]") - 1, bits
            )
            for m, bits in months.items()
        ]

    def burned_area(self, tile: int, year: int, area_key: str) -> np.ndarray | None:
        """Burned area that some inventory has already mapped from the same inputs in the same way."""
        query = "SELECT id FROM fire_work.units WHERE tile = %s AND year = %s AND area_key = %s"
        if (unit_id := scalar(self.conn, query, [tile, year, area_key])) is None:
            return None
        burned = bulk.fetch_records(
            self.conn,
            """SELECT cell, day, area_km2, file_id, (array_position(%s::text[], area_source) - 1)::int2 AS source
               FROM fire_work.ledger JOIN fire_work.strata s ON s.id = stratum_id WHERE unit_id = %s""",
            [list(evidence.SOURCES), unit_id],
            evidence.BURNED,
        )
        return burned.take(np.argsort(evidence.order_key(burned["cell"], burned["day"])))
