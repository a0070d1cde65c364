"""Match each forest cell to rows of the user's fuel tables.

As in Hao et al. 2016, section 2.3, loads are given by province and ecological zone. Forest outside
the surveyed places takes the loads of the nearest place with the same vegetation.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import product

import numpy as np
import scipy
import shapely

from fireledger.compute.fuel.consumption import NO_FUEL
from fireledger.compute.land.ground import Land
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.places import Boundary
from fireledger.compute.land.vegetation import Vegetation
from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.reference import plants
from fireledger.settings.inventory import unknown
from fireledger.support import text
from fireledger.support.arrays import groups

_VERTEX_EVERY_DEGREES = 0.05
_ANY = ""
_PlaceKey = tuple[str, str]  # the `text.key` of a province and of a zone; either may be `_ANY`


@dataclass(frozen=True)
class FuelRow:
    """A line of a fuel table. An empty province, zone, plant or forest type matches any."""

    where: str  # file and line
    province: str
    zone: str
    plant: str | None
    forest_type: str | None
    source: str
    loads: dict[str, float] = field(hash=False)  # components in kg/m², and depths in cm


@dataclass(frozen=True)
class Match:
    """The rows to average for a cell, which may be none, and how they were found."""

    rows: tuple[FuelRow, ...]
    level: str


class Survey:
    """The fuel tables, with the outlines of the places that they name."""

    def __init__(self, rows: Sequence[FuelRow], boundaries: Sequence[Boundary]) -> None:
        self._shapes: dict[tuple[str, str], list[shapely.Geometry]] = defaultdict(list)
        for boundary in boundaries:
            for spelling in _spellings(boundary.name):
                self._shapes[boundary.level, spelling].append(boundary.shape)

        self._rows: dict[_PlaceKey, list[FuelRow]] = defaultdict(list)
        for row in rows:
            self._refuse_unknown_places(row, boundaries)
            self._rows[text.key(row.province), text.key(row.zone)].append(row)

        self._outlines: dict[_PlaceKey, scipy.spatial.KDTree | None] = {}

    def _refuse_unknown_places(self, row: FuelRow, boundaries: Sequence[Boundary]) -> None:
        for level, name in (("province", row.province), ("zone", row.zone)):
            if name and (level, text.key(name)) not in self._shapes:
                known = {boundary.name for boundary in boundaries if boundary.level == level}
                cause = unknown(level, name, known)
                raise InputError(f"{row.where}: {cause} Correct it, or load polygons --as {level}s")

    def match(
        self, vegetation: Labels[Vegetation], lon: np.ndarray, lat: np.ndarray
    ) -> Labels[Match]:
        """The rows for each cell: those of its own place, else of the nearest that has any."""
        matches: list[Match] = []
        codes = np.empty(len(lon), np.int64)
        for code, cells in groups(vegetation.codes):
            land = vegetation.values[code].land
            own = self._in_own_place(land)
            if own:
                codes[cells] = len(matches)
                matches.append(own)
            else:
                nearest = self._in_nearest_place(land, lon[cells], lat[cells])
                codes[cells] = len(matches) + nearest.codes
                matches.extend(nearest.values)
        return Labels(codes, matches)

    def _in_own_place(self, land: Land) -> Match | None:
        """Return the rows of the cell's own province or zone, taking the most specific first."""
        provinces = sorted(_spellings(land.province))
        zones = sorted(_spellings(land.zone))
        places_by_level = {
            "survey of province and zone": product(provinces, zones),
            "survey of province": product(provinces, [_ANY]),
            "survey of zone": product([_ANY], zones),
            "survey of all places": product([_ANY], [_ANY]),
        }
        for level, places in places_by_level.items():
            candidates: list[FuelRow] = []
            for place in places:
                candidates += self._rows.get(place, [])
            rows = _best_rows(candidates, land)
            if rows:
                return Match(rows, level)
        return None

    def _in_nearest_place(self, land: Land, lon: np.ndarray, lat: np.ndarray) -> Labels[Match]:
        """For each point, return the rows of the nearest place that has this vegetation."""
        matches = []
        outlines = []
        for place, candidates in self._rows.items():
            rows = _best_rows(candidates, land)
            if rows and (outline := self._outline(place)):
                matches.append(Match(rows, "nearest survey"))
                outlines.append(outline)
        if not matches:
            return Labels(np.zeros(len(lon), np.int64), [Match((), NO_FUEL)])
        points = grid.unit_vectors(lon, lat)
        distances = [outline.query(points)[0] for outline in outlines]
        return Labels(np.argmin(distances, axis=0), matches)

    def _outline(self, place: _PlaceKey) -> "scipy.spatial.KDTree | None":
        """A search tree of points along a place's edge; None if its province and zone are apart."""
        if place not in self._outlines:
            self._outlines[place] = _edge_tree(self._shape(place))
        return self._outlines[place]

    def _shape(self, place: _PlaceKey) -> shapely.Geometry:
        parts = []
        for level, name in zip(("province", "zone"), place, strict=True):
            if name != _ANY:
                parts.append(shapely.union_all(self._shapes[level, name]))
        return shapely.intersection_all(parts)


def _edge_tree(shape: shapely.Geometry) -> "scipy.spatial.KDTree | None":
    vertices = shapely.get_coordinates(shapely.segmentize(shape, _VERTEX_EVERY_DEGREES))
    if not len(vertices):
        return None
    lon, lat = vertices.T
    return scipy.spatial.KDTree(grid.unit_vectors(lon, lat))


def _spellings(name: str | None) -> set[str]:
    """Return the keys of a place's name. "Sakha (Yakutia)" also matches either half alone."""
    if not name:
        return set()
    parts = [name, *re.split("[()]", name)]
    return {text.key(part) for part in parts} - {""}


class _Fit(IntEnum):
    """How closely a row's vegetation matches a cell's."""

    NONE = 0
    ANY_FOREST = 1
    OTHER_PLANT_OF_FOREST_TYPE = 2
    FOREST_TYPE = 3
    GENUS = 4
    SPECIES = 5


def _fit(row: FuelRow, land: Land) -> _Fit:
    if land.plant and row.plant:
        if row.plant == land.plant.name:
            return _Fit.SPECIES
        if plants.genus(row.plant) == plants.genus(land.plant.name):
            return _Fit.GENUS
    if row.forest_type and row.forest_type == land.forest_type:
        return _Fit.OTHER_PLANT_OF_FOREST_TYPE if row.plant else _Fit.FOREST_TYPE
    if row.plant or row.forest_type:
        return _Fit.NONE
    return _Fit.ANY_FOREST


def _best_rows(rows: Sequence[FuelRow], land: Land) -> tuple[FuelRow, ...]:
    """The rows that tie for the closest fit, if any fits."""
    fits = [_fit(row, land) for row in rows]
    best = max(fits, default=_Fit.NONE)
    if best == _Fit.NONE:
        return ()
    return tuple(row for row, fit in zip(rows, fits, strict=True) if fit == best)
