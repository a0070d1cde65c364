"""Compare a fire season with earlier years, on the dates and ground that all of them observed."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from psycopg.types.multirange import Multirange
from psycopg.types.range import Range

from fireledger.db import bulk
from fireledger.db.connection import scalar
from fireledger.db.frames import frame
from fireledger.reference import facts
from fireledger.reports.queries import freshness
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.borders import overlap
from fireledger.reports.queries.gaps import Grounds, Observed, is_whole
from fireledger.reports.queries.selection import Selection
from fireledger.reports.queries.selection_sql import IN_PLACE

# Why an earlier year with some data on the season's days is left out.
LACKS_DAYS, LACKS_GROUND, IS_STALE = "days", "ground", "stale"

# The strata whose labels put them wholly inside the area. If the area includes a polygon, all the
# other strata are returned too, since the polygon may contain some of their cells.
_STRATA = f"""
SELECT tile, {IN_PLACE} IS TRUE AS is_whole, array_agg(id) AS ids FROM fire_support.strata
WHERE inventory = %(inventory)s AND year = ANY (%(years)s)
  AND ({IN_PLACE} OR %(area)s::bytea IS NOT NULL)
GROUP BY 1, 2"""
_BURNED = """
SELECT * FROM fire_support.burned_by_day(
    %b::int[], ST_GeomFromWKB(%s, 4326), %s::datemultirange, %s)"""
_LAND = "SELECT fire_support.land_weight(ST_GeomFromWKB(%s, 4326))"
_SATELLITES = """
SELECT DISTINCT date_part('year', month)::int AS year, coalesce(satellite, 'Terra') AS satellite
FROM fire.detections_monthly WHERE tile = ANY (%(tiles)s::int[]) AND month = ANY (%(months)s)
UNION
SELECT date_part('year', month)::int, 'Aqua' FROM fire.detections_monthly, fire_support.satellites s
WHERE tile = ANY (%(tiles)s::int[]) AND month = ANY (%(months)s)
  AND satellite IS NULL AND s.name = 'Aqua' AND month <@ months_in_service
ORDER BY 1, 2"""


@dataclass(frozen=True)
class Comparison:
    """The years that can be ranked with a season, and the days and ground that they share."""

    season: Selection  # of one pollutant
    days: pd.DatetimeIndex  # the compared days of the season; other years use the same dates
    years: list[int]  # the earlier years that are compared; there may be none
    left_out: dict[int, str]  # other earlier years, with the reason
    observed_share: float = 1.0  # the share of `days` and `ground` observed in the season
    # the compared ground in degrees; None for the whole area
    ground: shapely.Geometry | None = None
    # `ground` as a share of the area's land or, with no area, of the ground observed in the season
    ground_share: float = 1.0

    @classmethod
    def of(cls, season: Selection, share: pd.Series) -> "Comparison":
        """Choose the years, days and ground on which `season` can be ranked.

        `share` is the observed share of the season's area on each day of all years.
        """
        days = _usual_days(season)
        if days.empty:
            return cls(season, days, [], {})
        this_year = season.last_day.year
        shares = _side_by_side(share, days, list(range(share.index[0].year, this_year + 1)))
        has_data = (shares > 0).mean().drop(this_year)
        left_out = dict.fromkeys(has_data.index[has_data > 0], LACKS_DAYS)
        stale = _stale_years(season)
        left_out |= dict.fromkeys(left_out.keys() & stale, IS_STALE)
        years = [year for year in has_data.index[_is_enough(has_data)] if year not in stale]
        left_out |= dict.fromkeys(years, LACKS_GROUND)

        found = cls(season, days, years, left_out)
        is_all_observed = _is_enough(shares.mean())
        has_most_years = is_all_observed[years].sum() >= len(years) / 2
        if years and not (is_all_observed[this_year] and has_most_years):
            found = found._on_common_ground()
            shares = found._shares_of_ground() if found.years else shares
        return found._where_observed(shares)

    def _on_common_ground(self) -> "Comparison":
        """Return the comparison narrowed to ground that the season and earlier years all observed.

        Years are added one by one, starting with the one that shares most ground with the season.
        Each can only shrink the common ground, and a year that would shrink it too much is skipped.
        The step with the largest product of years and area is kept: 4 years on 80 % of the ground
        beat 5 years on 60 %.
        """
        season = self.season
        period = (date(self.years[0], 1, 1), season.last_day)
        grounds = Grounds.of(season.conn, period, season.inventory)
        own = grounds.on(self.days)
        if season.area:
            own = overlap(own, season.area.shape)
        shared = {year: overlap(own, self._ground_in(year, grounds)) for year in self.years}
        largest_first = sorted(shared, key=lambda year: -shared[year].area)
        common = shared[largest_first[0]]
        if common.is_empty:
            return replace(self, years=[])

        least_area = common.area / facts.number("observed", "ground_ratio")
        choices: list[tuple[list[int], shapely.Geometry]] = [([], common)]
        for year in largest_first:
            years, common = choices[-1]
            narrowed = overlap(common, shared[year])
            if narrowed.area >= least_area:
                choices.append(([*years, year], narrowed))
        years, common = max(choices, key=lambda choice: len(choice[0]) * choice[1].area)
        whole_shape = season.area.shape if season.area else own
        land, whole = (scalar(season.conn, _LAND, [shape.wkb]) for shape in (common, whole_shape))
        return replace(self, years=sorted(years), ground=common, ground_share=min(land / whole, 1))

    def _ground_in(self, year: int, grounds: Grounds) -> shapely.Geometry:
        """Return the ground that was observed on nearly all of the compared days of `year`.

        If there is none, as when the files' bounding boxes differ from day to day, return the
        ground that was observed on any of those days.
        """
        days = _in_year(self.days, year)
        steady = grounds.on(days, facts.number("observed", "compared_share"))
        return grounds.on(days) if steady.is_empty else steady

    def _shares_of_ground(self) -> pd.DataFrame:
        season = self.season
        period = (date(self.years[0], 1, 1), season.last_day)
        observed = Observed.of(season.conn, season.inventory, period, SelectedArea("", self.ground))
        return _side_by_side(observed.by_day, self.days, self.all_years)

    def _where_observed(self, shares: pd.DataFrame) -> "Comparison":
        """Narrow the comparison to the well-observed years, and the days that all of them saw."""
        years = [year for year in self.years if _is_enough(shares[year].mean())]
        days = self.days[is_whole(shares[years].min(axis=1))]
        left_out = {year: why for year, why in self.left_out.items() if year not in years}
        own_share = float(shares.loc[days, self.season.last_day.year].mean())
        if not years or not own_share > 0:
            return Comparison(self.season, self.days, [], self.left_out)
        found = replace(self, days=days, years=years, left_out=left_out, observed_share=own_share)
        has_all_of_the_area = self.season.area and is_whole(self.ground_share)
        return replace(found, ground=None) if has_all_of_the_area else found

    @property
    def all_years(self) -> list[int]:
        """The earlier years, and then the season's."""
        return [*self.years, self.season.last_day.year]

    def selection_of(self, year: int) -> Selection:
        """Return the season's selection moved to `year`, from the first of `days` to the last."""
        first_day, last_day = _in_year(self.days[[0, -1]], year).date
        return replace(self.season, first_day=first_day, last_day=last_day, asked=None)

    @cached_property
    def _all_days(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(np.concatenate([_in_year(self.days, y) for y in self.all_years]))

    @cached_property
    def _strata(self) -> pd.DataFrame:
        """The stratum `ids` of `all_years`, grouped by the area's tiles and by `is_whole`."""
        params = self.season.params() | {"years": self.all_years}
        strata = frame(self.season.conn, _STRATA, params)
        within = self.season.area.shape if self.season.area else self.ground
        return strata.loc[[freshness.touches(tile, within) for tile in strata["tile"]]]

    @cached_property
    def burned(self) -> pd.DataFrame:
        """Columns day, area_source, area_km2 and mass_kg, on the compared days and ground."""
        season = self.season
        polygon = season.area.polygon if season.area else None
        shape_if_whole = {True: self.ground, False: polygon and polygon.shape}
        if polygon and self.ground:
            shape_if_whole[False] = overlap(polygon.shape, self.ground)
        days = Multirange([Range(day, day + timedelta(1)) for day in self._all_days.date])
        parts = []
        for is_labelled, shape in shape_if_whole.items():
            ids = self._strata["ids"][self._strata["is_whole"] == is_labelled].explode()
            params = [
                bulk.Array(ids.to_numpy(np.int32)),
                shapely.to_wkb(shape),
                days,
                season.pollutants[0],
            ]
            parts.append(frame(season.conn, _BURNED, params))
        types = {"day": "M8[s]", "area_km2": float, "mass_kg": float}
        return pd.concat([part.astype(types) for part in parts], ignore_index=True)

    def cumulative(self, column: str) -> pd.DataFrame:
        """Return the running total of area_km2 or mass_kg over `days`, with a column per year."""
        daily = self.burned.groupby("day")[column].sum()
        return _side_by_side(daily, self.days, self.all_years).cumsum()

    def source_shares(self) -> pd.DataFrame:
        """For each year that burned, the share of its area from each source."""
        years = self.burned["day"].dt.year
        area_km2 = self.burned.groupby([years, "area_source"])["area_km2"].sum().unstack()
        return area_km2.fillna(0).div(area_km2.sum(axis=1), axis=0)

    def satellites(self) -> dict[int, list[str]]:
        """Return, by year, the satellites with detections on the area's tiles in these months."""
        params = {
            "tiles": self._strata["tile"].tolist(),
            "months": sorted({day.replace(day=1) for day in self._all_days.date}),
        }
        rows = frame(self.season.conn, _SATELLITES, params)
        return rows.groupby("year")["satellite"].agg(list).to_dict()


def _usual_days(season: Selection) -> pd.DatetimeIndex:
    """Return the season's days with about the usual observed share or more, except 29 February."""
    share = season.observed.by_day
    share = share[(share > 0) & ~((share.index.month == 2) & (share.index.day == 29))]
    if share.empty:
        return share.index
    # The mean is weighted by the share itself, so that months in which only one small country was
    # observed do not set what is usual.
    usual = np.average(share, weights=share)
    return share.index[share >= usual / facts.number("observed", "ground_ratio")]


def _stale_years(season: Selection) -> set[int]:
    within = season.area.shape if season.area else None
    return freshness.stale_years(season.conn, season.inventory, within)


def _is_enough(share: Any) -> Any:
    return share >= facts.number("observed", "compared_share")


def _in_year(days: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """The same dates in another year."""
    return days + pd.DateOffset(years=year - days[0].year)


def _side_by_side(by_day: pd.Series, days: pd.DatetimeIndex, years: list[int]) -> pd.DataFrame:
    """Return the values on the dates of `days`, with a column for each year. Missing ones are 0."""
    columns = {year: by_day.reindex(_in_year(days, year), fill_value=0.0) for year in years}
    return pd.DataFrame({year: values.to_numpy() for year, values in columns.items()}, days)
