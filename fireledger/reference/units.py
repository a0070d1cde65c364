"""The spellings of units in input files, shared by every reader.

Only the listed spellings are accepted, in any case and punctuation. A general units library would
guess, and in this field wrongly: to pint, kt is a knot, ppt a picopint and C a coulomb.

Case matters only between mg and Mg. MG means whichever of those is listed, and is refused as
ambiguous if both are.
"""

import re

from fireledger.errors import InputError
from fireledger.support import text

SECONDS_PER_DAY = 86_400

_TO_PPB = {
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
_KELVIN = ("k", "kelvin", "degk")
_CELSIUS = ("c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius")
_FAHRENHEIT = ("f", "degf", "fahrenheit")
_DEPTHS_MM = {"mm": 1, "kgm2": 1, "m": 1000, "in": 25.4, "inches": 25.4}
_MM_PER_DAY = ("mmday", "mmday1", "mmd", "mmd1", "kgm2day1")
_MM_PER_HOUR = ("mmh", "mmh1", "mmhr", "mmhr1", "mmhour")
_MM_PER_SECOND = ("kgm2s1", "kgm2s", "mms", "mms1")

# For each unit that we work in: the spellings that convert to it, and what to multiply by.
FACTORS: dict[str, dict[str, float]] = {
    # Measurements in the air
    "ppb": _TO_PPB,
    "ppm": {spelling: to_ppb / 1e3 for spelling, to_ppb in _TO_PPB.items()},
    "µg/m³": {"ug/m3": 1, "ng/m3": 1e-3, "mg/m3": 1e3, "kg/m3": 1e9, "ug/sm3": 1, "ng/sm3": 1e-3},
    "cm⁻³": {"cm-3": 1, "1/cm3": 1, "per cm3": 1, "/cc": 1, "n/cm3": 1},
    "m": {"m": 1, "meters": 1, "metres": 1, "masl": 1, "km": 1e3, "ft": 0.3048, "feet": 0.3048},
    "days": {"days": 1, "day": 1, "d": 1, "hours": 1 / 24, "h": 1 / 24},
    "s": {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "minutes": 60, "hours": 3600, "h": 3600},
    # Burned area, emission and deposition on a grid
    "km²": {"km2": 1, "m2": 1e-6, "ha": 0.01},
    "kg": {"kg": 1, "g": 1e-3, "t": 1e3},
    "share": {"1": 1, "fraction": 1, "%": 0.01},
    "kg/m²": {
        "kg/m2": 1,
        "g/m2": 1e-3,
        "mg/m2": 1e-6,
        "Mg/m2": 1e3,
        "ng/m2": 1e-12,
        "1e-12 kg/m2": 1e-12,
    },
    "kg/m²/s": {
        "kg/m2/s": 1,
        "kg/s/m2": 1,
        "g/m2/s": 1e-3,
        "kg/m2/day": 1 / SECONDS_PER_DAY,
        "g/m2/day": 1e-3 / SECONDS_PER_DAY,
    },
    "kg/m²/month": {"kg/m2/month": 1, "g/m2/month": 1e-3},
    "kg/s": {"kg/s": 1, "kg/day": 1 / SECONDS_PER_DAY, "g/day": 1e-3 / SECONDS_PER_DAY},
    "kg/month": {"kg/month": 1, "g/month": 1e-3},
    "km²/s": {"km2/day": 1 / SECONDS_PER_DAY, "m2/day": 1e-6 / SECONDS_PER_DAY},
    "km²/month": {"km2/month": 1, "m2/month": 1e-6},
    "molecules/m²/s": {"molecules/cm2/s": 1e4, "molec/cm2/s": 1e4},
    # Biomass, fuel loads and soil carbon
    "kg/m² of fuel": {
        "t/ha": 0.1,
        "Mg/ha": 0.1,
        "kg/m2": 1.0,
        "hg/m2": 0.1,
        "g/m2": 1e-3,
        "kg/ha": 1e-4,
    },
    # Weather
    "1/s²": {"s-2": 1, "1/s2": 1, "rad2 s-2": 1},
    "hPa": {"hPa": 1, "mb": 1, "mbar": 1, "millibar": 1, "millibars": 1, "Pa": 0.01},
    "°C": dict.fromkeys(_KELVIN + _CELSIUS, 1) | dict.fromkeys(_FAHRENHEIT, 5 / 9),
    "%": {"%": 1, "percent": 1, "1": 100, "fraction": 100},
    "mm/day": {
        **dict.fromkeys(_MM_PER_DAY, 1),
        **dict.fromkeys(_MM_PER_SECOND, SECONDS_PER_DAY),
        **dict.fromkeys(_MM_PER_HOUR, 24),
        "m/day": 1000,
        "m/h": 24_000,
        **_DEPTHS_MM,
    },
}
_OFFSETS = {"°C": dict.fromkeys(_KELVIN, -273.15) | dict.fromkeys(_FAHRENHEIT, -160 / 9)}
_WEATHER = ("°C", "%", "mm/day")
_IN_AIR = ("ppb", "ppm", "µg/m³", "cm⁻³")
# What a model's field may hold. No spelling belongs to two of these.
_OF_FIELDS = ("ppb", "µg/m³", "cm⁻³", "m", "km²", "kg", "share", "kg/m²", "kg/m²/s", "kg/m²/month")
_PURE_NUMBER = ("", "1", "none", "nounits", "unitless", "dimensionless")
# Air is taken to be dry and at standard temperature and pressure, so a unit may say so.
_DRY_OR_STANDARD = re.compile(r"([\s_,(]+(dry|(at[\s_])?stp)\)?)+$")

_PLAIN_CHARACTERS = str.maketrans("µμ²³", "uu23", "^*⁻")
_PLAIN_EXPONENTS = str.maketrans("⁻¹²", "-12")
_FUEL_UNIT = re.compile(
    r"(?P<multiple>\d*\.?\d*)(?P<mass>[a-z]+?)(?:(?P<carbon>c)|dm)?/(?P<area>ha|m2)", re.I
)
# What follows a mass is the substance if it starts with a capital, as in kgDM/m2/s.
_MASS_OF_SUBSTANCE = re.compile(r"(?P<mass>k?g)(?: of)? ?(?P<substance>[A-Z][\w.]*)(?P<rest>.*)")
_G_PER_KG_OF_DRY_MATTER = re.compile(
    "g(per)?kg"
    "(1|of|dry|dm|dw|matter|mass|weight|wt|basis|fuel|biomass|burned|burnt|consumed|combusted)*"
)
# The steps that netCDF4 knows. It allows months and years only in calendars where all are alike.
_SECONDS_PER_STEP: dict[str, float] = {
    **dict.fromkeys(("microseconds", "microsecond", "microsecs", "microsec"), 1e-6),
    **dict.fromkeys(("milliseconds", "millisecond", "millisecs", "millisec"), 1e-3),
    **dict.fromkeys(("msecs", "msec", "ms"), 1e-3),
    **dict.fromkeys(("seconds", "second", "secs", "sec", "s"), 1),
    **dict.fromkeys(("minutes", "minute", "mins", "min"), 60),
    **dict.fromkeys(("hours", "hour", "hrs", "hr", "h"), 3600),
    **dict.fromkeys(("days", "day", "d"), SECONDS_PER_DAY),
    **dict.fromkeys(("months", "month"), 30 * SECONDS_PER_DAY),
    **dict.fromkeys(("common_years", "common_year"), 365 * SECONDS_PER_DAY),
}


def find(unit: str, target: str) -> float | None:
    """What to multiply a value in `unit` by to have it in `target`; None if that is not known."""
    readings = _readings(unit, target)
    if len(readings) != 1:
        return None
    return FACTORS[target][readings[0]]


def factor(unit: str, target: str, of: str) -> float:
    """Like `find`, but an unknown or ambiguous unit is an InputError that names variable `of`."""
    readings = _readings(unit, target)
    if not readings:
        raise InputError(f"the unit {unit!r} of {of} is not one of {', '.join(FACTORS[target])}")
    if len(readings) > 1:
        raise InputError(f"the unit {unit!r} of {of} could be {' or '.join(readings)}. Say which")
    return FACTORS[target][readings[0]]


def offset(unit: str, target: str) -> float:
    """What to add, in `target`, after multiplying by the factor. Only temperatures have one."""
    spelling = next(iter(_readings(unit, target)), "")
    return _OFFSETS.get(target, {}).get(spelling, 0)


def quantity(unit: str) -> str | None:
    """Return the standard unit, such as µg/m³, that a field's unit converts to, or None."""
    return next((target for target in _OF_FIELDS if find(unit, target) is not None), None)


def between(unit: str, other: str) -> float | None:
    """What to multiply a field in `unit` by to have it in `other`; None if that is not known."""
    both = {unit.strip().lower(), other.strip().lower()}
    if unit == other or both <= set(_PURE_NUMBER):
        return 1
    target = quantity(unit)
    if target is None or target != quantity(other):
        return None
    return factor(unit, target, "a field") / factor(other, target, "a field")


def without_substance(unit: str) -> tuple[str, str]:
    """Split a unit such as "g BC per month" into g/month and BC. The substance may be empty."""
    plain = unit.strip().replace(" per ", "/")
    parts = _MASS_OF_SUBSTANCE.fullmatch(plain)
    if parts is None or text.key(parts["substance"]) in ("m", "m2", "s"):
        return plain, ""
    return parts["mass"] + parts["rest"], parts["substance"]


def fuel_kg_m2(unit: str) -> tuple[float, bool]:
    """The kg/m² in one unit such as "0.01 t C/ha", and whether they are carbon, not dry matter.

    An unknown unit is a ValueError, whose words follow the unit in a message.
    """
    compact = re.sub(r"[\s^]", "", unit.translate(_PLAIN_EXPONENTS))
    compact = compact.replace("m-2", "/m2").replace("ha-1", "/ha")
    parts = _FUEL_UNIT.fullmatch(compact)
    if parts and (kg_m2 := find(f"{parts['mass']}/{parts['area']}", "kg/m² of fuel")):
        multiple = float(parts["multiple"] or 1)
        return multiple * kg_m2, bool(parts["carbon"])
    known = ", ".join(FACTORS["kg/m² of fuel"])
    raise ValueError(f"is not one of {known}, or the same for carbon, such as t C/ha")


def is_depth_of_rain(unit: str) -> bool:
    """Whether a unit of rain is a depth, such as mm, and not a rate."""
    return text.key(unit) in _DEPTHS_MM


def is_g_per_kg(unit: str) -> bool:
    """Whether an emission factor's unit is blank, or g per kg of dry matter. "g/kg C" is not."""
    key = text.key(unit)
    return not key or bool(_G_PER_KG_OF_DRY_MATTER.fullmatch(key))


def time_axis_seconds(unit: str) -> float:
    """The seconds in one unit of a time axis such as "hours since 2019-01-01"."""
    step = unit.split()[0].lower()
    if step not in _SECONDS_PER_STEP:
        raise InputError(f"its time axis counts in {step!r}, which is not a known unit of time")
    return _SECONDS_PER_STEP[step]


def _readings(unit: str, target: str) -> list[str]:
    """The listed spellings that a unit could stand for."""
    key = _key(unit, target)
    alike = [spelling for spelling in FACTORS[target] if _key(spelling, target) == key]
    milli_or_mega = re.search("[mM]g", unit)
    if milli_or_mega:
        return [spelling for spelling in alike if milli_or_mega[0] in spelling]
    return alike


def _key(unit: str, target: str) -> str:
    """Normalise a unit for comparison: kg m-2 s-1, kg/m2/s and kg_m2_s give the same key."""
    if target in _WEATHER:  # their spellings are listed with and without the 1 of an exponent -1
        return text.key(unit) or unit
    plain = unit.lower().translate(_PLAIN_CHARACTERS)
    if target in _IN_AIR:
        plain = _DRY_OR_STANDARD.sub("", plain.strip())
    return re.sub(r"-1(?!\d)|[^a-z0-9%]", "", plain)
