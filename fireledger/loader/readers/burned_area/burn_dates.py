"""Mapped burned area: MCD64A1 and VNP64A1 in HDF4, and burn dates in any other grid."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.geo.georeference import Georeference
from fireledger.loader import guesses, raster_products
from fireledger.loader.contents import BurnMap, Contents, InputFile
from fireledger.loader.formats import dates, raster
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff, RasterBand, Stack
from fireledger.loader.guesses import MOST_PER_CENT
from fireledger.loader.raster_products import Grid
from fireledger.loader.readers.burned_area import burn_maps, burn_periods
from fireledger.loader.readers.burned_area.burn_maps import UNMAPPED, BurnBand
from fireledger.loader.readers.burned_area.burn_periods import (
    LAST_DAY_OF_YEAR,
    LONGEST_MONTH_DAYS,
    Period,
)
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts
from fireledger.settings.options import LoadOptions
from fireledger.support import text

if TYPE_CHECKING:
    from netCDF4 import Dataset

_HDF_LAYER = "Burn Date"
_FULL_BYTE = 255
_FILL_CODES = {254, 255, 65534, 65535}  # -2 and -1, cast to an unsigned type
_SCAN_PIXELS = 2048


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The burn maps of a monthly tile; None for any other product."""
    if not hdf.find_layer([_HDF_LAYER], products=["MCD64A1", "VNP64A1"]):
        return None
    period = burn_periods.of_file("", "", _hdf_first_day(hdf), file.options)
    georeference = hdf.square_georeference(_HDF_LAYER)
    product = hdf.product("MCD64A1")
    return Contents(
        kind="burned-area",
        product=product,
        parts=_hdf_maps(hdf, georeference, period),
        meaning=f"{period.key()} {georeference.grid_origin()}",
        notes=_notes_on_pixels(georeference),
        sensor=next((row.sensor for row in raster_products.named_in(product)), ""),
    )


def _hdf_first_day(hdf: Hdf) -> date | None:
    try:
        return dates.day_of_year(int(hdf.attribute("year")), int(hdf.attribute("ProductStartDay")))
    except (TypeError, ValueError):
        return hdf.first_day()


def _hdf_maps(hdf: Hdf, georeference: Georeference, period: Period) -> Iterator[BurnMap]:
    """The layers are read only when the first map is asked for."""

    def beside(layer: str) -> RasterBand | None:
        if hdf.shapes.get(layer) != hdf.shapes[_HDF_LAYER]:
            return None
        return RasterBand.of(hdf.read(layer), georeference)

    days = RasterBand.of(hdf.read(_HDF_LAYER), georeference)
    yield from burn_maps.on_tiles(BurnBand(days, period, beside("First Day"), beside("Last Day")))


def read_netcdf(dataset: "Dataset", file: InputFile) -> Contents | None:
    """The burn maps of each time step; None if no variable is named as burn dates."""
    stack = guesses.in_netcdf(dataset, file.name, file.options, "burned-area")
    return read_stack(stack, file.options) if stack else None


def read_stack(stack: Stack, options: LoadOptions) -> Contents:
    """The burn maps of --band, or else of every band of burn dates."""
    candidates = _date_bands(stack)
    bands = candidates if options.band is None else [raster.chosen_band(stack, options.band)]
    if not bands:
        raise InputError(f"no band is called BurnDate, so {raster.how_to_choose(stack)}")
    label = stack.band_names[bands[0]]
    guesses.refuse_other_layer(stack, label, options.kind)

    is_series = len(candidates) != 1 or stack.format == "netCDF"  # its time axis dates a lone step
    periods = _periods(stack, bands, candidates, is_series, options)
    notes = _notes_on_pixels(stack.layer(bands[0]).georeference)
    if not all(period.is_observed for period in periods.values()):
        notes.append("It names no month, so it covers those from its first burn to its last.")
    meaning = " ".join(period.key() for period in periods.values())
    named_days = [period.named_day for period in periods.values() if period.named_day]
    if options.period == "month" and any(day.day > 1 for day in named_days):
        meaning += " whole"  # without the option, it might cover only that day
    part = str(options.band) if is_series and options.band else ""
    fraction_file = _fraction_file(stack, _row(stack, label), options)
    return Contents(
        kind="burned-area",
        product=f"burn-date {stack.format}",
        parts=_stack_maps(stack, periods, fraction_file, options, notes),
        meaning=" ".join(filter(None, [meaning, part, options.date, _digest(fraction_file)])),
        part=part,
        notes=notes,
        sensor=guesses.sensor(stack, label, "burned-area"),
        is_guessed=not (options.kind or options.date or raster_products.signature(stack, label)),
    )


def _row(stack: Stack, label: str) -> Grid:
    """The row of the product, or else that of any burn dates."""
    signed = raster_products.signature(stack, label)
    if signed and signed.kind == "burned-area":
        return signed
    (any_dates,) = raster_products.layers_in(_HDF_LAYER)
    return raster_products.product(stack, label, "burned-area") or any_dates


def _date_bands(stack: Stack) -> list[int]:
    """The bands that are labelled as burn dates, or else those labelled with a date alone."""
    labels = stack.band_names
    only_dates = all(re.fullmatch(r"(?i)(A|X|doy)?\d{4}[-_.\dT]*", label) for label in labels)
    if len(labels) == 1 or only_dates:
        return list(range(len(labels)))
    rows = guesses.labelled_layers(labels, stack.name)
    return [band for band, row in enumerate(rows) if row and row.kind == "burned-area"]


def _periods(
    stack: Stack, bands: list[int], candidates: list[int], is_series: bool, options: LoadOptions
) -> dict[int, Period]:
    """Each band's period. In a series it must come from the band's own label."""
    labels = stack.band_names
    dated = {*bands, *candidates} if is_series else set()
    steps = {band: step for band in dated if (step := burn_periods.of_label(labels[band]))}
    periods = {band: steps[band] for band in bands if band in steps}
    if len(periods) < len(bands) == 1:
        label = labels[bands[0]]
        name = raster_products.dated_name(stack, label)
        period = burn_periods.of_file(name, label, raster.stated_day(stack), options)
        if is_series and period.day_count > LONGEST_MONTH_DAYS:
            # The name applies to all the bands together.
            period = replace(period, is_observed=False)
        periods = {bands[0]: period}

    row = _row(stack, labels[bands[0]])
    is_monthly = row.name and not row.daily  # so --period day is meant for other files
    named_days = {step.named_day for step in steps.values()}
    is_daily = len(named_days) == len(steps) > len({step.first for step in steps.values()})
    is_daily = is_daily or bool(raster_products.found(row.daily, stack.name))
    for band, period in periods.items():
        if options.period == "year":
            periods[band] = Period.of_year(period.first.year)
        elif options.period != "month" and (is_daily or (options.period and not is_monthly)):
            periods[band] = period.as_day()
        elif is_monthly or len(steps) > 1:
            periods[band] = replace(period, named_day=None)
    if len({period.first for period in periods.values()}) < len(bands):
        raise InputError(f"its bands do not each name a month, so {raster.how_to_choose(stack)}")
    return periods


def _fraction_file(stack: Stack, row: Grid, options: LoadOptions) -> GeoTiff | None:
    """The burned fraction of a product that has a file for each layer."""
    if not row.fraction_file or not isinstance(stack, GeoTiff) or len(stack.band_names) > 1:
        return None
    layer, fraction = row.fraction_file
    path = stack.path.with_name(re.sub(layer, fraction, stack.name))
    if path == stack.path or (options.kind and not path.is_file()):
        return None
    if not path.is_file():
        raise InputError(
            f"its burned fraction, {path.name}, must lie beside it. "
            "With --as burned-area, each dated pixel counts as wholly burned"
        )
    other = GeoTiff(path)
    if other.georeference() != stack.georeference():
        raise InputError(f"its burned fraction, {path.name}, lies on another grid")
    return other


def _digest(other: GeoTiff | None) -> str:
    if other is None:
        return ""
    with other.path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _stack_maps(
    stack: Stack,
    periods: dict[int, Period],
    fraction_file: GeoTiff | None,
    options: LoadOptions,
    notes: list[str],
) -> Iterator[BurnMap]:
    for band, period in periods.items():
        label = stack.band_names[band]
        found = _burn_band(stack, band, period, fraction_file)
        try:
            found = _checked(found, stack, label, options, notes)
            if len(periods) > 1 and found.period.first != period.first:
                raise InputError("it is a mask, and --date can date only one. Give --band")
            yield from burn_maps.on_tiles(found)
        except InputError as error:
            if len(periods) == 1:
                raise
            raise InputError(f"band {band + 1} ({label}): {error}") from error


def _burn_band(stack: Stack, band: int, period: Period, fraction_file: GeoTiff | None) -> BurnBand:
    """A band, with those whose labels differ from its own only in naming another layer."""
    row = _row(stack, stack.band_names[band])
    rest = row.label_rest(stack.band_names[band])
    beside = {
        term: stack.layer(other)
        for term, layer in row.beside.items()
        for other, label in enumerate(map(text.words, stack.band_names))
        if re.search(layer, label) and re.sub(layer, "", label) == rest
    }
    fraction = fraction_file.layer() if fraction_file else beside.get("fraction")
    if fraction and fraction.scale == 1 and fraction.read(*np.s_[0:1, 0:1]).dtype.kind != "f":
        fraction = replace(fraction, scale=row.fraction_scale)
    days = stored = stack.layer(band)
    if row.flags:
        days = replace(stored, read=lambda *window: _unflagged(stored.read(*window)))
    return BurnBand(days, period, beside.get("first_day"), beside.get("last_day"), fraction)


def _unflagged(pixels: np.ndarray) -> np.ndarray:
    return np.where(pixels < 0, np.int16(UNMAPPED), pixels)


def _checked(
    band: BurnBand, stack: Stack, label: str, options: LoadOptions, notes: list[str]
) -> BurnBand:
    """Return the band as days of the year, dating a mask by --date. Ambiguous bands are refused."""
    period = band.period
    values = _positive_values(band.days, enough=MOST_PER_CENT)
    peak = max(values - _FILL_CODES, default=0)
    is_january = period.first.month == 1 and period.day_count <= LONGEST_MONTH_DAYS + 1
    says_dates = guesses.says_dates(stack, label)
    if values - _FILL_CODES == {1} and (options.date or not (says_dates and is_january)):
        return _dated_mask(band, 1, options, notes)
    may_be_mask = guesses.says_mask(stack, label) or options.date or not period.is_observed
    if values == {_FULL_BYTE} and may_be_mask and not says_dates:  # or else it is -1 as a byte
        return _dated_mask(band, _FULL_BYTE, options, notes)
    if options.kind is None:
        guesses.refuse_doubtful_days(
            stack, label, peak, is_january, period.is_observed, period.may_be_year
        )

    if period.may_be_year and peak > MOST_PER_CENT:
        days = _positive_values(band.days, enough=LAST_DAY_OF_YEAR) - _FILL_CODES
        if max(days) - min(days) >= LONGEST_MONTH_DAYS:
            notes.append("Its date, 1 January, is taken to stand for the year.")
            return replace(band, period=Period.of_year(period.first.year))
    if period.named_day and not options.period and _is_of_one_day(band, period.named_day):
        notes.append(f"It covers only {period.named_day}. --period month gives it the month.")
        return replace(band, period=period.as_day())
    return band


def _positive_values(band: RasterBand, enough: float) -> set[float]:
    """The distinct values above 0. The search ends with the window that has one above `enough`."""
    found: set[float] = set()
    for _, _, pixels in band.windows(_SCAN_PIXELS, _SCAN_PIXELS):
        positive = pixels[pixels > 0]
        found.update(np.unique(positive[~band.is_missing(positive)]).tolist())
        if max(found - _FILL_CODES, default=0) > enough:
            break
    return found


def _is_of_one_day(band: BurnBand, day: date) -> bool:
    """Whether all burns are on the given day.

    The 1st is weaker evidence, as it may name a month.
    """
    if day.day == 1 and not band.fraction:
        return False
    number = day.timetuple().tm_yday
    no_days = _FILL_CODES - {254, 255} if day.month == 9 else _FILL_CODES  # those are September's
    days = _positive_values(band.days, enough=number) - no_days
    return days == {number} or (not days and day.day > 1)


def _dated_mask(band: BurnBand, value: int, options: LoadOptions, notes: list[str]) -> BurnBand:
    given = options.days()
    if given is None:
        raise InputError(
            f"its burned pixels all hold {value}, so it is a mask and holds no dates. "
            "Give --date with the day or the month of the burn, as 2019-08-08 or 2019-08"
        )
    first, last = given
    middle = first + (last - first) // 2
    notes.append(f"It is read as a mask, all of which burned on {middle}.")
    mask = band.days

    def read(rows: slice, columns: slice) -> np.ndarray:
        pixels = mask.read(rows, columns)
        days = np.where(pixels == 0, np.int16(0), np.int16(UNMAPPED))
        days[pixels == value] = middle.timetuple().tm_yday
        days[mask.is_missing(pixels)] = UNMAPPED
        return days

    return BurnBand(RasterBand(mask.georeference, None, read), Period(first, last))


def _notes_on_pixels(georeference: Georeference) -> list[str]:
    """Warn of large pixels. A date shows only that some part of a pixel burned."""
    pixel_km = georeference.pixel_km()
    most_km = facts.number("raster_limits", "coarsest_burn_km")
    if pixel_km > most_km:
        raise InputError(
            f"its pixels are {pixel_km:.1f} km across, and a date does not say how much of one "
            f"burned. Load a product with pixels under {most_km:g} km, such as MCD64A1 or FireCCI51"
        )
    if pixel_km > facts.number("raster_limits", "whole_burn_km"):
        return [f"Each burned pixel, {pixel_km:.1f} km across, counts as wholly burned."]
    return []


READER = Reader(
    "burn dates", version=3, hdf=read_hdf, netcdf=read_netcdf, geotiff={"burned-area": read_stack}
)
