"""MODIS active fires in HDF4: MOD14/MYD14 swaths and MOD14A1/MYD14A1 tiles."""

from collections.abc import Iterator

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import DETECTION_ROW, Contents, Detections, InputFile
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.readers.fire.detections import AQUA, MODIS, TERRA, pixel_size_km
from fireledger.loader.readers.reader import Reader
from fireledger.support.arrays import records

_LOWEST_FIRE_CLASS, _HIGHEST_FIRE_CLASS = 7, 9
_OFFSHORE = 3


def _platform(product: str) -> int:
    return {"MOD": TERRA, "MYD": AQUA}.get(product[:3], MODIS)


def read_swath(hdf: Hdf) -> Contents:
    product = hdf.product("MYD14" if hdf.attribute("Satellite") == "Aqua" else "MOD14")
    return Contents(
        "detections", product, _swath_pixels(hdf, product), meaning=str(hdf.start_time())
    )


def _swath_pixels(hdf: Hdf, product: str) -> Iterator[Detections]:
    def optional(layer: str) -> np.ndarray:
        return hdf.read(layer).astype(float) if layer in hdf.shapes else np.full(len(lat), np.nan)

    if "FP_latitude" not in hdf.shapes and not np.any(hdf.read("fire mask") >= _LOWEST_FIRE_CLASS):
        return  # older collections leave the pixel table out when nothing burned
    lat, lon = hdf.read("FP_latitude").astype(float), hdf.read("FP_longitude").astype(float)
    if (bad := np.flatnonzero(~((np.abs(lat) <= 90) & (np.abs(lon) <= 180)))).size:
        raise InputError(
            f"fire pixel {bad[0] + 1} lies at {lat[bad[0]]:g}, {lon[bad[0]]:g}, which is not on the Earth"
        )
    scan_km, track_km = pixel_size_km(optional("FP_sample"))
    yield Detections(
        records(
            DETECTION_ROW,
            lon=lon,
            lat=lat,
            time=np.datetime64(hdf.start_time()),
            timed=True,
            scan_km=scan_km,
            track_km=track_km,
            confidence=optional("FP_confidence"),
            power_mw=optional("FP_power"),
            platform=_platform(product),
            type=np.where(optional("FP_land") == 0, _OFFSHORE, -1),
            near_real_time="NRT" in hdf.name,
        )
    )


def read_tile(hdf: Hdf) -> Contents:
    product, days = hdf.product("MOD14A1"), _days(hdf)
    return Contents("detections", product, _tile_pixels(hdf, product, days), meaning=str(days[0]))


def _days(hdf: Hdf) -> np.ndarray:
    """Days with no data have no plane, so the planes' dates must be read and not counted."""
    if hdf.product("") in ("MOD14A2", "MYD14A2"):
        raise InputError(
            "it is an 8-day summary, which does not date its fires. Load MOD14A1 or MYD14A1"
        )
    planes = 1 if len(hdf.shapes["FireMask"]) == 2 else hdf.shapes["FireMask"][0]
    days = np.array((hdf.attribute("Dates") or "").split(), "M8[D]")
    if not len(days) and planes == 8 and (first := hdf.first_day()):
        return np.datetime64(first) + np.arange(planes)
    if len(days) != planes:
        raise InputError(f"FireMask has {planes} days but the attribute Dates lists {len(days)}")
    return days


def _tile_pixels(hdf: Hdf, product: str, days: np.ndarray) -> Iterator[Detections]:
    place = hdf.georeference("FireMask")
    mask = hdf.read("FireMask").reshape(len(days), place.height, place.width)
    fires = plane, row, column = np.nonzero(
        (mask >= _LOWEST_FIRE_CLASS) & (mask <= _HIGHEST_FIRE_CLASS)
    )
    power_mw = np.full(len(row), np.nan)
    if "MaxFRP" in hdf.shapes:
        scale = hdf.layer_attributes("MaxFRP").get("scale_factor", 0.1)
        power_mw = hdf.read("MaxFRP").reshape(mask.shape)[fires] * scale
    lon, lat = place.lonlat(column + 0.5, row + 0.5)
    # Gridding has already spread each swath pixel over the cells it covers, so a cell is its own footprint.
    size_km = place.transform[0] / 1000
    yield Detections(
        records(
            DETECTION_ROW,
            lon=lon,
            lat=lat,
            time=days[plane],
            scan_km=size_km,
            track_km=size_km,
            confidence=np.nan,
            confidence_class=mask[fires] - _LOWEST_FIRE_CLASS + 1,
            power_mw=power_mw,
            platform=_platform(product),
            type=-1,
        )
    )


def _from_hdf(hdf: Hdf, source: InputFile) -> Contents | None:
    if hdf.shapes.keys() & {"fire mask", "FP_latitude"}:
        return read_swath(hdf)
    if "FireMask" in hdf.shapes:
        return read_tile(hdf)
    return None


READER = Reader("MODIS fires", version=1, hdf=_from_hdf)
