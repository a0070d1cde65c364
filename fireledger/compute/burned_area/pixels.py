"""The footprints of detections: the ground under their pixels."""

import numpy as np

from fireledger.compute.burned_area.evidence import DETECTIONS, SIGHTING, by_cell_and_day
from fireledger.geo import grid
from fireledger.reference import satellites
from fireledger.reference.facts import parameter
from fireledger.support.arrays import expand_ranges, joined, records

_DETECTIONS_AT_A_TIME = 20_000  # bounds the memory used

_PARTS_PER_KM = grid.PARTS / grid.CELL_KM
_GREENWICH = grid.COLUMNS / 2 * grid.PARTS


def nominal_km(detections: np.ndarray) -> np.ndarray:
    """The side of each detection's pixel at nadir."""
    is_viirs = satellites.is_viirs(detections["platform"])
    return np.where(is_viirs, parameter("viirs_pixel_km"), parameter("modis_pixel_km"))


def sizes_km(detections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's size along scan and along track; the nominal size where a file gave none."""
    nominal = nominal_km(detections)
    scan_km = np.where(np.isnan(detections["scan_km"]), nominal, detections["scan_km"])
    track_km = np.where(np.isnan(detections["track_km"]), nominal, detections["track_km"])
    return scan_km, track_km


def footprints(detections: np.ndarray, tile: int) -> np.ndarray:
    """SIGHTING records of weight 1: the union of each day's pixels within a tile."""
    batches = np.array_split(detections, len(detections) // _DETECTIONS_AT_A_TIME + 1)
    drawn = [_united(_drawn(batch, tile)) for batch in batches]
    sightings = drawn[0] if len(drawn) == 1 else _united(joined(drawn))
    sightings["weight"] = 1
    sightings["source"] = DETECTIONS
    return sightings


def _drawn(detections: np.ndarray, tile: int) -> np.ndarray:
    scan_km, track_km = sizes_km(detections)
    cell, parts, which = cover(detections["lon"], detections["lat"], scan_km, track_km)
    in_tile = grid.tile_of(cell) == tile
    which = which[in_tile]
    return records(
        SIGHTING,
        cell=cell[in_tile],
        day=detections["day"][which],
        parts=parts[in_tile],
        file_id=detections["file_id"][which],
    )


def _united(sightings: np.ndarray) -> np.ndarray:
    """Merge the sightings of each cell and day into one, which covers all their sub-cells."""
    sightings, starts = by_cell_and_day(sightings)
    united = sightings.take(starts)
    united["parts"] = np.bitwise_or.reduceat(sightings["parts"], starts)
    return united


# The sub-cells that a rectangle on the ground covers. Lengths here are counted in sub-cells
# (`parts`), 8 × 8 to a cell. The grid is sheared, but true to scale along any one parallel, so each
# row of sub-cells is cut separately.


def cover(
    lon: np.ndarray, lat: np.ndarray, width_km: np.ndarray, height_km: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells under rectangles that run east-west: (cell, parts covered, rectangle's index)."""
    lon, original = grid.across_180(lon, lat, width_km.max(initial=0))
    height = np.rint(height_km[original] * _PARTS_PER_KM).clip(1).astype(np.int32)
    width = (width_km * height_km)[original] * _PARTS_PER_KM**2 / height  # this keeps the area
    _, centre_row = grid.position(lon, lat[original])
    top = _nearest(centre_row * grid.PARTS - height / 2)

    # A strip is one rectangle in one row of cells. It has 8 rows of parts.
    first_row = top.clip(0) // grid.PARTS
    end_row = np.minimum(_cells_to_hold(top + height), grid.ROWS)
    row, rectangle = expand_ranges(first_row, end_row)
    part_row = row[:, None] * grid.PARTS + np.arange(grid.PARTS)
    rows_above = part_row - top[rectangle, None]
    west, east = _row_ends(part_row, rows_above, lon[rectangle, None], width[rectangle, None])
    inside = (rows_above >= 0) & (rows_above < height[rectangle, None]) & (east > west)

    column, strip, parts = _cut_into_cells(west, east, inside)
    cell = row[strip] * grid.COLUMNS + column
    is_covered = parts != 0
    return cell[is_covered], parts[is_covered], original[rectangle[strip]][is_covered]


def _row_ends(
    part_row: np.ndarray, rows_above: np.ndarray, lon: np.ndarray, width: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's first sub-cell and the one after its last, both kept on the Earth."""
    half_world = grid.half_width_cells((part_row + 0.5) / grid.PARTS) * grid.PARTS
    west = _nearest(_GREENWICH + half_world * lon / 180 - width / 2)
    # Each row's rounding is carried to the next, so the area is kept to within one part.
    east = west + _nearest((rows_above + 1) * width) - _nearest(rows_above * width)
    west_edge = _nearest(_GREENWICH - half_world)
    east_edge = _nearest(_GREENWICH + half_world)
    return np.maximum(west, west_edge), np.minimum(east, east_edge)


def _cut_into_cells(
    west: np.ndarray, east: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell of a strip: its column, the strip, and a byte for each row of parts."""
    first_column = west.min(axis=1, where=inside, initial=2**30) // grid.PARTS
    end_column = _cells_to_hold(east.max(axis=1, where=inside, initial=0))
    column, strip = expand_ranges(first_column, end_column)
    cell_west = (column * grid.PARTS).astype(np.int32)[:, None]
    east = np.where(inside, east, west)  # a row outside the rectangle has no length
    before_east = _lowest_bits(east.take(strip, axis=0) - cell_west)
    before_west = _lowest_bits(west.take(strip, axis=0) - cell_west)
    return column, strip, (before_east - before_west).view("<u8").ravel()


def _lowest_bits(count: np.ndarray) -> np.ndarray:
    """Return bytes with their lowest `count` bits set: 0, 1, 3, 7 ... 255."""
    return ((1 << count.clip(0, grid.PARTS)) - 1).astype(np.uint8)


def _nearest(position: np.ndarray) -> np.ndarray:
    return np.floor(position + 0.5).astype(np.int32)


def _cells_to_hold(parts: np.ndarray) -> np.ndarray:
    return -(-parts // grid.PARTS)
