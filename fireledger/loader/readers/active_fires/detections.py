"""Active-fire detections in tables: FIRMS, NASA's monthly and daily text, or a plain one."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader import guesses, products, terms
from fireledger.loader.contents import DETECTION_ROW, Contents, Detections, InputFile
from fireledger.loader.formats import dates, json_records, tables, vectors
from fireledger.loader.formats.columns import Rows, of_records
from fireledger.loader.formats.unpacking import head
from fireledger.loader.products import Layout
from fireledger.loader.readers.active_fires import detection_codes as codes
from fireledger.loader.readers.active_fires import fire_samples, fire_swaths, platforms
from fireledger.loader.readers.active_fires.detection_codes import other_sensor_in, platform_named
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference.facts import parameter
from fireledger.reference.satellites import UNKNOWN
from fireledger.support import text
from fireledger.support.arrays import records

_MONTHLY_TEXT = ("MCD14ML", "VIIRS monthly text")
_TILE_PIXEL_KM = 2 * grid.CELL_KM  # of MOD14A1 and VNP14A1

# Collection 5 daily text files have no header, and put the month first.
_MCD14DL_ROW = re.compile(r"([^,]*,){5}\d{4,8},\d{1,4},[ta](,[^,]*){4},*")
_MCD14DL_COLUMNS = (
    "latitude longitude brightness scan track acqdate acqtime satellite confidence version t31 frp"
)

_OPENING_BYTES = 2**16  # styles and legends come before the first fire
_OF_FIRMS = re.compile(r"Fires\sdetected\sby\s(MODIS|VIIRS)|Fire\sDetection\s(Centroid|Footprint)")
_LINE = re.compile(r"^\s*([A-Za-z][A-Za-z ]*)(?:\[0-100\])?\s*:\s*(.*?)\s*$", re.MULTILINE)
_UNIT = re.compile(r"\s*(km|MW|K|%|UTC)$")
_OUR_NAMES = {"dateacquired": "acqdate", "detectiondate": "acqdate", "detectiontime": "acqtime"}


def missing_terms(present: Collection[str]) -> list[str]:
    """Which of latitude, longitude and date a table lacks."""
    has_date = "date" in present or "day" in present
    missing = [term for term in ("latitude", "longitude") if term not in present]
    return missing if has_date else [*missing, "date"]


def read_table(table: tables.Table) -> Contents:
    """The detections of a table with a header, parsed a chunk at a time."""
    return _contents(table.columns, table.chunks(), table.file)


def read_text(file: InputFile) -> Contents | None:
    """The detections of FIRMS's KML, or of records in JSON; None for any other file."""
    if _is_firms_kml(file):
        notes: list[str] = []
        parts = _parts(map(_kml_rows, [file]), file, None, notes, near_real_time=True)
        return Contents("detections", "FIRMS KML", parts, notes=notes)
    if not json_records.is_json(file) or vectors.is_markup(file):
        return None
    chunks = list(json_records.chunks(file))
    contents = _contents(chunks[0].columns if chunks else [], chunks, file)
    return replace(contents, product="JSON", is_guessed=contents.is_guessed and bool(chunks))


def read_headerless(file: InputFile) -> Contents | None:
    """The detections of an MCD14DL daily text file; None for any other file."""
    table = tables.find_headerless(file, _is_mcd14dl_row, _MCD14DL_COLUMNS.split())
    if table is None:
        return None
    chunks = (terms.named(rows, "detections") for rows in table.chunks())
    parts = (_parse(rows, file, date_order="mdy", near_real_time=True) for rows in chunks)
    return Contents("detections", "MCD14DL", parts)


def read_vector(features: vectors.Features, file: InputFile) -> Contents:
    """Read a layer of points as detections.

    This reader is asked last, so it refuses undated ones.
    """
    rows = vectors.with_coordinates(features)
    # GDAL gives every KML file a timestamp, which is most often empty.
    dated_by = terms.found("detections", None, file.options, rows.columns).get("date", [])
    empty = [key for key in dated_by if len(rows) and not rows.columns[key].any()]
    filled = {key: values for key, values in rows.columns.items() if key not in empty}
    contents = _contents(filled, [replace(rows, columns=filled)], file)
    layer = file.options.layer or ""
    return replace(contents, meaning=layer, part=layer)


def times(rows: Rows, order: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's UTC time (datetime64[s]) from one column or two, and whether it has a time of day.

    `order`, such as mdy, is used for dates whose order neither they nor the options show.
    """
    date_key = str(rows.key("date"))
    time, timed = rows.times(date_key, order)
    clock_key = rows.key("time")
    if clock_key is None or clock_key == date_key:
        hours = rows.numbers(rows.key("hour"), 0, 24)
        minutes = np.nan_to_num(rows.numbers(rows.key("hour") and rows.key("minute"), 0, 60))
        seconds = np.where(timed | np.isnan(hours), -1, np.round(hours * 3600 + minutes * 60))
        return _at_time_of_day(time, timed, seconds.astype(np.int64))
    if rows.holds_moments(clock_key):  # as map services give the time
        moment, timed = rows.times(clock_key)
        # The date may be a local one, so one day apart is no conflict.
        days_apart = np.abs((moment.astype("M8[D]") - time.astype("M8[D]")).astype(int))
        cause = f"is on another day than the column {date_key}. Keep one of the two days"
        rows.refuse(days_apart > 1, clock_key, cause)
        return moment, timed
    return _at_time_of_day(time, timed, rows.convert(clock_key, dates.parse_clock, np.int64))


def _at_time_of_day(
    time: np.ndarray, timed: np.ndarray, seconds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    has_clock = seconds >= 0
    clock_time = time.astype("M8[D]") + seconds.astype("m8[s]")
    return np.where(has_clock, clock_time, time), timed | has_clock


def _is_mcd14dl_row(values: list[str]) -> bool:
    return bool(_MCD14DL_ROW.fullmatch(",".join(values)))


def _contents(columns: Iterable[str], chunks: Iterable[Rows], file: InputFile) -> Contents:
    product = products.of_table(file, columns)
    if product:
        product.raise_if_not_read()
    notes: list[str] = []
    parts = _parts(chunks, file, product, notes)
    title = product.title if product else "table"
    is_guessed = not (product or file.options.kind)
    return Contents("detections", title, parts, notes=notes, is_guessed=is_guessed)


def _parts(
    chunks: Iterable[Rows],
    file: InputFile,
    product: Layout | None,
    notes: list[str],
    near_real_time: bool = False,
) -> Iterator[Detections]:
    """Yield the detections, and add to `notes` what was assumed or left out."""
    not_fires = 0
    not_ours = 0
    for rows in filter(len, chunks):
        rows = _with_terms(rows, file, product, notes)
        if product and product.mixed_sensors:
            ours = rows.where(platforms.are_ours(rows))
        else:
            notes += platforms.check_names(rows)
            ours = rows
        not_ours += len(rows) - len(ours)
        fires = fire_samples.fires_among(ours)
        not_fires += len(ours) - len(fires)
        if len(fires):
            part = _parse(_with_whole_dates(fires), file, near_real_time=near_real_time)
            if product and product.title in _MONTHLY_TEXT:  # made from the archive alone
                part.rows["unversioned"] = False
            _refuse_other_sensor(part, file, product)
            notes += _note_on_name(fires, part, file)
            yield part
    if not_fires:
        notes.append(f"{not_fires:,} rows say that they are not fire, and are left out.")
    if not_ours:
        notes.append(
            f"{not_ours:,} rows are of other sensors than MODIS and VIIRS, and are left out."
        )


def _with_terms(rows: Rows, file: InputFile, product: Layout | None, notes: list[str]) -> Rows:
    """Return the rows with their columns identified. A table of something else is refused."""
    rows = terms.named(rows, "detections", product)
    if missing := missing_terms(rows.terms):
        raise terms.refusal(file, "detections", missing, rows.example())
    if not (product or file.options.kind) and (why := guesses.why_not_detections(rows, file.name)):
        raise InputError(f"{why}. If each row is a detection of fire, give --as detections")
    if rows.key("type") or not rows.find("type"):
        return rows
    if guesses.has_nasas_types(rows):
        return replace(rows, terms=rows.terms | {"type": ["type"]})
    notes.append("Its column type is not taken for NASA's codes; --column type=type does that.")
    return rows


def _refuse_other_sensor(part: Detections, file: InputFile, product: Layout | None) -> None:
    """Refuse signs of another sensor. A file with no sign of any sensor is assumed to be MODIS."""
    unknown = part.rows[part.rows["platform"] == UNKNOWN]
    if not len(unknown):
        return
    if product and product.sensor:
        evidence = f"it holds {product.title}, of {product.sensor}"
    elif other := other_sensor_in(file.name):
        evidence = f"its name says {other!r}"
    elif platforms.is_geostationary(unknown):
        evidence = (
            "it sees the same places again within the hour, as a geostationary satellite does"
        )
    else:
        return
    raise InputError(
        f"{evidence}, and only MODIS and VIIRS are read. If it is from one of them, give --sensor"
    )


def _note_on_name(rows: Rows, part: Detections, file: InputFile) -> list[str]:
    """A note if only the file's name gave the satellite, since a name may mislead."""
    named = platform_named(file.origin)
    is_satellite = named != codes.SENSOR_OF[named]
    is_stated = file.options.sensor or rows.key("satellite") or fire_samples.tile_platform(rows)
    if is_satellite and not is_stated and named in part.rows["platform"]:
        return [f"Its name is taken to mean --sensor {codes.OPTION_OF[named]}."]
    return []


def _with_whole_dates(rows: Rows) -> Rows:
    """Some lists have a column for each part of the date."""
    parts = [rows.key(term) for term in ("year", "month", "day")]
    dated_by = rows.key("date") or rows.key("day")
    if dated_by == rows.key("day") and all(parts):
        year, month, day = (rows.text(key, required=True) for key in parts)
        if max(map(len, day)) <= len("31"):
            dated_by = "date"
            rows = replace(rows, columns=rows.columns | {"date": year + "/" + month + "/" + day})
    return replace(rows, terms=rows.terms | {"date": [str(dated_by)]})


def _parse(
    rows: Rows, file: InputFile, date_order: str | None = None, near_real_time: bool = False
) -> Detections:
    lat = rows.numbers(rows.key("latitude"), -90, 90, required=True)
    lon = rows.numbers(rows.key("longitude"), -180, 360, required=True)
    lon = np.where(lon > 180, np.round(lon - 360, 10), lon)
    time, timed = times(rows, date_order)
    scan_km, track_km = _sizes_km(rows)
    confidence, confidence_class = _confidence(rows)
    power_mw = rows.numbers(rows.key("power"))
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
        type=codes.of_column(rows, rows.key("type"), codes.TYPES, codes.UNKNOWN_TYPE),
        near_real_time=near_real_time or _is_near_real_time(rows),
        unversioned=not near_real_time and rows.text(rows.key("version")) == "",
    )
    detections["platform"] = platforms.of_rows(rows, detections, platform_named(file.origin))
    return Detections(detections)


def _sizes_km(rows: Rows) -> fire_swaths.Sizes:
    """Along the scan and along the track; NaN where they are not given."""
    # NASA's monthly text gives the pixel's position in the scan instead.
    if rows.find("sample") and rows.find("t21"):
        return fire_swaths.modis_km(rows.numbers("sample", 0, parameter("modis_scan_samples")))
    if rows.find("sample") and rows.find("ti4") and not rows.key("scan"):
        return fire_swaths.viirs_km(rows.numbers("sample", 0, fire_swaths.viirs_samples()))
    if fire_samples.tile_platform(rows) != UNKNOWN:
        return np.full(len(rows), _TILE_PIXEL_KM), np.full(len(rows), _TILE_PIXEL_KM)
    return _stated_size_km(rows, "scan"), _stated_size_km(rows, "track")


def _stated_size_km(rows: Rows, name: str) -> np.ndarray:
    size_km = rows.numbers(rows.key(name), 0, 10)
    return np.where(size_km > 0, size_km, np.nan)


def _confidence(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Per cent (MODIS) and class (VIIRS, and extracts of the MODIS fire mask)."""
    key = rows.key("confidence")
    if key is None:
        mask_key = fire_samples.mask_key(rows)
        classes = codes.of_column(rows, mask_key, codes.FIRE_MASK_CLASSES, codes.UNKNOWN_CLASS)
        return np.full(len(rows), np.nan), classes

    # One column may mix the two. What is not a class must be a number.
    classes = codes.of_column(rows, key, codes.CONFIDENCE_CLASSES, codes.UNKNOWN_CLASS)
    without_classes = np.where(classes == codes.UNKNOWN_CLASS, rows.columns[key], "nan")
    per_cent = replace(rows, columns={key: without_classes}).numbers(key, 0, 100)
    return per_cent, classes


def _is_near_real_time(rows: Rows) -> np.ndarray | bool:
    """FIRMS marks these in the version, as in 6.1NRT."""
    key = rows.key("version")
    if key is None:
        return False
    return rows.convert(key, lambda version: version.upper().endswith("RT"), bool)


READER = Reader(
    "detection tables",
    version=3,
    vector=read_vector,
    text=read_text,
    table=TableReader("detections", lambda columns: not missing_terms(columns), read_table),
    headerless=read_headerless,
)


# FIRMS's KML, which has each detection's attributes as lines of its description.


def _is_firms_kml(file: InputFile) -> bool:
    """Whether a file is one of FIRMS's lists of hot spots, or of footprints."""
    opening = head(file.path, _OPENING_BYTES).decode(text.encoding_of(file.path), "replace")
    return "<kml" in opening and bool(_OF_FIRMS.search(opening))


def _kml_rows(file: InputFile) -> Rows:
    """A row for each detection. Footprints count only in a file without their centres."""
    try:
        document = ElementTree.fromstring(vectors.text_of(file))
    except ElementTree.ParseError as error:
        raise InputError(f"the KML is cut short or damaged ({error})") from error
    placemarks = document.findall(".//{*}Placemark")
    points = [each for each in placemarks if each.find(".//{*}Point") is not None]
    return of_records([_record(each) for each in points or placemarks], file.options, "placemark")


def _record(placemark: ElementTree.Element) -> dict[str, str]:
    description = placemark.findtext("{*}description", "")
    plain = re.sub(r"<[^>]*>", "", re.sub(r"<br\s*/?>", "\n", description))
    stated = {text.key(label): _UNIT.sub("", value) for label, value in _LINE.findall(plain)}
    record = {_OUR_NAMES.get(key, key): value for key, value in stated.items()}
    if "acqdate" not in record:  # then the time has the date too
        record["acqdate"], _, record["acqtime"] = record.get("acqtime", "").partition(" ")
    # The point has more decimals than the description.
    coordinates = placemark.findtext(".//{*}Point/{*}coordinates", "").split(",")
    if len(coordinates) >= 2:
        record["longitude"], record["latitude"] = coordinates[:2]
    return {"latitude": "", "longitude": ""} | record
