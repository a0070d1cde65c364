"""Two estimates of burned area compared on 3 km cells, as in Hao et al. 2016, section 2.2."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from fireledger.compute.burned_area.evidence import BURNED, ObservedCells
from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.support.arrays import groups, records

_CELLS_AT_A_TIME = 20_000
Within = Callable[
    [np.ndarray, np.ndarray], np.ndarray
]  # whether each longitude and latitude counts


@dataclass(frozen=True)
class Estimate:
    """`looks` says, by tile, where the source observed. None means everywhere."""

    burned: np.ndarray
    looks: dict[int, list[ObservedCells]] | None = None

    def observed(self, burned: np.ndarray) -> np.ndarray:
        """Whether it had a view of each burn's cell in that month."""
        seen = np.full(len(burned), self.looks is None)
        for tile, rows in groups(grid.tile_of(burned["cell"])):
            day = burned["day"][rows]
            for look in (self.looks or {}).get(tile, []):
                seen[rows] |= look.saw(burned["cell"][rows]) & ~(
                    (day < look.first_day) | (day > look.last_day)
                )
        return seen


def perimeter_cells(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """The area of the shapes' union in each cell. The cells have no day."""
    whole = shapely.union_all(shapes)
    west, south, east, north = shapely.bounds(shapely.get_parts(whole)).T
    steps = np.linspace(0, 1, 9)  # the sides of a box are curves on the grid
    lat = np.tile(south[:, None] + (north - south)[:, None] * steps, 2)
    cells = grid.cells_around(np.repeat(np.column_stack([west, east]), len(steps), axis=1), lat)
    shapely.prepare(whole)
    batches = np.array_split(cells, len(cells) // _CELLS_AT_A_TIME + 1)
    share = np.concatenate(
        [shapely.contains_xy(whole, *grid.part_centres(batch)).mean(axis=1) for batch in batches]
    )
    return records(
        BURNED, cell=cells, area_km2=share * grid.CELL_KM2, day=np.datetime64("NaT")
    ).compress(share > 0)


def _by_square(burned: np.ndarray, size_km: float) -> pd.Series:
    """Sums on squares that are true on the ground: bands of latitude, each cut into equal lengths."""
    lon, lat = grid.centre(burned["cell"])
    size_degrees = size_km / (grid.CELL_KM * grid.CELLS_PER_DEGREE)
    band = np.floor(lat / size_degrees)
    along = np.floor(lon * np.cos(np.radians((band + 0.5) * size_degrees)) / size_degrees)
    return pd.Series(burned["area_km2"], dtype=float).groupby([band, along]).sum()


def compare(
    estimate: Estimate, reference: Estimate, within: Within | None, size_km: float
) -> dict[str, float]:
    """Statistics over the squares in which either burned, counting only ground that both observed."""
    sums = []
    for one, other in ((estimate, reference), (reference, estimate)):
        inside = True if within is None else within(*grid.centre(one.burned["cell"]))
        sums.append(_by_square(one.burned.compress(other.observed(one.burned) & inside), size_km))
    if sums[1].empty:
        raise InputError(
            "the reference has no burned area in the place and period that both sources observed"
        )
    y, x = pd.concat(sums, axis=1).fillna(0).to_numpy().T
    covariance = np.mean((x - x.mean()) * (y - y.mean()))
    slope = covariance / x.var() if x.var() else np.nan
    return {
        "cells": len(x),
        "estimate_km2": y.sum(),
        "reference_km2": x.sum(),
        "slope": slope,
        "intercept_km2": y.mean() - slope * x.mean(),
        "r2": slope * covariance / y.var() if y.var() else np.nan,
        "omission": (x - y).clip(0).sum() / x.sum(),
        "commission": (y - x).clip(0).sum() / y.sum() if y.any() else np.nan,
    }
