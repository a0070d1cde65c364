"""The part of an inventory that a report or an export covers, read a month at a time."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fireledger.db import bulk, patches
from fireledger.db.connection import Connection, scalar
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.geo import grid, lonlat
from fireledger.reports.queries import caveats, freshness
from fireledger.reports.queries import selection_sql as sql
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.factors import Factors, FactorsByPhase, Listing
from fireledger.reports.queries.gaps import Observed
from fireledger.settings.inventory import unknown
from fireledger.support import text
from fireledger.support.arrays import between, distinct
from fireledger.support.dates import ONE_DAY, ONE_MONTH, today
from fireledger.support.progress import Progress, silent

_AMOUNTS = ["area_km2", "dry_matter_kg", "soil_kg"]
_DAILY_TOTAL = np.dtype(
    [("stratum_id", "i4"), ("day", "M8[D]"), *((name, "f8") for name in _AMOUNTS)]
)
_SCAR_TOTAL = np.dtype(
    [("scar_id", "i4"), ("stratum_id", "i4"), *((name, "f8") for name in _AMOUNTS)]
)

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
    # the user's request, before open ends of the period were closed
    asked: dict[str, Any] | None = None
    progress: Progress = silent  # called after each month is read

    @classmethod
    def of(
        cls,
        conn: Connection,
        inventory: str | None,
        pollutants: Sequence[str],
        period: tuple[date, date],
        area: SelectedArea | None,
        allow_stale: bool = False,
        progress: Progress = silent,
    ) -> "Selection":
        """Validate a user's request and return its selection, which always has some burned area.

        With no inventory, `standard` is used, or else the first by name. With no pollutants, all
        are used. `date.min` and `date.max` leave an end of the period open.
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
        selection = cls(conn, inventory, pollutants_of[inventory], *period, area, asked, progress)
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
        """Return the selection with any open end of its period replaced by a date.

        An open end extends to the whole month of the first or last fire, but not to future days
        without fire. Fires from 10 June to 5 August of a past year give 1 June to 31 August.
        """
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
        closed = replace(self, first_day=first_day, last_day=last_day)
        # The closed period has the same fires, so copy the cached tables instead of rereading them.
        vars(closed).update(
            strata=self.strata, _stored_totals=self._stored_totals, daily=self.daily
        )
        return closed

    def checked(self, pollutant: str) -> str:
        """Return the inventory's spelling of a pollutant, or raise `InputError` if it has none."""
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
        """A description of what is out of date or missing in the selection, or None."""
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
        """The first day with a near-real-time detection in the area, or None."""
        params = self.params() | {"shape": self.area and self.area.shape.wkb}
        return scalar(self.conn, sql.FIRST_NEAR_REAL_TIME, params)

    @cached_property
    def observed(self) -> Observed:
        """The share of the area that the loaded files cover on each day of the period."""
        return Observed.of(self.conn, self.inventory, (self.first_day, self.last_day), self.area)

    @cached_property
    def scene_warning(self) -> str | None:
        """The warning that scenes found far less burned area than they overruled, or None.

        It covers the period as requested. Open ends are closed around the fires that remain, so the
        closed period could miss the overruled ones.
        """
        within = self.area.shape if self.area else None
        return caveats.scene_warning(self.conn, self.inventory, self.asked_period, within)

    @property
    def asked_period(self) -> tuple[date, date]:
        """The first and last day that the user asked for, with any open end still open."""
        asked = self.asked or {"from": str(self.first_day), "to": str(self.last_day)}
        return date.fromisoformat(asked["from"]), date.fromisoformat(asked["to"])

    @cached_property
    def filter_warning(self) -> str | None:
        """The warning that names any filtered detection files behind the selection, or None."""
        period = (self.first_day, self.last_day)
        within = self.area.shape if self.area else None
        return caveats.filter_warning(self.conn, self.inventory, period, within)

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
        tiles = []
        if self._polygon:
            computed = self.conn.execute(sql.TILES, [self.inventory])
            tiles = [tile for (tile,) in computed if freshness.touches(tile, self._polygon.shape)]
        years = {"first_year": self.first_day.year, "last_year": self.last_day.year}
        params = self.params() | years | {"tiles": tiles}
        alike = frame(self.conn, sql.STRATA, params)
        texts = alike.select_dtypes(exclude=["number", "bool"]).columns
        alike = alike.astype(dict.fromkeys(texts, object))  # so that copies share their text
        strata = alike.explode(sql.OF_EACH_STRATUM).astype(dict.fromkeys(sql.OF_EACH_STRATUM, int))
        return strata.set_index("id").sort_index()

    @cached_property
    def factors(self) -> FactorsByPhase:
        """The emission factors of the selected pollutants in each of `strata`, in g/kg."""
        return FactorsByPhase.of(self._listing(sql.FACTORS))

    @cached_property
    def range_factors(self) -> tuple[Factors, Factors]:
        """The factors, in g/kg, that give the low and the high end of the uncertainty range."""
        ends = self._listing(sql.RANGE_FACTORS).tables("low", "soil_low", "high", "soil_high")
        return Factors(*ends[:2]), Factors(*ends[2:])

    def _listing(self, query: str) -> Listing:
        params = {"inventory": self.inventory}
        return Listing(self.conn, query, params, self.strata.index, self.pollutants)

    def stratum_positions(self, rows: np.ndarray) -> np.ndarray:
        """The position in `strata` of each of the rows, which have a stratum_id."""
        return self.strata.index.get_indexer(rows["stratum_id"])

    def of_stratum(self, rows: np.ndarray, column: str) -> np.ndarray:
        """A label, such as cover, for each of the rows, which have a stratum_id."""
        return self.strata[column].to_numpy()[self.stratum_positions(rows)]

    def mass_kg(self, rows: np.ndarray, pollutant: str) -> np.ndarray:
        """Return the kg emitted by each row. Rows have stratum_id, dry_matter_kg and soil_kg."""
        return self.factors.mass_kg(rows, pollutant)

    def flaming_kg(self, rows: np.ndarray) -> np.ndarray:
        """Return the kg of dry matter that burns by flaming in each row. The rest smoulders."""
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
        totals = self._of_strata(sql.DAILY_TOTALS, _DAILY_TOTAL)
        return totals.take(np.argsort(totals["day"].view(np.int64) << 32 | totals["stratum_id"]))

    def _of_strata(self, query: str, dtype: np.dtype) -> np.ndarray:
        """Run a query on all of `strata` in the period, even on cells outside a polygon."""
        params = [bulk.Array(self.strata.index.to_numpy(np.int32)), self.first_day, self.last_day]
        return bulk.fetch_records(self.conn, query, params, dtype)

    def months(self, in_order: bool = True) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each month's selected days and `CELL` records, by default sorted by day and cell.

        Months without fire are yielded too, unless the period has an open end.
        """
        months = self._days_of_months()
        with ThreadPoolExecutor(1) as reader:  # it reads the next month while this one is used
            ahead = [reader.submit(self._cells, days) for days in months[:1]]
            for done, days in enumerate(months, 1):
                cells = ahead.pop().result()
                if done < len(months):
                    ahead.append(reader.submit(self._cells, months[done]))
                if in_order:
                    cells = cells.take(
                        np.argsort(cells["day"].view(np.int64) << 32 | cells["cell"])
                    )
                yield days, cells
                self.progress("Reading months", done, len(months))

    def _days_of_months(self) -> list[np.ndarray]:
        fire_days = self._stored_totals["day"]
        first_day = np.datetime64(self.first_day)
        last_day = np.datetime64(self.last_day)
        if self.first_day == date.min or self.last_day == date.max:
            months = np.unique(fire_days.astype("M8[M]"))
        else:
            months = np.arange(first_day.astype("M8[M]"), last_day.astype("M8[M]") + ONE_MONTH)
        whole_months = [np.arange(month, month + ONE_MONTH, dtype="M8[D]") for month in months]
        return [days[between(days, first_day, last_day)] for days in whole_months]

    def _cells(self, days: np.ndarray) -> np.ndarray:
        totals = self._stored_totals
        start, stop = totals["day"].searchsorted([days[0], days[-1] + ONE_DAY])
        burning_strata = distinct(totals["stratum_id"][start:stop])
        cells = patches.read(self.conn, burning_strata, days[0].item(), days[-1].item())
        if not self._polygon:
            return cells
        is_whole = self.of_stratum(cells, "is_whole").astype(bool)
        return cells.compress(is_whole | self._polygon.holds(*grid.centre(cells["cell"])))

    def days(self) -> Iterator[tuple[date, np.ndarray]]:
        """Each day of the period, with its `CELL` records, which may be none."""
        for days, cells in self.months():
            starts = cells["day"].searchsorted(days[1:])
            yield from zip(days.tolist(), np.split(cells, starts), strict=True)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """Columns stratum_id, day, area_km2, dry_matter_kg and soil_kg, as `mass_kg` takes them."""
        if self._polygon:
            return self._summed_cells(_DAILY_TOTAL)
        return pd.DataFrame(self._stored_totals)

    def by_scar(self) -> pd.DataFrame:
        """As `daily`, with scar_id in place of day. A scar and stratum may have several rows."""
        if self._polygon:
            return self._summed_cells(_SCAR_TOTAL)
        return pd.DataFrame(self._of_strata(sql.SCAR_TOTALS, _SCAR_TOTAL))

    def _summed_cells(self, dtype: np.dtype) -> pd.DataFrame:
        """Sum the selected cells. Stored sums cannot be used, as a polygon cuts through strata."""
        sums = [pd.DataFrame(np.empty(0, dtype))]
        keys = sums[0].columns.drop(_AMOUNTS).tolist()
        for _, cells in self.months(in_order=False):
            if len(cells):
                rows = pd.DataFrame(cells).astype(dict.fromkeys(_AMOUNTS, float))
                sums.append(rows.groupby(keys, as_index=False)[_AMOUNTS].sum())
        return pd.concat(sums, ignore_index=True)

    def daily_kg(self) -> pd.DataFrame:
        """Return emissions in kg, with a column per pollutant and a row per day with fire."""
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
        """The bounding box of the burned cells' centres, in degrees. Its east may exceed 180."""
        if self._polygon:
            months = (cells["cell"] for _, cells in self.months(in_order=False))
            cell = np.concatenate([cell[_outermost(cell[None])] for cell in months])
        else:
            block = self._of_strata(sql.BLOCKS, np.dtype([("block", "i4")]))["block"]
            outer_blocks = block[_outermost(patches.corner_cells(block))].tolist()
            period = self.first_day, self.last_day
            cell = patches.read(self.conn, self.strata.index, *period, outer_blocks)["cell"]
        return lonlat.enclosing(*grid.centre(cell))

    def totals_in_sql(self) -> dict[str, float]:
        """Return kg by pollutant as the database sums it. Every output is checked against this."""
        return self.ranges_in_sql["mass_kg"].to_dict()

    @cached_property
    def ranges_in_sql(self) -> pd.DataFrame:
        """mass_kg, mass_low_kg and mass_high_kg as the database sums them, indexed by pollutant."""
        totals = frame(self.conn, sql.TOTALS, self.params()).set_index("pollutant")
        return totals.astype(float).reindex(self.pollutants, fill_value=0.0)


def _refuse_if_overruled(conn: Connection, inventory: str | None) -> None:
    """Raise `InputError` if scenes are why an inventory has no burned area. None means any."""
    for name, warning in caveats.scene_warnings(conn).items():
        if inventory in (name, None):
            raise InputError(f"{name} has no burned area. {warning}")


def _outermost(corner_cells: np.ndarray) -> np.ndarray:
    """Return a mask of the squares that may touch the bounding box of all the squares.

    Longitudes are tested both as -180 to 180 and as 0 to 360, since the box may cross 0° or 180°.
    `corner_cells` has shape (corners, squares). A single cell is a square with one corner.
    """
    lon, lat = grid.centre(corner_cells)
    is_outer = np.zeros(corner_cells.shape[1], bool)
    for degrees in (lon, lon % 360, lat):
        least, most = degrees.min(axis=0), degrees.max(axis=0)
        is_outer |= (least <= most.min(initial=np.inf)) | (most >= least.max(initial=-np.inf))
    return is_outer
