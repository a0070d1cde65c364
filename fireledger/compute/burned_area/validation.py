"""Two estimates of burned area compared on 3 km squares, as in Hao et al. 2016, section 2.2."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fireledger.compute.burned_area import counting, evidence
from fireledger.compute.burned_area.evidence import BURNED, ObservedCells
from fireledger.compute.land import places
from fireledger.errors import InputError
from fireledger.geo import grid, lonlat
from fireledger.geo.shapes import cells_under, on_grid, split_at_180
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, distinct, groups, records
from fireledger.support.dates import NO_DAY

_CELLS_AT_A_TIME = 20_000
# Whether each longitude and latitude counts.
Within = Callable[[np.ndarray, np.ndarray], np.ndarray]

_MARGIN_DEGREES = 0.1


@dataclass(frozen=True)
class Estimate:
    """BURNED records, and the cells that their source observed by tile. None means all cells."""

    burned: np.ndarray
    observed_by_tile: dict[int, list[ObservedCells]] | None = None

    def observed(self, burned: np.ndarray) -> np.ndarray:
        """Whether it observed each burn's cell in that month, or ever if the burn has no day."""
        if self.observed_by_tile is None:
            return np.ones(len(burned), bool)
        seen = np.zeros(len(burned), bool)
        for tile, rows in groups(grid.tile_of(burned["cell"])):
            day = burned["day"][rows]
            for view in self.observed_by_tile.get(tile, []):
                is_another_month = (day < view.first_day) | (day > view.last_day)
                seen[rows] |= view.saw(burned["cell"][rows]) & ~is_another_month
        return seen


def perimeter_cells(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
    """BURNED records, without a day, of the area of the shapes' union in each cell."""
    whole = shapely.union_all(shapes)
    shapely.prepare(whole)
    _, cells, _ = cells_under(on_grid(shapely.get_parts(whole)))
    cells = distinct(cells)
    batches = np.array_split(cells, len(cells) // _CELLS_AT_A_TIME + 1)
    share = np.concatenate([_share_inside(whole, batch) for batch in batches])
    burned = records(BURNED, cell=cells, area_km2=share * grid.CELL_KM2, day=NO_DAY)
    return burned.compress(share > 0)


def compare(
    estimate: Estimate, reference: Estimate, within: Within | None, size_km: float
) -> dict[str, float]:
    """Statistics over the squares in which either burned, on ground that both observed."""
    estimated = _km2_by_square(comparable(estimate, reference, within), size_km)
    expected = _km2_by_square(comparable(reference, estimate, within), size_km)
    if expected.empty:
        raise InputError(
            "the reference has no burned area in the place and period that both sources observed"
        )
    y, x = pd.concat([estimated, expected], axis=1).fillna(0).to_numpy().T
    covariance = np.mean((x - x.mean()) * (y - y.mean()))
    slope = _ratio(covariance, x.var())
    return {
        "cells": len(x),
        "estimate_km2": y.sum(),
        "reference_km2": x.sum(),
        "slope": slope,
        "intercept_km2": y.mean() - slope * x.mean(),
        "r2": _ratio(slope * covariance, y.var()),
        "omission": (x - y).clip(0).sum() / x.sum(),
        "commission": _ratio((y - x).clip(0).sum(), y.sum()),
    }


def _share_inside(shape: shapely.Geometry, cells: np.ndarray) -> np.ndarray:
    return shapely.contains_xy(shape, *grid.part_centres(cells)).mean(axis=1)


def comparable(one: Estimate, other: Estimate, within: Within | None) -> np.ndarray:
    """Return one side's BURNED records that lie `within`, on ground that the other observed."""
    counts = other.observed(one.burned)
    if within is not None:
        counts &= within(*grid.centre(one.burned["cell"]))
    return one.burned.compress(counts)


def _km2_by_square(burned: np.ndarray, size_km: float) -> pd.Series:
    """Sum the km² by square.

    Bands of latitude are cut into lengths that are equal on the ground.
    """
    lon, lat = grid.centre(burned["cell"])
    size_degrees = size_km / (grid.CELL_KM * grid.CELLS_PER_DEGREE)
    band = np.floor(lat / size_degrees)
    band_lat = (band + 0.5) * size_degrees
    along = np.floor(lon * np.cos(np.radians(band_lat)) / size_degrees)
    return pd.Series(burned["area_km2"], dtype=float).groupby([band, along]).sum()


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else np.nan


# The inputs of a validation: burned area from files that are not loaded, and the ground on which to
# compare it.


class MappedTile(NamedTuple):
    """One tile and period of a burned-area product."""

    tile: int
    first_day: np.datetime64
    last_day: np.datetime64
    observed: np.ndarray  # a boolean for each cell of the tile
    burns: np.ndarray  # records with fields of `evidence.SIGHTING`


def of_mapped_tiles(tiles: Sequence[MappedTile], period: tuple[date, date]) -> Estimate:
    """Return the period's burns, each counted once, and the cells that the maps observed."""
    observed_by_tile = defaultdict(list)
    for mapped in tiles:
        bits = np.packbits(mapped.observed)
        observed = evidence.ObservedCells(evidence.MAPPED, mapped.first_day, mapped.last_day, bits)
        observed_by_tile[mapped.tile].append(observed)

    burns = np.concatenate([mapped.burns for mapped in tiles])
    columns = {name: burns[name] for name in burns.dtype.names or ()}
    sightings = records(evidence.SIGHTING, **columns, source=evidence.MAPPED)
    burned = counting.count_once(sightings, AreaSettings())
    in_period = between(burned["day"], *period)
    return Estimate(burned.compress(in_period), observed_by_tile)


def around_perimeters(estimate: Estimate, reference: Estimate) -> Within | None:
    """Return a test for points in the box around the perimeters, or None if there are none.

    Perimeters say nothing of other fires, which would all count as errors of commission. If both
    sides are perimeters, the reference sets the box.
    """
    for side in (reference, estimate):
        is_perimeters = np.isnat(side.burned["day"]).any()  # only they have no day
        if is_perimeters:
            bounds = lonlat.enclosing(*grid.centre(side.burned["cell"]))
            corners = shapely.multipoints(np.reshape(bounds, (2, 2)))
            box = split_at_180(corners.envelope.buffer(_MARGIN_DEGREES))
            return partial(shapely.contains_xy, box)
    return None


def within_places(boundaries: Sequence[places.Boundary], wanted: list[dict[str, str]]) -> Within:
    """Return a test for points in any of the wanted places, such as {"country": "Spain"}."""

    def within(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        labels = places.locate(boundaries, lon, lat)
        return labels.map(lambda label: any(one.items() <= label.items() for one in wanted), bool)

    return within
