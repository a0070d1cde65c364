"""Reading the outlines of countries, provinces, zones and species."""

from functools import cached_property
from typing import LiteralString

import numpy as np
import shapely

from fireledger.compute.land.places import Boundary
from fireledger.db.connection import Connection
from fireledger.reference.facts import parameter

# The order in which boundaries claim a point, which must not depend on the order of loading.
_BY_CONTENT = 'r.name COLLATE "C", country COLLATE "C", f.key, r.id'
_BOXES = f"""
SELECT r.id, ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id, ST_Expand(geom, %s) box
WHERE level NOT IN ('region', 'custom')
ORDER BY {_BY_CONTENT}
"""


class Boundaries:
    """Reads each outline once, when it is first needed, so that its spatial index is kept too."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn
        self._by_id: dict[int, Boundary] = {}

    def near(self, lon: np.ndarray, lat: np.ndarray) -> list[Boundary]:
        """Those within `coast_reach` of the points' box, in the order in which they claim one."""
        ids, west, south, east, north = self._boxes
        overlaps = (west <= lon.max()) & (east >= lon.min())
        overlaps &= (south <= lat.max()) & (north >= lat.min())
        wanted = ids[overlaps].astype(int).tolist()
        missing = [id for id in wanted if id not in self._by_id]
        if missing:
            self._read("r.id = ANY (%s)", missing)
        return [self._by_id[id] for id in wanted if id in self._by_id]

    def provinces_and_zones(self) -> list[Boundary]:
        """Every boundary that a fuel table may name."""
        return self._read("level IN ('province', 'zone')")

    @cached_property
    def _boxes(self) -> np.ndarray:
        """Id, west, south, east and north of every boundary's reach, shape (5, boundaries)."""
        rows = self._conn.execute(_BOXES, [parameter("coast_reach")]).fetchall()
        return np.array(rows).T

    def _read(self, condition: LiteralString, *params: object) -> list[Boundary]:
        """The boundaries that meet a condition. Only outlines not yet kept are sent."""
        query = f"""SELECT r.id, level, r.name, country, region, f.name,
                           CASE WHEN r.id <> ALL (%s::int[]) THEN ST_AsBinary(geom) END
                    FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id
                    WHERE {condition} ORDER BY {_BY_CONTENT}"""
        rows = self._conn.execute(query, [list(self._by_id), *params], binary=True).fetchall()
        boundaries = []
        for id, level, name, country, region, file, wkb in rows:
            if wkb is not None:
                shape = shapely.from_wkb(wkb)
                self._by_id[id] = Boundary(level, name, country, region, file, shape)
            boundaries.append(self._by_id[id])
        return boundaries
