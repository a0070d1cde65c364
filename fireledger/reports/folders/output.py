"""Publish an output: it appears complete, with its provenance, and damages no other file.

The files are written to a hidden staging folder, and then moved into the destination by atomic
renames.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.errors import InputError, cause_of
from fireledger.reports.folders import placement, records, staging
from fireledger.reports.folders.placement import Placement

_STARTS_OF_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Destination:
    """A folder to write to. `overwrite` allows replacing files in it that we did not write."""

    folder: Path
    overwrite: bool = False


@dataclass(frozen=True)
class Mention:
    """A reference to the file `target`, written as `text` in the text file `file`.

    If `target` is given a prefix, `text` must be given it too.
    """

    file: str
    text: str
    target: str


@dataclass(frozen=True)
class Published:
    """Each file's final path, keyed by its usual name with the record last, and notes for users."""

    paths: dict[str, Path]
    notes: list[str]


@dataclass(frozen=True)
class Stage:
    """An output being written to the hidden `folder`."""

    folder: Path
    destination: Destination
    kind: str

    def publish(self, record: dict[str, Any], mentions: Iterable[Mention] = ()) -> Published:
        """Move the files into the destination with their provenance, and return where they went.

        They replace any earlier output that they repeat (see `placement`).
        """
        out = self.destination.folder
        file_names = sorted(path.name for path in self.folder.iterdir())
        record_name = records.record_name(self.kind)
        with staging.locked(out):
            chosen = placement.choose(out, self.kind, record, [*file_names, record_name])
            placement.check(chosen, out, self.destination.overwrite)
            self._prefix_mentions(mentions, chosen)
            files = [self._rename(name, chosen.names[name]) for name in file_names]
            record_path = self.folder / chosen.names[record_name]
            records.write(record_path, record, chosen.prefix, files)
            _move_in(files, record_path, chosen, out)
        notes = []
        if chosen.prefix:
            notes.append(
                f"To keep clear of other outputs in {out}, some of the names begin with "
                f"{chosen.prefix}. {record_path.name} lists this one's files."
            )
        paths = {usual: out / final for usual, final in chosen.names.items()}
        return Published(paths, notes)

    def _rename(self, usual_name: str, final_name: str) -> Path:
        return (self.folder / usual_name).replace(self.folder / final_name)

    def _prefix_mentions(self, mentions: Iterable[Mention], chosen: Placement) -> None:
        for mention in mentions:
            if chosen.names.get(mention.target, mention.target) == mention.target:
                continue
            path = self.folder / mention.file
            text = path.read_text("utf-8")
            text = text.replace(mention.text, chosen.prefix + mention.text)
            path.write_text(text, "utf-8", newline="\n")


def _move_in(files: list[Path], record: Path, chosen: Placement, out: Path) -> None:
    """Replace the old files with the new, so that a record is visible only if its files are whole.

    During the swap, the old and new records are kept in the folder under hidden names. If the
    process is killed, both sets of files can then still be recognised as ours.
    """
    new_record = _hide(record, out)
    old_record_names = {earlier.path.name for earlier in chosen.replaced} & chosen.removable
    old_records = []
    for earlier in chosen.replaced:
        if earlier.unfinished:
            old_records.append(earlier.path)
        elif earlier.path.name in old_record_names:
            old_records.append(_hide(earlier.path, out))

    left_over = chosen.removable - old_record_names - set(chosen.names.values())
    for name in left_over:
        (out / name).unlink(missing_ok=True)
    for path in files:
        path.replace(out / path.name)

    new_record.replace(out / record.name)
    for path in old_records:
        path.unlink()


def _hide(record: Path, out: Path) -> Path:
    return record.replace(out / records.unfinished_name(record.name))


@contextmanager
def staged(destination: Destination, kind: str) -> Iterator[Stage]:
    """Yield a `Stage` with a hidden folder to write in. Anything left unpublished is deleted."""
    out = destination.folder
    try:
        out.mkdir(parents=True, exist_ok=True)
        with staging.hidden_folder(out, kind) as folder:
            yield Stage(folder, destination, kind)
    except OSError as error:
        raise InputError(f"cannot write to {out}: {cause_of(error)}") from error


def write_csv(table: pd.DataFrame, path: Path, float_format: str | None = "%.10g") -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.rename(columns=_never_a_formula)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":  # numbers are left alone, so that whole ones stay whole
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_never_a_formula))
    safe.to_csv(path, index=False, float_format=float_format)


def _never_a_formula(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_STARTS_OF_A_FORMULA):
        return f"'{value}"
    return value


def write_findings(
    out: Destination,
    kind: str,
    tables: dict[str, pd.DataFrame],
    figures: Iterable[tuple[str, Any]],
    record: dict[str, Any],
    synthetic: bool = False,
) -> list[str]:
    """Write an analysis's tables as CSV and its figures as PNG. Returns notes on their names."""
    from fireledger.reports.figures import plotting

    stamp = "SYNTHETIC" if synthetic else ""
    with staged(out, kind) as stage:
        for name, table in tables.items():
            if len(table):
                write_csv(table, stage.folder / f"{name}.csv")
        for name, figure in figures:
            (stage.folder / f"{name}.png").write_bytes(plotting.png(figure, stamp))
        return stage.publish(record).notes
