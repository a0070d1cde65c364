"""Synthetic tables and polygons in the layouts of known products; guesses; and --column."""

import json
import re
import shlex
import zipfile
from datetime import date, datetime

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from fireledger import InputError
from fireledger.errors import OtherLayerError
from fireledger.loader import products
from fireledger.reference.satellites import AQUA, MODIS, NOAA_20, SUOMI_NPP, UNKNOWN, VIIRS
from tests.helpers import area_km2, box_m2, one, write_geojson
from tests.loader import test_detection_formats as detections
from tests.loader.test_perimeters import FIRE, FIRE_KM2, by_day, read
from tests.loader.test_sensors import table

PASS = datetime(2021, 7, 20, 4, 12)


def written(path, text):
    path.write_text(text, "utf-8")
    return path


def outlines(path, **options):
    return next(iter(read(path, **options).parts))


def test_every_row_has_a_source_and_a_signature():
    for section in ("files", "tables", "polygons"):
        for row in products.rows(section, products.Layout):
            assert row.source and (row.has or re.compile(row.name).pattern), row.title


# Detections


@pytest.mark.parametrize(
    ("text", "platform", "left_out"),
    [
        (
            "  Lon, Lat, YearDay, Time, Satellite, Method, Ecosystem, FRP\n"
            "129, 62, 2021201, 0412, NOAA 20, VIIRS, 4, -999\n"
            "129, 63, 2021201, 0415, GOES-EAST, FDC, 4, 12\n",
            NOAA_20,
            1,
        ),
        (
            "lat,lon,rep_date,source,sensor,fwi,estarea\n"
            "62,129,2021/07/20 04:12:00,NASA,VIIRS-I,9,3\n"
            "62,128,2021/07/20 05:00:00,NOAA,AVHRR,9,3",
            VIIRS,
            1,
        ),
        (
            "id,lat,lon,data_hora_gmt,satelite,precipitacao\n"
            "a,62,129,2021-07-20 04:12:00,NPP-375D,0\nb,62,128,2021-07-20 04:12:00,MSG-03,0",
            SUOMI_NPP,
            1,
        ),
        ("lat;lon;type_id;type_name;dt\n62;129;1;Пал;2021-07-20 04:12", UNKNOWN, 0),
        ("Дата и время\tПрибор\tДолгота\tШирота\n20.07.2021 04:12\tMODIS\t129\t62", MODIS, 0),
        ("date,hour,minute,lat,lon,frp,sat\n2021-07-20,4,12,62,129,5,A", AQUA, 0),
        ("year,month,day,hour,lat,lon,frp\n2021,7,20,4.2,62,129,5", UNKNOWN, 0),
    ],
)
def test_a_product_loads_whatever_its_name(tmp_path, text, platform, left_out):
    path = written(tmp_path / "weather_stations.csv", text)
    rows, notes = detections.read(path)
    assert rows[["lon", "lat", "time", "platform"]].tolist() == [(129, 62, PASS, platform)]
    assert ("1 rows are of other sensors" in notes) == bool(left_out)
    assert not read(path).is_guessed


@pytest.mark.parametrize(
    ("columns", "options", "types"),
    [
        ({"type": [3, 1]}, {}, [-1, -1]),
        ({"type": [2, 2], "frp": 5}, {}, [-1, -1]),
        ({"type": [0, 2]}, {}, [0, 2]),
        ({"type": [2, 2], "scan": 1, "track": 1}, {}, [2, 2]),
        ({"type": [3, 1]}, {"column": ["type=type"]}, [3, 1]),
    ],
)
def test_only_nasas_types_are_read_as_nasas(tmp_path, columns, options, types):
    rows, notes = detections.read(table(tmp_path / "fires.csv", **columns), **options)
    assert rows["type"].tolist() == types
    assert ("--column type=type" in notes) == (types == [-1, -1])


def test_a_geostationary_sensor_is_not_taken_for_modis(tmp_path):
    times = pd.date_range("2021-07-20 10:00", periods=10, freq="15min")
    staring = table(tmp_path / "fires.csv", lat=60, date=times, frp=300)
    with pytest.raises(InputError, match=r"geostationary.*--sensor"):
        detections.read(staring)
    assert len(detections.read(staring, sensor="modis")[0]) == 10
    daily = table(staring, lat=60, date=pd.date_range("2021-07-20 10:00", periods=10))
    assert len(detections.read(daily)[0]) == 10
    with pytest.raises(InputError, match="SEVIRI"):
        detections.read(table(tmp_path / "a.csv", FRP=1, FIRE_CONFIDENCE=0.9, PIXEL_SIZE=15))


def test_fires_with_a_size_are_no_flight(tmp_path):
    columns = {"event_id": "a", "area": 3, "date_time": 202107200000, "co": 2.5}
    with pytest.raises(InputError, match="fires with their size"):
        read(table(tmp_path / "a.csv", **columns))


# Guesses


def test_a_guess_is_marked_until_it_is_confirmed(ledger, tmp_path):
    path = table(tmp_path / "customers.csv", name=["Ann", "Bo"])
    known = table(tmp_path / "known.csv", lon=121, frp=3)

    def marks(**options):
        loaded = ledger.load(path, **options).iloc[0]
        ledger.compute()
        ledger.report(tmp_path / "report", overwrite=True)
        return {
            "GUESSED" in loaded["message"],
            bool(loaded["guessed"]),
            bool(one(ledger, "SELECT guessed FROM fire.files WHERE name = 'customers.csv'")),
            ledger.status().guessed_files["origin"].tolist() == [str(path)],
            "customers.csv as detections" in (tmp_path / "report/report.html").read_text(),
        }

    assert not ledger.load(known)["guessed"].any()
    assert marks() == {True}
    assert ledger.status().problems == []
    assert marks(kind="detections") == {False}
    assert not ledger.load(path)["guessed"].any()


@pytest.mark.parametrize(
    ("name", "columns", "kind", "is_guessed"),
    [
        ("fire_danger_zones_of_the_region", {"FIREDATE": "2021-07-20"}, "burned-area", False),
        ("fire_perimeters_Irkutsk_region", {"date": "2021-07-20"}, "burned-area", True),
        ("wildfires_Kuban", {"date": "2021-07-20"}, "burned-area", True),
        ("burn_scars_urban", {"date": "2021-07-20"}, "burned-area", True),
        ("park_perimeter", {"date": "2021-07-20"}, "burned-area", True),
        ("fire_bans", {"date": "2021-07-20"}, "regions", True),
        ("parks", {"name": "a"}, "regions", False),
    ],
)
def test_a_signature_outranks_a_name(tmp_path, name, columns, kind, is_guessed):
    contents = read(write_geojson(tmp_path / f"{name}.geojson", (FIRE, columns)))
    assert (contents.kind, contents.is_guessed) == (kind, is_guessed)


# --column


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_refusal_gives_a_command_that_works(cli, ledger, tmp_path, is_zipped):
    path = written(tmp_path / "my fires.csv", "Hot spots\nlat;lon;Seen on\n62,5;129,5;20.07.2021\n")
    if is_zipped:
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.write(path, path.name)
        path = tmp_path / "a.zip"
    with pytest.raises(InputError, match=r"no column for date. It has: lat, lon, Seen on") as error:
        ledger.load(path)
    command = shlex.split(str(error.value).partition("run: fireledger ")[2])
    assert cli(*command).returncode == 0
    assert one(ledger, "SELECT day FROM fire.detections") == date(2021, 7, 20)


def test_other_columns_replace_the_earlier_reading(ledger, tmp_path):
    path = table(tmp_path / "fires.csv", north=[64, 65], when="2021-07-03", frp=1)
    ledger.load(path)
    ledger.load(path, column=["latitude=north"])
    assert one(ledger, "SELECT array_agg(ST_Y(geom) ORDER BY id) FROM fire.detections") == [64, 65]
    assert not ledger.load(path, date_column="for_the_perimeters")["guessed"].any()
    with pytest.raises(InputError, match=r"no column 'south'. It has: .*north"):
        ledger.load(path, column=["power=south"])
    with pytest.raises(InputError, match="with a TERM from"):
        ledger.load(path, column=["lattitude=north"])


def test_a_feed_keeps_its_columns(ledger, tmp_path):
    (tmp_path / "drop").mkdir()
    path = written(tmp_path / "drop/a.csv", "n,e,d\n62,129,2021-07-20\n")
    ledger.load(path, kind="detections", column=["latitude=n", "longitude=e", "date=d"])
    written(path, "n,e,d\n62,129,2021-07-21\n")
    ledger.update(drop=path.parent)
    assert one(ledger, "SELECT count(*) FROM fire.detections") == 2


def test_a_place_and_a_time_make_a_flight_only_beside_smoke(tmp_path):
    path = written(tmp_path / "a.csv", "north,lon,date,CO_DACOM_ppb\n62,129,2021-07-20,90\n")
    assert read(path, column=["latitude=north"]).kind == "flight"
    written(path, "north,lon,date\n62,129,2021-07-20\n")
    assert read(path, column=["latitude=north"]).kind == "detections"


def test_factors_under_other_headings(tmp_path):
    path = written(tmp_path / "lab.csv", "Fuel,soot,CO\nforest,0.5,90\n")
    with pytest.raises(InputError, match="--as factors --column vegetation=NAME"):
        read(path)
    (factors,) = read(path, column=["vegetation=Fuel", "BC=soot"]).parts
    assert {row[1:4] for row in factors.rows} == {("forest", "BC", 0.5), ("forest", "CO", 90)}

    rows = ["0,MolecularWeight,1,1", "5,Boreal,0.7,0.3", "9,Crops,2.5,0.6"]
    written(path, "\n".join(["A title", "GenVegType,GenVegDescript,NOXasNO,BC", *rows]))
    (factors,) = read(path).parts
    assert [row[1:4] for row in factors.rows if row[1] == "boreal forest"] == [
        ("boreal forest", "NOx", 0.7),
        ("boreal forest", "BC", 0.3),
    ]
    assert len(factors.rows) == 4


@pytest.mark.parametrize(
    ("columns", "options", "names"),
    [
        ({"ADM0_NAME": "RU", "ADM1_NAME": ["W", "E"]}, {"kind": "provinces"}, ["W", "E"]),
        ({"ADM0_NAME": "RU", "ADM1_NAME": ["W", "E"]}, {"kind": "countries"}, ["RU", "RU"]),
        ({"ADM1_EN": "Big", "ADM2_EN": ["W", "E"]}, {}, ["W", "E"]),
        ({"cntry_name": "RU", "prov_name": ["W", "E"]}, {"kind": "provinces"}, ["W", "E"]),
        ({"code": ["Z1", "Z2"], "province_n": ["West", "East"]}, {}, ["West", "East"]),
        ({"park_name": "Park", "part": ["West", "East"]}, {}, ["Park", "Park"]),
        ({"name": "Park", "k": ["W", "E"]}, {"column": ["name=k"]}, ["W", "E"]),
        ({"code": ["Z1", "Z2"]}, {}, ["r 1", "r 2"]),
    ],
)
def test_regions_take_the_column_that_names_them_and_say_so(tmp_path, columns, options, names):
    geopandas.GeoDataFrame(columns, geometry=[FIRE] * 2, crs=4326).to_file(tmp_path / "r.shp")
    assert outlines(tmp_path / "r.shp", **options).names == names
    assert "--column name=NAME" in read(tmp_path / "r.shp", **options).notes[0]


# Perimeters


@pytest.mark.parametrize("suffix", ["geojson", "shp"])
def test_the_last_edit_does_not_date_a_fire(tmp_path, suffix):
    columns = {"poly_IncidentName": ["A"], "poly_DateCurrent": "2022-01-04"}
    columns |= {"poly_PolygonDateTime": "2021-12-31", "irwin_FireDiscoveryDateTime": "2021-12-30"}
    path = tmp_path / f"a.{suffix}"
    with pytest.warns() if suffix == "shp" else np.errstate():
        geopandas.GeoDataFrame(columns, geometry=[FIRE], crs=4326).to_file(path)
    assert outlines(path).first_day.tolist() == [date(2021, 12, 30)]


@pytest.mark.parametrize(
    ("mapped", "columns", "options"),
    [
        ("t", {"fireID": 7, "farea": 0, "t_st": "2021-07-20"}, {}),
        (
            "poly_PolygonDateTime",
            {"poly_IncidentName": "A", "attr_FireDiscoveryDateTime": "2021-07-20"},
            {},
        ),
        ("flown", {"began": "2021-07-20"}, {"column": ["date=began", "mapped=flown"]}),
    ],
)
def test_the_outlines_of_one_fire_give_its_growth(ledger, tmp_path, mapped, columns, options):
    # Out of order. One is smaller than the one before, and the last is drawn the next spring.
    east = {"2021-07-27": 0.15, "2021-07-21": 0.05, "2022-04-01": 0.2, "2021-07-23": 0.1}
    east |= {"2021-07-25": 0.02}
    features = [
        (shapely.box(125, 61.9, 125 + width, 62), columns | {mapped: day})
        for day, width in east.items()
    ]
    ledger.build(write_geojson(tmp_path / "a.geojson", *features), **options)
    days = ["2021-07-20", "2021-07-23", "2021-07-27", "2022-04-01"]
    assert by_day(ledger, "standard") == pytest.approx(dict.fromkeys(days, FIRE_KM2 / 4), rel=1e-3)


def test_two_fires_of_one_name_are_not_one_fires_growth(tmp_path):
    common = {"poly_IncidentName": "Creek", "poly_PolygonDateTime": "2021-09-01"}
    days = ["2021-07-20", "2021-08-02"]
    features = [(FIRE, common | {"attr_FireDiscoveryDateTime": day}) for day in days]
    path = write_geojson(tmp_path / "a.geojson", *features)
    assert outlines(path).first_day.astype(str).tolist() == days


@pytest.mark.parametrize("is_swapped", [False, True])
def test_the_stated_area_shows_which_axis_is_latitude(tmp_path, is_swapped):
    portugal = shapely.box(-8.2, 39.9, -8.1, 40)
    columns = {"FIREDATE": "2017-06-17", "AREA_HA": round(box_m2(39.9, 40, 0.1) / 1e4)}
    sent = shapely.transform(portugal, np.fliplr) if is_swapped else portugal
    path = write_geojson(tmp_path / "a.geojson", (sent, columns))
    assert outlines(path).shapes[0].equals(portugal)
    assert ("latitude first" in " ".join(read(path).notes)) == is_swapped


def test_only_the_burned_layer_of_an_emergency_map_burns(ledger, tmp_path):
    frame = shapely.box(124, 61, 126, 63)
    event = {"event_type": "8-Wildfire", "notation": "Burnt area"}
    layers = {
        "observedEventA": [(FIRE, event), (frame, event | {"notation": "Smoke"})],
        "observedEventP": [(shapely.Point(125, 62), event)],
        "imageFootprintA": [(frame, {"or_src_id": 1})],
        "transportationL": [(frame.exterior, {})],
    }
    for layer, features in layers.items():
        write_geojson(tmp_path / f"EMSR1_AOI02_GRA_PRODUCT_{layer}_v2.json", *features)
    ledger.build(tmp_path, "standard", date="2021-07-20")
    assert area_km2(ledger) == pytest.approx(FIRE_KM2, rel=1e-4)

    renamed = write_geojson(tmp_path / "fire.json", (frame, {"emsr_id": "1", "map_type": "x"}))
    assert read(renamed).kind == "regions"
    with pytest.raises(OtherLayerError, match="did not burn"):
        read(renamed, date="2021-07-20")


# Containers


def layer(shapes=(FIRE, None)):
    columns = {"FIREDATE": "2021-07-20", "name": ["Гарь", "b"]}
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


def as_table(path, spelled, **how):
    pd.DataFrame(layer()).assign(geometry=[spelled, None], lat=0, lon=0, date="2021-07-20").to_csv(
        path, index=False, **how
    )


WRITERS = {
    "a.tab": lambda path: layer().to_crs(32651).to_file(path, encoding="utf-8"),
    "a.mif": lambda path: layer().to_file(path, encoding="utf-8"),
    "a.gdb": lambda path: layer().to_file(path, driver="OpenFileGDB"),
    "a.shp": lambda path: layer().to_file(path),
    "a.geojson": lambda path: layer().to_file(path),
    "a.parquet": lambda path: layer().to_crs(3857).set_index("FIREDATE").to_parquet(path),
    "wkt.csv": lambda path: as_table(path, FIRE.segmentize(2e-5).wkt, sep=";", encoding="utf-16"),
    "wkb.txt": lambda path: as_table(path, FIRE.wkb_hex, sep="\t"),
    "geojson.csv": lambda path: as_table(path, shapely.to_geojson(FIRE)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_any_container_gives_the_same_perimeter(ledger, tmp_path, name):
    WRITERS[name](tmp_path / name)
    (loaded,) = ledger.load(tmp_path).itertuples()
    assert "no geometry are left out: 1, of which the first is feature 2" in loaded.message
    found = ledger.sql("SELECT name, first_day, ST_Area(geom) FROM fire.perimeters")
    assert found.values.tolist() == [["Гарь", date(2021, 7, 20), pytest.approx(0.02, rel=2e-3)]]


def test_an_edit_to_one_part_of_a_mapinfo_table_is_seen(ledger, tmp_path):
    for day in ("2021-07-20", "2021-07-21"):
        for part in tmp_path.glob("a.*"):
            part.unlink()
        layer().assign(FIREDATE=day, name="a").to_file(tmp_path / "a.tab")
        assert ledger.load(sorted(tmp_path.glob("a.*")))["status"].tolist() == ["loaded"]


def test_a_table_in_parquet(tmp_path):
    columns = {"latitude": np.float32([62.1]), "longitude": 129, "acq_date": date(2021, 7, 20)}
    pd.DataFrame(columns | {"acq_time": 412, "frp": None}).to_parquet(tmp_path / "a.parquet")
    rows, _ = detections.read(tmp_path / "a.parquet")
    assert rows[["lat", "time"]].tolist() == [(62.1, PASS)]


@pytest.mark.parametrize(
    "when",
    [
        "<TimeSpan><begin>2021-07-20</begin></TimeSpan>",
        "<TimeStamp><when>2021-07-20</when></TimeStamp>",
    ],
)
def test_kml_dates_its_polygons_and_may_label_them(tmp_path, when):
    ring = "<LinearRing><coordinates>125,62 125.1,62 125,62.1 125,62</coordinates></LinearRing>"
    polygon = f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"
    label = "<Placemark><Point><coordinates>125,62</coordinates></Point></Placemark>"
    body = f"<Document><Placemark>{when}{polygon}</Placemark>{label}</Document>"
    path = written(
        tmp_path / "fire.kml", f'<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'
    )
    assert outlines(path).first_day.tolist() == [date(2021, 7, 20)]


def test_damage_does_not_pass_for_a_null_geometry(tmp_path):
    as_table(tmp_path / "a.csv", FIRE.wkt[:-9])
    with pytest.raises(InputError, match=r"feature 1, column geometry: .* no whole geometry"):
        read(tmp_path / "a.csv")
    layer([FIRE, FIRE]).to_file(tmp_path / "a.shp")
    (tmp_path / "a.shp").write_bytes((tmp_path / "a.shp").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.shp")


def test_json_that_only_resembles_geojson_is_not_called_damaged(tmp_path):
    answer = {"results": [{"id": 1, "shape": shapely.geometry.mapping(FIRE)}]}
    with pytest.raises(InputError, match="whole JSON, but not GeoJSON"):
        read(written(tmp_path / "a.json", json.dumps(answer)))


@pytest.mark.parametrize(("kind", "lists_flights"), [(None, True), ("detections", False)])
def test_a_wrong_term_is_answered_with_those_that_could_be_meant(
    ledger, tmp_path, kind, lists_flights
):
    (tmp_path / "f.csv").write_text("lat,lon,seen\n50,70,2019-07-01\n")
    with pytest.raises(InputError, match="satellite") as refusal:
        ledger.load(tmp_path / "f.csv", kind=kind, column=["when=seen"])
    assert ("altitude" in str(refusal.value)) == lists_flights
