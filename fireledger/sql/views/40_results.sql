-- The inventory, as analysts see it.

CREATE OR REPLACE VIEW fire.burned_cells AS
SELECT u.inventory, u.year, u.tile, l.day, l.cell, s.region, s.country, s.province, s.cover, s.cover_class,
       l.area_km2::float8, l.dry_matter_kg::float8, nullif(l.completeness, 'NaN') AS completeness,
       s.area_source, s.cover_level, s.cover_source, s.fuel_level, s.fuel_source, s.completeness_source,
       s.plant, s.factor_level, l.file_id,
       fire.cell_centre(l.cell)::geometry(Point, 4326) AS geom,
       l.soil_kg::float8, s.soil_source,
       (l.dry_matter_kg::float8 - l.soil_kg) * s.smouldering_share + l.soil_kg * s.soil_smouldering_share AS smouldering_kg
FROM fire_work.ledger l
JOIN fire_work.strata s ON s.id = l.stratum_id
JOIN fire_work.units u ON u.id = s.unit_id;
COMMENT ON VIEW fire.burned_cells IS 'The ledger: each cell on each day that it burned, in km2 and kg, with its sources.';

CREATE OR REPLACE VIEW fire.cell_emissions AS
SELECT u.inventory, u.year, u.tile, l.day, l.cell, f.pollutant, e.mass_kg,
       CASE WHEN l.soil_kg > 0 THEN 1000 * e.mass_kg / l.dry_matter_kg ELSE f.g_per_kg END AS factor_g_kg,
       CASE WHEN l.soil_kg > 0 THEN format('vegetation: %s; organic soil: %s', f.source, f.soil_source)
            ELSE f.source END AS factor_source,
       fire.cell_centre(l.cell)::geometry(Point, 4326) AS geom,
       fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct) AS mass_low_kg,
       fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct) AS mass_high_kg,
       e.soil_mass_kg,
       f.g_per_kg AS vegetation_factor_g_kg, f.source AS vegetation_factor_source,
       CASE WHEN f.soil_source IS NOT NULL THEN f.soil_g_per_kg END AS soil_factor_g_kg,
       f.soil_source AS soil_factor_source,
       ((l.dry_matter_kg::float8 - l.soil_kg) * f.smouldering_g_per_kg + l.soil_kg * f.soil_smouldering_g_per_kg) / 1000
           AS smouldering_mass_kg
FROM fire_work.ledger l
JOIN fire_work.strata s ON s.id = l.stratum_id
JOIN fire_work.units u ON u.id = s.unit_id
JOIN fire_work.inventories i ON i.name = u.inventory
JOIN fire_work.stratum_factors f USING (stratum_id),
fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, range_ratio, soil_range_ratio) e;
COMMENT ON VIEW fire.cell_emissions IS 'The ledger''s emissions in kg, with the factor used in g per kg of dry matter.';

CREATE OR REPLACE VIEW fire.burned_daily AS
SELECT inventory, day, region, country, cover, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg,
       sum(soil_kg) AS soil_kg
FROM fire_work.stratum_days
GROUP BY inventory, day, region, country, cover;
COMMENT ON VIEW fire.burned_daily IS
    'Burned area in km2 and dry matter in kg by UTC day. Cover to which an inventory gives no fuel has zero dry matter.';

CREATE OR REPLACE VIEW fire.burned_by_source AS
TABLE fire_work.year_sources;
COMMENT ON VIEW fire.burned_by_source IS 'How much burned area (km2) and dry matter (kg) rests on each kind of input.';

CREATE OR REPLACE VIEW fire.emissions_daily AS
SELECT inventory, day, region, country, cover, pollutant, sum(mass_kg) AS mass_kg,
       sum(fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct)) AS mass_low_kg,
       sum(fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct)) AS mass_high_kg
FROM fire_work.stratum_emissions e
JOIN fire_work.inventories i ON i.name = e.inventory
GROUP BY inventory, day, region, country, cover, pollutant;
COMMENT ON VIEW fire.emissions_daily IS 'Emissions in kg by UTC day, with their range.';

CREATE OR REPLACE VIEW fire.emissions_seasonal AS
SELECT e.inventory, e.year, season, region, e.country, cover, pollutant, mass_kg, mass_low_kg, mass_high_kg,
       CASE WHEN skewed_kg > 0 OR (mass_kg = 0 AND range_probability IS NOT NULL)
            THEN fire_work.half_width_pct(mass_kg, mass_low_kg, mass_high_kg)
            ELSE uncertainty_pct END AS uncertainty_pct,
       o.share AS observed_share
FROM fire_work.season_masses e
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, season, e.country, '')
JOIN fire_work.inventories i ON i.name = e.inventory,
LATERAL (SELECT fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct) AS mass_low_kg,
                fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct) AS mass_high_kg) bounds;
COMMENT ON VIEW fire.emissions_seasonal IS
    'Emissions in kg by season, with their range. A year''s winter is its own January, February and December.';

CREATE OR REPLACE VIEW fire.emissions_annual AS
SELECT e.inventory, e.year, region, e.country, cover, pollutant, mass_kg, mass_low_kg, mass_high_kg,
       CASE WHEN skewed_kg > 0 OR (mass_kg = 0 AND range_probability IS NOT NULL)
            THEN fire_work.half_width_pct(mass_kg, mass_low_kg, mass_high_kg)
            ELSE uncertainty_pct END AS uncertainty_pct,
       o.share AS observed_share
FROM fire_work.year_masses e
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, 'year', e.country, '')
JOIN fire_work.inventories i ON i.name = e.inventory,
LATERAL (SELECT fire_work.low_kg(mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct) AS mass_low_kg,
                fire_work.high_kg(mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct) AS mass_high_kg) bounds;
COMMENT ON VIEW fire.emissions_annual IS 'Emissions in kg by calendar year, with their range.';

CREATE OR REPLACE VIEW fire.inventories AS
SELECT i.name AS inventory, i.description,
       -- A subquery, so that it costs nothing unless the column is read.
       coalesce((SELECT fire_work.half_width_pct(sum(mass_kg), sum(mass_low_kg), sum(mass_high_kg))
                 FROM fire.emissions_annual
                 WHERE i.range_probability IS NOT NULL AND inventory = i.name AND pollutant = latest.pollutants[1]
                 HAVING sum(mass_kg) > 0),
                i.uncertainty_pct) AS uncertainty_pct,
       i.definition, latest.pollutants, latest.computed_at,
       EXISTS (SELECT FROM fire_support.known_files
               WHERE synthetic AND kind NOT IN ('regions', 'flight', 'aeronet', 'peer')) AS synthetic,
       EXISTS (SELECT FROM fire.stale_results WHERE inventory = i.name) AS stale,
       i.failure, i.range_probability,
       ARRAY(SELECT pollutant FROM unnest(latest.stored_pollutants) pollutant
             WHERE NOT EXISTS (SELECT FROM fire_work.units u
                               WHERE u.inventory = i.name AND pollutant <> ALL (u.stored_pollutants))) AS stored_pollutants
FROM fire_work.inventories i
LEFT JOIN LATERAL (SELECT * FROM fire_work.units WHERE inventory = i.name
                   ORDER BY computed_at DESC, id DESC LIMIT 1) latest ON true;
COMMENT ON VIEW fire.inventories IS 'The inventories computed here, with their settings and uncertainty in per cent.';
COMMENT ON COLUMN fire.inventories.uncertainty_pct IS
    'Relative uncertainty, per cent. For a skewed range, its half-width for the first pollutant over all results.';
COMMENT ON COLUMN fire.inventories.range_probability IS
    'The probability, 0 to 1, that a skewed range contains the true value. Null for a range in per cent, which has no '
    'stated probability.';
COMMENT ON COLUMN fire.inventories.stale IS
    'True if any of its results are out of date or missing. fire.stale_results says which.';
COMMENT ON COLUMN fire.inventories.stored_pollutants IS
    'The pollutants for which fire.stored_rasters is complete. fire.emission_rasters has the others too.';
COMMENT ON COLUMN fire.inventories.failure IS 'Why its last computation failed, if it did.';

-- A column for every year that a file can be dated in. 1970 to 1999 come last, as a view can gain columns only at its
-- end.
DO $$
DECLARE
    years int[] := ARRAY(SELECT generate_series(2000, 2099) UNION ALL SELECT generate_series(1970, 1999));
    columns text := (SELECT string_agg(format('gg[array_position(years, %s)] AS "%1$s"', y), ', ') FROM unnest(years) y);
    year int;
BEGIN
    EXECUTE format($view$
        CREATE OR REPLACE VIEW fire.table1 AS
        SELECT i.name AS inventory, pollutant, coalesce(cover, 'Total') AS cover,
               coalesce(region, CASE WHEN cover IS NULL THEN 'Total' ELSE 'Subtotal' END) AS region, total, %s,
               coalesce(observed.shares, '{}') AS observed_shares
        -- Each inventory is computed separately, so that a query for one skips the others.
        FROM fire_work.inventories i CROSS JOIN LATERAL (
            WITH places AS (
                SELECT pollutant, year, cover, region, sum(mass_kg) AS mass_kg
                FROM fire_work.year_masses WHERE inventory = i.name GROUP BY 1, 2, 3, 4
            ), subtotals AS (
                SELECT pollutant, year, cover, region, sum(mass_kg) / 1e6 AS gg
                FROM places GROUP BY pollutant, year, ROLLUP (cover, region)
            )
            SELECT pollutant, cover, region, sum(gg) AS total, array_agg(year) AS burning_years, array_agg(gg) AS burned_gg
            FROM subtotals GROUP BY 1, 2, 3) lines
        LEFT JOIN (SELECT inventory, region AS scope, jsonb_object_agg(year, round(share::numeric, 6)) AS shares,
                          array_agg(year) AS observed_years
                   FROM fire_work.region_shares WHERE period = 'year' AND share > 0 AND is_computed GROUP BY 1, 2) observed
          ON (observed.inventory, scope) = (i.name, coalesce(region, 'all')),
        -- Years with fire come first in the array, so array_position finds those. Any other observed year gets 0.
        LATERAL (SELECT burning_years || observed_years AS years,
                        burned_gg || array_fill(0::float8, ARRAY[coalesce(cardinality(observed_years), 0)]) AS gg OFFSET 0) known
        ORDER BY inventory, pollutant,
            array_position('{forest,grassland,shrubland,savanna,cropland,wetland,other}', lines.cover),
            array_position('{Russia,Eastern Asia,Central and Western Asia,Europe,Elsewhere}', lines.region)
    $view$, columns);
    FOREACH year IN ARRAY years LOOP
        EXECUTE format('COMMENT ON COLUMN fire.table1."%s" IS %L', year, format('Gg emitted in %s. Null if not observed.', year));
    END LOOP;
END $$;
COMMENT ON VIEW fire.table1 IS
    'Emissions in Gg by cover and region, a column a year, with subtotals: the layout of Table 1 in Hao et al. 2016.';
COMMENT ON COLUMN fire.table1.total IS 'Gg emitted in all years.';
COMMENT ON COLUMN fire.table1.observed_shares IS
    'For each year, the share observed, 0 to 1, over those of the row''s countries that have any data and any fires.';
