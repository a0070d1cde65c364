"""All the detections that FIRMS has of a place in some years, with or without a key."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fireledger.errors import FetchError
from fireledger.geo.lonlat import Bounds
from fireledger.loader.fetch import downloads, firms, map_key
from fireledger.loader.fetch.transfer import RemoteFile
from fireledger.reference import facts
from fireledger.support import text
from fireledger.support.dates import today
from fireledger.support.progress import Progress

_KEY_PAGE = "https://firms.modaps.eosdis.nasa.gov/api/map_key/"
_MOST_NAMED = 8


@dataclass(frozen=True)
class Gathering:
    """Downloads into `folder`, keeps existing files, and reports progress and gaps to `say`."""

    folder: Path
    progress: Progress
    say: Callable[[str], None]

    def files(self, countries: list[str], bounds: Bounds, years: range) -> list[Path]:
        """Return the countries' yearly files or, for years too recent, a box's daily files.

        A file that FIRMS does not have is left out. Any other failure raises `FetchError`.
        """
        this_year = today().year
        by_year = self._yearly(countries, [year for year in years if year < this_year])
        paths = [path for of_year in by_year.values() for path in of_year]
        # A year's files come out some months after its end.
        recent = [year for year in years if year >= this_year - 1 and not by_year.get(year)]
        if recent and map_key.given():
            paths += self._daily(bounds, recent)
        elif recent:
            advice = (
                f"FIRMS has no yearly files of {_span(recent)} yet, and its daily ones need a key. "
                f"Get one free at {_KEY_PAGE}, set FIRMS_MAP_KEY to it, and run this again."
            )
            if not paths:
                raise FetchError(advice)
            self.say(advice)
        if not paths:
            place = text.some_of(countries, _MOST_NAMED)
            raise FetchError(f"FIRMS has no files of {place} for {_span(list(years))}")
        return paths

    def _yearly(self, countries: list[str], years: list[int]) -> dict[int, list[Path]]:
        """Each year's files, of every sensor that flew in it."""
        wanted = {
            (sensor, country, year): _country_file(sensor, country, year)
            for sensor, first_year in firms.first_years().items()
            for country in countries
            for year in years
            if year >= first_year
        }
        if not wanted:
            return {}
        sensors = ", ".join(dict.fromkeys(sensor for sensor, _, _ in wanted))
        place = text.some_of(countries, _MOST_NAMED)
        self._download(
            list(wanted.values()), f"yearly files of {place}, {_span(years)} ({sensors})"
        )

        by_year: dict[int, list[Path]] = {year: [] for year in years}
        missing: dict[str, list[str]] = {}
        for (sensor, country, year), file in wanted.items():
            if self._has(file):
                by_year[year].append(self.folder / file.name)
            else:
                missing.setdefault(sensor, []).append(f"{country} {year}")
        if any(by_year.values()):
            for sensor, names in missing.items():
                lacking = text.some_of(names, _MOST_NAMED)
                self.say(f"FIRMS has no {sensor} file of {lacking}. Carrying on with the rest.")
        return by_year

    def _daily(self, bounds: Bounds, years: list[int]) -> list[Path]:
        """Whole degrees keep the files' names short, and the same from run to run."""
        west, south, east, north = bounds
        box = math.floor(west), math.floor(south), math.ceil(east), math.ceil(north)
        first_day, last_day = date(years[0], 1, 1), min(date(years[-1], 12, 31), today())
        firms.require_reachable()
        services = downloads.Services()
        offers = {
            row["name"]: services.files(row["name"], downloads.boxes(box), first_day, last_day)
            for row in facts.table("sources")
            if row["service"] == "firms"
        }
        files = [file for offered in offers.values() for file in offered]
        if not files:
            return []
        sensors = ", ".join(sensor for sensor, offered in offers.items() if offered)
        self._download(files, f"daily files from {first_day} to {last_day} ({sensors})")
        if lacking := ", ".join(sensor for sensor, offered in offers.items() if not offered):
            self.say(f"FIRMS has no days of {lacking} then. Carrying on with the rest.")
        return [self.folder / file.name for file in files]

    def _download(self, files: list[RemoteFile], description: str) -> None:
        held = sum(map(self._has, files))
        if held < len(files):
            firms.require_reachable()
        self.say(
            f"From NASA FIRMS: {description}. "
            f"{len(files) - held:,} to download and {held:,} already in {self.folder}"
        )
        lost = [
            download
            for download in downloads.download(files, self.folder, self.progress)
            if download.status == "failed" and download.message != firms.NO_SUCH_FILE
        ]
        if lost:
            names = text.some_of([Path(download.file).name for download in lost], 1)
            raise FetchError(
                f"{names}: {lost[0].message}. "
                "Nothing was loaded. Run this again: it keeps the files that it has"
            )

    def _has(self, file: RemoteFile) -> bool:
        return (self.folder / file.name).exists()


def _country_file(sensor: str, country: str, year: int) -> RemoteFile:
    (file,) = firms.country_files(sensor, country, date(year, 1, 1), date(year, 12, 31))
    return file


def _span(years: list[int]) -> str:
    return str(years[0]) if len(years) == 1 else f"{years[0]} to {years[-1]}"
