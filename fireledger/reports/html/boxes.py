"""Burned cells summed into the latitude-longitude boxes of the report's maps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fireledger.geo import grid
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reports.figures.basemap import Basemap
from fireledger.reports.queries.selection import Selection

PLANT_LEVELS = ["species", "genus"]  # the values of factor_level that rest on species data
_FINEST_DEGREES = 0.005
_MOST_BOXES_ACROSS = 900


@dataclass(frozen=True)
class Boxes:
    """Sums by day and box, on a grid whose columns run on across 180°.

    `daily` is in order of days. Its columns are day, row, column, kg, area_km2, dry_matter_kg and
    species_km2, which is the area that has a factor by species or genus.
    """

    grid: LonLatGrid
    daily: pd.DataFrame

    @classmethod
    def of(cls, selection: Selection, pollutant: str, basemap: Basemap) -> "Boxes":
        """The selection's cells in the smallest boxes that the page can show and carry."""
        box_grid = _grid_for(basemap)
        west = basemap.bounds[0]
        by_plant = selection.strata["factor_level"].isin(PLANT_LEVELS).to_numpy()
        months = []
        for _, cells in selection.months():
            lon, lat = grid.centre(cells["cell"])
            lon_on_map = (lon - west) % 360 + west
            column, row = box_grid.box_at(lon_on_map, lat)
            area_km2 = cells["area_km2"].astype(float)
            values = {
                "day": cells["day"],
                "row": row,
                "column": column,
                "kg": selection.mass_kg(cells, pollutant),
                "area_km2": area_km2,
                "dry_matter_kg": cells["dry_matter_kg"].astype(float),
                "species_km2": area_km2 * by_plant[selection.stratum_positions(cells)],
            }
            sums = pd.DataFrame(values).groupby(["day", "row", "column"], as_index=False).sum()
            months.append(sums)
        return cls(box_grid, pd.concat(months, ignore_index=True))


def _grid_for(basemap: Basemap) -> LonLatGrid:
    """Boxes that are square in the middle of the map, doubled in size until few enough span it."""
    west, _, east, _ = basemap.bounds
    least_dlat = (east - west) * basemap.cos_lat / _MOST_BOXES_ACROSS
    doublings = max(np.ceil(np.log2(least_dlat / _FINEST_DEGREES)), 0)
    dlat = _FINEST_DEGREES * 2**doublings
    return LonLatGrid(dlat, dlat / basemap.cos_lat)
