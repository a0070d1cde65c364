"""Checking and normalising the public functions' arguments: lists, days and inventories."""

import os
from collections.abc import Collection, Iterable
from datetime import date
from pathlib import Path
from typing import Any

from fireledger.compute.pipeline import catalogue
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.settings import inventory
from fireledger.settings.inventory import Inventory

File = str | os.PathLike[str]
Day = str | date
Period = tuple[date, date]  # the first and the last day
NamedPeriod = int | Day | tuple[int | Day, int | Day]  # a year, month or day, or two of those


def as_list(values: Any) -> list[Any]:
    """A list from None, from one name, path or id, or from several."""
    if values is None:
        return []
    if isinstance(values, str | int | os.PathLike):
        return [values]
    return list(values)


def as_names(files: File | Iterable[File]) -> list[str]:
    """One path or several, as a list of strings."""
    return [os.fspath(file) for file in as_list(files)]


def as_period(from_day: Day | None, to_day: Day | None) -> Period:
    """The first and the last day. An open end becomes `date.min` or `date.max`."""
    first_day = as_day(from_day) or date.min
    last_day = as_day(to_day) or date.max
    if first_day > last_day:
        raise InputError(f"the period ends ({last_day}) before it begins ({first_day})")
    return first_day, last_day


def as_period_name(period: NamedPeriod) -> str:
    """A period as the text that SQL expects. For example, (2016, 2019) becomes "2016/2019"."""
    ends = period if isinstance(period, tuple | list) else [period]
    return "/".join(f"{end:%Y-%m-%d}" if isinstance(end, date) else str(end) for end in ends)


def as_day(day: Day | None) -> date | None:
    """The date of a `date`, a `datetime` or a string starting YYYY-MM-DD. None stays None."""
    if day is None:
        return None
    try:
        return date.fromisoformat(str(day)[:10])
    except ValueError:
        raise InputError(f"{day!r} is not a day such as 2019-07-31") from None


# Inventories, given by name or as TOML files


def as_inventories(conn: Connection, names: File | Iterable[File] | None) -> list[Inventory | str]:
    """The inventories asked for, without repeats: a definition for a file, or else the name.

    With no `names`, they are those computed before or, the first time, the default ones.
    """
    stored = catalogue.definitions(conn)
    wanted = as_list(names) or stored or inventory.DEFAULTS
    found = [_name_or_definition(os.fspath(name), stored) for name in wanted]
    chosen = list(dict.fromkeys(found))
    defined = [each.name for each in chosen if isinstance(each, Inventory)]
    for name in defined:
        if defined.count(name) > 1:
            raise InputError(f"two files define an inventory called {name}. Give each its own name")
    # If an inventory is given both by name and as a file, the file takes precedence.
    return [each for each in chosen if each not in defined]


def inventories_to_build(conn: Connection, names: File | Iterable[File] | None) -> list[File]:
    """The `names`, checked. With none, the default inventories plus those computed before."""
    chosen = as_list(names)
    if not chosen:
        default_and_stored = [*inventory.DEFAULTS, *catalogue.definitions(conn)]
        chosen = list(dict.fromkeys(default_and_stored))
    as_inventories(conn, chosen)  # raises if one is wrong
    return chosen


def _name_or_definition(name: str, stored: Collection[str]) -> Inventory | str:
    known = {*inventory.built_in_names(), *stored}
    if name in known:
        return name
    if name.lower().endswith(".toml") or Path(name).is_file():
        return inventory.read(Path(name))
    raise InputError(inventory.unknown("inventory", name, known))
