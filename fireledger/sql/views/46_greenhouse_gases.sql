-- Greenhouse gases. CO2 and CH4 come from the inventory. N2O is computed from dry matter, unless the inventory has it
-- too.

-- The name under which each unit has each gas, or null. Users spell their own pollutants as they like.
CREATE OR REPLACE VIEW fire_work.unit_gases AS
SELECT id AS unit_id, gases.* FROM fire_work.units, LATERAL (
    SELECT min(name) FILTER (WHERE name = 'CO2') AS co2, min(name) FILTER (WHERE name = 'CH4') AS ch4,
           min(name) FILTER (WHERE name ~* '^N[2₂]O$') AS n2o
    FROM unnest(pollutants) name) gases;

-- Cells without fuel have no factors, and emit 0. A gas that the unit does not have at all is null.
CREATE OR REPLACE VIEW fire_work.gas_sums_live AS
SELECT y.inventory, y.year, y.summary_id, 'province_gases' AS sum_name, sums.* FROM fire_work.years y, LATERAL (
    SELECT region, country, province, cover, biome, sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg,
           CASE WHEN co2 IS NOT NULL THEN coalesce(sum(co2_kg), 0) END AS co2_kg,
           CASE WHEN co2 IS NOT NULL THEN coalesce(sum(soil_co2_kg), 0) END AS soil_co2_kg,
           CASE WHEN ch4 IS NOT NULL THEN coalesce(sum(ch4_kg), 0) END AS ch4_kg,
           CASE WHEN n2o IS NOT NULL THEN coalesce(sum(n2o_kg), 0) END AS own_n2o_kg
    FROM fire_work.unit_gases JOIN fire_work.strata s USING (unit_id),
    LATERAL (SELECT sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg
             FROM fire_work.daily_totals WHERE stratum_id = s.id) burned,
    LATERAL (SELECT sum(mass_kg) FILTER (WHERE pollutant = co2) AS co2_kg,
                    sum(soil_mass_kg) FILTER (WHERE pollutant = co2) AS soil_co2_kg,
                    sum(mass_kg) FILTER (WHERE pollutant = ch4) AS ch4_kg,
                    sum(mass_kg) FILTER (WHERE pollutant = n2o) AS n2o_kg
             FROM fire_work.stratum_factors, fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL)
             WHERE stratum_id = s.id AND pollutant IN (co2, ch4, n2o)) emitted
    WHERE unit_id = ANY (y.unit_ids) AND dry_matter_kg IS NOT NULL
    GROUP BY region, country, province, cover, biome, co2, ch4, n2o) sums;

CREATE OR REPLACE VIEW fire_work.province_gases AS
SELECT inventory, year, region, country, province, cover, biome,
       dry_matter_kg, soil_kg, co2_kg, soil_co2_kg, ch4_kg, own_n2o_kg
FROM fire_work.years JOIN fire_work.province_gases_stored USING (summary_id)
UNION ALL
SELECT inventory, year, region, country, province, cover, biome,
       dry_matter_kg, soil_kg, co2_kg, soil_co2_kg, ch4_kg, own_n2o_kg
FROM fire_work.gas_sums_live WHERE summary_id IS NULL;

-- For each cover and biome: the N2O factors, the share of CO2 that regrowth balances, and the warming potentials.
-- Where one fuel figure includes the soil, as in tundra, the biome is not a grass biome, so no CO2 counts as balanced.
CREATE OR REPLACE VIEW fire_work.gas_rules AS
SELECT cover, n.biome, n.value AS n2o_g_per_kg, soil.value AS soil_n2o_g_per_kg, coalesce(r.value, 0) AS balanced_share,
       (SELECT value FROM fire_work.reporting WHERE name = 'CH4 warming potential') AS ch4_potential,
       (SELECT value FROM fire_work.reporting WHERE name = 'N2O warming potential') AS n2o_potential
FROM (SELECT DISTINCT cover FROM fire_work.land_categories) covers
CROSS JOIN fire_work.n2o_factors n
LEFT JOIN fire_work.regrowth r USING (cover, biome)
JOIN fire_work.n2o_factors soil ON soil.biome = 'peat';

CREATE OR REPLACE VIEW fire.greenhouse_gases AS
SELECT sums.*, o.share AS observed_share
FROM (SELECT inventory, year, region, country, province, cover,
             -- A year that is part way from one definition to another may lack a gas on only some of its tiles.
             CASE WHEN every(co2_kg IS NOT NULL) THEN sum(co2_kg) END AS co2_kg,
             CASE WHEN every(co2_kg IS NOT NULL) THEN sum(balanced_kg) END AS co2_balanced_kg,
             CASE WHEN every(co2_kg IS NOT NULL) THEN sum(co2_kg - balanced_kg) END AS co2_counted_kg,
             CASE WHEN every(ch4_kg IS NOT NULL) THEN sum(ch4_kg) END AS ch4_kg,
             sum(n2o_kg) AS n2o_kg,
             CASE WHEN every(co2_kg + ch4_kg IS NOT NULL)
                  THEN sum(co2_kg - balanced_kg + ch4_potential * ch4_kg + n2o_potential * n2o_kg) END AS co2_equivalent_kg
      FROM fire_work.province_gases JOIN fire_work.gas_rules USING (cover, biome),
      fire_work.emitted(dry_matter_kg, soil_kg, n2o_g_per_kg, soil_n2o_g_per_kg, NULL, NULL) by_table,
      LATERAL (SELECT balanced_share * (co2_kg - soil_co2_kg) AS balanced_kg,
                      coalesce(own_n2o_kg, by_table.mass_kg) AS n2o_kg) parts
      GROUP BY inventory, year, region, country, province, cover) sums
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (sums.inventory, sums.year, 'year', sums.country, province);
COMMENT ON VIEW fire.greenhouse_gases IS
    'CO2, CH4, N2O and CO2 equivalent in kg by year, province and cover. Ground in no province has a null one.';
COMMENT ON COLUMN fire.greenhouse_gases.co2_kg IS 'All the CO2 emitted, kg. Null if the inventory has no CO2.';
COMMENT ON COLUMN fire.greenhouse_gases.co2_balanced_kg IS
    'The part of co2_kg that regrowth is taken to balance, kg: that of grass, reeds and crop residue.';
COMMENT ON COLUMN fire.greenhouse_gases.co2_counted_kg IS
    'The rest of co2_kg, kg: that of forest, savanna and shrubland, and of organic soil under any cover.';
COMMENT ON COLUMN fire.greenhouse_gases.ch4_kg IS 'Methane emitted, kg. Null if the inventory has no CH4.';
COMMENT ON COLUMN fire.greenhouse_gases.n2o_kg IS
    'Nitrous oxide emitted, kg: by the inventory''s own factors if it has N2O, and else by those of data/n2o_factors.csv.';
COMMENT ON COLUMN fire.greenhouse_gases.co2_equivalent_kg IS
    'co2_counted_kg, with CH4 and N2O at the 100-year warming potentials of data/reporting.csv (AR5), kg. '
    'Null if the inventory lacks CO2 or CH4.';

-- The same gases as emission factors for each stratum, with their range ratios, so that any period or area can be
-- summed.
-- N2O from data/n2o_factors.csv combines the stratum's errors of area and fuel with the default error in
-- data/ranges.csv.
CREATE OR REPLACE VIEW fire_support.gas_factors AS
SELECT s.id AS stratum_id, gas.*
FROM fire_work.strata s
JOIN fire_work.unit_gases USING (unit_id)
JOIN fire_work.gas_rules USING (cover, biome)
JOIN fire_work.ranges r ON (r.term, r."case") = ('any', 'any'),
LATERAL (
    SELECT part.name, g_per_kg * of_vegetation AS g_per_kg, soil_g_per_kg * of_soil AS soil_g_per_kg,
           range_ratio, soil_range_ratio, potential
    FROM (VALUES ('co2', co2, 1, 1, 0),
                 ('co2_balanced', co2, balanced_share, 0, 0),
                 ('co2_counted', co2, 1 - balanced_share, 1, 1),
                 ('ch4', ch4, 1, 1, ch4_potential),
                 ('n2o', n2o, 1, 1, n2o_potential)) part (name, pollutant, of_vegetation, of_soil, potential)
    JOIN fire_work.stratum_factors f ON (f.stratum_id, f.pollutant) = (s.id, part.pollutant)
    UNION ALL
    SELECT 'n2o', n2o_g_per_kg, soil_n2o_g_per_kg,
           exp(sqrt(ln(area_sd) ^ 2 + ln(fuel_sd) ^ 2 + ln(r.geometric_sd) ^ 2)),
           exp(sqrt(ln(area_sd) ^ 2 + ln(coalesce(soil_sd, 1)) ^ 2 + ln(r.geometric_sd) ^ 2)), n2o_potential
    WHERE n2o IS NULL) gas;

CREATE OR REPLACE VIEW fire_support.land_categories AS
SELECT s.id AS stratum_id, c.* FROM fire_work.strata s JOIN fire_work.units u ON u.id = s.unit_id, LATERAL (
    SELECT position, land_category, crt, nfr FROM fire_work.land_categories c
    WHERE c.cover = s.cover AND c.cover_class IN (s.cover_class, 'any')
      AND abs(85 - tile / 36 * 10) + 5 <= within_degrees  -- the tile's edge that is farther from the equator
    ORDER BY position LIMIT 1) c;

-- The observed share of each calendar year in some provinces, counting only days in a period, as in the yearly views.
-- `countries` gives each built-in province's country. For a loaded province it is null, and the shape is split at
-- borders.
CREATE OR REPLACE FUNCTION fire_support.observed_provinces(
    shapes geometry[], countries text[], from_day date, to_day date, inventory_name text)
RETURNS TABLE (province int, year int, observed_share float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH pieces AS MATERIALIZED (
        SELECT row_number() OVER () AS place, province, land.*,
               sum(fire_work.weight_of(land.shape)) OVER (PARTITION BY province) AS whole
        FROM unnest(shapes, countries) WITH ORDINALITY given (shape, country, province), LATERAL (
            SELECT id AS country_id, given.shape FROM fire_work.regions
            WHERE level = 'country' AND file_id IS NULL AND name = given.country
            UNION ALL
            SELECT * FROM fire_work.land_of(given.shape) WHERE given.country IS NULL) land
    )
    SELECT province::int, year,
           round(sum(weight / nullif(whole, 0) * fire_work.day_count(p.days, of_year.days)
                     / (upper(of_year.days) - lower(of_year.days)))::numeric, 9)::float8
    FROM (SELECT array_agg(shape ORDER BY place) AS shapes, array_agg(country_id ORDER BY place) AS ids FROM pieces) listed,
         generate_series(date_part('year', from_day)::int, date_part('year', to_day)::int) year,
         fire_work.periods_of(year, false) of_year,
         fire_work.observed_parts(listed.shapes, ids, inventory_name, of_year.days * daterange(from_day, to_day, '[]')) p
         JOIN pieces USING (place)
    GROUP BY province, year;
END;

CREATE OR REPLACE VIEW fire_support.unit_pollutants AS SELECT id AS unit_id, pollutants FROM fire_work.units;
