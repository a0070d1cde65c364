"""Maps for the fuel model: tree cover in per cent, and organic soil and peat in kg C/m²."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.geo.georeference import MAP_BLOCK, Georeference
from fireledger.loader import guesses
from fireledger.loader.contents import Contents, InputFile, Map
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.netcdf_stack import NetcdfStack, raster_names
from fireledger.loader.formats.raster import GeoTiff, RasterBand, Stack, chosen_band, refuse_pixels
from fireledger.loader.readers.land import land_rasters
from fireledger.loader.readers.land.land_rasters import Strips
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts, units
from fireledger.settings.options import LoadOptions

if TYPE_CHECKING:
    from netCDF4 import Dataset

_HDF_LAYER = "Percent_Tree_Cover"
_WATER_AND_FILL = (200, 253)  # MOD44B's codes, which a GeoTIFF made from it keeps
_NO_TREE_COVER = 255  # in stored maps
_NO_CARBON = -1

_CARBON_NOTES = {
    "soil-carbon": (
        "It is taken as the carbon of the organic layer, not of mineral soil, which does not burn."
    ),
    "peat": "0 is taken as no data.",
}


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The map of tree cover in a MOD44B tile, in per cent; None for any other product."""
    if not hdf.find_layer([_HDF_LAYER], products=["MOD44B"]):
        return None
    first_day = hdf.first_day()
    stated_year = first_day.year if first_day else None
    year = file.options.year or stated_year
    georeference = hdf.square_georeference(_HDF_LAYER)

    def open_band() -> RasterBand:
        return RasterBand.of(hdf.read(_HDF_LAYER), georeference)

    return Contents(
        kind="tree-cover",
        product=hdf.product("MOD44B"),
        parts=_tree_cover_map(open_band, year, pct_per_unit=1),
        meaning=f"{year} {georeference.transform}",
        notes=land_rasters.notes_on_year(year),
        sensor="MODIS",
    )


def read_netcdf(dataset: "Dataset", file: InputFile) -> Contents | None:
    """One year's map of MOD44B's tree cover; None if the file has no such variable."""
    if _HDF_LAYER not in raster_names(dataset) or file.options.kind not in (None, "tree-cover"):
        return None
    return read_tree_cover(NetcdfStack(dataset, file.name, [_HDF_LAYER]), file.options)


def read_tree_cover(tiff: Stack, options: LoadOptions) -> Contents:
    """A map of tree cover in whole per cent."""
    labels = tiff.band_names
    named = [band for band, label in enumerate(labels) if guesses.names_tree_cover(label)]
    band = land_rasters.band_among(tiff, named, options)
    guesses.refuse_other_than_tree_cover(tiff, labels[band])
    year = land_rasters.year_of(tiff, band, options)
    pct_per_unit = None
    if options.units:
        pct_per_unit = units.factor(options.units, "%", "tree cover")
    return Contents(
        kind="tree-cover",
        product=tiff.format,
        parts=_tree_cover_map(lambda: tiff.layer(band), year, pct_per_unit),
        meaning=f"{year} {band} {pct_per_unit or 1}",
        part=land_rasters.part_of(band),
        notes=land_rasters.notes_on_year(year),
        sensor=guesses.sensor(tiff, labels[band], "tree-cover"),
    )


def read_carbon(kind: str, tiff: GeoTiff, options: LoadOptions) -> Contents:
    """A map in kg C/m², of the organic layer if `kind` is soil-carbon, or else of peat."""
    kg_m2_per_unit = _carbon_unit(options)
    band = chosen_band(tiff, options.band)
    year = land_rasters.year_of(tiff, band, options)
    return Contents(
        kind=kind,
        product="GeoTIFF",
        parts=_carbon_map(kind, lambda: tiff.layer(band), year, kg_m2_per_unit),
        meaning=f"{year} {band} {kg_m2_per_unit}",
        part=land_rasters.part_of(band),
        notes=[f"Read as {options.units}.", _CARBON_NOTES[kind]],
    )


def _carbon_unit(options: LoadOptions) -> float:
    """The kg C/m² in one of --units."""
    examples = '"kg C/m2", "hg C/m2", "g C/m2" or "t C/ha"'
    if options.units is None:
        raise InputError(f"give its --units, such as {examples}")
    try:
        kg_m2, is_carbon = units.fuel_kg_m2(options.units)
    except ValueError as error:
        raise InputError(f"--units: {options.units!r} {error}") from None
    if not is_carbon or kg_m2 == 0:
        raise InputError(f"--units: {options.units!r} is no amount of carbon, such as {examples}")
    return kg_m2


# Each map comes from a generator, so that its band is opened only if it is to be stored.


def _tree_cover_map(
    open_band: Callable[[], RasterBand], year: int | None, pct_per_unit: float | None
) -> Iterator[Map]:
    raster = open_band().in_units()
    georeference = raster.georeference
    step = 1
    # A cell's centre is the corner of four MODIS 250 m pixels, so the four are averaged.
    if cells := _cells_of_quarters(georeference):
        georeference = cells
        step = 2
    yield Map(georeference, year, _NO_TREE_COVER, _tree_cover_strips(raster, pct_per_unit, step))


def _cells_of_quarters(georeference: Georeference) -> Georeference | None:
    """Return the georeference of our own cells, if the pixels are exactly their quarters."""
    if georeference.width % 2 or georeference.height % 2:
        return None
    a, b, c, d, e, f = georeference.transform
    transform = (2 * a, 2 * b, c, 2 * d, 2 * e, f)
    cells = Georeference(
        georeference.crs, transform, georeference.width // 2, georeference.height // 2
    )
    return cells if cells.grid_origin() else None


def _tree_cover_strips(raster: RasterBand, pct_per_unit: float | None, step: int) -> Strips:
    """Means of `step` × `step` pixels. With no unit given, they must plainly be per cents."""
    cause = "is no tree cover from 0 to 100 %. Check --units and the file's no-data value"
    peak_pct = 0.0
    for column, row, pixels in raster.windows(MAP_BLOCK * step, raster.georeference.width):
        pct = np.where(np.isin(pixels, _WATER_AND_FILL), np.nan, pixels) * (pct_per_unit or 1)
        refuse_pixels((pct < 0) | (pct > 100), pixels, column, row, cause)
        peak_pct = np.nanmax(pct, initial=peak_pct)
        yield row // step, _whole_means(pct, step)
    if pct_per_unit is None and 0 < peak_pct <= 1:
        raise InputError(
            "no value is above 1, so it may hold fractions. Give --units fraction or percent"
        )


def _whole_means(pct: np.ndarray, step: int) -> np.ndarray:
    """The rounded mean of the pixels with data in each square of `step` × `step`."""
    height, width = pct.shape
    squares = np.ma.masked_invalid(pct).reshape(height // step, step, width // step, step)
    means = squares.mean(axis=(1, 3))
    return means.round().filled(_NO_TREE_COVER).astype(np.uint8)


def _carbon_map(
    kind: str, open_band: Callable[[], RasterBand], year: int | None, kg_m2_per_unit: float
) -> Iterator[Map]:
    raster = open_band().in_units()
    yield Map(raster.georeference, year, _NO_CARBON, _carbon_strips(kind, raster, kg_m2_per_unit))


def _carbon_strips(kind: str, raster: RasterBand, kg_m2_per_unit: float) -> Strips:
    limits = next(row for row in facts.table("soil_map_limits") if row["kind"] == kind)
    most_kg_m2 = float(limits["most_kg_c_m2"])
    too_much = f"would be over {most_kg_m2:g} kg C/m². Check --units and the file's no-data value"
    peak_kg_m2 = 0.0
    for column, row, pixels in raster.windows(MAP_BLOCK, raster.georeference.width):
        refuse_pixels(pixels < 0, pixels, column, row, "is negative. Set the file's no-data value")
        refuse_pixels(pixels > most_kg_m2 / kg_m2_per_unit, pixels, column, row, too_much)
        kg_m2 = pixels * kg_m2_per_unit
        peak_kg_m2 = np.nanmax(kg_m2, initial=peak_kg_m2)
        if kind == "peat":
            kg_m2[kg_m2 == 0] = np.nan
        yield row, np.nan_to_num(kg_m2, nan=_NO_CARBON).astype(np.float32)
    if 0 < peak_kg_m2 < float(limits["lowest_peak_kg_c_m2"]):
        raise InputError(f"its highest value would be only {peak_kg_m2:.2g} kg C/m². Check --units")


READER = Reader(
    "fuel maps",
    version=3,
    hdf=read_hdf,
    netcdf=read_netcdf,
    geotiff={
        "tree-cover": read_tree_cover,
        "soil-carbon": partial(read_carbon, "soil-carbon"),
        "peat": partial(read_carbon, "peat"),
    },
)
