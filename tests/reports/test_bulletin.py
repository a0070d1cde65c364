"""The bulletin's figures equal sums of the cells, and it ranks only what was observed."""

import json
from datetime import date

import numpy as np
import pytest
import shapely

import fireledger
from fireledger import InputError
from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, as_role, one, seen, uniform_cover, write_geojson

YAKUTIA = "Sakha (Yakutia)"
SOUTH, NORTH = 62, 68  # latitudes in Yakutia
DAY = "2021-07-20"


@pytest.fixture
def add(ledger, tmp_path):
    """Loads SYNTHETIC fires, 0.2° apart, from pairs of a latitude and a day."""

    def load(covers, *fires, **columns):
        lat, days = zip(*fires, strict=True)
        lon = 125 + np.arange(len(days)) / 5
        path = tmp_path / f"synthetic_{len(list(tmp_path.glob('*.csv')))}.csv"
        ledger.load(formats.write_firms(path, lat, lon, days, **columns), covers=covers)

    ledger.load(uniform_cover(tmp_path, 1))
    return load


@pytest.fixture
def bulletin(ledger, tmp_path):
    """Writes one, and returns its JSON."""

    def write(**how):
        page = ledger.bulletin(tmp_path / "out", **how)
        name = page.name.replace("index.html", "bulletin.json")
        return json.loads(page.with_name(name).read_text("utf-8"))

    return write


@pytest.fixture
def years(ledger, add):
    """A season from 1 June that lacks 16 July, three whole years, and one of April alone.

    On the season's days 2017 has six fires, 2018 none, 2019 two and 2021 four.
    """
    add("Russia 2017/2019", *[(SOUTH, "2017-06-10")] * 6, *[(SOUTH, "2019-07-01")] * 2)
    outside = ["2019-05-31", "2019-07-16", "2019-07-21"]
    add("Russia 2019", *[(SOUTH + 1, day) for day in outside * 3])
    add("Russia 2020-04-01/2020-06-05", *[(SOUTH + 2, "2020-06-02")] * 9)
    add("Russia 2021-06-01/2021-07-15", (NORTH, "2021-06-05"), (NORTH, "2021-07-13"))
    add("Russia 2021-07-17/2021-07-20", (SOUTH - 1, "2021-07-17"), (SOUTH - 1, DAY))
    add("Russia 2021-07-20", (55, DAY))  # in Amur
    ledger.compute("fei-ne")


def cells(ledger, first, last, where="province = 'Sakha (Yakutia)'"):
    """km² and kg, summed from single cells."""
    query = f"""SELECT coalesce(sum({{}}), 0) FROM fire.{{}} JOIN (
                    SELECT cell, day FROM fire.burned_cells WHERE {where}) chosen USING (cell, day)
                WHERE day BETWEEN '{first}' AND '{last}'"""
    area_km2 = one(ledger, query.format("area_km2", "burned_cells"))
    mass_kg = one(ledger, query.format("mass_kg", "cell_emissions") + " AND pollutant = 'BC'")
    return pytest.approx([area_km2, mass_kg], rel=1e-5)


def amounts(period):
    return [period["area_km2"], period["mass_kg"]]


def by_year(found):
    return {year["year"]: year for year in found["comparison"]["years"]}


def test_the_figures_are_sums_of_cells_and_only_observed_days_are_ranked(ledger, years, bulletin):
    found = bulletin(region=YAKUTIA)
    assert found["day"] == DAY and found["season"]["first_day"] == "2021-06-01"
    assert amounts(found["last_day"]) == cells(ledger, DAY, DAY)
    assert amounts(found["last_week"]) == cells(ledger, "2021-07-14", DAY)
    assert amounts(found["season"]) == cells(ledger, "2021-01-01", DAY)
    assert [found[each]["fires"] for each in ("last_day", "last_week")] == [1, 2]
    (gap,) = [day for day in found["daily"] if day["area_km2"] is None]
    assert gap["day"] == "2021-07-16" and found["last_week"]["days_observed"] == 6
    assert "No data: 16 July 2021." in found["notes"]["not_observed"]

    compared = by_year(found)
    ranks = {year: each["rank"] for year, each in compared.items()}
    assert ranks == {2017: 1, 2021: 2, 2019: 3, 2018: 4}
    assert amounts(compared[2018]) == [0, 0]
    assert amounts(compared[2017]) == cells(ledger, "2017-06-01", "2017-07-20")
    assert amounts(compared[2019]) == cells(ledger, "2019-06-01", "2019-07-15")
    assert found["years_left_out"] == {"2020": "days"}
    assert "2021 is the 2nd highest of 4 years" in found["summary"]["rank"]

    query = """SELECT fire_id FROM fire.burn_scars
               WHERE last_day >= '2021-07-14' AND province = %s ORDER BY 1"""
    ids = ledger.sql(query, [YAKUTIA])["fire_id"].tolist()
    assert sorted(fire["fire_id"] for fire in found["fires"]) == ids

    assert amounts(bulletin()["last_day"]) == cells(ledger, DAY, DAY, "true")
    in_box = "ST_X(fire.cell_centre(cell)) < 125.5 AND ST_Y(fire.cell_centre(cell)) > 61.5"
    boxed = by_year(bulletin(bbox="120,61.5,125.5,70"))
    assert amounts(boxed[2017]) == cells(ledger, "2017-06-01", "2017-07-20", in_box)
    assert boxed[2017]["area_km2"] == pytest.approx(compared[2017]["area_km2"] / 2, rel=0.1)


def test_a_day_without_data_is_no_zero_and_a_quiet_one_is(years, bulletin):
    beyond = bulletin(region=YAKUTIA, day="2021-09-01")
    assert amounts(beyond["last_day"]) == amounts(beyond["last_week"]) == [None, None]
    assert beyond["last_week"]["fires"] is None
    assert beyond["summary"]["headline"].startswith("Nothing was observed")
    assert "The data end on 20 July 2021" in beyond["summary"]["day"]
    assert beyond["comparison"]["last_day"] == DAY

    quiet = bulletin(region=YAKUTIA, day="2021-06-30")
    assert amounts(quiet["last_week"]) == [0, 0] and quiet["fires"] == []
    assert quiet["summary"]["headline"].startswith("No fire was seen")
    assert quiet["notes"]["provisional"] == []

    for nothing in (bulletin(day="2025-03-01"), bulletin(region="Spain")):
        assert nothing["season"] is None and nothing["comparison"] is None
        assert nothing["last_week"]["area_km2"] is None


def test_years_that_saw_part_of_the_place_are_ranked_on_that_part(ledger, add, bulletin):
    add("100,66,170,78 2019/2020", (NORTH, "2019-07-01"), *[(NORTH, "2020-07-01")] * 3)
    add("Russia 2020-07-01/2020-07-03", *[(SOUTH, "2020-07-02")] * 2)  # too brief to count
    add("130,56,131,57 2018", (56.5, "2018-07-01"), longitude=130.5)
    add("Russia 2021-06/2021-07-20", *[(NORTH + 1, DAY)] * 2, *[(SOUTH, DAY)] * 5, satellite="Aqua")
    ledger.compute("fei-ne")
    for place in ({"region": YAKUTIA}, {}, {"bbox": "120,55,135,70"}):
        found = bulletin(**place)
        compared = by_year(found)
        assert {year: each["rank"] for year, each in compared.items()} == {
            2020: 1,
            2021: 2,
            2019: 3,
        }
        north = "ST_Y(fire.cell_centre(cell)) > 66"
        assert amounts(compared[2021]) == cells(ledger, DAY, DAY, north)
        assert amounts(compared[2020]) == cells(ledger, "2020-06-01", "2020-07-20", north)
        assert amounts(found["season"]) == cells(ledger, DAY, DAY, "true")
        assert found["years_left_out"] == {"2018": "ground"}
    # Of the last one, the box, as on a sphere.
    sines = np.sin(np.radians([55, 66, 70]))
    share = (sines[2] - sines[1]) / (sines[2] - sines[0])
    assert found["comparison"]["ground_share"] == pytest.approx(share, abs=0.005)
    assert "that every year observed" in found["summary"]["rank"]
    assert "Terra (2019, 2020); Aqua (2021)" in " ".join(found["notes"]["comparison"])


def test_a_day_that_an_earlier_year_lacks_counts_in_no_year(ledger, add, bulletin):
    add("Russia 2019-01/2019-07-09", (SOUTH, "2019-03-01"), (SOUTH, "2019-07-01"))
    add("Russia 2019-07-11/2019-12", (SOUTH + 1, "2019-11-01"))
    days = ["2020-02-29", "2020-03-01", "2020-07-10", "2020-07-10"]
    add("Russia 2020-01/2020-07-20", *[(NORTH, day) for day in days])
    ledger.compute("fei-ne")
    found = bulletin(region=YAKUTIA)
    assert found["comparison"]["days"] == (date(2019, 7, 20) - date(2019, 1, 1)).days
    assert amounts(by_year(found)[2020]) == cells(ledger, "2020-03-01", "2020-03-01")
    assert "2020 is the lowest of 2 years" in found["summary"]["rank"]


def test_a_first_season_its_fires_and_what_is_provisional(ledger, add, bulletin, tmp_path, url):
    days = ["2020-12-24", "2020-12-28", "2020-12-30", "2021-01-01"]
    path = tmp_path / "synthetic_growing.csv"
    formats.write_firms(path, 45 + np.arange(4) / 120, 40, days, version="6.1NRT")
    ledger.build(path, "fei-ne", covers="Russia 2020-12/2021-01-01")

    found = bulletin(day="2020-12-30")
    assert found["comparison"] is None and "no earlier year" in found["summary"]["rank"]
    (fire,) = found["fires"]
    assert fire["is_new"] and fire["last_day"] == "2020-12-30"
    assert [fire["whole_km2"], fire["week_kg"]] == cells(ledger, days[0], days[2], "true")

    with fireledger.connect(as_role(url, "reader")) as reader:
        reader.bulletin(tmp_path / "out")
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == ["bulletin.json", "bulletin_provenance.json", "index.html"]
    found = json.loads((tmp_path / "out/bulletin.json").read_text("utf-8"))
    (same,) = found["fires"]
    assert same["fire_id"] == fire["fire_id"] and not same["is_new"]
    assert [same["week_km2"], same["week_kg"]] == cells(ledger, "2020-12-26", days[3], "true")
    assert amounts(found["season"]) == cells(ledger, days[3], days[3], "true")
    provisional = " ".join(found["notes"]["provisional"])
    assert all(words in provisional for words in ("near-real-time", "incomplete", "still grow"))


def test_stale_results_are_refused_marked_or_left_out(ledger, add, bulletin, tmp_path):
    with pytest.raises(InputError, match="nothing has been computed"):
        bulletin()
    add("Russia 2019", (SOUTH, "2019-07-01"))
    add("Russia 2020", (SOUTH, "2020-07-01"))
    ledger.compute("fei-ne", from_day="2020-01-01")
    found = bulletin(day="2020-07-01")
    assert found["comparison"] is None and found["years_left_out"] == {"2019": "stale"}

    add("Russia 2021-07", (SOUTH, DAY))
    with pytest.raises(InputError, match="--allow-stale"):
        bulletin()
    found = bulletin(allow_stale=True)
    assert found["last_week"]["area_km2"] is None and found["comparison"] is None
    assert "STALE" in (tmp_path / "out/index.html").read_text("utf-8")

    (tmp_path / "out/index.html").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        bulletin(allow_stale=True)
    assert (tmp_path / "out/index.html").read_text() == "mine"


def test_an_inventory_without_any_fire_has_a_quiet_bulletin(ledger, bulletin, tmp_path):
    ledger.load(formats.write_firms(tmp_path / "modis_2019_Mongolia.csv", [], [], []))
    ledger.compute("fei-ne")
    found = bulletin()
    assert found["day"] == "2019-12-31" and amounts(found["season"]) == [0, 0]


def test_a_place_across_180_degrees_has_both_its_sides(ledger, add, bulletin):
    days = [(66.5, "2020-07-20")] * 2, [(66.5, DAY)] * 2
    add("170,64,190,68 2020", *days[0], longitude=[179, -178])
    add("Russia 2021-07-20", *days[1], longitude=[179, -178])
    ledger.compute("fei-ne")
    for place in ({"bbox": "175,60,-175,70"}, {}):
        found = bulletin(**place)
        assert amounts(by_year(found)[2020]) == cells(ledger, "2020-01-01", "2020-12-31", "true")
        assert len(found["fires"]) == 2


def test_the_page_fits_a_phone_and_names_stay_text(ledger, years, tab, tmp_path):
    name = " ".join(AWKWARD_NAMES)
    region = write_geojson(tmp_path / "r.geojson", (shapely.box(120, 60, 130, 70), {"name": name}))
    ledger.build(region, "fei-ne")
    page = ledger.bulletin(tmp_path / "out", region=name)
    for width in (390, 1280):
        tab.set_viewport_size({"width": width, "height": 844})
        tab.goto(page.as_uri())
        assert " ".join(name.split()) in seen(tab, "h1") and "SYNTHETIC" in seen(tab, ".synthetic")
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.evaluate("fires.offsetWidth <= fires.parentNode.clientWidth")
        assert tab.evaluate("rank.getBoundingClientRect().top") < 844
        assert seen(tab, "#fires").count("\nnew ") + seen(tab, "#fires").count("\tnew ") == 2
        # Figures for a phone are drawn 4.1 inches wide, and those for a desktop 10.
        widths = tab.evaluate("[...document.images].map((image) => image.naturalWidth)")
        assert widths == [984 if width == 390 else 1500] * 2
    assert tab.evaluate("performance.getEntriesByType('resource').length") == 0
    assert tab.evaluate("document.scripts.length") == 0
