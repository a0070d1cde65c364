"""Describe how a stored file was read: its sensor, its period, and the area that it covers."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import shapely

from fireledger.db.connection import Connection, dicts, scalar
from fireledger.geo import lonlat
from fireledger.geo.georeference import Georeference
from fireledger.loader.contents import Contents
from fireledger.loader.store import corrections, detections
from fireledger.reference import map_precedence, satellites
from fireledger.support.dates import runs_in_words

_OBSERVED = """
SELECT min(first_day) AS first_day, max(last_day) AS last_day, bool_and(stated) AS stated,
       min(c.name) AS country, ST_AsBinary(ST_Collect(DISTINCT shape::geometry)) AS shapes,
       multirange(range_merge(range_agg(days))) - range_agg(days) AS gaps
FROM fire_work.observed_spans o LEFT JOIN fire_work.regions c ON c.id = country_id
WHERE o.file_id = %s HAVING count(*) > 0"""
_GAPS_NAMED = 8
_SENSORS = """
SELECT string_agg(DISTINCT CASE WHEN id = 0 THEN 'MODIS, assumed'
                                ELSE concat_ws(' ', satellite, sensor) END, ' and ')
FROM fire_work.platforms WHERE id = ANY (%s)"""

_NOTES = {
    satellites.UNKNOWN: (
        "Nothing shows its sensor, so MODIS is assumed, with Terra and Aqua together. "
        "If that is wrong, load it again with --sensor, such as --sensor viirs."
    ),
    satellites.MODIS: "Terra and Aqua together are assumed; --sensor can name one.",
    satellites.VIIRS: "One VIIRS satellite is assumed; --sensor can name it.",
    satellites.SECOND_VIIRS: (
        "It sees another file's fires anew, so a second VIIRS satellite is assumed; "
        "--sensor can name each."
    ),
    satellites.THIRD_VIIRS: (
        "It sees two other files' fires anew, so a third VIIRS satellite is assumed; "
        "--sensor can name each."
    ),
}

# The file's own map and those that may overlap it. Maps with and without a legend do not compete.
_MAPS_ALIKE = """
SELECT m.*, f.name
FROM fire_work.maps own, fire_work.maps m JOIN fire_work.files f ON f.id = m.file_id
WHERE own.file_id = %(id)s AND f.kind <> 'weather' AND m.year IS NOT DISTINCT FROM own.year
  AND (m.details ? 'legend') = (own.details ? 'legend')
  AND f.id IN (SELECT other.file_id
               FROM fire_work.coverage mine JOIN fire_work.coverage other USING (kind, tile)
               WHERE mine.file_id = %(id)s)
ORDER BY f.name"""
_POINTS_ACROSS = 20


def sensor(conn: Connection, file_id: int, contents: Contents) -> str:
    """Such as "Aqua MODIS and Terra MODIS"; empty if the file has none, or does not show it."""
    if contents.kind != "detections":
        return contents.sensor
    return scalar(conn, _SENSORS, [list(detections.platforms(conn, file_id))]) or contents.sensor


def period(conn: Connection, file_id: int, kind: str) -> tuple[date | None, date | None]:
    """The first and the last UTC day. A map has those of its year, if it has one."""
    span = corrections.span_of(conn, file_id, kind)
    if span:
        return span.days
    year = scalar(conn, "SELECT year FROM fire_work.maps WHERE file_id = %s", [file_id])
    if year:
        return date(year, 1, 1), date(year, 12, 31)
    return None, None


def observed(conn: Connection, file_id: int) -> dict[str, Any]:
    """Return `covers`, `stated` and `gaps` for a load's outcome.

    Empty if the file covers nothing.
    """
    for file in dicts(conn, _OBSERVED, [file_id]):
        days = runs_in_words([(file["first_day"], file["last_day"])])
        gaps = [(gap.lower, gap.upper - timedelta(days=1)) for gap in file["gaps"]]
        return {
            "covers": f"{_ground_in_words(file['country'], file['shapes'])}, {days}",
            "stated": file["stated"],
            "gaps": runs_in_words(gaps, _GAPS_NAMED),
        }
    return {}


def _ground_in_words(country: str | None, shapes: bytes | None) -> str:
    if shapes is None:
        return str(country)
    outline = shapely.segmentize(shapely.from_wkb(shapes), 10)
    west, south, east, north = lonlat.enclosing(*shapely.get_coordinates(outline).T)
    box = f"{west:.1f} to {east:.1f}°E, {south:.1f} to {north:.1f}°N"
    return f"{country or 'ground'} within {box}"


# What a load says when a file does not show its satellite.


def satellite_notes(platforms: set[int]) -> list[str]:
    """A note for each of a file's platform ids that is no named satellite."""
    return [note for platform, note in _NOTES.items() if platform in platforms]


# Telling the user of maps that describe the same ground in the same year.


def rival_map_notes(conn: Connection, file_id: int) -> list[str]:
    """Return a note on which map is used, if others of the same kind and year overlap this one."""
    maps = dicts(conn, _MAPS_ALIKE, {"id": file_id})
    own = next((each for each in maps if each["file_id"] == file_id), None)
    if own is None:
        return []
    rivals = [each for each in maps if each is not own and _overlap(_place(own), _place(each))]
    if not rivals:
        return []
    best = min([own, *rivals], key=_rank)
    others = rivals[0]["name"] if len(rivals) == 1 else f"{len(rivals)} other maps"
    winner = "this one" if best is own else best["name"]
    return [
        f"It overlaps {others} of the same year. Where it has data, {winner} holds, "
        f"by this order: {map_precedence.RULE}."
    ]


def _rank(stored: dict[str, Any]) -> tuple[Any, ...]:
    return map_precedence.rank(stored["pixel_km"], stored["details"], stored["name"])


def _place(stored: dict[str, Any]) -> Georeference:
    transform = tuple(stored["transform"])
    return Georeference(stored["crs"], transform, stored["width"], stored["height"])


def _overlap(one: Georeference, other: Georeference) -> bool:
    return _reaches_into(one, other) or _reaches_into(other, one)


def _reaches_into(one: Georeference, other: Georeference) -> bool:
    """Whether two maps overlap. Pixel centres are tested, so that neighbouring tiles do not."""
    columns = np.linspace(0.5, one.width - 0.5, _POINTS_ACROSS)
    rows = np.linspace(0.5, one.height - 0.5, _POINTS_ACROSS)
    lon, lat = one.lonlat(*np.meshgrid(columns, rows))
    _, row = other.pixel(lon, lat)
    return bool(np.any((row >= 0) & (np.abs(lon) != 180)))  # beyond the Earth's edge it is 180
