"""The satellites that detect fires, by their ids in `fire_work.platforms`."""

from datetime import date

import numpy as np

from fireledger.reference import facts
from fireledger.support.arrays import between
from fireledger.support.dates import ONE_DAY

UNKNOWN = 0  # it is taken for MODIS
MODIS = 1  # Terra and Aqua together, in a file that does not tell them apart
TERRA = 2
AQUA = 3
VIIRS = 4  # one VIIRS satellite that its file does not name
SUOMI_NPP = 5
NOAA_20 = 6
NOAA_21 = 7
SECOND_VIIRS = 8  # a second unnamed one, which sees the same fires in other pixels
THIRD_VIIRS = 9

MODIS_SATELLITES = {TERRA: "Terra", AQUA: "Aqua"}
VIIRS_SATELLITES = (VIIRS, SUOMI_NPP, NOAA_20, NOAA_21, SECOND_VIIRS, THIRD_VIIRS)
_NO_DAYS = np.empty(0, "M8[D]")


def is_viirs(platform: np.ndarray) -> np.ndarray:
    """Whether each id is of a VIIRS. All the others are of MODIS."""
    return platform >= VIIRS


def outages(satellite: int) -> list[tuple[np.datetime64, np.datetime64]]:
    """Return the first and last day of each known outage of Terra or Aqua.

    The time before launch counts as an outage. A planned end of mission does not, since only the
    detections can confirm it.
    """
    return [
        (np.datetime64(row["first_day_out"] or date.min), np.datetime64(row["last_day_out"]))
        for row in facts.table("satellites")
        if row["satellite"] == MODIS_SATELLITES[satellite]
    ]


def in_service(satellite: int, day: np.ndarray, seen_on: np.ndarray = _NO_DAYS) -> np.ndarray:
    """Whether Terra or Aqua was working on each day, according to its known outages.

    An outage is ignored if the satellite detected something during it, on one of the days
    `seen_on`. Its first and last days are not used for that test, since they are only partly lost.
    """
    working = np.ones(day.shape, bool)
    for first_day, last_day in outages(satellite):
        if not between(seen_on, first_day + ONE_DAY, last_day - ONE_DAY).any():
            working &= ~between(day, first_day, last_day)
    return working


# The numbers by which satellites are told apart in the detections.


def sign(name: str) -> float:
    """One value of `data/satellite_signs.csv`, in the unit that its row gives."""
    rows = facts.table("satellite_signs")
    return next(float(row["value"]) for row in rows if row["name"] == name)
