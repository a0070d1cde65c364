import logging
import time
from datetime import date

import pandas as pd
import pytest

import fireledger
from fireledger import FetchError
from tests.helpers import burn_tile
from tests.operations.nasa import HEADER, KEY, TOKEN, ago, table

BOX = "100,50,140,70"


def rows(files):
    days = [pd.read_csv(path) for path in files["file"]]
    return pd.concat(day for day in days if len(day))


def test_twelve_days_take_three_requests_and_cross_into_the_archive(nasa, tmp_path):
    nasa.archive_until = ago(10)
    for product in nasa.fires:
        nasa.fires[product] = [(ago(n), 60, 120) for n in range(20)]
    files = fireledger.fetch("modis", tmp_path, from_day=ago(11), bbox=BOX)
    assert rows(files)["acq_date"].tolist() == [str(ago(n)) for n in range(11, -1, -1)]
    assert rows(files)["version"].astype(str).tolist() == ["61.03"] * 2 + ["6.1NRT"] * 10
    assert [path.split("/")[-2] for path in nasa.requests if "/area/" in path] == ["2", "5", "5"]


def test_the_default_area_reaches_across_180_degrees(nasa, tmp_path):
    nasa.fires["MODIS_NRT"] = [(ago(0), 66, lon) for lon in (179.9, -175, -150)]
    assert sorted(rows(fireledger.fetch("MODIS", tmp_path))["longitude"]) == [-175, 179.9]


@pytest.mark.parametrize(
    "fault",
    [
        (503, "busy"),
        (200, "Exceeding allowed transaction limit."),
        (200, "<html>"),
        (0, HEADER),
        (200, HEADER + "6,1"),
    ],
)
def test_transient_faults_are_tried_again(nasa, tmp_path, fault):
    nasa.fires["MODIS_NRT"] = [(ago(0), 60, 120)]
    nasa.faults = {"/area/": [fault] * 4}
    assert len(rows(fireledger.fetch("MODIS", tmp_path, bbox=BOX))) == 1


def test_the_waits_double(nasa, tmp_path, monkeypatch):
    monkeypatch.delenv("FIRELEDGER_RETRY_SECONDS")
    waits = []
    nasa.faults = {"/area/": [(500, "")] * 5}
    monkeypatch.setattr(time, "sleep", waits.append)
    with pytest.raises(FetchError, match="answered 500"):
        fireledger.fetch("MODIS", tmp_path / "out", bbox=BOX)
    assert waits == [2, 4, 8, 16]
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("variable", ["FIRMS_MAP_KEY", "EARTHDATA_TOKEN"])
@pytest.mark.parametrize("value", ["wr0ng", ""])
def test_credentials_are_checked_before_any_download(nasa, tmp_path, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(FetchError, match=variable) as caught:
        fireledger.fetch(["MODIS", "MCD64A1"], tmp_path)
    assert "wr0ng" not in str(caught.value)
    assert not any("/area/" in path for path in nasa.requests)


def test_keys_reach_no_log_and_no_message(nasa, tmp_path, caplog, cli):
    caplog.set_level(logging.DEBUG)
    nasa.faults = {
        "/area/": [(400, f"Invalid call: /csv/{KEY}/")] * 2,
        "/search/": [(400, f"Bad token {TOKEN}")],
    }
    with pytest.raises(FetchError, match="Bad token") as caught:
        fireledger.fetch("MCD64A1", tmp_path)
    failed = fireledger.fetch("MODIS", tmp_path, bbox=BOX, strict=False)
    done = cli("fetch", "MODIS", "--bbox", BOX, "--out", tmp_path)
    assert done.returncode == 1
    assert "Invalid call" in done.stderr
    assert "/area/" in caplog.text
    said = caplog.text + done.stdout + done.stderr + str(caught.value) + failed["message"][0]
    assert KEY not in said
    assert TOKEN not in said


def test_country_files_need_no_key(nasa, tmp_path, monkeypatch):
    monkeypatch.delenv("FIRMS_MAP_KEY")
    address = "/data/country/modis/2008/modis_2008_Russian_Federation.csv"
    nasa.files[address] = table([("2008-07-01", 60, 120)], "6.2")
    nasa.faults = {"2008": [(0, HEADER)]}
    files = fireledger.fetch(
        "MODIS",
        tmp_path,
        country="Russia",
        from_day="2007-01-01",
        to_day="2008-12-31",
        strict=False,
    )
    assert files["status"].tolist() == ["failed", "fetched"]
    assert len(rows(files[1:])) == 1


def test_granules_are_verified_and_a_lost_one_stops_no_other(nasa, tmp_path):
    paths = [burn_tile(tmp_path, date(2019, month, 1)) for month in (5, 6, 7, 8)]
    for path, version in zip(paths, ("061", "061", "061", "007"), strict=True):
        nasa.offer(path, "MCD64A1", version, "2019-05-01", "2019-05-31")
    good = paths[1].read_bytes()
    nasa.faults = {
        paths[0].name: [(404, "")],
        paths[1].name: [(200, good[:-9]), (200, good[:-1] + b"x"), (0, good)],
    }
    out = tmp_path / "out"
    out.mkdir()
    (out / paths[2].name).write_bytes(b"left by an earlier run")
    files = fireledger.fetch("MCD64A1", out, from_day="2019-05-01", strict=False)
    assert files["status"].tolist() == ["failed", "fetched", "fetched"]
    saved = {path.name: path.read_bytes() for path in out.iterdir()}
    assert saved == {path.name: path.read_bytes() for path in paths[1:3]}
