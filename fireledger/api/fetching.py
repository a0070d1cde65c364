"""`fetch`: downloading NASA's files, which needs no database."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from fireledger.api import outcomes
from fireledger.api.arguments import Day, File, Period, as_list, as_period
from fireledger.errors import FetchError, InputError
from fireledger.loader.fetch import downloads, firms
from fireledger.support.dates import today
from fireledger.support.progress import Progress, silent, timed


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
    """Download NASA files to the folder `out`. Returns each `file`, its `status` and a `message`.

    `sources` are products such as "VIIRS_NOAA20", "MODIS" or "MCD64A1". By default the period is
    today and `bbox` is Northern Eurasia. `country` gets FIRMS's yearly files instead, and needs
    `from_day`.

    Credentials are checked first, and finished downloads are not repeated. A failed file does not
    stop the others, but then raises `FetchError` if `strict`. A file of your own with the same name
    is kept, and counts as a failure, unless `overwrite` is true.
    """
    if country and (bbox is not None or not from_day):
        raise InputError("--country needs --from, and goes without --bbox")
    first_day, last_day = _period(from_day, to_day, country)
    products = [downloads.product_row(name)["name"] for name in as_list(sources)]
    boxes = downloads.boxes(bbox)
    services = downloads.Services()

    offers = {}
    for product in products:
        with timed(f"list the files of {product}"):
            if country:
                offers[product] = firms.country_files(product, country, first_day, last_day)
            else:
                offers[product] = services.files(product, boxes, first_day, last_day)
    nothing = f"nothing for this area from {first_day} to {last_day}"
    if offers and not any(offers.values()):
        raise FetchError("\n".join(f"{product} has {nothing}" for product in offers))

    downloaded = []
    for product, offered in offers.items():
        if not offered:  # its mission may have ended; still download the other products
            downloaded.append(downloads.Download(product, "failed", f"it has {nothing}"))
            continue
        with timed(f"download {len(offered):,} file(s)"):
            downloaded += downloads.download(offered, Path(out), progress, overwrite)
    files = outcomes.as_frame(downloaded, downloads.Download)
    if strict:
        outcomes.raise_failed_files(files, FetchError)
    return files


def _period(from_day: Day | None, to_day: Day | None, country: str | None) -> Period:
    """The days to fetch. `to_day` defaults to today, and `from_day` to `to_day`.

    For a country's yearly files, `to_day` defaults to `from_day` instead.
    """
    if country:
        return as_period(from_day, to_day or from_day)
    last_day = to_day or today()
    return as_period(from_day or last_day, last_day)
