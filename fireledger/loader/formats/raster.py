"""One view of a raster layer, whether it comes from a GeoTIFF or from HDF4."""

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


@dataclass(frozen=True)
class RasterBand:
    """`read` takes a slice of rows and a slice of columns."""

    georeference: Georeference
    nodata: float | None
    read: Callable[[slice, slice], np.ndarray]
    scale: float = 1
    offset: float = 0

    @classmethod
    def of(
        cls, pixels: np.ndarray, georeference: Georeference, nodata: float | None = None
    ) -> "RasterBand":
        return cls(georeference, nodata, lambda rows, columns: pixels[rows, columns])

    def windows(self, height: int, width: int) -> Iterator[tuple[int, int, np.ndarray]]:
        """First column, first row and pixels of each piece, so that memory does not grow with the raster."""
        place = self.georeference
        for row in range(0, place.height, height):
            for column in range(0, place.width, width):
                rows, columns = (
                    slice(row, min(row + height, place.height)),
                    slice(column, min(column + width, place.width)),
                )
                yield column, row, self.read(rows, columns)

    def in_units(self) -> "RasterBand":
        """The same with its scale applied, and NaN for no data."""

        def read(rows: slice, columns: slice) -> np.ndarray:
            pixels = self.read(rows, columns)
            return (
                np.where(self.is_missing(pixels), np.float32(np.nan), pixels) * self.scale
                + self.offset
            )

        return RasterBand(self.georeference, None, read)

    def is_missing(self, pixels: np.ndarray) -> np.ndarray:
        missing = np.isnan(pixels) if pixels.dtype.kind == "f" else np.zeros(pixels.shape, bool)
        return missing if self.nodata is None else missing | (pixels == self.nodata)


def refuse_pixels(bad: np.ndarray, pixels: np.ndarray, column: int, row: int, cause: str) -> None:
    """Stop at the first bad pixel of a window that starts at (column, row)."""
    if bad.any():
        y, x = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(f"row {row + y}, column {column + x}: the value {pixels[y, x]:g} {cause}")


class GeoTiff:
    """An open file. rasterio closes it when the last reference goes."""

    def __init__(self, path: Path) -> None:
        import rasterio

        self.name = path.name
        try:
            with warnings.catch_warnings(
                action="ignore", category=rasterio.errors.NotGeoreferencedWarning
            ):
                self.file = rasterio.open(path.absolute(), driver="GTiff")
        except rasterio.errors.RasterioError as error:
            raise InputError(f"the GeoTIFF is cut short or damaged ({error})") from error
        if self.file.width * self.file.height > MAX_PIXELS or self.file.width > MAX_WIDTH:
            raise InputError(
                f"it has {self.file.width:,} × {self.file.height:,} pixels; "
                f"the limits are {MAX_PIXELS:,} in all and {MAX_WIDTH:,} across. Split it"
            )
        self.tags: dict[str, str] = self.file.tags()
        self.band_names: list[str] = [name or "" for name in self.file.descriptions]

    def layer(self, band: int = 0) -> RasterBand:
        return RasterBand(
            self.georeference(),
            self.file.nodatavals[band],
            lambda *window: self._read(band, window=window),
            self.file.scales[band],
            self.file.offsets[band],
        )

    def overview(self) -> np.ndarray:
        """A sample of the first band's valid values."""
        shape = min(self.file.height, 1024), min(self.file.width, 1024)
        pixels = self._read(0, out_shape=shape)
        return pixels[~self.layer().is_missing(pixels)]

    def _read(self, band: int, **how: Any) -> np.ndarray:
        import rasterio

        try:
            return self.file.read(band + 1, **how)
        except rasterio.errors.RasterioError as error:
            raise InputError(
                f"the GeoTIFF is cut short or damaged ({error.__cause__ or error})"
            ) from error

    def georeference(self) -> Georeference:
        if (
            self.file.crs is None
            or self.file.transform.is_identity
            or self.file.transform.is_degenerate
        ):
            raise InputError(
                "it has no coordinate system. Assign one, for example with gdal_edit.py -a_srs"
            )
        place = Georeference(
            self._crs(), tuple(self.file.transform)[:6], self.file.width, self.file.height
        )
        if not len(place.lattice(9)[0]):
            raise InputError(
                "its coordinates lie off the Earth, so its coordinate system must be wrong"
            )
        return place

    def _crs(self) -> str:
        crs, terms = self.file.crs, self.file.crs.to_dict()
        if terms.get("proj") == "sinu" and not any(
            terms.get(term) for term in ("lon_0", "x_0", "y_0")
        ):
            cells = self.file.transform.a / grid.CELL_M
            # Earth Engine and others label the MODIS grid with an ellipsoid, which would move it by 20 km.
            if (
                terms.get("R") == grid.RADIUS_M
                or np.isclose(cells, [0.5, 1, 2], rtol=1e-7, atol=0).any()
            ):
                return MODIS_CRS
        return (
            LONLAT_CRS
            if terms == {"init": "epsg:4326"} or crs.to_epsg(100) == 4326
            else crs.to_wkt()
        )
