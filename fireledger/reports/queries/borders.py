"""The outlines of regions, countries and provinces, for selecting cells and for drawing maps.

`Borders` builds outlines that enclose all the cells of a place. They follow the rules by which
`compute/land/places.py` labels cells. The last section reads simplified outlines and label
positions for base maps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from fireledger.db.connection import Connection, scalar
from fireledger.geo.lonlat import Bounds
from fireledger.geo.shapes import WORLD
from fireledger.reference import facts

NO_COUNTRY = "No country"
ELSEWHERE = "Elsewhere"
_ARC_ALLOWANCE = 1.02  # a buffer draws its arcs as chords, which fall slightly short
_SLIVER_SHARE = 0.001  # of a square degree, or of the shapes if they are smaller

_BORDERS = """
SELECT name, country, region, ST_AsBinary(geom) FROM fire.regions
WHERE level = %s
ORDER BY name COLLATE "C", country COLLATE "C", id"""

_POINTS_IN_PROVINCES = """
SELECT ST_AsBinary(ST_PointOnSurface(ST_Union(geom))) FROM fire.regions
WHERE level = 'province' AND name = %s
GROUP BY source, country"""

# Borders that users loaded have no region. Where they overlap, the first by name wins.
_COUNTRY_AT = """
SELECT name FROM fire.regions, ST_GeomFromWKB(%s, 4326) point
WHERE level = 'country' AND ST_DWithin(geom, point, CASE WHEN region IS NULL THEN 0 ELSE %s END)
ORDER BY region IS NOT NULL, ST_Distance(geom, point), name COLLATE "C" LIMIT 1"""

_MARGIN_IN_TOLERANCES = 300  # so that the edges made by clipping fall outside the map

_OUTLINES = """
SELECT ST_AsBinary(ST_Simplify(ST_ClipByBox2D(geom, box), %s))
FROM fire.regions, ST_Expand(ST_MakeEnvelope(%s, %s, %s, %s, 4326), %s) box
WHERE level = %s AND geom && box
ORDER BY id"""

_NAMES = """
SELECT name, level = 'country', round((ST_X(spot) + shift)::numeric, 3)::float,
       round(ST_Y(spot)::numeric, 3)::float, ST_Area(part)::real
FROM unnest('{0, 360, -360}'::int[]) shift,
     ST_MakeEnvelope(%s - shift, %s, %s - shift, %s, 4326) box,
     fire.regions, ST_ClipByBox2D(geom, box) part, ST_PointOnSurface(part) spot
WHERE level IN ('country', 'province') AND geom && box AND NOT ST_IsEmpty(spot)
ORDER BY level, ST_Area(part) DESC, name"""


class Border(NamedTuple):
    """A country or a province, with its shape in degrees."""

    level: str
    name: str
    country: str | None
    region: str | None  # None for a border that a user loaded
    shape: shapely.Geometry


def domain() -> tuple[float, ...]:
    """West, south, east and north of the box that holds every region but Russia, in degrees."""
    return tuple(facts.parameter(f"domain_{side}") for side in ("west", "south", "east", "north"))


def region_of_country() -> dict[str, str]:
    """The region of each country of Northern Eurasia."""
    return {row["country"]: row["region"] for row in facts.table("regions")}


@dataclass(frozen=True)
class Borders:
    """The borders in the database, in degrees. Loaded borders override the built-in ones."""

    conn: Connection

    def country(self, name: str) -> shapely.Geometry:
        """Return the outline of a country's land and coastal waters."""
        countries = _built_in(self.countries)
        if name == NO_COUNTRY:
            shape = WORLD - _land(countries)
        else:
            shape = _with_coast(countries, lambda border: border.name == name)
        return _overridden(shape, self.own_countries, name)

    def region(self, name: str, coast: bool = True) -> shapely.Geometry:
        """Return the outline of a region's countries, with or without their coastal waters.

        Every region but Russia is clipped to `domain()`.
        """
        if name == ELSEWHERE:
            names = sorted(set(region_of_country().values()))
            regions = [self.region(region, coast=False) for region in names]
            return WORLD - shapely.union_all(regions)
        countries = _built_in(self.countries)
        if coast:
            shape = _with_coast(countries, lambda border: border.region == name)
        else:
            shape = _land([border for border in countries if border.region == name])
        shape = _region_overridden(shape, self.own_countries, name)
        if name == "Russia":
            return shape
        return overlap(shape, shapely.box(*domain()))

    def province(self, name: str) -> shapely.Geometry:
        """The land and coastal waters of every province of this name."""
        return _overridden(self.built_in_provinces([name]), _own(self.provinces), name)

    def built_in_provinces(self, names: Sequence[str]) -> shapely.Geometry:
        """Return the land and coastal waters of the named built-in provinces, as one shape.

        Provinces that users have loaded are ignored.
        """
        provinces = _built_in(self.provinces)
        countries = _built_in(self.countries)
        home_countries = dict.fromkeys(each.country for each in provinces if each.name in names)
        parts = []
        for country in home_countries:
            at_home = [border for border in provinces if border.country == country]
            abroad = [border for border in countries if border.name != country]
            shape = _with_coast(at_home, lambda border: border.name in names)
            parts.append(shape - _land(_touching(abroad, shape)))
        return shapely.union_all(parts)

    def relabels(self, names: Sequence[str], shape: shapely.Geometry) -> bool:
        """Whether any province that a user loaded intersects `shape` or has one of `names`."""
        own = _own(self.provinces)
        return bool(_touching(own, shape)) or any(border.name in names for border in own)

    def countries_in(self, shape: shapely.Geometry) -> list[str]:
        """The built-in countries that have more than a sliver of land in a shape."""
        return [
            border.name
            for border in _touching(_built_in(self.countries), shape)
            if (border.shape & shape).area > _SLIVER_SHARE * min(border.shape.area, shape.area, 1)
        ]

    def countries_with_province(self, name: str) -> list[str]:
        """The countries in which provinces of this name lie. One file's polygons count as one."""
        reach_degrees = facts.parameter("coast_reach")
        countries = set()
        for (point,) in self.conn.execute(_POINTS_IN_PROVINCES, [name]).fetchall():
            country = scalar(self.conn, _COUNTRY_AT, [point, reach_degrees])
            countries.add(country or NO_COUNTRY)
        return sorted(countries)

    @cached_property
    def own_countries(self) -> list[Border]:
        """The countries that users loaded. Where they overlap, the first in the list wins."""
        return _own(self.countries)

    @cached_property
    def countries(self) -> list[Border]:
        """All countries, built-in and loaded, in the order of precedence where they overlap."""
        return self._at_level("country")

    @cached_property
    def provinces(self) -> list[Border]:
        """All provinces, built-in and loaded, in the order of precedence where they overlap."""
        return self._at_level("province")

    def _at_level(self, level: str) -> list[Border]:
        rows = self.conn.execute(_BORDERS, [level], binary=True)
        return [
            Border(level, name, country, region, shapely.from_wkb(wkb))
            for name, country, region, wkb in rows
        ]


def overlap(one: shapely.Geometry, other: shapely.Geometry) -> shapely.MultiPolygon:
    """Return the intersection of two shapes, without lines or points where they merely touch."""
    parts = shapely.get_parts(one & other)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _built_in(borders: Sequence[Border]) -> list[Border]:
    return [border for border in borders if border.region is not None]


def _own(borders: Sequence[Border]) -> list[Border]:
    return [border for border in borders if border.region is None]


def _touching(borders: Sequence[Border], shape: shapely.Geometry) -> list[Border]:
    shapely.prepare(shape)
    return [border for border in borders if shape.intersects(border.shape)]


def _land(borders: Sequence[Border]) -> shapely.Geometry:
    return _union(tuple(border.shape for border in borders))


# The next two functions are cached, because they can take seconds and are called again with the
# same shapes: Russia is both a country and a region, and a script may export one area many times.
# The cache keys are the shapes themselves, so an entry cannot go stale.
@lru_cache(maxsize=32)
def _union(shapes: tuple[shapely.Geometry, ...]) -> shapely.Geometry:
    return shapely.union_all(shapes)


@lru_cache(maxsize=8)
def _widened(land: shapely.Geometry, degrees: float) -> shapely.Geometry:
    return shapely.union_all(shapely.buffer(shapely.get_parts(land), degrees))


def _with_coast(borders: Sequence[Border], chosen: Callable[[Border], bool]) -> shapely.Geometry:
    """Return the chosen borders' land, buffered by `coast_reach` but not into the others' land."""
    land = _land([border for border in borders if chosen(border)])
    others = [border for border in borders if not chosen(border)]
    reach_degrees = facts.parameter("coast_reach") * _ARC_ALLOWANCE
    within_reach = _widened(land, reach_degrees) & WORLD
    neighbours = _land(_touching(others, within_reach))
    return (within_reach - neighbours) | land


def _overridden(shape: shapely.Geometry, own: Sequence[Border], name: str) -> shapely.Geometry:
    """Return `shape` plus the loaded borders called `name`, minus all other loaded borders."""
    for border in reversed(own):  # so that the first wins
        if border.name == name:
            shape |= border.shape
        elif shapely.intersects(shape.envelope, border.shape):
            shape -= border.shape
    return shape


def _region_overridden(
    built_in: shapely.Geometry, own_countries: Sequence[Border], region: str
) -> shapely.Geometry:
    """Return a region's shape plus its loaded countries, minus the loaded countries of others."""
    region_of = region_of_country()
    shape = built_in
    for border in reversed(own_countries):  # so that the first wins
        shape -= border.shape
        if border.name not in region_of:  # an unknown country leaves the ground in its region
            shape |= overlap(border.shape, built_in)
        elif region_of[border.name] == region:
            shape |= border.shape
    return shape


# Base maps: simplified outlines of countries and provinces, and positions for their names.


def basemap_rings(
    conn: Connection, level: str, bounds: Bounds, tolerance_degrees: float
) -> list[np.ndarray]:
    """The rings of each "country" or "province" in a box, as (n, 2) longitudes and latitudes.

    Longitudes run on past ±180° where the box does.
    """
    west, south, east, north = bounds
    margin_degrees = tolerance_degrees * _MARGIN_IN_TOLERANCES
    found = []
    for shift in (0, 360, -360):
        box = [west - shift, south, east - shift, north]
        rows = conn.execute(_OUTLINES, [tolerance_degrees, *box, margin_degrees, level])
        shapes = shapely.from_wkb([wkb for (wkb,) in rows if wkb], on_invalid="ignore")
        for ring in shapely.get_rings(shapely.get_parts(shapes)):
            found.append(shapely.get_coordinates(ring) + np.array([shift, 0]))
    return found


def basemap_names(conn: Connection, bounds: Bounds) -> list[tuple[str, bool, float, float, float]]:
    """Return (name, is a country, lon, lat, size) for each country and province in a bounding box.

    The point and the size, in square degrees, refer to the part inside the box. Countries come
    before provinces, and larger ones before smaller.
    """
    return conn.execute(_NAMES, [float(degrees) for degrees in bounds]).fetchall()
