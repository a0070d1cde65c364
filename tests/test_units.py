"""Units as files spell them. The expected values follow from the units' definitions."""

import pytest

from fireledger import InputError
from fireledger.reference import units


@pytest.mark.parametrize(
    ("unit", "target", "factor"),
    [
        ("kg m-2 s-1", "kg/m²/s", 1),
        ("kg m**-2 s**-1", "kg/m²/s", 1),
        ("KG_M2_S", "kg/m²/s", 1),
        ("g m⁻² day⁻¹", "kg/m²/s", 1 / 86_400_000),
        ("g m-2 month-1", "kg/m²/month", 0.001),
        ("1e-12 kg m-2", "kg/m²", 1e-12),
        ("t", "kg", 1000),
        ("ha", "km²", 0.01),
        ("%", "share", 0.01),
        ("ppt", "ppb", 0.001),
        ("nmol mol-1", "ppb", 1),
        ("ppbv", "ppm", 0.001),
        ("µg m^-3", "µg/m³", 1),
        ("#/cm3", "cm⁻³", 1),
        ("ft", "m", 0.3048),
        ("kg m-2 s-1", "mm/day", 86_400),
        ("mm day-1", "mm/day", 1),
        ("m", "mm/day", 1000),
        ("1", "%", 100),
        ("%", "%", 1),
    ],
)
def test_known_spellings(unit, target, factor):
    assert units.factor(unit, target, "x") == pytest.approx(factor, rel=1e-15, abs=0)
    assert units.offset(unit, target) == 0


@pytest.mark.parametrize(
    ("unit", "target"),
    [
        ("kt", "kg"),
        ("Mg", "kg"),
        ("gC", "kg"),
        ("gC m-2 month-1", "kg/m²/month"),
        ("kg m-2 month-1", "kg/m²/s"),  # months differ in length
        ("month", "days"),
        ("ppb", "µg/m³"),
        ("kg kg-1", "ppb"),  # by mass, not by volume
        ("", "share"),
        ("", "%"),
        ("degrees", "°C"),
        ("m s-1", "mm/day"),
    ],
)
def test_a_doubtful_unit_is_refused(unit, target):
    assert units.find(unit, target) is None
    with pytest.raises(InputError, match=f"the unit '{unit}' of smoke is not one of"):
        units.factor(unit, target, "smoke")


@pytest.mark.parametrize(("unit", "boiling"), [("K", 373.15), ("°C", 100), ("deg_F", 212)])
def test_temperatures(unit, boiling):
    celsius = boiling * units.factor(unit, "°C", "x") + units.offset(unit, "°C")
    assert celsius == pytest.approx(100)


@pytest.mark.parametrize(
    ("unit", "kg_m2", "is_carbon"),
    [
        ("t/ha", 0.1, False),
        ("Mg DM/ha", 0.1, False),
        ("kg/m²", 1, False),
        ("gC/m^2", 0.001, True),
        ("0.01 t C/ha", 0.001, True),
    ],
)
def test_fuel(unit, kg_m2, is_carbon):
    assert units.fuel_kg_m2(unit) == (pytest.approx(kg_m2), is_carbon)


@pytest.mark.parametrize("unit", ["", "kt/ha", "lb/ft2", "t CO2/ha", "t"])
def test_an_unknown_unit_of_fuel(unit):
    with pytest.raises(ValueError, match="is not one of t/ha, Mg/ha"):
        units.fuel_kg_m2(unit)


def test_emission_factors():
    assert units.is_g_per_kg("g kg-1 dry matter")
    assert units.is_g_per_kg("")
    assert not units.is_g_per_kg("mg/kg")
