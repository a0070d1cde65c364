"""What the fire swaths of MODIS and of VIIRS have in common."""

from collections.abc import Iterator

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import ArchiveCoverage, Detections, InputFile, Part
from fireledger.loader.readers.active_fires import detection_codes as codes
from fireledger.reference.facts import number, parameter

Sizes = tuple[np.ndarray, np.ndarray]  # km along the scan, and along the track


# The size of a pixel on the ground, from its position in the scan.


def modis_km(sample: np.ndarray) -> Sizes:
    """The sizes of MODIS 1 km pixels. `sample` runs from 0 to 1353."""
    altitude_km = parameter("modis_altitude_km")
    pixel_km = parameter("modis_pixel_km")
    nadir_sample = (parameter("modis_scan_samples") - 1) / 2
    scan_angle = (sample - nadir_sample) * pixel_km / altitude_km
    along_scan, along_track = _growth(scan_angle, altitude_km)
    return pixel_km * along_scan, pixel_km * along_track


def viirs_samples() -> int:
    """The number of 375 m pixels in a line of a VIIRS swath."""
    return len(_readings_per_pixel())


def viirs_km(sample: np.ndarray) -> Sizes:
    """The sizes of VIIRS 375 m pixels; NaN where `sample`, from 0 to 6399, is NaN."""
    readings = _readings_per_pixel()
    centres = readings.cumsum() - readings / 2
    edge_angle = np.radians(number("viirs_scan", "edge_degrees"))
    scan_angle = (2 * centres / readings.sum() - 1) * edge_angle
    along_scan, along_track = _growth(scan_angle, number("viirs_scan", "altitude_km"))
    scan_km = readings * number("viirs_scan", "reading_km") * along_scan
    track_km = number("viirs_scan", "track_km") * along_track
    samples = np.arange(len(readings))
    return np.interp(sample, samples, scan_km), np.interp(sample, samples, track_km)


def _readings_per_pixel() -> np.ndarray:
    """VIIRS joins fewer readings towards the edges, so that its pixels grow less."""
    pixels = [int(number("viirs_scan", f"pixels_of_{count}")) for count in ("three", "two", "one")]
    from_nadir = np.repeat([3, 2, 1], pixels)
    return np.concatenate([from_nadir[::-1], from_nadir])


def _growth(scan_angle: np.ndarray, altitude_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a pixel's size relative to that at nadir, along the scan and along the track."""
    earth_radius_km = grid.RADIUS_M / 1000
    orbit_radius_km = earth_radius_km + altitude_km
    root = np.sqrt((earth_radius_km / orbit_radius_km) ** 2 - np.sin(scan_angle) ** 2)
    along_scan = earth_radius_km / altitude_km * (np.cos(scan_angle) / root - 1)
    along_track = orbit_radius_km / altitude_km * (np.cos(scan_angle) - root)
    return along_scan, along_track


def platform(shown: int, product: str, file: InputFile) -> int:
    """The platform id that a product shows, which --sensor may narrow but not contradict."""
    option = file.options.sensor
    if option is None:
        return shown
    stated = codes.OPTIONS[option]
    if not codes.agree(shown, stated):
        raise InputError(f"it is {product}, which contradicts --sensor {option}")
    return stated if codes.is_within(stated, shown) else shown


def require_on_earth(lon: np.ndarray, lat: np.ndarray) -> None:
    """Raise InputError for the first fire pixel that has no possible place."""
    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    if not on_earth.all():
        pixel = np.flatnonzero(~on_earth)[0]
        raise InputError(
            f"fire pixel {pixel + 1} lies at {lat[pixel]:g}, {lon[pixel]:g}, "
            "which is not on the Earth"
        )


def parts(rows: np.ndarray) -> Iterator[Part]:
    """Yield a swath's detections, and an archive coverage of a single point.

    Without a stated coverage, a file is assumed to cover whole days in the box around its fires. A
    swath is only one overpass, so it must replace only the near-real-time copies of its own rows.
    """
    yield Detections(rows)
    if len(rows) and not rows["near_real_time"][0]:
        first = rows[0]
        point = [float(first["lon"]), float(first["lat"])]
        yield ArchiveCoverage([int(first["platform"])], first["time"].item().date(), point * 2)
