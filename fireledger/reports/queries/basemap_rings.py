"""The outlines of countries and provinces, simplified for drawing, and where their names go."""

import numpy as np
import shapely

from fireledger.db.connection import Connection
from fireledger.geo.lonlat import Bounds

_MARGIN_IN_TOLERANCES = 300  # so that the edges made by clipping fall outside the map

_OUTLINES = """
SELECT ST_AsBinary(ST_Simplify(ST_ClipByBox2D(geom, box), %s))
FROM fire.regions, ST_Expand(ST_MakeEnvelope(%s, %s, %s, %s, 4326), %s) box
WHERE level = %s AND geom && box
ORDER BY id"""

_NAMES = """
SELECT name, level = 'country', round((ST_X(spot) + shift)::numeric, 3)::float,
       round(ST_Y(spot)::numeric, 3)::float, ST_Area(part)::real
FROM unnest('{0, 360, -360}'::int[]) shift,
     ST_MakeEnvelope(%s - shift, %s, %s - shift, %s, 4326) box,
     fire.regions, ST_ClipByBox2D(geom, box) part, ST_PointOnSurface(part) spot
WHERE level IN ('country', 'province') AND geom && box AND NOT ST_IsEmpty(spot)
ORDER BY level, ST_Area(part) DESC, name"""


def rings(
    conn: Connection, level: str, bounds: Bounds, tolerance_degrees: float
) -> list[np.ndarray]:
    """The rings of each "country" or "province" in a box, as (n, 2) longitudes and latitudes.

    Longitudes run on past ±180° where the box does.
    """
    west, south, east, north = bounds
    margin_degrees = tolerance_degrees * _MARGIN_IN_TOLERANCES
    found = []
    for shift in (0, 360, -360):
        box = [west - shift, south, east - shift, north]
        rows = conn.execute(_OUTLINES, [tolerance_degrees, *box, margin_degrees, level])
        shapes = shapely.from_wkb([wkb for (wkb,) in rows if wkb], on_invalid="ignore")
        for ring in shapely.get_rings(shapely.get_parts(shapes)):
            found.append(shapely.get_coordinates(ring) + np.array([shift, 0]))
    return found


def names(conn: Connection, bounds: Bounds) -> list[tuple[str, bool, float, float, float]]:
    """Each place in a box: its name, whether it is a country, a point in it, and its size.

    The longitude, latitude and square degrees are of the part within the box. Countries come
    first, and then the largest.
    """
    return conn.execute(_NAMES, [float(degrees) for degrees in bounds]).fetchall()
