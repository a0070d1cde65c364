"""The humidity and stability of the air, and the ranking of a day's weather values."""

import numpy as np

from fireledger.reference import facts

# A value's `doubt` says how far it is from a true daily value. Where several files have a value,
# the one with the least doubt is used.
OWN = 0  # the day's own extreme, mean or sum
NEARLY = 1  # from samples over the whole day, or rain without its last step
STAND_IN = 2  # a daily mean in place of an extreme
PART_OF_DAY = 3  # the extreme of some hours; other files may have other hours
RAIN_LAST_STEP = "rain_last_step"  # the variable that completes such rain


def humidity_pct(celsius: np.ndarray, dew_point_celsius: np.ndarray) -> np.ndarray:
    """Relative humidity over water, by the Magnus formula of Alduchov and Eskridge 1996."""
    a = facts.number("air", "magnus_a")
    b = facts.number("air", "magnus_b_celsius")
    exponent = a * dew_point_celsius / (b + dew_point_celsius) - a * celsius / (b + celsius)
    return 100 * np.exp(exponent).clip(max=1)


def stability_per_s2(
    lower_k: np.ndarray, upper_k: np.ndarray, lower_hpa: float, upper_hpa: float
) -> np.ndarray:
    """The square of the Brunt-Väisälä frequency between two levels: N² = g d(ln θ) / dz."""
    gravity = facts.number("plume_rise", "gravity_m_s2")
    gas_constant = facts.number("plume_rise", "dry_air_j_per_kg_k")
    exponent = facts.number("plume_rise", "poisson_exponent")
    log_pressure_ratio = np.log(lower_hpa / upper_hpa)
    mean_k = (lower_k + upper_k) / 2
    thickness_m = gas_constant * mean_k / gravity * log_pressure_ratio
    log_theta_ratio = np.log(upper_k / lower_k) + exponent * log_pressure_ratio
    return gravity * log_theta_ratio / thickness_m
