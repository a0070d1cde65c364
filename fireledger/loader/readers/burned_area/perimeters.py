"""Dated fire perimeters as burned area: EFFIS, national services and MCD64monthly."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from fireledger.errors import InputError
from fireledger.geo import grid, shapes
from fireledger.loader import guesses, products, terms
from fireledger.loader.contents import BurnMap, Contents, InputFile, Part, Perimeters
from fireledger.loader.formats import dates, vectors
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.dates import FIRST_YEAR
from fireledger.loader.gridding import polygons
from fireledger.loader.products import Layout
from fireledger.loader.readers.burned_area import burn_periods
from fireledger.loader.readers.burned_area.burn_periods import Period
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts
from fireledger.support.arrays import groups
from fireledger.support.dates import NO_DAY, ONE_DAY

_DAY_OF_BURN = "burndate"  # only this may be a day of the year, unless an option says
_YEAR_MONTH_DAY = ("year", "month", "day")
_JOINED = "year, month and day"  # the key of the column that is made of those
_NO_DATE = re.compile(r"(0+|0000[-/]00[-/]00.*|1899[-/]12[-/]30.*)(\.0)?|")  # as GIS fill blanks
_DAY_OF_YEAR = re.compile(r"\d{1,3}(\.0)?")
_MILLISECONDS = re.compile(r"-?\d{11,13}(\.0)?")  # since 1970, as ArcGIS writes them
_PACKED_MINUTE = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)(\.0)?")
_MILLISECONDS_PER_DAY = 86_400_000
_YEARS = ("year", "fireyear")
_EARLY_YEAR = re.compile(r"^(18\d|19[0-6])\d|^\d\d?[-/.]\d\d?[-/.](18\d|19[0-6])\d")

PRODUCT = "perimeters"
_LARGEST_KM2 = 100_000  # more is a country or a map's frame, and would exhaust the memory
_KM2_PER_UNIT = {"km2": 1, "hectares": 0.01, "acres": 0.00404686}


# When each fire perimeter began and ended, from its columns.


@dataclass(frozen=True)
class Dates:
    """Each perimeter's first and last day. The last is NaT if it is not known."""

    first: np.ndarray
    last: np.ndarray
    basis: str
    year: int | None  # if one was taken from the name or the options


def _date_columns(rows: Rows, term: str = "date") -> list[str]:
    """The columns that hold a term's dates, best first."""
    keys = rows.terms.get(term, [])
    if term in rows.options.columns("burned-area"):
        return keys
    keys = [key for key in keys if _holds_dates(rows, key)]
    if term == "date" and set(_YEAR_MONTH_DAY) <= set(rows.columns):
        keys.append(_JOINED)
    return keys


def _holds_dates(rows: Rows, key: str) -> bool:
    """Whether a column's first value looks like a full date, and not a year or a remark."""
    values = (value for value in rows.columns.get(key, ()) if not _NO_DATE.fullmatch(value.strip()))
    value = next(values, "")
    is_day_of_year = key == _DAY_OF_BURN and _DAY_OF_YEAR.fullmatch(value)
    return bool(is_day_of_year or len(re.findall(r"\d", value.removesuffix(".0"))) >= 5)


def are_too_early(rows: Rows, keys: list[str]) -> np.ndarray:
    """Whether each polygon's date, or else its year, is before 1970. Histories reach further."""
    given = np.full(len(rows), "", object)
    for key in filter(rows.find, [*keys, *_YEARS]):
        given = np.where(given == "", rows.convert(key, _as_usual_text, object), given)
    return np.array([bool(_EARLY_YEAR.match(value)) for value in given], bool)


def _read_dates(rows: Rows, keys: list[str], file: InputFile) -> Dates:
    """Each polygon takes the first of `keys` that it has a value in, or else --date."""
    is_column = bool(keys) and keys[0] in rows.columns
    is_by_day_of_year = is_column and _DAY_OF_YEAR.fullmatch(max(rows.text(keys[0]), key=len))
    if is_by_day_of_year:
        return _from_days_of_year(rows, keys[0], file)

    first = first_given(rows, keys)
    last = first_given(rows, _date_columns(rows, "end"))
    bases = [f"the column {key}" for key in keys[:1]]
    is_undated = np.isnat(first)
    given = file.options.days()
    if is_undated.any() and given is None:
        raise InputError(
            f"feature {rows.lines[is_undated][0]} has no date. Give --date-column, or --date for "
            f"the {is_undated.sum():,} without one. It has: {terms.listed(rows.columns)}. "
            f"For example: {terms.load_command(file, '--column', 'date=NAME')}"
        )
    if given and not is_undated.any():
        raise InputError(f"its column {keys[0]} dates every polygon, so leave out --date")
    if given:
        first[is_undated] = given[0]
        bases.append("--date")
    # An end before the start is a placeholder or a slip, and the start is what counts.
    last[last < first] = NO_DAY
    last[last == first] += np.timedelta64(1, "D")  # local days reach into the next UTC day
    return Dates(first, last, " and ".join(bases), None)


def first_given(rows: Rows, keys: list[str]) -> np.ndarray:
    """Each row's UTC day, from the first of some columns in which it has a value; else NaT."""
    days = np.full(len(rows), NO_DAY, "M8[D]")
    for key in keys:
        if not np.isnat(days).any():
            break
        if key == _JOINED:
            rows = _with_one_date_column(rows)
        values = rows.convert(key, _as_usual_text, object)
        wanted = np.isnat(days) & (values != "")
        chosen = replace(rows, columns={key: values[wanted]}, lines=rows.lines[wanted])
        times, _ = chosen.times(key)
        days[wanted] = times.astype("M8[D]")
    return days


def _as_usual_text(value: str) -> str:
    packed = _PACKED_MINUTE.fullmatch(value)
    if packed and float(value) % _MILLISECONDS_PER_DAY:  # otherwise it is a midnight in 1976
        return packed.expand(r"\1-\2-\3 \4:\5")
    if _MILLISECONDS.fullmatch(value):
        return str(np.datetime64(int(float(value)), "ms"))
    return "" if _NO_DATE.fullmatch(value) else value


def _with_one_date_column(rows: Rows) -> Rows:
    year, month, day = (np.nan_to_num(rows.numbers(key)).astype(int) for key in _YEAR_MONTH_DAY)
    packed = np.where(year * month * day > 0, year * 10_000 + month * 100 + day, 0)
    joined = {_JOINED: packed.astype(str).astype(object)}
    return replace(rows, columns=rows.columns | joined)


def _from_days_of_year(rows: Rows, key: str, file: InputFile) -> Dates:
    """Date polygons that were traced from a burn map, each of which burned on a single day."""
    basis = f"the day of the year in the column {key}"
    day_of_year = rows.numbers(key, 1, 366, required=True).astype(int)
    season = dates.range_in_name(file.name)
    if season and not file.options.year and "year" not in rows.columns:
        days = _in_season(rows, key, day_of_year, Period(*season))
        return Dates(days, days, basis, season[0].year)

    year = file.options.year or dates.year_in_name(file.name)
    if "year" in rows.columns and not file.options.year:
        years = rows.numbers("year", dates.FIRST_YEAR, dates.LAST_YEAR, required=True)
    elif year:
        years = np.full(len(rows), year)
    else:
        raise InputError(f"its column {key} has days of a year that it does not name. Give --year")
    new_year = (years - 1970).astype(int).astype("M8[Y]")
    days = new_year + (day_of_year - 1).astype("m8[D]")
    rows.refuse(days.astype("M8[Y]") != new_year, key, "is not a day of that year")
    return Dates(days, days, basis, year)


def _in_season(rows: Rows, key: str, day_of_year: np.ndarray, season: Period) -> np.ndarray:
    if burn_periods.is_too_long(replace(season, may_end_before=True)):
        raise InputError(
            f"it covers {season}, so its column {key} does not say in which year a polygon "
            "burned. Add a column year"
        )
    days = season.dates()[day_of_year]
    rows.refuse(np.isnat(days), key, f"is not a day of {season}, which its name gives")
    return days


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
    columns = _date_columns(features.rows)
    if not columns and not is_declared:
        return None
    if product:
        product.raise_if_not_read()

    features = _as_east_and_north(_usable(features, product, columns))
    rows = features.rows
    dates = _read_dates(rows, columns, file)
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
    """Keep the features that are burned ground, and that are not dated before 1970."""
    _, is_burned = terms.with_our_values(features.rows, product, features.notes)
    features = features.where(is_burned)
    is_early = are_too_early(features.rows, columns)
    if is_early.all():
        raise InputError(f"all of its fires are from before {FIRST_YEAR}, which is too early")
    return features.without(is_early, f"from before {FIRST_YEAR}")


def _as_east_and_north(features: vectors.Features) -> vectors.Features:
    """Swap the axes if a web service sent latitude first, as shown by the stated areas."""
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
    """Date a fire's later outlines from the day on which each was mapped.

    Returns the perimeters, and the index of each one's predecessor or -1.
    """
    ids = rows.text(rows.key("fire"))
    names = np.array(perimeters.names, object)
    # Many fires share a name, but not also their first day.
    fire = np.where(ids != "", ids, names + " " + perimeters.first_day.astype(str))
    is_known = (ids != "") | (names != "") | ("mapped" in rows.options.columns("burned-area"))
    is_repeated = is_known & pd.Series(fire).duplicated(keep=False).to_numpy()
    mapped = np.full(len(rows), NO_DAY, "M8[D]")
    keys = _date_columns(rows, "mapped")
    mapped[is_repeated] = first_given(rows.where(is_repeated), keys)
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
    while (goes_on := later[step] >= 0).any():  # all fires at once, one outline at a time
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
    nothing = np.zeros(grid.TILE_CELLS**2, bool)  # perimeters observe no unburned ground
    month = burns["day"].astype("M8[M]").view(np.int64)
    for _, chosen in groups(month << 16 | grid.tile_of(burns["cell"])):
        own = burns.take(chosen)
        tile = int(grid.tile_of(own["cell"][0]))
        yield BurnMap(tile, own["day"].min(), own["day"].max(), nothing, own)


READER = Reader("perimeters", version=3, vector=read_vector)
