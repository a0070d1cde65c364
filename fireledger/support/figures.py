"""Format numbers for reading, to about three digits: no estimate here is more precise."""

import math

_MASS_UNITS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "kt": 1e6, "Mt": 1e9, "Gt": 1e12}  # kg in each


def rounded(value: float) -> str:
    """Return a number as text with three significant digits: "22,100", "68.3", "0.0312"."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    value = float(f"{value:.3g}")
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:#.3g}"


def mass_unit(kg: float) -> tuple[str, float]:
    """Return a suitable unit for a mass, and its size in kg, such as `("t", 1000.0)`.

    Units from tonnes up are kept until 9,990, so that 1,480 t and 68 t share one.
    """
    if kg == 0:
        return "kg", 1.0
    for name, unit_kg in _MASS_UNITS.items():
        is_small_enough = abs(kg) / unit_kg < (999.5 if name in ("g", "kg") else 9_995)
        if is_small_enough:
            return name, unit_kg
    return name, unit_kg


def mass(kg: float) -> str:
    """Return a mass as text in a suitable unit, such as "22.1 Mt"."""
    name, unit_kg = mass_unit(kg)
    return f"{rounded(kg / unit_kg)} {name}"


def percent(share: float) -> str:
    """Return a fraction as whole per cent, such as "12 %". A tiny one is "<1 %", not "0 %"."""
    if 0 < share < 0.005:
        return "<1 %"
    return f"{share * 100:.0f} %"
