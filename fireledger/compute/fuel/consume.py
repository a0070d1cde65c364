"""The natural-fuel equations of CONSUME 3.0 (Prichard et al. 2006).

Loads are in short tons an acre, depths in inches and moistures in per cent. The coefficients, in
`data/consume.csv`, are those of version 4.1 of the program. Each fuel loses a fixed fraction, or

    fraction = 1 / (1 + exp(-(intercept + Σ coefficient × predictor)))
"""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from fireledger.reference import facts

_EQUATIONS = {row["fuel"]: row for row in facts.table("consume")}
SURFACE_FUELS = [fuel for fuel in _EQUATIONS if not fuel.endswith("floor")]

Values = np.ndarray | float  # one for each cell, or one for all


def surface(
    loads: Mapping[str, Values], moisture_1000h_pct: Values, shrub_blackened_pct: Values
) -> dict[str, Values]:
    """What burns of each load, in tons an acre. The keys are among the `SURFACE_FUELS`."""
    consumed = {}
    for fuel, load in loads.items():
        fraction = _fraction(
            fuel, ton_acre=load, moisture_pct=moisture_1000h_pct, blackened_pct=shrub_blackened_pct
        )
        consumed[fuel] = load * fraction
    return consumed


def forest_floor(
    loads: Sequence[Values],
    depths_inch: Sequence[Values],
    moisture_duff_pct: Values,
    ecoregion: str,
) -> list[Values]:
    """What burns of each layer, top first, in tons an acre.

    The fire burns down through a fraction of the whole depth. Each layer loses the same share of
    its load as of its depth.
    """
    total_inch: Values = sum(depths_inch)
    fraction = _fraction(
        f"{ecoregion} floor", moisture_pct=moisture_duff_pct, depth_inch=total_inch
    )
    to_burn_inch = total_inch * fraction
    consumed = []
    for load, depth_inch in zip(loads, depths_inch, strict=True):
        burned_inch = np.clip(to_burn_inch, 0, depth_inch)
        nonzero_depth_inch = np.where(depth_inch > 0, depth_inch, 1)
        consumed.append(load * burned_inch / nonzero_depth_inch)
        to_burn_inch = to_burn_inch - depth_inch
    return consumed


def _fraction(fuel: str, **predictors: Values) -> Values:
    """The share that burns. A predictor's coefficient is in the column `per_<its name>`."""
    row = _EQUATIONS[fuel]
    if row["fixed_fraction"]:
        return float(row["fixed_fraction"])
    terms = [float(row[f"per_{name}"]) * value for name, value in predictors.items()]
    return scipy.special.expit(float(row["intercept"]) + sum(terms))
