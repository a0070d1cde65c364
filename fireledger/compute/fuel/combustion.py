"""α, the combustion completeness: the share of a fuel load that burns.

It is either the mean that Hao et al. 2016 give for each group of fuels in section 2.4
(`data/completeness.csv`), or worked out with CONSUME, the model that those means came from.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from fireledger.errors import InputError
from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import CombustionSettings

_EQUATIONS = {row["fuel"]: row for row in facts.table("consume")}
SURFACE_FUELS = [fuel for fuel in _EQUATIONS if not fuel.endswith("floor")]

Values = np.ndarray | float  # one for each cell, or one for all

_WOOD = [fuel for fuel in SURFACE_FUELS if fuel not in ("shrub", "herb")]
_GROUP_OF_COMPONENT = {
    **dict.fromkeys(_WOOD, "wood"),
    "shrub": "herb and shrub",
    "lower_layers": "herb and shrub",
    "litter": "forest floor",
    "duff": "forest floor",
}
COMPONENTS = list(_GROUP_OF_COMPONENT)
DEPTHS = ["litter_depth_cm", "duff_depth_cm"]
_TON_ACRE_PER_KG_M2 = parameter("ton_per_acre_per_kg_m2")
_CM_PER_INCH = 2.54


# The natural-fuel equations of CONSUME 3.0 (Prichard et al. 2006).
# Loads are in short tons an acre, depths in inches and moistures in per cent. The coefficients, in
# `data/consume.csv`, are those of version 4.1 of the program. Each fuel loses a fixed fraction, or
# fraction = 1 / (1 + exp(-(intercept + Σ coefficient × predictor)))


def consume_surface(
    loads: Mapping[str, Values], moisture_1000h_pct: Values, shrub_blackened_pct: Values
) -> dict[str, Values]:
    """Return the consumed part of each load, in tons an acre. Keys are among `SURFACE_FUELS`."""
    consumed = {}
    for fuel, load in loads.items():
        fraction = _fraction(
            fuel, ton_acre=load, moisture_pct=moisture_1000h_pct, blackened_pct=shrub_blackened_pct
        )
        consumed[fuel] = load * fraction
    return consumed


def consume_forest_floor(
    loads: Sequence[Values],
    depths_inch: Sequence[Values],
    moisture_duff_pct: Values,
    ecoregion: str,
) -> list[Values]:
    """Return the consumed load of each layer, top first, in tons an acre.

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


def forest_consumed_kg_m2(
    fuel_bed: Mapping[str, np.ndarray], moisture_1000h_pct: np.ndarray, settings: CombustionSettings
) -> np.ndarray:
    """The sum of FL × α over the components of each cell's fuel bed, in kg/m², shape (cells,).

    `fuel_bed` has each of the `COMPONENTS` in kg/m², and each of the `DEPTHS` in cm or as NaN.
    """
    if settings.method == "consume":
        return _forest_by_consume_kg_m2(fuel_bed, moisture_1000h_pct, settings)
    completeness = _mean_completeness(settings.method)
    consumed_kg_m2 = [
        completeness[group] * fuel_bed[component]
        for component, group in _GROUP_OF_COMPONENT.items()
    ]
    return np.sum(consumed_kg_m2, axis=0)


def _forest_by_consume_kg_m2(
    fuel_bed: Mapping[str, np.ndarray], moisture_1000h_pct: np.ndarray, settings: CombustionSettings
) -> np.ndarray:
    ton_acre = {name: fuel_bed[name] * _TON_ACRE_PER_KG_M2 for name in COMPONENTS}
    ton_acre["herb"] = ton_acre["lower_layers"]  # herbs, mosses and the like burn as CONSUME's herb

    floor_loads = [ton_acre["litter"], ton_acre["duff"]]
    floor_depths = _floor_depths_inch(fuel_bed, floor_loads, settings.ecoregion)
    floor = consume_forest_floor(
        floor_loads, floor_depths, settings.moisture_duff_pct, settings.ecoregion
    )

    surface_loads = {fuel: ton_acre[fuel] for fuel in SURFACE_FUELS}
    surface = consume_surface(surface_loads, moisture_1000h_pct, settings.shrub_blackened_pct)

    consumed_ton_acre = np.asarray([*floor, *surface.values()]).sum(axis=0)
    return consumed_ton_acre / _TON_ACRE_PER_KG_M2


def _floor_depths_inch(
    fuel_bed: Mapping[str, np.ndarray], floor_loads: list[np.ndarray], ecoregion: str
) -> list[np.ndarray]:
    """The depths of litter and duff.

    Where they are unknown, the loads stand in for them: the layers are taken to be equally dense,
    and the boreal equation needs only the ratio of their depths.
    """
    depths_inch = np.array([fuel_bed[name] for name in DEPTHS]) / _CM_PER_INCH
    unknown = np.isnan(depths_inch).any(axis=0)
    if unknown.any() and ecoregion == "western":
        raise InputError(
            "CONSUME's western forest floor needs litter_depth_cm and duff_depth_cm "
            "in the fuel table"
        )
    return list(np.where(unknown, floor_loads, depths_inch))


def open_land_completeness(
    load_kg_m2: np.ndarray, is_shrub: np.ndarray, settings: CombustionSettings
) -> np.ndarray:
    """α of the standing biomass outside forests, from 0 to 1, shape (cells,)."""
    if settings.method != "consume":
        completeness = _mean_completeness(settings.method)["herb and shrub"]
        return np.full(len(load_kg_m2), completeness)
    ton_acre = np.maximum(load_kg_m2 * _TON_ACRE_PER_KG_M2, 1e-9)  # never 0, as it divides below
    loads = {"shrub": ton_acre, "herb": ton_acre}
    consumed = consume_surface(loads, settings.moisture_1000h_pct, settings.shrub_blackened_pct)
    return np.where(is_shrub, consumed["shrub"], consumed["herb"]) / ton_acre


def scale_of_mean_forest(settings: CombustionSettings) -> float:
    """The factor on a forest's published mean FL × α: 1, except for doubled fuel moisture.

    A mean cannot be split by fuel, so wood and forest floor are taken to weigh equally in it.
    """
    if settings.method != "hao-2016-moist":
        return 1
    moist = _mean_completeness("hao-2016-moist")
    usual = _mean_completeness("hao-2016")
    return (moist["wood"] + moist["forest floor"]) / (usual["wood"] + usual["forest floor"])


def citation(settings: CombustionSettings, from_weather: bool = False) -> str:
    """Return the source of α and its parameters, in the words that the ledger shows."""
    if settings.method != "consume":
        rows = _rows(settings.method)
        fractions = ", ".join(f"{row['fuel']} {row['fraction']}" for row in rows)
        return f"{facts.citation(rows[0])}: {fractions}"
    wood_moisture = f"{settings.moisture_1000h_pct:g} %"
    if from_weather:
        wood_moisture = "from NFDRS and the loaded weather"
    return (
        f"CONSUME 3.0, {settings.ecoregion}: 1000-hour moisture {wood_moisture}, "
        f"duff moisture {settings.moisture_duff_pct:g} %"
    )


def _mean_completeness(method: str) -> dict[str, float]:
    """α by group of fuels."""
    return {row["fuel"]: float(row["fraction"]) for row in _rows(method)}


def _rows(method: str) -> list[dict[str, str]]:
    return [row for row in facts.table("completeness") if row["set"] == method]
