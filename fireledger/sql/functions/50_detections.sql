-- Deciding which loaded detections count, when several files hold the same ones. The caller must hold the advisory lock
-- "detections".

-- Recounts a file's detections by month, tile and platform. The routines that mark detections keep these counts
-- current. Sorting is disabled because the query planner has no statistics on a new file's rows, and would sort them
-- although hashing is twice as fast.
CREATE OR REPLACE PROCEDURE fire_work.count_detections(file int)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan SET enable_sort = off SET jit = off AS $$
BEGIN
    DELETE FROM fire_work.detection_counts WHERE file_id = file;
    INSERT INTO fire_work.detection_counts (file_id, month, tile, platform, detections, fires)
    SELECT file, date_trunc('month', day), tile, platform, sum(detections), count(*)
    FROM (SELECT time::date AS day, tile, platform, count(*) FILTER (WHERE NOT (superseded OR replaced)) AS detections
          FROM fire_work.detections WHERE file_id = file
          GROUP BY 1, 2, 3, floor(ST_X(geom) * 10), floor(ST_Y(geom) * 10)) fires
    GROUP BY 2, 3, 4;
END $$;

-- Records that the marks of some detections have changed, by raising revision numbers. Only the results of their own
-- tile-years become stale (and those of neighbouring tiles, near an edge), not those of their whole files.
CREATE OR REPLACE PROCEDURE fire_work.revise(changes fire_work.change[])
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    WITH places AS (
        SELECT DISTINCT * FROM unnest(changes)
    ), revised AS (
        UPDATE fire_work.coverage c SET revision = revision + 1
        FROM places p, unnest(p.tile::int || CASE WHEN near_edge THEN fire_work.neighbour_tiles(p.tile) END) reached
        WHERE (c.file_id, c.tile, date_part('year', c.first_day)) = (p.file_id, reached, p.year)
    )
    UPDATE fire_work.files SET revision = revision + 1 WHERE id IN (SELECT file_id FROM places);
END $$;

-- Marks duplicate detections as `superseded`, on the tiles and days that a file covers. Every copy is kept and only the
-- best one counts, so the outcome does not depend on the order of loading or removing files.
--
-- Two rows are the same detection if they agree in position (to 0.0001 degrees, about 11 m), day, overpass and
-- satellite. A row that lacks a time or a satellite matches any. An overpass is a half-hour slot: a swath file gives
-- the start of its granule and FIRMS the minute, and granules of 5 or 6 minutes never straddle a half hour.
--
-- Unnamed VIIRS satellites are numbered in order of loading, so their number cannot break a tie. Among them, the copy
-- from the larger file counts.
CREATE OR REPLACE PROCEDURE fire_work.mark_repeats(file int)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    WITH spans AS (
        SELECT tile, min(first_day)::timestamptz AS start, (max(last_day) + 1)::timestamptz AS stop
        FROM fire_work.coverage WHERE file_id = file GROUP BY tile, date_part('year', first_day)
    ), touched AS (
        SELECT d.ctid AS address, d.superseded, d.time::date AS day,
               round(ST_X(d.geom) * 1e4)::int8 * 10000000 + round(ST_Y(d.geom) * 1e4)::int8 AS place
        FROM spans s JOIN fire_work.detections d ON d.tile = s.tile AND d.time >= s.start AND d.time < s.stop
    ), in_doubt AS (
        -- Nearly every row is the only one at its position on its day, and need not be ranked.
        SELECT * FROM (SELECT *, count(*) OVER (PARTITION BY place, day) AS copies FROM touched) counted
        WHERE copies > 1 OR superseded
    ), ranked AS (
        SELECT d.ctid AS address, d.superseded,
               row_number() OVER best > 1 AND (NOT d.timed OR overpass = lag(overpass) OVER best)
                   AND (p.satellite IS NULL OR d.platform = lag(d.platform) OVER best) AS repeated
        FROM in_doubt
        CROSS JOIN LATERAL (SELECT ctid, * FROM fire_work.detections WHERE ctid = address OFFSET 0) d
        JOIN fire_work.platforms p ON p.id = d.platform
        LEFT JOIN fire_work.files unnamed ON unnamed.id = d.file_id AND p.sensor = 'VIIRS' AND p.satellite IS NULL
        CROSS JOIN LATERAL floor(date_part('epoch', d.time) / 1800) AS overpass
        WINDOW best AS (
            PARTITION BY place, day
            ORDER BY d.timed DESC, overpass, p.satellite IS NULL, CASE WHEN unnamed.id IS NULL THEN d.platform END DESC,
                     d.near_real_time, d.type DESC, d.scan_km, d.track_km, d.confidence, d.confidence_class DESC,
                     d.power_mw, d.geom, d.time, unnamed.records DESC, unnamed.sha256, d.id)
    ), changed AS (
        UPDATE fire_work.detections d SET superseded = r.repeated
        FROM ranked r WHERE d.ctid = r.address AND r.superseded <> r.repeated RETURNING d.*
    )
    UPDATE fire_work.detection_counts c SET detections = detections + gained
    FROM (SELECT file_id, tile, date_trunc('month', time)::date AS month, platform,
                 sum(CASE WHEN superseded THEN -1 ELSE 1 END) AS gained
          FROM changed WHERE NOT replaced GROUP BY 1, 2, 3, 4) g
    WHERE (c.file_id, c.tile, c.month, c.platform) = (g.file_id, g.tile, g.month, g.platform);
END $$;

-- Removes a file of any kind with its rows. Detections that it had superseded or replaced then count again.
CREATE OR REPLACE PROCEDURE fire_work.remove_file(file int)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    IF EXISTS (SELECT FROM fire_work.files WHERE id = file AND kind = 'detections') THEN
        DELETE FROM fire_work.detections WHERE file_id = file;
        CALL fire_work.mark_repeats(file);
        PERFORM fire_work.mark_replaced(file, leaving => true);
    END IF;
    WITH removed AS (DELETE FROM fire_work.files WHERE id = file RETURNING *)
    INSERT INTO fire_work.removed_files SELECT id, name, kind, product, sha256, synthetic FROM removed;
END $$;
