"""The kinds of ground on which fires behave differently, as far as a satellite can tell."""

from collections.abc import Callable, Sequence

import numpy as np

from fireledger.compute.land import cover
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.geo import grid
from fireledger.reference.facts import parameter

# In steppe a fire runs far between overpasses. A field burns out in an hour, mostly unseen.
# Everywhere else, forest and tundra above all, a fire is slow and is seen many times.
FOREST, STEPPE, CROPLAND = range(3)
Lookup = Callable[[np.ndarray], np.ndarray]  # from cells to one value for each

_TERRAIN_OF_COVER = {"grassland": STEPPE, "cropland": CROPLAND}
_DEEP_FUEL = ("forest", "savanna", "wetland")
_TUNDRA = ("grassland", "shrubland")


def of_cells(maps: Sequence[GroundMap], year: int, cell: np.ndarray) -> np.ndarray:
    """FOREST, STEPPE or CROPLAND for each cell."""
    lon, lat = grid.centre(cell)
    labels = cover.classify(maps, year, lon, lat)
    terrain = labels.map(lambda label: _TERRAIN_OF_COVER.get(label["cover"], FOREST), np.int8)
    return np.where((terrain == STEPPE) & _is_polar(lat), FOREST, terrain)


def can_smoulder(maps: Sequence[GroundMap], year: int, cell: np.ndarray) -> np.ndarray:
    """Whether each cell has wood or organic soil, in which a fire can stay for weeks."""
    lon, lat = grid.centre(cell)
    labels = cover.classify(maps, year, lon, lat)
    has_deep_fuel = labels.map(lambda label: label["cover"] in _DEEP_FUEL, bool)
    is_tundra = labels.map(lambda label: label["cover"] in _TUNDRA, bool) & _is_polar(lat)
    return has_deep_fuel | is_tundra


def _is_polar(lat: np.ndarray) -> np.ndarray:
    return np.abs(lat) > parameter("steppe_north_of_limit")
