"""Finding plumes in a flight, and measuring their enhancement ratios above the background.

A plume is a stretch of the flight with enhanced CO. Its background is interpolated between the
clean air just before and just after it. The thresholds are in `data/plume_parameters.csv` and
`data/parameters.csv`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from fireledger.reference import facts
from fireledger.reference.facts import parameter

SPECIES = ("co_ppb", "co2_ppm", "bc_ug_m3", "o3_ppb", "particles_cm3")


def plume_parameter(name: str) -> float:
    """One value of `data/plume_parameters.csv`, in the unit that its row gives."""
    rows = facts.table("plume_parameters")
    return next(float(row["value"]) for row in rows if row["name"] == name)


@dataclass(frozen=True)
class Ratio:
    """An enhancement ratio and its standard error, with the r² of a regression. NaN is unknown."""

    value: float = np.nan
    error: float = np.nan
    r2: float = np.nan

    def times(self, factor: float) -> "Ratio":
        """The ratio and its error multiplied by `factor`, to change their unit."""
        return Ratio(self.value * factor, self.error * factor, self.r2)

    def inverse(self) -> "Ratio":
        """One over the ratio, with the same relative error. Unknown if the ratio is zero."""
        if self.value == 0:
            return Ratio()
        return Ratio(1 / self.value, self.error / self.value**2, self.r2)


@dataclass(frozen=True)
class Plume:
    """One crossing of a plume. Each species is in the unit that ends its name."""

    samples: pd.DataFrame  # the flight's rows within the plume
    excess: pd.DataFrame  # the same rows minus their background, a column for each species
    noise: pd.Series  # each species' standard deviation in the clean air beside the plume

    def by_regression(self, species: str) -> Ratio:
        """The enhancement ratio Δspecies/ΔCO, per ppb of CO, as the regression slope.

        CO is the independent variable because it is the less noisy. Noise in the independent
        variable would bias the slope towards zero.
        """
        both = self.excess[["co_ppb", species]].dropna()
        if len(both) < plume_parameter("fewest_for_regression") or not both.std().all():
            return Ratio()
        excess_co, excess_species = both.to_numpy().T
        fit = stats.linregress(excess_co, excess_species)
        return Ratio(fit.slope, fit.stderr, fit.rvalue**2)

    def by_peak(self, species: str) -> Ratio:
        """The enhancement ratio Δspecies/ΔCO, per ppb of CO, from the means near the CO peak."""
        both = self.excess[["co_ppb", species]].dropna()
        near_peak = both["co_ppb"] >= plume_parameter("near_peak_share") * both["co_ppb"].max()
        excess_co, excess_species = both[near_peak].mean()
        if not excess_co > 0:
            return Ratio()
        ratio = excess_species / excess_co
        error = np.hypot(self.noise[species], ratio * self.noise["co_ppb"]) / excess_co
        return Ratio(ratio, error)


def find(flight: pd.DataFrame, threshold_ppb: float) -> Iterator[Plume]:
    """The stretches in which CO peaks `threshold_ppb` or more above its background, in order."""
    co_ppb = flight.set_index("time")["co_ppb"].dropna()
    in_plumes = []
    for (stretch,) in ndimage.find_objects(_plume_numbers(co_ppb, threshold_ppb)):
        times = co_ppb.index[stretch]
        in_plumes.append(flight["time"].between(times[0], times[-1]))
    if not in_plumes:
        return
    clean_air = flight[~np.any(in_plumes, axis=0)]
    for in_plume in in_plumes:
        yield _measure(flight[in_plume], clean_air)


def _plume_numbers(co_ppb: pd.Series, threshold_ppb: float) -> np.ndarray:
    """For each sample, the number of its plume, or 0 in clean air. The background may drift."""
    window = pd.Timedelta(minutes=parameter("plume_background_minutes"))
    smoothing_samples = int(plume_parameter("smoothing_samples"))
    smooth = co_ppb.rolling(smoothing_samples, center=True, min_periods=1).mean()
    edge_ppb = max(_noise_ppb(co_ppb), threshold_ppb / plume_parameter("threshold_over_edge"))

    # A first guess at the background, which is too low, shows roughly where the plumes are.
    quantile = plume_parameter("first_background_quantile")
    background = smooth.rolling(window, center=True).quantile(quantile)
    numbers = _number_stretches(smooth - background, edge_ppb, threshold_ppb)

    # The air between those plumes gives a better estimate of the background.
    between_plumes = smooth.where(numbers == 0)
    short_window = window * plume_parameter("background_window_share")
    background = between_plumes.rolling(short_window, center=True).median()
    background = background.interpolate(limit_direction="both").fillna(co_ppb.min())
    return _number_stretches(smooth - background, edge_ppb, threshold_ppb)


def _noise_ppb(co_ppb: pd.Series) -> float:
    """The instrument noise as a standard deviation, from differences of successive samples."""
    if len(co_ppb) < 2:
        return 0
    of_differences = stats.median_abs_deviation(np.diff(co_ppb), scale="normal")
    return np.nan_to_num(of_differences / np.sqrt(2))


def _number_stretches(excess: pd.Series, edge_ppb: float, peak_ppb: float) -> np.ndarray:
    """Label each plume's samples 1, 2, ..., and all other samples 0.

    A plume is a long enough stretch whose excess stays above `edge_ppb` and reaches `peak_ppb`.
    """
    excess_ppb = excess.to_numpy()
    candidates, _ = ndimage.label(excess_ppb > edge_ppb)
    in_plume = np.zeros(len(excess_ppb), bool)
    for (stretch,) in ndimage.find_objects(candidates):
        length = stretch.stop - stretch.start
        if excess_ppb[stretch].max() >= peak_ppb and length >= plume_parameter("fewest_in_a_plume"):
            margin = int(length * plume_parameter("wing_share")) + 1  # for the plume's faint wings
            first = max(stretch.start - margin, 0)
            in_plume[first : stretch.stop + margin] = True
    numbers, _ = ndimage.label(in_plume)
    return numbers


def _measure(samples: pd.DataFrame, clean_air: pd.DataFrame) -> Plume:
    """Subtract a plume's background, estimated from its flanks: the clean air on either side."""
    start = samples["time"].iloc[0]
    end = samples["time"].iloc[-1]
    shortest_flank = pd.Timedelta(seconds=plume_parameter("shortest_flank_s"))
    reach = max(end - start, shortest_flank)
    before = clean_air[clean_air["time"].between(start - reach, start)]
    after = clean_air[clean_air["time"].between(end, end + reach)]

    excess = {}
    noise = {}
    for species in SPECIES:
        flanks = [flank[["time", species]].dropna() for flank in (before, after)]
        flanks = [flank for flank in flanks if len(flank)]
        if flanks:
            excess[species] = samples[species] - _background(samples["time"], flanks, species)
            noise[species] = np.mean([flank[species].std(ddof=0) for flank in flanks])
        else:
            excess[species] = pd.Series(np.nan, samples.index)
            noise[species] = np.nan
    return Plume(samples, pd.DataFrame(excess), pd.Series(noise))


def _background(times: pd.Series, flanks: list[pd.DataFrame], species: str) -> np.ndarray:
    """The background at each time: linear between two flanks' means, or constant with one flank."""
    start = times.iloc[0]
    flank_seconds = [(flank["time"].mean() - start).total_seconds() for flank in flanks]
    trim_share = plume_parameter("flank_trim_share")
    flank_levels = [stats.trim_mean(flank[species], trim_share) for flank in flanks]
    seconds = (times - start).dt.total_seconds()
    return np.interp(seconds, flank_seconds, flank_levels)
