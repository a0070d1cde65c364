"""What a selection takes from stored sums equals what its cells give."""

from datetime import date

import numpy as np
import pytest

from fireledger.db.connection import connect
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.selection import Selection
from fireledger.synthetic import formats


@pytest.mark.parametrize("west", [-8, 100, 172])
@pytest.mark.parametrize("is_cut", [False, True])
def test_bounds_and_scars_are_those_of_the_cells(ledger, url, tmp_path, west, is_cut):
    """Fires in some thousand blocks: across Greenwich, in Siberia and across 180°."""
    random = np.random.default_rng(west + 180)
    lat, lon = random.uniform((64, west), (68, west + 16), (1500, 2)).T
    days = np.datetime64("2019-06-01") + random.integers(0, 90, 1500)
    file = formats.write_firms(tmp_path / "f.csv", lat, (lon + 180) % 360 - 180, days)
    ledger.build(file, "fei-ne")
    cells = ledger.sql(
        """SELECT ST_X(centre) AS lon, ST_Y(centre) AS lat, area_km2::float8
           FROM fire.burned_cells, fire.cell_centre(cell) centre WHERE day <= '2019-07-31'"""
    )
    cells["lon"] = cells["lon"] % 360 if west == 172 else cells["lon"]
    area = SelectedArea.box([west + 2, 65, west + 14, 67]) if is_cut else None
    if is_cut:
        cells = cells[cells["lon"].between(west + 2, west + 14) & cells["lat"].between(65, 67)]

    with connect(url) as conn:
        selection = Selection.of(conn, None, [], (date.min, date(2019, 7, 31)), area)
        corners = [*cells[["lon", "lat"]].min(), *cells[["lon", "lat"]].max()]
        assert selection.bounds == pytest.approx(corners, abs=1e-5)
        assert selection.by_scar()["area_km2"].sum() == pytest.approx(cells["area_km2"].sum())
