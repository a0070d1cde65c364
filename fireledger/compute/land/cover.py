"""The land cover of points, from the best map that has data there."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from fireledger.compute.land.ground_maps import GroundMap, first_with_data, in_order_for
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.places import in_domain
from fireledger.reference import facts

_LEVELS = ("national map", "species map", "loaded map", "built-in")  # best first
IGBP_LEVELS = ("loaded map", "built-in")  # the maps without a legend of their own


class Cover(TypedDict):
    """What a land-cover map says of a point."""

    cover: str  # forest, savanna, shrubland, grassland, wetland, cropland or other
    cover_class: str  # the name in the map's own legend
    forest_type: str | None  # the IGBP class, forest or not, if the legend gives or implies one
    cover_level: str  # the kind of map: one of `_LEVELS`
    cover_source: str  # the map's name


def _built_in_classes(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    classes = facts.land_cover()
    height, width = classes.shape
    row = ((90 - lat) / 180 * height).astype(int)
    column = ((lon + 180) / 360 * width).astype(int)
    return classes[row.clip(0, height - 1), column.clip(0, width - 1)]


_BUILT_IN = GroundMap(
    kind="land-cover",
    name="built-in MODIS MCD12C1 for 2019, at 0.05°",
    year=2019,
    pixel_km=5.6,
    details={},
    sample=_built_in_classes,
)
_IGBP_LEGEND: list[dict[str, Any]] = [
    {"name": row["name"], "cover": row["cover"], "type": row["name"]} for row in facts.table("igbp")
]


def classify(
    maps: Sequence[GroundMap], year: int, lon: np.ndarray, lat: np.ndarray
) -> Labels[Cover]:
    """The cover of each point. Maps with their own legends override MODIS where they have data."""
    choices = [*in_order_for(year, maps), _BUILT_IN]
    choices.sort(key=lambda ground_map: _LEVELS.index(_level(ground_map)))
    codes, map_indices = first_with_data(choices, lon, lat)

    def describe(code: int, map_index: int) -> Cover:
        ground_map = choices[map_index]
        legend = ground_map.details.get("legend", _IGBP_LEGEND)
        return Cover(
            cover=legend[code]["cover"],
            cover_class=legend[code]["name"],
            forest_type=legend[code]["type"],
            cover_level=_level(ground_map),
            cover_source=ground_map.name,
        )

    return Labels.of(describe, codes.astype(int), map_indices)


def _level(ground_map: GroundMap) -> str:
    if ground_map is _BUILT_IN:
        return "built-in"
    if ground_map.kind == "species":
        return "species map"
    if "legend" in ground_map.details:
        return "national map"
    return "loaded map"


def site_classes(
    lon: Sequence[float], lat: Sequence[float], plants: Sequence[str]
) -> list[tuple[str, str]]:
    """The built-in IGBP class and the plant of each forest site in Northern Eurasia."""
    site_lon = np.array(lon)
    site_lat = np.array(lat)
    codes = _built_in_classes(site_lon, site_lat)
    sites = zip(codes, plants, in_domain(site_lon, site_lat), strict=True)
    return [(_IGBP_LEGEND[code]["name"], plant) for code, plant, inside in sites if inside]
