"""The share of a selection's area observed on each day, and by which satellites and maps."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fireledger.db.frames import frame
from fireledger.reference import facts
from fireledger.reports.queries import freshness, provenance
from fireledger.reports.queries.gaps import Observed, is_whole
from fireledger.reports.queries.selection import Selection

NO_DATA, COVERED, DETECTED, PARTLY_COVERED = range(4)

_SHAPE = "ST_GeomFromWKB(%(shape)s, 4326)"
_COUNTRY_RUNS = f"""
SELECT * FROM fire_support.observed_runs(
    {_SHAPE}, %(countries)s::text[], %(first)s, %(last)s, %(inventory)s)"""

_SATELLITE = "concat_ws(' ', satellite, replace(sensor, 'unknown', 'unnamed sensor'))"
# A neighbouring country's file may overlap the area by a sliver. That does not count as coverage.
_SOURCES = f"""
WITH spans AS MATERIALIZED (
    SELECT * FROM fire.observed
    WHERE last_day >= %(first)s AND first_day <= %(last)s
      AND kind IN (SELECT kind FROM fire.files WHERE id = ANY (%(files)s::int[]))
), near AS MATERIALIZED (
    SELECT geom FROM (SELECT DISTINCT geom FROM spans) grounds, {_SHAPE} area
    WHERE area IS NULL
       OR ST_Area(ST_Intersection(geom, area)) > %(sliver)s * least(ST_Area(geom), ST_Area(area))
)
SELECT file_id, kind, first_day, last_day,
       CASE WHEN sensor IS NULL THEN product ELSE {_SATELLITE} END AS source
FROM spans WHERE geom IN (TABLE near)"""

_DETECTED = f"""
SELECT {_SATELLITE} AS source, array_agg(day) AS days
FROM (SELECT DISTINCT platform, time::date AS day FROM fire_support.file_points
      WHERE counts AND file_id = ANY (%s::int[])) days
JOIN fire_support.platforms ON id = platform
GROUP BY 1"""

_NOT_COMPUTED = """
SELECT tile, first_day, last_day FROM fire.stale_results
WHERE inventory = %s AND reason = 'not computed'"""


@dataclass(frozen=True)
class Coverage:
    """The coverage of a selection according to `fire.observed`. Tables have a row for each day."""

    selection: Selection

    @cached_property
    def share(self) -> pd.Series:
        """The observed share, 0-1, of the selected area on each day.

        With no area, it is the share of all the ground that the files cover. An open end of the
        period extends to the first or last observed day, because days without fire count too.
        """
        selection = self.selection
        period = selection.asked_period
        share = Observed.of(selection.conn, selection.inventory, period, selection.area).by_day
        observed = share.index[share > 0].date
        first_day = min([selection.first_day, *observed[:1]])
        last_day = max([selection.last_day, *observed[-1:]])
        days = pd.date_range(first_day, last_day, name="day")
        return _whole_if_nearly(share.reindex(days, fill_value=0))

    @property
    def days(self) -> pd.DatetimeIndex:
        """The report's period."""
        return self.share.index

    @property
    def is_covered(self) -> pd.Series:
        """For each day, whether any part of the area was observed."""
        return self.share > 0

    @cached_property
    def is_computed(self) -> pd.Series:
        """For each day, False if its year lacks any results. Only a stale report allows that."""
        selection = self.selection
        spans = frame(selection.conn, _NOT_COMPUTED, [selection.inventory])
        within = selection.area.shape if selection.area else None
        tiles = [tile for tile in spans["tile"].unique() if freshness.touches(tile, within)]
        is_missing = _sum_by_day(spans[spans["tile"].isin(tiles)], self.days) > 0
        return ~is_missing.groupby(self.days.year).transform("any")

    @property
    def is_known(self) -> pd.Series:
        """Whether each day was observed and computed, so that no fire can be read as zero."""
        return self.is_covered & self.is_computed

    def share_of(self, countries: Iterable[str]) -> pd.Series:
        """Return the daily observed share of the part of the area that lies in `countries`.

        Only countries in which the selection has fires can be asked for.
        """
        runs = self._country_runs[self._country_runs["country"].isin(list(countries))]
        if runs.empty:  # such as fires at sea
            return self.share
        whole = runs.groupby("country")["whole"].first().sum()
        runs = runs.dropna(subset="first_day").astype({"weight": float})
        return _whole_if_nearly(_sum_by_day(runs, self.days, runs["weight"] / whole))

    @cached_property
    def _country_runs(self) -> pd.DataFrame:
        selection = self.selection
        burned = selection.strata.loc[selection.daily["stratum_id"].unique()]
        countries = {"countries": burned["country"].unique().tolist()}
        return frame(selection.conn, _COUNTRY_RUNS, self._params | countries)

    @cached_property
    def satellites(self) -> pd.DataFrame:
        """The state of each satellite (columns) on each day (rows).

        It is `NO_DATA`, `COVERED`, or `DETECTED` if the satellite has a detection that day anywhere
        in its files.
        """
        spans = self._sources[self._sources["kind"] == "detections"]
        table = self._states(spans)
        for source, days in self.selection.conn.execute(_DETECTED, [spans["file_id"].tolist()]):
            if source in table:
                is_detected = self.days.isin(pd.to_datetime(days)) & (table[source] == COVERED)
                table.loc[is_detected, source] = DETECTED
        return table

    @cached_property
    def maps(self) -> pd.DataFrame:
        """`NO_DATA` or `COVERED` for each burned-area or scene product (columns) and day (rows)."""
        return self._states(self._sources[self._sources["kind"] != "detections"])

    @cached_property
    def _sources(self) -> pd.DataFrame:
        sliver = 1 - facts.number("observed", "whole_share")
        params = {"files": provenance.file_ids(self.selection), "sliver": sliver}
        return frame(self.selection.conn, _SOURCES, self._params | params)

    def _states(self, spans: pd.DataFrame) -> pd.DataFrame:
        table = pd.DataFrame(index=self.days)
        for source, own in spans.groupby("source"):
            table[source] = (_sum_by_day(own, self.days) > 0) * COVERED
        return table

    @property
    def _params(self) -> dict[str, Any]:
        selection = self.selection
        shape = selection.area.shape.wkb if selection.area else None
        days = {"first": self.days[0].date(), "last": self.days[-1].date()}
        return {"shape": shape, "inventory": selection.inventory, **days}


def with_observed_days(selection: Selection) -> Selection:
    """Return the selection with any open end extended to the first or last observed day."""
    days = Coverage(selection).days
    return replace(selection, first_day=days[0].date(), last_day=days[-1].date())


def by_year(share: Any) -> Any:
    """Return the mean of a daily observed share by calendar year. Missing days count as 0."""
    days = pd.date_range(f"{share.index[0].year}-01-01", f"{share.index[-1].year}-12-31")
    each_day = share.astype(float).reindex(days, fill_value=0)
    return each_day.groupby(days.year.rename("year")).mean()


def _whole_if_nearly(share: pd.Series) -> pd.Series:
    return share.mask(is_whole(share), 1.0).rename("observed_share")


def _sum_by_day(spans: pd.DataFrame, days: pd.DatetimeIndex, amounts: Any = 1) -> pd.Series:
    """Return, for each of `days`, the sum of the `amounts` of the spans that include that day."""
    changes = np.zeros(len(days) + 1)
    np.add.at(changes, days.searchsorted(pd.to_datetime(spans["first_day"])), amounts)
    np.subtract.at(changes, days.searchsorted(pd.to_datetime(spans["last_day"]), "right"), amounts)
    return pd.Series(changes.cumsum()[:-1].round(9).clip(0) + 0.0, days)
