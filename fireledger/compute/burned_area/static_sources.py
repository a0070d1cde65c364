"""Gas flares and factories, told from fires by burning in one place for much of the year."""

import numpy as np
import scipy

from fireledger.geo import grid
from fireledger.reference.facts import parameter


def persistent(detections: np.ndarray) -> np.ndarray:
    """Whether each detection lies where heat is detected too often for a fire."""
    return periods_active(detections) >= parameter("static_periods_min")


def periods_active(detections: np.ndarray) -> np.ndarray:
    """In how many periods anything was detected near each detection. They may span 64 periods."""
    period = detections["day"].view(np.int64) // int(parameter("static_period_days"))
    period_bit = np.uint64(1) << (period % 64).astype(np.uint64)
    cell = grid.cell_at(detections["lon"], detections["lat"])
    cells, cell_index = np.unique(cell, return_inverse=True)
    in_cell = np.zeros(len(cells), np.uint64)
    np.bitwise_or.at(in_cell, cell_index, period_bit)

    tree = scipy.spatial.KDTree(grid.unit_vectors(*grid.centre(cells)))
    radius = grid.chord(parameter("static_radius_km"))
    one, other = tree.query_pairs(radius, output_type="ndarray").T
    around = in_cell.copy()
    np.bitwise_or.at(around, one, in_cell[other])
    np.bitwise_or.at(around, other, in_cell[one])
    return np.bitwise_count(around)[cell_index]
