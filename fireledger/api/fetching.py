"""Downloading, which needs no database."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from fireledger.api.arguments import Day, File, as_frame, as_list, as_period, raise_failures
from fireledger.errors import FetchError, InputError
from fireledger.support.progress import Progress, silent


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
    """Download files to the folder `out`, and return what became of each. Credentials are checked first.

    A lost file does not stop the others. Losses then raise `FetchError`, unless `strict` is false.
    A file of your own is left in place, and counts as a loss, unless `overwrite` is true.
    """
    from fireledger.loader.fetch import downloads, firms

    if country and (bbox or not from_day):
        raise InputError("--country needs --from, and goes without --bbox")
    first, last = as_period(
        from_day or to_day or downloads.today(),
        to_day or (from_day if country else downloads.today()),
    )
    names, boxes, services, items = (
        [downloads.product_row(name)["name"] for name in as_list(sources)],
        downloads.boxes(bbox),
        downloads.Services(),
        [],
    )
    for name in names:
        found = (
            firms.country_items(name, country, first, last)
            if country
            else services.items(name, boxes, first, last)
        )
        if not found:
            raise FetchError(f"{name} has nothing for this area from {first} to {last}")
        items += found
    files = as_frame(downloads.download(items, Path(out), progress, overwrite), downloads.Download)
    if strict:
        raise_failures(files, FetchError)
    return files
