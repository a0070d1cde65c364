-- Whether the satellites behind some results change over time. The views that this reads are in 50_analysis.sql.

-- Lists each set of satellites behind some units, with its period. Null if the set never changes. For example:
-- "Terra (2001); Terra and Aqua (2003 to 2005)".
--
-- A satellite that detects nothing for some months still counts as working, unless the others found too many fires for
-- that to be chance, and the silence either spans a whole calendar year or lies at the start or end of its record. The
-- thresholds are in fire_support.satellites.
CREATE OR REPLACE FUNCTION fire_support.satellite_changes(
    unit_ids int[], from_day date DEFAULT '-infinity', to_day date DEFAULT 'infinity') RETURNS text
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_custom_plan AS $$
BEGIN RETURN (
    WITH found AS (
        SELECT month, platform, sum(fires) AS fires
        FROM fire_support.unit_fires
        WHERE unit_id = ANY (unit_ids) AND month BETWEEN date_trunc('month', from_day) AND to_day
        GROUP BY 1, 2
    ), seen AS (
        -- Platforms 0 and 1 (no satellite named) stand for whichever of Terra and Aqua were in service.
        SELECT month, s.id, s.sensor, sum(fires) AS fires
        FROM found
        JOIN fire_support.satellites s
          ON s.id = platform OR (platform <= 1 AND s.sensor = 'MODIS' AND month <@ s.months_in_service)
        GROUP BY 1, 2, 3
    ), years AS (
        SELECT date_part('year', month) AS year, array_agg(DISTINCT sensor) AS sensors FROM seen GROUP BY 1
    ), months AS (
        SELECT month, date_part('year', month) AS year,
               max(fires) AS all_fires, max(fires) FILTER (WHERE sensor = 'MODIS') AS modis_fires
        FROM seen GROUP BY 1
    ), watched AS (
        -- Each satellite in each month. If MODIS and VIIRS never share a year, each is taken to be unloaded in the
        -- other's years, and not to have missed fires there.
        SELECT m.*, s.*, seen.id IS NOT NULL AS saw,
               month <@ s.months_in_service
                   AND (s.sensor = ANY (y.sensors) OR EXISTS (SELECT FROM years WHERE cardinality(sensors) > 1))
                   AS could_see,
               max(seen.month) OVER (PARTITION BY s.id ORDER BY month) AS last_seen,
               min(seen.month) OVER (PARTITION BY s.id ORDER BY month DESC) AS next_seen
        FROM months m
        JOIN years y USING (year)
        JOIN fire_support.satellites s ON s.id IN (SELECT id FROM seen)
        LEFT JOIN seen USING (month, id)
    ), silences AS (
        SELECT *, sum(all_fires) OVER silence AS missed, coalesce(sum(modis_fires) OVER silence, 0) AS missed_of_modis,
               last_seen IS NULL OR next_seen IS NULL AS at_an_end,
               bool_or(year IS DISTINCT FROM date_part('year', last_seen)
                       AND year IS DISTINCT FROM date_part('year', next_seen)) OVER silence AS for_a_year
        FROM watched WHERE saw OR could_see
        WINDOW silence AS (PARTITION BY id, last_seen, next_seen)
    ), sets AS (
        SELECT month, regexp_replace(string_agg(name, ', ' ORDER BY id), ', ([^,]*)$', ' and \1') AS names
        FROM silences
        WHERE saw OR NOT CASE WHEN for_a_year THEN missed >= telling_fires
                              ELSE at_an_end AND (missed_of_modis >= telling_fires OR missed >= telling_in_winter) END
        GROUP BY month
    ), steps AS (
        SELECT *, names IS DISTINCT FROM lag(names) OVER (ORDER BY month) AS is_new FROM sets
    ), spans AS (
        SELECT names, min(month) AS first, max(month) AS last
        FROM (SELECT *, sum(is_new::int) OVER (ORDER BY month) AS period FROM steps) numbered
        GROUP BY period, names
    ), year_formats AS (
        -- Months are named only in a year that holds a change.
        SELECT date_part('year', month) AS year,
               CASE WHEN count(DISTINCT names) > 1 THEN 'FMMonth YYYY' ELSE 'YYYY' END AS pattern
        FROM sets GROUP BY 1
    ), periods AS (
        SELECT names, first, to_char(first, opening.pattern) AS start, to_char(last, closing.pattern) AS stop
        FROM spans
        JOIN year_formats opening ON opening.year = date_part('year', first)
        JOIN year_formats closing ON closing.year = date_part('year', last)
    )
    SELECT string_agg(format('%s (%s)', names, concat_ws(' to ', start, nullif(stop, start))), '; ' ORDER BY first)
    FROM periods HAVING count(*) > 1);
END $$;
