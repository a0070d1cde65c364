import json
import subprocess
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from psycopg.conninfo import conninfo_to_dict

from fireledger.compute import raster_blocks
from fireledger.synthetic import formats
from tests.helpers import CELL_KM2, H23V02, burn_tile, centre_of, distance_km, needs, uniform_cover

JULY = date(2019, 7, 1)


def test_each_cover_emits_what_haos_numbers_give(ledger, tmp_path):
    classes = np.zeros((2400, 2400))
    classes[700, :7] = 3, 9, 7, 10, 12, 11, 13
    files = [
        burn_tile(tmp_path, JULY, (np.s_[700, :7], 190)),
        formats.write_land_cover(tmp_path, H23V02, 2018, classes),
    ]
    ledger.build(files, "fei-ne")
    g_per_m2 = {
        "forest": 7.7 * 0.93,
        "savanna": 5.3 * 1.36,
        "shrubland": 3.2 * 1.36,
        "grassland": 0.6 * 1.36,
    }
    emitted = ledger.sql("SELECT cover, mass_kg FROM fire.emissions_daily WHERE pollutant = 'BC'")
    expected_kg = {cover: grams * CELL_KM2 * 1000 for cover, grams in g_per_m2.items()}
    assert dict(emitted.values) == pytest.approx(expected_kg)

    unfuelled = ledger.sql("SELECT cover, area_km2 FROM fire.burned_daily WHERE dry_matter_kg = 0")
    expected_km2 = dict.fromkeys(["cropland", "wetland", "other"], CELL_KM2)
    assert dict(unfuelled.values) == pytest.approx(expected_km2)


@given(st.integers(0, 10_000))
def test_raster_blocks_hold_every_kilogram_in_its_place(seed):
    random = np.random.default_rng(seed)
    shape = (2, 70, 70)
    field = random.random(shape).astype(np.float32)
    field *= random.random(shape) < 0.1 ** random.uniform(1, 3)
    day, row, column = np.nonzero(field)
    cell = row * 86_400 + column
    kg = field[day, row, column][None]
    rebuilt = np.zeros((2, 90, 90))
    for days, corners, (pixels,) in raster_blocks.blocks(cell, day.astype("M8[D]"), kg):
        for when, corner, block in zip(days.astype(int), corners, pixels, strict=True):
            north, west = divmod(corner, 86_400)
            assert north % 30 + len(block) <= 30 and west % 30 + len(block) <= 30
            rebuilt[when, north : north + len(block), west : west + len(block)] += block
    np.testing.assert_array_equal(rebuilt[:, :70, :70], field)


def test_postgis_puts_a_raster_cell_where_it_burned(ledger, tmp_path):
    burn = burn_tile(tmp_path, JULY, (np.s_[1234, 2345], 190))
    ledger.build([burn, uniform_cover(tmp_path, 1)], "fei-ne")
    query = """SELECT ST_Y(p), ST_X(p)
               FROM fire.emission_rasters, ST_PixelAsCentroids(rast) c,
                    ST_Transform(c.geom, 4326) p"""
    ((lat, lon),) = ledger.sql(query).values
    assert distance_km(lat, lon, *centre_of(H23V02, 1234, 2345)) < 0.001


@needs("gdalinfo")
def test_gdal_reads_the_rasters_from_the_database(ledger, url, tmp_path):
    burns = burn_tile(tmp_path, JULY, (np.s_[1234, 2345], 190), (np.s_[9, 9], 190))
    ledger.build([burns, uniform_cover(tmp_path, 1)], "fei-ne")
    address = " ".join(f"{name}={value}" for name, value in conninfo_to_dict(url).items())
    dataset = f"PG:{address} schema=fire table=emission_rasters mode=2 where='pollutant=\\'BC\\''"
    info = json.loads(subprocess.check_output(["gdalinfo", "-json", dataset]))
    assert "Sinusoidal" in info["coordinateSystem"]["wkt"]
    lat, lon = centre_of(H23V02, 1234, 2345)
    value = subprocess.check_output(
        ["gdallocationinfo", "-valonly", "-wgs84", dataset, str(lon), str(lat)]
    )
    assert float(value) == pytest.approx(7.7 * 0.93 * CELL_KM2 * 1000)
