"""A record, for users, of which detections were screened out and which satellites were working."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fireledger.compute.burned_area import static_sources
from fireledger.compute.burned_area.evidence import order_key
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.burned_area.working_satellites import SPELL
from fireledger.geo import grid
from fireledger.support.arrays import between, records, run_starts
from fireledger.support.dates import ONE_DAY

# `reason` is an index of `static_sources.REASONS`.
SCREENED = np.dtype([("cell", "i8"), ("day", "M8[D]"), ("reason", "i2"), ("detections", "i4")])


@dataclass(frozen=True)
class Audit:
    """SCREENED records, and SPELL records if the inventory corrects for missing satellites."""

    screened: np.ndarray
    spells: np.ndarray


def of(tile_year: TileYear, first_day: date, last_day: date) -> Audit:
    """Return the audit of the detections that lie on the tile between two days."""
    spells = np.empty(0, SPELL)
    if "detections" not in tile_year.settings.sources:
        return Audit(np.empty(0, SCREENED), spells)

    detections, reason = tile_year.screened
    cell = grid.cell_at(detections["lon"], detections["lat"])
    is_own = (grid.tile_of(cell) == tile_year.tile) & between(
        detections["day"], first_day, last_day
    )
    own = detections.compress(is_own)
    if tile_year.settings.detections == "model" and len(own):
        days = np.arange(np.datetime64(first_day), np.datetime64(last_day) + ONE_DAY)
        spells = tile_year.working.spells(own["lon"], own["lat"], days)

    is_out = is_own & (reason != static_sources.FIRE)
    return Audit(_counted(cell[is_out], detections["day"][is_out], reason[is_out]), spells)


def _counted(cell: np.ndarray, day: np.ndarray, reason: np.ndarray) -> np.ndarray:
    key = order_key(cell, day)
    order = np.lexsort((reason, key))
    starts = run_starts(key[order], reason[order])
    first = order[starts]
    count = np.diff(starts, append=len(order))
    return records(
        SCREENED, cell=cell[first], day=day[first], reason=reason[first], detections=count
    )
