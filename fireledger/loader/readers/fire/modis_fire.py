"""MODIS active fires in HDF4: MOD14/MYD14 swaths and MOD14A1/MYD14A1 tiles."""

from collections.abc import Iterator

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import DETECTION_ROW, Contents, Detections, InputFile
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.readers.fire import detection_codes as codes
from fireledger.loader.readers.fire.detections import pixel_size_km
from fireledger.loader.readers.reader import Reader
from fireledger.reference import satellites
from fireledger.support.arrays import records

# The fire mask's values for fire run from low confidence to high.
_LOW_CONFIDENCE_FIRE = 7
_HIGH_CONFIDENCE_FIRE = 9
_DAYS_IN_A_FULL_TILE = 8
_PLATFORMS = {"MOD": satellites.TERRA, "MYD": satellites.AQUA}


def read_hdf(hdf: Hdf, file: InputFile) -> Contents | None:
    """The detections of a swath or of a daily tile; None for any other product."""
    if "fire mask" in hdf.shapes or "FP_latitude" in hdf.shapes:
        return _read_swath(hdf, file)
    if "FireMask" in hdf.shapes:
        return _read_tile(hdf, file)
    return None


def _read_swath(hdf: Hdf, file: InputFile) -> Contents:
    usual_product = "MYD14" if hdf.attribute("Satellite") == "Aqua" else "MOD14"
    product = hdf.product(usual_product)
    parts = _swath_detections(hdf, _platform(product, file))
    return Contents("detections", product, parts, meaning=str(hdf.start_time()))


def _swath_detections(hdf: Hdf, platform: int) -> Iterator[Detections]:
    if "FP_latitude" not in hdf.shapes:
        has_fire = np.any(hdf.read("fire mask") >= _LOW_CONFIDENCE_FIRE)
        if not has_fire:
            return  # older collections leave the table of fire pixels out when nothing burned
    lat = hdf.read("FP_latitude").astype(float)
    lon = hdf.read("FP_longitude").astype(float)
    _require_on_earth(lon, lat)

    def optional(layer: str) -> np.ndarray:
        if layer not in hdf.shapes:
            return np.full(len(lat), np.nan)
        return hdf.read(layer).astype(float)

    scan_km, track_km = pixel_size_km(optional("FP_sample"))
    detections = records(
        DETECTION_ROW,
        lon=lon,
        lat=lat,
        time=np.datetime64(hdf.start_time()),
        timed=True,
        scan_km=scan_km,
        track_km=track_km,
        confidence=optional("FP_confidence"),
        power_mw=optional("FP_power"),
        platform=platform,
        type=np.where(optional("FP_land") == 0, codes.OFFSHORE, codes.UNKNOWN_TYPE),
        near_real_time="NRT" in hdf.name,
    )
    yield Detections(detections)


def _require_on_earth(lon: np.ndarray, lat: np.ndarray) -> None:
    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    if not on_earth.all():
        pixel = np.flatnonzero(~on_earth)[0]
        raise InputError(
            f"fire pixel {pixel + 1} lies at {lat[pixel]:g}, {lon[pixel]:g}, "
            "which is not on the Earth"
        )


def _read_tile(hdf: Hdf, file: InputFile) -> Contents:
    product = hdf.product("MOD14A1")
    days = _days_of_planes(hdf)
    parts = _tile_detections(hdf, _platform(product, file), days)
    return Contents("detections", product, parts, meaning=str(days[0]))


def _days_of_planes(hdf: Hdf) -> np.ndarray:
    """Days with no data have no plane, so the planes' dates must be read and not counted."""
    if hdf.product("") in ("MOD14A2", "MYD14A2"):
        raise InputError(
            "it is an 8-day summary, which does not date its fires. Load MOD14A1 or MYD14A1"
        )
    shape = hdf.shapes["FireMask"]
    planes = 1 if len(shape) == 2 else shape[0]
    listed = hdf.attribute("Dates") or ""
    days = np.array(listed.split(), "M8[D]")
    if not len(days) and planes == _DAYS_IN_A_FULL_TILE:
        first_day = hdf.first_day()
        if first_day:
            return np.datetime64(first_day) + np.arange(planes)
    if len(days) != planes:
        raise InputError(f"FireMask has {planes} days but the attribute Dates lists {len(days)}")
    return days


def _tile_detections(hdf: Hdf, platform: int, days: np.ndarray) -> Iterator[Detections]:
    place = hdf.georeference("FireMask")
    mask = hdf.read("FireMask").reshape(len(days), place.height, place.width)
    fires = np.nonzero((mask >= _LOW_CONFIDENCE_FIRE) & (mask <= _HIGH_CONFIDENCE_FIRE))
    plane, row, column = fires
    lon, lat = place.lonlat(column + 0.5, row + 0.5)

    power_mw = np.full(len(row), np.nan)
    if "MaxFRP" in hdf.shapes:
        scale = hdf.layer_attributes("MaxFRP").get("scale_factor", 0.1)
        power_mw = hdf.read("MaxFRP").reshape(mask.shape)[fires] * scale

    # Gridding has already spread each swath pixel over the tile's pixels that it covers,
    # so each of those is its own footprint.
    size_km = place.transform[0] / 1000
    detections = records(
        DETECTION_ROW,
        lon=lon,
        lat=lat,
        time=days[plane],
        scan_km=size_km,
        track_km=size_km,
        confidence=np.nan,
        confidence_class=mask[fires] - _LOW_CONFIDENCE_FIRE + codes.LOW,
        power_mw=power_mw,
        platform=platform,
        type=codes.UNKNOWN_TYPE,
    )
    yield Detections(detections)


def _platform(product: str, file: InputFile) -> int:
    shown = _PLATFORMS.get(product[:3], satellites.MODIS)
    option = file.options.sensor
    if option is None:
        return shown
    stated = codes.OPTIONS[option]
    if not codes.agree(shown, stated):
        raise InputError(f"it is {product}, which contradicts --sensor {option}")
    return stated if shown == satellites.MODIS else shown


READER = Reader("MODIS fires", version=1, hdf=read_hdf)
