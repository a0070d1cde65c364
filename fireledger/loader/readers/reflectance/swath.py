"""MODIS top-of-atmosphere swaths: MOD02HKM/MYD02HKM, placed by their MOD03/MYD03 geolocation."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from fireledger.errors import InputError, about
from fireledger.loader.contents import Contents, InputFile, Scene
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.gridding import swath_grid
from fireledger.loader.gridding.scenes import Pixels, SceneBuilder
from fireledger.loader.gridding.swath_grid import SCAN_LINES
from fireledger.loader.readers.reader import Reader
from fireledger.reference.facts import parameter

_SWATH_LAYER = "EV_500_RefSB"
_GEOLOCATION_LAYERS = {"Latitude", "Longitude", "SolarZenith"}
_NOT_DATA_SUFFIXES = (".xml", ".met", ".part")
_LINES_AT_A_TIME = 2 * SCAN_LINES  # small enough to stay in the processor's cache
_LARGEST_VALID = 32767  # larger counts say why there is no measurement
_UNUSABLE_UNCERTAINTY = 15
_SMALLEST_DIVISOR = 1e-3

# Where MODIS bands 5, 6 and 7 stand among the four that are read. Band 2 comes first.
_BAND_5 = 1
_BAND_6 = 2
_BAND_7 = 3


@dataclass(frozen=True)
class _Band:
    counts: np.ndarray  # (lines, samples)
    scale: np.float32
    offset: np.float32

    def calibrated(self, line: np.ndarray, sample: np.ndarray | slice) -> np.ndarray:
        """Reflectance times the cosine of the solar zenith; NaN where there is no measurement."""
        counts = self.counts[line, sample]
        values = (counts - self.offset) * self.scale
        values[counts > _LARGEST_VALID] = np.nan
        return values


class SwathReflectance:
    """Bands 2, 5, 6 and 7 (0.86, 1.24, 1.64 and 2.13 µm) at 500 m, calibrated as they are needed.

    `cos_zenith` is the cosine of the solar zenith at 1 km. Missing reflectances are NaN.
    """

    def __init__(self, hdf: Hdf, cos_zenith: np.ndarray) -> None:
        self._cos_zenith = cos_zenith
        self._bands = [
            *_read_bands(hdf, "EV_250_Aggr500_RefSB", usual_names="1,2", first="2", last="2"),
            *_read_bands(hdf, _SWATH_LAYER, usual_names="3,4,5,6,7", first="5", last="7"),
        ]
        # Most of Aqua's band-6 detectors are dead, and one in band 5.
        self._live_lines = {
            band: _nearest_live_lines(self._bands[band].counts) for band in (_BAND_5, _BAND_6)
        }

    def on_lines(self, line: np.ndarray) -> np.ndarray:
        """The reflectance of whole lines, shaped (4, lines, samples)."""
        cos_zenith = self._cos_zenith[line // 2].repeat(2, axis=1)
        return self._calibrated(line, slice(None)) / cos_zenith

    def at(self, line: np.ndarray, sample: np.ndarray) -> np.ndarray:
        """The reflectance of single pixels, shaped (4, pixels)."""
        cos_zenith = self._cos_zenith[line // 2, sample // 2]
        return self._calibrated(line, sample) / cos_zenith

    def _calibrated(self, line: np.ndarray, sample: np.ndarray | slice) -> np.ndarray:
        """All four bands, with the lines of dead detectors filled in.

        Such a line takes its own band 7, times the ratio of the two bands on the nearest live line.
        """
        values = np.array([band.calibrated(line, sample) for band in self._bands])
        for band, live_lines in self._live_lines.items():
            dead = np.flatnonzero(live_lines[line] != line)
            if not dead.size:
                continue
            live_line = live_lines[line[dead]]
            live_sample = sample if isinstance(sample, slice) else sample[dead]
            live = self._bands[band].calibrated(live_line, live_sample)
            live_7 = self._bands[_BAND_7].calibrated(live_line, live_sample)
            values[band, dead] = values[_BAND_7, dead] * live / live_7.clip(_SMALLEST_DIVISOR)
        return values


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


def _read_bands(hdf: Hdf, layer: str, usual_names: str, first: str, last: str) -> list[_Band]:
    """A layer's bands from `first` to `last`. It has `usual_names` unless it lists its own."""
    attributes = hdf.layer_attributes(layer)
    names = attributes.get("band_names", usual_names).rstrip("\0").split(",")
    chosen = slice(names.index(first), names.index(last) + 1)
    counts = hdf.read(layer, chosen)

    uncertainty_layer = f"{layer}_Uncert_Indexes"
    if uncertainty_layer in hdf.shapes:
        unusable = hdf.read(uncertainty_layer, chosen) >= _UNUSABLE_UNCERTAINTY
        counts[unusable] = _LARGEST_VALID + 1

    scales = np.array(attributes["reflectance_scales"][chosen], np.float32)
    offsets = np.array(attributes["reflectance_offsets"][chosen], np.float32)
    return [_Band(counts[band], scales[band], offsets[band]) for band in range(len(counts))]


def _nearest_live_lines(counts: np.ndarray) -> np.ndarray:
    """For each line, the nearest one of its scan that has any measurement."""
    is_live = counts.min(axis=1) <= _LARGEST_VALID
    is_live = is_live.reshape(-1, 1, SCAN_LINES)  # (scan, 1, other detector)
    detector = np.arange(SCAN_LINES)
    distance = np.abs(detector[:, None] - detector)  # (detector, other detector)
    distance_to_live = np.where(is_live, distance, SCAN_LINES)
    nearest_detector = distance_to_live.argmin(axis=2)  # (scan, detector)
    first_line_of_scan = SCAN_LINES * np.arange(len(is_live))
    return (nearest_detector + first_line_of_scan[:, None]).ravel()


READER = Reader("swaths", version=1, hdf=read_hdf)
