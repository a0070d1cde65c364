"""The dominant plant at points, from species maps and forest plots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fireledger.compute.land.ground_maps import GroundMap, first_with_data, in_order_for
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.places import Boundary, containing


@dataclass(frozen=True)
class Plant:
    """A species or genus, and the name of the file that places it here."""

    name: str
    file: str | None


def dominant_plants(
    maps: Sequence[GroundMap],
    boundaries: Sequence[Boundary],
    year: int,
    lon: np.ndarray,
    lat: np.ndarray,
) -> Labels[Plant | None]:
    """Each point's plant: from a raster, else a polygon, else the nearest forest plot, or None."""
    with_legend = [ground_map for ground_map in maps if "legend" in ground_map.details]
    rasters = in_order_for(year, with_legend)
    rasters.sort(key=lambda raster: raster.kind != "species")  # species maps first
    codes, raster_indices = first_with_data(rasters, lon, lat)

    # A plot is stored as the polygon of the points that are nearest to it.
    polygons = [boundary for boundary in boundaries if boundary.level == "species"]
    polygons += [boundary for boundary in boundaries if boundary.level == "plots"]
    polygon_indices = containing(polygons, lon, lat)

    def describe(code: int, raster_index: int, polygon_index: int) -> Plant | None:
        if raster_index >= 0:
            raster = rasters[raster_index]
            name = raster.details["legend"][code]["plant"]
            if name:
                return Plant(name, raster.name)
        if polygon_index >= 0:
            polygon = polygons[polygon_index]
            return Plant(polygon.name, polygon.file)
        return None

    codes = np.nan_to_num(codes).astype(int)
    plants = Labels.of(describe, codes, raster_indices, polygon_indices)
    return plants.deduplicated()
