"""Latitude-longitude grids, and which of their boxes our cells fall in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid

Bounds = tuple[
    float, float, float, float
]  # west, south, east, north; east passes 180 if the box crosses it
_GEOS_CHEM = {
    (4, 5),
    (2, 2.5),
    (0.5, 0.625),
    (0.25, 0.3125),
}  # their boxes are centred on whole multiples
_FINEST_BY_CENTRE = 0.02


@dataclass(frozen=True)
class LonLatGrid:
    """A global grid. Rows count from the south and columns from 180°W; columns may run on past 180°E."""

    dlat: float
    dlon: float
    centred: bool = False

    @classmethod
    def parse(cls, text: str | float) -> "LonLatGrid":
        """From "0.25", or latitude by longitude as in "0.5x0.625"."""
        if not (match := re.fullmatch(r"(\d*\.?\d+)(?:[x×](\d*\.?\d+))?", str(text))):
            raise InputError(
                f"the grid {text!r} should be a size in degrees, such as 0.25 or 0.5x0.625"
            )
        dlat, dlon = float(match[1]), float(match[2] or match[1])
        if not all(
            0.001 <= step <= 30 and np.isclose(span / step, round(span / step), rtol=1e-9)
            for span, step in ((180, dlat), (360, dlon))
        ):
            raise InputError(
                f"the grid {text} must divide the globe evenly, in steps of 0.001° to 30°"
            )
        return cls(dlat, dlon, (dlat, dlon) in _GEOS_CHEM)

    @property
    def columns(self) -> int:
        return round(360 / self.dlon)

    @property
    def rows(self) -> int:
        return round(180 / self.dlat) + self.centred

    def lon_edge(self, column: np.ndarray) -> np.ndarray:
        return (column - self.centred / 2) * self.dlon - 180

    def lat_edge(self, row: np.ndarray) -> np.ndarray:
        return ((row - self.centred / 2) * self.dlat - 90).clip(-90, 90)

    def area_m2(self, row: np.ndarray) -> np.ndarray:
        south, north = np.sin(np.radians([self.lat_edge(row), self.lat_edge(row + 1)]))
        return grid.RADIUS_M**2 * np.radians(self.dlon) * (north - south)

    def box_at(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        column, row = (
            (lon + 180) / self.dlon + self.centred / 2,
            (lat + 90) / self.dlat + self.centred / 2,
        )
        return np.floor(column).astype(np.int64), np.floor(row).astype(np.int64).clip(
            0, self.rows - 1
        )

    def spread(self, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Columns and rows, of shape (n, k), of k equal shares of each cell. So no mass is gained or lost."""
        if min(self.dlat, self.dlon) >= _FINEST_BY_CENTRE:
            lon, lat = (axis[:, None] for axis in grid.centre(cell))
        else:
            lon, lat = grid.part_centres(cell)
        column, row = self.box_at(lon, lat)
        return column % self.columns, row

    def window(self, bounds: Bounds, margin: int = 0) -> "Window":
        (west, east), (south, north) = self.box_at(np.array(bounds[::2]), np.array(bounds[1::2]))
        rows = np.arange(max(south - margin, 0), min(north + margin + 1, self.rows))
        columns = np.arange(west - margin, east + margin + 1)
        return Window(
            self, columns if len(columns) < self.columns else np.arange(self.columns), rows
        )


@dataclass(frozen=True)
class Window:
    """Some consecutive columns and rows of a grid."""

    grid: LonLatGrid
    columns: np.ndarray
    rows: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def lon_edges(self) -> np.ndarray:
        return self.grid.lon_edge(np.append(self.columns, self.columns[-1] + 1))

    @property
    def lat_edges(self) -> np.ndarray:
        return self.grid.lat_edge(np.append(self.rows, self.rows[-1] + 1))

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.lon_edges[:-1] + self.lon_edges[1:]) / 2, (
            self.lat_edges[:-1] + self.lat_edges[1:]
        ) / 2

    def index(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Where boxes of the grid stand in the flattened window."""
        return (row - self.rows[0]) * len(self.columns) + (
            column - self.columns[0]
        ) % self.grid.columns

    def total(self, cell: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Sums of our cells' values in each box, south first."""
        index = self.index(*self.grid.spread(cell))
        shares = np.repeat(values / index.shape[1], index.shape[1])
        return np.bincount(index.ravel(), shares, len(self.rows) * len(self.columns)).reshape(
            self.shape
        )

    def within_180(self) -> "Window":
        """The whole circle, if the window crosses 180°."""
        inside = self.columns[0] >= 0 and self.columns[-1] < self.grid.columns
        return self if inside else Window(self.grid, np.arange(self.grid.columns), self.rows)


def enclosing(lon: np.ndarray, lat: np.ndarray) -> Bounds:
    """The smaller box round some points: the usual one, or the one that crosses 180°."""
    lon = min(lon, lon % 360, key=lambda values: round(np.ptp(values), 6))
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def parse_bounds(bounds: str | Sequence[float]) -> Bounds:
    """From west, south, east and north. An east that is less than the west crosses 180°."""
    try:
        west, south, east, north = map(
            float, bounds.split(",") if isinstance(bounds, str) else bounds
        )
    except ValueError:
        raise InputError(
            f"the box {bounds!r} should be four numbers: west,south,east,north"
        ) from None
    if not (
        -180 <= west <= 360 and -180 <= east <= 360 and west != east and -90 <= south < north <= 90
    ):
        raise InputError(f"the box {bounds!r} is not west,south,east,north in degrees")
    return west, south, east + 360 * (east < west), north


def within(bounds: Sequence[float], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    west, south, east, north = bounds
    return ((lon - west) % 360 <= east - west) & (lat >= south) & (lat <= north)


def areas_m2(lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
    """Of the boxes between some edges, with a row for each band of latitude."""
    return grid.RADIUS_M**2 * np.abs(
        np.outer(np.diff(np.sin(np.radians(lat_edges))), np.diff(np.radians(lon_edges)))
    )
