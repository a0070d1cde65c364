"""The country, province and region of points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from fireledger.compute.land.labels import Label, Labels
from fireledger.geo import lonlat
from fireledger.reference import facts
from fireledger.reference.facts import parameter

NO_COUNTRY, ELSEWHERE = "No country", "Elsewhere"


@dataclass(frozen=True)
class Boundary:
    level: str
    name: str
    country: str | None
    region: str | None
    file: str | None  # None for the built-in ones
    shape: shapely.Geometry


def containing(shapes: Sequence[shapely.Geometry], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The index of the first shape that holds each point, or -1."""
    found, by_latitude = np.full(len(lon), -1), np.argsort(lat, kind="stable")
    sorted_lat = lat[by_latitude]
    for index, (west, south, east, north) in enumerate(shapely.bounds(shapes).reshape(-1, 4)):
        near = by_latitude[sorted_lat.searchsorted(south) : sorted_lat.searchsorted(north, "right")]
        near = near[(found[near] < 0) & (lon[near] >= west) & (lon[near] <= east)]
        if len(near):
            shapely.prepare(shapes[index])
            found[near[shapely.intersects_xy(shapes[index], lon[near], lat[near])]] = index
    return found


def _containing_or_nearest(
    shapes: Sequence[shapely.Geometry], lon: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    found = containing(shapes, lon, lat)
    outside = np.flatnonzero(found < 0)
    reach, lon, lat = parameter("coast_reach"), lon[outside], lat[outside]
    best, points = np.full(len(outside), np.nextafter(reach, np.inf)), shapely.points(lon, lat)
    for index, shape in enumerate(shapes if len(outside) else []):
        near = np.flatnonzero(
            lonlat.within(shape.bounds + np.array([-reach, -reach, reach, reach]), lon, lat)
        )
        if len(near):
            shapely.prepare(
                shape
            )  # shortest_line uses a prepared shape's index, which distance does not
            apart = shapely.length(shapely.shortest_line(shape, points[near]))
            closer = apart < best[near]
            found[outside[near[closer]]], best[near[closer]] = index, apart[closer]
    return found


def locate(boundaries: Sequence[Boundary], lon: np.ndarray, lat: np.ndarray) -> Labels:
    """Labels with country, province, region and zone. Borders that the user loaded win wherever they reach."""

    def select(level: str, built_in: bool) -> list[Boundary]:
        return [b for b in boundaries if b.level == level and (b.file is None) == built_in]

    countries, provinces = select("country", True), select("province", True)
    own_countries, own_provinces, zones = (
        select("country", False),
        select("province", False),
        select("zone", False),
    )
    country = _containing_or_nearest([b.shape for b in countries], lon, lat)

    def describe(
        country: int, province: int, own_country: int, own_province: int, zone: int, inside: bool
    ) -> Label:
        name, region = (
            (countries[country].name, countries[country].region)
            if country >= 0
            else (NO_COUNTRY, ELSEWHERE)
        )
        if own_country >= 0:
            name = own_countries[own_country].name
            region = next(
                (row["region"] for row in facts.table("regions") if row["country"] == name), region
            )
        part = (
            own_provinces[own_province]
            if own_province >= 0
            else provinces[province]
            if province >= 0
            else None
        )
        # Hao's box ends at 170°E, but Chukotka is Russia all the same.
        region = region if inside or region == "Russia" else ELSEWHERE
        return {
            "country": name,
            "province": part and part.name,
            "region": region,
            "zone": zones[zone].name if zone >= 0 else None,
        }

    own = [
        containing([b.shape for b in level], lon, lat)
        for level in (own_countries, own_provinces, zones)
    ]
    return Labels.of(
        describe,
        country,
        _provinces(provinces, countries, country, lon, lat),
        *own,
        in_domain(lon, lat),
    )


def _provinces(
    provinces: list[Boundary],
    countries: list[Boundary],
    country: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
) -> np.ndarray:
    """Sought within each point's country, because the two kinds of outline do not match exactly."""
    found = np.full(len(lon), -1)
    for index in np.flatnonzero(np.bincount(country + 1)[1:]):
        candidates = [
            n for n, province in enumerate(provinces) if province.country == countries[index].name
        ]
        here = np.flatnonzero(country == index)
        chosen = _containing_or_nearest(
            [provinces[n].shape for n in candidates], lon[here], lat[here]
        )
        found[here] = np.array([*candidates, -1])[chosen]
    return found


def in_domain(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return lonlat.within(
        [parameter(f"domain_{side}") for side in ("west", "south", "east", "north")], lon, lat
    )
