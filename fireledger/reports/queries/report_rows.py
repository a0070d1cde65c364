"""What the HTML report reads besides its selection's own cells and totals."""

import pandas as pd

from fireledger.db.frames import frame
from fireledger.reports.queries.areas import OWN_POLYGONS
from fireledger.reports.queries.selection import Selection

BURNED_AREA = "burned area"  # the only quantity of a peer inventory that is not a pollutant

_OTHER_INVENTORIES = """
SELECT inventory, pollutants FROM fire.inventories
WHERE pollutants && %(pollutants)s::text[] AND inventory <> %(inventory)s
ORDER BY 1"""

_OWN_REGIONS = f"""
WITH own AS (
    SELECT min(id) AS id, ST_Union(geom) AS geom,
           CASE WHEN count(*) OVER (PARTITION BY name) > 1
                THEN name || ', ' || file ELSE name END AS title
    FROM ({OWN_POLYGONS}) polygons
    WHERE level = 'custom'
    GROUP BY name, file
), near_the_fires AS (
    SELECT own.*
    FROM own, ST_Expand(ST_MakeEnvelope(%(west)s, %(south)s, %(east)s, %(north)s, 4326), 0.1) box
    WHERE geom && box OR geom && ST_Translate(box, -360, 0)  -- its east may pass 180
    ORDER BY id LIMIT %(most)s
)
SELECT title, pollutant, area_km2, mass_kg / 1000 AS t
FROM near_the_fires, fire.emissions_in(geom, %(first)s, %(last)s, %(inventory)s)
ORDER BY t DESC"""

_FACTOR_SOURCES = """
SELECT DISTINCT pollutant, source FROM fire_support.factors
WHERE stratum_id = ANY (%(vegetation)s::int[])
UNION
SELECT DISTINCT pollutant, soil_source FROM fire_support.factors
WHERE stratum_id = ANY (%(soil)s::int[]) AND soil_source IS NOT NULL
ORDER BY 1, 2"""

_INPUT_PRODUCTS = """
SELECT kind, product, count(*) AS files, min(first_day) AS first_day, max(last_day) AS last_day,
       min(name) || CASE WHEN count(*) > 1 THEN ' and others' ELSE '' END AS name
FROM fire_support.known_files
LEFT JOIN (SELECT id, first_day, last_day FROM fire.files) days USING (id)
WHERE id = ANY (%s::int[])
GROUP BY 1, 2 ORDER BY 4, 1, 2"""

_PROCESSING = """
SELECT count(*) AS detections, count(*) FILTER (WHERE near_real_time) AS near_real_time,
       count(*) FILTER (WHERE unversioned AND NOT near_real_time) AS unstated
FROM fire_support.file_points
WHERE counts AND file_id = ANY (%(files)s::int[])
  AND time >= %(first)s::timestamptz AND time < (%(last)s::date + 1)::timestamptz
  AND (%(everywhere)s OR ST_Intersects(geom, ST_GeomFromWKB(%(shape)s, 4326)))"""

_PUBLISHED = """
WITH published AS MATERIALIZED (TABLE fire_support.published_beside_ours)
SELECT region, year, cover, mass_kg AS published_kg, coalesce(ours_kg, 0) AS ours_kg, observed_share
FROM published LEFT JOIN (
    SELECT region, year, cover, sum(mass_kg) AS ours_kg FROM fire.emissions_annual
    WHERE inventory = 'fei-ne' AND pollutant = 'BC' GROUP BY 1, 2, 3
) ours USING (region, year, cover)
WHERE make_date(year, 1, 1) >= %s AND make_date(year, 12, 31) <= %s
ORDER BY 1, 2, 3"""

_PEER_BOXES = """
SELECT peer AS inventory, date_part('year', first_day)::int AS year,
       region, country, cover, quantity, lon, lat, sum(amount) AS amount
FROM fire_support.peer_boxes
WHERE quantity IN (%(burned_area)s, %(pollutant)s)
  AND last_day >= %(first)s AND first_day <= %(last)s
  AND date_part('year', first_day) = ANY (%(years)s)
  AND (country = ANY (%(countries)s) OR %(any_country)s)
GROUP BY 1, 2, 3, 4, 5, 6, 7, 8"""

_PEER_DAYS = """
WITH days AS (
    SELECT *, date_part('year', day)::int AS year,
           max(day) OVER field >= %(first)s AND min(day) OVER field <= %(last)s AS is_compared
    FROM fire_support.peer_days
    WINDOW field AS (PARTITION BY field_id, quantity)
)
SELECT peer AS inventory, quantity, year, count(DISTINCT day) FILTER (WHERE is_whole)::int AS days,
       count(DISTINCT day) FILTER (WHERE NOT is_whole)::int AS part_days
FROM days WHERE is_compared GROUP BY 1, 2, 3"""


def other_inventories(selection: Selection) -> list[Selection]:
    """Return a selection of the same period and area for each inventory that shares a pollutant.

    They are in order of name, and leave out the selection's own inventory.
    """
    params = {"inventory": selection.inventory, "pollutants": selection.pollutants}
    rows = selection.conn.execute(_OTHER_INVENTORIES, params)
    return [selection.with_inventory(inventory, pollutants) for inventory, pollutants in rows]


def own_regions(selection: Selection, most: int) -> pd.DataFrame:
    """Return title, pollutant, area_km2 and t (tonnes) for the users' regions near the fires.

    The largest emission comes first. Each region is summed whole, even where it extends beyond the
    selection. If there are more than `most`, those loaded first are taken.
    """
    west, south, east, north = selection.bounds
    box = {"west": west, "south": south, "east": east, "north": north}
    params = selection.params() | box | {"most": most}
    return frame(selection.conn, _OWN_REGIONS, params)


def factor_sources(selection: Selection) -> pd.DataFrame:
    """Return a row of `pollutant` and `source` for each emission factor source that was used."""
    burned = selection.daily.groupby("stratum_id")[["dry_matter_kg", "soil_kg"]].sum()
    params = {
        "vegetation": burned.index[burned["dry_matter_kg"] > 0].tolist(),
        "soil": burned.index[burned["soil_kg"] > 0].tolist(),
    }
    return frame(selection.conn, _FACTOR_SOURCES, params)


def input_products(selection: Selection, file_ids: list[int]) -> pd.DataFrame:
    """A row for each product used: kind, product, files, first_day, last_day and a file's name."""
    return frame(selection.conn, _INPUT_PRODUCTS, [file_ids])


def processing(selection: Selection, file_ids: list[int]) -> pd.Series:
    """Count the selection's `detections`, and those that are `near_real_time` or `unstated`.

    `unstated` means that the file does not say whether they are near-real-time or archive data.
    """
    shape = selection.area.shape.wkb if selection.area else None
    params = selection.params() | {"files": file_ids, "shape": shape}
    return frame(selection.conn, _PROCESSING, params).iloc[0]


def published(selection: Selection) -> pd.DataFrame:
    """Hao's Table 1 and `fei-ne`, in the regions and years of the period that were observed whole.

    The columns are region, year, cover, published_kg, ours_kg and observed_share.
    """
    return frame(selection.conn, _PUBLISHED, selection.asked_period)


def peer_days(selection: Selection) -> pd.DataFrame:
    """Return the numbers of whole `days` and of `part_days` behind the sums of `peer_boxes`.

    There is a row for each peer inventory, quantity and year.
    """
    params = {"first": selection.first_day, "last": selection.last_day}
    return frame(selection.conn, _PEER_DAYS, params)


def peer_boxes(
    selection: Selection, pollutant: str, years: list[int], countries: list[str] | None
) -> pd.DataFrame:
    """The peers' yearly sums over the selection's period, in some countries or, with None, in all.

    The columns are inventory, year, region, country, cover, quantity, lon, lat and amount.
    The amount is in km² where the quantity is `BURNED_AREA`, and in kg where it is the pollutant.
    """
    params = {
        "burned_area": BURNED_AREA,
        "pollutant": pollutant,
        "first": selection.first_day,
        "last": selection.last_day,
        "years": years,
        "countries": countries or [],
        "any_country": countries is None,
    }
    return frame(selection.conn, _PEER_BOXES, params)
