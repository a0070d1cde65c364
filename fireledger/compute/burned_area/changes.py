"""Update a tile-year's burned area by mapping again only around the detections that changed.

A cell's burned area depends only on nearby detections, once we know which of them are fires and
which satellites were working. Those two things are decided for the whole tile. A hash of the result
is then kept for each square of 0.05°. Around a square whose hash has changed, the whole year is
mapped again, since a new fire can change how earlier ones count. New, late, replaced and removed
detections are all handled in this one way.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from fireledger.compute.burned_area import combine
from fireledger.compute.burned_area.evidence import MappedScars, order_key
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.burned_area.working_satellites import Working, sample_of
from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.support.arrays import hashes, joined, records

SQUARE = np.dtype([("square", "i4"), ("digest", "i8")])
_SQUARES_PER_DEGREE = 20
_SQUARES_ACROSS = 360 * _SQUARES_PER_DEGREE + 1
_HALF_DIAGONAL_KM = grid.CELL_KM * grid.CELLS_PER_DEGREE / _SQUARES_PER_DEGREE / np.sqrt(2)


def digests(tile_year: TileYear) -> np.ndarray:
    """Return a sorted SQUARE record for each square whose detections can affect the tile."""
    if "detections" not in tile_year.settings.sources:
        return np.empty(0, SQUARE)
    fires = tile_year.fires_in_play
    digest = hashes(fires, *fires.dtype.names or ())
    if _weighs_satellites(tile_year):
        working = tile_year.working.at(fires["lon"], fires["lat"], fires["day"])
        digest = pd.util.hash_array(digest + working.astype(np.uint64))
    square_of_fire, squares = pd.factorize(_square_at(fires["lon"], fires["lat"]), sort=True)
    sums = np.zeros(len(squares), np.uint64)
    np.add.at(sums, square_of_fire, digest)
    return records(SQUARE, square=squares, digest=sums.view(np.int64))


def can_be_local(tile_year: TileYear) -> bool:
    """Whether it is enough to map around the changed detections.

    It is not with reflectance scenes, whose scars grow from cell to cell, nor with perimeters,
    which are dated by all the detections inside them.
    """
    has_perimeters = "mapped" in tile_year.settings.sources and len(tile_year.perimeters.outlines)
    return not (tile_year.has_scenes or has_perimeters)


def mapped_again(
    tile_year: TileYear, days: tuple[date, date], earlier: np.ndarray, changed: np.ndarray
) -> np.ndarray:
    """Return sorted BURNED records: the `earlier` ones, remapped around the `changed` squares."""
    if not len(changed):
        return earlier
    # A detection's influence ends at the widest gap that can be filled, plus the radius within
    # which its neighbours decide whether it is part of a fire front.
    influence_km = grid.REACH_KM + parameter("steppe_front_km")
    stirred = _Neighbourhood(*_centres(changed), _HALF_DIAGONAL_KM)
    redone = _with_borrowed(tile_year, stirred).widened(influence_km)
    read = _with_borrowed(tile_year, redone.widened(influence_km))

    part = _Part(
        tile_year.files,
        tile_year.tile,
        tile_year.year,
        tile_year.settings,
        whole=tile_year,
        read=read,
    )
    burned, _ = combine.burned_area(part, *days)
    new = burned.compress(redone.holds_cells(burned["cell"]))
    kept = earlier.compress(~redone.holds_cells(earlier["cell"]))
    burned = joined([kept, new])
    return burned.take(np.argsort(order_key(burned["cell"], burned["day"]), kind="stable"))


def changed_squares(earlier: np.ndarray, now: np.ndarray) -> np.ndarray:
    """The squares that only one of two sets of SQUARE records has, or in which they differ."""
    is_gone = ~np.isin(earlier["digest"], now["digest"])
    is_new = ~np.isin(now["digest"], earlier["digest"])
    return np.union1d(earlier["square"][is_gone], now["square"][is_new])


@dataclass(frozen=True)
class _Neighbourhood:
    """The ground within some distance of any of some points."""

    lon: np.ndarray
    lat: np.ndarray
    radius_km: float

    def widened(self, by_km: float) -> "_Neighbourhood":
        return _Neighbourhood(self.lon, self.lat, self.radius_km + by_km)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether each point lies inside. Whole squares are ruled out first, which is quicker."""
        square_of_point, squares = pd.factorize(_square_at(lon, lat))
        may_hold = self._within(*_centres(squares), self.radius_km + _HALF_DIAGONAL_KM)
        holds = may_hold[square_of_point]
        holds[holds] = self._within(lon[holds], lat[holds], self.radius_km)
        return holds

    def holds_cells(self, cell: np.ndarray) -> np.ndarray:
        return self.holds(*grid.centre(cell))

    @cached_property
    def _tree(self) -> "scipy.spatial.KDTree":
        return scipy.spatial.KDTree(grid.unit_vectors(self.lon, self.lat))

    def _within(self, lon: np.ndarray, lat: np.ndarray, radius_km: float) -> np.ndarray:
        reach = grid.chord(radius_km)
        distance, _ = self._tree.query(grid.unit_vectors(lon, lat), distance_upper_bound=reach)
        return np.isfinite(distance)


def _with_borrowed(tile_year: TileYear, around: _Neighbourhood) -> _Neighbourhood:
    """Widen a neighbourhood by one reach if a satellite was missing near it.

    A missing satellite's sample borrows nearby detections from another satellite, so a change has
    an effect that much farther away.
    """
    if not _weighs_satellites(tile_year):
        return around
    wider = around.widened(grid.REACH_KM)
    fires = tile_year.fires_in_play
    samples = np.unique(sample_of(fires["platform"]))
    fires = fires.compress(wider.holds(fires["lon"], fires["lat"]))
    working = tile_year.working.at(fires["lon"], fires["lat"], fires["day"])
    is_missing = (working[:, None] & samples == 0) & (working[:, None] != 0)
    return wider if is_missing.any() else around


@dataclass(frozen=True)
class _Part(TileYear):
    """A tile's year with only the fires and mapped burns of one neighbourhood."""

    whole: TileYear
    read: _Neighbourhood

    @property
    def fires(self) -> np.ndarray:
        return self.fires_in_play

    @cached_property
    def fires_in_play(self) -> np.ndarray:
        fires = self.whole.fires_in_play
        return fires.compress(self.read.holds(fires["lon"], fires["lat"]))

    @property
    def working(self) -> Working:
        return self.whole.working

    def burn_maps(self, product: str | None) -> MappedScars:
        maps = self.whole.burn_maps(product)
        claiming = self.read.widened(grid.REACH_KM / 2)  # a scar accounts for detections beside it
        is_near = claiming.holds_cells(maps.sightings["cell"])
        return MappedScars(maps.sightings.compress(is_near), maps.observed)


def _weighs_satellites(tile_year: TileYear) -> bool:
    return tile_year.settings.detections == "model" and len(tile_year.fires_in_play) > 0


def _square_at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    column = ((lon + 180) * _SQUARES_PER_DEGREE).astype(np.int32)
    row = ((lat + 90) * _SQUARES_PER_DEGREE).astype(np.int32)
    return row * _SQUARES_ACROSS + column


def _centres(square: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.divmod(square, _SQUARES_ACROSS)
    return (column + 0.5) / _SQUARES_PER_DEGREE - 180, (row + 0.5) / _SQUARES_PER_DEGREE - 90
