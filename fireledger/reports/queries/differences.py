"""Why inventories differ.

Emitted mass is burned area × fuel consumed × emission factor, so the ratio of two inventories'
masses is the product of three ratios.
"""

from typing import Any

import numpy as np
import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame
from fireledger.reference import facts
from fireledger.reports.queries.summary import Scope
from fireledger.support.arrays import between as is_between
from fireledger.support.figures import percent, rounded

_USES = {
    "standard": "totals, trends and model input: it is our best estimate",
    "fei-ne": "comparing with Hao et al. 2016: it has their fuel and factors",
    "fei-ne-sp": "comparing with Huang et al. 2023: it has factors by plant",
    "hotspot": "repeating Paris et al. 2009: it gives far too much",
    "fei-ne-moist": "seeing what moist fuel does to fei-ne",
    "fei-ne-consume": "seeing what weather does to fei-ne",
}
RATIOS = ["ratio", "area_ratio", "fuel_ratio", "factor_ratio"]
_NOTES = ["use_for", "compared_on", "by_year"]
_AMOUNTS = ["mass_kg", "area_km2", "dry_matter_kg"]
_YEARS_NAMED = 3

# The tiles and days on which two inventories cannot be compared: one has not been computed there,
# or was computed from different fire files. Rows with a null tile are the days on which only one of
# the two reads any loaded file.
_UNLIKE = """
WITH fire_files AS (
    SELECT id FROM fire_support.known_files WHERE kind IN (SELECT kind FROM fire_support.fire_kinds)
), observed AS (
    SELECT inventory, range_agg(span) AS days
    FROM fire_support.fire_kinds JOIN fire_support.observed_grounds USING (kind), unnest(days) span
    WHERE inventory = ANY (%(pair)s) GROUP BY 1
)
SELECT tile, first_day, last_day FROM fire.stale_results s
WHERE inventory = ANY (%(pair)s) AND (
    reason = 'not computed'
    OR reason IN ('inputs changed', 'inputs removed') AND (
        SELECT count(*) = 1 OR count(DISTINCT ARRAY(
            SELECT id FROM fire_files WHERE id = ANY (u.file_ids) ORDER BY id)) > 1
        FROM fire.provenance u
        WHERE u.inventory = ANY (%(pair)s) AND (u.tile, u.year) = (s.tile, s.year)))
UNION
SELECT NULL, lower(span), upper(span) - 1
FROM observed one, observed other, unnest(one.days - other.days) span"""

_BY_YEAR = """
SELECT year, coalesce(mass_kg, 0) AS mass_kg, area_km2, dry_matter_kg
FROM (SELECT year, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg
      FROM fire_support.year_areas WHERE inventory = %(inventory)s GROUP BY 1) burned
LEFT JOIN (SELECT year, sum(mass_kg) AS mass_kg FROM fire.emissions_annual
           WHERE inventory = %(inventory)s AND pollutant = %(pollutant)s GROUP BY 1) emitted
     USING (year)"""


def use_for(inventory: str) -> str:
    """What a built-in inventory is for; empty for a user's own."""
    return _USES.get(inventory, "")


def between(totals: pd.DataFrame, name: str, reference: str) -> dict[str, float]:
    """Return the `RATIOS` of inventory `name` to `reference`. An undefined ratio is NaN.

    `totals` has a row for each inventory, with inventory, mass_kg, area_km2 and dry_matter_kg. Fuel
    is dry matter per km² burned, so its ratio also reflects any burned ground to which an inventory
    assigns no fuel.
    """
    rows = totals.set_index("inventory")[["mass_kg", "area_km2", "dry_matter_kg"]].astype(float)
    mass, area, dry_matter = rows.loc[name] / rows.loc[reference].replace(0, np.nan)
    fuel = dry_matter / area if area else np.nan
    factor = mass / dry_matter if dry_matter else np.nan
    return dict(zip(RATIOS, (mass, area, fuel, factor), strict=True))


def from_first(conn: Connection, names: list[str], pollutant: str, scope: Scope) -> pd.DataFrame:
    """Return a row of `RATIOS` for each inventory, relative to the first in `names`.

    Each pair is compared only where both were computed. The ratios of the first row are 1.
    """
    rows = []
    for name in names:
        labels = {"inventory": name, "reference": names[0], "pollutant": pollutant}
        compared = _compared(conn, [name, names[0]], pollutant, scope)
        rows.append(labels | compared | {"use_for": use_for(name)})
    return pd.DataFrame(rows, columns=["inventory", "reference", "pollutant", *RATIOS, *_NOTES])


def _compared(
    conn: Connection, pair: list[str], pollutant: str, scope: Scope
) -> dict[str, float | str]:
    """The `RATIOS` of the first of two inventories to the second, `compared_on` and `by_year`."""
    unlike = conn.execute(_UNLIKE, {"pair": pair}).fetchall() if pair[0] != pair[1] else []
    (own, own_share), (other, other_share) = (
        _yearly(conn, name, pollutant, scope, unlike) for name in pair
    )
    own, other = own.align(other, fill_value=0)
    totals = pd.DataFrame([own.sum(), other.sum()]).assign(inventory=["own", "other"])
    kept_share, name = min((other_share, pair[1]), (own_share, pair[0]))
    return {
        **between(totals, "own", "other"),
        "compared_on": _compared_on(own.index.tolist(), kept_share, name),
        "by_year": _by_year(own, other),
    }


def _yearly(
    conn: Connection, inventory: str, pollutant: str, scope: Scope, unlike: list[tuple[Any, ...]]
) -> tuple[pd.DataFrame, float]:
    """Return the `_AMOUNTS` by year, leaving out the tiles and days listed in `unlike`.

    The second value is the share of the burned area that was kept.
    """
    if scope.is_everything and not unlike:
        rows = frame(conn, _BY_YEAR, {"inventory": inventory, "pollutant": pollutant})
        return rows.set_index("year").astype(float), 1.0
    selection = scope.selection(conn, inventory, [pollutant])
    rows = selection.daily
    if rows.empty:
        return pd.DataFrame(columns=_AMOUNTS, dtype=float), 1.0
    rows = rows.assign(mass_kg=selection.mass_kg(rows, pollutant))
    tiles = selection.of_stratum(rows, "tile")
    days = rows["day"].to_numpy("M8[D]")
    is_unlike = np.zeros(len(rows), bool)
    for tile, first_day, last_day in unlike:
        is_unlike |= is_between(days, first_day, last_day) & (tile is None or tiles == tile)
    kept = rows[~is_unlike]
    kept_share = kept["area_km2"].sum() / rows["area_km2"].sum() if is_unlike.any() else 1.0
    return kept.groupby(kept["day"].dt.year)[_AMOUNTS].sum(), kept_share


def _compared_on(years: list[int], kept_share: float, name: str) -> str:
    """Such as "2019, with 31 % of standard's area". Empty if no burned area was left out."""
    if kept_share == 1:
        return ""
    if not years:
        return "nothing"
    listed = ", ".join(map(str, sorted(years)))
    if len(years) > _YEARS_NAMED:
        listed = f"{len(years)} years from {min(years)} to {max(years)}"
    return f"{listed}, with {percent(min(kept_share, 0.99))} of {name}'s area"


def _by_year(own: pd.DataFrame, other: pd.DataFrame) -> str:
    """Describe the lowest and highest yearly ratios of mass and area. Empty if they vary little."""
    area_km2 = np.maximum(own["area_km2"], other["area_km2"])
    counts = area_km2 >= facts.number("observed", "minor_year_share") * area_km2.mean()
    ratios = (own / other)[counts].rename(columns={"mass_kg": "ratio", "area_km2": "area"})
    phrases: list[str] = []
    for term in ("ratio", "area"):
        yearly = ratios[term].dropna()
        if yearly.max() > facts.number("observed", "years_differ_ratio") * yearly.min():
            ends = yearly[[yearly.idxmin(), yearly.idxmax()]]
            words = [f"{rounded(ratio)} ({year})" for year, ratio in ends.items()]
            if phrases:  # so that both fit on a line
                words = [rounded(ratio) for ratio in ends]
            phrases.append(f"{term} {' to '.join(words)}")
    return "; ".join(phrases)
