from pathlib import Path

import pandas as pd
import pytest

import fireledger
from fireledger.loader.fetch import firms
from tests.operations.nasa import ago


def fetch(out, **options):
    return fireledger.fetch("MODIS", out, from_day=ago(1), bbox="100,50,140,70", **options)


def test_a_day_that_has_grown_is_replaced(nasa, tmp_path):
    fetch(tmp_path)
    nasa.fires["MODIS_NRT"] = [(ago(0), 60, 120)]
    assert len(pd.read_csv(fetch(tmp_path)["file"][1])) == 1


@pytest.mark.parametrize("change", ["text", "column", "link", "archive row", "recent row"])
def test_a_users_file_is_replaced_only_with_overwrite(nasa, tmp_path, change):
    nasa.archive_until = ago(1)
    nasa.fires = {product: [(ago(0), 60, 120), (ago(1), 60, 120)] for product in nasa.fires}
    archived, recent = map(Path, fetch(tmp_path)["file"])
    path = archived if change == "archive row" else recent
    original = path.read_bytes()
    if change == "text":
        path.write_text("my notes")
    elif change == "column":
        pd.read_csv(path).assign(checked="yes").to_csv(path, index=False)
    elif change == "link":
        path.symlink_to(path.rename(tmp_path / "elsewhere"))
    else:
        pd.read_csv(path)[:0].to_csv(path, index=False)
    mine = path.read_bytes()
    with pytest.raises(fireledger.FetchError, match=f"{path.name}.*--overwrite"):
        fetch(tmp_path)
    assert path.read_bytes() == mine
    fetch(tmp_path, overwrite=True)
    assert path.read_bytes() == original
    assert not path.is_symlink()


def test_days_without_receipts_are_known_by_their_rows(nasa, tmp_path):
    nasa.fires["MODIS_NRT"] = [(ago(0), 60, 120), (ago(1), 60, 120)]
    edited, untouched = map(Path, fetch(tmp_path)["file"])
    (tmp_path / firms.FILE).unlink()  # as an older release left the folder
    edited.write_text(edited.read_text().replace("60,120", "60.5,120"))
    nasa.fires["MODIS_NRT"].append((ago(0), 61, 120))
    assert fetch(tmp_path, strict=False)["status"].tolist() == ["failed", "fetched"]
    assert pd.read_csv(edited)["latitude"].tolist() == [60.5]
    assert pd.read_csv(untouched)["latitude"].tolist() == [60, 61]
