"""Each fire's peak radiative power and its radiative energy."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import fireledger
from fireledger.synthetic import formats
from tests.helpers import H23V02, burn_tile, centre_of, one

# The seconds from one look to the next at 60°N, whose parallel is 20,015 km long.
MODIS_SECONDS = 86_400 / (2 * 14.57 * 2330 / 20_015)
VIIRS_SECONDS = 86_400 / (2 * 14.19 * 3040 / 20_015)
USUAL = {
    "latitude": 60.0,
    "longitude": 110.0,
    "acq_date": "2019-07-01",
    "acq_time": "0300",
    "satellite": "Terra",
    "track": 1.0,
    "frp": 10.0,
    "type": 0,
}


def table(path, *rows, without=()):
    """Each row says how it differs from the usual one."""
    found = pd.DataFrame([USUAL | row for row in rows])
    found.drop(columns=list(without)).to_csv(path, index=False)
    return path


def at(tile, row, column, **others):
    latitude, longitude = centre_of(tile, row, column)
    return {"latitude": latitude, "longitude": longitude, **others}


def radiated(ledger, inventory="standard"):
    """The peak and the energy of each fire, with None for a null."""
    query = """SELECT json_agg(ARRAY[peak_power_mw, radiative_energy_mj]
                               ORDER BY first_day, area_km2)
               FROM fire.burn_scars WHERE inventory = %s"""
    return one(ledger, query, inventory)


def about(peak_mw, energy_mj):
    return pytest.approx([peak_mw, energy_mj], rel=2e-3)


def test_the_peak_is_of_one_overpass_of_one_satellite(ledger, tmp_path):
    rows = [
        {"frp": 30},
        {"frp": 40, "longitude": 110.01, "acq_time": "0305"},  # the next granule
        {"frp": 50, "longitude": 110.02, "acq_time": "0305", "satellite": "Aqua"},
        {"frp": 60, "longitude": 110.011, "acq_time": "0440", "track": 2},  # the next orbit
        {"frp": 60, "longitude": 110.012, "acq_time": "0440", "track": 2},
    ]
    ledger.build(table(tmp_path / "f.csv", *rows), ["standard", "fei-ne"])
    assert radiated(ledger) == [about(70, (70 + 50 + 60) * MODIS_SECONDS / 2)]
    assert radiated(ledger, "fei-ne") == [[70, None]]


def test_the_peak_is_never_below_one_pixel(ledger, tmp_path):
    ledger.build(table(tmp_path / "f.csv", {"frp": 30, "track": 1.5}), "standard")
    assert radiated(ledger) == [about(30, 20 * MODIS_SECONDS / 2)]


def test_energy_is_the_mean_of_the_satellites_that_give_power(ledger, tmp_path):
    def viirs(satellite, longitude, **how):
        row = {"satellite": satellite, "longitude": longitude, "track": 0.6}
        return table(tmp_path / f"{satellite}.csv", row, **how)

    expected = [about(10, 10 * VIIRS_SECONDS)]
    ledger.build(viirs("N", 110), "standard")
    assert radiated(ledger) == expected
    ledger.build(viirs("N20", 110.001), "standard")
    assert radiated(ledger) == expected
    ledger.build(viirs("N21", 110.002, without=["frp"]), "standard")
    assert radiated(ledger) == expected


def test_what_the_files_do_not_give_is_null(ledger, tmp_path):
    powerless = table(tmp_path / "a.csv", {}, without=["frp"])
    later = {"acq_date": "2019-08-20", "longitude": 111}
    untimed = table(tmp_path / "b.csv", later, without=["acq_time", "track"])
    ledger.build([powerless, untimed], "standard")
    energy_mj = pytest.approx(10 / 1.27 * MODIS_SECONDS / 2, rel=2e-3)
    assert radiated(ledger) == [[None, None], [None, energy_mj]]


def test_the_highest_power_of_a_day_gives_no_energy(ledger, tmp_path):
    mask = np.full((1, 1200, 1200), 5, np.uint8)
    mask[0, 600, 300] = 9
    layers = {"FireMask": (mask, {}), "MaxFRP": (mask.astype(np.int32), {"scale_factor": 0.1})}
    day = date(2019, 7, 4)
    tile = formats.write_tile(tmp_path, "MOD14A1", H23V02, day, layers, Dates=str(day))
    ledger.build(tile, "standard")
    assert radiated(ledger) == [[None, None]]


def test_a_detection_belongs_to_the_nearest_mapped_scar_alone(ledger, tmp_path):
    july_1 = 182
    patches = [(np.s_[1000, 100:102], july_1), (np.s_[1000, 104:107], july_1)]
    detections = table(
        tmp_path / "f.csv",
        at(H23V02, 1000, 102.4, frp=1),  # within a kilometre of both
        at(H23V02, 1000, 103.6, frp=2),
        at(H23V02, 1000, 105, frp=4, acq_date="2019-07-12"),  # it smoulders on
        at(H23V02, 1000, 115, frp=8),  # 4 km away
        at(H23V02, 1000, 100, frp=16, acq_date="2019-08-15"),
        at(H23V02, 1000, 101, frp=32, type=2),
    )
    august = burn_tile(tmp_path, date(2019, 8, 1))
    ledger.build([burn_tile(tmp_path, date(2019, 7, 1), *patches), august, detections], "fei-ne")
    assert radiated(ledger, "fei-ne") == [[1, None], [4, None]]


def test_a_source_that_only_our_screen_finds_adds_nothing(ledger, tmp_path):
    flare = [{"acq_date": f"2019-{month:02}-09", "frp": 500} for month in range(1, 13)]
    scar = burn_tile(tmp_path, date(2019, 7, 1), (np.s_[1000, 100], 190))
    detections = table(tmp_path / "f.csv", *[at(H23V02, 1000, 100, **row) for row in flare])
    ledger.build([scar, detections], "standard")
    assert radiated(ledger) == [[None, None]]


def test_a_fire_across_a_tile_edge_and_new_year_in_any_order(new_database, tmp_path):
    def seen(name, tile, column, *times_and_powers):
        rows = [
            at(tile, 2398, column, acq_date=day, acq_time=time, frp=power_mw)
            for day, time, power_mw in times_and_powers
        ]
        return table(tmp_path / name, *rows)

    files = [
        seen("a.csv", H23V02, 2399, ("2018-12-31", "2355", 10), ("2018-12-30", "1200", 45)),
        seen("b.csv", H23V02 + 1, 0, ("2018-12-31", "2355", 20)),
        seen("c.csv", H23V02 + 1, 2, ("2019-01-01", "0000", 30)),
    ]
    found = []
    for in_turn in (files, files[::-1]):
        with fireledger.connect(new_database()) as ledger:
            for file in in_turn:
                ledger.build(file, "standard")
            found.append(radiated(ledger))
    assert found[0] == found[1] == [about(10 + 20 + 30, 105 * MODIS_SECONDS / 2)]


def test_an_inventory_that_reuses_a_burned_area_has_them_too(ledger, tmp_path):
    ledger.build(table(tmp_path / "f.csv", {}), "standard")
    other = tmp_path / "other.toml"
    other.write_text('extends = "standard"\n[factors]\npollutants = ["BC"]\n')
    ledger.compute(other)
    assert radiated(ledger, "other") == [about(10, 10 * MODIS_SECONDS / 2)]


def test_portugal_2006_has_the_energy_that_its_rows_give(ledger, data):
    ledger.build(data / "detections/country-year/modis_2006_Portugal.csv", "standard")
    energy_pj = one(ledger, "SELECT sum(radiative_energy_mj) / 1e9 FROM fire.burn_scars")
    assert energy_pj == pytest.approx(2.87, rel=0.01)  # summed from the file, with no fires made
