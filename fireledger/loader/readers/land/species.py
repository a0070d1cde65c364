"""Dominant plant species: forest plots, which are grown into polygons, or polygons as they are."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.shapes import multipolygon
from fireledger.loader import guesses, terms
from fireledger.loader.contents import Contents, InputFile, Regions, SpeciesSites
from fireledger.loader.formats import vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.tables import Table
from fireledger.loader.readers.reader import Reader, TableReader
from fireledger.reference import plants
from fireledger.reference.facts import parameter
from fireledger.support import text

if TYPE_CHECKING:
    from pyproj import Proj

NEEDED = ("latitude", "longitude", "species")
_SITE_DECIMALS = 5  # plots whose degrees agree this far are one site
_CIRCLE_POINTS = 64
_LONGEST_EDGE_M = 20_000  # a straight edge in the projection is a curve in degrees


def is_header(columns: list[str]) -> bool:
    """Whether there are columns for latitude, longitude and species."""
    return set(NEEDED) <= set(columns)


def read_table(table: Table) -> Contents:
    """Read the sites in a table of forest plots, and the ground that each one represents."""
    return _read_plots(table.whole())


def read_vector(features: vectors.Features, file: InputFile) -> Contents | None:
    """Plots or polygons of species; None unless --as, or else a column, says that they are."""
    if file.options.kind:
        holds_species = file.options.kind == "species"
    else:
        holds_species = "species" in terms.found(
            "species", None, file.options, features.rows.columns
        )
    if not holds_species:
        return None
    if features.are_points():
        return _read_plots(vectors.with_coordinates(features))
    return _read_polygons(features, file)


def _read_polygons(features: vectors.Features, file: InputFile) -> Contents:
    names = _plants(terms.named(features.rows, "species")).tolist()
    return Contents(
        kind="species",
        product="polygons",
        parts=[Regions("species", names, vectors.polygons(features))],
        meaning=f"{file.options.layer} {file.options.name_column}",
        part=file.options.layer or "",
    )


def _read_plots(rows: Rows) -> Contents:
    rows = terms.named(rows, "species")
    reach_km = rows.options.reach_km or parameter("plot_reach_km")
    return Contents(
        kind="species",
        product="forest plots",
        parts=_sites_and_polygons(rows, reach_km),
        meaning=str(reach_km),
        notes=[f"Each site speaks for the ground nearest to it, up to {reach_km:g} km away."],
    )


def _plants(rows: Rows) -> np.ndarray:
    chosen = rows.options.columns("regions").get("name")
    key = rows.find(text.key(chosen)) if chosen else rows.key("species") or rows.find("name")
    if key is None:
        present = terms.listed(rows.columns)
        raise InputError(f"name its species column with --column species=NAME. It has: {present}")
    spellings = pd.Series(rows.text(key, required=True))
    names = spellings.map(plants.normalise).to_numpy(object)
    rows.refuse(names == "", key, "is not a plant's name")
    return names


def _sites_and_polygons(rows: Rows, reach_km: float) -> Iterator[SpeciesSites | Regions]:
    if not len(rows):
        raise InputError("it has no rows")
    sites = _sites(rows)
    _refuse_sightings(rows, sites["plant"])
    yield SpeciesSites(sites)
    shapes = _nearest_ground(sites["lon"].to_numpy(), sites["lat"].to_numpy(), reach_km)
    yield Regions("plots", sites["plant"].tolist(), shapes)


def _refuse_sightings(rows: Rows, names: pd.Series) -> None:
    """Refuse dated records of birds or herbs, which also have a column of species."""
    is_dated = rows.find(
        *guesses.USUAL_NAMES["detections"]["date"], "eventdate", "observedon", "observationdate"
    )
    if is_dated and not rows.options.kind and names.map(plants.forest_type).notna().mean() < 0.5:
        raise InputError(
            "it holds dated records of species, and most are no tree that fireledger knows. "
            "If they are forest plots, give --as species"
        )


def _sites(rows: Rows) -> pd.DataFrame:
    """Each site with the plant that has the most plots; of equals, the first in the alphabet."""
    lat = rows.numbers(rows.key("latitude"), -85, 85, required=True)
    lon = rows.numbers(rows.key("longitude"), -180, 360, required=True)
    lon = (lon + 180) % 360 - 180
    plots = pd.DataFrame(
        {
            "lon": lon.round(_SITE_DECIMALS),
            "lat": lat.round(_SITE_DECIMALS),
            "plant": _plants(rows),
        }
    )
    counts = plots.groupby(["lon", "lat", "plant"]).size().reset_index(name="plots")
    most_first = counts.sort_values("plots", ascending=False, kind="stable")
    return most_first.drop_duplicates(["lon", "lat"])


def _nearest_ground(lon: np.ndarray, lat: np.ndarray, reach_km: float) -> np.ndarray:
    """For each site, the ground that is nearest to it and within reach, as a multipolygon.

    These are Voronoi cells, drawn in a projection that keeps shapes, and cut to true circles.
    """
    projection = _stereographic(lon, lat)
    x_m, y_m = projection(*_circles(lon, lat, reach_km))
    shapes = shapely.polygons(np.stack([x_m, y_m], axis=-1))
    if len(lon) > 1:
        sites = shapely.multipoints(np.column_stack(projection(lon, lat)))
        frame = shapely.box(*shapely.total_bounds(shapes))
        diagram = shapely.voronoi_polygons(sites, extend_to=frame, ordered=True)
        # The hull unties the knotted corners that sites on a lattice give.
        voronoi_cells = shapely.convex_hull(shapely.get_parts(diagram))
        shapes = shapely.intersection(shapes, voronoi_cells)
    shapes = shapely.segmentize(shapes, _LONGEST_EDGE_M)
    shapes = shapely.transform(shapes, partial(projection, inverse=True), interleaved=False)
    return np.array([multipolygon(shape) for shape in shapes], object)


def _stereographic(lon: np.ndarray, lat: np.ndarray) -> "Proj":
    """A projection to metres, centred on the mean of some places."""
    from pyproj import Proj

    x, y, z = grid.unit_vectors(lon, lat).mean(axis=0)
    centre_lon = np.degrees(np.arctan2(y, x))
    centre_lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return Proj(proj="stere", lon_0=centre_lon, lat_0=centre_lat, R=grid.RADIUS_M)


def _circles(lon: np.ndarray, lat: np.ndarray, radius_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes of a circle round each place, shaped (places, points)."""
    from pyproj import Geod

    sphere = Geod(a=grid.RADIUS_M, b=grid.RADIUS_M)
    azimuth = np.arange(_CIRCLE_POINTS) * 360 / _CIRCLE_POINTS
    lon, lat, azimuth, radius_m = np.broadcast_arrays(
        lon[:, None], lat[:, None], azimuth, radius_km * 1000
    )
    circle_lon, circle_lat, _ = sphere.fwd(lon, lat, azimuth, radius_m)
    return circle_lon, circle_lat


READER = Reader(
    "species",
    version=3,
    vector=read_vector,
    table=TableReader("species", is_header, read_table),
)
