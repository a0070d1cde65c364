"""What `compare` prints: two periods side by side, their ratio, and what it means."""

import json

import pandas as pd

from fireledger import figures
from fireledger.cli import display
from fireledger.cli.terminal import note


def show(found: pd.Series) -> None:
    """Print the row of `Ledger.compare` for people."""
    display.paragraph(f"{found.inventory}, in {found.place}")
    print()
    _show_table(found)
    print()
    display.paragraph(found.verdict)
    if pd.notna(found.ratio_low):
        display.paragraph(found.range_basis)
    _warn(found)


def show_json(found: pd.Series) -> None:
    """Print the row of `Ledger.compare` as one JSON object."""
    fields = found.where(found.notna(), None).to_dict()
    print(json.dumps(fields, indent=1, default=lambda day: day.isoformat()))
    _warn(found)


def _warn(found: pd.Series) -> None:
    for warning in found.warnings:
        note(f"Warning: {warning}")


def _show_table(found: pd.Series) -> None:
    unit, unit_kg = figures.mass_unit(found.reference_mass_kg)
    mass = pd.Series([found.mass_kg, found.reference_mass_kg])
    area = pd.Series([found.area_km2, found.reference_area_km2])
    dry_matter = pd.Series([found.dry_matter_kg, found.reference_dry_matter_kg])
    figures_by_name = {
        f"{found.pollutant}, {unit}": [*mass / unit_kg, found.ratio],
        "Area, km²": [*area, found.area_ratio],
        "Fuel, kg/m²": [*dry_matter / area / 1e6, found.fuel_ratio],
        "Factor, g/kg": [*mass / dry_matter * 1000, found.factor_ratio],
    }
    ranges = [
        _range(found.ratio_low, found.ratio_high),
        _range(found.area_ratio_low, found.area_ratio_high),
        "",
        "",
    ]
    rows = []
    for (name, values), words in zip(figures_by_name.items(), ranges, strict=True):
        rows.append([name, *map(_figure, values), words])
    header = ["", found.period, found.reference, "ratio", f"{found.probability * 100:g} % range"]
    display.table(header, rows, right=(1, 2, 3, 4))


def _range(low: float, high: float) -> str:
    return "" if pd.isna(low) else f"{_figure(low)} to {_figure(high)}"


def _figure(value: float) -> str:
    return "n/a" if pd.isna(value) else figures.rounded(value)
