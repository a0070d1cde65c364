"""The live map, driven in Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, emitted_kg, one
from tests.web.conftest import serving

pytestmark = pytest.mark.xdist_group("web map")
expect.set_options(timeout=60_000)
AT_THE_FIRE = "from=2021-07-01&to=2021-07-31&map=10,62.009,129.066"
KG_IN = {"g": 1e-3, "kg": 1, "t": 1e3, "kt": 1e6}
DRAWN_KG = """() => map.querySourceFeatures("emissions", {sourceLayer: "emissions"})
    .reduce((kg, each) => kg + each.properties.mass_kg, 0)"""


def settle(page):
    page.wait_for_selector("#map[data-drawn=true]", timeout=60_000)
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def visit(page, site, query=""):
    page.goto(f"{site.address}?{query}")
    settle(page)


def shown_kg(page):
    number, unit = page.inner_text("#total .amount").split()
    return pytest.approx(float(number.replace(",", "")) * KG_IN[unit], rel=0.006)


def address_of(page):
    return {name: values[0] for name, values in parse_qs(urlsplit(page.url).query).items()}


def largest_fire(site):
    query = "SELECT * FROM fire.burn_scars WHERE inventory = 'standard' ORDER BY area_km2 DESC"
    return site.ledger.sql(query).iloc[0]


def test_the_first_view_has_the_year_and_asks_no_other_site(site, tab):
    asked = []
    tab.on("request", lambda request: asked.append(request.url))
    visit(tab, site)
    total_kg = emitted_kg(site.ledger, where="inventory = 'standard'")
    assert total_kg == shown_kg(tab)
    assert tab.evaluate(DRAWN_KG) == pytest.approx(total_kg, rel=1e-4)
    expect(tab.locator("#total")).to_contain_text("Provisional. From 2021-08-05")
    expect(tab.locator("#total")).to_contain_text("Not observed.")
    assert tab.locator("#total rect.provisional").count() == 1
    tab.wait_for_function("() => map.listImages().includes('country:Russia')")
    assert all(url.startswith((site.address, "blob:", "data:")) for url in asked)


def test_the_address_holds_the_view(site, tab):
    visit(tab, site, AT_THE_FIRE)
    tab.select_option("[name=pollutant]", "CO")
    tab.fill("[name=from]", "2021-07-12")
    tab.fill("[name=region]", "Yakutia")
    tab.press("[name=region]", "Enter")
    expect(tab.locator("#area-title")).to_have_text("Sakha (Yakutia)")
    settle(tab)
    where = "inventory = 'standard' AND day BETWEEN '2021-07-12' AND '2021-07-13'"
    expected_kg = emitted_kg(site.ledger, "CO", f"{where} AND ST_X(geom) > 125")
    assert expected_kg == shown_kg(tab)

    view, zoom = address_of(tab), tab.evaluate("map.getZoom()")
    assert zoom < 5
    tab.goto(tab.url)
    settle(tab)
    assert address_of(tab) == view and expected_kg == shown_kg(tab)
    assert tab.evaluate("map.getZoom()") == pytest.approx(zoom, abs=0.01)

    tab.select_option("[name=inventory]", "fei-ne")  # it has no CO
    expect(tab.locator("#problem")).to_have_text("There is no pollutant CO here, so this is BC.")
    tab.click("#later")
    assert (address_of(tab)["from"], address_of(tab)["to"]) == ("2021-08-01", "2021-08-20")


@pytest.mark.parametrize("zoom", [4, 10])
def test_a_click_tells_a_fires_story(site, tab, zoom):
    fire = largest_fire(site)
    visit(tab, site, AT_THE_FIRE.replace("map=10", f"map={zoom}"))
    tab.click("#map canvas")
    expect(tab.locator("#fire-title")).to_have_text(f"Fire {fire.fire_id}")
    expect(tab.locator("#fire")).to_contain_text(f"burned {fire.area_km2:.3g} km²")
    expect(tab.locator("#fire")).to_contain_text("10 Jul 2021 to 13 Jul 2021")
    assert tab.locator("#fire rect.burned").count() == 4
    assert address_of(tab)["fire"] == fire.fire_id


def test_all_of_it_works_by_keyboard(site, tab):
    def tab_to(selector):
        for _ in range(40):
            tab.keyboard.press("Tab")
            if tab.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"Tab does not reach {selector}")

    def press(*keys):
        for key in keys:
            tab.keyboard.press(key)
            tab.evaluate("new Promise(requestAnimationFrame)")
            tab.wait_for_function("() => !map.isMoving()")

    fire = largest_fire(site)
    visit(tab, site, AT_THE_FIRE)
    tab_to("#map canvas")
    expect(tab.locator("#crosshair")).to_be_visible()
    press("Enter")
    expect(tab.locator("#fire-title")).to_be_focused()
    press("Escape")
    expect(tab.locator("#fire")).to_be_hidden()
    expect(tab.locator("#map canvas")).to_be_focused()

    tab_to("#draw")
    press("Enter", "-", "-", "ArrowUp", "Enter", "ArrowDown", "ArrowDown", "ArrowLeft", "Enter")
    press("ArrowRight", "ArrowRight", "Enter")
    tab_to("#finish")
    press("Enter")
    expect(tab.locator("#area-title")).to_have_text("The drawn area")
    assert fire.bc_kg == shown_kg(tab)
    assert len(address_of(tab)["polygon"].split(",")) == 6

    tab_to("#largest button")
    press("Enter")
    expect(tab.locator("#fire-title")).to_have_text(f"Fire {fire.fire_id}")
    assert tab.evaluate("map.getZoom()") > 10


def test_it_fits_a_phone_and_takes_taps(site, phone):
    visit(phone, site, AT_THE_FIRE.replace("map=10", "map=8"))
    assert phone.evaluate("document.documentElement.scrollWidth") == 390
    box = phone.locator("#map").bounding_box()
    assert box["height"] > 380 and box["y"] + box["height"] < 720
    phone.tap("#draw")
    for x, y in [(100, 100), (300, 100), (300, 280), (100, 280)]:
        phone.tap("#map canvas", position={"x": x, "y": y})
        expect(phone.locator("#drawing-hint")).not_to_contain_text("So far: 0")
    phone.tap("#finish")
    expect(phone.locator("#area-title")).to_have_text("The drawn area")
    assert largest_fire(site).bc_kg == shown_kg(phone)
    phone.tap("#map canvas")
    expect(phone.locator("#fire-title")).to_be_in_viewport()


def test_a_name_stays_text(site, tab):
    tab.on("dialog", lambda dialog: pytest.fail("a name ran as a script"))
    visit(tab, site, AT_THE_FIRE)
    tab.fill("[name=region]", AWKWARD_NAMES[0])
    tab.press("[name=region]", "Enter")
    expect(tab.locator("#area-title")).to_have_text(AWKWARD_NAMES[0])
    assert largest_fire(site).bc_kg == shown_kg(tab)


def test_a_wrong_address_or_name_is_explained(site, browser):
    with browser.new_context() as context:  # `tab` would fail on the refusal that is logged
        page = context.new_page()
        visit(page, site, "inventory=mine&from=July&map=a,b&region=Yakutiya")
        for cause in ("no inventory mine", "July is not a day", "Did you mean"):
            expect(page.locator("#problem")).to_contain_text(cause)
        assert page.inner_text("#total") == ""


def test_the_page_follows_a_load_and_an_update(ledger, url, tab, tmp_path):
    first = formats.write_firms(tmp_path / "a.csv", 62, 129, "2021-07-10")
    second = formats.write_firms(tmp_path / "b.csv", 62.2, 129.2, "2021-07-11")

    def total_kg():
        return one(ledger, "SELECT sum(mass_kg) FROM fire.cell_emissions")

    with serving("--db", url) as served:
        tab.goto(served.address)
        expect(tab.locator("#problem")).to_contain_text("No burned area has been computed yet")
        ledger.build(first, "fei-ne")
        settle(tab)
        first_kg = total_kg()
        assert tab.evaluate(DRAWN_KG) == pytest.approx(first_kg, rel=1e-4)
        expect(tab.locator("#legend .stale")).to_be_hidden()

        ledger.load(second)
        expect(tab.locator("#total")).to_contain_text(re.compile("Stale. fei-ne is out of date"))
        expect(tab.locator("#legend .stale")).to_be_visible()

        ledger.compute()
        expect(tab.locator("#total")).not_to_contain_text("Stale")
        settle(tab)
        assert one(ledger, "SELECT count(*) FROM fire.burn_scars") == 2
        assert tab.evaluate(DRAWN_KG) == pytest.approx(total_kg(), rel=1e-4)
        assert total_kg() == shown_kg(tab)
        expect(tab.locator("[name=to]")).to_have_value("2021-07-11")
        tab.goto("about:blank")
