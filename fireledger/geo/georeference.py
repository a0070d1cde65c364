"""Where the pixels of a raster in any coordinate system lie on the Earth."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fireledger.geo import grid

# Pixels along a side of the blocks in which maps and weather are stored.
MAP_BLOCK = 240
WEATHER_BLOCK = 24

MODIS_CRS = f"+proj=sinu +R={grid.RADIUS_M} +units=m +no_defs"
LONLAT_CRS = "EPSG:4326"
_ALIGNMENT_CELLS = 0.02  # how far a pixel may lie from a cell and still be that cell


@cache
def _transformer(crs: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(LONLAT_CRS, crs, always_xy=True)


@dataclass(frozen=True)
class Georeference:
    """A raster's coordinate system, affine transform and size in pixels.

    For `transform` (a, b, c, d, e, f), x = a·column + b·row + c and y = d·column + e·row + f.
    """

    crs: str
    transform: tuple[float, ...]
    width: int
    height: int

    def lonlat(self, column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Degrees of fractional pixel positions. Not finite where the projection has no answer."""
        a, b, c, d, e, f = self.transform
        x = a * column + b * row + c
        y = d * column + e * row + f
        if self.crs == LONLAT_CRS:
            return x, y
        if self.crs == MODIS_CRS:
            grid_column = grid.COLUMNS / 2 + x / grid.CELL_M
            grid_row = grid.ROWS / 2 - y / grid.CELL_M
            lon, lat = grid.lonlat(grid_column, grid_row)
            return lon.clip(-180, 180), lat
        return _transformer(self.crs).transform(x, y, direction="INVERSE")

    def pixel(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whole (column, row) of the pixels that hold points; -1 in both outside the raster."""
        a, b, c, d, e, f = self.transform
        x, y = self._project(lon, lat)
        determinant = a * e - b * d
        with np.errstate(invalid="ignore"):
            column = (e * (x - c) - b * (y - f)) / determinant
            row = (a * (y - f) - d * (x - c)) / determinant
        inside = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
        column = np.where(inside, column, -1).astype(np.int64)
        row = np.where(inside, row, -1).astype(np.int64)
        return column, row

    def _project(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of points in the raster's coordinate system."""
        if self.crs == LONLAT_CRS:
            return self._east_of_west_edge(lon), lat
        if self.crs == MODIS_CRS:
            column, row = grid.position(lon, lat)
            x = (column - grid.COLUMNS / 2) * grid.CELL_M
            y = (grid.ROWS / 2 - row) * grid.CELL_M
            return x, y
        transformer = _transformer(self.crs)
        x, y = transformer.transform(lon, lat)
        if transformer.target_crs.is_geographic:
            x = self._east_of_west_edge(x)
        return x, y

    def _east_of_west_edge(self, lon: np.ndarray) -> np.ndarray:
        """Longitudes as the raster counts them: it may run from 0 to 360, or across 180°."""
        a, b, c = self.transform[:3]
        west = c + min(0, a * self.width) + min(0, b * self.height)
        return (lon - west) % 360 + west

    def grid_origin(self) -> tuple[int, int] | None:
        """Column and row of the first cell, if the pixels are cells of our own grid."""
        a, b, c, d, e, f = np.array(self.transform) / grid.CELL_M
        column = grid.COLUMNS / 2 + c
        row = grid.ROWS / 2 - f
        stretch = [(a - 1) * self.width, (e + 1) * self.height]
        rotation = [b, d]
        shift = [column - round(column), row - round(row)]
        largest_error_cells = np.abs([stretch, rotation, shift]).max()
        if self.crs == MODIS_CRS and largest_error_cells < _ALIGNMENT_CELLS:
            return round(column), round(row)
        return None

    def lattice(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of up to `points`² points over the raster, edges included."""
        column, row = _spread_evenly(self.width, self.height, points)
        lon, lat = self.lonlat(column, row)
        on_earth = np.isfinite(lon) & (np.abs(lat) <= 90)
        return lon[on_earth], lat[on_earth]

    def block(self, column: np.ndarray, row: np.ndarray, size: int) -> np.ndarray:
        """The square blocks of `size` pixels, counted row by row, that hold pixels; -1 outside."""
        blocks_across = math.ceil(self.width / size)
        block = row // size * blocks_across + column // size
        return np.where(row < 0, -1, block)

    def pixel_km(self) -> float:
        """The typical length of a pixel's longer side."""
        if self.crs == MODIS_CRS:
            return abs(self.transform[0]) / 1000
        column, row = _spread_evenly(self.width - 1, self.height - 1, 5)
        with np.errstate(invalid="ignore"):
            corner = grid.unit_vectors(*self.lonlat(column, row))
            next_column = grid.unit_vectors(*self.lonlat(column + 1, row))
            next_row = grid.unit_vectors(*self.lonlat(column, row + 1))
        across = np.linalg.norm(next_column - corner, axis=1)
        down = np.linalg.norm(next_row - corner, axis=1)
        side_radians = float(np.nanmedian(np.maximum(across, down)))
        return side_radians * grid.RADIUS_M / 1000

    def window(self, column: int, row: int, width: int, height: int) -> "Georeference":
        """The part of this raster whose first pixel is (column, row)."""
        a, b, c, d, e, f = self.transform
        first_x = c + a * column + b * row
        first_y = f + d * column + e * row
        return Georeference(self.crs, (a, b, first_x, d, e, first_y), width, height)


def _spread_evenly(last_column: int, last_row: int, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Flat columns and rows of `points` × `points` positions, from (0, 0) to the last."""
    columns = np.linspace(0, last_column, points)
    rows = np.linspace(0, last_row, points)
    column, row = np.meshgrid(columns, rows)
    return column.ravel(), row.ravel()
