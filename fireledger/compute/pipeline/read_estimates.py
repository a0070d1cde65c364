"""Burned area from the database, as one side of a validation."""

from collections import defaultdict
from datetime import date

import numpy as np

from fireledger.compute.burned_area import combine, evidence
from fireledger.compute.burned_area.tile_year import TileYear
from fireledger.compute.burned_area.validation import Estimate
from fireledger.compute.pipeline.read_fires import FireInputs
from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.settings.inventory import AreaSettings

_BURNED_CELLS = """
SELECT cell, day, area_km2::real, file_id, 0::int2 AS source FROM fire.burned_cells
WHERE inventory = %s AND day BETWEEN %s AND %s"""

_TILE_YEARS = """
SELECT DISTINCT tile, date_part('year', c.first_day)::int FROM fire_work.coverage c
WHERE kind = %s AND last_day >= %s AND first_day <= %s"""


def inventory_names(conn: Connection) -> list[str]:
    """The inventories that the database keeps."""
    rows = conn.execute("SELECT inventory FROM fire.inventories")
    return [name for (name,) in rows]


def mapped_products(conn: Connection) -> list[str]:
    """The burned-area products of which files are loaded, such as MCD64A1."""
    rows = conn.execute("SELECT DISTINCT product FROM fire.files WHERE kind = 'burned-area'")
    return [name for (name,) in rows]


def of_inventory(conn: Connection, name: str, period: tuple[date, date]) -> Estimate:
    """Return an inventory's burned cells. It is treated as having observed every cell."""
    burned = bulk.fetch_records(conn, _BURNED_CELLS, [name, *period], evidence.BURNED)
    return Estimate(burned)


def of_area_source(
    conn: Connection, area_source: str, period: tuple[date, date], product: str | None = None
) -> Estimate:
    """Return the cells that reflectance, burn maps or detections alone show as burned.

    If `product` is given, only the burn maps of that product are used.
    """
    kind = evidence.SOURCE_KINDS[area_source]
    tile_years = conn.execute(_TILE_YEARS, [kind, *period]).fetchall()
    if not tile_years:
        raise InputError(f"no {kind} file is loaded for that period")

    inputs = FireInputs(conn)
    settings = AreaSettings(sources=(area_source,))  # type: ignore[arg-type]
    burned = []
    observed_by_tile: dict[int, list[evidence.ObservedCells]] = defaultdict(list)
    for tile, year in tile_years:
        first_day = max(period[0], date(year, 1, 1))
        last_day = min(period[1], date(year, 12, 31))
        tile_year = TileYear(inputs, tile, year, settings)
        cells, observed = combine.burned_area(tile_year, first_day, last_day, product)
        burned.append(cells)
        observed_by_tile[tile] += observed

    if area_source == "detections":  # they do not say which cells were observed
        return Estimate(np.concatenate(burned))
    return Estimate(np.concatenate(burned), observed_by_tile)
