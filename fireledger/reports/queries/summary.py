"""The headline figures of inventories, and what they rest on."""

from collections.abc import Sequence

import pandas as pd

from fireledger.db.connection import Connection
from fireledger.db.frames import frame


def totals(conn: Connection, inventories: Sequence[str] | None = None) -> pd.DataFrame:
    """One row for each inventory and pollutant."""
    return frame(
        conn,
        """SELECT inventory, pollutant, coalesce(mass_kg, 0) AS mass_kg,
                  fire.low(coalesce(mass_kg, 0), uncertainty_pct) AS mass_low_kg,
                  fire.high(coalesce(mass_kg, 0), uncertainty_pct) AS mass_high_kg,
                  area_km2, dry_matter_kg, first_day, last_day, synthetic, stale
           FROM (SELECT * FROM fire.inventories OFFSET 0) inventories  -- so that each is judged stale or not once
           JOIN (SELECT inventory, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg,
                        min(first_day) AS first_day, max(last_day) AS last_day
                 FROM fire_support.year_areas GROUP BY 1) burned USING (inventory)
           CROSS JOIN unnest(pollutants) WITH ORDINALITY AS p (pollutant, position)
           LEFT JOIN (SELECT inventory, pollutant, sum(mass_kg) AS mass_kg
                      FROM fire.emissions_annual GROUP BY 1, 2) emitted USING (inventory, pollutant)
           WHERE %(names)s::text[] IS NULL OR inventory = ANY (%(names)s)
           ORDER BY array_position(%(names)s, inventory), inventory, position""",
        {"names": inventories and list(inventories)},
    )


def inventories(conn: Connection) -> pd.DataFrame:
    """One row for each inventory that the database keeps."""
    query = """SELECT inventory, computed_at, stale, failure, description
               FROM fire.inventories ORDER BY inventory <> 'standard', 1"""
    return frame(conn, query)


def breakdown(conn: Connection, inventory: str, pollutant: str, by: str) -> pd.DataFrame:
    """Area and mass by `cover`, `country` or `region`, largest emission first."""
    column = {"cover": "cover", "country": "country", "region": "region"}[by]
    return frame(
        conn,
        f"""SELECT {column}, area_km2, coalesce(mass_kg, 0) AS mass_kg
            FROM (SELECT {column}, sum(area_km2) AS area_km2 FROM fire.burned_annual
                  WHERE inventory = %(inventory)s GROUP BY 1) burned
            LEFT JOIN (SELECT {column}, sum(mass_kg) AS mass_kg FROM fire.emissions_annual
                       WHERE inventory = %(inventory)s AND pollutant = %(pollutant)s GROUP BY 1) emitted
                USING ({column})
            ORDER BY 3 DESC, 2 DESC""",
        {"inventory": inventory, "pollutant": pollutant},
    )


_MEANINGS = {
    ("area_source", "reflectance"): "scars found in reflectance",
    ("cover_level", "national map"): "loaded national maps",
    ("cover_level", "species map"): "loaded species maps",
    ("area_source", "mapped"): "mapped burn dates",
    ("area_source", "detections"): "detections alone",
    ("cover_level", "built-in"): "built-in MODIS map of 2019 at 0.05° (fall-back)",
    ("cover_level", "loaded map"): "loaded maps",
    ("fuel_level", "built-in mean"): "built-in published means (fall-back)",
    ("factor_level", "cover"): "by cover",
    ("factor_level", "species"): "by species",
    ("factor_level", "genus"): "by genus",
    ("factor_level", "land cover"): "by land cover",
    (
        "factor_level",
        "shipped land cover",
    ): "shipped land-cover factors, for want of species data (fall-back)",
    ("fuel_level", "none"): "none, so no emission",
}
_TERMS = {
    "area_source": "Burned area",
    "cover_level": "Land cover",
    "fuel_level": "Fuel",
    "factor_level": "Factors",
}


def meaning(column: str, level: str) -> str:
    return _MEANINGS.get((column, level), level)


def basis(conn: Connection, inventory: str) -> dict[str, str]:
    return basis_of(
        frame(conn, "SELECT * FROM fire.burned_by_source WHERE inventory = %s", [inventory])
    )


def basis_of(rows: pd.DataFrame) -> dict[str, str]:
    """For each term of the calculation, in words, the share of the burned area that each kind of input supplied."""
    words = {}
    for column, term in _TERMS.items():
        shares = (
            rows.groupby(column, observed=True)["area_km2"].sum().sort_values(ascending=False)
            / rows["area_km2"].sum()
        )
        words[term] = "; ".join(
            f"{percent(share)} {meaning(column, level)}" for level, share in shares.items()
        )
    return words


def percent(share: float) -> str:
    return "<1 %" if 0 < share < 0.005 else f"{share * 100:.0f} %"


def quantity(value: float) -> str:
    """At least three significant digits, with thousands separated."""
    return f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value:#.3g}".rstrip(".")
