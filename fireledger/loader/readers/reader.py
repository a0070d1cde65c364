"""The definition of a reader: a name, a version, and a function for each of its file formats."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff
from fireledger.loader.formats.tables import Table
from fireledger.loader.formats.vectors import Features
from fireledger.settings.options import LoadOptions

if TYPE_CHECKING:
    from netCDF4 import Dataset


@dataclass(frozen=True)
class TableReader:
    """How a kind of table is known by its header, and how it is read."""

    kind: str  # as `--as` names it
    is_header: Callable[[list[str]], bool]  # given the columns, as `text.key` spells them
    read: Callable[[Table], Contents]


@dataclass(frozen=True)
class Reader:
    """One product's functions, by format. To add a reader, list it in `registry.READERS`.

    A function returns None for a file that is not its product, and the next reader is asked.

    Raise `version` whenever some file would be read differently. `status` then names the files that
    were read before, and loading them again reads them anew. tests/versions fails if you forget.
    """

    name: str
    version: int
    hdf: Callable[[Hdf, InputFile], Contents | None] | None = None
    # Called once to recognise a file and again to read it, so it must leave decoding to `parts`.
    netcdf: Callable[["Dataset", InputFile], Contents | None] | None = None
    grib: Callable[[InputFile], Contents] | None = None
    vector: Callable[[Features, InputFile], Contents | None] | None = None
    # A GeoTIFF rarely says what it holds, so its functions are listed by the kinds of `--as`.
    geotiff: dict[str, Callable[[GeoTiff, LoadOptions], Contents]] = field(default_factory=dict)
    # Any other file is offered to `text`, then by its header to `table`, then to `headerless`.
    text: Callable[[InputFile], Contents | None] | None = None
    table: TableReader | None = None
    headerless: Callable[[InputFile], Contents | None] | None = None
