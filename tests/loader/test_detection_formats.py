"""The same synthetic fires in JSON, KML, monthly text and VIIRS's swaths."""

import json
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from fireledger import InputError
from fireledger.loader import recognise
from fireledger.loader.contents import DETECTION_ROW, Detections, InputFile
from fireledger.loader.readers.active_fires import fire_swaths
from fireledger.reference.satellites import NOAA_20, NOAA_21, SUOMI_NPP
from fireledger.settings.options import LoadOptions
from tests.helpers import one
from tests.loader import detection_files as files

OVERPASS = datetime(2019, 8, 8, 3, 30)


def read(path, **options):
    """The rows, and the notes as one text."""
    contents = recognise.read(InputFile(path, str(path), LoadOptions(**options)))
    parts = [part.rows for part in contents.parts if isinstance(part, Detections)]
    return np.concatenate([np.zeros(0, DETECTION_ROW), *parts]), " ".join(contents.notes)


def assert_the_three_fires(path, platform=SUOMI_NPP):
    rows, _ = read(path)
    assert rows["lat"].tolist() == files.LAT
    assert rows["lon"].tolist() == files.LON
    assert rows[["time", "platform"]].tolist() == [(OVERPASS, platform)] * 3
    assert rows["confidence_class"].tolist() == [1, 2, 3]
    return rows


@pytest.mark.parametrize("write", files.WRITERS)
def test_every_format_gives_the_same_fires(tmp_path, write):
    rows = assert_the_three_fires(write(tmp_path))
    if write is not files.write_kml:
        assert rows["power_mw"].tolist() == files.POWER_MW
    assert rows["near_real_time"].all() == ("kml" in write.__name__)


@pytest.mark.parametrize("write", files.WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, write):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        read(path)


@pytest.mark.parametrize("write", [files.write_json, files.write_geojson])
@pytest.mark.parametrize(
    "changes", [{"acq_time": 330}, {"acq_time": "03:30"}, {"acq_date": 1565222400000}]
)
def test_times_as_json_has_them(tmp_path, write, changes):
    assert_the_three_fires(write(tmp_path, **changes))


def test_json_that_is_wrapped_empty_or_something_else(tmp_path):
    path = tmp_path / "f.json"
    path.write_text(json.dumps({"count": 3, "data": files.firms_records(frp=None)}), "utf-16")
    assert np.isnan(assert_the_three_fires(path)["power_mw"]).all()
    path.write_text("[]\n")
    assert len(read(path)[0]) == 0
    path.write_text('{"error": "Invalid key"}')
    with pytest.raises(InputError, match=r"no column for latitude.*It has: error"):
        read(path)
    path.write_text(json.dumps([*files.firms_records(), {"latitude": 60}]))
    with pytest.raises(InputError, match="record 4, column longitude: '' is missing"):
        read(path)


def test_stars_are_a_missing_value_even_where_they_touch_their_neighbour(tmp_path):
    path = files.write_viirs_monthly(tmp_path)
    with_commas = path.read_text().replace("  40.00", "*******")
    with_spaces = with_commas.replace(",*", "*").replace(",", " ")
    for content in (with_commas, with_spaces):
        path.write_text(content)
        np.testing.assert_equal(assert_the_three_fires(path)["power_mw"], [12.5, np.nan, 3.25])
    path.write_text(with_commas.replace(" 62.200000", "**********"))
    with pytest.raises(InputError, match="line 3, column lat"):
        read(path)


def test_a_date_in_several_columns(tmp_path):
    path = tmp_path / "VJ114IMGML_201908.txt"
    path.write_text("year,month,day,hh,mm,lon,lat,mask,frp\n2019,8,2,3,5,125.3,62.1,8,4.5\n")
    assert read(path)[0][["time", "platform"]].tolist() == [(datetime(2019, 8, 2, 3, 5), NOAA_20)]


def test_viirs_pixel_sizes_match_those_that_firms_gives(data):
    firms = pd.read_csv(data / "detections/dialects/fire_nrt_SV-C2_400448.csv")
    stated = firms[["scan", "track"]].drop_duplicates().to_numpy()
    ours = np.column_stack(fire_swaths.viirs_km(np.arange(6400)))
    misfit_km = np.abs(stated[:, None] - ours).max(axis=2)
    assert misfit_km.min(axis=1).max() < 0.015  # FIRMS rounds to 0.01 km
    assert misfit_km.min(axis=0).max() < 0.015


@pytest.mark.parametrize("write", [files.write_viirs_monthly, files.write_viirs_swath])
def test_pixel_sizes_follow_from_the_sample(tmp_path, write):
    rows, _ = read(write(tmp_path))
    # The corners of the range of sizes in FIRMS's files.
    assert rows["scan_km"] == pytest.approx([0.39, 0.8, 0.38], abs=0.015)
    assert rows["track_km"] == pytest.approx([0.36, 0.78, 0.43], abs=0.015)


@pytest.mark.parametrize(
    ("product", "platform"), [("VJ114IMG", NOAA_20), ("VJ214IMG_NRT", NOAA_21)]
)
def test_a_renamed_swath_of_each_satellite(tmp_path, product, platform):
    path = files.write_viirs_swath(tmp_path, product).rename(tmp_path / "renamed.dat")
    assert assert_the_three_fires(path, platform)["near_real_time"].all() == ("NRT" in product)
    with pytest.raises(InputError, match="contradicts --sensor snpp"):
        read(path, sensor="snpp")


def test_a_swath_without_attributes_is_known_by_its_name(tmp_path):
    lacking = dict.fromkeys(["ShortName", "LocalGranuleID", "RangeBeginningTime"])
    path = files.write_viirs_swath(tmp_path, **lacking)
    assert_the_three_fires(path)
    with pytest.raises(InputError, match="nor its name give its time"):
        read(path.rename(tmp_path / "VNP14IMG.nc"))


def test_bow_tie_pixels_are_left_out_and_fires_on_water_marked(tmp_path):
    rows, notes = read(files.write_viirs_swath(tmp_path, quality=(2**19, 2**22 + 1, 2**21)))
    assert rows[["lat", "type"]].tolist() == [(files.LAT[0], 3), (files.LAT[2], -1)]
    assert "1 bow-tie" in notes


def test_a_swath_of_750_m(tmp_path):
    own = {"FP_sample": np.int16([1600, 0, 3199]), "FP_confidence": np.uint8([8, 55, 100])}
    rows, notes = read(files.write_viirs_swath(tmp_path, "VNP14", **own))
    assert rows["scan_km"] == pytest.approx([0.77, 1.6, 1.6], abs=0.03)
    assert rows["confidence"].tolist() == [8, 55, 100]
    assert "750 m" in notes


@pytest.mark.parametrize("lacking", [[], ["FP_latitude"], ["FP_latitude", "FirePix"]])
def test_a_swath_without_fire(tmp_path, lacking):
    assert len(read(files.write_viirs_swath(tmp_path, count=0, **dict.fromkeys(lacking)))[0]) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"FP_latitude": None}, "no variable FP_latitude"),
        ({"FP_latitude": None, "FirePix": None}, "no variable FP_latitude"),
        ({"FP_longitude": None}, "no variable FP_longitude"),
        ({"FP_latitude": np.float32(files.LON)}, "not on the Earth"),
        ({"FP_power": np.float32([1, 2])}, "FP_power has the shape"),
        ({"FP_sample": np.uint16([1, 2, 6400])}, "outside the scan"),
        ({"algorithm QA": np.zeros((6400, 32), "u4")}, "do not fit algorithm QA"),
        ({"ShortName": "VNP14A1"}, "Load VNP14IMG"),
    ],
)
def test_a_damaged_swath(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(files.write_viirs_swath(tmp_path, **changes))


def test_the_same_fires_in_every_form_count_once(ledger, tmp_path):
    with zipfile.ZipFile(tmp_path / "fires.kmz", "w") as kmz:
        kmz.write(files.write_footprints_kml(tmp_path), "doc.kml")
    writers = (files.write_viirs_swath, files.write_json, files.write_viirs_monthly)
    outcomes = ledger.load([tmp_path / "fires.kmz", *(write(tmp_path) for write in writers)])
    assert outcomes["records"].tolist() == [3] * 4
    assert one(ledger, "SELECT count(*) FROM fire.detections") == 3


def test_a_swath_does_not_replace_the_days_other_overpasses(ledger, tmp_path):
    ledger.load(files.write_json(tmp_path, acq_time="1800", version="2.0NRT"))
    ledger.load(files.write_viirs_swath(tmp_path))
    assert one(ledger, "SELECT count(*) FROM fire.detections") == 6


@pytest.mark.parametrize("product", ["VNP14IMG", "VNP14IMG_NRT"])
@pytest.mark.parametrize("version", ["2", "2.0NRT"])
def test_a_swath_and_firms_count_once_though_their_minutes_differ(
    ledger, tmp_path, product, version
):
    ledger.load(files.write_viirs_swath(tmp_path, product))
    ledger.load(files.write_json(tmp_path, acq_time="0334", version=version))
    assert one(ledger, "SELECT count(*) FROM fire.detections") == 3


ESRI_ROW = {"acq_date": 1565222400000, "acq_time": 1565235000000, "satellite": "N20"}
LOCAL_TIME = "2019-08-07T20:30:00-07:00"


def esri_answer():
    fields = [{"name": name, "type": "esriFieldTypeDate"} for name in ("acq_date", "acq_time")]
    return {
        "geometryType": "esriGeometryPoint",
        "spatialReference": {"wkid": 4326},
        "fields": [*fields, {"name": "satellite", "type": "esriFieldTypeString"}],
        "features": [{"attributes": ESRI_ROW, "geometry": {"x": 125, "y": 62}}] * 100,
    }


@pytest.mark.parametrize(
    "content",
    [
        esri_answer(),
        [ESRI_ROW | {"lat": 62, "lon": 125}],
        {"errors": [], "data": [ESRI_ROW | {"lat": 62, "lon": 125}]},
        [{"lat": 62, "lon": 125, "satellite": "N20", "date": "2019-08-07", "time": LOCAL_TIME}],
    ],
)
def test_a_map_service_gives_the_time_as_a_whole_moment(tmp_path, content):
    (tmp_path / "query.json").write_text(json.dumps(content))
    rows, notes = read(tmp_path / "query.json")
    assert rows[["time", "platform"]].tolist()[0] == (OVERPASS, NOAA_20)
    assert "one page" not in notes


@pytest.mark.parametrize("flag_first", [False, True])
def test_one_page_of_a_longer_answer_says_so(tmp_path, flag_first):
    flag = {"properties": {"exceededTransferLimit": True}}
    point = {"type": "Point", "coordinates": [125, 62]}
    features = [{"type": "Feature", "properties": {"acq_date": "2019-08-08"}, "geometry": point}]
    collection = {"type": "FeatureCollection", "features": features * 100}
    content = flag | collection if flag_first else collection | flag
    (tmp_path / "query.geojson").write_text(json.dumps(content))
    assert "one page of a longer answer" in read(tmp_path / "query.geojson")[1]


@pytest.mark.parametrize("time", ["1970-01-01 03:30:00", "2026-12-01T03:30"])
def test_a_time_on_another_day_than_the_date_is_refused(tmp_path, time):
    """Spreadsheets and R fill in a day of their own when they write a time of day."""
    path = tmp_path / "fires.csv"
    path.write_text(f"latitude,longitude,acq_date,acq_time\n62,125,2019-08-08,{time}\n")
    with pytest.raises(InputError, match=r"line 2, column acqtime: .* another day"):
        read(path)
