"""The MODIS sinusoidal grid: 86,400 × 43,200 cells of equal area on a sphere.

A cell's number is row × 86,400 + column, counted from the north-west. A tile's number is v × 36 + h.
Fractional (column, row) positions put a cell's north-west corner at whole numbers.
"""

import numpy as np

from fireledger.support.arrays import distinct, expand_ranges

RADIUS_M = 6371007.181
COLUMNS, ROWS = 86_400, 43_200
CELLS_PER_DEGREE = 240
CELL_M = np.pi * RADIUS_M / ROWS
CELL_KM = CELL_M / 1000
CELL_KM2 = CELL_KM**2
TILE_CELLS = 2400
TILES_ACROSS, TILES_DOWN = 36, 18

# PostGIS, GDAL and QGIS all know ESRI:53008. Its sphere is 7 m smaller than MODIS's, so cells shrink to match.
SRID = 53008
SRID_CELL_M = np.pi * 6_371_000 / ROWS

# A cell is divided into 8 × 8 parts, one bit each, so that partly burned cells can be united exactly.
PARTS = 8
WHOLE_CELL = np.uint64(2**64 - 1)

# How far a detection may affect the result. It sets how much of a tile's neighbours is read with it.
REACH_KM = 15.0


def position(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fractional (column, row) of points in degrees."""
    return (180 + lon * np.cos(np.radians(lat))) * CELLS_PER_DEGREE, (90 - lat) * CELLS_PER_DEGREE


def lonlat(column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees of fractional positions. Positions off the edge of the world have longitudes beyond ±180."""
    lat = 90 - row / CELLS_PER_DEGREE
    return (column / CELLS_PER_DEGREE - 180) / np.cos(np.radians(lat)), lat


def cell_at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The cells that hold points in degrees."""
    column, row = position(lon, lat)
    return np.clip(row, 0, ROWS - 1).astype(np.int64) * COLUMNS + np.clip(
        column, 0, COLUMNS - 1
    ).astype(np.int64)


def centre(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of cell centres. Cells cut by 180° are placed just inside it."""
    row, column = np.divmod(cell, COLUMNS)
    lon, lat = lonlat(column + 0.5, row + 0.5)
    return np.clip(lon, -179.999999, 179.999999), lat


def part_centres(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of the parts of cells, shape (n, 64), in the order of their bits."""
    row, column = np.divmod(cell[:, None], COLUMNS)
    down, across = np.divmod(np.arange(PARTS**2), PARTS)
    return lonlat(column + (across + 0.5) / PARTS, row + (down + 0.5) / PARTS)


def half_width_cells(row: np.ndarray) -> np.ndarray:
    """Cells between the prime meridian and 180° at fractional rows."""
    return COLUMNS / 2 * np.sin(np.pi * row / ROWS)


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Points on the unit sphere, shape (n, 3): straight-line distances between them know no shear and no 180°."""
    lon, lat = np.radians(lon, dtype=float), np.radians(lat, dtype=float)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def chord(distance_km: float) -> float:
    """The distance between `unit_vectors` that lie `distance_km` apart on the ground."""
    return 2 * np.sin(distance_km * 1000 / RADIUS_M / 2)


def across_180(lon: np.ndarray, lat: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes, with those within reach of 180° repeated beyond the other edge; and the point each stands for."""
    gap_km = (180 - np.abs(lon)) * np.cos(np.radians(lat)) * CELLS_PER_DEGREE * CELL_KM
    near = np.flatnonzero(gap_km <= reach_km)
    return np.concatenate([lon, lon[near] - np.copysign(360, lon[near])]), np.concatenate(
        [np.arange(len(lon)), near]
    )


def onto_earth(cell: np.ndarray) -> np.ndarray:
    """The nearest cells in the same rows whose centres lie within ±180°. Most cells are their own."""
    row, column = np.divmod(cell, COLUMNS)
    half = np.rint(half_width_cells(row + 0.5)).astype(np.int64)
    return row * COLUMNS + column.clip(COLUMNS // 2 - half, COLUMNS // 2 + half - 1)


def cells_around(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The distinct cells in the boxes that enclose n small shapes, each given by k points: arrays of shape (n, k)."""
    lon = (
        lon[:, :1] + (lon - lon[:, :1] + 180) % 360 - 180
    )  # keep a shape that crosses 180° in one piece
    lon, lat = np.concatenate([lon, lon - 360, lon + 360]), np.tile(lat, (3, 1))
    overlap = (lon.min(axis=1) < 180) & (lon.max(axis=1) > -180)
    column, row = position(np.clip(lon[overlap], -180, 180), lat[overlap])
    rows, box = expand_ranges(*_span(row, ROWS))
    first, stop = _span(column, COLUMNS)
    cells, _ = expand_ranges(rows * COLUMNS + first[box], rows * COLUMNS + stop[box])
    return distinct(cells)


def _span(values: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    return values.min(axis=1).clip(0, size).astype(np.int64), np.ceil(values.max(axis=1)).clip(
        0, size
    ).astype(np.int64)


def tile_of(cell: np.ndarray) -> np.ndarray:
    """The tiles that hold cells."""
    row, column = np.divmod(cell, COLUMNS)
    return row // TILE_CELLS * TILES_ACROSS + column // TILE_CELLS


def tile_name(tile: int) -> str:
    """NASA's name of a tile, such as h23v02."""
    return f"h{tile % TILES_ACROSS:02d}v{tile // TILES_ACROSS:02d}"


def tile_origin(tile: int) -> tuple[int, int]:
    """Column and row of a tile's north-west cell."""
    return tile % TILES_ACROSS * TILE_CELLS, tile // TILES_ACROSS * TILE_CELLS


def index_in_tile(cell: np.ndarray) -> np.ndarray:
    """Where cells stand in their tile's flattened 2400 × 2400 array."""
    row, column = np.divmod(cell, COLUMNS)
    return row % TILE_CELLS * TILE_CELLS + column % TILE_CELLS


def cell_in_tile(tile: int, index: np.ndarray) -> np.ndarray:
    """The inverse of `index_in_tile`."""
    column, row = tile_origin(tile)
    return (row + index // TILE_CELLS) * COLUMNS + column + index % TILE_CELLS


def tiles_in_reach(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of (tile, point index), with repeats, for every tile within `REACH_KM` of a point."""
    lon, point = across_180(lon, lat, REACH_KM)
    column, row = position(lon, lat[point])
    rows = REACH_KM / CELL_KM
    columns = rows * (
        1 + np.abs(np.radians(lon) * np.sin(np.radians(lat[point])))
    )  # the grid's shear
    h = (np.array([column - columns, column + columns]) // TILE_CELLS).clip(0, TILES_ACROSS - 1)
    v = (np.array([row - rows, row + rows]) // TILE_CELLS).clip(0, TILES_DOWN - 1)
    return (v[:, None] * TILES_ACROSS + h[None]).astype(np.int64).ravel(), np.tile(point, 4)


def neighbour_tiles(tile: int) -> list[int]:
    """The tiles that border `tile`, across 180° too."""
    v, h = divmod(tile, TILES_ACROSS)
    narrowest = half_width_cells(np.array([v, v + 1]) * TILE_CELLS).min()
    near_180 = (abs(h + 0.5 - TILES_ACROSS / 2) + 1.5) * TILE_CELLS > narrowest - 1
    columns = {
        c + step for c in ([h, TILES_ACROSS - 1 - h] if near_180 else [h]) for step in (-1, 0, 1)
    }
    around = {
        r * TILES_ACROSS + c for r in (v - 1, v, v + 1) for c in columns if 0 <= c < TILES_ACROSS
    }
    return sorted(t for t in around - {tile} if 0 <= t < TILES_ACROSS * TILES_DOWN)
