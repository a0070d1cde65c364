"""What is kept of a reflectance scene: its dark cells, the ground it saw, and what was green."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.loader.contents import DARK_ROW, Scene
from fireledger.loader.gridding import regrid
from fireledger.reference import spectral
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records

_INT16 = np.iinfo(np.int16)


@dataclass(frozen=True)
class Pixels:
    """Three masks over the pixels of a scene."""

    dark: np.ndarray  # may be a burn scar
    clear: np.ndarray  # the ground was seen
    green: np.ndarray  # clear, and too bright at 0.86 µm to be a scar

    @classmethod
    def of(cls, bands: np.ndarray) -> "Pixels":
        """From reflectances at 0.86, 1.24, 1.64 and 2.13 µm, of shape (4, ...). NaN is missing."""
        r086, r124, r164, r213 = bands
        dark = spectral.STORED.passed_by(*bands)
        bright = r086 >= parameter("stored_r086_max")
        cloud = (r086 > parameter("cloud_r086_min")) & (r213 > parameter("cloud_r213_min"))
        snow = bright & (r124 < parameter("snow_r124_to_r086_max") * r086)
        dim_enough_for_ground = r086 < parameter("bright_r086_min")  # false for NaN too
        missing = np.isnan(r124 + r164 + r213)
        clear = dim_enough_for_ground & ~cloud & ~snow & ~missing
        return cls(dark=dark, clear=clear, green=clear & bright)


@dataclass
class SceneBuilder:
    """Collects one scene window by window, and gives it back tile by tile."""

    observed: regrid.TileMasks = field(default_factory=regrid.TileMasks)
    green: regrid.TileMasks = field(default_factory=regrid.TileMasks)
    dark: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, DARK_ROW)])

    def add_dark(self, cells: np.ndarray, bands: np.ndarray) -> None:
        """Add n dark cells with their reflectances, of shape (4, n), kept as 16-bit integers."""
        stored = np.rint(bands * spectral.STORED_PER_UNIT)
        r086, r124, r164, r213 = stored.clip(_INT16.min, _INT16.max)
        self.dark.append(records(DARK_ROW, cell=cells, r086=r086, r124=r124, r164=r164, r213=r213))

    def add_raster(self, bands: np.ndarray, georeference: Georeference) -> None:
        """Add reflectances, shape (4, rows, columns). A cell takes the pixel under its centre."""
        pixels = Pixels.of(bands)
        self.observed.add(pixels.clear, georeference)
        self.green.add(pixels.green, georeference)
        if pixels.dark.any():
            cells, row, column = regrid.cells_in(pixels.dark, georeference)
            self.add_dark(cells, bands[:, row, column])

    def scenes(self, day: date) -> Iterator[Scene]:
        """A Scene for each tile that was added to. A dark cell is observed, and is not green."""
        dark = np.concatenate(self.dark)
        self.observed.add_cells(dark["cell"])
        tiles = grid.tile_of(dark["cell"])
        for tile in sorted(self.observed):
            dark_in_tile = dark.compress(tiles == tile)
            green = self.green[tile]
            green[grid.index_in_tile(dark_in_tile["cell"])] = False
            yield Scene(tile, np.datetime64(day), self.observed[tile], green, dark_in_tile)
