-- The summaries of section 3 in Hao et al. 2016.

CREATE OR REPLACE VIEW fire.shares AS
SELECT inventory, pollutant, dimension, name, mass_kg, share_pct, coalesce(observed_share, 0) AS observed_share
FROM (SELECT inventory, pollutant, dimension, name, sum(mass_kg) AS mass_kg,
             100 * sum(mass_kg) / nullif(sum(sum(mass_kg)) OVER (PARTITION BY inventory, pollutant, dimension), 0) AS share_pct
      FROM (SELECT inventory, pollutant, 'season' AS dimension, season AS name, sum(mass_kg) AS mass_kg
            FROM fire_work.season_masses GROUP BY 1, 2, 4
            UNION ALL
            SELECT inventory, pollutant, dimension, name, mass_kg
            FROM (SELECT inventory, pollutant, cover, region, country, sum(mass_kg) AS mass_kg
                  FROM fire_work.year_masses GROUP BY 1, 2, 3, 4, 5) places,
            LATERAL (VALUES ('cover', cover), ('region', region), ('country', country)) AS d (dimension, name)) parts
      GROUP BY inventory, pollutant, dimension, name) sums
LEFT JOIN (
    SELECT inventory, dimension, name, avg(share) AS observed_share
    FROM (SELECT inventory, year, 'season' AS dimension, period AS name, share FROM fire_work.region_shares WHERE region = 'all'
          UNION ALL
          SELECT inventory, year, 'cover', cover, share
          FROM fire_work.region_shares, unnest('{forest,grassland,shrubland,savanna,cropland,wetland,other}'::text[]) cover
          WHERE (region, period) = ('all', 'year')
          UNION ALL
          SELECT inventory, year, 'region', region, share FROM fire_work.region_shares WHERE period = 'year'
          UNION ALL
          SELECT inventory, year, 'country', country, share FROM fire_work.observed_shares WHERE (period, name) = ('year', '')) yearly
    WHERE (inventory, year) IN (SELECT inventory, year FROM fire_work.region_shares WHERE share > 0 AND is_computed)
    GROUP BY 1, 2, 3) observed USING (inventory, dimension, name);
COMMENT ON VIEW fire.shares IS 'The emissions of all years in kg, and in per cent, by season, cover, region and country.';
COMMENT ON COLUMN fire.shares.dimension IS 'season, cover, region or country. The shares of each add up to 100.';
COMMENT ON COLUMN fire.shares.share_pct IS 'Per cent of the pollutant''s total.';
COMMENT ON COLUMN fire.shares.observed_share IS
    'The share of this season or place that was observed, 0 to 1, in the years that have any data. Compare share_pct '
    'only between rows where this is similar.';

CREATE OR REPLACE VIEW fire.burned_annual AS
SELECT e.inventory, e.year, region, e.country, cover, area_km2, dry_matter_kg, soil_kg, o.share AS observed_share
FROM fire_work.year_areas e
LEFT JOIN fire_work.observed_shares o
  ON (o.inventory, o.year, o.period, o.country, o.name) = (e.inventory, e.year, 'year', e.country, '');
COMMENT ON VIEW fire.burned_annual IS 'Burned area in km2 and dry matter in kg by calendar year.';

CREATE OR REPLACE VIEW fire.fuel_consumption AS
SELECT inventory, cover, sum(area_km2) AS area_km2, sum(dry_matter_kg) / sum(area_km2) / 1e6 AS consumed_kg_m2,
       sum(soil_kg) / sum(area_km2) / 1e6 AS soil_kg_m2
FROM fire.burned_annual
GROUP BY inventory, cover;
COMMENT ON VIEW fire.fuel_consumption IS 'Mean fuel consumed by cover, in kg per m2, weighted by burned area.';
COMMENT ON COLUMN fire.fuel_consumption.consumed_kg_m2 IS 'Dry matter, kg per m2 burned.';
COMMENT ON COLUMN fire.fuel_consumption.soil_kg_m2 IS 'The part of consumed_kg_m2 that is organic soil.';

-- Years are ranked over the same countries and years as the trend for the region "all". A complete year without fire is
-- 0.
CREATE OR REPLACE VIEW fire.peak_years AS
SELECT i.name AS inventory, ranked.* FROM fire_work.inventories i
LEFT JOIN fire_work.trend_scopes scope ON (scope.inventory, scope.region) = (i.name, 'all'), LATERAL (
    WITH emitted AS MATERIALIZED (
        SELECT pollutant, year, sum(mass_kg) AS mass_kg, sum(mass_kg) FILTER (WHERE country = ANY (countries)) AS in_scope_kg
        FROM fire_work.year_masses WHERE inventory = i.name GROUP BY 1, 2
    ), yearly AS (
        SELECT pollutant, year, coalesce(mass_kg, 0) AS mass_kg,
               CASE WHEN year = ANY (years) THEN coalesce(in_scope_kg, 0) END AS compared_kg
        FROM emitted FULL JOIN (SELECT DISTINCT pollutant, unnest(years) AS year FROM emitted) complete USING (pollutant, year)
    )
    SELECT pollutant, y.year, mass_kg,
           CASE WHEN compared_kg IS NOT NULL THEN rank() OVER (series ORDER BY compared_kg DESC NULLS LAST) END AS rank,
           100 * (compared_kg / nullif(avg(compared_kg) OVER series, 0) - 1) AS above_mean_pct,
           o.share AS observed_share, compared_kg, coalesce(countries, '{}') AS countries_used
    FROM yearly y
    LEFT JOIN fire_work.region_shares o ON (o.inventory, o.region, o.period, o.year) = (i.name, 'all', 'year', y.year)
    WINDOW series AS (PARTITION BY pollutant)) ranked;
COMMENT ON VIEW fire.peak_years IS 'Each year''s emissions in kg. The years that fire.trends uses are ranked.';
COMMENT ON COLUMN fire.peak_years.rank IS '1 for the highest compared_kg. Null for a year that is not complete.';
COMMENT ON COLUMN fire.peak_years.above_mean_pct IS 'Per cent by which compared_kg lies above its mean.';
COMMENT ON COLUMN fire.peak_years.observed_share IS
    'How much of the year was observed, 0 to 1, in all the countries that have any data and fires.';
COMMENT ON COLUMN fire.peak_years.compared_kg IS 'The part of mass_kg in countries_used. Null for a year that is not complete.';
COMMENT ON COLUMN fire.peak_years.countries_used IS 'The countries that are complete in every ranked year.';

-- The fires that each satellite found in each unit, for inventories whose area does not correct for changing
-- satellites.
CREATE OR REPLACE VIEW fire_support.unit_fires AS
SELECT u.id AS unit_id, c.month, c.platform, least(c.fires, c.detections) AS fires
FROM fire_work.units u
JOIN fire_work.detection_counts c
  ON c.tile = u.tile AND c.month BETWEEN date_trunc('month', u.first_day)::date AND u.last_day
WHERE u.definition #>> '{area,detections}' <> 'model' AND c.detections > 0;

-- The two-sided p of a slope by Student's t test, from its r2. With whole degrees of freedom the distribution is a finite
-- series in the angle whose sine is the correlation (Abramowitz and Stegun, 26.7.3 and 26.7.4).
CREATE OR REPLACE FUNCTION fire_support.p_of_slope(r2 float8, years int) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    freedom constant int := years - 2;
    sine constant float8 := sqrt(least(r2, 1));
    cosine_squared constant float8 := 1 - least(r2, 1);
    term float8 := CASE WHEN freedom % 2 = 0 THEN 1 ELSE sqrt(cosine_squared) END;
    series float8 := 0;
BEGIN
    IF freedom < 1 THEN
        RETURN NULL;
    END IF;
    FOR power IN freedom % 2 .. freedom - 2 BY 2 LOOP
        series := series + term;
        term := term * cosine_squared * (power + 1) / (power + 2);
        EXIT WHEN term < 1e-30;
    END LOOP;
    RETURN greatest(0, 1 - CASE WHEN freedom % 2 = 0 THEN sine * series ELSE 2 / pi() * (asin(sine) + sine * series) END);
END $$;

-- The least-squares line through `years_used`. Those years were observed, so one without an amount counts as 0.
CREATE OR REPLACE FUNCTION fire_work.line_through(years_used int[], burning_years int[], amounts float8[])
RETURNS TABLE (years int, mean float8, slope_per_year float8, r2 float8, p float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT *, CASE WHEN slope_per_year <> 0 THEN fire_support.p_of_slope(r2, years) END
    FROM (SELECT count(*)::int AS years, avg(amount) AS mean,
                 regr_slope(amount, year) AS slope_per_year, regr_r2(amount, year) AS r2
          FROM unnest(years_used) year, coalesce(amounts[array_position(burning_years, year)], 0) amount) fit;
END;

-- Each inventory is computed separately, so that a query for one skips the others.
CREATE OR REPLACE VIEW fire.trends AS
SELECT i.name AS inventory, trends.* FROM fire_work.inventories i, LATERAL (
    WITH scopes AS MATERIALIZED (
        SELECT * FROM fire_work.trend_scopes WHERE inventory = i.name
    ), amounts AS (
        SELECT pollutant AS quantity, 'kg' AS unit, cover, region, country, year, mass_kg AS amount
        FROM fire_work.year_masses WHERE inventory = i.name
        UNION ALL
        SELECT 'burned area', 'km2', cover, region, country, year, area_km2 FROM fire_work.year_areas WHERE inventory = i.name
    ), by_region AS (
        SELECT quantity, unit, cover, a.region, year,
               sum(amount) FILTER (WHERE country = ANY (countries)) AS in_own_trend,
               sum(amount) FILTER (WHERE country = ANY ((SELECT countries FROM scopes WHERE region = 'all')::text[])) AS in_all
        FROM amounts a LEFT JOIN scopes USING (region)
        GROUP BY quantity, unit, cover, a.region, year
    ), yearly AS (
        SELECT quantity, unit, coalesce(cover, 'all') AS cover, coalesce(region, 'all') AS region, year,
               CASE WHEN region IS NULL THEN sum(in_all) ELSE sum(in_own_trend) END AS amount
        FROM by_region b
        GROUP BY quantity, unit, year, CUBE (b.cover, b.region)
    ), series AS (
        SELECT quantity, unit, cover, region, array_agg(year) AS burning_years, array_agg(amount) AS amounts
        FROM yearly GROUP BY 1, 2, 3, 4
    ), satellites AS MATERIALIZED (
        -- With no complete year there is no trend. Users may still compare years, so all years are checked for changes.
        SELECT region, CASE WHEN years IS NULL THEN fire_work.satellites_of_trend(i.name, region, NULL, NULL)
                            ELSE satellite_changes END AS satellite_changes
        FROM (SELECT DISTINCT region FROM series) r LEFT JOIN scopes USING (region)
    )
    SELECT quantity, unit, cover, region, fit.years, mean, slope_per_year, r2, satellites.satellite_changes, p,
           coalesce(scopes.years, '{}') AS years_used, coalesce(countries, '{}') AS countries_used
    FROM series
    LEFT JOIN scopes USING (region)
    LEFT JOIN satellites USING (region),
    fire_work.line_through(scopes.years, burning_years, amounts) fit) trends;
COMMENT ON VIEW fire.trends IS
    'Least-squares trends of yearly totals, in the row''s unit. Cover and region are also given as all. Each rests on the '
    'same countries in every year, and only on years in which those were observed through the fire season.';
COMMENT ON COLUMN fire.trends.p IS 'Two-sided p of the slope. Null for a slope of zero, and with fewer than three years.';
COMMENT ON COLUMN fire.trends.years_used IS 'The years used in the fit. The current year is never among them.';
COMMENT ON COLUMN fire.trends.countries_used IS 'The countries whose fires are summed. Others of the region lack some of those years.';
COMMENT ON COLUMN fire.trends.quantity IS 'A pollutant, or burned area.';
COMMENT ON COLUMN fire.trends.unit IS 'kg or km2.';
COMMENT ON COLUMN fire.trends.years IS 'How many years the fit rests on.';
COMMENT ON COLUMN fire.trends.mean IS 'The mean yearly total.';
COMMENT ON COLUMN fire.trends.slope_per_year IS 'Change of the yearly total each year.';
COMMENT ON COLUMN fire.trends.r2 IS 'Share of the variance that the line explains.';
COMMENT ON COLUMN fire.trends.satellite_changes IS
    'A warning that lists the satellites of each period, if they change in this region and the burned area depends on '
    'them. Null if they stay the same, or if the inventory corrects for them.';

-- The summaries of Huang et al. 2023.

CREATE OR REPLACE VIEW fire.emissions_by_plant AS
SELECT inventory, year, plant, split_part(plant, ' ', 1) AS genus, factor_level, cover_class, pollutant,
       area_km2, mass_kg
FROM fire_work.year_plants;
COMMENT ON VIEW fire.emissions_by_plant IS 'Emissions in kg, and burned km2, by dominant plant and by how the factor was chosen.';

CREATE OR REPLACE VIEW fire.factor_levels AS
SELECT inventory, factor_level, sum(area_km2) AS area_km2,
       100 * sum(area_km2) / sum(sum(area_km2)) OVER (PARTITION BY inventory) AS share_pct
FROM fire.burned_by_source
WHERE factor_level IS NOT NULL
GROUP BY inventory, factor_level;
COMMENT ON VIEW fire.factor_levels IS 'The emitting area, in km2 and per cent, whose factor was chosen at each level.';
COMMENT ON COLUMN fire.factor_levels.share_pct IS 'Per cent of the burned area that has fuel.';
