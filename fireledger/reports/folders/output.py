"""What every output shares: it appears whole, says where it came from, and harms no other file."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.errors import InputError
from fireledger.reports.folders import placement, records, staging


@dataclass(frozen=True)
class Destination:
    """A folder to write to. `overwrite` allows replacing files in it that we did not write."""

    folder: Path
    overwrite: bool = False


@dataclass(frozen=True)
class Mention:
    """In the text file `file`, `text` stands for the file `target`, and so must get any prefix that it gets."""

    file: str
    text: str
    target: str


@dataclass(frozen=True)
class Published:
    """Where each file went, by its usual name and with the record last, and what the user should be told."""

    paths: dict[str, Path]
    notes: list[str]


@dataclass(frozen=True)
class Stage:
    """An output being written to the hidden `folder`."""

    folder: Path
    destination: Destination
    kind: str

    def publish(self, record: dict[str, Any], mentions: Iterable[Mention] = ()) -> Published:
        """Move the files into the destination with their provenance, in place of the output that they repeat."""
        out = self.destination.folder
        files = sorted(path.name for path in self.folder.iterdir())
        record_name = records.record_name(self.kind)
        with staging.locked(out):
            chosen = placement.make(out, self.kind, record, [*files, record_name])
            placement.check(chosen, out, self.destination.overwrite)
            self._mend(mentions, chosen)
            paths = [
                (self.folder / name).replace(self.folder / chosen.names[name]) for name in files
            ]
            record_path = self.folder / chosen.names[record_name]
            records.write(record_path, record, chosen.prefix, paths)
            _move_in(paths, record_path, chosen, out)
        notes = []
        if chosen.prefix:
            notes.append(
                f"To keep clear of other outputs in {out}, some of the names begin with {chosen.prefix}. "
                f"{record_path.name} lists this one's files."
            )
        return Published({usual: out / name for usual, name in chosen.names.items()}, notes)

    def _mend(self, mentions: Iterable[Mention], chosen: placement.Plan) -> None:
        for mention in mentions:
            if chosen.names[mention.target] != mention.target:
                path = self.folder / mention.file
                text = path.read_text("utf-8").replace(mention.text, chosen.prefix + mention.text)
                path.write_text(text, "utf-8")


def _move_in(files: list[Path], record: Path, chosen: placement.Plan, out: Path) -> None:
    """A record is in sight only while its set is whole.

    Meanwhile the old and new records lie hidden in the folder, so that after a kill both sets are known as ours.
    """
    old_records = {each.path.name for each in chosen.replaced} & chosen.ours
    new_record = record.replace(out / records.unfinished_name(record.name))
    set_aside = []
    for earlier in chosen.replaced:
        if earlier.unfinished:
            set_aside.append(earlier.path)
        elif earlier.path.name in old_records:
            set_aside.append(earlier.path.replace(out / records.unfinished_name(earlier.path.name)))
    for name in chosen.ours - old_records - set(chosen.names.values()):
        (out / name).unlink(missing_ok=True)
    for path in files:
        path.replace(out / path.name)
    new_record.replace(out / record.name)
    for path in set_aside:
        path.unlink()


@contextmanager
def staged(destination: Destination, kind: str) -> Iterator[Stage]:
    """A stage to write on. Whatever is not published from it is thrown away."""
    out = destination.folder
    try:
        out.mkdir(parents=True, exist_ok=True)
        with staging.hidden_folder(out, kind) as folder:
            yield Stage(folder, destination, kind)
    except OSError as error:
        raise InputError(
            f"cannot write to {out}: {(error.strerror or str(error)).lower()}"
        ) from error


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def as_text(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
            else value
        )

    table.map(as_text).rename(columns=as_text).to_csv(path, index=False, float_format="%.10g")


def write_findings(
    out: Destination,
    kind: str,
    tables: dict[str, pd.DataFrame],
    figures: Iterable[tuple[str, Any]],
    record: dict[str, Any],
    synthetic: bool = False,
) -> list[str]:
    """Write an analysis's tables as CSV and its figures as PNG. Returns notes on the files' names."""
    from fireledger.reports.figures import plotting

    with staged(out, kind) as stage:
        for name, table in tables.items():
            if len(table):
                write_csv(table, stage.folder / f"{name}.csv")
        for name, figure in figures:
            (stage.folder / f"{name}.png").write_bytes(
                plotting.png(figure, "SYNTHETIC" if synthetic else "")
            )
        return stage.publish(record).notes
