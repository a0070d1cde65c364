"""Mapped burned area: MCD64A1 and VNP64A1 in HDF4, and burn-date GeoTIFFs on any grid."""

import calendar
import re
from collections.abc import Callable, Iterator
from datetime import date

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import BURN, BurnMap, Contents, InputFile
from fireledger.loader.formats import dates
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff, RasterBand, refuse_pixels
from fireledger.loader.gridding import regrid
from fireledger.loader.readers.reader import Reader
from fireledger.settings.options import LoadOptions
from fireledger.support.arrays import records

NAMED = re.compile(r"burn|M[CO]D64|VNP64|MCD45|-JD\b", re.I)
_BAND = re.compile(r"burn.?date$", re.I)
_OTHER_LAYER = re.compile(
    r"uncertainty|first.?day|last.?day|(?<![a-z])qa(?![a-z])|-(CL|LC)\.tif", re.I
)
_UNMAPPED, _WATER = -1, -2


def read_hdf(hdf: Hdf, options: LoadOptions) -> Contents:
    year, day = hdf.attribute("year"), hdf.attribute("ProductStartDay")
    first = dates.day_of_year(int(year), int(day)) if year and day else hdf.first_day()
    year, month = _period(first, first.year if first else options.year)

    def layer() -> RasterBand:
        return RasterBand.of(hdf.read("Burn Date"), hdf.georeference("Burn Date"))

    meaning = f"{year}-{month} {hdf.georeference('Burn Date').grid_origin()}"
    return Contents("burned-area", hdf.product("MCD64A1"), _burn_maps(layer, year, month), meaning)


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    band = _date_band(tiff)
    if other := _OTHER_LAYER.search(
        f"{tiff.band_names[band]} {tiff.name}" if options.kind is None else ""
    ):
        raise InputError(f"it seems to be the product's {other[0]!r} layer. Load the burn dates")
    stated = tiff.tags.get("RANGEBEGINNINGDATE")
    first = (
        date.fromisoformat(stated)
        if stated
        else dates.month_in_name(f"{tiff.name} {tiff.band_names[band]}")
    )
    year, month = _period(
        first, options.year or (first.year if first else dates.year_in_name(tiff.name))
    )
    maps = _burn_maps(lambda: tiff.layer(band), year, month)
    return Contents("burned-area", "burn-date GeoTIFF", maps, f"{year}-{month}")


def _date_band(tiff: GeoTiff) -> int:
    named = [band for band, name in enumerate(tiff.band_names) if _BAND.search(name)]
    if len(tiff.band_names) > 1 and len(named) != 1:
        raise InputError(
            f"it has {len(tiff.band_names)} bands, and not exactly one is called BurnDate. Export that band"
        )
    return named[0] if named else 0


def _period(first: date | None, year: int | None) -> tuple[int, int | None]:
    if year is None:
        raise InputError(
            "its burn dates are days of a year that neither its metadata nor its name gives. Give --year"
        )
    return year, first.month if first and first.year == year else None


def _burn_maps(
    open_layer: Callable[[], RasterBand], year: int, month: int | None
) -> Iterator[BurnMap]:
    layer, observed, found = open_layer(), regrid.TileMasks(), []
    size = regrid.window_size(layer.georeference)
    for column, row, pixels in layer.windows(size, size):
        place = layer.georeference.window(column, row, *pixels.shape[::-1])
        days = _decoded(pixels, layer, month, column, row, year)
        observed.add(days != _UNMAPPED, place)
        found.append(regrid.pieces(days, place))
    pieces = np.concatenate(found)
    day = np.datetime64(f"{year}-01-01") + (pieces["value"] - 1)
    burns = records(
        BURN, cell=pieces["cell"], day=day, parts=pieces["parts"], weight=pieces["weight"]
    )
    tiles = grid.tile_of(burns["cell"])
    for tile in sorted({*observed, *np.unique(tiles).tolist()}):
        yield BurnMap(
            tile, *_months_covered(day, year, month), observed[tile], burns[tiles == tile]
        )


def _decoded(
    pixels: np.ndarray, layer: RasterBand, month: int | None, column: int, row: int, year: int
) -> np.ndarray:
    """Days of the year, with 0 for unburned, -1 for unmapped and -2 for water."""
    missing = layer.is_missing(pixels)
    pixels = _signed(pixels, month)
    if missing.any():
        pixels = np.where(missing, np.int16(_UNMAPPED), pixels)
    last = 365 + calendar.isleap(year)
    if pixels.dtype.kind == "f" or pixels.min() < _WATER or pixels.max() > last:
        bad = (pixels < _WATER) | (pixels > last) | (pixels != np.round(pixels))
        cause = f"is not a day of {year} (1 to {last}), 0 (unburned), -1 (unmapped) or -2 (water)"
        refuse_pixels(
            bad,
            pixels,
            column,
            row,
            f"{cause}. Is it a burn-date raster (--as), and of that --year?",
        )
    return pixels.astype(np.int16, copy=False)


def _signed(pixels: np.ndarray, month: int | None) -> np.ndarray:
    """Undo a cast to an unsigned type, which turns -1 and -2 into its two largest values."""
    stored = pixels.dtype
    september_or_unknown = month in (9, None)  # then 254 and 255 may be days
    if stored.kind != "u" or stored.itemsize > 2 or (stored.itemsize == 1 and september_or_unknown):
        return pixels
    wrap = 2 ** (8 * stored.itemsize)
    return np.where(pixels >= wrap + _WATER, pixels.astype(np.int32) - wrap, pixels)


def _months_covered(
    days: np.ndarray, year: int, month: int | None
) -> tuple[np.datetime64, np.datetime64]:
    """The stated month and those in which it dates burns. Claiming more would hide fires that only detections saw."""
    months = days.astype("M8[M]")
    if month or not len(months):
        stated = np.datetime64(f"{year}-01") + np.array([month - 1] if month else [0, 11])
        months = np.concatenate([months, stated])
    return months.min().astype("M8[D]"), (months.max() + 1).astype("M8[D]") - 1


def _from_hdf(hdf: Hdf, source: InputFile) -> Contents | None:
    return read_hdf(hdf, source.options) if "Burn Date" in hdf.shapes else None


READER = Reader("burn dates", version=1, hdf=_from_hdf, geotiff={"burned-area": read_geotiff})
