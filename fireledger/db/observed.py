"""Recording the coverage of each file of fire data, in `fire_work.observed`.

Coverage is the area and the days for which a file is complete, so that no fire in the file means
that none was seen. It describes what was loaded, and not where the sky was clear.

A map states its own area and days. A table of detections does not, so they come from its name or
`--covers`, or are inferred from its fires. Only stored rows are read, so a migration can do the
same for files that are already loaded.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import shapely
from psycopg.types.json import Jsonb

from fireledger.db import bulk
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.errors import InputError
from fireledger.geo import grid, lonlat
from fireledger.reference import facts, fire_files
from fireledger.reference.fire_files import Covers
from fireledger.support import text
from fireledger.support.arrays import between, run_starts
from fireledger.support.dates import ONE_DAY

Span = tuple[np.datetime64, np.datetime64]  # the first and the last day
_MARGIN_DEGREES = 0.05  # added around the outermost fires
_BAND_ROWS = 120  # a map's outline is followed in steps of half a degree
_SAMPLED_FIRES = 100
_ALL_CELLS = b"\xff" * (grid.TILE_CELLS**2 // 8)

# In this module a "fire" is a 0.1° square and day with a detection or a perimeter's vertex in it.
_FIRE = np.dtype([("lon", "f8"), ("lat", "f8"), ("day", "M8[D]"), ("platform", "i2")])
_FIRES = """
    SELECT DISTINCT floor(ST_X(geom) * 10) / 10 + 0.05 AS lon,
                    floor(ST_Y(geom) * 10) / 10 + 0.05 AS lat, day, platform
    FROM (SELECT geom, time::date AS day, platform FROM fire_work.detections WHERE file_id = %(id)s
          UNION ALL
          SELECT (ST_DumpPoints(ST_Simplify(geom, 0.05, true))).geom, day, -1::int2
          FROM fire_work.perimeters, unnest(ARRAY[first_day, coalesce(last_day, first_day)]) day
          WHERE file_id = %(id)s) fires"""
_MASKS = """
    SELECT tile, first_day, last_day, observed FROM fire_work.burn_maps
    WHERE file_id = %(id)s AND NOT EXISTS (SELECT FROM fire_work.perimeters WHERE file_id = %(id)s)
    UNION ALL
    SELECT tile, month::date, (month + '1 month -1 day')::date, observed
    FROM fire_work.scenes, date_trunc('month', day) month WHERE file_id = %(id)s"""
_COUNTRY_OF_MOST = """
    SELECT fire_work.country_of_most(array_agg(ST_Point(lon, lat, 4326)))
    FROM unnest(%s::float8[], %s::float8[]) fires (lon, lat)"""
_INSERT = """
    INSERT INTO fire_work.observed
    VALUES (%s, %s, %s, %s, ST_Multi(ST_GeomFromWKB(%s, 4326)), %s, %s, %s, %s)"""


@dataclass(frozen=True)
class _Ground:
    """A covered area: a shape, a built-in country, or the intersection of the two."""

    shape: shapely.Geometry | None = None
    country_id: int | None = None


@dataclass(frozen=True)
class _Observation:
    span: Span
    ground: _Ground
    stated: bool
    platform: int | None = None
    series: str | None = None
    is_busy: bool | None = None


def install(conn: Connection) -> None:
    """Copy `data/observed.csv` to the database, and record the coverage of files that lack it."""
    conn.execute("DELETE FROM fire_work.observed_limits")
    conn.execute(
        """INSERT INTO fire_work.observed_limits
           SELECT * FROM jsonb_populate_recordset(NULL::fire_work.observed_limits, %s)""",
        [Jsonb(facts.table("observed"))],
    )
    unrecorded = """SELECT id FROM fire_work.files EXCEPT SELECT file_id FROM fire_work.observed"""
    for (file_id,) in conn.execute(unrecorded).fetchall():
        record(conn, file_id)


def record(conn: Connection, file_id: int) -> None:
    """Work out and store a loaded file's coverage. Only files of fire data have any."""
    (file,) = dicts(conn, "SELECT * FROM fire_work.files WHERE id = %s", [file_id])
    if file["kind"] not in ("detections", "burned-area", "reflectance"):
        return
    observations = list(_of_maps(conn, file)) or list(_of_fires(conn, file))
    rows = []
    for each in observations:
        days = each.span[0].item(), each.span[1].item()
        ground = each.ground.shape and each.ground.shape.wkb, each.ground.country_id
        rows.append(
            (file_id, each.platform, *days, *ground, each.stated, each.series, each.is_busy)
        )
    conn.execute("DELETE FROM fire_work.observed WHERE file_id = %s", [file_id])
    conn.cursor().executemany(_INSERT, rows)


# Maps and scenes


def _of_maps(conn: Connection, file: dict[str, Any]) -> Iterator[_Observation]:
    """The coverage of burn maps and scenes. A scene covers its whole month, as in burn mapping."""
    masks = conn.cursor(binary=True).stream(_MASKS, {"id": file["id"]})
    for tile, first_day, last_day, bits in masks:
        # An original NASA tile covers its whole area, even where snow or cloud hid the ground.
        is_whole_tile = grid.tile_name(tile) in file["name"] and file["name"].endswith(".hdf")
        outline = _outline(tile, _ALL_CELLS if is_whole_tile else bits)
        if not outline.is_empty:
            span = np.datetime64(first_day), np.datetime64(last_day)
            yield _Observation(span, _Ground(outline), stated=True)


def _outline(tile: int, bits: bytes) -> shapely.Geometry:
    """The outline of a tile's observed cells, given as a bit mask.

    In each band of rows, it runs from the westernmost to the easternmost observed cell.
    """
    packed = np.frombuffer(bits, np.uint8).reshape(grid.TILE_CELLS, -1)
    rows = np.flatnonzero(packed.any(axis=1))
    if not len(rows):
        return shapely.Polygon()
    starts = run_starts(rows // _BAND_ROWS)
    top = rows[starts]
    bottom = np.maximum.reduceat(rows, starts) + 1
    columns = np.unpackbits(np.bitwise_or.reduceat(packed, top), axis=1)
    left = columns.argmax(axis=1)
    right = grid.TILE_CELLS - columns[:, ::-1].argmax(axis=1)

    corner_row, corner_column = grid.row_and_column(grid.cell_in_tile(tile, np.array([0])))
    column = corner_column + np.column_stack([left, left, right, right])
    row = corner_row + np.column_stack([top, bottom, bottom, top])
    lon, lat = grid.lonlat(column, row)
    bands = shapely.polygons(np.stack([lon.clip(-180, 180), lat], axis=-1))
    return shapely.union_all(shapely.buffer(bands, 0))  # a band may have no width left at 180°


# Detections and perimeters


def _of_fires(conn: Connection, file: dict[str, Any]) -> Iterator[_Observation]:
    fires = bulk.fetch_records(conn, _FIRES, {"id": file["id"]}, _FIRE)
    fires.sort(order=["day", "lat", "lon"])
    fetched = fire_files.fetched_day(file["name"])
    if fetched:
        yield from _of_fetched_day(fetched, fires)
        return

    covers = _covers(conn, file, fires)
    ground = _stated_ground(conn, covers, fires) or _inferred_ground(conn, fires)
    spans = _stated_spans(covers, fires) or _inferred_spans(file, fires)
    if ground is None:
        return
    is_stated = bool(covers.place and (covers.period or covers.whole_years))
    gaps_of_all = _gaps(fires)
    for platform in np.unique(fires["platform"]).tolist() or [-1]:
        gaps = gaps_of_all + _gaps(fires[fires["platform"] == platform])
        for span in _without(spans, gaps):
            yield _Observation(span, ground, is_stated, platform if platform >= 0 else None)


def _of_fetched_day(fetched: fire_files.FetchedDay, fires: np.ndarray) -> Iterator[_Observation]:
    day = np.datetime64(fetched.day)
    ground = _Ground(_box(lonlat.parse_bounds(fetched.box)))
    series = " ".join(map(str, fetched.platforms + fetched.box))
    is_busy = bool(_busy_days(fires)[1].any()) if len(fires) else None
    for platform in fetched.platforms:
        if not is_busy or platform in fires["platform"]:  # silent on a busy day means an outage
            yield _Observation((day, day), ground, True, platform, series, is_busy)


def _covers(conn: Connection, file: dict[str, Any], fires: np.ndarray) -> Covers:
    """The coverage stated by `--covers`, completed from the name of a FIRMS country-year file.

    The name is trusted only if most of the fires lie in that country and year.
    """
    given = (file["options"] or {}).get("covers")
    said = Covers.parse(given) if given else Covers()
    named = fire_files.country_year(file["name"])
    if named is None:
        return said
    country, year = named
    year_span = date(year, 1, 1), date(year, 12, 31)
    in_name = Covers(place=country, period=year_span)
    ground = _named_ground(conn, country)
    if not (ground and _holds_most(conn, ground, fires) and _lie_mostly_in(fires, year_span)):
        return said
    if _is_excerpt(fires):
        in_name = replace(in_name, period=None)
    if year >= file["loaded_at"].year:  # the year was not over
        in_name = replace(in_name, period=None)
    period = None if said.whole_years else said.period or in_name.period
    return replace(said, place=said.place or in_name.place, period=period)


def _is_excerpt(fires: np.ndarray) -> bool:
    """Whether a country-year file was cut short: it has many fires, but they span too few days."""
    if len(fires) < facts.number("observed", "excerpt_fires"):
        return False
    return np.ptp(fires["day"]) < int(facts.number("observed", "yearly_file_days")) * ONE_DAY


def _stated_ground(conn: Connection, covers: Covers, fires: np.ndarray) -> _Ground | None:
    if covers.place is None:
        return None
    if isinstance(covers.place, str):
        ground = _named_ground(conn, covers.place)
    else:
        ground = _Ground(_box(lonlat.parse_bounds(covers.place)))
    if ground is None:
        raise InputError(
            f"--covers: no one country, province or loaded region is called {covers.place!r}"
        )
    if not _holds_most(conn, ground, fires):
        raise InputError(f"--covers: most of its fires lie outside {covers.place}")
    return ground


def _named_ground(conn: Connection, name: str) -> _Ground | None:
    """The area with this name, or None.

    A built-in country matches first, in our spelling or in FIRMS's. Any other region matches only
    if no second one has the same name.
    """
    spellings = set(map(text.key, fire_files.country_spellings(name)))
    regions = dicts(conn, "SELECT id, level, name, file_id FROM fire_work.regions ORDER BY id")
    named = [region for region in regions if text.key(region["name"]) in spellings]
    for region in named:
        if region["level"] == "country" and region["file_id"] is None:
            return _Ground(country_id=region["id"])
    if len(named) != 1:
        return None
    wkb = scalar(
        conn, "SELECT ST_AsBinary(geom) FROM fire_work.regions WHERE id = %s", [named[0]["id"]]
    )
    return _Ground(shapely.from_wkb(wkb))


def _holds_most(conn: Connection, ground: _Ground, fires: np.ndarray) -> bool:
    """Whether at least half of the fires lie in an area, or near it, as outlines are simplified."""
    if not len(fires):
        return True
    query = "SELECT ST_AsBinary(geom) FROM fire_work.regions WHERE id = %s"
    shape = ground.shape or shapely.from_wkb(scalar(conn, query, [ground.country_id]))
    shapely.prepare(shape)
    sample = _sample(fires)
    points = shapely.points(sample["lon"], sample["lat"])
    return shapely.dwithin(shape, points, facts.parameter("coast_reach")).mean() >= 0.5


def _lie_mostly_in(fires: np.ndarray, period: tuple[date, date]) -> bool:
    return not len(fires) or between(fires["day"], *period).mean() >= 0.5


def _sample(fires: np.ndarray) -> np.ndarray:
    return fires[:: len(fires) // _SAMPLED_FIRES + 1]


def _inferred_ground(conn: Connection, fires: np.ndarray) -> _Ground | None:
    """The bounding box of the fires, clipped to a country if nearly all of them lie in that one."""
    if not len(fires):
        return None
    west, south, east, north = lonlat.enclosing(fires["lon"], fires["lat"])
    margin = _MARGIN_DEGREES
    box = _box(tuple(np.round([west - margin, south - margin, east + margin, north + margin], 6)))
    sample = _sample(fires)
    country_id = scalar(conn, _COUNTRY_OF_MOST, [sample["lon"].tolist(), sample["lat"].tolist()])
    return _Ground(box, country_id)


def _box(bounds: lonlat.Bounds) -> shapely.Geometry:
    """A box as a polygon, split in two if its eastern edge lies beyond 180°."""
    west, south, east, north = bounds
    parts = [shapely.box(west, south, min(east, 180), north)]
    if east > 180:
        parts.append(shapely.box(-180, south, east - 360, north))
    return shapely.union_all(parts)


def _stated_spans(covers: Covers, fires: np.ndarray) -> list[Span]:
    if covers.whole_years:
        return [_whole(year) for year in np.unique(fires["day"].astype("M8[Y]"))]
    if covers.period is None:
        return []
    first_day, last_day = covers.period
    if not _lie_mostly_in(fires, covers.period):
        raise InputError(f"--covers: most of its fires lie outside {first_day} to {last_day}")
    return [(np.datetime64(first_day), np.datetime64(last_day))]


def _inferred_spans(file: dict[str, Any], fires: np.ndarray) -> list[Span]:
    """The days from the first fire to the last, leaving out calendar years that have no fire.

    A yearly file covers the whole of its year.
    """
    if not len(fires):
        return []
    day = fires["day"]
    year = day.astype("M8[Y]")
    if _is_yearly_file(file, day):
        return [_whole(year[0])]
    starts = np.flatnonzero(np.diff(year.view(np.int64), prepend=-2) > 1)
    return list(zip(day[starts], np.maximum.reduceat(day, starts), strict=True))


def _is_yearly_file(file: dict[str, Any], day: np.ndarray) -> bool:
    """Whether a file such as 2014.csv holds a whole past year.

    Its name must give the year alone, and its fires must span that year's season. The lack of fires
    in its winter then means that there were none.
    """
    first_day, last_day = day[0].item(), day[-1].item()
    names_year_alone = re.search(rf"(?<!\d){first_day.year}(?![-_.]?\d)", file["name"])
    is_long = (last_day - first_day).days >= facts.number("observed", "yearly_file_days")
    is_over = first_day.year == last_day.year < file["loaded_at"].year
    return bool(names_year_alone) and is_long and is_over


def _whole(year: np.datetime64) -> Span:
    next_year = year + np.timedelta64(1, "Y")
    return year.astype("M8[D]"), next_year.astype("M8[D]") - ONE_DAY


# Gaps


def _busy_days(fires: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The days with fire, and whether each was "busy": its fires were spread over a continent."""
    degrees = facts.number("observed", "busy_box_degrees")
    columns = [fires["day"].view(np.int64), fires["lon"] // degrees, fires["lat"] // degrees]
    day_of_box = np.unique(np.array(columns, np.int64), axis=1)[0]
    days, boxes = np.unique(day_of_box, return_counts=True)
    return days.astype("M8[D]"), boxes >= facts.number("observed", "busy_boxes")


def _gaps(fires: np.ndarray) -> list[Span]:
    """The runs of days without any fire that lie between busy days.

    A whole continent never goes a day without fire, so the data for those days must be missing.
    """
    if not len(fires):
        return []
    days, is_busy = _busy_days(fires)
    reach = int(facts.number("observed", "busy_days"))
    gaps = []
    for after in np.flatnonzero(np.diff(days) > ONE_DAY) + 1:
        if is_busy[max(after - reach, 0) : after].any() and is_busy[after : after + reach].any():
            gaps.append((days[after - 1] + ONE_DAY, days[after] - ONE_DAY))
    return gaps


def _without(spans: list[Span], gaps: list[Span]) -> list[Span]:
    """What is left of some spans when the gaps are taken out."""
    if not spans:
        return []
    days = np.concatenate([np.arange(first, last + ONE_DAY) for first, last in spans])
    for first, last in gaps:
        days = days[~between(days, first, last)]
    starts = run_starts(days.view(np.int64) - np.arange(len(days)))
    return list(zip(days[starts], np.maximum.reduceat(days, starts), strict=True))
