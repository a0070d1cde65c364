"""The MODIS sinusoidal grid: 86,400 × 43,200 cells of equal area on a sphere.

A cell's number is row × 86,400 + column, counted from the north-west. A tile's is v × 36 + h.
Fractional (column, row) positions put a cell's north-west corner at whole numbers.
"""

from itertools import product

import numpy as np

from fireledger.support.arrays import distinct, expand_ranges

RADIUS_M = 6371007.181
COLUMNS = 86_400
ROWS = 43_200
CELLS_PER_DEGREE = 240
CELL_M = np.pi * RADIUS_M / ROWS
CELL_KM = CELL_M / 1000
CELL_KM2 = CELL_KM**2
TILE_CELLS = 2400
TILES_ACROSS = 36
TILES_DOWN = 18

# PostGIS, GDAL and QGIS all know ESRI:53008. Its sphere is 7 m smaller than MODIS's, so cells
# shrink to match.
SRID = 53008
SRID_CELL_M = np.pi * 6_371_000 / ROWS

# A cell has 8 × 8 sub-cells, called parts, with one bit each. So partly burned cells can be merged
# exactly.
PARTS = 8
WHOLE_CELL = np.uint64(2**64 - 1)

# How far a detection may affect the result, and so how much of a tile's neighbours is read with it.
REACH_KM = 15.0

_LAT_OF_ROW = 90 - (np.arange(ROWS) + 0.5) / CELLS_PER_DEGREE
_COS_OF_ROW = np.cos(np.radians(_LAT_OF_ROW))
_SIN_OF_ROW = np.sin(np.radians(_LAT_OF_ROW))
_HALF_WIDTH_OF_ROW = np.rint(COLUMNS / 2 * _COS_OF_ROW).astype(np.int64)


def position(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fractional (column, row) of points in degrees."""
    column = (180 + lon * np.cos(np.radians(lat))) * CELLS_PER_DEGREE
    row = (90 - lat) * CELLS_PER_DEGREE
    return column, row


def lonlat(column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees of fractional positions. Those off the edge of the world lie beyond ±180°."""
    lat = 90 - row / CELLS_PER_DEGREE
    lon = (column / CELLS_PER_DEGREE - 180) / np.cos(np.radians(lat))
    return lon, lat


def cell_at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The cells that hold points in degrees."""
    column, row = position(lon, lat)
    column = np.clip(column, 0, COLUMNS - 1).astype(np.int64)
    row = np.clip(row, 0, ROWS - 1).astype(np.int64)
    return row * COLUMNS + column


def row_and_column(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where cells lie. `np.divmod` gives the same, at a third of the speed."""
    row = cell // COLUMNS
    return row, cell - row * COLUMNS


def centre(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of cell centres. Cells cut by 180° are placed just inside it."""
    row, column = row_and_column(cell)
    lon = ((column + 0.5) / CELLS_PER_DEGREE - 180) / _COS_OF_ROW[row]
    return np.clip(lon, -179.999999, 179.999999), _LAT_OF_ROW[row]


def part_centres(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of sub-cells, shape (n, 64), in the order of their bits."""
    row, column = np.divmod(cell[:, None], COLUMNS)
    down, across = np.divmod(np.arange(PARTS**2), PARTS)
    part_column = column + (across + 0.5) / PARTS
    part_row = row + (down + 0.5) / PARTS
    return lonlat(part_column, part_row)


def half_width_cells(row: np.ndarray) -> np.ndarray:
    """Cells between the prime meridian and 180° at fractional rows."""
    return COLUMNS / 2 * np.sin(np.pi * row / ROWS)


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Points in degrees as vectors on the unit sphere, shape (n, 3).

    Straight-line distances between them are free of the grid's shear and of the break at 180°.
    """
    lon = np.radians(lon, dtype=float)
    lat = np.radians(lat, dtype=float)
    cos_lat = np.cos(lat)
    x = cos_lat * np.cos(lon)
    y = cos_lat * np.sin(lon)
    z = np.sin(lat)
    return np.column_stack([x, y, z])


def centre_vectors(cell: np.ndarray) -> np.ndarray:
    """The `unit_vectors` of the centres of cells."""
    row = cell // COLUMNS
    lon = np.radians(centre(cell)[0])
    cos_lat = _COS_OF_ROW[row]
    return np.column_stack([cos_lat * np.cos(lon), cos_lat * np.sin(lon), _SIN_OF_ROW[row]])


def chord(distance_km: float) -> float:
    """The distance between `unit_vectors` that lie `distance_km` apart on the ground."""
    angle = distance_km * 1000 / RADIUS_M
    return 2 * np.sin(angle / 2)


def across_180(lon: np.ndarray, lat: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the longitudes, followed by copies of those near 180° shifted to the other side.

    The second array has the index of the original point for each longitude.
    """
    gap_degrees = 180 - np.abs(lon)
    gap_km = gap_degrees * np.cos(np.radians(lat)) * CELLS_PER_DEGREE * CELL_KM
    near = np.flatnonzero(gap_km <= reach_km)
    beyond_other_edge = lon[near] - np.copysign(360, lon[near])
    point = np.concatenate([np.arange(len(lon)), near])
    return np.concatenate([lon, beyond_other_edge]), point


def onto_earth(cell: np.ndarray) -> np.ndarray:
    """Move each cell whose centre lies beyond ±180° to the nearest one in its row that does not."""
    row, column = row_and_column(cell)
    half_width = _HALF_WIDTH_OF_ROW[row]
    first_column = COLUMNS // 2 - half_width
    last_column = COLUMNS // 2 + half_width - 1
    return row * COLUMNS + column.clip(first_column, last_column)


def cells_around(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The distinct cells in the boxes that enclose n small shapes, given as (n, k) points."""
    cells, _ = cells_around_each(lon, lat)
    return distinct(cells)


def cells_around_each(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like `cells_around`, but with a cell for each box that has it, and that shape's index."""
    lon, lat = lon.T.copy(), lat.T.copy()  # numpy finds the least of a long axis much faster
    # Keep a shape that crosses 180° in one piece, and try it on both sides of the world.
    lon = lon[0] + (lon - lon[0] + 180) % 360 - 180
    turns = np.array([[0], [-360], [360]])
    turn, shape = np.nonzero((lon.min(axis=0) + turns < 180) & (lon.max(axis=0) + turns > -180))
    turned_lon = lon.take(shape, axis=1) + turns[turn, 0]
    column, row = position(turned_lon.clip(-180, 180), lat.take(shape, axis=1))

    first_row, stop_row = _span(row, ROWS)
    first_column, stop_column = _span(column, COLUMNS)
    rows, box = expand_ranges(first_row, stop_row)
    row_start = rows * COLUMNS
    cells, strip = expand_ranges(row_start + first_column[box], row_start + stop_column[box])
    return cells, shape[box][strip]


def _span(positions: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For each shape, the whole range [first, stop) within [0, size) that holds its positions."""
    first = positions.min(axis=0).clip(0, size)
    stop = np.ceil(positions.max(axis=0)).clip(0, size)
    return first.astype(np.int64), stop.astype(np.int64)


def tile_of(cell: np.ndarray) -> np.ndarray:
    """The tiles that hold cells."""
    row, column = row_and_column(cell)
    return row // TILE_CELLS * TILES_ACROSS + column // TILE_CELLS


def tile_name(tile: int) -> str:
    """NASA's name of a tile, such as h23v02."""
    v, h = divmod(tile, TILES_ACROSS)
    return f"h{h:02d}v{v:02d}"


def tile_origin(tile: int) -> tuple[int, int]:
    """Column and row of a tile's north-west cell."""
    v, h = divmod(tile, TILES_ACROSS)
    return h * TILE_CELLS, v * TILE_CELLS


def index_in_tile(cell: np.ndarray) -> np.ndarray:
    """Where cells stand in their tile's flattened 2400 × 2400 array."""
    row, column = row_and_column(cell)
    return row % TILE_CELLS * TILE_CELLS + column % TILE_CELLS


def cell_in_tile(tile: int, index: np.ndarray) -> np.ndarray:
    """The cells at some indices of a tile's flattened array: the inverse of `index_in_tile`."""
    first_column, first_row = tile_origin(tile)
    row = first_row + index // TILE_CELLS
    return row * COLUMNS + first_column + index % TILE_CELLS


def tiles_in_reach(
    lon: np.ndarray, lat: np.ndarray, reach_km: float = REACH_KM
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of (tile, point index), with repeats, for every tile within reach of a point."""
    lon, point = across_180(lon, lat, reach_km)
    lat = lat[point]
    column, row = position(lon, lat)
    shear = np.abs(np.radians(lon) * np.sin(np.radians(lat)))  # columns for each row due north
    reach_rows = reach_km / CELL_KM
    reach_columns = reach_rows * (1 + shear)

    # The tiles at the four corners of the box in reach of each point.
    west_and_east = np.array([column - reach_columns, column + reach_columns])
    north_and_south = np.array([row - reach_rows, row + reach_rows])
    h = (west_and_east // TILE_CELLS).clip(0, TILES_ACROSS - 1)
    v = (north_and_south // TILE_CELLS).clip(0, TILES_DOWN - 1)
    tiles = v[:, None] * TILES_ACROSS + h[None]
    return tiles.astype(np.int64).ravel(), np.tile(point, 4)


def neighbour_tiles(tile: int) -> list[int]:
    """The tiles that border `tile`, across 180° too, sorted."""
    v, h = divmod(tile, TILES_ACROSS)
    top_and_bottom_rows = np.array([v, v + 1]) * TILE_CELLS
    least_cells_to_180 = half_width_cells(top_and_bottom_rows).min()
    tiles_from_meridian = abs(h + 0.5 - TILES_ACROSS / 2)
    cells_to_far_side_of_neighbour = (tiles_from_meridian + 1.5) * TILE_CELLS

    h_around = {h - 1, h, h + 1}
    if cells_to_far_side_of_neighbour > least_cells_to_180 - 1:
        opposite = TILES_ACROSS - 1 - h
        h_around |= {opposite - 1, opposite, opposite + 1}
    neighbours = set()
    for other_v, other_h in product((v - 1, v, v + 1), h_around):
        if 0 <= other_v < TILES_DOWN and 0 <= other_h < TILES_ACROSS:
            neighbours.add(other_v * TILES_ACROSS + other_h)
    return sorted(neighbours - {tile})
