"""What the fire swaths of MODIS and of VIIRS have in common."""

from collections.abc import Iterator

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import ArchiveCoverage, Detections, InputFile, Part
from fireledger.loader.readers.active_fires import detection_codes as codes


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
    """A swath's detections, and how little of the archive they stand for.

    A file that does not say is taken for whole days of the box round its fires. A swath is one
    overpass, so it names a mere point, and replaces only its own near-real-time twins.
    """
    yield Detections(rows)
    if len(rows) and not rows["near_real_time"][0]:
        first = rows[0]
        point = [float(first["lon"]), float(first["lat"])]
        yield ArchiveCoverage([int(first["platform"])], first["time"].item().date(), point * 2)
