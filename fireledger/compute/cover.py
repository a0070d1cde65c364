"""What grew where it burned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fireledger import facts
from fireledger.compute.labels import Label, Labels
from fireledger.compute.maps import GroundMap, first_with_data, in_order_for


def _built_in_classes(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    classes = facts.land_cover()
    height, width = classes.shape
    row, column = ((90 - lat) / 180 * height).astype(int), ((lon + 180) / 360 * width).astype(int)
    return classes[row.clip(0, height - 1), column.clip(0, width - 1)]


_BUILT_IN = GroundMap("built-in MODIS MCD12C1 for 2019, at 0.05°", 2019, 5.6, {"level": "built-in"}, _built_in_classes)


def classify(maps: Sequence[GroundMap], year: int, lon: np.ndarray, lat: np.ndarray) -> Labels:
    """Labels with the cover, its class in the map's legend, and the map."""
    loaded = [replace(m, details={"level": "loaded map"} | m.details) for m in in_order_for(year, maps)]
    choices = [*loaded, _BUILT_IN]
    code, which = first_with_data(choices, lon, lat)

    def describe(code: int, which: int) -> Label:
        entry = facts.table("igbp")[code]
        source = {"cover_level": choices[which].details["level"], "cover_source": choices[which].name}
        return {"cover": entry["cover"], "cover_class": entry["name"], "vegetation": entry["cover"], **source}

    return Labels.of(describe, code.astype(int), which)
