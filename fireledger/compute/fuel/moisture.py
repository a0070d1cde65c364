"""The 1000-hour dead-fuel moisture of the US National Fire Danger Rating System (Cohen and Deeming 1985).

The 1, 10 and 100-hour moistures are left out because none of CONSUME's equations uses them.
"""

from collections.abc import Mapping

import numpy as np

from fireledger.reference import facts

SPIN_UP_DAYS = 120
VARIABLES = ("t_max", "t_min", "rh_max", "rh_min", "rain")
_C = {row["name"]: np.array(row["values"].split(), float) for row in facts.table("nfdrs")}
_WEEK = 7


def equilibrium_pct(celsius: np.ndarray, humidity_pct: np.ndarray) -> np.ndarray:
    t, h = celsius * 9 / 5 + 32, humidity_pct.clip(0, 100)
    dry, middle, humid = (
        a + b * h + c * h**2 + d * t + e * h * t
        for a, b, c, d, e in (_C[f"equilibrium_{n}"] for n in ("dry", "middle", "humid"))
    )
    return np.where(
        h < _C["humidity_limits"][0], dry, np.where(h <= _C["humidity_limits"][1], middle, humid)
    )


def daylight_hours(lat: np.ndarray, day: np.ndarray) -> np.ndarray:
    tilt, rate, equinox = _C["declination"]
    declination = tilt * np.sin(rate * ((day - day.astype("M8[Y]")).astype(int) + 1 - equinox))
    return 24 * (
        1 - np.arccos((np.tan(np.radians(lat)) * np.tan(declination)).clip(-1, 1)) / np.pi
    )  # polar day and night


def thousand_hour_pct(
    weather: Mapping[str, np.ndarray], days: np.ndarray, lat: np.ndarray, climate_class: int
) -> np.ndarray:
    """For consecutive days (rows) at some places (columns). NaN on days without weather, which leave it as it was."""
    light = daylight_hours(lat, days[:, None]) / 24
    mean = light * equilibrium_pct(weather["t_max"], weather["rh_min"])
    mean += (1 - light) * equilibrium_pct(weather["t_min"], weather["rh_max"])
    hours = (
        weather["rain"].clip(0) / 25.4 / _C["rain_rate"][climate_class - 1] + _C["rain_hours"][0]
    )
    hours = np.floor(hours).clip(max=_C["rain_hours"][1])
    boundary = (
        (24 - hours) * mean + hours * (_C["wetting_1000h"][0] * hours + _C["wetting_1000h"][1])
    ) / 24

    step = 1 - _C["response_1000h"][0] * np.exp(-_C["response_1000h"][1])
    moisture = np.full((_WEEK + len(days), len(lat)), _C["start_1000h"] @ (1, climate_class))
    boundaries = moisture.copy()
    for today, value in enumerate(boundary, _WEEK):
        boundaries[today] = np.where(np.isnan(value), moisture[today - 1], value)
        week_ago = moisture[today - _WEEK]
        moisture[today] = week_ago + step * (
            boundaries[today - _WEEK + 1 : today + 1].mean(axis=0) - week_ago
        )
    return np.where(np.isnan(boundary), np.nan, moisture[_WEEK:])
