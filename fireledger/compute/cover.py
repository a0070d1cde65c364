"""What grew where it burned."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fireledger import facts
from fireledger.compute.labels import Label, Labels
from fireledger.compute.maps import GroundMap, first_with_data, in_order_for


def _built_in_classes(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    classes = facts.land_cover()
    height, width = classes.shape
    row, column = ((90 - lat) / 180 * height).astype(int), ((lon + 180) / 360 * width).astype(int)
    return classes[row.clip(0, height - 1), column.clip(0, width - 1)]


_BUILT_IN = GroundMap("land-cover", "built-in MODIS MCD12C1 for 2019, at 0.05°", 2019, 5.6, {}, _built_in_classes)
_IGBP: list[dict[str, Any]] = [
    {"name": row["name"], "cover": row["cover"], "type": row["name"]} for row in facts.table("igbp")
]


def _level(source: GroundMap) -> str:
    if source.kind == "species":
        return "species map"
    return "built-in" if source is _BUILT_IN else "national map" if "legend" in source.details else "loaded map"


def classify(maps: Sequence[GroundMap], year: int, lon: np.ndarray, lat: np.ndarray) -> Labels:
    """Labels with the cover and its source. Maps with their own legends override MODIS wherever they have data."""
    order = ["national map", "species map", "loaded map"]
    choices = [*sorted(in_order_for(year, maps), key=lambda source: order.index(_level(source))), _BUILT_IN]
    code, which = first_with_data(choices, lon, lat)

    def describe(code: int, which: int) -> Label:
        entry = choices[which].details.get("legend", _IGBP)[code]
        return {
            "cover": entry["cover"],
            "cover_class": entry["name"],
            "forest_type": entry["type"],
            "vegetation": entry["cover"],
            "cover_level": _level(choices[which]),
            "cover_source": choices[which].name,
        }

    return Labels.of(describe, code.astype(int), which)


def dominant_plants(maps: Sequence[GroundMap], year: int, lon: np.ndarray, lat: np.ndarray) -> Labels:
    """Labels with the plant and its source, from the maps whose legends name plants."""
    choices = sorted(in_order_for(year, [m for m in maps if "legend" in m.details]), key=lambda m: m.kind != "species")
    code, which = first_with_data(choices, lon, lat)

    def describe(code: int, which: int) -> Label:
        plant = choices[which].details["legend"][code]["plant"] if which >= 0 else None
        return {"plant": plant, "plant_source": plant and choices[which].name}

    return Labels.of(describe, np.nan_to_num(code).astype(int), which)
