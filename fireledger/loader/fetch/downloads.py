"""From sources, an area and a period to files in a folder. One lost file does not stop the others."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from fireledger.errors import FetchError, InputError
from fireledger.geo import lonlat
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import firms
from fireledger.loader.fetch.transfer import RemoteFile, TransientError
from fireledger.reference import facts
from fireledger.support.progress import Progress

if TYPE_CHECKING:
    from fireledger.loader.fetch.earthdata import Catalogue

NORTHERN_EURASIA = "-10,35,-169,80"  # Hao's box, carried on to the Bering Strait
_MOST_FAILURES_IN_A_ROW = (
    5  # then the service is taken to be down, and the rest is left for the next run
)


@dataclass(frozen=True)
class Download:
    """What became of one file. `status` is fetched or failed."""

    file: str
    status: str
    message: str = ""


def today() -> date:
    return datetime.now(UTC).date()


def product_row(name: str) -> dict[str, str]:
    known = {row["name"]: row for row in facts.table("sources")}
    if (row := known.get(name.upper().replace("-", "_"))) is None:
        raise InputError(f"there is no source {name!r}. There are: {', '.join(known)}")
    return row


def boxes(bbox: str | Iterable[float] | None) -> list[Bounds]:
    """One box, or two where it crosses 180°, which FIRMS does not allow."""
    west, south, east, north = lonlat.parse_bounds(
        bbox if isinstance(bbox, str) else list(bbox or []) or NORTHERN_EURASIA
    )
    sides = [(max(west + turn, -180), min(east + turn, 180)) for turn in (0, -360)]
    return [(left, south, right, north) for left, right in sides if left < right]


class Services:
    """Each is logged in to when it is first needed."""

    @cached_property
    def firms(self) -> firms.AreaApi:
        return firms.AreaApi()

    @cached_property
    def earthdata(self) -> "Catalogue":
        from fireledger.loader.fetch.earthdata import Catalogue

        return Catalogue()

    def items(self, name: str, areas: list[Bounds], first: date, last: date) -> list[RemoteFile]:
        row, found = product_row(name), []
        for box in areas:
            if row["service"] == "firms":
                found += self.firms.items(row["name"], box, first, last)
                continue
            for product in filter(None, (row["companion"], row["name"])):
                found += self.earthdata.items(product, row["version"], box, first, last)
        return list({item.name: item for item in found}.values())


def download(
    items: list[RemoteFile], folder: Path, progress: Progress, overwrite: bool = False
) -> list[Download]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    outcomes, failures = [], 0
    for done, item in enumerate(items):
        progress("Fetching", done, len(items))
        try:
            if failures >= _MOST_FAILURES_IN_A_ROW:
                raise TransientError("not tried, because the service keeps failing")
            item.save(folder / item.name, overwrite)
            outcomes.append(Download(str(folder / item.name), "fetched"))
            failures = 0
        except (FetchError, OSError) as error:
            outcomes.append(Download(str(folder / item.name), "failed", str(error)))
            failures += isinstance(error, TransientError)
    progress("Fetching", len(items), len(items))
    return outcomes
