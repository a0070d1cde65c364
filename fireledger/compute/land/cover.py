"""What grew where it burned."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fireledger.compute.land.ground_maps import GroundMap, first_with_data, in_order_for
from fireledger.compute.land.labels import Label, Labels
from fireledger.compute.land.places import Boundary, containing, in_domain
from fireledger.reference import facts


def _built_in_classes(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    classes = facts.land_cover()
    height, width = classes.shape
    row, column = ((90 - lat) / 180 * height).astype(int), ((lon + 180) / 360 * width).astype(int)
    return classes[row.clip(0, height - 1), column.clip(0, width - 1)]


_BUILT_IN = GroundMap(
    "land-cover", "built-in MODIS MCD12C1 for 2019, at 0.05°", 2019, 5.6, {}, _built_in_classes
)
_IGBP: list[dict[str, Any]] = [
    {"name": row["name"], "cover": row["cover"], "type": row["name"]} for row in facts.table("igbp")
]


def _level(source: GroundMap) -> str:
    if source.kind == "species":
        return "species map"
    return (
        "built-in"
        if source is _BUILT_IN
        else "national map"
        if "legend" in source.details
        else "loaded map"
    )


def classify(maps: Sequence[GroundMap], year: int, lon: np.ndarray, lat: np.ndarray) -> Labels:
    """Labels with the cover and its source. Maps with their own legends override MODIS wherever they have data."""
    order = ["national map", "species map", "loaded map"]
    choices = [
        *sorted(in_order_for(year, maps), key=lambda source: order.index(_level(source))),
        _BUILT_IN,
    ]
    code, which = first_with_data(choices, lon, lat)

    def describe(code: int, which: int) -> Label:
        entry = choices[which].details.get("legend", _IGBP)[code]
        return {
            "cover": entry["cover"],
            "cover_class": entry["name"],
            "forest_type": entry["type"],
            "cover_level": _level(choices[which]),
            "cover_source": choices[which].name,
        }

    return Labels.of(describe, code.astype(int), which)


def vegetation(labels: Labels, lon: np.ndarray, lat: np.ndarray, northern: bool) -> Labels:
    """Adds the vegetation and biomes by which fuel and factors are looked up. The first rule that fits holds."""
    rules = [rule for rule in facts.table("vegetation") if northern or not rule["only_if_northern"]]
    # A national map means what it says. Only MODIS's classes are read anew.
    from_modis = labels.map(lambda label: label["cover_level"] in ("built-in", "loaded map"), bool)
    chosen = np.zeros(len(lon), int)
    for index, rule in reversed(list(enumerate(rules))):
        fits = labels.map(partial(_has_cover, rule["cover"]), bool) & (
            from_modis | (not rule["becomes"])
        )
        chosen[
            fits & (lat >= float(rule["north_of"] or -90)) & (lon >= float(rule["east_of"] or -180))
        ] = index

    def describe(code: int, index: int) -> Label:
        label, rule = labels.values[code], rules[index]
        found = {
            "vegetation": rule["vegetation"],
            "biomes": rule["biomes"].split(";"),
            "map_cover": label["cover"],
        }
        return label | found | {"cover": rule["becomes"] or label["cover"]}

    return Labels.of(describe, labels.codes, chosen)


def _has_cover(cover: str, label: Label) -> bool:
    return label["cover"] == cover


def dominant_plants(
    maps: Sequence[GroundMap],
    boundaries: Sequence[Boundary],
    year: int,
    lon: np.ndarray,
    lat: np.ndarray,
) -> Labels:
    """Labels with the plant and its source: from rasters, else polygons, else the nearest forest site."""
    rasters = sorted(
        in_order_for(year, [m for m in maps if "legend" in m.details]),
        key=lambda m: m.kind != "species",
    )
    polygons = [b for level in ("species", "plots") for b in boundaries if b.level == level]
    code, which = first_with_data(rasters, lon, lat)

    def describe(code: int, which: int, polygon: int) -> Label:
        if which >= 0 and (plant := rasters[which].details["legend"][code]["plant"]):
            return {"plant": plant, "plant_source": rasters[which].name}
        return (
            {"plant": polygons[polygon].name, "plant_source": polygons[polygon].file}
            if polygon >= 0
            else {"plant": None}
        )

    labels = Labels.of(
        describe,
        np.nan_to_num(code).astype(int),
        which,
        containing([b.shape for b in polygons], lon, lat),
    )
    return labels.merged()


def site_classes(
    lon: Sequence[float], lat: Sequence[float], names: Sequence[str]
) -> list[tuple[str, str]]:
    """The built-in IGBP class and the plant of each forest site in the paper's domain."""
    at = np.array(lon), np.array(lat)
    sites = zip(_built_in_classes(*at), names, in_domain(*at), strict=True)
    return [(_IGBP[code]["name"], name) for code, name, inside in sites if inside]
