-- Queries for the report's own area and period: the coverage of each country, and the trend.

-- Splits the land of some countries into parts that were observed on the same days. An extra row with null days gives
-- each piece's total weight. A country is clipped to the polygon, unless the polygon misses its simplified outline
-- altogether, as on a small island.
CREATE OR REPLACE FUNCTION fire_work.ground_in(area geometry, countries text[], inventory_name text, period daterange)
RETURNS TABLE (country text, weight float8, days datemultirange)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH pieces AS MATERIALIZED (
        SELECT row_number() OVER () AS place, country, country_id,
               CASE WHEN bool_or(ST_Area(inside) > 0) OVER (PARTITION BY country) THEN inside ELSE shape END AS shape
        FROM fire_work.places_of(inventory_name, '{}'), ST_CollectionExtract(ST_Intersection(shape, area), 3) inside
        WHERE country = ANY (countries)
    )
    SELECT country, weight, days
    FROM (SELECT array_agg(shape ORDER BY place) AS shapes, array_agg(country_id ORDER BY place) AS ids FROM pieces) listed,
         fire_work.observed_parts(shapes, ids, inventory_name, period) JOIN pieces USING (place)
    UNION ALL
    SELECT country, fire_work.weight_of(shape), NULL FROM pieces;
END;

-- For each country's land in a polygon, the runs of days on which each part was observed. As in fire.observed_in, a
-- null polygon means everywhere that was observed on any of those days.
CREATE OR REPLACE FUNCTION fire_support.observed_runs(
    area geometry, countries text[], from_day date, to_day date, inventory_name text)
RETURNS TABLE (country text, weight float8, first_day date, last_day date, whole float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    SELECT country, weight, lower(span), upper(span) - 1, whole
    FROM (SELECT *, sum(weight) FILTER (WHERE (days IS NULL) = (area IS NOT NULL)) OVER (PARTITION BY country) AS whole
          FROM fire_work.ground_in(area, countries, inventory_name, daterange(from_day, to_day, '[]'))) parts
    LEFT JOIN unnest(days) span ON true;
END;

-- The trend of any part of an inventory, by the rules of fire.trends. The arrays hold its sums by country and year.
-- With a null polygon a year must be complete in the whole of a country; otherwise in the part that the polygon holds.
CREATE OR REPLACE FUNCTION fire_support.trend_of(
    area geometry, from_day date, to_day date, inventory_name text,
    of_country text[], in_year int[], burned_km2 float8[], amounts float8[])
RETURNS TABLE (years_used int[], countries_used text[], mean float8, slope_per_year float8, r2 float8, p float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH sums AS MATERIALIZED (
        SELECT * FROM unnest(of_country, in_year, burned_km2, amounts) given (country, year, area_km2, amount)
    ), parts AS (
        SELECT country, days, weight / nullif(sum(weight) FILTER (WHERE days IS NULL) OVER (PARTITION BY country), 0) AS share
        FROM fire_work.ground_in(area, of_country, inventory_name, '(,)') WHERE area IS NOT NULL
    ), ground AS (
        SELECT country, year, sum(share) AS share FROM parts, fire_work.observed_years
        WHERE inventory = inventory_name AND share > 0 AND fire_work.fills_season(days, year)
        GROUP BY 1, 2
    ), complete AS (
        SELECT country, year
        FROM (SELECT country, array_agg(year) AS years, array_agg(share) AS shares FROM ground GROUP BY 1) each_country,
             fire_work.on_usual_ground(years, shares)
        WHERE (inventory_name, year) NOT IN (TABLE fire_work.uncomputed_years)
        UNION ALL
        SELECT country, year FROM fire_work.complete_years
        WHERE area IS NULL AND inventory = inventory_name AND country = ANY (of_country)
    ), scope AS MATERIALIZED (
        SELECT countries, years
        FROM (SELECT array_agg(country) AS names, array_agg(year) AS complete_years, array_agg(area_km2) AS areas_km2
              FROM complete LEFT JOIN sums USING (country, year)
              WHERE fire_work.fills_season(multirange(daterange(from_day, to_day, '[]')), year)) listed,
             fire_work.trend_scope(names, complete_years, areas_km2)
    )
    SELECT scope.years, countries, mean, slope_per_year, r2, p
    FROM scope,
         LATERAL (SELECT array_agg(year) AS burning_years, array_agg(amount) AS totals
                  FROM (SELECT year, sum(amount) AS amount FROM sums WHERE country = ANY (countries) GROUP BY 1) yearly) series,
         fire_work.line_through(scope.years, burning_years, totals);
END;
