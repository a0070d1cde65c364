"""Synthetic weather in the layouts in which people order it. pandas makes the expected days."""

import subprocess
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest

from fireledger.compute.pipeline import read_land
from fireledger.db.connection import connect
from fireledger.errors import InputError, OtherLayerError
from fireledger.geo import grid
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile, Weather
from fireledger.settings.options import LoadOptions

HOURS = pd.date_range("2021-06-28", "2021-07-03 23:00", freq="h")
_RANDOM = np.random.default_rng(0)
CELSIUS = pd.Series(15 + 7 * np.sin(HOURS.hour / 24 * 2 * np.pi) + _RANDOM.random(144), HOURS)
DEW_CELSIUS = pd.Series(3 + 3 * _RANDOM.random(144), HOURS)
# In the hour before each time.
RAIN_MM = pd.Series(_RANDOM.exponential(0.6, 144) * (_RANDOM.random(144) < 0.3), HOURS)
RAIN_DAY = (HOURS - pd.Timedelta("1h")).floor("D")
DAILY_MM = RAIN_MM.groupby(RAIN_DAY).sum()[1:]
RUNNING_MM = RAIN_MM.groupby(RAIN_DAY).cumsum()
HIGHEST, LOWEST = CELSIUS.resample("D").max(), CELSIUS.resample("D").min()


def write(path, variables, degrees=0.25, time="valid_time", axis=None, bounds=None, **attributes):
    """`variables` are {name: (series, attributes)}. Along `axis`, the steps take turns."""
    times = next(iter(variables.values()))[0].index
    axes = {
        time: (times.astype("M8[s]").astype(int), "seconds since 1970-01-01"),
        **({axis: ([1, 5], "")} if axis else {}),
        "latitude": ([62, 62 - degrees], "degrees_north"),
        "longitude": ([129, 129 + degrees], "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", [name]).units = unit
            file[name][:] = values
        if bounds:
            file.createDimension("ends", 2)
            file[time].bounds = "bounds"
            seconds = file[time][:][:, None] + np.array(bounds) * 3600
            file.createVariable("bounds", "f8", [time, "ends"])[:] = seconds
        for name, (series, own) in variables.items():
            variable = file.createVariable(name, "f4", list(axes), zlib=True)
            variable.setncatts(own)
            values = np.broadcast_to(series.to_numpy(), variable.shape[::-1]).T.copy()
            if axis:
                values[::2, 0] = values[1::2, 1] = np.nan
            variable[:] = values
    return path


def t2m(celsius, name="t2m", **attributes):
    return {name: (celsius + 273.15, {"units": "K", "GRIB_stepType": "instant", **attributes})}


def tp(mm, **attributes):
    return {"tp": (mm / 1000, {"units": "m", "GRIB_stepType": "accum", **attributes})}


def contents(path, **options):
    return recognise.read(InputFile(path, path.name, LoadOptions(**options)))


def read(path, **options):
    """A column for each stored variable, and a row for each day."""
    found = {}
    for part in contents(path, **options).parts:
        if isinstance(part, Weather):
            found.setdefault(part.variable, {})[pd.Timestamp(part.day)] = part.values[0, 0]
    return pd.DataFrame(found).sort_index()


def assert_days(found, expected):
    assert found.dropna().to_dict() == pytest.approx(expected.to_dict(), abs=0.005)


def in_use(url, *variables):
    """What the science gets of the loaded files."""
    lon, lat = np.array([129.0]), np.array([62.0])
    days = HIGHEST.index.to_numpy("M8[D]")
    with connect(url) as conn:
        maps = read_land.on_tile(conn, ("weather",), int(grid.tile_of(grid.cell_at(lon, lat))[0]))
        grids = {each.file_id: each.georeference for each in maps}
        found = read_land.weather(conn, grids, days, lon, lat, variables)
    return pd.DataFrame({name: values[:, 0] for name, values in found.items()}, HIGHEST.index)


@pytest.mark.parametrize(
    ("hours", "layout"),
    [(1, {}), (3, {"time": "time", "axis": "expver"}), (6, {"axis": "number"})],
)
def test_hours_give_the_days_extremes_and_humidity(tmp_path, hours, layout):
    celsius, dew = CELSIUS[::hours], DEW_CELSIUS[::hours]
    found = read(write(tmp_path / "a.nc", t2m(celsius) | t2m(dew, "d2m"), **layout))
    assert_days(found["t_max"], celsius.resample("D").max())
    assert_days(found["t_min"], celsius.resample("D").min())

    def buck_hpa(celsius):  # another formula than ours
        return 6.1121 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))

    humidity = (100 * buck_hpa(dew) / buck_hpa(celsius)).resample("D")
    assert found["rh_min"].tolist() == pytest.approx(humidity.min().tolist(), abs=0.15)
    assert found["rh_max"].tolist() == pytest.approx(humidity.max().tolist(), abs=0.15)


THREE_HOURS_MM = RAIN_MM.rolling(3).sum()[3::3]
FLUX = {"units": "kg m-2 s-1"}


@pytest.mark.parametrize(
    ("name", "variables", "layout"),
    [
        ("a.nc", tp(RAIN_MM), {}),
        ("on_a_fine_grid.nc", tp(RAIN_MM), {"degrees": 0.1}),
        ("running.nc", tp(RUNNING_MM), {}),
        ("running_every_six_hours.nc", tp(RUNNING_MM[::6]), {}),
        ("data_0.nc", tp(RUNNING_MM[24::24]), {"degrees": 0.1}),
        ("ERA5-Land.nc", tp(RUNNING_MM[24::24]), {}),
        ("era5_land_daily.nc", tp(DAILY_MM), {}),
        ("total_precipitation_0_daily-sum.nc", tp(DAILY_MM), {}),
        ("total_precipitation_0_daily-mean.nc", tp(DAILY_MM / 24), {}),
        ("a.nc", tp(DAILY_MM / 24, cell_methods="valid_time: mean"), {}),
        ("a.nc", tp(DAILY_MM / 24), {"history": "cdo daymean in.nc a.nc"}),
        ("daily_mean.nc", tp(DAILY_MM) | t2m(HIGHEST), {}),
        ("a.nc", tp(DAILY_MM), {}),
        ("a.nc", tp(DAILY_MM.shift(freq="D"), cell_methods="time: sum"), {"bounds": (-24, 0)}),
        ("a.nc", {"precip": (THREE_HOURS_MM, {"units": "mm"})}, {}),
        ("a.nc", {"pr": (THREE_HOURS_MM.shift(freq="-3h") / 10_800, FLUX)}, {"bounds": (0, 3)}),
        ("a.nc", {"PRECTOTCORR": (RAIN_MM.shift(freq="-30min") / 3600, FLUX)}, {}),
        ("rr_ens_mean.nc", {"rr": (DAILY_MM, {"units": "mm"})}, {}),
    ],
)
def test_rain_falls_on_its_day_however_it_is_stored(tmp_path, name, variables, layout):
    found = read(write(tmp_path / name, variables, **layout))
    assert_days(found["rain"]["2021-06-28":"2021-07-02"], DAILY_MM[:"2021-07-02"])


@pytest.mark.parametrize(
    ("name", "variables", "layout", "cause"),
    [
        ("a.nc", tp(RAIN_MM[12::24]), {}, "only one hour"),
        ("data_stream-oper_stepType-accum.nc", tp(RAIN_MM[::24]), {}, "only one hour"),
        ("a.nc", tp(RAIN_MM[::6]), {}, "one hour at each step, and at most 4 hours"),
        ("a.nc", tp(RAIN_MM.between_time("6:00", "18:00")), {}, "at most 13 hours"),
        ("era5_land.nc", tp(RUNNING_MM[12::24]), {}, "at most 12 hours"),
        ("a.nc", tp(RUNNING_MM[::6].between_time("6:00", "18:00")), {}, "at most 18 hours"),
        ("a.nc", tp(DAILY_MM / 24), {}, "nothing says which"),
        ("a.nc", tp(DAILY_MM), {"history": "cdo daymax in.nc a.nc"}, "maximum, not its sum"),
        ("a.nc", tp(DAILY_MM, cell_methods="time: sum"), {"bounds": (0, 18)}, "only 18 hours"),
    ],
)
def test_rain_that_is_not_a_days_is_refused(tmp_path, name, variables, layout, cause):
    with pytest.raises(InputError, match=f"tp .*{cause}.*--column rain=tp:m/day"):
        read(write(tmp_path / name, variables, **layout))


def test_the_options_that_a_refusal_names_settle_it(tmp_path):
    path = write(tmp_path / "a.nc", tp(RAIN_MM[::6]) | t2m(CELSIUS[::6]))
    assert list(read(path, column=["rain=none"])) == ["t_max", "t_min"]
    expected = 6 * RAIN_MM[::6].groupby(RAIN_DAY[::6]).sum()[1:]
    assert_days(read(path, column=["rain=tp:m/h"])["rain"], expected)
    path = write(tmp_path / "b.nc", tp(DAILY_MM / 24))
    assert_days(read(path, column=["rain=tp:m/day"])["rain"], DAILY_MM / 24)
    assert_days(read(path, column=["rain=tp:m/h"])["rain"], DAILY_MM)
    found = read(path, column=["rain_since_midnight=tp"])
    assert_days(found["rain"], DAILY_MM.shift(freq="-1D") / 24)


@pytest.mark.parametrize(
    ("name", "times", "layout"),
    [
        ("a.nc", pd.date_range("2021-01-01", periods=3, freq="MS"), {}),
        ("a.nc", pd.date_range("2021-01-31", periods=3, freq="ME"), {}),
        ("by_hour.nc", pd.DatetimeIndex(["2021-06-01", "2021-06-01 12:00", "2021-07-01"]), {}),
        ("data_stream-moda.nc", pd.DatetimeIndex(["2021-07-01"]), {}),
        ("tas_Amon_model.nc", pd.DatetimeIndex(["2021-07-16 12:00"]), {}),
        ("a.nc", pd.DatetimeIndex(["2021-07-16 12:00"]), {"bounds": (-372, 372)}),
    ],
)
def test_months_are_refused(tmp_path, name, times, layout):
    path = write(tmp_path / name, t2m(pd.Series(15, times), "tas"), **layout)
    with pytest.raises(InputError, match=r"are months.*--period day"):
        read(path)
    assert set(read(path, period="day")["t_max"].round(2)) == {15}


@pytest.mark.parametrize(
    ("name", "attributes", "history", "stored"),
    [
        ("2m_temperature_0_daily-minimum.nc", {}, "", ["t_min"]),
        ("t2m_max_2021.nc", {}, "", ["t_max"]),
        ("t2m_max.nc", {"cell_methods": "area: mean time: minimum"}, "", ["t_min"]),
        ("a.nc", {}, "cdo -b F32 -daymax in.nc a.nc", ["t_max"]),
        ("monthly_file_30min.nc", {}, "", ["t_max", "t_min"]),
    ],
)
def test_the_statistic_is_sought_in_the_file_and_its_name(
    tmp_path, name, attributes, history, stored
):
    assert list(read(write(tmp_path / name, t2m(HIGHEST, **attributes), history=history))) == stored


def test_variables_are_known_by_their_product_or_named_by_the_user(tmp_path):
    for name in ("T2MMAX", "Temperature_Air_2m_Max_24h"):
        assert_days(read(write(tmp_path / "a.nc", t2m(HIGHEST, name)))["t_max"], HIGHEST)
    path = write(tmp_path / "b.nc", t2m(HIGHEST, "warm") | {"wet": (DAILY_MM, {})})
    with pytest.raises(InputError, match=r"It has: warm \(K\), wet.*--column temperature=warm"):
        read(path)
    with pytest.raises(InputError, match="--column rain=wet:UNIT"):
        read(path, column=["rain=wet"])
    found = read(path, column=["t_max=warm", "rain=wet:mm"])
    assert list(found) == ["t_max", "rain"]
    assert_days(found["rain"], DAILY_MM)
    with pytest.raises(OtherLayerError, match="no weather variable"):
        read(write(tmp_path / "era5_wind.nc", {"u10": (HIGHEST, {"units": "m s**-1"})}))


def write_grib(path, edition, variables):
    """With ecCodes. `variables` are {its keys: series}; {step} is the hours since a forecast."""
    rules = []
    for keys, series in variables.items():
        for time, value in series.items():
            before = time - pd.Timedelta("1h")
            start = before.floor("D" if "0-{step}" in keys else "12h") if "{" in keys else time
            step = (time - start) // pd.Timedelta("1h")
            own = f"dataDate={start:%Y%m%d};dataTime={start.hour * 100};" + keys
            settings = own.format(step=step, last=step - 1).split(";")
            rules += [f"set {each};" for each in settings]
            values = f"{value}, {value}, {value}, {value * 1.01}"
            rules.append(f"set bitsPerValue=24; set values={{{values}}}; write;")
    path.with_suffix(".rules").write_text("\n".join(rules))
    seed = path.with_suffix(".seed")
    description = "gridtype=lonlat\nxsize=2\nysize=2\nxfirst=129\nxinc=1\nyfirst=62\nyinc=-1\n"
    path.with_suffix(".grid").write_text(description)
    cdo = ["cdo", "-s", "-f", f"grb{edition}", f"const,1,{path.with_suffix('.grid')}", seed]
    subprocess.run(cdo, check=True)
    subprocess.run(["grib_filter", "-o", path, path.with_suffix(".rules"), seed], check=True)
    return path


@pytest.mark.parametrize(
    ("edition", "rain_keys", "rain"),
    [
        (1, 'stepRange="{last}-{step}";indicatorOfParameter=228', RAIN_MM / 1000),
        (1, 'stepRange="0-{step}";indicatorOfParameter=228', RUNNING_MM[24::24] / 1000),
        (2, 'stepRange="{last}-{step}";parameterCategory=1;parameterNumber=193', RAIN_MM / 1000),
        (2, 'stepRange="0-{step}";parameterCategory=1;parameterNumber=52', RUNNING_MM[::6]),
        (2, 'stepRange="0-{step}";parameterCategory=1;parameterNumber=8', RUNNING_MM[::3]),
    ],
)
def test_grib_with_several_variables(tmp_path, edition, rain_keys, rain):
    ecmwf = "centre=98;table2Version=128;" if edition == 1 else "centre=98;discipline=0;"
    ground = 'typeOfLevel="surface";stepType="accum";'
    variables = {
        ecmwf + "paramId=167": CELSIUS[::3] + 273.15,
        ecmwf + "paramId=168": DEW_CELSIUS[::3] + 273.15,
        ecmwf + 'paramId=130;typeOfLevel="isobaricInhPa";level=500': 0 * HIGHEST + 251.92,
        ecmwf + 'paramId=130;typeOfLevel="isobaricInhPa";level=850': 0 * HIGHEST + 278.68,
        ecmwf + ground + rain_keys: rain,
    }
    found = read(write_grib(tmp_path / "download.grib", edition, variables))
    assert_days(found["t_max"], CELSIUS[::3].resample("D").max())
    assert_days(found["rain"]["2021-06-28":"2021-07-02"], DAILY_MM[:"2021-07-02"])
    assert "rh_min" in found
    standard = 9.807 * np.log(251.92 / 278.68 * (850 / 500) ** 0.2857) / (5574 - 1457)
    assert found["stability"].max() == pytest.approx(standard, rel=0.01)


@pytest.mark.parametrize("rain", [RAIN_MM, RUNNING_MM], ids=["ERA5", "ERA5-Land"])
def test_a_days_last_hour_comes_from_the_next_months_file(ledger, url, tmp_path, rain):
    rain = rain + 5 * (HOURS == "2021-07-01")
    for month in ("2021-06", "2021-07"):  # each arrives under the same name
        with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
            for step, variables in (("accum", tp(rain[month])), ("instant", t2m(CELSIUS[month]))):
                name = f"data_stream-oper_stepType-{step}.nc"
                archive.write(write(tmp_path / name, variables), name)
        ledger.load(tmp_path / "download.zip")
    ledger.load(write(tmp_path / "again.nc", tp(rain["2021-07"]), title="counts once"))
    found = in_use(url, "rain", "t_max")
    assert_days(found["rain"], DAILY_MM + 5 * (DAILY_MM.index == "2021-06-30"))
    assert_days(found["t_max"], HIGHEST)


@pytest.mark.parametrize("order", ["abc", "cba"])
def test_true_extremes_win_over_a_mean_in_any_order(ledger, url, tmp_path, order):
    days = {"maximum": HIGHEST[:4], "minimum": LOWEST[:4], "mean": (HIGHEST + LOWEST) / 2}
    for letter, (statistic, celsius) in zip(order, days.items(), strict=True):
        write(tmp_path / f"{letter}_daily-{statistic}.nc", t2m(celsius))
    ledger.load(sorted(tmp_path.glob("*.nc")))
    found = in_use(url, "t_max", "t_min")
    assert_days(found["t_max"], pd.concat([HIGHEST[:4], days["mean"][4:]]))
    assert_days(found["t_min"], pd.concat([LOWEST[:4], days["mean"][4:]]))


def test_files_of_some_hours_give_the_extremes_together(ledger, url, tmp_path):
    for first, last in (("0:00", "11:00"), ("12:00", "23:00")):
        path = write(tmp_path / f"{last[:2]}.nc", t2m(CELSIUS.between_time(first, last)))
        assert "from only" in ledger.load(path)["message"][0]
    found = in_use(url, "t_max", "t_min")
    assert_days(found["t_max"], HIGHEST)
    assert_days(found["t_min"], LOWEST)


def test_naming_the_statistic_replaces_the_earlier_reading(ledger, url, tmp_path):
    path = write(tmp_path / "a.nc", t2m(HIGHEST))
    assert "--column t_max=t2m" in ledger.load(path)["message"][0]
    ledger.load(path, column=["t_max=t2m"])
    found = in_use(url, "t_max", "t_min")
    assert_days(found["t_max"], HIGHEST)
    assert found["t_min"].isna().all()
