"""What a reader is: a name, a version, and a function for each container that its product comes in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fireledger.loader.contents import Contents, InputFile
from fireledger.loader.formats.hdf import Hdf
from fireledger.loader.formats.raster import GeoTiff
from fireledger.loader.formats.tables import Table
from fireledger.loader.formats.vectors import Features
from fireledger.settings.options import LoadOptions


@dataclass(frozen=True)
class TableReader:
    """How a kind of table is known by its header, and how it is read."""

    kind: str
    is_header: Callable[[list[str]], bool]
    read: Callable[[Table], Contents]


@dataclass(frozen=True)
class Reader:
    """A function returns None for a file that is not its product, and the next reader is asked.

    Raise `version` whenever some file would be read differently. `status` then names the files that
    were read before, and loading them again reads them anew. tests/versions fails if you forget.
    """

    name: str
    version: int
    hdf: Callable[[Hdf, InputFile], Contents | None] | None = None
    netcdf: Callable[[Any, InputFile], Contents | None] | None = None
    vector: Callable[[Features, InputFile], Contents | None] | None = None
    # A GeoTIFF rarely says what it holds, so its functions are listed by the kinds of `--as`.
    geotiff: dict[str, Callable[[GeoTiff, LoadOptions], Contents]] = field(default_factory=dict)
    text: Callable[[InputFile], Contents | None] | None = (
        None  # asked before a header is looked for
    )
    table: TableReader | None = None
    headerless: Callable[[InputFile], Contents | None] | None = None  # asked if no header is found
