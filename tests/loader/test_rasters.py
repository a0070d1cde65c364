from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from fireledger import InputError
from fireledger.geo.georeference import Georeference
from fireledger.loader.gridding import regrid
from fireledger.synthetic import formats
from tests.helpers import (
    CELL_KM2,
    CELL_M,
    H23V02,
    RADIUS_M,
    TILE_M,
    area_km2,
    burn_tile,
    centre_of,
    distance_km,
    one,
    uniform_cover,
    write_geotiff,
)

SPHERE = Geod(a=RADIUS_M, b=RADIUS_M)
JULY = date(2019, 7, 1)


@given(
    st.floats(-180, 180) | st.just(179.99),
    st.floats(-75, 75),
    st.sampled_from([0.0003, 0.002, 0.01, 0.1]),
    st.integers(0, 99),
)
def test_regridding_conserves_area(west, north, size, seed):
    days = np.random.default_rng(seed).integers(0, 3, (12, 12))
    place = Georeference("EPSG:4326", (size, 0, west, 0, -size, north), 12, 12)
    pieces = regrid.pieces(days, place)

    sin_edges = np.sin(np.radians(north - size * np.arange(13)))
    pixel_km2_by_row = -np.diff(sin_edges) * np.radians(size) * (RADIUS_M / 1000) ** 2
    burned_by_row = (days > 0).sum(axis=1)
    expected_km2 = (burned_by_row * pixel_km2_by_row).sum()

    share_of_cell = np.bitwise_count(pieces["parts"]) / 64 * pieces["weight"]
    assert share_of_cell.sum() * CELL_KM2 == pytest.approx(expected_km2, rel=1e-5)
    assert size < 0.01 or pieces["weight"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("crs", "size_m"), [("EPSG:32652", 30), ("EPSG:3413", 250), ("EPSG:3857", 2000)]
)
def test_a_projected_raster_keeps_its_area_and_place(ledger, tmp_path, crs, size_m):
    to_map = Transformer.from_crs(4326, crs, always_xy=True)
    count = 6000 // size_m
    x, y = to_map.transform(130, 62)
    days = np.pad(np.full((count, count), 190, np.int16), 2)
    half_m = size_m * len(days) / 2
    raster = write_geotiff(tmp_path / "burn_2019.tif", days, x - half_m, y + half_m, size_m, crs)
    ledger.build(raster, "fei-ne")
    corners = to_map.transform(
        x + 3000 * np.array([-1, 1, 1, -1]),
        y + 3000 * np.array([-1, -1, 1, 1]),
        direction="INVERSE",
    )
    square_m2, _ = SPHERE.polygon_area_perimeter(*corners)
    assert area_km2(ledger, "day = '2019-07-09'") == pytest.approx(square_m2 / 1e6, rel=1e-3)
    query = "SELECT sum(ST_Y(geom) * area_km2), sum(ST_X(geom) * area_km2) FROM fire.burned_cells"
    mean_lat, mean_lon = ledger.sql(query).iloc[0] / area_km2(ledger)
    assert distance_km(mean_lat, mean_lon, 62, 130) < 0.1


def test_overlapping_rasters_and_products_count_a_burn_once(ledger, tmp_path):
    days = np.full((10, 20), 190, np.int16)
    files = [
        write_geotiff(tmp_path / f"burn_{n}_2019.tif", days, 120 + 0.1 * n, 62, 0.01)
        for n in (0, 1)
    ]
    ledger.build(files, "fei-ne")
    box_km2 = SPHERE.polygon_area_perimeter([120, 120.3, 120.3, 120], [61.9, 61.9, 62, 62])[0] / 1e6
    assert area_km2(ledger) == pytest.approx(box_km2, rel=0.005)
    files = [
        burn_tile(tmp_path, JULY, (np.s_[5:7, 5:7], 212)),
        burn_tile(tmp_path, date(2019, 8, 1), (np.s_[5:7, 5:8], 214), product="VNP64A1"),
    ]
    ledger.build(files, "fei-ne")
    assert area_km2(ledger, "day > '2019-07-20'") == pytest.approx(6 * CELL_KM2)


def test_detections_count_only_where_the_map_did_not_observe(ledger, tmp_path):
    lat, lon = centre_of(H23V02, np.array([1000, 1100, 1200, 1300]), 1000)
    days = ["2019-07-10"] * 3 + ["2019-08-10"]
    tile = burn_tile(tmp_path, JULY, (np.s_[1050:1150], -1), (np.s_[1150:1250], -2))
    ledger.build([tile, formats.write_firms(tmp_path / "f.csv", lat, lon, days)], "fei-ne")
    burned = ledger.sql(
        "SELECT ST_Y(ST_Centroid(geom)) AS lat FROM fire.burn_scars ORDER BY first_day"
    )
    assert burned["lat"].tolist() == pytest.approx([lat[1], lat[3]], abs=0.005)


def test_no_data_in_a_geotiff_is_not_observed(ledger, tmp_path):
    days = np.zeros((20, 20), np.uint8)
    days[:10] = 255
    raster = write_geotiff(tmp_path / "burn_2019-07.tif", days, 120, 62, 0.01, nodata=255)
    fires = formats.write_firms(tmp_path / "f.csv", [61.95, 61.85], 120.1, "2019-07-10")
    ledger.build([raster, fires], "fei-ne")
    southernmost = one(ledger, "SELECT min(ST_Y(geom)) FROM fire.burned_cells")
    assert southernmost == pytest.approx(61.945, abs=0.005)


def test_the_modis_grid_under_an_ellipsoids_name(ledger, tmp_path):
    raster = write_geotiff(
        tmp_path / "burn_2019.tif", np.int16([[190]]), 5 * TILE_M, 7 * TILE_M, CELL_M, "ESRI:54008"
    )
    ledger.build(raster, "fei-ne")
    found = ledger.sql("SELECT ST_Y(geom), ST_X(geom) FROM fire.burned_cells")
    assert found.values[0] == pytest.approx(centre_of(H23V02, 0, 0))


def test_an_earth_engine_export_needs_its_year(ledger, tmp_path):
    bands = np.zeros((2, 4, 4), np.int16)
    bands[0] = 3
    bands[1, 0, 0] = 60
    raster = write_geotiff(
        tmp_path / "export.tif", bands, 120, 62, 0.01, names=["Uncertainty", "BurnDate"]
    )
    with pytest.raises(InputError, match="--year"):
        ledger.load(raster)
    assert ledger.build(raster, "fei-ne", year=2020)["first_day"].tolist() == [date(2020, 2, 29)]


@pytest.mark.parametrize(
    ("name", "pixels", "message"),
    [
        (
            "burn_2019.tif",
            [[0, 0], [0, 366]],
            "row 1, column 1: the value 366 is not a day of 2019",
        ),
        ("burn_2018_2019.tif", [[0, 100]], "several years"),
        ("land_cover_2019.tif", [[10, 80]], "row 0, column 1: the value 80 is not an IGBP class"),
        ("x_2019.tif", [[0, 0, 0, 5]], "--as"),
        ("x_2019.tif", [[40, 90, 200, 5]], "--as"),
        ("MCD64A1_First_Day_2019.tif", [[182]], "Load the burn dates"),
    ],
)
def test_rasters_that_must_not_be_guessed_at(ledger, tmp_path, name, pixels, message):
    with pytest.raises(InputError, match=message):
        ledger.load(write_geotiff(tmp_path / name, np.int16(pixels), 120, 62, 0.01))


def test_the_kind_of_an_unnamed_raster_shows_in_its_values(ledger, tmp_path):
    rasters = {"a_2019.tif": [[0, 0, 0, 200]], "b_2019.tif": [[1, 5, 10, 17]]}
    files = [
        write_geotiff(tmp_path / name, np.int16(pixels), 120, 62, 0.01)
        for name, pixels in rasters.items()
    ]
    assert ledger.load(files)["kind"].tolist() == ["burned-area", "land-cover"]


def test_a_fire_takes_the_latest_map_before_its_year_else_the_nearest(ledger, tmp_path):
    maps = [
        uniform_cover(tmp_path, igbp, f"igbp_{year}.tif")
        for year, igbp in ((2005, 1), (2010, 10), (2011, 12))
    ]
    days = ["2003-07-01", "2009-07-01", "2010-07-01", "2011-07-01", "2020-07-01"]
    ledger.build([*maps, formats.write_firms(tmp_path / "f.csv", [62] * 5, 130, days)], "fei-ne")
    covers = ledger.sql("SELECT cover FROM fire.burned_daily ORDER BY day")["cover"].tolist()
    assert covers == ["forest", "forest", "forest", "grassland", "cropland"]


@pytest.mark.parametrize(("layer", "water"), [("LC_Type1", 17), ("Land_Cover_Type_1", 0)])
def test_land_cover_of_both_collections_with_the_built_in_map_in_its_gaps(
    ledger, tmp_path, layer, water
):
    classes = np.full((2400, 2400), 255)
    classes[700, 900:903] = 3, water, 254
    burns = burn_tile(tmp_path, JULY, (np.s_[700, 900:903], 190))
    cover = formats.write_land_cover(tmp_path, H23V02, 2018, classes, layer)
    ledger.build([burns, cover], "fei-ne")
    found = ledger.sql("SELECT cover_class, cover_level FROM fire.burned_cells ORDER BY cell")
    assert found["cover_class"][:2].tolist() == ["deciduous needleleaf forest", "water"]
    assert found["cover_level"].tolist() == ["loaded map", "loaded map", "built-in"]
