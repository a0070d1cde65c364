"""Each row's satellite or sensor: from the table's columns, then `--sensor`, then its name."""

from collections.abc import Iterator

import numpy as np

from fireledger.loader.formats.columns import Rows
from fireledger.loader.readers.fire import detection_codes as codes
from fireledger.reference.facts import parameter
from fireledger.reference.satellite_signs import sign
from fireledger.reference.satellites import MODIS, UNKNOWN, VIIRS

Evidence = tuple[str, np.ndarray]  # a column, and the platform id that it shows for each row

SATELLITE = ("satellite", "sat")
_VIIRS_BANDS = ("brightti4", "ti4", "brightti5", "ti5")
_MODIS_BANDS = ("t21", "fireval")
_HIGHEST_CLASS_NUMBER = 9  # both sensors' fire masks number their classes of confidence up to this


def platforms(rows: Rows, detections: np.ndarray, date_key: str, named: int) -> np.ndarray:
    """The platform id of each row, given its DETECTION_ROW record and what the file's name shows.

    The name adds only what the row allows. A `--sensor` that a row rules out raises InputError.
    """
    option = rows.options.sensor
    stated = codes.OPTIONS[option] if option else named
    shown = np.full(len(rows), UNKNOWN)
    for key, by_column in _evidence(rows, detections, date_key):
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


def _evidence(rows: Rows, detections: np.ndarray, date_key: str) -> Iterator[Evidence]:
    """What the columns show, the most trusted first."""
    if key := rows.find(*SATELLITE):
        yield key, codes.of_column(rows, key, codes.SATELLITES | codes.SENSORS, UNKNOWN)
    if key := rows.find("instrument", "sensor"):
        yield key, codes.of_column(rows, key, codes.SENSORS, UNKNOWN)
    if key := rows.find(*_VIIRS_BANDS):
        yield key, np.full(len(rows), VIIRS)
    if key := rows.find(*_MODIS_BANDS):
        yield key, np.full(len(rows), MODIS)
    if key := rows.find("scan", "scankm"):
        yield key, _by_size(detections["scan_km"])
    if key := rows.find("track", "trackkm"):
        yield key, _by_size(detections["track_km"])
    if key := rows.find("confidence", "conf"):
        yield key, _by_confidence(detections)
    viirs_began = np.datetime64(f"{sign('viirs_first_year'):.0f}")
    yield date_key, np.where(detections["time"] < viirs_began, MODIS, UNKNOWN)


def _by_size(size_km: np.ndarray) -> np.ndarray:
    """No MODIS pixel is smaller than at nadir, and no VIIRS pixel is as large."""
    modis_km = parameter("modis_pixel_km")
    return np.select([size_km < modis_km, size_km >= modis_km], [VIIRS, MODIS], UNKNOWN)


def _by_confidence(detections: np.ndarray) -> np.ndarray:
    """VIIRS gives a class, and MODIS per cent."""
    is_class = detections["confidence_class"] != codes.UNKNOWN_CLASS
    is_per_cent = detections["confidence"] > _HIGHEST_CLASS_NUMBER
    return np.select([is_class, is_per_cent], [VIIRS, MODIS], UNKNOWN)
