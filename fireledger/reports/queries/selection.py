"""The part of an inventory that a report or an export covers, read a month at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fireledger.db import bulk
from fireledger.db.connection import Connection, dicts
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.geo import grid, lonlat
from fireledger.reports.queries import freshness
from fireledger.reports.queries.areas import SelectedArea
from fireledger.settings.inventory import unknown
from fireledger.support import text

CELL = np.dtype(
    [
        ("cell", "i8"),
        ("day", "M8[D]"),
        ("stratum_id", "i4"),
        ("area_km2", "f4"),
        ("dry_matter_kg", "f4"),
    ]
)
_TOTAL = np.dtype(
    [("stratum_id", "i4"), ("day", "M8[D]"), ("area_km2", "f8"), ("dry_matter_kg", "f8")]
)
_LABELLED = """(%(region)s::text IS NULL OR region = %(region)s)
               AND (%(country)s::text IS NULL OR country = %(country)s)"""
_IN_PLACE = f"{_LABELLED} AND (%(province)s::text IS NULL OR province = %(province)s)"
# A scar has the labels of its largest part.
SCARS_SELECTED = f"""inventory = %(inventory)s AND last_day >= %(first)s AND first_day <= %(last)s
                     AND {_IN_PLACE}
                     AND (%(area)s::bytea IS NULL OR ST_Intersects(geom, ST_GeomFromWKB(%(area)s, 4326)))"""


@dataclass(frozen=True)
class Selection:
    """Read it inside one repeatable-read transaction, so that an update cannot come between two months."""

    conn: Connection
    inventory: str
    pollutants: list[str]
    first_day: date
    last_day: date
    area: SelectedArea | None = None
    asked: dict[str, Any] | None = None  # the request, before its open ends were filled in

    @classmethod
    def of(
        cls,
        conn: Connection,
        inventory: str | None,
        pollutants: Sequence[str],
        period: tuple[date, date],
        area: SelectedArea | None,
        allow_stale: bool = False,
    ) -> "Selection":
        """An open end of the period falls at the end of the month of the first, or the last, fire."""
        known = {row["inventory"]: row["pollutants"] for row in dicts(conn, _INVENTORIES)}
        inventory = inventory or next(iter(known), None)
        if inventory and not allow_stale:
            freshness.require_current(conn, inventory, period, area.shape if area else None)
        if not known or not inventory:
            raise InputError("no burned area has been computed yet. Run: fireledger build FILE")
        if inventory not in known:
            raise InputError(unknown("computed inventory with burned area", inventory, known))
        asked = {"from": str(period[0]), "to": str(period[1]), "pollutants": sorted(pollutants)}
        everything = cls(conn, inventory, known[inventory], *period, area, asked)
        if pollutants:
            everything = replace(
                everything, pollutants=list(dict.fromkeys(map(everything.checked, pollutants)))
            )
        if (days := everything.daily["day"]).empty:
            when = f" from {period[0]}" * (period[0] != date.min) + f" to {period[1]}" * (
                period[1] != date.max
            )
            raise InputError(
                f"{inventory} has no burned area{when}" + (f" in {area.name}" if area else "")
            )
        first = days.min().replace(day=1).date() if period[0] == date.min else period[0]
        last = min(
            (days.max() + pd.offsets.MonthEnd(0)).date(), max(date.today(), days.max().date())
        )
        return replace(
            everything, first_day=first, last_day=last if period[1] == date.max else period[1]
        )

    def checked(self, pollutant: str) -> str:
        """One of its pollutants, from any spelling."""
        if found := next(
            (name for name in self.pollutants if text.key(name) == text.key(pollutant)), None
        ):
            return found
        raise InputError(
            f"in {self.inventory}, " + unknown("pollutant", pollutant, self.pollutants)
        )

    @cached_property
    def staleness(self) -> str | None:
        """In words, what is out of date or missing in it. None if nothing is."""
        within = self.area.shape if self.area else None
        return freshness.staleness(
            self.conn, self.inventory, (self.first_day, self.last_day), within
        )

    def with_inventory(self, inventory: str, pollutants: list[str]) -> "Selection":
        return replace(self, inventory=inventory, pollutants=pollutants)

    @property
    def _polygon(self) -> SelectedArea | None:
        """The area, if its cells are found by their centres and not by their strata's labels."""
        return self.area if self.area and not self.area.labels else None

    @cached_property
    def strata(self) -> pd.DataFrame:
        """The labels of the strata that can hold selected cells, by id."""
        south, north = self._polygon.shape.bounds[1::2] if self._polygon else (-90, 90)
        query = f"""SELECT * FROM fire_support.strata
                    WHERE inventory = %(inventory)s AND year BETWEEN %(first_year)s AND %(last_year)s
                      AND tile / 36 BETWEEN %(top)s AND %(bottom)s AND {_IN_PLACE} ORDER BY id"""
        years = {"first_year": self.first_day.year, "last_year": self.last_day.year}
        tile_rows = {"top": (90 - north) // 10, "bottom": (90 - south) // 10}
        return frame(self.conn, query, self.params() | years | tile_rows).set_index("id")

    @cached_property
    def _g_per_kg(self) -> pd.DataFrame:
        """A row for each of `strata` and a column for each pollutant, whose name may be any label's."""
        query = """SELECT stratum_id, pollutant, g_per_kg FROM fire_support.factors
                   WHERE stratum_id = ANY (%s::int[])"""
        factors = frame(self.conn, query, [self.strata.index.tolist()])
        table = factors.pivot(index="stratum_id", columns="pollutant", values="g_per_kg")
        return table.reindex(self.strata.index, columns=self.pollutants).astype(float).fillna(0)

    def of_stratum(self, rows: np.ndarray, column: str) -> np.ndarray:
        """A label, such as cover, for each of the rows, which have a stratum_id."""
        return self.strata[column].to_numpy()[self.strata.index.searchsorted(rows["stratum_id"])]

    def mass_kg(self, rows: np.ndarray, pollutant: str) -> np.ndarray:
        """The emission of each of the rows, which have a stratum_id and dry_matter_kg."""
        stratum = self.strata.index.searchsorted(rows["stratum_id"])
        return rows["dry_matter_kg"] * self._g_per_kg[pollutant].to_numpy()[stratum] / 1000

    @cached_property
    def _stored_totals(self) -> np.ndarray:
        query = "SELECT * FROM fire_support.daily_totals WHERE stratum_id = ANY (%s::int[]) AND day BETWEEN %s AND %s"
        return bulk.fetch_records(
            self.conn, query, [self.strata.index.tolist(), self.first_day, self.last_day], _TOTAL
        )

    def months(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each month's days and burned cells, sorted by day. Months without fire come too."""
        stored = self._stored_totals
        months = np.arange(
            np.datetime64(self.first_day, "M"), np.datetime64(self.last_day, "M") + 1
        )
        if (
            self.first_day == date.min or self.last_day == date.max
        ):  # the period is still being worked out
            months = np.unique(stored["day"].astype("M8[M]"))
        for month in months:
            days = np.arange(month, month + 1, dtype="M8[D]")
            days = days[
                (days >= np.datetime64(self.first_day)) & (days <= np.datetime64(self.last_day))
            ]
            active = np.unique(
                stored["stratum_id"][(stored["day"] >= days[0]) & (stored["day"] <= days[-1])]
            )
            query = "SELECT * FROM fire_support.ledger WHERE stratum_id = ANY (%s::int[]) AND day BETWEEN %s AND %s"
            cells = bulk.fetch_records(
                self.conn, query, [active.tolist(), days[0].item(), days[-1].item()], CELL
            )
            if self._polygon:
                cells = cells.compress(self._polygon.holds(*grid.centre(cells["cell"])))
            yield days, cells.take(np.argsort(cells["day"].view(np.int64) << 32 | cells["cell"]))

    def days(self) -> Iterator[tuple[date, np.ndarray]]:
        for days, cells in self.months():
            yield from zip(
                days.tolist(), np.split(cells, cells["day"].searchsorted(days[1:])), strict=True
            )

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Columns stratum_id, day, area_km2 and dry_matter_kg. `mass_kg` gives the emissions."""
        totals = pd.DataFrame(self._stored_totals[:0] if self._polygon else self._stored_totals)
        if self._polygon:
            months = (
                pd.DataFrame(cells).astype({"area_km2": float, "dry_matter_kg": float})
                for _, cells in self.months()
            )
            sums = [
                month.groupby(["stratum_id", "day"], as_index=False)[
                    ["area_km2", "dry_matter_kg"]
                ].sum()
                for month in months
            ]
            totals = pd.concat([totals, *sums], ignore_index=True)
        return totals

    def daily_kg(self) -> pd.DataFrame:
        """Emissions with a column for each pollutant, indexed by the days that had fire."""
        masses = pd.DataFrame({name: self.mass_kg(self.daily, name) for name in self.pollutants})
        return masses.set_axis(pd.DatetimeIndex(self.daily["day"])).groupby(level=0).sum()

    @cached_property
    def bounds(self) -> lonlat.Bounds:
        """A box round the centres of the burned cells."""
        corners = [np.empty((2, 0))]
        for _, cells in self.months():
            points = np.array(grid.centre(cells["cell"]))
            if len(cells):
                keys = points[0], points[0] % 360, points[1]
                corners.append(
                    points[:, [pick(key) for key in keys for pick in (np.argmin, np.argmax)]]
                )
        return lonlat.enclosing(*np.concatenate(corners, axis=1))

    def params(self) -> dict[str, Any]:
        """For the placeholders of `SCARS_SELECTED` and queries like it."""
        labels = dict.fromkeys(["region", "country", "province"]) | (
            self.area.labels if self.area else {}
        )
        period = {"first": self.first_day, "last": self.last_day}
        area = self._polygon and self._polygon.shape.wkb
        return {"inventory": self.inventory, "area": area} | period | labels

    def totals_in_sql(self) -> dict[str, float]:
        """kg by pollutant from the published views: what every output is checked against."""
        query = _TOTALS_BY_LABEL
        if self._polygon:
            query = _TOTALS_IN_POLYGON
        elif self.area and "province" in self.area.labels:
            query = _TOTALS_IN_PROVINCE
        found = dict(self.conn.execute(query, self.params()).fetchall())
        return {name: found.get(name, 0.0) for name in self.pollutants}


_IN_PERIOD = "inventory = %(inventory)s AND day BETWEEN %(first)s AND %(last)s"
_TOTALS_BY_LABEL = f"""SELECT pollutant, sum(mass_kg) FROM fire.emissions_daily
                       WHERE {_IN_PERIOD} AND {_LABELLED} GROUP BY 1"""
_TOTALS_IN_POLYGON = """SELECT pollutant, mass_kg
                        FROM fire.emissions_in(ST_GeomFromWKB(%(area)s), %(first)s, %(last)s, %(inventory)s)"""
# Naming the tiles spares the search of all the others.
_TOTALS_IN_PROVINCE = f"""
    WITH chosen AS (SELECT tile, cell, day FROM fire.burned_cells WHERE {_IN_PERIOD} AND {_IN_PLACE})
    SELECT pollutant, sum(mass_kg) FROM fire.cell_emissions
    WHERE {_IN_PERIOD} AND tile = ANY (ARRAY(SELECT DISTINCT tile FROM chosen))
      AND (cell, day) IN (SELECT cell, day FROM chosen)
    GROUP BY 1"""
_INVENTORIES = """SELECT inventory, pollutants FROM fire.inventories
                  WHERE inventory IN (SELECT inventory FROM fire_support.strata) ORDER BY inventory <> 'standard', 1"""
