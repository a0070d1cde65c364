"""Folding emissions with a backward run's footprint, and summing a deposition field.

The footprint is the source-receptor sensitivity, and folding multiplies it by the emissions.
For each time step of a footprint, a receptor gets the sum over layers and boxes of

    sensitivity × flux × the layer's share of the smoke / the layer's thickness

A box is a cell of the model's grid. Boxes are counted row by row, from the south-west.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fireledger.geo import lonlat

SECONDS_PER_DAY = 86_400
_THINNEST_SMOKE_M = 1e-6  # so that smoke at a single height falls in one layer


@dataclass(frozen=True)
class Flux:
    """One day's emission. Each array has an entry for every grid box and group that burned.

    A group is a combination of region and land cover, by which the result is broken down.
    """

    box: np.ndarray
    group: np.ndarray
    kg_m3_s: np.ndarray  # of shape (entry, layer)


def shares_per_m(layer_tops_m: np.ndarray, bottom_m: float, tops_m: np.ndarray) -> np.ndarray:
    """The fraction of each cell's smoke per metre of each layer, with shape (cell, layer).

    A cell's smoke is spread evenly from `bottom_m` to its own top.
    """
    edges_m = np.append(0, layer_tops_m)
    depth_m = (tops_m - bottom_m).clip(_THINNEST_SMOKE_M)
    share_below = np.clip((edges_m - bottom_m) / depth_m[:, None], 0, 1)
    share_below[:, -1] = 1  # the highest layer stands for all the air above it too
    return np.diff(share_below) / np.diff(edges_m)


def day_shares(start: np.datetime64, seconds: int) -> list[tuple[date, float]]:
    """The days that a time step touches, and the share of the step in each."""
    end = start + np.timedelta64(seconds, "s")
    midnights = np.arange(start.astype("M8[D]"), end.astype("M8[D]") + np.timedelta64(2, "D"))
    edges = np.clip(midnights.astype("M8[s]"), start, end)
    shares = np.diff(edges).astype(float) / seconds
    days = midnights[:-1].tolist()
    return [(day, share) for day, share in zip(days, shares, strict=True) if share > 0]


def fold(sensitivity: np.ndarray, flux: Flux, group_count: int) -> np.ndarray:
    """Each receptor's response to a flux that lasts the whole step, with shape (receptor, group).

    `sensitivity` has shape (receptor, layer, box), and already includes the length of the step and
    the area of the box. If it is in seconds, the result is in kg/m³; if in metres, in kg/m²/s.
    """
    over_fires = sensitivity[:, :, flux.box]
    summed_over_layers = np.einsum("rle,el->re", over_fires, flux.kg_m3_s)
    is_in_group = flux.group[:, None] == np.arange(group_count)
    return summed_over_layers @ is_in_group


def age_days(seconds_since_start: np.ndarray, step_seconds: int) -> np.ndarray:
    """The age at each receptor of smoke from the middle of a step; never negative."""
    age_seconds = seconds_since_start - step_seconds / 2
    return (age_seconds / SECONDS_PER_DAY).clip(0)


def surviving_share(age_days: np.ndarray, lifetime_days: float | None) -> np.ndarray:
    """The share of the smoke that is left at each age. Without a lifetime, all of it is."""
    return np.exp(-age_days / (lifetime_days or np.inf))


def deposited_kg(
    kg_m2: np.ndarray, lon_edges: np.ndarray, lat_edges: np.ndarray, north_of: float = -90
) -> float:
    """The mass in a (lat, lon) field north of a latitude. A box across it counts pro rata."""
    area_m2 = lonlat.areas_m2(lon_edges, lat_edges.clip(north_of))
    return float(np.sum(kg_m2 * area_m2))
