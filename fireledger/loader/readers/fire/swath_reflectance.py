"""Top-of-atmosphere reflectance from the stored integers (counts) of a MOD02HKM/MYD02HKM swath."""

from dataclasses import dataclass

import numpy as np

from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.gridding.swath_grid import SCAN_LINES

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
            *_read_bands(hdf, "EV_500_RefSB", usual_names="3,4,5,6,7", first="5", last="7"),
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
