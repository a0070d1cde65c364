"""The warning that a series' satellites change. The detections are synthetic."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import fireledger
from fireledger.reference import facts
from fireledger.reference.satellites import sign
from tests.helpers import as_role, one

RUSSIA = (62.05, 125)
KAZAKHSTAN = (48.05, 66)


def fires(satellite, month, count, place=RUSSIA):
    """Each in a square of 0.1° of its own."""
    lat, lon = place
    rows = {"lat": lat, "lon": lon + np.arange(count) / 8, "date": f"{month}-15"}
    return pd.DataFrame(rows).assign(satellite=satellite)


def write(folder, *tables):
    pd.concat(tables).to_csv(folder / "fires.csv", index=False)
    return folder / "fires.csv"


def changes(ledger, inventory="fei-ne"):
    rows = ledger.trends(inventory).dropna(subset="satellite_changes")
    return dict(rows[["region", "satellite_changes"]].values)


CASES = {
    "Aqua is launched, in a table that names no satellite": (
        [("", "2001-07", 1), ("", "2002-05", 1), ("", "2002-08", 1), ("", "2003-07", 1)],
        "Terra (2001 to May 2002); Terra and Aqua (August 2002 to 2003)",
    ),
    "VIIRS takes over": (
        [("T", "2019-07", 2), ("A", "2019-07", 2), ("N20", "2020-07", 2)],
        "Terra and Aqua (2019); NOAA-20 (2020)",
    ),
    "a year lacks Aqua": (
        [("", "2018-07", 2), ("T", "2019-07", 30), ("", "2020-07", 2)],
        "Terra and Aqua (2018); Terra (2019); Terra and Aqua (2020)",
    ),
    "a VIIRS ends within a year": (
        [("N", "2020-04", 9), ("N20", "2020-04", 9), ("N20", "2020-08", 9)],
        "Suomi NPP and NOAA-20 (April 2020); NOAA-20 (August 2020)",
    ),
    "Aqua misses a handful": (
        [("T", "2018-07", 30), ("A", "2018-07", 30), ("T", "2019-07", 5)],
        None,
    ),
    "MODIS misses the small fires of winter": (
        [("N", "2020-01", 30), ("N", "2020-07", 30), ("", "2020-07", 9), ("T", "2020-07", 1)],
        None,
    ),
    "an outage ends": (
        [("", "2019-06", 2), ("T", "2019-07", 30), ("", "2019-08", 2)],
        None,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_trends_name_the_satellites_only_if_they_change(ledger, tmp_path, case):
    sightings, words = CASES[case]
    paths = []
    for number, (satellite, month, count) in enumerate(sightings):
        paths.append(tmp_path / f"{number}.csv")
        rows = fires(satellite, month, count, (62.05 + number / 10, 125))
        rows.to_csv(paths[-1], index=False)
    ledger.build(paths, "fei-ne")
    assert changes(ledger) == ({"all": words, "Russia": words} if words else {})


def test_the_summary_and_the_report_warn_where_and_when_it_matters(ledger, url, cli, tmp_path):
    steady = [fires("T", month, 2, KAZAKHSTAN) for month in ("2019-07", "2020-07")]
    changing = [fires("T", "2019-07", 9), fires("N", "2020-07", 9), fires("T", "2020-07", 3)]
    words = "Terra (2019); Terra and Suomi NPP (2020)"
    inventories = [f"--inventory={name}" for name in ("standard", "fei-ne", "hotspot")]
    table = pd.concat([*steady, *changing]).assign(instrument="", frp=9)
    summary = cli("build", write(tmp_path, table), *inventories, cwd=tmp_path).stdout
    assert "the satellites change, so compare no periods in fei-ne and hotspot." in summary
    summary = " ".join(cli("summary", "--full").stdout.split())
    assert f"{words}. fei-ne does not" in summary and f"{words}. hotspot does not" in summary
    assert "standard does not" not in summary
    assert changes(ledger) == {"all": words, "Russia": words}
    assert changes(ledger, "standard") == {}

    with fireledger.connect(as_role(url, "reader")) as reader:
        assert changes(reader)["all"] == words
        page = reader.report(tmp_path / "all", "fei-ne").read_text()
        assert words in page.partition("<header>")[0]
        page = reader.report(tmp_path / "part", "fei-ne", region="Kazakhstan").read_text()
        assert "The satellites change" not in page


def test_the_numbers_in_sql_are_those_of_the_data_tables(ledger):
    in_service = "SELECT months_in_service FROM fire_support.satellites WHERE name = %s"
    for name, rows in pd.DataFrame(facts.table("satellites")).groupby("satellite"):
        months = one(ledger, in_service, name)
        assert months.lower == date.fromisoformat(rows["last_day_out"].min()).replace(day=1)
        assert months.upper is None
    assert one(ledger, in_service, "Suomi NPP").lower.year == sign("viirs_first_year")

    limits = """SELECT DISTINCT sensor, telling_fires, telling_in_winter
                FROM fire_support.satellites ORDER BY 1"""
    assert ledger.sql(limits).values.tolist() == [
        ["MODIS", sign("missed_by_modis"), sign("missed_by_modis_in_winter")],
        ["VIIRS", sign("missed_by_viirs"), sign("missed_by_viirs")],
    ]
