"""The QGIS project file, which shows layers of the live database."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer

from fireledger.errors import FireledgerError
from fireledger.geo import grid
from fireledger.reports.exports import qgis_layers
from fireledger.reports.exports.exporting import Export
from fireledger.reports.figures import style
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.map_layers import project_queries
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection

_TEMPLATE = Path(__file__).with_name("project.qgs.j2")
_LONLAT = 4326
_WEB_MERCATOR = 3857
_SYSTEMS = (f"EPSG:{_WEB_MERCATOR}", f"EPSG:{_LONLAT}", f"ESRI:{grid.SRID}")
_MARGIN_DEGREES = 0.3


def write(selection: Selection, out: Destination, server: dict[str, Any]) -> Export:
    """Write a project that connects with the libpq settings `server`, and return what was written.

    The selection's map layers must have been published.
    """
    record = provenance(selection)
    if not selection.area:  # the layers hold the whole inventory, whatever the area
        _require_equal_totals(selection, record["totals_kg"])
    text = style.template(_TEMPLATE).render(
        title=record["title"],
        layers=qgis_layers.top_to_bottom(selection, server),
        extent=_opening_extent_m(selection),
        first_day=selection.first_day,
        after_last_day=selection.last_day + timedelta(days=1),
        crs={int(name.split(":")[1]): CRS(name) for name in _SYSTEMS},
        fires_id=qgis_layers.FIRES_ID,
        growth_id=qgis_layers.GROWTH_ID,
        label_scale=qgis_layers.CELLS_SCALE,
        shows_one_day=qgis_layers.SHOWS_ONE_DAY,
    )
    with output.staged(out, "qgis") as stage:
        (stage.folder / f"{selection.inventory}.qgs").write_text(text, "utf-8")
        published = stage.publish(record)
    account = server.get("user", "your own account")
    notes = [
        *warnings(record),
        f"It connects as {account}, with no saved password.",
        *published.notes,
    ]
    return Export(list(published.paths.values()), record["totals_kg"], notes)


def _require_equal_totals(selection: Selection, inventory_kg: dict[str, float]) -> None:
    layers_kg = project_queries.published_kg(selection)
    if not np.allclose(list(layers_kg.values()), list(inventory_kg.values()), rtol=1e-6):
        raise FireledgerError(
            f"the map layers hold {layers_kg} kg but the inventory has {inventory_kg}"
        )


def _opening_extent_m(selection: Selection) -> tuple[float, float, float, float]:
    """West, south, east and north of the first view, in Web Mercator."""
    round_fires = shapely.box(*selection.bounds).buffer(_MARGIN_DEGREES)
    west, south, east, north = round_fires.bounds
    to_mercator = Transformer.from_crs(_LONLAT, _WEB_MERCATOR, always_xy=True)
    return to_mercator.transform_bounds(max(west, -180), south, min(east, 180), north)
