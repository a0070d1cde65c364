"""From everything that saw a burn to burned area that counts it once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fireledger.compute.burned_area import rectangles
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, records, run_starts

SOURCES = ("reflectance", "mapped", "detections")
REFLECTANCE, MAPPED, DETECTIONS = range(len(SOURCES))
SOURCE_KINDS = {
    "reflectance": "reflectance",
    "mapped": "burned-area",
    "detections": "detections",
}  # of their files

DETECTION = np.dtype(
    [
        ("lon", "f8"),
        ("lat", "f8"),
        ("day", "M8[D]"),
        ("scan_km", "f4"),
        ("track_km", "f4"),
        ("viirs", "?"),
        ("hour", "f4"),
        ("is_fire", "?"),
        ("confidence", "f4"),
        ("confidence_class", "i2"),
        ("file_id", "i4"),
    ]
)
# One input's evidence that some parts of a cell burned on a day.
SIGHTING = np.dtype(
    [
        ("cell", "i8"),
        ("day", "M8[D]"),
        ("parts", "u8"),
        ("weight", "f4"),
        ("file_id", "i4"),
        ("source", "i2"),
    ]
)
BURNED = np.dtype(
    [("cell", "i8"), ("day", "M8[D]"), ("area_km2", "f4"), ("file_id", "i4"), ("source", "i2")]
)
_FOOTPRINT_REACH_CELLS = 80  # more than half of a 10 km pixel, where the grid is most sheared
_DETECTIONS_AT_A_TIME = 20_000


@dataclass(frozen=True)
class ObservedCells:
    """The cells of one tile that a source observed in some months."""

    source: int
    first_day: np.datetime64
    last_day: np.datetime64
    observed: np.ndarray  # packed bits

    def saw(self, cell: np.ndarray) -> np.ndarray:
        index = grid.index_in_tile(cell)
        return (self.observed[index >> 3] << (index & 7).astype(np.uint8)) >= 128

    def saw_all_around(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """True only if it saw all of its tile that a footprint can reach. Positions count from the tile's corner."""
        count = grid.TILE_CELLS // _FOOTPRINT_REACH_CELLS
        rows = np.bitwise_and.reduce(
            self.observed.reshape(count, _FOOTPRINT_REACH_CELLS, -1), axis=1
        )
        whole = np.pad((rows.reshape(count, count, -1) == 255).all(axis=2), 2, constant_values=True)
        around = np.lib.stride_tricks.sliding_window_view(whole, (3, 3)).all(axis=(2, 3))
        blocks = (
            np.clip(axis // _FOOTPRINT_REACH_CELLS + 2, 0, count + 3).astype(int)
            for axis in (row, column)
        )
        return np.pad(around, 1)[next(blocks), next(blocks)]


def order_key(cell: np.ndarray, day: np.ndarray) -> np.ndarray:
    """One integer that sorts by cell, then day."""
    return cell << 20 | day.view(np.int64)


def nominal_km(detections: np.ndarray) -> np.ndarray:
    return np.where(detections["viirs"], parameter("viirs_pixel_km"), parameter("modis_pixel_km"))


def pixel_sizes_km(detections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sizes along scan and track; the sensor's nominal size where a file gave none."""
    nominal = nominal_km(detections)
    scan, track = detections["scan_km"], detections["track_km"]
    return np.where(np.isnan(scan), nominal, scan), np.where(np.isnan(track), nominal, track)


def footprint_sightings(detections: np.ndarray, tile: int) -> np.ndarray:
    """The union of each day's pixel footprints within a tile."""
    found = []
    for batch in np.array_split(detections, len(detections) // _DETECTIONS_AT_A_TIME + 1):
        cell, parts, which = rectangles.rectangles(
            batch["lon"], batch["lat"], *pixel_sizes_km(batch)
        )
        mine = grid.tile_of(cell) == tile
        day, file_id = batch["day"][which[mine]], batch["file_id"][which[mine]]
        found.append(
            _united(records(SIGHTING, cell=cell[mine], day=day, parts=parts[mine], file_id=file_id))
        )
    sightings = found[0] if len(found) == 1 else _united(np.concatenate(found))
    sightings["weight"], sightings["source"] = 1, DETECTIONS
    return sightings


def _united(sightings: np.ndarray) -> np.ndarray:
    key = order_key(sightings["cell"], sightings["day"])
    order = np.argsort(key, kind="stable")
    starts = run_starts(key[order])
    united = sightings.take(order[starts])
    united["parts"] = np.bitwise_or.reduceat(sightings["parts"][order], starts)
    return united


def _ranks(settings: AreaSettings) -> np.ndarray:
    """Each source's place in the inventory's order of preference."""
    return np.array(
        [settings.sources.index(s) if s in settings.sources else len(SOURCES) for s in SOURCES]
    )


def overruled(
    sightings: np.ndarray, looks: Iterable[ObservedCells], settings: AreaSettings
) -> np.ndarray:
    """Which sightings fall in a place and month that a preferred source observed."""
    ranks, result = _ranks(settings), np.zeros(len(sightings), bool)
    rank, day = ranks[sightings["source"]], np.ascontiguousarray(sightings["day"])
    cell = grid.onto_earth(sightings["cell"])  # no map has a value for the slivers along 180°
    for look in looks:
        chosen = np.flatnonzero(
            (rank > ranks[look.source]) & between(day, look.first_day, look.last_day)
        )
        result[chosen] |= look.saw(cell[chosen])
    return result


def wholly_overruled(
    detections: np.ndarray, tile: int, looks: Iterable[ObservedCells], settings: AreaSettings
) -> np.ndarray:
    """Detections of whose footprints `overruled` would leave nothing, so that they need not be drawn."""
    ranks, result = _ranks(settings), np.zeros(len(detections), bool)
    column, row = (
        grid.position(detections["lon"], detections["lat"])
        - np.array(grid.tile_origin(tile))[:, None]
    )
    day = np.ascontiguousarray(detections["day"])
    for look in looks:
        now = np.flatnonzero(between(day, look.first_day, look.last_day))
        if len(now) and ranks[look.source] < ranks[DETECTIONS]:
            result[now] |= look.saw_all_around(column[now], row[now])
    return result


def count_once(sightings: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """Burned area by cell and day, sorted. Each part of a cell counts at its first sighting."""
    key, rank = (
        order_key(sightings["cell"], sightings["day"]),
        _ranks(settings)[sightings["source"]],
    )
    order = np.lexsort((-sightings["weight"], rank, key))
    sightings = sightings.take(order)
    new_parts = sightings["parts"] & ~_parts_seen_elsewhere(sightings, rank[order], settings)
    area_km2 = np.bitwise_count(new_parts) * (grid.CELL_KM2 / grid.PARTS**2) * sightings["weight"]
    counted = np.flatnonzero(area_km2)
    starts = run_starts(key[order[counted]])
    first = sightings.take(counted[starts])
    return records(
        BURNED,
        **{name: first[name] for name in ("cell", "day", "file_id", "source")},
        area_km2=np.add.reduceat(area_km2[counted], starts),
    )


def pairs_in_a_cell(
    cell: np.ndarray, day: np.ndarray, within_days: float
) -> Iterator[tuple[np.ndarray, ...]]:
    """Sorted sightings, each with the next of its cell, then with the one after, and so on: (earlier, later, days)."""
    earlier = later = np.arange(len(cell))
    while len(earlier):
        more = later + 1 < len(cell)
        earlier, later = earlier[more], later[more] + 1
        gap_days = (day[later] - day[earlier]).view(np.int64)
        near = (cell[later] == cell[earlier]) & (gap_days <= within_days)
        earlier, later = earlier[near], later[near]
        yield earlier, later, gap_days[near]


def _parts_seen_elsewhere(
    sightings: np.ndarray, rank: np.ndarray, settings: AreaSettings
) -> np.ndarray:
    """The earlier of two sightings takes the burn, unless a preferred source sees it soon after.

    A mapped product is trusted to tell a second burn from the first much sooner than other sources are.
    """
    cell, day, parts = (np.ascontiguousarray(sightings[name]) for name in ("cell", "day", "parts"))
    mapped, seen = sightings["source"] == MAPPED, np.zeros(len(cell), np.uint64)
    for earlier, later, gap_days in pairs_in_a_cell(
        cell, day, max(settings.reburn_days, settings.same_burn_days)
    ):
        preferred, soon = rank[later] < rank[earlier], gap_days <= settings.same_burn_days
        trusted = mapped[later] & (mapped[earlier] | preferred)
        takes_over = preferred & soon
        repeats = ~takes_over & np.where(trusted, soon, gap_days <= settings.reburn_days)
        seen[earlier[takes_over]] |= parts[later[takes_over]]
        seen[later[repeats]] |= parts[earlier[repeats]]
    return seen
