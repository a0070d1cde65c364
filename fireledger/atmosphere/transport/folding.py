"""Folding emissions with a backward footprint, and the Arctic's share of a deposition field."""

from datetime import date

import numpy as np

from fireledger.geo import lonlat


def per_metre(layer_tops_m: np.ndarray, bottom_m: float, top_m: float) -> np.ndarray:
    """Each layer's share of the emission, over its thickness. The highest layer stands for all the air above it too."""
    edges = np.append(0, layer_tops_m)
    below = (
        np.clip((edges - bottom_m) / (top_m - bottom_m), 0, 1)
        if top_m > bottom_m
        else (edges > bottom_m) * 1.0
    )
    below[-1] = 1
    return np.diff(below) / np.diff(edges)


def day_shares(start: np.datetime64, seconds: int) -> list[tuple[date, float]]:
    """The days that a time step touches, and the share of the step in each."""
    end = start + np.timedelta64(seconds, "s")
    days = np.arange(start.astype("M8[D]"), end.astype("M8[D]") + 2)
    inside = np.diff(np.clip(days.astype("M8[s]"), start, end)).astype(float) / seconds
    return [(day.item(), share) for day, share in zip(days, inside, strict=False) if share > 0]


def fold(
    sensitivity: np.ndarray,
    weights_per_m: np.ndarray,
    groups: int,
    box: np.ndarray,
    flux: np.ndarray,
    group: np.ndarray,
) -> np.ndarray:
    """Of shape (receptor, group), from sensitivities (receptor, layer, box) and fluxes in kg/m²/s in some boxes.

    The sensitivity holds the time step and the box's area already.
    """
    by_group = np.zeros((len(box), groups))
    by_group[np.arange(len(box)), group] = flux
    return np.einsum("rlb,l->rb", sensitivity[:, :, box], weights_per_m) @ by_group


def deposited_kg(
    kg_m2: np.ndarray, lon_edges: np.ndarray, lat_edges: np.ndarray, north_of: float = -90
) -> float:
    """A box that the latitude cuts counts by area."""
    return float(np.sum(kg_m2 * lonlat.areas_m2(lon_edges, lat_edges.clip(north_of))))
