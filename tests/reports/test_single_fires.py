"""A fire's range, whether the data cut it off, and its part in a report on a shorter period."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
import shapely

import fireledger
from fireledger.reference import facts
from fireledger.settings.methods import DETECTION_CHOICES
from fireledger.synthetic import formats
from tests.helpers import as_role, burn_tile, one, seen, uniform_cover, write_geojson

FOREST = 1
RATIOS = "SELECT area_low_km2 / area_km2, area_high_km2 / area_km2 FROM fire.burn_scars"
RANGES = pd.DataFrame(facts.table("scar_ranges")).set_index(["method", "cover"]).sort_index()
RANGES = RANGES.astype({"area_km2": float, "low_ratio": float, "high_ratio": float})


def tabled(method, cover, area_km2):
    """The low and the high ratio, interpolated in logarithms."""
    logs = np.log(RANGES.loc[(method, cover), ["area_km2", "low_ratio", "high_ratio"]])
    ends = logs["low_ratio"], logs["high_ratio"]
    return pytest.approx([np.exp(np.interp(np.log(area_km2), logs["area_km2"], y)) for y in ends])


def cut_offs(ledger):
    query = "SELECT coalesce(cut_off, '') AS cut_off FROM fire.burn_scars ORDER BY first_day"
    return ledger.sql(query)["cut_off"].tolist()


def test_every_range_holds_its_area_and_no_assumed_one_is_narrower_than_a_years():
    assert set(DETECTION_CHOICES) < set(RANGES.index.get_level_values("method"))
    assert RANGES["low_ratio"].between(0.01, 1).all() and (RANGES["high_ratio"] >= 1).all()
    years = {
        (row["term"], row["case"]): float(row["geometric_sd"]) for row in facts.table("ranges")
    }
    terms = dict.fromkeys(DETECTION_CHOICES, "detections area")
    terms |= {"mapped": "mapped area", "perimeter": "mapped area", "reflectance": "any"}
    for (method, cover), row in RANGES[RANGES["status"] == "assumption"].iterrows():
        assert min(1 / row["low_ratio"], row["high_ratio"]) >= years[terms[method], cover]


def test_the_range_follows_size_and_cover(ledger, tmp_path):
    ledger.build(formats.write_firms(tmp_path / "synthetic.csv", 49, 33, "2019-07-01"), "standard")

    def ratios(cover, area_km2, lat=49):
        ledger.sql("UPDATE fire_work.strata SET cover = %s", [cover], write=True)
        change = """UPDATE fire_work.scars
                    SET area_km2 = %s, geom = ST_Translate(geom, 0, %s - ST_YMax(geom))"""
        ledger.sql(change, [area_km2, lat], write=True)
        return ledger.sql(RATIOS).iloc[0].tolist()

    for area_km2 in (0.001, 0.3, 1, 3, 12, 299, 300, 20_000):
        assert ratios("forest", area_km2) == tabled("model", "any", area_km2)
    assert ratios("grassland", 50) == tabled("model", "grassland", 50)
    assert ratios("grassland", 50, lat=68) == tabled("model", "any", 50)
    assert ratios("cropland", 50, lat=61) == tabled("model", "cropland", 50)


def test_each_source_of_area_has_its_own_range(ledger, url, tmp_path):
    new_year = ["2018-12-31", "2019-01-01"]  # one fire, joined from two units
    detections = formats.write_firms(tmp_path / "synthetic.csv", [62, 62], [129, 129.01], new_year)
    mapped = burn_tile(tmp_path, date(2019, 6, 1), (np.s_[100:105, 100:105], 160))
    outline = (shapely.box(100, 63, 100.1, 63.05), {"name": "A", "date": "2019-08-10"})
    perimeter = write_geojson(tmp_path / "synthetic_perimeters.geojson", outline)
    ledger.build([detections, mapped, perimeter], ["fei-ne", "hotspot"])
    methods = {"fei-ne": ["footprint", "mapped", "perimeter"], "hotspot": ["hotspot"]}
    with fireledger.connect(as_role(url, "reader")) as reader:
        scars = reader.sql("SELECT * FROM fire.burn_scars ORDER BY first_day")
    for inventory, expected in methods.items():
        own = scars[scars["inventory"] == inventory].itertuples()
        for scar, method in zip(own, expected, strict=True):
            ratios = [scar.area_low_km2 / scar.area_km2, scar.area_high_km2 / scar.area_km2]
            assert ratios == tabled(method, "any", scar.area_km2)
    assert scars.query("inventory == 'fei-ne'")["cut_off"].isna().tolist() == [False, True, True]


def test_the_range_holds_most_real_fires_of_a_year(ledger, data):
    """Each fire is matched by its middle detection alone, which is not how the range was fitted."""
    ledger.build(data / "detections/siberian-arctic/2009.csv", "standard")
    fires = pd.read_csv(data / "comparison/siberian_arctic_fires.csv", index_col="fireid")
    km2 = fires.query("year == 2009 and BurnedArea > 300")["BurnedArea"] / 100
    detections = pd.read_csv(data / "comparison/siberian_arctic_fire_detections.csv")
    middles = detections.groupby("fireid").apply(lambda rows: rows.iloc[len(rows) // 2])
    query = """SELECT area_low_km2, area_high_km2
               FROM unnest(%s::float8[], %s::float8[]) AS points (lon, lat), LATERAL (
                   SELECT * FROM fire.burn_scars
                   ORDER BY geom <-> ST_Point(lon, lat, 4326) LIMIT 1) nearest"""
    points = middles.loc[km2.index, ["longitude", "latitude"]].T.values.tolist()
    ends = ledger.sql(query, points).set_axis(km2.index)
    assert 0.55 <= km2.between(ends["area_low_km2"], ends["area_high_km2"]).mean() <= 0.85


def test_a_fire_is_cut_off_by_the_start_the_end_or_a_gap_at_its_own_place(ledger, tmp_path):
    def load(name, fires, covers):
        lon, days = zip(*fires, strict=True)
        days = [f"2019-07-{day:02}" for day in days]
        ledger.load(formats.write_firms(tmp_path / name, [62] * len(lon), lon, days), covers=covers)

    box = "120,60,130,64"
    load("a.csv", [(121, 3), (122, 4), (123, 9)], f"{box} 2019-07-01/2019-07-12")
    load("b.csv", [(124, 8), (124.02, 12)], f"{box} 2019-07-01/2019-07-12")
    load("c.csv", [(124.04, 14), (125, 22), (126, 23)], f"{box} 2019-07-14/2019-07-25")
    load("elsewhere.csv", [(100, 24)], "95,60,105,64 2019")
    ledger.compute("fei-ne")
    assert cut_offs(ledger) == ["start", "", "gap", "", "", "end", ""]

    load("d.csv", [(129, 29)], f"{box} 2019-07-26/2019-07-31")
    ledger.compute("fei-ne")
    assert cut_offs(ledger) == ["start", "", "gap", "", "", "", "", "end"]


def test_a_countrys_file_speaks_for_its_own_fires_and_not_for_its_neighbours(ledger, tmp_path):
    # The last of these lies in Russia, just over the border.
    lat, lon, days = [50, 50, 54.6], [70, 71, 72], ["2019-05-01", "2019-05-20", "2019-06-01"]
    kazakh = formats.write_firms(tmp_path / "modis_2019_Kazakhstan.csv", lat, lon, days)
    russian = formats.write_firms(tmp_path / "synthetic.csv", 55, 75, "2019-08-01")
    ledger.build([kazakh, russian], "fei-ne")
    assert one(ledger, "SELECT count(*) FROM fire.burn_scars WHERE country = 'Russia'") == 2
    assert cut_offs(ledger) == ["", "", "", "start, end"]


@pytest.fixture
def week(ledger, tmp_path):
    """A report on a week, in which a long fire burned less than a brief one."""
    long = [f"2019-07-{day:02}" for day in (1, 3, 5, 7, 9, 12, 18, 20)]
    lon = [*(129 + 0.02 * np.arange(8)), 127, 127.02, 127.04]
    days = long + ["2019-07-12"] * 3
    detections = formats.write_firms(tmp_path / "synthetic.csv", [62] * 11, lon, days)
    ledger.load(detections, covers="125,60,131,64 2019-06-01/2019-07-20")
    ledger.build(uniform_cover(tmp_path, FOREST), "fei-ne")
    return ledger.report(tmp_path / "out", from_day="2019-07-10", to_day="2019-07-16")


def test_a_weeks_report_ranks_fires_by_what_they_burned_in_that_week(ledger, week):
    fires = pd.read_csv(week.with_name("largest_fires.csv"))
    released = ["From", "To", "Place", "Latitude, longitude", "Main cover", "Burned, km²", "BC, t"]
    assert list(fires)[:8] == [*released, "data"]
    assert fires["From"].tolist() == ["2019-07-12", "2019-07-01"]
    (province,) = pd.read_csv(week.with_name("provinces.csv"))["Burned, km²"]
    assert fires["Burned, km²"].sum() == pytest.approx(province)
    of_long = """SELECT sum(mass_kg) FROM fire.cell_emissions
                 WHERE pollutant = 'BC' AND day = '2019-07-12' AND ST_X(geom) > 128"""
    long_kg = one(ledger, of_long)
    assert fires["BC, t"][1] == pytest.approx(long_kg / 1000)

    query = """SELECT area_km2, area_low_km2, area_high_km2, bc_kg / 1000
               FROM fire.burn_scars ORDER BY area_km2"""
    whole = fires.filter(like="Whole fire").to_numpy()
    assert whole == pytest.approx(ledger.sql(query).to_numpy())
    assert fires["Cut off"].fillna("").tolist() == ["", "end"]
    page = week.read_text()
    assert "given whole" not in page and "A fire is cut off where" in page
    assert re.search(r"<td>[\d.]+ to [\d.]+</td><td>end</td>", page)


def test_the_panel_gives_a_fires_part_its_whole_and_that_it_is_cut_off(week, tab):
    tab.goto(week.as_uri())
    tab.evaluate("showFire(2)")
    _, area, emission, _, cut_off = seen(tab, "#fire dd").splitlines()
    pattern = r"(.+) km² within this report, of (.+) km² \(68 % range (.+) to (.+)\)"
    fire = pd.read_csv(week.with_name("largest_fires.csv")).filter(like="km²").iloc[1]
    shown = [float(each) for each in re.fullmatch(pattern, area).groups()]
    assert shown == pytest.approx(fire.tolist(), rel=0.01)
    assert emission.endswith("within this report") and cut_off.startswith("end")


def test_a_fire_on_a_border_names_both_sides_and_a_report_on_one_gives_its_part(ledger, tmp_path):
    lon = 129 + 0.018 * np.arange(-1, 4)
    detections = formats.write_firms(tmp_path / "synthetic.csv", [62] * 5, lon, "2019-07-01")
    sides = {"West": shapely.box(128, 61, 129, 63), "East": shapely.box(129, 61, 130, 63)}
    features = [(box, {"name": name}) for name, box in sides.items()]
    ledger.load(write_geojson(tmp_path / "sides.geojson", *features), kind="provinces")
    ledger.build(detections, "fei-ne")
    (fire,) = pd.read_csv(ledger.report(tmp_path / "a").with_name("largest_fires.csv")).iloc
    assert (fire["Place"], fire["Also in"]) == ("East, Russia", "West, Russia")
    page = ledger.report(tmp_path / "b", region="West")
    (part,) = pd.read_csv(page.with_name("largest_fires.csv")).iloc
    west_km2 = one(ledger, "SELECT sum(area_km2) FROM fire.burned_cells WHERE ST_X(geom) < 129")
    assert (part["Place"], part["Burned, km²"]) == ("West, Russia", pytest.approx(west_km2))
