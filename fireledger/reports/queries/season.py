"""The data behind a bulletin: one day in one area, with its week and its season so far."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from fireledger.db import bulk
from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.reports.queries import fires, freshness
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.earlier_years import Comparison
from fireledger.reports.queries.gaps import Grounds, Observed
from fireledger.reports.queries.selection import Selection
from fireledger.settings.inventory import unknown
from fireledger.support.dates import today

WEEK_DAYS = 7
_YEARS = range(1900, 2200)  # pandas cannot hold every date
_MOST_FIRES = 10  # of those that grew most, and as many of the new ones
_PATCH_CELL = np.dtype([("stratum_id", "i4"), ("cell", "i8")])

# An inventory that has met no fire yet has no pollutants of its own.
_INVENTORIES = """
SELECT inventory, coalesce(pollutants, '{BC}') FROM fire.inventories
ORDER BY inventory <> 'standard', 1"""
_PATCH_CELLS = """
SELECT stratum_id, cell FROM fire_support.patch_cells
WHERE stratum_id = ANY (%s::int[]) AND day BETWEEN %s AND %s"""
_FIRST_DAYS = "SELECT id, first_day FROM fire.burn_scars WHERE id = ANY (%b::int[])"
# The values are as of the bulletin's day, except those that describe the whole fire, such as its
# centre and cover.
_LISTED_FIRES = """
SELECT id, fire_id, ST_Y(centre) AS lat, ST_X(centre) AS lon, cover, is_cluster, so_far.*
FROM fire.burn_scars s, fire_support.middle(geom) AS centre,
     LATERAL (SELECT max(day) AS last_day, sum(area_km2) AS whole_km2 FROM fire.fire_growth g
              WHERE (g.inventory, g.fire_id) = (s.inventory, s.fire_id) AND day - %s <= 0) so_far
WHERE id = ANY (%s::int[])"""


@dataclass(frozen=True)
class Season:
    """One pollutant of an inventory, from New Year to the bulletin's day.

    Read it inside one repeatable-read transaction.
    """

    selection: Selection  # from 1 January, or from the start of the week if that is earlier
    newest_day: date | None  # the last day with data in the area
    share: pd.Series  # the observed share of the area on each day of all years

    @classmethod
    def of(
        cls,
        conn: Connection,
        inventory: str | None,
        pollutant: str | None,
        day: date | None,
        area: SelectedArea | None,
        allow_stale: bool = False,
    ) -> "Season":
        """Validate a user's request and return its season. Unlike a report, it may have no fire."""
        if day and day.year not in _YEARS:
            raise InputError(f"{day} is not a day between {_YEARS[0]} and {_YEARS[-1]}")
        pollutants_of = dict(conn.execute(_INVENTORIES).fetchall())
        if not pollutants_of:
            raise InputError("nothing has been computed yet. Run: fireledger build FILE")
        inventory = inventory or next(iter(pollutants_of))
        if inventory not in pollutants_of:
            raise InputError(unknown("computed inventory", inventory, pollutants_of))

        share = Observed.of(conn, inventory, (date.min, date.max), area).by_day
        observed = share.index[share > 0].date
        # A file that is named for the current year claims to cover days still to come.
        newest_day = max(observed[observed <= today()], default=max(observed, default=None))
        day = day or newest_day or today()
        period = (min(day.replace(month=1, day=1), day - timedelta(WEEK_DAYS - 1)), day)
        if not allow_stale:
            freshness.require_current(conn, inventory, period, area.shape if area else None)
        selection = Selection(conn, inventory, pollutants_of[inventory], *period, area)
        pollutant = selection.checked(pollutant or selection.pollutants[0])
        return cls(replace(selection, pollutants=[pollutant]), newest_day, share)

    @property
    def day(self) -> date:
        """The day of the bulletin."""
        return self.selection.last_day

    @property
    def pollutant(self) -> str:
        """The name of the pollutant, such as BC."""
        return self.selection.pollutants[0]

    @property
    def week_start(self) -> date:
        """The first day of the week that ends on `day`."""
        return self.day - timedelta(WEEK_DAYS - 1)

    @cached_property
    def year(self) -> Selection:
        """The selection from 1 January to `day`. Usually this reuses `selection` and its cache."""
        if self.selection.first_day.year == self.day.year:
            return self.selection
        return replace(self.selection, first_day=self.day.replace(month=1, day=1))

    @cached_property
    def first_day(self) -> date | None:
        """The first day of the year on which anything was observed or burned, or None."""
        daily = self.daily[pd.Timestamp(self.year.first_day) :]
        has_data = (daily["observed_share"] > 0) | daily["area_km2"].notna()
        return min(daily.index[has_data].date, default=None)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The `Selection.curve` of its pollutant."""
        return self.selection.curve(self.pollutant)

    @cached_property
    def comparison(self) -> Comparison:
        """The season so far among the earlier years."""
        if not self.first_day or not self.selection.is_computed:
            return Comparison(self.selection, pd.DatetimeIndex([]), [], {})
        return Comparison.of(self.year, self.share)

    @cached_property
    def week_cells(self) -> pd.DataFrame:
        """The week's `CELL` records, with mass_kg and the `id` of the whole fire."""
        week = replace(self.selection, first_day=self.week_start)
        cells = pd.DataFrame(np.concatenate([cells for _, cells in week.months()]))
        cells["area_km2"] = cells["area_km2"].astype(float)
        cells["mass_kg"] = week.mass_kg(cells, self.pollutant)
        whole_ids = fires.whole_ids_of_parts(week.conn)
        return cells.assign(id=cells["scar_id"].map(whole_ids).fillna(cells["scar_id"]).astype(int))

    @cached_property
    def burning(self) -> pd.DataFrame:
        """The fires that grew in the area during the week, indexed by id, largest growth first.

        The columns are week_km2, day_km2, week_kg, first_day and is_new.
        """
        cells = self.week_cells
        on_the_day = cells["day"] == pd.Timestamp(self.day)
        amounts = {
            "week_km2": cells["area_km2"],
            "day_km2": cells["area_km2"] * on_the_day,
            "week_kg": cells["mass_kg"],
        }
        sums = pd.DataFrame(amounts).groupby(cells["id"]).sum()
        ids = bulk.Array(sums.index.to_numpy(np.int32))
        first_days = frame(self.selection.conn, _FIRST_DAYS, [ids]).set_index("id")
        table = sums.join(first_days, how="inner")  # results of release 0.1.0 name no scar
        table["is_new"] = table["first_day"] >= self.week_start
        return table.sort_values(["week_km2", "first_day"], ascending=[False, True])

    @cached_property
    def listed_fires(self) -> pd.DataFrame:
        """The rows of `burning` for the fires that grew most, and for the largest new fires.

        The columns fire_id, lat, lon, cover, is_cluster, last_day, whole_km2 and place are added.
        """
        burning = self.burning
        ids = [*burning.index[:_MOST_FIRES], *burning.index[burning["is_new"]][:_MOST_FIRES]]
        listed = burning[burning.index.isin(ids)]
        params = [self.day, listed.index.tolist()]
        details = frame(self.selection.conn, _LISTED_FIRES, params).set_index("id")
        cells = self.week_cells[self.week_cells["id"].isin(ids)]
        return listed.join(details).join(fires.places(self.selection, cells)["place"])

    def week_ground(self) -> shapely.Geometry:
        """Return the ground, in degrees, observed on any day of the week, even outside the area."""
        period = (self.week_start, self.day)
        grounds = Grounds.of(self.selection.conn, period, self.selection.inventory)
        return grounds.on(pd.date_range(*period))

    def earlier_burns(self) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes and latitudes of a cell of each patch that burned before the week."""
        selection = self.selection
        stratum_ids = selection.daily["stratum_id"].unique().tolist()
        params = [stratum_ids, selection.first_day, self.week_start - timedelta(1)]
        patches = bulk.fetch_records(selection.conn, _PATCH_CELLS, params, _PATCH_CELL)
        lon, lat = grid.centre(patches["cell"])
        is_inside = selection.of_stratum(patches, "is_whole").astype(bool)
        if selection.area and selection.area.polygon:
            is_inside |= selection.area.polygon.holds(lon, lat)
        return lon[is_inside], lat[is_inside]
