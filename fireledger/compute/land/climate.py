"""The climate at a point, from a smoothed Köppen-Geiger map."""

from functools import cache

import numpy as np
import scipy

from fireledger.reference import facts


def blend(column: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A column of `data/climates.csv`, averaged over the climates around each point.

    Climates that the table leaves out, the dry and the tropical, count as 0.
    """
    field = _field(column)
    rows, columns = field.shape
    row = ((90 - lat) / 180 * rows - 0.5).clip(0, rows - 1)
    place = [row, (lon + 180) / 360 * columns - 0.5]
    return scipy.ndimage.map_coordinates(field, place, order=1, mode="grid-wrap")


@cache
def _field(column: str) -> np.ndarray:
    with np.load(facts.DATA / "climate.npz") as shares:
        terms = [shares[row["climate"]] * float(row[column]) for row in facts.table("climates")]
    return np.sum(terms, axis=0) / 255
