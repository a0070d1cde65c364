"""MODIS and VIIRS granules. earthaccess logs in and searches; we download, because it verifies nothing."""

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

warnings.filterwarnings(
    "ignore", category=FutureWarning, module="earthaccess"
)  # it warns of its own calls

_DAYLIGHT_ONLY = ("MOD02HKM", "MYD02HKM", "MOD03", "MYD03")
_REFUSED = "Earthdata refuses {}. A token expires; and the product's licence may need accepting in your profile"


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # how earthaccess passes on the catalogue's refusals
        response = getattr(error.__cause__, "response", None)
        raise _refusal(500 if response is None else response.status_code, str(error)) from None
    except requests.RequestException as error:
        raise TransientError(
            f"Earthdata cannot be reached, or its answer broke off ({type(error).__name__})"
        ) from None


def _refusal(status: int, detail: str = "") -> FetchError:
    if status not in (401, 403):
        return transfer.refusal(status, detail)
    return FetchError(
        _REFUSED.format("EARTHDATA_TOKEN" if os.environ.get("EARTHDATA_TOKEN") else "your account")
    )


class Catalogue:
    """Logs in, and has the catalogue accept the token, before anything is fetched."""

    def __init__(self) -> None:
        system: Any = earthaccess.PROD
        if mirror := os.environ.get("FIRELEDGER_EARTHDATA_URL"):
            system = replace(
                system, cmr_base_url=f"{mirror}/search/", edl_hostname=urlsplit(mirror).netloc
            )
        self._auth = (
            earthaccess.Auth()
        )  # earthaccess.login would also probe for a cloud's metadata service
        transfer.retried(partial(self._log_in, system))

    def _log_in(self, system: Any) -> None:
        with _reported():
            try:
                if (
                    os.environ.get("EARTHDATA_TOKEN") == ""
                ):  # earthaccess would take an empty token for a token
                    del os.environ["EARTHDATA_TOKEN"]
                self._auth.login("environment", system=system)
            except LoginStrategyUnavailable:
                raise FetchError(
                    "set EARTHDATA_TOKEN, or EARTHDATA_USERNAME and EARTHDATA_PASSWORD"
                ) from None
            except LoginAttemptFailure:
                raise FetchError(
                    "Earthdata refuses EARTHDATA_USERNAME and EARTHDATA_PASSWORD"
                ) from None
            self._query().short_name("MCD64A1").hits()

    def _query(self) -> Any:
        query: Any = earthaccess.DataGranules(self._auth)
        query.session.request = partial(query.session.request, timeout=transfer.TIMEOUT_S)
        return query

    def items(
        self, product: str, version: str, box: Bounds, first: date, last: date
    ) -> list[RemoteFile]:
        def search() -> list[Any]:
            query = self._query().short_name(product).version(version).bounding_box(*box)
            query.temporal(f"{first}T00:00:00Z", f"{last}T23:59:59Z")
            with _reported():
                granules = query.get_all()
            return [
                g
                for g in granules
                if product not in _DAYLIGHT_ONLY or _facts(g).get("DayNightFlag") != "Night"
            ]

        return [self._item(granule) for granule in transfer.retried(search)]

    def _item(self, granule: Any) -> RemoteFile:
        links = [link for link in granule.data_links() if urlsplit(link).path.endswith(".hdf")]
        name = PurePosixPath(urlsplit(links[0]).path if links else granule["umm"]["GranuleUR"]).name
        period = granule["umm"]["TemporalExtent"]["RangeDateTime"]
        first = period["BeginningDateTime"]
        files = _facts(granule).get("ArchiveAndDistributionInformation", [])
        stated: dict[str, Any] = next(
            (file for file in files if file.get("Name") == name),
            files[0] if len(files) == 1 else {},
        )
        days = (
            date.fromisoformat(time[:10]) for time in (first, period.get("EndingDateTime", first))
        )
        return RemoteFile(name, next(days), next(days), partial(self._save, links, stated))

    def _save(self, links: list[str], stated: dict[str, Any], path: Path, overwrite: bool) -> None:
        """A granule's name fixes its content, so a file of that name that differs is a damaged copy."""

        def attempt() -> None:
            with (
                transfer.whole_or_absent(path, overwrite) as hidden,
                _reported(),
                self._auth.get_session() as session,
            ):
                response = session.get(links[0], stream=True, timeout=transfer.TIMEOUT_S)
                if response.status_code != 200:
                    raise _refusal(response.status_code)
                transfer.write(response.iter_content(2**20), hidden)
                if fault := _fault(hidden, stated):
                    raise TransientError(fault)

        if not links:
            raise FetchError("the catalogue lists no HDF4 file for it")
        if not path.exists() or _fault(path, stated):
            transfer.retried(attempt)


def _facts(granule: Any) -> dict[str, Any]:
    return granule["umm"].get("DataGranule", {})


def _fault(path: Path, stated: dict[str, Any]) -> str | None:
    """How a file differs from what the catalogue says of it."""
    size, checksum = path.stat().st_size, stated.get("Checksum", {})
    if size != (stated.get("SizeInBytes") or size):
        return f"it has {size:,} bytes where the catalogue says {stated['SizeInBytes']:,}"
    # Rounded, and counted in thousands by some archives and in 1024s by others.
    if (
        stated.get("SizeUnit") == "MB"
        and not 0.95 * stated["Size"] - 0.1 < size / 1e6 < 1.1 * stated["Size"] + 0.1
    ):
        return f"it has {size / 1e6:.1f} MB where the catalogue says {stated['Size']:.1f}"
    if checksum and transfer.checksum(path, checksum["Algorithm"]) not in (
        None,
        checksum["Value"].lower(),
    ):
        return f"its {checksum['Algorithm']} checksum is not the catalogue's"
    return (
        "it is a web page, perhaps a login"
        if unpacking.head(path).lstrip().startswith(b"<")
        else None
    )
