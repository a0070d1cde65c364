"""Choose the reader for a file: first by its format, then by its product.

`--as` chooses the reader, and `--column` the columns. Without them, a row of `data/products.toml`
decides, and failing that `guesses.py`. Any other file is refused, with the options that would read
it.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from fireledger.errors import InputError, OtherLayerError
from fireledger.loader import guesses, products, raster_products, terms
from fireledger.loader.contents import Contents, InputFile, Part
from fireledger.loader.formats import (
    archives,
    hdf,
    json_records,
    netcdf,
    raster,
    tables,
    unpacking,
    vectors,
)
from fireledger.loader.formats.raster import GeoTiff, chosen_band
from fireledger.loader.formats.unpacking import head, is_parquet, is_workbook
from fireledger.loader.readers.active_fires import detections, fetched_days
from fireledger.loader.readers.land import factor_tables, species
from fireledger.loader.readers.observations import flights
from fireledger.loader.readers.reader import TableReader
from fireledger.loader.readers.registry import READERS

# The kind of --as whose terms a kind of file takes.
_TERMS_OF = dict.fromkeys(("countries", "provinces", "zones"), "regions")

_GEOTIFF_READERS = {kind: reader for reader in READERS for kind in reader.geotiff}
_GIVE_AS = f"Give --as with one of: {', '.join(_GEOTIFF_READERS)}"


def read(file: InputFile) -> Contents:
    """The contents of one file that is not an archive. Its parts are decoded as they are taken."""
    refuse_oversized(file)
    contents = _read_by_format(file)
    wanted_kind = file.options.kind
    if wanted_kind not in (None, contents.kind) and contents.kind != "geolocation":
        raise InputError(f"it holds {contents.kind} ({contents.product}), not {wanted_kind}")
    if json_records.is_one_page(file):
        contents.notes.append(
            "It is one page of a longer answer (exceededTransferLimit). Load the other pages too."
        )
    if contents.kind == "detections":
        contents = fetched_days.as_named(contents, file.name)
    return _with_columns_in_meaning(contents, file)


def _with_columns_in_meaning(contents: Contents, file: InputFile) -> Contents:
    """Add the chosen columns to the file's key, so that it is reread if they change."""
    kind = _TERMS_OF.get(contents.kind, contents.kind)
    is_in_shorthand = kind != "detections" and not file.options.column  # its reader has that
    if kind not in guesses.USUAL_NAMES or is_in_shorthand or not file.options.columns(kind):
        return contents
    return replace(
        contents, meaning=f"{contents.meaning} {sorted(file.options.columns(kind).items())}"
    )


def refuse_oversized(file: InputFile) -> None:
    """Raise an InputError if the file has more than `MAX_FILE_BYTES`."""
    archives.refuse_oversized(file.path.stat().st_size)


def _read_by_format(file: InputFile) -> Contents:
    if unpacking.is_of_geodatabase(file.path):
        return _read_vector(file)
    start = head(file.path)
    if not start.strip():
        raise InputError("the file is empty")
    for magic, read_format in (
        (hdf.MAGIC, _read_hdf),
        (raster.TIFF_MAGIC, read_geotiff),
        (netcdf.MAGIC, _read_netcdf),
    ):
        if start.startswith(magic):
            return read_format(file)
    if re.match(rb"GRIB...[\x01\x02]", start, re.S) and (contents := _ask_readers("grib", file)):
        return contents
    _refuse_web_page(start)
    products.pass_over_side_file(file, start)
    if not vectors.is_binary(file) and (contents := _read_text_or_table(file)):
        return contents
    if vectors.is_vector(file):
        return _read_vector(file)
    if raster.opens(file.path):
        return read_geotiff(file)
    if vectors.is_binary(file):
        return _read_vector(file)  # which says what is wrong with it
    raise _why_no_table(file)


def _refuse_web_page(start: bytes) -> None:
    if not re.search(rb"<(!doctype html|html|head|body)\b", start[:1024], re.I):
        return
    if b"<kml" in start[:1024]:  # its descriptions may be web pages
        return
    page = "a web page"
    if match := re.search(rb"<title>\s*(.*?)\s*</title>", start, re.I | re.S):
        title = match[1].decode(errors="replace")[:80]
        page = f"a web page titled {title!r}"
    raise InputError(
        f"it is {page}, not data. The download failed, perhaps at a login: fetch it again"
    )


def _ask_readers(file_format: str, *arguments: object) -> Contents | None:
    """The contents, from the first reader that knows the file. A format is a field of `Reader`."""
    for reader in READERS:
        read_format = getattr(reader, file_format)
        if read_format and (contents := read_format(*arguments)):
            return replace(contents, reader=reader.name)
    return None


def _read_hdf(file: InputFile) -> Contents:
    dataset = hdf.Hdf(file.path)
    if contents := _ask_readers("hdf", dataset, file):
        return contents
    product = dataset.product("an HDF4 product")
    raise InputError(f"it is {product}, which fireledger does not read")


def _read_netcdf(file: InputFile) -> Contents:
    """Recognise a netCDF file. It is opened again for its parts, which may never be needed."""
    with netcdf.open_dataset(file.path) as dataset:
        contents = _netcdf_contents(dataset, file)
    return replace(contents, parts=_netcdf_parts(file, contents.notes))


def _netcdf_parts(file: InputFile, notes: list[str]) -> Iterator[Part]:
    """Yield the file's parts, and add the reader's notes to `notes`."""
    with netcdf.open_dataset(file.path) as dataset:
        contents = _netcdf_contents(dataset, file)
        yield from contents.parts
    notes += [note for note in contents.notes if note not in notes]


def _netcdf_contents(dataset: "netcdf.Dataset", file: InputFile) -> Contents:
    if "ldirect" in dataset.ncattrs():
        raise InputError(
            "it is FLEXPART output, which is not stored. Use it with: fireledger transport FILE"
        )
    if contents := _ask_readers("netcdf", dataset, file):
        return contents
    raise InputError("it is netCDF of a kind that fireledger does not read")


def _read_vector(file: InputFile) -> Contents:
    features = vectors.read(file)
    if contents := _ask_readers("vector", features, file):
        contents.notes.extend(features.notes)
        return contents
    raise InputError("its features are of a kind that fireledger does not read")


def _read_text_or_table(file: InputFile) -> Contents | None:
    """None if no reader knows it, or if it has polygons."""
    if contents := _ask_readers("text", file):
        return contents
    if vectors.is_markup(file) or (is_parquet(file.path) and vectors.is_vector(file)):
        return None
    readers = _table_readers(file)
    table = tables.find_table(file, partial(_reader_of, file, readers))
    if table is None:
        return _ask_readers("headerless", file)
    if vectors.is_table_of_polygons(file) and not products.of_table(file, table.columns):
        return None  # its latitude and longitude are those of their centres
    name = str(_reader_of(file, readers, table.columns))
    contents = readers[name].read(table)
    return replace(contents, reader=name, parts=_table_parts(contents, table))


def _reader_of(file: InputFile, readers: dict[str, TableReader], columns: list[str]) -> str | None:
    """Return the name of the first reader that accepts this header.

    A known product has only one.
    """
    product = products.of_table(file, columns) if len(readers) > 1 else None
    for name, reader in readers.items():
        if product and product.kind != reader.kind:
            continue
        if reader.is_header(_with_terms(file, reader.kind, columns)):
            return name
    return None


def _with_terms(file: InputFile, kind: str, columns: list[str]) -> list[str]:
    """A header's keys, and the terms that they hold."""
    if kind not in guesses.USUAL_NAMES:
        return columns
    return [*columns, *terms.found(kind, products.of_table(file, columns), file.options, columns)]


def _table_parts(contents: Contents, table: tables.Table) -> Iterator[Part]:
    """Yield the table's parts, and add notes on any rows that were left out."""
    yield from contents.parts
    contents.notes.extend(table.notes)


def _table_readers(file: InputFile) -> dict[str, TableReader]:
    """The readers to try, by name: all of them, unless the options point to one."""
    if flights.is_declared(file):  # its reader says best what is missing
        return {flights.READER.name: flights.DECLARED_TABLE}
    readers = {reader.name: reader.table for reader in READERS if reader.table}
    chosen = {name: reader for name, reader in readers.items() if reader.kind == file.options.kind}
    return chosen or readers


def _why_no_table(file: InputFile) -> InputError:
    """Return the error that says what a file lacks, when no reader has accepted it."""
    if file.path.suffix.lower() == ".txt" and unpacking.is_beside_shapefile(file.path):
        return OtherLayerError("it has no header that is known, and may describe the shapefile")
    if not (is_workbook(file.path) or is_parquet(file.path)):
        line = tables.first_line(file)[:100]
        is_text = line.replace("\t", " ").isprintable() and "\0" not in line
        if not is_text:
            return InputError("it is in no format that fireledger reads, or its start is damaged")
        if "\ufffd" in line:
            return InputError(
                "it is in no format that fireledger reads. If it is text that is not UTF-8, "
                "give its encoding, such as --encoding cp1251"
            )
        tables.refuse_long_lines(file)
    table = tables.likeliest(file)
    if table is None:
        return InputError("it has no header with two columns or more, so it is no table")
    kind = file.options.kind or _likeliest_kind(file, table.columns)
    missing = _missing_terms(file, kind, table.columns)
    if not missing:
        return InputError(f"it has no header of {kind}. It has: {terms.listed(table.names)}")
    return terms.refusal(file, kind, missing, table.example())


def _likeliest_kind(file: InputFile, columns: list[str]) -> str:
    """Guess which kind the user meant. A table of pollutants with no coordinates may be factors."""
    has_no_place = "latitude" in _missing_terms(file, "detections", columns)
    has_pollutants = "pollutant" not in _missing_terms(file, "factors", columns)
    return "factors" if has_no_place and has_pollutants else "detections"


def _missing_terms(file: InputFile, kind: str, columns: list[str]) -> list[str]:
    present = _with_terms(file, kind, columns)
    if kind == "detections":
        return detections.missing_terms(present)
    if kind == "factors":
        return factor_tables.missing_terms(present)
    if kind == "species":
        return [term for term in species.NEEDED if term not in present]
    return ["geometry"] if kind in ("burned-area", "regions") else []


# Which reader a grid needs: that of the options, or of its signature, or else of a guess.


def read_geotiff(file: InputFile) -> Contents:
    """The contents of a GeoTIFF, or of any other grid that GDAL opens."""
    tiff = GeoTiff(file.path)
    options = file.options
    labels = tiff.band_names
    if options.band is not None:
        labels = [labels[chosen_band(tiff, options.band)]]
    given = options.kind or ("land-cover" if options.legend else None)
    signed = {row.kind for label in labels if (row := raster_products.signature(tiff, label))}
    # Among other bands, tree cover is seldom the one that is meant.
    chief = signed - {"tree-cover"} if len(labels) > 1 else signed
    kind = given or (min(chief) if len(chief) == 1 else None)
    kind = kind or guesses.kind_of_raster(tiff, labels, options, _GIVE_AS)
    if kind not in _GEOTIFF_READERS:
        raise InputError(f"a {tiff.format} cannot be loaded as {kind}")
    reader = _GEOTIFF_READERS[kind]
    is_known = given or kind in signed or (options.date and kind == "burned-area")
    return replace(reader.geotiff[kind](tiff, options), reader=reader.name, is_guessed=not is_known)
