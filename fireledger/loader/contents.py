"""What readers are told about a file, and what they hand to the store."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.geo.georeference import Georeference
from fireledger.settings.options import LoadOptions

GEODATABASE_MARK = "gdb"  # every Esri file geodatabase has this file, which represents it


@dataclass(frozen=True)
class InputFile:
    """A file on disk, and the path, archive member or URL by which the user knows it."""

    path: Path
    origin: str
    options: LoadOptions = field(default_factory=LoadOptions)
    nearby: tuple[Path, ...] = ()  # folders of the files loaded with it, where a companion may lie
    kinds: tuple[str, ...] = ()  # if any are given, the only ones to store
    identity: str = ""  # the same for every way to reach this file
    unattended: bool = False  # a periodic job, which reuses the file's earlier options
    archive: str = ""  # the origin of the outermost archive that it came in

    @property
    def name(self) -> str:
        """The name on disk, without folders. A geodatabase is a folder, and has its name."""
        return self.path.parent.name if self.path.name == GEODATABASE_MARK else self.path.name


# Where a file does not give them, sizes, confidence and power are NaN.
# The codes of platform, type and confidence class are in readers/active_fires/detection_codes.py.
DETECTION_ROW = np.dtype(
    [
        ("time", "M8[s]"),  # UTC
        ("lon", "f8"),
        ("lat", "f8"),
        ("scan_km", "f4"),
        ("track_km", "f4"),
        ("confidence", "f4"),  # per cent
        ("power_mw", "f4"),
        ("platform", "i2"),
        ("type", "i2"),
        ("confidence_class", "i2"),
        ("timed", "?"),  # whether the file gives a time of day
        ("near_real_time", "?"),
        ("unversioned", "?"),  # not known to be near-real-time or archive data
    ]
)

# A cell that is dark enough to be a scar. Reflectances are times `spectral.STORED_PER_UNIT`.
DARK_ROW = np.dtype(
    [
        ("cell", "i8"),
        ("r086", "i2"),  # at 0.86 µm
        ("r124", "i2"),
        ("r164", "i2"),
        ("r213", "i2"),
    ]
)

# What burned of one cell on one day.
BURN_ROW = np.dtype(
    [
        ("cell", "i8"),
        ("day", "M8[D]"),
        ("parts", "u8"),  # one bit for each of the cell's 8 × 8 sub-cells
        ("weight", "f4"),  # corrects the area of a raster on another grid
        ("perimeter", "i4"),  # its perimeter's number from 1, if `day` is that fire's start
    ]
)


@dataclass(frozen=True)
class Detections:
    """Some or all of the active-fire detections of a file."""

    rows: np.ndarray  # of DETECTION_ROW


@dataclass(frozen=True)
class ArchiveCoverage:
    """These satellites' archive of detections is complete for one day in a box."""

    platforms: list[int]
    day: date
    box: list[float]  # west, south, east, north, in degrees


@dataclass(frozen=True)
class BurnMap:
    """A burned-area product on one tile."""

    tile: int
    first_day: np.datetime64
    last_day: np.datetime64
    observed: np.ndarray  # 2400 × 2400 booleans, flattened
    burns: np.ndarray  # of BURN_ROW
    # How many days at the start, and at the end, of the period each cell was not observed.
    # Bytes of shape (2, cells). None if every observed cell was observed throughout.
    unseen_days: np.ndarray | None = None


@dataclass(frozen=True)
class Perimeters:
    """Dated outlines of fires. Their cells follow as `BurnMap`s."""

    names: list[str]
    shapes: np.ndarray  # shapely multipolygons, in degrees
    first_day: np.ndarray
    last_day: np.ndarray  # NaT if unknown; the first day if it all burned on that day


@dataclass(frozen=True)
class Scene:
    """Reflectance on one tile on one day. The masks are flat, like `BurnMap.observed`."""

    tile: int
    day: np.datetime64
    observed: np.ndarray
    green: np.ndarray
    dark: np.ndarray  # of DARK_ROW


@dataclass(frozen=True)
class Map:
    """A raster on its own grid. `strips` are (first row, pixels), `MAP_BLOCK` rows at a time."""

    georeference: Georeference
    year: int | None
    nodata: float
    strips: Iterable[tuple[int, np.ndarray]]
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Weather:
    """One variable on one day, on the grid of the `Map` that came before it."""

    variable: str
    day: np.datetime64
    values: np.ndarray
    doubt: int = 0  # how far from a true daily value: see `reference/air.py`


@dataclass(frozen=True)
class Regions:
    """Named polygons of one level, such as country, province, species or custom."""

    level: str
    names: list[str]
    shapes: np.ndarray  # shapely multipolygons, in degrees


@dataclass(frozen=True)
class SpeciesSites:
    """The sites of a forest survey, each with its dominant plant and that plant's plot count."""

    sites: pd.DataFrame  # lon, lat, plant, plots


@dataclass(frozen=True)
class FuelLoads:
    """Rows of (line, province, zone, plant, forest type, source, loads by component in kg/m²)."""

    rows: list[tuple[Any, ...]]


@dataclass(frozen=True)
class EmissionFactors:
    """Rows of (set, vegetation, pollutant, g per kg of dry matter, source)."""

    rows: list[tuple[str, str, str, float, str]]


@dataclass(frozen=True)
class Samples:
    """Measurements in the air, with the columns of their table in fire_work."""

    table: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class PeerField:
    """Another inventory's boxes in one period."""

    peer: str
    first_day: np.datetime64
    last_day: np.datetime64
    cover: str
    per_amount: dict[str, float]  # each quantity's kg or km² for one unit of `amount`
    lon: np.ndarray
    lat: np.ndarray
    amount: np.ndarray
    hours: tuple[np.datetime64, np.datetime64] | None = None  # the start and end of a part of a day


Part = (
    Detections
    | ArchiveCoverage
    | BurnMap
    | Perimeters
    | Scene
    | Map
    | Weather
    | Regions
    | SpeciesSites
    | FuelLoads
    | EmissionFactors
    | Samples
    | PeerField
)


@dataclass(frozen=True)
class Contents:
    """A recognised file. `parts` is lazy, so a file that is already loaded is never decoded."""

    kind: str
    product: str
    parts: Iterable[Part]
    # What was taken from the name or the options, and so is not in the file's bytes. It is part of
    # the file's stored key: if its spelling changes, loaded files will look new.
    meaning: str = ""
    # The band, layer or variables that were read. Other parts of the same file can be loaded too.
    part: str = ""
    notes: list[str] = field(default_factory=list)
    sensor: str = ""  # if the file shows it. Detections say it row by row instead.
    is_guessed: bool = False  # neither a product's signature nor an option gave its kind
    reader: str = ""  # the name of the reader, which `recognise` fills in
