"""The lines that GEOS-Chem needs in HEMCO_Config.rc and HEMCO_Diagn.rc to use our files."""

import re
from dataclasses import dataclass

import numpy as np

from fireledger.geo.lonlat import Bounds
from fireledger.reference import facts
from fireledger.reports.queries.selection import Selection

# The numbers by which HEMCO's configuration knows things.
_MASK_ID = 1900
_DAILY_CYCLE_ID = 75
_GFED_EXTENSION = 111
_CATEGORY = 5
_HIERARCHY = 10


@dataclass(frozen=True)
class _Species:
    """A GEOS-Chem species. `split_id` is the scale factor that gives its part of the pollutant."""

    name: str
    pollutant: str
    split_id: str  # empty if it takes the whole


def configuration(
    selection: Selection, variables: dict[str, str], title: str, mask_bounds: Bounds
) -> str:
    """The text for each section of HEMCO_Config.rc. `variables` are netCDF names by pollutant."""
    prefix = _prefix(selection)
    all_species = _species(selection)
    mask_file = f"{_file_stem(selection)}_mask.nc"
    period = f"{selection.first_day} to {selection.last_day}"
    lines = [f"# {title}, {period}. Put the netCDF files in $ROOT/{prefix}/."]
    unmapped = [name for name in selection.pollutants if not facts.pollutant(name)["geos_chem"]]
    if unmapped:
        listed = ", ".join(unmapped)
        lines.append(f"# No line is given for {listed}: no single GEOS-Chem species matches.")

    lines += [
        "",
        f"# EXTENSION SWITCHES, under extension {_GFED_EXTENSION} (GFED). "
        "Hierarchy does not reach extensions,",
        "# so without these lines GFED would be added on top.",
    ]
    for species in all_species:
        lines.append(f"    --> ScaleField_{species.name:<6} : {prefix}_OUTSIDE")

    lines += [
        "",
        "# BASE EMISSIONS. Inside the mask they replace QFED, FINN and base-emission GFAS.",
    ]
    for species in all_species:
        lines.append(_base_emission(selection, species, variables[species.pollutant]))

    mask_box = _in_whole_degrees(mask_bounds)
    lines += [
        "",
        "# EXTENSION DATA",
        f"{_GFED_EXTENSION} {prefix}_OUTSIDE {mask_file} OUTSIDE 2000/1/1/0 C xy 1 * - 1 1",
        "",
        "# MASKS",
        f"{_MASK_ID} {prefix}_MASK {mask_file} MASK 2000/1/1/0 C xy 1 1 {mask_box}",
    ]
    return "\n".join(lines) + "\n"


def diagnostics(selection: Selection) -> str:
    """The text for HEMCO_Diagn.rc: a line for each GEOS-Chem species."""
    prefix = _prefix(selection)
    lines = ["# The stock BioBurn diagnostics read the GFED extension, and would not show these."]
    for species in _species(selection):
        name = species.name
        lines.append(f"Emis{name}_{prefix} {name} 0 {_CATEGORY} -1 2 kg/m2/s {name}_from_wildfires")
    return "\n".join(lines) + "\n"


def _species(selection: Selection) -> list[_Species]:
    """From the pollutants' table, which lists them as in "BCPI:70 BCPO:71" or "CO"."""
    species = []
    for pollutant in selection.pollutants:
        for listed in facts.pollutant(pollutant)["geos_chem"].split():
            name, _, split_id = listed.partition(":")
            species.append(_Species(name, pollutant, split_id))
    return species


def _prefix(selection: Selection) -> str:
    plain = re.sub(r"\W", "_", selection.inventory, flags=re.ASCII)
    return f"FIRE_{plain.upper()}"


def _file_stem(selection: Selection) -> str:
    return f"$ROOT/{_prefix(selection)}/{selection.inventory}"


def _base_emission(selection: Selection, species: _Species, variable: str) -> str:
    name = f"{_prefix(selection)}_{species.name}"
    files = f"{_file_stem(selection)}_$YYYY$MM.nc"
    times = f"{selection.first_day.year}-{selection.last_day.year}/1-12/1-31/0"
    scale_ids = f"{_DAILY_CYCLE_ID}/{_MASK_ID}"
    if species.split_id:
        scale_ids = f"{species.split_id}/{scale_ids}"
    return (
        f"0 {name} {files} {variable} {times} EFY xy kg/m2/s "
        f"{species.name} {scale_ids} {_CATEGORY} {_HIERARCHY}"
    )


def _in_whole_degrees(bounds: Bounds) -> str:
    """West/south/east/north, rounded outwards."""
    west, south = np.floor(bounds[:2]).clip(min=-180)
    east, north = np.ceil(bounds[2:]).clip(max=180)
    return f"{west:.0f}/{south:.0f}/{east:.0f}/{north:.0f}"
