"""Dated fire perimeters as burned area: EFFIS, national services and MCD64monthly."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fireledger.errors import InputError
from fireledger.geo import grid, shapes
from fireledger.loader import guesses, products, terms
from fireledger.loader.contents import BurnMap, Contents, InputFile, Part, Perimeters
from fireledger.loader.formats import vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.dates import FIRST_YEAR
from fireledger.loader.gridding import polygons
from fireledger.loader.products import Layout
from fireledger.loader.readers.burned_area import perimeter_dates
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts
from fireledger.support.arrays import groups
from fireledger.support.dates import NO_DAY, ONE_DAY

PRODUCT = "perimeters"
_LARGEST_KM2 = 100_000  # more is a country or a map's frame, and would exhaust the memory
_KM2_PER_UNIT = {"km2": 1, "hectares": 0.01, "acres": 0.00404686}


def read_vector(features: vectors.Features, file: InputFile) -> Contents | None:
    """The burns of polygons that have a fire's date; None for any other features."""
    options = file.options
    if options.kind not in (None, "burned-area") or features.are_points():
        return None
    known = products.rows("polygons", Layout, "burned-area")
    product = products.match(known, file.name, features.rows.columns)
    is_declared = bool(options.kind or options.date or "date" in options.columns("burned-area"))
    title = f"{file.name} {options.layer or ''}"
    if not (product or is_declared or guesses.are_of_fire(title, features.rows.columns)):
        return None
    features = replace(features, rows=terms.named(features.rows, "burned-area", product))
    columns = perimeter_dates.columns(features.rows)
    if not columns and not is_declared:
        return None
    if product:
        product.raise_if_not_read()

    features = _as_east_and_north(_usable(features, product, columns))
    rows = features.rows
    dates = perimeter_dates.read(rows, columns, file)
    names = rows.text(
        rows.find(*rows.terms.get("name", ()), *(k for k in rows.columns if "name" in k))
    )
    perimeters = Perimeters(names.tolist(), vectors.polygons(features), dates.first, dates.last)
    perimeters, earlier = _as_growth(perimeters, rows)
    whose = f" of {product.title}" if product else ""
    notes = [f"Fire perimeters{whose}, dated by {dates.basis}. For regions, give --as regions."]
    if (earlier >= 0).any():
        notes.append(
            f"A fire's later outlines give its growth, by the column {rows.key('mapped')}."
        )
    return Contents(
        kind="burned-area",
        product=PRODUCT,
        parts=_parts(perimeters, earlier, rows.lines),
        meaning=f"{options.layer} {options.date} {options.date_column} {dates.year}",
        part=options.layer or "",
        notes=notes,
        is_guessed=not (product or is_declared),
    )


def _usable(
    features: vectors.Features, product: Layout | None, columns: list[str]
) -> vectors.Features:
    """The features that are burned ground, and that our calendar reaches."""
    _, is_burned = terms.with_our_values(features.rows, product, features.notes)
    features = features.where(is_burned)
    is_early = perimeter_dates.are_too_early(features.rows, columns)
    if is_early.all():
        raise InputError(f"all of its fires are from before {FIRST_YEAR}, which is too early")
    return features.without(is_early, f"from before {FIRST_YEAR}")


def _as_east_and_north(features: vectors.Features) -> vectors.Features:
    """Web services may send latitude first. The areas that the product states then do not fit."""
    rows = features.rows
    unit = next(filter(rows.key, _KM2_PER_UNIT), None)
    if unit is None or np.abs(shapely.total_bounds(features.shapes)).max() > 90:
        return features
    stated = pd.to_numeric(rows.columns[str(rows.key(unit))], errors="coerce")
    stated_km2 = stated * _KM2_PER_UNIT[unit]
    is_telling = stated_km2 >= facts.number("perimeters", "telling_km2")
    if not is_telling.any():
        return features

    def misfit(outlines: np.ndarray) -> float:
        equal_area = shapely.transform(outlines[is_telling], grid.position, interleaved=False)
        return np.median(np.abs(polygons.area_km2(equal_area) / stated_km2[is_telling] - 1))

    swapped = shapely.transform(features.shapes, np.fliplr)
    tolerance = facts.number("perimeters", "area_tolerance")
    if not misfit(swapped) < tolerance < misfit(features.shapes) / 2:
        return features
    features.notes.append(f"By its column {rows.key(unit)} it has latitude first, and is read so.")
    return replace(features, shapes=swapped)


def _as_growth(perimeters: Perimeters, rows: Rows) -> tuple[Perimeters, np.ndarray]:
    """The perimeters, of which a fire's later ones begin on the day on which they were mapped.

    Also the index of each one's predecessor, or -1.
    """
    ids = rows.text(rows.key("fire"))
    names = np.array(perimeters.names, object)
    # Many fires share a name, but not also their first day.
    fire = np.where(ids != "", ids, names + " " + perimeters.first_day.astype(str))
    is_known = (ids != "") | (names != "") | ("mapped" in rows.options.columns("burned-area"))
    is_repeated = is_known & pd.Series(fire).duplicated(keep=False).to_numpy()
    mapped = np.full(len(rows), NO_DAY, "M8[D]")
    keys = perimeter_dates.columns(rows, "mapped")
    mapped[is_repeated] = perimeter_dates.first_given(rows.where(is_repeated), keys)
    outlines = pd.DataFrame({"fire": fire, "mapped": mapped, "row": np.arange(len(rows))})
    in_order = outlines.dropna().sort_values("mapped", kind="stable")
    before = in_order.groupby("fire")["row"].shift().reindex(outlines.index)
    earlier = before.fillna(-1).to_numpy(int)

    is_later = earlier >= 0
    is_one_of_several = is_later | np.isin(np.arange(len(rows)), earlier)
    first_day = np.where(is_later, np.fmax(mapped, perimeters.first_day), perimeters.first_day)
    outline_ends = np.fmax(mapped, first_day + ONE_DAY)  # local days reach into the next UTC day
    last_day = np.where(is_one_of_several, outline_ends, perimeters.last_day)
    return replace(perimeters, first_day=first_day, last_day=last_day), earlier


def _new_ground(outlines: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """What each outline adds to all the earlier ones of its fire."""
    new = outlines.copy()
    later = np.full(len(outlines), -1)
    later[earlier[earlier >= 0]] = np.flatnonzero(earlier >= 0)
    step = np.flatnonzero(earlier < 0)
    burned = outlines[step]
    while (goes_on := later[step] >= 0).any():  # all the fires together, an outline at a time
        step, burned = later[step][goes_on], burned[goes_on]
        new[step] = shapely.difference(outlines[step], burned)
        burned = shapely.union(burned, outlines[step])
    return new


def _parts(perimeters: Perimeters, earlier: np.ndarray, numbers: np.ndarray) -> Iterator[Part]:
    """The polygons, and then a map for each tile and month in which some begin."""
    polygons.refuse_far_flung(perimeters.shapes, numbers)
    on_grid = shapes.on_grid(_new_ground(perimeters.shapes, earlier))
    area_km2 = polygons.area_km2(on_grid)
    if area_km2.max() > _LARGEST_KM2:
        raise InputError(
            f"feature {numbers[area_km2.argmax()]} has {area_km2.max():,.0f} km², "
            "which is too much for a fire. For regions, give --as regions"
        )
    yield perimeters

    burns, owner = polygons.burns(on_grid)
    burns["day"] = perimeters.first_day[owner]
    is_of_one_day = perimeters.last_day[owner] == burns["day"]
    burns["perimeter"] = np.where(is_of_one_day, 0, owner + 1)
    nothing = np.zeros(grid.TILE_CELLS**2, bool)  # it says nothing of the ground around them
    month = burns["day"].astype("M8[M]").view(np.int64)
    for _, chosen in groups(month << 16 | grid.tile_of(burns["cell"])):
        own = burns.take(chosen)
        tile = int(grid.tile_of(own["cell"][0]))
        yield BurnMap(tile, own["day"].min(), own["day"].max(), nothing, own)


READER = Reader("perimeters", version=3, vector=read_vector)
