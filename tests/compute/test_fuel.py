from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely

from fireledger import InputError
from fireledger.compute.fuel import combustion, moisture
from fireledger.synthetic import formats
from tests.helpers import uniform_cover, write_geojson, write_geotiff

# Made-up loads. Each row has one component only, or all five alike, so that the result shows which
# row was used.
LOADS = """province,zone,vegetation,cwd,shrub,lower_layers,litter,duff,unit,source
Yakutia,north,larch,10,0,0,0,0,t/ha,synthetic
Sakha (Yakutia),,deciduous needleleaf,0,20,0,0,0,t/ha,synthetic
Sakha,,Scots pine,0,0,0,0,3,kg/m2,synthetic
Irkutsk,,,10,10,10,10,10,t/ha,synthetic
"""


def fuel(ledger, folder, places, inventory="fei-ne", month="07"):
    """Consumption and level of one fire at each (latitude, longitude)."""
    days = [f"2019-{month}-1{n}" for n in range(len(places))]
    lat, lon = np.transpose(places)
    totals = ledger.build(formats.write_firms(folder / "f.csv", lat, lon, days), inventory)
    query = """SELECT sum(dry_matter_kg) / sum(area_km2) / 1e6, fuel_level FROM fire.burned_cells
               WHERE inventory = %s GROUP BY day, fuel_level ORDER BY day"""
    rows = ledger.sql(query, [totals["inventory"][0]]).values
    return [(pytest.approx(kg_m2, rel=1e-4), level) for kg_m2, level in rows]


@pytest.fixture
def surveyed(ledger, tmp_path):
    (tmp_path / "loads.csv").write_text(LOADS)
    north = (shapely.box(100, 65, 140, 70), {"zone": "North"})
    ledger.load(write_geojson(tmp_path / "z.geojson", north), kind="zones")
    ledger.load([tmp_path / "loads.csv", uniform_cover(tmp_path, 3)])
    return ledger


def test_forest_fuel_by_province_zone_and_nearest_survey(surveyed, tmp_path):
    assert fuel(surveyed, tmp_path, [(66, 125), (62, 125), (56, 104), (50, 101), (56, 134)]) == [
        (1 * 0.72, "survey of province and zone"),
        (2 * 0.90, "survey of province"),
        (0.72 + 2 * 0.90 + 2 * 0.58, "survey of province"),
        (0.72 + 2 * 0.90 + 2 * 0.58, "nearest survey"),  # Mongolia, next to Irkutsk
        (2 * 0.90, "nearest survey"),  # Khabarovsk, next to Yakutia
    ]
    terms = surveyed.explain(66, 125).set_index("term")
    assert terms["value"]["fuel load (FL)"] == pytest.approx(1)
    assert "loads.csv line 2" in terms["source"]["fuel load (FL)"]
    assert terms["value"]["combustion completeness (α)"] == pytest.approx(0.72)


def test_the_moist_scenario(surveyed, tmp_path):
    assert fuel(surveyed, tmp_path, [(56, 104)], "fei-ne-moist") == [
        (0.56 + 2 * 0.90 + 2 * 0.50, "survey of province")
    ]


def test_a_species_raster_overrides_modis_where_it_has_data(surveyed, tmp_path):
    (tmp_path / "legend.csv").write_text("Code;Species\n7;Pinus sylvestris L.\n")
    raster = write_geotiff(tmp_path / "trees.tif", np.uint8([[7, 0]]), 124.5, 62.5, 1)
    surveyed.load(raster, kind="species", legend=str(tmp_path / "legend.csv"))
    assert fuel(surveyed, tmp_path, [(62, 125), (62, 126)]) == [
        (3 * 0.58, "survey of province"),
        (2 * 0.90, "survey of province"),
    ]


def test_a_national_map_overrides_modis(ledger, tmp_path):
    (tmp_path / "legend.csv").write_text("code,name,cover\n300,Степь,grassland\n", encoding="utf-8")
    raster = write_geotiff(
        tmp_path / "national.tif", np.int16([[300, -1, 301]]), 124.5, 62.5, 1, nodata=-1
    )
    with pytest.raises(InputError, match="column 2: the value 301 is not in the legend"):
        ledger.load(raster, legend=str(tmp_path / "legend.csv"))
    ledger.load(
        write_geotiff(raster, np.int16([[300, -1]]), 124.5, 62.5, 1, nodata=-1),
        legend=str(tmp_path / "legend.csv"),
    )
    ledger.load(uniform_cover(tmp_path, 1))
    assert fuel(ledger, tmp_path, [(62, 125), (62, 126)]) == [
        (0.6, "built-in mean"),
        (7.7, "built-in mean"),
    ]


def test_tier_1_biomass_loses_its_roots(ledger, tmp_path):
    raster = write_geotiff(
        tmp_path / "carbon.tif", np.int16([[470, -9999]]), 69.5, 50.5, 1, nodata=-9999
    )
    ledger.load(uniform_cover(tmp_path, 10))
    for options, missing in (({}, "--units"), ({"units": "0.01 t C/ha"}, "--root-share")):
        with pytest.raises(InputError, match=missing):
            ledger.load(raster, kind="biomass", **options)
    ledger.load(raster, kind="biomass", units="0.01 t C/ha", root_share="ipcc")
    assert fuel(ledger, tmp_path, [(50, 70), (50, 71)]) == [
        (0.47 / 0.47 / 5 * 0.9, "biomass map"),
        (0.6, "built-in mean"),
    ]
    ledger.load(raster, kind="biomass", units="0.01 t C/ha", carbon_fraction=0.5, root_share="0.25")
    mapped, _ = fuel(ledger, tmp_path, [(50, 70), (50, 71)])
    assert mapped == (0.47 / 0.5 * 0.75 * 0.9, "biomass map")


def test_the_real_biomass_map(ledger, data, tmp_path):
    import rasterio

    (path,) = (data / "fuel").glob("ESACCI-BIOMASS*.tif")
    with pytest.raises(InputError, match="--band"):
        ledger.load(path, kind="biomass", units="Mg/ha")
    ledger.load(path, kind="biomass", units="Mg/ha", band=2)
    ledger.load(uniform_cover(tmp_path, 9))
    with rasterio.open(path) as file:
        t_per_ha = next(file.sample([(125.25, 62.25)]))[1]
    assert fuel(ledger, tmp_path, [(62.25, 125.25)]) == [(t_per_ha / 10 * 0.9, "biomass map")]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            LOADS.replace("Irkutsk", "Irkutks"),
            "line 5: there is no province called 'Irkutks'. Did you mean Irkutsk",
        ),
        (LOADS.replace("kg/m2", "lb/ft2"), "line 4, column unit"),
        (LOADS.replace("0,0,3,", "0,,3,"), "line 4, column litter: '' is missing"),
        (LOADS + LOADS.splitlines()[-1], "line 6.*repeats"),
        ((Path(__file__).parents[2] / "docs/fuel_loads_template.csv").read_text(), "no rows"),
    ],
)
def test_faults_in_a_fuel_table(surveyed, tmp_path, table, message):
    (tmp_path / "loads.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        surveyed.load(tmp_path / "loads.csv")
        fuel(surveyed, tmp_path, [(62, 125)])


def test_consume_matches_the_runs_of_version_4_1(data):
    runs = pd.read_csv(
        data.parent / "reference/tables/consume_reference.csv", dtype={"consume_version": str}
    )
    names = [
        "shrub",
        "herb",
        "w1h",
        "w10h",
        "w100h",
        "snd1k",
        "snd10k",
        "snd10kp",
        "rot1k",
        "rot10k",
        "rot10kp",
    ]
    layers = ["lichen", "moss", "litter", "duff_upper", "duff_lower"]
    assert (runs["consume_version"] == "4.1").sum() == 120
    for ecoregion, run in runs[runs["consume_version"] == "4.1"].groupby("ecoregion"):
        loads = {
            ours: run[f"load_{theirs}_tpa"].values
            for ours, theirs in zip(combustion.SURFACE_FUELS, names, strict=True)
        }
        surface = combustion.consume_surface(
            loads, run["fm1000_pct"].values, run["shrub_blackened_pct"].values
        )
        floor_loads = [run[f"load_{layer}_tpa"].values for layer in layers]
        depths = [run[f"depth_{layer}_in"].values for layer in layers]
        floor = combustion.consume_forest_floor(
            floor_loads, depths, run["fm_duff_pct"].values, ecoregion
        )
        expected = run[[f"cons_{name}_tpa" for name in names + layers]].T
        np.testing.assert_allclose([*surface.values(), *floor], expected, atol=1e-5, rtol=0)


def logistic(x):
    return 1 / (1 + np.exp(-x))


def steady_1000h_pct(rain_hours):
    """Cohen and Deeming's boundary value at 68 °F and 40 % humidity, day and night."""
    equilibrium = 2.22749 + 0.160107 * 40 - 0.014784 * 68
    return ((24 - rain_hours) * equilibrium + rain_hours * (2.7 * rain_hours + 76)) / 24


def test_wood_moisture_moves_a_fixed_share_of_the_way_each_week():
    days = np.arange("2019-06-01", "2019-07-01", dtype="M8[D]")
    steady = {"t_max": 20.0, "t_min": 20.0, "rh_max": 40.0, "rh_min": 40.0, "rain": 0.0}
    weather = {name: np.full((30, 2), value) for name, value in steady.items()}
    found = moisture.thousand_hour_pct(weather, days, np.array([50, 75]), climate_class=3)
    gaps = found - steady_1000h_pct(0)
    first_gap = 25 - steady_1000h_pct(0)
    np.testing.assert_allclose(gaps[6], first_gap * 0.6932, rtol=1e-3)
    np.testing.assert_allclose(gaps[13], first_gap * 0.6932**2, rtol=1e-3)

    midsummer_hours = moisture.daylight_hours(np.array([0, 60, 75]), days[[20]])
    assert midsummer_hours == pytest.approx([12, 18.5, 24], abs=0.1)


# Air of 20 °C holds 23.39 hPa at most, and 40 % of that saturates it at 6.0 °C.
@pytest.mark.parametrize("humidity", [("hurs", 40, "%"), ("d2m", 279.15, "K")])
def test_consume_with_and_without_weather(ledger, tmp_path, humidity):
    header = "sound_9_20in,shrub,lower_layers,litter,duff,unit,litter_depth_cm,duff_depth_cm"
    (tmp_path / "loads.csv").write_text(f"{header}\n1,0,0,1,4,kg/m2,2,8\n")
    with netCDF4.Dataset(tmp_path / "weather.nc", "w") as file:
        for name, values, units in (
            ("time", np.arange(365), "days since 2019-01-01"),
            ("lat", [63, 62], "degrees_north"),
            ("lon", [125, 126], "degrees_east"),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", [name]).units = units
            file[name][:] = values
        for name, value, units in (
            ("tasmax", 293.15, "K"),
            ("tasmin", 20, "degC"),
            humidity,
            ("pr", [0, 2.54 / 86_400], "kg m-2 s-1"),
        ):
            file.createVariable(name, "f4", ["time", "lat", "lon"]).units = units
            file[name][:] = np.broadcast_to(value, (365, 2, 2))
    ledger.load([tmp_path / "loads.csv", tmp_path / "weather.nc", uniform_cover(tmp_path, 1)])
    expected = [
        logistic(0.7869 - 0.0387 * pct) + 5 * logistic(1.2383 - 0.0114 * 40)
        for pct in (steady_1000h_pct(0), steady_1000h_pct(2), 15)
    ]
    found = fuel(ledger, tmp_path, [(62, 125), (62, 126), (55, 100)], "fei-ne-consume", month="09")
    assert [kg_m2 for kg_m2, _ in found] == expected
