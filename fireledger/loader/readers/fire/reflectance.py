"""Reflectance that is on a map grid already: MOD09GA/MYD09GA tiles, and four-band GeoTIFFs."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile, Scene
from fireledger.loader.formats import dates
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff, refuse_pixels
from fireledger.loader.gridding import regrid
from fireledger.loader.gridding.scenes import SceneBuilder
from fireledger.loader.readers.reader import Reader
from fireledger.settings.options import LoadOptions

SURFACE_LAYERS = tuple(f"sur_refl_b0{band}_1" for band in (2, 5, 6, 7))
_SURFACE_NOTE = (
    "This is surface reflectance; the scar tests were made for top-of-atmosphere reflectance."
)
_CLOUD_BITS, _CLOUDY, _MIXED = 0b11, 1, 2
_SHADOW_OR_SNOW_BITS = 1 << 2 | 1 << 12 | 1 << 15
_LOWEST, _HIGHEST = -0.1, 2.0  # real reflectances stray a little past 0 and 1


def read_surface(hdf: Hdf) -> Contents:
    if not (day := hdf.first_day()):
        raise InputError("neither its metadata nor its name gives its day")
    product = f"{hdf.product('MOD09GA')} surface reflectance"
    meaning = f"{day} {hdf.georeference(SURFACE_LAYERS[0]).grid_origin()}"
    return Contents(
        "reflectance", product, _surface_scenes(hdf, day), meaning, notes=[_SURFACE_NOTE]
    )


def surface_band(hdf: Hdf, layer: str) -> np.ndarray:
    """One band as reflectance, NaN where it is missing."""
    stored, attributes = hdf.read(layer), hdf.layer_attributes(layer)
    scale = attributes.get("scale_factor", 1e-4)
    scale = (
        1 / scale if scale > 1 else scale
    )  # MOD09GA states 10000, to divide by; other MOD09 products 0.0001
    low, high = attributes.get("valid_range", (-100, 16_000))
    values = (stored - np.float32(attributes.get("add_offset", 0))) * np.float32(scale)
    return np.where((stored >= low) & (stored <= high), values, np.float32(np.nan))


def _surface_scenes(hdf: Hdf, day: date) -> Iterator[Scene]:
    bands = np.array([surface_band(hdf, layer) for layer in SURFACE_LAYERS])
    if "state_1km_1" in hdf.shapes:
        state = hdf.read("state_1km_1").astype(np.uint16)
        hidden = np.isin(state & _CLOUD_BITS, (_CLOUDY, _MIXED)) | (
            state & _SHADOW_OR_SNOW_BITS > 0
        )
        bands[0, hidden.repeat(2, 0).repeat(2, 1)[: bands.shape[1], : bands.shape[2]]] = np.nan
    gatherer = SceneBuilder()
    gatherer.add_raster(bands, hdf.georeference(SURFACE_LAYERS[0]))
    yield from gatherer.scenes(day)


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    if len(tiff.band_names) != 4:
        raise InputError(
            f"reflectance needs 4 bands, at 0.86, 1.24, 1.64 and 2.13 µm; it has {len(tiff.band_names)}"
        )
    if not (day := dates.day_in_name(tiff.name)):
        raise InputError("its name must give its day, as YYYY-MM-DD or AYYYYDDD")
    return Contents("reflectance", "reflectance GeoTIFF", _geotiff_scenes(tiff, day), str(day))


def _geotiff_scenes(tiff: GeoTiff, day: date) -> Iterator[Scene]:
    layers, gatherer = [tiff.layer(band).in_units() for band in range(4)], SceneBuilder()
    place = layers[0].georeference
    size = regrid.window_size(place)
    for windows in zip(*(layer.windows(size, size) for layer in layers), strict=True):
        for column, row, pixels in windows:
            cause = "is not a reflectance from 0 to 1. Scale the values, or set the file's scale and no-data value"
            refuse_pixels((pixels < _LOWEST) | (pixels > _HIGHEST), pixels, column, row, cause)
        bands = np.array([pixels for _, _, pixels in windows])
        bands[0, ~bands.any(axis=0)] = (
            np.nan
        )  # nothing real is black in all four bands: it is an undeclared fill
        gatherer.add_raster(bands, place.window(column, row, *bands.shape[:0:-1]))
    yield from gatherer.scenes(day)


def _from_hdf(hdf: Hdf, source: InputFile) -> Contents | None:
    if SURFACE_LAYERS[0] in hdf.shapes:
        return read_surface(hdf)
    if "sur_refl_day_of_year" in hdf.shapes:
        raise InputError(
            "it is an 8-day composite, which cannot date a scar. Load the daily MOD09GA"
        )
    return None


READER = Reader(
    "gridded reflectance", version=1, hdf=_from_hdf, geotiff={"reflectance": read_geotiff}
)
