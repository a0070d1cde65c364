"""The codes under which a detection's platform, type and confidence class are stored.

Each table gives the spellings found in files, as `text.key` makes them.
"""

import re

import numpy as np

from fireledger.loader.formats.columns import Rows
from fireledger.reference import satellites
from fireledger.reference.satellites import (
    AQUA,
    MODIS,
    NOAA_20,
    NOAA_21,
    SUOMI_NPP,
    TERRA,
    UNKNOWN,
    VIIRS,
    VIIRS_SATELLITES,
)
from fireledger.settings.options import SENSOR_CHOICES
from fireledger.support import text

# By platform id. The sensor's id is used where the satellite is not known.
SENSOR_OF = np.full(max(VIIRS_SATELLITES) + 1, UNKNOWN)
SENSOR_OF[[MODIS, TERRA, AQUA]] = MODIS
SENSOR_OF[list(VIIRS_SATELLITES)] = VIIRS

SENSORS = {"modis": MODIS, "viirs": VIIRS}
SATELLITES = {
    **dict.fromkeys(("t", "terra"), TERRA),
    **dict.fromkeys(("a", "aqua"), AQUA),
    **dict.fromkeys(("n", "npp", "snpp", "suominpp", "vnp"), SUOMI_NPP),
    **dict.fromkeys(("1", "n20", "noaa20", "j1", "j01", "jpss1", "vj1"), NOAA_20),
    **dict.fromkeys(("2", "n21", "noaa21", "j2", "j02", "jpss2", "vj2"), NOAA_21),
}
OPTIONS = {choice: (SENSORS | SATELLITES)[choice] for choice in SENSOR_CHOICES}  # of --sensor
OPTION_OF = {platform: choice for choice, platform in OPTIONS.items()}

# NASA's types of hot spot.
UNKNOWN_TYPE = -1
VEGETATION_FIRE = 0
VOLCANO = 1
STATIC_SOURCE = 2
OFFSHORE = 3

TYPES = {
    **dict.fromkeys(("0", "vegetationfire"), VEGETATION_FIRE),
    **dict.fromkeys(("1", "volcano"), VOLCANO),
    **dict.fromkeys(("2", "staticsource"), STATIC_SOURCE),
    **dict.fromkeys(("3", "offshore"), OFFSHORE),
}

# Classes of confidence.
UNKNOWN_CLASS = 0
LOW = 1
NOMINAL = 2
HIGH = 3

CONFIDENCE_CLASSES = {
    **dict.fromkeys(("l", "low"), LOW),
    **dict.fromkeys(("n", "nominal"), NOMINAL),
    **dict.fromkeys(("h", "high"), HIGH),
}

# Both sensors' fire masks have these for fire. Lower values are water, cloud, land or unknown.
FIRE_MASK_LOW = 7
FIRE_MASK_HIGH = 9
FIRE_MASK_CLASSES = {"7": LOW, "8": NOMINAL, "9": HIGH}


def mask_classes(mask: np.ndarray) -> np.ndarray:
    """The class of confidence for each value of a fire mask; UNKNOWN_CLASS for what is not fire."""
    is_fire = (mask >= FIRE_MASK_LOW) & (mask <= FIRE_MASK_HIGH)
    return np.where(is_fire, mask - FIRE_MASK_LOW + LOW, UNKNOWN_CLASS).astype(int)


def of_column(rows: Rows, key: str | None, spellings: dict[str, int], otherwise: int) -> np.ndarray:
    """Each row's code; `otherwise` for a spelling that is not listed, or if there is no column."""

    def code_of(value: str) -> int:
        value = re.sub(r"[.,]0+$", "", value)  # 2.0 is 2
        return spellings.get(text.key(value), otherwise)

    if key is None:
        return np.full(len(rows), otherwise)
    return rows.convert(key, code_of, int)


def is_within(platform: np.ndarray | int, wider: np.ndarray | int) -> np.ndarray:
    """Whether each platform id equals the wider one or belongs to it, as Terra does to MODIS."""
    return (wider == UNKNOWN) | (wider == SENSOR_OF[platform]) | (wider == platform)


def agree(one: np.ndarray | int, other: np.ndarray | int) -> np.ndarray:
    """Whether both platform ids can be true of one detection."""
    return is_within(one, other) | is_within(other, one)


# The sensor or satellite that a file's name shows, by whole words and product codes.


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
