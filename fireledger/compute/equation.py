"""E = A × FL × α × EF for each burned cell and day (Hao et al. 2016, section 2.1).

    E    mass emitted, kg
    A    area burned, m²                from burned_area/combine.py
    FL   fuel load, kg/m²               from fuel/fuel_consumed.py, as the product FL × α
    α    combustion completeness, 0-1   from fuel/combustion.py
    EF   emission factor, g/kg          from factors/factor_table.py

FL, α and EF are chosen by where a cell lies and what grew there, which `describe_ground` finds.
Where the fuel is modelled, E is the sum over two pools: vegetation and organic soil.
Each pool's EF is a blend of flaming and smouldering (factors/phases.py).
"""

from typing import Protocol

import numpy as np

from fireledger.compute.burned_area import evidence
from fireledger.compute.emissions import Emissions, Stratum
from fireledger.compute.factors.factor_table import Factor, FactorTable
from fireledger.compute.factors.phases import Phases
from fireledger.compute.fuel.fuel_consumed import FuelInputs, fuel_consumed
from fireledger.compute.land import cover, places, species
from fireledger.compute.land.ground import Ground, Land
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.vegetation import vegetation_of
from fireledger.geo import grid
from fireledger.settings.inventory import Inventory
from fireledger.support.arrays import run_starts

_M2_PER_KM2 = 1e6
_G_PER_KG = 1000


def emissions_of(
    inputs: FuelInputs, ground: Ground, inventory: Inventory, table: FactorTable
) -> Emissions:
    """The dry matter burned and the mass of each pollutant, in kg, for each burned cell-day."""
    vegetation = vegetation_of(ground, inventory.fuel.northern_vegetation)

    # A
    area_m2 = ground.burned["area_km2"].astype(np.float64) * _M2_PER_KM2

    # A × FL × α, rounded as the ledger stores it, so that every sum starts from the same numbers
    consumed = fuel_consumed(inputs, ground, vegetation, inventory)
    dry_matter_kg = (area_m2 * consumed.kg_m2).astype(np.float32)
    soil_kg = (area_m2 * consumed.soil_kg_m2).astype(np.float32)
    vegetation_kg = dry_matter_kg.astype(np.float64) - soil_kg

    # EF
    strata = Labels.combined(Stratum, vegetation, consumed.basis)
    phases = strata.relabelled(lambda each: Phases.of(inventory.smouldering, each.fuel.peat_share))
    described = list(zip(strata.values, phases.values, strict=True))
    factors = Labels(strata.codes, [_factors(table, *each) for each in described])
    soil_factors = Labels(strata.codes, [_soil_factors(table, *each) for each in described])

    # E = A × FL × α × EF
    mass_kg = np.empty((len(table.pollutants), len(dry_matter_kg)))
    for row, pollutant in enumerate(table.pollutants):
        from_vegetation_g = vegetation_kg * _g_per_kg(factors, pollutant)
        from_soil_g = soil_kg * _g_per_kg(soil_factors, pollutant)
        mass_kg[row] = (from_vegetation_g + from_soil_g) / _G_PER_KG

    return Emissions(
        burned=ground.burned,
        dry_matter_kg=dry_matter_kg,
        soil_kg=soil_kg,
        completeness=consumed.completeness,
        pollutants=table.pollutants,
        mass_kg=mass_kg,
        strata=strata,
        factors=factors.values,
        soil_factors=soil_factors.values,
        phases=phases.values,
        has_soil_phases=table.has_soil_phases,
    )


def _factors(table: FactorTable, stratum: Stratum, phases: Phases) -> dict[str, Factor]:
    """Return a stratum's factors by pollutant. One without fuel needs none, and gets none."""
    if not stratum.fuel.has_fuel:
        return {}
    return table.choose(
        stratum.vegetation, phases.vegetation, without_soil=stratum.fuel.is_modelled
    )


def _soil_factors(table: FactorTable, stratum: Stratum, phases: Phases) -> dict[str, Factor]:
    return table.for_soil(stratum.vegetation, phases.soil) if stratum.fuel.is_modelled else {}


def _g_per_kg(factors: Labels[dict[str, Factor]], pollutant: str) -> np.ndarray:
    """Each cell's emission factor; 0 where it has no fuel."""
    return factors.map(lambda chosen: chosen[pollutant].g_per_kg if chosen else 0.0)


class GroundInputs(Protocol):
    """What `describe_ground` reads of the loaded data."""

    def cover_maps(self, tile: int) -> list[GroundMap]:
        """The land-cover and species maps that may overlap a tile."""

    def boundaries_near(self, lon: np.ndarray, lat: np.ndarray) -> list[places.Boundary]:
        """The boundaries that may contain the points, in order of precedence."""


def describe_ground(inputs: GroundInputs, tile: int, year: int, burned: np.ndarray) -> Ground:
    """The place, land cover and dominant plant of a tile-year's `evidence.BURNED` records."""
    starts = run_starts(burned["cell"])  # a cell may burn on several days
    cell_of_burn = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(burned)))
    lon, lat = grid.centre(burned["cell"][starts])
    maps = inputs.cover_maps(tile)
    boundaries = inputs.boundaries_near(lon, lat)
    land = Labels.combined(
        Land.of,
        Labels(burned["source"], evidence.SOURCES),
        places.locate(boundaries, lon, lat)[cell_of_burn],
        cover.classify(maps, year, lon, lat)[cell_of_burn],
        species.dominant_plants(maps, boundaries, year, lon, lat)[cell_of_burn],
    )
    return Ground(tile, year, burned, lon[cell_of_burn], lat[cell_of_burn], land)
