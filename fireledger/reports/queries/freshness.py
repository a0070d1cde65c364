"""Whether the results that an output would show are up to date and complete."""

from datetime import date

import numpy as np
import shapely

from fireledger.db.connection import Connection, dicts
from fireledger.errors import InputError
from fireledger.geo import grid

_MARGIN_DEGREES = 0.5  # a coastal cell can belong to a country that it lies this far from
_POINTS_A_SIDE = 41  # in degrees, a tile's west and east sides are curves

# A row without a tile stands for a computation that has not finished.
_STALE_RESULTS = """
SELECT * FROM fire.stale_results
WHERE inventory = %s AND (tile IS NULL OR (last_day >= %s AND first_day <= %s))"""


def staleness(
    conn: Connection, inventory: str, period: tuple[date, date], within: shapely.Geometry | None
) -> str | None:
    """Describe what is out of date or missing in a period and area. Return None if nothing is."""
    rows = dicts(conn, _STALE_RESULTS, [inventory, *period])
    units = [row for row in rows if row["tile"] is not None and touches(row["tile"], within)]
    if units:
        reasons = ", ".join(sorted({unit["reason"] for unit in units}))
        first_stale_day = min(unit["first_day"] for unit in units)
        last_stale_day = max(unit["last_day"] for unit in units)
        first_day = max(period[0], first_stale_day)
        last_day = min(period[1], last_stale_day)
        return (
            f"{inventory} is out of date or incomplete "
            f"between {first_day} and {last_day} ({reasons})"
        )
    if any(row["tile"] is None for row in rows):
        return f"the computation of {inventory} has not finished"
    return None


def not_computed(
    conn: Connection, inventory: str, period: tuple[date, date]
) -> list[tuple[shapely.Geometry, date, date]]:
    """The outline in degrees, and the first and last day, of each tile that lacks results."""
    rows = dicts(conn, _STALE_RESULTS, [inventory, *period])
    missing = [row for row in rows if row["reason"] == "not computed"]
    return [(tile_outline(row["tile"]), row["first_day"], row["last_day"]) for row in missing]


def stale_years(conn: Connection, inventory: str, within: shapely.Geometry | None) -> set[int]:
    """The years in which any result in an area is out of date or missing."""
    rows = dicts(conn, _STALE_RESULTS, [inventory, date.min, date.max])
    return {row["year"] for row in rows if row["tile"] is not None and touches(row["tile"], within)}


def stale_inventories(conn: Connection) -> list[str]:
    """The names of the inventories of which any result is out of date or missing."""
    query = "SELECT inventory FROM fire.inventories WHERE stale ORDER BY 1"
    return [name for (name,) in conn.execute(query)]


def require_current(
    conn: Connection, inventory: str, period: tuple[date, date], within: shapely.Geometry | None
) -> None:
    """Refuse results that are stale or partly computed."""
    words = staleness(conn, inventory, period, within)
    if words:
        raise InputError(
            f"{words}. Run: fireledger compute. "
            "Or give --allow-stale, and the output will say that it is stale"
        )


def touches(tile: int, within: shapely.Geometry | None) -> bool:
    """Whether a tile may hold cells of an area, given in degrees. None is everywhere."""
    if within is None:
        return True
    return bool(shapely.dwithin(tile_outline(tile), within, _MARGIN_DEGREES))


def tile_outline(tile: int) -> shapely.Geometry:
    """A tile's outline in degrees: down the west side, and up the east."""
    first_column, first_row = grid.tile_origin(tile)
    rows = first_row + np.linspace(0.5, grid.TILE_CELLS - 0.5, _POINTS_A_SIDE)
    columns = np.full(len(rows), first_column)
    west, side_lat = grid.lonlat(columns, rows)
    east, _ = grid.lonlat(columns + grid.TILE_CELLS, rows)
    lon = np.append(west, east[::-1]).clip(-181, 181)  # the outer tiles run off the Earth
    lat = np.append(side_lat, side_lat[::-1])
    return shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat])))
