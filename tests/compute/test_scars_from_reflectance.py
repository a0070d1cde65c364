from datetime import date, datetime

import numpy as np
import pytest
from pyproj import Geod

import fireledger
from fireledger import InputError
from fireledger.loader.formats import hdf
from fireledger.loader.readers.reflectance import reflectance
from fireledger.reference import spectral
from fireledger.synthetic import formats, swaths
from fireledger.synthetic.swaths import SPECTRA
from tests.helpers import (
    H23V02,
    RADIUS_M,
    area_km2,
    burn_tile,
    centre_of,
    distance_km,
    one,
    results,
    uniform_cover,
    write_geotiff,
)

SPHERE = Geod(a=RADIUS_M, b=RADIUS_M)
DISC_KM2 = np.pi * 25


def scene(folder, day, surface, lat=62, lon=130):
    """One surface all round a place."""
    bands = np.float32(SPECTRA[surface])[:, None, None] * np.ones((60, 140), np.float32)
    return write_geotiff(folder / f"toa_{day}.tif", bands, lon - 0.35, lat + 0.15, 0.005)


def build(ledger, folder, scenes, detected, lat=62, lon=130, inventory="fei-ne"):
    ledger.load([scene(folder, *each, lat, lon) for each in scenes.items()], kind="reflectance")
    ledger.build(
        formats.write_firms(folder / "f.csv", [lat] * len(detected), lon, detected), inventory
    )
    query = (
        "SELECT day::text, sum(area_km2) FROM fire.burned_cells "
        "WHERE area_source = 'reflectance' GROUP BY 1"
    )
    return dict(ledger.sql(query).values)


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        ({}, True),
        ({0: 0.18}, False),
        ({1: 0.05}, False),
        ({1: 0.2, 3: 0.3}, False),
        ({2: 0.1}, False),
        ({2: 1.0}, False),
        ({1: 0.06, 3: 0.05}, False),
        ({1: 0.163}, False),
        ({1: 0.161}, True),
    ],
)
def test_each_spectral_test(change, passes):
    bands = [
        np.array(change.get(band, value)) for band, value in enumerate((0.10, 0.13, 0.16, 0.14))
    ]
    assert spectral.Thresholds().passed_by(*bands) == passes


def test_exactly_the_cells_within_5_km_on_the_sphere_burn(ledger, tmp_path):
    build(ledger, tmp_path, {"2019-07-10": "scar"}, ["2019-07-10"])
    lat, lon = centre_of(H23V02 + 1, *np.mgrid[1880:1960, 150:350])
    near = distance_km(lat, lon, 62, 130) <= 5
    found = ledger.sql("SELECT ST_Y(geom), ST_X(geom) FROM fire.burned_cells ORDER BY cell").values
    np.testing.assert_allclose(found, np.column_stack([lat[near], lon[near]]), atol=1e-6)
    assert area_km2(ledger) == pytest.approx(78.5, rel=0.01)


@pytest.mark.parametrize(("lat", "lon"), [(60, 120), (66.5, 180)])
def test_the_disc_is_whole_across_tile_corners_180_and_new_year(ledger, tmp_path, lat, lon):
    ledger.load(uniform_cover(tmp_path, 1))
    build(
        ledger, tmp_path, {"2018-12-20": "forest", "2019-01-04": "scar"}, ["2018-12-28"], lat, lon
    )
    assert (
        area_km2(ledger)
        == area_km2(ledger, "day = '2019-01-04'")
        == pytest.approx(DISC_KM2, rel=0.03)
    )
    assert one(ledger, "SELECT count(*) FROM fire.burn_scars") == 1


@pytest.mark.parametrize(
    ("day", "burns"), [("07-09", False), ("07-10", True), ("07-20", True), ("07-21", False)]
)
def test_the_filter_looks_ten_days_back_and_none_ahead(ledger, tmp_path, day, burns):
    assert bool(build(ledger, tmp_path, {f"2019-{day}": "scar"}, ["2019-07-10"])) == burns


def test_the_western_us_filter(ledger, tmp_path):
    (tmp_path / "us.toml").write_text('extends = "fei-ne"\n[area.context]\npreset = "western-us"')
    scenes = {"2019-07-16": "scar", "2019-08-15": "scar"}
    found = build(
        ledger, tmp_path, scenes, ["2019-07-10", "2019-08-10"], inventory=tmp_path / "us.toml"
    )
    assert found == {"2019-08-15": pytest.approx(np.pi * 9, rel=0.03)}


@pytest.mark.parametrize(
    ("between", "burns"),
    [
        ({}, 1),
        ({"2020-03-01": "snow"}, 1),
        ({"2020-04-01": "cloud"}, 1),
        ({"2019-08-01": "forest"}, 1),
        ({"2020-04-20": "forest"}, 2),
    ],
)
def test_a_scar_is_not_counted_again_until_it_was_seen_green(ledger, tmp_path, between, burns):
    scenes = {"2019-07-12": "scar", "2019-07-15": "scar", **between, "2020-05-12": "scar"}
    found = build(ledger, tmp_path, scenes, ["2019-07-10", "2020-05-10"])
    assert found == pytest.approx(
        dict.fromkeys(["2019-07-12", "2020-05-12"][:burns], DISC_KM2), rel=0.01
    )


def test_last_years_mapped_scar_is_not_new(ledger, tmp_path):
    ledger.load(
        burn_tile(tmp_path, date(2018, 7, 1), (np.s_[1880:1960, 150:350], 190), tile=H23V02 + 1)
    )
    assert build(ledger, tmp_path, {"2019-05-12": "scar"}, ["2019-05-10"]) == {}


def test_under_cloud_the_detection_stands_in(ledger, tmp_path):
    assert build(ledger, tmp_path, {"2019-07-12": "cloud"}, ["2019-07-10"]) == {}
    assert area_km2(ledger) == pytest.approx(1, rel=0.01)


def test_unburnable_cover_is_masked(ledger, tmp_path):
    ledger.load(write_geotiff(tmp_path / "igbp_2010.tif", np.uint8([[17, 1]]), 129, 62.5, 1))
    assert build(ledger, tmp_path, {"2019-07-10": "scar"}, ["2019-07-10"]) == {
        "2019-07-10": pytest.approx(DISC_KM2 / 2, rel=0.03)
    }


def test_the_order_of_arrival_does_not_matter(ledger, new_database, tmp_path):
    days = {"2019-07-12": "scar", "2019-07-15": "scar", "2020-05-12": "scar"}
    build(ledger, tmp_path, days, ["2019-07-10", "2020-05-10"])
    with fireledger.connect(new_database()) as other:
        other.build(tmp_path / "f.csv", "fei-ne")
        for day in reversed(days):
            other.build(tmp_path / f"toa_{day}.tif", "fei-ne", kind="reflectance")
        assert results(other) == results(ledger)


@pytest.mark.parametrize("off_nadir_km", [0, 1050])
def test_swaths_give_back_their_planted_scars_and_dates(ledger, tmp_path, off_nadir_km):
    origin = SPHERE.fwd(120, 62, 105, off_nadir_km * 1000)[:2]

    def place(east_km, north_km=0):
        return SPHERE.fwd(
            *origin, np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km) * 1000
        )[:2]

    def ground(*discs):
        def surface(lon, lat):
            found = np.zeros(lon.shape, int)
            for name, (x, y), radius_km in discs:
                found[distance_km(lat, lon, y, x) < radius_km] = list(SPECTRA).index(name)
            return found

        return surface

    early, late, by_lake, field = place(-30), place(0), place(30), place(0, 20)
    always = [
        ("scar", early, 4),
        ("scar", late, 4),
        ("scar", field, 4),
        ("water", by_lake, 3),
        ("shadow", place(30, 4), 2),
    ]
    files = [
        *swaths.write(
            tmp_path,
            datetime(2019, 7, 10, 3, 30),
            (120, 62),
            ground(*always, ("cloud", late, 9)),
            scans=8,
        ),
        *swaths.write(
            tmp_path, datetime(2019, 7, 13, 4, 5), (120, 62), ground(*always), scans=8, aqua=True
        ),
    ]
    lon, lat = np.transpose([early, late, by_lake])
    ledger.build(
        [
            *files,
            uniform_cover(tmp_path, 3),
            formats.write_firms(tmp_path / "f.csv", lat, lon, "2019-07-09"),
        ],
        "fei-ne",
    )
    scars = ledger.sql(
        """SELECT first_day, sum(area_km2) AS area_km2, sum(bc_kg) AS bc_kg,
                  ST_X(ST_Centroid(ST_Union(geom))) AS lon, ST_Y(ST_Centroid(ST_Union(geom))) AS lat
           FROM fire.burn_scars GROUP BY 1 ORDER BY 1"""
    )
    assert scars["first_day"].tolist() == [date(2019, 7, 10), date(2019, 7, 13)]
    assert scars["area_km2"].tolist() == pytest.approx([np.pi * 16] * 2, rel=0.08)
    assert scars["bc_kg"].tolist() == pytest.approx(scars["area_km2"] * 7700 * 0.93)
    assert distance_km(scars["lat"], scars["lon"], lat[:2], lon[:2]).max() < 0.46  # one cell


def test_a_swath_needs_its_geolocation(ledger, tmp_path):
    swath, geolocation = swaths.write(
        tmp_path, datetime(2019, 7, 10, 3, 30), (120, 62), lambda lon, lat: (lon < 0) * 1, 1
    )
    (tmp_path / "other").mkdir()
    geolocation = geolocation.rename(tmp_path / "other" / geolocation.name)
    with pytest.raises(InputError, match=r"MOD03\.A2019191\.0330"):
        ledger.load(swath)
    assert ledger.load([swath, geolocation])["status"].tolist() == ["loaded", "loaded"]


def test_surface_reflectance_with_its_cloud_flags(ledger, tmp_path):
    layers = {}
    for name, green, dark in zip(
        reflectance.SURFACE_LAYERS, SPECTRA["forest"], SPECTRA["scar"], strict=True
    ):
        band = np.full((2400, 2400), green * 10_000, np.int16)
        band[1000:1004, 1000:1004] = dark * 10_000
        layers[name] = band, {"scale_factor": 10_000.0, "valid_range": [-100, 16_000]}
    state = np.zeros((1200, 1200), np.uint16)
    state[500, 500] = 0b100  # cloud shadow
    tile = formats.write_tile(
        tmp_path, "MOD09GA", H23V02, date(2019, 7, 10), layers | {"state_1km_1": (state, {})}
    )
    assert "surface reflectance" in ledger.load(tile)["message"][0]
    ledger.build(
        formats.write_firms(tmp_path / "f.csv", *centre_of(H23V02, 1000, 1020), "2019-07-10"),
        "fei-ne",
    )
    assert one(ledger, "SELECT count(*) FROM fire.scar_candidates WHERE r086 = 0.1") == 12


def test_the_real_mod09ga_has_the_right_scale(ledger, data):
    (path,) = (data / "reflectance").glob("MOD09GA*.hdf")
    file = hdf.Hdf(path)
    stored, band = file.read("sur_refl_b02_1"), reflectance.surface_band(file, "sur_refl_b02_1")
    np.testing.assert_allclose(band[stored != -28672], stored[stored != -28672] / 10_000, rtol=1e-6)
    assert 0.5 < np.nanmedian(band) < 1  # Antarctic snow
    assert ledger.load(path)[["status", "records"]].values.tolist() == [["loaded", 0]]


@pytest.mark.parametrize(
    ("name", "bands", "message"),
    [
        ("a_2019-07-10.tif", [1200] * 4, "not a reflectance from 0 to 1"),
        ("a.tif", [0.1] * 4, "YYYY-MM-DD"),
        ("A2019191.tif", [0.1], "4 bands"),
    ],
)
def test_unusable_reflectance_rasters(ledger, tmp_path, name, bands, message):
    with pytest.raises(InputError, match=message):
        ledger.load(
            write_geotiff(tmp_path / name, np.float32(bands)[:, None, None], 120, 62, 0.01),
            kind="reflectance",
        )
