import numpy as np
import pytest
import shapely

from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, uniform_cover, write_geojson


@pytest.fixture
def built(ledger, tmp_path):
    """Forest fires near Yakutsk over New Year and in March, and one in Chukotka, past 180°."""
    random = np.random.default_rng(7)
    lat = np.append(random.normal(62, 0.3, 60), 66.5)
    lon = np.append(random.normal(129, 0.6, 60), -178)
    yakutsk_days = random.choice(["2018-12-30", "2018-12-31", "2019-01-02", "2019-03-05"], 60)
    detections = formats.write_firms(tmp_path / "f.csv", lat, lon, [*yakutsk_days, "2019-03-06"])
    features = [(shapely.box(125, 60, 129, 65), {"name": name}) for name in AWKWARD_NAMES]
    regions = write_geojson(tmp_path / "r.geojson", *features)
    ledger.build([detections, uniform_cover(tmp_path, 1), regions], ["standard", "fei-ne"])
    return ledger
