"""The outlines of countries and provinces, simplified for drawing."""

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
