-- Telling VIIRS satellites apart when their files do not name them. The caller must hold the advisory lock
-- "detections".

-- Measures the overlap between a file's detections of `own_platform` and other files' detections of `other_platform`,
-- on the tiles and days where both have some. Returns the number of cell-days (of `cell_degrees`) that both sides have,
-- and the number on the side with fewer. Cell-days in which both have a detection at the very same position are left
-- out, because those are duplicates.
CREATE OR REPLACE FUNCTION fire_work.shared_cell_days(
    file int, own_platform int, other_platform int, cell_degrees float8, OUT in_both bigint, OUT in_smaller bigint)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    WITH months AS MATERIALIZED (
        SELECT DISTINCT tile, greatest(month, first_day)::timestamptz AS start,
               least(month + interval '1 month', last_day + 1)::timestamptz AS stop
        FROM fire_work.detection_counts own
        JOIN fire_work.detection_counts other USING (tile, month),
             (SELECT min(first_day) AS first_day, max(last_day) AS last_day
              FROM fire_work.coverage WHERE file_id = file) days
        WHERE own.file_id = file AND own.platform = own_platform
          AND other.file_id <> file AND other.platform = other_platform
    ), points AS (
        SELECT d.tile, d.time::date AS day, round(ST_X(d.geom) * 1e4) AS x, round(ST_Y(d.geom) * 1e4) AS y,
               bool_or(d.file_id = file) AS own, bool_or(d.file_id <> file) AS other
        FROM months m
        JOIN fire_work.detections d ON d.tile = m.tile AND d.time >= m.start AND d.time < m.stop
        WHERE d.platform = CASE WHEN d.file_id = file THEN own_platform ELSE other_platform END
        GROUP BY 1, 2, 3, 4
    ), cells AS (
        SELECT tile, day, bool_or(own) AS own, bool_or(other) AS other
        FROM points
        GROUP BY tile, day, floor(x / 1e4 / cell_degrees), floor(y / 1e4 / cell_degrees)
        HAVING NOT bool_or(own AND other)
    ), tile_days AS (
        SELECT sum((own AND other)::int) AS shared, sum(own::int) AS own, sum(other::int) AS other
        FROM cells GROUP BY tile, day
    )
    SELECT coalesce(sum(shared), 0), coalesce(least(sum(own), sum(other)), 0) INTO in_both, in_smaller
    FROM tile_days WHERE own > 0 AND other > 0;
END $$;

CREATE OR REPLACE PROCEDURE fire_work.change_platform(file int, old_platform int, new_platform int)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    UPDATE fire_work.detections SET platform = new_platform WHERE file_id = file AND platform = old_platform;
    UPDATE fire_work.detection_counts SET platform = new_platform WHERE file_id = file AND platform = old_platform;
    UPDATE fire_work.coverage SET revision = revision + 1 WHERE file_id = file;
    UPDATE fire_work.files SET revision = revision + 1 WHERE id = file;
END $$;
