"""Dominant plant species: forest plots, which are grown into polygons, or polygons as they are."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import Contents, InputFile, Regions, SpeciesSites
from fireledger.loader.formats import vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.fire.detections import LATITUDE, LONGITUDE
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import plants
from fireledger.reference.facts import parameter
from fireledger.support import text

COLUMNS = ("treespecies", "dominantspecies", "species")
_CIRCLE_POINTS = 64


def is_header(columns: list[str]) -> bool:
    return all(set(names).intersection(columns) for names in (LATITUDE, LONGITUDE, COLUMNS))


def read_table(table: Table) -> Contents:
    return read_plots(table.whole())


def read_plots(rows: Rows) -> Contents:
    reach_km = rows.options.reach_km or parameter("plot_reach_km")
    note = f"Each site speaks for the ground nearest to it, up to {reach_km:g} km away."
    return Contents(
        "species", "forest plots", _sites_and_polygons(rows, reach_km), str(reach_km), notes=[note]
    )


def read_polygons(features: vectors.Features, source: InputFile) -> Contents:
    regions = Regions("species", _plants(features.rows).tolist(), vectors.polygons(features))
    return Contents(
        "species",
        "polygons",
        [regions],
        f"{source.options.layer} {source.options.name_column}",
        source.options.layer or "",
    )


def _plants(rows: Rows) -> np.ndarray:
    chosen = rows.options.name_column
    if (key := rows.find(text.key(chosen)) if chosen else rows.find(*COLUMNS, "name")) is None:
        raise InputError(
            f"name its species column with --name-column. It has: {', '.join(rows.columns)}"
        )
    names = pd.Series(rows.text(key, required=True)).map(plants.normalise).to_numpy(object)
    rows.refuse(names == "", key, "is not a plant's name")
    return names


def _sites_and_polygons(rows: Rows, reach_km: float) -> Iterator[SpeciesSites | Regions]:
    if not len(rows):
        raise InputError("it has no rows")
    lat = rows.numbers(rows.find(*LATITUDE), -85, 85, required=True)
    lon = (rows.numbers(rows.find(*LONGITUDE), -180, 360, required=True) + 180) % 360 - 180
    plots = pd.DataFrame({"lon": lon.round(5), "lat": lat.round(5), "plant": _plants(rows)})
    # A site's dominant plant is the one with the most plots; of equals, the first in the alphabet.
    counts = plots.groupby(["lon", "lat", "plant"]).size().reset_index(name="plots")
    sites = counts.sort_values("plots", ascending=False, kind="stable").drop_duplicates(
        ["lon", "lat"]
    )
    yield SpeciesSites(sites)
    yield Regions(
        "plots",
        sites["plant"].tolist(),
        _nearest_ground(sites["lon"].to_numpy(), sites["lat"].to_numpy(), reach_km),
    )


def _nearest_ground(lon: np.ndarray, lat: np.ndarray, reach_km: float) -> np.ndarray:
    """Voronoi cells, drawn in a projection that keeps shapes, and cut to true circles."""
    from pyproj import Geod, Proj

    x, y, z = grid.unit_vectors(lon, lat).mean(axis=0)
    plane = Proj(
        proj="stere",
        lon_0=np.degrees(np.arctan2(y, x)),
        lat_0=np.degrees(np.arctan2(z, np.hypot(x, y))),
        R=grid.RADIUS_M,
    )
    around: Any = np.broadcast_arrays(
        lon[:, None],
        lat[:, None],
        np.arange(_CIRCLE_POINTS) * 360 / _CIRCLE_POINTS,
        reach_km * 1000,
    )
    shapes = shapely.polygons(
        np.stack(plane(*Geod(a=grid.RADIUS_M, b=grid.RADIUS_M).fwd(*around)[:2]), axis=-1)
    )
    if len(lon) > 1:
        sites, frame = (
            shapely.multipoints(np.column_stack(plane(lon, lat))),
            shapely.box(*shapely.total_bounds(shapes)),
        )
        cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=frame, ordered=True))
        shapes = shapely.intersection(
            shapes, shapely.convex_hull(cells)
        )  # sites on a lattice give knotted corners
    shapes = shapely.transform(
        shapely.segmentize(shapes, 20_000),
        lambda x, y: plane(x, y, inverse=True),
        interleaved=False,
    )
    return np.array([vectors.multipolygon(shape) for shape in shapes], object)


def _from_vector(features: vectors.Features, source: InputFile) -> Contents | None:
    kind = source.options.kind
    if kind != "species" and (kind or not features.rows.find(*COLUMNS)):
        return None
    if features.are_points():
        return read_plots(vectors.with_coordinates(features))
    return read_polygons(features, source)


READER = Reader(
    "species", version=1, vector=_from_vector, table=TableReader("species", is_header, read_table)
)
