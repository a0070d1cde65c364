"""FL × α of forests, from surveyed loads of each fuel component (Hao et al. 2016, section 2.3)."""

from functools import partial

import numpy as np

from fireledger.compute.fuel import combustion
from fireledger.compute.fuel.consumption import Consumption, FuelBasis
from fireledger.compute.fuel.survey import FuelRow, Match
from fireledger.compute.land.labels import Labels
from fireledger.settings.inventory import CombustionSettings


def consumption(
    matches: Labels[Match], weather_moisture_pct: np.ndarray, settings: CombustionSettings
) -> Consumption:
    """What burns in each cell, in kg/m²; NaN where no row of a fuel table applies.

    `weather_moisture_pct` is each cell's 1000-hour moisture, or NaN to take that of the settings.
    """
    fuel_bed = {}
    for column in (*combustion.COMPONENTS, *combustion.DEPTHS):
        fuel_bed[column] = matches.map(partial(_mean, column))
    load_kg_m2 = np.sum([fuel_bed[component] for component in combustion.COMPONENTS], axis=0)

    from_weather = ~np.isnan(weather_moisture_pct)
    moisture_pct = np.where(from_weather, weather_moisture_pct, settings.moisture_1000h_pct)

    consumed_kg_m2 = np.full(len(load_kg_m2), np.nan)
    surveyed = np.flatnonzero(~np.isnan(fuel_bed["duff"]))
    if len(surveyed):
        surveyed_bed = {column: values[surveyed] for column, values in fuel_bed.items()}
        consumed_kg_m2[surveyed] = combustion.forest_consumed_kg_m2(
            surveyed_bed, moisture_pct[surveyed], settings
        )
    completeness = consumed_kg_m2 / np.where(load_kg_m2 > 0, load_kg_m2, np.nan)

    def describe(code: int, has_weather: bool) -> FuelBasis:
        match = matches.values[code]
        source = "; ".join(_citation(row) for row in match.rows)
        if len(match.rows) > 1:
            source = f"mean of {source}"
        return FuelBasis(match.level, source, combustion.citation(settings, has_weather))

    basis = Labels.of(describe, matches.codes, from_weather)
    return Consumption(consumed_kg_m2, completeness, basis)


def _mean(column: str, match: Match) -> float:
    """The mean of a load or depth over the matching rows; NaN if there are none or one lacks it."""
    if not match.rows:
        return np.nan
    return float(np.mean([row.loads.get(column, np.nan) for row in match.rows]))


def _citation(row: FuelRow) -> str:
    details = (row.province, row.zone, row.plant or row.forest_type, row.source)
    description = ", ".join(filter(None, details)) or "any forest"
    return f"{row.where} ({description})"
