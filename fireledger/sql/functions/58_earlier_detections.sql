-- Runs once, while fire_work.marking is still empty: counts and marks the detections that are already stored.

DO $$
DECLARE
    files constant int[] := ARRAY(SELECT id FROM fire_work.files WHERE kind = 'detections' ORDER BY id);
    file int;
BEGIN
    IF EXISTS (TABLE fire_work.marking) THEN
        RETURN;
    END IF;
    FOREACH file IN ARRAY files LOOP
        CALL fire_work.count_detections(file);
        CALL fire_work.infer_archive_area(file);
    END LOOP;
    FOR done IN 1..cardinality(files) LOOP
        CALL fire_work.mark_repeats(files[done]);
        PERFORM fire_work.mark_replaced(files[done]);
        RAISE NOTICE 'progress % %', done, cardinality(files);
    END LOOP;
    CALL fire_work.use_static_radius(1);  -- `compute` marks again if data/parameters.csv differs
END $$;
