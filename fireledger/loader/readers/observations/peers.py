"""Other inventories and burned-area products on latitude-longitude grids, summed by month."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import lonlat
from fireledger.geo.georeference import LONLAT_CRS
from fireledger.loader.contents import Contents, InputFile, PeerField
from fireledger.loader.formats import dates, netcdf
from fireledger.loader.formats.raster import GeoTiff
from fireledger.loader.readers.reader import Reader
from fireledger.reference import facts, units
from fireledger.settings.options import LoadOptions
from fireledger.support import text
from fireledger.support.arrays import groups

AREA = "burned area"
_QUANTITIES = {
    text.key(row["pollutant"]): row["pollutant"] for row in facts.table("pollutants")
} | {"burnedarea": AREA}
# GFED's fire types: (our cover, the biome of its factors)
_GFED_TYPES = {
    "SAVA": ("savanna", "savanna and grassland"),
    "BORF": ("forest", "boreal forest"),
    "TEMF": ("forest", "temperate forest"),
    "DEFO": ("forest", "tropical forest"),
    "PEAT": ("wetland", "peat"),
    "AGRI": ("cropland", "crop residue"),
}


def _name(file: str, options: LoadOptions) -> str:
    """Without its date, so that the files of one product share it."""
    return (
        options.peer
        or re.sub(r"[-_. ]*(19|20)\d\d[\d_.-]*", " ", Path(file).stem).strip(" -_")
        or "peer"
    )


def _field(
    peer: str,
    period: np.datetime64,
    cover: str,
    per_amount: dict[str, float],
    amounts: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
) -> PeerField:
    """`lon` and `lat` are the axes of `amounts`."""
    row, column = np.nonzero(amounts > 0)
    days = period.astype("M8[D]"), (period + 1).astype("M8[D]") - 1
    return PeerField(
        peer,
        *days,
        cover,
        per_amount,
        (lon[column] + 180) % 360 - 180,
        lat[row],
        amounts[row, column],
    )


def is_gfed(dataset: Any) -> bool:
    return {"emissions", "ancill"} <= dataset.groups.keys()


def read_gfed(dataset: Any, source: InputFile) -> Contents:
    if (year := source.options.year or dates.year_in_name(source.name)) is None:
        raise InputError(
            "GFED's files give their year only in their name, and this one does not. Give --year"
        )
    peer = source.options.peer or "GFED4.1s"
    return Contents("peer", "GFED4.1s", _gfed_fields(dataset, peer, year), f"{peer} {year}")


def _gfed_fields(dataset: Any, peer: str, year: int) -> Iterator[PeerField]:
    def read(path: str) -> np.ndarray:
        try:
            return netcdf.floats(dataset[path])
        except (KeyError, IndexError):
            raise InputError(f"it has no {path}") from None

    axes, area_m2 = (read("/lon")[0], read("/lat")[:, 0]), read("/ancill/grid_cell_area")
    for number in sorted(dataset["emissions"].groups):
        month, dry_matter_kg = (
            np.datetime64(f"{year}-{number}"),
            read(f"/emissions/{number}/DM") * area_m2,
        )
        for kind, (cover, biome) in _GFED_TYPES.items():
            rows = [
                row
                for row in facts.table("factors")
                if (row["set"], row["vegetation"]) == ("gfed4", biome)
            ]
            kg_per_kg = {row["pollutant"]: float(row["g_per_kg"]) / 1000 for row in rows}
            yield _field(
                peer,
                month,
                cover,
                kg_per_kg,
                dry_matter_kg * read(f"/emissions/{number}/partitioning/DM_{kind}"),
                *axes,
            )
        if "burned_area" in dataset.groups:  # the beta years have none
            yield _field(
                peer,
                month,
                "all",
                {AREA: 1},
                read(f"/burned_area/{number}/burned_fraction") * area_m2 / 1e6,
                *axes,
            )


def recognised(dataset: Any) -> list[str]:
    """The variables that are named after a pollutant, or burned area."""
    return [name for name in dataset.variables if text.key(name) in _QUANTITIES]


def read_netcdf(dataset: Any, source: InputFile) -> Contents:
    options = source.options
    if not (names := [options.variable] if options.variable else recognised(dataset)):
        raise InputError(
            f"name its variable with --variable. It has: {', '.join(dataset.variables)}"
        )
    fields, peer = (
        [netcdf.Field(netcdf.variable(dataset, name)) for name in names],
        _name(source.name, options),
    )
    parts = (part for field in fields for part in _months(field, peer, source))
    return Contents(
        "peer",
        "netCDF",
        parts,
        f"{peer} {names} {options.units} {options.pollutant} {options.year}",
        part=str(names),
    )


def _months(field: netcdf.Field, peer: str, source: InputFile) -> Iterator[PeerField]:
    if field.other_dimensions:
        raise InputError(
            f"{field.name} also varies along {field.other_dimensions[0]}. Sum over that first"
        )
    unit, area_m2 = (
        source.options.units or field.units,
        lonlat.areas_m2(field.lon_edges, field.lat_edges),
    )
    starts, seconds = field.steps() if field.has_time else _whole_year(source.name, source.options)
    periods = starts.astype("M8[Y]" if seconds.min() > 300 * 86_400 else "M8[M]")
    for _, steps in groups(periods.view(np.int64)):
        total: Any = 0
        for step in steps:
            quantity, scale = _scale(unit, field.name, source.options, seconds[step], area_m2)
            total = total + np.nan_to_num(field.at(step)) * scale
        yield _field(peer, periods[steps[0]], "all", {quantity: 1}, total, field.lon, field.lat)


def _whole_year(name: str, options: LoadOptions) -> tuple[np.ndarray, np.ndarray]:
    if (year := options.year or dates.year_in_name(name)) is None:
        raise InputError("it has no time axis, and its name gives no year. Give --year")
    edges = np.array([f"{year}", f"{year + 1}"], "M8[s]")
    return edges[:1], np.diff(edges).astype(float)


def _scale(
    unit: str, name: str, options: LoadOptions, seconds: float, area_m2: np.ndarray
) -> tuple[str, np.ndarray | float]:
    """The quantity, and what turns one step's values into kg or km² for each box."""
    months = max(round(seconds / (30.4 * 86_400)), 1)
    scales = {
        "km²": 1,
        "share": area_m2 / 1e6,
        "kg": 1,
        "kg/m²": area_m2,
        "kg/m²/s": area_m2 * seconds,
        "kg/m²/month": area_m2 * months,
    }
    if not (target := next((target for target in scales if units.find(unit, target)), None)):
        known = ", ".join(name for target in scales for name in units.FACTORS[target])
        raise InputError(f"the unit {unit!r} of {name} is not one of {known}. Give --units")
    quantity = (
        _QUANTITIES.get(text.key(options.pollutant or name), options.pollutant)
        if "kg" in target
        else AREA
    )
    if quantity is None:
        raise InputError(f"say which pollutant {name} is, with --pollutant")
    return quantity, units.factor(unit, target, name) * scales[target]


def read_geotiff(tiff: GeoTiff, options: LoadOptions) -> Contents:
    """A year's total."""
    peer, (start, seconds) = _name(tiff.name, options), _whole_year(tiff.name, options)

    def fields() -> Iterator[PeerField]:
        layer = tiff.layer((options.band or 1) - 1).in_units()
        place, (a, b, c, d, e, f) = layer.georeference, layer.georeference.transform
        if place.crs != LONLAT_CRS or b or d:
            raise InputError("it must be on a latitude-longitude grid (EPSG:4326)")
        lon = c + a * np.arange(place.width + 1)
        for _, row, pixels in layer.windows(max(2**22 // place.width, 1), place.width):
            lat = f + e * (row + np.arange(len(pixels) + 1))
            quantity, scale = _scale(
                options.units or "", "this raster", options, seconds[0], lonlat.areas_m2(lon, lat)
            )
            yield _field(
                peer,
                start[0].astype("M8[Y]"),
                "all",
                {quantity: 1},
                pixels * scale,
                lon[:-1] + a / 2,
                lat[:-1] + e / 2,
            )

    return Contents(
        "peer",
        "GeoTIFF",
        fields(),
        f"{peer} {start} {options.units} {options.pollutant} {options.band}",
        str(options.band - 1 or "") if options.band else "",
    )


def _from_netcdf(dataset: Any, source: InputFile) -> Contents | None:
    return read_gfed(dataset, source) if is_gfed(dataset) else read_netcdf(dataset, source)


READER = Reader("peers", version=1, netcdf=_from_netcdf, geotiff={"peer": read_geotiff})
