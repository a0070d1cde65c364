"""What the database holds, and what an operator should look into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from fireledger.compute.pipeline import catalogue
from fireledger.db import connection, schema
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.loader.fetch import downloads
from fireledger.loader.readers.registry import READER_VERSIONS
from fireledger.operations import job_notes, queries
from fireledger.support import text
from fireledger.support.dates import today

_DEFAULT_MAX_AGE_DAYS = 2
_SECONDS_PER_DAY = 86_400
_FILES_NAMED = 5
_KINDS_OF_FIRE_DATA = ["detections", "burned-area", "reflectance"]


@dataclass(frozen=True)
class Status:
    """What `Ledger.status` returns. All is well if `problems` is empty.

    - `database`, `schema_version`: which database this is.
    - `inputs`: the loaded files, counted by kind and product.
    - `inventories`: a row for each; `stale` counts the tile-years that `compute` would redo.
    - `feeds`: the products that `update` follows.
    - `gaps`: runs of days missing from the fire data.
    - `failures`, `last_update`: what failed in the latest updates, and when one last finished.
    - `problems`: a sentence for each thing that needs attention.
    - `outdated_files`: files loaded by an older version of their reader.
    - `guessed_files`: files whose kind had to be guessed.
    """

    database: str
    schema_version: str
    inputs: pd.DataFrame
    inventories: pd.DataFrame
    feeds: pd.DataFrame
    gaps: pd.DataFrame
    failures: pd.DataFrame
    last_update: datetime | None
    problems: list[str]
    outdated_files: pd.DataFrame = field(default_factory=pd.DataFrame)
    guessed_files: pd.DataFrame = field(default_factory=pd.DataFrame)


def status(conn: Connection, url: str, max_age_days: float | None) -> Status:
    """The state of the database, in which data older than `max_age_days` is a problem."""
    stopped = queries.failed_attempts(conn)
    with connection.snapshot(conn):
        catalogue.judge_by_our_methods(conn)
        return _status(conn, url, stopped, max_age_days)


def _status(
    conn: Connection, url: str, stopped: list[dict[str, Any]], max_age_days: float | None
) -> Status:
    inputs = queries.inputs(conn)
    feeds = queries.feeds(conn)
    inventories = queries.inventories(conn)
    outdated_files = queries.outdated_files(conn, READER_VERSIONS)
    jobs = queries.jobs(conn)
    last_update = max((job["finished_at"] for job in jobs), default=None)
    failures = _stopped_updates(url, stopped, last_update)
    for job in jobs:
        failures += job["failures"]

    problems = [f"{failure['file']}: {failure['message']}" for failure in failures]
    problems += _inventory_problems(conn, inventories)
    problems += _misread_files(outdated_files)
    # If no update job has run, the data is a fixed archive, and its age matters only on request.
    if max_age_days is None and jobs:
        max_age_days = _DEFAULT_MAX_AGE_DAYS
    if max_age_days is not None:
        problems += _late_updates(last_update, feeds, max_age_days)
        if feeds.empty:
            problems += _old_archive(inputs, max_age_days)

    return Status(
        database=connection.describe(url),
        schema_version=schema.VERSIONS[-1],
        inputs=inputs,
        inventories=inventories,
        feeds=feeds,
        gaps=queries.gaps(conn),
        failures=pd.DataFrame(failures, columns=["file", "message"]),
        last_update=last_update,
        problems=list(dict.fromkeys(problems)),
        outdated_files=outdated_files,
        guessed_files=queries.guessed_files(conn),
    )


def _stopped_updates(
    url: str, stopped: list[dict[str, Any]], last_update: datetime | None
) -> list[dict[str, str]]:
    """The updates that failed: those recorded in the database, and the last one noted on disk."""
    times = {row["failure"] or job_notes.NO_END: row["started_at"] for row in stopped}
    noted = job_notes.last_failure(url)
    if noted:
        time, cause = noted
        is_news = cause != job_notes.NO_END or not stopped
        if is_news and (last_update is None or time > last_update):
            times.setdefault(cause, time)
    return [
        {"file": "update", "message": f"the run of {time:%Y-%m-%d %H:%M} UTC failed: {cause}"}
        for cause, time in times.items()
    ]


def _inventory_problems(conn: Connection, inventories: pd.DataFrame) -> Iterator[str]:
    definitions = catalogue.definitions(conn)
    for row in inventories.itertuples():
        name = row.inventory
        try:
            catalogue.stored(name, definitions[name])
        except InputError as error:
            yield f"inventory {name}: {error}"
        if pd.notna(row.failure):
            yield f"inventory {name}: {row.failure}"
        if row.stale:
            yield f"{name}: {row.stale:,} tile-years are out of date; run fireledger compute"


def _misread_files(outdated_files: pd.DataFrame) -> Iterator[str]:
    is_newest = outdated_files["newest"].astype(bool)
    origins = outdated_files["origin"][is_newest].tolist()
    if not origins:
        return
    named = text.some_of(origins, _FILES_NAMED)
    yield f"an older reader may have misread {named}; load again, or remove"


def _late_updates(
    last_update: datetime | None, feeds: pd.DataFrame, max_age_days: float
) -> Iterator[str]:
    if last_update:
        age_s = (datetime.now(UTC) - last_update).total_seconds()
        if age_s > max_age_days * _SECONDS_PER_DAY:
            yield f"the last update finished on {last_update:%Y-%m-%d at %H:%M} UTC"
    for feed in feeds.itertuples():
        newest_day = feed.last_day or feed.first_day
        age_days = (today() - newest_day).days
        delay_days = int(downloads.product_row(feed.source)["delay_days"])
        if age_days > max_age_days + delay_days:
            yield f"{feed.source} has brought nothing since {newest_day}"


def _old_archive(inputs: pd.DataFrame, max_age_days: float) -> Iterator[str]:
    fire_data = inputs[inputs["kind"].isin(_KINDS_OF_FIRE_DATA)]
    newest_day = max(fire_data["last_day"].dropna(), default=None)
    if newest_day is None:
        yield "no fire data is loaded"
    elif (today() - newest_day).days > max_age_days:
        yield f"the newest fire data is of {newest_day}"
