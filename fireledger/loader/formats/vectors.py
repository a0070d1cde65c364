"""Vector files in any format that GDAL reads, as shapes in degrees with a table of attributes."""

import re
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fireledger.errors import InputError
from fireledger.geo.shapes import multipolygon
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import json_records, tables
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.unpacking import head, is_of_geodatabase, is_parquet
from fireledger.support import extras, text

_BINARY_MAGIC = (b"\0\0\x27\x0a", b"SQLite format 3", b"fgb")  # shapefile, GeoPackage, FlatGeobuf
_GEOJSON = re.compile(r'\s*\{.*"(features|geometry|coordinates|arcs|FeatureCollection)"', re.S)
_KML_OR_GML = re.compile(r"<kml\b|opengis.net/gml")
_POLYGON = re.compile(r"polygon|\b010[36]0000", re.I)  # in words, or as WKB begins one
_SHAPEFILE_LENGTH = slice(24, 28)  # of its header, in words of two bytes
_GEOMETRY_COLUMNS = ("wkt", "geometry", "geom", "thegeom", "wktgeom", "wkbgeometry", "geo")
_LONGEST_EDGE_M = 10_000
_FARTHEST_PROJECTED = 2e8  # more than once round the Earth, even in feet

_Layer = tuple[np.ndarray | None, dict[str, np.ndarray], str | None]  # WKB, attributes and CRS

BYTE_FOR_BYTE = "ISO-8859-1"  # any bytes can be decoded as this, and recovered
_CODE_PAGE_BYTE = 29  # of the .dbf
_UNSTATED = 0
_ANSI = 0x57  # Latin-1 to GDAL, but the computer's own code page to other programs
# The characters that have the same byte in the Western, Central European, Turkish and Baltic code
# pages.
_IN_ANY_LATIN = re.compile("[\0-\x7fÄÉÓÖÜßäéóöü°²³µ«»\xa0]*")
_IN_WESTERN = re.compile("[\0-\x7fÀ-ÖØ-öø-ÿ°ºª²³µ«»´·\xa0]*")
_OF_ANOTHER_SCRIPT = re.compile("[À-ÿ]{3}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])")


@dataclass(frozen=True)
class Features:
    """Shapely geometries in degrees, and a row of attributes for each."""

    shapes: np.ndarray
    rows: Rows
    notes: list[str] = field(default_factory=list)  # on what could not be used

    def where(self, kept: np.ndarray) -> "Features":
        """The features for which `kept` is true."""
        return replace(self, shapes=self.shapes[kept], rows=self.rows.where(kept))

    def without(self, left_out: np.ndarray, which: str) -> "Features":
        """The other features. A note counts those that are left out."""
        if left_out.any():
            self.notes.append(
                f"Features {which} are left out: {left_out.sum():,}, "
                f"of which the first is feature {self.rows.lines[left_out][0]}."
            )
        return self.where(~left_out)

    def are_points(self) -> bool:
        """Whether none of the shapes is a line or a polygon."""
        dimensions = shapely.get_dimensions(self.shapes)
        return bool(np.all(dimensions <= 0))


def is_binary(file: InputFile) -> bool:
    """Whether a file starts like a shapefile, GeoPackage or FlatGeobuf."""
    return head(file.path).startswith(_BINARY_MAGIC)


def is_markup(file: InputFile) -> bool:
    """Whether a file starts like GeoJSON, KML or GML."""
    opening = _opening(file)
    return not is_binary(file) and bool(_GEOJSON.match(opening) or _KML_OR_GML.search(opening))


def _opening(file: InputFile) -> str:
    return head(file.path).decode(text.encoding_of(file.path), "replace")


def is_table_of_polygons(file: InputFile) -> bool:
    """Whether a text table has a column of shapes that begins with polygons."""
    return bool(geometry_column(file) and _POLYGON.search(_opening(file)))


def geometry_column(file: InputFile) -> str | None:
    """The column of a text table that holds its shapes, as WKT, GeoJSON or hexadecimal WKB."""
    if is_binary(file) or is_parquet(file.path):
        return None
    given = file.options.columns("regions").get("geometry")
    wanted = [text.key(given)] if given else _GEOMETRY_COLUMNS
    names = [name.strip('" ') for name in re.split(r"[,;\t]", tables.first_line(file))]
    found = (name for name in names if text.key(name) in wanted and name.isprintable())
    return next(found, None) if len(names) > 1 and not json_records.is_json(file) else None


def is_vector(file: InputFile) -> bool:
    """Whether a file has features with shapes, in a format that GDAL or the extra reads."""
    import pyogrio

    if is_parquet(file.path):
        return b"geo" in (extras.analysis("pyarrow.parquet").read_schema(file.path).metadata or {})
    if is_markup(file) or geometry_column(file):
        return True
    if head(file.path).lstrip().startswith((b"<", b"{")):
        return False  # GDAL would follow the addresses in a VRT or the like
    try:
        with warnings.catch_warnings(action="ignore"):
            return any(geometry for _, geometry in pyogrio.list_layers(_dataset(file)))
    except pyogrio.errors.DataSourceError:
        return False


def read(file: InputFile) -> Features:
    """The features of a file's only layer, or of the one that the options name."""
    wkb, fields, crs = _read_parquet(file) if is_parquet(file.path) else _read_with_gdal(file)
    if wkb is None:
        raise InputError("it has no features with a geometry")
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    if json_records.is_json(file):
        _require_all_read(text_of(file), shapes)
    columns = {text.key(name): _as_text(values) for name, values in fields.items()}
    if "altitudemode" in columns and "begin" in columns:  # KML dates by a TimeSpan or a TimeStamp
        start = np.where(columns["begin"] == "", columns["timestamp"], columns["begin"])
        columns = {"start": start} | columns
    rows = Rows(columns, np.arange(len(shapes)) + 1, file.options, "feature")
    if name := geometry_column(file):
        key = text.key(name)
        is_unread = shapely.is_missing(shapes) & (rows.text(key) != "")
        rows.refuse(is_unread, key, "is no whole geometry. A spreadsheet may have cut it short")
        del columns[key]

    features = Features(_in_degrees(shapes, crs), rows)
    features = features.without(shapely.get_num_coordinates(shapes) == 0, "with no geometry")
    if not features.are_points():  # such as the labels of polygons
        features = features.without(shapely.get_dimensions(features.shapes) == 0, "that are points")
    is_quiet_day = "ACQ_DATE" in fields and not len(shapes)  # FIRMS sends empty files for those
    if not len(features.shapes) and not is_quiet_day:
        raise InputError("it has no features with a geometry")
    return features


def _require_all_read(content: str, shapes: np.ndarray) -> None:
    """Refuse GeoJSON of which GDAL has silently skipped a feature, a part or a ring."""
    listed = json_records.features_in(content)
    if len(listed) < len(shapes):  # TopoJSON lists none
        return
    if len(listed) > len(shapes):
        is_feature = [kind == "Feature" for kind, _ in listed]
        raise InputError(
            f"only {len(shapes):,} of its {len(listed):,} features can be read. "
            f'Feature {np.argmin(is_feature) + 1} must be an object with "type": "Feature"'
        )
    is_cut = shapely.get_num_coordinates(shapes) < [positions for _, positions in listed]
    if is_cut.any():
        raise InputError(
            f"feature {is_cut.argmax() + 1} has a part or a ring that cannot be read. "
            "Its coordinates must be numbers, in lists as deep as its type needs"
        )


def _read_parquet(file: InputFile) -> _Layer:
    layer = extras.analysis("geopandas").read_parquet(file.path)
    attributes = layer.select_dtypes(exclude="geometry")
    attributes = attributes.reset_index(drop=not any(layer.index.names))
    fields = {str(name): values.to_numpy(object) for name, values in attributes.items()}
    return layer.geometry.force_2d().to_wkb().to_numpy(), fields, layer.crs and layer.crs.to_wkt()


def _read_with_gdal(file: InputFile) -> _Layer:
    import pyogrio.errors
    import pyogrio.raw

    with (
        warnings.catch_warnings(action="ignore"),
        tempfile.TemporaryDirectory(prefix="fireledger-") as folder,
    ):
        path, how = _as_gdal_reads_it(file, Path(folder))
        try:
            layer = _choose_layer(path, file.options.layer)
            read_layer = partial(
                pyogrio.raw.read, path, layer=layer, force_2d=True, datetime_as_string=True
            )
            is_shapefile = path.suffix.lower() == ".shp"
            found = _read_shapefile(read_layer, file) if is_shapefile else read_layer(**how)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            if json_records.is_json(file) and json_records.values_in(text_of(file)):
                raise InputError(
                    "it is whole JSON, but not GeoJSON or Esri's. Ask the service for GeoJSON"
                ) from error
            cause = str(error).replace(str(path), file.name)
            raise InputError(f"the vector file is cut short or damaged ({cause})") from error
        except UnicodeDecodeError as error:
            raise InputError(
                "its text is not UTF-8. Give the file's encoding, such as --encoding cp1251"
            ) from error
    metadata, _, wkb, values = found
    return wkb, dict(zip(metadata["fields"], values, strict=True)), metadata["crs"]


def _read_shapefile(read_layer: Callable[..., tuple[Any, ...]], file: InputFile) -> tuple[Any, ...]:
    """Read a shapefile's text correctly. GDAL assumes Latin-1 if it does not know the encoding."""
    if file.path.stat().st_size < 2 * int.from_bytes(head(file.path)[_SHAPEFILE_LENGTH]):
        raise InputError("the shapefile is cut short")  # its last shapes would be read as null
    if file.options.encoding:
        return read_layer(encoding=file.options.encoding)
    if _encoding_is_stated(file.path):
        layer = read_layer()
        if layer[0]["encoding"] == "UTF-8":  # GDAL has recoded it
            return layer
    metadata, ids, wkb, fields = read_layer(encoding=BYTE_FOR_BYTE)
    decode = partial(_decoded_dbf_text, is_ansi=_is_marked_ansi(file.path))
    decode_all = np.frompyfunc(decode, 1, 1)
    metadata["fields"] = decode_all(metadata["fields"])
    fields = [decode_all(values) if values.dtype == object else values for values in fields]
    return metadata, ids, wkb, fields


def text_of(file: InputFile) -> str:
    """The whole of a vector file in a text format, less any declaration of its old encoding."""
    content = text.read(file.path, _declared_encoding(file)).strip()
    return re.sub(r"^<\?xml[^>]*", '<?xml version="1.0"?', content)


def _as_gdal_reads_it(file: InputFile, folder: Path) -> tuple[Path, dict[str, Any]]:
    """The path to open, and the options to open it with.

    Text is copied to `folder`: GDAL reads it only as UTF-8, and may write an index beside it.
    """
    if is_markup(file):
        copy, how = folder / file.name, {}
    elif name := geometry_column(file):
        copy, how = folder / "table.csv", {"GEOM_POSSIBLE_NAMES": name}
    else:
        return _dataset(file), {} if is_binary(file) else {"encoding": file.options.encoding}
    copy.write_text(text_of(file).replace("\0", ""), "utf-8")  # GDAL ends a line at a NUL
    return copy, how


def _dataset(file: InputFile) -> Path:
    return (file.path.parent if is_of_geodatabase(file.path) else file.path).absolute()


def _declared_encoding(file: InputFile) -> str | None:
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", head(file.path))
    if declared:
        return declared[1].decode()
    return file.options.encoding


def _choose_layer(path: Path, chosen: str | None) -> str | None:
    """The name of the layer to read; None if there is no choice to make."""
    import pyogrio

    names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
    if len(names) <= 1:
        return None
    if chosen not in names:
        raise InputError(f"it has several layers. Choose one with --layer: {', '.join(names)}")
    return chosen


def _as_text(values: np.ndarray) -> np.ndarray:
    texts = np.frompyfunc(str, 1, 1)(values)
    return np.where(pd.isna(values), "", texts)


def _in_degrees(shapes: np.ndarray, crs: str | None) -> np.ndarray:
    system = crs or "none, so degrees were assumed"
    if crs not in (None, "EPSG:4326", "EPSG:4979"):
        _require_within(shapes, (_FARTHEST_PROJECTED, _FARTHEST_PROJECTED), system)
        shapes = _transformed(shapes, crs)
    _require_within(shapes, (360.001, 90.001), system)
    return shapes


def _require_within(shapes: np.ndarray, largest: tuple[float, float], system: str) -> None:
    points, feature = shapely.get_coordinates(shapes, return_index=True)
    fits = np.all(np.abs(points) <= largest, axis=1)
    if not fits.all():
        raise InputError(
            f"feature {feature[fits.argmin()] + 1}: "
            f"its coordinates do not fit its coordinate system ({system})"
        )


def _transformed(shapes: np.ndarray, crs: str | None) -> np.ndarray:
    from pyproj import CRS, Transformer

    transform = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    if not CRS(crs).is_geographic:
        curved = shapely.segmentize(shapes, _LONGEST_EDGE_M)  # straight edges become curves
        return shapely.transform(curved, transform, interleaved=False)

    def counted_as_given(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Keep longitudes in their given range. A change of datum would turn 200° into -160°."""
        lon, lat = transform(x, y)
        return lon + 360 * ((x > 180) & (lon < x - 180)), lat

    return shapely.transform(shapes, counted_as_given, interleaved=False)


def with_coordinates(features: Features) -> Rows:
    """A row for each point: its feature's attributes, and the columns latitude and longitude."""
    points, feature = shapely.get_coordinates(features.shapes, return_index=True)
    rows = features.rows.where(feature)
    coordinates = {"longitude": points[:, 0], "latitude": points[:, 1]}
    return replace(rows, columns=rows.columns | coordinates)


def polygons(features: Features) -> np.ndarray:
    """A valid multipolygon within ±180° for each feature. Points and lines are refused."""
    shapes = features.shapes
    numbers = features.rows.lines
    not_polygons = np.flatnonzero(shapely.get_dimensions(shapes) < 2)
    if not_polygons.size:
        first = not_polygons[0]
        raise InputError(f"feature {numbers[first]} is a {shapes[first].geom_type}, not a polygon")
    ground = np.array([multipolygon(shape) for shape in shapes], object)
    without_area = numbers[shapely.is_empty(ground)]
    if without_area.size:
        features.notes.append(
            f"Features that enclose no ground: {without_area.size:,}, "
            f"of which the first is feature {without_area[0]}."
        )
    return ground


# The text of a shapefile that does not state its encoding.


def _encoding_is_stated(shapefile: Path) -> bool:
    """Whether a .cpg file, or the .dbf itself, names a code page."""
    return bool(_companion(shapefile, ".cpg").strip()) or _mark(shapefile) not in (_UNSTATED, _ANSI)


def _is_marked_ansi(shapefile: Path) -> bool:
    """Whether the .dbf says ANSI, which most often means Western letters."""
    return _mark(shapefile) == _ANSI


def _decoded_dbf_text(value: object, is_ansi: bool) -> object:
    """Decode a value that was read `BYTE_FOR_BYTE`.

    Ambiguous letters become U+FFFD, which `Rows.text` refuses if their column is used.
    """
    if not isinstance(value, str) or value.isascii():
        return value
    raw = value.encode(BYTE_FOR_BYTE)
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-8")
    certain = _IN_WESTERN if is_ansi else _IN_ANY_LATIN
    if certain.fullmatch(value) and not _OF_ANOTHER_SCRIPT.search(value):
        return value
    return raw.decode("ascii", "replace")


def _mark(shapefile: Path) -> int:
    header = _companion(shapefile, ".dbf")
    return header[_CODE_PAGE_BYTE] if len(header) > _CODE_PAGE_BYTE else _UNSTATED


def _companion(shapefile: Path, suffix: str) -> bytes:
    """The start of the file beside it with this suffix; empty if there is none."""
    paths = [shapefile.with_suffix(suffix), shapefile.with_suffix(suffix.upper())]
    return next((head(path) for path in paths if path.is_file()), b"")
