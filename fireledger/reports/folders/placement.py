"""Decide what a new output replaces and what its files are called, without changing anything."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fireledger.errors import InputError
from fireledger.reports.folders import records
from fireledger.reports.folders.records import Record

_LONGEST_PREFIX = 70
_ENTRIES_IN_PREFIX = ("inventory", "first_day", "flight", "run")


@dataclass(frozen=True)
class Placement:
    """Where a new output goes in its folder."""

    names: dict[str, str]  # each file's final name, keyed by its usual name
    prefix: str  # empty if every file keeps its usual name
    replaced: list[Record]  # the earlier outputs that it replaces
    removable: set[str]  # their files that are still as we wrote them


def choose(out: Path, kind: str, entries: dict[str, Any], usual_names: list[str]) -> Placement:
    """Return the placement in `out` of an output whose provenance record is `entries`.

    A file keeps its usual name unless another output already has a file of that name. It then gets
    a prefix, such as `standard_2019-06-01_`, and keeps that prefix when it is written again.
    """
    present = records.read_all(out)
    same_kind = [record for record in present if record.kind == kind]
    replaced = _replaced(same_kind, entries)
    staying = [record for record in present if record not in replaced]
    removable: set[str] = set()
    for record in replaced:
        removable |= record.unchanged()

    others_names = _names_in(staying) - removable
    taken = {name.casefold() for name in others_names if os.path.lexists(out / name)}
    prefix = _free_prefix(_label(kind, entries), replaced, taken, usual_names)

    earlier_names = _names_in(replaced)
    prefixed_series = set()
    for name in usual_names:
        had_prefix = prefix + name in earlier_names and name not in earlier_names
        if had_prefix or name.casefold() in taken:
            prefixed_series.add(_series(name))
    if not prefixed_series:
        prefix = ""

    names = {name: name for name in usual_names}
    for name in usual_names:
        if _series(name) in prefixed_series:
            names[name] = prefix + name
    return Placement(names, prefix, replaced, removable)


def check(placement: Placement, out: Path, overwrite: bool) -> None:
    """Refuse to replace a folder or, without `overwrite`, anything that is not ours."""
    in_the_way = []
    for name in placement.names.values():
        if os.path.lexists(out / name) and name not in placement.removable:
            in_the_way.append(name)
    folders = [name for name in in_the_way if _is_real_folder(out / name)]
    if folders:
        raise InputError(
            f"{out}: a folder is in the way of {', '.join(folders)}, "
            "and even --overwrite removes no folder. "
            "Nothing was written. Move it, or choose another --out"
        )
    if in_the_way and not overwrite:
        raise InputError(
            f"{out} holds files that fireledger did not write, "
            f"or that have changed since: {', '.join(in_the_way)}. "
            "Nothing was written. Choose another --out, or replace them with --overwrite"
        )


def _is_real_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _names_in(outputs: list[Record]) -> set[str]:
    names: set[str] = set()
    for record in outputs:
        names |= record.names()
    return names


def _replaced(earlier: list[Record], entries: dict[str, Any]) -> list[Record]:
    """Return the earlier outputs that a new one, with the record `entries`, replaces.

    If it repeats a finished output, it replaces that one. Otherwise it replaces all those whose
    period lies within its own, as June to August replaces July. Unfinished outputs that it repeats
    or contains are replaced in either case.
    """
    repeated = [record for record in earlier if record.is_repeated_by(entries)]
    others = [record for record in earlier if record not in repeated]
    within = [record for record in others if record.is_within(entries)]
    repeats_a_finished_one = any(not record.unfinished for record in repeated)
    if repeats_a_finished_one:
        within = [record for record in within if record.unfinished]
    return repeated + within


def _series(name: str) -> str:
    """Return a file name without its dates, which identifies the series that it belongs to.

    Models find a series of files by one pattern, so either all of them get the prefix or none does.
    """
    return re.sub(r"\d{4}[\d-]*", "", name)


def _label(kind: str, entries: dict[str, Any]) -> str:
    """Return a label for an output that is safe in a file name, such as `standard_2019-06-01`."""
    words = [entries[key] for key in _ENTRIES_IN_PREFIX if entries.get(key)]
    plain = re.sub(r"[^\w-]+", "_", "_".join(words), flags=re.ASCII)
    return plain.strip("_-")[:_LONGEST_PREFIX] or kind


def _free_prefix(label: str, replaced: list[Record], taken: set[str], names: list[str]) -> str:
    """The prefix that the output had before, or else its label, with a number if need be."""

    def is_free(prefix: str) -> bool:
        prefixed = {(prefix + name).casefold() for name in names}
        return prefixed.isdisjoint(taken)

    for record in replaced:
        if record.prefix and is_free(record.prefix):
            return record.prefix
    prefix = f"{label}_"
    number = 1
    while not is_free(prefix):
        number += 1
        prefix = f"{label}_{number}_"
    return prefix
