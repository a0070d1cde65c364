"""Archive detections replace near-real-time ones, wherever and whenever the archive looked."""

import re
from dataclasses import replace
from datetime import date
from itertools import chain

from fireledger.db.connection import Connection
from fireledger.geo.lonlat import Bounds
from fireledger.loader.contents import ArchiveCoverage, Contents
from fireledger.loader.readers.fire import detections

_PLATFORMS = {
    "MODIS": [detections.TERRA, detections.AQUA],
    "VIIRS_SNPP": [detections.SUOMI_NPP],
    "VIIRS_NOAA20": [detections.NOAA_20],
    "VIIRS_NOAA21": [detections.NOAA_21],
}
_DAY_FILE = re.compile(
    rf"({'|'.join(_PLATFORMS)})_(SP|NRT)_(\d{{4}}-\d\d-\d\d)((?:_-?[\d.]+){{4}})\.csv"
)


def day_file(product: str, day: date, box: Bounds) -> str:
    """The name of a fetched day. It says where the satellite looked, which a table with no fires cannot."""
    return "_".join([product, str(day), *(f"{degrees:g}" for degrees in box)]) + ".csv"


def is_fetched_day(name: str) -> bool:
    """Whether a file is all that a service had for one day, so that it replaces all of its earlier version."""
    return bool(_DAY_FILE.fullmatch(name))


def as_named(contents: Contents, name: str) -> Contents:
    """A fetched day states its own area."""
    if not (named := _DAY_FILE.fullmatch(name)):
        return contents
    box = list(map(float, named[4].split("_")[1:]))
    looked = (
        [ArchiveCoverage(_PLATFORMS[named[1]], date.fromisoformat(named[3]), box)]
        if named[2] == "SP"
        else []
    )
    return replace(contents, parts=chain(contents.parts, looked), meaning=name)


def store_looked(part: ArchiveCoverage, conn: Connection, file_id: int) -> int:
    conn.execute(
        "INSERT INTO fire_work.archives SELECT %s, unnest(%s::int[]), %s, %s, ST_MakeEnvelope(%s, %s, %s, %s, 4326)",
        [file_id, part.platforms, part.day, part.day, *part.box],
    )
    return 0
