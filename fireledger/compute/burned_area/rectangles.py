"""The ground that a detection's pixel covers, as parts of cells."""

import numpy as np

from fireledger.geo import grid
from fireledger.support.arrays import expand_ranges

_PARTS_PER_KM = grid.PARTS / grid.CELL_KM
_MIDDLE = grid.COLUMNS / 2 * grid.PARTS


def rectangles(
    lon: np.ndarray, lat: np.ndarray, width_km: np.ndarray, height_km: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells under rectangles that run east-west on the ground: (cell, parts covered, rectangle's index).

    The grid is sheared, but along any one parallel it is true to scale. So each row of parts is cut separately.
    """
    lon, source = grid.across_180(lon, lat, width_km.max(initial=0))
    height = np.rint(height_km[source] * _PARTS_PER_KM).clip(1).astype(np.int32)
    width = (width_km * height_km)[source] * _PARTS_PER_KM**2 / height
    top = _nearest(grid.position(lon, lat[source])[1] * grid.PARTS - height / 2)
    row, owner = expand_ranges(
        top.clip(0) // grid.PARTS, np.minimum(-(-(top + height) // grid.PARTS), grid.ROWS)
    )

    part_row = row[:, None] * grid.PARTS + np.arange(grid.PARTS)
    half_world = grid.half_width_cells((part_row + 0.5) / grid.PARTS) * grid.PARTS
    rows_above, width = part_row - top[owner, None], width[owner, None]
    west = _nearest(_MIDDLE + half_world * lon[owner, None] / 180 - width / 2)
    # Each row's rounding is carried to the next, so that a rectangle keeps its area to within one part.
    east = west + _nearest((rows_above + 1) * width) - _nearest(rows_above * width)
    west, east = (
        np.maximum(west, _nearest(_MIDDLE - half_world)),
        np.minimum(east, _nearest(_MIDDLE + half_world)),
    )
    inside = (rows_above >= 0) & (rows_above < height[owner, None]) & (east > west)

    first = west.min(axis=1, where=inside, initial=2**30) // grid.PARTS
    column, strip = expand_ranges(
        first, -(-east.max(axis=1, where=inside, initial=0) // grid.PARTS)
    )
    offset = (column * grid.PARTS).astype(np.int32)[:, None]
    bits = _bits_before(np.where(inside, east, west)[strip] - offset) - _bits_before(
        west[strip] - offset
    )
    parts = bits.view("<u8").ravel()
    covered = parts != 0
    return (
        (row[strip] * grid.COLUMNS + column)[covered],
        parts[covered],
        source[owner[strip]][covered],
    )


def _nearest(position: np.ndarray) -> np.ndarray:
    return np.floor(position + 0.5).astype(np.int32)


def _bits_before(position: np.ndarray) -> np.ndarray:
    return (2 ** np.arange(grid.PARTS + 1) - 1).astype(np.uint8).take(position, mode="clip")
