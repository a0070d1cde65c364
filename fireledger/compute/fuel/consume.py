"""The natural-fuel equations of CONSUME 3.0, in short tons an acre, inches and per cent."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from fireledger.reference import facts

_EQUATIONS = {row["fuel"]: row for row in facts.table("consume")}
SURFACE_FUELS = [fuel for fuel in _EQUATIONS if not fuel.endswith("floor")]

Values = np.ndarray | float


def _fraction(fuel: str, **terms: Values) -> Values:
    row = _EQUATIONS[fuel]
    if row["fixed_fraction"]:
        return float(row["fixed_fraction"])
    return scipy.special.expit(
        float(row["intercept"])
        + sum(float(row[f"per_{name}"]) * value for name, value in terms.items())
    )


def surface(
    loads: Mapping[str, Values], moisture_1000h: Values, shrub_blackened: Values
) -> dict[str, Values]:
    """What burns of each of the `SURFACE_FUELS`."""
    return {
        fuel: load
        * _fraction(fuel, ton_acre=load, moisture_pct=moisture_1000h, blackened_pct=shrub_blackened)
        for fuel, load in loads.items()
    }


def forest_floor(
    loads: Sequence[Values], depths: Sequence[Values], moisture_duff: Values, ecoregion: str
) -> list[Values]:
    """What burns of each layer, top first. The depth that burns is spent from the top down."""
    total: Values = sum(depths)
    left, burned = (
        total * _fraction(f"{ecoregion} floor", moisture_pct=moisture_duff, depth_inch=total),
        [],
    )
    for load, depth in zip(loads, depths, strict=True):
        burned.append(load * np.clip(left, 0, depth) / np.where(depth > 0, depth, 1))
        left = left - depth
    return burned
