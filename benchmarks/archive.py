"""A SYNTHETIC archive of the size of Hao et al. 2016.

Its shapes and odds are made up to load the program fairly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from fireledger.compute.land import cover
from fireledger.db.connection import Connection, scalar
from fireledger.geo import grid
from fireledger.loader.contents import BURN_ROW, BurnMap
from fireledger.loader.readers.registry import READER_VERSIONS
from fireledger.loader.store import write_parts
from fireledger.support.arrays import records
from fireledger.synthetic import formats

YEARS = range(2002, 2016)
BURNED_CELLS, DETECTIONS = 16_800_000, 4_000_000
_FIRE_ODDS = {
    "grassland": 3.0,
    "cropland": 3.0,
    "savanna": 2.0,
    "forest": 1.5,
    "shrubland": 0.5,
    "wetland": 0.3,
}
_LARGEST_FIRE_CELLS = 40_000
_SIZE_EXPONENT = (
    0.8  # of the Pareto law: most fires have a few cells, and most cells lie in a few fires
)
_UNBURNED_ISLANDS = 0.12


@dataclass(frozen=True)
class TileYear:
    tile: int
    year: int
    cell: np.ndarray
    day: np.ndarray


def _odds(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Zero on water and bare ground."""
    return cover.classify([], 2019, lon, lat).map(lambda label: _FIRE_ODDS.get(label["cover"], 0))


@cache
def _ignition_places() -> np.ndarray:
    """Cells on the real land of Northern Eurasia, most of them on the steppe and in the southern
    taiga.
    """
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-10, 170, 3_000_000), random.uniform(35, 72, 3_000_000)
    odds = _odds(lon, lat) * (0.1 + np.exp(-(((lat - 52) / 7) ** 2)))
    return grid.cell_at(lon, lat)[random.random(len(lon)) < odds / odds.max()]


@cache
def _spiral() -> np.ndarray:
    """Offsets as complex numbers, nearest first."""
    offsets = (np.arange(-130, 131)[:, None] * 1j + np.arange(-130, 131)).ravel()
    return offsets[np.argsort(np.abs(offsets), kind="stable")]


def _fires(tile: int, year: int, count: int, starts: np.ndarray) -> TileYear:
    """Sheared, ragged scars that spread outwards over days, in spring or summer."""
    random = np.random.default_rng([tile, year])
    sizes = (
        (1 + random.pareto(_SIZE_EXPONENT, 2 * count + 9)).clip(max=_LARGEST_FIRE_CELLS).astype(int)
    )
    fires = np.cumsum(sizes).searchsorted(2 * count) + 1  # enough to allow for overlaps
    fire = np.repeat(np.arange(fires), sizes[:fires])
    offset = _spiral()[np.arange(len(fire)) - fire.searchsorted(fire)]
    column = offset.real + np.rint(offset.imag * random.uniform(-1, 1, fires)[fire])
    cell = random.choice(starts, fires)[fire] + (offset.imag * grid.COLUMNS + column).astype(int)
    first = np.where(
        random.random(fires) < 0.45, random.normal(110, 20, fires), random.normal(215, 35, fires)
    )
    day = (first[fire] + np.abs(offset) / 3 + random.random(len(fire))).clip(0, 364).astype(int)
    burns = (random.random(len(fire)) > _UNBURNED_ISLANDS) & (_odds(*grid.centre(cell)) > 0)
    kept = np.flatnonzero(burns & (grid.tile_of(cell) == tile))
    kept = np.sort(kept[np.unique(cell[kept], return_index=True)[1]])[:count]
    return TileYear(tile, year, cell[kept], np.datetime64(f"{year}-01-01") + day[kept])


def tile_years(every: int = 1) -> Iterator[TileYear]:
    """All of them, or one in `every`. Some years burn three times as much as others."""
    starts = _ignition_places()
    tiles, counts = np.unique(grid.tile_of(starts), return_counts=True)
    shares = counts[:, None] * np.random.default_rng(1).lognormal(0, 0.5, (len(tiles), len(YEARS)))
    cells = np.ceil(shares / shares.sum() * BURNED_CELLS).astype(int)
    chosen = np.sort(
        np.argsort(cells, axis=None)[(every - 1) // 2 :: every]
    )  # small and large in their usual mix
    for index, year in zip(*np.unravel_index(chosen, cells.shape), strict=True):
        tile = int(tiles[index])
        yield _fires(tile, YEARS[year], cells[index, year], starts[grid.tile_of(starts) == tile])


def write_detections(path: Path, burns: list[TileYear], **columns: str) -> Path:
    """Four in five lie on a scar. The others are small fires nearby."""
    cell, day = np.concatenate([b.cell for b in burns]), np.concatenate([b.day for b in burns])
    random = np.random.default_rng(len(cell))
    seen = random.choice(len(cell), round(len(cell) * DETECTIONS / BURNED_CELLS), replace=False)
    lon, lat = grid.centre(cell[seen]) + random.normal(
        0, np.where(random.random(len(seen)) < 0.8, 0.002, 0.5), (2, len(seen))
    )
    scan_km = np.round(1 + random.exponential(0.6, len(seen)).clip(max=3.8), 1)
    return formats.write_firms(
        path, lat, lon, day[seen], scan=scan_km, track=np.round(scan_km**0.45, 1), **columns
    )


def write_tiles(folder: Path, burns: TileYear) -> list[Path]:
    """Twelve MCD64A1 files."""
    paths = []
    for month in _months(burns.year):
        days, now = np.zeros(grid.TILE_CELLS**2, np.int16), burns.day.astype("M8[M]") == month
        days[grid.index_in_tile(burns.cell[now])] = (
            burns.day[now] - np.datetime64(f"{burns.year}-01-01")
        ).astype(int) + 1
        paths.append(
            formats.write_burn_dates(
                folder, burns.tile, month.item(), days.reshape(grid.TILE_CELLS, -1)
            )
        )
    return paths


def store_tiles(conn: Connection, burns: TileYear) -> None:
    """What loading `write_tiles` would store.

    Writing twelve thousand HDF files would take longer than all the rest.
    """
    observed = np.ones(grid.TILE_CELLS**2, bool)
    with conn.transaction():
        for month in _months(burns.year):
            now = burns.day.astype("M8[M]") == month
            found = records(
                BURN_ROW, cell=burns.cell[now], day=burns.day[now], parts=2**64 - 1, weight=1
            )
            file_id = scalar(
                conn,
                """INSERT INTO fire_work.files
                       (key, name, origin, identity, sha256, bytes, kind, product, records,
                       synthetic, demo,
                        program, reader, reader_version)
                   VALUES (%(name)s, %(name)s, '', '', '', 0, 'burned-area', 'MCD64A1', %(count)s,
                   true, false,
                           'benchmarks', 'burn dates', %(version)s)
                   RETURNING id""",
                {
                    "name": f"SYNTHETIC {grid.tile_name(burns.tile)} {month}",
                    "count": len(found),
                    "version": READER_VERSIONS["burn dates"],
                },
            )
            days = month.astype("M8[D]"), (month + 1).astype("M8[D]") - 1
            write_parts.store(
                BurnMap(burns.tile, *days, observed, np.sort(found, order="cell")), conn, file_id
            )


def _months(year: int) -> np.ndarray:
    return np.datetime64(f"{year}-01") + np.arange(12)
