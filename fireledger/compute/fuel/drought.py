"""The Drought Code of the Canadian Fire Weather Index, which follows the deep organic layer.

The equations are those of Van Wagner and Pickett 1985, with the numbers in `data/drought_code.csv`.
"""

import numpy as np

from fireledger.reference import facts

_NUMBERS = {
    row["name"]: np.array(row["values"].split(), float) for row in facts.table("drought_code")
}


def daily_codes(
    celsius: np.ndarray, rain_mm: np.ndarray, month: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """The code on consecutive days. All arrays have shape (days, places).

    `month` counts from 0 at midwinter. The code starts at the `usual` one, and moves as that does
    on days without weather.
    """
    usual_change = np.diff(usual, axis=0, prepend=usual[:1])
    codes = np.empty(usual.shape)
    code = usual[0]
    for day in range(len(codes)):
        by_weather = _after_rain(code, rain_mm[day]) + _drying(celsius[day], month[day])
        has_weather = ~np.isnan(celsius[day] + rain_mm[day])
        code = np.where(has_weather, by_weather, code + usual_change[day]).clip(0)
        codes[day] = code
    return codes


def _after_rain(code: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    least_mm, share, lost_mm = _NUMBERS["rain"]
    full, scale, per_mm = _NUMBERS["store"]
    soaking_mm = np.where(rain_mm > least_mm, share * rain_mm - lost_mm, 0)
    store = full * np.exp(-code / scale) + per_mm * soaking_mm
    return (scale * np.log(full / store)).clip(0)


def _drying(celsius: np.ndarray, month: np.ndarray) -> np.ndarray:
    per_degree, added_celsius = _NUMBERS["drying"]
    evaporation = per_degree * (celsius + added_celsius).clip(0) + _NUMBERS["day_length"][month]
    return evaporation.clip(0) / 2
