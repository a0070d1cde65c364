"""The report and the summary views show a gap as a gap, and no scrap moves their trend."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import fireledger
from fireledger.reports.html import tables, time_charts
from fireledger.reports.html.content import Burns, Subject
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import mass
from fireledger.synthetic import formats
from tests.helpers import as_role, one, seen, uniform_cover, write_geojson

CHERKASY, KAZAKHSTAN = (49.2, 31.2), (49, 66)
YEARS = [2015, 2016, 2017, 2018, 2019]
FIRES_IN = {2016: 1, 2018: 4, 2019: 3}


def fires(path, where, days):
    """A SYNTHETIC fire on each of some days, 0.05° apart."""
    lat, lon = where
    return formats.write_firms(path, np.full(len(days), lat), lon + np.arange(len(days)) / 20, days)


@pytest.fixture
def record(ledger, tmp_path):
    """Five whole years of Ukraine, of which the first and the third had no fire."""
    days = [f"{year}-07-01" for year, count in FIRES_IN.items() for _ in range(count)]
    ledger.load(fires(tmp_path / "synthetic.csv", CHERKASY, days), covers="Ukraine 2015/2019")
    own = write_geojson(tmp_path / "r.geojson", (shapely.box(31, 49, 32, 50), {"name": "Mine"}))
    ledger.build([uniform_cover(tmp_path, 1), own], "fei-ne")
    return ledger


def add_scraps(ledger, folder):
    """Sixteen days of Ukraine in 2021, and one whole year of Kazakhstan."""
    april = fires(folder / "april.csv", (49.4, 31.2), ["2021-04-05"] * 9)
    ledger.load(april, covers="Ukraine 2021-04-01/2021-04-16")
    steppe = fires(folder / "modis_2018_Kazakhstan.csv", KAZAKHSTAN, ["2018-07-01"] * 20)
    ledger.build(steppe, "fei-ne")


def subject(ledger, area=None, first=date.min, last=date.max, **how):
    if isinstance(area, str):
        area = SelectedArea.named(ledger._conn, area)
    return Subject(Burns(Selection.of(ledger._conn, None, [], (first, last), area, **how)), "BC")


def emitted_t(ledger, country, year):
    query = """SELECT coalesce(sum(mass_kg), 0) / 1000 FROM fire.emissions_daily
               WHERE pollutant = 'BC' AND country = %s AND date_part('year', day) = %s"""
    return one(ledger, query, country, year)


def ukraine_t(ledger, years):
    return [emitted_t(ledger, "Ukraine", year) for year in years]


def line(exhibit):
    return exhibit.appended["trend_t"].set_axis(exhibit.table["year"]).dropna()


def test_the_trend_is_that_of_sql_for_any_place_and_no_scrap_moves_it(record, url, tmp_path):
    fit = stats.linregress(YEARS, ukraine_t(record, YEARS))
    expected = {year: fit.intercept + fit.slope * year for year in YEARS}
    words = (
        f"The trend is +{mass(fit.slope * 1000)} a year (r² = {fit.rvalue**2:.2f}, "
        f"p = {fit.pvalue:.2g}, 5 years). It rests on 2015 to 2019, and on the fires in Ukraine."
    )
    assert time_charts.yearly(subject(record)).caption == words

    add_scraps(record, tmp_path)
    trends = record.trends().set_index(["quantity", "cover", "region"])["slope_per_year"]
    assert trends["BC", "all", "all"] == pytest.approx(fit.slope * 1000)
    with fireledger.connect(as_role(url, "reader")) as reader:
        for area in (None, "Europe", "Cherkasy", "Mine", SelectedArea.box("30,48,70,50")):
            exhibit = time_charts.yearly(subject(reader, area))
            assert exhibit.caption.startswith(words)
            assert line(exhibit).to_dict() == pytest.approx(expected)

    part = time_charts.yearly(subject(record, "Cherkasy", first=date(2016, 6, 1)))
    slope = stats.linregress(YEARS[2:], ukraine_t(record, YEARS[2:])).slope
    assert line(part).index.tolist() == YEARS[2:]
    assert line(part).diff().mean() == pytest.approx(slope)
    caption = time_charts.yearly(subject(record, first=date(2018, 1, 1))).caption
    assert "There is no trend" in caption and "only 2018, 2019" in caption and "--covers" in caption


def test_a_box_has_the_years_that_are_complete_in_it(ledger, tmp_path):
    """Most years cover one small box, so the two that cover all Ukraine count only in that."""
    whole = fires(tmp_path / "a.csv", CHERKASY, ["2015-07-01", "2016-07-01"])
    boxed = fires(tmp_path / "b.csv", (49.4, 31.2), ["2017-07-01", "2018-07-01", "2019-07-01"])
    ledger.load(whole, covers="Ukraine 2015/2016")
    ledger.load(boxed, covers="31,49,32,50 2017/2019")
    ledger.build(uniform_cover(tmp_path, 1), "fei-ne")
    assert line(time_charts.yearly(subject(ledger))).index.tolist() == YEARS[2:]
    in_box = subject(ledger, SelectedArea.box("31,49,32,50"))
    assert line(time_charts.yearly(in_box)).index.tolist() == YEARS


def test_tables_and_views_tell_a_gap_from_a_zero(record, tmp_path):
    add_scraps(record, tmp_path)
    out = record.report(tmp_path / "out").parent
    table1 = pd.read_csv(out / "table1.csv")
    released = ["Cover", "Region", "2016", "2018", "2019", "2021", "Total", "data"]
    assert table1.columns[:8].tolist() == released
    in_sql = record.sql("SELECT * FROM fire.table1 WHERE cover = 'forest'").set_index("region")
    for table in (table1.set_index("Region"), in_sql):
        assert table.loc["Europe", "2017"] == 0
        assert pd.isna(table.loc["Central and Western Asia", "2019"])
    assert pd.isna(in_sql.loc["Europe", "2020"])
    assert in_sql.loc["Europe", "observed_shares"]["2021"] == pytest.approx(16 / 365, abs=1e-6)
    assert table1.set_index("Region")["observed_share_2021"]["Europe"] == pytest.approx(16 / 365)

    yearly = pd.read_csv(out / "yearly.csv", index_col="year")
    assert yearly.columns.tolist() == ["forest", "data", "observed_share", "trend_t"]
    assert yearly["forest"][2015] == 0 and pd.isna(yearly["forest"][2020])
    ukraine_share = 603 / (603 + 2725)  # of the two countries' thousands of km²
    assert yearly["observed_share"][[2018, 2019]].tolist() == pytest.approx(
        [1, ukraine_share], abs=0.01
    )

    # On this day, Ukraine has five years and Kazakhstan one.
    curve = pd.read_csv(out / "through_the_year.csv", index_col="day_of_year")["forest"]
    steppe_t = emitted_t(record, "Kazakhstan", 2018)
    tonnes = ukraine_t(record, YEARS)
    assert curve[182] == pytest.approx((tonnes[3] + tonnes[4]) / 5 + steppe_t)

    peaks = record.sql("SELECT * FROM fire.peak_years").set_index("year").sort_index()
    assert peaks["rank"].fillna(-1).tolist() == [4, 3, 4, 1, 2, -1]
    assert peaks["above_mean_pct"][2018] == pytest.approx(100 * (tonnes[3] / np.mean(tonnes) - 1))
    assert peaks["observed_share"][2019] == pytest.approx(ukraine_share, abs=0.01)
    shares = dict(record.sql("SELECT name, observed_share FROM fire.shares").values)
    assert shares["Kazakhstan"] == pytest.approx(1 / 6)
    assert shares["Europe"] == pytest.approx((5 + 16 / 365) / 6)


def test_a_year_that_was_not_computed_is_a_gap(record, tmp_path):
    late = fires(tmp_path / "modis_2020_Ukraine.csv", CHERKASY, ["2020-07-01"])
    record.load(late)
    stale = subject(record, allow_stale=True)
    daily = time_charts.daily(stale).table.set_index("day")["forest"]
    assert daily["2017-07-01"] == 0 and pd.isna(daily["2020-07-01"])
    assert 2020 not in line(time_charts.yearly(stale))
    assert "2020" not in tables.table1(stale).readable


def test_a_spring_and_a_summer_years_apart(ledger, tab, tmp_path):
    april = fires(tmp_path / "a.csv", CHERKASY, ["2019-04-01", "2019-04-16"])
    ledger.load(april, covers="Ukraine")
    july = fires(tmp_path / "b.csv", CHERKASY, ["2021-07-01", "2021-07-31"])
    ledger.load(july, covers="Ukraine")
    ledger.build(uniform_cover(tmp_path, 1), "fei-ne")
    page = ledger.report(tmp_path / "out")

    daily = pd.read_csv(page.with_name("daily.csv"), index_col="day")
    assert daily["forest"]["2019-04-10"] == 0 and pd.isna(daily["forest"]["2019-04-17"])
    assert daily["forest"].count() == daily["observed_share"].sum() == 16 + 31
    curve = pd.read_csv(page.with_name("through_the_year.csv"), index_col="day_of_year")["forest"]
    assert curve[91] == daily["forest"]["2019-04-01"] > 0
    assert curve[92] == 0 and pd.isna(curve[90])
    seasons = pd.read_csv(page.with_name("seasons.csv"))
    assert seasons["t"].isna().tolist() == [False, False, True, True]
    assert seasons["observed_share"].tolist() == pytest.approx([16 / 184, 31 / 184, 0, 0])

    tab.goto(page.as_uri())
    for part in ("header", "#methods"):
        assert "1 to 16 April 2019 and 1 to 31 July 2021" in seen(tab, part)
        assert "6 % was observed: there is data on 47 of the 853 days" in seen(tab, part)
    tab.evaluate("show(9)")
    assert seen(tab, "#readout") == "2019-04-10: 0 kg BC"
    tab.evaluate("show(16)")
    assert seen(tab, "#readout") == "2019-04-17: not observed"
    opacity = "element('gaps').getContext('2d').getImageData({}, 0, 1, 1).data[3]"
    assert [tab.evaluate(opacity.format(day)) for day in (15, 16)] == [255, 0]


def test_a_day_without_fire_on_a_whole_continent_is_a_gap(ledger, data, tmp_path):
    """The real file has 1,478 detections on 18 August, none on the 19th and 452 on the 20th."""
    ledger.load(data / "detections/russia/modis_nrt_2026-06-08_08-21_conf70.csv")
    ledger.compute("fei-ne", from_day="2026-08-18", to_day="2026-08-20")
    days = subject(ledger, first=date(2026, 8, 18), last=date(2026, 8, 20))
    assert time_charts.daily(days).table["forest"].isna().tolist() == [False, True, False]
