"""The QGIS project: what the real QGIS draws of it, and how it connects."""

import json
import subprocess
from pathlib import Path

import pytest
from psycopg.conninfo import make_conninfo
from pyproj import Transformer

import fireledger
from fireledger.synthetic import formats
from tests.helpers import distance_km, emitted_kg, one, uniform_cover

HAS_QGIS = Path("/usr/lib/python3/dist-packages/qgis").exists()


def probe(project, *days):
    command = ["/usr/bin/python3", Path(__file__).with_name("qgis_probe.py"), project, *days]
    return json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))


@pytest.mark.skipif(not HAS_QGIS, reason="Debian's python3-qgis is not installed")
def test_the_real_qgis_draws_every_layer_in_its_place_and_on_its_day(ledger, tmp_path):
    (tmp_path / "plots.csv").write_text("species,lat,lon\nLarix,62,129\n")
    fires = formats.write_firms(
        tmp_path / "f.csv", [62, 62.01], 129, ["2019-07-10", "2019-07-11"], scan=3, track=2
    )
    ledger.build([fires, uniform_cover(tmp_path, 1), tmp_path / "plots.csv"], "fei-ne")
    project = ledger.export("qgis", tmp_path / "out", user="fireledger_reader").files[0]
    found = probe(project, "2019-07-09", "2019-07-10", "2019-07-11", "2019-07-12")
    for name, layer in found["layers"].items():
        assert layer["valid"], name
        assert layer["crs"] == "EPSG:4326", name
        assert layer["legend"], name
    assert found["layers"]["Land cover"]["pixels"]
    assert found["layers"]["Dominant species"]["pixels"]
    assert found["slider"] == ["2019-07-01T00:00:00Z", "2019-08-01T00:00:00Z"]
    for name in ("Detections", "Burn scars", "Daily BC, kg/km²", "Annual BC 2019, kg/km²"):
        layer = found["layers"][name]
        lat, lon = Transformer.from_crs(3857, 4326).transform(*layer["middle"])
        assert distance_km(lat, lon, 62.005, 129) < 1.5, name
        is_drawn = [pixels > 0 for pixels in layer["by_day"]]
        if "Annual" in name:
            assert is_drawn == [True, True, True, True], name
        else:
            assert is_drawn == [False, True, True, False], name


def test_no_password_is_saved_and_the_scheduled_job_keeps_layers_current(built, url, tmp_path):
    with_password = url if "password" in url else make_conninfo(url, password="hunter2")
    with fireledger.connect(with_password) as ledger:
        files = ledger.export("qgis", tmp_path / "out").files
    for path in files:
        assert "password=" not in path.read_text()
        assert "hunter2" not in path.read_text()
    with fireledger.connect(make_conninfo(url, options="-c role=fireledger_loader")) as loader:
        loader.build(formats.write_firms(tmp_path / "g.csv", 63, 125, "2019-07-10"), "standard")
    published_kg = one(built, "SELECT sum(mass_kg) FROM fire_maps.daily_emissions")
    assert published_kg == pytest.approx(emitted_kg(built))
    rasters = built.sql("SELECT * FROM raster_columns WHERE r_table_schema = 'fire_maps'")
    assert len(rasters) == 3 * 4  # two years and the land cover, each with three overviews
    constraints = rasters[["srid", "scale_x", "blocksize_x", "extent", "nodata_values"]]
    assert constraints.notna().all(axis=None)
    assert one(built, "SELECT count(*) FROM raster_overviews") == 3 * 3
