"""Reading maps of tree cover, soil carbon and peat. All but the last test's are SYNTHETIC."""

import numpy as np
import pytest
import rasterio

from fireledger import InputError
from fireledger.synthetic import formats
from tests.helpers import H23V02, centre_of, one, write_geotiff

SOIL = {"kind": "soil-carbon", "units": "kg C/m2"}
PEAT = {"kind": "peat", "units": "kg C/m2"}


def stored(ledger):
    """The values with data, row by row."""
    query = """SELECT value FROM fire_work.map_blocks, unnest(ST_DumpValues(rast, 1)) value
               WHERE value IS NOT NULL"""
    return ledger.sql(query)["value"].tolist()


def kind(ledger):
    return one(ledger, "SELECT kind FROM fire.files")


def test_mod44b_is_averaged_over_each_cells_land(ledger, tmp_path):
    per_cent = np.full((4800, 4800), 253, np.uint8)
    per_cent[1000:1002, 600:606] = [[10, 20, 200, 60, 200, 200], [30, 40, 253, 80, 200, 200]]
    ledger.load(formats.write_tree_cover(tmp_path, H23V02, 2018, per_cent))
    assert kind(ledger) == "tree-cover"
    assert one(ledger, "SELECT year FROM fire_work.maps") == 2018
    assert stored(ledger) == [25, 70]
    lat, lon = centre_of(H23V02, 500, 301)
    at_centre = """SELECT max(ST_Value(rast, ST_Transform(ST_Point(%s, %s, 4326), ST_SRID(rast))))
                   FROM fire_work.map_blocks"""
    assert one(ledger, at_centre, float(lon), float(lat)) == 70


@pytest.mark.parametrize(
    ("name", "band", "pixels", "expected"),
    [
        ("treecover2000.tif", None, [3, 9, 12], [3, 9, 12]),  # like classes
        ("MOD44B_2019.tif", None, [0, 0, 0, 0, 45, 200, 253], [0, 0, 0, 0, 45]),  # like days
        ("burn_study_2019.tif", "Percent_Tree_Cover", [0, 0, 45], [0, 0, 45]),
    ],
)
def test_tree_cover_is_known_by_name(ledger, tmp_path, name, band, pixels, expected):
    names = band and [band]
    ledger.load(write_geotiff(tmp_path / name, np.uint8([pixels]), 125, 62, 1, names=names))
    assert kind(ledger) == "tree-cover"
    assert stored(ledger) == expected


def test_the_band_of_tree_cover_is_found_among_mod44bs(ledger, tmp_path):
    names = ["Percent_NonTree_Vegetation", "Percent_Tree_Cover", "Percent_Tree_Cover_SD"]
    bands = np.uint8([[[60]], [[30]], [[5]]])
    path = write_geotiff(tmp_path / "export.tif", bands, 125, 62, 1, names=names)
    with pytest.raises(InputError, match="'Cover_SD' is not tree cover"):
        ledger.load(path, band=3)
    ledger.load(path)
    assert stored(ledger) == [30]


def test_a_stack_is_burn_dates_unless_its_tree_cover_is_chosen(ledger, tmp_path):
    bands = np.int16([[[30]], [[190]]])
    names = ["treecover", "BurnDate"]
    path = write_geotiff(tmp_path / "2019-07.tif", bands, 125, 62, 0.01, names=names)
    ledger.load(path)
    assert kind(ledger) == "burned-area"
    ledger.load(path, band=1)
    assert stored(ledger) == [30]


def test_a_spring_months_burn_dates_are_not_taken_for_per_cents(ledger, tmp_path):
    ledger.load(write_geotiff(tmp_path / "2019.tif", np.uint8([[0, 0, 0, 60, 90]]), 70, 50, 0.01))
    assert kind(ledger) == "burned-area"


@pytest.mark.parametrize(
    ("options", "pixels", "expected"),
    [
        ({"kind": "tree-cover"}, [0, 2, 100], [0, 2, 100]),
        ({"kind": "tree-cover", "units": "fraction"}, [0, 0.35, 1], [0, 35, 100]),
        ({"kind": "tree-cover", "units": "%"}, [0, 1], [0, 1]),
        (SOIL, [0, 4, -9999, np.nan], [0, 4]),
        (SOIL | {"units": "g C/m2"}, [4000], [4]),
        (SOIL | {"units": "t C/ha"}, [40], [4]),
        (PEAT | {"units": "hg C/m²"}, [0, 500, -9999], [50]),
    ],
)
def test_units_and_no_data(ledger, tmp_path, options, pixels, expected):
    path = write_geotiff(tmp_path / "map.tif", np.float32([pixels]), 125, 62, 1, nodata=-9999)
    ledger.load(path, **options)
    assert stored(ledger) == pytest.approx(expected)


def test_the_note_says_which_soil_is_meant_and_another_unit_reads_anew(ledger, cli, tmp_path):
    path = write_geotiff(tmp_path / "map.tif", np.int16([[40]]), 125, 62, 1)
    ledger.load(path, **SOIL)
    done = cli("load", path, "--as", "soil-carbon", "--units", "t C/ha")
    assert "organic layer, not of mineral soil" in " ".join(done.stderr.split())
    assert stored(ledger) == [4]


def test_what_is_in_doubt_or_implausible_is_refused(ledger, tmp_path):
    cases = [
        ("tree_cover.tif", [0.2, 0.9], {}, "Give --units fraction"),
        ("tree_cover.tif", [20, 140], {}, "row 0, column 1: the value 140 is no tree cover"),
        ("tree_cover.tif", [20, -1], {}, "column 1: the value -1 is no tree cover"),
        ("tree_cover.tif", [20], {"units": "fraction"}, "the value 20 is no tree cover"),
        ("tree_cover.tif", [20], {"units": "t/ha"}, "the unit 't/ha' of tree cover"),
        ("tree_cover_loss.tif", [3, 9], {}, "'cover_loss' is not tree cover"),
        ("MOD44B_Percent_NonTree_Vegetation.tif", [60], {}, "'NonTree' is not tree cover"),
        ("LC100_Tree-CoverFraction.tif", [3, 9], {}, "Give --as"),
        ("peat_2019.tif", [0, 0, 150], {}, "Give --as"),
        ("SOC.tif", [3, 9], {}, "Give --as"),
        ("map.tif", [4], {"kind": "peat"}, "give its --units"),
        ("map.tif", [4], SOIL | {"units": "kg/m2"}, "is no amount of carbon"),
        ("map.tif", [4], SOIL | {"units": "g C/kg"}, "is not one of"),
        ("map.tif", [4, 4000], SOIL, "column 1: the value 4000 would be over 200 kg C/m²"),
        ("map.tif", [4, -9999], PEAT, "column 1: the value -9999 is negative"),
        ("map.tif", [4, 12], SOIL | {"units": "g C/m2"}, "only 0.012 kg C/m²"),
    ]
    for name, pixels, options, message in cases:
        path = write_geotiff(tmp_path / name, np.float32([pixels]), 125, 62, 1)
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            ledger.load(path, **options)
    assert one(ledger, "SELECT count(*) FROM fire.files") == 0


def test_the_real_peat_map(ledger, data):
    path = data / "fuel/peatland_SOC_0.5deg.tif"
    with pytest.raises(InputError, match="would be over 1000 kg C/m²"):
        ledger.load(path, **PEAT)
    ledger.load(path, kind="peat", units="hg C/m2")
    with rasterio.open(path) as file:
        hg_m2 = file.read(1)
    assert sorted(stored(ledger)) == pytest.approx(np.sort(hg_m2[hg_m2 > 0]) / 10)
