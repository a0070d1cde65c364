"""The report in a reader's hands: by keyboard, by mouse and on a phone."""

import csv
import re
from datetime import date
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import fireledger
from fireledger.synthetic import formats
from tests.helpers import seen, uniform_cover

# SYNTHETIC fires, largest first: latitude, longitude, day, and the detections in a row.
FIRES = [
    (62.0, 129.0, "2019-04-01", 6),
    (56.0, 93.0, "2019-04-16", 4),
    (58.0, 70.0, "2023-07-01", 2),
]
# Notes the text that each drawing of the map writes, and where, in the page's pixels.
WATCH_THE_LABELS = """
const write = CanvasRenderingContext2D.prototype.fillText;
window.labels = [];
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  labels.push([text, x / devicePixelRatio, y / devicePixelRatio]);
  write.call(this, text, x, y);
}"""


@pytest.fixture(scope="module")
def reports(server, template, tmp_path_factory):
    """The report of everything, and one of 2019 in the same folder."""
    folder = tmp_path_factory.mktemp("page")
    with psycopg.connect(server, autocommit=True) as conn:
        conn.execute(f"CREATE DATABASE using_the_page TEMPLATE {template}")
    with fireledger.connect(make_conninfo(server, dbname="using_the_page")) as ledger:
        for year in ("2019", "2023"):
            rows = [
                (lat, lon + 0.015 * step, day)
                for lat, lon, day, count in FIRES
                for step in range(count)
                if day.startswith(year)
            ]
            path = formats.write_firms(folder / f"{year}.csv", *map(list, zip(*rows, strict=True)))
            ledger.load(path, covers="Russia")
        ledger.build(uniform_cover(folder, 1), ["standard", "hotspot"])
        return ledger.report(folder / "out"), ledger.report(folder / "out", to_day="2019-12-31")


@pytest.fixture
def fire_ids(reports):
    return pd.read_csv(reports[0].with_name("largest_fires.csv"))["fire_id"].tolist()


def opened(tab, report):
    tab.add_init_script(WATCH_THE_LABELS)
    tab.goto(report.as_uri())
    return tab


@pytest.fixture
def page(tab, reports):
    return opened(tab, reports[0])


@pytest.fixture
def small(phone, reports):
    return opened(phone, reports[0])


def has_focus(page, selector):
    return page.evaluate("(selector) => document.activeElement.matches(selector)", selector)


def middle(page):
    """The latitude and longitude that the map gives."""
    lat, lon = re.fullmatch(r"([\d.]+)°N, ([\d.]+)°E", seen(page, "#position")).groups()
    return float(lat), float(lon)


def spot_of(page, fire):
    """Where a fire is drawn, in the map's own pixels."""
    script = """(fire) => pixelOf(boxes(0, dayCount + 1, (i) => fireOf[i] === fire)[0][0])
        .map((pixels) => pixels / devicePixelRatio)"""
    return page.evaluate(script, fire)


def test_keys_move_the_map_and_choose_a_fire(page, fire_ids):
    page.focus("#map")
    assert has_focus(page, "#map")
    for fire_id in fire_ids:
        page.keyboard.press("Enter")
        assert fire_id in seen(page, "#fire h3")
    page.keyboard.press("Shift+Enter")
    assert fire_ids[1] in seen(page, "#fire h3")

    page.keyboard.press("+")
    page.keyboard.press("+")
    lat, lon = middle(page)
    scrolled = page.evaluate("scrollY")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowDown")
    assert middle(page)[0] < lat and middle(page)[1] > lon
    assert page.evaluate("scrollY") == scrolled
    page.keyboard.press("Home")
    assert middle(page) == (lat, lon)


@pytest.mark.parametrize("way", ["Escape", "button"])
def test_closing_the_panel_gives_the_focus_back(page, way):
    page.press("#largest", "Enter")
    assert seen(page, "#fire")
    if way == "Escape":
        page.keyboard.press("Escape")
    else:
        page.press("#fire button", "Enter")
    assert not seen(page, "#fire")
    assert has_focus(page, "#largest")


def test_the_slider_announces_its_date(page):
    page.press("#day", "ArrowRight")
    assert page.get_attribute("#day", "aria-valuetext") == "2019-04-02: 0 kg BC"


def touch(page, before, after):
    """Fingers go from some points of the map to others."""
    box = page.locator("#map").bounding_box()
    screen = page.context.new_cdp_session(page)
    for step in range(6):
        points = [
            {"x": box["x"] + x + (x1 - x) * step / 5, "y": box["y"] + y + (y1 - y) * step / 5}
            for (x, y), (x1, y1) in zip(before, after, strict=True)
        ]
        kind = "touchMove" if step else "touchStart"
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_on_a_phone_the_map_is_tall_and_opens_on_the_fires(small, fire_ids):
    assert small.locator("#map").bounding_box()["height"] > 720 / 2
    x, y = spot_of(small, 1)
    small.tap("#map", position={"x": x, "y": y})
    assert fire_ids[0] in seen(small, "#fire h3")


def test_fingers_zoom_and_drag_the_map_and_not_the_page(small):
    small.locator("#map").scroll_into_view_if_needed()
    scrolled = small.evaluate("scrollY")
    apart = spot_of(small, 1)[0] - spot_of(small, 2)[0]
    touch(small, [(150, 100), (210, 100)], [(90, 100), (270, 100)])
    assert spot_of(small, 1)[0] - spot_of(small, 2)[0] == pytest.approx(3 * apart, rel=0.02)

    x, y = spot_of(small, 1)
    touch(small, [(180, 120)], [(180, 20)])
    assert spot_of(small, 1) == pytest.approx([x, y - 100], abs=1)
    assert small.evaluate("scrollY") == scrolled
    assert not seen(small, "#fire")


def test_on_a_phone_charts_can_be_read_and_the_page_keeps_its_width(small):
    chart = small.get_by_alt_text("Day by day")
    # A figure is 10 inches wide, and its labels are 10 points.
    assert chart.bounding_box()["width"] / 10 * 10 / 72 >= 11
    assert small.evaluate("document.documentElement.scrollWidth") == 390
    small.locator("figure", has=chart).get_by_role("button").tap()
    assert chart.bounding_box()["width"] < 390


@pytest.mark.parametrize("device", ["page", "small"])
def test_a_row_leads_to_its_fire(request, device, fire_ids):
    page = request.getfixturevalue(device)
    page.click("#previous")
    page.click("#next")  # a day on which that fire did not burn
    page.locator("tr", has_text=fire_ids[1]).get_by_role("link").press("Enter")
    assert fire_ids[1] in seen(page, "#fire h3") and "56.00°N, 93.02°E" in seen(page, "#fire")
    assert middle(page) == pytest.approx(FIRES[1][:2], abs=0.1)
    assert seen(page, "#readout").startswith("All days")
    for part in ("#map", "#fire h3"):
        box = page.locator(part).bounding_box()
        assert 0 < box["y"] < page.viewport_size["height"] - box["height"]
    page.keyboard.press("Escape")
    assert has_focus(page, "td a")


def test_the_table_of_fires_fits_a_laptop(page):
    table = page.locator("table", has_text="68 % range").filter(visible=True).first
    assert table.bounding_box()["width"] <= page.locator("main").bounding_box()["width"]


def test_the_map_names_places_and_gives_coordinates(page):
    labels = {text: (x, y) for text, x, y in page.evaluate("labels")}
    assert {"RUSSIA", "Irkutsk", "Tomsk"} <= set(labels)
    assert labels["Tomsk"][0] < spot_of(page, 2)[0] < labels["Irkutsk"][0]
    # The second fire is at 93°E, and 60°N lies between it and the first.
    assert labels["90°E"][0] < spot_of(page, 2)[0] < labels["100°E"][0]
    assert spot_of(page, 1)[1] < labels["60°N"][1] < spot_of(page, 2)[1]
    x, y = spot_of(page, 3)
    page.hover("#map", position={"x": x, "y": y})
    assert middle(page) == pytest.approx(FIRES[2][:2], abs=0.15)


def test_a_step_says_what_it_skipped(page):
    page.click("#next")
    assert seen(page, "#notice") == ""
    page.click("#next")
    assert seen(page, "#notice") == "Skipped 14 days: observed, with no emission."
    days = (date(2023, 7, 1) - date(2019, 4, 16)).days - 1
    for button in ("#next", "#previous"):
        page.click(button)
        assert seen(page, "#notice") == f"Skipped {days:,} days (4.2 years): not observed."


def test_a_day_without_data_does_not_look_like_one_without_fire(page):
    page.click("#in")
    page.click("#in")
    page.click("#in")  # so that no earlier fire is in sight
    page.fill("#day", "9")
    quiet = page.evaluate("canvas.toDataURL()")
    page.fill("#day", "20")
    assert page.evaluate("canvas.toDataURL()") != quiet
    assert seen(page, "#notice").startswith("No data")
    page.fill("#day", "9")
    assert seen(page, "#notice") == "Observed, with no emission."


@pytest.mark.parametrize("device", ["page", "small"])
def test_a_switch_of_pollutant_moves_nothing(request, device):
    page = request.getfixturevalue(device)
    tops = "[...document.querySelectorAll('h2, img')].map((e) => e.getBoundingClientRect().top)"
    page.evaluate("document.querySelector('#map').scrollIntoView()")
    before = page.evaluate(tops)
    for button in page.locator("nav button").all():
        button.dispatch_event("click")
        assert page.evaluate(tops) == before, button.inner_text()


def test_a_reload_keeps_the_pollutant(page, reports):
    page.click("nav button[value=CO]")
    page.reload()
    assert "carbon monoxide" in seen(page, "h1") and seen(page, "#readout").endswith("CO")
    page.goto(f"{reports[0].as_uri()}?pollutant=unknown")
    assert "black carbon" in seen(page, "h1")


def test_the_contents_lead_to_every_section(page):
    links = page.get_by_role("navigation", name="Contents").get_by_role("link")
    assert links.all_inner_texts() == page.locator("h2").all_inner_texts()
    links.get_by_text("When").click()
    buttons = page.get_by_role("navigation", name="Pollutant").bounding_box()
    top = page.get_by_role("heading", name="When", exact=True).bounding_box()["y"]
    assert buttons["height"] <= top < 120


def test_each_doi_is_a_link(page):
    with (Path(fireledger.__file__).parent / "data/references.csv").open() as file:
        known = {row["source"] for row in csv.DictReader(file)}
    cited = page.locator(".references li").filter(visible=True, has_text="doi:").all()
    assert len(cited) > 3
    for reference in cited:
        assert reference.inner_text() in known
        doi = reference.inner_text().split("doi:")[1]
        assert reference.get_by_role("link").get_attribute("href") == f"https://doi.org/{doi}"


def test_each_report_in_a_folder_links_to_its_own_tables(tab, reports):
    for report in reports:
        addresses = opened(tab, report).eval_on_selector_all(
            "a[download]", "(links) => links.map((link) => link.href)"
        )
        paths = {Path(unquote(urlsplit(address).path)) for address in addresses}
        prefix = report.name.removesuffix("report.html")
        assert {report.with_name(f"{prefix}{name}.csv") for name in ("daily", "totals")} <= paths
        assert all(path.exists() and path.name.startswith(prefix) for path in paths)
    assert prefix


def test_the_lead_claims_no_maps_where_there_are_none(page):
    assert "100 % detections alone" in seen(page, "header")
    assert "mapped" not in seen(page, ".lead")
