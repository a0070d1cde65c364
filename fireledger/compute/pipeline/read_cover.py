"""The land cover at any points, burned or not, as the computation would classify it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fireledger.compute.land import cover
from fireledger.compute.pipeline.read_land import LandInputs
from fireledger.db.connection import Connection
from fireledger.geo import grid
from fireledger.support.arrays import groups


def cover_numbers(
    conn: Connection, covers: Sequence[str], year: int, lon: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    """For each point, as uint8, the place of its cover in `covers`, from 1. Water is 0."""

    def number_of(label: Any) -> int:
        if label["forest_type"] == "water":
            return 0
        return covers.index(label["cover"]) + 1

    numbers = np.zeros(len(lon), np.uint8)
    tiles = grid.tile_of(grid.cell_at(lon, lat))
    for tile, in_tile in groups(tiles):
        maps = LandInputs(conn).cover_maps(tile)
        labels = cover.classify(maps, year, lon[in_tile], lat[in_tile])
        numbers[in_tile] = labels.map(number_of, int)
    return numbers
