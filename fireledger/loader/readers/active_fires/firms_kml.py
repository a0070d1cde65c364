"""FIRMS's KML, which has each detection's attributes as lines of its description."""

import re
from xml.etree import ElementTree

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import vectors
from fireledger.loader.formats.columns import Rows, of_records
from fireledger.loader.formats.unpacking import head
from fireledger.support import text

_OPENING_BYTES = 2**16  # styles and legends come before the first fire
_OF_FIRMS = re.compile(r"Fires\sdetected\sby\s(MODIS|VIIRS)|Fire\sDetection\s(Centroid|Footprint)")
_LINE = re.compile(r"^\s*([A-Za-z][A-Za-z ]*)(?:\[0-100\])?\s*:\s*(.*?)\s*$", re.MULTILINE)
_UNIT = re.compile(r"\s*(km|MW|K|%|UTC)$")
_OUR_NAMES = {"dateacquired": "acqdate", "detectiondate": "acqdate", "detectiontime": "acqtime"}


def is_firms_kml(file: InputFile) -> bool:
    """Whether a file is one of FIRMS's lists of hot spots, or of footprints."""
    opening = head(file.path, _OPENING_BYTES).decode(text.encoding_of(file.path), "replace")
    return "<kml" in opening and bool(_OF_FIRMS.search(opening))


def rows(file: InputFile) -> Rows:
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
