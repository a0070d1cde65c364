"""Gas flares and factories, told from fires by burning in one place for much of the year."""

import numpy as np
import scipy

from fireledger.geo import grid
from fireledger.reference.facts import parameter


def periods_active(detections: np.ndarray) -> np.ndarray:
    """In how many different periods anything was detected near each detection. They may span 64 periods."""
    period = detections["day"].view(np.int64) // int(parameter("static_period_days"))
    cells, cell_of = np.unique(
        grid.cell_at(detections["lon"], detections["lat"]), return_inverse=True
    )
    own = np.zeros(len(cells), np.uint64)
    np.bitwise_or.at(own, cell_of, np.uint64(1) << (period % 64).astype(np.uint64))
    tree = scipy.spatial.KDTree(grid.unit_vectors(*grid.centre(cells)))
    one, other = tree.query_pairs(
        grid.chord(parameter("static_radius_km")), output_type="ndarray"
    ).T
    around = own.copy()
    np.bitwise_or.at(around, np.append(one, other), own[np.append(other, one)])
    return np.bitwise_count(around)[cell_of]


def persistent(detections: np.ndarray) -> np.ndarray:
    return periods_active(detections) >= parameter("static_periods_min")
