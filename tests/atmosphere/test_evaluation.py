import json

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fireledger import InputError
from fireledger.atmosphere.evaluation import scoring, skill
from fireledger.synthetic import formats
from tests.helpers import box_m2, one, uniform_cover, write_netcdf
from tests.loader import observation_files


def field(path, values, lat, lon, since="2011-05-01", unit="1", name="aaod", **more_axes):
    """A netCDF file with a step at noon of each day."""
    axes = {
        "time": (np.arange(len(values)) + 0.5, f"days since {since}"),
        **more_axes,
        "lat": (lat, "degrees_north"),
        "lon": (lon, "degrees_east"),
    }
    return write_netcdf(path, axes, {name: (values, unit)})


def test_measures_match_scipy():
    observed, noise = np.random.default_rng(1).random((2, 50))
    model = 0.7 * observed + noise / 3
    r = stats.pearsonr(model, observed)[0]
    ratio = stats.tstd(model) / stats.tstd(observed)
    expected = {
        "bias": stats.tmean(model - observed),
        "rmse": stats.pmean(abs(model - observed), 2),
        "r": r,
        "sd_ratio": ratio,
        "nrmsd": np.sqrt(1 + ratio**2 - 2 * ratio * r),  # Taylor's law of cosines
    }
    found = skill.measures(model, observed)
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def daily_aaod_550(path):
    """The daily means in an AERONET file, moved to 550 nm by the Ångström law."""
    raw = pd.read_csv(path, skiprows=6, encoding="latin-1").query("`Absorption_AOD[440nm]` > 0")
    at_440 = raw["Absorption_AOD[440nm]"]
    at_675 = raw["Absorption_AOD[675nm]"]
    exponent = -np.log(at_675 / at_440) / np.log(675 / 440)
    at_550 = at_440 * (550 / 440) ** -exponent
    day = pd.to_datetime(raw["Date(dd:mm:yyyy)"], format="%d:%m:%Y")
    return at_550.groupby(day).mean()


def test_against_the_real_aeronet_site(cli, ledger, data, tmp_path):
    path = data / "observations/aeronet/19930101_20190209_Taihu.all"
    daily = daily_aaod_550(path)["2007"]
    values = np.zeros((365, 2, 2))
    values[daily.index.day_of_year - 1, 1, 0] = daily + 0.01
    lat = [29, 31]
    lon = [120, 122.5]
    models = [
        field(tmp_path / "base.nc", values, lat, lon, "2007-01-01"),
        field(tmp_path / "twice.nc", values * 2, lat, lon, "2007-01-01"),
    ]

    done = cli("evaluate", *models, "--against", path, "--json", "--out", tmp_path / "out")
    found = json.loads(done.stdout)["skill"]
    base = [found[0][name] for name in ("pairs", "bias", "r", "nrmsd")]
    assert base == pytest.approx([len(daily), 0.01, 1, 0], abs=1e-6)
    assert found[1]["nrmsd"] == pytest.approx(1)
    assert {row["by"] for row in found} == {"all", "season", "site"}
    figures = {png.stem for png in (tmp_path / "out").glob("*.png")}
    assert figures == {"taylor", "bias", "rmse", "rmse_difference", "time_series"}

    late = field(tmp_path / "late.nc", values, lat, lon, "2020-01-01")
    no_overlap = "observations cover 2005-09-06 to 2016-07-29, and late covers 2020"
    with pytest.raises(InputError, match=no_overlap):
        ledger.evaluate(late, path)
    with pytest.raises(InputError, match="no values of Absorption_AOD"):
        ledger.evaluate(models, data / "observations/aeronet/aeronet_cad.dat")
    query = "SELECT aod_550 FROM fire.aeronet WHERE site = 'Tucson' ORDER BY time LIMIT 1"
    assert one(ledger, query) == pytest.approx(0.0522, abs=1e-4)


def test_against_a_finer_grid_with_gaps_that_runs_north_to_south(ledger, tmp_path):
    truth = np.random.default_rng(2).random((4, 3, 5))
    fine = truth.repeat(2, 1).repeat(2, 2)
    fine[0, :2, :2] = np.nan
    southwards = np.arange(55.5, 50, -1)
    observed = field(tmp_path / "omi.nc", fine[:, ::-1], southwards, np.arange(85.5, 95))
    model = field(tmp_path / "m.nc", truth + 0.1, [51, 53, 55], np.arange(86, 95, 2))
    found = ledger.evaluate(model, observed, tmp_path / "out")["skill"]
    assert dict(found[["group", "pairs"]].values) == {"all": 59, "spring": 59, "A1": 36, "A2": 35}
    assert found["bias"].tolist() == pytest.approx([0.1] * 4)


@pytest.mark.parametrize(("name", "is_labelled"), [("synthetic", True), ("non-synthetic", False)])
def test_only_a_generated_run_is_labelled_synthetic(ledger, tmp_path, name, is_labelled):
    values = np.random.default_rng(3).random((4, 3, 5))
    axes = [51, 53, 55], np.arange(86, 95, 2)
    observed = field(tmp_path / "omi.nc", values, *axes)
    notes = ledger.evaluate(field(tmp_path / f"{name}.nc", values, *axes), observed).notes
    assert any(note.startswith("SYNTHETIC") for note in notes) == is_labelled


def test_against_a_flights_profile(ledger, tmp_path):
    rows = ["time,latitude,longitude,altitude_m,bc_ug_m3"]
    for minute in range(8):
        altitude_m = 250 + 500 * minute
        rows.append(f"2011-05-01T06:{minute:02},60,100,{altitude_m},{1 - altitude_m / 5000}")
    (tmp_path / "f.csv").write_text("\n".join(rows))
    profile = np.array([[1200, 200]])[..., None, None]
    model = field(tmp_path / "m.nc", profile, [59, 60], [100, 101], unit="ng m-3", z=([0, 5], "km"))
    found = ledger.evaluate(model, tmp_path / "f.csv", tmp_path / "out")["skill"].iloc[0]
    assert (found["pairs"], found["bias"], found["r"]) == pytest.approx((8, 0.2, 1))
    assert (tmp_path / "out/profile.png").exists()


LAT = [59, 60]
LON = [100, 101]
ONE_DAY = np.ones((1, 2, 2))


def two_days(folder, unit="ug m-3", **second_day):
    """A run of two files, of which the first holds 1 µg/m³."""
    folder.mkdir()
    field(folder / "a.nc", ONE_DAY, LAT, LON, unit="ug m-3")
    usual = {"values": ONE_DAY, "lat": LAT, "lon": LON}
    field(folder / "b.nc", since="2011-05-02", unit=unit, **usual | second_day)
    return folder


@pytest.mark.parametrize(
    ("second_day", "message"),
    [
        ({"lat": [49, 50]}, "its grid is not that of a.nc"),
        ({"lon": [100, 101, 102], "values": np.ones((1, 2, 3))}, "its grid is not that of a.nc"),
        ({"z": ([0, 5], "km"), "values": np.ones((1, 2, 2, 2))}, "its grid is not that of a.nc"),
        ({"name": "co"}, "it holds co, but a.nc holds aaod"),
        ({"unit": "ppb"}, "its unit 'ppb' does not convert to 'ug m-3'"),
    ],
)
def test_the_files_of_a_run_must_agree(ledger, tmp_path, second_day, message):
    observed = field(tmp_path / "seen.nc", np.ones((2, 2, 2)), LAT, LON, unit="ug m-3")
    with pytest.raises(InputError, match=f"b.nc: {message}"):
        ledger.evaluate(two_days(tmp_path / "run", **second_day), observed)


def test_each_file_of_a_run_has_its_own_unit(ledger, tmp_path):
    observed = field(tmp_path / "seen.nc", np.ones((2, 2, 2)), LAT, LON, unit="ug m-3")
    run = two_days(tmp_path / "run", unit="ng m-3", values=ONE_DAY * 1000)
    assert ledger.evaluate(run, observed)["pairs"]["run"].tolist() == pytest.approx([1] * 8)


def test_each_file_of_a_run_has_its_own_heights(ledger, tmp_path):
    run = tmp_path / "run"
    run.mkdir()
    profile = np.array([[0, 1]])[..., None, None]
    rows = ["time,latitude,longitude,altitude_m,bc_ug_m3"]
    for day, top_km in (("2011-05-01", 2), ("2011-05-02", 4)):
        field(run / f"{day}.nc", profile, LAT, LON, day, "ug m-3", z=([0, top_km], "km"))
        rows.append(f"{day}T12:00,60,100,1000,1")
    (tmp_path / "f.csv").write_text("\n".join(rows))
    assert ledger.evaluate(run, tmp_path / "f.csv")["pairs"]["run"].tolist() == [0.5, 0.25]


@pytest.mark.parametrize(
    ("model_unit", "observed_unit", "paired", "is_noted"),
    [
        ("ng m-3", "ug m-3", 1, False),
        ("mg m-2", "g/m2", 1, False),
        ("1", "NoUnits", 1000, False),
        ("", "1", 1000, False),
        ("DU", "DU", 1000, False),
        ("DU", "molec cm-2", 1000, True),
        ("Mg/kg", "mg/kg", 1000, True),
        ("", "ug m-3", 1000, True),
    ],
)
def test_a_run_takes_the_observations_unit_or_a_note_says_not(
    ledger, tmp_path, model_unit, observed_unit, paired, is_noted
):
    model = field(tmp_path / "m.nc", ONE_DAY * 1000, LAT, LON, unit=model_unit)
    observed = field(tmp_path / "seen.nc", ONE_DAY, LAT, LON, unit=observed_unit)
    found = ledger.evaluate(model, observed)
    assert found["pairs"]["m"].tolist() == pytest.approx([paired] * 4)
    assert any("not converted" in note for note in found.notes) == is_noted


def test_a_run_of_another_quantity_is_refused(ledger, data, tmp_path):
    model = field(tmp_path / "m.nc", ONE_DAY, LAT, LON, unit="ug m-3")
    gridded = field(tmp_path / "seen.nc", ONE_DAY, LAT, LON, unit="ppb")
    for observed in (gridded, data / "observations/aeronet/19930101_20190209_Taihu.all"):
        with pytest.raises(InputError, match="m: aaod is in 'ug m-3', which does not convert"):
            ledger.evaluate(model, observed)


def write_gfed(path):
    """A July with one fire in Yakutia and one in the Amazon."""
    lat_axis = 89.875 - np.arange(720) / 4
    lon_axis = np.arange(1440) / 4 - 179.875
    lat, lon = np.meshgrid(lat_axis, lon_axis, indexing="ij")
    yakutia = (lat == 62.125) & (lon == 129.125)
    amazon = (lat == -5.125) & (lon == -60.125)
    arrays = {
        "lat": lat,
        "lon": lon,
        "ancill/grid_cell_area": np.full(lat.shape, 4e8),
        "burned_area/07/burned_fraction": yakutia * 0.01,
        "emissions/07/DM": yakutia * 0.02 + amazon,
    }
    shares = {"SAVA": 0.25, "BORF": 0.75, "TEMF": 0, "DEFO": 0, "PEAT": 0, "AGRI": 0}
    for kind, share in shares.items():
        arrays[f"emissions/07/partitioning/DM_{kind}"] = np.full(lat.shape, share)
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, dtype="f4", compression=1)
    return path


def test_gfed_joins_the_views_and_the_report(ledger, tmp_path):
    gfed = write_gfed(tmp_path / "GFED4.1s_2019.hdf5")
    fires = formats.write_firms(tmp_path / "f.csv", 62.1, 129.1, "2019-07-10")
    ledger.build([gfed, fires, uniform_cover(tmp_path, 1)], "fei-ne")
    query = """
        SELECT cover, amount FROM fire.comparison
        WHERE source = 'GFED4.1s' AND region = 'Russia' AND quantity IN ('BC', 'burned area')"""
    expected = {"forest": 8e6 * 0.75 * 0.5e-3, "savanna": 8e6 * 0.25 * 0.37e-3, "all": 4}
    assert dict(ledger.sql(query).values) == pytest.approx(expected)
    assert "Against other inventories" in ledger.report(tmp_path / "out").read_text()
    peers = pd.read_csv(tmp_path / "out/peers_emissions.csv")
    assert peers.query("source == 'GFED4.1s'")["BC, t"].sum() == pytest.approx(3.74)


def test_the_report_adds_daily_files_and_says_how_few_they_are(ledger, tmp_path):
    daily = [observation_files.qfed(tmp_path, day) for day in ("2019-08-01", "2019-08-03")]
    fires = formats.write_firms(tmp_path / "f.csv", 61.5, 125.5, "2019-08-10")
    ledger.load(fires, covers="2019-08-05/2019-08-24")
    ledger.build([*daily, uniform_cover(tmp_path, 1)], "fei-ne")
    page = ledger.report(tmp_path / "out").read_text()
    assert "QFED covers 2 of the days of 2019, and ours 20." in page
    (peer,) = pd.read_csv(tmp_path / "out/peers_emissions.csv").query("source == 'QFED'").values
    assert peer[-2:].tolist() == pytest.approx([2 * observation_files.DAY_KG / 1000, 2])


def test_a_gridded_flux_and_a_newer_file_for_the_same_month(ledger, tmp_path):
    lat = [60.5, 61.5]
    lon = [100.5, 101.5]
    for name, flux in (("qfed_201907.nc", 5e-12), ("qfed_2019_07.nc", 1e-12)):
        values = np.full((10, 2, 2), flux)
        path = field(tmp_path / name, values, lat, lon, "2019-07-01", "kg s-1 m-2", "biomass")
        with pytest.raises(InputError, match="--pollutant"):
            ledger.load(path, variable="biomass")
        ledger.load(path, variable="biomass", pollutant="bc")
    found = ledger.sql("SELECT source, quantity, amount FROM fire.comparison").values.tolist()
    assert found == [["qfed", "BC", pytest.approx(1e-12 * 864_000 * box_m2(60, 62, 2))]]
    with pytest.raises(InputError, match="counts BC in molecules, and does not give their mass"):
        ledger.load(path, variable="biomass", pollutant="bc", units="molec/cm2/s")


def test_the_real_firecci_grid(ledger, data):
    path = next((data / "comparison").glob("*.tif"))
    ledger.load(path, kind="peer", peer="FireCCI51", units="km2")
    query = "SELECT amount FROM fire.comparison WHERE country = 'Kazakhstan' AND year = 2018"
    assert one(ledger, query) == pytest.approx(44_900, rel=0.015)


def steps(path, times, values, bounds=None, unit="1", **more_axes):
    """A run at `times`, in hours from 1 August 2019, with each value all over Yakutia."""
    since = "hours since 2019-08-01"
    axes = {"time": (times, since), **more_axes, "lat": ([61, 62], ""), "lon": ([125, 126], "")}
    variables = {"aod": (np.reshape(values, (-1, *[1] * (len(axes) - 1))), unit, list(axes))}
    if bounds is not None:
        axes["ends"] = ([0, 1], "1")
        variables["time_bnds"] = (bounds, since, ["time", "ends"])
    write_netcdf(path, axes, variables)
    if bounds is not None:
        with netCDF4.Dataset(path, "a") as file:
            file["time"].bounds = "time_bnds"
    return path


HOURS = np.arange(24)
# The values of `observation_files.direct_sun`, at 03:00 and 04:00, and clean air otherwise.
SUN = np.select([HOURS == 3, HOURS == 4], [0.4, 0.8], 0)


def hourly_files(folder):
    folder.mkdir()
    for hour in HOURS:
        steps(folder / f"{hour:02}.nc", [hour], SUN[hour])
    return folder


def monthly_files(folder):
    folder.mkdir()
    for name, hour, value in (("jul", -17 * 24, 0), ("aug", 14 * 24, 0.6), ("sep", 45 * 24, 0)):
        steps(folder / f"{name}.nc", [hour], value)
    return folder


@pytest.mark.parametrize(
    ("write", "note"),
    [
        (lambda path: steps(path, HOURS, SUN), "a step every 1 h. The nearest"),
        (hourly_files, "a step every 1 h. The nearest"),
        (
            lambda path: steps(path, HOURS + 1, SUN, np.c_[HOURS, HOURS + 1]),
            "means of 1 h. The one that holds",
        ),
        (
            lambda path: steps(path, [0, 24], [0, 0.6], [[-24, 0], [0, 24]]),
            "daily means, which take in times that were not observed",
        ),
        (
            lambda path: steps(path, [0, 744], [0, 0.6], [[-744, 0], [0, 744]]),
            "monthly means, which take in times that were not observed",
        ),
        (monthly_files, "monthly means, which take in times that were not observed"),
    ],
)
def test_a_run_that_equals_aeronet_when_it_looked_is_perfect(ledger, tmp_path, write, note):
    found = ledger.evaluate(write(tmp_path / "m"), observation_files.direct_sun(tmp_path))
    assert found["pairs"][["observed", "m"]].values.tolist() == [pytest.approx([0.6] * 2, 1e-5)]
    assert any(note in each for each in found.notes)


def test_samples_that_a_run_does_not_reach_are_left_out(ledger, tmp_path):
    model = steps(tmp_path / "m.nc", HOURS[:4], SUN[:4])
    pairs = ledger.evaluate(model, observation_files.direct_sun(tmp_path))["pairs"]
    assert pairs[["observed", "m"]].values.tolist() == [pytest.approx([0.4] * 2, 1e-5)]


def test_aeronets_daily_averages_meet_a_runs_daylight(ledger, tmp_path):
    # At 61.5°N 125.5°E on 1 August the sun is down from about 12:10 to 19:10 UTC.
    is_dark = (HOURS >= 13) & (HOURS <= 18)
    model = steps(tmp_path / "m.nc", HOURS + 0.5, np.where(is_dark, 9, 0.6))
    found = ledger.evaluate(model, observation_files.daily_sda(tmp_path))
    assert found["pairs"]["m"].tolist() == pytest.approx([0.6])
    assert any("daylight" in note for note in found.notes)


def test_a_grid_is_compared_only_when_it_was_observed(ledger, tmp_path):
    seen = steps(tmp_path / "seen.nc", HOURS[::3], np.where(SUN > 0, SUN, np.nan)[::3])
    pairs = ledger.evaluate(steps(tmp_path / "m.nc", HOURS, SUN), seen)["pairs"]
    assert pairs["m"].tolist() == pytest.approx([0.4] * 4)

    daily = steps(tmp_path / "daily.nc", [12, 36], [0.5, np.nan])
    hourly = steps(tmp_path / "hourly.nc", np.arange(48), np.append(SUN * 10, SUN))
    monthly = steps(tmp_path / "monthly.nc", [0, 744], [1, 2])
    pairs = ledger.evaluate([hourly, monthly], daily)["pairs"]
    assert pairs[["hourly", "monthly"]].values.tolist() == [pytest.approx([0.5, 1])] * 4


@pytest.mark.parametrize(
    ("times", "bounds", "sampled"),
    [
        ([0, 24], None, [1, 1]),  # daily means, stamped at midnight
        ([0, 744], None, [1, 1]),
        ([12, 24], [[0, 12], [12, 24]], [1, 2]),
        ([0, 3], None, [2]),  # the run ends long before the evening
    ],
)
def test_a_flight_meets_the_step_that_holds_it(ledger, tmp_path, times, bounds, sampled):
    rows = [f"2019-08-01T{hour:02}:00,61,125,1000,1" for hour in (4, 17)]
    header = "time,latitude,longitude,altitude_m,bc_ug_m3"
    (tmp_path / "f.csv").write_text("\n".join([header, *rows]))
    model = steps(tmp_path / "m.nc", times, [1, 2], bounds, "ug m-3", z=([0, 5], "km"))
    assert ledger.evaluate(model, tmp_path / "f.csv")["pairs"]["m"].tolist() == sampled


def test_two_boxes_may_not_share_a_name():
    with pytest.raises(InputError, match="two boxes are called a"):
        scoring._named_boxes(["a=0,50,1,51", "a=2,50,3,51"])
