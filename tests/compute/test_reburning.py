"""Ground can burn again a season after the burn that was counted."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fireledger.compute.burned_area import counting, evidence, shares
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import records
from fireledger.synthetic import formats
from tests.helpers import CELL_KM2, uniform_cover

START = np.datetime64("2019-01-01")
# No two of these days are over 180 apart.
SPRING_AND_AUTUMN = [
    f"{year}-{day}" for year in (2017, 2018, 2019) for day in ("04-01", "04-20", "09-20", "10-20")
]


def burn_days(ledger, tmp_path, inventory, igbp):
    count = len(SPRING_AND_AUTUMN)
    fires = formats.write_firms(tmp_path / "f.csv", [49] * count, 33, SPRING_AND_AUTUMN)
    ledger.build([fires, uniform_cover(tmp_path, igbp)], inventory)
    return ledger.sql("SELECT DISTINCT day::text FROM fire.burned_daily ORDER BY 1")["day"].tolist()


def test_sightings_that_did_not_count_do_not_restart_the_clock(ledger, tmp_path):
    """202, 182 and 183 days lie between the first four. 1 April is only 163 after 20 October."""
    assert burn_days(ledger, tmp_path, "fei-ne", 12) == [
        "2017-04-01",
        "2017-10-20",
        "2018-04-20",
        "2018-10-20",
        "2019-04-20",
        "2019-10-20",
    ]


@pytest.mark.parametrize("igbp", [10, 12])
def test_grass_and_crops_burn_in_spring_and_again_after_summer(ledger, tmp_path, igbp):
    expected = [day for day in SPRING_AND_AUTUMN if day.endswith(("04-01", "09-20"))]
    assert burn_days(ledger, tmp_path, "standard", igbp) == expected


def test_forest_waits_a_whole_season(ledger, tmp_path):
    assert not [day for day in burn_days(ledger, tmp_path, "standard", 1) if "-09-" in day]


def test_a_users_own_reburn_days_hold_for_every_cover(ledger, tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "standard"\n[area]\nreburn_days = 360\n')
    found = burn_days(ledger, tmp_path, tmp_path / "mine.toml", 12)
    assert found == ["2017-04-01", "2018-04-01", "2019-04-01"]


def sightings_of(values):
    return st.dictionaries(st.tuples(st.integers(1, 2), st.integers(0, 700)), values, min_size=1)


@given(sightings_of(st.integers(1, 7)))
def test_parts_are_counted_as_by_a_walk_through_the_days(seen):
    last_counted = {}
    expected = {}
    for (cell, day), parts in sorted(seen.items()):
        for part in (1, 2, 4):
            if parts & part and day - last_counted.get((cell, part), -999) > 180:
                last_counted[cell, part] = day
                expected[cell, day] = expected.get((cell, day), 0) + CELL_KM2 / 64

    cell, day = np.array(list(seen)).T
    sightings = records(
        evidence.SIGHTING,
        cell=cell,
        day=START + day,
        parts=list(seen.values()),
        weight=1,
        source=evidence.DETECTIONS,
    )
    burned = counting.count_once(sightings, AreaSettings())
    keys = zip(burned["cell"], (burned["day"] - START).astype(int), strict=True)
    assert dict(zip(keys, burned["area_km2"], strict=True)) == pytest.approx(expected, rel=1e-4)


@given(sightings_of(st.floats(0.01, 1)))
def test_shares_are_counted_as_by_a_walk_through_the_days(seen):
    fires = []
    expected = []
    for (cell, day), share in sorted(seen.items()):
        if not fires or fires[-1]["cell"] != cell or day - fires[-1]["last"] > 8:
            earlier = [f["counted"] for f in fires if f["cell"] == cell and day - f["first"] <= 90]
            fires.append(
                {"cell": cell, "first": day, "sum": 0, "counted": 0, "taken": sum(earlier)}
            )
        fire = fires[-1]
        fire["last"] = day
        fire["sum"] += share
        counted = max(min(fire["sum"], 0.7) - fire["taken"], 0)
        expected.append(counted - fire["counted"])
        fire["counted"] = counted

    cell, day = np.array(sorted(seen)).T
    share = np.array([seen[key] for key in sorted(seen)])
    found = shares.newly_burned(cell, START + day, share, 0.7, np.full(len(cell), 90))
    assert found == pytest.approx(expected, abs=1e-9)
