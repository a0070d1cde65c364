"""How well model runs match observations, in the measures of Huang et al. 2023."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fireledger.geo import lonlat
from fireledger.reference.facts import SEASONS


def measures(model: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    """`nrmsd` is the centred RMS difference over the observations' deviation: the distance in a Taylor diagram."""
    error, spread = model - observed, observed.std() if np.ptp(observed) else np.nan
    varies = np.ptp(observed) and np.ptp(model)
    return {
        "pairs": len(error),
        "observed_mean": observed.mean(),
        "bias": error.mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "r": np.corrcoef(model, observed)[0, 1] if varies else np.nan,
        "sd_ratio": model.std() / spread,
        "nrmsd": error.std() / spread,
    }


def _groups(
    pairs: pd.DataFrame, boxes: dict[str, lonlat.Bounds]
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    yield "all", "all", pairs
    season = pairs["time"].dt.month % 12 // 3
    for number, name in enumerate(SEASONS):
        if (season == number).any():
            yield "season", name, pairs[season == number]
    for site, part in pairs.groupby("site") if "site" in pairs else ():
        yield "site", str(site), part
    for name, bounds in boxes.items():
        if (inside := lonlat.within(bounds, pairs["lon"], pairs["lat"])).any():
            yield "box", name, pairs[inside]


def table(
    pairs: pd.DataFrame, runs: Sequence[str], boxes: dict[str, lonlat.Bounds]
) -> pd.DataFrame:
    """From pairs with time, lon, lat, `observed`, a column for each run, and perhaps a site."""
    return pd.DataFrame(
        {
            "by": by,
            "group": name,
            "run": run,
            **measures(part[run].to_numpy(), part["observed"].to_numpy()),
        }
        for by, name, part in _groups(pairs, boxes)
        for run in runs
    )
