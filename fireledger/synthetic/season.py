"""The demo's made-up fire season in central Yakutia."""

import os
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
from scipy import ndimage

from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.synthetic import formats

YEAR = 2021
TILE = 2 * grid.TILES_ACROSS + 23  # h23v02
MAPPED_MONTHS = (6, 7)  # August has only detections, as the newest weeks do in real use
_FIRES = 45
_WOODED_CLASSES = range(1, 10)
_FILES = (
    "MCD12Q1.A2020001.h23v02.061.SYNTHETIC.hdf",
    "MCD64A1.A2021152.h23v02.061.SYNTHETIC.hdf",
    "MCD64A1.A2021182.h23v02.061.SYNTHETIC.hdf",
    "modis_2021_Yakutia_SYNTHETIC.csv",
)


def write(folder: Path) -> list[Path]:
    """Burn dates and land cover in HDF4, and detections as a FIRMS table. Nothing in the folder is replaced."""
    if not all((folder / name).exists() for name in _FILES):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as hidden:
            _write_files(Path(hidden))
            for path in Path(hidden).iterdir():
                if not os.path.lexists(folder / path.name):
                    path.replace(folder / path.name)
    return [folder / name for name in _FILES]


def _write_files(folder: Path) -> None:
    readme = "SYNTHETIC: made up by `fireledger demo`. None of these fires happened.\n"
    (folder / "README.txt").write_text(readme)
    random = np.random.default_rng(YEAR)
    lon, lat = (
        axis.reshape(grid.TILE_CELLS, -1)
        for axis in grid.centre(grid.cell_in_tile(TILE, np.arange(grid.TILE_CELLS**2)))
    )
    classes = facts.land_cover()[((90 - lat) * 20).astype(int), ((lon + 180) * 20).astype(int)]
    day_of_year = _spread_fires(random, lon, lat, np.isin(classes, _WOODED_CLASSES))
    day = np.datetime64(f"{YEAR}-01-01") + (day_of_year - 1)
    formats.write_land_cover(folder, TILE, YEAR - 1, np.where(classes == 0, 17, classes))
    for month in MAPPED_MONTHS:
        start, stop = (date(YEAR, m, 1).timetuple().tm_yday for m in (month, month + 1))
        burned = np.where((day_of_year >= start) & (day_of_year < stop), day_of_year, 0)
        formats.write_burn_dates(
            folder, TILE, date(YEAR, month, 1), np.where(classes == 0, -2, burned)
        )
    seen = (day_of_year > 0) & (random.random(day.shape) < 0.2)
    scan_km = 1 + random.exponential(0.4, seen.sum()).clip(max=3.8)
    sizes = {
        "scan": scan_km.round(1),
        "track": (scan_km**0.44).round(1),
        "frp": random.lognormal(3.5, 1, seen.sum()).round(1),
    }
    table = folder / f"modis_{YEAR}_Yakutia_SYNTHETIC.csv"
    formats.write_firms(table, lat[seen], lon[seen], day[seen].astype(str), **sizes)


def _spread_fires(
    random: np.random.Generator, lon: np.ndarray, lat: np.ndarray, burnable: np.ndarray
) -> np.ndarray:
    """Ragged fires that grow outwards day by day: each cell's day of the year, or 0."""
    day_of_year = np.zeros(lon.shape, np.int16)
    for _ in range(_FIRES):
        at_lon, at_lat = random.uniform(120, 127), random.uniform(62.3, 64.5)
        radius_km, first_day = min(1.5 + 3 * random.pareto(1.3), 20), random.integers(158, 225)
        column, row = (
            int(axis) % grid.TILE_CELLS
            for axis in grid.position(np.array(at_lon), np.array(at_lat))
        )
        near = np.s_[max(row - 90, 0) : row + 90, max(column - 250, 0) : column + 250]
        east_km, north_km = (
            (lon[near] - at_lon) * 111 * np.cos(np.radians(at_lat)),
            (lat[near] - at_lat) * 111,
        )
        roughness = ndimage.gaussian_filter(random.normal(size=east_km.shape), (3, 5))
        reach = np.hypot(east_km, north_km) * np.exp(0.25 * roughness / roughness.std()) / radius_km
        burns = (reach < 1) & burnable[near] & (day_of_year[near] == 0)
        day_of_year[near][burns] = first_day + reach[burns] * (2 + 0.8 * radius_km)
    return day_of_year
