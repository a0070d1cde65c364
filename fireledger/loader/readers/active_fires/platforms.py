"""Each row's satellite or sensor: from the table's columns, then `--sensor`, then its name."""

import re
from collections.abc import Iterator

import numpy as np

from fireledger.loader.formats.columns import Rows
from fireledger.loader.readers.active_fires import detection_codes as codes
from fireledger.loader.readers.active_fires import fire_samples
from fireledger.loader.readers.active_fires.detection_codes import other_sensor_in, platform_in
from fireledger.reference.facts import parameter
from fireledger.reference.satellites import MODIS, UNKNOWN, VIIRS, sign
from fireledger.support import text

Evidence = tuple[str, np.ndarray]  # a column, and the platform id that it shows for each row

_NO_NAME = ("", "unknown")
_OTHER_SPELLINGS = {
    "mod": "terra",
    "myd": "aqua",
    "mcd": "modis",
    "npp": "snpp",
    "n20": "noaa20",
    "n21": "noaa21",
}
_UNLISTED = -1
_NOT_READ = "is not read: fireledger takes MODIS and VIIRS, not Landsat, GOES or other sensors"
_NOT_KNOWN = (
    "is not a known name of Terra, Aqua, Suomi NPP, NOAA-20, NOAA-21, MODIS or VIIRS. "
    "Correct it, or say which it is with --sensor"
)
_VIIRS_BANDS = ("brightti4", "ti4", "brightti5", "ti5")
_MODIS_BANDS = ("t21", "fireval")


def are_ours(rows: Rows) -> np.ndarray:
    """In a list of many sensors' fires, the rows that name MODIS or VIIRS and nothing else."""
    names_ours = np.zeros(len(rows), bool)
    names_other = np.zeros(len(rows), bool)
    for key in filter(None, (rows.key("satellite"), rows.key("instrument"))):
        names_ours |= _named(rows, key) > UNKNOWN
        names_other |= _is_other(rows, key)
    return names_ours & ~names_other


def _is_other(rows: Rows, key: str) -> np.ndarray:
    return rows.convert(key, lambda name: bool(other_sensor_in(name)), bool)


def check_names(rows: Rows) -> list[str]:
    """Raise InputError for a satellite or instrument that is unsupported or unknown.

    --sensor is used in place of an unknown name, and the returned notes say so.
    """
    naming = [*rows.terms.get("satellite", ()), *rows.terms.get("instrument", ()), "platform"]
    for key in filter(rows.find, naming):
        rows.refuse(_is_other(rows, key), key, _NOT_READ)
    notes = []
    for key in filter(None, (rows.key("satellite"), rows.key("instrument"))):
        is_unlisted = _named(rows, key) == _UNLISTED
        if not rows.options.sensor:
            rows.refuse(is_unlisted, key, _NOT_KNOWN)
        elif is_unlisted.any():
            name = rows.columns[key][is_unlisted][0][:60]
            notes.append(f"The {key} {name!r} is taken for --sensor {rows.options.sensor}.")
    return notes


def _named(rows: Rows, key: str) -> np.ndarray:
    """Each row's platform id by one column; UNKNOWN if it has no name, else _UNLISTED."""
    # An instrument called 1 or A is no satellite.
    spellings = codes.SENSORS | codes.SATELLITES if key == rows.key("satellite") else codes.SENSORS

    def platform_of(name: str) -> int:
        spelling = text.key(re.sub(r"[.,]0+$", "", name))  # 2.0 is 2
        if spelling in _NO_NAME:
            return UNKNOWN
        words = [_OTHER_SPELLINGS.get(word, word) for word in re.split(r"[\W_]+", name.lower())]
        return spellings.get(spelling) or platform_in(" ".join(words)) or _UNLISTED

    return rows.convert(key, platform_of, int)


def of_rows(rows: Rows, detections: np.ndarray, named: int) -> np.ndarray:
    """The platform id of each row, given its DETECTION_ROW record and what the file's name shows.

    The name adds only what the row allows. A `--sensor` that a row rules out raises InputError.
    """
    option = rows.options.sensor
    stated = codes.OPTIONS[option] if option else named
    shown = np.full(len(rows), UNKNOWN)
    for key, by_column in _evidence(rows, detections):
        is_open = shown == UNKNOWN
        shown[is_open] = by_column[is_open]
        if option:
            contradicts = ~codes.agree(shown, stated)
            rows.refuse(contradicts, key, f"contradicts --sensor {option}")

    # Rows with gaps are of the same sensor as the others, if those all have one.
    sensors = np.unique(codes.SENSOR_OF[shown[shown != UNKNOWN]])
    if len(sensors) == 1:
        shown[shown == UNKNOWN] = sensors[0]
    return np.where(codes.is_within(stated, shown), stated, shown)


def _evidence(rows: Rows, detections: np.ndarray) -> Iterator[Evidence]:
    """What the columns show, the most trusted first."""
    if key := rows.key("satellite"):
        yield key, _named(rows, key).clip(UNKNOWN)
    if key := rows.key("instrument"):
        yield key, _named(rows, key).clip(UNKNOWN)
    if key := fire_samples.mask_key(rows):
        yield key, np.full(len(rows), fire_samples.tile_platform(rows))
    if key := rows.find(*_VIIRS_BANDS):
        yield key, np.full(len(rows), VIIRS)
    if key := rows.find(*_MODIS_BANDS):
        yield key, np.full(len(rows), MODIS)
    if key := rows.key("scan"):
        yield key, _by_size(detections["scan_km"])
    if key := rows.key("track"):
        yield key, _by_size(detections["track_km"])
    if key := rows.key("confidence"):
        yield key, _by_confidence(detections)
    viirs_began = np.datetime64(f"{sign('viirs_first_year'):.0f}")
    yield str(rows.key("date")), np.where(detections["time"] < viirs_began, MODIS, UNKNOWN)


def is_geostationary(detections: np.ndarray) -> bool:
    """Whether most detections repeat at the same spot sooner than a polar orbit allows."""
    in_order = np.sort(detections[["lon", "lat", "time"]])
    is_same_place = (np.diff(in_order["lon"]) == 0) & (np.diff(in_order["lat"]) == 0)
    minutes = np.diff(in_order["time"]) / np.timedelta64(1, "m")
    is_soon = (minutes >= sign("overpass_minutes")) & (minutes <= sign("geostationary_minutes"))
    repeats = np.count_nonzero(is_same_place & is_soon)
    return bool(repeats > max(len(detections) / 2, sign("geostationary_repeats")))


def _by_size(size_km: np.ndarray) -> np.ndarray:
    """No MODIS pixel is smaller than at nadir, and no VIIRS pixel is as large."""
    modis_km = parameter("modis_pixel_km")
    return np.select([size_km < modis_km, size_km >= modis_km], [VIIRS, MODIS], UNKNOWN)


def _by_confidence(detections: np.ndarray) -> np.ndarray:
    """VIIRS gives a class, and MODIS per cent."""
    is_class = detections["confidence_class"] != codes.UNKNOWN_CLASS
    is_per_cent = detections["confidence"] > codes.FIRE_MASK_HIGH
    return np.select([is_class, is_per_cent], [VIIRS, MODIS], UNKNOWN)
