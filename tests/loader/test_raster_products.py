"""Known raster products, guesses, daily burn maps and GDAL's formats, on SYNTHETIC files."""

import shutil
from datetime import date

import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.shutil

from fireledger.errors import InputError, OtherLayerError
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import raster
from fireledger.reference import facts
from fireledger.synthetic import formats
from tests.helpers import CELL_KM2, area_km2, box_m2, write_geotiff
from tests.loader import raster_files as files
from tests.loader.raster_files import SHAPE, on_modis_grid, patch
from tests.loader.test_raster_kinds import burns, classes, read

STRAY_WORDS = ["North_Slope", "Dem_Rep_Congo", "damage_assessment", "esri", "climate_change", "QC"]
COPERNICUS = "c_gls_BA300-{}_202507010000_GLOBE_S3_V4.0.1.tiff"


def burned_km2(path, **options):
    found = np.concatenate([part.burns for part in read(path, **options).parts])
    return (np.bitwise_count(found["parts"]) / 64 * found["weight"]).sum() * CELL_KM2


@pytest.mark.parametrize("words", STRAY_WORDS)
def test_a_signature_outranks_any_stray_word(tmp_path, words):
    january = on_modis_grid(tmp_path / f"VNP64A1_Burn_Date_2019_001_{words}.tif", patch(9))
    assert burns(january) == ({"2019-01-09": 3}, ["2019-01-01 2019-01-31"])
    cover = on_modis_grid(tmp_path / f"MCD12Q1_LC_Type1_2018_{words}.tif", np.uint8([[5, 12]]))
    assert classes(cover) == (2018, [5, 12])
    trees = on_modis_grid(tmp_path / f"MOD44B_Percent_Tree_Cover_2018_{words}.tif", patch(40))
    assert classes(trees) == (2018, [0, 40])
    found = [(read(path).sensor, read(path).is_guessed) for path in (january, cover, trees)]
    assert found == [("VIIRS", False), ("MODIS", False), ("MODIS", False)]


def test_a_bands_own_label_outranks_the_files_signature(tmp_path):
    with pytest.raises(OtherLayerError, match="'qc'"):
        read(on_modis_grid(tmp_path / "FireCCI51_BurnDate_2019-08.tif", patch(220), names=["QC"]))


def test_the_values_decide_for_a_product_with_an_odd_word_and_no_layer(tmp_path):
    path = tmp_path / "MCD64A1_2019_North_Slope.tif"
    assert burns(on_modis_grid(path, patch(220)))[0] == {"2019-08-08": 3}
    with pytest.raises(InputError, match=r"'slope'.*per cents"):
        burns(on_modis_grid(path, patch(45)))
    steppe = facts.land_cover()[760:800, 4960:5000]
    path = tmp_path / "MCD12Q1_2019_slope.tif"
    assert classes(write_geotiff(path, steppe, 68, 52, 0.05))[0] == 2019
    with pytest.raises(InputError, match=r"'slope'.*--legend"):
        classes(write_geotiff(path, steppe, -65, -3, 0.05))


@pytest.mark.parametrize(
    ("name", "label", "value", "options", "is_guessed"),
    [
        ("burn_2019-08.tif", None, 220, {}, True),
        ("a_2019-08.tif", None, 220, {}, True),
        ("MCD64A1_2019-08.tif", None, 220, {}, True),
        ("a_2019-08.tif", "Burn_Date", 220, {}, False),
        ("a_2019-08.tif", None, 220, {"kind": "burned-area"}, False),
        ("a.tif", None, 1, {"date": "2019-08"}, False),
        ("20190801-ESACCI-L3S_FIRE-BA-MODIS-AREA_4-fv5.1-JD.tif", None, 220, {}, False),
        ("land_cover_2000.tif", None, 3, {}, True),
        ("a.tif", "IGBP", 3, {}, False),
        ("tree_cover.tif", None, 30, {}, True),
    ],
)
def test_what_no_signature_or_option_gave_is_marked(
    tmp_path, name, label, value, options, is_guessed
):
    path = on_modis_grid(tmp_path / name, patch(value), names=label and [label])
    assert read(path, **options).is_guessed == is_guessed


def test_fine_classes_that_do_not_fit_the_ground_need_a_legend(tmp_path):
    def in_the_steppe(name, igbp, size):
        return write_geotiff(tmp_path / name, np.full(SHAPE, igbp, np.uint8), 68, 49, size)

    renamed = in_the_steppe("site_lc_2020.tif", 5, 0.0001)
    with pytest.raises(InputError, match=r"pixels of 11 m, and only 0%.*--legend"):
        classes(renamed)
    assert classes(renamed, kind="land-cover") == (2020, [5])
    assert classes(in_the_steppe("site_igbp_2020.tif", 5, 0.0001)) == (2020, [5])
    assert classes(in_the_steppe("grass_lc_2020.tif", 10, 0.0001)) == (2020, [10])
    coarse = read(in_the_steppe("land_cover_2000.tif", 5, 0.01))
    list(coarse.parts)
    assert coarse.is_guessed and "Only 0% of its land" in coarse.notes[-1]


@pytest.mark.parametrize(
    ("name", "year"),
    [
        ("U2018_CLC2012_V2020_20u1.tif", 2012),
        ("nlcd_2019_land_cover_l48_20210604.tif", 2019),
        ("NLCD_2016_Land_Cover_L48_20190401.tif", 2016),
        ("36U_20220101-20230101.tif", 2022),
        ("site_Esri10_LC_2020.tif", 2020),
        ("ESA_WorldCover_10m_2021_v200_N60E123_Map_20221028.tif", 2021),
        ("DynamicWorld_2018_v2023.tif", 2018),
    ],
)
def test_another_legend_is_asked_for_and_a_release_is_not_the_year(tmp_path, name, year):
    path = on_modis_grid(tmp_path / name, np.full(SHAPE, 3, np.uint8))
    with pytest.raises(InputError, match="classes of its own"):
        read(path)
    (tmp_path / "legend.csv").write_text("code,cover\n3,cropland\n")
    assert classes(path, legend=str(tmp_path / "legend.csv"))[0] == year


def test_hansens_tree_cover_is_of_2000_and_its_other_layers_are_passed_over(tmp_path):
    name = "Hansen_GFC-2024-v1.12_{}_60N_100E"
    path = on_modis_grid(tmp_path / f"{name.format('treecover2000')}.tif", patch(40))
    assert classes(path) == (2000, [0, 40])
    path = on_modis_grid(tmp_path / "export_2024.tif", patch(40), names=["treecover2000"])
    assert classes(path)[0] == 2000
    for layer in map(name.format, ("lossyear", "gain", "datamask")):
        with pytest.raises(OtherLayerError):
            read(on_modis_grid(tmp_path / f"{layer}.tif", patch(2), names=[layer]))


@pytest.mark.parametrize("labels", [("day_of_burn", "burned_fraction"), ("DOB", "BF")])
def test_a_burned_fraction_scales_the_area(tmp_path, labels):
    days = np.float32([[196] * 3, [196, 0, -7]])
    fraction = np.float32([[0.1, 0.3, 0], [1, 0.9, -1]])
    path = tmp_path / "site_20250715.tif"
    write_geotiff(path, [days, fraction], 125, 62, 1 / 336, names=labels)
    pixel_km2 = box_m2(62 - 1 / 336, 62, 1 / 336) / 1e6
    assert burned_km2(path) == pytest.approx(1.4 * pixel_km2, rel=1e-3)
    assert burns(path)[1] == ["2025-07-15 2025-07-15"]
    write_geotiff(path, [days, fraction * 100], 125, 62, 1 / 336, names=labels)
    with pytest.raises(InputError, match="the value 10 is no burned fraction"):
        burns(path)


def test_copernicus_has_its_fraction_in_a_file_beside_its_days(tmp_path):
    days = on_modis_grid(tmp_path / COPERNICUS.format("DOB-NRT"), patch(182))
    with pytest.raises(InputError, match=r"BA300-BF-NRT.* must lie beside it"):
        read(days)
    assert burned_km2(days, kind="burned-area") == pytest.approx(3 * CELL_KM2)
    fraction = on_modis_grid(tmp_path / COPERNICUS.format("BF-NRT"), patch(300))
    assert burned_km2(days) == pytest.approx(0.9 * CELL_KM2)
    assert burns(days)[1] == ["2025-07-01 2025-07-01"]
    with pytest.raises(OtherLayerError):
        read(fraction)
    monthly = shutil.copy(days, tmp_path / COPERNICUS.format("DOB-NTC"))
    on_modis_grid(monthly, patch(182) + patch(200, row=1))
    on_modis_grid(tmp_path / COPERNICUS.format("BF-NTC"), patch(300) + patch(100, row=1))
    assert burns(monthly)[1] == ["2025-07-01 2025-07-31"]


def test_daily_steps_in_netcdf_leave_the_months_other_fires(ledger, tmp_path):
    layers = {"day_of_burn": [patch(196), patch(0)], "burned_fraction": [patch(300), patch(0)]}
    days = [date(2025, 7, 15), date(2025, 7, 16)]
    path = files.appeears_netcdf(tmp_path / "ba.nc", days, layers)
    with netCDF4.Dataset(path, "a") as file:
        file["burned_fraction"].scale_factor = 0.001
    fires = formats.write_firms(tmp_path / "f.csv", [61.985], 125.025, "2025-07-28")
    ledger.build([path, fires], "fei-ne")
    whole_km2 = box_m2(62 - 1 / 240, 62, 3 / 240) / 1e6
    assert area_km2(ledger, "day = '2025-07-15'") == pytest.approx(0.3 * whole_km2, rel=1e-3)
    assert area_km2(ledger, "day = '2025-07-28'") > 0


@pytest.mark.parametrize(
    ("name", "values", "options", "period"),
    [
        ("burn_2019-08-08.tif", [0, 220], {}, "2019-08-08 2019-08-08"),
        ("burn_2019-08-08.tif", [0, 0], {}, "2019-08-08 2019-08-08"),
        ("burn_2019-08-08.tif", [220, 221], {}, "2019-08-01 2019-08-31"),
        ("burn_2019-08-08.tif", [0, 220], {"period": "month"}, "2019-08-01 2019-08-31"),
        ("burn_2019-08-01.tif", [0, 213], {}, "2019-08-01 2019-08-31"),
        ("burn_2019-08-01.tif", [0, 213], {"period": "day"}, "2019-08-01 2019-08-01"),
        ("MCD64A1_2019-08-01.tif", [0, 220], {"period": "day"}, "2019-08-01 2019-08-31"),
    ],
)
def test_a_file_of_one_day_covers_that_day(tmp_path, name, values, options, period):
    assert burns(on_modis_grid(tmp_path / name, np.int16([values])), **options)[1] == [period]


def test_period_month_reads_a_days_file_anew(tmp_path):
    path = on_modis_grid(tmp_path / "burn_2019-08-08.tif", patch(220))
    assert read(path).meaning != read(path, period="month").meaning


@pytest.mark.parametrize(
    "layout",
    [
        "HFA img",
        "ENVI dat",
        "AAIGrid asc",
        "SAGA sdat",
        "RST rst",
        "GPKG gpkg",
        "VRT vrt",
        "JP2OpenJPEG jp2",
    ],
)
def test_any_grid_that_gdal_opens_is_read_alike(tmp_path, layout):
    driver, suffix = layout.split()
    source = write_geotiff(tmp_path / "source.tif", patch(220), 125, 62, 0.01)
    path = tmp_path / f"burn_2019-08.{suffix}"
    lossless = {"QUALITY": 100, "REVERSIBLE": "YES"} if suffix == "jp2" else {}
    rasterio.shutil.copy(source, path, driver=driver, **lossless)
    assert raster.opens(path)
    (part,) = recognise.read_geotiff(InputFile(path, str(path))).parts
    cells = (np.bitwise_count(part.burns["parts"]) / 64 * part.burns["weight"]).sum()
    assert cells * CELL_KM2 == pytest.approx(box_m2(61.99, 62, 0.03) / 1e6, rel=1e-4)


def test_a_table_is_no_grid_and_a_vrt_needs_its_files(tmp_path):
    table = tmp_path / "a.csv"
    table.write_text("x,y,z\n0,0,1\n1,0,1\n0,1,1\n1,1,1\n")
    assert not raster.opens(table)
    source = write_geotiff(tmp_path / "source.tif", patch(220), 125, 62, 0.01)
    rasterio.shutil.copy(source, tmp_path / "a.vrt", driver="VRT")
    source.unlink()
    with pytest.raises(InputError, match=r"made of 'source\.tif'"):
        raster.opens(tmp_path / "a.vrt")
