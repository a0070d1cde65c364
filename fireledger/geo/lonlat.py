"""Latitude-longitude grids and bounds, and which of a grid's boxes our cells fall in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid

Bounds = tuple[float, float, float, float]
"""West, south, east and north in degrees. East passes 180 if the box crosses it."""

# The (dlat, dlon) of GEOS-Chem's grids, whose boxes are centred on whole multiples of the step.
_GEOS_CHEM = {(4, 5), (2, 2.5), (0.5, 0.625), (0.25, 0.3125)}
# In boxes smaller than this many degrees, a cell is shared out by its sub-cells, not its centre.
_FINEST_BY_CENTRE = 0.02


@dataclass(frozen=True)
class LonLatGrid:
    """A global grid of boxes of `dlat` × `dlon` degrees.

    Rows count from the south and columns from 180°W; columns may run on past 180°E.
    A `centred` grid has the middle of a box on 180°W, and half a box at each pole.
    """

    dlat: float
    dlon: float
    centred: bool = False

    @classmethod
    def parse(cls, text: str | float) -> "LonLatGrid":
        """The grid for a size in degrees: "0.25", or latitude by longitude as in "0.5x0.625"."""
        match = re.fullmatch(r"(\d*\.?\d+)(?:[x×](\d*\.?\d+))?", str(text))
        if not match:
            raise InputError(
                f"the grid {text!r} should be a size in degrees, such as 0.25 or 0.5x0.625"
            )
        dlat = float(match[1])
        dlon = float(match[2] or match[1])
        if not (_is_step_of(180, dlat) and _is_step_of(360, dlon)):
            raise InputError(
                f"the grid {text} must divide the globe evenly, in steps of 0.001° to 30°"
            )
        return cls(dlat, dlon, centred=(dlat, dlon) in _GEOS_CHEM)

    @property
    def columns(self) -> int:
        """The number of boxes round the globe."""
        return round(360 / self.dlon)

    @property
    def rows(self) -> int:
        """The number of boxes from pole to pole, half boxes included."""
        rows = round(180 / self.dlat)
        if self.centred:
            return rows + 1
        return rows

    @property
    def _shift(self) -> float:
        """How far the first box starts before 180°W and the South Pole, in boxes."""
        return 0.5 if self.centred else 0.0

    def lon_edge(self, column: np.ndarray) -> np.ndarray:
        """The western edges of columns, in degrees."""
        return (column - self._shift) * self.dlon - 180

    def lat_edge(self, row: np.ndarray) -> np.ndarray:
        """The southern edges of rows, in degrees, and never beyond a pole."""
        lat = (row - self._shift) * self.dlat - 90
        return lat.clip(-90, 90)

    def area_m2(self, row: np.ndarray) -> np.ndarray:
        """The area of one box in each of some rows, on the MODIS sphere."""
        edges = np.radians([self.lat_edge(row), self.lat_edge(row + 1)])
        sin_south, sin_north = np.sin(edges)
        return grid.RADIUS_M**2 * np.radians(self.dlon) * (sin_north - sin_south)

    def box_at(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Column and row of the boxes that hold points in degrees. Columns do not wrap round."""
        column = (lon + 180) / self.dlon + self._shift
        row = (lat + 90) / self.dlat + self._shift
        column = np.floor(column).astype(np.int64)
        row = np.floor(row).astype(np.int64)
        return column, row.clip(0, self.rows - 1)

    def spread(self, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Split each cell into k equal shares, and return their columns and rows, shape (n, k)."""
        if min(self.dlat, self.dlon) >= _FINEST_BY_CENTRE:
            lon, lat = grid.centre(cell[:, None])
        else:
            lon, lat = grid.part_centres(cell)
        column, row = self.box_at(lon, lat)
        return column % self.columns, row

    def window(self, bounds: Bounds, margin: int = 0) -> "Window":
        """The boxes that `bounds` touch, with `margin` more on every side."""
        west, south, east, north = bounds
        corner_columns, corner_rows = self.box_at(np.array([west, east]), np.array([south, north]))
        first_column, last_column = corner_columns
        first_row, last_row = corner_rows
        rows = np.arange(max(first_row - margin, 0), min(last_row + margin + 1, self.rows))
        columns = np.arange(first_column - margin, last_column + margin + 1)
        if len(columns) >= self.columns:
            columns = np.arange(self.columns)
        return Window(self, columns, rows)


def _is_step_of(span: float, step: float) -> bool:
    if not 0.001 <= step <= 30:
        return False
    steps = span / step
    return bool(np.isclose(steps, round(steps), rtol=1e-9))


@dataclass(frozen=True)
class Window:
    """Some consecutive columns and rows of a grid."""

    grid: LonLatGrid
    columns: np.ndarray
    rows: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.rows), len(self.columns)

    @property
    def lon_edges(self) -> np.ndarray:
        """Degrees from west to east, one more than there are columns."""
        return self.grid.lon_edge(np.append(self.columns, self.columns[-1] + 1))

    @property
    def lat_edges(self) -> np.ndarray:
        """Degrees from south to north, one more than there are rows."""
        return self.grid.lat_edge(np.append(self.rows, self.rows[-1] + 1))

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The middle longitude of each column and the middle latitude of each row, in degrees."""
        lon = (self.lon_edges[:-1] + self.lon_edges[1:]) / 2
        lat = (self.lat_edges[:-1] + self.lat_edges[1:]) / 2
        return lon, lat

    def index(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Where boxes of the grid stand in the flattened window."""
        row_in_window = row - self.rows[0]
        column_in_window = (column - self.columns[0]) % self.grid.columns
        return row_in_window * len(self.columns) + column_in_window

    def boxes(self, cell: np.ndarray) -> "Boxes":
        """Where our cells fall in it."""
        return Boxes(self.index(*self.grid.spread(cell)), self.shape)

    def total(self, cell: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Sums of our cells' values in each box, of shape (rows, columns), south first."""
        return self.boxes(cell).total(values)

    def within_180(self) -> "Window":
        """This window; or, if it crosses 180°, its rows all the way round the globe."""
        if self.columns[0] >= 0 and self.columns[-1] < self.grid.columns:
            return self
        return Window(self.grid, np.arange(self.grid.columns), self.rows)


@dataclass(frozen=True)
class Boxes:
    """The boxes of a window that hold the equal shares of some cells."""

    index: np.ndarray  # in the flattened window, shape (cells, shares)
    shape: tuple[int, int]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sums of the cells' values in each box, of shape (rows, columns), south first."""
        shares_per_cell = self.index.shape[1]
        shares = np.repeat(values / shares_per_cell, shares_per_cell)
        rows, columns = self.shape
        sums = np.bincount(self.index.ravel(), weights=shares, minlength=rows * columns)
        return sums.reshape(self.shape)


def enclosing(lon: np.ndarray, lat: np.ndarray) -> Bounds:
    """The smaller box round some points: the usual one, or the one that crosses 180°."""
    from_0_to_360 = lon % 360
    if round(np.ptp(from_0_to_360), 6) < round(np.ptp(lon), 6):
        lon = from_0_to_360
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def parse_bounds(bounds: str | Sequence[float]) -> Bounds:
    """Validate west, south, east and north, whose longitudes may run from -180 to 360.

    The box runs east from its western edge, at most once round the globe. The western edge is
    returned below 180.
    """
    edges = bounds.split(",") if isinstance(bounds, str) else bounds
    try:
        west, south, east, north = map(float, edges)
    except (TypeError, ValueError):
        raise InputError(
            f"the box {bounds!r} should be four numbers: west,south,east,north"
        ) from None
    has_width = round(west - east, 9) not in (0, 360)
    valid_longitudes = -180 <= west <= 360 and -180 <= east <= 360 and has_width
    valid_latitudes = -90 <= south < north <= 90
    if not (valid_longitudes and valid_latitudes):
        raise InputError(f"the box {bounds!r} is not west,south,east,north in degrees")
    while east < west:
        east += 360
    if west >= 180:
        west -= 360
        east -= 360
    return west, south, min(east, west + 360), north


def within(bounds: Sequence[float], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Which points lie in or on the bounds, however their longitudes are counted."""
    west, south, east, north = bounds
    east_of_west = (lon - west) % 360
    return (east_of_west <= east - west) & (lat >= south) & (lat <= north)


def areas_m2(lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
    """The areas of the boxes between edges in degrees, of shape (latitudes, longitudes)."""
    sin_lat_steps = np.diff(np.sin(np.radians(lat_edges)))
    lon_steps = np.diff(np.radians(lon_edges))
    steradians = np.abs(np.outer(sin_lat_steps, lon_steps))
    return grid.RADIUS_M**2 * steradians
