"""Rasters that describe the ground: land cover, dominant species and biomass."""

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from fireledger.errors import InputError, OtherLayerError
from fireledger.geo.georeference import MAP_BLOCK
from fireledger.loader import guesses, raster_products
from fireledger.loader.contents import Contents, InputFile, Map
from fireledger.loader.formats import dates
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.netcdf_stack import raster_names
from fireledger.loader.formats.raster import (
    GeoTiff,
    RasterBand,
    Stack,
    chosen_band,
    how_to_choose,
    refuse_pixels,
    stated_day,
)
from fireledger.loader.readers.land import fuel_tables, legends
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts
from fireledger.settings.options import LoadOptions
from fireledger.support import text

if TYPE_CHECKING:
    from netCDF4 import Dataset

_HDF_LAYERS = ["LC_Type1", "Land_Cover_Type_1"]  # Collections 6 and 5

LAST_CLASS = len(facts.table("igbp")) - 1
_IGBP_UNCLASSIFIED = 254
_IGBP_FILL = 255
# UMD's classes (LC_Type2) have IGBP's numbers, but for its bare ground.
_UMD_BARE = 15
_IGBP_BARREN = 16
_NODATA = -1  # in stored maps of biomass, and those with a legend
_MOST_BIOMASS_KG_M2 = 300

Strips = Iterator[tuple[int, np.ndarray]]  # first row and pixels, as in `Map`


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The map of IGBP classes in an MCD12Q1 tile; None for any other product."""
    layer = hdf.find_layer(_HDF_LAYERS, products=["MCD12Q1"])
    if layer is None:
        return None
    first_day = hdf.first_day()
    stated_year = first_day.year if first_day else None
    year = file.options.year or stated_year
    georeference = hdf.square_georeference(layer)
    return Contents(
        kind="land-cover",
        product=hdf.product("MCD12Q1"),
        parts=_igbp_map(lambda: RasterBand.of(hdf.read(layer), georeference), year),
        meaning=f"{year} {georeference.grid_origin()}",
        notes=notes_on_year(year),
        sensor="MODIS",
    )


def read_netcdf(dataset: "Dataset", file: InputFile) -> Contents | None:
    """One year's map of IGBP classes; None if no variable is named as such."""
    if stack := guesses.in_netcdf(dataset, file.name, file.options, "land-cover"):
        return read_land_cover(stack, file.options)
    names = raster_names(dataset)
    if file.options.kind is None and names and all(map(guesses.other_layer, names)):
        raise OtherLayerError(
            f"it has only layers that are not used: {', '.join(names)}. "
            "Load Burn_Date, or LC_Type1 for land cover"
        )
    return None


def read_land_cover(stack: Stack, options: LoadOptions) -> Contents:
    """A map of IGBP classes or, with --legend, of that legend's entries."""
    if options.legend:
        return _read_with_legend(stack, options, "land-cover")
    igbp_bands = _igbp_bands(stack)
    band = band_among(stack, igbp_bands, options)
    label = stack.band_names[band]
    guesses.refuse_other_layer(stack, label, options.kind)
    year = year_of(stack, band, options)

    named = {row.legend for name in (label, stack.name) for row in raster_products.layers_in(name)}
    is_umd = band not in igbp_bands and "UMD" in named
    notes = notes_on_year(year)
    if is_umd:
        notes.append("It has UMD's classes, which are read as IGBP's. LC_Type1 is preferred.")
    elif "IGBP" not in named:
        notes.append("Its classes are taken to be IGBP's; others need --legend.")

    def checked_band() -> RasterBand:
        raster = stack.layer(band)
        if options.kind is None:
            notes.extend(guesses.check_classes(stack, label, raster))
        return raster

    return Contents(
        kind="land-cover",
        product=f"{'UMD' if is_umd else 'IGBP'} {stack.format}",
        parts=_igbp_map(checked_band, year, is_umd),
        meaning=f"{year} {band}",
        part=part_of(band),
        notes=notes,
        sensor=guesses.sensor(stack, label, "land-cover"),
        is_guessed=not (options.kind or raster_products.signature(stack, label)),
    )


def _igbp_bands(stack: Stack) -> list[int]:
    rows = guesses.labelled_layers(stack.band_names, stack.name)
    return [band for band, row in enumerate(rows) if row and row.legend == "IGBP"]


def read_species(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """A map of the entries of --legend, each of which names a dominant plant."""
    return _read_with_legend(tiff, options, "species")


def _read_with_legend(tiff: Stack, options: LoadOptions, kind: str) -> Contents:
    legend = legends.read(options, kind)
    band = chosen_band(tiff, options.band)
    if guesses.other_layer(f"{tiff.band_names[band]} {tiff.name}") in ("qa", "qc"):
        guesses.refuse_other_layer(tiff, tiff.band_names[band], kind)
    year = year_of(tiff, band, options)
    return Contents(
        kind=kind,
        product=f"{tiff.format} with a legend",
        parts=_legend_map(tiff, band, year, legend),
        meaning=f"{year} {band} {legend}",
        part=part_of(band),
    )


def read_biomass(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """A map of dry matter in kg/m². Any roots are still in it; its details give their share."""
    kg_m2_per_unit, is_carbon = _biomass_unit(options)
    if is_carbon and options.root_share is None:
        raise InputError(
            "carbon maps often include roots, which do not burn. "
            "Give --root-share: 0 if it is above ground only, the roots' share of the total, "
            "or ipcc for a share by cover (the Tier-1 map includes roots)"
        )
    band = chosen_band(tiff, options.band)
    year = year_of(tiff, band, options)
    units = str(options.units)
    if is_carbon:
        units += f", {fuel_tables.carbon_words(options.carbon_fraction)}"
    root_share = _root_share(options.root_share or "0")
    details = {"root_share": root_share, "units": units}
    return Contents(
        kind="biomass",
        product="GeoTIFF",
        parts=_biomass_map(tiff, band, year, kg_m2_per_unit, details),
        meaning=f"{year} {band} {details}",
        part=part_of(band),
        notes=[f"Read as {units}, with root share {root_share}."],
    )


def _biomass_unit(options: LoadOptions) -> tuple[float, bool]:
    """The kg/m² of dry matter in one of --units, and whether that is a unit of carbon."""
    if options.units is None:
        raise InputError(
            'give its --units, such as t/ha, kg/m2, "t C/ha", '
            'or "0.01 t C/ha" for the IPCC Tier-1 map'
        )
    try:
        return fuel_tables.parse_unit(options.units, options.carbon_fraction)
    except ValueError as error:
        raise InputError(f"--units: {options.units!r} {error}") from None


def _root_share(given: str | float) -> str | float:
    if text.key(str(given)) == "ipcc":
        return "ipcc"
    if not re.fullmatch(r"0|0?\.\d+", str(given)):
        raise InputError(f"--root-share must be ipcc, or at least 0 and less than 1, not {given!r}")
    return float(given)


def band_among(stack: Stack, candidates: list[int], options: LoadOptions) -> int:
    """Return the band of --band, or the only candidate, or the one for --year. It counts from 0."""
    if options.band is not None or not candidates:
        return chosen_band(stack, options.band)
    if len(candidates) == 1:
        return candidates[0]
    years = [dates.year_in_name(stack.band_names[band]) for band in candidates]
    if options.year and years.count(options.year) == 1:
        return candidates[years.index(options.year)]
    how = how_to_choose(stack)
    if all(years):
        how = f"it has a map for each of several years. Give one of them as --year, or {how}"
    raise InputError(how)


def year_of(stack: Stack, band: int, options: LoadOptions) -> int | None:
    """From --year, the metadata, or the name of the band or file; None if none gives it."""
    if options.year:
        return options.year
    if stated := stated_day(stack):
        return stated.year
    label = stack.band_names[band]
    name = raster_products.dated_name(stack, label)
    if len(stack.band_names) > 1:
        # The file's year applies to a band only if the other bands are other layers of its product.
        is_one_map = len(_igbp_bands(stack)) == 1
        return dates.year_in_name(label) or (dates.year_in_name(name) if is_one_map else None)
    if stack.format == "netCDF":  # its label comes from its time axis
        return dates.year_in_name(label) or dates.year_in_name(name)
    return dates.year_in_name(name) or dates.year_in_name(label)


def part_of(band: int) -> str:
    """The first band counts as the whole file."""
    return str(band) if band else ""


def notes_on_year(year: int | None) -> list[str]:
    """What a load says of a map without a year."""
    if year:
        return []
    return ["It gives no year, so it is used only where no dated map has data. --year dates it."]


# Each map comes from a generator, so that its band is opened only if it is to be stored.


def _igbp_map(
    open_band: Callable[[], RasterBand], year: int | None, is_umd: bool = False
) -> Iterator[Map]:
    raster = open_band()
    details = {"classes": "UMD"} if is_umd else {}
    yield Map(raster.georeference, year, _IGBP_FILL, _igbp_strips(raster, is_umd), details)


def _igbp_strips(raster: RasterBand, is_umd: bool) -> Strips:
    cause = f"is not an IGBP class (0 to {LAST_CLASS}). Other classes need --legend"
    for column, row, pixels in raster.windows(MAP_BLOCK, raster.georeference.width):
        no_class = (pixels == _IGBP_UNCLASSIFIED) | (pixels == _IGBP_FILL)
        missing = raster.is_missing(pixels) | no_class
        not_igbp = (pixels < 0) | (pixels > LAST_CLASS) | (pixels != np.round(pixels))
        refuse_pixels(not_igbp & ~missing, pixels, column, row, cause)
        classes = np.where(missing, np.uint8(_IGBP_FILL), pixels)
        if is_umd:
            classes[classes == _UMD_BARE] = _IGBP_BARREN
        yield row, classes.astype(np.uint8)


def _legend_map(
    tiff: Stack, band: int, year: int | None, legend: dict[float, legends.Entry]
) -> Iterator[Map]:
    raster = tiff.layer(band)
    strips = _legend_strips(raster, codes=list(legend))
    yield Map(raster.georeference, year, _NODATA, strips, {"legend": list(legend.values())})


def _legend_strips(raster: RasterBand, codes: list[float]) -> Strips:
    """Yield each pixel's position in the sorted legend. An unlisted 0 means no data."""
    for column, row, pixels in raster.windows(MAP_BLOCK, raster.georeference.width):
        entry = np.searchsorted(codes, pixels).clip(max=len(codes) - 1)
        listed = np.take(codes, entry) == pixels
        missing = raster.is_missing(pixels)
        unknown = ~listed & ~missing & (pixels != 0)
        refuse_pixels(unknown, pixels, column, row, "is not in the legend")
        yield row, np.where(listed & ~missing, entry, _NODATA).astype(np.int16)


def _biomass_map(
    tiff: GeoTiff, band: int, year: int | None, kg_m2_per_unit: float, details: dict[str, Any]
) -> Iterator[Map]:
    raster = tiff.layer(band).in_units()
    strips = _biomass_strips(raster, kg_m2_per_unit)
    yield Map(raster.georeference, year, _NODATA, strips, details)


def _biomass_strips(raster: RasterBand, kg_m2_per_unit: float) -> Strips:
    cause = f"would be over {_MOST_BIOMASS_KG_M2} kg/m². Check --units and the file's no-data value"
    for column, row, pixels in raster.windows(MAP_BLOCK, raster.georeference.width):
        kg_m2 = pixels * kg_m2_per_unit
        refuse_pixels(kg_m2 > _MOST_BIOMASS_KG_M2, pixels, column, row, cause)
        yield row, np.where(pixels >= 0, kg_m2, _NODATA).astype(np.float32)


READER = Reader(
    "ground maps",
    version=3,
    hdf=read_hdf,
    netcdf=read_netcdf,
    geotiff={"land-cover": read_land_cover, "species": read_species, "biomass": read_biomass},
)
