"""The injection height of the smoke from a selection's cells.

Smoke from flaming rises to the top of its fire's plume on that day. Smoke from smouldering stays
near the ground.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fireledger.db import bulk
from fireledger.errors import InputError
from fireledger.reference import facts
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import percent

_BASES = ("is_seen", "has_boundary_layer", "has_stability")
_PLUME = np.dtype(
    [("scar_id", "i4"), ("day", "M8[D]"), ("top_m", "f4"), *((name, "?") for name in _BASES)]
)
_PLUMES = """
SELECT * FROM fire_support.plume_tops
WHERE unit_id = ANY (%s::int[]) AND day BETWEEN %s AND %s"""


def smouldering_top_m() -> int:
    """Return the top of the layer that receives smouldering smoke, in m above ground."""
    return int(facts.table("smoke_layers")[0]["top_m"])


@dataclass(frozen=True)
class PlumeTops:
    """The plumes of the fires that a selection can touch."""

    selection: Selection
    plumes: np.ndarray  # `_PLUME` records, in the order of `keys`
    keys: np.ndarray

    @classmethod
    def of(cls, selection: Selection) -> "PlumeTops":
        """Read the plume tops of the selection's units and period, in its transaction."""
        unit_ids = selection.strata["unit_id"].unique().tolist()
        params = [unit_ids, selection.first_day, selection.last_day]
        plumes = bulk.fetch_records(selection.conn, _PLUMES, params, _PLUME)
        plumes = plumes.take(np.argsort(_keys(plumes)))
        return cls(selection, plumes, _keys(plumes))

    def at(self, cells: np.ndarray) -> np.ndarray:
        """The top in metres above ground for each `CELL` record."""
        return self._of_cells(cells)["top_m"].astype(float)

    @property
    def highest_m(self) -> float:
        """An upper bound on the plume top of any selected cell, in m above ground."""
        return float(self.plumes["top_m"].max(initial=0))

    @cached_property
    def note(self) -> str:
        """Sentences on how high the smoke goes, and what that rests on."""
        total_kg = 0.0
        sums = dict.fromkeys(["top_m", *_BASES], 0.0)
        for _, cells in self.selection.months():
            plumes = self._of_cells(cells)
            kg = cells["dry_matter_kg"].astype(float)
            total_kg += kg.sum()
            for name in sums:
                sums[name] += kg @ plumes[name]
        mean = {name: value / (total_kg or 1) for name, value in sums.items()}
        words = (
            f"Plume tops average {round(mean['top_m'], -1):,.0f} m. By dry matter, "
            f"{percent(mean['is_seen'])} have a measured power, "
            f"{percent(mean['has_boundary_layer'])} a boundary layer from loaded weather and "
            f"{percent(mean['has_stability'])} a stability; the rest have assumed values."
        )
        if share := self.selection.smouldering_share:
            words += (
                f" {percent(share)} of the dry matter smoulders, "
                f"and its smoke is assumed to enter below {smouldering_top_m()} m."
            )
        return words

    def _of_cells(self, cells: np.ndarray) -> np.ndarray:
        if not cells["scar_id"].all():
            raise InputError(
                "an earlier release computed these results, without plume tops. "
                "Run: fireledger compute"
            )
        return self.plumes.take(self.keys.searchsorted(_keys(cells)))


def _keys(rows: np.ndarray) -> np.ndarray:
    return rows["scar_id"].astype(np.int64) << 32 | rows["day"].view(np.int64)
