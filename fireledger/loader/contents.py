"""What readers hand to the store, and what they are told about a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.geo.georeference import Georeference
from fireledger.settings.options import LoadOptions


@dataclass(frozen=True)
class InputFile:
    """A file on disk, and the path, archive member or URL by which the user knows it."""

    path: Path
    origin: str
    options: LoadOptions = field(default_factory=LoadOptions)
    nearby: tuple[
        Path, ...
    ] = ()  # the folders of the files loaded with it, where a companion may lie
    kinds: tuple[str, ...] = ()  # if any are given, the only ones to store
    identity: str = ""  # the same for every way to reach this file
    unattended: bool = False  # nobody is there to repeat the options that it was loaded with before

    @property
    def name(self) -> str:
        return self.path.name


# Sizes, confidence and power are NaN, and the codes are 0 (type: -1), where a file does not give them.
DETECTION_ROW = np.dtype(
    [
        ("time", "M8[s]"),
        ("lon", "f8"),
        ("lat", "f8"),
        ("scan_km", "f4"),
        ("track_km", "f4"),
        ("confidence", "f4"),
        ("power_mw", "f4"),
        ("platform", "i2"),
        ("type", "i2"),
        ("confidence_class", "i2"),
        ("timed", "?"),
        ("near_real_time", "?"),
    ]
)
DARK = np.dtype([("cell", "i8"), ("r086", "i2"), ("r124", "i2"), ("r164", "i2"), ("r213", "i2")])
BURN = np.dtype([("cell", "i8"), ("day", "M8[D]"), ("parts", "u8"), ("weight", "f4")])


@dataclass(frozen=True)
class Detections:
    rows: np.ndarray  # of DETECTION


@dataclass(frozen=True)
class BurnMap:
    """A burned-area product on one tile."""

    tile: int
    first_day: np.datetime64
    last_day: np.datetime64
    observed: np.ndarray  # 2400 × 2400 booleans, flattened
    burns: np.ndarray  # of BURN


@dataclass(frozen=True)
class Map:
    """A raster on its own grid. `strips` are (first row, pixels), `MAP_BLOCK` rows at a time."""

    georeference: Georeference
    year: int | None
    nodata: float
    strips: Iterable[tuple[int, np.ndarray]]
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Regions:
    level: str
    names: list[str]
    shapes: np.ndarray  # shapely multipolygons, in degrees


@dataclass(frozen=True)
class Scene:
    """Reflectance on one tile on one day. The masks are flat, like `BurnMap.observed`."""

    tile: int
    day: np.datetime64
    observed: np.ndarray
    green: np.ndarray
    dark: np.ndarray  # of DARK


@dataclass(frozen=True)
class FuelLoads:
    rows: list[
        tuple[Any, ...]
    ]  # line, province, zone, plant, forest type, source, loads by component


@dataclass(frozen=True)
class Weather:
    """One variable on one day, on the grid of the `Map` that came before it."""

    variable: str
    day: np.datetime64
    values: np.ndarray


@dataclass(frozen=True)
class SpeciesSites:
    sites: pd.DataFrame  # lon, lat, plant, plots


@dataclass(frozen=True)
class EmissionFactors:
    rows: list[tuple[str, str, str, float, str]]  # set, vegetation, pollutant, g/kg, source


@dataclass(frozen=True)
class Samples:
    """Measurements in the air, with the columns of their table in fire_work."""

    table: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class PeerField:
    """Another inventory's boxes in one period. `per_amount` gives each quantity's kg or km² for one unit of amount."""

    peer: str
    first_day: np.datetime64
    last_day: np.datetime64
    cover: str
    per_amount: dict[str, float]
    lon: np.ndarray
    lat: np.ndarray
    amount: np.ndarray


@dataclass(frozen=True)
class ArchiveCoverage:
    """These satellites' archive is complete for one day in a box (west, south, east, north)."""

    platforms: list[int]
    day: date
    box: list[float]


Part = (
    ArchiveCoverage
    | Samples
    | PeerField
    | Detections
    | BurnMap
    | Scene
    | Map
    | Regions
    | FuelLoads
    | Weather
    | SpeciesSites
    | EmissionFactors
)


@dataclass(frozen=True)
class Contents:
    """A recognised file. `parts` is lazy, so a file that is already loaded is never decoded."""

    kind: str
    product: str
    parts: Iterable[Part]
    meaning: str = ""  # whatever was taken from the name or the options, and so is not in the bytes
    part: str = ""  # the band, layer or variables read. Another part of the same file is loaded beside this one.
    notes: list[str] = field(default_factory=list)
    reader: str = ""  # the name of the reader, which `recognise` fills in
