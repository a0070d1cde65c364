"""The SQL behind a `Selection`. Its `params` fill the named placeholders."""

# True if a row is selected by its labels, whatever its position. If the area consists only of
# polygons, the condition is constant and the query planner drops it.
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

TILES = "SELECT DISTINCT tile FROM fire_support.units WHERE inventory = %s"

# Labels repeat from year to year and are long, so each set of them is sent once.
_LABELS = """
inventory, region, country, province, cover, cover_class, area_source, cover_level, cover_source,
fuel_level, fuel_source, completeness_source, plant, factor_level, soil_source, biome,
smouldering_share, soil_smouldering_share, peat_share, area_sd, fuel_case, fuel_sd,
soil_case, soil_sd"""
OF_EACH_STRATUM = ["id", "unit_id", "year", "tile", "revision"]
STRATA = f"""
SELECT {_LABELS}, {IN_PLACE} IS TRUE AS is_whole,
       {", ".join(f"array_agg({name}) AS {name}" for name in OF_EACH_STRATUM)}
FROM fire_support.strata
WHERE inventory = %(inventory)s
  AND year BETWEEN %(first_year)s AND %(last_year)s
  AND ({IN_PLACE} OR tile = ANY (%(tiles)s::int[]))
GROUP BY {_LABELS}"""

FACTORS = """
SELECT stratum_id, pollutant AS name, g_per_kg, soil_g_per_kg,
       smouldering_g_per_kg, soil_smouldering_g_per_kg
FROM fire_support.factors WHERE stratum_id = ANY (%(strata)b::int[])"""

# The ends of a range are proportional to each pool's mass, so they can be written as factors.
RANGE_FACTORS = """
SELECT stratum_id, pollutant AS name,
       coalesce(g_per_kg / range_ratio, fire.low(g_per_kg, pct)) AS low,
       coalesce(g_per_kg * range_ratio, fire.high(g_per_kg, pct)) AS high,
       coalesce(soil_g_per_kg / soil_range_ratio, fire.low(soil_g_per_kg, pct)) AS soil_low,
       coalesce(soil_g_per_kg * soil_range_ratio, fire.high(soil_g_per_kg, pct)) AS soil_high
FROM fire_support.factors,
     (SELECT uncertainty_pct AS pct FROM fire_support.uncertainties
      WHERE inventory = %(inventory)s) own
WHERE stratum_id = ANY (%(strata)b::int[])"""

_OF_THE_STRATA = "stratum_id = ANY (%b::int[]) AND day BETWEEN %s AND %s"
DAILY_TOTALS = f"SELECT * FROM fire_support.daily_totals WHERE {_OF_THE_STRATA}"
BLOCKS = f"SELECT DISTINCT block FROM fire_support.patches WHERE {_OF_THE_STRATA}"
SCAR_TOTALS = f"""
SELECT scar_id, stratum_id, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg,
       sum(soil_kg) AS soil_kg
FROM fire_support.patches WHERE {_OF_THE_STRATA} GROUP BY 1, 2"""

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
