"""The part of an inventory that a report or an export covers, read a month at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fireledger.db import bulk, patches
from fireledger.db.connection import Connection, scalar
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.geo import grid, lonlat
from fireledger.reports.queries import filters, freshness, scenes
from fireledger.reports.queries import selection_sql as sql
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.factors import Factors, FactorsByPhase, by_stratum
from fireledger.reports.queries.gaps import Observed
from fireledger.settings.inventory import unknown
from fireledger.support import text
from fireledger.support.dates import ONE_MONTH, today

_AMOUNTS = ["area_km2", "dry_matter_kg", "soil_kg"]
_DAILY_TOTAL = np.dtype(
    [("stratum_id", "i4"), ("day", "M8[D]"), *((name, "f8") for name in _AMOUNTS)]
)
_TILE_DEGREES = 10

# A condition on `fire.burn_scars`, where a scar has the labels of its largest part.
SCARS_SELECTED = f"""
inventory = %(inventory)s AND last_day >= %(first)s AND first_day <= %(last)s
AND ({sql.IN_PLACE} OR ST_Intersects(geom, ST_GeomFromWKB(%(area)s, 4326)))"""


@dataclass(frozen=True)
class Selection:
    """Some pollutants of one inventory, over a period and in an area or everywhere.

    Read it inside one repeatable-read transaction, so that no update comes between two months.
    """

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
        """The selection that a user asked for, checked. It holds some burned area.

        No inventory means `standard`, or else the first by name. No pollutants means all.
        `date.min` and `date.max` are open ends of the period.
        """
        pollutants_of = dict(conn.execute(sql.INVENTORIES_WITH_BURNS).fetchall())
        inventory = inventory or next(iter(pollutants_of), None)
        if inventory and not allow_stale:
            freshness.require_current(conn, inventory, period, area.shape if area else None)
        if inventory not in pollutants_of:
            _refuse_if_overruled(conn, inventory)
        if not pollutants_of or not inventory:
            raise InputError("no burned area has been computed yet. Run: fireledger build FILE")
        if inventory not in pollutants_of:
            what = "computed inventory with burned area"
            raise InputError(unknown(what, inventory, pollutants_of))

        first_day, last_day = period
        asked = {"from": str(first_day), "to": str(last_day), "pollutants": sorted(pollutants)}
        selection = cls(conn, inventory, pollutants_of[inventory], first_day, last_day, area, asked)
        if pollutants:
            names = [selection.checked(pollutant) for pollutant in pollutants]
            selection = replace(selection, pollutants=list(dict.fromkeys(names)))
        if selection.daily.empty:
            complaint = f"{inventory} has no burned area{selection._limits_in_words()}"
            if not selection.observed.share:
                complaint += ": no loaded file covers that, so nothing is known of it"
            raise InputError(". ".join(filter(None, [complaint, selection.scene_warning])))
        return selection._with_closed_period()

    def _limits_in_words(self) -> str:
        words = ""
        if self.first_day != date.min:
            words += f" from {self.first_day}"
        if self.last_day != date.max:
            words += f" to {self.last_day}"
        if self.area:
            words += f" in {self.area.name}"
        return words

    def _with_closed_period(self) -> "Selection":
        """Open ends take in the whole months of the first and last fires, but no empty future."""
        first_day = self.first_day
        if first_day == date.min:
            first_fire = self.daily["day"].min()
            first_day = first_fire.replace(day=1).date()
        last_day = self.last_day
        if last_day == date.max:
            last_fire = self.daily["day"].max()
            month_end = last_fire + pd.offsets.MonthEnd(0)
            latest_day = max(today(), last_fire.date())
            last_day = min(month_end.date(), latest_day)
        return replace(self, first_day=first_day, last_day=last_day)

    def checked(self, pollutant: str) -> str:
        """The name of one of its pollutants, from any spelling."""
        for name in self.pollutants:
            if text.key(name) == text.key(pollutant):
                return name
        complaint = unknown("pollutant", pollutant, self.pollutants)
        raise InputError(f"in {self.inventory}, {complaint}")

    def with_inventory(self, inventory: str, pollutants: list[str]) -> "Selection":
        """The same period and area of another inventory. Nothing is checked."""
        return replace(self, inventory=inventory, pollutants=pollutants)

    @cached_property
    def staleness(self) -> str | None:
        """In words, what is out of date or missing in it. None if nothing is."""
        period = (self.first_day, self.last_day)
        within = self.area.shape if self.area else None
        return freshness.staleness(self.conn, self.inventory, period, within)

    @cached_property
    def is_computed(self) -> bool:
        """False if results are missing, which only a stale output allows."""
        period = (self.first_day, self.last_day)
        missing = freshness.not_computed(self.conn, self.inventory, period)
        area = self.area
        return not any(area is None or outline.intersects(area.shape) for outline, *_ in missing)

    @cached_property
    def first_near_real_time_day(self) -> date | None:
        """The first day with such a detection in the area. None if there is none."""
        params = self.params() | {"shape": self.area and self.area.shape.wkb}
        return scalar(self.conn, sql.FIRST_NEAR_REAL_TIME, params)

    @cached_property
    def observed(self) -> Observed:
        """How much of its place the loaded files speak for, on each of its days."""
        return Observed.of(self.conn, self.inventory, (self.first_day, self.last_day), self.area)

    @cached_property
    def scene_warning(self) -> str | None:
        """In words, where scenes found far less area than they set aside. None if nowhere.

        It is for the period as it was asked, since open ends close on the fires that are left.
        """
        within = self.area.shape if self.area else None
        return scenes.warning(self.conn, self.inventory, self.asked_period, within)

    @property
    def asked_period(self) -> tuple[date, date]:
        """The first and last day that the user asked for, with any open end still open."""
        asked = self.asked or {"from": str(self.first_day), "to": str(self.last_day)}
        return date.fromisoformat(asked["from"]), date.fromisoformat(asked["to"])

    @cached_property
    def filter_warning(self) -> str | None:
        """In words, the filtered files of detections that it rests on. None if there are none."""
        period = (self.first_day, self.last_day)
        within = self.area.shape if self.area else None
        return filters.warning(self.conn, self.inventory, period, within)

    @property
    def _polygon(self) -> SelectedArea | None:
        """The part of the area whose cells are found by their centres, and not by labels."""
        return self.area.polygon if self.area else None

    def params(self) -> dict[str, Any]:
        """The values for the placeholders of `SCARS_SELECTED` and queries like it."""
        places = [part.labels for part in self.area.parts if part.labels] if self.area else []
        namesakes = [place for place in places if len(place) > 1]  # provinces, with their country

        def names(level: str) -> list[str]:
            return [place[level] for place in places if place.keys() == {level}]

        return {
            "inventory": self.inventory,
            "first": self.first_day,
            "last": self.last_day,
            "area": self._polygon.shape.wkb if self._polygon else None,
            "everywhere": self.area is None,
            "by_label": bool(places),
            "regions": names("region"),
            "countries": names("country"),
            "provinces": names("province"),
            "namesakes": [place["province"] for place in namesakes],
            "countries_of_namesakes": [place["country"] for place in namesakes],
        }

    @cached_property
    def strata(self) -> pd.DataFrame:
        """The labels of the strata that can hold selected cells, in the order of their ids.

        Where `is_whole` is true, all of a stratum's cells are selected.
        """
        top = bottom = None
        if self._polygon:
            _, south, _, north = self._polygon.shape.bounds
            top, bottom = (90 - north) // _TILE_DEGREES, (90 - south) // _TILE_DEGREES
        years = {"first_year": self.first_day.year, "last_year": self.last_day.year}
        params = self.params() | years | {"top": top, "bottom": bottom}
        return frame(self.conn, sql.STRATA, params).set_index("id")

    @cached_property
    def factors(self) -> FactorsByPhase:
        """Those of its pollutants, in each of `strata`."""
        listed = frame(self.conn, sql.FACTORS, [self.strata.index.tolist(), self.pollutants])
        return FactorsByPhase.of(listed, self.strata.index, self.pollutants)

    @cached_property
    def range_factors(self) -> tuple[Factors, Factors]:
        """As `factors`, for the low end and the high end of the range."""
        params = [self.inventory, self.strata.index.tolist(), self.pollutants]
        listed = frame(self.conn, sql.RANGE_FACTORS, params)
        table = partial(by_stratum, listed, self.strata.index, self.pollutants)
        return Factors(table("low"), table("soil_low")), Factors(table("high"), table("soil_high"))

    def stratum_positions(self, rows: np.ndarray) -> np.ndarray:
        """The position in `strata` of each of the rows, which have a stratum_id."""
        return self.strata.index.searchsorted(rows["stratum_id"])

    def of_stratum(self, rows: np.ndarray, column: str) -> np.ndarray:
        """A label, such as cover, for each of the rows, which have a stratum_id."""
        return self.strata[column].to_numpy()[self.stratum_positions(rows)]

    def mass_kg(self, rows: np.ndarray, pollutant: str) -> np.ndarray:
        """The emission of each of the rows, which have a stratum_id, dry_matter_kg and soil_kg."""
        return self.factors.mass_kg(rows, pollutant)

    def flaming_kg(self, rows: np.ndarray) -> np.ndarray:
        """The dry matter that burns in flames in each of the rows. The rest smoulders."""
        soil_kg = np.asarray(rows["soil_kg"], float)
        vegetation_kg = np.asarray(rows["dry_matter_kg"], float) - soil_kg
        vegetation_share = 1 - self.of_stratum(rows, "smouldering_share")
        soil_share = 1 - self.of_stratum(rows, "soil_smouldering_share")
        return vegetation_kg * vegetation_share + soil_kg * soil_share

    @cached_property
    def smouldering_share(self) -> float:
        """The share of all its dry matter that smoulders."""
        dry_matter_kg = self.daily["dry_matter_kg"].to_numpy(float)
        smouldering_kg = dry_matter_kg - self.flaming_kg(self.daily)
        return smouldering_kg.sum() / (dry_matter_kg.sum() or 1)

    @cached_property
    def _stored_totals(self) -> np.ndarray:
        params = [self.strata.index.tolist(), self.first_day, self.last_day]
        return bulk.fetch_records(self.conn, sql.DAILY_TOTALS, params, _DAILY_TOTAL)

    def months(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each month's selected days, and its `CELL` records in order of day and cell.

        Months without fire come too, unless the period has an open end.
        """
        first_day = np.datetime64(self.first_day)
        last_day = np.datetime64(self.last_day)
        if self.first_day == date.min or self.last_day == date.max:
            months = np.unique(self._stored_totals["day"].astype("M8[M]"))
        else:
            months = np.arange(first_day.astype("M8[M]"), last_day.astype("M8[M]") + ONE_MONTH)
        for month in months:
            days = np.arange(month, month + ONE_MONTH, dtype="M8[D]")
            days = days[(days >= first_day) & (days <= last_day)]
            yield days, self._cells(days[0], days[-1])

    def _cells(self, first_day: np.datetime64, last_day: np.datetime64) -> np.ndarray:
        totals = self._stored_totals
        in_period = (totals["day"] >= first_day) & (totals["day"] <= last_day)
        burning_strata = np.unique(totals["stratum_id"][in_period])
        cells = patches.read(self.conn, burning_strata.tolist(), first_day.item(), last_day.item())
        if self._polygon:
            lon, lat = grid.centre(cells["cell"])
            is_whole = self.of_stratum(cells, "is_whole").astype(bool)
            cells = cells.compress(is_whole | self._polygon.holds(lon, lat))
        day_and_cell = cells["day"].view(np.int64) << 32 | cells["cell"]
        return cells.take(np.argsort(day_and_cell))

    def days(self) -> Iterator[tuple[date, np.ndarray]]:
        """Each day of the period, with its `CELL` records, which may be none."""
        for days, cells in self.months():
            starts = cells["day"].searchsorted(days[1:])
            yield from zip(days.tolist(), np.split(cells, starts), strict=True)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Columns stratum_id, day, area_km2, dry_matter_kg and soil_kg, as `mass_kg` takes them."""
        if not self._polygon:
            return pd.DataFrame(self._stored_totals)
        # A polygon cuts through strata, so their stored totals will not do.
        no_rows = pd.DataFrame(np.empty(0, _DAILY_TOTAL))
        months = [_daily_totals(cells) for _, cells in self.months() if len(cells)]
        return pd.concat([no_rows, *months], ignore_index=True)

    def daily_kg(self) -> pd.DataFrame:
        """Emissions with a column for each pollutant, indexed by the days that had fire."""
        masses = pd.DataFrame({name: self.mass_kg(self.daily, name) for name in self.pollutants})
        masses.index = pd.DatetimeIndex(self.daily["day"])
        return masses.groupby(level=0).sum()

    def curve(self, pollutant: str) -> pd.DataFrame:
        """By day: area_km2, mass_kg and observed_share. The first two are NaN if not known."""
        rows = self.daily.assign(mass_kg=self.mass_kg(self.daily, pollutant))
        sums = rows.groupby("day")[["area_km2", "mass_kg"]].sum()
        share = self.observed.by_day
        is_known = share.index.isin(sums.index) | ((share > 0) & self.is_computed)
        sums = sums.reindex(share.index, fill_value=0.0).where(is_known, axis=0)
        return sums.assign(observed_share=share)

    @cached_property
    def bounds(self) -> lonlat.Bounds:
        """The box round the centres of the burned cells, in degrees. Its east may pass 180."""
        points = [np.empty((2, 0))]
        points += [_outermost_centres(cells) for _, cells in self.months() if len(cells)]
        lon, lat = np.concatenate(points, axis=1)
        return lonlat.enclosing(lon, lat)

    def totals_in_sql(self) -> dict[str, float]:
        """kg by pollutant as the database sums it: what every output is checked against."""
        return self.ranges_in_sql["mass_kg"].to_dict()

    @cached_property
    def ranges_in_sql(self) -> pd.DataFrame:
        """mass_kg, mass_low_kg and mass_high_kg as the database sums them, indexed by pollutant."""
        totals = frame(self.conn, sql.TOTALS, self.params()).set_index("pollutant")
        return totals.astype(float).reindex(self.pollutants, fill_value=0.0)


def _refuse_if_overruled(conn: Connection, inventory: str | None) -> None:
    """Say so if scenes are why an inventory, or with None every one, has no burned area."""
    for name, warning in scenes.warnings(conn).items():
        if inventory in (name, None):
            raise InputError(f"{name} has no burned area. {warning}")


def _daily_totals(cells: np.ndarray) -> pd.DataFrame:
    """Sums by stratum and day, in double precision."""
    rows = pd.DataFrame(cells).astype(dict.fromkeys(_AMOUNTS, float))
    by_stratum_and_day = rows.groupby(["stratum_id", "day"], as_index=False)
    return by_stratum_and_day[_AMOUNTS].sum()


def _outermost_centres(cells: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes, of shape (2, 6), that bound the cells across 0° or across 180°."""
    lon, lat = grid.centre(cells["cell"])
    outermost = []
    for degrees in (lon, lon % 360, lat):
        outermost += [degrees.argmin(), degrees.argmax()]
    return np.array([lon[outermost], lat[outermost]])
