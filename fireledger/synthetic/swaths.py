"""A MODIS swath over made-up ground, with the real scan geometry (bow tie too) and HDF4 layout."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import numpy as np

from fireledger.geo import grid
from fireledger.reference.facts import parameter
from fireledger.synthetic.formats import Layers, granule_metadata, write_hdf

# Made-up reflectances at 0.86, 1.24, 1.64 and 2.13 µm.
SPECTRA = {
    "forest": (0.27, 0.27, 0.15, 0.06),
    "scar": (0.10, 0.13, 0.16, 0.14),
    "cloud": (0.70, 0.65, 0.45, 0.30),
    "shadow": (0.09, 0.09, 0.05, 0.025),
    "water": (0.02, 0.01, 0.01, 0.005),
    "snow": (0.75, 0.40, 0.08, 0.04),
}
# Which of those four each of bands 1 to 7 takes. Bands 1, 3 and 4 are fillers.
_WAVELENGTH_OF_BAND = [3, 0, 3, 3, 1, 2, 3]
_BANDS_OF_LAYER = {"EV_250_Aggr500_RefSB": range(2), "EV_500_RefSB": range(2, 7)}  # from 0
_SCALES = np.array([5.2e-5, 3.1e-5, 3.7e-5, 3.3e-5, 3.4e-5, 3.7e-5, 3.0e-5], np.float32)
_OFFSET = 317

AQUA_LIVE_BAND_6 = (0, 6, 7, 10, 16)  # five of the twenty detectors work; which is made up here
_DEAD_DETECTOR = 65531
_USUAL_UNCERTAINTY = np.uint8(2)
_UNUSABLE_UNCERTAINTY = np.uint8(15)

_SCAN_KM = 10  # along the track at nadir, and so the number of 1 km detectors
_SCAN_LINES = 20  # the number of 500 m detectors
_HEADING = np.radians(195)

Ground = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From longitudes and latitudes to indices into SPECTRA."""


def write(
    folder: Path,
    start: datetime,
    nadir: tuple[float, float],
    ground: Ground,
    scans: int = 203,
    aqua: bool = False,
) -> tuple[Path, Path]:
    """MOD02HKM and MOD03 files for a swath whose middle lies at `nadir` (longitude, latitude)."""
    samples = int(parameter("modis_scan_samples"))
    detectors_1_km = np.arange(_SCAN_KM) - 4.5
    lon, lat = _view(nadir, scans, detectors_1_km, np.arange(samples))
    solar_zenith = np.broadcast_to(np.linspace(45, 65, samples), lat.shape)

    detectors_500_m = (np.arange(_SCAN_LINES) - 9.5) / 2
    samples_500_m = np.arange(2 * samples) / 2
    surface = ground(*_view(nadir, scans, detectors_500_m, samples_500_m))
    counts = _counts(surface, solar_zenith)
    if aqua:
        detector = np.arange(scans * _SCAN_LINES) % _SCAN_LINES
        band_6 = counts[5]
        band_6[~np.isin(detector, AQUA_LIVE_BAND_6)] = _DEAD_DETECTOR

    prefix = "MYD" if aqua else "MOD"
    reflectance = _reflectance_layers(counts)
    geolocation = _geolocation_layers(lon, lat, solar_zenith)
    return (
        _write_granule(folder, f"{prefix}02HKM", start, reflectance),
        _write_granule(folder, f"{prefix}03", start, geolocation),
    )


def _counts(surface: np.ndarray, solar_zenith: np.ndarray) -> np.ndarray:
    """The stored integers of the seven bands, shape (7, lines, samples), with 1 % of noise."""
    noise = np.random.default_rng(0).normal(1, 0.01, surface.shape)
    cos_sun = np.cos(np.radians(solar_zenith))
    cos_sun = cos_sun.repeat(2, axis=0).repeat(2, axis=1)  # from 1 km to 500 m
    illumination = (cos_sun * noise).astype(np.float32)
    spectra = np.array(list(SPECTRA.values()), np.float32)
    counts = []
    for wavelength, scale in zip(_WAVELENGTH_OF_BAND, _SCALES, strict=True):
        reflectance_of_surface = spectra[:, wavelength]
        band = reflectance_of_surface[surface] * illumination / scale + _OFFSET
        counts.append(band.astype(np.uint16))
    return np.array(counts)


def _reflectance_layers(counts: np.ndarray) -> Layers:
    layers: Layers = {}
    for name, bands in _BANDS_OF_LAYER.items():
        attributes = {
            "band_names": ",".join(str(band + 1) for band in bands),
            "reflectance_scales": _SCALES[bands].tolist(),
            "reflectance_offsets": [float(_OFFSET)] * len(bands),
        }
        values = counts[bands]
        uncertainty = np.where(values == _DEAD_DETECTOR, _UNUSABLE_UNCERTAINTY, _USUAL_UNCERTAINTY)
        layers[name] = (values, attributes)
        layers[f"{name}_Uncert_Indexes"] = (uncertainty, {})
    return layers


def _geolocation_layers(lon: np.ndarray, lat: np.ndarray, solar_zenith: np.ndarray) -> Layers:
    zenith_hundredths = (solar_zenith * 100).round().astype(np.int16)
    return {
        "Latitude": (lat.astype(np.float32), {}),
        "Longitude": (lon.astype(np.float32), {}),
        "SolarZenith": (zenith_hundredths, {"scale_factor": 0.01}),
    }


def _write_granule(folder: Path, product: str, start: datetime, layers: Layers) -> Path:
    path = folder / f"{product}.A{start:%Y%j.%H%M}.061.SYNTHETIC.hdf"
    metadata = granule_metadata(product, start.date(), f"{start:%H:%M:%S}")
    return write_hdf(path, layers, metadata)


def _view(
    nadir: tuple[float, float], scans: int, detectors: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of the pixels, of shape (scans × detectors, samples).

    Detectors are counted from the middle of a scan and samples from its start, in 1 km pixels.
    """
    earth_km = grid.RADIUS_M / 1000
    altitude_km = parameter("modis_altitude_km")
    orbit_km = earth_km + altitude_km
    middle_sample = (parameter("modis_scan_samples") - 1) / 2
    scan_angle = (samples - middle_sample) / altitude_km

    # `across` and `along` the track are angles at the centre of the Earth.
    view_zenith = np.arcsin((1 + altitude_km / earth_km) * np.sin(scan_angle))
    across = view_zenith - scan_angle
    range_km = np.sqrt(earth_km**2 + orbit_km * (orbit_km - 2 * earth_km * np.cos(across)))
    growth = range_km / altitude_km  # of a pixel with its distance, which makes the bow tie
    scan_middles_km = _SCAN_KM * (np.arange(scans) - (scans - 1) / 2)
    along_km = scan_middles_km[:, None, None] + detectors[:, None] * growth
    along = along_km.reshape(-1, len(samples)) / earth_km

    up, forward, right = _track_axes(nadir)

    def coordinate(axis: int) -> np.ndarray:
        on_track = np.cos(along) * up[axis] + np.sin(along) * forward[axis]
        return np.cos(across) * on_track + np.sin(across) * right[axis]

    x, y, z = map(coordinate, range(3))
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))


def _track_axes(nadir: tuple[float, float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unit vectors at `nadir` that point up, along the track, and to the right of it."""
    lon, lat = nadir
    up, east, north = grid.unit_vectors(
        lon=np.array([lon, lon + 90, lon]),
        lat=np.array([lat, 0, lat + 90]),
    )
    forward = north * np.cos(_HEADING) + east * np.sin(_HEADING)
    right = east * np.cos(_HEADING) - north * np.sin(_HEADING)
    return up, forward, right
