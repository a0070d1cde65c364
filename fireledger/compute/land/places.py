"""The country, province, region and ecological zone of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import shapely

from fireledger.compute.land.labels import Labels
from fireledger.geo import lonlat
from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.support.arrays import expand_ranges, groups

NO_COUNTRY = "No country"
ELSEWHERE = "Elsewhere"
_BOX_DEGREES = 0.5
_TO_CORNER_DEGREES = 0.071  # from the middle of a box of 0.1°


@dataclass(frozen=True)
class Boundary:
    """A named outline, in degrees."""

    level: str  # country, province, zone, species or plots
    name: str
    country: str | None  # of a built-in province
    region: str | None  # of a built-in country
    file: str | None  # None for the built-in ones
    shape: shapely.Geometry


class Place(TypedDict):
    """Where a point lies."""

    country: str
    province: str | None
    region: str  # one of the four of Hao et al. 2016, section 2.1, or `ELSEWHERE`
    zone: str | None  # a loaded ecological zone, which fuel tables may name


def locate(boundaries: Sequence[Boundary], lon: np.ndarray, lat: np.ndarray) -> Labels[Place]:
    """The place of each point. Borders that the user loaded win wherever they reach."""
    built_in = [boundary for boundary in boundaries if boundary.file is None]
    countries = _of_level(built_in, "country")
    provinces = _of_level(built_in, "province")
    country_indices = _containing_or_nearest(countries, lon, lat)
    province_indices = _province_indices(provinces, countries, country_indices, lon, lat)

    loaded = [boundary for boundary in boundaries if boundary.file is not None]
    own_countries = _of_level(loaded, "country")
    own_provinces = _of_level(loaded, "province")
    zones = _of_level(loaded, "zone")

    # An index of -1 picks the None at the end of each list.
    return Labels.combined(
        _place,
        Labels(country_indices, [*countries, None]),
        Labels(province_indices, [*provinces, None]),
        Labels(containing(own_countries, lon, lat), [*own_countries, None]),
        Labels(containing(own_provinces, lon, lat), [*own_provinces, None]),
        Labels(containing(zones, lon, lat), [*zones, None]),
        Labels(in_domain(lon, lat), [False, True]),
    )


def _of_level(boundaries: Sequence[Boundary], level: str) -> list[Boundary]:
    return [boundary for boundary in boundaries if boundary.level == level]


def _place(
    country: Boundary | None,
    province: Boundary | None,
    own_country: Boundary | None,
    own_province: Boundary | None,
    zone: Boundary | None,
    is_in_domain: bool,
) -> Place:
    region = _region(country, own_country)
    # Hao's box ends at 170°E, but Chukotka is Russia all the same.
    if not is_in_domain and region != "Russia":
        region = ELSEWHERE
    country = own_country or country
    province = own_province or province
    return Place(
        country=country.name if country else NO_COUNTRY,
        province=province.name if province else None,
        region=region,
        zone=zone.name if zone else None,
    )


def _region(country: Boundary | None, own_country: Boundary | None) -> str:
    """Return the region of the loaded country if its name is known, else of the built-in one."""
    if own_country:
        for row in facts.table("regions"):
            if row["country"] == own_country.name:
                return row["region"]
    if country and country.region:
        return country.region
    return ELSEWHERE


def _province_indices(
    provinces: list[Boundary],
    countries: list[Boundary],
    country_indices: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
) -> np.ndarray:
    """Find each point's province within its own country, as the two outlines differ slightly."""
    found = np.full(len(lon), -1)
    points_per_country = np.bincount(country_indices + 1)[1:]
    for country_index in np.flatnonzero(points_per_country):
        name = countries[country_index].name
        indices = [index for index, province in enumerate(provinces) if province.country == name]
        candidates = [provinces[index] for index in indices]
        points = np.flatnonzero(country_indices == country_index)
        chosen = _containing_or_nearest(candidates, lon[points], lat[points])
        found[points] = np.array([*indices, -1])[chosen]
    return found


def containing(boundaries: Sequence[Boundary], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The index of the first boundary that holds each point, or -1."""
    found = np.full(len(lon), -1)
    if not (boundaries and len(lon)):
        return found
    # Most points lie in a box that no border crosses, so one test of the box settles them all.
    box_of_point, boxes = _boxes_round(lon, lat)
    by_box = np.argsort(box_of_point)
    first_in_box = box_of_point[by_box].searchsorted(np.arange(len(boxes) + 1))
    shapes = np.array([boundary.shape for boundary in boundaries])
    shape_of_pair, box_of_pair = shapely.STRtree(boxes).query(shapes)
    for index, pairs in groups(shape_of_pair):
        shape = shapes[index]
        shapely.prepare(shape)
        own = box_of_pair[pairs]
        own = own[shapely.intersects(shape, boxes[own])]
        position, box = expand_ranges(first_in_box[own], first_in_box[own + 1])
        near = by_box[position]
        is_free = found[near] < 0
        is_inside = shapely.contains_properly(shape, boxes[own])[box] & is_free
        in_doubt = is_free & ~is_inside
        is_inside[in_doubt] = shapely.intersects_xy(shape, lon[near[in_doubt]], lat[near[in_doubt]])
        found[near[is_inside]] = index
    return found


def _boxes_round(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of each point's box, and the boxes that hold any, as polygons."""
    column = np.floor(lon / _BOX_DEGREES).astype(np.int64)
    row = np.floor(lat / _BOX_DEGREES).astype(np.int64)
    boxes = Labels.of(lambda *corner: corner, column, row)
    west, south = np.array(boxes.values).T * _BOX_DEGREES
    return boxes.codes, shapely.box(west, south, west + _BOX_DEGREES, south + _BOX_DEGREES)


def _containing_or_nearest(
    boundaries: Sequence[Boundary], lon: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    """Like `containing`, but a point just off a simplified coast goes to the nearest boundary."""
    found = containing(boundaries, lon, lat)
    outside = np.flatnonzero(found < 0)
    if len(outside):
        found[outside] = _nearest(boundaries, lon[outside], lat[outside])
    return found


def _nearest(boundaries: Sequence[Boundary], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the index of the nearest boundary within `coast_reach` of each point, or -1.

    Distances are slow to compute. So the centre of a 0.1° box decides for all the points in it,
    unless two boundaries are nearly equally close.
    """
    reach_degrees = parameter("coast_reach")
    middles, box = np.unique(np.round(lon + 1j * lat, 1), return_inverse=True)
    degrees = _distances(boundaries, middles.real, middles.imag, reach_degrees + _TO_CORNER_DEGREES)
    least, second_least = np.sort(degrees, axis=0)[:2]
    is_clear = (least + 2 * _TO_CORNER_DEGREES < second_least) & (
        least + _TO_CORNER_DEGREES < reach_degrees
    )
    found = degrees.argmin(axis=0)[box]

    unclear = np.flatnonzero(~is_clear[box])
    degrees = _distances(boundaries, lon[unclear], lat[unclear], reach_degrees)
    found[unclear] = np.where(degrees.min(axis=0) <= reach_degrees, degrees.argmin(axis=0), -1)
    return found


def _distances(
    boundaries: Sequence[Boundary], lon: np.ndarray, lat: np.ndarray, reach_degrees: float
) -> np.ndarray:
    """Degrees from each boundary to each point, or infinity beyond the reach of its box.

    The shape is (boundaries + 2, points), so that there is always a least and a second least.
    """
    margin = np.array([-1, -1, 1, 1]) * reach_degrees
    points = shapely.points(lon, lat)
    degrees = np.full((len(boundaries) + 2, len(lon)), np.inf)
    for index, boundary in enumerate(boundaries):
        near = np.flatnonzero(lonlat.within(boundary.shape.bounds + margin, lon, lat))
        if len(near):
            # shortest_line uses a prepared shape's index, which distance does not.
            shapely.prepare(boundary.shape)
            degrees[index, near] = shapely.length(
                shapely.shortest_line(boundary.shape, points[near])
            )
    return degrees


def in_domain(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Whether each point lies in the Northern Eurasia of Hao et al. 2016, section 2.1."""
    bounds = [parameter(f"domain_{side}") for side in ("west", "south", "east", "north")]
    return lonlat.within(bounds, lon, lat)
