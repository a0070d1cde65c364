from datetime import date

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import fireledger
from fireledger.compute.burned_area import counting, evidence, pixels
from fireledger.geo import grid
from fireledger.settings import inventory
from fireledger.support.arrays import records
from fireledger.synthetic import formats
from tests.helpers import (
    CELL_KM2,
    H23V02,
    KM_PER_DEGREE,
    area_km2,
    burn_tile,
    centre_of,
    distance_km,
    one,
    results,
)


@given(
    st.floats(-180, 180) | st.floats(179.98, 180),
    st.floats(-80, 80),
    st.floats(1, 4.8),
    st.floats(1, 2),
)
def test_a_footprint_has_its_true_area_and_place(lon, lat, scan, track):
    cell, parts, _ = pixels.cover(*(np.array([value]) for value in (lon, lat, scan, track)))
    assert np.bitwise_count(parts).sum() / 64 * CELL_KM2 == pytest.approx(
        scan * track, rel=0.01 if abs(lon) < 179 else 0.05
    )
    centre_lon, centre_lat = grid.centre(cell)
    assert distance_km(centre_lat, centre_lon, lat, lon).max() < np.hypot(scan, track) / 2 + 1


def test_area_is_the_union_of_footprints_on_the_ground(ledger, tmp_path):
    random = np.random.default_rng(3)
    lat, lon = (
        (66 + random.uniform(0, 0.2, 150)).round(4),
        (170 + random.uniform(0, 0.5, 150)).round(4),
    )
    scan, track = random.uniform(1, 3, 150).round(1), random.uniform(1, 1.6, 150).round(1)
    days = (np.datetime64("2019-07-01") + random.integers(0, 20, 150)).astype(str)
    ledger.build(
        formats.write_firms(tmp_path / "f.csv", lat, lon, days, scan=scan, track=track), "fei-ne"
    )
    x, y = (lon - 170.25) * np.cos(np.radians(lat)) * KM_PER_DEGREE, lat * KM_PER_DEGREE
    boxes = shapely.box(x - scan / 2, y - track / 2, x + scan / 2, y + track / 2)
    assert area_km2(ledger) == pytest.approx(shapely.union_all(boxes).area, rel=0.005)
    early = shapely.union_all(boxes[days <= "2019-07-08"]).area
    assert area_km2(ledger, "day <= '2019-07-08'") == pytest.approx(early, rel=0.01)


@pytest.mark.parametrize(
    ("days", "burns"),
    [
        (["2019-07-30", "2019-08-02", "2019-09-20"], ["2019-07-30"]),
        (["2018-12-30", "2019-01-02"], ["2018-12-30"]),
        (["2018-04-10", "2019-04-10"], ["2018-04-10", "2019-04-10"]),
    ],
)
def test_ground_burns_once_a_season(ledger, tmp_path, days, burns):
    ledger.build(formats.write_firms(tmp_path / "f.csv", [50] * len(days), 70, days), "fei-ne")
    found = ledger.sql(
        "SELECT day::text, sum(area_km2) FROM fire.burned_daily GROUP BY 1 ORDER BY 1"
    )
    assert found.values.tolist() == [[day, pytest.approx(1, rel=0.005)] for day in burns]


@pytest.mark.parametrize(("lat", "lon"), [(60, 120), (70, 146.19), (66.5, 180), (66.5, -179.99)])
def test_a_fire_on_a_tile_corner_or_at_180_is_whole_and_one(ledger, tmp_path, lat, lon):
    ledger.build(
        formats.write_firms(tmp_path / "f.csv", lat, lon, "2019-07-01", scan=4, track=2), "fei-ne"
    )
    assert one(ledger, "SELECT count(DISTINCT tile) FROM fire.burned_cells") > 1
    scars = ledger.sql(
        "SELECT area_km2, ST_Area(geom::geography) / 1e6, ST_IsValid(geom) FROM fire.burn_scars"
    )
    assert scars.values.tolist() == [[pytest.approx(8, rel=0.03), pytest.approx(8, rel=0.2), True]]


@pytest.mark.parametrize("detected", ["2019-06-29", "2019-08-03"])
def test_a_mapped_burn_is_not_counted_again_in_a_month_without_a_map(ledger, tmp_path, detected):
    detections = formats.write_firms(tmp_path / "f.csv", *centre_of(H23V02, 1000, 1000), detected)
    ledger.build(
        [detections, burn_tile(tmp_path, date(2019, 7, 1), (np.s_[990:1010, 990:1010], 195))],
        "fei-ne",
    )
    found = ledger.sql("SELECT area_source, area_km2 FROM fire.burned_by_source")
    assert found.values.tolist() == [["mapped", pytest.approx(400 * CELL_KM2)]]


def test_a_mapped_product_can_burn_a_field_twice_a_year(ledger, tmp_path):
    files = [
        burn_tile(tmp_path, date(2019, month, 1), (np.s_[9, 9], day))
        for month, day in ((4, 100), (9, 260))
    ]
    assert ledger.build(files, "fei-ne")["area_km2"][0] == pytest.approx(2 * CELL_KM2)


def test_building_piece_by_piece_in_any_order_gives_the_same(ledger, new_database, tmp_path):
    random = np.random.default_rng(5)
    files = [burn_tile(tmp_path, date(2019, 1, 1), (np.s_[2380:, 2300:], 3))]
    for start in ("2018-12-20", "2018-12-28", "2019-01-28"):
        days = (np.datetime64(start) + random.integers(0, 8, 60)).astype(str)
        files.append(
            formats.write_firms(
                tmp_path / f"{start}.csv",
                random.normal(60, 0.03, 60),
                random.normal(120, 0.06, 60),
                days,
            )
        )
    ledger.build(files, "fei-ne")
    for order in (files, files[::-1]):
        with fireledger.connect(new_database()) as other:
            for file in order:
                other.build(file, "fei-ne")
            assert results(other) == results(ledger)


def test_only_what_changed_is_recomputed(ledger, tmp_path):
    ledger.build(
        formats.write_firms(
            tmp_path / "a.csv", [55, 55, 45], 70, ["2018-06-01", "2019-06-01", "2019-06-01"]
        ),
        "fei-ne",
    )
    ledger.load(formats.write_firms(tmp_path / "b.csv", 55.1, 70.4, "2019-06-02"))
    assert ledger.status().inventories["stale"].tolist() == [ledger.compute()["computed"][0]]
    computed = ledger.sql(
        "SELECT year, tile / 36 FROM fire_work.units "
        "WHERE computed_at > (SELECT max(loaded_at) FROM fire.files)"
    )
    assert set(map(tuple, computed.values)) == {(2019, 3)}


def test_a_period_limits_the_work_and_loses_nothing(ledger, tmp_path):
    ledger.load(
        formats.write_firms(
            tmp_path / "f.csv", [55, 56, 57], 70, ["2019-06-01", "2019-07-01", "2019-08-01"]
        )
    )
    ledger.compute("fei-ne", from_day="2019-07-01", to_day="2019-07-31")
    assert area_km2(ledger) == pytest.approx(1, rel=0.005)
    ledger.compute()
    ledger.compute(from_day="2019-07-01", to_day="2019-07-31")
    assert area_km2(ledger) == pytest.approx(3, rel=0.005)


@given(st.integers(0, 10_000), st.sampled_from([H23V02, 2 * 36 + 25, 5 * 36 + 18]))
@settings(max_examples=10)
def test_no_detection_is_skipped_whose_footprint_a_map_missed(seed, tile):
    random, day = np.random.default_rng(seed), np.datetime64("2019-07-10")
    observed = np.ones((2400, 2400), bool)
    observed[::400, ::400] = False
    spots = random.integers(0, 7, (2, 400)) * 400 + random.integers(
        -200, 200, (2, 400)
    ) // random.integers(1, 20, 400)
    lat, lon = centre_of(tile, *spots)
    detections = records(
        evidence.DETECTION, lon=(lon + 180) % 360 - 180, lat=lat, day=day, scan_km=10, track_km=10
    )
    observed_cells, rules = (
        [evidence.ObservedCells(evidence.MAPPED, day, day, np.packbits(observed))],
        inventory.built_in("fei-ne").area,
    )
    skipped = counting.wholly_overruled(detections, tile, observed_cells, rules)
    assert (
        skipped.any()
        and counting.overruled(
            pixels.footprints(detections[skipped], tile), observed_cells, rules
        ).all()
    )


@pytest.mark.parametrize(("day", "km2"), [("2019-08-03", 1), ("2019-08-15", 0), ("2019-08-29", 1)])
def test_a_map_hides_only_the_detections_of_days_that_it_saw(ledger, tmp_path, day, km2):
    layers = {name: np.zeros((2400, 2400), np.int16) for name in ("Burn Date", "First Day")}
    layers["First Day"][:] = 218  # 6 August
    layers["Last Day"] = layers["First Day"] + 20
    tile = {name: (values, {"_FillValue": -1}) for name, values in layers.items()}
    unburned = formats.write_tile(tmp_path, "MCD64A1", H23V02, date(2019, 8, 1), tile)
    fire = formats.write_firms(tmp_path / "f.csv", *centre_of(H23V02, 1000, 1000), day)
    ledger.build([unburned, fire], "fei-ne")
    assert area_km2(ledger) == pytest.approx(km2, abs=0.02)
