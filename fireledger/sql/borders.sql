-- Runs at every migration, once fire_work.new_borders holds this release's built-in borders.
-- Shapes keep their ids, and what was worked out from a country's old outline is worked out again.

DO $$
DECLARE
    coast_reach constant float8 := current_setting('fireledger.coast_reach');
    moved geometry := (
        SELECT ST_Union(coalesce(ST_SymDifference(old.geom, new.geom), old.geom, new.geom))
        FROM (SELECT * FROM fire_work.regions WHERE file_id IS NULL AND level = 'country') old
        FULL JOIN (SELECT * FROM fire_work.new_borders WHERE level = 'country') new USING (name)
        WHERE old.geom IS DISTINCT FROM new.geom AND EXISTS (SELECT FROM fire_work.files));
    file int;
BEGIN
    DELETE FROM fire_work.regions old WHERE file_id IS NULL AND NOT EXISTS (
        SELECT FROM fire_work.new_borders new
        WHERE (new.level, new.name) = (old.level, old.name) AND new.country IS NOT DISTINCT FROM old.country);
    UPDATE fire_work.regions old SET region = new.region, geom = new.geom
    FROM fire_work.new_borders new
    WHERE old.file_id IS NULL AND (new.level, new.name) = (old.level, old.name)
      AND new.country IS NOT DISTINCT FROM old.country AND (old.region, old.geom) IS DISTINCT FROM (new.region, new.geom);
    INSERT INTO fire_work.regions (level, name, country, region, geom)
    SELECT * FROM fire_work.new_borders new WHERE NOT EXISTS (
        SELECT FROM fire_work.regions old
        WHERE old.file_id IS NULL AND (new.level, new.name) = (old.level, old.name)
          AND new.country IS NOT DISTINCT FROM old.country);
    IF moved IS NULL THEN
        RETURN;
    END IF;

    UPDATE fire_work.peer_boxes b
    SET country_id = coalesce((SELECT id FROM fire_work.regions r, ST_Point(b.lon, b.lat, 4326) centre
                               WHERE level = 'country' AND file_id IS NULL AND ST_DWithin(r.geom, centre, coast_reach)
                               ORDER BY ST_Distance(r.geom, centre) LIMIT 1), 0)
    WHERE ST_DWithin(moved, ST_Point(lon, lat, 4326), coast_reach);
    FOR file IN SELECT DISTINCT file_id FROM fire_work.archives WHERE inferred AND ST_Intersects(box, moved) LOOP
        CALL fire_work.infer_archive_area(file);
        PERFORM fire_work.mark_replaced(file);
    END LOOP;
END $$;

DROP TABLE fire_work.new_borders;
ANALYZE fire_work.regions;
