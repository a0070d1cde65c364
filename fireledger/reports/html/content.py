"""What a report is made of, and the numbers that its sections share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fireledger.reference import facts
from fireledger.reports.figures.basemap import Basemap
from fireledger.reports.html.boxes import Boxes
from fireledger.reports.queries import caveats, provenance, report_rows
from fireledger.reports.queries.coverage import Coverage
from fireledger.reports.queries.fires import Fires
from fireledger.reports.queries.input_files import InputFiles
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import mass_unit

MOST_OWN_REGIONS = 50
_MOST_FIRES = 20_000  # the page carries about 120 bytes for each


@dataclass(frozen=True)
class Exhibit:
    """A figure, a table or both. If there is a figure, the table is only written to CSV."""

    name: str  # of its files
    title: str
    caption: str
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    readable: pd.DataFrame | None = None  # the table in the page's units, if those differ
    # the pollutant of a figure, which stays fixed when the reader picks another
    pollutant: str | None = None
    on_page: bool = True  # false if it would be uninformative; its files are still written
    # more CSV columns, put after the SYNTHETIC or STALE column
    appended: pd.DataFrame | None = None
    fires: list[int] | None = None  # the number on the map of each row's fire


@dataclass(frozen=True)
class Burns:
    """What burned in a selection: all that is read once and serves every pollutant."""

    selection: Selection

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row for each day and stratum that burned.

        The columns are day, area_km2, dry_matter_kg, soil_kg, year, season, and the stratum's
        labels, such as cover and country.
        """
        daily = self.selection.daily
        sums = daily[["day", "area_km2", "dry_matter_kg", "soil_kg"]].assign(
            year=daily["day"].dt.year,
            season=season_of(daily["day"]),
        )
        strata = self.selection.strata.select_dtypes(exclude="number").astype("category")
        labels = strata.loc[daily["stratum_id"]].reset_index(drop=True)
        return pd.concat([sums, labels], axis=1)

    @cached_property
    def satellite_warning(self) -> str | None:
        """The warning that a change of satellites affects the burned area, or None."""
        selection = self.selection
        period = (selection.first_day, selection.last_day)
        stratum_ids = selection.daily["stratum_id"].unique().tolist()
        return caveats.satellite_warning(selection.conn, selection.inventory, period, stratum_ids)

    @cached_property
    def others(self) -> list["Burns"]:
        """The same period and area of each other inventory that shares a pollutant."""
        return [Burns(other) for other in report_rows.other_inventories(self.selection)]

    @cached_property
    def fires(self) -> Fires:
        """The largest scars, as many as the page can carry."""
        return Fires.largest(self.selection, _MOST_FIRES)

    @cached_property
    def coverage(self) -> Coverage:
        """The observed share of the area, day by day."""
        return Coverage(self.selection)

    @cached_property
    def own_regions(self) -> pd.DataFrame:
        """A row for each of the users' regions and each pollutant."""
        return report_rows.own_regions(self.selection, MOST_OWN_REGIONS)

    @cached_property
    def files(self) -> InputFiles:
        """The input files that matter to the selection's area and period."""
        return provenance.input_files(self.selection)

    @cached_property
    def products(self) -> pd.DataFrame:
        """A row for each product among the input files."""
        return report_rows.input_products(self.selection, self.files.own)

    @cached_property
    def factor_sources(self) -> pd.DataFrame:
        """A row for each pollutant and each source of its factors."""
        return report_rows.factor_sources(self.selection)


@dataclass(frozen=True)
class Subject:
    """What a report is about: one pollutant of one selection."""

    burns: Burns
    pollutant: str

    @property
    def selection(self) -> Selection:
        """The inventory, period and area."""
        return self.burns.selection

    @property
    def long_name(self) -> str:
        """The pollutant in words, such as "black carbon"."""
        return facts.pollutant(self.pollutant)["long_name"]

    @property
    def tonnes_label(self) -> str:
        """The heading of a column of tonnes, such as "BC, t"."""
        return f"{self.pollutant}, t"

    def unit_for(self, tonnes: pd.Series | pd.DataFrame) -> tuple[str, float]:
        """Choose a unit for the largest of `tonnes`. Return a heading and the tonnes per unit.

        For example, ("BC, kt", 1000).
        """
        name, unit_kg = mass_unit(np.nanmax(tonnes.to_numpy(float), initial=0) * 1000)
        return f"{self.pollutant}, {name}", unit_kg / 1000

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The rows of `burns`, with a column `t` of the tonnes emitted."""
        rows = self.burns.rows.copy(deep=False)  # so that all pollutants share the other columns
        rows["t"] = self.selection.mass_kg(self.selection.daily, self.pollutant) / 1000
        return rows

    def total(self, by: str | list[str], column: str = "t") -> pd.Series:
        """The sums of a column of `rows`, indexed by those values of `by` that occur."""
        return self.rows.groupby(by, observed=True)[column].sum()

    @cached_property
    def years(self) -> list[int]:
        """The years that had fire, in order."""
        return sorted(self.rows["year"].unique().tolist())

    @cached_property
    def inventories(self) -> list["Subject"]:
        """This subject, then the same for each other inventory that is current and has fire."""
        subjects = [self]
        for other in self._others:
            if not other.selection.staleness and not other.selection.daily.empty:
                subjects.append(Subject(other, self.pollutant))
        return subjects

    @property
    def stale_inventories(self) -> list[str]:
        """The names of the other inventories that are left out of `inventories` as stale."""
        return [other.selection.inventory for other in self._others if other.selection.staleness]

    @property
    def _others(self) -> list[Burns]:
        return [each for each in self.burns.others if self.pollutant in each.selection.pollutants]

    @cached_property
    def basemap(self) -> Basemap:
        """The land and borders round the fires."""
        return Basemap.around(self.selection.conn, self.selection.bounds)

    @cached_property
    def boxes(self) -> Boxes:
        """The daily sums that the maps show."""
        return Boxes.of(self.selection, self.pollutant, self.basemap, self.burns.fires)


def season_of(days: pd.Series) -> pd.Categorical:
    """Each day's season. They sort from spring to winter."""
    from_spring = np.roll(facts.SEASONS, -1)
    return pd.Categorical.from_codes((days.dt.month - 3) % 12 // 3, from_spring)
