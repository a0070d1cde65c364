"""Active-fire detections in tables: FIRMS, MCD14ML, MCD14DL, or any with a place and a date."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import DETECTION_ROW, Contents, Detections, InputFile
from fireledger.loader.formats import dates, tables, vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.readers.fire import detection_codes as codes
from fireledger.loader.readers.fire.platforms import SATELLITE, platforms
from fireledger.loader.readers.fire.sensor_names import platform_named
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records

# The names that a column may have, the most trusted first.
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

# Collection 5 daily text files have no header, and put the month first.
_MCD14DL_ROW = re.compile(r"([^,]*,){5}\d{4,8},\d{1,4},[ta](,[^,]*){4},*")
_MCD14DL_COLUMNS = (
    "latitude longitude brightness scan track acqdate acqtime satellite confidence version t31 frp"
)


def is_header(columns: Iterable[str]) -> bool:
    """Whether there are columns for latitude, longitude and date."""
    present = set(columns)
    return all(present.intersection(names) for names in (LATITUDE, LONGITUDE, DATE))


def read_table(table: tables.Table) -> Contents:
    """The detections of a table with a header, parsed a chunk at a time."""
    return _contents(table.chunks(), table.columns, table.file)


def read_headerless(file: InputFile) -> Contents | None:
    """The detections of an MCD14DL daily text file; None for any other file."""
    table = tables.find_headerless(file, _is_mcd14dl_row, _MCD14DL_COLUMNS.split())
    if table is None:
        return None
    parts = (_parse(rows, file, date_order="mdy", near_real_time=True) for rows in table.chunks())
    return Contents("detections", "MCD14DL", parts)


def read_vector(features: vectors.Features, file: InputFile) -> Contents:
    """The detections of a layer of points. It is asked last, so it refuses points with no date."""
    rows = vectors.with_coordinates(features)
    if len(rows) and not is_header(rows.columns):
        present = ", ".join(features.rows.columns)
        raise InputError(f"its points have no date column (acq_date or date). It has: {present}")
    contents = _contents([rows], list(rows.columns), file)
    layer = file.options.layer or ""
    return replace(contents, meaning=layer, part=layer)


def pixel_size_km(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sizes of MODIS 1 km pixels along the scan and along the track, each shaped as `sample`.

    `sample` is a pixel's place in its scan, from 0 to 1353.
    """
    earth_radius_km = grid.RADIUS_M / 1000
    altitude_km = parameter("modis_altitude_km")
    orbit_radius_km = earth_radius_km + altitude_km

    radians_per_sample = parameter("modis_pixel_km") / altitude_km
    nadir_sample = (parameter("modis_scan_samples") - 1) / 2
    scan_angle = (sample - nadir_sample) * radians_per_sample

    root = np.sqrt((earth_radius_km / orbit_radius_km) ** 2 - np.sin(scan_angle) ** 2)
    scan_km = earth_radius_km * radians_per_sample * (np.cos(scan_angle) / root - 1)
    track_km = orbit_radius_km * radians_per_sample * (np.cos(scan_angle) - root)
    return scan_km, track_km


def times(rows: Rows, order: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's UTC time (datetime64[s]) from one column or two, and whether it has a time of day.

    `order`, such as mdy, is used for dates whose order neither they nor the options show.
    """
    date_key = str(rows.find(*DATE))
    time, timed = rows.times(date_key, order)
    clock_key = rows.find(*CLOCK)
    if clock_key is None or clock_key == date_key:
        return time, timed
    seconds = rows.convert(clock_key, dates.parse_clock, np.int64)
    has_clock = seconds >= 0
    clock_time = time.astype("M8[D]") + seconds.astype("m8[s]")
    return np.where(has_clock, clock_time, time), timed | has_clock


def _is_mcd14dl_row(values: list[str]) -> bool:
    return bool(_MCD14DL_ROW.fullmatch(",".join(values)))


def _contents(chunks: Iterable[Rows], columns: list[str], file: InputFile) -> Contents:
    if "scan" in columns:
        product = "FIRMS"
    elif "t21" in columns:
        product = "MCD14ML"
    else:
        product = "table"
    notes: list[str] = []
    return Contents("detections", product, _parts(chunks, file, notes), notes=notes)


def _parts(chunks: Iterable[Rows], file: InputFile, notes: list[str]) -> Iterator[Detections]:
    """Adds to `notes` if only the file's name gave the satellite, since a name may mislead."""
    named = platform_named(file.origin)
    is_satellite = named != codes.SENSOR_OF[named]
    for rows in filter(len, chunks):
        part = _parse(rows, file)
        is_stated = file.options.sensor or rows.find(*SATELLITE)
        if is_satellite and not is_stated and named in part.rows["platform"]:
            notes.append(f"Its name is taken to mean --sensor {codes.OPTION_OF[named]}.")
        yield part


def _parse(
    rows: Rows, file: InputFile, date_order: str | None = None, near_real_time: bool = False
) -> Detections:
    lat = rows.numbers(rows.find(*LATITUDE), -90, 90, required=True)
    lon = rows.numbers(rows.find(*LONGITUDE), -180, 360, required=True)
    lon = np.where(lon > 180, np.round(lon - 360, 10), lon)
    time, timed = times(rows, date_order)
    scan_km, track_km = _sizes_km(rows)
    confidence, confidence_class = _confidence(rows)
    power_mw = rows.numbers(rows.find("frp", "power", "powermw", "frpmw"))
    power_mw = np.where(power_mw < 0, np.nan, power_mw)  # negative values are NASA's fill
    detections = records(
        DETECTION_ROW,
        time=time,
        timed=timed,
        lon=lon,
        lat=lat,
        scan_km=scan_km,
        track_km=track_km,
        confidence=confidence,
        confidence_class=confidence_class,
        power_mw=power_mw,
        type=codes.of_column(rows, rows.find("type"), codes.TYPES, codes.UNKNOWN_TYPE),
        near_real_time=near_real_time or _is_near_real_time(rows),
    )
    date_key = str(rows.find(*DATE))
    detections["platform"] = platforms(rows, detections, date_key, platform_named(file.origin))
    return Detections(detections)


def _sizes_km(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Along the scan and along the track; NaN where they are not given."""
    if rows.find("sample") and rows.find("t21"):  # MCD14ML gives the place in the scan instead
        sample = rows.numbers("sample", 0, parameter("modis_scan_samples"))
        return pixel_size_km(sample)
    return _stated_size_km(rows, "scan"), _stated_size_km(rows, "track")


def _stated_size_km(rows: Rows, name: str) -> np.ndarray:
    size_km = rows.numbers(rows.find(name, f"{name}km"), 0, 10)
    return np.where(size_km > 0, size_km, np.nan)


def _confidence(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Per cent (MODIS) and class (VIIRS, and extracts of the MODIS fire mask)."""
    key = rows.find("confidence", "conf")
    if key is None:
        mask_key = rows.find("fireval", "firemask")
        classes = codes.of_column(rows, mask_key, codes.FIRE_MASK_CLASSES, codes.UNKNOWN_CLASS)
        return np.full(len(rows), np.nan), classes

    # One column may mix the two. What is not a class must be a number.
    classes = codes.of_column(rows, key, codes.CONFIDENCE_CLASSES, codes.UNKNOWN_CLASS)
    without_classes = np.where(classes == codes.UNKNOWN_CLASS, rows.columns[key], "nan")
    per_cent = replace(rows, columns={key: without_classes}).numbers(key, 0, 100)
    return per_cent, classes


def _is_near_real_time(rows: Rows) -> np.ndarray | bool:
    """FIRMS marks these in the version, as in 6.1NRT."""
    key = rows.find("version")
    if key is None:
        return False
    return rows.convert(key, lambda version: version.upper().endswith("RT"), bool)


READER = Reader(
    "detection tables",
    version=2,
    vector=read_vector,
    table=TableReader("detections", is_header, read_table),
    headerless=read_headerless,
)
