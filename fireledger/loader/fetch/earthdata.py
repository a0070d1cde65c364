"""MODIS and VIIRS granules from NASA Earthdata.

earthaccess logs in. The search and the download are ours, because its version 0.17 stops at the
catalogue's first short page, and it verifies no file.
"""

import codecs
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from fireledger.errors import FetchError
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import transfer
from fireledger.loader.fetch.transfer import RemoteFile, ServiceError, TransientError
from fireledger.loader.formats import unpacking

try:
    import earthaccess
    import requests
    from earthaccess.exceptions import LoginAttemptFailure, LoginStrategyUnavailable
except ImportError:
    raise FetchError(
        "this source needs earthaccess. Install it with: pip install earthaccess"
    ) from None

# earthaccess warns about its own internal calls.
warnings.filterwarnings("ignore", category=FutureWarning, module="earthaccess")

_DAYLIGHT_ONLY = ("MOD02HKM", "MYD02HKM", "MOD03", "MYD03")
_SUFFIXES = (".hdf", ".nc")  # of the files that we read, with the preferred one first
_PAGE_SIZE = 2000  # the most that the catalogue allows
_CHUNK_BYTES = 2**20

log = logging.getLogger(__name__)


@contextmanager
def _as_fetch_errors() -> Iterator[None]:
    try:
        yield
    except requests.RequestException as error:
        raise TransientError(
            f"Earthdata cannot be reached, or its answer broke off ({type(error).__name__})"
        ) from None


def _refusal(status: int, detail: str = "") -> FetchError:
    if status not in (401, 403):
        return transfer.refusal(status, detail)
    licence = "the product's licence may need accepting in your profile"
    if not os.environ.get("EARTHDATA_TOKEN"):
        return ServiceError(f"Earthdata refuses your account: {licence}")
    remedy = "Make a new one, or set EARTHDATA_USERNAME and EARTHDATA_PASSWORD in its place"
    if "expired" in detail.lower():
        return ServiceError(f"EARTHDATA_TOKEN has expired: a token lasts 60 days. {remedy}")
    return ServiceError(
        f"Earthdata refuses EARTHDATA_TOKEN. A token expires after 60 days. {remedy}. Or {licence}"
    )


class Catalogue:
    """Logs in, and has the catalogue accept the token, before anything is fetched."""

    def __init__(self) -> None:
        system: Any = earthaccess.PROD
        mirror = os.environ.get("FIRELEDGER_EARTHDATA_URL")
        if mirror:
            host = urlsplit(mirror).netloc
            system = replace(system, cmr_base_url=f"{mirror}/search/", edl_hostname=host)
        self._search_url = f"{system.cmr_base_url}granules.umm_json"
        # earthaccess.login would also probe for a cloud's metadata service.
        self._auth = earthaccess.Auth()
        transfer.retried(partial(self._log_in, system))

    def _log_in(self, system: Any) -> None:
        # earthaccess would treat an empty token as a real one.
        if os.environ.get("EARTHDATA_TOKEN") == "":
            del os.environ["EARTHDATA_TOKEN"]
        with _as_fetch_errors():
            try:
                self._auth.login("environment", system=system)
            except LoginStrategyUnavailable:
                raise FetchError(
                    "set EARTHDATA_TOKEN, or EARTHDATA_USERNAME and EARTHDATA_PASSWORD"
                ) from None
            except LoginAttemptFailure:
                raise FetchError(
                    "Earthdata refuses EARTHDATA_USERNAME and EARTHDATA_PASSWORD"
                ) from None
        self._page({"short_name": "MCD64A1", "page_size": 0})  # any search tests the token

    def _page(
        self, query: dict[str, Any], cursor: str | None = None
    ) -> tuple[list[Any], int, str | None]:
        """The granules after a cursor, how many there are on all pages, and the next cursor."""
        headers = {"CMR-Search-After": cursor} if cursor else {}
        with _as_fetch_errors(), self._auth.get_session() as session:
            response = session.get(
                self._search_url, params=query, headers=headers, timeout=transfer.TIMEOUT_S
            )
        if response.status_code != 200:
            raise _refusal(response.status_code, response.text)
        if "true" in (response.headers.get(name) for name in ("CMR-Time-Out", "CMR-Timed-Out")):
            raise TransientError("the catalogue's search timed out")
        try:
            granules = response.json()["items"]
            hits = int(response.headers["CMR-Hits"])
        except (ValueError, KeyError):
            answer = transfer.excerpt(response.text)
            raise TransientError(f"the catalogue answered {answer!r} in place of a list") from None
        return granules, hits, response.headers.get("CMR-Search-After")

    def _search(self, query: dict[str, Any]) -> list[Any]:
        """The granules of every page. A short page need not be the last."""
        granules, hits, cursor = transfer.retried(partial(self._page, query))
        followed = set()
        while cursor and cursor not in followed:
            followed.add(cursor)
            page, _, cursor = transfer.retried(partial(self._page, query, cursor))
            granules += page
        if len(granules) < hits:
            warning = "The catalogue counts %d granules of %s, but lists only %d."
            log.warning(warning, hits, query["short_name"], len(granules))
        return granules

    def files(
        self, product: str, version: str, box: Bounds, first: date, last: date
    ) -> list[RemoteFile]:
        """Return a file for each granule in a box and a period, except night-time reflectance."""
        query = {
            "short_name": product,
            "version": version,
            "bounding_box": ",".join(map(str, box)),
            "temporal[]": f"{first}T00:00:00Z,{last}T23:59:59Z",
            "page_size": _PAGE_SIZE,
        }
        granules = self._search(query)
        if product in _DAYLIGHT_ONLY:
            granules = [granule for granule in granules if not _is_night(granule)]
        return [self._remote_file(granule) for granule in granules]

    def _remote_file(self, granule: Any) -> RemoteFile:
        metadata = granule["umm"]
        links = _data_links(granule)
        address = urlsplit(links[0]).path if links else metadata["GranuleUR"]
        name = PurePosixPath(address).name
        period = metadata["TemporalExtent"]["RangeDateTime"]
        start = period["BeginningDateTime"]
        end = period.get("EndingDateTime", start)
        return RemoteFile(
            name=name,
            first_day=date.fromisoformat(start[:10]),
            last_day=date.fromisoformat(end[:10]),
            save=partial(self._save, links, _stated_size_and_checksum(granule, name)),
        )

    def _save(self, links: list[str], stated: dict[str, Any], path: Path, overwrite: bool) -> None:
        """A granule's name fixes its content, so one that matches the catalogue is kept."""
        if not links:
            raise FetchError("the catalogue lists no HDF4 or netCDF file for it")
        if not path.exists() or _fault(path, stated):
            transfer.retried(partial(self._download, links[0], stated, path, overwrite))

    def _download(self, url: str, stated: dict[str, Any], path: Path, overwrite: bool) -> None:
        with (
            transfer.whole_or_absent(path, overwrite) as temporary,
            _as_fetch_errors(),
            self._auth.get_session() as session,
        ):
            response = session.get(url, stream=True, timeout=transfer.TIMEOUT_S)
            if response.status_code != 200:
                raise _refusal(response.status_code)
            transfer.write(response.iter_content(_CHUNK_BYTES), temporary)
            fault = _fault(temporary, stated)
            if fault:
                raise TransientError(fault)
            if path.exists() and not overwrite and not _is_failed_download(path, temporary):
                raise transfer.overwrite_refusal()


def _data_links(granule: Any) -> list[str]:
    related = granule["umm"].get("RelatedUrls", [])
    links = [link["URL"] for link in related if link.get("Type") == "GET DATA"]
    readable = []
    for suffix in _SUFFIXES:
        readable += [link for link in links if urlsplit(link).path.endswith(suffix)]
    return readable


def _is_failed_download(path: Path, whole: Path) -> bool:
    """Whether a file is a login page or a truncated download, and so is safe to overwrite."""
    if _is_web_page(path):
        return True
    size = path.stat().st_size
    return size <= whole.stat().st_size and path.read_bytes() == unpacking.head(whole, size)


def _is_web_page(path: Path) -> bool:
    return unpacking.head(path).lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"<")


def _is_night(granule: Any) -> bool:
    details = granule["umm"].get("DataGranule", {})
    return details.get("DayNightFlag") == "Night"


def _stated_size_and_checksum(granule: Any, name: str) -> dict[str, Any]:
    """The catalogue's entry for the file of this name, or its only entry; else nothing."""
    details = granule["umm"].get("DataGranule", {})
    entries = details.get("ArchiveAndDistributionInformation", [])
    for entry in entries:
        if entry.get("Name") == name:
            return entry
    if len(entries) == 1:
        return entries[0]
    return {}


def _fault(path: Path, stated: dict[str, Any]) -> str | None:
    """How a file differs from what the catalogue says of it; None if it does not."""
    if _is_web_page(path):
        return "it is a web page, perhaps a login"
    size = path.stat().st_size
    stated_bytes = stated.get("SizeInBytes")
    if stated_bytes and size != stated_bytes:
        return f"it has {size:,} bytes where the catalogue says {stated_bytes:,}"
    if stated.get("SizeUnit") == "MB":
        size_mb = size / 1e6
        stated_mb = stated["Size"]
        # Rounded, and counted in thousands by some archives and in 1024s by others.
        if not 0.95 * stated_mb - 0.1 < size_mb < 1.1 * stated_mb + 0.1:
            return f"it has {size_mb:.1f} MB where the catalogue says {stated_mb:.1f}"
    checksum = stated.get("Checksum")
    if checksum:
        algorithm = checksum["Algorithm"]
        found = transfer.checksum(path, algorithm)
        if found not in (None, checksum["Value"].lower()):
            return f"its {algorithm} checksum is not the catalogue's"
    return None
