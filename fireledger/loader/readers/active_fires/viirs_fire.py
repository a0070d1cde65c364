"""VIIRS fire swaths in netCDF: VNP14IMG, VJ114IMG and VJ214IMG, and the 750 m VNP14 and twins."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import DETECTION_ROW, Contents, InputFile, Part
from fireledger.loader.formats import dates, netcdf
from fireledger.loader.readers.active_fires import detection_codes as codes
from fireledger.loader.readers.active_fires import fire_swaths
from fireledger.support.arrays import records

if TYPE_CHECKING:
    from netCDF4 import Dataset

_PRODUCT = re.compile(r"(?<![A-Z])(VNP|VJ1|VJ2)14(IMG)?(_NRT)?(?![A-Z\d])")
_DAILY_TILE = re.compile(r"(VNP|VJ1|VJ2)14A1")
# Of "algorithm QA" at 375 m.
_OVER_WATER_BIT = 19
_RESIDUAL_BOW_TIE_BIT = 22
_FIRMS_DECIMALS = 5


@dataclass(frozen=True)
class _Granule:
    product: str
    platform: int
    start: datetime
    is_375_m: bool
    near_real_time: bool


def read_netcdf(dataset: Dataset, file: InputFile) -> Contents | None:
    """The detections of a VIIRS fire swath; None for any other file."""
    if tile := _DAILY_TILE.match(_attribute(dataset, "ShortName")):
        raise InputError(
            f"it is {tile[0]}, which fireledger does not read. Load {tile[1]}14IMG or FIRMS's table"
        )
    if netcdf.find(dataset, ["fp_latitude", "fp_longitude", "fire mask"]) is None:
        return None
    granule = _granule(dataset, file)
    notes = []
    if not granule.is_375_m:
        notes.append(f"Its pixels have 750 m; the area model expects {granule.product[:5]}IMG.")
    return Contents(
        kind="detections",
        product=granule.product,
        parts=_parts(dataset, granule, notes),
        meaning=f"{granule.product} {granule.start} {granule.near_real_time}",
        notes=notes,
        sensor="VIIRS",
    )


def _attribute(dataset: Dataset, name: str) -> str:
    return str(getattr(dataset, name, "")).strip()


def _granule(dataset: Dataset, file: InputFile) -> _Granule:
    names = " ".join([_attribute(dataset, "LocalGranuleID"), file.name])
    labels = f"{_attribute(dataset, 'ShortName')} {names}"
    product = _PRODUCT.search(labels)
    if product is None:
        raise InputError(
            "it is a fire swath, but neither ShortName nor its name shows a VIIRS product "
            "such as VNP14IMG. Give it back the name that NASA gave it"
        )
    return _Granule(
        product=product[0],
        platform=fire_swaths.platform(codes.SATELLITES[product[1].lower()], product[0], file),
        start=_start(dataset, names),
        is_375_m=bool(product[2]) or "FP_T4" in dataset.variables,
        near_real_time="NRT" in labels,
    )


def _start(dataset: Dataset, names: str) -> datetime:
    """To the minute, as NASA's tables give it."""
    day, clock = (_attribute(dataset, f"RangeBeginning{part}") for part in ("Date", "Time"))
    stated = [f"{day} {clock}" if clock else ""]
    stated += [_attribute(dataset, name) for name in ("StartTime", "time_coverage_start")]
    if named := re.search(r"\bA(\d{7})\.(\d\d)(\d\d)\b", names):
        with suppress(ValueError):
            named_day = dates.day_of_year(int(named[1][:4]), int(named[1][4:]))
            stated.append(f"{named_day} {named[2]}:{named[3]}")
    for spelling in stated:
        with suppress(ValueError):
            return datetime.fromisoformat(spelling).replace(second=0, microsecond=0, tzinfo=None)
    raise InputError("neither RangeBeginningDate and RangeBeginningTime nor its name give its time")


def _parts(dataset: Dataset, granule: _Granule, notes: list[str]) -> Iterator[Part]:
    if "FP_latitude" not in dataset.variables and not _has_fire(dataset):
        return  # the table of fire pixels may be left out when nothing burned
    rows = _detections(dataset, granule)
    if granule.is_375_m and len(rows):
        quality = _quality(dataset, len(rows), notes)
        rows["type"][quality >> _OVER_WATER_BIT & 1 == 1] = codes.OFFSHORE
        is_repeat = quality >> _RESIDUAL_BOW_TIE_BIT & 1 == 1
        if is_repeat.any():
            notes.append(f"{is_repeat.sum():,} bow-tie pixels repeat others and are left out.")
        rows = rows[~is_repeat]
    yield from fire_swaths.parts(rows)


def _has_fire(dataset: Dataset) -> bool:
    if "FirePix" in dataset.ncattrs():
        return bool(dataset.FirePix)
    mask = netcdf.floats(netcdf.variable(dataset, "fire mask"))
    return bool(codes.mask_classes(mask).any())


def _column(dataset: Dataset, name: str, count: int) -> np.ndarray:
    """One value for each fire pixel; NaN if the file lacks the variable."""
    if name not in dataset.variables:
        return np.full(count, np.nan)
    values = netcdf.floats(dataset[name])
    if values.shape != (count,):
        raise InputError(f"{name} has the shape {values.shape}, for {count} fire pixels")
    return values


def _detections(dataset: Dataset, granule: _Granule) -> np.ndarray:
    count = netcdf.variable(dataset, "FP_latitude").size
    netcdf.variable(dataset, "FP_longitude")
    # Rounded as in FIRMS's tables, so that a detection in both is recognised as a repeat.
    lat = _column(dataset, "FP_latitude", count).round(_FIRMS_DECIMALS)
    lon = _column(dataset, "FP_longitude", count).round(_FIRMS_DECIMALS)
    fire_swaths.require_on_earth(lon, lat)
    scan_km, track_km = _sizes_km(_column(dataset, "FP_sample", count), granule)
    confidence = _column(dataset, "FP_confidence", count)  # a class at 375 m, per cent at 750 m
    power_mw = _column(dataset, "FP_power", count)
    is_on_water = _column(dataset, "FP_land", count) == 0
    return records(
        DETECTION_ROW,
        lon=lon,
        lat=lat,
        time=np.datetime64(granule.start),
        timed=True,
        scan_km=scan_km,
        track_km=track_km,
        confidence=np.nan if granule.is_375_m else confidence,
        confidence_class=codes.mask_classes(confidence) if granule.is_375_m else 0,
        power_mw=np.where(power_mw < 0, np.nan, power_mw),
        platform=granule.platform,
        type=np.where(is_on_water, codes.OFFSHORE, codes.UNKNOWN_TYPE),
        near_real_time=granule.near_real_time,
    )


def _sizes_km(sample: np.ndarray, granule: _Granule) -> fire_swaths.Sizes:
    fine_pixels = 1 if granule.is_375_m else 2  # to each side of one of the granule's own
    fine_sample = sample * fine_pixels
    is_outside = (fine_sample < 0) | (fine_sample >= fire_swaths.viirs_samples())
    if is_outside.any():
        raise InputError(f"FP_sample has {sample[is_outside][0]:g}, which is outside the scan")
    if not granule.is_375_m and np.isnan(sample).any():  # they would be mistaken for 375 m pixels
        raise InputError("FP_sample is missing, so the size of its pixels is not known")
    scan_km, track_km = fire_swaths.viirs_km(fine_sample)
    return scan_km * fine_pixels, track_km * fine_pixels


def _quality(dataset: Dataset, count: int, notes: list[str]) -> np.ndarray:
    """The bits of "algorithm QA" at each fire pixel."""
    line = _column(dataset, "FP_line", count)
    sample = _column(dataset, "FP_sample", count)
    layer = netcdf.find(dataset, ["algorithm qa", "algorithm_qa"])
    if layer is None or np.isnan(line + sample).any():
        notes.append("It lacks quality flags, so bow-tie pixels and fires on water are kept.")
        return np.zeros(count, np.int64)
    samples = fire_swaths.viirs_samples()
    is_turned = layer.shape[:1] == (samples,) and layer.shape[1:] != (samples,)
    if layer.ndim != 2 or is_turned or not _are_inside(line, sample, layer.shape):
        raise InputError(f"FP_line and FP_sample do not fit {layer.name}, of shape {layer.shape}")
    first, last = int(line.min()), int(line.max())
    try:
        bits = np.ma.filled(layer[first : last + 1], 0)
    except (OSError, RuntimeError) as error:
        raise InputError(f"the variable {layer.name} is damaged ({error})") from error
    return bits[line.astype(int) - first, sample.astype(int)].astype(np.int64)


def _are_inside(line: np.ndarray, sample: np.ndarray, shape: tuple[int, ...]) -> bool:
    return line.min() >= 0 and line.max() < shape[0] and sample.max() < shape[1]
