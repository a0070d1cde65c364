"""From dark cells to dated burns: the spectral tests and the contextual filter of Hao et al. 2016, section 2.2."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy

from fireledger.compute.burned_area.evidence import REFLECTANCE, SIGHTING, ObservedCells, order_key
from fireledger.geo import grid
from fireledger.reference import spectral
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import between, distinct, records

MEMORY_DAYS = int(parameter("scar_memory_days"))


def passing(
    cells: np.ndarray,
    bands: np.ndarray,
    day: np.datetime64,
    detections: np.ndarray,
    settings: AreaSettings,
) -> np.ndarray:
    """The cells of one scene that pass the five tests and lie near a detection of that day or the days before."""
    recent = detections.compress(
        between(detections["day"], day - int(settings.context.limit("days")), day)
    )
    cells = cells[settings.spectral.passed_by(*bands / spectral.STORED_PER_UNIT)]
    if not len(recent):
        return cells[:0]
    fires = scipy.spatial.KDTree(grid.unit_vectors(recent["lon"], recent["lat"]))
    reach = grid.chord(settings.context.limit("radius_km"))
    return cells[
        np.isfinite(
            fires.query(grid.unit_vectors(*grid.centre(cells)), distance_upper_bound=reach)[0]
        )
    ]


def sightings(cells: np.ndarray, day: np.datetime64, file_id: int) -> np.ndarray:
    return records(
        SIGHTING,
        cell=cells,
        day=day,
        parts=grid.WHOLE_CELL,
        weight=1,
        file_id=file_id,
        source=REFLECTANCE,
    )


def new_burns(
    passes: np.ndarray,
    mapped: np.ndarray,
    green_looks: Callable[[], Iterable[ObservedCells]],
    settings: AreaSettings,
) -> np.ndarray:
    """The passes that are not an old scar seen again.

    A scar stays one until it is seen green, a fire season or more after it last passed. Snow and cloud show nothing.
    """
    passes = passes.take(np.unique(order_key(passes["cell"], passes["day"]), return_index=True)[1])
    last_dark = np.maximum(
        _previous(passes, passes, 0), _previous(passes, mapped, settings.same_burn_days)
    )
    gap_days = (passes["day"] - last_dark).view(np.int64)
    new = gap_days > MEMORY_DAYS
    in_doubt = np.flatnonzero(~new & (gap_days > settings.reburn_days))
    cell, earliest, day = (
        passes["cell"][in_doubt],
        last_dark[in_doubt] + settings.reburn_days,
        passes["day"][in_doubt],
    )
    for look in green_looks() if len(in_doubt) else []:
        new[in_doubt] |= (look.first_day >= earliest) & (look.first_day < day) & look.saw(cell)
    return passes.compress(new)


def _previous(passes: np.ndarray, others: np.ndarray, margin_days: int) -> np.ndarray:
    """The last day, more than `margin_days` earlier, on which each pass's cell is among `others`; or long ago."""
    known = np.append(-1, distinct(order_key(others["cell"], others["day"])))
    before = known[known.searchsorted(order_key(passes["cell"], passes["day"] - margin_days)) - 1]
    return np.where(before >> 20 == passes["cell"], before & 2**20 - 1, -MEMORY_DAYS - 1).view(
        "M8[D]"
    )
