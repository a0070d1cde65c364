"""What is kept of a reflectance scene: its dark cells, where it saw the ground, and where that was green."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from fireledger.geo import grid
from fireledger.geo.georeference import Georeference
from fireledger.loader.contents import DARK, Scene
from fireledger.loader.gridding import regrid
from fireledger.reference import spectral
from fireledger.reference.facts import parameter
from fireledger.support.arrays import records


@dataclass(frozen=True)
class Pixels:
    """Masks from four bands of reflectance, at 0.86, 1.24, 1.64 and 2.13 µm, in which NaN is missing."""

    dark: np.ndarray
    clear: np.ndarray
    green: np.ndarray

    @classmethod
    def of(cls, bands: np.ndarray) -> "Pixels":
        r086, r124, r164, r213 = bands
        bright = r086 >= parameter("stored_r086_max")
        cloud = (r086 > parameter("cloud_r086_min")) & (r213 > parameter("cloud_r213_min"))
        snow = bright & (r124 < parameter("snow_r124_to_r086_max") * r086)
        clear = (
            (r086 < parameter("bright_r086_min")) & ~cloud & ~snow & ~np.isnan(r124 + r164 + r213)
        )
        return cls(spectral.STORED.passed_by(*bands), clear, clear & bright)


@dataclass
class SceneBuilder:
    """Collects the pieces of one scene, and gives it back tile by tile."""

    observed: regrid.TileMasks = field(default_factory=regrid.TileMasks)
    green: regrid.TileMasks = field(default_factory=regrid.TileMasks)
    dark: list[np.ndarray] = field(default_factory=lambda: [np.empty(0, DARK)])

    def add_dark(self, cells: np.ndarray, bands: np.ndarray) -> None:
        stored = np.rint(bands * spectral.STORED_PER_UNIT).clip(-(2**15), 2**15 - 1)
        self.dark.append(
            records(
                DARK, cell=cells, **dict(zip(("r086", "r124", "r164", "r213"), stored, strict=True))
            )
        )

    def add_raster(self, bands: np.ndarray, place: Georeference) -> None:
        """Each cell takes the pixel under its centre."""
        pixels = Pixels.of(bands)
        self.observed.add(pixels.clear, place)
        self.green.add(pixels.green, place)
        if pixels.dark.any():
            cells, row, column = regrid.cells_in(pixels.dark, place)
            self.add_dark(cells, bands[:, row, column])

    def scenes(self, day: date) -> Iterator[Scene]:
        dark = np.concatenate(self.dark)
        self.observed.add_cells(dark["cell"])
        tiles = grid.tile_of(dark["cell"])
        for tile in sorted(self.observed):
            here = dark.compress(tiles == tile)
            self.green[tile][grid.index_in_tile(here["cell"])] = False
            yield Scene(tile, np.datetime64(day), self.observed[tile], self.green[tile], here)
