"""How high each fire's smoke rises on each day (Sofiev et al. 2012).

    H = α H_abl + β (P / P₀)^γ exp(−δ N² / N₀²)

    H      the plume's top above ground, m
    H_abl  the depth of the boundary layer, m
    P      the fire's radiative power, MW
    N²     the stability of the free troposphere, 1/s²

These are the paper's general constants. Its two-step form jumps by 660 m at one power.
"""

import numpy as np
import pandas as pd

from fireledger.compute.emissions import Emissions
from fireledger.compute.fuel.weather import WeatherInputs, on_burn_days
from fireledger.compute.land.ground import Ground
from fireledger.reference import facts
from fireledger.support.arrays import records

# One fire on one day, or a piece of that. `seen_mw` is NaN if no satellite measured it.
FIRE_DAY = np.dtype(
    [
        ("scar", "i4"),
        ("day", "M8[D]"),
        ("area_km2", "f4"),
        ("dry_matter_kg", "f4"),
        ("seen_mw", "f4"),
        ("boundary_layer_m", "f4"),
        ("stability_per_s2", "f4"),
        ("has_boundary_layer", "?"),  # from loaded weather, and not the default
        ("has_stability", "?"),
    ]
)


def top_m(
    power_mw: np.ndarray, boundary_layer_m: np.ndarray, stability_per_s2: np.ndarray
) -> np.ndarray:
    """The top of each plume above ground."""
    free_rise_m = _number("alpha") * boundary_layer_m
    relative_power = power_mw / _number("reference_power_mw")
    buoyant_rise_m = _number("beta_m") * relative_power ** _number("gamma")
    relative_stability = stability_per_s2 / _number("reference_stability_per_s2")
    damping = np.exp(-_number("delta") * relative_stability)
    return free_rise_m + buoyant_rise_m * damping


def power_mw(fire_days: np.ndarray) -> np.ndarray:
    """Return each FIRE_DAY's observed power or, if none, an estimate from the fuel that burned."""
    usual_mw = fire_days["dry_matter_kg"] / 1000 * _number("unseen_mw_per_t")
    return np.where(np.isnan(fire_days["seen_mw"]), usual_mw, fire_days["seen_mw"])


def fire_days(
    inputs: WeatherInputs,
    ground: Ground,
    emissions: Emissions,
    scar_of_burn: np.ndarray,
    looks: np.ndarray,
) -> np.ndarray:
    """A FIRE_DAY record for each scar and day on which it burned. `looks` are `power.LOOK`s."""
    air = on_burn_days(inputs, ground, ("boundary_layer", "stability"))
    limits_m = _number("least_boundary_layer_m"), _number("most_boundary_layer_m")
    depth_m = air["boundary_layer"].clip(*limits_m)
    stability = air["stability"].clip(0)  # the fit had no unstable free troposphere
    pieces = records(
        FIRE_DAY,
        scar=scar_of_burn,
        day=ground.burned["day"],
        area_km2=ground.burned["area_km2"],
        dry_matter_kg=emissions.dry_matter_kg,
        seen_mw=np.nan,
        boundary_layer_m=np.nan_to_num(depth_m, nan=_number("default_boundary_layer_m")),
        stability_per_s2=np.nan_to_num(stability, nan=_number("default_stability_per_s2")),
        has_boundary_layer=np.isfinite(depth_m),
        has_stability=np.isfinite(stability),
    )
    return merged(pieces, looks)


def merged(pieces: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Merge pieces into one FIRE_DAY per scar and day, with mean weather and the peak power."""
    piece_keys = _key(pieces["scar"], pieces["day"])
    whole, keys = pd.factorize(piece_keys, sort=True)
    scar, day = np.divmod(keys, 2**32)
    days = records(FIRE_DAY, scar=scar, day=day.view("M8[D]"))
    area_km2 = np.bincount(whole, pieces["area_km2"])
    days["area_km2"] = area_km2
    days["dry_matter_kg"] = np.bincount(whole, pieces["dry_matter_kg"])
    weight = pieces["area_km2"] / area_km2[whole]
    for name in ("boundary_layer_m", "stability_per_s2"):
        days[name] = np.bincount(whole, weight * pieces[name])
    for name in ("has_boundary_layer", "has_stability"):
        days[name] = np.bincount(whole, pieces[name]) > 0

    seen_mw = np.full(len(days), np.nan)
    np.fmax.at(seen_mw, whole, pieces["seen_mw"].astype(float))
    look_keys = _key(looks["scar"], looks["time"].astype("M8[D]"))
    burned_then = np.isin(look_keys, keys)
    np.fmax.at(seen_mw, keys.searchsorted(look_keys[burned_then]), looks["power_mw"][burned_then])
    days["seen_mw"] = seen_mw
    return days


def _key(scar: np.ndarray, day: np.ndarray) -> np.ndarray:
    return scar.astype(np.int64) << 32 | day.view(np.int64)


def _number(name: str) -> float:
    return facts.number("plume_rise", name)
