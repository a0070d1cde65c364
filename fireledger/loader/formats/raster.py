"""GeoTIFF files, and one view of a raster band, whether it comes from a GeoTIFF or from HDF4."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.georeference import LONLAT_CRS, MODIS_CRS, Georeference

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_PIXELS = 20_000_000_000
MAX_WIDTH = 500_000
_OVERVIEW_SIDE = 1024
_MODIS_PIXEL_CELLS = (0.5, 1, 2)  # the 250 m, 500 m and 1 km grids


@dataclass(frozen=True)
class RasterBand:
    """One band, read a window at a time. `read` takes a slice of rows and a slice of columns."""

    georeference: Georeference
    nodata: float | None
    read: Callable[[slice, slice], np.ndarray]
    scale: float = 1
    offset: float = 0

    @classmethod
    def of(
        cls, pixels: np.ndarray, georeference: Georeference, nodata: float | None = None
    ) -> "RasterBand":
        """A band whose pixels, of shape (rows, columns), are in memory already."""
        return cls(georeference, nodata, lambda rows, columns: pixels[rows, columns])

    def windows(self, height: int, width: int) -> Iterator[tuple[int, int, np.ndarray]]:
        """First column, first row and pixels of each window, so that memory stays bounded."""
        whole = self.georeference
        for row in range(0, whole.height, height):
            rows = slice(row, min(row + height, whole.height))
            for column in range(0, whole.width, width):
                columns = slice(column, min(column + width, whole.width))
                yield column, row, self.read(rows, columns)

    def in_units(self) -> "RasterBand":
        """The same band with its scale and offset applied, and NaN for no data."""

        def read(rows: slice, columns: slice) -> np.ndarray:
            pixels = self.read(rows, columns)
            pixels = np.where(self.is_missing(pixels), np.float32(np.nan), pixels)
            return pixels * self.scale + self.offset

        return RasterBand(self.georeference, None, read)

    def is_missing(self, pixels: np.ndarray) -> np.ndarray:
        """Booleans of the pixels' shape: true for NaN and for the band's no-data value."""
        is_float = pixels.dtype.kind == "f"
        missing = np.isnan(pixels) if is_float else np.zeros(pixels.shape, bool)
        if self.nodata is None:
            return missing
        return missing | (pixels == self.nodata)


def refuse_pixels(bad: np.ndarray, pixels: np.ndarray, column: int, row: int, cause: str) -> None:
    """Raise InputError for the first bad pixel, if any, of a window starting at (column, row)."""
    if bad.any():
        y, x = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(f"row {row + y}, column {column + x}: the value {pixels[y, x]:g} {cause}")


class GeoTiff:
    """An open file, with its `tags` and `band_names`. It closes with its last reference."""

    def __init__(self, path: Path) -> None:
        import rasterio
        from rasterio.errors import NotGeoreferencedWarning, RasterioError

        self.name = path.name
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                self.file = rasterio.open(path.absolute(), driver="GTiff")
        except RasterioError as error:
            raise InputError(f"the GeoTIFF is cut short or damaged ({error})") from error
        height, width = self.file.shape
        if width * height > MAX_PIXELS or width > MAX_WIDTH:
            raise InputError(
                f"it has {width:,} × {height:,} pixels; "
                f"the limits are {MAX_PIXELS:,} in all and {MAX_WIDTH:,} across. Split it"
            )
        self.tags: dict[str, str] = self.file.tags()
        self.band_names: list[str] = [name or "" for name in self.file.descriptions]

    def layer(self, band: int = 0) -> RasterBand:
        """A band, counted from 0. No pixel is read until it is asked for."""
        return RasterBand(
            georeference=self.georeference(),
            nodata=self.file.nodatavals[band],
            read=lambda rows, columns: self._read(band, window=(rows, columns)),
            scale=self.file.scales[band],
            offset=self.file.offsets[band],
        )

    def overview(self) -> np.ndarray:
        """A flat sample of the first band's valid values."""
        height = min(self.file.height, _OVERVIEW_SIDE)
        width = min(self.file.width, _OVERVIEW_SIDE)
        pixels = self._read(0, out_shape=(height, width))
        missing = self.layer().is_missing(pixels)
        return pixels[~missing]

    def _read(self, band: int, **options: Any) -> np.ndarray:
        from rasterio.errors import RasterioError

        try:
            return self.file.read(band + 1, **options)
        except RasterioError as error:
            cause = error.__cause__ or error
            raise InputError(f"the GeoTIFF is cut short or damaged ({cause})") from error

    def georeference(self) -> Georeference:
        """Where the pixels lie. A file that does not say, or lies off the Earth, is refused."""
        transform = self.file.transform
        if self.file.crs is None or transform.is_identity or transform.is_degenerate:
            raise InputError(
                "it has no coordinate system. Assign one, for example with gdal_edit.py -a_srs"
            )
        coefficients = tuple(transform)[:6]
        georeference = Georeference(self._crs(), coefficients, self.file.width, self.file.height)
        lon, _ = georeference.lattice(9)
        if not len(lon):
            raise InputError(
                "its coordinates lie off the Earth, so its coordinate system must be wrong"
            )
        return georeference

    def _crs(self) -> str:
        crs = self.file.crs
        terms = crs.to_dict()
        if self._has_modis_projection(terms):
            return MODIS_CRS
        if terms == {"init": "epsg:4326"} or crs.to_epsg(confidence_threshold=100) == 4326:
            return LONLAT_CRS
        return crs.to_wkt()

    def _has_modis_projection(self, terms: dict[str, Any]) -> bool:
        is_shifted = any(terms.get(term) for term in ("lon_0", "x_0", "y_0"))
        if terms.get("proj") != "sinu" or is_shifted:
            return False
        if terms.get("R") == grid.RADIUS_M:
            return True
        # Earth Engine and others label the MODIS grid with an ellipsoid, which would move it by
        # 20 km. The size of its pixels gives it away.
        pixel_cells = self.file.transform.a / grid.CELL_M
        return bool(np.isclose(pixel_cells, _MODIS_PIXEL_CELLS, rtol=1e-7, atol=0).any())
