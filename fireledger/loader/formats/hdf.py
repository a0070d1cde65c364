"""The HDF4-EOS container that MODIS products come in. rasterio's wheels cannot read it."""

import re
import struct
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.georeference import MODIS_CRS, Georeference
from fireledger.loader.formats import dates
from fireledger.support import extras

MAGIC = b"\x0e\x03\x13\x01"
_LARGEST_LAYER = 200_000_000
_CORNERS = re.compile(r"UpperLeftPointMtrs=\((.*),(.*)\)\s*LowerRightMtrs=\((.*),(.*)\)")

# A file's table of contents is a chain of blocks, each a header and then its descriptors.
_BLOCK_HEADER = struct.Struct(">Hi")  # the number of descriptors, and where the next block starts
_DESCRIPTOR = np.dtype([("tag", ">u2"), ("reference", ">u2"), ("offset", ">i4"), ("length", ">i4")])
_UNUSED_TAG = 1


class Hdf:
    """An open file, with the `shapes` of its layers by name. It closes with its last reference."""

    def __init__(self, path: Path) -> None:
        extras.hdf4()  # without pyhdf, this says how to get it
        _require_whole(path)
        self.name = path.name
        try:
            self._file = extras.hdf4().SD(str(path))
            layers = self._file.datasets()
        except extras.hdf4().HDF4Error as error:
            raise InputError(f"the HDF4 file is damaged ({error})") from error
        self.shapes = {name: tuple(np.atleast_1d(info[1])) for name, info in layers.items()}

    def attribute(self, name: str) -> Any:
        """A global attribute, or None."""
        try:
            attribute = self._file.attr(name)
            attribute.index()  # pyhdf must look the name up before it can read the value
            value = attribute.get()
        except extras.hdf4().HDF4Error:
            return None
        if isinstance(value, str):
            return value.rstrip("\0")
        return value

    def find_layer(self, names: list[str], products: list[str]) -> str | None:
        """The first of these layers that the file has. A file of these products must have one."""
        layer = next((name for name in names if name in self.shapes), None)
        product = self.product("")
        if layer is None and product in products:
            raise InputError(f"it is {product}, but its layer {names[0]!r} is missing")
        return layer

    def layer_attributes(self, layer: str) -> dict[str, Any]:
        """A layer's attributes by name, such as its scale_factor and _FillValue."""
        return self._file.select(layer).attributes()

    def read(self, layer: str, bands: slice | None = None) -> np.ndarray:
        """The stored values of a whole layer, or of some of its bands, with no scale applied."""
        if layer not in self.shapes:
            raise InputError(f"the layer {layer!r} is missing")
        size = np.prod(self.shapes[layer], dtype=float)
        if size > _LARGEST_LAYER:
            raise InputError(
                f"the layer {layer!r} has {size:,.0f} values; the limit is {_LARGEST_LAYER:,}"
            )
        if size == 0:
            return np.empty(self.shapes[layer])
        try:
            dataset = self._file.select(layer)
            if bands is None:
                return dataset.get()
            return dataset[bands]
        except (extras.hdf4().HDF4Error, ValueError) as error:
            raise InputError(f"the layer {layer!r} is damaged ({error})") from error

    @cached_property
    def _core_metadata(self) -> str:
        return self.attribute("CoreMetadata.0") or self.attribute("OldCoreMetadata.0") or ""

    def metadata(self, name: str) -> str | None:
        """A value of the granule's core metadata, such as SHORTNAME."""
        pattern = rf'OBJECT\s*=\s*{name}\s(?:(?!END_OBJECT).)*?VALUE\s*=\s*"?([^"\n]*)'
        match = re.search(pattern, self._core_metadata, re.S)
        if not match:
            return None
        return match[1].strip()

    def product(self, usual: str) -> str:
        """The product's short name, from the metadata, or else the file's name, or else `usual`."""
        stated = self.metadata("SHORTNAME")
        if stated:
            return stated
        in_name = re.search(r"\b(M[OYC]D|VNP|VJ\d)\d\d[A-Z0-9]*", self.name)
        if in_name:
            return in_name[0]
        return usual

    def first_day(self) -> date | None:
        """The first day of the data, from the metadata or else the file's name."""
        try:
            return date.fromisoformat(self.metadata("RANGEBEGINNINGDATE") or "")
        except ValueError:
            return dates.day_in_name(self.name)

    def start_time(self) -> datetime:
        """When a swath begins, UTC."""
        clock = self.metadata("RANGEBEGINNINGTIME")
        in_name = re.search(r"A\d{7}\.(\d\d)(\d\d)\.", self.name)
        if in_name and not clock:
            clock = f"{in_name[1]}:{in_name[2]}"
        day = self.first_day()
        if not day or not clock:
            raise InputError("neither its metadata nor its name says when the swath was taken")
        return datetime.fromisoformat(f"{day}T{clock[:8]}")

    def georeference(self, layer: str) -> Georeference:
        """Where a layer of a sinusoidal tile, or of a subset of one, lies."""
        if len(self.shapes[layer]) < 2 or 0 in self.shapes[layer]:
            raise InputError(f"the layer {layer!r} is no grid of rows and columns")
        height, width = map(int, self.shapes[layer][-2:])
        west, north, east, south = self._corners_m()
        column_step_m = (east - west) / width
        row_step_m = (south - north) / height
        transform = (column_step_m, 0, west, 0, row_step_m, north)
        return Georeference(MODIS_CRS, transform, width, height)

    def square_georeference(self, layer: str) -> Georeference:
        """Where a single layer lies. Oblong pixels show that it is cropped, or lies on its side."""
        georeference = self.georeference(layer)
        width_m, _, _, _, height_m, _ = np.abs(georeference.transform)
        if len(self.shapes[layer]) != 2 or not np.isclose(width_m, height_m, rtol=0.01):
            shape = " × ".join(map(str, self.shapes[layer]))
            raise InputError(f"the layer {layer!r}, of {shape} values, does not fit its corners")
        return georeference

    def _corners_m(self) -> list[float]:
        """West, north, east and south in the sinusoidal projection."""
        structure = self.attribute("StructMetadata.0") or ""
        if "GCTP_GEO" in structure:
            raise InputError(
                "it is a coarse global grid; "
                "load the 500 m sinusoidal tiles, or a GeoTIFF of this layer"
            )
        corners = _CORNERS.search(structure)
        if corners:
            return [float(corner) for corner in corners.groups()]
        tile = re.search(r"h([0-3]\d)v([01]\d)", f"{self.attribute('tile')} {self.name}")
        if not tile:
            raise InputError("neither its metadata nor its name says which tile it is")
        h, v = map(int, tile.groups())
        size_m = grid.TILE_CELLS * grid.CELL_M
        west = (h - grid.TILES_ACROSS / 2) * size_m
        north = (grid.TILES_DOWN / 2 - v) * size_m
        return [west, north, west + size_m, north - size_m]


def _require_whole(path: Path) -> None:
    """Check the file's table of contents for truncation, which the library would not notice."""
    size = path.stat().st_size
    block_start = len(MAGIC)
    visited = set()
    with path.open("rb") as stream:
        while block_start > 0 and block_start not in visited:
            visited.add(block_start)
            stream.seek(block_start)
            header = stream.read(_BLOCK_HEADER.size).ljust(_BLOCK_HEADER.size, b"\0")
            count, next_start = _BLOCK_HEADER.unpack(header)
            descriptor_bytes = count * _DESCRIPTOR.itemsize
            _require_bytes(block_start + _BLOCK_HEADER.size + descriptor_bytes, size)

            descriptors = np.frombuffer(stream.read(descriptor_bytes), _DESCRIPTOR)
            used = descriptors[descriptors["tag"] != _UNUSED_TAG]
            ends = used["offset"].astype(np.int64) + used["length"]
            _require_bytes(int(ends.max(initial=0)), size)
            block_start = next_start


def _require_bytes(needed: int, size: int) -> None:
    if needed > size:
        raise InputError(
            f"the HDF4 file is cut short: it ends at byte {size:,} of at least {needed:,}"
        )
