"""MODIS top-of-atmosphere swaths: MOD02HKM/MYD02HKM, with the geolocation and sun angles of MOD03/MYD03."""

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
from fireledger.loader.readers.reader import Reader
from fireledger.reference.facts import parameter

BANDS = {"EV_250_Aggr500_RefSB": ("2",), "EV_500_RefSB": ("5", "6", "7")}
_USUAL_BAND_NAMES = {"EV_250_Aggr500_RefSB": "1,2", "EV_500_RefSB": "3,4,5,6,7"}
_LARGEST_VALID = 32767  # larger integers say why there is no measurement
_UNUSABLE_UNCERTAINTY = 15
_LINES_AT_A_TIME = 2 * SCAN_LINES  # small enough to stay in the processor's cache


def read(hdf: Hdf, source: InputFile) -> Contents:
    product, start = hdf.product("MOD02HKM"), hdf.start_time()
    return Contents("reflectance", product, _scenes(hdf, source, product, start), str(start))


def read_geolocation(hdf: Hdf) -> Contents:
    """It holds nothing of its own: its swath reads it."""
    return Contents("geolocation", hdf.product("MOD03"), [])


def _scenes(hdf: Hdf, source: InputFile, product: str, start: datetime) -> Iterator[Scene]:
    if hdf.metadata("DAYNIGHTFLAG") == "Night":
        return
    path = _geolocation_path(source, f"{product[:3]}03.A{start:%Y%j.%H%M}")
    with about(f"its geolocation file {path.name}"):
        lon, lat, cos_sun = _geolocation(Hdf(path), hdf.shapes["EV_500_RefSB"][1:])
    counts = Counts(hdf, cos_sun)
    pieces = [Pixels.of(counts.lines(line)) for line in range(0, len(lat) * 2, _LINES_AT_A_TIME)]
    dark, clear, green = (
        np.concatenate([getattr(piece, mask) for piece in pieces])
        for mask in ("dark", "clear", "green")
    )
    gatherer = SceneBuilder()
    swath_grid.add_masks(gatherer, lon, lat, clear, green)
    cells, line, sample = swath_grid.nearest_cells(lon, lat, dark)
    gatherer.add_dark(cells, counts.at(line, sample))
    yield from gatherer.scenes(start.date())


def _geolocation_path(source: InputFile, stamp: str) -> Path:
    for folder in dict.fromkeys([source.path.parent, *source.nearby]):
        if found := [
            path
            for path in folder.glob(f"*{stamp}*")
            if path.suffix.lower() not in (".xml", ".met", ".part")
        ]:
            return max(found)
    raise InputError(
        f"its geolocation file, {stamp}.*.hdf, must lie in the same folder or be loaded with it"
    )


def _geolocation(hdf: Hdf, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Longitude, latitude and the cosine of the solar zenith at 1 km. NaN where they cannot be used."""
    lon, lat = hdf.read("Longitude"), hdf.read("Latitude")
    if (2 * lat.shape[0], 2 * lat.shape[1]) != shape or shape[0] % SCAN_LINES:
        raise InputError(
            f"its {lat.shape[0]} × {lat.shape[1]} pixels are not whole scans of half the swath's size"
        )
    zenith = hdf.read("SolarZenith") * np.float32(
        hdf.layer_attributes("SolarZenith").get("scale_factor", 0.01)
    )
    placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    lit = placed & (zenith >= 0) & (zenith <= parameter("solar_zenith_max"))
    nan = np.float32(np.nan)
    return (
        np.where(placed, lon, nan),
        np.where(placed, lat, nan),
        np.where(lit, np.cos(np.radians(zenith)), nan),
    )


class Counts:
    """The stored integers of bands 2, 5, 6 and 7, turned into reflectance a piece at a time."""

    def __init__(self, hdf: Hdf, cos_sun: np.ndarray) -> None:
        self._cos_sun = cos_sun
        self._bands, self._scales, self._offsets = [], [], []
        for layer, names in BANDS.items():
            attributes = hdf.layer_attributes(layer)
            order = attributes.get("band_names", _USUAL_BAND_NAMES[layer]).rstrip("\0").split(",")
            chosen = slice(order.index(names[0]), order.index(names[-1]) + 1)
            counts = hdf.read(layer, chosen)
            if f"{layer}_Uncert_Indexes" in hdf.shapes:
                counts[hdf.read(f"{layer}_Uncert_Indexes", chosen) >= _UNUSABLE_UNCERTAINTY] = (
                    _LARGEST_VALID + 1
                )
            self._bands += list(counts)
            self._scales += list(np.float32(attributes["reflectance_scales"][chosen]))  # type: ignore[call-overload]
            self._offsets += list(np.float32(attributes["reflectance_offsets"][chosen]))  # type: ignore[call-overload]
        self._stand_ins = [_nearest_live_line(band) for band in self._bands]

    def lines(self, first: int) -> np.ndarray:
        line = np.arange(first, min(first + _LINES_AT_A_TIME, len(self._bands[0])))
        return self._reflectance(line, slice(None)) / self._cos_sun[line // 2].repeat(2, axis=1)

    def at(self, line: np.ndarray, sample: np.ndarray) -> np.ndarray:
        return self._reflectance(line, sample) / self._cos_sun[line // 2, sample // 2]

    def _reflectance(self, line: np.ndarray, sample: np.ndarray | slice) -> np.ndarray:
        """Times the cosine of the solar zenith, as the file has it."""
        bands = np.array([self._calibrated(band, line, sample) for band in range(4)])
        # Most of Aqua's band-6 detectors are dead, and one in band 5. Such a line takes its own band 7,
        # times the ratio of the two bands on the nearest live line.
        for band in (1, 2):
            if (dead := np.flatnonzero(self._stand_ins[band][line] != line)).size:
                there = (
                    self._stand_ins[band][line[dead]],
                    sample if isinstance(sample, slice) else sample[dead],
                )
                bands[band, dead] = (
                    bands[3, dead]
                    * self._calibrated(band, *there)
                    / self._calibrated(3, *there).clip(1e-3)
                )
        return bands

    def _calibrated(self, band: int, line: np.ndarray, sample: np.ndarray | slice) -> np.ndarray:
        counts = self._bands[band][line, sample]
        values = (counts - self._offsets[band]) * self._scales[band]
        values[counts > _LARGEST_VALID] = np.nan
        return values


def _nearest_live_line(counts: np.ndarray) -> np.ndarray:
    """For each line, the nearest one of its scan that has any measurement."""
    live = (counts.min(axis=1) <= _LARGEST_VALID).reshape(-1, 1, SCAN_LINES)
    detector = np.arange(SCAN_LINES)
    nearest = np.where(live, np.abs(detector[:, None] - detector), SCAN_LINES).argmin(axis=2)
    return (nearest + SCAN_LINES * np.arange(len(live))[:, None]).ravel()


def _from_hdf(hdf: Hdf, source: InputFile) -> Contents | None:
    if "EV_500_RefSB" in hdf.shapes:
        return read(hdf, source)
    if hdf.shapes.keys() >= {"Latitude", "Longitude", "SolarZenith"} and hdf.product(
        "MOD03"
    ).endswith("03"):
        return read_geolocation(hdf)
    return None


READER = Reader("swaths", version=1, hdf=_from_hdf)
