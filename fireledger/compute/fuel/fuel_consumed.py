"""Choose each cell's FL × α: from loaded data where there is any, else a model or a mean.

As in Hao et al. 2016, section 2.3, forests take their fuel from surveys, and other land from a
biomass map. The fuel model reads a biomass map itself, on every land cover.
"""

from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from fireledger.compute.fuel import combustion, from_biomass, from_model, weather
from fireledger.compute.fuel.consumption import NO_FUEL, Consumption, FuelBasis
from fireledger.compute.fuel.survey import FuelRow, Match, Survey
from fireledger.compute.land.ground import Ground
from fireledger.compute.land.ground_maps import GroundMap, in_order_for
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.vegetation import Vegetation
from fireledger.reference import facts
from fireledger.settings.inventory import POOLS, CombustionSettings, Inventory

_OPEN_COVERS = ("grassland", "shrubland", "savanna")


class FuelInputs(weather.WeatherInputs, Protocol):
    """What `fuel_consumed` reads of the loaded data."""

    @property
    def survey(self) -> Survey | None:
        """The loaded fuel tables, if there are any."""

    def maps(self, kinds: list[str], tile: int) -> list[GroundMap]:
        """The loaded maps of some kinds that may overlap a tile."""


def fuel_consumed(
    inputs: FuelInputs, ground: Ground, vegetation: Labels[Vegetation], inventory: Inventory
) -> Consumption:
    """FL × α of every cell, in kg of dry matter a square metre."""
    consumed = _best_estimate(inputs, ground, vegetation, inventory)
    return consumed.multiplied(inventory.fuel.vegetation_multiplier, inventory.fuel.soil_multiplier)


def _best_estimate(
    inputs: FuelInputs, ground: Ground, vegetation: Labels[Vegetation], inventory: Inventory
) -> Consumption:
    is_modelled = inventory.fuel.consumption == POOLS
    if is_modelled:
        consumed = _modelled(inputs, ground, inventory.fuel.maps)
    else:
        consumed = _from_means(vegetation, inventory)
    if not inventory.fuel.maps:
        return consumed
    settings = inventory.combustion

    survey = inputs.survey
    if survey and len(forest := _cells_of(vegetation, ("forest",))):
        moisture_pct = weather.moisture_1000h_pct(inputs, ground, forest, settings)
        matches = survey.match(vegetation[forest], ground.lon[forest], ground.lat[forest])
        surveyed = _from_survey(matches, moisture_pct, settings)
        consumed = consumed.updated(forest, surveyed)

    maps = in_order_for(ground.year, inputs.maps(["biomass"], ground.tile))
    if maps and not is_modelled and len(open_land := _cells_of(vegetation, _OPEN_COVERS)):
        lon = ground.lon[open_land]
        lat = ground.lat[open_land]
        mapped = from_biomass.consumption(maps, vegetation[open_land], lon, lat, settings)
        consumed = consumed.updated(open_land, mapped)
    return consumed


def _modelled(inputs: FuelInputs, ground: Ground, use_loaded: bool) -> Consumption:
    def maps(kind: str) -> list[GroundMap]:
        return in_order_for(ground.year, inputs.maps([kind], ground.tile)) if use_loaded else []

    return from_model.consumption(ground, maps, inputs if use_loaded else None)


def _cells_of(vegetation: Labels[Vegetation], covers: tuple[str, ...]) -> np.ndarray:
    """The indices of the cells that have one of these covers."""
    return np.flatnonzero(vegetation.map(lambda here: here.cover in covers, bool))


# FL × α as a published mean for each vegetation, from `data/consumption.csv`.


class _Mean(NamedTuple):
    kg_m2: float
    basis: FuelBasis


def _from_means(vegetation: Labels[Vegetation], inventory: Inventory) -> Consumption:
    """The mean in kg/m² for each cell; 0 for vegetation that the inventory's set leaves out."""
    set_name = inventory.fuel.consumption
    rows = {row["vegetation"]: row for row in facts.table("consumption") if row["set"] == set_name}
    forest_scale = combustion.scale_of_mean_forest(inventory.combustion)

    def mean_of(here: Vegetation) -> _Mean:
        row = rows.get(here.name) or rows.get(here.cover)
        if not row:
            return _Mean(0, FuelBasis(NO_FUEL, f"{set_name} gives {here.cover} no fuel"))
        kg_m2 = float(row["kg_m2"])
        source = facts.citation(row)
        if here.cover == "forest" and forest_scale != 1:
            kg_m2 *= forest_scale
            source += f", × {forest_scale:.3f} for doubled moisture [assumption]"
        return _Mean(kg_m2, FuelBasis("built-in mean", source))

    means = vegetation.relabelled(mean_of)
    return Consumption(
        kg_m2=means.map(lambda mean: mean.kg_m2),
        completeness=np.full(len(means.codes), np.nan),
        basis=means.relabelled(lambda mean: mean.basis),
    )


# FL × α of forests, from surveyed loads of each fuel component (Hao et al. 2016, section 2.3).


def _from_survey(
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
