"""The sensor or satellite that a file's name shows, by whole words and product codes."""

import re

from fireledger.loader.readers.active_fires.detection_codes import SENSOR_OF, is_within
from fireledger.reference import satellites


def _words(*patterns: str) -> re.Pattern[str]:
    """Any of these, with no letter on either side. So Terra is not in "mediterranean"."""
    letter = r"[^\W\d_]"
    return re.compile(rf"(?<!{letter})({'|'.join(patterns)})(?!{letter})", re.IGNORECASE)


# Spaces, hyphens and underscores have all become "-".
_PATTERNS = {
    satellites.MODIS: _words("modis", r"mcd14\w*", r"m-c61?(?!\d)", r"fire-(\w+-)?m6(?!\d)"),
    satellites.TERRA: _words("terra", r"mod14\w*"),
    satellites.AQUA: _words("aqua", r"myd14\w*"),
    satellites.VIIRS: _words("viirs"),
    satellites.SUOMI_NPP: _words("s-?npp", "suomi(npp)?", "viirs-npp", r"vnp14\w*", "sv-c2"),
    satellites.NOAA_20: _words(r"(noaa-?20|jpss-?1|j0?1)(?!\d)", r"vj114\w*", "j1v-c2"),
    satellites.NOAA_21: _words(r"(noaa-?21|jpss-?2|j0?2)(?!\d)", r"vj214\w*", "j2v-c2"),
}
# Other satellites and instruments that detect fires. The methods are not made for their pixels.
_OTHERS = _words(
    r"goes(-?(\d+|[rew]|east|west))?|himawari|meteosat|seviri|sentinel(-?\d[a-d]?)?|slstr",
    r"landsat|avhrr|metop|noaa-?1\d(?!\d)|gk-?2a|fy-?[34][a-h]|insat",
    r"^(g1[6-9]|abi|h0?[89]|ahi|msg-?\d?|mtg|fci|s3[a-d]|lc?0?[89]|oli)$",  # too short to seek
)
_ARCHIVE = re.compile(r".*\.(zip|tar|tgz|gz|bz2|xz)", re.IGNORECASE)


def platform_named(origin: str) -> int:
    """The platform id that the last name of a path or URL shows; UNKNOWN if there is none.

    The archives that the file lies in may narrow it. Folders say nothing.
    """
    *around, own_name = re.split(r"[/\\]", origin)
    platform = platform_in(own_name)
    for archive in filter(_ARCHIVE.fullmatch, reversed(around)):
        of_archive = platform_in(archive)
        if is_within(of_archive, platform):
            platform = of_archive
    return platform


def other_sensor_in(name: str) -> str | None:
    """The word in a name that shows a sensor other than MODIS and VIIRS, if there is one."""
    found = _OTHERS.search(re.sub(r"[\s_-]+", "-", name))
    return found[0] if found else None


def platform_in(name: str) -> int:
    """The platform id in a name. Two satellites show only their sensor, two sensors nothing."""
    name = re.sub(r"[\s_-]+", "-", name)
    found = {platform for platform, pattern in _PATTERNS.items() if pattern.search(name)}
    sensors = {int(SENSOR_OF[platform]) for platform in found}
    if len(sensors) != 1:
        return satellites.UNKNOWN
    named_satellites = found - sensors
    if len(named_satellites) == 1:
        return named_satellites.pop()
    return sensors.pop()
