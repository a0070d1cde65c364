import json

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fireledger import InputError
from fireledger.atmosphere.evaluation import skill
from fireledger.synthetic import formats
from tests.helpers import box_m2, one, uniform_cover, write_netcdf


def field(path, values, lat, lon, since="2011-05-01", unit="1", name="aaod", **more_axes):
    axes = {"time": (np.arange(len(values)) + 0.5, f"days since {since}"), **more_axes}
    return write_netcdf(
        path,
        axes | {"lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")},
        {name: (values, unit)},
    )


def test_measures_match_scipy():
    observed, noise = np.random.default_rng(1).random((2, 50))
    model = 0.7 * observed + noise / 3
    found, r, ratio = (
        skill.measures(model, observed),
        stats.pearsonr(model, observed)[0],
        stats.tstd(model) / stats.tstd(observed),
    )
    expected = {
        "bias": stats.tmean(model - observed),
        "rmse": stats.pmean(abs(model - observed), 2),
        "r": r,
        "sd_ratio": ratio,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["nrmsd"] == pytest.approx(
        np.sqrt(1 + ratio**2 - 2 * ratio * r)
    )  # Taylor's law of cosines


def test_against_the_real_aeronet_site(cli, ledger, data, tmp_path):
    path = data / "observations/aeronet/19930101_20190209_Taihu.all"
    raw = pd.read_csv(path, skiprows=6, encoding="latin-1").query("`Absorption_AOD[440nm]` > 0")
    exponent = -np.log(raw["Absorption_AOD[675nm]"] / raw["Absorption_AOD[440nm]"]) / np.log(
        675 / 440
    )
    daily = (
        (raw["Absorption_AOD[440nm]"] * (550 / 440) ** -exponent)
        .groupby(pd.to_datetime(raw["Date(dd:mm:yyyy)"], format="%d:%m:%Y"))
        .mean()["2007"]
    )
    values = np.zeros((365, 2, 2))
    values[daily.index.day_of_year - 1, 1, 0] = daily + 0.01
    models = [
        field(tmp_path / f"{name}.nc", values * scale, [29, 31], [120, 122.5], "2007-01-01")
        for name, scale in (("base", 1), ("twice", 2))
    ]
    found = json.loads(
        cli("evaluate", *models, "--against", path, "--json", "--out", tmp_path / "out").stdout
    )["skill"]
    assert [found[0][name] for name in ("pairs", "bias", "r", "nrmsd")] == pytest.approx(
        [len(daily), 0.01, 1, 0], abs=1e-6
    )
    assert found[1]["nrmsd"] == pytest.approx(1) and {row["by"] for row in found} == {
        "all",
        "season",
        "site",
    }
    assert {png.stem for png in (tmp_path / "out").glob("*.png")} == {
        "taylor",
        "bias",
        "rmse",
        "rmse_difference",
        "time_series",
    }
    with pytest.raises(
        InputError, match=r"observations cover 2005-09-06 to 2016-07-29, and late covers 2020"
    ):
        ledger.evaluate(
            field(tmp_path / "late.nc", values, [29, 31], [120, 122.5], "2020-01-01"), path
        )
    with pytest.raises(InputError, match="no values of Absorption_AOD"):
        ledger.evaluate(models, data / "observations/aeronet/aeronet_cad.dat")
    assert one(
        ledger, "SELECT aod_550 FROM fire.aeronet WHERE site = 'Tucson' ORDER BY time LIMIT 1"
    ) == pytest.approx(0.0522, abs=1e-4)


def test_against_a_finer_grid_with_gaps_that_runs_north_to_south(ledger, tmp_path):
    truth = np.random.default_rng(2).random((4, 3, 5))
    fine = truth.repeat(2, 1).repeat(2, 2)
    fine[0, :2, :2] = np.nan
    observed = field(
        tmp_path / "omi.nc", fine[:, ::-1], np.arange(55.5, 50, -1), np.arange(85.5, 95)
    )
    found = ledger.evaluate(
        field(tmp_path / "m.nc", truth + 0.1, [51, 53, 55], np.arange(86, 95, 2)),
        observed,
        tmp_path / "out",
    )["skill"]
    assert dict(found[["group", "pairs"]].values) == {"all": 59, "spring": 59, "A1": 36, "A2": 35}
    assert found["bias"].tolist() == pytest.approx([0.1] * 4)


def test_against_a_flights_profile(ledger, tmp_path):
    rows = [
        f"2011-05-01T06:{n:02},60,100,{250 + 500 * n},{1 - (250 + 500 * n) / 5000}"
        for n in range(8)
    ]
    (tmp_path / "f.csv").write_text(
        "\n".join(["time,latitude,longitude,altitude_m,bc_ug_m3", *rows])
    )
    model = field(
        tmp_path / "m.nc",
        np.array([[1200, 200]])[..., None, None],
        [59, 60],
        [100, 101],
        unit="ng m-3",
        z=([0, 5], "km"),
    )
    found = ledger.evaluate(model, tmp_path / "f.csv", tmp_path / "out")["skill"].iloc[0]
    assert (found["pairs"], found["bias"], found["r"]) == pytest.approx((8, 0.2, 1))
    assert (tmp_path / "out/profile.png").exists()


def test_gfed_joins_the_views_and_the_report(ledger, tmp_path):
    lat, lon = np.meshgrid(
        89.875 - np.arange(720) / 4, np.arange(1440) / 4 - 179.875, indexing="ij"
    )
    yakutia, amazon = ((lat == y) & (lon == x) for y, x in ((62.125, 129.125), (-5.125, -60.125)))
    with h5py.File(tmp_path / "GFED4.1s_2019.hdf5", "w") as file:
        arrays = {
            "lat": lat,
            "lon": lon,
            "ancill/grid_cell_area": np.full(lat.shape, 4e8),
            "burned_area/07/burned_fraction": yakutia * 0.01,
        }
        arrays["emissions/07/DM"] = yakutia * 0.02 + amazon
        for kind, share in {
            "SAVA": 0.25,
            "BORF": 0.75,
            "TEMF": 0,
            "DEFO": 0,
            "PEAT": 0,
            "AGRI": 0,
        }.items():
            arrays[f"emissions/07/partitioning/DM_{kind}"] = np.full(lat.shape, share)
        for name, values in arrays.items():
            file.create_dataset(
                name, data=values.astype("f4"), compression="gzip", compression_opts=1
            )
    ledger.build(
        [
            tmp_path / "GFED4.1s_2019.hdf5",
            formats.write_firms(tmp_path / "f.csv", 62.1, 129.1, "2019-07-10"),
            uniform_cover(tmp_path, 1),
        ],
        "fei-ne",
    )
    query = """SELECT cover, amount FROM fire.comparison
               WHERE source = 'GFED4.1s' AND region = 'Russia' AND quantity IN ('BC', 'burned area')"""
    assert dict(ledger.sql(query).values) == pytest.approx(
        {"forest": 8e6 * 0.75 * 0.5e-3, "savanna": 8e6 * 0.25 * 0.37e-3, "all": 4}
    )
    assert "Against other inventories" in ledger.report(tmp_path / "out").read_text()
    assert pd.read_csv(tmp_path / "out/peers_emissions.csv").query("source == 'GFED4.1s'")[
        "BC, t"
    ].sum() == pytest.approx(3.74)


def test_a_gridded_flux_and_a_newer_file_for_the_same_month(ledger, tmp_path):
    for name, flux in (("qfed_201907.nc", 5e-12), ("qfed_2019_07.nc", 1e-12)):
        path = field(
            tmp_path / name,
            np.full((10, 2, 2), flux),
            [60.5, 61.5],
            [100.5, 101.5],
            "2019-07-01",
            "kg s-1 m-2",
            "biomass",
        )
        with pytest.raises(InputError, match="--pollutant"):
            ledger.load(path, variable="biomass")
        ledger.load(path, variable="biomass", pollutant="bc")
    found = ledger.sql("SELECT source, quantity, amount FROM fire.comparison").values.tolist()
    assert found == [["qfed", "BC", pytest.approx(1e-12 * 864_000 * box_m2(60, 62, 2))]]
    with pytest.raises(InputError, match="the unit 'molec/cm2/s'"):
        ledger.load(path, variable="biomass", pollutant="bc", units="molec/cm2/s")


def test_the_real_firecci_grid(ledger, data):
    ledger.load(
        next((data / "comparison").glob("*.tif")), kind="peer", peer="FireCCI51", units="km2"
    )
    assert one(
        ledger, "SELECT amount FROM fire.comparison WHERE country = 'Kazakhstan' AND year = 2018"
    ) == pytest.approx(44_900, rel=0.015)
