import base64
import json
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
import shapely

from fireledger.reports.html.content import Burns, Subject
from fireledger.reports.html.interactive_map import map_data
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import mass, percent, rounded
from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, emitted_kg, one, seen, uniform_cover, write_geojson

IN_REGION = "ST_X(geom) BETWEEN 125 AND 129"
A_FIRE = """
SELECT *, ST_X(inside) AS lon, ST_Y(inside) AS lat,
       (SELECT max(plume_top_m) FROM fire.plume_tops WHERE scar_id = s.id) AS top_m
FROM fire.burn_scars s, ST_PointOnSurface(geom) inside
WHERE inventory = 'standard' AND ST_XMax(geom) BETWEEN 125 AND 128.9
ORDER BY ST_X(inside) LIMIT 1"""


def test_the_report_agrees_with_sql_and_needs_no_network(built, tmp_path):
    page = built.report(tmp_path / "out").read_text()
    tonnes = emitted_kg(built) / 1000
    assert f"<b>{mass(tonnes * 1000)}</b> of black carbon" in page
    assert not re.search(r"""(src|<link [^>]*href)=["'](?!data:)""", page)
    table1 = pd.read_csv(tmp_path / "out/table1.csv")
    assert table1["Total"].iloc[-1] == pytest.approx(tonnes)
    daily = pd.read_csv(tmp_path / "out/daily.csv")
    assert daily["forest"].sum() == pytest.approx(tonnes)

    # All of it is forest, and known from detections, so two charts are files only.
    for name, title in [("fuel_consumption", "Fuel consumed"), ("area_by_source", "by source")]:
        assert (tmp_path / f"out/{name}.png").exists()
        assert f"{title}</h3>" not in page
    assert 'alt="Seasons"' in page

    sums = built.totals().query("pollutant == 'BC'").set_index("inventory")
    ratio = sums.loc["fei-ne", ["mass_kg", "area_km2"]] / sums.loc["standard"]
    (row,) = (
        pd.read_csv(tmp_path / "out/differences.csv").query("inventory == 'fei-ne'").itertuples()
    )
    assert row.area_ratio == pytest.approx(ratio["area_km2"])
    assert row.area_ratio * row.fuel_ratio * row.factor_ratio == pytest.approx(ratio["mass_kg"])
    assert f"fei-ne gives {rounded(ratio['mass_kg'])} times as much as standard" in page

    methods = page.partition("<h2>Methods and citations")[2].partition("</div>")[0]
    assert "Walker et al. 2020" in methods and "s41597-025-06127-w" in methods
    assert "Huang" not in methods
    assert "Sulla-Menashe" not in methods  # a loaded map took the place of the built-in one


def test_the_page_in_a_browser(built, tab, tmp_path):
    page = built.report(tmp_path / "out", region=AWKWARD_NAMES[0])
    tab.goto(page.as_uri())
    for name in AWKWARD_NAMES:
        assert name in tab.evaluate("document.querySelector('main').textContent")
    check_the_switch(tab, built)
    check_the_click(tab, built)
    check_the_days(tab, built)

    tab.set_viewport_size({"width": 375, "height": 900})
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    tab.emulate_media(media="print")
    assert seen(tab, "button") == ""
    assert seen(tab, "#methods p").count("Daily emissions of") == 1
    assert "<script>alert" not in page.read_text()
    assert "'=1+1" in pd.read_csv(tmp_path / "out/your_regions.csv")["Region"].tolist()


def check_the_switch(tab, ledger):
    assert seen(tab, "h1").startswith(
        f"{mass(emitted_kg(ledger, 'BC', IN_REGION))} of black carbon"
    )
    assert seen(tab, ".stays") == ""
    tab.click("nav button[value=CO]")
    co_kg = emitted_kg(ledger, "CO", IN_REGION)
    assert seen(tab, "h1").startswith(f"{mass(co_kg)} of carbon monoxide")
    assert seen(tab, "#readout") == f"All days: {mass(co_kg)} CO"
    assert tab.evaluate("shown.reduce((sum, [, kg]) => sum + kg, 0)") == pytest.approx(
        co_kg, rel=1e-5
    )
    assert "CO, " in seen(tab, "th") and "BC, " not in seen(tab, "th")
    assert "stays on BC" in seen(tab, ".stays")
    assert f"emitted {mass(co_kg)} of carbon monoxide" in seen(tab, "#methods")

    masses_kg = [0, 0.0312, 0.9996, 999.4, 68_349, 9_994_000, 9_996_000, 22_063_796_000]
    assert tab.evaluate(f"{masses_kg}.map(mass)") == [mass(kg) for kg in masses_kg]


def click_map(tab, lon, lat, drag=0):
    """On the map at its full extent, after dragging some pixels there."""
    west, south, east, north = tab.evaluate("data.bounds")
    tab.locator("#map").scroll_into_view_if_needed()
    box = tab.locator("#map").bounding_box()
    x = box["x"] + box["width"] * ((lon - west) % 360) / (east - west)
    y = box["y"] + box["height"] * (north - lat) / (north - south)
    tab.mouse.move(x - drag, y)
    tab.mouse.down()
    tab.mouse.move(x, y)
    tab.mouse.up()


def check_the_click(tab, ledger):
    (fire,) = ledger.sql(A_FIRE).itertuples()
    click_map(tab, fire.lon, fire.lat, drag=40)
    assert seen(tab, "#fire") == ""
    click_map(tab, fire.lon, fire.lat)
    dates, area, emission, plume = seen(tab, "#fire dd").splitlines()
    assert dates.startswith(str(fire.first_day)) and dates.endswith(str(fire.last_day))
    ends = f"{rounded(fire.area_low_km2)} to {rounded(fire.area_high_km2)}"
    assert area == f"{rounded(fire.area_km2)} km² (68 % range {ends})"
    assert emission == mass(fire.emissions_kg["CO"])
    assert plume.startswith(f"up to {rounded(fire.top_m)} m")
    tab.click("nav button[value=BC]")
    assert mass(fire.bc_kg) in seen(tab, "#fire dd").splitlines()
    tab.click("#map", position={"x": 10, "y": 200})
    assert seen(tab, "#fire") == ""


def check_the_days(tab, ledger):
    tab.click("#next")
    first_kg = emitted_kg(ledger, "BC", f"day = '2018-12-30' AND {IN_REGION}")
    query = """SELECT observed_share
               FROM fire.observed_in(ST_MakeEnvelope(125, 60, 129, 65), %s, %s)"""
    share = percent(one(ledger, query, "2018-12-30", "2018-12-30"))
    assert seen(tab, "#readout") == f"2018-12-30: {mass(first_kg)} BC ({share} observed)"
    tab.click("#next")
    assert seen(tab, "#readout").startswith("2018-12-31")
    whole = tab.evaluate("canvas.toDataURL()")
    tab.click("#in")
    assert tab.evaluate("canvas.toDataURL()") != whole


def test_one_fire_with_no_emission_still_gets_a_report(cli, tmp_path):
    detections = formats.write_firms(tmp_path / "synthetic.csv", 49, 33, "2019-07-01")
    cropland = uniform_cover(tmp_path, 12)
    done = cli("build", detections, cropland, "--inventory", "fei-ne", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    page = (tmp_path / "out/report.html").read_text()
    assert "<b>0 kg</b>" in page
    assert "SYNTHETIC" in page
    assert "No fuel was assigned to 100 % of the burned area (cropland)." in page


def test_a_map_too_large_for_the_page_keeps_its_resolution_and_says_what_it_drops(
    built, tmp_path, monkeypatch
):
    selection = Selection.of(built._conn, None, [], (date.min, date.max), None)
    whole = map_data(Subject(Burns(selection), "BC"))
    monkeypatch.setattr("fireledger.reports.html.interactive_map._MOST_DAILY_BOXES", 1)
    page = built.report(tmp_path / "cut").read_text()
    cut = json.loads(re.search('type="application/json">(.*)</script>', page)[1])
    assert "only the heaviest boxes" in page
    assert whole["dailyShare"] is None
    assert (cut["dailyKg"], cut["grid"]) == (whole["dailyKg"], whole["grid"])
    dry_matter_kg = np.frombuffer(base64.b64decode(cut["dryMatterKg"]), "<f4")
    assert dry_matter_kg.sum() == pytest.approx(built.totals("standard")["dry_matter_kg"][0])


def test_the_methods_name_perimeters_and_an_assumed_sensor(ledger, tmp_path):
    fire = (shapely.box(125, 61.9, 125.1, 62), {"FIREDATE": "2019-08-08"})
    (tmp_path / "fires.csv").write_text("lat,lon,date\n62,127,2019-08-08\n")
    ledger.build([write_geojson(tmp_path / "ba.geojson", fire), tmp_path / "fires.csv"], "fei-ne")
    methods = ledger.report(tmp_path / "out").read_text().partition("<h2>Methods and citations")[2]
    assert "derived from dated fire perimeters, for " in methods
    assert "detections of an unnamed sensor that was assumed to be MODIS," in methods
