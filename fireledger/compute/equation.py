"""Feeding the science: from a unit's burned cells to their cover, fuel, completeness and factors."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from fireledger.compute import emissions
from fireledger.compute.burned_area import evidence
from fireledger.compute.factors.factor_table import FactorTable
from fireledger.compute.fuel import fuel_consumed, moisture
from fireledger.compute.land import cover, places
from fireledger.compute.land.ground_maps import in_order_for
from fireledger.compute.land.labels import Labels
from fireledger.compute.pipeline.read_fires import FireInputs
from fireledger.geo import grid
from fireledger.settings.inventory import Inventory


@dataclass(frozen=True)
class Ground:
    """Burned cells and what is known of their place, whatever the inventory."""

    tile: int
    year: int
    burned: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    labels: Labels


def describe_ground(inputs: FireInputs, tile: int, year: int, burned: np.ndarray) -> Ground:
    lon, lat = grid.centre(burned["cell"])
    maps, boundaries = inputs.cover_maps(tile), inputs.boundaries_near(lon, lat)
    labels = Labels(burned["source"], [{"area_source": name} for name in evidence.SOURCES])
    labels &= places.locate(boundaries, lon, lat)
    labels &= cover.classify(maps, year, lon, lat) & cover.dominant_plants(
        maps, boundaries, year, lon, lat
    )
    return Ground(tile, year, burned, lon, lat, labels)


def emissions_of(
    inputs: FireInputs, ground: Ground, inventory: Inventory, table: FactorTable
) -> emissions.Emissions:
    ground = replace(
        ground,
        labels=cover.vegetation(
            ground.labels, ground.lon, ground.lat, inventory.fuel.northern_vegetation
        ),
    )
    consumption = _consumption(inputs, ground, inventory)
    strata = ground.labels & consumption.labels
    return emissions.Emissions(
        ground.burned,
        emissions.dry_matter_kg(ground.burned["area_km2"], consumption.kg_m2),
        consumption.completeness,
        strata,
        table.pollutants,
        [table.choose(stratum) for stratum in strata.values],
    )


def _consumption(
    inputs: FireInputs, ground: Ground, inventory: Inventory
) -> fuel_consumed.Consumption:
    strata, settings = ground.labels, inventory.combustion
    result = fuel_consumed.from_means(strata, inventory)
    if not inventory.fuel.maps:
        return result
    if (
        inputs.survey
        and (cells := np.flatnonzero(strata.map(lambda s: s["cover"] == "forest", bool))).size
    ):
        wetness = (
            _moisture_pct(inputs, ground, cells, settings.climate_class)
            if settings.weather
            else np.full(len(cells), np.nan)
        )
        surveyed = fuel_consumed.from_survey(
            inputs.survey, strata[cells], ground.lon[cells], ground.lat[cells], wetness, settings
        )
        result = result.updated(cells, surveyed)
    maps = in_order_for(ground.year, inputs.maps(["biomass"], ground.tile))
    if (
        maps
        and (
            cells := np.flatnonzero(
                strata.map(lambda s: s["cover"] in fuel_consumed.OPEN_COVERS, bool)
            )
        ).size
    ):
        result = result.updated(
            cells,
            fuel_consumed.from_biomass(
                maps, strata[cells], ground.lon[cells], ground.lat[cells], settings
            ),
        )
    return result


def _moisture_pct(
    inputs: FireInputs, ground: Ground, cells: np.ndarray, climate_class: int
) -> np.ndarray:
    """The 1000-hour moisture on each cell's day, worked out once for each weather pixel and degree of latitude."""
    lon, lat, day = ground.lon[cells], ground.lat[cells], ground.burned["day"][cells]
    if not (grids := inputs.weather_grids(ground.tile)):
        return np.full(len(cells), np.nan)
    pixels = [axis for place in dict.fromkeys(grids.values()) for axis in place.pixel(lon, lat)]
    site = Labels.of(lambda *_: {}, np.rint(lat).astype(int), *pixels).codes
    example = np.unique(site, return_index=True)[1]
    days = np.arange(
        np.datetime64(date(ground.year, 1, 1) - timedelta(moisture.SPIN_UP_DAYS)), day.max() + 1
    )
    weather = inputs.weather(grids, days, lon[example], lat[example])
    return moisture.thousand_hour_pct(weather, days, np.rint(lat[example]), climate_class)[
        (day - days[0]).astype(int), site
    ]
