"""NASA FIRMS: the area API, which needs a key, and the country-year files, which do not."""

import io
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property, partial
from pathlib import Path
from urllib.parse import quote

import httpx
import pandas as pd

from fireledger.errors import FetchError, InputError
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import transfer
from fireledger.loader.fetch.map_key import InvalidKeyError, MapKey, QuotaError
from fireledger.loader.fetch.transfer import RemoteFile, TransientError
from fireledger.loader.formats import unpacking
from fireledger.loader.readers.active_fires import fetched_days
from fireledger.reference import facts
from fireledger.support.dates import today

FILE = ".fireledger-fetched"
_LINE = re.compile(r"^([0-9a-f]{64}) (\d{4}-\d\d-\d\d) (.+)$", re.MULTILINE)

MOST_DAYS = 5  # in one request
_SETTLES_IN = timedelta(days=7)  # until then a near-real-time day may change
_COUNTRY_FOLDERS = {"VIIRS_NOAA20": "viirs-jpss1", "VIIRS_SNPP": "viirs-snpp", "MODIS": "modis"}
_SMALL_WORDS = ("and", "of", "the")
NO_SUCH_FILE = (
    "FIRMS has no such file. "
    "Check the country's spelling, and that the year is complete and the satellite flew"
)


# A download folder has a hidden list of the days that were fetched into it. The list tells our
# files from edited ones, and lets a download resume where it stopped.


class Receipts:
    """Each line has a file's SHA-256, the day when it was fetched, and its name."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE
        self._days: dict[str, dict[str | None, str]] = defaultdict(dict)  # by name and digest
        if self._path.exists():
            for digest, day, name in _LINE.findall(self._path.read_text("utf-8", "replace")):
                self._days[name][digest] = day

    def lists(self, path: Path) -> bool:
        """Whether a file of this name was ever fetched here."""
        return bool(self._days[path.name])

    def fetched_on(self, path: Path) -> str | None:
        """Return the day (YYYY-MM-DD) on which a file with this content was fetched, or None."""
        if not path.is_file():
            return None
        return self._days[path.name].get(transfer.checksum(path, "sha256"))

    def add(self, download: Path, today: date) -> None:
        """Record a download before moving it into the folder, in case of a crash between."""
        digest = transfer.checksum(download, "sha256")
        with self._path.open("a", encoding="utf-8") as file:
            # The line starts afresh, since a full disk may have cut the last one short.
            file.write(f"\n{digest} {today} {download.name}\n")
        self._days[download.name][digest] = str(today)


@contextmanager
def _get(address: str) -> Iterator[httpx.Response]:
    base = os.environ.get("FIRELEDGER_FIRMS_URL") or "https://firms.modaps.eosdis.nasa.gov"
    url = f"{base}/{address}"
    try:
        with httpx.stream("GET", url, follow_redirects=True, timeout=transfer.TIMEOUT_S) as answer:
            yield answer
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The error's own text may quote the URL, and so the key.
        raise TransientError(
            f"FIRMS cannot be reached, or its answer broke off ({type(error).__name__})"
        ) from None


def require_reachable() -> None:
    """Make one request and accept any answer, so that a machine with no network fails quickly."""
    try:
        with _get("data/country/"):
            pass
    except TransientError:
        raise FetchError(
            "NASA FIRMS cannot be reached, so nothing was downloaded or stored. "
            "Check the network and any proxy, and try again"
        ) from None


def _get_table(address: str, first_column: str) -> pd.DataFrame:
    """A table of strings, with lower-case column names.

    FIRMS reports errors as plain text under any status, so only the expected header is success.
    """
    with _get(address) as response:
        text = response.read().decode("utf-8-sig", errors="replace")
    opening = text[:200]
    if "transaction limit" in opening or response.status_code == 429:
        raise QuotaError
    if "MAP_KEY" in opening:
        raise InvalidKeyError
    if response.status_code != 200:
        raise transfer.refusal(response.status_code, text)
    if not text.lower().startswith(first_column):
        raise TransientError(f"FIRMS answered {transfer.excerpt(text)!r} in place of a table")
    comma_counts = {line.count(",") for line in text.splitlines() if line}
    if len(comma_counts) > 1:
        raise TransientError("FIRMS's table is cut short")
    table = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return table.rename(columns=str.lower)


@dataclass(frozen=True)
class _AreaTable:
    """The detections that one request gave."""

    product_and_box: str
    first_day: date
    last_day: date
    rows: pd.DataFrame

    def covers(self, product_and_box: str, day: date) -> bool:
        return product_and_box == self.product_and_box and self.first_day <= day <= self.last_day


class AreaApi:
    """Detections by day and box. It starts by asking what is available, which checks the key."""

    def __init__(self) -> None:
        self._key = MapKey()
        self._latest: _AreaTable | None = None
        self._receipts_in = cache(Receipts)

    @cached_property
    def _available(self) -> dict[str, tuple[str, str]]:
        """The first and last day of each product."""
        address = f"api/data_availability/csv/{self._key.in_url}/ALL"
        rows = self._key.patiently(partial(_get_table, address, "data_id"))
        return {row.data_id: (row.min_date, row.max_date) for row in rows.itertuples()}

    def files(self, sensor: str, box: Bounds, first: date, last: date) -> list[RemoteFile]:
        """A file for each day: from the archive where it reaches, else in near real time."""
        found = []
        for day in pd.date_range(first, last).date:
            product = self._best_product(sensor, day)
            if not product:
                continue
            file = RemoteFile(
                name=fetched_days.day_file(product, day, box),
                first_day=day,
                last_day=day,
                save=partial(self._save, product, box, day, last),
                may_change=product.endswith("NRT"),
            )
            found.append(file)
        return found

    def _best_product(self, sensor: str, day: date) -> str | None:
        for product in (f"{sensor}_SP", f"{sensor}_NRT"):  # SP, standard processing, is the archive
            first, last = self._available.get(product, ("", ""))
            if first <= str(day) <= last:
                return product
        return None

    def _save(
        self, product: str, box: Bounds, day: date, last: date, path: Path, overwrite: bool
    ) -> None:
        receipts = self._receipts_in(path.parent)
        fetched_on = receipts.fetched_on(path)
        if fetched_on and _is_final(product, day, fetched_on) and not overwrite:
            return
        may_be_users = path.exists() and not fetched_on and not overwrite
        if may_be_users and receipts.lists(path):
            raise transfer.overwrite_refusal()

        rows = self._rows_from(product, box, day, last)
        if "acq_date" not in rows or not rows["acq_date"].str.fullmatch(r"\d{4}-\d\d-\d\d").all():
            raise FetchError("FIRMS's table has no column acq_date in the form YYYY-MM-DD")
        rows = rows[rows["acq_date"] == str(day)]
        if may_be_users and not _is_earlier_download(path, rows, product):
            raise transfer.overwrite_refusal()
        with transfer.whole_or_absent(path, overwrite) as temporary:
            rows.to_csv(temporary, index=False)
            receipts.add(temporary, today())

    def _rows_from(self, product: str, box: Bounds, day: date, last: date) -> pd.DataFrame:
        """The detections of some days that include `day`. One request serves the next days too."""
        edges = ",".join(f"{degrees:g}" for degrees in box)
        product_and_box = f"{product}/{edges}"
        if self._latest and self._latest.covers(product_and_box, day):
            return self._latest.rows
        _, last_available = self._available[product]
        end = min(day + timedelta(MOST_DAYS - 1), last, date.fromisoformat(last_available))
        day_count = (end - day).days + 1
        address = f"api/area/csv/{self._key.in_url}/{product_and_box}/{day_count}/{day}"
        rows = self._key.patiently(partial(_get_table, address, "latitude"))
        self._latest = _AreaTable(product_and_box, day, end, rows)
        return rows


def _is_final(product: str, day: date, fetched_on: str) -> bool:
    return product.endswith("SP") or fetched_on > str(day + _SETTLES_IN)


def _is_earlier_download(path: Path, rows: pd.DataFrame, product: str) -> bool:
    """Whether a file with no receipt, as from an older release, is a download of these rows.

    An archive day never changes, so it must match. A near-real-time day may have grown since.
    """
    try:
        earlier = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError:
        return False
    if list(earlier.columns) != list(rows.columns):
        return False
    earlier_rows = set(earlier.itertuples(index=False, name=None))
    new_rows = set(rows.itertuples(index=False, name=None))
    if product.endswith("NRT"):
        return earlier_rows <= new_rows
    return earlier_rows == new_rows


def country_files(sensor: str, country: str, first: date, last: date) -> list[RemoteFile]:
    """A country's file for each year that a period touches. FIRMS is not asked if they exist."""
    if sensor not in _COUNTRY_FOLDERS:
        raise InputError(
            f"--country is for {', '.join(_COUNTRY_FOLDERS)}. FIRMS has no such files of {sensor}"
        )
    folder = _COUNTRY_FOLDERS[sensor]
    country = firms_name(country)
    found = []
    for year in range(first.year, last.year + 1):
        name = f"{folder}_{year}_{country}.csv"
        save = partial(_save_country, f"data/country/{folder}/{year}/{quote(name)}")
        found.append(RemoteFile(name, date(year, 1, 1), date(year, 12, 31), save))
    return found


def first_years() -> dict[str, int]:
    """The year of the first country files of each sensor that has any."""
    return {row["sensor"]: int(row["first_year"]) for row in facts.table("firms_years")}


def firms_name(country: str) -> str:
    """FIRMS's spelling of a name in any case: Czech_Republic for "czechia"."""
    for row in facts.table("firms_countries"):
        spellings = [row["firms_name"], *row["other_names"].split(";")]
        if _letters(country) in map(_letters, spellings):
            return row["firms_name"]
    if country.isupper():
        country = country.lower()
    words = re.split(r"[\s_/]+", country.strip())
    return "_".join(map(_capitalised, words))


def _letters(name: str) -> str:
    """In lower case, and without accents, spaces or punctuation."""
    return re.sub(r"[^a-z]", "", unicodedata.normalize("NFKD", name).lower())


def _capitalised(word: str) -> str:
    if word.lower() in _SMALL_WORDS:
        return word.lower()
    return word.title() if word.islower() else word


def _save_country(address: str, path: Path, overwrite: bool) -> None:
    if overwrite or not path.exists():
        transfer.retried(partial(_download_country, address, path, overwrite))


def _download_country(address: str, path: Path, overwrite: bool) -> None:
    with transfer.whole_or_absent(path, overwrite) as temporary, _get(address) as response:
        if response.status_code == 404:
            raise FetchError(NO_SUCH_FILE)
        if response.status_code != 200:
            raise transfer.refusal(response.status_code)
        # httpx checks the length that the server stated.
        transfer.write(response.iter_bytes(), temporary)
        if not unpacking.head(temporary).lower().startswith(b"latitude"):
            raise TransientError("FIRMS answered with something other than a table")
