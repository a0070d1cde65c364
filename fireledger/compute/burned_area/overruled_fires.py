"""Compare the burned area that scenes overruled with the scars that they found in its place.

One clear view overrules a month of detections, and the scar tests miss many real burns. This
comparison warns the user of that. It changes no result.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import product

import msgspec
import numpy as np
import pandas as pd
import scipy

from fireledger.compute.burned_area import combine, counting
from fireledger.compute.burned_area.evidence import (
    MAPPED,
    REFLECTANCE,
    ObservedCells,
    order_key,
)
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.scars import grouping
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, records

# One fire in one month. The box is that of its cells' centres, in degrees.
OVERRULED = np.dtype(
    [
        ("first_day", "M8[D]"),
        ("last_day", "M8[D]"),
        *((side, "f8") for side in ("west", "south", "east", "north")),
        ("detections_km2", "f8"),
        ("mapped_km2", "f8"),
        ("scenes_km2", "f8"),
        ("far_less", "?"),
    ]
)
_NOISE_KM2 = 1e-4  # left by rounding, where nothing was set aside


def of(
    tile_year: TileYear,
    burned: np.ndarray,
    observed: Sequence[ObservedCells],
    first_day: date,
    last_day: date,
) -> np.ndarray:
    """OVERRULED records of some days, given what `combine.with_context` returned."""
    views = [view for view in observed if view.source == REFLECTANCE]
    starts, ends = np.datetime64(first_day), np.datetime64(last_day)
    has_scenes = any(view.first_day <= ends and view.last_day >= starts for view in views)
    if not has_scenes or tile_year.settings.sources[-1] == "reflectance":
        return np.empty(0, OVERRULED)

    is_scar = burned["source"] == REFLECTANCE
    set_aside = _set_aside(tile_year, burned.compress(~is_scar), views)
    is_own = between(set_aside["day"], first_day, last_day)
    if not is_own.any():
        return np.empty(0, OVERRULED)
    scenes_km2 = _found_at(set_aside, burned.compress(is_scar), tile_year.settings)
    fires = _by_fire_and_month(set_aside.compress(is_own), scenes_km2[is_own])
    fires["far_less"] = _is_far_less(fires)
    return records(OVERRULED, **{name: fires[name].to_numpy() for name in OVERRULED.names or ()})


def _set_aside(tile_year: TileYear, kept: np.ndarray, views: Sequence[ObservedCells]) -> np.ndarray:
    """Return sorted BURNED records of what the other sources would have added without scenes."""
    sources = tuple(name for name in tile_year.settings.sources if name != "reflectance")
    settings = msgspec.structs.replace(tile_year.settings, sources=sources)
    burned, _ = combine.with_context(replace(tile_year, settings=settings))
    burned = burned.compress(counting.overruled(burned, views, tile_year.settings))

    # With `small_fires`, a part still counts, though perhaps on another day of the month.
    key = _cell_and_month(burned)
    whole_km2 = pd.Series(burned["area_km2"]).groupby(key).transform("sum").to_numpy()
    kept_km2 = pd.Series(kept["area_km2"]).groupby(_cell_and_month(kept)).sum()
    burned["area_km2"] *= 1 - kept_km2.reindex(key, fill_value=0).to_numpy() / whole_km2
    return burned.compress(burned["area_km2"] > _NOISE_KM2)


def _cell_and_month(burned: np.ndarray) -> np.ndarray:
    return order_key(burned["cell"], burned["day"].astype("M8[M]"))


def _found_at(set_aside: np.ndarray, scars: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """Return the km² of scars nearest to each overruled record, in space and time.

    A scar may lie beside its detections, and may first be seen in the month after them.
    """
    reach = grid.chord(settings.context.limit("radius_km"))
    reach_days = max(settings.context.limit("days"), settings.same_burn_days, 1)

    def in_reaches(burned: np.ndarray) -> np.ndarray:
        days = burned["day"].view(np.int64)
        return np.column_stack([grid.centre_vectors(burned["cell"]) / reach, days / reach_days])

    tree = scipy.spatial.KDTree(in_reaches(set_aside))
    distance, nearest = tree.query(in_reaches(scars), distance_upper_bound=np.hypot(1, 1))
    is_near = np.isfinite(distance)
    return np.bincount(nearest[is_near], scars["area_km2"][is_near], len(set_aside))


def _by_fire_and_month(set_aside: np.ndarray, scenes_km2: np.ndarray) -> pd.DataFrame:
    lon, lat = grid.centre(set_aside["cell"])
    area_km2 = set_aside["area_km2"].astype(float)
    is_mapped = set_aside["source"] == MAPPED
    cells = pd.DataFrame(
        {
            "fire": grouping.find(set_aside).of_cell,
            "month": set_aside["day"].astype("M8[M]").view(np.int64),
            "day": set_aside["day"],
            "lon": lon,
            "lat": lat,
            "detections_km2": area_km2 * ~is_mapped,
            "mapped_km2": area_km2 * is_mapped,
            "scenes_km2": scenes_km2,
        }
    )
    return cells.groupby(["fire", "month"], as_index=False).agg(
        first_day=("day", "min"),
        last_day=("day", "max"),
        west=("lon", "min"),
        south=("lat", "min"),
        east=("lon", "max"),
        north=("lat", "max"),
        detections_km2=("detections_km2", "sum"),
        mapped_km2=("mapped_km2", "sum"),
        scenes_km2=("scenes_km2", "sum"),
    )


def _is_far_less(fires: pd.DataFrame) -> pd.Series:
    """Whether scenes found far less than they overruled, for each fire and for a large group.

    Fires are grouped singly, by degree and all together, by month and over all months. So many
    small fires can add up to a warning, and one well-seen fire does not hide the others.
    """
    share = facts.number("overruled_fires", "far_less_share")
    least_km2 = facts.number("overruled_fires", "least_area_km2")
    set_aside_km2 = fires["detections_km2"] + fires["mapped_km2"]
    shortfall_km2 = share * set_aside_km2 - fires["scenes_km2"]

    everything = np.zeros(len(fires))
    areas = [fires["fire"]], [fires["west"] // 1, fires["south"] // 1], [everything]
    periods = [fires["month"]], [everything]
    matters = pd.Series(False, fires.index)
    for area, period in product(areas, periods):
        is_large = set_aside_km2.groupby(area + period).transform("sum") >= least_km2
        is_short = shortfall_km2.groupby(area + period).transform("sum") > 0
        matters |= is_large & is_short
    return matters & (shortfall_km2 > 0)
