"""A query's rows as a GeoDataFrame or a file. Numbers keep their digits, and text stays text."""

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fireledger.db.typed_rows import TypedRows
from fireledger.errors import InputError, about
from fireledger.reports.folders import output
from fireledger.support import extras

_EXCEL_ROWS = 1_048_575  # under the header
_EXCEL_CHARACTERS = 32_767


def geodataframe(rows: TypedRows, frame: pd.DataFrame | None = None) -> Any:
    """The rows, or a `frame` made from them, with the first column of shapes as the geometry."""
    geopandas = extras.analysis("geopandas")
    if not rows.crs:
        raise InputError("the query has no geometry column. Select one, such as geom, or use sql()")
    frame = rows.frame if frame is None else frame
    shapes = {name: geopandas.GeoSeries(frame[name], crs=crs) for name, crs in rows.crs.items()}
    return geopandas.GeoDataFrame(frame.assign(**shapes), geometry=next(iter(shapes)))


def check(out: Path, overwrite: bool) -> None:
    """Raise `InputError` if `write` would refuse the path, so that no long query is run in vain."""
    if out.suffix.lower() not in _WRITERS:
        raise InputError(f"{out}: its ending must be one of {', '.join(_WRITERS)}")
    if out.is_dir():
        raise InputError(f"{out} is a folder")
    if (out.exists() or out.is_symlink()) and not overwrite:
        raise InputError(f"{out} exists. Replace it with --overwrite")


def write(rows: TypedRows, out: Path) -> None:
    """Write the rows in the format that the suffix of `out` names, ending with an atomic rename."""
    with about(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".sql-", dir=out.parent) as folder:
            path = Path(folder, out.name)
            _WRITERS[out.suffix.lower()](rows, path)
            path.replace(out)


def _write_csv(rows: TypedRows, path: Path) -> None:
    output.write_csv(rows.flat(keep_shapes=[]), path, float_format=None)


def _write_xlsx(rows: TypedRows, path: Path) -> None:
    frame = rows.flat(keep_shapes=[])
    if len(frame) > _EXCEL_ROWS:
        raise InputError(f"a sheet holds {_EXCEL_ROWS:,} rows, and the query has {len(frame):,}")
    for name in [*rows.others, *rows.crs]:
        if frame[name].dropna().map(len).gt(_EXCEL_CHARACTERS).any():
            raise InputError(f"the column {name} has a value too long for a cell. Use .gpkg")
    for name in frame.select_dtypes("datetimetz"):
        frame[name] = frame[name].dt.tz_localize(None)  # Excel knows no zones, so they stay UTC

    workbook = io.BytesIO()  # the library cannot clean up after a write that fails
    how = {"options": {"in_memory": True}}
    with pd.ExcelWriter(workbook, engine="xlsxwriter", engine_kwargs=how) as writer:
        sheet = writer.book.add_worksheet("query")
        # By default, XlsxWriter would interpret some texts as formulas or links.
        sheet.add_write_handler(str, _as_a_string)
        frame.to_excel(writer, sheet_name="query", index=False, freeze_panes=(1, 0))
        sheet.autofit()
    path.write_bytes(workbook.getbuffer())


def _as_a_string(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    return sheet.write_string(row, column, text, *style) if text else None  # None leaves a blank


def _write_geopackage(rows: TypedRows, path: Path) -> None:
    import pyogrio.errors
    import pyogrio.raw

    shape_name = next(iter(rows.crs), None)
    frame = rows.flat(keep_shapes=[shape_name] if shape_name else [])
    layer: dict[str, Any] = {"geometry": None, "layer_options": {"FID": "gpkg_row"}}
    if shape_name:
        shapes = frame.pop(shape_name).to_numpy()
        layer["layer_options"]["GEOMETRY_NAME"] = shape_name
        layer |= {"geometry": shapely.to_wkb(shapes), "crs": rows.crs[shape_name]}
        layer["geometry_type"] = _geometry_type(shapes)
    package = io.BytesIO()  # on a full disk, GDAL may silently omit the index
    try:
        with warnings.catch_warnings(action="ignore"):
            pyogrio.raw.write(
                package,
                layer=path.stem,
                field_data=[_as_array(frame[name], name in rows.days) for name in frame],
                fields=list(frame),
                field_mask=[frame[name].isna().to_numpy() for name in frame],
                gdal_tz_offsets={
                    name: np.full(len(frame), 100)  # GDAL's code for UTC
                    for name in frame.select_dtypes("datetimetz")
                },
                driver="GPKG",
                dataset_options={"VERSION": "1.2"},  # older GDAL and QGIS warn of a later one
                **layer,
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"GDAL cannot write these rows ({error})") from error
    path.write_bytes(package.getbuffer())


def _geometry_type(shapes: np.ndarray) -> str:
    present = shapes[~shapely.is_missing(shapes)]
    is_of_one_type = len(np.unique(shapely.get_type_id(present))) == 1
    return present[0].geom_type if is_of_one_type else "Unknown"


def _as_array(column: pd.Series, holds_days: bool) -> np.ndarray:
    """Return a column as a plain numpy array for GDAL. Missing values go in a separate mask."""
    if holds_days:
        return column.to_numpy().astype("M8[D]")
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None).to_numpy("M8[ms]")
    if column.dtype.kind in "ib":
        return column.to_numpy(column.dtype.numpy_dtype, na_value=0)
    return column.to_numpy()


def _write_parquet(rows: TypedRows, path: Path) -> None:
    extras.analysis("pyarrow")
    frame = rows.flat(keep_shapes=list(rows.crs))
    table = geodataframe(rows, frame) if rows.crs else frame
    table.to_parquet(path, index=False)


_WRITERS = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".gpkg": _write_geopackage,
    ".parquet": _write_parquet,
    ".geoparquet": _write_parquet,
}
