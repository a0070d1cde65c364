"""From the names that users give to the definitions of inventories."""

import os
from collections.abc import Iterable
from pathlib import Path

import msgspec

from fireledger import inventory
from fireledger.api.arguments import File, as_list
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.inventory import Inventory


def computed(conn: Connection) -> list[Inventory]:
    stored = _stored(conn)
    return [_named(name, stored) for name in stored]


def inventories(conn: Connection, names: File | Iterable[File] | None) -> list[Inventory]:
    """By default those computed before or, the first time, the default ones."""
    stored = _stored(conn)
    return list(
        dict.fromkeys(_named(os.fspath(name), stored) for name in as_list(names) or stored or inventory.DEFAULTS)
    )


def to_build(conn: Connection, names: File | Iterable[File] | None) -> list[File]:
    """Checked before any file is loaded, so that a slip in a name costs no time."""
    chosen = as_list(names) or list(dict.fromkeys([*inventory.DEFAULTS, *_stored(conn)]))
    inventories(conn, chosen)
    return chosen


def _stored(conn: Connection) -> dict[str, object]:
    return dict(
        conn.execute(
            "SELECT inventory, definition FROM fire.inventories ORDER BY inventory <> 'standard', 1"
        ).fetchall()
    )


def _named(name: str, stored: dict[str, object]) -> Inventory:
    """A built-in inventory, one that a TOML file defines, or one computed from such a file before."""
    if name in inventory.built_in_names():
        return inventory.built_in(name)
    if name in stored:
        return msgspec.convert(stored[name], Inventory)
    if name.lower().endswith(".toml") or Path(name).is_file():
        return inventory.read(Path(name))
    raise InputError(inventory.unknown("inventory", name, {*inventory.built_in_names(), *stored}))
