"""MODIS active fires in HDF4: MOD14/MYD14 swaths and MOD14A1/MYD14A1 tiles."""

from collections.abc import Iterator

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import DETECTION_ROW, Contents, Detections, InputFile, Part
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.readers.active_fires import detection_codes as codes
from fireledger.loader.readers.active_fires import fire_swaths, viirs_fire
from fireledger.loader.readers.reader import Reader
from fireledger.reference import satellites
from fireledger.support.arrays import records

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


def _swath_detections(hdf: Hdf, platform: int) -> Iterator[Part]:
    if "FP_latitude" not in hdf.shapes:
        has_fire = np.any(hdf.read("fire mask") >= codes.FIRE_MASK_LOW)
        if not has_fire:
            return  # older collections leave the table of fire pixels out when nothing burned
    lat = hdf.read("FP_latitude").astype(float)
    lon = hdf.read("FP_longitude").astype(float)
    fire_swaths.require_on_earth(lon, lat)

    def optional(layer: str) -> np.ndarray:
        if layer not in hdf.shapes:
            return np.full(len(lat), np.nan)
        return hdf.read(layer).astype(float)

    scan_km, track_km = fire_swaths.modis_km(optional("FP_sample"))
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
    yield from fire_swaths.parts(detections)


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
            return np.datetime64(first_day) + np.arange(planes).astype("m8[D]")
    if len(days) != planes:
        raise InputError(f"FireMask has {planes} days but the attribute Dates lists {len(days)}")
    return days


def _tile_detections(hdf: Hdf, platform: int, days: np.ndarray) -> Iterator[Detections]:
    georeference = hdf.georeference("FireMask")
    mask = hdf.read("FireMask").reshape(len(days), georeference.height, georeference.width)
    fires = np.nonzero((mask >= codes.FIRE_MASK_LOW) & (mask <= codes.FIRE_MASK_HIGH))
    plane, row, column = fires
    lon, lat = georeference.lonlat(column + 0.5, row + 0.5)

    power_mw = np.full(len(row), np.nan)
    if "MaxFRP" in hdf.shapes:
        scale = hdf.layer_attributes("MaxFRP").get("scale_factor", 0.1)
        power_mw = hdf.read("MaxFRP").reshape(mask.shape)[fires] * scale

    # Gridding has already spread each swath pixel over the tile's pixels that it covers,
    # so each of those is its own footprint.
    size_km = georeference.transform[0] / 1000
    detections = records(
        DETECTION_ROW,
        lon=lon,
        lat=lat,
        time=days[plane],
        scan_km=size_km,
        track_km=size_km,
        confidence=np.nan,
        confidence_class=codes.mask_classes(mask[fires]),
        power_mw=power_mw,
        platform=platform,
        type=codes.UNKNOWN_TYPE,
    )
    yield Detections(detections)


def _platform(product: str, file: InputFile) -> int:
    shown = _PLATFORMS.get(product[:3], satellites.MODIS)
    return fire_swaths.platform(shown, product, file)


# VIIRS's swaths continue these products, in netCDF.
READER = Reader("MODIS fires", version=2, hdf=read_hdf, netcdf=viirs_fire.read_netcdf)
