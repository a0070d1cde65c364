"""Vector files in any format that GDAL reads, as shapes in degrees with a table of attributes."""

import re
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fireledger.errors import InputError
from fireledger.loader.contents import InputFile
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.unpacking import head
from fireledger.support import text

_BINARY_MAGIC = (b"\0\0\x27\x0a", b"SQLite format 3", b"fgb")
_POLYGON = 3
_WORLD = shapely.box(-180, -90, 180, 90)


@dataclass(frozen=True)
class Features:
    shapes: np.ndarray
    rows: Rows

    def are_points(self) -> bool:
        return bool(np.all(shapely.get_dimensions(self.shapes) <= 0))


def is_vector(source: InputFile) -> bool:
    start = head(source.path)
    opening = start.decode(text.encoding_of(source.path), "replace")
    geojson = re.match(
        r'\s*\{.*"(features|geometry|coordinates|arcs|FeatureCollection)"', opening, re.S
    )
    return start.startswith(_BINARY_MAGIC) or bool(
        geojson or re.search(r"<kml\b|opengis.net/gml", opening)
    )


def read(source: InputFile) -> Features:
    import pyogrio.errors
    import pyogrio.raw

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            tempfile.TemporaryDirectory(prefix="fireledger-") as folder,
        ):
            data = _as_utf8(source, Path(folder))
            encoding = source.options.encoding if data.suffix.lower() == ".shp" else None
            meta, _, wkb, fields = pyogrio.raw.read(
                data,
                layer=_layer(data, source),
                encoding=encoding,
                force_2d=True,
                datetime_as_string=True,
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"the vector file is cut short or damaged ({error})") from error
    except UnicodeDecodeError as error:
        raise InputError(
            "its text is not UTF-8. Give the file's encoding, such as --encoding cp1251"
        ) from error
    if wkb is None or (
        not len(wkb) and "ACQ_DATE" not in meta["fields"]
    ):  # FIRMS sends empty files for quiet days
        raise InputError("it has no features with a geometry")
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    columns = {
        text.key(name): _as_text(values)
        for name, values in zip(meta["fields"], fields, strict=True)
    }
    rows = Rows(columns, np.arange(len(shapes)) + 1, source.options, "feature")
    if (lost := np.flatnonzero(shapely.is_missing(shapes))).size:
        raise InputError(
            f"feature {lost[0] + 1} has no readable geometry. The file may be cut short"
        )
    return Features(_in_degrees(shapes, meta["crs"]), rows)


def _as_utf8(source: InputFile, folder: Path) -> Path:
    """GDAL reads text formats only as UTF-8, and may write an index beside them."""
    if head(source.path).startswith(_BINARY_MAGIC):
        return source.path.absolute()
    content = text.read(source.path, _declared_encoding(source)).strip()
    copy = folder / source.name
    copy.write_text(re.sub(r"^<\?xml[^>]*", '<?xml version="1.0"?', content), "utf-8")
    return copy


def _declared_encoding(source: InputFile) -> str | None:
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", head(source.path))
    return declared[1].decode() if declared else source.options.encoding


def _layer(data: Path, source: InputFile) -> str | None:
    import pyogrio

    names = [name for name, geometry in pyogrio.list_layers(data) if geometry]
    chosen = source.options.layer
    if len(names) > 1 and chosen not in names:
        raise InputError(f"it has several layers. Choose one with --layer: {', '.join(names)}")
    return chosen if len(names) > 1 else None


def _as_text(values: np.ndarray) -> np.ndarray:
    return np.where(pd.isna(values), "", np.frompyfunc(str, 1, 1)(values))


def _in_degrees(shapes: np.ndarray, crs: str | None) -> np.ndarray:
    if crs not in (None, "EPSG:4326", "EPSG:4979"):
        from pyproj import Transformer

        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        if transformer.source_crs and not transformer.source_crs.is_geographic:
            shapes = shapely.segmentize(shapes, 10_000)  # straight edges become curves
        shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
    lon, lat = shapely.get_coordinates(shapes).T
    if not np.all((np.abs(lon) <= 360.001) & (np.abs(lat) <= 90.001)):
        raise InputError(
            f"its coordinates do not fit its coordinate system ({crs or 'none, so degrees were assumed'})"
        )
    return shapes


def with_coordinates(features: Features) -> Rows:
    """The attributes of points, with their geometry as the columns latitude and longitude."""
    where = {"longitude": shapely.get_x, "latitude": shapely.get_y}
    points = shapely.centroid(features.shapes)
    return replace(
        features.rows,
        columns=features.rows.columns | {key: get(points) for key, get in where.items()},
    )


def polygons(features: Features) -> np.ndarray:
    """Valid multipolygons within ±180°."""
    if (other := np.flatnonzero(shapely.get_dimensions(features.shapes) < 2)).size:
        raise InputError(
            f"feature {other[0] + 1} is a {features.shapes[other[0]].geom_type}, not a polygon"
        )
    return np.array([multipolygon(shape) for shape in features.shapes], object)


def multipolygon(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Made valid, and split at 180°."""
    parts = shapely.make_valid(
        [_unwrapped(part) for part in shapely.get_parts(shape)], method="structure"
    )
    whole = shapely.union_all(parts)
    if not _WORLD.covers(whole):
        shifted = [
            shapely.transform(whole, lambda xy, by=by: xy + np.array([by, 0]))
            for by in (-360, 0, 360)
        ]
        whole = shapely.union_all(shapely.intersection(shifted, _WORLD))
    parts = shapely.get_parts(whole)
    return shapely.MultiPolygon(
        parts[(shapely.get_type_id(parts) == _POLYGON) & ~shapely.is_empty(parts)].tolist()
    )


def _unwrapped(polygon: shapely.Geometry) -> shapely.Geometry:
    """An edge from 179° to -179° crosses 180°, and does not go round the world."""
    lon = shapely.get_coordinates(polygon)[:, 0]
    jumps = np.abs(np.diff(lon))
    if not np.any((jumps > 300) & (jumps < 359.9)):
        return polygon
    west = 0 if lon.max() <= 180 else -180  # longitudes from 0 to 360 jump at Greenwich instead
    return shapely.transform(
        polygon, lambda xy: np.column_stack([(xy[:, 0] - west) % 360 + west, xy[:, 1]])
    )
