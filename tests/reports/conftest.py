import numpy as np
import pytest
import shapely

from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, uniform_cover, write_geojson


@pytest.fixture
def built(ledger, tmp_path):
    """Forest fires near Yakutsk over New Year and in two summers, and one in Chukotka west of 180°."""
    random = np.random.default_rng(7)
    lat, lon = (
        np.append(random.normal(62, 0.3, 60), 66.5),
        np.append(random.normal(129, 0.6, 60), -178),
    )
    days = [
        *random.choice(["2018-12-30", "2018-12-31", "2019-01-02", "2019-03-05"], 60),
        "2019-03-06",
    ]
    regions = write_geojson(
        tmp_path / "r.geojson",
        *((shapely.box(125, 60, 129, 65), {"name": n}) for n in AWKWARD_NAMES),
    )
    ledger.build(
        [
            formats.write_firms(tmp_path / "f.csv", lat, lon, days),
            uniform_cover(tmp_path, 1),
            regions,
        ],
        ["standard", "fei-ne"],
    )
    return ledger
