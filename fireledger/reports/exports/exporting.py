"""Write an export, read it back, compare it with the database, and only then let it appear."""

import importlib
import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fireledger.errors import FireledgerError
from fireledger.reports.exports import names
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions

_TOLERANCE = 1e-5  # the text formats keep six or seven digits


@dataclass(frozen=True)
class Export:
    """What an export wrote. `totals_kg` is what its files hold, by pollutant."""

    files: list[Path]
    totals_kg: dict[str, float]
    notes: list[str]


def export(kind: str, selection: Selection, out: Destination, options: ExportOptions) -> Export:
    target, record = (
        importlib.import_module(f"fireledger.reports.exports.{kind}"),
        provenance(selection),
    )
    with output.staged(out, kind) as stage:
        folder = stage.folder
        notes = target.write(selection, folder, options, record)
        found = target.read_back(selection, folder)
        for name, expected in record["totals_kg"].items():
            if not math.isclose(found[name], expected, rel_tol=_TOLERANCE):
                raise FireledgerError(
                    f"the {kind} files hold {found[name]:.7g} kg of {name} but the database has {expected:.7g}. "
                    "Nothing was written. Please report this."
                )
        notes += _write_daily_totals(
            _daily_totals(selection), folder / f"{kind}_daily_totals_kg.csv"
        )
        mentions = target.mentions(selection) if hasattr(target, "mentions") else []
        published = stage.publish(record | {"notes": notes}, mentions)
    return Export(
        list(published.paths.values()),
        found,
        warnings(record) + notes + published.notes,
    )


def _daily_totals(selection: Selection) -> pd.DataFrame:
    days = pd.date_range(selection.first_day, selection.last_day, name="day")
    return selection.daily_kg().reindex(days, fill_value=0)


def _write_daily_totals(daily_kg: pd.DataFrame, path: Path) -> list[str]:
    """From a row for each day and a column for each pollutant. Returns a note if one had to be renamed."""
    notes = []
    if "day" in daily_kg:
        name = names.distinct({each: each for each in daily_kg.columns}, ["day"]).of["day"]
        daily_kg = daily_kg.rename(columns={"day": name})
        notes.append(f"The pollutant day is written as {name} in the daily totals.")
    output.write_csv(daily_kg.rename_axis("day").reset_index(), path)
    return notes
