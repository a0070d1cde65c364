"""The periodic job: fetch what is new, then load and compute it in one transaction."""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from psycopg.types.json import Jsonb

from fireledger.db.cluster import default_home
from fireledger.db.connection import Connection, dicts, lock_until_commit, locked, scalar
from fireledger.db.workers import Workers
from fireledger.errors import FetchError, InputError
from fireledger.geo.lonlat import Bounds
from fireledger.loader import loading
from fireledger.loader.fetch import downloads as fetching
from fireledger.loader.fetch.transfer import RemoteFile
from fireledger.loader.formats import unpacking, urls
from fireledger.loader.loading import LoadOutcome
from fireledger.loader.store import files
from fireledger.settings.options import LoadOptions
from fireledger.support.progress import Progress

_AT_OR_UNDER = """EXISTS (SELECT FROM unnest(%s::text[]) given, rtrim(given, '/') path,
                                     unnest(ARRAY[origin, identity]) known
                         WHERE known = path OR starts_with(known, path || '/'))
                  OR id::text = %s"""
_CALLED = (
    "name = %s OR (%s ~* '[.](zip|tar|t?gz|bz2|xz)$' AND strpos(origin, '/' || %s || '/') > 0)"
)


@dataclass(frozen=True)
class Job:
    sources: list[str]
    boxes: list[Bounds]
    drop: Path | None
    window_days: int
    from_day: date | None

    def __post_init__(self) -> None:
        if self.window_days < 0:
            raise InputError(f"--window-days cannot be negative, as {self.window_days} is")

    @property
    def area(self) -> str:
        return " and ".join(",".join(f"{degrees:g}" for degrees in box) for box in self.boxes)

    @property
    def window_start(self) -> date:
        return fetching.today() - timedelta(self.window_days)


@dataclass
class _Feed:
    source: str
    first_day: date
    arrived: dict[str, RemoteFile] = field(default_factory=dict)  # by path
    failures: list[LoadOutcome] = field(default_factory=list)


@contextmanager
def all_at_once(conn: Connection) -> Iterator[None]:
    """One transaction in which nobody else loads or computes. Readers go on seeing what was there before."""
    with conn.transaction():
        lock_until_commit(conn, "inputs")
        lock_until_commit(conn, "compute")
        yield


def update(
    conn: Connection, url: str, job: Job, compute: Callable[[], pd.DataFrame], progress: Progress
) -> tuple[list[LoadOutcome], pd.DataFrame]:
    """A second job waits for the first, and then finds little to do."""
    folder = (
        default_home() / "downloads" / hashlib.sha256(url.encode()).hexdigest()[:8]
    )  # one for each database
    with locked(conn, "update"):
        services = fetching.Services()
        feeds = [_fetch(conn, services, source, job, folder, progress) for source in job.sources]
        dropped, outcomes = _dropped(job.drop)
        outcomes += [failure for feed in feeds for failure in feed.failures]
        arrived = [path for feed in feeds for path in feed.arrived]
        with all_at_once(conn):
            outcomes += loading.load(
                conn, arrived + dropped, LoadOptions(), Workers(), progress, unattended=True
            )
            computed = compute()
            _record(conn, job, feeds, outcomes + _failures_in(computed))
        shutil.rmtree(folder, ignore_errors=True)
    return outcomes, computed


def _dropped(folder: Path | None) -> tuple[list[str], list[LoadOutcome]]:
    if folder and not folder.is_dir():
        return [], [LoadOutcome(str(folder), "failed", message="the drop folder does not exist")]
    return list(map(str, unpacking.files_in(folder))) if folder else [], []


def _fetch(
    conn: Connection,
    services: fetching.Services,
    source: str,
    job: Job,
    folder: Path,
    progress: Progress,
) -> _Feed:
    """Whatever the service offers since the feed began, less what we hold in its final form."""
    key, delay = [source, job.area], timedelta(int(fetching.product_row(source)["delay_days"]))
    began = scalar(
        conn, "SELECT first_day FROM fire_work.feeds WHERE (source, area) = (%s, %s)", key
    )
    feed = _Feed(source, job.from_day or began or job.window_start - delay)
    query = """SELECT d.name, reader, reader_version
               FROM fire_work.fetched d JOIN fire_work.feeds ON id = feed_id JOIN fire_work.files f ON f.id = file_id
               WHERE (source, area) = (%s, %s) AND settled"""
    held = {row["name"] for row in dicts(conn, query, key) if not files.is_outdated(row)}
    try:
        offered = services.items(source, job.boxes, feed.first_day, fetching.today())
    except FetchError as error:
        feed.failures.append(LoadOutcome(source, "failed", message=str(error)))
        return feed
    wanted = _with_companions([item for item in offered if item.name not in held], offered)
    for item, outcome in zip(wanted, fetching.download(wanted, folder, progress), strict=True):
        if outcome.status == "failed":
            feed.failures.append(LoadOutcome(item.name, "failed", message=outcome.message))
        else:
            feed.arrived[outcome.file] = item
    return feed


def _with_companions(wanted: list[RemoteFile], offered: list[RemoteFile]) -> list[RemoteFile]:
    """A swath and its geolocation are needed together, even if one of them came before."""

    def overpass(item: RemoteFile) -> str:
        return ".".join(item.name.split(".")[1:3]) if item.name[3:5] in ("02", "03") else item.name

    needed = set(map(overpass, wanted))
    return [item for item in offered if overpass(item) in needed]


def _record(conn: Connection, job: Job, feeds: list[_Feed], outcomes: list[LoadOutcome]) -> None:
    file_ids, feed_ids = {each.file: each.file_id for each in outcomes if each.file_id}, []
    for feed in feeds:
        query = """INSERT INTO fire_work.feeds (source, area, first_day) VALUES (%s, %s, %s)
                   ON CONFLICT (source, area) DO UPDATE SET first_day = excluded.first_day RETURNING id"""
        feed_ids.append(scalar(conn, query, [feed.source, job.area, feed.first_day]))
        conn.cursor().executemany(
            """INSERT INTO fire_work.fetched VALUES (%s, %s, %s, %s, %s, %s)
               ON CONFLICT (feed_id, name) DO UPDATE SET file_id = excluded.file_id, settled = excluded.settled""",
            [
                (
                    feed_ids[-1],
                    item.name,
                    file_ids[path],
                    item.first_day,
                    item.last_day,
                    _is_settled(item, job),
                )
                for path, item in feed.arrived.items()
                if path in file_ids
            ],
        )
    failures = [
        {"file": files.storable(o.file), "message": files.storable(o.message)}
        for o in outcomes
        if o.status == "failed"
    ]
    conn.execute(
        "DELETE FROM fire_work.jobs WHERE sources = %s OR finished_at < now() - interval '7 days'",
        [sorted(job.sources)],
    )
    conn.execute(
        "INSERT INTO fire_work.jobs VALUES (%s, %s, clock_timestamp(), %s)",
        [sorted(job.sources), feed_ids, Jsonb(failures)],
    )


def _is_settled(item: RemoteFile, job: Job) -> bool:
    return not item.may_change or item.last_day < job.window_start


def _failures_in(computed: pd.DataFrame) -> list[LoadOutcome]:
    failed = computed[computed["failure"] != ""]
    return [
        LoadOutcome(f"inventory {row.inventory}", "failed", message=row.failure)
        for row in failed.itertuples()
    ]


def files_named(conn: Connection, names: list[str], yes: bool) -> list[int]:
    """The ids of the files that are named by id, name or path. The path of an archive or folder names all in it."""
    ids = []
    for name in names:
        if (
            not name.strip()
        ):  # as an unset shell variable gives; it would name the whole current folder
            raise InputError("the name of the file to remove is empty")
        paths = [name, unpacking.public_name(name), unpacking.identity(name)]
        found = files.ids_where(conn, _AT_OR_UNDER, paths, name)
        if found and not yes and _may_be_everything(name):
            raise InputError(
                f"{name} stands for all {len(found):,} loaded files under {paths[-1]}. Add --yes to remove them all"
            )
        if not found and len(found := files.ids_where(conn, _CALLED, name, name, name)) > 1:
            raise InputError(
                f"{len(found)} files go by the name {name}. Give a path, or one of the ids {found}"
            )
        if not found:
            shown = paths[1] if urls.is_url(name) else name
            raise InputError(f"no file {shown!r} is loaded. The view fire.files lists them")
        ids += found
    return list(dict.fromkeys(ids))


def _may_be_everything(name: str) -> bool:
    """A folder that is not called by a name of its own, or that lies above the user."""
    if urls.is_url(name):
        return False
    folder = Path(name).resolve()
    is_above = folder in Path.cwd().resolve().parents or Path.home().resolve().is_relative_to(
        folder
    )
    return Path(name).name in ("", "..") or is_above
