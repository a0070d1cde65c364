"""The satellites that detect fires, by their ids in `fire_work.platforms`."""

import numpy as np

from fireledger.reference import facts
from fireledger.support.arrays import between

UNKNOWN = 0  # it is taken for MODIS
MODIS = 1  # Terra and Aqua together, in a file that does not tell them apart
TERRA = 2
AQUA = 3
VIIRS = 4  # one VIIRS satellite that its file does not name
SUOMI_NPP = 5
NOAA_20 = 6
NOAA_21 = 7
SECOND_VIIRS = 8  # another such, known by seeing the same fires anew
THIRD_VIIRS = 9

MODIS_SATELLITES = {TERRA: "Terra", AQUA: "Aqua"}
VIIRS_SATELLITES = (VIIRS, SUOMI_NPP, NOAA_20, NOAA_21, SECOND_VIIRS, THIRD_VIIRS)


def is_viirs(platform: np.ndarray) -> np.ndarray:
    """Whether each id is of a VIIRS. All the others are of MODIS."""
    return platform >= VIIRS


def in_service(satellite: int, day: np.ndarray) -> np.ndarray:
    """Whether Terra or Aqua was working on each day, according to `data/satellites.csv`."""
    working = np.zeros(day.shape, bool)
    for row in facts.table("satellites"):
        if row["satellite"] == MODIS_SATELLITES[satellite]:
            first_day = np.datetime64(row["first_day"])
            working |= between(day, first_day, np.datetime64(row["last_day"]))
    return working
