-- A file records who read it and how, so that a correction can replace it and a mended reader can find it.

ALTER TABLE fire_work.files
    ADD identity text,        -- what makes two loads the same file: its real path, or its URL
    ADD part text NOT NULL DEFAULT '',  -- the band, layer or variables read, if the file has a choice
    ADD program text NOT NULL DEFAULT 'fireledger 0.1.0',
    ADD reader text,
    ADD reader_version int NOT NULL DEFAULT 1,
    ADD options jsonb;

-- Release 0.1.0 kept the FIRMS key of a URL.
UPDATE fire_work.files
SET origin = regexp_replace(origin, '(/api/[a-z_]+/(csv|json|kml|kmz))/[^/]+', '\1/MAP_KEY')
WHERE origin ~* '^https?://' AND origin ~ '/api/[a-z_]+/(csv|json|kml|kmz)/';
UPDATE fire_work.files SET origin = regexp_replace(origin, '/[0-9a-f]{32}(?=/|$)', '/MAP_KEY', 'g')
WHERE origin ~* '^https?://.*(firms|/mapserver/)';

UPDATE fire_work.files SET identity = origin;
DO $$ BEGIN
    LOOP
        UPDATE fire_work.files SET identity = regexp_replace(identity, '/[^/]+/\.\./', '/')
        WHERE identity ~ '^/' AND identity ~ '/[^/]+/\.\./';
        EXIT WHEN NOT FOUND;
    END LOOP;
END $$;

UPDATE fire_work.files SET synthetic = false
WHERE synthetic AND name !~* '(?<!(^|[^a-z])(no|non|not|un)[-_ ]?)(?<!photo|bio)synthetic(?![-_ ]?aperture)';

UPDATE fire_work.files SET reader = CASE
    WHEN kind = 'detections' AND product IN ('FIRMS', 'MCD14ML', 'MCD14DL', 'table') THEN 'detection tables'
    WHEN kind = 'detections' THEN 'MODIS fires'
    WHEN kind = 'burned-area' THEN 'burn dates'
    WHEN kind = 'geolocation' OR (kind = 'reflectance' AND product !~ 'reflectance') THEN 'swaths'
    WHEN kind = 'reflectance' THEN 'gridded reflectance'
    WHEN kind IN ('land-cover', 'biomass') OR product = 'GeoTIFF with a legend' THEN 'ground maps'
    WHEN kind IN ('regions', 'countries', 'provinces', 'zones') THEN 'polygons'
    WHEN kind = 'fuel-loads' THEN 'fuel tables'
    WHEN kind = 'factors' THEN 'factor tables'
    WHEN kind = 'flight' THEN 'flights'
    WHEN kind = 'aeronet' THEN 'AERONET'
    WHEN kind = 'peer' THEN 'peers'
    ELSE kind END;

UPDATE fire_work.files f SET part = coalesce(CASE
    WHEN reader = 'polygons' THEN nullif(slot, 'None')
    WHEN reader = 'peers' THEN slot
    WHEN reader = 'weather' THEN (SELECT string_agg(DISTINCT variable COLLATE "C", ' ' ORDER BY variable COLLATE "C")
                                  FROM fire_work.weather WHERE file_id = f.id)
    WHEN reader = 'ground maps' AND slot IS NOT NULL THEN nullif(split_part(slot, ' ', 2), '0')
    -- The band of an IGBP GeoTIFF was kept only within its key.
    WHEN reader = 'ground maps' THEN (
        SELECT band::text FROM fire_work.maps m, generate_series(1, 999) band
        WHERE m.file_id = f.id AND f.key = md5(concat_ws(' ', sha256, kind, coalesce(year::text, 'None'), band)))
    END, '');

-- Release 0.1.0 kept a corrected reading beside the one that it corrected. `status` names such files.
UPDATE fire_work.files f SET reader_version = 0
WHERE EXISTS (SELECT FROM fire_work.files other
              WHERE (other.identity, other.part) = (f.identity, f.part) AND other.id <> f.id
                AND (other.sha256 = f.sha256 OR f.kind IN ('fuel-loads', 'countries', 'provinces', 'zones', 'regions')));

ALTER TABLE fire_work.archives ADD inferred boolean NOT NULL DEFAULT false;  -- the file does not state its area
UPDATE fire_work.archives SET inferred = true
WHERE file_id IN (SELECT id FROM fire_work.files WHERE slot IS DISTINCT FROM 'day');

ALTER TABLE fire_work.files
    DROP slot,
    ALTER identity SET NOT NULL,
    ALTER reader SET NOT NULL,
    ALTER program DROP DEFAULT,
    ALTER reader_version DROP DEFAULT;
CREATE INDEX ON fire_work.files (identity);
CREATE INDEX ON fire_work.files (sha256);

CREATE TABLE fire_work.removed_files (
    id int PRIMARY KEY,
    name text NOT NULL,
    kind text NOT NULL,
    product text NOT NULL,
    sha256 text NOT NULL,
    synthetic boolean NOT NULL
);
COMMENT ON TABLE fire_work.removed_files IS 'Files that are gone, for as long as stored results still rest on them.';

-- With the file's kind beside it, a unit finds its inputs in one index. Factors reach every tile, like other tables.
INSERT INTO fire_work.coverage (file_id, tile)
SELECT id, generate_series(0, 647) FROM fire_work.files WHERE kind = 'factors';
ALTER TABLE fire_work.coverage ADD kind text;
UPDATE fire_work.coverage SET kind = f.kind FROM fire_work.files f WHERE f.id = file_id;
ALTER TABLE fire_work.coverage ALTER kind SET NOT NULL;
DROP INDEX fire_work.coverage_tile_last_day_idx;
CREATE INDEX ON fire_work.coverage (tile, kind, last_day);
