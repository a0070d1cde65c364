"""The SQL behind a `Selection`. Its `params` fill the named placeholders."""

# Whether a row's labels select it, wherever it lies. For polygons alone, the planner drops it.
IN_PLACE = """
(%(everywhere)s OR %(by_label)s AND (
    region = ANY (%(regions)s::text[]) OR country = ANY (%(countries)s::text[])
    OR province = ANY (%(provinces)s::text[])
    OR (province, country) IN (
        SELECT * FROM unnest(%(namesakes)s::text[], %(countries_of_namesakes)s::text[]))))"""

INVENTORIES_WITH_BURNS = """
SELECT inventory, pollutants FROM fire.inventories
WHERE inventory IN (SELECT inventory FROM fire_support.strata)
ORDER BY inventory <> 'standard', 1"""

# tile / 36 is a tile's row.
STRATA = f"""
SELECT *, {IN_PLACE} IS TRUE AS is_whole FROM fire_support.strata
WHERE inventory = %(inventory)s
  AND year BETWEEN %(first_year)s AND %(last_year)s
  AND ({IN_PLACE} OR tile / 36 BETWEEN %(top)s AND %(bottom)s)
ORDER BY id"""

FACTORS = """
SELECT stratum_id, pollutant AS name, g_per_kg, soil_g_per_kg,
       smouldering_g_per_kg, soil_smouldering_g_per_kg
FROM fire_support.factors
WHERE stratum_id = ANY (%s::int[]) AND pollutant = ANY (%s::text[])"""

# A range's ends are in proportion to each pool's mass, so they have factors of their own.
RANGE_FACTORS = """
SELECT stratum_id, pollutant AS name,
       coalesce(g_per_kg / range_ratio, fire.low(g_per_kg, pct)) AS low,
       coalesce(g_per_kg * range_ratio, fire.high(g_per_kg, pct)) AS high,
       coalesce(soil_g_per_kg / soil_range_ratio, fire.low(soil_g_per_kg, pct)) AS soil_low,
       coalesce(soil_g_per_kg * soil_range_ratio, fire.high(soil_g_per_kg, pct)) AS soil_high
FROM fire_support.factors,
     (SELECT uncertainty_pct AS pct FROM fire_support.uncertainties WHERE inventory = %s) own
WHERE stratum_id = ANY (%s::int[]) AND pollutant = ANY (%s::text[])"""

DAILY_TOTALS = """
SELECT * FROM fire_support.daily_totals
WHERE stratum_id = ANY (%s::int[]) AND day BETWEEN %s AND %s"""

TOTALS = f"""
SELECT pollutant, mass_kg, mass_low_kg, mass_high_kg
FROM fire_support.emissions_of(
    ARRAY(SELECT id FROM fire_support.strata WHERE inventory = %(inventory)s AND {IN_PLACE}),
    ST_GeomFromWKB(%(area)s), %(first)s, %(last)s, %(inventory)s)"""

FIRST_NEAR_REAL_TIME = """
SELECT day FROM fire.detections
WHERE near_real_time AND time >= %(first)s::timestamp AT TIME ZONE 'UTC'
  AND time < (%(last)s::date + 1)::timestamp AT TIME ZONE 'UTC'
  AND (%(shape)s::bytea IS NULL OR ST_Intersects(geom, ST_GeomFromWKB(%(shape)s, 4326)))
ORDER BY time LIMIT 1"""
