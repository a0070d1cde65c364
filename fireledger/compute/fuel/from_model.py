"""FL × α of vegetation and of organic soil, from tree cover, climate and the time of year.

    vegetation = fine fuel + dryness × (the rest of the surface + what burns of the trees)
    soil       = dryness × what can burn of the organic layer

Loaded maps of tree cover, biomass, soil carbon and peat, and loaded weather, replace what is
otherwise taken from the land cover, the climate and the calendar.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fireledger.compute.fuel import weather
from fireledger.compute.fuel.consumption import MODEL, NO_FUEL, Consumption, FuelBasis
from fireledger.compute.fuel.from_biomass import root_share_of
from fireledger.compute.fuel.pools import FuelModel
from fireledger.compute.land import climate
from fireledger.compute.land.ground import Ground, Land
from fireledger.compute.land.ground_maps import GroundMap, first_with_data
from fireledger.compute.land.labels import Labels
from fireledger.reference import facts
from fireledger.reference.facts import parameter

MapsOfKind = Callable[[str], list[GroundMap]]  # best first
_RAMP_DEGREES = 4


@dataclass(frozen=True)
class _Mapped:
    """Each cell's value from loaded maps, or NaN, and the name of its map, or None."""

    values: np.ndarray
    names: Labels[str | None]

    def or_else(self, default: np.ndarray | float) -> np.ndarray:
        return np.where(np.isnan(self.values), default, self.values)


def consumption(
    ground: Ground, maps: MapsOfKind, weather_inputs: weather.WeatherInputs | None
) -> Consumption:
    """What burns in each cell, and how much of that is soil."""
    model = FuelModel.fitted()
    rows = ground.land.relabelled(_row_of)
    tree_cover = _sampled(maps("tree-cover"), ground)
    biomass = _sampled(maps("biomass"), ground)
    soil_map = _sampled(maps("soil-carbon"), ground)
    peat = _sampled(maps("peat"), ground)

    cold = climate.blend("cold", ground.lon, ground.lat)
    drought_code, has_weather = weather.drought_code(weather_inputs, ground, model)
    dryness = model.dryness(drought_code) * _before_winter(ground, cold)
    tree_cover_pct = tree_cover.or_else(_column(rows, "tree_cover_pct"))

    # The field plots are North American. In Eurasia's cold forests, fire mostly stays on the
    # ground.
    in_eurasia = _in_eurasia(ground.lon)
    tree_ratio = 1 - in_eurasia * cold * (1 - parameter("surface_fire_ratio"))
    soil_ratio = 1 - in_eurasia * (1 - model.eurasian_soil_ratio)

    trees_kg_m2 = biomass.or_else(model.trees_kg_m2(tree_cover_pct))
    fine_kg_m2 = _column(rows, "fine_kg_m2")
    coarse_kg_m2 = _column(rows, "surface_kg_m2") - fine_kg_m2
    coarse_kg_m2 += tree_ratio * model.trees_burned_kg_m2(trees_kg_m2)
    vegetation_kg_m2 = fine_kg_m2 + dryness * coarse_kg_m2

    usual_kg_m2 = model.soil_kg_m2 * _organic_cover(ground, rows, tree_cover_pct)
    dry_soil_kg_m2 = _dry_soil_kg_m2(model, usual_kg_m2, soil_map, peat)
    soil_kg_m2 = dryness * soil_ratio * dry_soil_kg_m2 * _column(rows, "most_soil")

    has_fuel = rows.map(bool, bool)
    names = (each.names for each in (tree_cover, biomass, soil_map, peat))
    by_weather = Labels(has_weather.astype(int), [False, True])
    return Consumption(
        kg_m2=np.where(has_fuel, vegetation_kg_m2 + soil_kg_m2, 0),
        soil_kg_m2=soil_kg_m2,
        completeness=np.full(len(has_fuel), np.nan),
        basis=Labels.combined(_basis, rows, by_weather, *names).deduplicated(),
    )


def _row_of(land: Land) -> dict[str, str]:
    """Its row of `data/fuel_by_cover.csv`; an empty one if it does not burn."""
    rows = {row["class"]: row for row in facts.table("fuel_by_cover")}
    return rows.get(land.forest_type or "") or rows.get(land.cover, {})


def _column(rows: Labels[dict[str, str]], name: str) -> np.ndarray:
    return rows.map(lambda row: float(row.get(name, 0)))


def _sampled(maps: list[GroundMap], ground: Ground) -> _Mapped:
    values, which = first_with_data(maps, ground.lon, ground.lat)
    # Roots do not burn. A share by cover is not known here, so that of wooded land is taken.
    root_shares = [root_share_of(each, "savanna") for each in maps]
    values *= 1 - np.array([0, *root_shares])[which + 1]
    return _Mapped(values, Labels(which + 1, [None, *(each.name for each in maps)]))


def _in_eurasia(lon: np.ndarray) -> np.ndarray:
    """1 in the Old World and 0 in the Americas, with a ramp over the sea between."""
    west = parameter("americas_west")
    east = parameter("americas_east")
    return np.interp(lon, [west, west + _RAMP_DEGREES, east - _RAMP_DEGREES, east], [1, 0, 0, 1])


def _before_winter(ground: Ground, cold: np.ndarray) -> np.ndarray:
    """1 until autumn, then falling to 0 as the ground turns wet or freezes."""
    last_day = cold * parameter("season_end_cold") + (1 - cold) * parameter("season_end_mild")
    days_left = last_day - weather.day_of_season(ground.burned["day"], ground.lat)
    return (days_left / parameter("autumn_days")).clip(0, 1)


def _organic_cover(
    ground: Ground, rows: Labels[dict[str, str]], tree_cover_pct: np.ndarray
) -> np.ndarray:
    """The organic layer as a share of the field plots'. It lies under trees, tundra and bogs."""
    under_trees = (tree_cover_pct / parameter("soil_tree_cover_pct")).clip(0, 1)
    tundra_latitudes = [parameter("tundra_from_latitude"), parameter("tundra_to_latitude")]
    under_tundra = np.interp(np.abs(ground.lat), tundra_latitudes, [0, 1])
    by_cover = np.maximum.reduce([under_trees, under_tundra, _column(rows, "least_soil")])
    return by_cover * climate.blend("organic_soil", ground.lon, ground.lat)


def _dry_soil_kg_m2(
    model: FuelModel, usual_kg_m2: np.ndarray, soil_map: _Mapped, peat: _Mapped
) -> np.ndarray:
    """A map of the organic layer replaces the usual figure. One of peat can only add to it."""
    of_layer = model.soil_burned_kg_m2(soil_map.values / parameter("boreal_carbon_fraction"))
    off_peat = np.where(np.isnan(of_layer), usual_kg_m2, of_layer)
    # A peat map averages bogs with the ground between them, and a bog is deeper than any fire.
    peat_share = (peat.or_else(0) / parameter("peatland_kg_c_m2")).clip(0, 1)
    return off_peat + peat_share * (model.deepest_soil_kg_m2 - off_peat)


def _basis(
    row: dict[str, str],
    by_weather: bool,
    tree_cover: str | None,
    biomass: str | None,
    soil_map: str | None,
    peat: str | None,
) -> FuelBasis:
    """What a cell's figures rest on. The last four are the names of loaded maps."""
    if not row:
        return FuelBasis(NO_FUEL, "water, towns, ice and bare ground have no fuel")
    dryness = "dryness by loaded weather" if by_weather else "dryness by the time of year"
    cover = f"tree cover in {tree_cover}" if tree_cover else "the class's usual tree cover"
    trees = f"biomass in {biomass}" if biomass else cover
    layer = f"carbon in {soil_map}" if soil_map else f"climate and {cover}"
    if peat:
        layer += f", and peat in {peat}"
    is_loaded = by_weather or tree_cover or biomass or soil_map or peat
    return FuelBasis(
        level=f"{MODEL} with loaded data" if is_loaded else f"built-in {MODEL}",
        source=(
            f"surface fuel of {row['class']} ({facts.citation(row)}); trees by {trees}; {dryness}"
        ),
        soil_source=f"[fitted] North American plots, scaled for Eurasia; by {layer}; {dryness}",
        trees_are_mapped=bool(biomass),
        soil_is_mapped=bool(soil_map),
    )
