"""Which of two maps of the same year is used where both have data."""

import re
from typing import Any

RULE = "the finer pixels, then IGBP before UMD, then the later collection, then the first name"
_COLLECTION = re.compile(r"(?<=[._])0(0[4-9]|[4-9]\d)(?=[._])")  # 006 is 6, and 061 is 6.1


def rank(pixel_km: float, details: dict[str, Any], name: str) -> tuple[float, bool, int, str]:
    """Return a sort key that puts the preferred map first, as `RULE` says."""
    match = _COLLECTION.search(name)
    collection_tenths = int(match[1].lstrip("0").ljust(2, "0")) if match else 0
    return round(pixel_km, 2), details.get("classes") == "UMD", -collection_tenths, name
