"""The names of days fetched from FIRMS, such as MODIS_SP_2019-07-01_120_60_130_65.csv.

The name gives the satellites, the day and the box that were requested, which a table with no fires
could not show. Within that box, a day from the archive (SP) replaces the near-real-time (NRT)
detections.
"""

from dataclasses import replace
from datetime import date
from itertools import chain

from fireledger.geo.lonlat import Bounds
from fireledger.loader.contents import ArchiveCoverage, Contents
from fireledger.reference.fire_files import fetched_day


def day_file(product: str, day: date, box: Bounds) -> str:
    """The file name for one day of a FIRMS product in a box (west, south, east, north)."""
    edges = "_".join(f"{degrees:g}" for degrees in box)
    return f"{product}_{day}_{edges}.csv"


def is_fetched_day(name: str) -> bool:
    """Whether a file is all that FIRMS had for a day, and so replaces its earlier version whole."""
    return fetched_day(name) is not None


def as_named(contents: Contents, name: str) -> Contents:
    """The contents with what the name of a fetched day adds. Other names add nothing."""
    fetched = fetched_day(name)
    if not fetched:
        return contents
    parts = contents.parts
    if fetched.is_archive:
        parts = chain(parts, [ArchiveCoverage(fetched.platforms, fetched.day, fetched.box)])
    return replace(contents, parts=parts, meaning=name)
