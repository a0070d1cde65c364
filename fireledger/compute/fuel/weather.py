"""The loaded weather on the day that each cell burned, and how dry it had made the fuel."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Protocol

import numpy as np

from fireledger.compute.fuel import drought, moisture
from fireledger.compute.fuel.pools import FuelModel
from fireledger.compute.land.ground import Ground
from fireledger.compute.land.labels import row_codes
from fireledger.geo.georeference import Georeference
from fireledger.reference import air
from fireledger.settings.inventory import CombustionSettings
from fireledger.support.dates import ONE_DAY

_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


class WeatherInputs(Protocol):
    """What this module reads of the loaded data."""

    def weather_grids(self, tile: int) -> dict[int, Georeference]:
        """The grids of the weather files that may overlap a tile, by file id."""

    def weather(
        self,
        grids: dict[int, Georeference],
        days: np.ndarray,
        lon: np.ndarray,
        lat: np.ndarray,
        variables: Sequence[str] = moisture.VARIABLES,
    ) -> dict[str, np.ndarray]:
        """Each variable, shape (days, points); NaN where no file has it."""


def on_burn_days(
    inputs: WeatherInputs, ground: Ground, variables: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each variable at each burn's place and day, shape (burns,); NaN where no file has it."""
    day = ground.burned["day"]
    grids = inputs.weather_grids(ground.tile)
    if not grids:
        return {name: np.full(len(day), np.nan) for name in variables}
    series, example = _series(grids, ground.lon, ground.lat)
    days = np.arange(day.min(), day.max() + ONE_DAY)
    weather = inputs.weather(grids, days, ground.lon[example], ground.lat[example], variables)
    burn = (day - days[0]).astype(int), series
    return {name: values[burn] for name, values in weather.items()}


def moisture_1000h_pct(
    inputs: WeatherInputs, ground: Ground, cells: np.ndarray, settings: CombustionSettings
) -> np.ndarray:
    """The 1000-hour moisture in per cent at the indices `cells`; NaN where no weather is used."""
    grids = inputs.weather_grids(ground.tile) if settings.weather else {}
    if not grids:
        return np.full(len(cells), np.nan)
    lon = ground.lon[cells]
    lat = ground.lat[cells]
    day = ground.burned["day"][cells]

    series, example = _series(grids, lon, lat)
    whole_lat = np.rint(lat)
    first_day = np.datetime64(date(ground.year, 1, 1) - timedelta(moisture.SPIN_UP_DAYS))
    days = np.arange(first_day, day.max() + ONE_DAY)
    variables = (*moisture.VARIABLES, "dew_point")
    weather = inputs.weather(grids, days, lon[example], lat[example], variables)
    # The dew point changes little in a day, so the air is driest when it is warmest.
    for humidity, temperature in (("rh_min", "t_max"), ("rh_max", "t_min")):
        from_dew_pct = air.humidity_pct(weather[temperature], weather["dew_point"])
        weather[humidity] = np.where(np.isnan(weather[humidity]), from_dew_pct, weather[humidity])
    daily_pct = moisture.thousand_hour_pct(
        weather, days, whole_lat[example], settings.climate_class
    )
    return daily_pct[(day - first_day).astype(int), series]


def drought_code(
    inputs: WeatherInputs | None, ground: Ground, model: FuelModel
) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's Drought Code, and whether it came from loaded weather.

    A code that was loaded directly is preferred to one that we compute. A cell without weather gets
    the typical code for its date.
    """
    day = ground.burned["day"]
    usual = model.usual_drought_code(day_of_season(day, ground.lat))
    grids = inputs.weather_grids(ground.tile) if inputs else {}
    if not inputs or not grids:
        return usual, np.zeros(len(day), bool)

    series, example = _series(grids, ground.lon, ground.lat)
    lat = ground.lat[example]
    first_day = np.datetime64(date(ground.year, 1, 1) - timedelta(drought.DAYS_BEFORE_YEAR))
    days = np.arange(first_day, day.max() + ONE_DAY)
    variables = ("t_max", "rain", "drought_code")
    weather = inputs.weather(grids, days, ground.lon[example], lat, variables)
    usual_codes = model.usual_drought_code(day_of_season(days[:, None], lat))
    month = (days.astype("M8[M]").astype(int)[:, None] + 6 * (lat < 0)) % 12
    codes = drought.daily_codes(weather["t_max"], weather["rain"], month, usual_codes)

    burn = (day - first_day).astype(int), series
    loaded = weather["drought_code"][burn]
    code = np.where(np.isnan(loaded), codes[burn], loaded)
    return np.where(np.isnan(code), usual, code), ~np.isnan(code)


def day_of_season(day: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the day of the year, ignoring leap days. The southern hemisphere is shifted by 182."""
    month = day.astype("M8[M]")
    day_of_year = _DAYS_BEFORE_MONTH[month.astype(int) % 12] + (day - month).astype(int) + 1
    return np.where(lat < 0, (day_of_year + 182) % 365, day_of_year)


def _series(
    grids: dict[int, Georeference], lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cells in the same weather pixels and degree of latitude share one series of weather.

    Returns each cell's series, and one cell of each series.
    """
    keys = [np.rint(lat).astype(int)]
    for weather_grid in dict.fromkeys(grids.values()):
        keys.extend(weather_grid.pixel(lon, lat))
    series = row_codes(*keys)
    _, example = np.unique(series, return_index=True)
    return series, example
