from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from fireledger.loader.readers.active_fires import fire_swaths
from fireledger.synthetic import formats
from tests.helpers import CELL_KM2, H23V02, area_km2, centre_of, one


def test_static_sources_and_volcanoes_are_stored_but_burn_nothing(ledger, tmp_path):
    fires = formats.write_firms(
        tmp_path / "f.csv", [60, 61, 62, 63], 120, "2019-07-01", type=[0, 1, 2, 3]
    )
    ledger.build(fires, "fei-ne")
    found = ledger.sql("SELECT is_fire FROM fire.detections ORDER BY ST_Y(geom)")
    assert found["is_fire"].tolist() == [True, False, False, False]
    assert area_km2(ledger) == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("step", [1, -1])
def test_overlapping_files_show_each_detection_once_in_its_fullest_form(ledger, tmp_path, step):
    (tmp_path / "bare.csv").write_text("lat,lon,date\n60,120,2019-07-01\n63,120,2019-07-01\n")
    files = [
        tmp_path / "bare.csv",
        formats.write_firms(tmp_path / "a.csv", [60, 61], 120, "2019-07-01", type=[2, 0]),
        formats.write_firms(tmp_path / "b.csv", [61, 61], 120, "2019-07-01", satellite=["T", "A"]),
    ]
    ledger.load(files[::step])
    found = ledger.sql(
        "SELECT ST_Y(geom), coalesce(satellite, ''), is_fire FROM fire.detections ORDER BY 1, 2"
    )
    assert found.values.tolist() == [
        [60, "Terra", False],
        [61, "Aqua", True],
        [61, "Terra", True],
        [63, "", True],
    ]


def test_viirs_satellites_under_all_their_names(ledger, tmp_path):
    rows = [
        f"6{n},120,330,0.4,0.4,2024-07-01,12,{name},h"
        for n, name in enumerate(["N", "1", "N20", "N21"])
    ]
    header = "latitude,longitude,bright_ti4,scan,track,acq_date,acq_time,satellite,confidence"
    (tmp_path / "v.csv").write_text("\n".join([header, *rows]))
    ledger.load(tmp_path / "v.csv")
    found = ledger.sql(
        "SELECT sensor, satellite, confidence_class FROM fire.detections ORDER BY ST_Y(geom)"
    )
    assert found.values.tolist() == [
        ["VIIRS", name, "high"] for name in ("Suomi NPP", "NOAA-20", "NOAA-20", "NOAA-21")
    ]


def test_pixel_sizes_match_those_that_firms_gives(data):
    firms = pd.read_csv(data / "detections/country-year/modis_2019_Kazakhstan.csv")
    scan, track = fire_swaths.modis_km(np.arange(677, 1354))
    assert round(scan.min(), 1) == firms["scan"].min()
    assert round(scan.max(), 1) == firms["scan"].max()
    error_km = np.interp(firms["scan"], scan, track) - firms["track"]
    assert np.abs(error_km).max() < 0.1  # FIRMS rounds to 0.1 km


def test_a_swath(ledger, tmp_path):
    layers = {
        "FP_latitude": (np.float32([62, 63]), {}),
        "FP_longitude": (np.float32([130, 131]), {}),
        "FP_power": (np.float32([10.5, 99]), {}),
        "FP_sample": (np.int16([677, 0]), {}),
        "FP_confidence": (np.uint8([55, 100]), {}),
    }
    metadata = formats.granule_metadata("MYD14", date(2019, 7, 1), "23:55:00")
    ledger.build(formats.write_hdf(tmp_path / "renamed.dat", layers, metadata), "fei-ne")
    found = ledger.sql(
        "SELECT time, satellite, confidence, power_mw FROM fire.detections ORDER BY 3"
    )
    time = datetime(2019, 7, 1, 23, 55, tzinfo=UTC)
    assert found.values.tolist() == [[time, "Aqua", 55, 10.5], [time, "Aqua", 100, 99]]
    nadir_km2 = 1
    edge_of_scan_km2 = 4.8 * 2
    assert area_km2(ledger) == pytest.approx(nadir_km2 + edge_of_scan_km2, rel=0.03)


def test_a_daily_tile_with_a_missing_day(ledger, tmp_path):
    mask = np.full((2, 1200, 1200), 5, np.uint8)
    mask[1, 600:603, 300:303] = 9
    power = np.zeros((2, 1200, 1200), np.int32)
    power[1, 600:603, 300:303] = 125
    layers = {"FireMask": (mask, {}), "MaxFRP": (power, {"scale_factor": 0.1})}
    tile = formats.write_tile(
        tmp_path, "MOD14A1", H23V02, date(2019, 7, 4), layers, Dates="2019-07-04 2019-07-07"
    )
    ledger.build(tile, "fei-ne")
    found = ledger.sql("SELECT DISTINCT day, power_mw, confidence_class FROM fire.detections")
    assert found.values.tolist() == [[date(2019, 7, 7), 12.5, "high"]]
    _, expected_lon = centre_of(H23V02, 1202.5, 602.5)
    mean_lon = one(ledger, "SELECT avg(ST_X(geom)) FROM fire.detections")
    assert mean_lon == pytest.approx(expected_lon, abs=1e-3)
    assert area_km2(ledger) == pytest.approx(9 * 4 * CELL_KM2, rel=0.01)
