import gzip

import pytest
import rasterio

from fireledger import InputError
from fireledger.synthetic import formats
from tests.helpers import one


def test_an_oversized_file_is_refused_unread_and_stops_no_other(cli, ledger, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(21 * 2**30)  # sparse, so it takes no room
    fires = formats.write_firms(tmp_path / "f.csv", 62, 129, "2019-07-10")
    done = cli("load", tmp_path / "huge.csv", fires, timeout=20)
    assert done.returncode == 1
    assert "huge.csv: it has 21 GiB; the limit is 20 GiB" in done.stderr
    assert one(ledger, "SELECT count(*) FROM fire.detections") == 1


def test_an_archive_that_expands_too_far(ledger, tmp_path):
    (tmp_path / "zeros.gz").write_bytes(gzip.compress(bytes(2**20)) * 300)
    with pytest.raises(InputError, match="expands past the limit"):
        ledger.load(tmp_path / "zeros.gz")


def test_archives_nested_too_deep(ledger, tmp_path):
    content = b"latitude,longitude,date\n62,129,2019-07-10"
    for _ in range(4):
        content = gzip.compress(content)
    (tmp_path / "deep.gz").write_bytes(content)
    with pytest.raises(InputError, match="nested more than 3 deep"):
        ledger.load(tmp_path / "deep.gz")


def test_an_oversized_raster(ledger, tmp_path):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-4, 0, 0, 0, -1e-4, 60)}
    layout = {
        "sparse_ok": True,
        "tiled": True,
        "blockxsize": 4096,
        "blockysize": 4096,
        "bigtiff": "yes",
    }
    path = tmp_path / "burn_2019.tif"
    rasterio.open(path, "w", "GTiff", 200_000, 200_000, 1, dtype="int16", **place, **layout).close()
    with pytest.raises(InputError, match="limit"):
        ledger.load(path)
