-- The ratio of two periods' emissions, with a range in which the errors that they share cancel.
-- The PL/pgSQL here runs as the owner, so it reaches PostGIS only through SQL functions: see 30_emissions_in.sql.

-- Parses a period: 2021, 2021-07, 2021-07-15, or two of those with a slash between. 2016-2019 is read as 2016/2019.
CREATE OR REPLACE FUNCTION fire_work.days_named(period text) RETURNS daterange
LANGUAGE plpgsql STABLE AS $$
DECLARE
    ends text[] := regexp_split_to_array(regexp_replace(trim(period), '^(\d{4})-(\d{4})$', '\1/\2'), '\s*(/|\.\.)\s*');
    last text := ends[cardinality(ends)];
    step interval := CASE length(last) WHEN 4 THEN '1 year' WHEN 7 THEN '1 month' ELSE '1 day' END;
    days daterange;
BEGIN
    IF array_to_string(ends, '/') ~ '^\d{4}(-\d\d){0,2}(/\d{4}(-\d\d){0,2})?$' THEN
        BEGIN
            days := daterange(left(ends[1] || '-01-01', 10)::date, (left(last || '-01-01', 10)::date + step)::date);
        EXCEPTION WHEN data_exception THEN  -- no such day, or it ends before it begins
        END;
    END IF;
    IF days IS NULL OR isempty(days) THEN
        RAISE '% is not a period such as 2021, 2021-07, 2016/2019 or 2021-06-01/2021-08-15', quote_nullable(period);
    END IF;
    RETURN days;
END $$;

-- The area and days that both periods cover

-- The area that was observed on every day of the two periods, ignoring days with no coverage at all. `is_all` is true
-- if no larger area was observed on any day.
CREATE OR REPLACE FUNCTION fire_work.common_ground(inventory_name text, first_days daterange, second_days daterange)
RETURNS TABLE (shape geometry, is_all boolean)
LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH RECURSIVE spans AS (
        SELECT s.shape, s.country_id, range_agg(s.days) AS days
        FROM unnest(ARRAY[first_days, second_days]) period, fire_work.spans_for(inventory_name, period) s GROUP BY 1, 2
    ), grounds AS MATERIALIZED (
        SELECT row_number() OVER () AS id, days,
               coalesce(ST_CollectionExtract(ST_Intersection(spans.shape, c.geom), 3), spans.shape, c.geom) AS shape
        FROM spans LEFT JOIN fire_work.regions c ON c.id = country_id
    ), sets AS (
        -- What is observed changes only where a span begins or ends.
        SELECT DISTINCT array_agg(id ORDER BY id) AS ids
        FROM (SELECT DISTINCT unnest(ARRAY[lower(span), upper(span)]) AS day FROM grounds, unnest(days) span) changes
        JOIN grounds ON days @> day GROUP BY day
    ), seen AS MATERIALIZED (
        SELECT row_number() OVER () AS step, ST_Union(grounds.shape) AS shape
        FROM sets JOIN grounds ON id = ANY (ids) GROUP BY ids
    ), common AS (
        SELECT step, seen.shape FROM seen WHERE step = 1
        UNION ALL
        SELECT seen.step, ST_CollectionExtract(ST_Intersection(common.shape, seen.shape), 3)
        FROM common JOIN seen ON seen.step = common.step + 1
    )
    SELECT common.shape, ST_Area(common.shape) >= (1 - 1e-9) * (SELECT max(ST_Area(seen.shape)) FROM seen)
    FROM common WHERE step = (SELECT max(step) FROM seen) AND ST_Area(common.shape) > 0;
END;

CREATE OR REPLACE FUNCTION fire_work.countries_in(shape geometry) RETURNS text
LANGUAGE sql STABLE
RETURN (SELECT CASE WHEN count(*) > 5 THEN count(*) || ' countries'
                    ELSE string_agg(CASE WHEN is_whole THEN name ELSE 'part of ' || name END, ', ' ORDER BY name) END
        FROM (SELECT name, fire_work.weight_of(land.shape)
                           >= fire_work.observed_limit('whole_country_share') * fire_work.weight_of(geom) AS is_whole
              FROM fire_work.land_of(shape) land JOIN fire_work.regions ON id = country_id) countries);

-- Raises an error unless a period was observed almost fully within `ground` (if null, within whatever was observed).
-- Returns a warning if it has small gaps, or else null.
CREATE OR REPLACE FUNCTION fire_work.require_observed(period text, place text, ground geometry, inventory_name text)
RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    days constant daterange := fire_work.days_named(period);
    enough constant float8 := fire_work.observed_limit('compared_share');
    seen record;
    lacks_days boolean;
    lacks_ground boolean;
BEGIN
    SELECT avg(share) AS share, avg(share) FILTER (WHERE share > 0) AS ground_share,
           count(*) FILTER (WHERE share > 0) AS days,
           min(day) FILTER (WHERE share > 0) AS first_day, max(day) FILTER (WHERE share > 0) AS last_day,
           count(*) FILTER (WHERE share < enough) AS gaps, min(day) FILTER (WHERE share < enough) AS first_gap
    INTO seen FROM fire.observed_in(ground, lower(days), upper(days) - 1, inventory_name) o (day, share);
    IF seen.days = 0 THEN
        RAISE '% was not observed in %: no file that % reads speaks for it. Load one, or see fire.observed',
            period, place, inventory_name;
    ELSIF seen.share < enough THEN
        lacks_days := seen.days < upper(days) - lower(days);
        lacks_ground := seen.ground_share < enough OR NOT lacks_days;
        RAISE '% was observed only in part in %: %. Compare %, or load more. If the files cover more than their fires show, '
              'say so with load --covers', period, place,
            concat_ws(', and ',
                CASE WHEN lacks_days THEN format('on %s of its %s days (%s to %s)', seen.days, upper(days) - lower(days),
                                                 seen.first_day, seen.last_day) END,
                CASE WHEN lacks_ground THEN format('on average on %s %% of the ground', floor(100 * seen.ground_share)) END),
            concat_ws(', ', CASE WHEN lacks_days THEN 'days that were observed' END,
                            CASE WHEN lacks_ground THEN 'in a smaller place or with no region' END);
    END IF;
    RETURN CASE WHEN seen.gaps > 0 THEN format(
        '%s was not wholly observed on %s of its days, the first being %s. What burned then is missing from the ratio.',
        period, seen.gaps, seen.first_gap) END;
END $$;

CREATE OR REPLACE FUNCTION fire_work.require_current(period text, ground geometry, inventory_name text) RETURNS void
LANGUAGE plpgsql STABLE AS $$
DECLARE
    days constant daterange := fire_work.days_named(period);
    reasons constant text := (
        SELECT string_agg(DISTINCT reason, ', ') FROM fire.stale_results
        WHERE inventory = inventory_name AND daterange(first_day, last_day, '[]') && days
          AND (tile IS NULL OR ground IS NULL OR fire_work.meets(ground, fire_work.tile_box(tile))));
BEGIN
    IF reasons IS NOT NULL THEN
        RAISE '% is out of date or incomplete in % (%). Run: fireledger compute', inventory_name, period, reasons;
    END IF;
END $$;

-- What burned in two periods: in all of `whole_strata` (null means every stratum), and in other strata inside a
-- polygon.
CREATE OR REPLACE FUNCTION fire_work.compared_burns(
    first_days daterange, second_days daterange, whole_strata int[], area geometry, inventory_name text, pollutant_name text)
RETURNS SETOF fire_work.compared_burn
LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH pieces AS MATERIALIZED (
        SELECT year, days, days && first_days AS in_first, days && second_days AS in_second
        FROM multirange(first_days) a, multirange(second_days) b, unnest(ARRAY[a * b, a - b, b - a]) part,
             generate_series(date_part('year', lower(part))::int, date_part('year', upper(part) - 1)::int) year,
             unnest(part * multirange(daterange(make_date(year, 1, 1), make_date(year + 1, 1, 1)))) days
    ), whole AS MATERIALIZED (
        SELECT s.id, u.year FROM fire_work.units u JOIN fire_work.strata s ON s.unit_id = u.id
        WHERE u.inventory = inventory_name AND u.year IN (SELECT year FROM pieces)
          AND (whole_strata IS NULL OR s.id IN (SELECT unnest(whole_strata)))
    ), burned AS (
        SELECT whole.id, year, in_first, in_second, sums.*
        FROM pieces JOIN whole USING (year),
        LATERAL (SELECT sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg
                 FROM fire_work.daily_totals WHERE stratum_id = whole.id AND day <@ days HAVING count(*) > 0) sums
        UNION ALL
        SELECT stratum_id, year, in_first, in_second, area_km2, dry_matter_kg, soil_kg
        FROM pieces, fire_work.strata_in(area, lower(days), upper(days) - 1, inventory_name)
        WHERE stratum_id NOT IN (SELECT id FROM whole)
    )
    SELECT id, year, in_first, in_second, area_km2, dry_matter_kg, coalesce(mass_kg, 0), coalesce(soil_mass_kg, 0)
    FROM burned
    LEFT JOIN LATERAL (SELECT * FROM fire_work.stratum_factors
                       WHERE (stratum_id, pollutant) = (id, pollutant_name) OFFSET 0) f ON true,
    fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL);
END;

-- The uncertainty range

-- The z for which a normal error lies within z standard deviations with this probability (Abramowitz and Stegun,
-- 26.2.11).
CREATE OR REPLACE FUNCTION fire_work.deviations_for(probability float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    z float8 := 0;
    term float8;
    series float8;
BEGIN
    FOR step IN 1..50 LOOP  -- Newton's method
        term := z;
        series := z;
        FOR odd IN 3..401 BY 2 LOOP
            term := term * z ^ 2 / odd;
            series := series + term;
            EXIT WHEN term <= 1e-17 * series;
        END LOOP;
        z := z + probability * sqrt(pi() / 2) * exp(z ^ 2 / 2) - series;
    END LOOP;
    RETURN z;
END $$;

-- The standard deviation of the logarithm of a term, from the per cent that an inventory's definition gives it.
CREATE OR REPLACE FUNCTION fire_work.log_sd(definition jsonb, term text) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt(ln(1 + ((definition -> 'uncertainty' ->> (term || '_pct'))::float8 / 100) ^ 2));

-- The standard deviation of the logarithm of the ratio of emissions or, with `of_area`, of burned areas.
--
-- Each error affects some share of each period's total. It shifts the log ratio by its standard deviation times the
-- difference between those shares. For example, if forest is 60 % of the first period and 50 % of the second, only 0.1
-- of the error in forest fuel remains.
--
-- An error has two parts. The shared part is the same at all times, so its shares are summed first and largely cancel.
-- The yearly part is independent between years and, within a year, between the days that lie in the first period only,
-- in the second only, and in both.
CREATE OR REPLACE FUNCTION fire_work.log_sd_of_ratio(
    burns fire_work.compared_burn[], inventory_name text, pollutant_name text, of_area boolean) RETURNS float8
LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH pools AS (
        SELECT b.*, is_soil, amount
        FROM unnest(burns) b,
        LATERAL (VALUES (false, CASE WHEN of_area THEN area_km2 ELSE mass_kg - soil_mass_kg END),
                        (true, CASE WHEN of_area THEN 0 ELSE soil_mass_kg END)) pool (is_soil, amount)
    ), shifts AS MATERIALIZED (
        SELECT *, amount * (in_first::int / sum(amount) FILTER (WHERE in_first) OVER ()
                            - in_second::int / sum(amount) FILTER (WHERE in_second) OVER ()) AS shift
        FROM pools
    ), settings AS MATERIALIZED (
        SELECT fire_work.log_sd(definition, 'area') AS area, fire_work.log_sd(definition, 'factor') AS factor,
               sqrt(fire_work.log_sd(definition, 'fuel') ^ 2 + fire_work.log_sd(definition, 'completeness') ^ 2) AS fuel,
               -- Without the area model, the area of detections varies at least this much by year.
               (SELECT geometric_sd FROM fire_work.ranges
                WHERE term = 'yearly footprints area' AND definition #>> '{area,detections}' <> 'model') AS of_footprints
        FROM fire_work.inventories WHERE name = inventory_name
    ), errors AS (
        -- `kind` separates independent errors within one case: fuel errors by cover, and factor errors by biome.
        SELECT year, in_first, in_second, e.term, e."case", e.kind, e.sd, sum(shift) AS shift
        FROM shifts CROSS JOIN settings
        JOIN fire_work.strata s ON s.id = stratum_id
        LEFT JOIN LATERAL (SELECT * FROM fire_work.stratum_factors
                           WHERE (stratum_id, pollutant) = (s.id, pollutant_name) OFFSET 0) f ON true,
        LATERAL (
            SELECT area_source || ' area', cover, '', coalesce(ln(area_sd), area)
            UNION ALL
            SELECT * FROM (VALUES
                ('fuel', coalesce(fuel_case, cover), concat(fuel_case, cover), coalesce(ln(fuel_sd), fuel)),
                ('factor', 'any', coalesce(biome, cover), coalesce(ln(factor_sd), factor))) vegetation
            WHERE NOT is_soil AND NOT of_area
            UNION ALL
            SELECT * FROM (VALUES
                ('fuel', coalesce(soil_case, 'soil'), concat(soil_case, 'soil'), coalesce(ln(soil_sd), fuel)),
                ('factor', 'any', CASE WHEN peat_share > 0.5 THEN 'peat' ELSE 'soil' END,
                 coalesce(ln(soil_factor_sd), factor))) soil
            WHERE is_soil) e (term, "case", kind, sd)
        WHERE amount > 0
        GROUP BY 1, 2, 3, 4, 5, 6, 7
    ), moves AS MATERIALIZED (
        SELECT (errors.term, own."case", kind) AS error, sum(shift * yearly_sd) AS yearly,
               sum(shift * sqrt(sd ^ 2 - yearly_sd ^ 2)) AS shared
        FROM errors, settings, LATERAL (
            SELECT r."case",
                   least(sd, ln(greatest(geometric_sd, CASE errors.term WHEN 'detections area' THEN of_footprints END))) AS yearly_sd
            FROM fire_work.ranges r
            WHERE r.term IN ('yearly ' || errors.term, 'yearly any') AND r."case" IN (errors."case", 'any')
            ORDER BY r.term = 'yearly any', r."case" = 'any' LIMIT 1) own
        GROUP BY errors.term, own."case", kind, year, in_first, in_second
    ), variances AS (
        SELECT sum(shared) ^ 2 + sum(yearly ^ 2) AS variance FROM (SELECT error::text, shared, yearly FROM moves) m GROUP BY error
        UNION ALL
        -- Whether a small fire is detected is chance, which matters where there are few.
        SELECT (sum(shift) * (SELECT ln(geometric_sd) FROM fire_work.ranges WHERE term = 'counting')) ^ 2
               / nullif(sum(area_km2) FILTER (WHERE NOT is_soil), 0)
        FROM shifts JOIN fire_work.strata s ON s.id = stratum_id WHERE area_source = 'detections'
        GROUP BY year, in_first, in_second
    )
    SELECT sqrt(sum(variance)) FROM variances;
END;

-- The verdict and the warnings

CREATE OR REPLACE FUNCTION fire_work.satellites_warning(
    burns fire_work.compared_burn[], days daterange, inventory_name text) RETURNS text
LANGUAGE sql STABLE
RETURN (SELECT 'The satellites differ: '
               || fire_support.satellite_changes(array_agg(DISTINCT unit_id), lower(days), upper(days) - 1)
               || format('. %s does not allow for that, and nor does the range.', inventory_name)
        FROM unnest(burns) JOIN fire_work.strata ON id = stratum_id WHERE area_source = 'detections');

CREATE OR REPLACE FUNCTION fire_work.sources_warning(burns fire_work.compared_burn[], period text, reference text) RETURNS text
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH areas AS (
        SELECT area_source, sum(area_km2 * in_first::int) AS first_km2, sum(area_km2 * in_second::int) AS second_km2
        FROM unnest(burns) JOIN fire_work.strata ON id = stratum_id GROUP BY 1
    ), shares AS (
        SELECT area_source, first_km2 / nullif(sum(first_km2) OVER (), 0) AS first,
               second_km2 / nullif(sum(second_km2) OVER (), 0) AS second
        FROM areas
    )
    SELECT format('The sources of burned area differ: %s in %s; %s in %s.',
                  string_agg(round(100 * first) || ' % ' || area_source, ', ' ORDER BY first DESC) FILTER (WHERE first > 0),
                  period,
                  string_agg(round(100 * second) || ' % ' || area_source, ', ' ORDER BY second DESC) FILTER (WHERE second > 0),
                  reference)
    FROM shares HAVING sum(abs(first - second)) / 2 >= fire_work.observed_limit('source_shift_share');
END;

CREATE OR REPLACE FUNCTION fire_work.verdict(c fire_support.compared_periods, is_like_for_like boolean) RETURNS text
LANGUAGE sql STABLE
RETURN CASE
    WHEN c.ratio = 0 THEN format('No emission of %s was found in %s. A ratio of zero has no range.', c.pollutant, c.period)
    WHEN c.ratio = 1 THEN format('%s was the same in %s as in %s.', c.pollutant, c.period, c.reference)
    ELSE concat_ws(' ',
        format('%s was %s in %s %s in %s.', c.pollutant,
               CASE WHEN c.ratio >= 2 THEN round(c.ratio::numeric, 1) || ' times as high'
                    WHEN c.ratio > 1 THEN round(100 * (c.ratio - 1)) || ' % higher'
                    ELSE least(round(100 * (1 - c.ratio)), 99) || ' % lower' END,
               c.period, CASE WHEN c.ratio >= 2 THEN 'as' ELSE 'than' END, c.reference),
        format(CASE WHEN c.is_beyond_range THEN 'The change is beyond the %s %% range of the errors.'
                    ELSE 'The change is within the %s %% range of the errors, so it cannot be told from none.' END,
               trim_scale(100 * c.probability::numeric)),
        CASE WHEN NOT is_like_for_like THEN 'It may come from the satellites or the sources of area, and not from the fires.' END)
END;

-- The comparison itself

-- The cells compared are those of `whole_strata`, plus those whose centres lie in `area`. `outline` is the whole
-- place's shape, used to check coverage. If it is null, the area that both periods observed is compared.
CREATE OR REPLACE FUNCTION fire_support.compare(
    period text, reference text, place text, outline geometry, whole_strata int[], area geometry,
    inventory_name text, pollutant_name text, probability float8)
RETURNS SETOF fire_support.compared_periods
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    first_days constant daterange := fire_work.days_named(period);
    second_days constant daterange := fire_work.days_named(reference);
    lengths constant int[] := ARRAY[upper(first_days) - lower(first_days), upper(second_days) - lower(second_days)];
    known text[] := ARRAY(SELECT name FROM fire_work.inventories ORDER BY name <> 'standard', name);
    ground outline%TYPE := fire_work.in_degrees(outline);
    is_all boolean;
    is_skewed boolean;
    burns fire_work.compared_burn[];
    c fire_support.compared_periods;
    satellites text;
    sources text;
    z float8;
    width float8;
BEGIN
    IF (probability > 0 AND probability <= 0.999999) IS NOT TRUE THEN
        RAISE 'the probability must be above 0 and at most 0.999999, such as 0.95, not %', probability;
    ELSIF known = '{}' THEN
        RAISE 'nothing has been computed yet. Run: fireledger build FILE';
    ELSIF inventory_name <> ALL (known) THEN
        RAISE 'inventory "%" has not been computed. Computed: %', inventory_name, array_to_string(known, ', ');
    END IF;
    c.inventory := coalesce(inventory_name, known[1]);
    c.place := coalesce(place, 'any place');
    c.period := period;
    c.reference := reference;
    c.probability := probability;

    IF outline IS NULL THEN
        SELECT * INTO ground, is_all FROM fire_work.common_ground(c.inventory, first_days, second_days);
        IF ground IS NULL THEN
            PERFORM fire_work.require_observed(each, c.place, NULL, c.inventory) FROM unnest(ARRAY[period, reference]) each
            WHERE NOT EXISTS (SELECT FROM fire_work.spans_for(c.inventory, fire_work.days_named(each)));
            RAISE '% and % were not observed over the same place. See fire.observed', period, reference;
        END IF;
        c.place := 'the common ground' || coalesce(' (' || fire_work.countries_in(ground) || ')', '');
        IF is_all THEN
            whole_strata := NULL;
        ELSE
            area := ground;
        END IF;
    END IF;
    c.warnings := ARRAY[fire_work.require_observed(period, c.place, ground, c.inventory),
                        fire_work.require_observed(reference, c.place, ground, c.inventory)];
    PERFORM fire_work.require_current(each, ground, c.inventory) FROM unnest(ARRAY[period, reference]) each;

    SELECT pollutants, range_probability IS NOT NULL INTO known, is_skewed FROM fire.inventories WHERE inventory = c.inventory;
    c.pollutant := (SELECT name FROM unnest(known) name
                    WHERE translate(lower(name), '._- ', '') = translate(lower(coalesce(pollutant_name, known[1])), '._- ', '')
                    ORDER BY name = pollutant_name DESC LIMIT 1);
    IF c.pollutant IS NULL AND known IS NOT NULL THEN
        RAISE '% has no pollutant "%". It has: %', c.inventory, pollutant_name, array_to_string(known, ', ');
    END IF;

    burns := ARRAY(SELECT b FROM fire_work.compared_burns(first_days, second_days, whole_strata, area, c.inventory, c.pollutant) b);
    SELECT sum(mass_kg * in_first::int), sum(area_km2 * in_first::int), sum(dry_matter_kg * in_first::int),
           sum(mass_kg * in_second::int), sum(area_km2 * in_second::int), sum(dry_matter_kg * in_second::int)
    INTO c.mass_kg, c.area_km2, c.dry_matter_kg, c.reference_mass_kg, c.reference_area_km2, c.reference_dry_matter_kg
    FROM unnest(burns);
    IF (c.reference_mass_kg > 0) IS NOT TRUE THEN
        RAISE '% has no fire that emitted % in % in %, so there is nothing to divide by',
            c.inventory, coalesce(c.pollutant, 'anything'), c.place, reference;
    END IF;
    c.ratio := c.mass_kg / c.reference_mass_kg;
    c.area_ratio := c.area_km2 / c.reference_area_km2;
    c.fuel_ratio := c.dry_matter_kg / c.reference_dry_matter_kg / nullif(c.area_ratio, 0);
    c.factor_ratio := c.ratio / nullif(c.dry_matter_kg / c.reference_dry_matter_kg, 0);

    IF c.ratio > 0 THEN
        z := fire_work.deviations_for(probability);
        -- A sliver of one cell can have a deviation whose exponential would overflow.
        width := exp(least(z * fire_work.log_sd_of_ratio(burns, c.inventory, c.pollutant, false), 100));
        c.ratio_low := c.ratio / width;
        c.ratio_high := c.ratio * width;
        c.is_beyond_range := 1 NOT BETWEEN c.ratio_low AND c.ratio_high;
        width := exp(least(z * fire_work.log_sd_of_ratio(burns, c.inventory, c.pollutant, true), 100));
        c.area_ratio_low := c.area_ratio / width;
        c.area_ratio_high := c.area_ratio * width;
    END IF;

    satellites := fire_work.satellites_warning(burns, range_merge(first_days, second_days), c.inventory);
    sources := fire_work.sources_warning(burns, period, reference);
    c.verdict := fire_work.verdict(c, satellites IS NULL AND (sources IS NULL OR is_skewed));
    c.range_basis := 'Errors that both periods share cancel. ' || CASE WHEN is_skewed
        THEN 'How much they vary by year is measured for area and for boreal fuel, and assumed for other fuel and for factors.'
        ELSE 'We assume that each per cent of this inventory is one standard deviation, and that its terms vary by year much as in standard.' END;
    c.warnings := array_remove(c.warnings || ARRAY[
        satellites,
        sources || CASE WHEN is_skewed THEN ' Their errors do not cancel, so the range is wider.'
                        ELSE format(' %s does not allow for that.', c.inventory) END,
        CASE WHEN NOT is_all THEN format(
            'More ground was observed at some times than at others. The comparison keeps to what both periods observed, '
            'which has %s.', (SELECT format('%s %% of the burned area of %s and %s %% of that of %s',
                                            coalesce(floor(100.001 * c.area_km2 / nullif(sum(area_km2 * in_first::int), 0)), 100), period,
                                            floor(100.001 * c.reference_area_km2 / sum(area_km2 * in_second::int)), reference)
                              FROM fire_work.compared_burns(first_days, second_days, NULL, NULL, c.inventory, c.pollutant))) END,
        CASE WHEN abs(ln(lengths[1]::float8 / lengths[2])) > ln(31 / 27.0) THEN format(  -- more than any two months differ
            'The periods have %s and %s days. The ratio is of their totals.', lengths[1], lengths[2]) END,
        (SELECT 'This database holds SYNTHETIC data, not observations.' FROM fire.inventories
         WHERE inventory = c.inventory AND synthetic)], NULL);
    RETURN NEXT c;
END $$;

CREATE OR REPLACE FUNCTION fire.compare(
    period text, reference text, area geometry DEFAULT NULL, inventory_name text DEFAULT NULL,
    pollutant_name text DEFAULT NULL, probability float8 DEFAULT 0.68)
RETURNS SETOF fire_support.compared_periods
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT * FROM fire_support.compare(period, reference, CASE WHEN area IS NOT NULL THEN 'the polygon' END, area, '{}', area,
                                       inventory_name, pollutant_name, probability)
$$;
COMMENT ON FUNCTION fire.compare IS
    'One row: the ratio of the emission of a period, such as 2021, 2021-07 or 2016/2019, to that of another. It is '
    'area_ratio x fuel_ratio x factor_ratio, and lies from ratio_low to ratio_high with the given probability. A null '
    'polygon means the ground that both observed. It raises an error unless both were observed and are computed.';
