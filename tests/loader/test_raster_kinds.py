"""Which rasters are burn dates or land cover, and of which days. All but one are SYNTHETIC."""

from collections import Counter
from datetime import date

import numpy as np
import pytest
from pyhdf.SD import SD

from fireledger.errors import InputError, OtherLayerError
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.loader.store import readings
from fireledger.reference import facts
from fireledger.settings.options import LoadOptions
from fireledger.synthetic import formats
from tests.helpers import CELL_KM2, H23V02, area_km2, box_m2, one, write_geotiff
from tests.loader import raster_files as files
from tests.loader.raster_files import SHAPE, on_modis_grid, patch


def read(path, **options):
    return recognise.read(InputFile(path, str(path), LoadOptions(**options)))


def burns(path, **options):
    """The number of burned cells on each day, and the periods that the file claims."""
    maps = list(read(path, **options).parts)
    days = Counter(str(day) for part in maps for day in part.burns["day"])
    return dict(days), [f"{part.first_day} {part.last_day}" for part in maps]


def classes(path, **options):
    """The map's year, and its distinct values."""
    for part in read(path, **options).parts:
        found = part.year, np.unique([strip for _, strip in part.strips]).tolist()
    return found


def ordered(product, layer):
    return f"{product}_{layer}_doy2019213_aid0001.tif"


@pytest.mark.parametrize(
    "name",
    [
        *(ordered("MCD12Q1.061", layer) for layer in ("QC", "LW", "LC_Type3", "LC_Prop1")),
        *(ordered("MCD64A1.061", layer) for layer in ("QA", "Burn_Date_Uncertainty", "Last_Day")),
        *(ordered("MOD44B.061", layer) for layer in ("Cloud", "Percent_NonVegetated")),
        *(ordered("MOD14A1.061", layer) for layer in ("QA", "MaxFRP", "sample")),
        *(f"20190801-ESACCI-L3S_FIRE-BA-MODIS-AREA_4-fv5.1-{n}.tif" for n in ("CL", "LC", "BA")),
        ordered("MCD12Q2.061", "NumCycles"),
        ordered("MOD13Q1.061", "_250m_16_days_NDVI"),
        "VNP64A1.A2019213.h23v02.002.First Day.tif",
        "MCD64monthly.A2019213.Win19.061.ba_qa.tif",
        "MCD12Q1.A2010001.051.Land_Cover_Type_1_Assessment.tif",
        "mcd12q1_qc_2019.tif",
        *(f"MCD12Q1_{layer}_2018.tif" for layer in ("PFT", "BGC", "Type5", "LC3", "Prop2")),
    ],
)
def test_a_products_other_layers_are_passed_over(tmp_path, name):
    with pytest.raises(OtherLayerError):
        read(on_modis_grid(tmp_path / name, np.full(SHAPE, 3, np.uint8)))


@pytest.mark.parametrize("kind", ["land-cover", "burned-area"])
def test_as_does_not_make_a_products_quality_layer_its_data(tmp_path, kind):
    with pytest.raises(OtherLayerError):
        read(on_modis_grid(tmp_path / ordered("MCD12Q1.061", "QC"), patch(2)), kind=kind)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("ESA_WorldCover_10m_2021_v200_N60E123_Map.tif", [10], "--legend"),
        ("ESACCI-LC-L4-LCCS-Map-300m-P1Y-2015-v2.0.7.tif", [10, 11, 12], "--legend"),
        ("U2018_CLC2018_V2020_20u1.tif", [2, 12], "--legend"),
        ("52V_2019.tif", [1, 2, 5, 7, 11], "--as"),
        ("burn_severity_2019.tif", [0, 0, 0, 120], "'severit'"),
        ("burn_2019.tif", [0, 1, 2, 3, 4], "classes, counts or years"),
        ("MCD64A1_burn_year_2023.tif", [0, 3, 19, 23], "classes, counts or years"),
        ("MCD64A1_BurnDate_count_2019.tif", [0, 2], "'count'"),
        ("land_cover_confidence_2019.tif", [9, 10], "'confidence'"),
        ("snowmelt_doy_2019.tif", [0, 0, 0, 0, 0, 120, 135], "'snow'"),
        ("radd_alert_date_2019.tif", [0, 0, 0, 0, 0, 120, 235], "'alert'"),
        ("ndvi_2019.tif", [0, 0, 0, 180], "'ndvi'"),
        ("coast_2019.tif", [0] * 5 + [2, 40, 130, 250], "--as"),
        ("tc_2019.tif", [0, 0, 0, 0, 25, 60, 80], "--as"),
        ("tc_2019.tif", [0, 0, 0, 0, 45, 200, 253], "--as"),
        ("classes_2019.tif", [1, 2, 3, 4], "--as"),
        (ordered("MOD14A1.061", "FireMask"), [5, 5, 8], "active fires"),
        ("MCD64A1_2019-08.tif", [0, 1], "Give --date"),
        ("MCD64A1_burned_mask_2019-01.tif", [0, 1], "Give --date"),
        ("BurnDate_2019.tif", [0, 1], "Give --date"),
        ("burn_mask_2019-09.tif", [0, 255], "Give --date"),
        ("landcover_change_2018.tif", [1, 2, 3], "'change'.*--legend"),
        ("MCD12Q1_LC_Type1_2018_reclassified.tif", [1, 2, 3], "'reclassified'.*--legend"),
        ("LC_Type1_forest_mask_2018.tif", [0, 1], "a mask"),
        ("landcover_forest_2018.tif", [0, 1, 255], "a mask"),
        ("burned_area_2019.tif", [0, 0, 40, 100], "per cents"),
        ("MCD64A1_burned_area_ha_2019_01.tif", [0, 21], "'area ha'"),
        ("BurnDate_2019_exported_20240815.tif", [220], r"several years \(2019, 2024\)"),
        ("2024-03-12_LC_Type1_2018.tif", [3], r"several years \(2018, 2024\)"),
        ("burn_2019-08.tif", [212, 220], "212 is not a day of 2019-08-01 to 2019-08-31"),
        ("burn_2018-01-01_2019-12-31.tif", [220], "in which year"),
        ("burn_2019-11-01_2020-02-29.tif", [220], "220 is not a day of"),
    ],
)
def test_what_only_looks_like_dates_or_classes_is_refused(tmp_path, name, values, message):
    with pytest.raises(InputError, match=message):
        list(read(on_modis_grid(tmp_path / name, np.uint8([values]))).parts)


def test_the_options_settle_what_a_name_leaves_in_doubt(tmp_path):
    stamped = on_modis_grid(tmp_path / "BurnDate_2019_exported_20240815.tif", patch(220))
    assert burns(stamped, year=2019)[0] == {"2019-08-08": 3}
    spring = on_modis_grid(tmp_path / "burned_area_2019.tif", patch(100))
    assert burns(spring, kind="burned-area")[0] == {"2019-04-10": 3}
    pines = on_modis_grid(tmp_path / "landcover_2018.tif", patch(1))
    assert classes(pines, kind="land-cover") == (2018, [0, 1])


def test_unnamed_classes_are_land_cover_only_where_they_fit_the_ground(tmp_path):
    steppe = facts.land_cover()[760:800, 4960:5000]  # 52 to 50°N, 68 to 70°E
    assert read(write_geotiff(tmp_path / "a.tif", steppe, 68, 52, 0.05)).kind == "land-cover"
    with pytest.raises(InputError, match="--as"):
        read(write_geotiff(tmp_path / "b.tif", steppe, -65, -3, 0.05))  # in the Amazon


@pytest.mark.parametrize(
    ("name", "values", "options", "days", "periods"),
    [
        ("Burn_Date_doy2019213000000.tif", [220], {}, ["2019-08-08"], ["2019-08-01 2019-08-31"]),
        ("Burn_Date_doy2020213.tif", [220], {}, ["2020-08-07"], ["2020-08-01 2020-08-31"]),
        ("burn_2020-07-31.tif", [190], {}, ["2020-07-08"], ["2020-07-01 2020-07-31"]),
        ("MCD64A1.A2019001.tif", [1], {}, ["2019-01-01"], ["2019-01-01 2019-01-31"]),
        ("kaz_2019-03.tif", [0, 0, 70], {}, ["2019-03-11"], ["2019-03-01 2019-03-31"]),
        ("burn_201906-201908.tif", [190], {}, ["2019-07-09"], ["2019-06-01 2019-08-31"]),
        ("burn_2019-07-01_2019-08-01.tif", [190], {}, ["2019-07-09"], ["2019-07-01 2019-07-31"]),
        (
            "burn_20191101_to_20200315.tif",
            [340, 60],
            {},
            ["2019-12-06", "2020-02-29"],
            ["2019-11-01 2019-12-31", "2020-01-01 2020-03-15"],
        ),
        (
            "burn_2019-01-01.tif",
            [100, 190],
            {},
            ["2019-04-10", "2019-07-09"],
            ["2019-04-01 2019-07-31"],
        ),
        ("burn_2019-08.tif", [190], {"period": "year"}, ["2019-07-09"], ["2019-07-01 2019-07-31"]),
        ("x.tif", [0, 1, 255], {"date": "2019-09"}, ["2019-09-15"], ["2019-09-01 2019-09-30"]),
        ("burn.tif", [0, 255], {"date": "2019-08-08"}, ["2019-08-08"], ["2019-08-08 2019-08-08"]),
    ],
)
def test_a_file_covers_the_days_that_it_names(tmp_path, name, values, options, days, periods):
    path = on_modis_grid(tmp_path / name, np.int16([values]))
    assert burns(path, **options) == (dict.fromkeys(days, 1), periods)


def test_coarse_pixels_are_not_taken_as_wholly_burned(tmp_path):
    path = write_geotiff(tmp_path / "BurnDate_2019-08.tif", patch(220), 125, 62, 0.05)
    with pytest.raises(InputError, match=r"5\.6 km across"):
        read(path, kind="burned-area")


def test_a_stack_gives_each_month_or_the_chosen_band(tmp_path):
    path = files.earth_engine_stack(tmp_path)
    months = ["2019-12-01 2019-12-31", "2020-01-01 2020-01-31"]
    assert burns(path) == ({"2019-12-06": 3, "2020-01-20": 3}, months)
    assert burns(path, band=3) == ({"2020-01-20": 3}, months[1:])
    with pytest.raises(OtherLayerError, match="uncertainty"):
        read(path, band=2)
    december, january = read(path).parts
    assert december.unseen_days is None
    assert january.unseen_days.sum(axis=1).tolist() == [4 * (48 - 3), 0]


def test_bands_without_months_must_be_chosen(tmp_path):
    names = ["BurnDate", "BurnDate_1"]
    path = on_modis_grid(tmp_path / "2019-06_2019-09.tif", [patch(190), patch(220)], names=names)
    with pytest.raises(InputError, match="--band: 1 BurnDate; 2 BurnDate_1"):
        read(path)
    assert burns(path, band=2) == ({"2019-08-08": 3}, ["2019-08-01 2019-08-31"])


@pytest.mark.parametrize("layout", [{}, {"order": (2, 1, 0)}, {"south_first": True}])
def test_netcdf_keeps_its_place_and_area_however_its_axes_lie(tmp_path, layout):
    july, august = read(files.burn_date_netcdf(tmp_path, sinusoidal=True, **layout)).parts
    row, column = np.divmod(np.unique(august.burns["cell"]), 36 * 2400)
    assert (set(row - 2 * 2400), set(column - 23 * 2400)) == ({701}, {900, 901, 902})

    july, august = read(files.burn_date_netcdf(tmp_path, **layout)).parts
    cells = (np.bitwise_count(july.burns["parts"]) / 64 * july.burns["weight"]).sum()
    assert cells * CELL_KM2 == pytest.approx(box_m2(62 - 1 / 240, 62, 3 / 240) / 1e6, rel=1e-4)
    assert [str(part.burns["day"][0]) for part in (july, august)] == ["2019-07-09", "2019-08-08"]


def test_the_year_that_picks_a_land_cover_does_not_move_an_orders_burns(tmp_path):
    layers = {"Burn_Date": [patch(220)]}
    path = files.appeears_netcdf(tmp_path / "a.nc", [date(2019, 8, 1)], layers, sinusoidal=True)
    assert burns(path, year=2018) == ({"2019-08-08": 3}, ["2019-08-01 2019-08-31"])


def test_land_cover_of_several_years_or_layers(tmp_path):
    assert classes(files.land_cover_netcdf(tmp_path)) == (2018, [3])
    path = files.land_cover_netcdf(tmp_path, [(2017, 3), (2018, 10)])
    with pytest.raises(InputError, match="--year"):
        read(path)
    assert classes(path, year=2018) == classes(path, band=2) == (2018, [10])

    bands = np.uint8([[[0]], [[15]], [[5]]])
    path = on_modis_grid(tmp_path / "ee_2019.tif", bands, names=["QC", "LC_Type2", "LC_Type1"])
    assert classes(path) == (2019, [5])
    assert classes(path, band=2) == (2019, [16])
    with pytest.raises(OtherLayerError):
        read(path, band=1)


def test_orders_and_tiles_that_lack_their_main_layer(tmp_path):
    order = files.appeears_netcdf(tmp_path / "a.nc", [date(2019, 8, 1)], {"QA": [patch(3)]})
    with pytest.raises(OtherLayerError):
        read(order)
    for layer, message in (("QA", "'Burn Date' is missing"), ("Burn Date", "does not fit")):
        layers = {layer: (patch(220), {})}
        with pytest.raises(InputError, match=message):
            read(formats.write_tile(tmp_path, "MCD64A1", H23V02, date(2019, 8, 1), layers))


@pytest.mark.parametrize(
    ("month", "first_day", "last_day", "unseen"),
    [
        (date(2019, 8, 1), 216, 240, [3, 3]),
        (date(2021, 1, 1), 366, 21, [0, 10]),
        (date(2019, 12, 1), 340, 12, [5, 0]),
        (date(2019, 12, 1), 3, 12, [31, 0]),
    ],
)
def test_first_and_last_day_may_lie_in_another_year(tmp_path, month, first_day, last_day, unseen):
    (part,) = read(files.burn_date_hdf(tmp_path, month, first_day, last_day)).parts
    assert part.unseen_days[:, 0].tolist() == unseen
    assert not part.unseen_days[:, 2400:].any()


def test_the_unseen_days_of_a_real_july(data):
    (path,) = (data / "burned-area/hdf").glob("*A2001182*")
    burned, first, last = (
        SD(str(path)).select(n)[:] for n in ("Burn Date", "First Day", "Last Day")
    )
    expected = np.clip([first - 182, 212 - last], 0, 31) * (burned == 0)
    (part,) = read(path).parts
    assert np.array_equal(part.unseen_days, expected.reshape(2, -1))


def test_an_order_with_rival_maps_and_a_season_across_new_year(ledger, tmp_path):
    maps = {
        "MCD12Q1.051_LC_Type1_doy2018001_aid0001.tif": 12,
        "MCD12Q1.006_LC_Type1_doy2018001_aid0002.tif": 3,
        "MCD12Q1.061_LC_Type2_doy2018001_aid0001.tif": 10,
        "MCD12Q1.061_QC_doy2018001_aid0001.tif": 0,
    }
    for name, value in maps.items():
        on_modis_grid(tmp_path / name, np.full(SHAPE, value, np.uint8))
    write_geotiff(tmp_path / "igbp_elsewhere_2018.tif", np.uint8([[1]]), 125, 62, 0.01)
    on_modis_grid(tmp_path / "burn_2019-07-01_2020-06-30.tif", patch(340, 4) + patch(20, 5))
    files.burn_date_netcdf(tmp_path, sinusoidal=True)
    ledger.build(tmp_path, "fei-ne")
    assert area_km2(ledger, "cover = 'forest'") == pytest.approx(12 * CELL_KM2)
    assert area_km2(ledger, "day = '2020-01-20'") == pytest.approx(3 * CELL_KM2)

    def notes(part_of_name):
        query = "SELECT id FROM fire.files WHERE strpos(name, %s) > 0"
        return readings.rival_map_notes(ledger._conn, int(one(ledger, query, part_of_name)))

    assert "2 other maps" in notes("Type2")[0] and "aid0002.tif holds" in notes("Type2")[0]
    assert "this one holds" in notes("aid0002")[0]
    assert notes("elsewhere") == []
