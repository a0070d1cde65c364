"""How much dry matter a square metre loses when it burns: a published mean, unless loaded data says better."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fireledger.compute.fuel import combustion
from fireledger.compute.fuel.survey import FuelRow, Survey
from fireledger.compute.land.ground_maps import GroundMap, first_with_data
from fireledger.compute.land.labels import Label, Labels
from fireledger.reference import facts
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import CombustionSettings, Inventory

OPEN_COVERS = ("grassland", "shrubland", "savanna")


@dataclass(frozen=True)
class Consumption:
    kg_m2: np.ndarray
    completeness: np.ndarray  # NaN where the source gives only the product of load and completeness
    labels: Labels  # with fuel_level, fuel_source and completeness_source

    def updated(self, cells: np.ndarray, better: "Consumption") -> "Consumption":
        """The same, with `better` for these cells wherever it has a value."""
        known = ~np.isnan(better.kg_m2)
        kg_m2, completeness, codes = (
            self.kg_m2.copy(),
            self.completeness.copy(),
            self.labels.codes.copy(),
        )
        kg_m2[cells[known]], completeness[cells[known]] = (
            better.kg_m2[known],
            better.completeness[known],
        )
        codes[cells[known]] = len(self.labels.values) + better.labels.codes[known]
        return Consumption(
            kg_m2, completeness, Labels(codes, [*self.labels.values, *better.labels.values])
        )


def from_means(strata: Labels, inventory: Inventory) -> Consumption:
    """Published means by vegetation. Vegetation that the table leaves out gets no fuel."""
    name = inventory.fuel.consumption
    means = {row["vegetation"]: row for row in facts.table("consumption") if row["set"] == name}

    def describe(stratum: Label) -> Label:
        if not (row := means.get(stratum["vegetation"]) or means.get(stratum["cover"])):
            return {
                "fuel_level": "none",
                "fuel_source": f"{name} gives {stratum['cover']} no fuel",
                "kg_m2": 0,
            }
        scale = (
            combustion.scale_of_mean_forest(inventory.combustion)
            if stratum["cover"] == "forest"
            else 1
        )
        source = facts.citation(row) + (
            f", × {scale:.3f} for doubled moisture [assumption]" if scale != 1 else ""
        )
        return {
            "fuel_level": "built-in mean",
            "fuel_source": source,
            "kg_m2": float(row["kg_m2"]) * scale,
        }

    labels = Labels(strata.codes, [describe(stratum) for stratum in strata.values])
    return Consumption(
        labels.map(lambda label: label["kg_m2"]), np.full(len(strata.codes), np.nan), labels
    )


def from_survey(
    survey: Survey,
    strata: Labels,
    lon: np.ndarray,
    lat: np.ndarray,
    moisture_pct: np.ndarray,
    settings: CombustionSettings,
) -> Consumption:
    """Forest fuel by component. `moisture_pct` is the 1000-hour moisture from weather, or NaN."""
    matches, from_weather = survey.match(strata, lon, lat), ~np.isnan(moisture_pct)
    names = (*combustion.COMPONENTS, "litter_depth_cm", "duff_depth_cm")
    loads = {name: matches.map(_mean_load(name)) for name in names}
    burned = np.full(len(lon), np.nan)
    if (known := np.flatnonzero(~np.isnan(loads["duff"]))).size:
        moisture = np.where(from_weather, moisture_pct, settings.moisture_1000h_pct)[known]
        burned[known] = combustion.forest_kg_m2(
            {name: load[known] for name, load in loads.items()}, moisture, settings
        )
    total = np.sum([loads[name] for name in combustion.COMPONENTS], axis=0)

    def describe(match: int, from_weather: bool) -> Label:
        rows, level = matches.values[match]["rows"], matches.values[match].get("fuel_level")
        source = ("mean of " if len(rows) > 1 else "") + "; ".join(map(_cite, rows))
        return {
            "fuel_level": level,
            "fuel_source": source,
            "completeness_source": combustion.source(settings, from_weather),
        }

    return Consumption(
        burned,
        burned / np.where(total > 0, total, np.nan),
        Labels.of(describe, matches.codes, from_weather),
    )


def _mean_load(name: str) -> Callable[[Label], float]:
    return lambda match: np.mean([row.loads.get(name, np.nan) for row in match["rows"]] or np.nan)  # type: ignore[return-value]


def _cite(row: FuelRow) -> str:
    details = filter(None, (row.province, row.zone, row.plant or row.forest_type, row.source))
    return f"{row.where} ({', '.join(details) or 'any forest'})"


def from_biomass(
    maps: Sequence[GroundMap],
    strata: Labels,
    lon: np.ndarray,
    lat: np.ndarray,
    settings: CombustionSettings,
) -> Consumption:
    """Fuel outside forests: the biomass above ground."""
    total_kg_m2, which = first_with_data(maps, lon, lat)

    def describe(stratum: int, which: int) -> Label:
        chosen, cover = maps[which], strata.values[stratum]["cover"]
        share, note = chosen.details["root_share"], ""
        if share == "ipcc":
            share, note = (
                1 - 1 / (1 + parameter(f"root_to_shoot_{cover}")),
                " [recalled, IPCC 2006]",
            )
        source = f"{chosen.name} in {chosen.details['units']}, less {share:.0%} roots{note}"
        return {
            "fuel_level": "biomass map",
            "fuel_source": source,
            "completeness_source": combustion.source(settings),
            "roots": share,
        }

    labels = Labels.of(describe, strata.codes, which)
    load_kg_m2 = total_kg_m2 * (1 - labels.map(lambda label: label["roots"]))
    completeness = combustion.open_land(
        load_kg_m2, strata.map(lambda s: s["cover"] == "shrubland", bool), settings
    )
    return Consumption(load_kg_m2 * completeness, completeness, labels)
