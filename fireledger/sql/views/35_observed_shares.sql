-- Storing how much of each total's place and period was observed, and which years are complete enough for a trend.

-- The outlines of the countries, provinces and own regions in an inventory's totals, split by built-in country.
CREATE OR REPLACE FUNCTION fire_work.places_of(inventory_name text, in_years int[])
RETURNS TABLE (country text, name text, country_id int, shape geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH named AS (
        SELECT DISTINCT 'country' AS level, country, '' AS name, country AS outline
        FROM fire_work.year_areas WHERE inventory = inventory_name
        UNION
        SELECT 'province', country, province, province
        FROM fire_work.province_areas WHERE inventory = inventory_name AND year = ANY (in_years)
    ), outlines AS (
        -- A loaded outline overrides a built-in one of the same name.
        -- The array form of ST_Union is used because it costs nothing for a single shape.
        SELECT DISTINCT ON (n.country, n.name) n.country, n.name, r.file_id, ST_Union(array_agg(r.geom)) AS geom
        FROM named n JOIN fire_work.regions r
          ON (r.level, r.name) = (n.level, n.outline)
         AND (n.level = 'country' OR r.file_id IS NOT NULL OR r.country = n.country)
        GROUP BY n.country, n.name, r.file_id ORDER BY n.country, n.name, r.file_id DESC NULLS LAST
    ), loaded AS (
        SELECT country, name, geom FROM outlines WHERE file_id IS NOT NULL
        UNION ALL
        SELECT '', file_id || ' ' || name, ST_Union(geom) FROM fire_work.regions
        WHERE (file_id, name) IN (SELECT file_id, name FROM fire_work.region_areas
                                  WHERE inventory = inventory_name AND year = ANY (in_years))
        GROUP BY file_id, name
    )
    SELECT o.country, o.name, c.id, o.geom
    FROM outlines o JOIN fire_work.regions c ON c.level = 'country' AND c.file_id IS NULL AND c.name = o.country
    WHERE o.file_id IS NULL
    UNION ALL
    SELECT country, name, land.* FROM loaded, fire_work.land_of(geom) land;
END;

-- A year, and with `in_parts` its seasons and months. A year's winter is its own January, February and December.
CREATE OR REPLACE FUNCTION fire_work.periods_of(year int, in_parts boolean) RETURNS TABLE (period text, days daterange)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT 'year', daterange(make_date(year, 1, 1), make_date(year + 1, 1, 1))
    UNION ALL
    SELECT unnest(ARRAY[month::text, fire.season(first)]), daterange(first, (first + interval '1 month')::date)
    FROM generate_series(1, 12) month, make_date(year, month, 1) first
    WHERE in_parts;
END;

CREATE OR REPLACE FUNCTION fire_work.fire_season(year int) RETURNS daterange
LANGUAGE sql STABLE
RETURN daterange(make_date(year, fire_work.observed_limit('season_first_month')::int, 1),
                 (make_date(year, fire_work.observed_limit('season_last_month')::int, 1) + interval '1 month')::date);

CREATE OR REPLACE FUNCTION fire_work.fills_season(days datemultirange, year int) RETURNS boolean
LANGUAGE sql STABLE
RETURN (SELECT fire_work.day_count(days, season)
               >= fire_work.observed_limit('complete_season_share') * (upper(season) - lower(season))
        FROM fire_work.fire_season(year) season);

-- Stores the observed shares of some inventories in some years. The inventories must all read the same kinds of file,
-- so that a place which several of them have is measured only once.
CREATE OR REPLACE PROCEDURE fire_work.store_observed_shares(inventory_names text[], new_years int[])
LANGUAGE sql
BEGIN ATOMIC
    WITH places AS MATERIALIZED (
        SELECT row_number() OVER () AS place, *, sum(fire_work.weight_of(shape)) OVER (PARTITION BY country, name) AS whole
        FROM (SELECT DISTINCT ON (country, name, country_id) p.*,
                     array_agg(inventory) OVER (PARTITION BY country, name, country_id) AS inventories
              FROM unnest(inventory_names) inventory, fire_work.places_of(inventory, new_years) p) each_once
    ), parts AS MATERIALIZED (
        -- Each year is sampled by itself, so that its share does not depend on which others are stored with it.
        SELECT inventories, year, country, name, whole, coalesce(days, '{}') AS days,
               coalesce(weight / nullif(whole, 0), 0) AS share
        FROM places CROSS JOIN unnest(new_years) year LEFT JOIN (
            SELECT year, p.*
            FROM (SELECT array_agg(shape ORDER BY place) AS shapes,
                         array_agg(country_id ORDER BY place) AS country_ids FROM places) listed,
                 unnest(new_years) year,
                 fire_work.observed_parts(shapes, country_ids, inventory_names[1],
                                          daterange(make_date(year, 1, 1), make_date(year + 1, 1, 1))) p
        ) observed USING (place, year)
    ), day_shares AS MATERIALIZED (
        -- Many places have the same days, so each set of days is counted once.
        SELECT d.days, is_country, year, period,
               sum(fire_work.day_count(d.days, p.days))::float8 / sum(upper(p.days) - lower(p.days)) AS share
        FROM (SELECT DISTINCT year, days, name = '' AS is_country FROM parts) d, fire_work.periods_of(year, is_country) p
        GROUP BY 1, 2, 3, 4
    ), stored AS (
        INSERT INTO fire_work.observed_shares
        SELECT inventory, p.year, period, country, name, round(sum(p.share * d.share)::numeric, 9), max(whole)
        FROM parts p JOIN day_shares d ON (d.year, d.days, is_country) = (p.year, p.days, name = ''),
             unnest(inventories) inventory
        GROUP BY inventory, p.year, period, country, name
    )
    INSERT INTO fire_work.complete_ground
    SELECT inventory, year, country, sum(share)
    FROM parts, unnest(inventories) inventory
    WHERE name = '' AND share > 0 AND fire_work.fills_season(days, year)
    GROUP BY inventory, year, country;
END;

CREATE OR REPLACE VIEW fire_work.uncomputed_years AS
SELECT DISTINCT inventory, year FROM fire_work.wanted_units w LEFT JOIN fire_work.units u USING (inventory, tile, year)
WHERE u.id IS NULL OR u.first_day > w.first_day OR u.last_day < w.last_day;

-- The years whose coverage of a place is close to the usual (median) one. `shares` gives, for each year, the share of
-- the place that was observed through the fire season. If that is usually at least whole_country_share, a year must
-- reach that too. Otherwise it must be within a factor ground_ratio of the usual: with 0.3 and 2, from 0.15 to 0.6.
CREATE OR REPLACE FUNCTION fire_work.on_usual_ground(years int[], shares float8[]) RETURNS TABLE (year int)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT year FROM unnest(years, shares) ground (year, share),
         (SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY share DESC) AS usual FROM unnest(shares) share) usually
    WHERE CASE WHEN usual >= fire_work.observed_limit('whole_country_share')
               THEN share >= fire_work.observed_limit('whole_country_share')
               ELSE greatest(share / usual, usual / share) <= fire_work.observed_limit('ground_ratio') END;
END;

-- A country's "complete" years: observed through the fire season, over about the same area as in its other years, and
-- fully computed by the inventory.
CREATE OR REPLACE VIEW fire_work.complete_years AS
SELECT inventory, country, year
FROM (SELECT inventory, country, array_agg(year) AS years, array_agg(share) AS shares
      FROM fire_work.complete_ground GROUP BY 1, 2) ground,
     fire_work.on_usual_ground(years, shares)
WHERE (inventory, year) NOT IN (TABLE fire_work.uncomputed_years);

-- Chooses the years and countries of a trend. The arrays have an item for each complete year of each country.
--
-- The candidates are the countries' own sets of complete years, without the current year. Each goes with all the
-- countries that are complete in every one of its years. Among the candidates nearly as long as the longest
-- (fewer_years_share), the one with the most burned area wins. So a country with 3 years is left out of a 20-year
-- trend, and cannot distort it.
CREATE OR REPLACE FUNCTION fire_work.trend_scope(of_country text[], in_year int[], burned_km2 float8[])
RETURNS TABLE (countries text[], years int[])
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH burned AS MATERIALIZED (
        SELECT *, array_agg(year) OVER (PARTITION BY country ORDER BY year
                                        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS years
        FROM unnest(of_country, in_year, burned_km2) complete (country, year, area_km2)
        WHERE year < date_part('year', now() AT TIME ZONE 'UTC')
    ), choices AS (
        SELECT c.years, array_agg(DISTINCT country) AS countries, max(cardinality(c.years)) OVER () AS most_years,
               sum(area_km2) FILTER (WHERE year = ANY (c.years)) AS area_km2
        FROM (SELECT DISTINCT years FROM burned) c JOIN burned b ON b.years @> c.years
        GROUP BY c.years
    )
    SELECT countries, years FROM choices
    WHERE cardinality(years) >= fire_work.observed_limit('fewer_years_share') * most_years
    ORDER BY area_km2 DESC NULLS LAST, years LIMIT 1;
END;

-- The satellites behind some countries and years of a region, if they change. Null years mean all of its results.
CREATE OR REPLACE FUNCTION fire_work.satellites_of_trend(
    inventory_name text, region_name text, countries text[], years int[]) RETURNS text
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (SELECT fire_support.satellite_changes(array_agg(DISTINCT unit_id))
        FROM fire_work.units u JOIN fire_work.strata s ON s.unit_id = u.id
        WHERE s.inventory = inventory_name AND area_source = 'detections' AND region_name IN (s.region, 'all')
          AND (years IS NULL OR year = ANY (years) AND country = ANY (countries))
        HAVING count(*) > 0);

CREATE OR REPLACE VIEW fire_work.trend_scopes_live AS
WITH burned AS MATERIALIZED (
    SELECT inventory, scope AS region, country, year, sum(area_km2) AS area_km2
    FROM fire_work.year_areas, unnest(ARRAY[region, 'all']) scope
    GROUP BY 1, 2, 3, 4
), complete AS (
    SELECT inventory, region, array_agg(country) AS of_country, array_agg(year) AS in_year, array_agg(area_km2) AS burned_km2
    FROM (SELECT DISTINCT inventory, region, country FROM burned) places
    JOIN fire_work.complete_years USING (inventory, country)
    LEFT JOIN burned USING (inventory, region, country, year)
    GROUP BY 1, 2
)
SELECT inventory, region, countries, years, fire_work.satellites_of_trend(inventory, region, countries, years)
FROM complete, fire_work.trend_scope(of_country, in_year, burned_km2);

-- Observed shares by region. A country that was never observed is left out, even if border fires burned a few of its
-- cells.
CREATE OR REPLACE VIEW fire_work.region_shares_live AS
WITH places AS MATERIALIZED (
    SELECT DISTINCT inventory, unnest(ARRAY[region, 'all']) AS region, country FROM fire_work.year_areas
), of_countries AS MATERIALIZED (
    SELECT *, max(share) OVER (PARTITION BY inventory, country) > 0 AS was_observed
    FROM fire_work.observed_shares WHERE name = '' AND period IN ('year', 'spring', 'summer', 'autumn', 'winter')
)
SELECT inventory, region, period, year, sum(share * weight) / nullif(sum(weight), 0) AS share,
       (inventory, year) NOT IN (TABLE fire_work.uncomputed_years) AS is_computed
FROM places JOIN of_countries USING (inventory, country)
WHERE was_observed
GROUP BY inventory, region, period, year;

-- The kinds of file whose observations count for each inventory.
CREATE OR REPLACE VIEW fire_work.observing_kinds AS
SELECT i.name AS inventory,
       (SELECT array_agg(DISTINCT kind) FROM fire_work.needs WHERE inventory = i.name AND burns_until_days IS NOT NULL) AS kinds
FROM fire_work.inventories i;

-- Each year with results or coverage, and a hash of everything that its observed shares depend on.
CREATE OR REPLACE VIEW fire_work.observed_years_live AS
WITH of_kinds AS MATERIALIZED (
    SELECT kind, year,
           sum(hashtextextended(concat(days, country_id, ST_Area(shape), ST_XMin(shape), ST_YMin(shape)), 0)) AS digest
    FROM fire_work.observed_spans, generate_series(date_part('year', first_day)::int, date_part('year', last_day)::int) year
    GROUP BY kind, year
)
SELECT i.inventory, year, concat_ws(' ', observations, revisions, places) AS key
FROM fire_work.observing_kinds i,
LATERAL (SELECT md5(concat((SELECT array_agg(DISTINCT country) FROM fire_work.year_areas WHERE inventory = i.inventory),
                           (SELECT array_agg(DISTINCT file_id) FROM fire_work.regions))) AS places OFFSET 0) named,
LATERAL (SELECT * FROM (SELECT year, sum(digest) AS observations FROM of_kinds WHERE kind = ANY (kinds) GROUP BY year) observed
         FULL JOIN (SELECT year, revisions FROM fire_work.years WHERE inventory = i.inventory) computed USING (year)) years;

CREATE OR REPLACE PROCEDURE fire_work.store_observed() LANGUAGE plpgsql SET jit = off AS $$
DECLARE
    live constant fire_work.observed_years[] := ARRAY(SELECT (inventory, year, key) FROM fire_work.observed_years_live);
    added record;
BEGIN
    DELETE FROM fire_work.observed_years stored WHERE stored <> ALL (live);
    FOR added IN
        WITH inserted AS (
            INSERT INTO fire_work.observed_years SELECT * FROM unnest(live) ON CONFLICT DO NOTHING RETURNING *)
        SELECT array_agg(inventory) AS inventories, years
        FROM (SELECT inventory, array_agg(year ORDER BY year) AS years FROM inserted GROUP BY 1) each_inventory
        JOIN fire_work.observing_kinds USING (inventory)
        GROUP BY years, kinds
    LOOP
        CALL fire_work.store_observed_shares(added.inventories, added.years);
    END LOOP;
    DELETE FROM fire_work.trend_scopes;
    INSERT INTO fire_work.trend_scopes TABLE fire_work.trend_scopes_live;
    DELETE FROM fire_work.region_shares;
    INSERT INTO fire_work.region_shares TABLE fire_work.region_shares_live;
END $$;
