"""Finding the burned area that each side of a validation names."""

from collections import defaultdict
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from fireledger import grid
from fireledger.arrays import between, records
from fireledger.compute import area, mapping, places, validation
from fireledger.compute.inputs import Inputs
from fireledger.compute.validation import Estimate
from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.errors import InputError, about
from fireledger.inventory import Area, unknown
from fireledger.loader import recognise, sources
from fireledger.loader.contents import BurnMap, Part, Regions, Source
from fireledger.options import Options
from fireledger.reports import areas
from fireledger.reports.borders import Borders

_MARGIN_DEGREES = 0.1


def validate(
    conn: Connection,
    names: tuple[str, str],
    period: tuple[date, date],
    region: str | None,
    size_km: float,
    options: Options,
) -> dict[str, float]:
    """Compare an estimate with a reference."""
    estimate, reference = (_estimate(conn, name, period, options) for name in names)
    within = _within_region(conn, region) if region else None
    # Perimeters say nothing of other fires, which would all count as false.
    for perimeters in (each.burned for each in (estimate, reference) if np.isnat(each.burned["day"]).any()):
        if not region:
            centres = shapely.multipoints(np.column_stack(grid.centre(perimeters["cell"])))
            within = partial(shapely.contains_xy, centres.envelope.buffer(_MARGIN_DEGREES))
    return validation.compare(estimate, reference, within, size_km)


def _within_region(conn: Connection, name: str) -> validation.Within:
    """A reference's cells are in no view, so points are labelled here as the views' cells were."""
    region = areas.Area.named(conn, name)
    if not region.labels:
        return region.holds
    stored = Borders(conn)
    boundaries = stored.countries + (stored.provinces if "province" in region.labels else [])
    labellers = [
        places.Boundary(b.level, b.name, b.country, b.region, None if b.region else "loaded", b.shape)
        for b in boundaries
    ]

    def within(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        labels = places.locate(labellers, lon, lat)
        return labels.map(lambda label: region.labels.items() <= label.items(), bool)

    return within


def _estimate(conn: Connection, name: str, period: tuple[date, date], options: Options) -> Estimate:
    inventories = [each for (each,) in conn.execute("SELECT inventory FROM fire.inventories")]
    products = [each for (each,) in conn.execute("SELECT DISTINCT product FROM fire.files WHERE kind = 'burned-area'")]
    if name in inventories:
        query = """SELECT cell, day, area_km2::real, file_id, 0::int2 AS source FROM fire.burned_cells
                   WHERE inventory = %s AND day BETWEEN %s AND %s"""
        return Estimate(bulk.fetch_records(conn, query, [name, *period], area.BURNED))
    if name in area.SOURCE_KINDS or name in products:
        return _from_source(conn, "mapped" if name in products else name, name if name in products else None, period)
    if not Path(name).is_file():
        raise InputError(unknown("file, source or inventory", name, [*area.SOURCE_KINDS, *products, *inventories]))
    with about(name):
        return _from_parts(_parts(Source(Path(name), name, options)), period)


def _from_source(conn: Connection, source: str, product: str | None, period: tuple[date, date]) -> Estimate:
    units = conn.execute(
        """SELECT DISTINCT tile, date_part('year', c.first_day)::int FROM fire_work.coverage c
           WHERE kind = %s AND last_day >= %s AND first_day <= %s""",
        [area.SOURCE_KINDS[source], *period],
    ).fetchall()
    if not units:
        raise InputError(f"no {area.SOURCE_KINDS[source]} file is loaded for that period")
    inputs, settings = Inputs(conn), Area(sources=(source,))  # type: ignore[arg-type]
    burned = []
    looks: dict[int, list[area.Look]] = defaultdict(list)
    for tile, year in units:
        days = max(period[0], date(year, 1, 1)), min(period[1], date(year, 12, 31))
        cells, seen = mapping.burned_area(inputs, tile, *days, settings, product)
        burned.append(cells)
        looks[tile] += seen
    return Estimate(np.concatenate(burned), None if source == "detections" else looks)


def _parts(source: Source, depth: int = 0) -> list[Part]:
    with sources.unpacked(source, depth) as members:
        return (
            [part for m in members for part in _parts(m, depth + 1)] if members else list(recognise.read(source).parts)
        )


def _from_parts(parts: list[Part], period: tuple[date, date]) -> Estimate:
    if shapes := [shape for part in parts if isinstance(part, Regions) for shape in part.shapes]:
        return Estimate(validation.perimeter_cells(shapes))
    if not (maps := [part for part in parts if isinstance(part, BurnMap)]):
        raise InputError("it holds neither perimeters nor burn dates")
    looks, burns = defaultdict(list), np.concatenate([each.burns for each in maps])
    for each in maps:
        looks[each.tile].append(area.Look(area.MAPPED, each.first_day, each.last_day, np.packbits(each.observed)))
    sightings = records(area.SIGHTING, **{name: burns[name] for name in burns.dtype.names or ()}, source=area.MAPPED)
    burned = area.count_once(sightings, Area())
    return Estimate(burned.compress(between(burned["day"], *period)), looks)
