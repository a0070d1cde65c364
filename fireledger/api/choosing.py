"""From the names that users give to inventories: definitions read from files, or the names of known ones."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from fireledger.api.arguments import File, as_list
from fireledger.compute.pipeline import catalogue
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.settings import inventory
from fireledger.settings.inventory import Inventory


def inventories(conn: Connection, names: File | Iterable[File] | None) -> list[Inventory | str]:
    """By default those computed before or, the first time, the default ones."""
    stored = catalogue.definitions(conn)
    chosen = [
        _named(os.fspath(name), stored) for name in as_list(names) or stored or inventory.DEFAULTS
    ]
    defined = [each.name for each in dict.fromkeys(chosen) if isinstance(each, Inventory)]
    for name in {name for name in defined if defined.count(name) > 1}:
        raise InputError(f"two files define an inventory called {name}. Give each its own name")
    return [each for each in dict.fromkeys(chosen) if each not in defined]


def to_build(conn: Connection, names: File | Iterable[File] | None) -> list[File]:
    """Checked before any file is loaded, so that a slip in a name costs no time."""
    chosen = as_list(names) or list(
        dict.fromkeys([*inventory.DEFAULTS, *catalogue.definitions(conn)])
    )
    inventories(conn, chosen)
    return chosen


def _named(name: str, stored: Collection[str]) -> Inventory | str:
    known = {*inventory.built_in_names(), *stored}
    if name in known:
        return name
    if name.lower().endswith(".toml") or Path(name).is_file():
        return inventory.read(Path(name))
    raise InputError(inventory.unknown("inventory", name, known))
