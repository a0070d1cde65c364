"""One-band PostGIS rasters in their well-known binary form."""

from collections.abc import Sequence

import numpy as np

from fireledger.geo import grid

_PIXEL_TYPES = {"uint8": 4, "int16": 5, "float32": 10}
_DTYPES = {code: name for name, code in _PIXEL_TYPES.items()}
_PIXEL_TYPE_BITS = 0x0F
_HAS_NODATA = 0x40
_HEADER = np.dtype(
    [
        ("little_endian", "u1"),
        ("version", "<u2"),
        ("bands", "<u2"),
        ("scale_x", "<f8"),
        ("scale_y", "<f8"),
        ("corner_x", "<f8"),
        ("corner_y", "<f8"),
        ("skew_x", "<f8"),
        ("skew_y", "<f8"),
        ("srid", "<i4"),
        ("width", "<u2"),
        ("height", "<u2"),
        ("band_flags", "u1"),
    ]
)
# The terms of an affine transform, in rasterio's order.
_TRANSFORM = ("scale_x", "skew_x", "corner_x", "skew_y", "scale_y", "corner_y")


def encode(
    pixels: np.ndarray, transform: Sequence[float | np.ndarray], srid: int, nodata: float
) -> list[bytes]:
    """The result of `packed`, as a list of bytes objects."""
    return packed(pixels, transform, srid, nodata).tolist()


def packed(
    pixels: np.ndarray, transform: Sequence[float | np.ndarray], srid: int, nodata: float
) -> np.ndarray:
    """The binary forms of n rasters, of shape (n,), from `pixels` of shape (n, height, width).

    Each of the six terms of the affine `transform` is one number, or n of them.
    """
    count, height, width = pixels.shape
    value = pixels.dtype.newbyteorder("<")
    layout = [("header", _HEADER), ("nodata", value), ("pixels", value, (height, width))]
    rasters = np.empty(count, layout)
    rasters["nodata"] = nodata
    rasters["pixels"] = pixels

    header = rasters["header"]
    header["little_endian"] = 1
    header["version"] = 0
    header["bands"] = 1
    for name, term in zip(_TRANSFORM, transform, strict=True):
        header[name] = term
    header["srid"] = srid
    header["width"] = width
    header["height"] = height
    header["band_flags"] = _HAS_NODATA | _PIXEL_TYPES[pixels.dtype.name]
    return rasters.view(f"V{rasters.itemsize}")


def decode(wkb: bytes) -> tuple[np.ndarray, float]:
    """One raster's pixels, of shape (height, width), and its no-data value.

    `wkb` is what `ST_AsBinary` gives on a little-endian server.
    """
    header = np.frombuffer(wkb, _HEADER, count=1)[0]
    pixel_type = header["band_flags"] & _PIXEL_TYPE_BITS
    dtype = np.dtype(_DTYPES[pixel_type]).newbyteorder("<")
    values = np.frombuffer(wkb, dtype, offset=_HEADER.itemsize)
    nodata = values[0]
    pixels = values[1:].reshape(header["height"], header["width"])
    return pixels, nodata


def grid_transform(
    column: np.ndarray | int, row: np.ndarray | int
) -> tuple[float | np.ndarray, ...]:
    """The affine transform, in metres of `grid.SRID`, of rasters that begin at the given cell."""
    cell_m = grid.SRID_CELL_M
    west_m = (column - grid.COLUMNS / 2) * cell_m
    north_m = (grid.ROWS / 2 - row) * cell_m
    return cell_m, 0, west_m, 0, -cell_m, north_m


def blocks(pixels: np.ndarray, size: int, nodata: float) -> np.ndarray:
    """An image cut into blocks, row by row, of shape (block, size, size). `nodata` pads them."""
    padding = [(0, -length % size) for length in pixels.shape]
    padded = np.pad(pixels, padding, constant_values=nodata)
    block_rows = len(padded) // size
    by_block = padded.reshape(block_rows, size, -1, size).swapaxes(1, 2)
    return by_block.reshape(-1, size, size)
