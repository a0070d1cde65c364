-- Trimming days from a stored file when a newer version of it replaces them.

-- Deletes a period from a burned-area file, and returns how many burned cells it loses.
-- A perimeter and its cells are dated by the perimeter's first day.
CREATE OR REPLACE FUNCTION fire_work.trim_burns(file int, first date, last date) RETURNS bigint
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    burns_before constant bigint := (SELECT sum(cardinality(cells)) FROM fire_work.burn_maps WHERE file_id = file);
BEGIN
    DELETE FROM fire_work.perimeters WHERE file_id = file AND first_day BETWEEN first AND last;
    DELETE FROM fire_work.burn_maps WHERE file_id = file AND first_day >= first AND last_day <= last;
    UPDATE fire_work.burn_maps m
    SET first_day = CASE WHEN first_day >= first THEN last + 1 ELSE first_day END,
        last_day = CASE WHEN last_day <= last THEN first - 1 ELSE last_day END,
        unseen_days = NULL,  -- they are counted from the period's ends
        (cells, days, parts, weights, perimeters) = (
            SELECT coalesce(array_agg(cell), '{}'), coalesce(array_agg(day), '{}'), coalesce(array_agg(part), '{}'),
                   coalesce(array_agg(weight), '{}'), array_agg(perimeter) FILTER (WHERE perimeter IS NOT NULL)
            FROM unnest(m.cells, m.days, m.parts, m.weights, m.perimeters) b (cell, day, part, weight, perimeter)
            WHERE day NOT BETWEEN first AND last)
    WHERE file_id = file AND first_day <= last AND last_day >= first;
    RETURN burns_before - (SELECT coalesce(sum(cardinality(cells)), 0) FROM fire_work.burn_maps WHERE file_id = file);
END $$;

-- Records that a file has lost its rows for some days. Its key changes, so that the same file can be loaded again in
-- full.
CREATE OR REPLACE PROCEDURE fire_work.mark_trimmed(file int, first date, last date, lost_records bigint)
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE fire_work.files
    SET key = md5(key || ' trimmed ' || id), revision = revision + 1, records = greatest(records - lost_records, 0)
    WHERE id = file;
    UPDATE fire_work.coverage SET revision = revision + 1 WHERE file_id = file AND first_day <= last AND last_day >= first;
END $$;

CREATE OR REPLACE FUNCTION fire_work.share_a_tile(file int, other_file int) RETURNS boolean
LANGUAGE sql STABLE
RETURN EXISTS (SELECT tile FROM fire_work.coverage WHERE file_id = file
               INTERSECT SELECT tile FROM fire_work.coverage WHERE file_id = other_file);

-- Runs once, while fire_work.marking is still empty. Where two versions of a file of burned area or weather are both
-- stored, it deletes the days that they share from the older one.
DO $$
DECLARE
    pair record;
    lost bigint;
BEGIN
    IF EXISTS (TABLE fire_work.marking) THEN
        RETURN;
    END IF;
    FOR pair IN
        WITH spans AS MATERIALIZED (
            SELECT f.*, days.*
            FROM fire_work.files f
            JOIN (SELECT file_id, min(first_day) AS first, max(last_day) AS last FROM fire_work.burn_maps GROUP BY 1
                  UNION ALL SELECT file_id, min(day), max(day) FROM fire_work.weather GROUP BY 1) days ON file_id = id)
        SELECT old.id, kind, new.first, new.last
        FROM spans old JOIN spans new USING (identity, kind)
        WHERE old.id < new.id AND old.sha256 <> new.sha256 AND old.first <= new.last AND new.first <= old.last
          AND CASE kind WHEN 'weather' THEN string_to_array(old.part, ' ') && string_to_array(new.part, ' ')
                        ELSE old.part = new.part AND (new.product = 'perimeters' OR fire_work.share_a_tile(old.id, new.id)) END
        ORDER BY new.id
    LOOP
        WITH deleted AS (DELETE FROM fire_work.weather WHERE file_id = pair.id AND day BETWEEN pair.first AND pair.last
                         RETURNING day, variable)
        SELECT count(DISTINCT (day, variable)) INTO lost FROM deleted;
        lost := lost + coalesce(fire_work.trim_burns(pair.id, pair.first, pair.last), 0);
        CALL fire_work.mark_trimmed(pair.id, pair.first, pair.last, lost);
        IF NOT EXISTS (SELECT FROM fire_work.weather WHERE file_id = pair.id
                       UNION ALL SELECT FROM fire_work.burn_maps WHERE file_id = pair.id) THEN
            CALL fire_work.remove_file(pair.id);
        END IF;
    END LOOP;
END $$;
