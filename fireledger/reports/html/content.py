"""What a report is made of, and the numbers that its sections share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fireledger.reference import facts
from fireledger.reports.figures.basemap import Basemap
from fireledger.reports.html.boxes import Boxes
from fireledger.reports.queries import report_rows, satellites
from fireledger.reports.queries.selection import Selection


@dataclass(frozen=True)
class Exhibit:
    """A figure, a table or both. A table that has a figure goes to CSV only."""

    name: str  # of its files
    title: str
    caption: str
    figure: Figure | None = None
    table: pd.DataFrame | None = None


@dataclass(frozen=True)
class Subject:
    """What a report is about: one pollutant of one selection."""

    selection: Selection
    pollutant: str

    @property
    def long_name(self) -> str:
        """The pollutant in words, such as "black carbon"."""
        return facts.pollutant(self.pollutant)["long_name"]

    @property
    def tonnes_label(self) -> str:
        """The heading of an axis or a column of tonnes, such as "BC, t"."""
        return f"{self.pollutant}, t"

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row for each day and stratum that burned.

        The columns are day, area_km2, dry_matter_kg, soil_kg, t (tonnes emitted), year, season,
        and the stratum's labels, such as cover and country.
        """
        daily = self.selection.daily
        sums = daily[["day", "area_km2", "dry_matter_kg", "soil_kg"]].assign(
            t=self.selection.mass_kg(daily, self.pollutant) / 1000,
            year=daily["day"].dt.year,
            season=_season_of(daily["day"]),
        )
        strata = self.selection.strata.select_dtypes(exclude="number").astype("category")
        labels = strata.loc[daily["stratum_id"]].reset_index(drop=True)
        return pd.concat([sums, labels], axis=1)

    def total(self, by: str | list[str], column: str = "t") -> pd.Series:
        """The sums of a column of `rows`, indexed by those values of `by` that occur."""
        return self.rows.groupby(by, observed=True)[column].sum()

    @cached_property
    def years(self) -> list[int]:
        """The years that had fire, in order."""
        return sorted(self.rows["year"].unique().tolist())

    @cached_property
    def satellite_warning(self) -> str | None:
        """Words that name the satellites, if they change and the burned area changes with them."""
        selection = self.selection
        period = (selection.first_day, selection.last_day)
        stratum_ids = selection.daily["stratum_id"].unique().tolist()
        return satellites.warning(selection.conn, selection.inventory, period, stratum_ids)

    @cached_property
    def inventories(self) -> list["Subject"]:
        """This subject, then the same of each other inventory that is current and has fire."""
        subjects = [self]
        for other in self._other_selections:
            if not other.staleness and not other.daily.empty:
                subjects.append(Subject(other, self.pollutant))
        return subjects

    @property
    def stale_inventories(self) -> list[str]:
        """The names of the other inventories that are left out of `inventories` as stale."""
        return [other.inventory for other in self._other_selections if other.staleness]

    @cached_property
    def _other_selections(self) -> list[Selection]:
        return report_rows.other_inventories(self.selection, self.pollutant)

    @cached_property
    def basemap(self) -> Basemap:
        """The land and borders round the fires."""
        return Basemap.around(self.selection.conn, self.selection.bounds)

    @cached_property
    def boxes(self) -> Boxes:
        """The daily sums that the maps show."""
        return Boxes.of(self.selection, self.pollutant, self.basemap)


def _season_of(days: pd.Series) -> pd.Categorical:
    """Each day's season. They sort from spring to winter."""
    from_winter = np.array(facts.SEASONS)
    from_spring = np.roll(from_winter, -1)
    return pd.Categorical(from_winter[days.dt.month % 12 // 3], from_spring)
