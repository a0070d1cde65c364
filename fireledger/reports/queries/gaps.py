"""The share of an area and period that the loaded files cover, and the gaps in that coverage."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from shapely import affinity

from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.reference import facts
from fireledger.reports.queries.areas import SelectedArea
from fireledger.support.dates import runs_in_words
from fireledger.support.figures import percent

_SHARES = "SELECT * FROM fire.observed_in(ST_GeomFromWKB(%s, 4326), %s, %s, %s)"
_GROUNDS = """
SELECT ST_AsBinary(geom) AS wkb, array_agg(lower(span)) AS starts, array_agg(upper(span)) AS stops
FROM fire_support.observed_grounds,
     unnest(days * multirange(daterange(%(first)s, %(last)s, '[]'))) span
WHERE kind = %(kind)s
   OR kind IN (SELECT kind FROM fire_support.fire_kinds WHERE inventory = %(inventory)s)
GROUP BY geom HAVING NOT ST_IsEmpty(geom)"""
_COUNTRIES = """
SELECT ST_AsBinary(geom) FROM fire.regions WHERE level = 'country' AND source = 'Natural Earth'"""
_RUNS_NAMED = 4
_HAIR_DEGREES = 1e-6


def is_whole(share: float | pd.Series) -> bool | pd.Series:
    """Whether an observed share is near enough to 1 to count as complete."""
    return share >= facts.number("observed", "whole_share")


@dataclass(frozen=True)
class Observed:
    """For each day of a period, the share of a place's land that was observed."""

    by_day: pd.Series
    place: str  # such as "in Ukraine"

    @classmethod
    def of(
        cls, conn: Connection, inventory: str, period: tuple[date, date], area: SelectedArea | None
    ) -> "Observed":
        """Read the coverage by the kinds of file that `inventory` uses.

        With no area, shares refer to all the ground that was observed on any day of the period. An
        open end of the period becomes the first or last day on which anything was observed.
        """
        ends = [None if day in (date.min, date.max) else day for day in period]
        rows = frame(conn, _SHARES, [area and shapely.to_wkb(area.shape), *ends, inventory])
        by_day = pd.Series(rows["observed_share"].to_numpy(float), pd.DatetimeIndex(rows["day"]))
        return cls(by_day, f"in {area.name}" if area else "on the files' ground")

    @property
    def share(self) -> float:
        """The observed share of the whole area and period, from 0 to 1."""
        return float(self.by_day.mean()) if len(self.by_day) else 0.0

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """A row of first_day, last_day and observed_share for each run of incomplete days.

        A new run starts whenever the share changes.
        """
        days = pd.DataFrame({"day": self.by_day.index.date, "share": self.by_day.to_numpy()})
        run = days["share"].ne(days["share"].shift()).cumsum()
        runs = days.groupby(run).agg(
            first_day=("day", "first"), last_day=("day", "last"), observed_share=("share", "first")
        )
        return runs[~is_whole(runs["observed_share"])].reset_index(drop=True)

    def in_brief(self) -> str:
        """Such as "67 % of the period in Ukraine; no data on 365 days"."""
        if not self.share:
            return "nothing of this place and period"
        words = f"{self._per_cent()} of the period {self.place}"
        if blank_days := (self.by_day == 0).sum():
            words += f"; no data on {blank_days:,} {'day' if blank_days == 1 else 'days'}"
        return words

    def warning(self, consequence: str) -> str | None:
        """Sentences with the share, the longest gaps and their `consequence`. None if no gaps."""
        if self.gaps.empty:
            return None
        if not self.share:
            return f"Nothing of this place and period was observed. {consequence}"
        gaps = self.gaps.assign(length=self.gaps["last_day"] - self.gaps["first_day"])
        longest = gaps.sort_values("length", ascending=False, kind="stable")[:_RUNS_NAMED]
        named = []
        for gap in longest.sort_index().itertuples():
            seen = (
                f"{percent(gap.observed_share)} of the ground" if gap.observed_share else "no data"
            )
            named.append(f"{runs_in_words([(gap.first_day, gap.last_day)])} ({seen})")
        others = f" and {len(gaps) - len(named):,} more" if len(gaps) > len(named) else ""
        return (
            f"Only {self._per_cent()} of the period {self.place} was observed. "
            f"Gaps: {', '.join(named)}{others}. {consequence}"
        )

    def _per_cent(self) -> str:
        """Format the share, capped at 99 % if there is a gap, so that one missing day shows."""
        return percent(self.share if self.gaps.empty else min(self.share, 0.99))


@dataclass(frozen=True)
class Grounds:
    """The ground that the files cover, as shapes in degrees, and the days on which they cover it.

    Once read, it no longer needs the database.
    """

    shapes: np.ndarray
    # Each row has `shape`, an index into `shapes`, and the days from `starts` to `stops`
    # (exclusive).
    spans: pd.DataFrame

    @classmethod
    def of(
        cls,
        conn: Connection,
        period: tuple[date, date],
        inventory: str | None = None,
        kind: str | None = None,
    ) -> "Grounds":
        """Read the coverage of one `kind` of file, or of the kinds that `inventory` uses."""
        params = {"first": period[0], "last": period[1], "inventory": inventory, "kind": kind}
        rows = frame(conn, _GROUNDS, params)
        spans = rows[["starts", "stops"]].explode(["starts", "stops"]).astype("M8[s]")
        return cls(shapely.from_wkb(rows["wkb"].tolist()), spans.reset_index(names="shape"))

    def in_boxes(
        self, days: np.ndarray, lon_edges: np.ndarray, lat_edges: np.ndarray
    ) -> np.ndarray:
        """Whether any part of each grid box was observed on each day, in shape (day, lat, lon)."""
        starts, stops = self.spans["starts"].to_numpy(), self.spans["stops"].to_numpy()
        is_in_span = (starts <= days[:, None]) & (days[:, None] < stops)
        masks = {}  # most days have the same spans as others
        for spans in is_in_span:
            if spans.tobytes() not in masks:
                shapes = self.shapes[self.spans["shape"][spans].to_numpy(int)]
                masks[spans.tobytes()] = touched(shapes, lon_edges, lat_edges)
        return np.array([masks[spans.tobytes()] for spans in is_in_span])

    def on(self, days: pd.DatetimeIndex, share: float = 0) -> shapely.Geometry:
        """Return the union of the shapes that were observed on at least `share` of `days`.

        A shape must have been observed on at least one of the days, even if `share` is 0.
        """
        first, stop = (days.searchsorted(self.spans[end]) for end in ("starts", "stops"))
        counts = np.bincount(self.spans["shape"], stop - first, len(self.shapes))
        return shapely.union_all(self.shapes[counts >= max(share * len(days), 1)])

    def hold(self, lon: np.ndarray, lat: np.ndarray, day: np.ndarray) -> np.ndarray:
        """Whether each point was observed on its day. A day of NaT matches any day."""
        shapely.prepare(self.shapes)
        is_held = np.zeros(len(day), bool)
        for shape, start, stop in self.spans.itertuples(index=False):
            in_span = ~is_held & ~((day < start.to_numpy()) | (day >= stop.to_numpy()))
            is_held[in_span] = shapely.intersects_xy(self.shapes[shape], lon[in_span], lat[in_span])
        return is_held


def land_in_boxes(conn: Connection, lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
    """Whether each box holds any land, of shape (lat, lon)."""
    countries = shapely.from_wkb([wkb for (wkb,) in conn.execute(_COUNTRIES)])
    return touched(countries, lon_edges, lat_edges)


def touched(shapes: np.ndarray, lon_edges: np.ndarray, lat_edges: np.ndarray) -> np.ndarray:
    """Whether any shape overlaps each grid box, in shape (lat, lon).

    The edges must ascend in equal steps, except that a box at a pole may be half as high.
    """
    from rasterio import Affine, features  # GDAL is slow to import, and totals do not need it

    size = len(lat_edges) - 1, len(lon_edges) - 1
    dlon, dlat = np.diff(lon_edges).max(), np.diff(lat_edges).max()
    transform = Affine(dlon, 0, lon_edges[0], 0, dlat, lat_edges[1] - dlat)
    window = shapely.box(lon_edges[0], lat_edges[0], lon_edges[-1], lat_edges[-1])
    near = []
    for turn in (-360, 0, 360):  # a grid may run on past 180°
        is_near = shapely.intersects(shapely.envelope(shapes), affinity.translate(window, -turn))
        near += [affinity.translate(shape, turn) for shape in shapes[is_near]]
    # Shrink the shapes slightly, so that one that ends on the edge of a box does not count for it.
    inner = shapely.buffer(np.array(near, object), -_HAIR_DEGREES)
    inner = inner[~shapely.is_empty(inner)]
    if not len(inner):
        return np.zeros(size, bool)
    return features.rasterize(inner, size, transform=transform, all_touched=True, dtype="u1") > 0
