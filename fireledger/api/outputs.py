"""Choosing what a report or an export covers, and joining the science to the map layers."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from fireledger.db import connection
from fireledger.db.cluster import SUPERUSER, Cluster
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.reports.exports import exporting
from fireledger.reports.folders.output import Destination
from fireledger.reports.map_layers import layers
from fireledger.reports.map_layers.land_cover import COVERS
from fireledger.reports.queries.selection import SelectedArea, Selection
from fireledger.settings.inventory import unknown
from fireledger.settings.options import EXPORTS, ExportOptions
from fireledger.support.arrays import groups


def area(
    conn: Connection, region: str | None, bbox: str | Sequence[float] | None
) -> SelectedArea | None:
    if region and bbox:
        raise InputError("give a region or a box, not both")
    return SelectedArea.named(conn, region) if region else SelectedArea.box(bbox) if bbox else None


def export(
    conn: Connection,
    url: str,
    kind: str,
    out: Destination,
    choice: tuple[str | None, list[str], tuple[date, date], SelectedArea | None, bool],
    options: ExportOptions,
) -> exporting.Export:
    if kind not in EXPORTS:
        raise InputError(unknown("export", kind, EXPORTS))
    options.check_for(kind)
    transaction = layers.publishing if kind == "qgis" else connection.snapshot
    with transaction(conn):
        selection = Selection.of(conn, *choice)
        if kind in ("flexpart", "qgis") and not choice[1]:  # one species a run; one set of layers
            selection = selection.with_inventory(selection.inventory, selection.pollutants[:1])
        return (
            _qgis(selection, url, out, options)
            if kind == "qgis"
            else exporting.export(kind, selection, out, options)
        )


def refresh_maps(conn: Connection) -> None:
    """Bring the layers of all QGIS projects up to date with the results and the loaded maps."""
    layers.refresh(conn, partial(_cover_numbers, conn))


def _qgis(
    selection: Selection, url: str, out: Destination, options: ExportOptions
) -> exporting.Export:
    from fireledger.reports.exports import qgis

    layers.publish(selection, partial(_cover_numbers, selection.conn))
    server: dict[str, Any] = connection.settings(url)
    if (
        server.get("user") == SUPERUSER
        and server.get("host") == connection.settings(Cluster().url())["host"]
    ):
        server["user"] = "fireledger_reader"
    return qgis.write(selection, out, server | ({"user": options.user} if options.user else {}))


def _cover_numbers(conn: Connection, year: int, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Each point's place in `COVERS`, from 1; 0 for water."""
    from fireledger.compute.land import cover
    from fireledger.compute.pipeline.read_land import LandInputs

    numbers = np.zeros(len(lon), np.uint8)
    for tile, at in groups(grid.tile_of(grid.cell_at(lon, lat))):
        labels = cover.classify(LandInputs(conn).cover_maps(tile), year, lon[at], lat[at])
        numbers[at] = labels.map(
            lambda here: 0 if here["forest_type"] == "water" else COVERS.index(here["cover"]) + 1,
            int,
        )
    return numbers
