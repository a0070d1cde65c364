"""FL × α outside forests, from a map of biomass (Hao et al. 2016, section 2.3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireledger.compute.fuel import combustion
from fireledger.compute.fuel.consumption import Consumption, FuelBasis
from fireledger.compute.land.ground_maps import GroundMap, first_with_data
from fireledger.compute.land.labels import Labels
from fireledger.compute.land.vegetation import Vegetation
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import CombustionSettings


class _Roots(NamedTuple):
    share: float  # of the mapped biomass
    basis: FuelBasis


def consumption(
    maps: Sequence[GroundMap],
    vegetation: Labels[Vegetation],
    lon: np.ndarray,
    lat: np.ndarray,
    settings: CombustionSettings,
) -> Consumption:
    """What burns of the biomass above ground in each cell, in kg/m²; NaN where no map has data."""
    biomass_kg_m2, map_indices = first_with_data(maps, lon, lat)

    def describe(here: Vegetation, biomass_map: GroundMap) -> _Roots:
        return _roots(biomass_map, here.cover, settings)

    roots = Labels.combined(describe, vegetation, Labels(map_indices, maps))
    root_share = roots.map(lambda here: here.share)
    load_kg_m2 = biomass_kg_m2 * (1 - root_share)

    is_shrub = vegetation.map(lambda here: here.cover == "shrubland", bool)
    completeness = combustion.open_land_completeness(load_kg_m2, is_shrub, settings)

    basis = roots.relabelled(lambda here: here.basis)
    return Consumption(load_kg_m2 * completeness, completeness, basis)


def root_share_of(ground_map: GroundMap, cover: str) -> float:
    """Return the roots' share of mapped biomass: the user's, or from IPCC's root-to-shoot ratio."""
    share = ground_map.details.get("root_share", 0)
    if share == "ipcc":
        return 1 - 1 / (1 + parameter(f"root_to_shoot_{cover}"))
    return share


def _roots(biomass_map: GroundMap, cover: str, settings: CombustionSettings) -> _Roots:
    share = root_share_of(biomass_map, cover)
    note = " [recalled, IPCC 2006]" if biomass_map.details["root_share"] == "ipcc" else ""
    units = biomass_map.details["units"]
    source = f"{biomass_map.name} in {units}, less {share:.0%} roots{note}"
    return _Roots(share, FuelBasis("biomass map", source, combustion.citation(settings)))
