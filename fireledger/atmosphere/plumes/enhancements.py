"""Finding plumes in a flight, and measuring them against their background."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from fireledger.reference.facts import parameter

SPECIES = ("co_ppb", "co2_ppm", "bc_ug_m3", "o3_ppb", "particles_cm3")
_SMOOTHING_SAMPLES = 5
_FEWEST_SAMPLES = 3
_SHORTEST_FLANK_S = 180
_NEAR_PEAK = 0.8


@dataclass(frozen=True)
class Ratio:
    """Of a species' excess to that of CO, with its standard error."""

    value: float = np.nan
    error: float = np.nan
    r2: float = np.nan


@dataclass(frozen=True)
class Plume:
    """`excess` has the plume's samples less their background; `noise` is the scatter of the clean air beside it."""

    samples: pd.DataFrame
    excess: pd.DataFrame
    noise: pd.Series

    def by_regression(self, species: str) -> Ratio:
        """CO, the cleaner signal, is the regressor. The other way round, noise would flatten the slope."""
        both = self.excess[["co_ppb", species]].dropna()
        if len(both) < _SMOOTHING_SAMPLES or not both.std().all():
            return Ratio()
        fit = stats.linregress(*both.to_numpy().T)
        return Ratio(fit.slope, fit.stderr, fit.rvalue**2)

    def by_peak(self, species: str) -> Ratio:
        both = self.excess[["co_ppb", species]].dropna()
        co, other = both[both["co_ppb"] >= _NEAR_PEAK * both["co_ppb"].max()].mean()
        if not co > 0:
            return Ratio()
        return Ratio(
            other / co, np.hypot(self.noise[species], other / co * self.noise["co_ppb"]) / co
        )


def find(flight: pd.DataFrame, threshold_ppb: float) -> Iterator[Plume]:
    """Stretches in which CO stands above its drifting background, and peaks `threshold_ppb` or more above it."""
    co = flight.set_index("time")["co_ppb"].dropna()
    window = pd.Timedelta(minutes=parameter("plume_background_minutes"))
    smooth = co.rolling(_SMOOTHING_SAMPLES, center=True, min_periods=1).mean()
    noise_ppb = (
        np.nan_to_num(stats.median_abs_deviation(np.diff(co), scale="normal") / np.sqrt(2))
        if len(co) > 1
        else 0
    )
    background = smooth.rolling(window, center=True).quantile(0.2)
    for _ in range(2):  # the first guess is low; the second comes from the air between the plumes
        spans = _spans(
            (smooth - background).to_numpy(), max(noise_ppb, threshold_ppb / 6), threshold_ppb
        )
        background = smooth.where(spans == 0).rolling(window / 4, center=True).median()
        background = background.interpolate(limit_direction="both").fillna(co.min())
    limits = [co.index[[span.start, span.stop - 1]] for (span,) in ndimage.find_objects(spans)]
    clean = (
        flight[~np.any([flight["time"].between(*ends) for ends in limits], axis=0)]
        if limits
        else flight
    )
    for start, end in limits:
        yield _measured(flight[flight["time"].between(start, end)], clean)


def _spans(excess: np.ndarray, edge_ppb: float, peak_ppb: float) -> np.ndarray:
    """A number for each plume's samples, and 0 for the rest. Plumes get a margin for their faint wings."""
    runs, inside = ndimage.label(excess > edge_ppb)[0], np.zeros(len(excess), bool)
    for (run,) in ndimage.find_objects(runs):
        if excess[run].max() >= peak_ppb and run.stop - run.start >= _FEWEST_SAMPLES:
            margin = (run.stop - run.start) // 8 + 1
            inside[max(run.start - margin, 0) : run.stop + margin] = True
    return ndimage.label(inside)[0]


def _measured(samples: pd.DataFrame, clean: pd.DataFrame) -> Plume:
    """Each species' background is the line between the clean air just before and just after."""
    start, end = samples["time"].iloc[[0, -1]]
    reach = max(end - start, pd.Timedelta(seconds=_SHORTEST_FLANK_S))
    flanks = [
        clean[clean["time"].between(*ends)] for ends in ((start - reach, start), (end, end + reach))
    ]
    excess, noise = {}, {}
    for species in SPECIES:
        sides = [side for flank in flanks if len(side := flank[["time", species]].dropna())]
        seconds = [(side["time"].mean() - start).total_seconds() for side in sides]
        levels = [stats.trim_mean(side[species], 0.2) for side in sides]
        line = (
            np.interp((samples["time"] - start).dt.total_seconds(), seconds, levels)
            if sides
            else np.nan
        )
        excess[species] = samples[species] - line
        noise[species] = np.mean([side[species].std(ddof=0) for side in sides]) if sides else np.nan
    return Plume(samples, pd.DataFrame(excess), pd.Series(noise))
