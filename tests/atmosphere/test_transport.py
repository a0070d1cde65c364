import netCDF4
import numpy as np
import pytest

from fireledger import InputError
from fireledger.synthetic import formats
from tests.helpers import box_m2, one, uniform_cover, write_netcdf

AXES = {"latitude": ([61.5, 62.5], "degrees_north"), "longitude": ([129.5, 130.5], "degrees_east")}


def footprint(path, **attributes):
    """Two receptors at the run's end, two age classes, two layers; one step spans midnight."""
    sensitivity = np.zeros((2, 2, 3, 2, 2, 2))
    sensitivity[:, 0, 1, :, 1, 1] = [[10, 30], [10, 30]]  # 21:00 on the 10th to 03:00 on the 11th
    sensitivity[0, 1, 2, 0, 1, 1] = 5  # 15:00 to 21:00 on the 10th
    axes = {
        "nageclass": ([0, 1], ""),
        "pointspec": ([0, 1], ""),
        "time": ([-21_600, -43_200, -64_800], "seconds since 2019-07-11 09:00"),
        "height": ([1000, 4000], "m"),
        **AXES,
    }
    places = ["RELLNG1", "RELLNG2", "RELLAT1", "RELLAT2", "RELZZ1", "RELZZ2"]
    variables = dict.fromkeys([*places, "RELSTART", "RELEND"], (0, "", ["pointspec"]))
    variables["spec001_mr"] = (sensitivity, "s")
    variables["RELCOM"] = (np.array(["a", "b"], object), "", ["pointspec"])
    usual = {
        "ldirect": -1,
        "ind_source": 1,
        "ind_receptor": 1,
        "loutstep": -21_600,
        "loutaver": -21_600,
    }
    return write_netcdf(path, axes, variables, **usual | attributes)


@pytest.fixture
def fire_kg(ledger, tmp_path):
    fires = formats.write_firms(tmp_path / "f.csv", 62.5, 130.5, "2019-07-10")
    ledger.build([fires, uniform_cover(tmp_path, 1)], "fei-ne")
    return one(ledger, "SELECT sum(mass_kg) FROM fire.emissions_daily")


@pytest.mark.parametrize("lifetime_days", [None, 5])
def test_folding_matches_a_case_worked_by_hand(ledger, fire_kg, tmp_path, lifetime_days):
    found = ledger.transport(footprint(tmp_path / "run.nc"), lifetime_days=lifetime_days)
    flux = fire_kg / box_m2(62, 63, 1) / 86_400
    # A third of the smoke enters the layer to 1,000 m and the rest that to 4,000 m.
    # The fire burns in half of the first receptor's step.
    expected = np.array([(20 / 3 / 1000 + 60 * 2 / 3 / 3000) / 2, 5 / 3 / 1000]) * flux * 1e12
    age_days = np.array([9, 15]) / 24
    surviving = np.exp(-age_days / (lifetime_days or np.inf))
    assert found["receptors"]["value"].tolist() == pytest.approx(expected * surviving)
    assert found["receptors"]["mean_age_days"].tolist() == pytest.approx(age_days)
    origins = found["sources"][["receptor", "region", "cover"]].values.tolist()
    assert origins == [[1, "Russia", "forest"], [2, "Russia", "forest"]]


def test_deposition_is_a_rate_times_the_length_of_the_release(ledger, fire_kg, tmp_path):
    path = footprint(tmp_path / "run.nc", ind_receptor=4)
    with pytest.raises(InputError, match="a release has no length in time"):
        ledger.transport(path)
    with netCDF4.Dataset(path, "a") as file:
        file["RELSTART"][:] = [-3600, -10_800]
    flux = fire_kg / box_m2(62, 63, 1) / 86_400
    kg_m2_s = np.array([(20 / 3 / 1000 + 60 * 2 / 3 / 3000) / 2, 5 / 3 / 1000]) * flux
    found = ledger.transport(path)["receptors"]
    assert found["value"].tolist() == pytest.approx(kg_m2_s * [3600, 10_800] * 1e12)
    assert set(found["unit"]) == {"ng/m² of dry deposition"}


def test_each_fire_in_a_box_is_folded_to_its_own_plume_top(ledger, tmp_path):
    lat = [62.1, 62.3, 62.8]
    fires = formats.write_firms(tmp_path / "f.csv", lat, 130.5, "2019-07-10", frp=[10, 10, 1000])
    ledger.build([fires, uniform_cover(tmp_path, 1)], "fei-ne")
    by_fire = "SELECT sum(mass_kg) AS kg FROM fire.cell_emissions GROUP BY ST_Y(geom) > 62.5"
    kg = ledger.sql(f"{by_fire} ORDER BY ST_Y(geom) > 62.5")["kg"].to_numpy(float)
    low, high = kg / box_m2(62, 63, 1) / 86_400 * 1e12
    # Sofiev's tops are 659 m and 1,860 m, and the layers end at 1,000 m and 4,000 m.
    lower_layer = (low + high * 1000 / 1860) / 1000
    upper_layer = high * 860 / 1860 / 3000
    expected = [(20 * lower_layer + 60 * upper_layer) / 2, 5 * lower_layer]
    found = ledger.transport(footprint(tmp_path / "run.nc"), plume_rise=True)
    assert found["receptors"]["value"].tolist() == pytest.approx(expected, rel=1e-3)
    assert any(note.startswith("Plume tops") for note in found.notes)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"ind_source": 2}, "IND_SOURCE = 1"),
        ({"ind_receptor": 7}, "ind_receptor is 7"),
        ({"loutaver": -3600}, "loutaver"),
    ],
)
def test_runs_that_cannot_be_folded(ledger, fire_kg, tmp_path, attributes, message):
    with pytest.raises(InputError, match=message):
        ledger.transport(footprint(tmp_path / "run.nc", **attributes))


def test_the_real_footprint(cli, ledger, fire_kg, data, tmp_path):
    (path,) = (data / "observations/flexpart").iterdir()
    assert "no burned area from 2009-11-16 to 2009-11-30" in cli("transport", path).stderr
    with netCDF4.Dataset(path) as file:
        that_day = (file["time"][:] >= -45 * 3600) & (file["time"][:] < -21 * 3600)
        field = file["spec001_mr"][0, :, :, 0][:, that_day].sum(axis=1)
        row, column = np.unravel_index(field.sum(axis=0).argmax(), field.shape[1:])
        lat = float(file["latitude"][row])
        lon = float(file["longitude"][column])
    ledger.build([formats.write_firms(tmp_path / "g.csv", lat, lon, "2009-11-29")], "fei-ne")
    kg = one(ledger, "SELECT sum(mass_kg) FROM fire.emissions_daily WHERE day = '2009-11-29'")
    receptors = ledger.transport(path, top_m=100)["receptors"]
    assert receptors["value"].max() > 0 and set(receptors["unit"]) == {"ng/kg"}
    assert set(receptors["time"].astype(str)) == {"2009-11-30 20:00:00"}
    flux = kg / box_m2(lat - 0.5, lat + 0.5, 1) / 86_400
    expected = field[:, row, column] * flux / 100 * 1e12
    np.testing.assert_allclose(receptors["value"], expected, rtol=1e-5)


def test_the_arctics_share_of_deposition(ledger, fire_kg, tmp_path):
    axes = {
        "time": ([86_400, 172_800], "seconds since 2019-07-10"),
        "latitude": ([65, 67], "degrees_north"),
        "longitude": AXES["longitude"],
    }
    so_far = np.array([400, 1000])[:, None, None]
    variables = {"WD_spec001": (so_far, "1e-12 kg m-2"), "DD_spec001": (so_far / 2, "1e-12 kg m-2")}
    path = write_netcdf(tmp_path / "run.nc", axes, variables, ldirect=1)
    arctic_kg = 1500e-12 * box_m2(66.56, 68, 2)
    found = ledger.transport(path)["deposition"]
    assert found["arctic_share"][0] == pytest.approx(arctic_kg / fire_kg)
    assert "2019-07-11 (no data)" in ledger.transport(path).notes[0]
    with pytest.raises(InputError, match="--plume-rise is for backward runs"):
        ledger.transport(path, plume_rise=True)


def test_air_from_unobserved_days_or_ground_is_not_taken_for_clean(ledger, fire_kg, tmp_path):
    run = footprint(tmp_path / "run.nc")
    found = ledger.transport(run)
    # Half of the first receptor's step lies on the 11th, for which nothing is loaded.
    assert found["receptors"]["observed_share"].tolist() == pytest.approx([0.5, 1])
    assert found.notes[0].startswith("WARNING: 50 % to 100 % of a receptor's footprint")
    assert "2019-07-11 (no data)" in found.notes[0]

    ledger.load(tmp_path / "land_cover_2000.tif", kind="land-cover")
    ledger.build(tmp_path / "f.csv", "fei-ne", covers="130,62,131,63 2019-07")
    assert not [note for note in ledger.transport(run).notes if "WARNING" in note]
    with netCDF4.Dataset(run, "a") as file:
        file["spec001_mr"][0, 1, 2, 0, 0, 0] = 15
    found = ledger.transport(run)
    assert found["receptors"]["observed_share"].tolist() == pytest.approx([1, 5 / 20])
