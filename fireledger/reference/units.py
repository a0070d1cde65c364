"""Units as files spell them."""

import re

from fireledger.errors import InputError

_PPB = {
    "ppb": 1,
    "ppbv": 1,
    "nmol/mol": 1,
    "ppm": 1e3,
    "ppmv": 1e3,
    "umol/mol": 1e3,
    "ppt": 1e-3,
    "pptv": 1e-3,
    "mol/mol": 1e9,
}
FACTORS: dict[str, dict[str, float]] = {
    "ppb": _PPB,
    "ppm": {name: factor / 1e3 for name, factor in _PPB.items()},
    "µg/m³": {"ug/m3": 1, "ng/m3": 1e-3, "mg/m3": 1e3, "kg/m3": 1e9, "ug/sm3": 1, "ng/sm3": 1e-3},
    "cm⁻³": {"cm-3": 1, "1/cm3": 1, "per cm3": 1, "/cc": 1, "n/cm3": 1},
    "m": {"m": 1, "meters": 1, "metres": 1, "masl": 1, "km": 1e3, "ft": 0.3048, "feet": 0.3048},
    "days": {"days": 1, "day": 1, "d": 1, "hours": 1 / 24, "h": 1 / 24},
    "km²": {"km2": 1, "m2": 1e-6, "ha": 0.01},
    "kg": {"kg": 1, "g": 1e-3, "t": 1e3},
    "share": {"1": 1, "fraction": 1, "%": 0.01},
    "kg/m²": {"kg/m2": 1, "g/m2": 1e-3, "mg/m2": 1e-6, "ng/m2": 1e-12, "1e-12 kg/m2": 1e-12},
    "kg/m²/s": {
        "kg/m2/s": 1,
        "kg/s/m2": 1,
        "g/m2/s": 1e-3,
        "kg/m2/day": 1 / 86_400,
        "g/m2/day": 1e-3 / 86_400,
    },
    "kg/m²/month": {"kg/m2/month": 1, "g/m2/month": 1e-3},
}


def _key(unit: str) -> str:
    """kg m-2 s-1, kg/m2/s and kg_m2_s are alike."""
    plain = unit.lower().translate(str.maketrans("µμ²³", "uu23", "^*⁻"))
    return re.sub(r"-1(?!\d)|[^a-z0-9%]| (stp|dry)$", "", plain)


def find(unit: str, target: str) -> float | None:
    """What a value in `unit` must be multiplied by to be in `target`, if that is known."""
    return next(
        (factor for name, factor in FACTORS[target].items() if _key(name) == _key(unit)), None
    )


def factor(unit: str, target: str, of: str) -> float:
    if (found := find(unit, target)) is None:
        raise InputError(f"the unit {unit!r} of {of} is not one of {', '.join(FACTORS[target])}")
    return found
