"""The area of `standard` follows the fires, and not the satellites or the files."""

import numpy as np
import pandas as pd
import pytest

import fireledger
from tests.helpers import CELL_KM2, area_km2, one, results, uniform_cover

CROPLAND = 12
DAYS = np.arange("2021-07-01", "2021-07-31", dtype="M8[D]")


def seen_by(satellite, seed, count=600, days=DAYS):
    """Small fires at random from 48 to 50°N and 28 to 34°E, across a tile's edge."""
    random = np.random.default_rng(seed)
    columns = {
        "latitude": random.uniform(48, 50, count).round(4),
        "longitude": random.uniform(28, 34, count).round(4),
        "acq_date": random.choice(days, count),
        "satellite": satellite,
    }
    return pd.DataFrame(columns)


@pytest.fixture
def build(new_database, tmp_path):
    """A new database of cropland, computed after each table is loaded."""
    ledgers = []

    def from_tables(*tables):
        ledger = fireledger.connect(new_database())
        ledgers.append(ledger)
        ledger.load(uniform_cover(tmp_path, CROPLAND))
        for number, table in enumerate(tables):
            table.to_csv(tmp_path / f"{number}.csv", index=False)
            ledger.build(tmp_path / f"{number}.csv", "standard")
        return ledger

    yield from_tables
    for ledger in ledgers:
        ledger.close()


def working(ledger, lon, day):
    query = """SELECT satellite FROM fire.working_satellites
               WHERE ST_Intersects(geom, ST_Point(%s, 49.5, 4326))
                 AND %s::date BETWEEN first_day AND last_day ORDER BY 1"""
    return ledger.sql(query, [lon, day])["satellite"].tolist()


def test_more_satellites_leave_the_total_as_it_is(build):
    three = pd.concat([seen_by("N", 1), seen_by("N20", 2), seen_by("N21", 3)])
    assert area_km2(build(three)) == pytest.approx(area_km2(build(seen_by("N", 1))), rel=0.02)


def test_a_cropland_detection_of_both_modis_stands_for_the_published_area(build):
    both = pd.concat([seen_by("Terra", 1, 300), seen_by("Aqua", 2, 300)])
    assert area_km2(build(both)) == pytest.approx(600 * 1.42, rel=0.02)
    assert area_km2(build(both.drop(columns="satellite"))) == pytest.approx(600 * 1.42, rel=0.02)


def test_terra_counts_double_before_aqua_flew(build):
    days = np.arange("2001-07-01", "2001-07-31", dtype="M8[D]")
    ledger = build(seen_by("", 1, 300, days).drop(columns="satellite"))
    assert area_km2(ledger) == pytest.approx(600 * 1.42, rel=0.02)
    assert working(ledger, 30.5, "2001-07-15") == ["Terra"]


def test_a_few_fires_seen_by_terra_do_not_rule_out_aqua(build):
    assert working(
        build(seen_by("Terra", 1, 3).assign(longitude=30.5, latitude=49.5)), 30.5, "2021-07-15"
    ) == ["Aqua", "Terra"]


def test_an_outage_and_the_edge_of_a_file_leave_no_step(build):
    always = seen_by("N", 1, 2000)
    partly = seen_by("N20", 2, 2000)
    is_out = partly["acq_date"].between("2021-07-10", "2021-07-14")
    ledger = build(always, partly[~is_out & (partly["longitude"] < 32)])
    alone = build(always)

    assert working(ledger, 29.5, "2021-07-09") == ["NOAA-20", "Suomi NPP"]
    assert working(ledger, 29.5, "2021-07-10") == ["Suomi NPP"]
    assert working(ledger, 31.5, "2021-07-20") == ["NOAA-20", "Suomi NPP"]
    assert working(ledger, 32.5, "2021-07-20") == ["Suomi NPP"]
    for where in ("day BETWEEN '2021-07-10' AND '2021-07-14'", "ST_X(geom) > 32", "true"):
        query = f"SELECT sum(area_km2) FROM fire.burned_cells WHERE {where}"
        assert one(ledger, query) == pytest.approx(one(alone, query), rel=0.03)


def test_a_daily_job_ends_at_the_figures_of_one_load(build):
    days = np.arange("2020-12-29", "2021-01-03", dtype="M8[D]")
    rows = pd.concat([seen_by(name, n, 60, days) for n, name in enumerate(["T", "A", "N20"])])
    whole = build(rows)
    by_day = [table for _, table in rows.groupby("acq_date")]
    by_satellite = [table for _, table in rows.groupby("satellite")]
    spells = (
        "SELECT first_day, last_day, satellite, geom::text FROM fire.working_satellites "
        "ORDER BY 4, 3, 1"
    )
    for pieces in (by_day, by_satellite[::-1]):
        ledger = build(*pieces)
        assert results(ledger) == results(whole)
        assert ledger.sql(spells).equals(whole.sql(spells))


def test_no_cell_burns_more_than_once_over(build):
    crowded = [seen_by(name, n, 200, DAYS[:2]) for n, name in enumerate(["T", "N", "N20"])]
    ledger = build(
        pd.concat(crowded).assign(latitude=lambda rows: rows["latitude"] / 200 + 49, longitude=30.5)
    )
    most = one(ledger, "SELECT sum(area_km2) FROM fire.burned_cells GROUP BY cell ORDER BY 1 DESC")
    assert most == pytest.approx(CELL_KM2, rel=1e-4)
