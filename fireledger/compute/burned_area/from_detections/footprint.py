"""All the ground under a pixel burned: the fall-back of Hao et al. 2016, section 2.2."""

import numpy as np

from fireledger.compute.burned_area import counting, pixels, small_fires
from fireledger.compute.burned_area.evidence import MappedScars
from fireledger.compute.burned_area.tile_year import TileYear


def burned_area(tile_year: TileYear, scars: MappedScars) -> np.ndarray:
    """Return BURNED records of the mapped scars, and of the footprints that no map overrules."""
    settings = tile_year.settings
    fires = small_fires.unmapped_fires(tile_year, scars)
    if not settings.small_fires:
        needless = counting.wholly_overruled(fires, tile_year.tile, scars.observed, settings)
        fires = fires.compress(~needless)
    footprints = pixels.footprints(fires, tile_year.tile)
    return small_fires.with_scars(scars, footprints, settings)
