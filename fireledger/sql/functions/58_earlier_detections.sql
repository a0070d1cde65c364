-- Detections that were loaded under schema 0001 have no counts yet, and no marks from NASA's flags.

DO $$
DECLARE
    static_radius_km constant float8 := 1;  -- as in data/parameters.csv
    file int;
BEGIN
    FOR file IN SELECT id FROM fire_work.files f
                WHERE kind = 'detections' AND records > 0
                  AND NOT EXISTS (SELECT FROM fire_work.detection_counts WHERE file_id = f.id) ORDER BY id
    LOOP
        CALL fire_work.count_detections(file);
        CALL fire_work.mark_near_flagged(file, static_radius_km);
    END LOOP;
END $$;
