"""From a plume's ratios to combustion efficiency and emission factors.

Equations are numbered as in section 3.4 of Paris et al. 2009. `co_per_co2` is ΔCO/ΔCO2 in mol/mol,
and an emission factor (ef) is in g for each kg of dry matter burned.
"""

from dataclasses import dataclass

import numpy as np

from fireledger.atmosphere.plumes.enhancements import Plume, Ratio, plume_parameter
from fireledger.reference import facts
from fireledger.reference.facts import parameter

_CO_G_PER_MOL = float(facts.pollutant("CO")["g_per_mol"])
_CO2_G_PER_MOL = float(facts.pollutant("CO2")["g_per_mol"])
_CO_UG_M3_PER_PPB = _CO_G_PER_MOL / parameter("molar_volume_stp")
_HA_PER_MHA = 1e6
_G_PER_T = 1e6
_PPB_PER_MOL_MOL = 1e9


@dataclass(frozen=True)
class FireFactors:
    """A plume's combustion efficiency and emission factors, as table columns. NaN is unknown."""

    mce: float = np.nan
    phase: str | None = None  # flaming or smouldering
    ef_co_g_kg: float = np.nan
    ef_co_error_g_kg: float = np.nan
    ef_co_eq5_low_g_kg: float = np.nan
    ef_co_eq5_high_g_kg: float = np.nan
    ef_co2_g_kg: float = np.nan
    ef_bc_g_kg: float = np.nan
    ef_bc_error_g_kg: float = np.nan


def mce(co_per_co2: float) -> float:
    """Modified combustion efficiency, ΔCO2 / (ΔCO2 + ΔCO): Eq. 2 with these two gases alone."""
    return 1 / (1 + co_per_co2)


def ef_by_carbon_balance(co_per_co2: float, carbon_fraction: float) -> tuple[float, float]:
    """g/kg of CO and of CO2, if they carry all the fuel's carbon (after Eq. 3)."""
    carbon_mol_per_kg = carbon_fraction * 1000 / parameter("carbon_g_per_mol")
    share_as_co2 = mce(co_per_co2)
    ef_co = carbon_mol_per_kg * (1 - share_as_co2) * _CO_G_PER_MOL
    ef_co2 = carbon_mol_per_kg * share_as_co2 * _CO2_G_PER_MOL
    return ef_co, ef_co2


def ef_co_by_equation_5(co_per_co2: float) -> tuple[float, float]:
    """g/kg of CO, for the low and for the high published factor of CO2."""
    molar_mass_ratio = _CO_G_PER_MOL / _CO2_G_PER_MOL
    low = molar_mass_ratio * parameter("ef_co2_low") * co_per_co2
    high = molar_mass_ratio * parameter("ef_co2_high") * co_per_co2
    return low, high


def ef_bc(ug_m3_per_ppb_co: float, ef_co_g_kg: float) -> float:
    """g/kg of black carbon, from its ratio to CO at standard temperature and pressure."""
    g_per_g_co = ug_m3_per_ppb_co / _CO_UG_M3_PER_PPB
    return g_per_g_co * ef_co_g_kg


def fire_factors(co_mmol_mol: Ratio, bc_ng_m3_ppb: Ratio, carbon_fraction: float) -> FireFactors:
    """Combustion efficiency and factors with their standard errors, from ΔCO/ΔCO2 and ΔBC/ΔCO."""
    co_per_co2 = co_mmol_mol.value / 1000
    efficiency = mce(co_per_co2)
    ef_co, ef_co2 = ef_by_carbon_balance(co_per_co2, carbon_fraction)
    ef_co_low, ef_co_high = ef_co_by_equation_5(co_per_co2)

    # The factor of CO goes as r / (1 + r), so its relative error is that of r times the MCE.
    error_from_ratio = co_mmol_mol.error / co_mmol_mol.value * efficiency
    relative_error = np.hypot(error_from_ratio, parameter("fuel_carbon_fraction_error"))

    bc_g_kg = np.nan
    bc_error_g_kg = np.nan
    if bc_ng_m3_ppb.value > 0:
        bc_g_kg = ef_bc(bc_ng_m3_ppb.value / 1000, ef_co)
        error_from_bc_g_kg = ef_bc(bc_ng_m3_ppb.error / 1000, ef_co)
        bc_error_g_kg = np.hypot(error_from_bc_g_kg, bc_g_kg * relative_error)

    return FireFactors(
        mce=efficiency,
        phase="flaming" if efficiency >= parameter("flaming_mce_min") else "smouldering",
        ef_co_g_kg=ef_co,
        ef_co_error_g_kg=ef_co * relative_error,
        ef_co_eq5_low_g_kg=ef_co_low,
        ef_co_eq5_high_g_kg=ef_co_high,
        ef_co2_g_kg=ef_co2,
        ef_bc_g_kg=bc_g_kg,
        ef_bc_error_g_kg=bc_error_g_kg,
    )


def why_no_factors(plume: Plume, co_mmol_mol: Ratio) -> str | None:
    """Why the carbon mass balance cannot give emission factors for this plume; None if it can."""
    if np.isnan(co_mmol_mol.value):
        return "CO2 was not measured in it and beside it"

    # A low r² is not enough: many samples pin the slope down even when each is noisy.
    scattered = co_mmol_mol.r2 < parameter("plume_r2_min")
    uncertain = co_mmol_mol.error > plume_parameter("ratio_error_max") * co_mmol_mol.value
    if co_mmol_mol.value < 0 or (scattered and uncertain):
        return "CO2 does not rise with CO"

    co_per_co2 = co_mmol_mol.value / 1000
    if not parameter("fire_co_per_co2_min") <= co_per_co2 <= parameter("fire_co_per_co2_max"):
        return f"{co_mmol_mol.value:.3g} mmol of CO for a mol of CO2 is not the ratio of a fire"

    lacks_bc = plume.excess["bc_ug_m3"].isna().all()
    weak = plume.excess["co_ppb"].max() < parameter("plume_excess_without_bc_ppb")
    if lacks_bc and weak:
        return "it is too weak to be told from pollution without black carbon"
    return None


def flight_factor(g_per_kg: np.ndarray, errors_g_kg: np.ndarray) -> tuple[float, float]:
    """The mean of several plumes' emission factors, and its standard error, in g/kg.

    The scatter between plumes shrinks with their number. Their individual errors are mostly a
    shared, systematic one, so the mean of those is added in quadrature without shrinking.
    """
    error_from_scatter = 0
    if len(g_per_kg) > 1:
        error_from_scatter = g_per_kg.std(ddof=1) / np.sqrt(len(g_per_kg))
    error = np.hypot(error_from_scatter, errors_g_kg.mean())
    return float(g_per_kg.mean()), float(error)


def tonnes_per_hectare(g_per_kg: float, error_g_kg: float) -> tuple[float, float]:
    """The range of the emission in t/ha: factor ± error, times low and high Siberian fuel use."""
    low_g_m2 = max(g_per_kg - error_g_kg, 0) * parameter("siberian_fuel_low")
    high_g_m2 = (g_per_kg + error_g_kg) * parameter("siberian_fuel_high")
    return low_g_m2 / 100, high_g_m2 / 100  # 100 g/m² is 1 t/ha


def northern_co_ppb_per_mha(t_per_ha: float) -> float:
    """The ppb of CO that a million burned hectares add to the northern hemisphere, with no loss."""
    co_mol = t_per_ha * _HA_PER_MHA * _G_PER_T / _CO_G_PER_MOL
    air_kg = plume_parameter("dry_air_kg") * plume_parameter("northern_share_of_air")
    air_mol = air_kg * 1000 / plume_parameter("dry_air_g_per_mol")
    return co_mol / air_mol * _PPB_PER_MOL_MOL
