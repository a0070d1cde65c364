"""The yearly HDF5 files of GFED4.1s: dry matter by fire type, and burned area, for each month."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile, PeerField
from fireledger.loader.formats import dates, netcdf
from fireledger.loader.readers.observations.peer_boxes import BURNED_AREA, peer_field
from fireledger.reference import facts

if TYPE_CHECKING:
    from netCDF4 import Dataset

# For each of GFED's fire types: our cover, and the biome of its emission factors.
_FIRE_TYPES = {
    "SAVA": ("savanna", "savanna and grassland"),
    "BORF": ("forest", "boreal forest"),
    "TEMF": ("forest", "temperate forest"),
    "DEFO": ("forest", "tropical forest"),
    "PEAT": ("wetland", "peat"),
    "AGRI": ("cropland", "crop residue"),
}


def is_gfed(dataset: Dataset) -> bool:
    """Whether a file has the groups of GFED4.1s."""
    return "emissions" in dataset.groups and "ancill" in dataset.groups


def read(dataset: Dataset, file: InputFile) -> Contents:
    """For each month and box: kg of dry matter by fire type, and km² burned."""
    year = file.options.year or dates.year_in_name(file.name)
    if year is None:
        raise InputError(
            "GFED's files give their year only in their name, and this one does not. Give --year"
        )
    peer = file.options.peer or "GFED4.1s"
    return Contents("peer", "GFED4.1s", _months(dataset, peer, year), f"{peer} {year}")


def _months(dataset: Dataset, peer: str, year: int) -> Iterator[PeerField]:
    lon = _values(dataset, "/lon")[0]
    lat = _values(dataset, "/lat")[:, 0]
    area_m2 = _values(dataset, "/ancill/grid_cell_area")
    for number in sorted(dataset["emissions"].groups):
        month = np.datetime64(f"{year}-{number}")
        dry_matter_kg = _values(dataset, f"/emissions/{number}/DM") * area_m2
        for fire_type, (cover, biome) in _FIRE_TYPES.items():
            share = _values(dataset, f"/emissions/{number}/partitioning/DM_{fire_type}")
            yield peer_field(peer, month, cover, _kg_per_kg(biome), dry_matter_kg * share, lon, lat)
        if "burned_area" in dataset.groups:  # the beta years have none
            burned_share = _values(dataset, f"/burned_area/{number}/burned_fraction")
            burned_km2 = burned_share * area_m2 / 1e6
            yield peer_field(peer, month, "all", {BURNED_AREA: 1}, burned_km2, lon, lat)


def _kg_per_kg(biome: str) -> dict[str, float]:
    """GFED's own emission factors, by pollutant."""
    return {
        row["pollutant"]: float(row["g_per_kg"]) / 1000
        for row in facts.table("factors")
        if row["set"] == "gfed4" and row["vegetation"] == biome
    }


def _values(dataset: Dataset, path: str) -> np.ndarray:
    try:
        return netcdf.floats(dataset[path])
    except (KeyError, IndexError):
        raise InputError(f"it has no {path}") from None
