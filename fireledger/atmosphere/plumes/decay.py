"""Lifetimes from plumes of different ages, after section 3.5 of Paris et al. 2009.

Mixing dilutes an aerosol and CO alike, so their ratio falls by removal alone:

    ratio = initial_ratio × exp(−age / lifetime)
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

_FEWEST_PLUMES = 3


@dataclass(frozen=True)
class Lifetime:
    """An e-folding lifetime and its 95 % confidence interval. Infinity means no decay.

    The fields become the columns of the table `lifetimes`.
    """

    method: str
    lifetime_days: float
    low_days: float
    high_days: float
    initial_ratio: float  # in the unit of the ratios that were fitted
    plumes: int


class _Fit(NamedTuple):
    initial_ratio: float
    rate_per_day: float
    rate_error_per_day: float


def lifetimes(age_days: np.ndarray, ratio: np.ndarray) -> list[Lifetime]:
    """Fit the lifetime in two ways: by log-linear regression and by non-linear least squares.

    Both arrays have a value for each plume. The list is empty if fewer than three plumes are
    usable, or if all have the same age.
    """
    known = np.isfinite(age_days) & (ratio > 0)
    age_days = age_days[known]
    ratio = ratio[known]
    plumes = len(age_days)
    if plumes < _FEWEST_PLUMES or np.ptp(age_days) == 0:
        return []
    line = _fit_logarithms(age_days, ratio)
    curve = _fit_exponential(age_days, ratio, first_guess=line)
    return [_lifetime("log-linear", line, plumes), _lifetime("least squares", curve, plumes)]


def _fit_logarithms(age_days: np.ndarray, ratio: np.ndarray) -> _Fit:
    line = stats.linregress(age_days, np.log(ratio))
    return _Fit(np.exp(line.intercept), -line.slope, line.stderr)


def _fit_exponential(age_days: np.ndarray, ratio: np.ndarray, first_guess: _Fit) -> _Fit:
    def residuals(unknowns: np.ndarray) -> np.ndarray:
        initial_ratio, rate_per_day = unknowns
        return initial_ratio * np.exp(-rate_per_day * age_days) - ratio

    curve = optimize.least_squares(residuals, (first_guess.initial_ratio, first_guess.rate_per_day))
    initial_ratio, rate_per_day = curve.x
    sum_of_squares = 2 * curve.cost
    unscaled_covariance = np.linalg.pinv(curve.jac.T @ curve.jac)
    rate_variance = unscaled_covariance[1, 1] * sum_of_squares / (len(age_days) - 2)
    return _Fit(initial_ratio, rate_per_day, np.sqrt(rate_variance))


def _lifetime(method: str, fit: _Fit, plumes: int) -> Lifetime:
    margin_per_day = stats.t.ppf(0.975, plumes - 2) * fit.rate_error_per_day
    return Lifetime(
        method=method,
        lifetime_days=_e_folding_days(fit.rate_per_day),
        low_days=_e_folding_days(fit.rate_per_day + margin_per_day),
        high_days=_e_folding_days(fit.rate_per_day - margin_per_day),
        initial_ratio=fit.initial_ratio,
        plumes=plumes,
    )


def _e_folding_days(rate_per_day: float) -> float:
    return 1 / rate_per_day if rate_per_day > 0 else np.inf
