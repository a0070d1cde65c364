"""`Ledger.get`: download a place's fires for some years, build them and write a report."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fireledger.api import outcomes
from fireledger.api.arguments import File, as_period_name
from fireledger.db.cluster import default_home
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.loader.fetch import firms
from fireledger.loader.fetch.gathering import Gathering
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.borders import Borders
from fireledger.support.dates import today
from fireledger.support.findings import Findings
from fireledger.support.progress import Progress

if TYPE_CHECKING:
    from fireledger.api.ledger import Ledger

_YEARS = re.compile(r"(\d{4})(?:\s*(?:/|-|\.\.)\s*(\d{4}))?")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answer(Findings):
    """What `Ledger.get` returns: its tables and notes, and two more fields.

    `selection` holds region, from_day and to_day, as keyword arguments for `totals` or `export`.
    `report` is the path of the HTML page, or None if no folder was given or nothing burned.
    """

    selection: dict[str, Any]
    report: Path | None


def get(
    ledger: "Ledger",
    conn: Connection,
    progress: Progress,
    place: str,
    years: int | str | tuple[int, int],
    out: File | None,
    inventory: File | Iterable[File] | None,
    overwrite: bool,
    workers: int | None,
    say: Callable[[str], None] | None,
) -> Answer:
    """Carry out `Ledger.get`. Every argument is checked before anything is downloaded."""
    span = _years(years)
    chosen = ledger.inventories_to_build(inventory)
    area = SelectedArea.named(conn, place)
    countries = Borders(conn).countries_in(area.shape)
    if not countries:
        raise InputError(f"{area.name} lies in no country, so FIRMS has no yearly files of it")
    notes: list[str] = []

    def note(sentence: str) -> None:
        notes.append(sentence)
        (say or log.info)(sentence)

    gathering = Gathering(default_home() / "downloads" / "firms", progress, note)
    loaded = _load(ledger, gathering.files(countries, area.bounds(), span), workers)
    computed = ledger.compute(chosen, workers=workers, strict=False)

    selection: dict[str, Any] = {
        "region": [place],
        "from_day": date(span[0], 1, 1),
        "to_day": min(date(span[-1], 12, 31), today()),
    }
    succeeded = computed["inventory"][computed["failure"] == ""]
    if succeeded.empty:
        outcomes.raise_failed_inventories(computed)
    totals = ledger.totals(succeeded, **selection)
    if area.definition:
        note(area.definition)
    page = None
    if out is not None and totals.empty:
        note(f"No burned area was found in {area.name}, so no report is written.")
    elif out is not None:
        page = ledger.report(out, totals["inventory"][0], overwrite=overwrite, **selection)
    tables = {"files": loaded, "computed": computed, "totals": totals}
    return Answer(tables, notes, selection, page)


def _years(years: int | str | tuple[int, int]) -> range:
    named = _YEARS.fullmatch(as_period_name(years).strip())
    if not named:
        raise InputError(f"{years!r} is not a year such as 2021, or a span such as 2019/2021")
    first, last = int(named[1]), int(named[2] or named[1])
    earliest = min(firms.first_years().values())
    if last < first:
        raise InputError(f"the years end ({last}) before they begin ({first})")
    if first < earliest or last > today().year:
        raise InputError(f"FIRMS has the years from {earliest} to {today().year}, not {years}")
    return range(first, last + 1)


def _load(ledger: "Ledger", paths: list[Path], workers: int | None) -> pd.DataFrame:
    """Load the downloads. Delete any that is unreadable, so that the next run fetches it again."""
    loaded = ledger.load(paths, strict=False, workers=workers)
    failed = loaded["status"] == "failed"
    for path in set(paths) & set(map(Path, loaded["file"][failed])):
        path.unlink(missing_ok=True)
    again = loaded["message"].str.rstrip(".") + ". Run this again to download it anew"
    outcomes.raise_failed_files(loaded.assign(message=again))
    return loaded
