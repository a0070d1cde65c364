"""Decide which units of work to compute. A unit is one inventory on one tile in one year.

The view `fire_work.unit_states` says which units are stale. This module narrows that to the period
that the user asked for.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

from fireledger.db.connection import Connection, dicts
from fireledger.settings.recipe import Recipe

Period = tuple[date, date]

# Work is counted in detections. A tile-year costs something even if it has none.
_WORK_OF_A_TILE_YEAR = 2_000
_WORK_OF_A_LONG_JOB = 128_000
_DETECTIONS = """
    SELECT tile, date_part('year', month)::int, sum(detections) FROM fire_work.detection_counts
    WHERE tile = ANY (%s::int2[]) GROUP BY 1, 2"""


@dataclass(frozen=True)
class Unit:
    """The days of one tile and year for which to compute an inventory."""

    recipe: Recipe
    tile: int
    year: int
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Plan:
    """One inventory's work."""

    todo: list[Unit]
    replaced_ids: list[int]  # the stored units that `todo` replaces
    orphan_ids: list[int]  # stored units whose inputs are all gone
    unchanged: int


def make(conn: Connection, recipe: Recipe, period: Period, force: bool) -> Plan:
    """Plan the work that brings a registered inventory up to date in a period.

    With `force`, units that are already up to date are computed again too.
    """
    query = "SELECT * FROM fire_work.unit_states WHERE inventory = %s ORDER BY tile, year"
    todo, replaced_ids, orphan_ids = [], [], []
    unchanged = 0
    for state in dicts(conn, query, [recipe.inventory.name]):
        if state["first_day"] is None:
            orphan_ids.append(state["unit_id"])
            continue
        days = _days_to_hold(state, period)
        if days is None:
            continue
        holds_them = days == (state["computed_from"], state["computed_to"])
        if holds_them and state["reason"] is None and not force:
            unchanged += 1
            continue
        todo.append(Unit(recipe, state["tile"], state["year"], *days))
        if state["unit_id"] is not None:
            replaced_ids.append(state["unit_id"])
    return Plan(todo, replaced_ids, orphan_ids, unchanged)


def tasks(conn: Connection, units: list[Unit]) -> tuple[list[list[Unit]], bool]:
    """Group the units by tile-year in order of work, and say whether the job is a long one.

    A tile's years follow each other, since each reads the ones before it. The busiest tile goes
    first, so that one worker is not left with it at the end.
    """
    by_tile_year: dict[tuple[int, int], list[Unit]] = defaultdict(list)
    for unit in units:
        by_tile_year[unit.tile, unit.year].append(unit)
    work: Counter[int] = Counter()
    for tile, _ in by_tile_year:
        work[tile] += _WORK_OF_A_TILE_YEAR
    for tile, year, detections in conn.execute(_DETECTIONS, [list(work)]):
        if (tile, year) in by_tile_year:
            work[tile] += detections
    in_order = sorted(by_tile_year, key=lambda tile_year: (-work[tile_year[0]], tile_year))
    return [by_tile_year[each] for each in in_order], work.total() >= _WORK_OF_A_LONG_JOB


def _days_to_hold(state: dict[str, Any], period: Period) -> Period | None:
    """Return the period that a unit must cover afterwards, or None to leave it alone.

    The period only grows: days that were computed before stay computed.
    """
    first_day = max(period[0], date(state["year"], 1, 1))
    last_day = min(period[1], date(state["year"], 12, 31))
    is_asked_for = first_day <= last_day
    if state["unit_id"] is None:
        return (first_day, last_day) if is_asked_for else None
    if is_asked_for:
        return min(first_day, state["computed_from"]), max(last_day, state["computed_to"])
    if state["reason"] == "method changed":  # an inventory never mixes two methods
        return state["computed_from"], state["computed_to"]
    return None
