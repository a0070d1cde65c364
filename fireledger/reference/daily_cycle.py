"""How a day's smoke is shared among its hours, and which of them have daylight.

Flames follow their vegetation's cycle in mean local solar time. Smouldering is even. A UTC day
holds each local hour once, whatever the longitude, so its mass is kept.
"""

from functools import cache

import numpy as np
import pandas as pd

from fireledger.reference import facts

HOURS_A_DAY = 24
_DEGREES_AN_HOUR = 15


def by_step(
    kg: np.ndarray, smouldering_kg: np.ndarray, cover: np.ndarray, lon: np.ndarray, hours: int
) -> np.ndarray:
    """The kg in each step of the UTC day, shape (cells, steps). `kg` includes `smouldering_kg`."""
    shares = flame_shares(cover, lon, hours)
    flaming_kg = (kg - smouldering_kg).clip(0)  # rounding can leave a trace below zero
    step_count = shares.shape[1]
    return flaming_kg[:, None] * shares + smouldering_kg[:, None] / step_count


def flame_shares(cover: np.ndarray, lon: np.ndarray, hours: int) -> np.ndarray:
    """The share of a day's flaming in each step of the UTC day, shape (cells, steps)."""
    utc_edges = np.arange(0, HOURS_A_DAY + 1, hours)
    local_edges = utc_edges + lon[:, None] / _DEGREES_AN_HOUR
    whole_days, local_hour = np.divmod(local_edges, HOURS_A_DAY)

    shares_so_far = np.empty(local_edges.shape)
    codes, covers = pd.factorize(cover)
    for code, name in enumerate(covers):
        chosen = codes == code
        since_midnight = np.interp(local_hour[chosen], np.arange(HOURS_A_DAY + 1), _so_far(name))
        shares_so_far[chosen] = whole_days[chosen] + since_midnight
    return np.diff(shares_so_far)


def daylight_hours(lat: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The hours from sunrise to sunset. `lat`, in degrees, and `day` are broadcast together."""
    row = next(row for row in facts.table("nfdrs") if row["name"] == "declination")
    tilt, radians_per_day, equinox = map(float, row["values"].split())
    day_of_year = (day - day.astype("M8[Y]")).astype(int) + 1
    declination = tilt * np.sin(radians_per_day * (day_of_year - equinox))
    cos_half_night = np.tan(np.radians(lat)) * np.tan(declination)
    half_night = np.arccos(cos_half_night.clip(-1, 1))  # clipped for polar day and night
    return 24 * (1 - half_night / np.pi)


def is_daylight(lon: np.ndarray, lat: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Whether the sun is up at each place and UTC time, by mean solar time."""
    day = time.astype("M8[D]")
    local_hour = ((time - day) / np.timedelta64(1, "h") + lon / _DEGREES_AN_HOUR) % HOURS_A_DAY
    return np.abs(local_hour - HOURS_A_DAY / 2) < daylight_hours(lat, day) / 2


@cache
def _so_far(cover: str) -> np.ndarray:
    """Return the cumulative share of the day's flaming at each local hour from 0 to 24."""
    cycle = next(row["cycle"] for row in facts.table("cover_cycles") if row["cover"] == cover)
    multiples = [float(row[cycle]) for row in facts.table("daily_cycles")]
    return np.cumsum([0, *multiples]) / sum(multiples)
