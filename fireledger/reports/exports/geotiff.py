"""Cloud-optimised GeoTIFFs in kg per pixel, with the scars as a GeoPackage beside them."""

import tempfile
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw
import rasterio
import rasterio.shutil
from rasterio.io import DatasetReader, DatasetWriter

from fireledger.db import rasters
from fireledger.errors import FireledgerError
from fireledger.geo import grid
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reports.exports import names
from fireledger.reports.exports.names import Names
from fireledger.reports.folders import staging
from fireledger.reports.queries import fires
from fireledger.reports.queries.provenance import WARNINGS
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions
from fireledger.support import own_process
from fireledger.support.arrays import groups

_BLOCK = 256  # pixels on a side
_MOST_BLOCKS_IN_A_ROW = 2**20
_GDAL_CACHE_BYTES = 2**27
_MARGIN_DEGREES = 0.05  # a sheared cell reaches this far from its centre
_TAGS_FROM_PROVENANCE = ("title", "program", "inventory", "description", "days", "observed_share")

# Columns of fire.burn_scars, with their numpy types.
_FIELDS = {
    "id": "i4",
    "first_day": "M8[D]",
    "last_day": "M8[D]",
    "country": "O",
    "province": "O",
    "cover": "O",
    "area_km2": "f8",
}


@dataclass(frozen=True)
class _RasterGrid:
    """The grid of an output raster.

    `pixels` splits each of n cells into k equal shares, and returns the column and the row of each
    share, both of shape (n, k).
    """

    crs: str
    transform: rasterio.Affine
    width: int
    height: int
    pixels: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write the scars, and each pollutant as one raster or one a day. Returns notes on both."""
    if options.grid in (None, "500m"):
        target = _native_grid(selection)
    else:
        target = _lonlat_grid(selection, LonLatGrid.parse(str(options.grid)))
    shared_tags = {key: record[key] for key in _TAGS_FROM_PROVENANCE}
    shared_tags |= {key: record[key] for key in WARNINGS if record[key]}
    named = names.distinct({pollutant: pollutant for pollutant in selection.pollutants})

    def write_one(pollutant: str, period: str, batches: Iterable[np.ndarray]) -> None:
        path = folder / f"{selection.inventory}_{named.of[pollutant]}_{period}.tif"
        masses = ((cells["cell"], selection.mass_kg(cells, pollutant)) for cells in batches)
        tags = shared_tags | {"pollutant": pollutant, "period": period}
        _write_raster(path, target, masses, tags, overviews=not options.daily)

    note_on_pixels = "Pixels hold kg. Zero is the nodata value, also where nothing burned."
    if options.daily:
        note_on_pixels += " Days without emissions have no file."
        for day, cells in selection.days():
            if cells["dry_matter_kg"].any():
                for pollutant in selection.pollutants:
                    write_one(pollutant, str(day), [cells])
    else:
        for pollutant in selection.pollutants:
            months = (cells for _, cells in selection.months())
            write_one(pollutant, f"{selection.first_day}_{selection.last_day}", months)

    scars = _write_scars(selection, folder / f"{selection.inventory}_scars.gpkg", named)
    return [
        note_on_pixels,
        f"The GeoPackage has the {scars:,} fires that touch the period and area, each whole.",
        *named.notes,
    ]


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant that the rasters in `folder` hold."""
    totals_kg = dict.fromkeys(selection.pollutants, 0.0)
    for path in folder.glob("*.tif"):
        with rasterio.open(path) as file:
            pollutant = file.tags()["pollutant"]
            totals_kg[pollutant] += _sum_of_pixels(file)
    return totals_kg


def _sum_of_pixels(file: DatasetReader) -> float:
    """Return the sum of all pixels, reading only the blocks that the sparse file stores."""
    block_sums = []
    for (row, column), window in file.block_windows(1):
        if file.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1):
            block_sums.append(file.read(1, window=window).sum(dtype=float))
    return sum(block_sums)


def _native_grid(selection: Selection) -> _RasterGrid:
    """The part of our own 500 m grid that holds the fires. A pixel is a cell."""
    outer_rows = []
    outer_columns = []
    for _, cells in selection.months():
        if len(cells):
            row, column = np.divmod(cells["cell"], grid.COLUMNS)
            outer_rows += [row.min(), row.max()]
            outer_columns += [column.min(), column.max()]
    top = min(outer_rows)
    left = min(outer_columns)
    height = max(outer_rows) - top + 1
    width = max(outer_columns) - left + 1

    def pixels(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        row, column = np.divmod(cell[:, None], grid.COLUMNS)
        return column - left, row - top

    transform = rasterio.Affine(*rasters.grid_transform(left, top))
    return _RasterGrid(f"ESRI:{grid.SRID}", transform, width, height, pixels)


def _lonlat_grid(selection: Selection, target: LonLatGrid) -> _RasterGrid:
    """The part of a latitude-longitude grid that holds the fires."""
    finest_degrees = min(target.dlat, target.dlon)
    margin_pixels = int(_MARGIN_DEGREES / finest_degrees) * 2
    window = target.window(selection.bounds, margin=margin_pixels)
    height, width = window.shape

    def pixels(cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = window.index(*target.spread(cell))
        row_from_south, column = np.divmod(index, width)
        return column, height - 1 - row_from_south

    west = window.lon_edges[0]
    north = window.lat_edges[-1]
    transform = rasterio.Affine(target.dlon, 0, west, 0, -target.dlat, north)
    return _RasterGrid("EPSG:4326", transform, width, height, pixels)


def _write_raster(
    path: Path,
    target: _RasterGrid,
    masses: Iterable[tuple[np.ndarray, np.ndarray]],
    tags: dict[str, Any],
    overviews: bool,
) -> None:
    """Write a raster of the sum of `masses`, which are batches of cell numbers and their kg.

    The sum is accumulated in a sparse file on disk, so that memory use depends on neither the
    extent nor the period.
    """
    with (
        tempfile.TemporaryDirectory(dir=path.parent) as scratch,
        staging.room_checked(path.parent),
        own_process.libraries_silenced(),  # libtiff prints each write that fails
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
    ):
        sparse_path = Path(scratch, "sum.tif")
        with _create_sparse(sparse_path, target) as file:
            batch_totals_kg = []
            for cell, kg in masses:
                emits = kg > 0
                column, row = target.pixels(cell[emits])
                _add(file, column, row, kg[emits])
                batch_totals_kg.append(float(kg[emits].sum()))
            file.update_tags(**tags, total_kg=sum(batch_totals_kg), units="kg per pixel")
            file.units = ["kg"]
            file.descriptions = [tags["pollutant"]]
        rasterio.shutil.copy(
            sparse_path,
            path,
            driver="COG",
            compress="deflate",
            sparse_ok=True,
            overviews="auto" if overviews else "none",
            overview_resampling="average",
            blocksize=_BLOCK,
        )


def _create_sparse(path: Path, target: _RasterGrid) -> DatasetWriter:
    return rasterio.open(
        path,
        "w+",
        "GTiff",
        count=1,
        dtype="float32",
        nodata=0,
        crs=target.crs,
        transform=target.transform,
        width=target.width,
        height=target.height,
        tiled=True,
        blockxsize=_BLOCK,
        blockysize=_BLOCK,
        sparse_ok=True,
        bigtiff="yes",
    )


def _add(file: DatasetWriter, column: np.ndarray, row: np.ndarray, kg: np.ndarray) -> None:
    """Add the kg of n cells in equal shares to pixels of shape (n, k), a block at a time."""
    shares_per_cell = column.shape[1]
    share_kg = np.repeat(kg / shares_per_cell, shares_per_cell)
    column = column.ravel()
    row = row.ravel()
    block_of_share = row // _BLOCK * _MOST_BLOCKS_IN_A_ROW + column // _BLOCK
    for block, shares in groups(block_of_share):
        row_in_block = row[shares] % _BLOCK
        column_in_block = column[shares] % _BLOCK
        pixel = row_in_block * _BLOCK + column_in_block
        added_kg = np.bincount(pixel, weights=share_kg[shares], minlength=_BLOCK**2)
        added_kg = added_kg.reshape(_BLOCK, _BLOCK)

        block_row, block_column = divmod(block, _MOST_BLOCKS_IN_A_ROW)
        window = file.block_window(1, block_row, block_column)  # smaller at the raster's edges
        sum_kg = file.read(1, window=window) + added_kg[: window.height, : window.width]
        file.write(sum_kg, 1, window=window)


# The GeoPackage of burn scars, which is written beside the GeoTIFFs.


def _write_scars(selection: Selection, path: Path, pollutants: Names) -> int:
    """Write the scars that touch a selection, with each whole scar's kg. Return their number."""
    mass_fields = {f"{name}_kg": "f8" for name in pollutants.of.values()}
    fields = _FIELDS | mass_fields | {"fire_id": "O"}
    count = 0
    with closing(fires.outlines_in_batches(selection, list(_FIELDS))) as batches:
        for rows in batches:
            _write_rows(path, rows, fields, append=count > 0)
            count += len(rows)
    if count and pyogrio.read_info(path)["features"] != count:
        raise FireledgerError(
            f"{path.name} does not hold the {count} scars that were written to it"
        )
    return count


def _write_rows(path: Path, rows: list[tuple], fields: dict[str, str], append: bool) -> None:
    outlines, *columns = zip(*rows, strict=True)
    arrays = []
    for column, dtype in zip(columns, fields.values(), strict=True):
        arrays.append(np.array(column, dtype))
    pyogrio.raw.write(
        path,
        np.array(outlines, object),
        arrays,
        list(fields),
        dataset_options={"VERSION": "1.2"},
        layer="burn_scars",
        crs="EPSG:4326",
        geometry_type="MultiPolygon",
        append=append,
    )
