"""MODIS top-of-atmosphere swaths: MOD02HKM/MYD02HKM, placed by their MOD03/MYD03 geolocation."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from fireledger.errors import InputError, about
from fireledger.loader.contents import Contents, InputFile, Scene
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.gridding import swath_grid
from fireledger.loader.gridding.scenes import Pixels, SceneBuilder
from fireledger.loader.gridding.swath_grid import SCAN_LINES
from fireledger.loader.readers.fire.swath_reflectance import SwathReflectance
from fireledger.loader.readers.reader import Reader
from fireledger.reference.facts import parameter

_SWATH_LAYER = "EV_500_RefSB"
_GEOLOCATION_LAYERS = {"Latitude", "Longitude", "SolarZenith"}
_NOT_DATA_SUFFIXES = (".xml", ".met", ".part")
_LINES_AT_A_TIME = 2 * SCAN_LINES  # small enough to stay in the processor's cache


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The scenes of a swath, one for each tile that it observed; None for any other product.

    A geolocation file is accepted with no parts: its swath reads it.
    """
    if _SWATH_LAYER in hdf.shapes:
        product = hdf.product("MOD02HKM")
        start = hdf.start_time()
        scenes = _scenes(hdf, file, product, start)
        return Contents("reflectance", product, scenes, meaning=str(start))
    if _GEOLOCATION_LAYERS.issubset(hdf.shapes):
        product = hdf.product("MOD03")
        if product.endswith("03"):
            return Contents("geolocation", product, parts=[])
    return None


def _scenes(hdf: Hdf, file: InputFile, product: str, start: datetime) -> Iterator[Scene]:
    if hdf.metadata("DAYNIGHTFLAG") == "Night":
        return
    path = _geolocation_path(file, f"{product[:3]}03.A{start:%Y%j.%H%M}")
    swath_shape = hdf.shapes[_SWATH_LAYER][1:]
    with about(f"its geolocation file {path.name}"):
        lon, lat, cos_zenith = _geolocation(Hdf(path), swath_shape)
    reflectance = SwathReflectance(hdf, cos_zenith)
    pixels = _classify(reflectance, line_count=swath_shape[0])

    builder = SceneBuilder()
    swath_grid.add_masks(builder, lon, lat, pixels.clear, pixels.green)
    cells, line, sample = swath_grid.nearest_cells(lon, lat, pixels.dark)
    builder.add_dark(cells, reflectance.at(line, sample))
    yield from builder.scenes(start.date())


def _classify(reflectance: SwathReflectance, line_count: int) -> Pixels:
    """Which pixels of the whole swath are dark, clear and green."""
    strips = []
    for first in range(0, line_count, _LINES_AT_A_TIME):
        lines = np.arange(first, min(first + _LINES_AT_A_TIME, line_count))
        strips.append(Pixels.of(reflectance.on_lines(lines)))
    return Pixels(
        dark=np.concatenate([strip.dark for strip in strips]),
        clear=np.concatenate([strip.clear for strip in strips]),
        green=np.concatenate([strip.green for strip in strips]),
    )


def _geolocation_path(file: InputFile, granule: str) -> Path:
    """The file whose name holds `granule`, such as MOD03.A2019182.0305; of several, the last."""
    for folder in dict.fromkeys([file.path.parent, *file.nearby]):
        named = folder.glob(f"*{granule}*")
        found = [path for path in named if path.suffix.lower() not in _NOT_DATA_SUFFIXES]
        if found:
            return max(found)
    raise InputError(
        f"its geolocation file, {granule}.*.hdf, must lie in the same folder or be loaded with it"
    )


def _geolocation(
    hdf: Hdf, swath_shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Longitude, latitude and the cosine of the solar zenith, at 1 km. NaN where unusable."""
    lon = hdf.read("Longitude")
    lat = hdf.read("Latitude")
    lines = lat.shape[0]
    samples = lat.shape[1]
    if (2 * lines, 2 * samples) != swath_shape or swath_shape[0] % SCAN_LINES:
        raise InputError(
            f"its {lines} × {samples} pixels are not whole scans of half the swath's size"
        )
    stored_zenith = hdf.read("SolarZenith")
    scale = hdf.layer_attributes("SolarZenith").get("scale_factor", 0.01)
    zenith_degrees = stored_zenith * np.float32(scale)

    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    sunlit = (zenith_degrees >= 0) & (zenith_degrees <= parameter("solar_zenith_max"))
    nan = np.float32(np.nan)
    lon = np.where(on_earth, lon, nan)
    lat = np.where(on_earth, lat, nan)
    cos_zenith = np.where(on_earth & sunlit, np.cos(np.radians(zenith_degrees)), nan)
    return lon, lat, cos_zenith


READER = Reader("swaths", version=1, hdf=read_hdf)
