"""FL × α of vegetation and of organic soil, from tree cover, climate and the time of year.

    vegetation = fine fuel + dryness × (the rest of the surface + what burns of the trees)
    soil       = dryness × what can burn of the organic layer

Wooded land burns more than its grass even when it is damp, so vegetation has a lower limit.

Loaded maps of tree cover, biomass, soil carbon and peat, and loaded weather, replace what is
otherwise taken from the land cover, the climate and the calendar.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy

from fireledger.compute.fuel import weather
from fireledger.compute.fuel.consumption import MODEL, NO_FUEL, Consumption, FuelBasis
from fireledger.compute.fuel.from_biomass import root_share_of
from fireledger.compute.fuel.pools import FuelModel
from fireledger.compute.land.ground import Ground, Land
from fireledger.compute.land.ground_maps import GroundMap, first_with_data
from fireledger.compute.land.labels import Labels
from fireledger.reference import facts
from fireledger.reference.facts import parameter

MapsOfKind = Callable[[str], list[GroundMap]]  # best first
_RAMP_DEGREES = 4
_PEAT_STEPS = 10  # cells share their factors, so peat's share of the soil goes in tenths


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
    """Return FL × α of each cell in kg/m², and the part of it that is organic soil."""
    model = FuelModel.fitted()
    rows = ground.land.relabelled(_row_of)
    tree_cover = _sampled(maps("tree-cover"), ground)
    biomass = _sampled(maps("biomass"), ground)
    soil_map = _sampled(maps("soil-carbon"), ground)
    peat = _sampled(maps("peat"), ground)

    cold = climate_blend("cold", ground.lon, ground.lat)
    drought_code, has_weather = weather.drought_code(weather_inputs, ground, model)
    dryness = model.dryness(drought_code) * _before_winter(ground, cold)
    tree_cover_pct = tree_cover.or_else(_column(rows, "tree_cover_pct"))

    trees_kg_m2 = biomass.or_else(model.trees_kg_m2(tree_cover_pct))
    vegetation_kg_m2 = _vegetation_kg_m2(model, ground, rows, trees_kg_m2, cold, dryness)

    usual_kg_m2 = _usual_soil_kg_m2(model, ground, rows, tree_cover_pct)
    floor_kg_m2, peat_kg_m2 = _dry_soil_kg_m2(model, usual_kg_m2, soil_map, peat)
    dry_soil_kg_m2 = (floor_kg_m2 + peat_kg_m2) * _column(rows, "most_soil")
    soil_kg_m2 = dryness * dry_soil_kg_m2

    has_fuel = rows.map(bool, bool)
    is_damp = dryness < model.dryness(np.array(parameter("damp_drought_code")))
    depends_on_dryness = (dry_soil_kg_m2 > 0) | (trees_kg_m2 > 0)
    terms: tuple[Labels[Any], ...] = (
        _yes_or_no(has_weather),
        _yes_or_no(is_damp & depends_on_dryness),
        _peat_shares(peat_kg_m2, dry_soil_kg_m2),
        *(each.names for each in (tree_cover, biomass, soil_map, peat)),
    )
    return Consumption(
        kg_m2=np.where(has_fuel, vegetation_kg_m2 + soil_kg_m2, 0),
        soil_kg_m2=soil_kg_m2,
        completeness=np.full(len(has_fuel), np.nan),
        basis=Labels.combined(_basis, rows, *terms).deduplicated(),
    )


def _vegetation_kg_m2(
    model: FuelModel,
    ground: Ground,
    rows: Labels[dict[str, str]],
    trees_kg_m2: np.ndarray,
    cold: np.ndarray,
    dryness: np.ndarray,
) -> np.ndarray:
    """Return the consumed vegetation, meaning all fuel above the soil, in kg/m²."""
    # The field plots are North American. In Eurasia's cold forests, fire mostly stays on the
    # ground.
    tree_ratio = 1 - _in_eurasia(ground.lon) * cold * (1 - parameter("surface_fire_ratio"))
    trees_burned_kg_m2 = tree_ratio * model.trees_burned_kg_m2(trees_kg_m2)

    # Woodland in a mild climate has more shrubs and dead wood under it than taiga has.
    subtropics = [parameter("subtropics_from_latitude"), parameter("subtropics_to_latitude")]
    mild = (1 - cold) * np.interp(np.abs(ground.lat), subtropics, [0, 1])
    surface_kg_m2 = (1 - mild) * _column(rows, "surface_kg_m2")
    surface_kg_m2 += mild * _column(rows, "mild_surface_kg_m2")

    fine_kg_m2 = _column(rows, "fine_kg_m2")
    coarse_kg_m2 = surface_kg_m2 - fine_kg_m2 + trees_burned_kg_m2
    return np.maximum(fine_kg_m2 + dryness * coarse_kg_m2, _column(rows, "least_kg_m2"))


def _usual_soil_kg_m2(
    model: FuelModel, ground: Ground, rows: Labels[dict[str, str]], tree_cover_pct: np.ndarray
) -> np.ndarray:
    """Return the kg/m² that a dry, unmapped organic layer loses. Larch has more than pine."""
    by_class = rows.map(lambda row: float(row.get("larch_share") or "nan"))
    larch_share = np.where(np.isnan(by_class), model.larch_share(ground.lon, ground.lat), by_class)
    ratio = 1 - _in_eurasia(ground.lon) * (1 - model.eurasian_soil_ratio(larch_share))
    return model.soil_kg_m2 * ratio * _organic_cover(ground, rows, tree_cover_pct)


def _row_of(land: Land) -> dict[str, str]:
    """Return a cell's row of `data/fuel_by_cover.csv`, which is empty if it cannot burn."""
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
    return by_cover * climate_blend("organic_soil", ground.lon, ground.lat)


def _dry_soil_kg_m2(
    model: FuelModel, usual_kg_m2: np.ndarray, soil_map: _Mapped, peat: _Mapped
) -> tuple[np.ndarray, np.ndarray]:
    """Return the kg/m² consumed of dry forest floor and of peat, from maps where they exist."""
    of_layer = model.soil_burned_kg_m2(soil_map.values / parameter("boreal_carbon_fraction"))
    off_peat = np.where(np.isnan(of_layer), usual_kg_m2, of_layer)
    # A peat map averages bogs with the ground between them, and a bog is deeper than any fire.
    bog_share = (peat.or_else(0) / parameter("peatland_kg_c_m2")).clip(0, 1)
    return (1 - bog_share) * off_peat, bog_share * model.deepest_soil_kg_m2


def _peat_shares(peat_kg_m2: np.ndarray, soil_kg_m2: np.ndarray) -> Labels[float]:
    share = np.divide(peat_kg_m2, soil_kg_m2, out=np.zeros(len(soil_kg_m2)), where=soil_kg_m2 > 0)
    steps = np.rint(share * _PEAT_STEPS).astype(int)
    return Labels(steps, [step / _PEAT_STEPS for step in range(_PEAT_STEPS + 1)])


def _yes_or_no(flags: np.ndarray) -> Labels[bool]:
    return Labels(flags.astype(int), [False, True])


def _basis(
    row: dict[str, str],
    by_weather: bool,
    is_damp: bool,
    peat_share: float,
    tree_cover: str | None,
    biomass: str | None,
    soil_map: str | None,
    peat: str | None,
) -> FuelBasis:
    """Describe the sources of a cell's fuel. The last four arguments name loaded maps."""
    if not row:
        return FuelBasis(NO_FUEL, "water, towns, ice and bare ground have no fuel")
    dryness = "dryness by loaded weather" if by_weather else "dryness by the time of year"
    if is_damp:
        dryness += "; what burns of damp ground is our assumption"
    cover = f"tree cover in {tree_cover}" if tree_cover else "the class's usual tree cover"
    trees = f"biomass in {biomass}" if biomass else cover
    layer = f"carbon in {soil_map}" if soil_map else f"climate, the share of larch and {cover}"
    if peat:
        layer += f", and peat in {peat}"
    is_loaded = by_weather or tree_cover or biomass or soil_map or peat
    return FuelBasis(
        level=f"{MODEL} with loaded data" if is_loaded else f"built-in {MODEL}",
        source=(
            f"surface fuel of {row['class']} ({facts.citation(row)}); trees by {trees}; {dryness}"
        ),
        soil_source=f"[fitted] North American plots; by {layer}; {dryness}",
        trees_are_mapped=bool(biomass),
        soil_is_mapped=bool(soil_map),
        is_damp=is_damp,
        peat_share=peat_share,
    )


# The climate at a point, from a smoothed Köppen-Geiger map.


def climate_blend(column: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A column of `data/climates.csv`, averaged over the climates around each point.

    Climates that the table leaves out, the dry and the tropical, count as 0.
    """
    field = _field(column)
    rows, columns = field.shape
    row = ((90 - lat) / 180 * rows - 0.5).clip(0, rows - 1)
    row_and_column = [row, (lon + 180) / 360 * columns - 0.5]
    return scipy.ndimage.map_coordinates(field, row_and_column, order=1, mode="grid-wrap")


@cache
def _field(column: str) -> np.ndarray:
    with np.load(facts.DATA / "climate.npz") as shares:
        terms = [shares[row["climate"]] * float(row[column]) for row in facts.table("climates")]
    return np.sum(terms, axis=0) / 255
