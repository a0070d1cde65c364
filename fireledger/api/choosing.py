"""Which inventories a user means, by names or by TOML files."""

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
    """Each inventory once: the definition of one in a file, or the name of a known one.

    With no `names`, those computed before or, the first time, the default ones.
    """
    stored = catalogue.definitions(conn)
    wanted = as_list(names) or stored or inventory.DEFAULTS
    found = [_name_or_definition(os.fspath(name), stored) for name in wanted]
    chosen = list(dict.fromkeys(found))
    defined = [each.name for each in chosen if isinstance(each, Inventory)]
    for name in defined:
        if defined.count(name) > 1:
            raise InputError(f"two files define an inventory called {name}. Give each its own name")
    # Where an inventory is given both by its name and by a file, the file holds.
    return [each for each in chosen if each not in defined]


def to_build(conn: Connection, names: File | Iterable[File] | None) -> list[File]:
    """The `names` or, with none, the default inventories and those computed before; all checked."""
    chosen = as_list(names)
    if not chosen:
        default_and_stored = [*inventory.DEFAULTS, *catalogue.definitions(conn)]
        chosen = list(dict.fromkeys(default_and_stored))
    inventories(conn, chosen)  # raises if one is wrong
    return chosen


def _name_or_definition(name: str, stored: Collection[str]) -> Inventory | str:
    known = {*inventory.built_in_names(), *stored}
    if name in known:
        return name
    if name.lower().endswith(".toml") or Path(name).is_file():
        return inventory.read(Path(name))
    raise InputError(inventory.unknown("inventory", name, known))
