"""Burned cells summed into the latitude-longitude boxes of the report's maps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fireledger.geo import grid
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reports.figures.basemap import Basemap
from fireledger.reports.queries.fires import Fires
from fireledger.reports.queries.selection import Selection

PLANT_LEVELS = ["species", "genus"]  # the values of factor_level that rest on species data
KEYS = ["day", "row", "column", "fire", "factors"]
_FINEST_DEGREES = 0.005
_MOST_BOXES_ACROSS = 900


@dataclass(frozen=True)
class Boxes:
    """Sums by day and grid box. Column numbers continue across 180° without wrapping.

    `daily` is sorted by day. Its columns are the `KEYS`, kg, area_km2, dry_matter_kg, soil_kg and
    species_km2, which is the area that has a factor by species or genus. `fire` is the fire's
    number in `Fires`. `factors` is an index into `g_per_kg`, from which the emission of any
    pollutant can be calculated.
    """

    grid: LonLatGrid
    daily: pd.DataFrame
    g_per_kg: np.ndarray  # shape (distinct factors, 2 pools, pollutants): vegetation, then soil

    @classmethod
    def of(cls, selection: Selection, pollutant: str, basemap: Basemap, fires: Fires) -> "Boxes":
        """Sum the selection's cells on the finest grid that the page can display and hold."""
        box_grid = _grid_for(basemap)
        west = basemap.bounds[0]
        by_plant = selection.strata["factor_level"].isin(PLANT_LEVELS).to_numpy()
        by_pool = np.stack([selection.factors.g_per_kg, selection.factors.soil_g_per_kg], axis=1)
        g_per_kg, factors = np.unique(by_pool, axis=0, return_inverse=True)
        months = []
        for _, cells in selection.months(in_order=False):
            lon, lat = grid.centre(cells["cell"])
            lon_on_map = (lon - west) % 360 + west
            column, row = box_grid.box_at(lon_on_map, lat)
            strata = selection.stratum_positions(cells)
            columns = {
                "day": cells["day"].view(np.int64),
                "row": row,
                "column": column,
                "fire": fires.number_of(cells["scar_id"]),
                "factors": factors.ravel()[strata],
                "kg": selection.mass_kg(cells, pollutant),
                "area_km2": cells["area_km2"],
                "dry_matter_kg": cells["dry_matter_kg"],
                "soil_kg": cells["soil_kg"],
                "species_km2": cells["area_km2"] * by_plant[strata],
            }
            months.append(summed(columns, by=KEYS))
        daily = pd.concat(months, ignore_index=True)
        daily["day"] = daily["day"].to_numpy().astype("M8[D]")
        return cls(box_grid, daily, g_per_kg)


def summed(columns: dict[str, np.ndarray], by: list[str]) -> pd.DataFrame:
    """Group by the integer columns `by` and sum the others, three times faster than `groupby`.

    The result is sorted by those columns.
    """
    one_key = np.zeros(len(columns[by[0]]), np.int64)
    for name in by if len(one_key) else []:
        offset = columns[name] - columns[name].min()
        one_key = one_key * (offset.max() + 1) + offset
    group, groups = pd.factorize(one_key, sort=True)
    example = np.empty(len(groups), int)
    example[group] = np.arange(len(group))
    keys = {name: columns[name][example].astype(np.int32) for name in by}
    sums = {name: np.bincount(group, columns[name]) for name in columns if name not in by}
    return pd.DataFrame(keys | sums, copy=False).astype(dict.fromkeys(sums, float))


def _grid_for(basemap: Basemap) -> LonLatGrid:
    """Return a grid whose boxes are square at the map's centre, and few enough to draw.

    The box size is doubled until at most `_MOST_BOXES_ACROSS` span the map.
    """
    west, _, east, _ = basemap.bounds
    least_dlat = (east - west) * basemap.cos_lat / _MOST_BOXES_ACROSS
    doublings = max(np.ceil(np.log2(least_dlat / _FINEST_DEGREES)), 0)
    dlat = _FINEST_DEGREES * 2**doublings
    return LonLatGrid(dlat, dlat / basemap.cos_lat)
