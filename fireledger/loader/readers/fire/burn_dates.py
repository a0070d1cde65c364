"""Mapped burned area: MCD64A1 and VNP64A1 in HDF4, and burn-date GeoTIFFs on any grid."""

import calendar
import re
from collections.abc import Callable, Iterator
from datetime import date

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import BURN_ROW, BurnMap, Contents, InputFile
from fireledger.loader.formats import dates
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff, RasterBand, refuse_pixels
from fireledger.loader.gridding import regrid
from fireledger.loader.readers.reader import Reader
from fireledger.settings.options import LoadOptions
from fireledger.support.arrays import records

# Words by which a GeoTIFF or its band says that it holds burn dates.
NAMED = re.compile(r"burn|M[CO]D64|VNP64|MCD45|-JD\b", re.I)
_HDF_LAYER = "Burn Date"
_DATE_BAND = re.compile(r"burn.?date$", re.I)
_OTHER_LAYER = re.compile(
    r"uncertainty|first.?day|last.?day|(?<![a-z])qa(?![a-z])|-(CL|LC)\.tif", re.I
)

# A pixel holds the day of the year on which it burned, 0 if it did not, or one of these.
_UNMAPPED = -1
_WATER = -2

_SEPTEMBER = 9


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The burn maps of a monthly tile; None for any other product."""
    if _HDF_LAYER not in hdf.shapes:
        return None
    first_day = _hdf_first_day(hdf)
    year = first_day.year if first_day else file.options.year
    year, month = _period(first_day, year)
    place = hdf.georeference(_HDF_LAYER)

    def open_band() -> RasterBand:
        return RasterBand.of(hdf.read(_HDF_LAYER), place)

    return Contents(
        kind="burned-area",
        product=hdf.product("MCD64A1"),
        parts=_burn_maps(open_band, year, month),
        meaning=f"{year}-{month} {place.grid_origin()}",
    )


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """The burn maps of a raster of days of the year, one for each tile that it observed."""
    band = _date_band(tiff)
    other_layer = _OTHER_LAYER.search(f"{tiff.band_names[band]} {tiff.name}")
    if other_layer and options.kind is None:
        raise InputError(
            f"it seems to be the product's {other_layer[0]!r} layer. Load the burn dates"
        )
    first_day = _geotiff_first_day(tiff, band)
    year = options.year
    if not year:
        year = first_day.year if first_day else dates.year_in_name(tiff.name)
    year, month = _period(first_day, year)
    return Contents(
        kind="burned-area",
        product="burn-date GeoTIFF",
        parts=_burn_maps(lambda: tiff.layer(band), year, month),
        meaning=f"{year}-{month}",
    )


def _hdf_first_day(hdf: Hdf) -> date | None:
    year = hdf.attribute("year")
    day = hdf.attribute("ProductStartDay")
    if year and day:
        return dates.day_of_year(int(year), int(day))
    return hdf.first_day()


def _geotiff_first_day(tiff: GeoTiff, band: int) -> date | None:
    stated = tiff.tags.get("RANGEBEGINNINGDATE")
    if stated:
        return date.fromisoformat(stated)
    return dates.month_in_name(f"{tiff.name} {tiff.band_names[band]}")


def _date_band(tiff: GeoTiff) -> int:
    count = len(tiff.band_names)
    if count <= 1:
        return 0
    named = [band for band, name in enumerate(tiff.band_names) if _DATE_BAND.search(name)]
    if len(named) != 1:
        raise InputError(
            f"it has {count} bands, and not exactly one is called BurnDate. Export that band"
        )
    return named[0]


def _period(first_day: date | None, year: int | None) -> tuple[int, int | None]:
    """The year, which must be known, and the month if the file states one in that year."""
    if year is None:
        raise InputError(
            "its burn dates are days of a year that neither its metadata nor its name gives. "
            "Give --year"
        )
    if first_day and first_day.year == year:
        return year, first_day.month
    return year, None


def _burn_maps(
    open_band: Callable[[], RasterBand], year: int, month: int | None
) -> Iterator[BurnMap]:
    """The band is opened only when the first map is asked for."""
    observed, burns = _on_our_grid(open_band(), year, month)
    first_day, last_day = _days_covered(burns["day"], year, month)
    tile_of_burn = grid.tile_of(burns["cell"])
    burned_tiles = np.unique(tile_of_burn).tolist()
    for tile in sorted({*observed, *burned_tiles}):
        yield BurnMap(tile, first_day, last_day, observed[tile], burns[tile_of_burn == tile])


def _on_our_grid(
    band: RasterBand, year: int, month: int | None
) -> tuple[regrid.TileMasks, np.ndarray]:
    """The cells that the band observed, and its burns (of BURN_ROW)."""
    observed = regrid.TileMasks()
    pieces_by_window = []
    size = regrid.window_size(band.georeference)
    for column, row, pixels in band.windows(size, size):
        height, width = pixels.shape
        place = band.georeference.window(column, row, width, height)
        days = _decoded(pixels, band, month)
        _refuse_other_values(days, year, column, row)
        days = days.astype(np.int16, copy=False)
        observed.add(days != _UNMAPPED, place)
        pieces_by_window.append(regrid.pieces(days, place))

    pieces = np.concatenate(pieces_by_window)
    new_year = np.datetime64(f"{year}-01-01")
    burns = records(
        BURN_ROW,
        cell=pieces["cell"],
        day=new_year + (pieces["value"] - 1),
        parts=pieces["parts"],
        weight=pieces["weight"],
    )
    return observed, burns


def _decoded(pixels: np.ndarray, band: RasterBand, month: int | None) -> np.ndarray:
    """The pixels as the product has them, with the file's own no-data value as unmapped."""
    missing = band.is_missing(pixels)
    pixels = _signed(pixels, month)
    if missing.any():
        return np.where(missing, np.int16(_UNMAPPED), pixels)
    return pixels


def _signed(pixels: np.ndarray, month: int | None) -> np.ndarray:
    """Undo a cast to an unsigned type, which turns -1 and -2 into its two largest values."""
    bits = 8 * pixels.dtype.itemsize
    if pixels.dtype.kind != "u" or bits > 16:
        return pixels
    if bits == 8 and month in (_SEPTEMBER, None):
        return pixels  # 254 and 255 may be days
    wrap = 2**bits
    return np.where(pixels >= wrap + _WATER, pixels.astype(np.int32) - wrap, pixels)


def _refuse_other_values(days: np.ndarray, year: int, column: int, row: int) -> None:
    last = 366 if calendar.isleap(year) else 365
    if days.dtype.kind != "f" and days.min() >= _WATER and days.max() <= last:
        return  # the usual case, which needs no test of each pixel
    bad = (days < _WATER) | (days > last) | (days != np.round(days))
    cause = (
        f"is not a day of {year} (1 to {last}), 0 (unburned), -1 (unmapped) or -2 (water). "
        "Is it a burn-date raster (--as), and of that --year?"
    )
    refuse_pixels(bad, days, column, row, cause)


def _days_covered(
    burn_days: np.ndarray, year: int, month: int | None
) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of the stated month and those with burns; with neither, of the year.

    Claiming more would hide fires that only detections saw.
    """
    january = np.datetime64(f"{year}-01")
    months = burn_days.astype("M8[M]")
    if month:
        months = np.append(months, january + (month - 1))
    elif not len(months):
        months = january + np.arange(12)
    first_day = months.min().astype("M8[D]")
    day_after = (months.max() + 1).astype("M8[D]")
    return first_day, day_after - 1


READER = Reader("burn dates", version=1, hdf=read_hdf, geotiff={"burned-area": read_geotiff})
