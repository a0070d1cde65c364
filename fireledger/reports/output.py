"""What every output shares: it appears whole or not at all, and says where it came from."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.errors import InputError


@dataclass(frozen=True)
class Destination:
    """A folder to write to. `overwrite` allows replacing files in it that we did not write."""

    folder: Path
    overwrite: bool = False


@contextmanager
def staged(destination: Destination, kind: str) -> Iterator[Path]:
    """A folder to write in. On success its files move into `out`, and replace an earlier output of the same kind."""
    out = destination.folder
    try:
        out.mkdir(parents=True, exist_ok=True)
        for abandoned in out.glob(f".{kind}-*.partial"):
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(".partial", f".{kind}-", out) as name:
            yield Path(name)
            _publish(Path(name), out, record_name(kind))
    except OSError as error:
        raise InputError(f"cannot write to {out}: {(error.strerror or str(error)).lower()}") from error


def record_name(kind: str) -> str:
    return f"{kind}_provenance.json"


def _publish(stage: Path, out: Path, record: str) -> None:
    """Each file is renamed into place. The record goes first and comes last, so it vouches for a complete set."""
    earlier = json.loads((out / record).read_text("utf-8"))["files"] if (out / record).exists() else []
    (out / record).unlink(missing_ok=True)
    for name in earlier:
        if Path(name).name == name and not (stage / name).exists():
            (out / name).unlink(missing_ok=True)
    for path in sorted(stage.iterdir(), key=lambda path: path.name == record):
        path.replace(out / path.name)


def write_record(folder: Path, kind: str, record: dict[str, Any]) -> list[str]:
    """Write the provenance with the names of the files beside it, and return all the names."""
    files = sorted(path.name for path in folder.iterdir())
    (folder / record_name(kind)).write_text(
        json.dumps(record | {"files": files}, indent=1, ensure_ascii=False), "utf-8"
    )
    return [*files, record_name(kind)]


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def as_text(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value

    table.map(as_text).rename(columns=as_text).to_csv(path, index=False, float_format="%.10g")


def write_findings(
    out: Destination,
    kind: str,
    tables: dict[str, pd.DataFrame],
    figures: Iterable[tuple[str, Any]],
    record: dict[str, Any],
    synthetic: bool = False,
) -> None:
    """An analysis's tables as CSV and its figures as PNG."""
    from fireledger.reports import plotting

    with staged(out, kind) as folder:
        for name, table in tables.items():
            if len(table):
                write_csv(table, folder / f"{name}.csv")
        for name, figure in figures:
            (folder / f"{name}.png").write_bytes(plotting.png(figure, synthetic))
        write_record(folder, kind, record)
