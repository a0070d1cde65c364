import pytest

from fireledger.compute.factors import factor_table
from fireledger.reference import facts

BROADLEAF = "deciduous broadleaf forest"
SCOTS_PINE_AND_OAK = (0.65 + 0.975) / 2


def test_deciduous_broadleaf_forest_follows_huangs_example():
    sites = [(BROADLEAF, "Abies alba"), ("mixed forest", "Abies alba")] * 50
    found = factor_table.class_factors(sites, "synthetic plots")
    assert found[BROADLEAF].g_per_kg == pytest.approx(SCOTS_PINE_AND_OAK)
    assert "Huang" in found[BROADLEAF].source
    assert found["mixed forest"].g_per_kg == 0.907  # fir's own


def test_so_does_the_shipped_table():
    shipped = {row["class"]: float(row["g_per_kg"]) for row in facts.table("class_factors")}
    assert shipped[BROADLEAF] == pytest.approx(SCOTS_PINE_AND_OAK)
