"""The names of days fetched from FIRMS, such as MODIS_SP_2019-07-01_120_60_130_65.csv.

A name gives the satellites, the day and the box that were asked for, which a table with no fires
cannot. There a day from the archive (SP) replaces the near-real-time (NRT) detections.
"""

import re
from dataclasses import replace
from datetime import date
from itertools import chain

from fireledger.geo.lonlat import Bounds
from fireledger.loader.contents import ArchiveCoverage, Contents
from fireledger.reference import satellites

_PLATFORMS = {
    "MODIS": [satellites.TERRA, satellites.AQUA],
    "VIIRS_SNPP": [satellites.SUOMI_NPP],
    "VIIRS_NOAA20": [satellites.NOAA_20],
    "VIIRS_NOAA21": [satellites.NOAA_21],
}
_DAY_FILE = re.compile(
    rf"(?P<sensor>{'|'.join(_PLATFORMS)})"
    r"_(?P<processing>SP|NRT)"
    r"_(?P<day>\d{4}-\d\d-\d\d)"
    r"(?P<box>(?:_-?[\d.]+){4})\.csv"
)


def day_file(product: str, day: date, box: Bounds) -> str:
    """The file name for one day of a FIRMS product in a box (west, south, east, north)."""
    edges = "_".join(f"{degrees:g}" for degrees in box)
    return f"{product}_{day}_{edges}.csv"


def is_fetched_day(name: str) -> bool:
    """Whether a file is all that FIRMS had for a day, and so replaces its earlier version whole."""
    return bool(_DAY_FILE.fullmatch(name))


def as_named(contents: Contents, name: str) -> Contents:
    """The contents with what the name of a fetched day adds. Other names add nothing."""
    named = _DAY_FILE.fullmatch(name)
    if not named:
        return contents
    box = [float(degrees) for degrees in named["box"].split("_")[1:]]
    parts = contents.parts
    if named["processing"] == "SP":
        day = date.fromisoformat(named["day"])
        archive = ArchiveCoverage(_PLATFORMS[named["sensor"]], day, box)
        parts = chain(parts, [archive])
    return replace(contents, parts=parts, meaning=name)
