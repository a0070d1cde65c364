"""Finding the burned area that each side of a validation names."""

from collections import defaultdict
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from fireledger.compute.burned_area import combine, evidence, validation
from fireledger.compute.burned_area.validation import Estimate
from fireledger.compute.land import places
from fireledger.compute.pipeline.read_fires import FireInputs
from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.errors import InputError, about
from fireledger.geo import grid
from fireledger.loader import recognise
from fireledger.loader.contents import BurnMap, InputFile, Part, Regions
from fireledger.loader.formats import unpacking
from fireledger.reports.queries import areas
from fireledger.reports.queries.borders import Borders
from fireledger.settings.inventory import AreaSettings, unknown
from fireledger.settings.options import LoadOptions
from fireledger.support.arrays import between, records

_MARGIN_DEGREES = 0.1


def validate(
    conn: Connection,
    names: tuple[str, str],
    period: tuple[date, date],
    region: str | None,
    size_km: float,
    options: LoadOptions,
) -> dict[str, float]:
    """Compare an estimate with a reference."""
    estimate, reference = (_estimate(conn, name, period, options) for name in names)
    within = _within_region(conn, region) if region else None
    # Perimeters say nothing of other fires, which would all count as false.
    for perimeters in (
        each.burned for each in (estimate, reference) if np.isnat(each.burned["day"]).any()
    ):
        if not region:
            centres = shapely.multipoints(np.column_stack(grid.centre(perimeters["cell"])))
            within = partial(shapely.contains_xy, centres.envelope.buffer(_MARGIN_DEGREES))
    return validation.compare(estimate, reference, within, size_km)


def _within_region(conn: Connection, name: str) -> validation.Within:
    """A reference's cells are in no view, so points are labelled here as the views' cells were."""
    region = areas.SelectedArea.named(conn, name)
    if not region.labels:
        return region.holds
    stored = Borders(conn)
    boundaries = stored.countries + (stored.provinces if "province" in region.labels else [])
    labellers = [
        places.Boundary(
            b.level, b.name, b.country, b.region, None if b.region else "loaded", b.shape
        )
        for b in boundaries
    ]

    def within(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        labels = places.locate(labellers, lon, lat)
        return labels.map(lambda label: region.labels.items() <= label.items(), bool)

    return within


def _estimate(
    conn: Connection, name: str, period: tuple[date, date], options: LoadOptions
) -> Estimate:
    inventories = [each for (each,) in conn.execute("SELECT inventory FROM fire.inventories")]
    products = [
        each
        for (each,) in conn.execute(
            "SELECT DISTINCT product FROM fire.files WHERE kind = 'burned-area'"
        )
    ]
    if name in inventories:
        query = """SELECT cell, day, area_km2::real, file_id, 0::int2 AS source FROM fire.burned_cells
                   WHERE inventory = %s AND day BETWEEN %s AND %s"""
        return Estimate(bulk.fetch_records(conn, query, [name, *period], evidence.BURNED))
    if name in evidence.SOURCE_KINDS or name in products:
        return _from_source(
            conn, "mapped" if name in products else name, name if name in products else None, period
        )
    if not Path(name).is_file():
        raise InputError(
            unknown(
                "file, source or inventory", name, [*evidence.SOURCE_KINDS, *products, *inventories]
            )
        )
    with about(name):
        return _from_parts(_parts(InputFile(Path(name), name, options)), period)


def _from_source(
    conn: Connection, source: str, product: str | None, period: tuple[date, date]
) -> Estimate:
    units = conn.execute(
        """SELECT DISTINCT tile, date_part('year', c.first_day)::int FROM fire_work.coverage c
           WHERE kind = %s AND last_day >= %s AND first_day <= %s""",
        [evidence.SOURCE_KINDS[source], *period],
    ).fetchall()
    if not units:
        raise InputError(f"no {evidence.SOURCE_KINDS[source]} file is loaded for that period")
    inputs, settings = FireInputs(conn), AreaSettings(sources=(source,))  # type: ignore[arg-type]
    burned = []
    looks: dict[int, list[evidence.ObservedCells]] = defaultdict(list)
    for tile, year in units:
        days = max(period[0], date(year, 1, 1)), min(period[1], date(year, 12, 31))
        cells, seen = combine.burned_area(inputs, tile, *days, settings, product)
        burned.append(cells)
        looks[tile] += seen
    return Estimate(np.concatenate(burned), None if source == "detections" else looks)


def _parts(source: InputFile, depth: int = 0) -> list[Part]:
    with unpacking.unpacked(source, depth) as members:
        return (
            [part for m in members for part in _parts(m, depth + 1)]
            if members
            else list(recognise.read(source).parts)
        )


def _from_parts(parts: list[Part], period: tuple[date, date]) -> Estimate:
    if shapes := [shape for part in parts if isinstance(part, Regions) for shape in part.shapes]:
        return Estimate(validation.perimeter_cells(shapes))
    if not (maps := [part for part in parts if isinstance(part, BurnMap)]):
        raise InputError("it holds neither perimeters nor burn dates")
    looks, burns = defaultdict(list), np.concatenate([each.burns for each in maps])
    for each in maps:
        looks[each.tile].append(
            evidence.ObservedCells(
                evidence.MAPPED, each.first_day, each.last_day, np.packbits(each.observed)
            )
        )
    sightings = records(
        evidence.SIGHTING,
        **{name: burns[name] for name in burns.dtype.names or ()},
        source=evidence.MAPPED,
    )
    burned = evidence.count_once(sightings, AreaSettings())
    return Estimate(burned.compress(between(burned["day"], *period)), looks)
