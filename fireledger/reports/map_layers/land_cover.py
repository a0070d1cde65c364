"""The land cover under a project's fires: one raster for each inventory, year and bounding box."""

import hashlib
import math
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np

from fireledger.db.connection import Connection, dicts, scalar
from fireledger.geo.lonlat import Bounds
from fireledger.reports.map_layers import raster_tables
from fireledger.reports.queries.selection import Selection

COVERS = ("forest", "savanna", "shrubland", "grassland", "cropland", "wetland", "other")
_MARGIN_DEGREES = 2

# Takes a year, longitudes and latitudes. Returns each point's 1-based index in COVERS, or 0 for
# water.
Classifier = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


def table(selection: Selection) -> str:
    """The name of the raster for a selection. Only equal rasters share a name."""
    key = f"{selection.inventory} {_box(selection)}"
    checksum = hashlib.sha256(key.encode()).hexdigest()[:12]
    return f"land_cover_{_year(selection)}_{checksum}"


def register(selection: Selection) -> None:
    """Register a selection's raster to be kept up to date. It is stale until it is drawn."""
    selection.conn.execute(
        """INSERT INTO fire_maps.land_covers (name, inventory, year, west, south, east, north)
           VALUES (%s, %s, %s, %s, %s, %s, %s) ON CONFLICT DO NOTHING""",
        [table(selection), selection.inventory, _year(selection), *_box(selection)],
    )


def stale(conn: Connection) -> list[dict[str, Any]]:
    """The rows of `fire_maps.land_covers` whose rasters are missing or out of date."""
    rows = dicts(conn, "SELECT * FROM fire_maps.land_covers ORDER BY name")
    if not rows:
        return []
    digest = _maps_digest(conn)
    existing = raster_tables.existing(conn)
    return [row for row in rows if row["drawn_from"] != digest or row["name"] not in existing]


def draw(conn: Connection, raster: dict[str, Any], classify: Classifier) -> None:
    """Fill a raster, given its row of `fire_maps.land_covers`."""
    digest = _maps_digest(conn)  # read first: a map that arrives meanwhile leaves the raster stale
    box = (raster["west"], raster["south"], raster["east"], raster["north"])
    degrees = raster_tables.pixel_degrees(box)
    window = raster_tables.window(degrees, box)
    lon, lat = np.meshgrid(*window.centres())
    numbers = classify(raster["year"], lon.ravel(), lat.ravel())
    pixels = numbers.astype(np.uint8).reshape(window.shape)
    legend = ", ".join(f"{number} {name}" for number, name in enumerate(COVERS, 1))
    raster_tables.write(conn, raster["name"], window, pixels, f"Land cover: {legend}")
    query = "UPDATE fire_maps.land_covers SET drawn_from = %s WHERE name = %s"
    conn.execute(query, [digest, raster["name"]])


def forget(conn: Connection, inventory: str) -> None:
    """Empty an inventory's rasters, and stop refreshing them."""
    query = "DELETE FROM fire_maps.land_covers WHERE inventory = %s RETURNING name"
    for (name,) in conn.execute(query, [inventory]).fetchall():
        raster_tables.empty(conn, name, np.uint8)


def _year(selection: Selection) -> int:
    """Return the year of the last fire, since the period may end much later."""
    return selection.daily["day"].max().year


def _box(selection: Selection) -> Bounds:
    """Return the fires' bounding box with a margin, rounded outwards to whole degrees.

    With the rounding, exporting again after a few more fires does not create a new table.
    """
    west, south, east, north = selection.bounds
    return (
        math.floor(west) - _MARGIN_DEGREES,
        math.floor(south) - _MARGIN_DEGREES,
        math.ceil(east) + _MARGIN_DEGREES,
        math.ceil(north) + _MARGIN_DEGREES,
    )


def _maps_digest(conn: Connection) -> str:
    """Return a hash of the loaded maps and of the release, which determines the built-in map."""
    query = """SELECT md5(concat(%s::text, array_agg((id, key, revision) ORDER BY id)))
               FROM fire_work.files JOIN fire_work.maps ON file_id = id
               WHERE kind IN ('land-cover', 'species')"""
    return scalar(conn, query, [version("fireledger")])
