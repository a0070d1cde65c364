"""Which reader a file needs, judged by its content."""

import re
from dataclasses import replace

import numpy as np

from fireledger.errors import InputError
from fireledger.loader import (
    aeronet,
    archives,
    burn_dates,
    detections,
    factor_tables,
    flights,
    fuel_tables,
    ground,
    hdf,
    modis_fire,
    netcdf,
    peers,
    reflectance,
    regions,
    species,
    swath,
    tables,
    vectors,
    weather,
)
from fireledger.loader.contents import Contents, Source
from fireledger.loader.raster import TIFF_MAGIC, GeoTiff
from fireledger.loader.sources import MAX_FILE_BYTES, head, is_workbook

_GEOTIFF_READERS = {
    "burned-area": burn_dates.read_geotiff,
    "land-cover": ground.read_land_cover,
    "reflectance": reflectance.read_geotiff,
    "species": ground.read_species,
    "biomass": ground.read_biomass,
    "peer": peers.read_geotiff,
}

_TABLE_READERS = {
    "aeronet": (aeronet.is_header, aeronet.read),
    "flight": (flights.is_header, flights.read_table),
    "species": (species.is_header, species.read_table),
    "detections": (detections.is_header, detections.read_table),
    "fuel-loads": (fuel_tables.is_header, fuel_tables.read),
    "factors": (factor_tables.is_header, factor_tables.read),
}


def refuse_oversized(source: Source) -> None:
    if (size := source.path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(f"it has {size / 2**30:.0f} GiB; the limit is {MAX_FILE_BYTES // 2**30} GiB. Split it")


def read(source: Source) -> Contents:
    """The contents of one plain file."""
    refuse_oversized(source)
    contents = _by_container(source)
    if source.options.kind not in (None, contents.kind) and contents.kind != "geolocation":
        raise InputError(f"it holds {contents.kind} ({contents.product}), not {source.options.kind}")
    return archives.as_named(contents, source.name) if contents.kind == "detections" else contents


def _by_container(source: Source) -> Contents:
    start = head(source.path)
    if not start.strip():
        raise InputError("the file is empty")
    if start.startswith(hdf.MAGIC):
        return _read_hdf(source)
    if start.startswith(TIFF_MAGIC):
        return _read_geotiff(source)
    if start.startswith(netcdf.MAGIC):
        return _read_netcdf(source)
    if re.search(rb"<(!doctype html|html|head|body)\b", start[:1024], re.I):
        title = re.search(rb"<title>\s*(.*?)\s*</title>", start, re.I | re.S)
        titled = f" titled {title[1].decode(errors='replace')[:80]!r}" if title else ""
        raise InputError(f"it is a web page{titled}, not data. The download failed, perhaps at a login: fetch it again")
    return _read_vector(source) if vectors.is_vector(source) else _read_table(source)


def _read_hdf(source: Source) -> Contents:
    file = hdf.Hdf(source.path)
    if "Burn Date" in file.shapes:
        return burn_dates.read_hdf(file, source.options)
    if file.shapes.keys() & ground.HDF_LAYERS:
        return ground.read_hdf(file, source.options)
    if file.shapes.keys() & {"fire mask", "FP_latitude"}:
        return modis_fire.read_swath(file)
    if "FireMask" in file.shapes:
        return modis_fire.read_tile(file)
    if "EV_500_RefSB" in file.shapes:
        return swath.read(file, source)
    if file.shapes.keys() >= {"Latitude", "Longitude", "SolarZenith"} and file.product("MOD03").endswith("03"):
        return swath.read_geolocation(file)
    if reflectance.SURFACE_LAYERS[0] in file.shapes:
        return reflectance.read_surface(file)
    if "sur_refl_day_of_year" in file.shapes:
        raise InputError("it is an 8-day composite, which cannot date a scar. Load the daily MOD09GA")
    raise InputError(f"it is {file.product('an HDF4 product')}, which fireledger does not read")


def _read_netcdf(source: Source) -> Contents:
    dataset, kind = netcdf.open_dataset(source.path), source.options.kind
    if peers.is_gfed(dataset):
        return peers.read_gfed(dataset, source)
    if "ldirect" in dataset.ncattrs():
        raise InputError("it is FLEXPART output, which is not stored. Use it with: fireledger transport FILE")
    if kind == "weather" or (kind is None and weather.variables(dataset) and not peers.recognised(dataset)):
        return weather.read(dataset)
    return peers.read_netcdf(dataset, source)


def _read_geotiff(source: Source) -> Contents:
    tiff = GeoTiff(source.path)
    kind = source.options.kind or ("land-cover" if source.options.legend else _geotiff_kind(tiff))
    if kind not in _GEOTIFF_READERS:
        raise InputError(f"a GeoTIFF cannot be loaded as {kind}")
    return _GEOTIFF_READERS[kind](tiff, source.options)


def _geotiff_kind(tiff: GeoTiff) -> str:
    """By what the file calls itself, then by its name, then by its values where they leave no doubt."""
    for words in (" ".join([*tiff.band_names, tiff.tags.get("SHORTNAME", "")]), tiff.name):
        burned, cover = burn_dates.NAMED.search(words), ground.NAMED.search(words)
        if bool(burned) != bool(cover) and (len(tiff.band_names) != 4 or words != tiff.name):
            return "burned-area" if burned else "land-cover"
    values = tiff.overview()
    if len(tiff.band_names) == 1 and len(values) and np.all(values == np.round(values)):
        days, mostly_positive = values[values > 0], np.mean(values > 0) > 0.5
        dated = values.min() < 0 or np.any((days > ground.LAST_CLASS) & (days < 254)) or np.any(days > 255)
        if dated and not mostly_positive and values.min() >= -2 and values.max() <= 366:
            return "burned-area"
        if not dated and mostly_positive:
            return "land-cover"
    raise InputError(
        f"what this raster holds cannot be told from it. Give --as with one of: {', '.join(_GEOTIFF_READERS)}"
    )


def _read_vector(source: Source) -> Contents:
    features = vectors.read(source)
    kind = source.options.kind or ("species" if features.rows.find(*species.COLUMNS) else None)
    if kind in regions.LEVELS or not features.are_points():
        return species.read_polygons(features, source) if kind == "species" else regions.read(features, source)
    rows = vectors.with_coordinates(features)
    if kind == "species":
        return species.read_plots(rows)
    if len(rows) and not detections.is_header(rows.columns):
        raise InputError(
            f"its points have no date column (acq_date or date). It has: {', '.join(features.rows.columns)}"
        )
    contents = detections.read_rows(iter([rows]), list(rows.columns))
    layer = source.options.layer or ""
    return replace(contents, meaning=layer, part=layer)


def _read_table(source: Source) -> Contents:
    if contents := flights.read_icartt(source):
        return contents
    chosen = _TABLE_READERS.get(source.options.kind or "")
    if source.options.kind == "flight" or source.options.column:  # its reader says best what is missing
        chosen = flights.is_any_header, flights.read_table
    readers = [chosen] if chosen else list(_TABLE_READERS.values())
    if table := tables.find_table(source, lambda columns: any(is_header(columns) for is_header, _ in readers)):
        return next(reader for is_header, reader in readers if is_header(table.columns))(table)
    if contents := detections.read_headerless(source):
        return contents
    line = "" if is_workbook(source.path) else tables.first_line(source)[:100]
    if not line.replace("\t", " ").isprintable() or "\ufffd" in line:
        raise InputError("it is in no format that fireledger reads, or its start is damaged")
    raise InputError(
        "no header with latitude, longitude and date columns was found, nor that of a table of species, fuel loads, "
        "emission factors or measurements" + (f". Line 1 is {line!r}" if line else "")
    )
