"""What SYNTHETIC maps of tree cover, soil carbon and peat do to the fuel."""

import numpy as np
import pytest

from fireledger.synthetic import formats
from tests.helpers import H23V02, centre_of, one, uniform_cover, write_geotiff

WOODY_SAVANNA = 8  # 30 to 60 % of trees
# Fires in Yakutia: under each map's low pixel, under its high one, and beyond it.
DAYS = ["2019-07-10", "2019-07-11", "2019-07-12"]
LONGITUDES = [124.5, 125.5, 126.5]


def fuel_kg(ledger, inventory):
    """Vegetation and soil of each day's fire."""
    query = """SELECT sum(dry_matter_kg - soil_kg), sum(soil_kg)
               FROM fire_work.ledger JOIN fire_work.strata ON id = stratum_id
               WHERE inventory = %s GROUP BY day ORDER BY day"""
    return ledger.sql(query, [inventory]).to_numpy(float).T


def direction(after, before):
    return np.sign(np.round(after / before - 1, 3)).tolist()


@pytest.mark.parametrize(
    ("options", "pixels", "vegetation_moves", "soil_moves"),
    [
        ({"kind": "tree-cover"}, [2, 90], [-1, 1, 0], [-1, 0, 0]),
        ({"kind": "soil-carbon", "units": "kg C/m2"}, [1, 30], [0, 0, 0], [-1, 1, 0]),
        ({"kind": "peat", "units": "kg C/m2"}, [0, 100], [0, 0, 0], [0, 1, 0]),
    ],
)
def test_a_map_moves_standard_and_leaves_fei_ne(
    ledger, tmp_path, options, pixels, vegetation_moves, soil_moves
):
    fires = formats.write_firms(tmp_path / "f.csv", [62.5] * 3, LONGITUDES, DAYS)
    ledger.build([fires, uniform_cover(tmp_path, WOODY_SAVANNA)], ["standard", "fei-ne"])
    vegetation, soil = fuel_kg(ledger, "standard")
    fei_ne = fuel_kg(ledger, "fei-ne")

    ledger.load(write_geotiff(tmp_path / "map.tif", np.uint8([pixels]), 124, 63, 1), **options)
    stale = ledger.sql("SELECT DISTINCT inventory FROM fire.stale_results")
    assert stale["inventory"].tolist() == ["standard"]

    ledger.compute(["standard", "fei-ne"])
    new_vegetation, new_soil = fuel_kg(ledger, "standard")
    assert direction(new_vegetation, vegetation) == vegetation_moves
    assert direction(new_soil, soil) == soil_moves
    assert np.array_equal(fuel_kg(ledger, "fei-ne"), fei_ne)
    assert one(ledger, "SELECT count(*) FROM fire.stale_results") == 0


def test_more_burns_where_mod44b_has_trees(ledger, tmp_path):
    per_cent = np.zeros((4800, 4800), np.uint8)
    per_cent[:, 2400:] = 60
    lat, lon = centre_of(H23V02, 2000, np.array([1100, 1300]))
    fires = formats.write_firms(tmp_path / "f.csv", [lat, lat], lon, DAYS[:2])
    trees = formats.write_tree_cover(tmp_path, H23V02, 2018, per_cent)
    ledger.build([fires, trees, uniform_cover(tmp_path, WOODY_SAVANNA)], "standard")
    vegetation, soil = fuel_kg(ledger, "standard")
    assert direction(vegetation[1], vegetation[0]) == 1
    assert direction(soil[1], soil[0]) == 1
