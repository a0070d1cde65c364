"""What a report is made of, and the numbers that its sections share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fireledger.db.connection import dicts
from fireledger.geo import grid
from fireledger.geo.lonlat import LonLatGrid
from fireledger.reference import facts
from fireledger.reports.figures.plotting import Basemap
from fireledger.reports.queries.selection import Selection

SEASONS = np.array(facts.SEASONS)
_MOST_DAILY_BOXES = 300_000  # keeps the page under 10 MB
_FINEST_DEGREES = 0.005
_BOXES_ACROSS = 900


@dataclass(frozen=True)
class Exhibit:
    """A figure, a table or both. A table that has a figure goes to CSV only."""

    name: str  # of its files
    title: str
    caption: str
    figure: Figure | None = None
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class Section:
    title: str
    items: list[Exhibit] = field(default_factory=list)


@dataclass(frozen=True)
class Subject:
    """One pollutant of one selection."""

    selection: Selection
    pollutant: str

    @property
    def long_name(self) -> str:
        return facts.pollutant(self.pollutant)["long_name"]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Tonnes, km² and dry matter by day and stratum, with the stratum's attributes."""
        daily, strata = self.selection.daily, self.selection.strata
        labels = (
            strata.select_dtypes(exclude="number")
            .astype("category")
            .loc[daily["stratum_id"]]
            .reset_index(drop=True)
        )
        day = daily["day"].dt
        season = pd.Categorical(SEASONS[day.month % 12 // 3], np.roll(SEASONS, -1))
        sums = daily[["day", "area_km2", "dry_matter_kg"]].assign(
            t=self.selection.mass_kg(daily, self.pollutant) / 1000, year=day.year, season=season
        )
        return pd.concat([sums, labels], axis=1)

    def total(self, by: str | list[str], column: str = "t") -> pd.Series:
        return self.rows.groupby(by, observed=True)[column].sum()

    @cached_property
    def years(self) -> list[int]:
        return sorted(self.rows["year"].unique().tolist())

    @cached_property
    def inventories(self) -> list["Subject"]:
        """This and the other current inventories that have the pollutant, over the same period and area."""
        return [
            self,
            *(
                each
                for each in self._others
                if not each.selection.staleness and len(each.selection.daily)
            ),
        ]

    @property
    def left_out(self) -> list[str]:
        """The names of the other inventories that are stale."""
        return [each.selection.inventory for each in self._others if each.selection.staleness]

    @cached_property
    def _others(self) -> list["Subject"]:
        query = """SELECT inventory, pollutants FROM fire.inventories
                   WHERE %s = ANY (pollutants) AND inventory <> %s ORDER BY 1"""
        others = dicts(self.selection.conn, query, [self.pollutant, self.selection.inventory])
        return [
            Subject(
                self.selection.with_inventory(row["inventory"], row["pollutants"]), self.pollutant
            )
            for row in others
        ]

    @cached_property
    def basemap(self) -> Basemap:
        return Basemap.around(self.selection.conn, self.selection.bounds)

    @cached_property
    def boxes(self) -> tuple[LonLatGrid, pd.DataFrame]:
        """Daily sums on a grid that is as fine as the page can show and carry. Columns run on across 180°."""
        west, _, east, _ = self.basemap.bounds
        dlat = _FINEST_DEGREES * 2 ** max(
            np.ceil(
                np.log2((east - west) * self.basemap.squeeze / _BOXES_ACROSS / _FINEST_DEGREES)
            ),
            0,
        )
        target, parts, keys = (
            LonLatGrid(dlat, dlat / self.basemap.squeeze),
            [],
            ["day", "row", "column"],
        )
        by_species = self.selection.strata["factor_level"].isin(["species", "genus"]).to_numpy()
        for _, cells in self.selection.months():
            lon, lat = grid.centre(cells["cell"])
            column, row = target.box_at((lon - west) % 360 + west, lat)
            area_km2 = cells["area_km2"].astype(float)
            values = {
                "kg": self.selection.mass_kg(cells, self.pollutant),
                "area_km2": area_km2,
                "dry_matter_kg": cells["dry_matter_kg"].astype(float),
            }
            values["species_km2"] = (
                area_km2 * by_species[self.selection.strata.index.searchsorted(cells["stratum_id"])]
            )
            parts.append(
                pd.DataFrame({"day": cells["day"], "row": row, "column": column, **values})
                .groupby(keys, as_index=False)
                .sum()
            )
        return target, pd.concat(parts, ignore_index=True)

    def boxes_for_the_page(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The heaviest daily boxes, in order of days; and the sums of all boxes over the period."""
        boxes = self.boxes[1].loc[self.boxes[1]["kg"] > 0, ["day", "row", "column", "kg"]]
        sums = boxes.groupby(["row", "column"], as_index=False)["kg"].sum()
        return boxes.nlargest(_MOST_DAILY_BOXES, "kg").sort_index(), sums
