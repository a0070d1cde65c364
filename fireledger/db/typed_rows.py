"""A query's rows with the column types and CRS needed to write a file or a GeoDataFrame."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from psycopg import Cursor

from fireledger.errors import InputError

_TYPE_NAMES = "SELECT oid, typname FROM pg_catalog.pg_type WHERE oid = ANY (%s)"
_CRS = "SELECT coalesce(auth_name || ':' || auth_srid, srtext) FROM spatial_ref_sys WHERE srid = %s"
_SHAPES = ("geometry", "geography")
_DTYPES = {
    **dict.fromkeys(("int2", "int4", "int8"), "Int64"),
    **dict.fromkeys(("float4", "float8", "numeric"), "float64"),
    "bool": "boolean",
    "timestamp": "datetime64[us]",
    "timestamptz": "datetime64[us, UTC]",
}
_PUBLISHED_CRS = "EPSG:4326"  # for a geometry column that is empty or all NULL


@dataclass(frozen=True)
class TypedRows:
    """A query's rows. The keys of `crs` name the geometry columns, and `days` the date columns."""

    frame: pd.DataFrame
    crs: dict[str, str | None]  # None if the geometries have no known SRID
    days: list[str]
    others: list[str]  # the columns of text, arrays, JSON and any other type

    @classmethod
    def of(cls, cursor: Cursor[Any]) -> "TypedRows":
        """From a cursor that has run a query."""
        if cursor.description is None:
            raise InputError("the query gives no table")
        names = [column.name for column in cursor.description]
        repeated = [name for name in names if names.count(name) > 1]
        if repeated:
            raise InputError(f"the query has two columns called {repeated[0]}. Rename one with AS")
        oids = [column.type_code for column in cursor.description]
        frame = pd.DataFrame(cursor.fetchall(), columns=names, dtype=object)
        type_of = dict(cursor.connection.execute(_TYPE_NAMES, [oids]).fetchall())

        rows = cls(frame, {}, [], [])
        for name, oid in zip(names, oids, strict=True):
            if type_of[oid] in _SHAPES:
                frame[name] = shapely.from_wkb(frame[name].to_numpy())
                rows.crs[name] = _crs_of(cursor, name, frame[name].to_numpy())
            elif type_of[oid] in _DTYPES:
                frame[name] = frame[name].astype(_DTYPES[type_of[oid]])
            elif type_of[oid] == "date":
                rows.days.append(name)
            else:
                rows.others.append(name)
        return rows

    def flat(self, keep_shapes: list[str]) -> pd.DataFrame:
        """The frame with arrays and JSON as text, and geometries not in `keep_shapes` as WKT."""
        frame = self.frame.copy()
        for name in self.others:
            frame[name] = frame[name].map(_as_text, na_action="ignore").astype(object)
        for name in self.crs.keys() - keep_shapes:
            frame[name] = shapely.to_wkt(frame[name].to_numpy(), rounding_precision=-1)
        return frame


def _crs_of(cursor: Cursor[Any], name: str, shapes: np.ndarray) -> str | None:
    srids = np.unique(shapely.get_srid(shapes[~shapely.is_missing(shapes)])).tolist()
    if len(srids) > 1:
        raise InputError(f"the column {name} mixes coordinate systems. Use ST_Transform")
    if not srids:
        return _PUBLISHED_CRS
    found = cursor.connection.execute(_CRS, srids).fetchone()
    return found[0] if found else None


def _as_text(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, bytes):
        return value.hex()
    return str(value)
