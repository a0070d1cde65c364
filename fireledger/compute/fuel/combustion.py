"""Combustion completeness: the share of a fuel load that burns."""

from collections.abc import Mapping

import numpy as np

from fireledger.compute.fuel import consume
from fireledger.errors import InputError
from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import CombustionSettings

WOOD = [fuel for fuel in consume.SURFACE_FUELS if fuel not in ("shrub", "herb")]
GROUPS = {
    "wood": WOOD,
    "herb and shrub": ["shrub", "lower_layers"],
    "forest floor": ["litter", "duff"],
}
COMPONENTS = [component for group in GROUPS.values() for component in group]
_TONS = parameter("ton_per_acre_per_kg_m2")
_CM_PER_INCH = 2.54


def _fractions(method: str) -> dict[str, float]:
    return {
        row["fuel"]: float(row["fraction"])
        for row in facts.table("completeness")
        if row["set"] == method
    }


def source(settings: CombustionSettings, from_weather: bool = False) -> str:
    if settings.method != "consume":
        rows = [row for row in facts.table("completeness") if row["set"] == settings.method]
        return f"{facts.citation(rows[0])}: " + ", ".join(
            f"{row['fuel']} {row['fraction']}" for row in rows
        )
    wood = (
        "from NFDRS and the loaded weather"
        if from_weather
        else f"{settings.moisture_1000h_pct:g} %"
    )
    return f"CONSUME 3.0, {settings.ecoregion}: 1000-hour moisture {wood}, duff moisture {settings.moisture_duff_pct:g} %"


def forest_kg_m2(
    loads: Mapping[str, np.ndarray], moisture_1000h_pct: np.ndarray, settings: CombustionSettings
) -> np.ndarray:
    """What burns of forest fuel beds, given as kg/m² for each of the `COMPONENTS`, with their depths or NaN."""
    if settings.method != "consume":
        fractions = _fractions(settings.method)
        return np.sum(
            [fractions[group] * loads[name] for group, names in GROUPS.items() for name in names],
            axis=0,
        )
    tons = {name: loads[name] * _TONS for name in COMPONENTS}
    above = {
        name: tons["lower_layers" if name == "herb" else name] for name in consume.SURFACE_FUELS
    }
    floor = [tons["litter"], tons["duff"]]
    depths = np.array([loads["litter_depth_cm"], loads["duff_depth_cm"]]) / _CM_PER_INCH
    unknown = np.isnan(depths).any(axis=0)
    if unknown.any() and settings.ecoregion == "western":
        raise InputError(
            "CONSUME's western forest floor needs litter_depth_cm and duff_depth_cm in the fuel table"
        )
    # Without depths, the layers are taken to be equally dense. The boreal equation needs only their ratio.
    burned = consume.forest_floor(
        floor,
        list(np.where(unknown, floor, depths)),
        settings.moisture_duff_pct,
        settings.ecoregion,
    )
    burned += consume.surface(above, moisture_1000h_pct, settings.shrub_blackened_pct).values()
    return np.asarray(burned).sum(axis=0) / _TONS


def open_land(kg_m2: np.ndarray, is_shrub: np.ndarray, settings: CombustionSettings) -> np.ndarray:
    """The share that burns of the standing biomass outside forests."""
    if settings.method != "consume":
        return np.full(len(kg_m2), _fractions(settings.method)["herb and shrub"])
    tons = np.maximum(kg_m2 * _TONS, 1e-9)
    burned = consume.surface(
        {"shrub": tons, "herb": tons}, settings.moisture_1000h_pct, settings.shrub_blackened_pct
    )
    return np.where(is_shrub, burned["shrub"], burned["herb"]) / tons


def scale_of_mean_forest(settings: CombustionSettings) -> float:
    """A published mean cannot be split by fuel, so the moist case weighs wood and forest floor equally in it."""
    if settings.method != "hao-2016-moist":
        return 1
    moist, usual = _fractions(settings.method), _fractions("hao-2016")
    return (moist["wood"] + moist["forest floor"]) / (usual["wood"] + usual["forest floor"])
