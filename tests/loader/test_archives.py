"""An archive file replaces near-real-time detections where it looked, and nowhere else."""

import numpy as np
import pandas as pd
import pytest

import fireledger
from fireledger.reference.satellites import sign
from fireledger.synthetic import formats
from tests.helpers import one

DAYS = np.datetime64("2019-07-01") + np.arange(10)
LEAST_FIRES = int(sign("archive_least_fires"))


def wrapped(lon):
    return (np.asarray(lon) + 180) % 360 - 180


def scatter(seed, count, lat, lon, half_degrees):
    """Fires in a square, with one in each of two opposite corners, on the first and last day."""
    random = np.random.default_rng(seed)
    north, east = random.uniform(-1, 1, (2, count)).round(3)
    day = random.choice(DAYS, count)
    north[:2] = east[:2] = -1, 1
    day[:2] = DAYS[[0, -1]]
    return pd.DataFrame(
        {"lat": lat + north * half_degrees, "lon": lon + east * half_degrees, "day": day}
    )


def write(path, fires, **columns):
    lat, lon, day = (fires[name].to_numpy() for name in ("lat", "lon", "day"))
    return formats.write_firms(path, lat, wrapped(lon), day.astype("M8[D]").astype(str), **columns)


def write_live(path, fires):
    """At another hour than the archive's, so that none has a twin. Its power numbers each row."""
    return write(path, fires, version="6.1NRT", acq_time="1200", frp=np.arange(len(fires)))


def surviving(ledger):
    query = "SELECT power_mw::int AS number FROM fire.detections WHERE near_real_time ORDER BY 1"
    return ledger.sql(query)["number"].tolist()


@pytest.mark.parametrize("middle", [0, 180, 178.3, -179.4])
def test_its_box_selects_the_same_across_180(ledger, tmp_path, middle):
    near = scatter(1, 200, -50, middle, 6)
    far = scatter(2, 50, -50, middle + 180, 2).assign(lon=lambda rows: rows["lon"] + 90)
    live = pd.concat([near, far])
    ledger.load(write_live(tmp_path / "live.csv", live))
    ledger.load(write(tmp_path / "archive.csv", scatter(3, 60, -50, middle, 3)))
    is_outside = np.maximum(abs(live["lat"] + 50), abs(live["lon"] - middle)) > 3.05
    assert surviving(ledger) == np.flatnonzero(is_outside).tolist()


def test_a_fetched_day_may_name_a_box_across_180(ledger, tmp_path):
    live = pd.DataFrame({"lat": 66, "lon": [175, -175, 160, 0], "day": DAYS[0]})
    ledger.load(write_live(tmp_path / "live.csv", live))
    ledger.load(write(tmp_path / "MODIS_SP_2019-07-01_170_60_-170_70.csv", live[:0]))
    assert surviving(ledger) == [2, 3]


def test_a_few_rows_in_chukotka_leave_yakutia_alone(ledger, tmp_path):
    ledger.load(write_live(tmp_path / "live.csv", scatter(1, 50, 66, 125, 2)))
    ledger.load(write(tmp_path / "archive.csv", scatter(2, 4, 66.8, 180, 0.9)))
    assert len(surviving(ledger)) == 50


@pytest.mark.parametrize(("count", "left"), [(2, 50), (LEAST_FIRES - 1, 50), (LEAST_FIRES, 0)])
def test_an_excerpt_says_nothing_of_the_ground_between_its_rows(ledger, tmp_path, count, left):
    ledger.load(write_live(tmp_path / "live.csv", scatter(1, 50, 62, 125, 1)))
    ledger.load(write(tmp_path / "archive.csv", scatter(2, count, 62, 125, 1)))
    assert len(surviving(ledger)) == left


@pytest.mark.parametrize(("wider_degrees", "left"), [(1, [1]), (-1, [])])
def test_distant_pieces_in_one_file_speak_each_for_itself(ledger, tmp_path, wider_degrees, left):
    apart = 2 + sign("archive_gap_degrees") + wider_degrees
    pieces = [scatter(1, 40, 62, 120, 1), scatter(2, 40, 62, 120 + apart, 1)]
    live = pd.DataFrame({"lat": 62, "lon": 120 + np.array([0, 0.5, 1]) * apart, "day": DAYS[3]})
    ledger.load(write_live(tmp_path / "live.csv", live))
    ledger.load(write(tmp_path / "archive.csv", pd.concat(pieces)))
    assert surviving(ledger) == left


@pytest.mark.parametrize("count", [2, 40])
@pytest.mark.parametrize("is_blank", [False, True])
def test_rows_that_state_no_version_replace_nothing(ledger, tmp_path, count, is_blank):
    live = write_live(tmp_path / "live.csv", scatter(1, 50, 62, 125, 0.01 if count == 2 else 2))
    rows = pd.read_csv(live, dtype=str)[:count]
    rows = rows.assign(version="") if is_blank else rows.drop(columns="version")
    rows.to_csv(tmp_path / "copied.csv", index=False)
    ledger.load(live)
    assert "no version" in ledger.load(tmp_path / "copied.csv")["message"][0]
    assert one(ledger, "SELECT count(*) FROM fire.detections") == 50


def test_a_twin_replaces_across_180_and_across_a_tiles_edge(ledger, tmp_path):
    live = pd.DataFrame({"lat": [66, 59.998, 66], "lon": [179.997, 125, 179.9], "day": DAYS[0]})
    twins = pd.DataFrame({"lat": [66, 60.002], "lon": [-179.997, 125], "day": DAYS[0]})
    ledger.load(write(tmp_path / "archive.csv", twins, acq_time="1157"))
    ledger.load(write_live(tmp_path / "live.csv", live))
    assert surviving(ledger) == [2]


@pytest.mark.parametrize(
    ("real", "name"),
    [
        ("modis_2006_Norway.csv", "modis_2006_Norway.csv"),
        ("modis_2018_Mongolia.csv", "modis_2018_Mongolia.csv"),
        ("modis_2006_Romania.csv", "renamed.csv"),
    ],
)
def test_a_real_country_year_replaces_false_alarms_up_to_its_border(
    ledger, data, tmp_path, real, name
):
    rows = pd.read_csv(data / "detections/country-year" / real, dtype=str)
    rows.to_csv(tmp_path / name, index=False)
    lat, lon = (rows[column].astype(float) for column in ("latitude", "longitude"))
    random = np.random.default_rng(1)
    live = pd.DataFrame({"day": random.choice(rows["acq_date"], 400)})
    live["lat"] = random.uniform(*lat.quantile([0.01, 0.99]), 400)
    live["lon"] = random.uniform(*lon.quantile([0.01, 0.99]), 400)
    ledger.load(write_live(tmp_path / "live.csv", live))
    abroad = """SELECT power_mw::int AS number FROM fire.detections d, fire.regions r
                WHERE (level, name) = ('country', %s) AND NOT ST_Intersects(r.geom, d.geom)
                ORDER BY 1"""
    expected = ledger.sql(abroad, [real[11:-4]])["number"].tolist()
    ledger.load(tmp_path / name)
    assert surviving(ledger) == expected and 0 < len(expected) < 350


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_files_and_the_cut_of_the_feed_make_no_difference(
    new_database, tmp_path, seed
):
    random = np.random.default_rng(seed)
    live = scatter(seed, 300, -50, 180, 5)
    whole = write_live(tmp_path / "live.csv", live)
    files = [write(tmp_path / "archive.csv", scatter(9, 60, -50, 179, 3))]
    files.append(write(tmp_path / "twins.csv", live[:10], acq_time="1203"))
    for number, rows in pd.read_csv(whole, dtype=str).groupby(random.integers(3, size=300)):
        rows.to_csv(tmp_path / f"piece_{number}.csv", index=False)
    found = []
    for order in ([whole, *files], random.permutation([*files, *tmp_path.glob("piece*")])):
        with fireledger.connect(new_database()) as ledger:
            ledger.load(list(order))
            found.append(surviving(ledger))
    assert found[0] == found[1] and 100 < len(found[0]) < 250
