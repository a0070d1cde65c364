"""The SQL behind the periodic update, the removal of files and the status report.

A feed is one NASA product in one area, which a job downloads regularly. A job is identified by its
set of products, and an attempt is one run of it. The tables call the product `source`, and call a
fetched file `settled` once the service will no longer change it.
"""

import os
import uuid
from datetime import date
from typing import Any, NamedTuple

import pandas as pd
from psycopg.types.json import Jsonb

from fireledger.db.connection import Connection, dicts, is_locked, scalar
from fireledger.db.frames import frame

# Returns an empty row for each loaded file that is not the demo's. The parameter lists kinds of
# file to ignore.
OWN_FILES = "SELECT FROM fire_work.files WHERE NOT demo AND kind <> ALL (%s)"


class FetchedFile(NamedTuple):
    """A file that was downloaded for a feed and loaded. A final one is not fetched again."""

    name: str
    file_id: int
    first_day: date
    last_day: date
    is_final: bool


# The periodic job


def first_day_of_feed(conn: Connection, product: str, area: str) -> date | None:
    """The day from which a product is followed in an area. None if it is not followed yet."""
    query = "SELECT first_day FROM fire_work.feeds WHERE (source, area) = (%s, %s)"
    return scalar(conn, query, [product, area])


def final_files_of_feed(conn: Connection, product: str, area: str) -> list[dict[str, Any]]:
    """The name, reader and reader_version of each of a feed's files that is loaded and final."""
    query = """
        SELECT d.name, reader, reader_version
        FROM fire_work.fetched d
        JOIN fire_work.feeds ON id = feed_id
        JOIN fire_work.files f ON f.id = file_id
        WHERE (source, area) = (%s, %s) AND settled"""
    return dicts(conn, query, [product, area])


def record_feed(conn: Connection, product: str, area: str, first_day: date) -> int:
    """Add a feed, or move its first day. Returns its id."""
    query = """
        INSERT INTO fire_work.feeds (source, area, first_day) VALUES (%s, %s, %s)
        ON CONFLICT (source, area) DO UPDATE SET first_day = excluded.first_day
        RETURNING id"""
    return scalar(conn, query, [product, area, first_day])


def record_fetched(conn: Connection, feed_id: int, fetched: list[FetchedFile]) -> None:
    """Add a feed's files, each in place of any earlier one of its name."""
    query = """
        INSERT INTO fire_work.fetched VALUES (%s, %s, %s, %s, %s, %s)
        ON CONFLICT (feed_id, name)
        DO UPDATE SET file_id = excluded.file_id, settled = excluded.settled"""
    conn.cursor().executemany(query, [(feed_id, *file) for file in fetched])


def record_job(
    conn: Connection, products: list[str], feed_ids: list[int], failures: list[dict[str, str]]
) -> None:
    """Record a job's run in place of its last one, and forget jobs that have not run for a week."""
    forget = """
        DELETE FROM fire_work.jobs WHERE sources = %s OR finished_at < now() - interval '7 days'"""
    conn.execute(forget, [sorted(products)])
    add = "INSERT INTO fire_work.jobs VALUES (%s, %s, clock_timestamp(), %s)"
    conn.execute(add, [sorted(products), feed_ids, Jsonb(failures)])


def record_attempt(conn: Connection, attempt: uuid.UUID) -> None:
    """Record that an update has begun."""
    conn.execute("INSERT INTO fire_work.attempts (id) VALUES (%s)", [attempt])


def name_attempt(conn: Connection, attempt: uuid.UUID, products: list[str]) -> None:
    """Record an attempt's job, so that only a success of the same job clears its failure."""
    query = "UPDATE fire_work.attempts SET sources = %s WHERE id = %s"
    conn.execute(query, [sorted(products), attempt])


def fail_attempt(conn: Connection, attempt: uuid.UUID, cause: str) -> None:
    """Record why an update stopped."""
    conn.execute("UPDATE fire_work.attempts SET failure = %s WHERE id = %s", [cause, attempt])


def finish_attempt(conn: Connection, attempt: uuid.UUID) -> None:
    """Delete the record of a successful attempt, and of the earlier ones that it makes obsolete.

    Those are the attempts of the same job, those whose job is unknown, and any over a week old.
    """
    query = """
        DELETE FROM fire_work.attempts a USING fire_work.attempts finished
        WHERE finished.id = %s AND a.started_at <= finished.started_at
          AND (a.sources IS NULL OR a.sources = finished.sources
               OR a.started_at < now() - interval '7 days')"""
    conn.execute(query, [attempt])


def failed_attempts(conn: Connection) -> list[dict[str, Any]]:
    """The started_at and, if known, the failure of each job's last update that did not finish.

    An attempt has ended if its advisory lock is free. Call this outside a transaction: a successful
    update deletes its row before it releases its lock, but an older snapshot would still show the
    row, and the update would seem to have died.
    """
    begun = conn.execute("SELECT id FROM fire_work.attempts").fetchall()
    ended = [attempt for (attempt,) in begun if not is_locked(conn, str(attempt))]
    query = """SELECT DISTINCT ON (sources) started_at, failure FROM fire_work.attempts
               WHERE id = ANY (%s) OR failure IS NOT NULL ORDER BY sources, started_at DESC"""
    return dicts(conn, query, [ended])


# Removing files


def files_at_or_under(conn: Connection, paths: list[str], or_id: str) -> list[int]:
    """The ids of the loaded files that lie at or under any of the paths, or have the id."""
    query = """
        SELECT id FROM fire_work.files
        WHERE EXISTS (SELECT FROM unnest(%(paths)s::text[]) given,
                                  rtrim(replace(given, %(separator)s, '/'), '/') path,
                                  unnest(ARRAY[origin, identity]) stored,
                                  replace(stored, %(separator)s, '/') known
                      WHERE known = path OR starts_with(known, path || '/'))
           OR id::text = %(id)s"""
    params = {"paths": paths, "id": or_id, "separator": os.sep}  # a backslash on Windows
    return [file_id for (file_id,) in conn.execute(query, params)]


def files_called(conn: Connection, name: str) -> list[int]:
    """The ids of the loaded files that have a name, or came from an archive of that name."""
    query = """
        SELECT id FROM fire_work.files
        WHERE name = %(name)s
           OR (%(name)s ~* '[.](zip|tar|t?gz|bz2|xz)$'
               AND strpos(replace(origin, %(separator)s, '/'), '/' || %(name)s || '/') > 0)"""
    return [file_id for (file_id,) in conn.execute(query, {"name": name, "separator": os.sep})]


def files_with_ids(conn: Connection, ids: list[int]) -> pd.DataFrame:
    """The rows of `fire.files` with these ids, in order of id."""
    return frame(conn, "SELECT * FROM fire.files WHERE id = ANY (%s::int[]) ORDER BY id", [ids])


# The status


def inputs(conn: Connection) -> pd.DataFrame:
    """A row for each kind and product of loaded file: how many files and records, and when."""
    query = """
        SELECT kind, product, count(*) AS files, sum(records)::int8 AS records,
               min(first_day) AS first_day, max(last_day) AS last_day,
               bool_or(synthetic) AS synthetic
        FROM fire.files GROUP BY 1, 2 ORDER BY 1, 2"""
    return frame(conn, query)


def feeds(conn: Connection) -> pd.DataFrame:
    """A row for each feed that a job follows, with its first day and the last day downloaded."""
    query = """
        SELECT source, area, f.first_day, max(d.last_day) AS last_day
        FROM fire_work.feeds f LEFT JOIN fire_work.fetched d ON d.feed_id = f.id
        WHERE f.id IN (SELECT unnest(feed_ids) FROM fire_work.jobs)
        GROUP BY f.id ORDER BY 1, 2"""
    return frame(conn, query)


def gaps(conn: Connection) -> pd.DataFrame:
    """A row for each run of days missing from a series of fire data, with the tiles affected.

    `place` names the country or box if the days are missing only there, and other files have them.
    """
    query = """
        WITH observed AS (
            SELECT o.*, product, source, daterange(d.first_day, d.last_day, '[]') AS fetched_days
            FROM fire_work.observed_spans o
            JOIN fire_work.files f ON f.id = o.file_id
            LEFT JOIN fire_work.fetched d ON d.file_id = o.file_id
            LEFT JOIN fire_work.feeds ON feeds.id = feed_id
        ), spans AS (
            -- A scene speaks for its month, but a feed should still bring each day's.
            SELECT coalesce(source, kind) AS series, 0 AS tile,
                   CASE WHEN source IS NULL OR kind = 'detections' THEN days
                        ELSE fetched_days END AS days
            FROM observed WHERE source IS NOT NULL OR kind <> 'burned-area'
            UNION ALL
            SELECT product, tile, o.days
            FROM (SELECT DISTINCT file_id, product, first_day, last_day, days FROM observed) o
            JOIN fire_work.burn_maps USING (file_id, first_day, last_day)
            WHERE product <> 'perimeters'  -- they claim no day on which nothing burned
        ), holes AS (
            SELECT series, tile, NULL AS place,
                   unnest(multirange(range_merge(range_agg(days))) - range_agg(days)) AS days
            FROM spans GROUP BY 1, 2
        ), grounds AS MATERIALIZED (
            SELECT c.name, coalesce(shape, c.geom) AS geom, country_id, days,
                   multirange(range_merge(days)) - days AS lacking
            FROM (SELECT shape, country_id, range_agg(days) AS days FROM observed
                  WHERE kind = 'detections' AND source IS NULL GROUP BY 1, 2) each_ground
            LEFT JOIN fire_work.regions c ON c.id = country_id
        ), own_holes AS (
            SELECT 'detections' AS series, 0 AS tile,
                   coalesce(name, format('%s to %s°E, %s to %s°N',
                                         floor(ST_XMin(geom)), ceil(ST_XMax(geom)),
                                         floor(ST_YMin(geom)), ceil(ST_YMax(geom)))) AS place,
                   unnest(lacking - (
                       SELECT range_agg(span) FROM grounds other, unnest(other.days) span
                       WHERE coalesce(other.country_id = g.country_id, true)
                         AND ST_Area(ST_Intersection(other.geom, g.geom))
                             >= fire_work.observed_limit('whole_country_share') * ST_Area(g.geom)
                   )) AS days
            FROM grounds g WHERE NOT isempty(lacking)
        )
        SELECT series, lower(days) AS first_day, upper(days) - 1 AS last_day,
               string_agg('h' || to_char(tile % 36, 'FM00') || 'v' || to_char(tile / 36, 'FM00'),
                          ' ' ORDER BY tile) FILTER (WHERE tile > 0) AS tiles,
               CASE WHEN every(place IS NOT NULL)
                    THEN string_agg(DISTINCT place, '; ') END AS place
        FROM (TABLE holes UNION ALL TABLE own_holes) all_holes GROUP BY 1, 2, 3 ORDER BY 1, 2, 3"""
    return frame(conn, query)


def inventories(conn: Connection) -> pd.DataFrame:
    """A row for each inventory: computed_at, any failure, and how many tile-years are stale."""
    query = """
        SELECT inventory, computed_at, failure,
               (SELECT count(DISTINCT (tile, year)) FROM fire.stale_results
                WHERE inventory = i.inventory) AS stale
        FROM fire.inventories i ORDER BY 1"""
    return frame(conn, query)


def outdated_files(conn: Connection, reader_versions: dict[str, int]) -> pd.DataFrame:
    """A row for each file that was loaded by an older version of its reader.

    `newest` marks the most recently loaded file from each path or URL. Only that one can still be
    there to be loaded again.
    """
    query = """
        SELECT id, origin, reader, options,
               id = (SELECT max(id) FROM fire_work.files
                     WHERE (identity, part) = (f.identity, f.part)) AS newest
        FROM fire_work.files f
        JOIN unnest(%s::text[], %s::int[]) AS readers (reader, version) USING (reader)
        WHERE reader_version < version ORDER BY id"""
    return frame(conn, query, [list(reader_versions), list(reader_versions.values())])


def guessed_files(conn: Connection) -> pd.DataFrame:
    """A row for each file whose kind was guessed, and has not been confirmed."""
    return frame(conn, "SELECT id, origin, kind FROM fire_work.files WHERE guessed ORDER BY id")


def jobs(conn: Connection) -> list[dict[str, Any]]:
    """The last run of each job, with its finished_at and its failures."""
    return dicts(conn, "SELECT * FROM fire_work.jobs")


def note_changes(conn: Connection) -> None:
    """Until the transaction ends, have a trigger copy each scar before it is changed or deleted."""
    conn.execute(
        """SELECT set_config('fireledger.last_earlier_scar', coalesce(max(id), 0)::text, true)
           FROM fire_work.scars"""
    )


def noted_changes(conn: Connection, inventories: list[str]) -> pd.DataFrame:
    """How each inventory's fires have changed since `note_changes`. Deletes the scars' copies."""
    query = """
        SELECT inventory, changes.*
        FROM unnest(%s::text[]) WITH ORDINALITY listed (inventory, position),
             fire_work.changes_of(inventory, current_setting('fireledger.last_earlier_scar')::int)
                 AS changes
        ORDER BY position"""
    changes = frame(conn, query, [inventories])
    conn.execute("SET LOCAL fireledger.last_earlier_scar = ''")
    conn.execute("DELETE FROM fire_work.earlier_scars")
    return changes
