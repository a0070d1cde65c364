import json
import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import rasterio.warp
from hypothesis import given
from hypothesis import strategies as st
from psycopg.conninfo import make_conninfo

import fireledger
from fireledger.geo import grid, lonlat
from fireledger.reports.exports import hemco
from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, emitted_kg, needs, one, uniform_cover
from tests.reports import flexpart_run


@given(
    st.floats(-180, 180) | st.floats(179.5, 180),
    st.floats(-75, 75),
    st.sampled_from(["0.01", "0.25", "1", "2x2.5", "0.5x0.625"]),
)
def test_regridding_keeps_mass_and_place(lon, lat, size):
    random = np.random.default_rng(0)
    cells = grid.onto_earth(
        grid.cell_at(
            (lon + random.uniform(-0.3, 0.3, 50) + 180) % 360 - 180,
            lat + random.uniform(-0.3, 0.3, 50),
        )
    )
    kg, target = random.random(50), lonlat.LonLatGrid.parse(size)
    window = target.window(lonlat.enclosing(*grid.centre(cells)), margin=5)
    field = window.total(cells, kg)
    assert field.sum() == pytest.approx(kg.sum(), rel=1e-12)
    assert field.sum(axis=1) @ window.centres()[1] / kg.sum() == pytest.approx(
        kg @ grid.centre(cells)[1] / kg.sum(), abs=target.dlat / 2
    )


@needs("cdo")
@pytest.mark.parametrize("size", [None, "0.5x0.625"])
def test_cdo_integrates_hemco_files_to_the_sql_total(built, tmp_path, size):
    built.export("hemco", tmp_path, pollutants=["bc", "pm25"], grid=size)
    files = sorted(tmp_path.glob("standard_2*.nc"))
    assert [file.stem[-6:] for file in files] == ["201812", "201901", "201902", "201903"]
    total = 0
    for file in files:
        command = f"cdo -s outputf,%.9g -timsum -fldsum -mul -selname,BC {file} -gridarea {file}"
        total += float(subprocess.check_output(command.split(), stderr=subprocess.DEVNULL)) * 86_400
    assert total == pytest.approx(emitted_kg(built), rel=1e-4)


def test_hemco_files_keep_the_contract_and_pass_a_cf_checker(built, tmp_path):
    built.export(
        "hemco", tmp_path, bbox="120,55,140,70", from_day="2019-02-01", to_day="2019-03-10"
    )
    with netCDF4.Dataset(tmp_path / "standard_201903.nc") as file:
        field = file["BC"]
        assert (field.dimensions, field.units, field.dtype) == (
            ("time", "lat", "lon"),
            "kg/m2/s",
            np.float32,
        )
        assert np.isfinite(field._FillValue) and field.missing_value == field._FillValue
        assert file["time"].units == "hours since 2019-03-01 00:00:00" and file["time"][
            :
        ].tolist() == list(range(0, 240, 24))
        assert np.all(np.diff(file["lat"][:]) == 0.25) and np.all(np.diff(file["lon"][:]) == 0.25)
        assert np.flatnonzero(field[:].sum(axis=(1, 2))).tolist() == [4] and not np.ma.is_masked(
            field[:]
        )
    with netCDF4.Dataset(tmp_path / "standard_mask.nc") as file:
        assert file["MASK"][:].sum() == 80 * 60 and np.all(
            file["MASK"][:] + file["OUTSIDE"][:] == 1
        )
    lines = (tmp_path / "HEMCO_Config.rc.txt").read_text().splitlines()
    assert {len(line.split()) for line in lines if re.match("(0|111) ", line)} == {12}
    assert any(
        re.fullmatch(r"0 \S+ \S+ BC \S+ EFY xy kg/m2/s BCPO 71/75/1900 5 10", line)
        for line in lines
    )
    assert any("ScaleField_BCPI" in line for line in lines) and lines[-1].endswith("120/55/140/70")
    checker = [Path(sys.executable).with_name("compliance-checker"), "--test=cf:1.8"]
    done = subprocess.run(
        [*checker, tmp_path / "standard_201903.nc", tmp_path / "standard_mask.nc"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    "options", [{}, {"daily": True}, {"grid": "0.01", "region": "Sakha (Yakutia)"}, {"grid": "1"}]
)
def test_geotiffs(built, tmp_path, options):
    built.export("geotiff", tmp_path / "out", pollutants="CO", **options)
    total, where = 0, "ST_X(geom) > 0" if "region" in options else "true"
    for path in (tmp_path / "out").glob("*.tif"):
        with rasterio.open(path) as file:
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            total += sum(
                file.read(1, window=window).sum(dtype=float)
                for _, window in file.block_windows(1)
                if file.get_tag_item(f"BLOCK_OFFSET_{_[1]}_{_[0]}", "TIFF", 1)
            )
    assert total == pytest.approx(emitted_kg(built, "CO", where), rel=1e-6)
    scars = one(built, "SELECT count(*) FROM fire.burn_scars WHERE inventory = 'standard'") - (
        "region" in options
    )
    assert pyogrio.read_info(tmp_path / "out/standard_scars.gpkg")["features"] == scars


def test_a_500_m_geotiff_has_each_cell_in_its_place(built, tmp_path):
    (path,) = [
        f
        for f in built.export("geotiff", tmp_path, pollutants="BC", from_day="2019-03-06").files
        if f.suffix == ".tif"
    ]
    cells = built.sql(
        """SELECT ST_X(geom), ST_Y(geom), mass_kg FROM fire.cell_emissions
           WHERE inventory = 'standard' AND pollutant = 'BC' AND day = '2019-03-06'"""
    )
    with rasterio.open(path) as file:
        x, y = rasterio.warp.transform("EPSG:4326", file.crs, cells["st_x"], cells["st_y"])
        assert np.ravel(list(file.sample(zip(x, y, strict=True)))) == pytest.approx(
            cells["mass_kg"]
        )


def test_finn_text(built, tmp_path):
    built.export("finn", tmp_path)
    first, second = (pd.read_csv(tmp_path / f"standard_finn_{year}.txt") for year in (2018, 2019))
    assert list(first)[:10] == [
        "DAY",
        "POLYID",
        "FIREID",
        "GENVEG",
        "LATI",
        "LONGI",
        "AREA",
        "BMASS",
        "BC",
        "OC",
    ]
    assert second["DAY"].is_monotonic_increasing and (first["DAY"].max(), second["DAY"].min()) == (
        365,
        1,
    )
    rows = pd.concat([first, second]).query("AREA > 0")
    assert rows["CO"].sum() * 0.02801 == pytest.approx(emitted_kg(built, "CO"))
    assert rows["NOXasNO"].sum() == pytest.approx(emitted_kg(built, "NOx"))
    assert (rows["AREA"] * rows["BMASS"]).sum() * 0.312e-3 == pytest.approx(emitted_kg(built))
    assert set(rows["GENVEG"]) == {5}


@pytest.mark.parametrize("budget", [108, 1000, 100_000])
def test_releases_keep_within_the_budget(built, tmp_path, budget):
    built.export("flexpart", tmp_path, particles=budget)
    text = (tmp_path / "RELEASES").read_text()
    particles, kg = (
        np.array(re.findall(rf"{name}=([^,]+)", text), float) for name in ("PARTS", "MASS")
    )
    assert particles.min() > 100 and particles.sum() <= budget
    assert kg.sum() == pytest.approx(emitted_kg(built), rel=1e-6)
    assert "SPECNUM_REL=40" in text and set(re.findall("Z1=.*ZKIND=1", text)) == {
        "Z1=0.0, Z2=3000.0, ZKIND=1"
    }


@pytest.mark.skipif(
    not flexpart_run.INSTALLED, reason="Debian's flexpart and libeccodes-tools are not installed"
)
def test_flexpart_9_releases_all_the_mass(built, tmp_path):
    built.export(
        "flexpart", tmp_path / "out", particles=5000, from_day="2018-12-30", to_day="2018-12-31"
    )
    run = flexpart_run.run(
        tmp_path / "run", tmp_path / "out/RELEASES.v9", datetime(2018, 12, 30), 48, 120, 58, 140, 66
    )
    assert run.completed, run.output
    assert [run.mass_kg, run.airborne_kg] == pytest.approx(
        [emitted_kg(built, where="day < '2019-01-01'")] * 2, rel=1e-4
    )


def test_an_export_that_does_not_add_up_never_appears(built, tmp_path, monkeypatch):
    before = built.export("hemco", tmp_path / "out", pollutants="BC", grid="2").files
    contents = [path.read_bytes() for path in before]
    area_m2 = lonlat.LonLatGrid.area_m2
    monkeypatch.setattr(hemco.LonLatGrid, "area_m2", lambda *arguments: area_m2(*arguments) * 1.001)
    with pytest.raises(fireledger.FireledgerError, match="but the database has"):
        built.export("hemco", tmp_path / "out", pollutants="BC", grid="2")
    assert (
        sorted((tmp_path / "out").iterdir()) == sorted(before)
        and [path.read_bytes() for path in before] == contents
    )


def test_a_reader_exports(built, url, tmp_path):
    with fireledger.connect(make_conninfo(url, options="-c role=fireledger_reader")) as reader:
        files = reader.export(
            "finn", tmp_path / "out", "fei-ne", from_day="2019-03-01", region=AWKWARD_NAMES[2]
        ).files
    assert sorted((tmp_path / "out").iterdir()) == sorted(files)
    record = json.loads(files[-1].read_text())
    assert record["area"] == AWKWARD_NAMES[2] and "f.csv" in [
        each["name"] for each in record["inputs"]
    ]
    assert pd.read_csv(tmp_path / "out/finn_daily_totals_kg.csv")["BC"].sum() == pytest.approx(
        record["totals_kg"]["BC"]
    )


def test_users_pollutants_take_no_name_from_a_format_or_from_each_other(ledger, tmp_path):
    names = [
        "AREA",
        "AREA_2",
        "DAY",
        "lat",
        "time",
        "nv",
        "lat_bnds",
        "NOXasNO",
        "NOx",
        "HG",
        "Hg",
        "X.1",
        "X1",
    ]
    g_per_kg = {name: number for number, name in enumerate(names, 1)}
    rows = [f"any,{name},{value}" for name, value in g_per_kg.items()]
    (tmp_path / "lab.csv").write_text("\n".join(["vegetation,pollutant,g_per_kg", *rows]))
    (tmp_path / "mine.toml").write_text('extends = "fei-ne"\n[factors]\nset = "lab"')
    fires = formats.write_firms(tmp_path / "f.csv", 62, 125, "2019-07-01")
    ledger.build([fires, uniform_cover(tmp_path, 1), tmp_path / "lab.csv"], tmp_path / "mine.toml")
    burned_t = one(ledger, "SELECT sum(dry_matter_kg) / 1000 FROM fire.burned_cells")

    def expected_kg(**renamed):
        return {renamed.get(name, name): value * burned_t for name, value in g_per_kg.items()}

    notes = ledger.export("finn", tmp_path / "finn").notes
    table = pd.read_csv(tmp_path / "finn/mine_finn_2019.txt").query("AREA > 0")
    assert set(table["DAY"]) == {182} and (table["AREA"] * table["BMASS"]).sum() == pytest.approx(
        burned_t * 1000
    )
    assert table.iloc[:, 8:].sum().to_dict() == pytest.approx(
        expected_kg(AREA="AREA_3", DAY="DAY_2", NOXasNO="NOXasNO_2", NOx="NOXasNO", Hg="Hg_2"),
        rel=1e-5,
    )
    assert "AREA is written as AREA_3" in " ".join(notes)

    notes = ledger.export("hemco", tmp_path / "hemco", grid="2").notes
    with netCDF4.Dataset(tmp_path / "hemco/mine_201907.nc") as file:
        found = {name: field.total_kg for name, field in file.variables.items() if field.ndim == 3}
    renamed = {name: f"{name}_2" for name in ("lat", "time", "nv", "lat_bnds", "Hg", "X1")} | {
        "X.1": "X1"
    }
    assert found == pytest.approx(expected_kg(**renamed)) and "lat is written as lat_2" in " ".join(
        notes
    )

    files = ledger.export("geotiff", tmp_path / "geotiff").files
    assert len({file.name.lower() for file in files if file.suffix == ".tif"}) == len(names)
    layer, _, _, columns = pyogrio.raw.read(tmp_path / "geotiff/mine_scars.gpkg")
    found = {
        name[:-3]: kg.sum()
        for name, kg in zip(layer["fields"], columns, strict=True)
        if name.endswith("_kg")
    }
    assert found == pytest.approx(expected_kg(Hg="Hg_2"), rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("hemko", {}, "Did you mean hemco"),
        ("hemco", {"grid": "0.7"}, "divide the globe evenly"),
        ("hemco", {"pollutants": "Hg"}, "no pollutant called 'Hg'"),
        ("hemco", {"region": "Sakha (Yakutsk)"}, r"Did you mean Sakha \(Yakutia\)"),
        ("finn", {"from_day": "2020-01-01"}, "no burned area from 2020-01-01"),
        ("finn", {"grid": "1"}, "--grid is for geotiff, hemco"),
        ("flexpart", {"pollutants": "NH3"}, "--species-number"),
    ],
)
def test_wrong_requests(built, tmp_path, kind, options, message):
    with pytest.raises(fireledger.InputError, match=message):
        built.export(kind, tmp_path / "out", **options)
