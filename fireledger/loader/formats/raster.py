"""The grids that GDAL opens, and one view of a raster band, whichever format it comes from."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Protocol
from xml.etree import ElementTree

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.georeference import LONLAT_CRS, MODIS_CRS, Georeference

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_PIXELS = 20_000_000_000
MAX_WIDTH = 500_000
_SAMPLE_SIDE = 1024
_MOST_BANDS_LISTED = 40
_MODIS_PIXEL_CELLS = (0.5, 1, 2)  # the 250 m, 500 m and 1 km grids
_MOST_NESTED_VRTS = 3
_DRIVERS_LEFT_OUT = {
    *("XYZ", "PDF"),  # these treat tables and documents as grids
    *("GRIB", "netCDF", "HDF5", "HDF5Image"),  # these have their own readers
    *("DAAS", "EEDA", "EEDAI", "HTTP", "NGW", "OGCAPI", "PLMOSAIC", "WCS", "WMS", "WMTS"),
    *("GTI", "KMLSUPEROVERLAY", "MRF", "STACIT", "STACTA"),  # indexes that may point to the web
}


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

    def sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A flat sample of the valid values, evenly spread, with their longitudes and latitudes."""
        georeference = self.georeference
        rows, columns = _spread(georeference.height), _spread(georeference.width)
        whole_row = slice(0, georeference.width)
        pixels = np.array([self.read(slice(y, y + 1), whole_row)[0, columns] for y in rows])
        y, x = np.nonzero(~self.is_missing(pixels))
        return pixels[y, x], *georeference.lonlat(columns[x] + 0.5, rows[y] + 0.5)

    def is_missing(self, pixels: np.ndarray) -> np.ndarray:
        """Booleans of the pixels' shape: true for NaN and for the band's no-data value."""
        is_float = pixels.dtype.kind == "f"
        missing = np.isnan(pixels) if is_float else np.zeros(pixels.shape, bool)
        if self.nodata is None:
            return missing
        return missing | (pixels == self.nodata)


def _spread(length: int) -> np.ndarray:
    count = min(length, _SAMPLE_SIDE)
    return ((np.arange(count) + 0.5) * length / count).astype(int)


def refuse_pixels(bad: np.ndarray, pixels: np.ndarray, column: int, row: int, cause: str) -> None:
    """Raise InputError for the first bad pixel, if any, of a window starting at (column, row)."""
    if bad.any():
        y, x = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(f"row {row + y}, column {column + x}: the value {pixels[y, x]:g} {cause}")


class Stack(Protocol):
    """A file's labelled bands, in GeoTIFF or netCDF."""

    format: str
    name: str
    tags: dict[str, str]
    band_names: list[str]

    def layer(self, band: int = 0) -> RasterBand:
        """A band, counted from 0."""


def chosen_band(stack: Stack, number: int | None) -> int:
    """Return the only band, or that of --band. The result counts from 0, and --band from 1."""
    count = len(stack.band_names)
    if number is None and count == 1:
        return 0
    if number is None or not 1 <= number <= count:
        raise InputError(how_to_choose(stack))
    return number - 1


def how_to_choose(stack: Stack) -> str:
    """Return a message that asks for --band and lists the bands."""
    numbered = enumerate(stack.band_names[:_MOST_BANDS_LISTED], start=1)
    bands = "; ".join(f"{n} {name}".strip() for n, name in numbered)
    return f"choose one of its bands with --band: {bands}"


def stated_day(stack: Stack) -> date | None:
    """The first day of the data, in the metadata that a file keeps from its granule."""
    try:
        return date.fromisoformat(stack.tags.get("RANGEBEGINNINGDATE", "")[:10])
    except ValueError:
        return None


def opens(path: Path) -> bool:
    """Whether GDAL opens a file as a georeferenced grid. A plain picture is not one."""
    from rasterio.errors import RasterioError

    try:
        with _open(path) as file:
            return file.count > 0 and not file.transform.is_identity
    except RasterioError:
        return False


def _open(path: Path, depth: int = 0) -> Any:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning

    for source in _vrt_sources(path):  # GDAL would follow any address
        if depth == _MOST_NESTED_VRTS or not source.is_file():
            raise InputError(f"it is made of {source.name!r}, which is no grid on this disk")
        _open(source, depth + 1).close()
    with (
        rasterio.Env() as gdal,
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
    ):
        drivers = [name for name in gdal.drivers() if name not in _DRIVERS_LEFT_OUT]
        return rasterio.DatasetReader(path.absolute(), driver=drivers)


def _vrt_sources(path: Path) -> list[Path]:
    """The files that a virtual raster is made of; none for any other file."""
    with path.open("rb") as stream:
        if b"<VRTDataset" not in stream.read(1024):
            return []
    try:
        elements = ElementTree.parse(path).iter()
    except ElementTree.ParseError as error:
        raise InputError(f"the VRT is cut short or damaged ({error})") from error
    return [
        (path.parent if each.get("relativeToVRT") == "1" else Path()) / (each.text or "")
        for each in elements
        if each.tag.lower().endswith(("sourcefilename", "sourcedataset"))
    ]


class GeoTiff:
    """An open grid in any of GDAL's formats. It closes with its last reference."""

    def __init__(self, path: Path) -> None:
        from rasterio.errors import RasterioError

        self.path = path
        self.name = path.name
        try:
            self.file = _open(path)
        except RasterioError as error:
            raise InputError(f"the GeoTIFF is cut short or damaged ({error})") from error
        self.format: str = "GeoTIFF" if self.file.driver == "GTiff" else self.file.driver
        refuse_oversized(self.file.width, self.file.height)
        self.tags: dict[str, str] = self.file.tags()
        self.band_names: list[str] = [name or "" for name in self.file.descriptions]
        if self.file.driver == "GPKG" and self.band_names == ["Height"]:
            self.band_names = [""]  # the driver calls any band of numbers so

    def layer(self, band: int = 0) -> RasterBand:
        """A band, counted from 0. No pixel is read until it is asked for."""
        return RasterBand(
            georeference=self.georeference(),
            nodata=self.file.nodatavals[band],
            read=lambda rows, columns: self._read(band, window=(rows, columns)),
            scale=self.file.scales[band],
            offset=self.file.offsets[band],
        )

    def _read(self, band: int, **options: Any) -> np.ndarray:
        from rasterio.errors import RasterioError

        try:
            return self.file.read(band + 1, **options)
        except RasterioError as error:
            cause = error.__cause__ or error
            raise InputError(f"the {self.format} is cut short or damaged ({cause})") from error

    def georeference(self) -> Georeference:
        """Where the pixels lie. A file that does not say, or lies off the Earth, is refused."""
        transform = self.file.transform
        if self.file.crs is None or transform.is_identity or transform.is_degenerate:
            raise InputError(
                "it has no coordinate system. Assign one, for example with gdal_edit.py -a_srs"
            )
        crs = crs_text(self.file.crs, transform.a)
        return on_earth(Georeference(crs, tuple(transform)[:6], self.file.width, self.file.height))


def refuse_oversized(width: int, height: int) -> None:
    """Raise an InputError for a raster with more pixels than can be read."""
    if width * height > MAX_PIXELS or width > MAX_WIDTH:
        raise InputError(
            f"it has {width:,} × {height:,} pixels; "
            f"the limits are {MAX_PIXELS:,} in all and {MAX_WIDTH:,} across. Split it"
        )


def on_earth(georeference: Georeference) -> Georeference:
    """Return the georeference unchanged, or raise an InputError if it lies off the Earth."""
    lon, _ = georeference.lattice(9)
    if not len(lon):
        raise InputError(
            "its coordinates lie off the Earth, so its coordinate system must be wrong"
        )
    return georeference


def crs_text(crs: Any, pixel_size: float) -> str:
    """One of rasterio's coordinate systems, as a `Georeference` spells it."""
    terms = crs.to_dict()
    if _is_modis_projection(terms, pixel_size):
        return MODIS_CRS
    if terms == {"init": "epsg:4326"} or crs.to_epsg(confidence_threshold=100) == 4326:
        return LONLAT_CRS
    return crs.to_wkt()


def _is_modis_projection(terms: dict[str, Any], pixel_m: float) -> bool:
    is_shifted = any(terms.get(term) for term in ("lon_0", "x_0", "y_0"))
    if terms.get("proj") != "sinu" or is_shifted:
        return False
    # Earth Engine and others label the MODIS grid with an ellipsoid, which would move it by
    # 20 km. The size of its pixels gives it away.
    return terms.get("R") == grid.RADIUS_M or is_modis_pixel(pixel_m)


def is_modis_pixel(pixel_m: float, tolerance: float = 1e-7) -> bool:
    """Whether a pixel has the size of one of the MODIS grids, within a relative tolerance."""
    pixel_cells = abs(pixel_m) / grid.CELL_M
    return bool(np.isclose(pixel_cells, _MODIS_PIXEL_CELLS, rtol=tolerance, atol=0).any())
