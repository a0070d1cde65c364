from datetime import date

import numpy as np
import pytest
import shapely
from scipy import stats

from fireledger import InputError
from fireledger.compute.burned_area import evidence, validation
from fireledger.geo import grid
from fireledger.support.arrays import records
from tests.helpers import CELL_KM2, KM_PER_DEGREE, burn_tile, write_geojson, write_geotiff

JULY = date(2019, 7, 1)


def test_statistics_match_scipy():
    cells = grid.cell_at(
        np.linspace(100, 110, 40), np.full(40, 60)
    )  # 14 km apart, so each in a square of its own
    x, y = np.random.default_rng(2).uniform(0, 9, (2, 40)).astype(np.float32)
    y = (x + y) / 2
    found = validation.compare(
        *(validation.Estimate(records(evidence.BURNED, cell=cells, area_km2=a)) for a in (y, x)),
        None,
        3,
    )
    fit = stats.linregress(x, y)
    assert [found[name] for name in ("slope", "intercept_km2", "r2")] == pytest.approx(
        [fit.slope, fit.intercept, fit.rvalue**2], rel=1e-4
    )
    assert found["omission"] == pytest.approx(1 - np.minimum(x, y).sum() / x.sum(), rel=1e-4)
    assert found["commission"] == pytest.approx(1 - np.minimum(x, y).sum() / y.sum(), rel=1e-4)


def test_two_products_are_compared_only_where_both_observed(cli, ledger, tmp_path):
    ledger.load(
        burn_tile(tmp_path, JULY, (np.s_[100:130, 100:130], 190), (np.s_[900:910, 900:910], 190))
    )
    ledger.load(
        burn_tile(
            tmp_path, JULY, (np.s_[100:115, 100:130], 191), (np.s_[800:], -1), product="VNP64A1"
        )
    )
    found = ledger.validate("VNP64A1", "MCD64A1").iloc[0]
    assert (found.reference_km2, found.omission, found.commission) == pytest.approx(
        (900 * CELL_KM2, 0.5, 0)
    )
    assert "omission     50.0 %" in cli("validate", "VNP64A1", "MCD64A1").stdout
    with pytest.raises(InputError, match="Did you mean mapped"):
        ledger.validate("maped", "MCD64A1")


def test_perimeters_judge_only_their_surroundings(ledger, tmp_path):
    rasters = [
        write_geotiff(tmp_path / f"burn{x}_2019.tif", np.full((20, 40), 190, np.int16), x, 62, 0.01)
        for x in (130, 135)
    ]
    ledger.build(rasters, "fei-ne")
    found = ledger.validate(
        "fei-ne", write_geojson(tmp_path / "p.geojson", (shapely.box(130, 61.8, 130.4, 62), {}))
    ).iloc[0]
    assert found.reference_km2 == pytest.approx(
        0.2 * 0.4 * np.cos(np.radians(61.9)) * KM_PER_DEGREE**2, rel=0.003
    )
    assert (found.slope, found.r2, found.commission) == pytest.approx((1, 1, 0), abs=0.01)
    assert found.cells == pytest.approx((22.2 / 3 + 1) * (21 / 3 + 1), rel=0.15)
    assert ledger.validate("mapped", rasters[0]).iloc[0].omission == 0
