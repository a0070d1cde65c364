"""Read the detections, burn maps and scenes of one unit of work from the database.

Everything is ordered by content, so that results never depend on the order of loading.
"""

from collections.abc import Iterator
from datetime import date
from functools import cache
from operator import attrgetter

import numpy as np
import shapely
from cachetools import LRUCache, cached
from dateutil.relativedelta import relativedelta

from fireledger.compute.burned_area import evidence
from fireledger.compute.burned_area.changes import SQUARE
from fireledger.compute.burned_area.evidence import DETECTION, MappedScars, ObservedCells
from fireledger.compute.burned_area.perimeters import PERIMETER
from fireledger.compute.burned_area.tile_year import ACTIVITY_AND_POWER
from fireledger.compute.burned_area.working_satellites import SQUARES_PER_DEGREE
from fireledger.compute.pipeline.read_land import LandInputs
from fireledger.db import bulk, patches
from fireledger.db.connection import Connection, scalar
from fireledger.geo import grid
from fireledger.support.arrays import between, distinct, joined, records
from fireledger.support.dates import ONE_DAY, ONE_MONTH

_PERIMETERS = """
    SELECT file_id::int8 << 32 | number, ST_AsBinary(geom), first_day, last_day
    FROM fire_work.perimeters
    WHERE tiles @> ARRAY[%s::int2] AND first_day BETWEEN %s AND %s
    ORDER BY 1"""
_DARK_CELLS = """
    SELECT file_id, day, array_send(cells),
           array_send(r086), array_send(r124), array_send(r164), array_send(r213)
    FROM fire_work.scenes JOIN fire_work.files f ON f.id = file_id
    WHERE tile = %s AND day = ANY (%s::date[])
    ORDER BY f.key"""
_GREEN = "SELECT day, green FROM fire_work.scenes WHERE tile = %s AND day BETWEEN %s AND %s"
_OBSERVED = "SELECT day, observed FROM fire_work.scenes WHERE tile = %s AND day BETWEEN %s AND %s"
_HAS_SCENES = """
    SELECT EXISTS (SELECT FROM fire_work.scenes WHERE tile = %s AND day BETWEEN %s AND %s)"""
_EARLIER = """
    SELECT area_key, array_send(squares), array_send(digests)
    FROM fire_work.audits JOIN fire_work.units USING (tile, year, area_key)
    WHERE (tile, year, maps_key) = (%s, %s, %s) ORDER BY computed_at DESC LIMIT 1"""
_STRATA = "SELECT id, area_source FROM fire_work.strata WHERE unit_id = %s ORDER BY id"

_KEPT_DETECTION_BYTES = 128 * 2**20  # three years of a tile with 700,000 in each
_KEPT_ACTIVITY_BYTES = 32 * 2**20
# A neighbour's detections at its other edges are too far away to matter. This is under 0.5°.
_FARTHEST_KM = 3 * grid.REACH_KM
_STORED = [name for name in DETECTION.names or () if name not in ("day", "hour")]
_ROW = np.dtype([("time", "M8[us]"), *((name, DETECTION[name]) for name in _STORED)])

# A daily tile repeats the day's highest power in each cell under a pixel, so it cannot be summed.
_POWER_MW = """
    CASE WHEN file_id = ANY (%(daily_tiles)s::int[]) THEN 'NaN' ELSE power_mw END"""
_DAILY_TILES = "SELECT id FROM fire_work.files WHERE product IN ('MOD14A1', 'MYD14A1')"
_OF_THE_YEAR = """
    FROM fire_work.detections
    WHERE time >= %(first)s AND time < %(last)s + 1 AND NOT (superseded OR replaced)"""
_DETECTIONS = f"""
    SELECT time, ST_X(geom) AS lon, ST_Y(geom) AS lat, scan_km, track_km, file_id,
           type <= 0 AS is_fire, near_flagged, confidence, confidence_class, platform,
           timed AS is_timed, {_POWER_MW} AS power_mw {_OF_THE_YEAR}"""
_DETECTIONS_IN_AND_NEAR = f"""
    {_DETECTIONS} AND tile = %(tile)s
    UNION ALL {_DETECTIONS} AND near_edge AND tile = ANY (%(around)s::int2[])
                            AND ST_Y(geom) BETWEEN %(south)s AND %(north)s"""
_ACTIVITY = f"""
    SELECT floor((ST_X(geom) + 180) * {SQUARES_PER_DEGREE})::int2 AS column,
           floor((ST_Y(geom) + 90) * {SQUARES_PER_DEGREE})::int2 AS row, time::date AS day,
           platform, count(*)::int AS detections, {_POWER_MW} <> 'NaN' AS has_power
    {_OF_THE_YEAR} AND tile = %(tile)s
    GROUP BY 1, 2, 3, 4, 6"""

_KEPT_MAP_BYTES = 80 * 2**20
_KEPT_RIM_BYTES = 16 * 2**20
# A burn on one tile, and another tile that it is near.
_RIM = np.dtype([("cell", "i8"), ("day", "M8[D]"), ("near_tile", "i2")])
# A tile reads detections up to one reach away, and those are matched to scars one reach farther.
_RIM_KM = 2 * grid.REACH_KM

_KEYS = """
    SELECT file_id, tile, first_day
    FROM fire_work.burn_maps JOIN fire_work.files f ON f.id = file_id
    WHERE tile = %s AND last_day >= %s AND first_day <= %s AND product = coalesce(%s, product)
    ORDER BY f.key, first_day"""
# Most maps are on our own grid, where every burn is a whole cell. Then that need not be sent.
_MAP = """
    SELECT last_day, observed, unseen_days, array_send(cells), array_send(days),
           CASE WHEN -1 <> ANY (parts) THEN array_send(parts) END,
           CASE WHEN 1::real <> ANY (weights) THEN array_send(weights) END, array_send(perimeters)
    FROM fire_work.burn_maps WHERE (file_id, tile, first_day) = (%s, %s, %s)"""
_BURNS_OF_A_YEAR = """
    SELECT array_send(cells), array_send(days)
    FROM fire_work.burn_maps JOIN fire_work.files f ON f.id = file_id
    WHERE tile = %s AND last_day >= %s AND first_day <= %s
    ORDER BY f.key, first_day"""


class FireInputs(LandInputs):
    """The loaded detections, burn maps and scenes. A period includes its first and last day.

    It caches what it reads, so discard it when the loaded files change.
    """

    def __init__(self, conn: Connection) -> None:
        super().__init__(conn)
        self._detections = StoredDetections(conn)
        self._burn_maps = StoredBurnMaps(conn)
        self._has_scenes = cache(lambda *params: scalar(conn, _HAS_SCENES, params))

    def detections(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """The DETECTION records in and near a tile, static sources included, sorted by day."""
        self._check("detections", (first_day, last_day))
        return self._detections.in_and_near(tile, first_day, last_day)

    def activity(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """ACTIVITY_AND_POWER records of a tile and its neighbours, in no order."""
        self._check("detections", (first_day, last_day))
        self._check("detections", (first_day, last_day), from_neighbours=True)
        return self._detections.activity([tile, *grid.neighbour_tiles(tile)], first_day, last_day)

    def burn_maps(
        self, tile: int, first_day: date, last_day: date, product: str | None
    ) -> MappedScars:
        """Return a tile's burns and observed cells, from one product or with None from all."""
        self._check("burned-area", (first_day, last_day))
        return self._burn_maps.on_tile(tile, first_day, last_day, product)

    def burns_beside(
        self, tile: int, first_day: date, last_day: date
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells and days of the mapped burns that lie near a tile, on its neighbours."""
        self._check("burned-area", (first_day, last_day), from_neighbours=True)
        return self._burn_maps.beside_tile(tile, first_day, last_day)

    def perimeters(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """PERIMETER records, by id, of the fires in reach of a tile that begin in a period."""
        self._check("burned-area", (first_day, last_day))
        # Their cells are stored by the month, and a month is read whole.
        months = first_day.replace(day=1), (last_day + relativedelta(day=31))
        rows = self.conn.execute(_PERIMETERS, [tile, *months], binary=True).fetchall()
        found = np.array(rows, PERIMETER)
        found["shape"] = shapely.from_wkb(found["shape"])
        return found

    def has_scenes(self, tile: int, first_day: date, last_day: date) -> bool:
        """Whether any reflectance of a period is loaded for a tile."""
        return self._has_scenes(tile, first_day, last_day)

    def dark_cells(
        self, tile: int, days: np.ndarray
    ) -> Iterator[tuple[int, np.datetime64, np.ndarray, np.ndarray]]:
        """Each scene of these days in turn: its file, day, dark cells and bands (4, cells)."""
        if len(days):
            self._check("reflectance", (days.min().item(), days.max().item()))
        rows = self.conn.cursor().stream(_DARK_CELLS, [tile, days.tolist()], binary=True)
        for file_id, day, cells, *packed_bands in rows:
            bands = np.array([bulk.unpack(band, "i2") for band in packed_bands])
            yield file_id, np.datetime64(day), bulk.unpack(cells, "i8"), bands

    def seen_green(self, tile: int, first_day: date, last_day: date) -> Iterator[ObservedCells]:
        """Where each scene saw green ground."""
        for day, cells in self._scene_masks(_GREEN, tile, first_day, last_day):
            yield ObservedCells(evidence.REFLECTANCE, day, day, cells)

    def seen_by_month(self, tile: int, first_day: date, last_day: date) -> list[ObservedCells]:
        """Where any scene of each month saw the ground."""
        by_month: dict[np.datetime64, np.ndarray] = {}
        for day, cells in self._scene_masks(_OBSERVED, tile, first_day.replace(day=1), last_day):
            month = day.astype("M8[M]")
            by_month[month] = by_month.get(month, 0) | cells
        observed = []
        for month, cells in by_month.items():
            month_start = month.astype("M8[D]")
            month_end = (month + ONE_MONTH).astype("M8[D]") - ONE_DAY
            observed.append(ObservedCells(evidence.REFLECTANCE, month_start, month_end, cells))
        return observed

    def _scene_masks(
        self, query: str, tile: int, first_day: date, last_day: date
    ) -> Iterator[tuple[np.datetime64, np.ndarray]]:
        self._check("reflectance", (first_day, last_day))
        for day, bits in self.conn.cursor().stream(query, [tile, first_day, last_day], binary=True):
            yield np.datetime64(day), np.frombuffer(bits, "u1")

    def earlier_mapping(self, tile: int, year: int, maps_key: str) -> tuple[str, np.ndarray] | None:
        """Return the area key and SQUARE records of a stored unit with only other detections."""
        found = self.conn.execute(_EARLIER, [tile, year, maps_key], binary=True).fetchone()
        if found is None:
            return None
        area_key, squares, digests = found
        columns = {"square": bulk.unpack(squares, "i4"), "digest": bulk.unpack(digests, "i8")}
        return area_key, records(SQUARE, **columns)

    def burned_area(self, tile: int, year: int, area_key: str) -> np.ndarray | None:
        """Return the sorted BURNED records of a stored unit with this area key, or None."""
        query = "SELECT id FROM fire_work.units WHERE tile = %s AND year = %s AND area_key = %s"
        unit_id = scalar(self.conn, query, [tile, year, area_key])
        if unit_id is None:
            return None
        source_of = dict(self.conn.execute(_STRATA, [unit_id]).fetchall())
        cells = patches.read(self.conn, list(source_of), date.min, date.max)
        sources = np.array([evidence.SOURCES.index(name) for name in source_of.values()], int)
        source = sources[np.searchsorted(list(source_of), cells["stratum_id"])]
        stored = {name: cells[name] for name in ("cell", "day", "area_km2", "file_id")}
        burned = records(evidence.BURNED, **stored, source=source)
        return burned.take(np.argsort(evidence.order_key(burned["cell"], burned["day"])))


# Detections are read a tile-year at a time and cached. A unit also reads earlier years and
# neighbouring tiles, so most of what it needs was read for the unit before it.


class StoredDetections:
    """The detections that are not repeats. Discard it when the loaded files change."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn
        self._daily_tiles = [file_id for (file_id,) in conn.execute(_DAILY_TILES)]
        size = attrgetter("nbytes")
        self._kept_detections: LRUCache = LRUCache(_KEPT_DETECTION_BYTES, size)
        self._year_of_detections = cached(self._kept_detections)(self._read_detections)
        self._year_of_activity = cached(LRUCache(_KEPT_ACTIVITY_BYTES, size))(self._read_activity)

    def in_and_near(self, tile: int, first_day: date, last_day: date) -> np.ndarray:
        """DETECTION records, sorted by day and place."""
        if any(kept_tile != tile for kept_tile, _ in self._kept_detections):
            self._kept_detections.clear()  # a worker is done with one tile before it takes the next
        years = range(first_day.year, last_day.year + 1)
        pieces = [self._year_of_detections(tile, year) for year in years]
        return _in_period(pieces, first_day, last_day)

    def activity(self, tiles: list[int], first_day: date, last_day: date) -> np.ndarray:
        """ACTIVITY_AND_POWER records, in no order."""
        years = range(first_day.year, last_day.year + 1)
        pieces = [self._year_of_activity(tile, year) for tile in tiles for year in years]
        return _in_period(pieces, first_day, last_day)

    def _read_detections(self, tile: int, year: int) -> np.ndarray:
        north = 90 - grid.tile_origin(tile)[1] / grid.CELLS_PER_DEGREE
        around = {"around": grid.neighbour_tiles(tile), "south": north - 10.5, "north": north + 0.5}
        params = self._params(tile, year) | around
        rows = bulk.fetch_records(self._conn, _DETECTIONS_IN_AND_NEAR, params, _ROW)
        near_tile, row = grid.tiles_in_reach(rows["lon"], rows["lat"], _FARTHEST_KM)
        rows = rows.compress(np.bincount(row[near_tile == tile], minlength=len(rows)) > 0)
        day = rows["time"].astype("M8[D]")
        hour = (rows["time"] - day) / np.timedelta64(1, "h")
        found = records(DETECTION, day=day, hour=hour, **{name: rows[name] for name in _STORED})
        return found.take(np.lexsort((rows["lon"], rows["lat"], day)))

    def _read_activity(self, tile: int, year: int) -> np.ndarray:
        params = self._params(tile, year)
        return bulk.fetch_records(self._conn, _ACTIVITY, params, ACTIVITY_AND_POWER)

    def _params(self, tile: int, year: int) -> dict[str, object]:
        days = {"first": date(year, 1, 1), "last": date(year, 12, 31)}
        return days | {"tile": tile, "daily_tiles": self._daily_tiles}


def _in_period(pieces: list[np.ndarray], first_day: date, last_day: date) -> np.ndarray:
    return joined([piece.compress(between(piece["day"], first_day, last_day)) for piece in pieces])


# Burn maps are cached too, since the following years read each map again.


class StoredBurnMaps:
    """The loaded burn maps. Discard it when the loaded files change."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn
        self._map = cached(LRUCache(_KEPT_MAP_BYTES, _size_bytes))(self._read_map)
        self._rim = cached(LRUCache(_KEPT_RIM_BYTES, attrgetter("nbytes")))(self._read_rim)

    def on_tile(
        self, tile: int, first_day: date, last_day: date, product: str | None
    ) -> MappedScars:
        """Return a period's burns and observed cells, from one product or with None from all."""
        keys = self._conn.execute(_KEYS, [tile, first_day, last_day, product]).fetchall()
        maps = [self._map(*key) for key in keys]
        sightings = joined([evidence.no_sightings(), *(each.sightings for each in maps)])
        return MappedScars(sightings, [view for each in maps for view in each.observed])

    def beside_tile(
        self, tile: int, first_day: date, last_day: date
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells and days of the other tiles' burns that lie near this one."""
        years = range(first_day.year, last_day.year + 1)
        around = grid.neighbour_tiles(tile)
        rims = joined([self._rim(other, year) for other in around for year in years])
        in_months = between(rims["day"], first_day.replace(day=1), last_day + relativedelta(day=31))
        near = rims.compress((rims["near_tile"] == tile) & in_months)  # a map is read whole
        return near["cell"], near["day"]

    def _read_map(self, file_id: int, tile: int, first_day: date) -> MappedScars:
        (row,) = self._conn.execute(_MAP, [file_id, tile, first_day], binary=True).fetchall()
        last_day, bits, unseen_days, cells, days, parts, weights, numbers = row
        burns = records(
            evidence.SIGHTING,
            cell=bulk.unpack(cells, "i8"),
            day=bulk.unpack(days, "M8[D]"),
            parts=bulk.unpack(parts, "u8") if parts else grid.WHOLE_CELL,
            weight=bulk.unpack(weights, "f4") if weights else 1,
            file_id=file_id,
            source=evidence.MAPPED,
        )
        if numbers:
            number = bulk.unpack(numbers, "i4").astype(np.int64)
            burns["perimeter"] = np.where(number > 0, file_id << 32 | number, 0)
        period = np.datetime64(first_day), np.datetime64(last_day)
        view = ObservedCells(evidence.MAPPED, *period, np.frombuffer(bits, "u1"), unseen_days)
        return MappedScars(burns, [view])

    def _read_rim(self, tile: int, year: int) -> np.ndarray:
        days_of_year = date(year, 1, 1), date(year, 12, 31)
        rims = [np.empty(0, _RIM)]
        for cells, days in self._conn.execute(_BURNS_OF_A_YEAR, [tile, *days_of_year], binary=True):
            rims.append(
                records(_RIM, cell=bulk.unpack(cells, "i8"), day=bulk.unpack(days, "M8[D]"))
            )
        burns = joined(rims)
        burns = burns.compress(between(burns["day"], *days_of_year))

        near_tile, burn = grid.tiles_in_reach(*grid.centre(burns["cell"]), _RIM_KM)
        is_other = near_tile != tile
        burn, near_tile = np.divmod(distinct(burn[is_other] << 16 | near_tile[is_other]), 2**16)
        rim = burns.take(burn)
        rim["near_tile"] = near_tile
        return rim


def _size_bytes(scars: MappedScars) -> int:
    (view,) = scars.observed
    return scars.sightings.nbytes + view.observed.nbytes + len(view.unseen_days or b"")
