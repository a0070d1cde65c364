"""`Ledger.validate`: read the burned area of the estimate and the reference, and compare them."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fireledger.api.arguments import Period
from fireledger.compute.burned_area import evidence, validation
from fireledger.compute.burned_area.validation import Estimate, MappedTile, Within
from fireledger.compute.land.places import Boundary
from fireledger.compute.pipeline import read_estimates
from fireledger.db.connection import Connection
from fireledger.errors import InputError, about
from fireledger.geo import grid
from fireledger.loader import recognise
from fireledger.loader.contents import BurnMap, InputFile, Part, Regions
from fireledger.loader.formats import unpacking, vectors
from fireledger.loader.gridding import polygons
from fireledger.reference.facts import parameter
from fireledger.reports.queries import freshness
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.borders import Border, Borders
from fireledger.reports.queries.gaps import Grounds
from fireledger.settings.inventory import unknown
from fireledger.settings.options import LoadOptions
from fireledger.support.progress import timed


def validate(
    conn: Connection,
    estimate_name: str,
    reference_name: str,
    period: Period,
    regions: list[str],
    cell_km: float | None,
    options: LoadOptions,
) -> pd.DataFrame:
    """One row: the statistics of `validation.compare`, `cell_km`, `stale` and `observed_share`.

    For each side, we find the share of its burned area that lies within the coverage of the other
    side's files. `observed_share` is the smaller of the two.
    """
    if cell_km is None:
        cell_km = parameter("validation_cell_km")
    if not cell_km >= 0.5:
        raise InputError(f"the cells must be at least 0.5 km wide, not {cell_km}")

    with timed("validate"):
        estimate = _burned_area(conn, estimate_name, period, options)
        reference = _burned_area(conn, reference_name, period, options)
        within: Within | None
        if regions:
            within = partial(_within_any, [_within_region(conn, name) for name in regions])
        else:
            within = validation.around_perimeters(estimate, reference)
        statistics = validation.compare(estimate, reference, within, cell_km)
        of_reference = validation.comparable(reference, estimate, within)
        of_estimate = validation.comparable(estimate, reference, within)
        observed_share = min(
            _observed_share(conn, estimate_name, of_reference, period),
            _observed_share(conn, reference_name, of_estimate, period),
        )

    stale = freshness.stale_inventories(conn)
    is_stale = estimate_name in stale or reference_name in stale
    others = {"cell_km": cell_km, "stale": is_stale, "observed_share": observed_share}
    return pd.DataFrame([statistics | others])


def _observed_share(conn: Connection, name: str, burned: np.ndarray, period: Period) -> float:
    """The share of the other side's `burned` area that the files behind `name` cover.

    It is 1 for a map, because burns where a map has no data have been left out already.
    """
    if name in read_estimates.inventory_names(conn):
        grounds = Grounds.of(conn, period, inventory=name)
    elif name == "detections":
        grounds = Grounds.of(conn, period, kind=name)
    else:
        return 1.0
    was_observed = grounds.hold(*grid.centre(burned["cell"]), burned["day"])
    return float(np.average(was_observed, weights=burned["area_km2"])) if len(burned) else 1.0


def _burned_area(conn: Connection, name: str, period: Period, options: LoadOptions) -> Estimate:
    inventories = read_estimates.inventory_names(conn)
    products = read_estimates.mapped_products(conn)
    if name in inventories:
        return read_estimates.of_inventory(conn, name, period)
    if name in products:
        return read_estimates.of_area_source(conn, "mapped", period, product=name)
    if name in evidence.SOURCE_KINDS:
        return read_estimates.of_area_source(conn, name, period)
    if not Path(name).is_file():
        known = [*evidence.SOURCE_KINDS, *products, *inventories]
        raise InputError(unknown("file, source or inventory", name, known))
    with about(name):
        return _burned_area_in(InputFile(Path(name), name, options), period)


def _burned_area_in(file: InputFile, period: Period) -> Estimate:
    perimeters: list[shapely.Geometry] = []
    tiles = []
    for part in _parts(file):
        if isinstance(part, Regions):
            polygons.refuse_far_flung(part.shapes, np.arange(len(part.shapes)) + 1)
            perimeters.extend(part.shapes)
        elif isinstance(part, BurnMap):
            tiles.append(
                MappedTile(part.tile, part.first_day, part.last_day, part.observed, part.burns)
            )
    if perimeters:
        return Estimate(validation.perimeter_cells(perimeters))
    if tiles:
        return validation.of_mapped_tiles(tiles, period)
    raise InputError("it holds neither perimeters nor burn dates")


def _parts(file: InputFile, depth: int = 0) -> list[Part]:
    """All that a file holds or, if it is an archive, all that its members hold."""
    with unpacking.unpacked(file, depth) as members:
        if not members:
            if vectors.is_vector(file):  # perimeters are compared whole, whatever their dates
                file = replace(file, options=replace(file.options, kind="regions"))
            return list(recognise.read(file).parts)
        parts = []
        for member in members:
            parts += _parts(member, depth + 1)
        return parts


def _within_any(tests: list[Within], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return np.any([within(lon, lat) for within in tests], axis=0)


def _within_region(conn: Connection, name: str) -> Within:
    """A function that tests whether points lie in the named region.

    The reference's cells are not in the database, so they have no country or province yet. They are
    labelled here by the same rules as an inventory's cells.
    """
    region = SelectedArea.named(conn, name)
    if region.polygon:
        return region.holds
    places = [part.labels for part in region.parts]
    stored = Borders(conn)
    borders = list(stored.countries)
    if any("province" in place for place in places):
        borders += stored.provinces
    boundaries = [_as_boundary(border) for border in borders]
    return validation.within_places(boundaries, places)


def _as_boundary(border: Border) -> Boundary:
    file = None if border.region else "loaded"  # only the built-in borders have a region
    return Boundary(border.level, border.name, border.country, border.region, file, border.shape)
