"""Which reader a file needs, judged by its content."""

import re
from dataclasses import replace

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats import hdf, netcdf, tables, vectors
from fireledger.loader.formats.raster import TIFF_MAGIC, GeoTiff
from fireledger.loader.formats.unpacking import MAX_FILE_BYTES, head, is_workbook
from fireledger.loader.readers.fire import burn_dates, fetched_days
from fireledger.loader.readers.land import land_rasters
from fireledger.loader.readers.observations import flights
from fireledger.loader.readers.reader import TableReader
from fireledger.loader.readers.registry import READERS
from fireledger.settings.options import LoadOptions

_GEOTIFF_READERS = {kind: reader for reader in READERS for kind in reader.geotiff}


def refuse_oversized(source: InputFile) -> None:
    if (size := source.path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(
            f"it has {size / 2**30:.0f} GiB; the limit is {MAX_FILE_BYTES // 2**30} GiB. Split it"
        )


def read(source: InputFile) -> Contents:
    """The contents of one plain file."""
    refuse_oversized(source)
    contents = _by_container(source)
    if source.options.kind not in (None, contents.kind) and contents.kind != "geolocation":
        raise InputError(
            f"it holds {contents.kind} ({contents.product}), not {source.options.kind}"
        )
    return (
        fetched_days.as_named(contents, source.name) if contents.kind == "detections" else contents
    )


def _by_container(source: InputFile) -> Contents:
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
        raise InputError(
            f"it is a web page{titled}, not data. The download failed, perhaps at a login: fetch it again"
        )
    return _read_vector(source) if vectors.is_vector(source) else _read_table(source)


def _ask_readers(container: str, *arguments: object) -> Contents | None:
    """The contents, from the first reader that takes this file for its own."""
    for reader in READERS:
        read_container = getattr(reader, container)
        if read_container and (contents := read_container(*arguments)):
            return replace(contents, reader=reader.name)
    return None


def _read_hdf(source: InputFile) -> Contents:
    file = hdf.Hdf(source.path)
    if contents := _ask_readers("hdf", file, source):
        return contents
    raise InputError(f"it is {file.product('an HDF4 product')}, which fireledger does not read")


def _read_netcdf(source: InputFile) -> Contents:
    dataset = netcdf.open_dataset(source.path)
    if "ldirect" in dataset.ncattrs():
        raise InputError(
            "it is FLEXPART output, which is not stored. Use it with: fireledger transport FILE"
        )
    if contents := _ask_readers("netcdf", dataset, source):
        return contents
    raise InputError("it is netCDF of a kind that fireledger does not read")


def _read_geotiff(source: InputFile) -> Contents:
    tiff = GeoTiff(source.path)
    kind = source.options.kind or ("land-cover" if source.options.legend else _geotiff_kind(tiff))
    if kind not in _GEOTIFF_READERS:
        raise InputError(f"a GeoTIFF cannot be loaded as {kind}")
    reader = _GEOTIFF_READERS[kind]
    return replace(reader.geotiff[kind](tiff, source.options), reader=reader.name)


def _geotiff_kind(tiff: GeoTiff) -> str:
    """By what the file calls itself, then by its name, then by its values where they leave no doubt."""
    for words in (" ".join([*tiff.band_names, tiff.tags.get("SHORTNAME", "")]), tiff.name):
        burned, cover = burn_dates.NAMED.search(words), land_rasters.NAMED.search(words)
        if bool(burned) != bool(cover) and (len(tiff.band_names) != 4 or words != tiff.name):
            return "burned-area" if burned else "land-cover"
    values = tiff.overview()
    if len(tiff.band_names) == 1 and len(values) and np.all(values == np.round(values)):
        days, mostly_positive = values[values > 0], np.mean(values > 0) > 0.5
        dated = (
            values.min() < 0
            or np.any((days > land_rasters.LAST_CLASS) & (days < 254))
            or np.any(days > 255)
        )
        if dated and not mostly_positive and values.min() >= -2 and values.max() <= 366:
            return "burned-area"
        if not dated and mostly_positive:
            return "land-cover"
    raise InputError(
        f"what this raster holds cannot be told from it. Give --as with one of: {', '.join(_GEOTIFF_READERS)}"
    )


def _read_vector(source: InputFile) -> Contents:
    if contents := _ask_readers("vector", vectors.read(source), source):
        return contents
    raise InputError("its features are of a kind that fireledger does not read")


def _table_readers(options: LoadOptions) -> dict[str, TableReader]:
    """The readers to try, by name: all of them, unless the options point to one."""
    if options.kind == "flight" or options.column:  # its reader says best what is missing
        return {
            flights.READER.name: TableReader("flight", flights.is_any_header, flights.read_table)
        }
    readers = {reader.name: reader.table for reader in READERS if reader.table}
    chosen = {name: reader for name, reader in readers.items() if reader.kind == options.kind}
    return chosen or readers


def _read_table(source: InputFile) -> Contents:
    if contents := _ask_readers("text", source):
        return contents
    readers = _table_readers(source.options)
    if table := tables.find_table(
        source, lambda columns: any(each.is_header(columns) for each in readers.values())
    ):
        name = next(name for name, reader in readers.items() if reader.is_header(table.columns))
        return replace(readers[name].read(table), reader=name)
    if contents := _ask_readers("headerless", source):
        return contents
    line = "" if is_workbook(source.path) else tables.first_line(source)[:100]
    if not line.replace("\t", " ").isprintable() or "\ufffd" in line:
        raise InputError("it is in no format that fireledger reads, or its start is damaged")
    raise InputError(
        "no header with latitude, longitude and date columns was found, nor that of a table of species, fuel loads, "
        "emission factors or measurements" + (f". Line 1 is {line!r}" if line else "")
    )
