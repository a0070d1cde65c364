"""Downloading, which needs no database."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from fireledger.api import outcomes
from fireledger.api.arguments import Day, File, Period, as_list, as_period
from fireledger.errors import FetchError, InputError
from fireledger.loader.fetch import downloads, firms
from fireledger.support.progress import Progress, silent
from fireledger.support.timing import timed


def fetch(
    sources: str | Iterable[str],
    out: File,
    *,
    from_day: Day | None = None,
    to_day: Day | None = None,
    bbox: str | Sequence[float] | None = None,
    country: str | None = None,
    strict: bool = True,
    overwrite: bool = False,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Download files to the folder `out`. Returns a row for each: file, status and message.

    Credentials are checked first. A lost file does not stop the others. Losses then raise
    `FetchError`, unless `strict` is false. A file of your own is left in place, and counts as a
    loss, unless `overwrite` is true.
    """
    if country and (bbox is not None or not from_day):
        raise InputError("--country needs --from, and goes without --bbox")
    first_day, last_day = _period(from_day, to_day, country)
    products = [downloads.product_row(name)["name"] for name in as_list(sources)]
    boxes = downloads.boxes(bbox)
    services = downloads.Services()

    remote_files = []
    for product in products:
        with timed(f"list the files of {product}"):
            if country:
                offered = firms.country_files(product, country, first_day, last_day)
            else:
                offered = services.files(product, boxes, first_day, last_day)
        if not offered:
            raise FetchError(f"{product} has nothing for this area from {first_day} to {last_day}")
        remote_files += offered

    with timed(f"download {len(remote_files):,} file(s)"):
        downloaded = downloads.download(remote_files, Path(out), progress, overwrite)
    files = outcomes.as_frame(downloaded, downloads.Download)
    if strict:
        outcomes.raise_failed_files(files, FetchError)
    return files


def _period(from_day: Day | None, to_day: Day | None, country: str | None) -> Period:
    """An open end is today; but for a country's yearly files it is the first day."""
    if country:
        return as_period(from_day, to_day or from_day)
    last_day = to_day or downloads.today()
    return as_period(from_day or last_day, last_day)
