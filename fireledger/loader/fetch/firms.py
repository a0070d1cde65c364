"""NASA FIRMS: the area API, which needs a key, and the country-year files, which do not."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from urllib.parse import quote

import httpx
import pandas as pd

from fireledger.errors import FetchError, InputError
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import transfer
from fireledger.loader.fetch.transfer import RemoteFile, TransientError
from fireledger.loader.formats import unpacking
from fireledger.loader.readers.fire import fetched_days

MOST_DAYS = 5  # in one request
_COUNTRY_FOLDERS = {"MODIS": "modis", "VIIRS_SNPP": "viirs-snpp"}
_COUNTRY_NAMES = {"Russia": "Russian_Federation"}


@contextmanager
def _answer(path: str) -> Iterator[httpx.Response]:
    base = os.environ.get("FIRELEDGER_FIRMS_URL") or "https://firms.modaps.eosdis.nasa.gov"
    try:
        with httpx.stream(
            "GET", f"{base}/{path}", follow_redirects=True, timeout=transfer.TIMEOUT_S
        ) as response:
            yield response
    except (
        httpx.HTTPError,
        httpx.InvalidURL,
    ) as error:  # its own text may quote the URL, and so the key
        raise TransientError(
            f"FIRMS cannot be reached, or its answer broke off ({type(error).__name__})"
        ) from None


def _table(path: str, first_column: str) -> pd.DataFrame:
    """FIRMS reports errors as plain text under any status, so only the expected header counts as success."""
    with _answer(path) as response:
        text = response.read().decode("utf-8-sig", errors="replace")
    if "transaction limit" in text[:200]:
        raise TransientError("the key's FIRMS quota is spent; it returns within ten minutes")
    if "MAP_KEY" in text[:200]:
        raise FetchError("FIRMS refuses FIRMS_MAP_KEY. It is wrong, or its quota is spent")
    if response.status_code != 200:
        raise transfer.refusal(response.status_code, text)
    if not text.lower().startswith(first_column):
        raise TransientError(f"FIRMS answered {transfer.excerpt(text)!r} in place of a table")
    if len({line.count(",") for line in text.splitlines() if line}) > 1:
        raise TransientError("FIRMS's table is cut short")
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False).rename(
        columns=str.lower
    )


class AreaApi:
    """Asking what is available also checks the key."""

    def __init__(self) -> None:
        if not (key := os.environ.get("FIRMS_MAP_KEY", "").strip()):
            raise FetchError(
                "set FIRMS_MAP_KEY, which NASA FIRMS gives out free. Only fetch --country needs no key"
            )
        self._key = quote(key, safe="")
        rows = transfer.retried(
            partial(_table, f"api/data_availability/csv/{self._key}/ALL", "data_id")
        )
        self._available = {row.data_id: (row.min_date, row.max_date) for row in rows.itertuples()}
        self._latest: tuple[str, date, date, pd.DataFrame] | None = None

    def items(self, sensor: str, box: Bounds, first: date, last: date) -> list[RemoteFile]:
        """A file for each day: from the archive where it reaches, else in near real time."""
        found = []
        for day in pd.date_range(first, last).date:
            if product := next(
                (p for p in (f"{sensor}_SP", f"{sensor}_NRT") if self._offers(p, day)), None
            ):
                save = partial(self._save, product, box, day, last)
                found.append(
                    RemoteFile(
                        fetched_days.day_file(product, day, box),
                        day,
                        day,
                        save,
                        product.endswith("NRT"),
                    )
                )
        return found

    def _offers(self, product: str, day: date) -> bool:
        first, last = self._available.get(product, ("", ""))
        return first <= str(day) <= last

    def _save(
        self, product: str, box: Bounds, day: date, last: date, path: Path, overwrite: bool
    ) -> None:
        """One request serves the following days too."""
        subject = f"{product}/{','.join(f'{degrees:g}' for degrees in box)}"
        if not (
            self._latest
            and self._latest[0] == subject
            and self._latest[1] <= day <= self._latest[2]
        ):
            end = min(
                day + timedelta(MOST_DAYS - 1),
                last,
                date.fromisoformat(self._available[product][1]),
            )
            request = f"api/area/csv/{self._key}/{subject}/{(end - day).days + 1}/{day}"
            self._latest = subject, day, end, transfer.retried(partial(_table, request, "latitude"))
        rows = self._latest[3]
        if "acq_date" not in rows or not rows["acq_date"].str.fullmatch(r"\d{4}-\d\d-\d\d").all():
            raise FetchError("FIRMS's table has no column acq_date in the form YYYY-MM-DD")
        rows = rows[rows["acq_date"] == str(day)]
        if path.exists() and not overwrite and not _is_earlier_download(path, rows, day, product):
            raise transfer.in_the_way()
        with transfer.whole_or_absent(path, overwrite) as hidden:
            rows.to_csv(hidden, index=False)


def _is_earlier_download(path: Path, rows: pd.DataFrame, day: date, product: str) -> bool:
    """An archive day stays as it is. A near-real-time day may have had other rows, but no other columns or days."""
    try:
        earlier = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError:
        return False
    if list(earlier) != list(rows):
        return False
    if product.endswith("NRT"):
        return bool(earlier["acq_date"].eq(str(day)).all())
    return sorted(earlier.to_numpy().tolist()) == sorted(rows.to_numpy().tolist())


def country_items(sensor: str, country: str, first: date, last: date) -> list[RemoteFile]:
    if sensor not in _COUNTRY_FOLDERS:
        raise InputError(f"--country is for {' and '.join(_COUNTRY_FOLDERS)}, not {sensor}")
    folder, country = (
        _COUNTRY_FOLDERS[sensor],
        _COUNTRY_NAMES.get(country, country).replace(" ", "_").replace("/", "_"),
    )
    found = []
    for year in range(first.year, last.year + 1):
        name = f"{folder}_{year}_{country}.csv"
        save = partial(_save_country, f"data/country/{folder}/{year}/{quote(name)}")
        found.append(RemoteFile(name, date(year, 1, 1), date(year, 12, 31), save))
    return found


def _save_country(address: str, path: Path, overwrite: bool) -> None:
    def attempt() -> None:
        with transfer.whole_or_absent(path, overwrite) as hidden, _answer(address) as response:
            if response.status_code == 404:
                raise FetchError(
                    "FIRMS has no such file. Check the country's spelling, and that the year is complete"
                )
            if response.status_code != 200:
                raise transfer.refusal(response.status_code)
            transfer.write(
                response.iter_bytes(), hidden
            )  # httpx checks the length that the server stated
            if not unpacking.head(hidden).lower().startswith(b"latitude"):
                raise TransientError("FIRMS answered with something other than a table")

    if overwrite or not path.exists():
        transfer.retried(attempt)
