"""Deciding what a new output replaces, and what its files are called. Nothing here changes the folder."""

import os
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from fireledger.errors import InputError
from fireledger.reports.folders import records
from fireledger.reports.folders.records import Record

_LONGEST_PREFIX = 70


@dataclass(frozen=True)
class Plan:
    """`names` gives each file's final name by its usual one. `ours` names the files that may go."""

    names: dict[str, str]
    prefix: str
    replaced: list[Record]
    ours: set[str]


def make(out: Path, kind: str, entries: dict[str, Any], usual_names: list[str]) -> Plan:
    """A file keeps its usual name unless another output holds it. Then it gets a prefix, and keeps that."""
    present = records.read_all(out)
    replaced = _replaced([each for each in present if each.kind == kind], entries)
    others = [each for each in present if each not in replaced]
    ours = {name for each in replaced for name in each.unchanged()}
    listed = {name for each in others for name in each.names()}
    held = {name.casefold() for name in listed - ours if os.path.lexists(out / name)}
    prefix = _prefix(kind, entries, replaced, held, usual_names)
    earlier_names = {name for each in replaced for name in each.names()}
    prefixed = {
        _series(name)
        for name in usual_names
        if name.casefold() in held or (prefix + name in earlier_names and name not in earlier_names)
    }
    names = {name: prefix + name if _series(name) in prefixed else name for name in usual_names}
    return Plan(names, prefix if prefixed else "", replaced, ours)


def _replaced(earlier: list[Record], entries: dict[str, Any]) -> list[Record]:
    """The output that this one repeats or, failing that, all whose days it takes in."""
    repeated = [each for each in earlier if each.is_repeated_by(entries)]
    within = [each for each in earlier if each.is_within(entries) and each not in repeated]
    if any(not each.unfinished for each in repeated):
        within = [each for each in within if each.unfinished]
    return repeated + within


def _series(name: str) -> str:
    """A name without its dates. Models find a series of files by one pattern, so all get the prefix or none."""
    return re.sub(r"\d{4}[\d-]*", "", name)


def _prefix(
    kind: str, entries: dict[str, Any], replaced: list[Record], held: set[str], names: list[str]
) -> str:
    """The prefix that it had before, or else a free one such as `standard_2019-06-01_`."""

    def is_free(prefix: str) -> bool:
        return not any((prefix + name).casefold() in held for name in names)

    for earlier in replaced:
        if earlier.prefix and is_free(earlier.prefix):
            return earlier.prefix
    words = [
        entries[key] for key in ("inventory", "first_day", "flight", "run") if entries.get(key)
    ]
    label = re.sub(r"[^\w-]+", "_", "_".join(words), flags=re.ASCII).strip("_-")
    label = label[:_LONGEST_PREFIX] or kind
    if is_free(f"{label}_"):
        return f"{label}_"
    return next(filter(is_free, (f"{label}_{number}_" for number in count(2))))


def check(plan: Plan, out: Path, overwrite: bool) -> None:
    """Refuse a plan that would replace a folder or, without `overwrite`, anything that is not ours."""
    in_the_way = [
        name
        for name in plan.names.values()
        if os.path.lexists(out / name) and name not in plan.ours
    ]
    folders = [
        name for name in in_the_way if (out / name).is_dir() and not (out / name).is_symlink()
    ]
    if folders:
        raise InputError(
            f"{out}: a folder is in the way of {', '.join(folders)}, and even --overwrite removes no folder. "
            "Nothing was written. Move it, or choose another --out"
        )
    if in_the_way and not overwrite:
        raise InputError(
            f"{out} holds files that fireledger did not write, or that have changed since: {', '.join(in_the_way)}. "
            "Nothing was written. Choose another --out, or replace them with --overwrite"
        )
