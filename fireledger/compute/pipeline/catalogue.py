"""The inventories that a database keeps: their definitions, and the inputs that they need."""

from dataclasses import astuple
from typing import Any

import msgspec
from psycopg.types.json import Jsonb

from fireledger.db.connection import Connection, lock_until_commit, scalar
from fireledger.errors import InputError
from fireledger.reference.facts import parameter
from fireledger.settings import inventory
from fireledger.settings.inventory import Inventory
from fireledger.settings.recipe import Recipe

_IS_REGISTERED = """
    SELECT 1 FROM fire_work.inventories WHERE (name, definition, method_key) = (%s, %s, %s)"""
_REGISTER = """
    INSERT INTO fire_work.inventories
        (name, description, definition, uncertainty_pct, range_probability, method_key)
    VALUES (%s, %s, %s, %s, %s, %s)
    ON CONFLICT (name) DO UPDATE
    SET description = excluded.description, definition = excluded.definition,
        uncertainty_pct = excluded.uncertainty_pct,
        range_probability = excluded.range_probability, method_key = excluded.method_key"""
_ADD_NEED = "INSERT INTO fire_work.needs VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s)"
_FORGET_FAILURES = """
    UPDATE fire_work.jobs SET failures = (
        SELECT coalesce(jsonb_agg(failure), '[]') FROM jsonb_array_elements(failures) failure
        WHERE failure ->> 'file' <> ALL (%s::text[]))"""


def definitions(conn: Connection) -> dict[str, Any]:
    """The stored definition of each inventory, by name, with `standard` first."""
    query = "SELECT inventory, definition FROM fire.inventories ORDER BY inventory <> 'standard', 1"
    return dict(conn.execute(query).fetchall())


def stored(name: str, definition: Any) -> Inventory:
    """A built-in inventory as this release defines it, or a user's as it was last given."""
    if name in inventory.built_in_names():
        return inventory.built_in(name)
    return inventory.from_settings(definition)


def register(conn: Connection, recipe: Recipe) -> None:
    """Store a definition and the inputs that it needs. Results of another method become stale."""
    chosen = recipe.inventory
    definition = Jsonb(msgspec.to_builtins(chosen))
    if scalar(conn, _IS_REGISTERED, [chosen.name, definition, recipe.method_key]):
        return
    uncertainty = chosen.uncertainty.total_pct, chosen.uncertainty.probability
    row = [chosen.name, chosen.description, definition, *uncertainty, recipe.method_key]
    needs = [(chosen.name, *astuple(need), True) for need in recipe.area_needs]
    needs += [(chosen.name, *astuple(need), False) for need in recipe.other_needs]
    with conn.transaction():
        conn.execute(_REGISTER, row)
        conn.execute("DELETE FROM fire_work.needs WHERE inventory = %s", [chosen.name])
        conn.cursor().executemany(_ADD_NEED, needs)


def announce(conn: Connection) -> None:
    """After a migration, record this release's methods, so that SQL shows what is now stale."""
    for recipe in _outdated(conn):
        register(conn, recipe)


def made_otherwise(conn: Connection) -> list[str]:
    """Return the inventories computed with other methods or numbers than this release's."""
    return [recipe.inventory.name for recipe in _outdated(conn)]


def judge_by_our_methods(conn: Connection) -> None:
    """Make `fire.stale_results` list results of other methods, for this transaction only."""
    query = "SELECT set_config('fireledger.made_otherwise', %s::text[]::text, true)"
    conn.execute(query, [made_otherwise(conn)])


def _outdated(conn: Connection) -> list[Recipe]:
    query = "SELECT inventory, definition, method_key FROM fire_support.methods ORDER BY 1"
    recipes = []
    for name, definition, method_key in conn.execute(query):
        try:
            recipe = Recipe.of(stored(name, definition))
        except InputError:
            continue  # `compute` and `status` say what is wrong with it
        if recipe.method_key != method_key:
            recipes.append(recipe)
    return recipes


def use_static_radius(conn: Connection) -> None:
    """Mark again which detections are near NASA's flags, if the radius for that has changed."""
    radius_km = parameter("static_radius_km")
    if scalar(conn, "SELECT static_radius_km FROM fire_work.marking") != radius_km:
        with conn.transaction():
            lock_until_commit(conn, "detections")
            conn.execute("CALL fire_work.use_static_radius(%s)", [radius_km])


def set_failure(conn: Connection, name: str, message: str | None) -> None:
    """Record why an inventory could not be computed. A message of None clears the failure."""
    query = (
        "UPDATE fire_work.inventories SET failure = %s WHERE name = %s AND failure IS DISTINCT "
        "FROM %s"
    )
    conn.execute(query, [message, name, message])


def drop(conn: Connection, names: list[str]) -> None:
    """Delete inventories with all their results."""
    with conn.transaction():
        lock_until_commit(conn, "compute")
        conn.execute("CALL fire_work.delete_inventories(%s::text[])", [names])
        conn.execute(_FORGET_FAILURES, [[f"inventory {name}" for name in names]])
        conn.execute("CALL fire_work.summarise()")
        conn.execute("CALL fire_work.forget_removed_files()")
