"""The provenance records in a folder: what each output covers, and which files are its own."""

import hashlib
import json
import re
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from fireledger.settings.options import EXPORTS

KINDS = (*EXPORTS, "report", "bulletin", "plumes", "transport", "evaluation")
_PREFIX = r"\w[\w.+-]*_"
_RECORD_NAME = re.compile(
    r"(?P<unfinished>\.unfinished-[0-9a-f]+-)?"
    rf"(?P<name>({_PREFIX})?(?P<kind>{'|'.join(KINDS)})_provenance\.json)"
)
_PLAIN_NAME = re.compile(r"\w[^/\\:\0]*")
# The entries that say what an output is about.
_SUBJECT = ("inventory", "area", "pollutant", "flight", "run", "models", "observations")


class _TypedEntries(msgspec.Struct):
    """The entries that we rely on, with their types."""

    files: list[str]
    sha256: dict[str, str] = {}
    prefix: str = ""
    first_day: str = ""
    last_day: str = ""
    totals_kg: dict[str, Any] = {}
    program: str = ""


@dataclass(frozen=True)
class Record:
    """An output in the folder. It is `unfinished` if a command was stopped while moving it."""

    path: Path
    kind: str
    prefix: str
    unfinished: bool
    entries: dict[str, Any]

    def names(self) -> set[str]:
        """Return the names of the record and its files, except any outside the folder."""
        listed = {name for name in self.entries["files"] if _PLAIN_NAME.fullmatch(name)}
        return listed | {self.path.name}

    def unchanged(self) -> set[str]:
        """Return those of `names` whose files are still as we wrote them."""
        return {name for name in self.names() if self._is_unchanged(self.path.with_name(name))}

    def _is_unchanged(self, path: Path) -> bool:
        if path.is_symlink() or not path.is_file():
            return False
        # records of version 0.1 have no checksums, but are newer than their files
        if "sha256" not in self.entries:
            return path.stat().st_mtime_ns <= self.path.stat().st_mtime_ns
        if path == self.path:
            is_unedited = self.entries.get("record_sha256") == _record_sha256(self.entries)
            return self.unfinished or is_unedited
        return self.entries["sha256"].get(path.name) == _sha256(path)

    def is_repeated_by(self, new: dict[str, Any]) -> bool:
        """Whether the output with the record `new` is a fresh copy of this one.

        It must have the same subject, and either the same period and pollutants, or the same
        request and an overlapping period. An export with an open end is thus repeated by the same
        command after more days have been loaded.
        """
        if not self._has_subject_of(new):
            return False
        if self.kind == "bulletin":  # each day's bulletin replaces the previous one
            return True
        request = new.get("asked")
        if request and request == self.entries.get("asked"):
            return _periods_overlap(self.entries, new)
        return self.is_within(new) and _period(self.entries) == _period(new)

    def is_within(self, new: dict[str, Any]) -> bool:
        """Whether `new` has the same subject and pollutants, and every one of its days."""
        first, last = _period(self.entries)
        new_first, new_last = _period(new)
        has_every_day = new_first <= first and last <= new_last
        same_pollutants = _pollutants(self.entries) == _pollutants(new)
        return self._has_subject_of(new) and same_pollutants and has_every_day

    def _has_subject_of(self, new: dict[str, Any]) -> bool:
        stated = [key for key in _SUBJECT if key in self.entries]
        return all(self.entries[key] == new.get(key) for key in stated)


def _period(entries: dict[str, Any]) -> tuple[str, str]:
    return entries.get("first_day", ""), entries.get("last_day", "")


def _periods_overlap(old: dict[str, Any], new: dict[str, Any]) -> bool:
    old_first, old_last = _period(old)
    new_first, new_last = _period(new)
    return new_first <= old_last and old_first <= new_last


def _pollutants(entries: dict[str, Any]) -> set[str]:
    return set(entries.get("totals_kg", ()))


def record_name(kind: str) -> str:
    """The name of a record that needs no prefix, such as `hemco_provenance.json`."""
    return f"{kind}_provenance.json"


def unfinished_name(name: str) -> str:
    """Return a hidden name for a record, which marks its files as ours while they are moved."""
    return f".unfinished-{secrets.token_hex(4)}-{name}"


def read_all(folder: Path) -> list[Record]:
    """Return our provenance records in a folder.

    A damaged record, a renamed copy or another program's record is treated as a file of the user's.
    """
    paths = sorted(folder.glob("*_provenance.json"))
    found = [_read(path) for path in paths]
    return [record for record in found if record]


def _read(path: Path) -> Record | None:
    named = _RECORD_NAME.fullmatch(path.name)
    if not named or path.is_symlink() or not path.is_file():
        return None
    try:
        entries = json.loads(path.read_bytes())
        typed = msgspec.convert(entries, _TypedEntries)
    except (OSError, ValueError, RecursionError, msgspec.ValidationError):
        return None
    is_analysis = "notes" in entries and any(key in entries for key in ("flight", "run", "models"))
    is_ours = typed.program.startswith("fireledger ") or is_analysis
    written_as = entries.get("record", record_name(named["kind"]))
    is_renamed = named["name"] != written_as
    has_valid_prefix = re.fullmatch(f"({_PREFIX})?", typed.prefix)
    if not is_ours or is_renamed or not has_valid_prefix:
        return None
    return Record(path, named["kind"], typed.prefix, bool(named["unfinished"]), entries)


def write(path: Path, entries: dict[str, Any], prefix: str, files: list[Path]) -> None:
    """Write a record of `entries`, with the names of `files`, their checksums and its own."""
    checksums = {file.name: _sha256(file) for file in files}
    entries = entries | {
        "prefix": prefix,
        "record": path.name,
        "files": list(checksums),
        "sha256": checksums,
    }
    entries["record_sha256"] = _record_sha256(entries)
    path.write_text(json.dumps(entries, indent=1, ensure_ascii=False), "utf-8")


def _record_sha256(entries: dict[str, Any]) -> str:
    """The checksum of all the other entries, which shows whether a user has edited the record."""
    others = {key: value for key, value in entries.items() if key != "record_sha256"}
    return hashlib.sha256(json.dumps(others).encode()).hexdigest()


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
