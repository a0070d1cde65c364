"""What a QGIS project must know of the data to set its legends, scales and period."""

from fireledger.db.connection import Connection, scalar
from fireledger.reports.queries.selection import Selection

_PUBLISHED = """FROM fire_maps.daily_emissions
                WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s"""


def published_kg(selection: Selection) -> dict[str, float]:
    """Return the kg of each pollutant in the whole daily layer, over the selected days."""
    query = f"SELECT coalesce(sum(mass_kg), 0) {_PUBLISHED}"
    totals_kg = {}
    for pollutant in selection.pollutants:
        params = [selection.inventory, pollutant, selection.first_day, selection.last_day]
        totals_kg[pollutant] = scalar(selection.conn, query, params)
    return totals_kg


def high_density_and_years(selection: Selection, pollutant: str) -> tuple[float | None, list[int]]:
    """The 98th percentile of the daily boxes' kg/km², or None, and the years that have boxes."""
    query = f"""SELECT percentile_cont(0.98) WITHIN GROUP (ORDER BY kg_per_km2),
                       array_agg(DISTINCT date_part('year', day)::int)
                {_PUBLISHED}"""
    params = [selection.inventory, pollutant, selection.first_day, selection.last_day]
    high_kg_per_km2, years = selection.conn.execute(query, params).fetchall()[0]
    return high_kg_per_km2, years or []


def shown_period(selection: Selection) -> tuple[str, str]:
    """The first and last day for a layer's filter.

    A period that reaches the newest fire ends at "infinity", so that the project shows what later
    updates add.
    """
    query = "SELECT 1 FROM fire.burned_daily WHERE inventory = %s AND day > %s LIMIT 1"
    has_later_fires = scalar(selection.conn, query, [selection.inventory, selection.last_day])
    if has_later_fires:
        return str(selection.first_day), str(selection.last_day)
    return str(selection.first_day), "infinity"


def commonest_genera(conn: Connection, most: int) -> list[str]:
    """Up to `most` genera, beginning with the one that has the most polygons."""
    query = "SELECT genus FROM fire.species_polygons GROUP BY 1 ORDER BY count(*) DESC LIMIT %s"
    return [genus for (genus,) in conn.execute(query, [most])]
