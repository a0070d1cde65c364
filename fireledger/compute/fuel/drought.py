"""The Drought Code of the Canadian Fire Weather Index, which follows the deep organic layer.

The equations are those of Van Wagner and Pickett 1985. The fire season is that of Wotton and
Flannigan 1993, and the winter that of Lawson and Armitage 2008. The numbers are in
`data/drought_code.csv`.
"""

import numpy as np

from fireledger.reference import facts

DAYS_BEFORE_YEAR = int(facts.number("air", "drought_days_before_year"))
_NUMBERS = {
    row["name"]: np.array(row["values"].split(), float) for row in facts.table("drought_code")
}


def daily_codes(
    highest_celsius: np.ndarray, rain_mm: np.ndarray, month: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    """Return the Drought Code on consecutive days, or NaN where no weather determines it.

    Shapes are (days, points), and `month` counts from 0 at midwinter. Outside the fire season the
    code is that of saturated soil. Weather that begins in summer starts from the `usual` code, and
    during a gap in the weather the code rises as the usual one does.
    """
    has_weather = ~np.isnan(highest_celsius + rain_mm)
    drying = _drying(highest_celsius - _NUMBERS["noon_below_maximum"], month)
    usual_rise = np.diff(usual, axis=0, prepend=usual[:1]).clip(0)
    starts, ends = _season_signs(highest_celsius)

    codes = np.empty(usual.shape)
    code = usual[0]
    in_season = is_unknown = np.ones(len(code), bool)
    gap_days = unsure_days = winter_mm = np.zeros(len(code))
    for day in range(len(codes)):
        # A winter with a long gap in its weather cannot be carried over.
        is_winter = ~in_season | (usual[day] == 0)
        is_unknown = is_unknown | (is_winter & (gap_days > _NUMBERS["longest_gap"]))
        code = np.where(is_unknown, usual[day], code)
        in_season = np.where(is_unknown, usual[day] > 0, in_season)
        unsure_days = np.where(is_unknown, _NUMBERS["time_lag"], unsure_days)

        is_spring = starts[day] & ~in_season
        spring_code = np.where(unsure_days > 0, _NUMBERS["start"], _after_winter(code, winter_mm))
        code = np.where(is_spring, spring_code, code)
        in_season = (in_season | is_spring) & ~ends[day]
        unsure_days = np.where(is_spring, 0, unsure_days - (in_season & has_weather[day]))
        winter_mm = np.where(in_season, 0, winter_mm + np.nan_to_num(rain_mm[day]).clip(0))

        by_weather = _after_rain(code, rain_mm[day]) + drying[day]
        in_summer = np.where(has_weather[day], by_weather, code + usual_rise[day])
        code = np.where(in_season, in_summer, code)
        gap_days = np.where(has_weather[day], 0, gap_days + 1)
        is_unknown = is_unknown & ~has_weather[day]
        codes[day] = np.select([is_unknown, in_season], [np.nan, code], _NUMBERS["start"])
    return codes


def _season_signs(highest_celsius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each day, whether the days before it were warm enough to start the season, or end it."""
    start_celsius, end_celsius, day_count = _NUMBERS["season"]
    padded = np.pad(highest_celsius, [(int(day_count), 0), (0, 0)], constant_values=np.nan)
    before = np.lib.stride_tricks.sliding_window_view(padded[:-1], int(day_count), axis=0)
    return before.min(axis=-1) > start_celsius, before.max(axis=-1) < end_celsius


def _after_winter(autumn_code: np.ndarray, winter_mm: np.ndarray) -> np.ndarray:
    left_share, soaking_share, per_mm = _NUMBERS["winter"]
    full, scale, _ = _NUMBERS["store"]
    store = left_share * full * np.exp(-autumn_code / scale) + soaking_share * per_mm * winter_mm
    return np.maximum(scale * np.log(full / store), _NUMBERS["start"])


def _after_rain(code: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    least_mm, share, lost_mm = _NUMBERS["rain"]
    full, scale, per_mm = _NUMBERS["store"]
    soaking_mm = np.where(rain_mm > least_mm, share * rain_mm - lost_mm, 0)
    store = full * np.exp(-code / scale) + per_mm * soaking_mm
    return (scale * np.log(full / store)).clip(0)


def _drying(noon_celsius: np.ndarray, month: np.ndarray) -> np.ndarray:
    per_degree, added_celsius = _NUMBERS["drying"]
    by_warmth = per_degree * (noon_celsius + added_celsius).clip(0)
    return (by_warmth + _NUMBERS["day_length"][month]).clip(0) / 2
