"""Regression tests: a result or a reading may change only together with a version.

known_results.json holds figures that the program itself gave, so it shows change and not
correctness. After raising a version, record them anew: FIRELEDGER_RECORD=1 ./run test
tests/versions
"""

import json
import os
from pathlib import Path

import pytest

from fireledger.loader.readers.registry import READER_VERSIONS
from fireledger.settings import inventory
from fireledger.settings.methods import METHODS
from tests.versions import scenario

KNOWN = Path(__file__).with_name("known_results.json")

# Sums that move if a mass does, or its day, its place or its label.
RESULTS = """
    SELECT inventory, quantity, sum(value) FROM fire.burned_cells, LATERAL (VALUES
        ('km2 ' || area_source, area_km2), ('km2 ' || cover, area_km2), ('km2 ' || country,
        area_km2),
        ('dry matter ' || fuel_level, dry_matter_kg), ('km2 by day', area_km2 * (day -
        '2018-12-01')),
        ('km2 by place', area_km2 * (cell % 7 + cell / 86400 % 5)), ('km2 by province', area_km2 *
        length(province))
    ) v (quantity, value) GROUP BY 1, 2
    UNION ALL SELECT inventory, pollutant, sum(mass_kg) FROM fire.emissions_annual GROUP BY 1, 2
    UNION ALL SELECT inventory, 'scars', count(*) FROM fire.burn_scars GROUP BY 1
    UNION ALL SELECT inventory, 'outlines', sum(ST_Area(geom)) FROM fire.burn_scars GROUP BY 1
    UNION ALL SELECT inventory, 'rasters', sum((ST_SummaryStats(rast)).sum)
    FROM fire.emission_rasters GROUP BY 1"""
READINGS = {
    "coverage": "tile + coalesce(last_day - '2018-01-01', 0)",
    "detections": """ST_X(geom) + ST_Y(geom) + date_part('epoch', time - '2019-01-01') / 3600
                     + platform + type + confidence_class + scan_km * 10 + track_km
                     + coalesce(nullif(confidence + power_mw, 'NaN'), 0)""",
    "burn_maps": """(SELECT coalesce(sum(c % 97 + (d - first_day) + w * bit_count(p::bit(64))), 0)
                     FROM unnest(cells, days, weights, parts) b (c, d, w, p)) + bit_count(observed)
                     % 1009""",
    "scenes": """(SELECT coalesce(sum(c % 97 + a + b), 0)
                 FROM unnest(cells, r086, r213) b (c, a, b))
                 + bit_count(observed) + bit_count(green)""",
    "map_blocks": "(ST_SummaryStats(rast)).sum",
    "weather": "ST_Value(rast, 1, 1) + (day - '2019-01-01')",
    "fuel_loads": "(SELECT sum(value::float8) FROM jsonb_each_text(loads))",
    "factors": "g_per_kg * length(vegetation || pollutant)",
    "regions": "ST_Area(geom) + length(t.name)",
    "flight_samples": "lon + lat + altitude_m + co_ppb",
    "aeronet": "aod_550 + aaod_550 + date_part('doy', time)",
    "peer_fields": "(SELECT sum(amount) FROM fire_work.peer_boxes WHERE field_id = t.id)",
}


def readings(ledger):
    cases = {
        name: {"versions": {name: version}, "figures": {}}
        for name, version in READER_VERSIONS.items()
    }
    for table, value in READINGS.items():
        query = f"""SELECT reader, sum({value})::float8
                    FROM fire_work.{table} t JOIN fire_work.files f ON f.id = file_id GROUP BY 1"""
        for reader, total in ledger.sql(query).values:
            cases[reader]["figures"][table] = total
    return {f"reader {name}": case for name, case in cases.items()}


def computed(ledger):
    """An inventory's versions are those of its methods, and of the readers that feed them."""
    query = """SELECT DISTINCT inventory, methods, jsonb_object_agg('reader ' || reader,
               reader_version) AS readers
               FROM fire.provenance JOIN fire.files ON id = ANY (file_ids) GROUP BY 1, 2"""
    cases = {
        name: {"versions": methods | readers, "figures": {}}
        for name, methods, readers in ledger.sql(query).values
    }
    for name, quantity, total in ledger.sql(RESULTS).dropna().values:
        cases[name]["figures"][quantity] = total
    return cases


def test_nothing_changes_unless_a_version_does(ledger, tmp_path):
    for path, options in scenario.write(tmp_path):
        ledger.load(path, **options)
    ledger.compute(inventory.built_in_names())
    found = readings(ledger) | computed(ledger)
    assert all(case["figures"] for case in found.values()), "the scenario must reach every reader"
    assert {name for case in found.values() for name in case["versions"]} >= set(METHODS)

    known = json.loads(KNOWN.read_text())
    same_versions = [
        name for name in found if found[name]["versions"] == known.get(name, {}).get("versions")
    ]
    for name in same_versions:
        assert found[name]["figures"] == pytest.approx(known[name]["figures"], rel=1e-6), (
            f"{name} gives other results. If that is meant, raise the version of the method "
            f"or reader that changed"
        )
    if os.environ.get("FIRELEDGER_RECORD"):
        KNOWN.write_text(json.dumps(found, indent=1, sort_keys=True) + "\n")
    else:
        assert same_versions == list(found), (
            "a version has changed, so record the known results anew"
        )
