"""Find the input files that matter to one area and period, among all those read for its tiles."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.reports.queries.selection import Selection

_REACH_DEGREES = np.degrees(grid.REACH_KM * 1000 / grid.RADIUS_M)
_HIGHEST_LATITUDE = 85  # beyond it a few km are many degrees of longitude, and nothing burns
_POINTS_ACROSS_A_RASTER = 50

# The next two queries return the files that have data in the area, and whether any of that data
# falls in the period. A file without dates applies to every period. So does a removed file, since
# nothing is known about it.
_ON_THE_TILES = """
SELECT id, bool_or(first_day IS NULL OR (last_day >= %(first)s AND first_day <= %(last)s))
FROM unnest(%(files)s::int[]) id LEFT JOIN fire_support.file_tiles ON file_id = id
WHERE first_day IS NULL OR tile = ANY (%(tiles)s::int[])
GROUP BY 1"""
# Stale results may rest on detections that another file's have since superseded, so those count
# too. A long outline is slow to test, so it is subdivided, and each piece is one index search.
_DETECTED_NEARBY = """
SELECT file_id, max(time)::date >= %(first)s AND min(time)::date <= %(last)s
FROM ST_Subdivide(ST_GeomFromWKB(%(reach)s, 4326), 16) piece,
     LATERAL (SELECT file_id, time, counts FROM fire_support.file_points
              WHERE ST_Intersects(geom, piece) OFFSET 0) points
WHERE file_id = ANY (%(files)s::int[]) AND (counts OR %(is_stale)s)
GROUP BY 1"""

_OF_DETECTIONS = (
    "SELECT id FROM fire.files WHERE id = ANY (%(files)s::int[]) AND kind = 'detections'"
)
_PERIMETERS_ELSEWHERE = """
SELECT file_id FROM fire.perimeters WHERE file_id = ANY (%(files)s::int[])
GROUP BY 1 HAVING NOT bool_or(ST_Intersects(geom, ST_GeomFromWKB(%(reach)s, 4326)))"""
_RASTERS = "SELECT * FROM fire_support.file_rasters WHERE file_id = ANY (%(files)s::int[])"
_IN_THE_LEDGER = """
SELECT DISTINCT file_id FROM fire_support.patches
WHERE stratum_id = ANY (%(strata)s::int[]) AND day BETWEEN %(first)s AND %(last)s"""


@dataclass(frozen=True)
class InputFiles:
    """The ids of the files that have data in or near a selection's area."""

    own: list[int]  # files with data in the period, or without dates
    # Files of other days, which serve to tell flares from fires and to show what has already
    # burned.
    context: list[int]

    @classmethod
    def of(cls, selection: Selection, units: list[dict[str, Any]]) -> "InputFiles":
        """Sort the files named in `units`, the selection's rows of `fire.provenance`."""
        conn = selection.conn
        params = selection.params() | {
            "files": sorted({file_id for unit in units for file_id in unit["file_ids"]}),
            "tiles": sorted({unit["tile"] for unit in units}),
            "strata": selection.daily["stratum_id"].unique().tolist(),
            "is_stale": bool(selection.staleness),
        }
        in_period = dict(conn.execute(_ON_THE_TILES, params).fetchall())
        if selection.area:
            reach = _with_reach(selection.area.shape)
            params["reach"] = reach.wkb
            elsewhere = _ids(conn, _PERIMETERS_ELSEWHERE, params)
            elsewhere |= _rasters_elsewhere(conn, params, reach)
            for file_id in elsewhere | _ids(conn, _OF_DETECTIONS, params):
                in_period.pop(file_id, None)
            in_period |= dict(conn.execute(_DETECTED_NEARBY, params).fetchall())

        # A burn can be dated later than its file's days, as happens inside a perimeter.
        own = {file_id for file_id, is_own in in_period.items() if is_own}
        own |= _ids(conn, _IN_THE_LEDGER, params) & in_period.keys()
        return cls(sorted(own), sorted(in_period.keys() - own))


def _ids(conn: Connection, query: str, params: dict[str, Any]) -> set[int]:
    return {file_id for (file_id,) in conn.execute(query, params)}


def _with_reach(shape: shapely.Geometry) -> shapely.Geometry:
    """Return a shape in degrees, buffered by at least the distance that a detection can affect."""
    _, south, _, north = shape.bounds
    stretch = 1 / np.cos(np.radians(min(max(-south, north), _HIGHEST_LATITUDE)))
    narrowed = affinity.scale(shape, 1 / stretch, 1, origin=(0, 0))
    widened = narrowed.simplify(_REACH_DEGREES / 10).buffer(_REACH_DEGREES * 1.1)
    reach = affinity.scale(widened, stretch, 1, origin=(0, 0))
    round_the_earth = [affinity.translate(reach, degrees) for degrees in (-360, 0, 360)]
    return shapely.union_all(round_the_earth) & shapely.box(-180, -90, 180, 90)


def _rasters_elsewhere(
    conn: Connection, params: dict[str, Any], reach: shapely.Geometry
) -> set[int]:
    """Return the ids of the map and weather files that do not overlap `reach`.

    A raster overlaps if one of its sample points lies in `reach`, or if it contains a point of the
    outline of `reach`.
    """
    outline = shapely.get_coordinates(shapely.segmentize(reach, _REACH_DEGREES))

    @cache  # a daily feed has many files on one grid
    def overlaps(raster: Georeference) -> bool:
        lon, lat = raster.lattice(_POINTS_ACROSS_A_RASTER)
        column, _ = raster.pixel(outline[:, 0], outline[:, 1])
        is_inside = shapely.contains_xy(reach, (lon + 180) % 360 - 180, lat)
        return bool(is_inside.any() or (column >= 0).any())

    return {
        file_id
        for file_id, crs, transform, width, height in conn.execute(_RASTERS, params)
        if not overlaps(Georeference(crs, tuple(transform), width, height))
    }
