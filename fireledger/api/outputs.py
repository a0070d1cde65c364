"""Writing reports, exports and map layers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fireledger.api.arguments import File, Period, as_list
from fireledger.compute.pipeline import catalogue
from fireledger.db import connection
from fireledger.db.cluster import SUPERUSER, Cluster
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.reports.exports import exporting
from fireledger.reports.exports.exporting import Export
from fireledger.reports.folders.output import Destination
from fireledger.reports.map_layers import layers
from fireledger.reports.map_layers.land_cover import COVERS
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.coverage import with_observed_days
from fireledger.reports.queries.selection import Selection
from fireledger.settings.inventory import unknown
from fireledger.settings.options import EXPORTS, ExportOptions
from fireledger.support.progress import Progress, silent, timed


@dataclass(frozen=True)
class Request:
    """What a report or an export is asked to cover. No `pollutants` means all."""

    inventory: str | None
    pollutants: list[str]
    period: Period
    area: SelectedArea | None
    allow_stale: bool
    progress: Progress = silent

    def selection(self, conn: Connection) -> Selection:
        """The results that the request selects. Call it in the transaction that will read them."""
        catalogue.judge_by_our_methods(conn)
        return Selection.of(
            conn,
            self.inventory,
            self.pollutants,
            self.period,
            self.area,
            self.allow_stale,
            self.progress,
        )


def area(
    conn: Connection, region: str | Iterable[str] | None, bbox: str | Sequence[float] | None
) -> SelectedArea | None:
    """The area selected by region names or by a box in degrees. None means everywhere."""
    names = list(filter(None, as_list(region)))
    if names and bbox is not None:
        raise InputError("give a region or a box, not both")
    if names:
        return SelectedArea.of_names(conn, names)
    if bbox is not None:
        return SelectedArea.box(bbox)
    return None


def destination(out: File | None, overwrite: bool) -> Destination | None:
    """Where an analysis writes its tables and figures. None if no folder is given."""
    if out is None:
        return None
    return Destination(Path(out), overwrite)


def report(
    conn: Connection, request: Request, pollutant: str | None, out: File, overwrite: bool
) -> Path:
    """Write the HTML report on `pollutant`, by default the first. Returns the page's path."""
    from fireledger.reports.html import page

    with timed("report"), connection.snapshot(conn):
        selection = request.selection(conn)
        leading = selection.checked(pollutant) if pollutant else selection.pollutants[0]
        return page.write(selection, leading, Destination(Path(out), overwrite))


def bulletin(
    conn: Connection,
    out: Destination,
    area: SelectedArea | None,
    inventory: str | None = None,
    pollutant: str | None = None,
    day: date | None = None,
    allow_stale: bool = False,
) -> Path:
    """Write the bulletin of a day, by default the newest with data. Returns the page's path."""
    from fireledger.reports.html import bulletin as page
    from fireledger.reports.queries.season import Season

    with timed("bulletin"), connection.snapshot(conn):
        catalogue.judge_by_our_methods(conn)
        return page.write(Season.of(conn, inventory, pollutant, day, area, allow_stale), out)


def export(
    conn: Connection,
    url: str,
    kind: str,
    request: Request,
    options: ExportOptions,
    out: File,
    overwrite: bool,
) -> Export:
    """Write one kind of export. Returns its files, their totals in kg, and notes."""
    if kind not in EXPORTS:
        raise InputError(unknown("export", kind, EXPORTS))
    options.check_for(kind)
    folder = Destination(Path(out), overwrite)
    transaction = layers.publishing if kind == "qgis" else connection.snapshot
    with timed(f"export {kind}"), transaction(conn):
        selection = request.selection(conn)
        if EXPORTS[kind] == "first" and not request.pollutants:
            selection = selection.with_inventory(selection.inventory, selection.pollutants[:1])
        if kind == "xlsx":  # include observed days and years on which nothing burned
            selection = with_observed_days(selection)
        if kind == "qgis":
            return _export_qgis(selection, url, folder, options)
        return exporting.export(kind, selection, folder, options)


def to_xarray(conn: Connection, request: Request, grid: str | float) -> Any:
    """The requested emissions as an xarray dataset, on boxes of `grid` degrees."""
    from fireledger.reports.exports import dataset

    with timed("to_xarray"), connection.snapshot(conn):
        return dataset.of(request.selection(conn), grid)


def refresh_maps(conn: Connection) -> None:
    """Bring the layers of all QGIS projects up to date with the results and the loaded maps."""
    layers.refresh(conn, partial(_cover_numbers, conn))
    layers.state_extents(conn)


def _export_qgis(
    selection: Selection, url: str, folder: Destination, options: ExportOptions
) -> Export:
    from fireledger.reports.exports import qgis

    layers.publish(selection, partial(_cover_numbers, selection.conn))
    server = connection.settings(url)
    if options.user:
        server["user"] = options.user
    elif _is_owner_of_private_database(server):
        server["user"] = "fireledger_reader"
    return qgis.write(selection, folder, server)


def _is_owner_of_private_database(server: dict[str, Any]) -> bool:
    if server.get("user") != SUPERUSER:
        return False
    private_server = connection.settings(Cluster().url())
    return server.get("host") == private_server["host"]


def _cover_numbers(conn: Connection, year: int, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Look up land cover for the map layers in the same way as the computation does."""
    from fireledger.compute.pipeline.read_land import cover_numbers

    return cover_numbers(conn, COVERS, year, lon, lat)
