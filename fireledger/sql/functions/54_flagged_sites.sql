-- Marking the detections that lie near a static source, such as a gas flare, that NASA flags in any loaded file. The
-- caller must hold the advisory lock "detections".
-- Detections and flagged sites are matched through boxes of 0.05°, numbered row * 7200 + column from 180°W and 90°S.

CREATE OR REPLACE FUNCTION fire_work.box_of(point geometry) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN floor((ST_Y(point) + 90) * 20)::int * 7200 + least(floor((ST_X(point) + 180) * 20)::int, 7199);

CREATE OR REPLACE FUNCTION fire_work.box_outline(box int) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Expand(ST_SetSRID(ST_MakePoint((box % 7200 + 0.5) / 20 - 180, (box / 7200 + 0.5) / 20 - 90), 4326), 0.0251);

CREATE OR REPLACE FUNCTION fire_work.boxes_in_reach(lon float8, lat float8, radius_degrees float8) RETURNS SETOF int
LANGUAGE sql IMMUTABLE PARALLEL SAFE ROWS 2
BEGIN ATOMIC
    SELECT y * 7200 + (x + 7200) % 7200
    FROM least(radius_degrees / greatest(cos(radians(lat)), 1e-9), 180) lon_degrees,
         generate_series(floor((lon + 180 - lon_degrees) * 20)::int, floor((lon + 180 + lon_degrees) * 20)::int) x,
         generate_series(floor((lat + 90 - radius_degrees) * 20)::int, floor((lat + 90 + radius_degrees) * 20)::int) y;
END;

-- The distance in degrees of arc. It treats the Earth as flat, which is accurate over a few km, and works across 180°.
CREATE OR REPLACE FUNCTION fire_work.degrees_apart(point geometry, lon float8, lat float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN sqrt((ST_Y(point) - lat) ^ 2 + ((180 - abs(180 - abs(ST_X(point) - lon))) * cos(radians(lat))) ^ 2);

-- The boxes near sites that no other file flags. Only there can this file change the marks of other files' detections.
CREATE OR REPLACE FUNCTION fire_work.boxes_flagged_only_by(file int) RETURNS int[]
LANGUAGE sql STABLE
RETURN ARRAY(
    SELECT DISTINCT box FROM fire_work.flagged_sites own
    WHERE file_id = file
      AND NOT EXISTS (SELECT FROM fire_work.flagged_sites other
                      WHERE (other.box, other.lon, other.lat) = (own.box, own.lon, own.lat)
                        AND other.file_id <> file OFFSET 0));

-- Brings `near_flagged` up to date after a file's detections were stored, trimmed or deleted.
-- enable_seqscan and OFFSET 0 force index searches, as the query planner has no statistics on this transaction's rows.
CREATE OR REPLACE PROCEDURE fire_work.mark_near_flagged(file int)
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan SET enable_seqscan = off AS $$
DECLARE
    radius_degrees constant float8 := (SELECT degrees(static_radius_km / 6371.007181) FROM fire_work.marking);
    boxes_before constant int[] := fire_work.boxes_flagged_only_by(file);
    boxes_now int[];
    changes fire_work.change[];
BEGIN
    DELETE FROM fire_work.flagged_sites WHERE file_id = file;
    INSERT INTO fire_work.flagged_sites (lon, lat, file_id, box)
    SELECT lon, lat, file, fire_work.boxes_in_reach(lon, lat, radius_degrees)
    FROM (SELECT DISTINCT round(ST_X(geom) * 1e3) / 1e3 AS lon, round(ST_Y(geom) * 1e3) / 1e3 AS lat
          FROM fire_work.detections WHERE file_id = file AND type = 2) sites;
    boxes_now := fire_work.boxes_flagged_only_by(file);

    WITH near_a_site AS (
        SELECT box FROM (SELECT DISTINCT fire_work.box_of(geom) AS box FROM fire_work.detections WHERE file_id = file) own
        WHERE EXISTS (SELECT FROM fire_work.flagged_sites s WHERE s.box = own.box OFFSET 0)
    ), in_doubt AS MATERIALIZED (
        SELECT ctid AS address, geom, near_flagged FROM fire_work.detections
        WHERE file_id = file AND (near_flagged OR fire_work.box_of(geom) IN (SELECT unnest(ARRAY(TABLE near_a_site))))
        UNION ALL
        SELECT d.*
        FROM (SELECT unnest(boxes_before), true UNION ALL SELECT unnest(boxes_now), false) boxes (box, was_flagged),
        LATERAL (SELECT ctid, geom, near_flagged FROM fire_work.detections
                 WHERE geom && fire_work.box_outline(box) AND near_flagged = was_flagged AND file_id <> file OFFSET 0) d
    ), wrong AS (
        SELECT address FROM in_doubt d
        WHERE near_flagged <> EXISTS (SELECT FROM fire_work.flagged_sites s
                                      WHERE s.box = fire_work.box_of(d.geom)
                                        AND s.lat BETWEEN ST_Y(d.geom) - radius_degrees AND ST_Y(d.geom) + radius_degrees
                                        AND fire_work.degrees_apart(d.geom, s.lon, s.lat) <= radius_degrees OFFSET 0)
    ), changed AS (
        UPDATE fire_work.detections SET near_flagged = NOT near_flagged
        WHERE ctid = ANY (ARRAY(TABLE wrong)) RETURNING *
    )
    SELECT array_agg((file_id, tile, date_part('year', time), near_edge)::fire_work.change) INTO changes FROM changed;
    CALL fire_work.revise(changes);
END $$;

-- Marks all detections again with a new radius. Every result already depends on the radius, and so goes stale by
-- itself.
CREATE OR REPLACE PROCEDURE fire_work.use_static_radius(radius_km float8) LANGUAGE plpgsql AS $$
DECLARE file int;
BEGIN
    DELETE FROM fire_work.marking;
    INSERT INTO fire_work.marking VALUES (radius_km);
    DELETE FROM fire_work.flagged_sites;
    UPDATE fire_work.detections SET near_flagged = false WHERE near_flagged;
    FOR file IN SELECT DISTINCT file_id FROM fire_work.detections WHERE type = 2 ORDER BY 1 LOOP
        CALL fire_work.mark_near_flagged(file);
    END LOOP;
END $$;
