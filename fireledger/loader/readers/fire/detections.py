"""Active-fire detections in tables: FIRMS, MCD14ML, MCD14DL, or anything with a place and a date."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import DETECTION_ROW, Contents, Detections, InputFile
from fireledger.loader.formats import dates, tables, vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference.facts import parameter
from fireledger.support import text
from fireledger.support.arrays import records

LATITUDE = ("latitude", "lat", "latitudedeg", "latitudedegrees", "latdd", "y")
LONGITUDE = ("longitude", "lon", "long", "lng", "longitudedeg", "longitudedegrees", "londd", "x")
DATE = (
    "acqdate",
    "yyyymmdd",
    "date",
    "acqdatetime",
    "datetime",
    "timestamp",
    "dateutc",
    "day",
    "time",
)
CLOCK = ("acqtime", "hhmm", "time", "timeutc")

# The ids of fire_work.platforms.
UNKNOWN, MODIS, TERRA, AQUA, VIIRS, SUOMI_NPP, NOAA_20, NOAA_21 = range(8)
_SATELLITES = {
    **dict.fromkeys(("t", "terra"), TERRA),
    **dict.fromkeys(("a", "aqua"), AQUA),
    **dict.fromkeys(("n", "npp", "snpp", "suominpp", "vnp"), SUOMI_NPP),
    **dict.fromkeys(("1", "n20", "noaa20", "j1", "j01", "jpss1", "vj1"), NOAA_20),
    **dict.fromkeys(("2", "n21", "noaa21", "j2", "j02", "jpss2", "vj2"), NOAA_21),
}
_CLASSES = {"l": 1, "low": 1, "n": 2, "nominal": 2, "h": 3, "high": 3}
_TYPES = {
    "0": 0,
    "1": 1,
    "2": 2,
    "3": 3,
    "vegetationfire": 0,
    "volcano": 1,
    "staticsource": 2,
    "offshore": 3,
}

# Collection 5 daily text files have no header, and put the month first.
_MCD14DL_ROW = re.compile(r"([^,]*,){5}\d{4,8},\d{1,4},[ta](,[^,]*){4},*")
_MCD14DL_COLUMNS = (
    "latitude longitude brightness scan track acqdate acqtime satellite confidence version t31 frp"
)


def is_header(columns: Iterable[str]) -> bool:
    return all(set(names).intersection(columns) for names in (LATITUDE, LONGITUDE, DATE))


def read_table(table: tables.Table) -> Contents:
    return read_rows(table.chunks(), table.columns)


def read_headerless(source: InputFile) -> Contents | None:
    table = tables.find_headerless(
        source, lambda keys: bool(_MCD14DL_ROW.fullmatch(",".join(keys))), _MCD14DL_COLUMNS.split()
    )
    if table is None:
        return None
    return Contents(
        "detections",
        "MCD14DL",
        (Detections(_parse(rows, "mdy", True)) for rows in table.chunks()),
    )


def read_rows(chunks: Iterator[Rows], columns: list[str]) -> Contents:
    product = "FIRMS" if "scan" in columns else "MCD14ML" if "t21" in columns else "table"
    return Contents(
        "detections", product, (Detections(_parse(rows)) for rows in chunks if len(rows))
    )


def pixel_size_km(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Size along the scan and along the track of MODIS 1 km pixels, from their place in the scan (0 to 1353)."""
    earth_km, altitude_km = grid.RADIUS_M / 1000, parameter("modis_altitude_km")
    step = parameter("modis_pixel_km") / altitude_km
    angle = (sample - (parameter("modis_scan_samples") - 1) / 2) * step
    root = np.sqrt((earth_km / (earth_km + altitude_km)) ** 2 - np.sin(angle) ** 2)
    return earth_km * step * (np.cos(angle) / root - 1), (earth_km + altitude_km) * step * (
        np.cos(angle) - root
    )


def _parse(rows: Rows, date_order: str | None = None, near_real_time: bool = False) -> np.ndarray:
    lat = rows.numbers(rows.find(*LATITUDE), -90, 90, required=True)
    lon = rows.numbers(rows.find(*LONGITUDE), -180, 360, required=True)
    time, timed = times(rows, date_order)
    platform = _platforms(rows)
    scan_km, track_km = _sizes(rows)
    confidence, confidence_class = _confidence(rows)
    power = rows.numbers(rows.find("frp", "power", "powermw", "frpmw"))
    return records(
        DETECTION_ROW,
        time=time,
        timed=timed,
        lon=np.where(lon > 180, np.round(lon - 360, 10), lon),
        lat=lat,
        scan_km=scan_km,
        track_km=track_km,
        confidence=confidence,
        confidence_class=confidence_class,
        power_mw=np.where(power < 0, np.nan, power),  # negative values are NASA's fill
        platform=platform,
        type=_lookup(rows, rows.find("type"), _TYPES, -1),
        near_real_time=near_real_time or _is_near_real_time(rows),
    )


def times(rows: Rows, order: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """UTC times from one column or two, and whether each has a time of day."""
    date_key = str(rows.find(*DATE))
    time, timed = rows.times(date_key, order)
    if (clock_key := rows.find(*CLOCK)) in (None, date_key):
        return time, timed
    seconds = rows.convert(str(clock_key), dates.parse_clock, np.int64)
    return np.where(seconds >= 0, time.astype("M8[D]") + seconds.astype("m8[s]"), time), timed | (
        seconds >= 0
    )


def _lookup(rows: Rows, key: str | None, codes: dict[str, int], otherwise: int) -> np.ndarray:
    if key is None:
        return np.full(len(rows), otherwise)
    return rows.convert(
        key, lambda value: codes.get(text.key(re.sub(r"[.,]0+$", "", value)), otherwise), int
    )


def _platforms(rows: Rows) -> np.ndarray:
    by_columns = (
        VIIRS
        if rows.find("brightti4", "ti4")
        else MODIS
        if rows.find("t21", "fireval")
        else UNKNOWN
    )
    sensor = _lookup(
        rows, rows.find("instrument", "sensor"), {"modis": MODIS, "viirs": VIIRS}, by_columns
    )
    satellite = _lookup(rows, rows.find("satellite", "sat"), _SATELLITES, UNKNOWN)
    return np.where(satellite == UNKNOWN, sensor, satellite)


def _sizes(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    if rows.find("sample") and rows.find("t21"):
        return pixel_size_km(rows.numbers("sample", 0, parameter("modis_scan_samples")))
    scan_km, track_km = (
        rows.numbers(rows.find(name, f"{name}km"), 0, 10) for name in ("scan", "track")
    )
    return np.where(scan_km > 0, scan_km, np.nan), np.where(track_km > 0, track_km, np.nan)


def _confidence(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Per cent (MODIS) and class (VIIRS, and extracts of the MODIS fire mask)."""
    if (key := rows.find("confidence", "conf")) is None:
        return np.full(len(rows), np.nan), _lookup(
            rows, rows.find("fireval", "firemask"), {"7": 1, "8": 2, "9": 3}, 0
        )
    classes = _lookup(rows, key, _CLASSES, 0)
    numeric = Rows(
        {key: np.where(classes > 0, "nan", rows.columns[key])}, rows.lines, rows.options, rows.place
    )
    return numeric.numbers(key, 0, 100), classes


def _is_near_real_time(rows: Rows) -> np.ndarray | bool:
    key = rows.find("version")
    return key is not None and rows.convert(
        key, lambda version: version.upper().endswith("RT"), bool
    )


def _from_vector(features: vectors.Features, source: InputFile) -> Contents | None:
    rows = vectors.with_coordinates(features)
    if len(rows) and not is_header(rows.columns):
        raise InputError(
            f"its points have no date column (acq_date or date). It has: {', '.join(features.rows.columns)}"
        )
    contents = read_rows(iter([rows]), list(rows.columns))
    layer = source.options.layer or ""
    return replace(contents, meaning=layer, part=layer)


READER = Reader(
    "detection tables",
    version=1,
    vector=_from_vector,
    table=TableReader("detections", is_header, read_table),
    headerless=read_headerless,
)
