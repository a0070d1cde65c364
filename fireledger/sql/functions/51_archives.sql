-- Replacing near-real-time detections with NASA's reprocessed archive, wherever a loaded archive file covers them.

-- A box that runs east from `west`, as two if it crosses 180°.
CREATE OR REPLACE FUNCTION fire_work.envelopes(west float8, south float8, east float8, north float8) RETURNS SETOF geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 1
BEGIN ATOMIC
    SELECT ST_MakeEnvelope(greatest(west + turn, -180), south, least(beyond + turn, 180), north, 4326)
    FROM (SELECT CASE WHEN east < west THEN east + 360 ELSE east END AS beyond) eastern_edge,
         (VALUES (-360), (0), (360)) turns (turn)
    WHERE west + turn <= 180 AND beyond + turn >= -180;
END;

-- The id of the built-in country named by a FIRMS country-year file, such as modis_2019_Russian_Federation.csv.
CREATE OR REPLACE FUNCTION fire_work.country_in_name(file_name text) RETURNS int
LANGUAGE sql STABLE
RETURN (SELECT id FROM fire_work.regions
        WHERE level = 'country' AND file_id IS NULL
          AND starts_with(substring(file_name, '^(?:modis|viirs-[a-z0-9]+)_\d{4}_(.*)'), replace(name, ' ', '_'))
        ORDER BY length(name) DESC LIMIT 1);

-- The id of the built-in country that contains at least 90 % of some points, or null.
CREATE OR REPLACE FUNCTION fire_work.country_of_most(points geometry[]) RETURNS int
LANGUAGE sql STABLE
-- At most one country can qualify, so the simplest outlines are tested first.
RETURN (SELECT id FROM (SELECT id, geom FROM fire_work.regions
                        WHERE level = 'country' AND file_id IS NULL AND geom && ST_Collect(points)
                        ORDER BY pg_column_size(geom) OFFSET 0) r
        WHERE (SELECT avg(ST_Intersects(r.geom, point)::int) FROM unnest(points) point) >= 0.9 LIMIT 1);

-- Infers the area and days that an archive file covers, unless the file states them.
--
-- Its detections are clustered into pieces separated by gaps of over 5 degrees. A piece with at least 20 fires (0.1
-- degree squares and days with a detection) covers its bounding box, in the months in which it has any. If it lies in
-- one country, its coverage stops at the border. A FIRMS country-year file, or one of NASA's monthly text files, is
-- always one piece, however few its fires.
CREATE OR REPLACE PROCEDURE fire_work.infer_archive_area(file int)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan SET enable_nestloop = off SET enable_sort = off SET jit = off AS $$
DECLARE
    gap_degrees constant float8 := 5;  -- a test checks these two against data/satellite_signs.csv
    least_fires constant int := 20;
    file_name constant text := (SELECT name FROM fire_work.files WHERE id = file);
    named_country constant int := fire_work.country_in_name(file_name);
    is_whole constant boolean := named_country IS NOT NULL OR file_name ~ '^(MCD14|V..14IMG)ML\.\d{6}\.';
BEGIN
    DELETE FROM fire_work.archives WHERE file_id = file AND inferred;
    IF EXISTS (SELECT FROM fire_work.archives WHERE file_id = file) THEN
        RETURN;
    END IF;
    WITH fires AS (
        SELECT floor(lon * 10) AS x, floor(lat * 10) AS y, time::date AS day, bit_or(1 << platform) AS platform_bits,
               min(lon) AS west, min(lat) AS south, max(lon) AS east, max(lat) AS north
        FROM (SELECT ST_X(geom) AS lon, ST_Y(geom) AS lat, time, platform FROM fire_work.detections
              WHERE file_id = file AND timed AND NOT (near_real_time OR unversioned)
                AND platform = ANY (ARRAY(SELECT id FROM fire_work.platforms WHERE satellite IS NOT NULL)) OFFSET 0) own
        GROUP BY 1, 2, 3
    ), degrees AS (
        SELECT DISTINCT floor(x / 10) AS lon, floor(y / 10) AS lat FROM fires
    ), turned AS (
        -- Longitudes are unwrapped starting after the widest gap, so that 180° does not split a cluster.
        SELECT *, CASE WHEN lon < (SELECT lon FROM degrees
                                   ORDER BY lon - coalesce(lag(lon) OVER (ORDER BY lon), max(lon) OVER () - 360) DESC, lon
                                   LIMIT 1) THEN 360 ELSE 0 END AS turn
        FROM degrees
    ), grouped AS (
        SELECT *, CASE WHEN NOT is_whole THEN ST_ClusterDBSCAN(ST_MakePoint(lon + turn, lat), gap_degrees, 1) OVER () END AS piece
        FROM turned
    ), pieces AS (
        SELECT min(west + turn) AS west, min(south) AS south, max(east + turn) AS east, max(north) AS north,
               min(day) AS first_day, max(day) AS last_day, bit_or(platform_bits) AS platform_bits,
               array_agg(DISTINCT date_trunc('month', day)::date) AS months,
               coalesce(named_country, fire_work.country_of_most(
                   (array_agg(ST_Point(west, south, 4326) ORDER BY hashfloat8(west), y))[:100]
               )) AS country_id
        FROM fires JOIN grouped ON (lon, lat) = (floor(x / 10), floor(y / 10))
        GROUP BY piece HAVING count(*) >= least_fires OR is_whole
    )
    INSERT INTO fire_work.archives
    SELECT file, p.id, greatest(month, first_day), least((month + interval '1 month -1 day')::date, last_day), box,
           country_id, true
    FROM pieces JOIN fire_work.platforms p ON platform_bits & (1 << p.id) > 0, unnest(months) month,
         fire_work.envelopes(west - 0.05, south - 0.05, east + 0.05, north + 0.05) box;
END $$;

-- Updates `replaced` for the near-real-time detections on a file's days, and returns how many are newly replaced.
--
-- A detection is replaced if an archive file covers its satellite, position and day. It is also replaced if the archive
-- has a twin of it (same satellite, within 5 minutes and about 1 km), even outside that coverage: across a simplified
-- border, say, or in a small excerpt. `leaving` ignores the coverage of this file, which is being removed.
--
-- The caller must hold the advisory lock "detections". OFFSET 0 makes the query planner use the right index for each
-- search.
CREATE OR REPLACE FUNCTION fire_work.mark_replaced(file int, leaving boolean DEFAULT false) RETURNS bigint
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    slack constant interval := '5 min';
    start timestamptz;
    stop timestamptz;
    archived_hours timestamptz[];
    changes fire_work.change[];
    newly_replaced bigint;
BEGIN
    SELECT min(first_day)::timestamptz - slack, max(last_day) + interval '1 day' + slack INTO start, stop
    FROM (SELECT first_day, last_day FROM fire_work.coverage WHERE file_id = file
          UNION ALL SELECT first_day, last_day FROM fire_work.archives WHERE file_id = file) spans;

    -- Twins are sought only in the hours for which the archive has detections nearby. Usually it has none yet.
    archived_hours := ARRAY(
        SELECT DISTINCT hour
        FROM (SELECT DISTINCT hour, unnest(tile::int || fire_work.neighbour_tiles(tile)) AS tile
              FROM (SELECT DISTINCT date_trunc('hour', time) AS hour, tile FROM fire_work.detections
                    WHERE near_real_time AND time >= start AND time < stop) own) around
        WHERE EXISTS (SELECT FROM fire_work.detections t
                      WHERE t.tile = around.tile AND t.time BETWEEN hour - slack AND hour + interval '1 hour' + slack
                        AND t.timed AND NOT (t.near_real_time OR t.unversioned) OFFSET 0));

    WITH judged AS MATERIALIZED (
        SELECT d.ctid AS address
        FROM fire_work.detections d
        WHERE d.near_real_time AND d.time >= start AND d.time < stop AND d.replaced <> (
            EXISTS (SELECT FROM fire_work.archives a LEFT JOIN fire_work.regions r ON r.id = a.country_id
                    WHERE NOT (leaving AND a.file_id = file) AND a.platform = d.platform
                      AND a.last_day BETWEEN d.time::date AND d.time::date + 30
                      AND a.first_day <= d.time::date AND ST_Intersects(a.box, d.geom)
                      AND coalesce(ST_Intersects(r.geom, d.geom), true))
            OR date_trunc('hour', d.time) = ANY (archived_hours) AND EXISTS (
                SELECT FROM fire_work.envelopes(ST_X(d.geom) - 0.02, ST_Y(d.geom) - 0.01,
                                                ST_X(d.geom) + 0.02, ST_Y(d.geom) + 0.01) box,
                LATERAL (SELECT * FROM fire_work.detections WHERE geom && box OFFSET 0) t
                WHERE t.platform = d.platform AND t.time BETWEEN d.time - slack AND d.time + slack
                  AND t.timed AND NOT (t.near_real_time OR t.unversioned)))
    ), changed AS (
        UPDATE fire_work.detections d SET replaced = NOT replaced
        WHERE ctid = ANY (ARRAY(TABLE judged)) RETURNING d.*
    ), recounted AS (
        UPDATE fire_work.detection_counts c SET detections = detections + gained
        FROM (SELECT file_id, tile, date_trunc('month', time)::date AS month, platform,
                     sum(CASE WHEN replaced THEN -1 ELSE 1 END) AS gained
              FROM changed WHERE NOT superseded GROUP BY 1, 2, 3, 4) g
        WHERE (c.file_id, c.tile, c.month, c.platform) = (g.file_id, g.tile, g.month, g.platform)
    )
    SELECT array_agg((file_id, tile, date_part('year', time), near_edge)::fire_work.change), count(*) FILTER (WHERE replaced)
    INTO changes, newly_replaced FROM changed;
    CALL fire_work.revise(changes);
    RETURN newly_replaced;
END $$;
