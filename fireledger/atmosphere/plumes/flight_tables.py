"""A flight's results as tables: its plumes, their mean factors, and lifetimes."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fireledger.atmosphere.plumes import decay, plume_factors
from fireledger.atmosphere.plumes.enhancements import SPECIES, Plume, Ratio
from fireledger.reference.facts import parameter

# The aerosols for which a lifetime is fitted, with the column of the plume table that is used.
DECAYING = {"BC": "er_bc_ng_m3_ppb_peak", "particles": "er_particles_cm3_ppb_peak"}
_FACTOR_COLUMNS = [
    "pollutant",
    "plumes",
    "g_per_kg",
    "error_g_per_kg",
    "low_t_per_ha",
    "high_t_per_ha",
    "low_ppb_per_mha",
    "high_ppb_per_mha",
]


def plume_table(plumes: Sequence[Plume], carbon_fraction: float) -> pd.DataFrame:
    """A row for each plume, numbered from 1, with units in the columns' names.

    `er` is an emission ratio and `ef` an emission factor. What cannot be known is NaN or None.
    """
    rows = []
    for number, plume in enumerate(plumes, 1):
        row = {"plume": number}
        row |= _time_and_position(plume)
        row |= _concentrations(plume)
        row |= _ratios_and_factors(plume, carbon_fraction)
        rows.append(row)
    return pd.DataFrame(rows)


def factor_table(plumes: pd.DataFrame) -> pd.DataFrame:
    """The mean emission factors of CO and BC in g/kg, and the range of their emissions in t/ha.

    For CO it also gives the rise, in ppb over the northern hemisphere, from burning a million
    hectares. Only fresh plumes are used, since older ones have lost black carbon. A plume of
    unknown age counts as fresh.
    """
    if plumes.empty:
        return pd.DataFrame([], columns=_FACTOR_COLUMNS)
    is_old = plumes["age_days"] > parameter("fresh_plume_days")
    rows = []
    for pollutant in ("CO", "BC"):
        factors = plumes[f"ef_{pollutant.lower()}_g_kg"].to_numpy()
        errors = plumes[f"ef_{pollutant.lower()}_error_g_kg"].to_numpy()
        used = ~is_old.to_numpy() & ~np.isnan(factors)
        if used.any():
            g_per_kg, error = plume_factors.flight_factor(factors[used], errors[used])
            t_per_ha = plume_factors.tonnes_per_hectare(g_per_kg, error)
            ppb_per_mha = [np.nan, np.nan]
            if pollutant == "CO":
                ppb_per_mha = [plume_factors.northern_co_ppb_per_mha(end) for end in t_per_ha]
            rows.append((pollutant, int(used.sum()), g_per_kg, error, *t_per_ha, *ppb_per_mha))
    return pd.DataFrame(rows, columns=_FACTOR_COLUMNS)


def lifetime_table(plumes: pd.DataFrame) -> pd.DataFrame:
    """The lifetimes in days, with a row for each aerosol (column `of`) and fitting method."""
    if plumes.empty:
        return pd.DataFrame([])
    age_days = plumes["age_days"].to_numpy()
    rows = []
    for aerosol, column in DECAYING.items():
        for lifetime in decay.lifetimes(age_days, plumes[column].to_numpy()):
            rows.append({"of": aerosol, **asdict(lifetime)})
    return pd.DataFrame(rows)


def _time_and_position(plume: Plume) -> dict[str, Any]:
    samples = plume.samples
    peak = samples.loc[samples["co_ppb"].idxmax()]
    return {
        "start": samples["time"].iloc[0],
        "end": samples["time"].iloc[-1],
        "samples": len(samples),
        "latitude": peak["lat"],
        "longitude": peak["lon"],
        "altitude_m": peak["altitude_m"],
        "age_days": _age_days_at(samples, peak.name),  # as in Paris et al. 2009
    }


def _age_days_at(samples: pd.DataFrame, index: int) -> float:
    """The age of the nearest sample that has one."""
    ages = samples["age_days"].dropna()
    if ages.empty:
        return np.nan
    nearest = np.abs(ages.index - index).argmin()
    return ages.iloc[nearest]


def _concentrations(plume: Plume) -> dict[str, Any]:
    row = {}
    for species in SPECIES:
        excess = plume.excess[species]
        row[f"background_{species}"] = (plume.samples[species] - excess).mean()
        row[f"excess_{species}"] = excess.mean()
        row[f"peak_excess_{species}"] = excess.max()
    return row


def _ratios_and_factors(plume: Plume, carbon_fraction: float) -> dict[str, Any]:
    by_regression = _emission_ratios(plume.by_regression)
    by_peak = _emission_ratios(plume.by_peak)
    row: dict[str, Any] = {}
    for method, ratios in (("regression", by_regression), ("peak", by_peak)):
        for name, ratio in ratios.items():
            row[f"er_{name}_{method}"] = ratio.value
            row[f"er_{name}_{method}_error"] = ratio.error

    co = by_regression["co_mmol_mol"]
    bc = by_regression["bc_ng_m3_ppb"]
    if not np.isfinite(bc.value):  # a slow instrument gives too few points for a regression
        bc = by_peak["bc_ng_m3_ppb"]
    row["r2_co_co2"] = co.r2
    row["why_no_factors"] = plume_factors.why_no_factors(plume, co)
    if row["why_no_factors"]:
        return row | asdict(plume_factors.FireFactors())
    return row | asdict(plume_factors.fire_factors(co, bc, carbon_fraction))


def _emission_ratios(ratio_to_co: Callable[[str], Ratio]) -> dict[str, Ratio]:
    """The ratios ΔCO/ΔCO2 and, for every other species, Δspecies/ΔCO. Each key ends in its unit."""
    return {
        "co_mmol_mol": ratio_to_co("co2_ppm").inverse(),  # ppb over ppm is mmol/mol
        "bc_ng_m3_ppb": ratio_to_co("bc_ug_m3").times(1000),
        "o3_ppb_ppb": ratio_to_co("o3_ppb"),
        "particles_cm3_ppb": ratio_to_co("particles_cm3"),
    }
