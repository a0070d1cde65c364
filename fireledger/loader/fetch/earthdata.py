"""MODIS and VIIRS granules from NASA Earthdata.

earthaccess logs in and searches. The download is ours, because earthaccess verifies nothing.
"""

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
from fireledger.loader.fetch.transfer import RemoteFile, TransientError
from fireledger.loader.formats import unpacking

try:
    import earthaccess
    import requests
    from earthaccess.exceptions import LoginAttemptFailure, LoginStrategyUnavailable
except ImportError:
    raise FetchError(
        "this source needs earthaccess. Install it with: pip install earthaccess"
    ) from None

# It warns of its own calls.
warnings.filterwarnings("ignore", category=FutureWarning, module="earthaccess")

_DAYLIGHT_ONLY = ("MOD02HKM", "MYD02HKM", "MOD03", "MYD03")
_CHUNK_BYTES = 2**20


@contextmanager
def _as_fetch_errors() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # how earthaccess passes on the catalogue's refusals
        response = getattr(error.__cause__, "response", None)
        status = 500 if response is None else response.status_code
        raise _refusal(status, str(error)) from None
    except requests.RequestException as error:
        raise TransientError(
            f"Earthdata cannot be reached, or its answer broke off ({type(error).__name__})"
        ) from None


def _refusal(status: int, detail: str = "") -> FetchError:
    if status not in (401, 403):
        return transfer.refusal(status, detail)
    refused = "EARTHDATA_TOKEN" if os.environ.get("EARTHDATA_TOKEN") else "your account"
    return FetchError(
        f"Earthdata refuses {refused}. A token expires; "
        "and the product's licence may need accepting in your profile"
    )


class Catalogue:
    """Logs in, and has the catalogue accept the token, before anything is fetched."""

    def __init__(self) -> None:
        system: Any = earthaccess.PROD
        mirror = os.environ.get("FIRELEDGER_EARTHDATA_URL")
        if mirror:
            host = urlsplit(mirror).netloc
            system = replace(system, cmr_base_url=f"{mirror}/search/", edl_hostname=host)
        # earthaccess.login would also probe for a cloud's metadata service.
        self._auth = earthaccess.Auth()
        transfer.retried(partial(self._log_in, system))

    def _log_in(self, system: Any) -> None:
        # earthaccess would take an empty token for a token.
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
            self._query().short_name("MCD64A1").hits()  # any search tests the token

    def _query(self) -> Any:
        query: Any = earthaccess.DataGranules(self._auth)
        query.session.request = partial(query.session.request, timeout=transfer.TIMEOUT_S)
        return query

    def files(
        self, product: str, version: str, box: Bounds, first: date, last: date
    ) -> list[RemoteFile]:
        """A file for each granule in a box and a period, less the night's reflectance swaths."""

        def search() -> list[Any]:
            query = self._query().short_name(product).version(version)
            query.bounding_box(*box)
            query.temporal(f"{first}T00:00:00Z", f"{last}T23:59:59Z")
            with _as_fetch_errors():
                return query.get_all()

        granules = transfer.retried(search)
        if product in _DAYLIGHT_ONLY:
            granules = [granule for granule in granules if not _is_night(granule)]
        return [self._remote_file(granule) for granule in granules]

    def _remote_file(self, granule: Any) -> RemoteFile:
        metadata = granule["umm"]
        links = [link for link in granule.data_links() if urlsplit(link).path.endswith(".hdf")]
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
        """A granule's name fixes its content, so a file of that name that differs is damaged."""
        if not links:
            raise FetchError("the catalogue lists no HDF4 file for it")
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
    if unpacking.head(path).lstrip().startswith(b"<"):
        return "it is a web page, perhaps a login"
    return None
