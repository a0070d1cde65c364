"""The QGIS project: what the real QGIS draws of it, and how it connects."""

import json
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from psycopg.conninfo import make_conninfo
from pyproj import Transformer

import fireledger
from fireledger.reports.map_layers import crowding
from fireledger.synthetic import formats
from tests.helpers import (
    CELL_KM2,
    H23V02,
    burn_tile,
    centre_of,
    distance_km,
    emitted_kg,
    one,
    uniform_cover,
)

HAS_QGIS = Path("/usr/lib/python3/dist-packages/qgis").exists()
PROBE = ["/usr/bin/python3", Path(__file__).with_name("qgis_probe.py")]
DAILY = "Daily BC, kg/km²"
TOTAL = "Total BC since 2019-07-01, kg/km²"
DAILY_CELLS = "Daily BC at 500 m, kg per cell"
TOTAL_CELLS = "Total BC at 500 m, kg per cell"


def probe(project, *days):
    command = [*PROBE, project, *days]
    return json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))


def draw(project, requests):
    """The pixels that QGIS paints for each of the requests, under the same keys; and its log."""
    lines = [json.dumps(request | {"size": (600, 600)}) for request in requests.values()]
    command = [*PROBE, "--serve", project]
    done = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
    _, *answers = done.stdout.splitlines()
    return dict(zip(requests, map(int, answers), strict=True)), done.stderr


def square(lon, lat, side_m):
    x, y = Transformer.from_crs(4326, 3857).transform(lat, lon)
    return x - side_m / 2, y - side_m / 2, x + side_m / 2, y + side_m / 2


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
        assert layer["crs"] == ("ESRI:53008" if "500 m" in name else "EPSG:4326"), name
        assert layer["legend"], name
    assert found["layers"]["Land cover"]["pixels"]
    assert found["layers"]["Dominant species"]["pixels"]
    assert found["slider"] == ["2019-07-01T00:00:00Z", "2019-08-01T00:00:00Z"]
    fire_id, km2 = ledger.sql("SELECT fire_id, area_km2 FROM fire.burn_scars").values[0]
    assert list(found["growth"]) == [fire_id] and len(found["growth"][fire_id]) == 2
    assert sum(found["growth"][fire_id]) == pytest.approx(km2)
    for name in ("Detections", "Burn scars", DAILY, TOTAL, "Annual BC 2019, kg/km²"):
        layer = found["layers"][name]
        lat, lon = Transformer.from_crs(3857, 4326).transform(*layer["middle"])
        assert distance_km(lat, lon, 62.005, 129) < 1.5, name
        is_drawn = [pixels > 0 for pixels in layer["by_day"]]
        if "Annual" in name:
            assert is_drawn == [True, True, True, True], name
        elif name == TOTAL:
            assert is_drawn == [False, False, False, False], name
        else:
            assert is_drawn == [False, True, True, False], name


@pytest.mark.skipif(not HAS_QGIS, reason="Debian's python3-qgis is not installed")
def test_a_close_up_draws_the_very_cells_and_a_far_view_the_coarse_layers(ledger, tmp_path):
    """400 cells burn on one day, and on the next 100 beside them and 25 some blocks away."""
    patches = [
        (np.s_[1000:1020, 2000:2020], 190),
        (np.s_[1020:1030, 2000:2010], 191),
        (np.s_[1070:1075, 2100:2105], 191),
    ]
    burns = burn_tile(tmp_path, date(2019, 7, 1), *patches)
    ledger.build([burns, uniform_cover(tmp_path, 1)], "fei-ne")
    project = ledger.export("qgis", tmp_path / "out", user="fireledger_reader").files[0]
    lat, lon = centre_of(H23V02, 1035, 2050)
    near, far = 1.5e5, 1.5e6
    days = (None, "2019-07-08", "2019-07-09", "2019-07-10", "2019-07-09+2")
    shown = {"cells": [TOTAL_CELLS, DAILY_CELLS], "coarse": [TOTAL, DAILY]}
    pixels, _ = draw(
        project,
        {
            (kind, side, day): {"layers": names, "extent": square(lon, lat, side), "day": day}
            for kind, names in (shown | {"all": [*shown["cells"], *shown["coarse"]]}).items()
            for side in (near, far)
            for day in days
        },
    )
    pixel_km2 = (near / 600 / 1000 * np.cos(np.radians(lat))) ** 2
    cells = [pixels["cells", near, day] * pixel_km2 / CELL_KM2 for day in days]
    assert cells == pytest.approx([525, 0, 400, 125, 0], rel=0.03)
    for day in days:
        serves = "coarse" if day == "2019-07-09+2" else "cells"
        assert pixels["all", near, day] == pixels[serves, near, day], day
        assert pixels["cells", far, day] == 0
        assert (pixels["all", far, day] > 0) == (day != "2019-07-08")


@pytest.mark.skipif(not HAS_QGIS, reason="Debian's python3-qgis is not installed")
def test_crowded_layers_are_thinned_by_the_database_unless_the_slider_shows_a_short_time(
    ledger, tmp_path, monkeypatch
):
    monkeypatch.setattr(crowding, "_MOST_FEATURES", 2)
    monkeypatch.setattr(crowding, "_MOST_FAR_SCARS", 1)
    sizes_km = [1, 1, 1, 4]
    fires = formats.write_firms(
        tmp_path / "f.csv",
        [62.012] * 4,
        [128.51, 128.76, 129.01, 129.26],
        "2019-07-10",
        scan=sizes_km,
    )
    ledger.build([fires, uniform_cover(tmp_path, 1)], "fei-ne")
    project = ledger.export("qgis", tmp_path / "out", user="fireledger_reader").files[0]
    database = one(ledger, "SELECT current_database()")
    for setting in ("log_statement = 'all'", "client_min_messages = 'log'"):
        ledger.sql(f'ALTER DATABASE "{database}" SET {setting}', write=True)
    close = (128.9, 62, 1.5e5)  # about 1:1,000,000
    far = (128.9, 62, 1.5e6)
    pixels, log = draw(
        project,
        {
            (name, view, day): {"layers": [name], "extent": square(*view), "day": day}
            for name in ("Detections", "Burn scars", DAILY)
            for view in (close, far)
            for day in (None, "2019-07-01+31", "2019-07-01+32")
        }
        | {"total": {"layers": [TOTAL], "extent": square(*far)}}
        | {"both": {"layers": [TOTAL, DAILY], "extent": square(*far)}},
    )
    for name in ("Detections", "Burn scars", DAILY):
        for view in (close, far):
            thinned = pixels[name, view, None]
            assert 0 < thinned == pixels[name, view, "2019-07-01+32"], name
            is_always_thinned = name == "Burn scars" and view == far
            assert (pixels[name, view, "2019-07-01+31"] == thinned) == is_always_thinned, name
    assert pixels["both"] == pixels["total"] > 0

    fetches = [line for line in log.splitlines() if "DECLARE qgis" in line and "&&" in line]
    for table, condition in (
        ("detections", '"id" % 2'),
        ("burn_scars", '"area_km2" >='),
        ("burn_scars", '"last_day" >='),
        ("daily_emissions", '"kg_per_km2" >= 1e+30'),
    ):
        assert any(table in line and condition in line for line in fetches), condition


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
    # Two years, their total and land cover, each with three overviews; and the two at 500 m.
    assert len(rasters) == 4 * 4 + 2
    constraints = rasters[["srid", "scale_x", "blocksize_x", "extent", "nodata_values"]]
    assert constraints.notna().all(axis=None)
    assert one(built, "SELECT count(*) FROM raster_overviews") == 4 * 3
