"""The moisture of large dead wood on the day that each cell burned, from loaded weather."""

from datetime import date, timedelta
from typing import Protocol

import numpy as np

from fireledger.compute.fuel import moisture
from fireledger.compute.land.ground import Ground
from fireledger.compute.land.labels import row_codes
from fireledger.geo.georeference import Georeference
from fireledger.settings.inventory import CombustionSettings


class WeatherInputs(Protocol):
    """What `moisture_1000h_pct` reads of the loaded data."""

    def weather_grids(self, tile: int) -> dict[int, Georeference]:
        """The grids of the weather files that may overlap a tile, by file id."""

    def weather(
        self, grids: dict[int, Georeference], days: np.ndarray, lon: np.ndarray, lat: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each of `moisture.VARIABLES`, shape (days, points); NaN where no file has it."""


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

    # Cells in the same weather pixels and degree of latitude share one series of moisture.
    whole_lat = np.rint(lat)
    keys = [whole_lat.astype(int)]
    for weather_grid in dict.fromkeys(grids.values()):
        keys.extend(weather_grid.pixel(lon, lat))
    series = row_codes(*keys)
    _, example = np.unique(series, return_index=True)

    first_day = np.datetime64(date(ground.year, 1, 1) - timedelta(moisture.SPIN_UP_DAYS))
    days = np.arange(first_day, day.max() + 1)
    weather = inputs.weather(grids, days, lon[example], lat[example])
    daily_pct = moisture.thousand_hour_pct(
        weather, days, whole_lat[example], settings.climate_class
    )
    return daily_pct[(day - first_day).astype(int), series]
