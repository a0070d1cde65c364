"""What the database holds, and what an operator should look into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

import pandas as pd

from fireledger.compute.pipeline import catalogue
from fireledger.db import connection, schema
from fireledger.db.connection import Connection, dicts
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.loader.fetch import downloads as fetching
from fireledger.loader.readers.registry import READER_VERSIONS

_MAX_AGE_DAYS = 2
_INPUTS = """SELECT kind, product, count(*) AS files, sum(records)::int8 AS records, min(first_day) AS first_day,
                    max(last_day) AS last_day, bool_or(synthetic) AS synthetic
             FROM fire.files GROUP BY 1, 2 ORDER BY 1, 2"""
_FEEDS = """SELECT source, area, f.first_day, max(d.last_day) AS last_day
            FROM fire_work.feeds f LEFT JOIN fire_work.fetched d ON d.feed_id = f.id
            WHERE f.id IN (SELECT unnest(feed_ids) FROM fire_work.jobs) GROUP BY f.id ORDER BY 1, 2"""
# A fetched day with no fire was observed all the same. Other detection files speak for their first to last day.
_GAPS = """
WITH spans AS (
    SELECT source AS series, 0 AS tile, d.first_day, d.last_day
    FROM fire_work.fetched d JOIN fire_work.feeds f ON f.id = feed_id
    UNION ALL
    SELECT kind, 0, first_day, last_day FROM fire.files
    WHERE kind IN ('detections', 'reflectance') AND first_day IS NOT NULL
      AND id NOT IN (SELECT file_id FROM fire_work.fetched)
    UNION ALL
    SELECT product, tile, first_day, last_day FROM fire_work.burn_maps JOIN fire_work.files ON id = file_id
), holes AS (
    SELECT series, tile, unnest(datemultirange(daterange(min(first_day), max(last_day), '[]'))
                                - range_agg(daterange(first_day, last_day, '[]'))) AS days
    FROM spans GROUP BY 1, 2
)
SELECT series, lower(days) AS first_day, upper(days) - 1 AS last_day,
       string_agg('h' || to_char(tile % 36, 'FM00') || 'v' || to_char(tile / 36, 'FM00'), ' ' ORDER BY tile)
           FILTER (WHERE tile > 0) AS tiles
FROM holes GROUP BY 1, 2, 3 ORDER BY 1, 2
"""
_INVENTORIES = """SELECT inventory, computed_at, failure,
                         (SELECT count(DISTINCT (tile, year)) FROM fire.stale_results
                          WHERE inventory = i.inventory) AS stale
                  FROM fire.inventories i ORDER BY 1"""
# Only the newest version under a name can still be there to be loaded again.
_OUTDATED = """SELECT id, origin, reader, options,
                      id = (SELECT max(id) FROM fire_work.files WHERE (identity, part) = (f.identity, f.part)) AS newest
               FROM fire_work.files f
               JOIN unnest(%s::text[], %s::int[]) AS readers (reader, version) USING (reader)
               WHERE reader_version < version ORDER BY id"""
_FILES_NAMED = 5


@dataclass(frozen=True)
class Status:
    """`inventories` counts in `stale` the tile-years that `compute` would redo.

    `outdated_files` were read by an older reader. No `problems` means all is well.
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


def status(conn: Connection, url: str, max_age_days: float | None) -> Status:
    inputs, feeds, gaps, inventories = (
        frame(conn, query) for query in (_INPUTS, _FEEDS, _GAPS, _INVENTORIES)
    )
    outdated = frame(conn, _OUTDATED, [list(READER_VERSIONS), list(READER_VERSIONS.values())])
    jobs = dicts(conn, "SELECT * FROM fire_work.jobs")
    updated = max((job["finished_at"] for job in jobs), default=None)
    failures = pd.DataFrame(
        [each for job in jobs for each in job["failures"]], columns=["file", "message"]
    )
    problems = [
        *(f"{each.file}: {each.message}" for each in failures.itertuples()),
        *_inventory_problems(conn, inventories),
        *_misread(outdated),
        *_too_old(updated, feeds, inputs, max_age_days),
    ]
    where = connection.describe(url), schema.VERSIONS[-1]
    problems = list(dict.fromkeys(problems))
    return Status(*where, inputs, inventories, feeds, gaps, failures, updated, problems, outdated)


def _inventory_problems(conn: Connection, inventories: pd.DataFrame) -> Iterator[str]:
    definitions = catalogue.definitions(conn)
    for each in inventories.itertuples():
        try:
            catalogue.stored(each.inventory, definitions[each.inventory])
        except InputError as error:
            yield f"inventory {each.inventory}: {error}"
        if pd.notna(each.failure):
            yield f"inventory {each.inventory}: {each.failure}"
        if each.stale:
            yield f"{each.inventory}: {each.stale:,} tile-years are out of date; run fireledger compute"


def _misread(outdated: pd.DataFrame) -> Iterator[str]:
    origins = outdated["origin"][outdated["newest"].astype(bool)].tolist()
    if origins:
        more = f" and {len(origins) - _FILES_NAMED:,} more" if len(origins) > _FILES_NAMED else ""
        yield f"an older reader may have misread {', '.join(origins[:_FILES_NAMED])}{more}; load again, or remove"


def _too_old(
    updated: datetime | None, feeds: pd.DataFrame, inputs: pd.DataFrame, given: float | None
) -> Iterator[str]:
    """An archive that no job keeps current is never too old, unless an age is given."""
    days, today = _MAX_AGE_DAYS if given is None else given, fetching.today()
    if updated and (datetime.now(UTC) - updated).total_seconds() > days * 86_400:
        yield f"the last update finished on {updated:%Y-%m-%d at %H:%M} UTC"
    for feed in feeds.itertuples():
        newest = feed.last_day or feed.first_day
        if (today - newest).days > days + int(fetching.product_row(feed.source)["delay_days"]):
            yield f"{feed.source} has brought nothing since {newest}"
    if given is not None and feeds.empty:
        newest = max(inputs["last_day"].dropna(), default=None)
        if newest is None or (today - newest).days > days:
            yield f"the newest fire data is of {newest}" if newest else "no fire data is loaded"
