"""Outlines that enclose the cells of a region, country or province. They follow compute/places.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import shapely

from fireledger.db.connection import Connection, scalar
from fireledger.reference import facts

NO_COUNTRY = "No country"
ELSEWHERE = "Elsewhere"
WORLD = shapely.box(-180, -90, 180, 90)
_ARC_ALLOWANCE = 1.02  # a buffer's arcs are chords, which fall a little short

# The users' borders have no region. Where they overlap, the first by name holds.
_COUNTRY_AT = """
SELECT name FROM fire.regions, ST_GeomFromWKB(%s, 4326) point
WHERE level = 'country' AND ST_DWithin(geom, point, CASE WHEN region IS NULL THEN 0 ELSE %s END)
ORDER BY region IS NOT NULL, ST_Distance(geom, point), name COLLATE "C" LIMIT 1"""


class Border(NamedTuple):
    level: str
    name: str
    country: str | None
    region: str | None  # None for the users' own
    shape: shapely.Geometry


def domain() -> tuple[float, ...]:
    """West, south, east and north of the box that holds every region but Russia, in degrees."""
    return tuple(facts.parameter(f"domain_{side}") for side in ("west", "south", "east", "north"))


def region_of_country() -> dict[str, str]:
    """The region of each country of Northern Eurasia."""
    return {row["country"]: row["region"] for row in facts.table("regions")}


@dataclass(frozen=True)
class Borders:
    """The stored borders. Shapes are in degrees, and the users' own win wherever they reach."""

    conn: Connection

    def country(self, name: str) -> shapely.Geometry:
        """Its land and coastal waters."""
        if name == NO_COUNTRY:
            shape = WORLD - _united(_built_in(self.countries))
        else:
            shape = _with_coast(_built_in(self.countries), lambda border: border.name == name)
        return _overridden(shape, self.own_countries, lambda border: border.name == name)

    def region(self, name: str, coast: bool = True) -> shapely.Geometry:
        """The land of its countries within the domain, with or without their coastal waters."""
        region_of = region_of_country()
        if name == ELSEWHERE:
            regions = [self.region(each, coast=False) for each in sorted(set(region_of.values()))]
            return WORLD - shapely.union_all(regions)
        countries = _built_in(self.countries)
        land = _united([border for border in countries if border.region == name])
        shape = _with_coast(countries, lambda border: border.region == name) if coast else land
        # A country that the table does not know leaves the ground in the region that it had.
        unchanged = shape
        for border in reversed(self.own_countries):
            shape -= border.shape
            if border.name not in region_of:
                shape |= overlap(border.shape, unchanged)
            elif region_of[border.name] == name:
                shape |= border.shape
        return shape if name == "Russia" else overlap(shape, shapely.box(*domain()))

    def province(self, name: str) -> shapely.Geometry:
        """The land and coastal waters of every province of this name."""
        provinces = _built_in(self.provinces)
        parts = []
        for country in [border.country for border in provinces if border.name == name]:
            at_home = [border for border in provinces if border.country == country]
            abroad = [border for border in _built_in(self.countries) if border.name != country]
            shape = _with_coast(at_home, lambda border: border.name == name)
            parts.append(shape - _united(_touching(abroad, shape)))
        own = [border for border in self.provinces if border.region is None]
        return _overridden(shapely.union_all(parts), own, lambda border: border.name == name)

    def countries_with_province(self, name: str) -> list[str]:
        """The countries in which provinces of this name lie. One file's polygons count as one."""
        query = """SELECT ST_AsBinary(ST_PointOnSurface(ST_Union(geom))) FROM fire.regions
                   WHERE level = 'province' AND name = %s GROUP BY source, country"""
        points = [wkb for (wkb,) in self.conn.execute(query, [name])]
        reach = facts.parameter("coast_reach")
        return sorted(
            {scalar(self.conn, _COUNTRY_AT, [point, reach]) or NO_COUNTRY for point in points}
        )

    @cached_property
    def own_countries(self) -> list[Border]:
        """The countries that users loaded, in the order in which they claim a point."""
        return [border for border in self.countries if border.region is None]

    @cached_property
    def countries(self) -> list[Border]:
        """Built-in and loaded, in the order in which they claim a point."""
        return self._at_level("country")

    @cached_property
    def provinces(self) -> list[Border]:
        """Built-in and loaded, in the order in which they claim a point."""
        return self._at_level("province")

    def _at_level(self, level: str) -> list[Border]:
        query = """SELECT name, country, region, ST_AsBinary(geom) FROM fire.regions
                   WHERE level = %s ORDER BY name COLLATE "C", country COLLATE "C", id"""
        rows = self.conn.execute(query, [level], binary=True)
        return [
            Border(level, name, country, region, shapely.from_wkb(wkb))
            for name, country, region, wkb in rows
        ]


def overlap(one: shapely.Geometry, other: shapely.Geometry) -> shapely.MultiPolygon:
    """The ground that both hold, without the lines along which they merely touch."""
    parts = shapely.get_parts(one & other)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _built_in(borders: Sequence[Border]) -> list[Border]:
    return [border for border in borders if border.region is not None]


def _united(borders: Sequence[Border]) -> shapely.Geometry:
    return shapely.union_all([border.shape for border in borders])


def _touching(borders: Sequence[Border], shape: shapely.Geometry) -> list[Border]:
    shapely.prepare(shape)
    return [border for border in borders if shape.intersects(border.shape)]


def _with_coast(borders: Sequence[Border], chosen: Callable[[Border], bool]) -> shapely.Geometry:
    """The chosen borders, and the ground within reach of them that no other holds."""
    land = _united([border for border in borders if chosen(border)])
    reach = facts.parameter("coast_reach") * _ARC_ALLOWANCE
    around = shapely.union_all(shapely.buffer(shapely.get_parts(land), reach)) & WORLD
    others = _touching([border for border in borders if not chosen(border)], around)
    return (around - _united(others)) | land


def _overridden(
    shape: shapely.Geometry, own: Sequence[Border], chosen: Callable[[Border], bool]
) -> shapely.Geometry:
    """The shape with the chosen of the users' borders added and the others cut out. The first wins."""
    for border in reversed(own):
        if chosen(border):
            shape |= border.shape
        elif shapely.intersects(shape.envelope, border.shape):
            shape -= border.shape
    return shape
