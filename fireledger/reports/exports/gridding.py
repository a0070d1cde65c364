"""Regrid a selection to latitude-longitude boxes, and sum it by day, month or year.

Fire is sparse, so only the boxes that burned are kept in memory. Full maps are filled a few time
steps at a time, without needing the database again. A box without fire is zero if a loaded file
covers it, and NaN otherwise.
"""

import threading
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from cachetools import LRUCache, cachedmethod

from fireledger.geo.lonlat import LonLatGrid, Window
from fireledger.reports.queries import freshness
from fireledger.reports.queries.gaps import Grounds
from fireledger.reports.queries.selection import Selection
from fireledger.support.dates import ONE_DAY

_AMOUNTS = ["area_km2", "dry_matter_kg", "soil_kg"]
_SHARES_AT_ONCE = 1_000_000
_BYTES_OF_MASKS = 100_000_000
_ONE_THREAD = threading.Lock()  # Dask fills chunks in several threads, which share the mask cache


def window_of(selection: Selection, size: str | float) -> Window:
    """Return the grid window around the selected area or, without one, around the fires."""
    bounds = selection.area.bounds() if selection.area else selection.bounds
    return LonLatGrid.parse(size).window(bounds, margin=1)


def step_edges(selection: Selection, by: str) -> np.ndarray:
    """Return the first day of each time step, then the day after the period.

    `by` is "day", "month" or "year".
    """
    days = pd.date_range(selection.first_day, selection.last_day).to_numpy("M8[D]")
    _, firsts = np.unique(days.astype(f"M8[{by[0].upper()}]"), return_index=True)
    return np.append(days[firsts], days[-1] + ONE_DAY)


def burns(selection: Selection, window: Window, edges: np.ndarray) -> np.ndarray:
    """Records of step, row, column, stratum_id, area_km2, dry_matter_kg and soil_kg.

    They are in order of step, and several may share a box and a step.
    """
    cells_at_once = _SHARES_AT_ONCE // window.boxes(np.zeros(1, np.int64)).index.size
    parts = []
    for _, cells in selection.months():
        for start in range(0, len(cells), cells_at_once):
            parts.append(_box_sums(cells[start : start + cells_at_once], window, edges))
    return np.concatenate(parts)


def _box_sums(cells: np.ndarray, window: Window, edges: np.ndarray) -> np.ndarray:
    box = window.boxes(cells["cell"]).index
    shares_per_cell = box.shape[1]
    step = edges.searchsorted(cells["day"], "right") - 1
    row, column = np.unravel_index(box.ravel(), window.shape)
    keys = {
        "step": step.repeat(shares_per_cell),
        "row": row,
        "column": column,
        "stratum_id": cells["stratum_id"].repeat(shares_per_cell),
    }
    amounts = {name: cells[name].astype(float).repeat(shares_per_cell) for name in _AMOUNTS}
    sums = pd.DataFrame(keys | amounts).groupby(list(keys)).sum() / shares_per_cell
    return np.asarray(sums.to_records(index_dtypes="i4"))


def in_steps(rows: np.ndarray, first_step: int, stop_step: int) -> slice:
    """Return the slice of the rows of `burns` from `first_step` to `stop_step` (exclusive)."""
    return slice(*(bisect_left(rows["step"], step) for step in (first_step, stop_step)))


def blank(was_observed: np.ndarray, dtype: type) -> np.ndarray:
    """Return maps without fire: 0 where observed, and NaN elsewhere."""
    return np.where(was_observed, dtype(0), dtype(np.nan))


def filled(maps: np.ndarray, at: tuple[np.ndarray, ...], values: np.ndarray) -> np.ndarray:
    """Return a copy of the blank `maps` with `values` summed into the indices `at`.

    A box that receives a value is no longer NaN, even if it was not observed.
    """
    maps = maps.copy()
    maps[at] = 0
    np.add.at(maps, at, values.astype(maps.dtype))
    return maps


@dataclass(frozen=True)
class ObservedBoxes:
    """Which grid boxes the loaded files cover. Tiles not yet computed count as not observed."""

    window: Window
    grounds: Grounds
    # Tiles without results: their `outline`, and the days from `starts` to `stops` (exclusive).
    missing: pd.DataFrame
    changes: np.ndarray  # the days on which the coverage may change, in order
    _masks: LRUCache = field(default_factory=lambda: LRUCache(_BYTES_OF_MASKS, np.size))

    @classmethod
    def of(cls, selection: Selection, window: Window) -> "ObservedBoxes":
        """Read the coverage by the kinds of file that the selection's inventory uses."""
        period = selection.first_day, selection.last_day
        grounds = Grounds.of(selection.conn, period, selection.inventory)
        tiles = freshness.not_computed(selection.conn, selection.inventory, period)
        missing = pd.DataFrame(tiles, columns=["outline", "starts", "stops"])
        missing = missing.astype({"starts": "M8[s]", "stops": "M8[s]"})
        missing["stops"] += ONE_DAY
        ends = [spans[end] for spans in (grounds.spans, missing) for end in ("starts", "stops")]
        changes = np.concatenate([[np.datetime64(selection.first_day)], *ends])
        return cls(window, grounds, missing, np.unique(changes.astype("M8[D]")))

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """The share of each step's days on which each box was observed: (step, lat, lon)."""
        day_counts = np.zeros((len(edges) - 1, *self.window.shape), np.float32)
        within = self.changes[(self.changes > edges[0]) & (self.changes < edges[-1])]
        cuts = np.union1d(edges, within)
        steps = edges.searchsorted(cuts[:-1], "right") - 1
        spells = self.changes.searchsorted(cuts[:-1], "right") - 1
        for step, spell, days in zip(steps, spells, np.diff(cuts).astype("f4"), strict=True):
            with _ONE_THREAD:
                day_counts[step] += self._mask(spell) * days
        return day_counts / np.diff(edges).astype("f4")[:, None, None]

    @cachedmethod(lambda self: self._masks)
    def _mask(self, spell: int) -> np.ndarray:
        """Return the observed boxes from day `changes[spell]` until the next change.

        The result is cached, because rasterising a long coastline is slow.
        """
        day = self.changes[spell]
        (mask,) = self.grounds.in_boxes(day[None], self.window.lon_edges, self.window.lat_edges)
        lon, lat = np.meshgrid(*self.window.centres(), sparse=True)
        is_missing = (self.missing["starts"] <= day) & (day < self.missing["stops"])
        for outline in self.missing["outline"][is_missing]:
            mask &= ~shapely.intersects_xy(outline, (lon + 180) % 360 - 180, lat)
        return mask
