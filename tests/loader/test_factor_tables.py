"""A table of emission factors says one thing of each pollutant, for a kg of dry matter."""

import pytest

from fireledger import InputError
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.settings.options import LoadOptions


def read(tmp_path, text):
    path = tmp_path / "lab.csv"
    path.write_text(text, "utf-8")
    (factors,) = recognise.read(InputFile(path, str(path), LoadOptions())).parts
    return factors.rows


@pytest.mark.parametrize(
    "unit", ["g/kg", "g kg⁻¹", "g/kg DM", "g per kg of dry fuel burned", "g/kg (dry weight)"]
)
def test_units_of_dry_matter(tmp_path, unit):
    rows = read(tmp_path, f"vegetation,BC,unit\nforest,0.5,{unit}\n")
    assert rows == [("lab", "forest", "BC", 0.5, "")]


@pytest.mark.parametrize(
    "unit", ["g/kg C", "g kgC-1", "g per kg of carbon burned", "g/kg CO2", "g/kg wet fuel"]
)
def test_a_kg_of_anything_else_is_refused(tmp_path, unit):
    with pytest.raises(InputError, match=r"line 2, column unit: .* is not g/kg of dry matter"):
        read(tmp_path, f"vegetation,BC,unit\nforest,0.5,{unit}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vegetation,BC,EF_BC\nforest,0.5,0.6\n", "columns bc and efbc both hold BC"),
        ("vegetation,CO (g/kg),BC,CO\nforest,90,0.5,\n", "columns cogkg and co both hold CO"),
    ],
)
def test_two_values_for_one_pollutant_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
