-- Storing the sums that are not stored yet.

-- Reads the rows of the view `live` whose column `key` is in `ids`, in one pass, and inserts each into the table
-- NAME_stored for its `sum_name`.
CREATE OR REPLACE PROCEDURE fire_work.store_sums(live text, names text[], key text, ids int[]) LANGUAGE plpgsql AS $$
DECLARE
    inserts constant text := (
        SELECT string_agg(format('%1$s AS (INSERT INTO fire_work.%1$s_stored SELECT %2$s FROM sums WHERE sum_name = %1$L)',
                                 name, columns), ', ')
        FROM unnest(names) name,
             LATERAL (SELECT string_agg(attname, ', ' ORDER BY attnum) AS columns FROM pg_attribute
                      WHERE attrelid = format('fire_work.%s_stored', name)::regclass
                        AND attnum > 0 AND NOT attisdropped) stored);
BEGIN
    IF ids IS NOT NULL THEN
        EXECUTE format('WITH sums AS (SELECT * FROM fire_work.%I WHERE %I = ANY ($1)), %s SELECT', live, key, inserts)
        USING ids;
    END IF;
END $$;

CREATE OR REPLACE PROCEDURE fire_work.summarise() LANGUAGE plpgsql SET jit = off AS $$
DECLARE
    new_ids int[];
BEGIN
    DELETE FROM fire_work.summaries WHERE NOT EXISTS (SELECT FROM fire_work.years WHERE summary_id = id);
    WITH added AS (
        INSERT INTO fire_work.summaries (inventory, year, revisions)
        SELECT inventory, year, revisions FROM fire_work.years WHERE summary_id IS NULL RETURNING id)
    SELECT array_agg(id) INTO new_ids FROM added;
    CALL fire_work.store_sums('area_sums_live', '{year_areas, month_areas, province_areas, year_sources}',
                              'summary_id', new_ids);
    CALL fire_work.store_sums('mass_sums_live', '{year_masses, season_masses, month_masses, province_masses, year_plants}',
                              'summary_id', new_ids);
    CALL fire_work.store_sums('gas_sums_live', '{province_gases}', 'summary_id', new_ids);

    WITH added AS (
        INSERT INTO fire_work.overlays (unit_id, file_id)
        SELECT unit_id, file_id FROM fire_work.wanted_overlays WHERE overlay_id IS NULL RETURNING id)
    SELECT array_agg(id) INTO new_ids FROM added;
    CALL fire_work.store_sums('region_areas_live', '{region_areas}', 'overlay_id', new_ids);
    CALL fire_work.store_sums('region_masses_live', '{region_masses}', 'overlay_id', new_ids);

    CALL fire_work.store_observed();
END $$;
