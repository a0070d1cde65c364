"""Writing one unit's results: its strata, ledger, daily totals, scars and rasters."""

from dataclasses import dataclass

import numpy as np

from fireledger.compute import ranges
from fireledger.compute.burned_area import evidence
from fireledger.compute.emissions import Emissions, Stratum
from fireledger.compute.factors.factor_table import Factor
from fireledger.compute.factors.phases import DEEP_PEAT, FLAMING, SMOULDERING
from fireledger.compute.pipeline.plan import Unit
from fireledger.compute.pipeline.write_scars import write_edges, write_fire_days, write_scars
from fireledger.compute.scars.burns import Burns
from fireledger.db import bulk, patches, stored_rasters
from fireledger.db.connection import Connection
from fireledger.settings.inventory import Inventory
from fireledger.settings.recipe import digest
from fireledger.support.arrays import records

_FACTOR_TYPES = {
    "stratum_id": "int4",
    "pollutant": "text",
    "g_per_kg": "float8",
    "source": "text",
    "soil_g_per_kg": "float8",
    "soil_source": "text",
    "range_ratio": "float8",
    "soil_range_ratio": "float8",
    "smouldering_g_per_kg": "float8",
    "soil_smouldering_g_per_kg": "float8",
    "factor_sd": "float8",
    "soil_factor_sd": "float8",
}
_STRATUM_TYPES = {"id": "int4", "unit_id": "int4"} | dict.fromkeys(
    ["smouldering_share", "soil_smouldering_share", "peat_share", "area_sd", "fuel_sd", "soil_sd"],
    "float8",
)
_NO_SOIL = Factor(0, "")


@dataclass(frozen=True)
class Results:
    """What was computed for some of a unit's scars."""

    burns: Burns
    outlines: np.ndarray  # shape (scars,)
    emissions: Emissions
    fire_days: np.ndarray  # `plume_rise.FIRE_DAY` records


def write(conn: Connection, unit: Unit, unit_id: int, results: Results) -> None:
    """Add results to those that `write_unit.replace` has kept."""
    burns = results.burns
    emissions = results.emissions
    stratum_ids = _stratum_ids(conn, unit, unit_id, emissions)
    scar_ids = bulk.new_ids(conn, "fire_work.scars", len(burns.scars))

    _write_ledger(conn, emissions, stratum_ids, scar_ids[burns.scars.of_cell])
    conn.execute("CALL fire_work.total_days(%b::int[])", [bulk.Array(stratum_ids)])

    write_scars(conn, unit_id, burns, scar_ids, results.outlines, emissions, stratum_ids)
    write_edges(conn, unit_id, unit.year, burns, scar_ids)
    write_fire_days(conn, results.fire_days, scar_ids)


def write_rasters(
    conn: Connection, unit_id: int, results: Results | None, lost: np.ndarray | None
) -> None:
    """Update a unit's stored rasters to match its ledger, which must already be written.

    `lost` is what `stored_rasters.block_days_to_lose` returned before the ledger changed.
    """
    burned = np.empty(0, evidence.BURNED)
    mass_kg = {}
    if results:
        burned = results.emissions.burned
        mass_kg = dict(zip(results.emissions.pollutants, results.emissions.mass_kg, strict=True))
    if lost is None:
        stored_rasters.write_new(conn, unit_id, burned, mass_kg)
    else:
        stored_rasters.rewrite(conn, unit_id, [lost, stored_rasters.block_days_of(burned)])


def _stratum_ids(conn: Connection, unit: Unit, unit_id: int, emissions: Emissions) -> np.ndarray:
    """Return the id of each of `emissions.strata.values`, storing any that are new."""
    keys = [digest(stratum) for stratum in emissions.strata.values]
    query = "SELECT key, id FROM fire_work.strata WHERE unit_id = %s"
    id_of_key = dict(conn.execute(query, [unit_id]).fetchall())

    index_of_new_key = {key: index for index, key in enumerate(keys) if key not in id_of_key}
    if index_of_new_key:
        new_ids = bulk.new_ids(conn, "fire_work.strata", len(index_of_new_key)).tolist()
        id_of_key.update(zip(index_of_new_key, new_ids, strict=True))
        id_of_index = dict(zip(index_of_new_key.values(), new_ids, strict=True))
        inventory = unit.recipe.inventory
        _write_strata(conn, inventory, unit_id, emissions, keys, id_of_index)
        _write_factors(conn, emissions, id_of_index, inventory.uncertainty.is_skewed)
    return np.array([id_of_key[key] for key in keys], np.int32)


def _write_strata(
    conn: Connection,
    inventory: Inventory,
    unit_id: int,
    emissions: Emissions,
    keys: list[str],
    id_of_index: dict[int, int],
) -> None:
    rows = []
    for index, stratum_id in id_of_index.items():
        stratum = emissions.strata.values[index]
        ids = {"id": stratum_id, "unit_id": unit_id}
        names = {"inventory": inventory.name, "key": keys[index]}
        texts = _text_columns(stratum, emissions.factors[index])
        errors = _errors(stratum) if inventory.uncertainty.is_skewed else {}
        rows.append(ids | names | texts | _shares(emissions, index) | errors)
    types = {name: _STRATUM_TYPES.get(name, "text") for name in rows[0]}
    bulk.copy_rows(conn, "fire_work.strata", types, [list(row.values()) for row in rows])


def _text_columns(stratum: Stratum, factors: dict[str, Factor]) -> dict[str, str | None]:
    land = stratum.vegetation.land
    first_factor = next(iter(factors.values()), None)
    return {
        "region": land.region,
        "country": land.country,
        "province": land.province,
        "cover": stratum.vegetation.cover,
        "cover_class": land.cover_class,
        "area_source": land.area_source,
        "cover_level": land.cover_level,
        "cover_source": land.cover_source,
        "fuel_level": stratum.fuel.level,
        "fuel_source": stratum.fuel.source,
        "completeness_source": stratum.fuel.completeness_source,
        "soil_source": stratum.fuel.soil_source,
        "biome": stratum.biome,
        "plant": land.plant.name if land.plant else None,
        "factor_level": first_factor.level if first_factor else None,
    }


def _shares(emissions: Emissions, index: int) -> dict[str, float]:
    """The shares of dry matter by which the organic gases of a stratum are mixed."""
    phases = emissions.phases[index]
    return {
        "smouldering_share": phases.vegetation[SMOULDERING],
        "soil_smouldering_share": 1 - phases.soil[FLAMING],
        "peat_share": phases.soil[DEEP_PEAT] if emissions.has_soil_phases else 1,
    }


def _errors(stratum: Stratum) -> dict[str, str | float]:
    """The terms of a skewed range that all pollutants have in common."""
    fuel_case = ranges.vegetation_case(stratum)
    soil_case = ranges.soil_case(stratum)
    return {
        "area_sd": ranges.of_area(stratum),
        "fuel_case": fuel_case,
        "fuel_sd": ranges.of_fuel(fuel_case),
        "soil_case": soil_case,
        "soil_sd": ranges.of_fuel(soil_case),
    }


def _write_factors(
    conn: Connection, emissions: Emissions, id_of_index: dict[int, int], is_skewed: bool
) -> None:
    rows = []
    for index, stratum_id in id_of_index.items():
        stratum = emissions.strata.values[index]
        for pollutant, factor in emissions.factors[index].items():
            soil = emissions.soil_factors[index].get(pollutant, _NO_SOIL)
            ratio = soil_ratio = sd = soil_sd = None
            if is_skewed:
                ratio = ranges.of_vegetation(stratum, pollutant, factor)
                soil_ratio = ranges.of_soil(stratum, pollutant, soil, emissions.has_soil_phases)
                sd = ranges.of_vegetation_factor(stratum, pollutant, factor)
                soil_sd = ranges.of_soil_factor(pollutant, soil, emissions.has_soil_phases)
            pools = factor.g_per_kg, factor.source, soil.g_per_kg, soil.source or None
            smouldering = factor.smouldering_g_per_kg, soil.smouldering_g_per_kg
            rows.append(
                (stratum_id, pollutant, *pools, ratio, soil_ratio, *smouldering, sd, soil_sd)
            )
    bulk.copy_rows(conn, "fire_work.stratum_factors", _FACTOR_TYPES, rows)


def _write_ledger(
    conn: Connection, emissions: Emissions, stratum_ids: np.ndarray, scar_id_of_burn: np.ndarray
) -> None:
    burned = emissions.burned
    cells = records(
        patches.CELL,
        cell=burned["cell"],
        day=burned["day"],
        stratum_id=stratum_ids[emissions.strata.codes],
        scar_id=scar_id_of_burn,
        file_id=burned["file_id"],
        area_km2=burned["area_km2"],
        dry_matter_kg=emissions.dry_matter_kg,
        soil_kg=emissions.soil_kg,
    )
    patches.write(conn, cells, emissions.completeness)
