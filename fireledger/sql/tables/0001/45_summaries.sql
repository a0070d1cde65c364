-- Seasonal and yearly sums. They are stored for speed, but a stored year is used only while its units are the ones
-- that it was made from. Any other year is summed when it is read, so no view is ever out of date.

CREATE VIEW fire_work.stratum_days AS
SELECT s.*, t.day, date_part('year', t.day)::int AS year, t.area_km2, t.dry_matter_kg
FROM fire_work.daily_totals t
JOIN fire_work.strata s ON s.id = t.stratum_id;

CREATE VIEW fire_work.stratum_emissions AS
SELECT d.*, f.pollutant, d.dry_matter_kg * f.g_per_kg / 1000 AS mass_kg
FROM fire_work.stratum_days d
JOIN fire_work.stratum_factors f ON f.stratum_id = d.id;

CREATE TABLE fire_work.summaries (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    inventory text NOT NULL,
    year int NOT NULL,
    unit_ids int[] NOT NULL
);

CREATE VIEW fire_work.years AS
SELECT y.*, s.id AS summary_id
FROM (SELECT inventory, year, array_agg(id ORDER BY id) AS unit_ids FROM fire_work.units GROUP BY 1, 2) y
LEFT JOIN fire_work.summaries s USING (inventory, year, unit_ids);

CREATE VIEW fire_work.stratum_seasons AS
SELECT s.*, t.* FROM fire_work.strata s,
LATERAL (SELECT fire.season(day) AS season, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg,
                min(day) AS first_day, max(day) AS last_day
         FROM fire_work.daily_totals WHERE stratum_id = s.id GROUP BY 1) t;

-- Each sum gets a table NAME_stored and a view NAME. The procedure summarise() fills all the tables in one pass.
DO $$
DECLARE
    seasons constant text := 'seasons AS (SELECT * FROM fire_work.stratum_seasons WHERE unit_id = ANY (y.unit_ids))';
    areas constant text := 'sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg';
    masses constant text := 'sum(dry_matter_kg * g_per_kg / 1000) AS mass_kg
                             FROM seasons JOIN fire_work.stratum_factors ON stratum_id = id';
    name text; keys text; sums text; columns text;
    inserts text := '';
BEGIN
    FOR name, keys, sums IN VALUES
        ('season_masses', 'season, region, country, cover, pollutant', masses),
        ('year_masses', 'region, country, cover, pollutant', masses),
        ('year_plants', 'plant, factor_level, cover_class, pollutant', 'sum(area_km2) AS area_km2, ' || masses),
        ('year_sources', 'area_source, cover_level, fuel_level, factor_level', areas || ' FROM seasons'),
        ('year_areas', 'region, country, cover',
         areas || ', min(first_day) AS first_day, max(last_day) AS last_day FROM seasons')
    LOOP
        sums := format('SELECT %1$s, %2$s GROUP BY %1$s', keys, sums);
        EXECUTE format('CREATE TABLE fire_work.%1$s_stored AS
                            SELECT summary_id, s.* FROM fire_work.years y, LATERAL (WITH %2$s %3$s) s;
                        CREATE INDEX ON fire_work.%1$s_stored (summary_id);
                        ALTER TABLE fire_work.%1$s_stored
                            ADD FOREIGN KEY (summary_id) REFERENCES fire_work.summaries ON DELETE CASCADE',
                       name, seasons, sums);
        columns := (SELECT string_agg(attname, ', ' ORDER BY attnum) FROM pg_attribute
                    WHERE attrelid = format('fire_work.%s_stored', name)::regclass AND attnum > 1);
        EXECUTE format('CREATE VIEW fire_work.%1$s AS
                        SELECT inventory, year, %4$s FROM fire_work.years JOIN fire_work.%1$s_stored USING (summary_id)
                        UNION ALL
                        SELECT y.inventory, year, %4$s FROM fire_work.years y, LATERAL (WITH %2$s %3$s) s
                        WHERE summary_id IS NULL', name, seasons, sums, columns);
        inserts := inserts || format(', %1$s AS (INSERT INTO fire_work.%1$s_stored SELECT new_id, * FROM (%2$s) s)',
                                     name, sums);
    END LOOP;
    EXECUTE format($procedure$
        CREATE PROCEDURE fire_work.summarise() LANGUAGE plpgsql AS $body$
        DECLARE y record; new_id int;
        BEGIN
            DELETE FROM fire_work.summaries WHERE NOT EXISTS (SELECT FROM fire_work.years WHERE summary_id = id);
            FOR y IN SELECT * FROM fire_work.years WHERE summary_id IS NULL LOOP
                INSERT INTO fire_work.summaries (inventory, year, unit_ids)
                VALUES (y.inventory, y.year, y.unit_ids) RETURNING id INTO new_id;
                WITH %s %s SELECT new_id INTO new_id;
            END LOOP;
        END $body$ $procedure$, seasons, inserts);
END $$;
