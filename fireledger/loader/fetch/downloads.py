"""Download the files of some products, an area and a period. One failure does not stop the rest."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from fireledger.errors import FetchError, InputError, cause_of, is_full_disk
from fireledger.geo import lonlat
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import firms
from fireledger.loader.fetch.transfer import RemoteFile, ServiceError
from fireledger.reference import facts
from fireledger.support.progress import Progress

if TYPE_CHECKING:
    from fireledger.loader.fetch.earthdata import Catalogue

NORTHERN_EURASIA = "-10,35,-169,80"  # Hao's box, carried on to the Bering Strait
# After this many the service is taken to be down, and the rest is left for the next run.
_MOST_FAILURES_IN_A_ROW = 5


@dataclass(frozen=True)
class Download:
    """The result of downloading one file. `status` is fetched or failed."""

    file: str
    status: str
    message: str = ""


def product_row(name: str) -> dict[str, str]:
    """A product's row of sources.csv, with its service, version and companion product."""
    known = {row["name"]: row for row in facts.table("sources")}
    key = name.upper().replace("-", "_")
    if key not in known:
        raise InputError(f"there is no source {name!r}. There are: {', '.join(known)}")
    return known[key]


def boxes(bbox: str | Iterable[float] | None) -> list[Bounds]:
    """One box, or two where it crosses 180°, which FIRMS does not allow."""
    if bbox is None:
        bbox = NORTHERN_EURASIA
    if not isinstance(bbox, str):
        bbox = list(bbox) or NORTHERN_EURASIA
    west, south, east, north = lonlat.parse_bounds(bbox)
    found: list[Bounds] = []
    for turn in (0, -360):
        left = max(west + turn, -180)
        right = min(east + turn, 180)
        if left < right:
            found.append((left, south, right, north))
    return found


class Services:
    """FIRMS and Earthdata. Each is logged in to when it is first needed."""

    @cached_property
    def firms(self) -> firms.AreaApi:
        """The area API, which needs a key."""
        return firms.AreaApi()

    @cached_property
    def earthdata(self) -> "Catalogue":
        """The catalogue, once it has accepted the login. It needs the optional earthaccess."""
        from fireledger.loader.fetch.earthdata import Catalogue

        return Catalogue()

    def files(self, name: str, areas: list[Bounds], first: date, last: date) -> list[RemoteFile]:
        """The files on offer for a product and its companion, each once. Both days are included."""
        product = product_row(name)
        found = []
        for box in areas:
            if product["service"] == "firms":
                found += self.firms.files(product["name"], box, first, last)
                continue
            for each in filter(None, (product["companion"], product["name"])):
                found += self.earthdata.files(each, product["version"], box, first, last)
        by_name = {file.name: file for file in found}
        return list(by_name.values())


def download(
    files: list[RemoteFile], folder: Path, progress: Progress, overwrite: bool = False
) -> list[Download]:
    """Save files in a folder, and return the result for each, in the same order.

    If the disk is full, the list ends with one failure that stands for all the remaining files.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    downloads = []
    failures_in_a_row = 0
    for done, file in enumerate(files):
        progress("Fetching", done, len(files))
        path = folder / file.name
        try:
            if failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
                raise ServiceError("not tried, because the service keeps failing")
            file.save(path, overwrite)
        except (FetchError, OSError) as error:
            if isinstance(error, OSError) and is_full_disk(error):
                left = f"{len(files) - done:,} file(s) are still to be fetched"
                message = f"cannot write to {folder}: {cause_of(error)}; {left}"
                downloads.append(Download(str(path), "failed", message))
                break
            downloads.append(Download(str(path), "failed", str(error)))
            if isinstance(error, ServiceError):
                failures_in_a_row += 1
        else:
            downloads.append(Download(str(path), "fetched"))
            failures_in_a_row = 0
    progress("Fetching", len(files), len(files))
    return downloads
