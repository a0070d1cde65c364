-- Sums by month, season and year. They are stored for speed, but a year's stored sums are used only while none of its
-- units has been recomputed. Otherwise the year is summed on reading, so these views are never out of date.

CREATE OR REPLACE VIEW fire_work.stratum_days AS
SELECT s.*, t.day, date_part('year', t.day)::int AS year, t.area_km2, t.dry_matter_kg, t.soil_kg
FROM fire_work.daily_totals t
JOIN fire_work.strata s ON s.id = t.stratum_id;

CREATE OR REPLACE VIEW fire_work.stratum_emissions AS
SELECT d.*, f.pollutant, e.*
FROM fire_work.stratum_days d
JOIN fire_work.stratum_factors f ON f.stratum_id = d.id,
fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, range_ratio, soil_range_ratio) e;

CREATE OR REPLACE VIEW fire_work.years AS
SELECT y.*, s.id AS summary_id
FROM (SELECT inventory, year, array_agg(id ORDER BY id) AS unit_ids, array_agg(revision ORDER BY id) AS revisions
      FROM fire_work.units GROUP BY 1, 2) y
LEFT JOIN fire_work.summaries s USING (inventory, year, revisions);

CREATE OR REPLACE VIEW fire_work.stratum_months AS
SELECT s.*, fire.season(month) AS season, t.* FROM fire_work.strata s,
LATERAL (SELECT day - date_part('day', day)::int + 1 AS month, sum(area_km2) AS area_km2,
                sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg, min(day) AS first_day, max(day) AS last_day
         FROM fire_work.daily_totals WHERE stratum_id = s.id GROUP BY 1) t;

-- Two views compute all the sums, each in one pass over a year. GROUPING(column) is 0 in the rows grouped by that
-- column.
-- For each `sum_name` there is a table NAME_stored, which summarise() fills, and a view NAME that adds any years not
-- stored.

CREATE OR REPLACE VIEW fire_work.area_sums_live AS
SELECT y.inventory, y.year, y.summary_id, sums.* FROM fire_work.years y, LATERAL (
    SELECT CASE 0 WHEN GROUPING(month) THEN 'month_areas'
                  WHEN GROUPING(province) THEN 'province_areas'
                  WHEN GROUPING(area_source) THEN 'year_sources'
                  ELSE 'year_areas' END AS sum_name,
           month, region, country, province, cover, area_source, cover_level, fuel_level, factor_level,
           sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg,
           min(first_day) AS first_day, max(last_day) AS last_day
    FROM fire_work.stratum_months
    WHERE unit_id = ANY (y.unit_ids)
    GROUP BY GROUPING SETS ((region, country, cover, month),
                            (region, country, cover, province),
                            (area_source, cover_level, fuel_level, factor_level),
                            (region, country, cover))) sums;

CREATE OR REPLACE VIEW fire_work.mass_sums_live AS
SELECT y.inventory, y.year, y.summary_id, sums.* FROM fire_work.years y, LATERAL (
    SELECT CASE 0 WHEN GROUPING(month) THEN 'month_masses'
                  WHEN GROUPING(season) THEN 'season_masses'
                  WHEN GROUPING(province) THEN 'province_masses'
                  WHEN GROUPING(plant) THEN 'year_plants'
                  ELSE 'year_masses' END AS sum_name,
           month, season, region, country, province, cover, plant, factor_level, cover_class, pollutant,
           sum(area_km2) AS area_km2, sum(mass_kg) AS mass_kg, sum(skewed_kg) AS skewed_kg,
           sum(skewed_low_kg) AS skewed_low_kg, sum(skewed_high_kg) AS skewed_high_kg
    FROM fire_work.stratum_months s
    JOIN fire_work.stratum_factors f ON f.stratum_id = s.id,
    fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, range_ratio, soil_range_ratio)
    WHERE unit_id = ANY (y.unit_ids)
    GROUP BY pollutant, GROUPING SETS ((region, country, cover, season, month),
                                       (region, country, cover, season),
                                       (region, country, cover, province),
                                       (plant, factor_level, cover_class),
                                       (region, country, cover))) sums;

CREATE OR REPLACE VIEW fire_work.year_areas AS
SELECT inventory, year, region, country, cover, area_km2, dry_matter_kg, soil_kg, first_day, last_day
FROM fire_work.years JOIN fire_work.year_areas_stored USING (summary_id)
UNION ALL
SELECT inventory, year, region, country, cover, area_km2, dry_matter_kg, soil_kg, first_day, last_day
FROM fire_work.area_sums_live WHERE summary_id IS NULL AND sum_name = 'year_areas';

CREATE OR REPLACE VIEW fire_work.month_areas AS
SELECT inventory, year, month, region, country, cover, area_km2, dry_matter_kg, soil_kg
FROM fire_work.years JOIN fire_work.month_areas_stored USING (summary_id)
UNION ALL
SELECT inventory, year, month, region, country, cover, area_km2, dry_matter_kg, soil_kg
FROM fire_work.area_sums_live WHERE summary_id IS NULL AND sum_name = 'month_areas';

CREATE OR REPLACE VIEW fire_work.province_areas AS
SELECT inventory, year, region, country, province, cover, area_km2, dry_matter_kg, soil_kg
FROM fire_work.years JOIN fire_work.province_areas_stored USING (summary_id)
UNION ALL
SELECT inventory, year, region, country, province, cover, area_km2, dry_matter_kg, soil_kg
FROM fire_work.area_sums_live WHERE summary_id IS NULL AND sum_name = 'province_areas';

CREATE OR REPLACE VIEW fire_work.year_sources AS
SELECT inventory, year, area_source, cover_level, fuel_level, factor_level, area_km2, dry_matter_kg, soil_kg
FROM fire_work.years JOIN fire_work.year_sources_stored USING (summary_id)
UNION ALL
SELECT inventory, year, area_source, cover_level, fuel_level, factor_level, area_km2, dry_matter_kg, soil_kg
FROM fire_work.area_sums_live WHERE summary_id IS NULL AND sum_name = 'year_sources';

CREATE OR REPLACE VIEW fire_work.year_masses AS
SELECT inventory, year, region, country, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.years JOIN fire_work.year_masses_stored USING (summary_id)
UNION ALL
SELECT inventory, year, region, country, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.mass_sums_live WHERE summary_id IS NULL AND sum_name = 'year_masses';

CREATE OR REPLACE VIEW fire_work.season_masses AS
SELECT inventory, year, season, region, country, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.years JOIN fire_work.season_masses_stored USING (summary_id)
UNION ALL
SELECT inventory, year, season, region, country, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.mass_sums_live WHERE summary_id IS NULL AND sum_name = 'season_masses';

CREATE OR REPLACE VIEW fire_work.month_masses AS
SELECT inventory, year, month, region, country, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.years JOIN fire_work.month_masses_stored USING (summary_id)
UNION ALL
SELECT inventory, year, month, region, country, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.mass_sums_live WHERE summary_id IS NULL AND sum_name = 'month_masses';

CREATE OR REPLACE VIEW fire_work.province_masses AS
SELECT inventory, year, region, country, province, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.years JOIN fire_work.province_masses_stored USING (summary_id)
UNION ALL
SELECT inventory, year, region, country, province, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.mass_sums_live WHERE summary_id IS NULL AND sum_name = 'province_masses';

CREATE OR REPLACE VIEW fire_work.year_plants AS
SELECT inventory, year, plant, factor_level, cover_class, pollutant, area_km2, mass_kg
FROM fire_work.years JOIN fire_work.year_plants_stored USING (summary_id)
UNION ALL
SELECT inventory, year, plant, factor_level, cover_class, pollutant, area_km2, mass_kg
FROM fire_work.mass_sums_live WHERE summary_id IS NULL AND sum_name = 'year_plants';
