"""A selection's totals as a national report wants them: by year, land category and province.

Each mass has a 95 % range. What was observed and did not burn is zero, and the rest is NaN.
"""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fireledger.db.frames import frame
from fireledger.reference import facts
from fireledger.reports.queries import coverage, provinces
from fireledger.reports.queries.coverage import Coverage
from fireledger.reports.queries.selection import Selection

CATEGORY = ["land_category", "crt", "nfr"]
PLACE = ["country", "province"]
AMOUNTS = ["area_km2", "dry_matter_kg", "soil_kg"]
ENDS = ["kg", "low_kg", "high_kg"]
EQUIVALENT = "gas co2_equivalent"

_CATEGORIES = "SELECT * FROM fire_support.land_categories WHERE stratum_id = ANY (%s::int[])"

_POLLUTANTS_OF_EVERY_UNIT = """
WITH units AS (
    SELECT pollutants FROM fire_support.unit_pollutants
    WHERE unit_id IN (SELECT unit_id FROM fire_support.strata WHERE id = ANY (%s::int[])))
SELECT name FROM units, unnest(pollutants) name
GROUP BY name HAVING count(*) = (SELECT count(*) FROM units)"""

# A pool's range ratio is one geometric standard deviation, and an uncertainty in per cent is taken
# to be one standard deviation. Each range is widened to 95 % before summing, because a sum of
# log-normal ranges is not itself log-normal.
_MASSES = """
WITH factors AS (
    SELECT stratum_id, 'pollutant ' || pollutant AS name, g_per_kg, soil_g_per_kg,
           range_ratio, soil_range_ratio, 0 AS potential
    FROM fire_support.factors
    WHERE stratum_id = ANY (%(strata)s::int[]) AND pollutant = ANY (%(pollutants)s::text[])
    UNION ALL
    SELECT stratum_id, 'gas ' || name, g_per_kg, soil_g_per_kg,
           range_ratio, soil_range_ratio, potential
    FROM fire_support.gas_factors WHERE stratum_id = ANY (%(strata)s::int[])
), pools AS (
    SELECT line, name, potential, kg,
           coalesce(kg / ratio ^ %(z)s, fire.low(kg, %(z)s * uncertainty_pct)) AS low_kg,
           coalesce(kg * ratio ^ %(z)s, fire.high(kg, %(z)s * uncertainty_pct)) AS high_kg
    FROM unnest(%(strata)s::int[], %(lines)s::int[], %(dry_matter)s::float8[], %(soil)s::float8[])
         burned (stratum_id, line, dry_matter_kg, soil_kg)
    JOIN factors USING (stratum_id)
    JOIN fire_support.uncertainties ON inventory = %(inventory)s,
    LATERAL (VALUES ((dry_matter_kg - soil_kg) * g_per_kg / 1000, range_ratio),
                    (soil_kg * soil_g_per_kg / 1000, soil_range_ratio)) pool (kg, ratio)
), sums AS (
    SELECT line, name, potential, sum(kg) AS kg, sum(low_kg) AS low_kg, sum(high_kg) AS high_kg
    FROM pools GROUP BY 1, 2, 3
)
SELECT line, name, kg, low_kg, high_kg FROM sums
UNION ALL
SELECT line, %(equivalent)s, sum(potential * kg), sum(potential * low_kg), sum(potential * high_kg)
FROM sums GROUP BY line"""


@dataclass(frozen=True)
class NationalTotals:
    """Tables of totals, each indexed by its labels, with `observed_share`, `AMOUNTS` and masses.

    A mass column is named by one of `names` and one of `ENDS`, such as "pollutant BC low_kg".
    """

    coverage: Coverage

    @property
    def selection(self) -> Selection:
        """The inventory, pollutants, period and area."""
        return self.coverage.selection

    @cached_property
    def own_pollutants(self) -> set[str]:
        """The pollutants that the inventory has in every burned unit, whether selected or not."""
        rows = self.selection.conn.execute(_POLLUTANTS_OF_EVERY_UNIT, [self._strata.index.tolist()])
        return {name for (name,) in rows}

    @cached_property
    def names(self) -> list[str]:
        """The masses to report, such as "pollutant BC" and "gas ch4".

        A gas is left out if the inventory lacks a pollutant that it is calculated from.
        """
        needs = {
            "gas co2": {"CO2"},
            "gas co2_balanced": {"CO2"},
            "gas co2_counted": {"CO2"},
            "gas ch4": {"CH4"},
            "gas n2o": set(),
            EQUIVALENT: {"CO2", "CH4"},
        }
        gases = [gas for gas, needed in needs.items() if needed <= self.own_pollutants]
        return [f"pollutant {name}" for name in self.selection.pollutants] + gases

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """The totals for every year of the period."""
        return self._filled(self._year_shares)

    @cached_property
    def by_category(self) -> pd.DataFrame:
        """The totals for every year and every land category that burned in at least one year."""
        categories = self._strata.sort_values("position")[CATEGORY].drop_duplicates()
        rows = self._year_shares.reset_index().merge(categories, how="cross")
        return self._filled(rows.set_index(["year", *CATEGORY])["observed_share"])

    @cached_property
    def by_province(self) -> pd.DataFrame:
        """The totals for every year and province. Ground in no province has an empty name."""
        burned = set(self._strata[PLACE].itertuples(index=False, name=None))
        return self._filled(provinces.observed_shares(self.coverage, burned))

    @property
    def _year_shares(self) -> pd.Series:
        return coverage.by_year(self.coverage.share)

    def _filled(self, shares: pd.Series) -> pd.DataFrame:
        """Return the totals for each row of `shares`. Without fire, they are 0 or NaN.

        They are 0 if the row was at least partly observed and its year is fully computed.
        """
        sums = self._lines.groupby(level=shares.index.names).sum().reindex(shares.index)
        is_computed = self.coverage.is_computed.groupby(self.coverage.days.year).all()
        years = shares.index.get_level_values("year")
        is_known = (shares > 0) & is_computed[years].to_numpy()
        sums.loc[is_known] = sums.loc[is_known].fillna(0)
        sums.insert(0, "observed_share", shares)
        return sums

    @cached_property
    def _strata(self) -> pd.DataFrame:
        """The `AMOUNTS`, land category, year and place of each stratum that burned."""
        selection = self.selection
        strata = selection.daily.groupby("stratum_id")[AMOUNTS].sum()
        categories = frame(selection.conn, _CATEGORIES, [strata.index.tolist()])
        strata = strata.join(categories.set_index("stratum_id"))
        return strata.join(selection.strata[["year", *PLACE]].fillna({"province": ""}))

    @cached_property
    def _lines(self) -> pd.DataFrame:
        """The sums by year, place and category together."""
        strata = self._strata
        lines = strata.groupby(["year", *PLACE, *CATEGORY])
        amounts = lines[AMOUNTS].sum()
        params = {
            "strata": strata.index.tolist(),
            "lines": lines.ngroup().tolist(),
            "dry_matter": strata["dry_matter_kg"].tolist(),
            "soil": strata["soil_kg"].tolist(),
            "inventory": self.selection.inventory,
            "pollutants": self.selection.pollutants,
            "z": facts.number("reporting", "deviations in 95 %"),
            "equivalent": EQUIVALENT,
        }
        masses = frame(self.selection.conn, _MASSES, params).pivot(index="line", columns="name")
        masses.columns = [f"{name} {end}" for end, name in masses.columns]
        wanted = [f"{name} {end}" for name in self.names for end in ENDS]
        # Ground without fuel has no factors.
        masses = masses.reindex(range(len(amounts)), columns=wanted).astype(float).fillna(0)
        return amounts.join(masses.set_axis(amounts.index))
