"""The periodic job: fetch what is new, then load and compute it in one transaction."""

import hashlib
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from fireledger.db import connection
from fireledger.db.cluster import default_home
from fireledger.db.connection import Connection, lock_until_commit, locked
from fireledger.errors import DatabaseError, FetchError, InputError
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import downloads
from fireledger.loader.fetch.transfer import RemoteFile
from fireledger.loader.formats import unpacking
from fireledger.loader.loading import LoadOutcome
from fireledger.loader.store import files
from fireledger.operations import job_notes, queries
from fireledger.support.dates import today
from fireledger.support.progress import Progress, timed


@dataclass(frozen=True)
class Job:
    """What an update takes in: NASA's `products` within `boxes`, and the files in folder `drop`.

    Near-real-time days are fetched again for `window_days`, because they may still change.
    """

    products: list[str]
    boxes: list[Bounds]
    drop: Path | None
    window_days: int
    from_day: date | None

    def __post_init__(self) -> None:
        if self.window_days < 0:
            raise InputError(f"--window-days cannot be negative, as {self.window_days} is")

    @property
    def area(self) -> str:
        """The boxes as the text that identifies a feed's area, such as "100,50,140,70"."""
        texts = []
        for west, south, east, north in self.boxes:
            texts.append(f"{west:g},{south:g},{east:g},{north:g}")
        return " and ".join(texts)

    @property
    def window_start(self) -> date:
        """The first day that may still change."""
        return today() - timedelta(self.window_days)


@dataclass
class _Feed:
    """What was downloaded of one product in this run, and what failed."""

    product: str
    first_day: date
    arrived: dict[str, RemoteFile] = field(default_factory=dict)  # by local path
    failures: list[LoadOutcome] = field(default_factory=list)


@contextmanager
def all_at_once(conn: Connection) -> Iterator[None]:
    """A transaction whose advisory locks keep out every other load and computation.

    Readers see the previous state until it commits.
    """
    with conn.transaction():
        lock_until_commit(conn, "inputs")
        lock_until_commit(conn, "compute")
        yield


@contextmanager
def attempted(conn: Connection, url: str) -> Iterator[uuid.UUID]:
    """Record an update before it begins, so that `status` can report it however it ends.

    An advisory lock on the attempt's id is held meanwhile, to show that it is still running.
    """
    attempt = uuid.uuid4()
    with locked(conn, str(attempt)):
        queries.record_attempt(conn, attempt)
        try:
            with connection.reported(), connection.closed_if_broken_off(conn):
                yield attempt
        except BaseException as error:
            _record_failure(conn, url, attempt, files.storable(job_notes.in_words(error)))
            raise
    job_notes.clear(url)


def _record_failure(conn: Connection, url: str, attempt: uuid.UUID, cause: str) -> None:
    """Store why an attempt failed. If that fails too, it still shows as never having finished."""
    with suppress(DatabaseError), connection.reported():
        if conn.closed:
            with connection.connect(url) as new:
                queries.fail_attempt(new, attempt, cause)
        else:
            queries.fail_attempt(conn, attempt, cause)


def update(
    conn: Connection,
    url: str,
    attempt: uuid.UUID,
    job: Job,
    load: Callable[[list[str]], list[LoadOutcome]],
    compute: Callable[[], pd.DataFrame],
    progress: Progress,
) -> tuple[list[LoadOutcome], pd.DataFrame, pd.DataFrame]:
    """Run a job. Returns what became of each file, what `compute` returned, and what that changed.

    A second job waits for the first, and then finds little to do.
    """
    queries.name_attempt(conn, attempt, job.products)
    folder = _download_folder(url)
    with locked(conn, "update"):
        services = downloads.Services()
        feeds = []
        for product in job.products:
            with timed(f"fetch {product}"):
                feeds.append(_fetch(conn, services, product, job, folder, progress))

        dropped, outcomes = _files_in_drop_folder(job.drop)
        arrived: list[str] = []
        for feed in feeds:
            arrived += feed.arrived
            outcomes += feed.failures

        with all_at_once(conn):
            outcomes += load(arrived + dropped)
            queries.note_changes(conn)
            computed = compute()
            changes = queries.noted_changes(conn, computed["inventory"].tolist())
            _record(conn, job, feeds, outcomes + _failed_inventories(computed))
            queries.finish_attempt(conn, attempt)
        shutil.rmtree(folder, ignore_errors=True)
    return outcomes, computed, changes


def _download_folder(url: str) -> Path:
    """The folder for an update's downloads. Each database has its own."""
    digest = hashlib.sha256(url.encode()).hexdigest()
    return default_home() / "downloads" / digest[:8]


def _files_in_drop_folder(folder: Path | None) -> tuple[list[str], list[LoadOutcome]]:
    """The paths of the files in the drop folder, and a failure if the folder is missing."""
    if folder is None:
        return [], []
    if not folder.is_dir():
        return [], [_failure(str(folder), "the drop folder does not exist")]
    return [str(path) for path in unpacking.files_in(folder)], []


def _fetch(
    conn: Connection,
    services: downloads.Services,
    product: str,
    job: Job,
    folder: Path,
    progress: Progress,
) -> _Feed:
    """Download all that the service offers since the feed began, except final files we have."""
    feed = _Feed(product, _first_day(conn, product, job))
    final_files = queries.final_files_of_feed(conn, product, job.area)
    held = {row["name"] for row in final_files if not files.is_outdated(row)}
    try:
        offered = services.files(product, job.boxes, feed.first_day, today())
    except FetchError as error:
        feed.failures.append(_failure(product, str(error)))
        return feed

    # A swath and its geolocation are needed together, even if one of them came before.
    needed = {_overpass(remote) for remote in offered if remote.name not in held}
    wanted = [remote for remote in offered if _overpass(remote) in needed]
    downloaded = downloads.download(wanted, folder, progress)
    for remote, download in zip(wanted, downloaded, strict=False):  # fewer if the disk fills
        if download.status == "failed":
            feed.failures.append(_failure(remote.name, download.message))
        else:
            feed.arrived[download.file] = remote
    return feed


def _first_day(conn: Connection, product: str, job: Job) -> date:
    """The day from which to fetch a product.

    It is the job's `from_day`, or else the feed's stored first day. For a new feed it is the start
    of the window, moved back by the product's publication delay.
    """
    delay = timedelta(int(downloads.product_row(product)["delay_days"]))
    began = queries.first_day_of_feed(conn, product, job.area)
    return job.from_day or began or job.window_start - delay


def _overpass(remote: RemoteFile) -> str:
    """A key that a swath (MOD02) shares with its geolocation file (MOD03): their day and time.

    For any other file the key is its name.
    """
    product_number = remote.name[3:5]
    if product_number not in ("02", "03"):
        return remote.name
    day_and_time = remote.name.split(".")[1:3]
    return ".".join(day_and_time)


def _record(conn: Connection, job: Job, feeds: list[_Feed], outcomes: list[LoadOutcome]) -> None:
    """Store what the next run need not fetch again, and what `status` should report."""
    file_ids = {outcome.file: outcome.file_id for outcome in outcomes if outcome.file_id}
    feed_ids = []
    for feed in feeds:
        feed_id = queries.record_feed(conn, feed.product, job.area, feed.first_day)
        queries.record_fetched(conn, feed_id, _loaded_files(feed, file_ids, job))
        feed_ids.append(feed_id)

    failures = [
        {"file": files.storable(outcome.file), "message": files.storable(outcome.message)}
        for outcome in outcomes
        if outcome.status == "failed"
    ]
    queries.record_job(conn, job.products, feed_ids, failures)


def _loaded_files(feed: _Feed, file_ids: dict[str, int], job: Job) -> list[queries.FetchedFile]:
    loaded = []
    for path, remote in feed.arrived.items():
        if path not in file_ids:
            continue
        is_final = not remote.may_change or remote.last_day < job.window_start
        days = (remote.first_day, remote.last_day)
        loaded.append(queries.FetchedFile(remote.name, file_ids[path], *days, is_final))
    return loaded


def _failed_inventories(computed: pd.DataFrame) -> list[LoadOutcome]:
    failed = computed[computed["failure"] != ""]
    return [_failure(f"inventory {row.inventory}", row.failure) for row in failed.itertuples()]


def _failure(name: str, message: str) -> LoadOutcome:
    return LoadOutcome(name, "failed", message=message)
