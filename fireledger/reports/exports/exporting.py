"""Write an export, read it back, check it against the database, and only then publish it."""

import importlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, cast

import pandas as pd

from fireledger.errors import FireledgerError
from fireledger.reports.exports import names
from fireledger.reports.folders import output, staging
from fireledger.reports.folders.output import Destination
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions

_TOLERANCE = 1e-5  # the text formats keep six or seven digits
_ZERO_IN_GAPS = "The files give no emission there, which does not mean that nothing burned."


class Format(Protocol):
    """The functions that an export's module must define. The module is named after the export.

    If one of its files refers to another by name, the module also defines `mentions(selection)`,
    which returns a list of `output.Mention`. If its files hold something other than zero where
    nothing was observed, it defines `IN_GAPS`, a sentence that says what they hold.
    """

    def write(
        self, selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
    ) -> list[str]:
        """Fill the empty `folder`, and return notes for the user. `record` is the provenance."""

    def read_back(self, selection: Selection, folder: Path) -> dict[str, float]:
        """The kg of each pollutant that the files in `folder` hold."""


@dataclass(frozen=True)
class Export:
    """What an export wrote.

    `files` lists the paths, and `totals_kg` is the mass that they hold, by pollutant. `notes` are
    sentences that the user of the files should read, such as which days were not observed.
    """

    files: list[Path]
    totals_kg: dict[str, float]
    notes: list[str]


def export(kind: str, selection: Selection, out: Destination, options: ExportOptions) -> Export:
    """Write one kind of export with its daily totals and provenance, and return what was written.

    Nothing appears in `out` unless the files add up to the database's totals.
    """
    module = cast(Format, importlib.import_module(f"fireledger.reports.exports.{kind}"))
    record = provenance(selection)
    record["gap_warning"] = selection.observed.warning(getattr(module, "IN_GAPS", _ZERO_IN_GAPS))
    with output.staged(out, kind) as stage:
        with staging.room_checked(stage.folder):
            notes = module.write(selection, stage.folder, options, record)
            written_kg = module.read_back(selection, stage.folder)
            for pollutant, expected_kg in record["totals_kg"].items():
                require_equal(kind, pollutant, written_kg[pollutant], expected_kg)
        notes += _write_daily_totals(selection, stage.folder / f"{kind}_daily_totals_kg.csv")
        mentions = []
        if hasattr(module, "mentions"):
            mentions = module.mentions(selection)
        published = stage.publish(record | {"notes": notes}, mentions)
    files = list(published.paths.values())
    return Export(files, written_kg, warnings(record) + notes + published.notes)


def require_equal(kind: str, name: str, found: float, expected: float, unit: str = "kg") -> None:
    """Raise unless the amount `found` in the files matches that `expected` from the database."""
    if not math.isclose(found, expected, rel_tol=_TOLERANCE, abs_tol=1e-9):
        raise FireledgerError(
            f"the {kind} files hold {found:.7g} {unit} of {name} "
            f"but the database has {expected:.7g}. Nothing was written. Please report this."
        )


def _write_daily_totals(selection: Selection, path: Path) -> list[str]:
    """Write each day's kg, left empty if unknown. Return a note on any renamed column."""
    days = pd.date_range(selection.first_day, selection.last_day, name="day")
    daily_kg = selection.daily_kg().reindex(days)
    was_observed = selection.observed.by_day.to_numpy() > 0
    daily_kg.loc[was_observed] = daily_kg.loc[was_observed].fillna(0)
    notes = []
    if "day" in daily_kg:
        wanted = {pollutant: pollutant for pollutant in daily_kg.columns}
        column = names.distinct(wanted, reserved=["day"]).of["day"]
        daily_kg = daily_kg.rename(columns={"day": column})
        notes.append(f"The pollutant day is written as {column} in the daily totals.")
    output.write_csv(daily_kg.rename_axis("day").reset_index(), path)
    return notes
