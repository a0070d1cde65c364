"""The headline figures of inventories and what they rest on, as numbers and in words."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.reference import facts
from fireledger.reports.queries import caveats
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.gaps import Observed
from fireledger.reports.queries.selection import Selection
from fireledger.settings.inventory import built_in_names
from fireledger.support.figures import percent

# OFFSET 0 stops the query planner from working out an inventory's staleness once per pollutant.
_TOTALS = """
SELECT inventory, pollutant, coalesce(mass_kg, 0) AS mass_kg,
       coalesce(mass_low_kg, 0) AS mass_low_kg, coalesce(mass_high_kg, 0) AS mass_high_kg,
       area_km2, dry_matter_kg, first_day, last_day, synthetic, stale, soil_kg, range_probability
FROM (SELECT inventory, pollutants, synthetic, stale, range_probability
      FROM fire.inventories OFFSET 0) inventories
JOIN (SELECT inventory, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg,
             sum(soil_kg) AS soil_kg, min(first_day) AS first_day, max(last_day) AS last_day
      FROM fire_support.year_areas GROUP BY 1) burned USING (inventory)
CROSS JOIN unnest(pollutants) WITH ORDINALITY AS p (pollutant, position)
LEFT JOIN (SELECT inventory, pollutant, sum(mass_kg) AS mass_kg,
                  sum(mass_low_kg) AS mass_low_kg, sum(mass_high_kg) AS mass_high_kg
           FROM fire.emissions_annual GROUP BY 1, 2) emitted USING (inventory, pollutant)
WHERE %(names)s::text[] IS NULL OR inventory = ANY (%(names)s)
ORDER BY array_position(%(names)s, inventory), inventory, position"""

_INVENTORIES = """
SELECT inventory, computed_at, stale, failure, description FROM fire.inventories
ORDER BY inventory <> 'standard', 1"""

_BREAKDOWN = """
SELECT {column}, area_km2, coalesce(mass_kg, 0) AS mass_kg
FROM (SELECT {column}, sum(area_km2) AS area_km2 FROM fire.burned_annual
      WHERE inventory = %(inventory)s GROUP BY 1) burned
LEFT JOIN (SELECT {column}, sum(mass_kg) AS mass_kg FROM fire.emissions_annual
           WHERE inventory = %(inventory)s AND pollutant = %(pollutant)s GROUP BY 1) emitted
     USING ({column})
ORDER BY 3 DESC, 2 DESC"""
_BREAKDOWN_BY = {
    column: _BREAKDOWN.format(column=column) for column in ("cover", "country", "region")
}

_SCREENED = """
SELECT reason, sum(detections) FROM fire.screened_detections
WHERE inventory = %(inventory)s AND day BETWEEN %(first)s AND %(last)s
  AND (%(shape)s::bytea IS NULL OR ST_Intersects(geom, ST_GeomFromWKB(%(shape)s, 4326)))
GROUP BY 1 ORDER BY 2 DESC, 1"""

_DAYS_WITH_FIRE = """
SELECT min(first_day), max(last_day) FROM fire_support.year_areas WHERE inventory = %s"""
_AMOUNTS = ["area_km2", "dry_matter_kg", "soil_kg"]

_WITH_A_FALLBACK = """
SELECT pollutants, factors ->> 'set', factors ->> 'fallback'
FROM fire.inventories, jsonb_extract_path(definition, 'factors') AS factors
WHERE inventory = %s AND cardinality(pollutants) > 0
  AND factors ->> 'fallback' IS NOT NULL AND factors -> 'pollutants' = '[]'"""
_LOADED_POLLUTANTS = """
SELECT pollutant FROM fire_support.loaded_factors WHERE set = %s ORDER BY position"""

# The column that says which kind of input supplied each term of the calculation.
_TERMS = {
    "area_source": "Burned area",
    "cover_level": "Land cover",
    "fuel_level": "Fuel",
    "factor_level": "Factors",
}
_MEANINGS = {
    "area_source": {
        "reflectance": "scars found in reflectance",
        "mapped": "mapped burn dates",
        "detections": "detections alone",
    },
    "cover_level": {
        "national map": "loaded national maps",
        "species map": "loaded species maps",
        "loaded map": "loaded maps",
        "built-in": "built-in MODIS map of 2019 at 0.05° (fall-back)",
    },
    "fuel_level": {
        "built-in mean": "built-in published means (fall-back)",
        "built-in model": "modelled from built-in land cover, climate and season",
        "model with loaded data": "modelled with loaded maps or weather",
        "none": "none, so no emission",
    },
    "factor_level": {
        "cover": "by cover",
        "species": "by species",
        "genus": "by genus",
        "land cover": "by land cover",
        "shipped land cover": "shipped land-cover factors, for want of species data (fall-back)",
    },
}


@dataclass(frozen=True)
class Scope:
    """The period and area that a summary is asked for."""

    period: tuple[date, date] = (date.min, date.max)
    area: SelectedArea | None = None

    @classmethod
    def of(cls, conn: Connection, period: tuple[date, date], regions: Sequence[str]) -> "Scope":
        """Return the scope of a period and some named regions. No regions means everywhere."""
        names = list(filter(None, regions))
        return cls(period, SelectedArea.of_names(conn, names) if names else None)

    @property
    def is_everything(self) -> bool:
        """Whether the scope has no limits, so that the stored yearly sums can be used."""
        return self == Scope()

    def selection(self, conn: Connection, inventory: str, pollutants: Sequence[str]) -> Selection:
        """Return the part of an inventory in this scope. It may be empty or stale."""
        return Selection(conn, inventory, list(pollutants), *self.period, self.area)

    def observed(
        self, conn: Connection, inventory: str, fire_days: tuple[date | None, date | None]
    ) -> Observed:
        """Return the scope's coverage. Open ends of the period become `fire_days`, if known."""
        first_day, last_day = (
            (fire_day or day) if day in (date.min, date.max) else day
            for day, fire_day in zip(self.period, fire_days, strict=True)
        )
        return Observed.of(conn, inventory, (first_day, last_day), self.area)


def amounts(conn: Connection, inventories: Sequence[str] | None) -> pd.DataFrame:
    """A row for each whole inventory and pollutant: kg and its range, km², dry matter, period."""
    return frame(conn, _TOTALS, {"names": inventories and list(inventories)})


def totals(conn: Connection, inventories: Sequence[str] | None, scope: Scope) -> pd.DataFrame:
    """`amounts` within a scope, with warnings and the share that was observed.

    An inventory that has no burned area there has no rows.
    """
    whole = amounts(conn, inventories)
    parts = []
    for name, rows in whole.groupby("inventory", sort=False):
        selection = scope.selection(conn, str(name), rows["pollutant"].tolist())
        own = rows if scope.is_everything else _amounts_of(selection, rows)
        if own.empty:
            continue
        fire_days = own["first_day"].iloc[0], own["last_day"].iloc[0]
        notes = {
            "scene_warning": selection.scene_warning or "",
            "filter_warning": selection.filter_warning or "",
            "observed_share": scope.observed(conn, str(name), fire_days).share,
        }
        parts.append(own.assign(**notes))
    if not parts:
        return whole[:0].assign(scene_warning="", filter_warning="", observed_share=0.0)
    return pd.concat(parts, ignore_index=True)


def _amounts_of(selection: Selection, whole: pd.DataFrame) -> pd.DataFrame:
    """Return an inventory's rows of `amounts`, with the values replaced by the selection's."""
    if selection.daily.empty:
        return whole[:0]
    first_day, last_day = _fire_days(selection)
    return whole.assign(
        **{column: kg.to_numpy() for column, kg in selection.ranges_in_sql.items()},
        **selection.daily[_AMOUNTS].sum(),
        first_day=first_day,
        last_day=last_day,
        stale=bool(selection.staleness),
    )


def _fire_days(selection: Selection) -> tuple[date | None, date | None]:
    days = selection.daily["day"]
    return (days.min().date(), days.max().date()) if len(days) else (None, None)


def with_scene_warnings(conn: Connection, rows: pd.DataFrame) -> pd.DataFrame:
    """Add a column `scene_warning` to rows that have an `inventory`. It is "" if there is none."""
    warnings = caveats.scene_warnings(conn)
    return rows.assign(scene_warning=[warnings.get(name, "") for name in rows["inventory"]])


def inventories(conn: Connection) -> pd.DataFrame:
    """A row for each inventory that the database keeps, with its state. `standard` is first."""
    return frame(conn, _INVENTORIES)


def breakdown(
    conn: Connection, inventory: str, pollutant: str, by: str, scope: Scope
) -> pd.DataFrame:
    """`area_km2` and `mass_kg` by `cover`, `country` or `region`, largest emission first."""
    if scope.is_everything:
        return frame(conn, _BREAKDOWN_BY[by], {"inventory": inventory, "pollutant": pollutant})
    selection = scope.selection(conn, inventory, [pollutant])
    rows = selection.daily.join(selection.strata[by], on="stratum_id")
    rows["mass_kg"] = selection.mass_kg(selection.daily, pollutant) if len(rows) else 0.0
    sums = rows.groupby(by, as_index=False)[["area_km2", "mass_kg"]].sum()
    return sums.sort_values(["mass_kg", "area_km2"], ascending=False, ignore_index=True)


def meaning(column: str, level: str) -> str:
    """Return the description of a value in a column such as `fuel_level`, or else the value."""
    return _MEANINGS.get(column, {}).get(level, level)


def basis(conn: Connection, inventory: str, scope: Scope) -> dict[str, str]:
    """What `basis_of` gives within a scope, and the notes that `Ledger.basis` lists."""
    selection = scope.selection(conn, inventory, [])
    stratum_ids = None
    if scope.is_everything:
        rows = frame(conn, "SELECT * FROM fire.burned_by_source WHERE inventory = %s", [inventory])
        (fire_days,) = conn.execute(_DAYS_WITH_FIRE, [inventory]).fetchall()
    else:
        rows = selection.daily.join(selection.strata[list(_TERMS)], on="stratum_id")
        fire_days = _fire_days(selection)
        stratum_ids = rows["stratum_id"].unique().tolist()
    words = basis_of(rows)
    words["Observed"] = scope.observed(conn, inventory, fire_days).in_brief()
    params = selection.params() | {"shape": scope.area and scope.area.shape.wkb}
    screened = conn.execute(_SCREENED, params).fetchall()
    if screened:
        counts = "; ".join(f"{count:,} {reason}" for reason, count in screened)
        words["Screened out"] = f"detections: {counts} (see fire.screened_detections)"
    if warning := caveats.satellite_warning(conn, inventory, scope.period, stratum_ids):
        words["Warning"] = warning
    if selection.scene_warning:
        words["Scenes"] = selection.scene_warning
    if selection.filter_warning:
        words["Filtered"] = selection.filter_warning
    if note := _pollutants_left_out(conn, inventory):
        words["Pollutants"] = note
    return words


def _pollutants_left_out(conn: Connection, inventory: str) -> str | None:
    """Return advice on how to add the pollutants that only the fallback factor set has.

    The result is None if there are none, or if the inventory is built in or lists its pollutants.
    """
    found = conn.execute(_WITH_A_FALLBACK, [inventory]).fetchone()
    if not found or inventory in built_in_names():
        return None
    reported, own_set, fallback = found
    offered = [row["pollutant"] for row in facts.table("factors") if row["set"] == fallback]
    offered += [name for (name,) in conn.execute(_LOADED_POLLUTANTS, [fallback])]
    everything = list(dict.fromkeys(reported + offered))
    if everything == reported:
        return None
    return (
        f"only {', '.join(reported)}, as in the set {own_set}. The fallback {fallback} fills gaps, "
        "and adds no pollutant by itself. For the rest, write under [factors]: "
        f"pollutants = {json.dumps(everything, ensure_ascii=False)}"
    )


def basis_of(rows: pd.DataFrame) -> dict[str, str]:
    """Describe, for each term of the equation, the share of burned area from each kind of input.

    If organic soil burned as a separate pool, "Organic soil" gives its share of the dry matter.
    """
    total_km2 = rows["area_km2"].sum()
    words = {}
    for column, term in _TERMS.items():
        area_km2 = rows.groupby(column, observed=True)["area_km2"].sum()
        shares = area_km2.sort_values(ascending=False) / total_km2
        phrases = [f"{percent(share)} {meaning(column, level)}" for level, share in shares.items()]
        words[term] = "; ".join(phrases)
    if soil_kg := rows["soil_kg"].sum():
        soil_share = soil_kg / rows["dry_matter_kg"].sum()
        words["Organic soil"] = f"{percent(soil_share)} of the dry matter"
    return words
