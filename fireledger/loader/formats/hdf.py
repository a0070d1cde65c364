"""The HDF4-EOS container that MODIS products come in. rasterio's wheels cannot read it."""

import re
import struct
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pyhdf.error import HDF4Error
from pyhdf.SD import SD

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.geo.georeference import MODIS_CRS, Georeference
from fireledger.loader.formats import dates

MAGIC = b"\x0e\x03\x13\x01"
_LARGEST_LAYER = 200_000_000
_DESCRIPTOR = np.dtype([("tag", ">u2"), ("reference", ">u2"), ("offset", ">i4"), ("length", ">i4")])
_UNUSED_TAG = 1


class Hdf:
    """An open file. pyhdf closes it when the last reference goes."""

    def __init__(self, path: Path) -> None:
        _require_whole(path)
        self.name = path.name
        try:
            self._file = SD(str(path))
            self.shapes = {
                name: tuple(np.atleast_1d(info[1])) for name, info in self._file.datasets().items()
            }
        except HDF4Error as error:
            raise InputError(f"the HDF4 file is damaged ({error})") from error

    def attribute(self, name: str) -> Any:
        """A global attribute, or None."""
        try:
            attribute = self._file.attr(name)
            attribute.index()
            value = attribute.get()
        except HDF4Error:
            return None
        return value.rstrip("\0") if isinstance(value, str) else value

    def layer_attributes(self, layer: str) -> dict[str, Any]:
        return self._file.select(layer).attributes()

    def read(self, layer: str, bands: slice | None = None) -> np.ndarray:
        """A whole layer, or some of its bands."""
        if layer not in self.shapes:
            raise InputError(f"the layer {layer!r} is missing")
        if (size := np.prod(self.shapes[layer], dtype=float)) > _LARGEST_LAYER:
            raise InputError(
                f"the layer {layer!r} has {size:,.0f} values; the limit is {_LARGEST_LAYER:,}"
            )
        if size == 0:
            return np.empty(self.shapes[layer])
        try:
            return (
                self._file.select(layer).get() if bands is None else self._file.select(layer)[bands]
            )
        except (HDF4Error, ValueError) as error:
            raise InputError(f"the layer {layer!r} is damaged ({error})") from error

    @cached_property
    def _inventory(self) -> str:
        return self.attribute("CoreMetadata.0") or self.attribute("OldCoreMetadata.0") or ""

    def metadata(self, name: str) -> str | None:
        """A value of the granule's inventory metadata, such as SHORTNAME."""
        match = re.search(
            rf'OBJECT\s*=\s*{name}\s(?:(?!END_OBJECT).)*?VALUE\s*=\s*"?([^"\n]*)',
            self._inventory,
            re.S,
        )
        return match[1].strip() if match else None

    def product(self, usual: str) -> str:
        """The product's short name, from the metadata or else the file's name."""
        named = re.search(r"\b(M[OYC]D|VNP|VJ\d)\d\d[A-Z0-9]*", self.name)
        return self.metadata("SHORTNAME") or (named[0] if named else usual)

    def first_day(self) -> date | None:
        """The first day of the data, from the metadata or else the file's name."""
        stated = self.metadata("RANGEBEGINNINGDATE")
        return date.fromisoformat(stated) if stated else dates.day_in_name(self.name)

    def start_time(self) -> datetime:
        """When a swath begins, UTC."""
        named = re.search(r"A\d{7}\.(\d\d)(\d\d)\.", self.name)
        clock = self.metadata("RANGEBEGINNINGTIME") or (named and f"{named[1]}:{named[2]}")
        if not (day := self.first_day()) or not clock:
            raise InputError("neither its metadata nor its name says when the swath was taken")
        return datetime.fromisoformat(f"{day}T{clock[:8]}")

    def georeference(self, layer: str) -> Georeference:
        """Where a layer of a sinusoidal tile, or of a subset of one, lies."""
        height, width = map(int, self.shapes[layer][-2:])
        west, north, east, south = self._corners_m()
        transform = ((east - west) / width, 0, west, 0, (south - north) / height, north)
        return Georeference(MODIS_CRS, transform, width, height)

    def _corners_m(self) -> list[float]:
        structure = self.attribute("StructMetadata.0") or ""
        corners = re.search(
            r"UpperLeftPointMtrs=\((.*),(.*)\)\s*LowerRightMtrs=\((.*),(.*)\)", structure
        )
        if "GCTP_GEO" in structure:
            raise InputError(
                "it is a coarse global grid; load the 500 m sinusoidal tiles, or a GeoTIFF of this layer"
            )
        if corners:
            return [float(corner) for corner in corners.groups()]
        if not (tile := re.search(r"h([0-3]\d)v([01]\d)", f"{self.attribute('tile')} {self.name}")):
            raise InputError("neither its metadata nor its name says which tile it is")
        size_m = grid.TILE_CELLS * grid.CELL_M
        west, north = (
            (int(tile[1]) - grid.TILES_ACROSS / 2) * size_m,
            (grid.TILES_DOWN / 2 - int(tile[2])) * size_m,
        )
        return [west, north, west + size_m, north - size_m]


def _require_whole(path: Path) -> None:
    """Follow the file's own table of contents. The library would read a cut file until it met the gap."""
    size, block, seen = path.stat().st_size, len(MAGIC), set()
    with path.open("rb") as file:
        while block > 0 and block not in seen:
            seen.add(block)
            file.seek(block)
            count, following = struct.unpack(">Hi", file.read(6).ljust(6, b"\0"))
            needed = block + 6 + count * _DESCRIPTOR.itemsize
            if needed <= size:
                entries = np.frombuffer(file.read(count * _DESCRIPTOR.itemsize), _DESCRIPTOR)
                entries = entries[entries["tag"] != _UNUSED_TAG]
                needed = int(
                    (entries["offset"].astype(np.int64) + entries["length"]).max(initial=0)
                )
            if needed > size:
                raise InputError(
                    f"the HDF4 file is cut short: it ends at byte {size:,} of at least {needed:,}"
                )
            block = following
