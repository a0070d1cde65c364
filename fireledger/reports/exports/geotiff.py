"""Cloud-optimised GeoTIFFs in kg per pixel, and the scars as a GeoPackage."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from fireledger.db import rasters
from fireledger.errors import FireledgerError
from fireledger.geo import grid, lonlat
from fireledger.reports.exports import names
from fireledger.reports.queries.selection import SCARS_SELECTED, Selection
from fireledger.settings.options import ExportOptions
from fireledger.support.arrays import groups

_BLOCK = 256
_SCARS_AT_A_TIME = 20_000
_MARGIN_DEGREES = 0.05  # a sheared cell reaches this far from its centre


@dataclass(frozen=True)
class Canvas:
    """`pixels` gives the columns and rows, of shape (n, k), of k equal shares of each cell."""

    crs: str
    transform: rasterio.Affine
    width: int
    height: int
    pixels: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def _native_canvas(selection: Selection) -> Canvas:
    ends = [
        (axis.min(), axis.max())
        for _, cells in selection.months()
        if len(cells)
        for axis in np.divmod(cells["cell"], grid.COLUMNS)
    ]
    (top, left), (bottom, right) = (
        np.min(np.reshape(ends, (-1, 2, 2)), axis=(0, 2)),
        np.max(np.reshape(ends, (-1, 2, 2)), axis=(0, 2)),
    )

    def pixels(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return cell[:, None] % grid.COLUMNS - left, cell[:, None] // grid.COLUMNS - top

    return Canvas(
        f"ESRI:{grid.SRID}",
        rasterio.Affine(*rasters.grid_transform(left, top)),
        right - left + 1,
        bottom - top + 1,
        pixels,
    )


def _lonlat_canvas(selection: Selection, target: lonlat.LonLatGrid) -> Canvas:
    window = target.window(
        selection.bounds, margin=int(_MARGIN_DEGREES / min(target.dlat, target.dlon)) * 2
    )
    height, width = window.shape

    def pixels(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.divmod(window.index(*target.spread(cell)), width)
        return column, height - 1 - row

    transform = rasterio.Affine(
        target.dlon, 0, window.lon_edges[0], 0, -target.dlat, window.lat_edges[-1]
    )
    return Canvas("EPSG:4326", transform, width, height, pixels)


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    native = options.grid in (None, "500m")
    canvas = (
        _native_canvas(selection)
        if native
        else _lonlat_canvas(selection, lonlat.LonLatGrid.parse(str(options.grid)))
    )
    tags = {key: record[key] for key in ("title", "program", "inventory", "description", "days")}
    named = names.distinct({name: name for name in selection.pollutants})

    def write_one(pollutant: str, period: str, batches: Iterable[np.ndarray]) -> None:
        path = folder / f"{selection.inventory}_{named.of[pollutant]}_{period}.tif"
        masses = ((cells["cell"], selection.mass_kg(cells, pollutant)) for cells in batches)
        _write_raster(
            path,
            canvas,
            masses,
            tags | {"pollutant": pollutant, "period": period},
            overviews=not options.daily,
        )

    if options.daily:
        for day, cells in selection.days():
            for pollutant in selection.pollutants if cells["dry_matter_kg"].any() else ():
                write_one(pollutant, str(day), [cells])
    else:
        for pollutant in selection.pollutants:
            write_one(
                pollutant,
                f"{selection.first_day}_{selection.last_day}",
                (cells for _, cells in selection.months()),
            )
    count = _write_scars(selection, folder / f"{selection.inventory}_scars.gpkg", named)
    return [
        "Pixels hold kg, and zero is no data."
        + (" Days without emissions have no file." if options.daily else ""),
        f"The GeoPackage has the {count:,} fires that touch the period and area, each whole.",
        *named.notes,
    ]


def _write_raster(
    path: Path,
    canvas: Canvas,
    masses: Iterable[tuple[np.ndarray, np.ndarray]],
    tags: dict[str, Any],
    overviews: bool,
) -> None:
    """Adds up in a sparse file, block by block, so that memory depends on neither the extent nor the period."""
    layout = {
        "crs": canvas.crs,
        "transform": canvas.transform,
        "width": canvas.width,
        "height": canvas.height,
    }
    blocks = {
        "tiled": True,
        "blockxsize": _BLOCK,
        "blockysize": _BLOCK,
        "sparse_ok": True,
        "bigtiff": "yes",
    }
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch, rasterio.Env(GDAL_CACHEMAX=2**27):
        with rasterio.open(
            Path(scratch, "sum.tif"),
            "w+",
            "GTiff",
            count=1,
            dtype="float32",
            nodata=0,
            **layout,
            **blocks,
        ) as file:
            total_kg = sum(
                _add(file, *canvas.pixels(cell[kg > 0]), kg[kg > 0]) for cell, kg in masses
            )
            file.update_tags(**tags, total_kg=total_kg, units="kg per pixel")
            file.units, file.descriptions = ["kg"], [tags["pollutant"]]
        how = {
            "overviews": "auto" if overviews else "none",
            "overview_resampling": "average",
            "blocksize": _BLOCK,
        }
        rasterio.shutil.copy(
            Path(scratch, "sum.tif"), path, driver="COG", compress="deflate", sparse_ok=True, **how
        )


def _add(file: Any, column: np.ndarray, row: np.ndarray, kg: np.ndarray) -> float:
    shares, column, row = (
        np.repeat(kg / column.shape[1], column.shape[1]),
        column.ravel(),
        row.ravel(),
    )
    for block, at in groups(row // _BLOCK << 20 | column // _BLOCK):
        window: Window = file.block_window(1, block >> 20, block & 2**20 - 1)
        added = np.bincount(
            row[at] % _BLOCK * _BLOCK + column[at] % _BLOCK, shares[at], _BLOCK**2
        ).reshape(_BLOCK, _BLOCK)
        file.write(
            file.read(1, window=window) + added[: window.height, : window.width], 1, window=window
        )
    return float(kg.sum())


def _write_scars(selection: Selection, path: Path, named: names.Names) -> int:
    fields = {
        "id": "i4",
        "first_day": "M8[D]",
        "last_day": "M8[D]",
        "country": "O",
        "province": "O",
        "cover": "O",
        "area_km2": "f8",
    }
    masses = "".join(
        f", (emissions_kg ->> %(p{n})s)::float8" for n in range(len(selection.pollutants))
    )
    params = selection.params() | {f"p{n}": name for n, name in enumerate(selection.pollutants)}
    count = 0
    with selection.conn.cursor("scars", binary=True) as cursor:
        cursor.execute(
            f"SELECT ST_AsBinary(geom), {', '.join(fields)}{masses} FROM fire.burn_scars WHERE {SCARS_SELECTED}",
            params,
        )
        fields |= {f"{name}_kg": "f8" for name in named.of.values()}
        while rows := cursor.fetchmany(_SCARS_AT_A_TIME):
            shapes, *columns = zip(*rows, strict=True)
            data = [
                np.array(column, dtype)
                for column, dtype in zip(columns, fields.values(), strict=True)
            ]
            how = {
                "layer": "burn_scars",
                "crs": "EPSG:4326",
                "geometry_type": "MultiPolygon",
                "append": count > 0,
            }
            pyogrio.raw.write(
                path,
                np.array(shapes, object),
                data,
                list(fields),
                dataset_options={"VERSION": "1.2"},
                **how,
            )
            count += len(rows)
    if count and pyogrio.read_info(path)["features"] != count:
        raise FireledgerError(
            f"{path.name} does not hold the {count} scars that were written to it"
        )
    return count


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    totals = dict.fromkeys(selection.pollutants, 0.0)
    for path in folder.glob("*.tif"):
        with rasterio.open(path) as file:
            stored = (
                window
                for (y, x), window in file.block_windows(1)
                if file.get_tag_item(f"BLOCK_OFFSET_{x}_{y}", "TIFF", 1)
            )
            totals[file.tags()["pollutant"]] += sum(
                file.read(1, window=window).sum(dtype=float) for window in stored
            )
    return totals
