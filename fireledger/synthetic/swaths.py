"""A MODIS swath over made-up ground, with the real scan geometry, bow tie included, in the real HDF4 layout."""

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
AQUA_LIVE_BAND_6 = (0, 6, 7, 10, 16)  # five of the twenty work; which five is made up here
_SCALES = np.array([5.2e-5, 3.1e-5, 3.7e-5, 3.3e-5, 3.4e-5, 3.7e-5, 3.0e-5], np.float32)
_OFFSET, _DEAD_DETECTOR = 317, 65531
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
    lon, lat = _view(nadir, scans, (np.arange(10) - 4.5), np.arange(samples))
    zenith = np.broadcast_to(np.linspace(45, 65, samples), lat.shape)
    surface = ground(*_view(nadir, scans, (np.arange(20) - 9.5) / 2, np.arange(2 * samples) / 2))
    noise = np.random.default_rng(0).normal(1, 0.01, surface.shape)
    lit = (np.cos(np.radians(zenith)).repeat(2, 0).repeat(2, 1) * noise).astype(np.float32)
    spectra = np.array(list(SPECTRA.values()), np.float32).T[
        [3, 0, 3, 3, 1, 2, 3]
    ]  # bands 1, 3 and 4 are fillers
    counts = np.array(
        [
            (band[surface] * lit / scale + _OFFSET).astype(np.uint16)
            for band, scale in zip(spectra, _SCALES, strict=True)
        ]
    )
    if aqua:
        counts[5, ~np.isin(np.arange(scans * 20) % 20, AQUA_LIVE_BAND_6)] = _DEAD_DETECTOR
    bands: Layers = {}
    for name, chosen in (("EV_250_Aggr500_RefSB", range(2)), ("EV_500_RefSB", range(2, 7))):
        calibration = {
            "reflectance_scales": _SCALES[chosen].tolist(),
            "reflectance_offsets": [float(_OFFSET)] * len(chosen),
        }
        bands[name] = (
            counts[chosen],
            {"band_names": ",".join(str(n + 1) for n in chosen), **calibration},
        )
        bands[f"{name}_Uncert_Indexes"] = (
            np.where(counts[chosen] == _DEAD_DETECTOR, np.uint8(15), np.uint8(2)),
            {},
        )
    places: Layers = {
        "Latitude": (lat.astype(np.float32), {}),
        "Longitude": (lon.astype(np.float32), {}),
    }
    places["SolarZenith"] = (zenith * 100).round().astype(np.int16), {"scale_factor": 0.01}

    def granule(product: str, layers: Layers) -> Path:
        product = ("MYD" if aqua else "MOD") + product
        path = folder / f"{product}.A{start:%Y%j.%H%M}.061.SYNTHETIC.hdf"
        return write_hdf(path, layers, granule_metadata(product, start.date(), f"{start:%H:%M:%S}"))

    return granule("02HKM", bands), granule("03", places)


def _view(
    nadir: tuple[float, float], scans: int, detectors: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each detector of each scan looks at each sample. Both are counted in 1 km pixels."""
    earth_km, altitude_km = grid.RADIUS_M / 1000, parameter("modis_altitude_km")
    angle = (samples - (parameter("modis_scan_samples") - 1) / 2) / altitude_km
    across = np.arcsin((1 + altitude_km / earth_km) * np.sin(angle)) - angle
    growth = (
        np.sqrt(
            earth_km**2
            + (earth_km + altitude_km) * (altitude_km + earth_km - 2 * earth_km * np.cos(across))
        )
        / altitude_km
    )
    middles_km = 10 * (np.arange(scans) - (scans - 1) / 2)
    along = (middles_km[:, None, None] + detectors[:, None] * growth).reshape(
        -1, len(samples)
    ) / earth_km
    up, east, north = grid.unit_vectors(
        np.array([nadir[0], nadir[0] + 90, nadir[0]]), np.array([nadir[1], 0, nadir[1] + 90])
    )
    forward, right = (
        north * np.cos(_HEADING) + east * np.sin(_HEADING),
        east * np.cos(_HEADING) - north * np.sin(_HEADING),
    )
    x, y, z = (
        np.cos(across) * (np.cos(along) * u + np.sin(along) * f) + np.sin(across) * r
        for u, f, r in zip(up, forward, right, strict=True)
    )
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))
