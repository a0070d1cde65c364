"""Choosing among loaded maps of the ground, cell by cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class GroundMap:
    """`sample` gives the values at longitudes and latitudes, NaN where the map has none."""

    kind: str
    name: str
    year: int | None
    pixel_km: float
    details: dict[str, Any]
    sample: Callable[[np.ndarray, np.ndarray], np.ndarray]


def in_order_for(year: int, maps: Sequence[GroundMap]) -> list[GroundMap]:
    """The latest map from before `year`, which still shows what burned; then the nearest; then undated ones."""

    def preference(candidate: GroundMap) -> tuple[bool, bool, int, float]:
        made = candidate.year or year
        return candidate.year is None, made >= year, abs(made - year), round(candidate.pixel_km, 2)

    return sorted(maps, key=preference)


def first_with_data(
    maps: Sequence[GroundMap], lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's value (or NaN), and the index of the map that gave it (or -1)."""
    values, which, todo = np.full(len(lon), np.nan), np.full(len(lon), -1), np.arange(len(lon))
    for index, candidate in enumerate(maps):
        if len(todo):
            values[todo] = candidate.sample(lon[todo], lat[todo])
            found = ~np.isnan(values[todo])
            which[todo[found]], todo = index, todo[~found]
    return values, which
