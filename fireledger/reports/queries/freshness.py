"""Whether the results that an output would show are current and whole."""

from datetime import date

import numpy as np
import shapely

from fireledger.db.connection import Connection, dicts
from fireledger.errors import InputError
from fireledger.geo import grid

_MARGIN_DEGREES = 0.5  # a coastal cell can belong to a country that it lies this far from


def staleness(
    conn: Connection, inventory: str, period: tuple[date, date], within: shapely.Geometry | None
) -> str | None:
    """In words, what is out of date or missing in a period and area. None if nothing is."""
    query = """SELECT * FROM fire.stale_results
               WHERE inventory = %s AND (tile IS NULL OR (last_day >= %s AND first_day <= %s))"""
    rows = dicts(conn, query, [inventory, *period])
    units = [row for row in rows if row["tile"] is not None and touches(row["tile"], within)]
    if units:
        reasons = ", ".join(sorted({row["reason"] for row in units}))
        first_day = max(period[0], min(row["first_day"] for row in units))
        last_day = min(period[1], max(row["last_day"] for row in units))
        return f"{inventory} is out of date or incomplete between {first_day} and {last_day} ({reasons})"
    if any(row["tile"] is None for row in rows):
        return f"the computation of {inventory} has not finished"
    return None


def stale_inventories(conn: Connection) -> list[str]:
    """The names of the inventories of which any result is out of date or missing."""
    return [
        name
        for (name,) in conn.execute("SELECT inventory FROM fire.inventories WHERE stale ORDER BY 1")
    ]


def require_current(
    conn: Connection, inventory: str, period: tuple[date, date], within: shapely.Geometry | None
) -> None:
    """Refuse results that are stale or partly computed."""
    if words := staleness(conn, inventory, period, within):
        raise InputError(
            f"{words}. Run: fireledger compute. Or give --allow-stale, and the output will say that it is stale"
        )


def touches(tile: int, within: shapely.Geometry | None) -> bool:
    """Whether a tile may hold cells of an area. None is everywhere."""
    if within is None:
        return True
    column, row = grid.tile_origin(tile)
    rows = row + np.linspace(0.5, grid.TILE_CELLS - 0.5, 41)
    west, lat = grid.lonlat(np.full(len(rows), column), rows)
    east, _ = grid.lonlat(np.full(len(rows), column + grid.TILE_CELLS), rows)
    outline = np.column_stack(
        [np.append(west, east[::-1]).clip(-181, 181), np.append(lat, lat[::-1])]
    )
    return bool(
        shapely.dwithin(shapely.make_valid(shapely.Polygon(outline)), within, _MARGIN_DEGREES)
    )
