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

# At 0.86, 1.24, 1.64 and 2.13 µm. NaN in the first band marks a pixel as not observed.
SURFACE_LAYERS = ("sur_refl_b02_1", "sur_refl_b05_1", "sur_refl_b06_1", "sur_refl_b07_1")
_SURFACE_NOTE = (
    "This is surface reflectance; the scar tests were made for top-of-atmosphere reflectance."
)

# The flags of MOD09GA's state layer, which has 1 km pixels.
_STATE_LAYER = "state_1km_1"
_CLOUD_BITS = 0b11
_CLOUDY = 1
_MIXED = 2
_SHADOW_OR_SNOW_BITS = (1 << 2) | (1 << 12) | (1 << 15)

# Real reflectances stray a little past 0 and 1.
_LOWEST = -0.1
_HIGHEST = 2.0


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The scenes of a daily tile of surface reflectance; None for any other product."""
    if SURFACE_LAYERS[0] not in hdf.shapes:
        if "sur_refl_day_of_year" in hdf.shapes:
            raise InputError(
                "it is an 8-day composite, which cannot date a scar. Load the daily MOD09GA"
            )
        return None
    day = hdf.first_day()
    if not day:
        raise InputError("neither its metadata nor its name gives its day")
    georeference = hdf.georeference(SURFACE_LAYERS[0])
    return Contents(
        kind="reflectance",
        product=f"{hdf.product('MOD09GA')} surface reflectance",
        parts=_surface_scenes(hdf, day),
        meaning=f"{day} {georeference.grid_origin()}",
        notes=[_SURFACE_NOTE],
    )


def surface_band(hdf: Hdf, layer: str) -> np.ndarray:
    """One band as reflectance from 0 to 1, shaped (rows, columns), with NaN where it is missing."""
    stored = hdf.read(layer)
    attributes = hdf.layer_attributes(layer)
    scale = attributes.get("scale_factor", 1e-4)
    if scale > 1:  # MOD09GA states 10000, to divide by; other MOD09 products state 0.0001
        scale = 1 / scale
    offset = attributes.get("add_offset", 0)
    reflectance = (stored - np.float32(offset)) * np.float32(scale)

    lowest, highest = attributes.get("valid_range", (-100, 16_000))
    valid = (stored >= lowest) & (stored <= highest)
    return np.where(valid, reflectance, np.float32(np.nan))


def _surface_scenes(hdf: Hdf, day: date) -> Iterator[Scene]:
    bands = np.array([surface_band(hdf, layer) for layer in SURFACE_LAYERS])
    if _STATE_LAYER in hdf.shapes:
        _, height, width = bands.shape
        hidden = _hidden_ground(hdf)[:height, :width]
        bands[0, hidden] = np.nan
    builder = SceneBuilder()
    builder.add_raster(bands, hdf.georeference(SURFACE_LAYERS[0]))
    yield from builder.scenes(day)


def _hidden_ground(hdf: Hdf) -> np.ndarray:
    """Which 500 m pixels the product flags as cloud, cloud shadow or snow."""
    state = hdf.read(_STATE_LAYER).astype(np.uint16)
    cloud = np.isin(state & _CLOUD_BITS, (_CLOUDY, _MIXED))
    shadow_or_snow = (state & _SHADOW_OR_SNOW_BITS) > 0
    hidden_1km = cloud | shadow_or_snow
    return hidden_1km.repeat(2, axis=0).repeat(2, axis=1)


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """The scenes of a four-band raster that is named for its day, one for each tile it observed."""
    count = len(tiff.band_names)
    if count != 4:
        raise InputError(
            f"reflectance needs 4 bands, at 0.86, 1.24, 1.64 and 2.13 µm; it has {count}"
        )
    day = dates.day_in_name(tiff.name)
    if not day:
        raise InputError("its name must give its day, as YYYY-MM-DD or AYYYYDDD")
    scenes = _geotiff_scenes(tiff, day)
    return Contents("reflectance", "reflectance GeoTIFF", scenes, meaning=str(day))


def _geotiff_scenes(tiff: GeoTiff, day: date) -> Iterator[Scene]:
    layers = [tiff.layer(band).in_units() for band in range(4)]
    georeference = layers[0].georeference
    size = regrid.window_size(georeference)
    windows_by_band = [layer.windows(size, size) for layer in layers]
    builder = SceneBuilder()
    for same_window in zip(*windows_by_band, strict=True):
        for column, row, pixels in same_window:
            _refuse_other_values(pixels, column, row)
        bands = np.array([pixels for _, _, pixels in same_window])
        # Nothing real is black in all four bands: it is a fill that the file does not declare.
        black = ~bands.any(axis=0)
        bands[0, black] = np.nan
        _, height, width = bands.shape
        builder.add_raster(bands, georeference.window(column, row, width, height))
    yield from builder.scenes(day)


def _refuse_other_values(pixels: np.ndarray, column: int, row: int) -> None:
    bad = (pixels < _LOWEST) | (pixels > _HIGHEST)
    cause = (
        "is not a reflectance from 0 to 1. "
        "Scale the values, or set the file's scale and no-data value"
    )
    refuse_pixels(bad, pixels, column, row, cause)


READER = Reader(
    "gridded reflectance", version=1, hdf=read_hdf, geotiff={"reflectance": read_geotiff}
)
