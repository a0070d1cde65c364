import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

from fireledger.synthetic import formats
from tests.helpers import one, write_geojson


def places(ledger):
    query = """SELECT DISTINCT day, country, coalesce(province, ''), region
               FROM fire.burned_cells ORDER BY day"""
    return [row[1:] for row in ledger.sql(query).values.tolist()]


def test_built_in_places(ledger, tmp_path):
    expected = {
        (62.0, 129.7): ["Russia", "Sakha (Yakutia)", "Russia"],
        (66.5, 179.97): ["Russia", "Chukchi Autonomous Okrug", "Russia"],
        (66.5, -175.5): ["Russia", "Chukchi Autonomous Okrug", "Russia"],
        (46.0, 63.4): ["Kazakhstan", "Qyzylorda", "Central and Western Asia"],  # Baikonur
        (48.0, 114.5): ["Mongolia", "Dornod", "Eastern Asia"],
        (40.2, -9.0): ["Portugal", "Coimbra", "Europe"],  # just off the coast
        (25.0, 102.7): ["China", "", "Elsewhere"],  # south of the paper's box
        (45.3, 34.2): ["Ukraine", "Crimea", "Europe"],
        (44.55, 33.6): ["Ukraine", "Sevastopol", "Europe"],
        (45.2, 37.0): ["Russia", "Krasnodar", "Russia"],  # across the Kerch Strait
        (43.0, 41.1): ["Georgia", "Abkhazia", "Central and Western Asia"],
        (33.0, 35.7): ["Syria", "", "Elsewhere"],  # the Golan Heights
        (32.8, 35.5): ["Israel", "", "Elsewhere"],  # Tiberias
        (27.15, -13.2): ["W. Sahara", "", "Elsewhere"],  # Laayoune
        (27.9, -12.9): ["Morocco", "", "Elsewhere"],  # Tarfaya
        (39.7, 46.4): ["Azerbaijan", "Laçın", "Central and Western Asia"],
        (41.33, 19.82): ["Albania", "Tiranë", "Europe"],
        (57.0, 3.0): ["No country", "", "Elsewhere"],
    }
    lat, lon = zip(*expected, strict=True)
    days = [f"2019-07-{10 + n}" for n in range(len(lat))]
    ledger.build(formats.write_firms(tmp_path / "f.csv", lat, lon, days), "fei-ne")
    assert places(ledger) == list(expected.values())


def test_own_borders_replace_the_built_in_ones(ledger, tmp_path):
    ledger.build(formats.write_firms(tmp_path / "f.csv", 45.05, 147.8, "2019-07-01"), "fei-ne")
    assert places(ledger) == [["Russia", "Sakhalin", "Russia"]]
    borders = write_geojson(
        tmp_path / "b.geojson", (shapely.box(146.5, 44, 149, 46), {"NAME": "Japan"})
    )
    ledger.build(borders, "fei-ne", kind="countries")
    assert places(ledger) == [["Japan", "Sakhalin", "Eastern Asia"]]


def test_nasas_file_for_ukraine_lies_in_ukraine(data, ledger):
    fires = pd.read_csv(data / "detections/country-year/modis_2006_Ukraine.csv")
    query = (
        "SELECT ST_AsBinary(geom) FROM fire.regions WHERE level = 'country' AND name = 'Ukraine'"
    )
    ukraine = shapely.from_wkb(one(ledger, query))
    assert shapely.intersects_xy(ukraine, fires["longitude"], fires["latitude"]).mean() > 0.98


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb", "kml", "gml"])
def test_any_vector_format_in_a_projection(ledger, tmp_path, suffix):
    to_mercator = Transformer.from_crs(4326, 3857, always_xy=True)
    box = shapely.transform(shapely.box(129, 61, 130, 62), to_mercator.transform, interleaved=False)
    fields = {"field_data": [np.array(["Якутия"], object)], "fields": ["name"]}
    how = {"driver": "KML"} if suffix == "kml" else {"encoding": "utf-8"}
    pyogrio.raw.write(
        tmp_path / f"r.{suffix}",
        shapely.to_wkb([box]),
        **fields,
        crs="EPSG:3857",
        geometry_type="Polygon",
        **how,
    )
    ledger.load(tmp_path / f"r.{suffix}")
    found = ledger.sql(
        "SELECT name, ST_XMin(geom), ST_YMax(geom) FROM fire.regions WHERE level = 'custom'"
    )
    assert found.values.tolist() == [["Якутия", pytest.approx(129), pytest.approx(62)]]


@pytest.mark.parametrize("east", [181, -179])
def test_a_region_across_180(ledger, tmp_path, east):
    shape = shapely.Polygon([(179, 66), (east, 66), (east, 67), (179, 67)])
    ledger.load(write_geojson(tmp_path / "r.geojson", (shape, {})))
    square_degrees = one(ledger, "SELECT ST_Area(geom) FROM fire.regions WHERE name = 'r'")
    assert square_degrees == pytest.approx(2)


def test_an_edited_file_replaces_its_earlier_version(ledger, tmp_path):
    for name in ("old", "O'Brien; --"):
        feature = (shapely.box(0, 0, 1, 1), {"name": name})
        ledger.load(write_geojson(tmp_path / "r.geojson", feature))
    found = ledger.sql("SELECT name FROM fire.regions WHERE level = 'custom'")
    assert found["name"].tolist() == ["O'Brien; --"]
