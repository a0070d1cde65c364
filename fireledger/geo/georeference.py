"""Where the pixels of a raster in any coordinate system lie on the Earth."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fireledger.geo import grid

MAP_BLOCK = 240  # pixels along a side of the blocks in which maps are stored
WEATHER_BLOCK = 24
MODIS_CRS = f"+proj=sinu +R={grid.RADIUS_M} +units=m +no_defs"
LONLAT_CRS = "EPSG:4326"


@cache
def _transformer(crs: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(LONLAT_CRS, crs, always_xy=True)


@dataclass(frozen=True)
class Georeference:
    """x = a·column + b·row + c and y = d·column + e·row + f, for `transform` (a, b, c, d, e, f)."""

    crs: str
    transform: tuple[float, ...]
    width: int
    height: int

    def lonlat(self, column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Degrees of fractional pixel positions. Not finite where the projection has no answer."""
        a, b, c, d, e, f = self.transform
        x, y = a * column + b * row + c, d * column + e * row + f
        if self.crs == MODIS_CRS:
            lon, lat = grid.lonlat(
                grid.COLUMNS / 2 + x / grid.CELL_M, grid.ROWS / 2 - y / grid.CELL_M
            )
            return lon.clip(-180, 180), lat
        return (
            (x, y)
            if self.crs == LONLAT_CRS
            else _transformer(self.crs).transform(x, y, direction="INVERSE")
        )

    def pixel(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whole (column, row) of the pixels that hold points; -1 in both outside the raster."""
        a, b, c, d, e, f = self.transform
        x, y = self._project(lon, lat)
        with np.errstate(invalid="ignore"):
            column = (e * (x - c) - b * (y - f)) / (a * e - b * d)
            row = (a * (y - f) - d * (x - c)) / (a * e - b * d)
        inside = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
        return np.where(inside, column, -1).astype(np.int64), np.where(inside, row, -1).astype(
            np.int64
        )

    def _project(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.crs == MODIS_CRS:
            column, row = grid.position(lon, lat)
            return (column - grid.COLUMNS / 2) * grid.CELL_M, (grid.ROWS / 2 - row) * grid.CELL_M
        x, y = (lon, lat) if self.crs == LONLAT_CRS else _transformer(self.crs).transform(lon, lat)
        if self.crs == LONLAT_CRS or _transformer(self.crs).target_crs.is_geographic:
            a, b, c = self.transform[:3]
            west = c + min(0, a * self.width) + min(0, b * self.height)
            x = (x - west) % 360 + west  # rasters may run from 0 to 360, or across 180°
        return x, y

    def grid_origin(self) -> tuple[int, int] | None:
        """Column and row of the first cell, if the pixels are cells of our own grid."""
        a, b, c, d, e, f = np.array(self.transform) / grid.CELL_M
        column, row = grid.COLUMNS / 2 + c, grid.ROWS / 2 - f
        errors = [
            (a - 1) * self.width,
            (e + 1) * self.height,
            b,
            d,
            column - round(column),
            row - round(row),
        ]
        return (
            (round(column), round(row))
            if self.crs == MODIS_CRS and np.abs(errors).max() < 0.02
            else None
        )

    def lattice(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of up to `points`² places spread over the raster, its edges included."""
        column, row = np.meshgrid(
            np.linspace(0, self.width, points), np.linspace(0, self.height, points)
        )
        lon, lat = self.lonlat(column.ravel(), row.ravel())
        real = np.isfinite(lon) & (np.abs(lat) <= 90)
        return lon[real], lat[real]

    def block(self, column: np.ndarray, row: np.ndarray, size: int) -> np.ndarray:
        """The numbers of the square blocks, counted row by row, that hold the results of `pixel`; -1 outside."""
        return np.where(row < 0, -1, row // size * -(-self.width // size) + column // size)

    def pixel_km(self) -> float:
        """The typical length of a pixel's longer side."""
        if self.crs == MODIS_CRS:
            return abs(self.transform[0]) / 1000
        column, row = (
            axis.ravel()
            for axis in np.meshgrid(*(np.linspace(0, n - 1, 5) for n in (self.width, self.height)))
        )
        with np.errstate(invalid="ignore"):
            corner, east, south = (
                grid.unit_vectors(*self.lonlat(column + x, row + y))
                for x, y in ((0, 0), (1, 0), (0, 1))
            )
        across, down = np.linalg.norm(east - corner, axis=1), np.linalg.norm(south - corner, axis=1)
        return float(np.nanmedian(np.maximum(across, down))) * grid.RADIUS_M / 1000

    def window(self, column: int, row: int, width: int, height: int) -> "Georeference":
        """A part of this raster."""
        a, b, c, d, e, f = self.transform
        return Georeference(
            self.crs,
            (a, b, c + a * column + b * row, d, e, f + d * column + e * row),
            width,
            height,
        )
