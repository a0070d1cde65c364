"""From a plume's ratios to combustion efficiency, emission factors and lifetimes, after Paris et al. 2009."""

from typing import Any

import numpy as np
from scipy import optimize, stats

from fireledger.atmosphere.plumes.enhancements import SPECIES, Plume, Ratio
from fireledger.reference import facts
from fireledger.reference.facts import parameter

_CO, _CO2 = (float(facts.pollutant(name)["g_per_mol"]) for name in ("CO", "CO2"))
_CO_UG_M3_PER_PPB = _CO / parameter("molar_volume_stp")
_FIRE_TERMS = (
    "mce",
    "phase",
    "ef_co_g_kg",
    "ef_co_error_g_kg",
    "ef_co_eq5_low_g_kg",
    "ef_co_eq5_high_g_kg",
    "ef_co2_g_kg",
)


def mce(co_per_co2: float) -> float:
    return 1 / (1 + co_per_co2)


def ef_by_carbon_balance(co_per_co2: float, carbon_fraction: float) -> tuple[float, float]:
    """g/kg of CO and of CO2, if they carry all the fuel's carbon."""
    moles = carbon_fraction * 1000 / parameter("carbon_g_per_mol")
    return moles * (1 - mce(co_per_co2)) * _CO, moles * mce(co_per_co2) * _CO2


def ef_co_by_equation_5(co_per_co2: float) -> tuple[float, float]:
    """g/kg for the low and the high published factor of CO2."""
    low, high = (_CO / _CO2 * parameter(f"ef_co2_{end}") * co_per_co2 for end in ("low", "high"))
    return low, high


def ef_bc(ug_m3_per_ppb_co: float, ef_co_g_kg: float) -> float:
    """For concentrations at standard temperature and pressure."""
    return ug_m3_per_ppb_co / _CO_UG_M3_PER_PPB * ef_co_g_kg


def tonnes_per_hectare(g_per_kg: float, error: float) -> tuple[float, float]:
    """The range that Siberian fuel consumption and the factor's error allow."""
    return max(g_per_kg - error, 0) * parameter("siberian_fuel_low") / 100, (
        g_per_kg + error
    ) * parameter("siberian_fuel_high") / 100


def describe(plume: Plume, carbon_fraction: float) -> dict[str, Any]:
    """Everything measured of one plume. What cannot be known is NaN or None."""
    peak = plume.samples.loc[plume.samples["co_ppb"].idxmax()]
    row = {
        "start": plume.samples["time"].iloc[0],
        "end": plume.samples["time"].iloc[-1],
        "samples": len(plume.samples),
    }
    row |= {"latitude": peak["lat"], "longitude": peak["lon"], "altitude_m": peak["altitude_m"]}
    ages = plume.samples["age_days"].dropna()
    row["age_days"] = (
        ages.iloc[np.abs(ages.index - peak.name).argmin()] if len(ages) else np.nan
    )  # at the peak, as Paris
    for species in SPECIES:
        row[f"background_{species}"] = (plume.samples[species] - plume.excess[species]).mean()
        row |= {
            f"excess_{species}": plume.excess[species].mean(),
            f"peak_excess_{species}": plume.excess[species].max(),
        }
    ratios = {}
    for method, measure in (("regression", plume.by_regression), ("peak", plume.by_peak)):
        ratios[method] = {
            "co_mmol_mol": _inverse(measure("co2_ppm")),
            "bc_ng_m3_ppb": _times(measure("bc_ug_m3"), 1000),
        }
        ratios[method] |= {
            "o3_ppb_ppb": measure("o3_ppb"),
            "particles_cm3_ppb": measure("particles_cm3"),
        }
        for name, ratio in ratios[method].items():
            row |= {f"er_{name}_{method}": ratio.value, f"er_{name}_{method}_error": ratio.error}
    co, bc = ratios["regression"]["co_mmol_mol"], ratios["regression"]["bc_ng_m3_ppb"]
    row |= {"r2_co_co2": co.r2, "why_no_factors": _doubt(plume, co)}
    bc = (
        bc if np.isfinite(bc.value) else ratios["peak"]["bc_ng_m3_ppb"]
    )  # a slow instrument gives too few points
    return row | (
        _factors(co, bc, carbon_fraction) if row["why_no_factors"] is None else _no_factors()
    )


def _inverse(ratio: Ratio) -> Ratio:
    """ppm of CO2 for a ppb of CO becomes mmol of CO for a mol of CO2."""
    return (
        Ratio(1 / ratio.value, ratio.error / ratio.value**2, ratio.r2) if ratio.value else Ratio()
    )


def _times(ratio: Ratio, factor: float) -> Ratio:
    return Ratio(ratio.value * factor, ratio.error * factor, ratio.r2)


def _doubt(plume: Plume, co: Ratio) -> str | None:
    """Why a plume cannot be taken for smoke whose carbon is accounted for."""
    if np.isnan(co.value):
        return "CO2 was not measured in it and beside it"
    # Many samples pin the slope down even when each is noisy.
    if co.value < 0 or (co.r2 < parameter("plume_r2_min") and co.error > 0.05 * co.value):
        return "CO2 does not rise with CO"
    if not parameter("fire_co_per_co2_min") <= co.value / 1000 <= parameter("fire_co_per_co2_max"):
        return f"{co.value:.3g} mmol of CO for a mol of CO2 is not the ratio of a fire"
    if plume.excess["bc_ug_m3"].isna().all() and plume.excess["co_ppb"].max() < parameter(
        "plume_excess_without_bc_ppb"
    ):
        return "it is too weak to be told from pollution without black carbon"
    return None


def _no_factors() -> dict[str, Any]:
    return dict.fromkeys([*_FIRE_TERMS, "ef_bc_g_kg", "ef_bc_error_g_kg"], np.nan) | {"phase": None}


def _factors(co: Ratio, bc: Ratio, carbon_fraction: float) -> dict[str, Any]:
    ratio = co.value / 1000
    ef_co, ef_co2 = ef_by_carbon_balance(ratio, carbon_fraction)
    relative = np.hypot(co.error / co.value * mce(ratio), parameter("fuel_carbon_fraction_error"))
    phase = "flaming" if mce(ratio) >= parameter("flaming_mce_min") else "smouldering"
    values = mce(ratio), phase, ef_co, ef_co * relative, *ef_co_by_equation_5(ratio), ef_co2
    black, black_error = (
        ef_bc(value / 1000, ef_co) if bc.value > 0 else np.nan for value in (bc.value, bc.error)
    )
    return dict(zip(_FIRE_TERMS, values, strict=True)) | {
        "ef_bc_g_kg": black,
        "ef_bc_error_g_kg": np.hypot(black_error, black * relative),
    }


def lifetimes(age_days: np.ndarray, ratio: np.ndarray) -> list[dict[str, Any]]:
    """e-folding times with 95 % intervals, by a line through the logarithms and by least squares. Inf is no decay."""
    known = np.isfinite(age_days) & (ratio > 0)
    age, ratio = age_days[known], ratio[known]
    if len(age) < 3 or not np.ptp(age):
        return []
    line = stats.linregress(age, np.log(ratio))
    fits = {"log-linear": (np.exp(line.intercept), -line.slope, line.stderr)}
    curve = optimize.least_squares(
        lambda p: p[0] * np.exp(-p[1] * age) - ratio, fits["log-linear"][:2]
    )
    variance = np.linalg.pinv(curve.jac.T @ curve.jac)[1, 1] * 2 * curve.cost / (len(age) - 2)
    fits["least squares"] = (*curve.x, np.sqrt(variance))
    result = []
    for method, (initial, rate, error) in fits.items():
        margin = stats.t.ppf(0.975, len(age) - 2) * error
        days, low, high = (
            1 / value if value > 0 else np.inf for value in (rate, rate + margin, rate - margin)
        )
        result.append(
            {
                "method": method,
                "lifetime_days": days,
                "low_days": low,
                "high_days": high,
                "initial_ratio": initial,
                "plumes": len(age),
            }
        )
    return result


def flight_factor(values: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The plumes' mean. Their scatter averages out, but their own errors are mostly one and the same."""
    scatter = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0
    return float(values.mean()), float(np.hypot(scatter, errors.mean()))
