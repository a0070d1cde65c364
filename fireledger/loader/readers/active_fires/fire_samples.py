"""Tables that sample a fire product, as AppEEARS and Earth Engine do: only some rows are fire."""

import re

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.formats.columns import Rows, clean
from fireledger.loader.guesses import FIRE_FLAGS
from fireledger.loader.readers.active_fires import detection_codes as codes
from fireledger.loader.readers.active_fires.detection_codes import platform_in
from fireledger.reference.satellites import UNKNOWN

_YES = {"1", "1.0", "true", "yes"}
_NO = {"0", "0.0", "false", "no"}
# AppEEARS puts the product and its collection first, as in MOD14A1_061_FireMask.
_MASK = re.compile(r"(?:(?P<product>\w{3}14a[12])\d{3})?firemask|fireval")
_MASK_FILL = 255


def mask_key(rows: Rows) -> str | None:
    """The column that holds the classes of a fire mask, if there is one."""
    keys = sorted(filter(_MASK.fullmatch, rows.columns))
    if len(keys) > 1:
        raise InputError(f"it has several fire masks ({', '.join(keys)}). Keep one in each file")
    return keys[0] if keys else None


def tile_platform(rows: Rows) -> int:
    """The platform id of the daily tiles that AppEEARS sampled; UNKNOWN for any other table."""
    named = _MASK.fullmatch(mask_key(rows) or "")
    if not named or not named["product"]:
        return UNKNOWN
    if named["product"].endswith("2"):
        raise InputError("it samples an 8-day summary, which does not date its fires")
    return platform_in(named["product"])


def fires_among(rows: Rows) -> Rows:
    """Return the rows without those that are marked as not fire."""
    is_fire = np.ones(len(rows), bool)
    flags = [key for key in FIRE_FLAGS if _is_yes_or_no(rows, key)]
    for key in flags:
        is_fire &= rows.convert(key, lambda value: value.lower() in _YES, bool)
    mask = mask_key(rows)
    if mask and mask not in flags:
        is_fire &= _is_fire_class(rows, mask)
    if rows.find("t21") and not rows.key("power"):  # Earth Engine's raster of FIRMS
        is_fire &= rows.numbers("t21") > 0
    return rows if is_fire.all() else rows.where(is_fire)


def _is_yes_or_no(rows: Rows, key: str) -> bool:
    if key not in rows.columns:
        return False
    values = {clean(value).lower() for value in pd.unique(rows.columns[key])} - {""}
    return bool(values) and values <= _YES | _NO


def _is_fire_class(rows: Rows, key: str) -> np.ndarray:
    mask = rows.numbers(key)
    is_missing = np.isnan(mask) | (mask < 0) | (mask == _MASK_FILL)
    is_class = np.isin(mask, np.arange(codes.FIRE_MASK_HIGH + 1))
    rows.refuse(~is_missing & ~is_class, key, "is no class of a fire mask, which run from 0 to 9")
    return codes.mask_classes(mask) != codes.UNKNOWN_CLASS
