import csv
import io
import re
from datetime import date
from importlib.metadata import version

import numpy as np
import pytest

import fireledger
from fireledger.cli import display, query_table
from fireledger.synthetic import formats
from tests.helpers import H23V02, burn_tile, centre_of, one, uniform_cover, write_geotiff
from tests.released.programs import run


def test_the_version_is_followed_by_those_of_the_native_libraries(cli):
    first, *libraries = cli("--version").stdout.splitlines()
    assert first == f"fireledger {version('fireledger')}"
    for line, name in zip(libraries, ["GDAL", "PROJ", "HDF4"], strict=True):
        assert re.match(rf"{name} \d+\.\d+\.\d+", line)


def test_the_demo_is_labelled_and_real_files_replace_it(cli, ledger, tmp_path):
    done = cli("demo")
    assert done.returncode == 0 and "SYNTHETIC" in done.stdout and "Russia" in done.stdout
    by_area_source = ledger.sql("SELECT area_source FROM fire.burned_by_source")
    assert set(by_area_source["area_source"]) >= {"mapped", "detections"}
    assert "SYNTHETIC" in cli("sql", "SELECT 1").stderr and "SYNTHETIC" in cli("status").stdout
    done = cli("build", formats.write_firms(tmp_path / "mine.csv", 50, 70, "2019-07-01"))
    assert "demo data was removed" in done.stderr and "SYNTHETIC" not in done.stdout
    countries = ledger.sql("SELECT DISTINCT country FROM fire.burned_daily")
    assert countries["country"].tolist() == ["Kazakhstan"]
    assert "would mix" in cli("demo").stderr


def test_sql_prints_csv_and_changes_nothing_unasked(cli):
    query = """SELECT 'a,"b"' AS text, 5 % 3 AS n, NULL AS nothing, date '2019-07-01' AS day"""
    done = cli("sql", query)
    assert list(csv.reader(io.StringIO(done.stdout))) == [
        ["text", "n", "nothing", "day"],
        ['a,"b"', "2", "", "2019-07-01"],
    ]
    done = cli("sql", "DELETE FROM fire_work.patches")
    assert done.returncode == 1 and "read-only" in done.stderr and "Traceback" not in done.stderr


def test_sql_writes_a_file_with_all_digits_and_replaces_none_unasked(url, tmp_path):
    out = tmp_path / "rows.csv"
    to_file = ["--out", out, "--db", url]
    done = run("sql", "SELECT 22063796.125::float8 AS kg", *to_file)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", f"Wrote 1 row to {out}\n")
    refused = run("sql", "SELECT 2 AS n", *to_file)
    assert refused.returncode == 1 and "--overwrite" in refused.stderr
    assert run("sql", "SELECT 2 AS n", *to_file, "--overwrite", "--write").returncode == 2
    assert out.read_text("utf-8-sig").split() == ["kg", "22063796.125"]
    assert run("sql", "-", *to_file, "--overwrite", stdin="SELECT 2 AS n").returncode == 0
    assert out.read_text("utf-8-sig").split() == ["n", "2"]


def test_a_terminal_gets_measurements_rounded_but_not_years_ids_or_places(capsys):
    columns = ["year", "cell", "lat", "mass_kg", "version"]
    rows = [["2019", "2592083921", "62.12345", "22063796.5", "6.1234"], ["2020", "1", "0", "", ""]]
    result = fireledger.TextResult(
        columns=columns, numeric=[0, 1, 2, 3], row_count=2, rows=iter(rows), status=""
    )
    query_table.show(columns, result)
    shown = capsys.readouterr()
    first_row = shown.out.splitlines()[2].split()
    assert first_row == ["2019", "2592083921", "62.12345", "22,100,000", "6.1234"]
    assert "Rounded" in shown.err


def test_a_wide_table_comes_in_parts_and_breaks_no_figure(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    values = [f"-0.000{place}53" for place in range(10, 22)]
    display.table(list("abcdefghijkl"), [values], right=range(12))
    shown = re.sub(r"\x1b\[\d+m", "", capsys.readouterr().out)  # without the bold
    assert re.findall(r"-0\S*", shown) == values
    assert max(map(len, shown.splitlines())) <= 80


def test_explain_gives_each_factor_and_its_source(cli, ledger, url, tmp_path):
    tile = burn_tile(tmp_path, date(2019, 7, 1), (np.s_[900, 900], 190))
    ledger.build([tile, uniform_cover(tmp_path, 1)], "fei-ne")
    lat, lon = centre_of(H23V02, 900, 900)
    shown = cli("explain", "--lat", lat, "--lon", lon).stdout
    values = ["2019-07-09", "0.215", "7.7", "0.93"]
    sources = [tile.name, "land_cover_2000.tif", "section 3.2"]
    for expected in values + sources:
        assert expected in shown
    assert re.search(r"BC emitted +1.54 +t ", shown) and re.search(r"low +0.562 +t ", shown)
    nearby = cli("explain", "--lat", lat + 0.05, "--lon", lon).stdout
    assert f"--lat {lat:.4f} --lon {lon:.4f}" in nearby
    in_another = run("explain", "--lat", lat, "--lon", lon, "--inventory", "standard", "--db", url)
    assert in_another.stdout.endswith("--day 2019-07-09 --inventory fei-ne\n")


def damaged_files(folder):
    tile = burn_tile(folder, date(2019, 7, 1), (np.s_[:50, :50], 190))
    (folder / "cut.hdf").write_bytes(tile.read_bytes()[:-40])
    (folder / "page.hdf").write_text("<!DOCTYPE html><html><title>Earthdata Login</title></html>")
    days = np.full((300, 300), 190, np.int16)
    raster = write_geotiff(folder / "burn_2019.tif", days, 120, 62, 0.001)
    raster.write_bytes(raster.read_bytes()[:100_000])
    (folder / "cut.zip").write_bytes(b"PK\x03\x04" + bytes(50))
    (folder / "empty.csv").touch()
    return {
        "cut.hdf": "cut short",
        "page.hdf": "web page titled 'Earthdata Login'",
        "burn_2019.tif": "cut short",
        "cut.zip": "cut short",
        "empty.csv": "empty",
        "absent.csv": "no such file",
    }


def test_each_bad_file_gets_one_clear_line_and_stores_nothing(cli, ledger, tmp_path):
    causes = damaged_files(tmp_path)
    done = cli("build", *(tmp_path / name for name in causes))
    assert (done.returncode, done.stdout) == (1, "")
    for line, (name, cause) in zip(done.stderr.splitlines(), causes.items(), strict=True):
        assert name in line and cause in line
    assert one(ledger, "SELECT count(*) FROM fire.files") == 0


def test_a_bad_file_does_not_stop_the_others(cli, ledger, tmp_path):
    good = formats.write_firms(tmp_path / "f.csv", 50, 70, "2019-07-01")
    done = cli("build", tmp_path / "absent.csv", good)
    assert done.returncode == 1 and "Kazakhstan" in done.stdout


@pytest.mark.parametrize(
    "db",
    [
        "postgresql://me:hunter2@127.0.0.1:1/fires",
        "postgresql://me:hunter2%zz@127.0.0.1:1/f",
        "postgresql://me:a@hunter2@127.0.0.1:1/f",
    ],
)
def test_an_unreachable_database_gets_one_line_without_the_password(cli, db):
    done = cli("status", db=db)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1
    assert "database" in done.stderr and "hunter2" not in done.stderr


@pytest.mark.parametrize(
    "words",
    [
        "export hemco --out a --bbox 0,50,1,51 --bbox=2,50,3,51",
        "report --out a --inventory standard --inventory fei-ne",
        "load a.csv --year 2019 --year 2020",
        "--db one --db other status",
    ],
)
def test_an_option_of_one_value_is_refused_a_second(cli, tmp_path, words):
    done = cli(*words.split(), cwd=tmp_path)
    assert done.returncode == 2 and "takes one value, but was given" in done.stderr


def test_an_option_may_be_repeated_to_no_effect(cli):
    assert cli("status", *["--json", "--max-age-days", "9"] * 2).stdout.startswith("{")
