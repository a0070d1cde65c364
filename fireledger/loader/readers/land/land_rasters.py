"""Rasters that describe the ground: land cover, dominant species and biomass."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo.georeference import MAP_BLOCK
from fireledger.loader.contents import Contents, InputFile, Map
from fireledger.loader.formats import dates
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff, RasterBand, refuse_pixels
from fireledger.loader.readers.land import fuel_tables, legends
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts
from fireledger.settings.options import LoadOptions
from fireledger.support import text

HDF_LAYERS = ("LC_Type1", "Land_Cover_Type_1")  # Collections 6 and 5
NAMED = re.compile(r"land.?cover|igbp|M[CO]D12|(?<![a-z])lc(?![a-z])", re.I)
_OTHER_LEGEND = re.compile(r"Type_?[345]|LC_Prop|_(QC|LW)\b|Assessment", re.I)
LAST_CLASS = len(facts.table("igbp")) - 1
_UNCLASSIFIED, _FILL = 254, 255
_MOST_BIOMASS_KG_M2 = 300

Strips = Iterator[tuple[int, np.ndarray]]


def read_hdf(hdf: Hdf, options: LoadOptions) -> Contents:
    name = next(name for name in HDF_LAYERS if name in hdf.shapes)
    first, place = hdf.first_day(), hdf.georeference(name)
    year = options.year or (first.year if first else None)
    maps = _maps(lambda: RasterBand.of(hdf.read(name), place), year, _FILL, _igbp_strips)
    return Contents(
        "land-cover",
        hdf.product("MCD12Q1"),
        maps,
        f"{year} {place.grid_origin()}",
        notes=_notes(year),
    )


def read_land_cover(tiff: GeoTiff, options: LoadOptions) -> Contents:
    if options.legend:
        return _read_with_legend(tiff, options, "land-cover")
    if other := _OTHER_LEGEND.search(f"{tiff.band_names[0]} {tiff.name}"):
        raise InputError(f"the layer {other[0]!r} does not hold IGBP classes. Load LC_Type1")
    band, year = _band_and_year(tiff, options)
    maps = _maps(lambda: tiff.layer(band), year, _FILL, _igbp_strips)
    return Contents(
        "land-cover", "IGBP GeoTIFF", maps, f"{year} {band}", _part(band), notes=_notes(year)
    )


def read_species(tiff: GeoTiff, options: LoadOptions) -> Contents:
    return _read_with_legend(tiff, options, "species")


def _read_with_legend(tiff: GeoTiff, options: LoadOptions, kind: str) -> Contents:
    legend, (band, year) = legends.read(options, kind), _band_and_year(tiff, options)
    details = {"legend": list(legend.values())}
    maps = _maps(
        lambda: tiff.layer(band),
        year,
        -1,
        lambda layer: _legend_strips(layer, list(legend)),
        details,
    )
    return Contents(
        kind, "GeoTIFF with a legend", maps, f"{year} {band} {legend}", part=_part(band)
    )


def read_biomass(tiff: GeoTiff, options: LoadOptions) -> Contents:
    if options.units is None:
        raise InputError(
            'give its --units, such as t/ha, kg/m2, "t C/ha", or "0.01 t C/ha" for the IPCC Tier-1 map'
        )
    try:
        kg_m2, is_carbon = fuel_tables.parse_unit(options.units, options.carbon_fraction)
    except ValueError as error:
        raise InputError(f"--units: {options.units!r} {error}") from None
    if options.root_share is None and is_carbon:
        raise InputError(
            "carbon maps often include roots, which do not burn. Give --root-share: 0 if it is above ground only, "
            "the roots' share of the total, or ipcc for a share by cover (the Tier-1 map includes roots)"
        )
    band, year = _band_and_year(tiff, options)
    carbon = f", {fuel_tables.carbon_words(options.carbon_fraction)}" if is_carbon else ""
    details = {
        "root_share": _root_share(options.root_share or "0"),
        "units": f"{options.units}{carbon}",
    }
    maps = _maps(
        lambda: tiff.layer(band).in_units(),
        year,
        -1,
        lambda layer: _biomass_strips(layer, kg_m2),
        details,
    )
    note = f"Read as {details['units']}, with root share {details['root_share']}."
    return Contents(
        "biomass", "GeoTIFF", maps, f"{year} {band} {details}", part=_part(band), notes=[note]
    )


def _root_share(given: str | float) -> str | float:
    if text.key(str(given)) == "ipcc":
        return "ipcc"
    if not re.fullmatch(r"0|0?\.\d+", str(given)):
        raise InputError(f"--root-share must be ipcc, or at least 0 and less than 1, not {given!r}")
    return float(given)


def _band_and_year(tiff: GeoTiff, options: LoadOptions) -> tuple[int, int | None]:
    count = len(tiff.band_names)
    if (options.band is None and count > 1) or not 1 <= (options.band or 1) <= count:
        bands = "; ".join(
            f"{number} {name}".strip() for number, name in enumerate(tiff.band_names[:40], 1)
        )
        raise InputError(f"choose one of its bands with --band: {bands}")
    band, stated = (options.band or 1) - 1, tiff.tags.get("RANGEBEGINNINGDATE")
    name = tiff.band_names[band] if count > 1 else tiff.name
    return band, options.year or (int(stated[:4]) if stated else dates.year_in_name(name))


def _part(band: int) -> str:
    return str(band) if band else ""


def _notes(year: int | None) -> list[str]:
    return (
        []
        if year
        else ["It gives no year, so it is used only where no dated map has data. --year dates it."]
    )


def _maps(
    open_layer: Callable[[], RasterBand],
    year: int | None,
    nodata: float,
    strips: Callable[[RasterBand], Strips],
    details: Any = None,
) -> Iterator[Map]:
    layer = open_layer()
    yield Map(layer.georeference, year, nodata, strips(layer), details or {})


def _igbp_strips(layer: RasterBand) -> Strips:
    for column, row, pixels in layer.windows(MAP_BLOCK, layer.georeference.width):
        missing = layer.is_missing(pixels) | (pixels == _UNCLASSIFIED) | (pixels == _FILL)
        bad = ~missing & ((pixels < 0) | (pixels > LAST_CLASS) | (pixels != np.round(pixels)))
        refuse_pixels(
            bad,
            pixels,
            column,
            row,
            f"is not an IGBP class (0 to {LAST_CLASS}). Other classes need --legend",
        )
        yield row, np.where(missing, np.uint8(_FILL), pixels).astype(np.uint8)


def _legend_strips(layer: RasterBand, codes: list[float]) -> Strips:
    """Each pixel's place in the legend, whose codes are sorted."""
    for column, row, pixels in layer.windows(MAP_BLOCK, layer.georeference.width):
        entry = np.searchsorted(codes, pixels).clip(max=len(codes) - 1)
        listed, missing = np.take(codes, entry) == pixels, layer.is_missing(pixels)
        refuse_pixels(
            ~listed & ~missing & (pixels != 0), pixels, column, row, "is not in the legend"
        )
        yield row, np.where(listed & ~missing, entry, -1).astype(np.int16)


def _biomass_strips(layer: RasterBand, kg_m2: float) -> Strips:
    """Dry matter in kg/m², roots still included."""
    for column, row, pixels in layer.windows(MAP_BLOCK, layer.georeference.width):
        cause = (
            f"would be over {_MOST_BIOMASS_KG_M2} kg/m². Check --units and the file's no-data value"
        )
        refuse_pixels(pixels * kg_m2 > _MOST_BIOMASS_KG_M2, pixels, column, row, cause)
        yield row, np.where(pixels >= 0, pixels * kg_m2, -1).astype(np.float32)


def _from_hdf(hdf: Hdf, source: InputFile) -> Contents | None:
    return read_hdf(hdf, source.options) if hdf.shapes.keys() & HDF_LAYERS else None


READER = Reader(
    "ground maps",
    version=1,
    hdf=_from_hdf,
    geotiff={"land-cover": read_land_cover, "species": read_species, "biomass": read_biomass},
)
