"""Which units of work to do. A unit is one inventory on one tile in one year.

The view `fire_work.unit_states` says which are stale. This module fits that to the period that was
asked for.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any

from fireledger.db.connection import Connection, dicts
from fireledger.settings.recipe import Recipe

Period = tuple[date, date]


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
    """The work that brings a registered inventory up to date in a period.

    With `force`, all of it is redone.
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


def _days_to_hold(state: dict[str, Any], period: Period) -> Period | None:
    """The days that a unit must hold afterwards, or None to leave it alone.

    Days once computed stay computed.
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
