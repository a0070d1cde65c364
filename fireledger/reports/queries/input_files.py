"""Which of the files that were read for some tiles and years count for one place and period."""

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

# Each of these two gives the files that have data in the place, and whether any is of the period.
# A file without days serves every period. Of one that is gone, nothing is known.
_ON_THE_TILES = """
SELECT id, bool_or(first_day IS NULL OR (last_day >= %(first)s AND first_day <= %(last)s))
FROM unnest(%(files)s::int[]) id LEFT JOIN fire_support.file_tiles ON file_id = id
WHERE first_day IS NULL OR tile = ANY (%(tiles)s::int[])
GROUP BY 1"""
# Stale results may rest on rows that have since given way to another file's.
# A long outline is slow to test, so it is cut into pieces, and each is one search of the index.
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
    """The ids of the files with data in or beside a selection's place."""

    own: list[int]  # of its period, or of any
    context: list[int]  # of other days, which tell a flare from a fire and what has burned already

    @classmethod
    def of(cls, selection: Selection, units: list[dict[str, Any]]) -> "InputFiles":
        """From the selection's rows of `fire.provenance`."""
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

        # Ground can burn on a later day than its file's, as within a perimeter.
        own = {file_id for file_id, is_own in in_period.items() if is_own}
        own |= _ids(conn, _IN_THE_LEDGER, params) & in_period.keys()
        return cls(sorted(own), sorted(in_period.keys() - own))


def _ids(conn: Connection, query: str, params: dict[str, Any]) -> set[int]:
    return {file_id for (file_id,) in conn.execute(query, params)}


def _with_reach(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape in degrees, with at least the ground from which a detection can affect it."""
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
    """The maps and weather that neither have a point in `reach`, nor hold one of its outline."""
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
