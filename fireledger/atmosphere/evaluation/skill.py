"""How well model runs match observations, in the measures of Figure 4 of Huang et al. 2023."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fireledger.geo import lonlat
from fireledger.reference.facts import SEASONS


def measures(model: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    """The skill scores of one run, from two arrays of shape (pair,) in the same unit.

    `observed_mean`, `bias` and `rmse` (Figure 4b) are in that unit. `r`, `sd_ratio` and `nrmsd` are
    dimensionless, and NaN if the observations do not vary. `nrmsd` is the centred RMS difference of
    Figure 4g divided by the observations' standard deviation: the distance in a Taylor diagram.
    """
    error = model - observed
    centred_rmsd = error.std()
    observed_sd = np.nan
    correlation = np.nan
    if np.ptp(observed):
        observed_sd = observed.std()
        if np.ptp(model):
            correlation = np.corrcoef(model, observed)[0, 1]
    return {
        "pairs": len(error),
        "observed_mean": observed.mean(),
        "bias": error.mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "r": correlation,
        "sd_ratio": model.std() / observed_sd,
        "nrmsd": centred_rmsd / observed_sd,
    }


def table(
    pairs: pd.DataFrame, runs: Sequence[str], boxes: dict[str, lonlat.Bounds]
) -> pd.DataFrame:
    """A row of `measures` for each run: over all pairs, and by season, site and named box.

    `pairs` has time, lon, lat, `observed`, a column for each run, and perhaps a site.
    """
    rows = []
    for by, group, members in _groups(pairs, boxes):
        observed = members["observed"].to_numpy()
        for run in runs:
            scores = measures(members[run].to_numpy(), observed)
            rows.append({"by": by, "group": group, "run": run, **scores})
    return pd.DataFrame(rows)


def _groups(
    pairs: pd.DataFrame, boxes: dict[str, lonlat.Bounds]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield the kind of grouping, the group's name and its pairs, for each non-empty group."""
    yield "all", "all", pairs
    season_number = pairs["time"].dt.month % 12 // 3
    for number, season in enumerate(SEASONS):
        in_season = season_number == number
        if in_season.any():
            yield "season", season, pairs[in_season]
    if "site" in pairs:
        for site, at_site in pairs.groupby("site"):
            yield "site", str(site), at_site
    for name, bounds in boxes.items():
        in_box = lonlat.within(bounds, pairs["lon"], pairs["lat"])
        if in_box.any():
            yield "box", name, pairs[in_box]
