"""One-band PostGIS rasters in their well-known binary form."""

from collections.abc import Sequence

import numpy as np

from fireledger.geo import grid

_PIXEL_TYPES = {"uint8": 4, "int16": 5, "float32": 10}
_HAS_NODATA = 0x40
_HEADER = np.dtype(
    [
        *[("little", "u1"), ("version", "<u2"), ("bands", "<u2")],
        *[(name, "<f8") for name in ("a", "e", "c", "f", "b", "d")],
        *[("srid", "<i4"), ("width", "<u2"), ("height", "<u2"), ("pixel_type", "u1")],
    ]
)


def encode(
    pixels: np.ndarray, transform: Sequence[float | np.ndarray], srid: int, nodata: float
) -> list[bytes]:
    """Rasters from `pixels` of shape (n, height, width). Each term of the affine `transform` is one or n numbers."""
    value = pixels.dtype.newbyteorder("<")
    rasters = np.empty(
        len(pixels), [("header", _HEADER), ("nodata", value), ("pixels", value, pixels.shape[1:])]
    )
    header = rasters["header"]
    header["little"], header["version"], header["bands"], header["srid"] = 1, 0, 1, srid
    header["height"], header["width"] = pixels.shape[1:]
    header["pixel_type"] = _HAS_NODATA | _PIXEL_TYPES[pixels.dtype.name]
    for name, term in zip("abcdef", transform, strict=True):
        header[name] = term
    rasters["nodata"], rasters["pixels"] = nodata, pixels
    return rasters.view(f"V{rasters.itemsize}").tolist()


def decode(wkb: bytes) -> tuple[np.ndarray, float]:
    """The pixels and the no-data value of one raster, as `ST_AsBinary` gives it on a little-endian server."""
    header = np.frombuffer(wkb, _HEADER, count=1)[0]
    dtype = next(name for name, code in _PIXEL_TYPES.items() if code == header["pixel_type"] & 0x0F)
    values = np.frombuffer(wkb, np.dtype(dtype).newbyteorder("<"), offset=_HEADER.itemsize)
    return values[1:].reshape(header["height"], header["width"]), values[0]


def grid_transform(
    column: np.ndarray | int, row: np.ndarray | int
) -> tuple[float | np.ndarray, ...]:
    """The affine transform, in `grid.SRID`, of rasters whose first pixel is the given cell."""
    size = grid.SRID_CELL_M
    return size, 0, (column - grid.COLUMNS / 2) * size, 0, -size, (grid.ROWS / 2 - row) * size


def blocks(pixels: np.ndarray, size: int, nodata: float) -> np.ndarray:
    """Square blocks, row by row, with the last ones padded."""
    padded = np.pad(
        pixels, [(0, -length % size) for length in pixels.shape], constant_values=nodata
    )
    return (
        padded.reshape(len(padded) // size, size, -1, size).swapaxes(1, 2).reshape(-1, size, size)
    )
