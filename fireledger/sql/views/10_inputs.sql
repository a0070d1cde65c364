-- The inputs, as analysts see them.

CREATE OR REPLACE VIEW fire.files AS
SELECT f.id, f.name, f.kind, f.product, f.records, days.first_day, days.last_day,
       f.synthetic, f.origin, f.sha256, f.bytes, f.loaded_at,
       f.program, f.reader, f.reader_version, f.options, f.guessed
FROM fire_work.files f,
LATERAL (SELECT min(first_day) AS first_day, max(last_day) AS last_day
         FROM fire_work.coverage WHERE file_id = f.id) days;
COMMENT ON VIEW fire.files IS 'Every file loaded, with the UTC days that it covers and its size in bytes.';
COMMENT ON COLUMN fire.files.guessed IS
    'True if its kind was guessed, because it is no known product and no option gave the kind. Load it with --as to '
    'confirm it. Null if loaded before 0.3.0.';
COMMENT ON COLUMN fire.files.records IS 'Detections, burned cells, pixels, polygons or rows stored from it.';

CREATE OR REPLACE VIEW fire.detections AS
SELECT d.id, d.time, (d.time AT TIME ZONE 'UTC')::date AS day, d.timed, p.sensor, p.satellite,
       nullif(d.confidence, 'NaN') AS confidence,
       (ARRAY['low', 'nominal', 'high'])[d.confidence_class] AS confidence_class,
       nullif(d.power_mw, 'NaN') AS power_mw,
       nullif(d.scan_km, 'NaN') AS scan_km, nullif(d.track_km, 'NaN') AS track_km,
       (ARRAY['vegetation fire', 'volcano', 'static source', 'offshore'])[d.type + 1] AS type,
       d.type <= 0 AS is_fire, d.near_real_time, d.file_id, d.geom
FROM fire_work.detections d
JOIN fire_work.platforms p ON p.id = d.platform
WHERE NOT (d.superseded OR d.replaced);
COMMENT ON VIEW fire.detections IS 'Active-fire pixels, each once however many files held it. Power in MW, sizes in km.';
COMMENT ON COLUMN fire.detections.timed IS 'False if the file gave only the day; time is then 00:00 UTC.';
COMMENT ON COLUMN fire.detections.confidence IS 'Per cent. VIIRS has only confidence_class.';
COMMENT ON COLUMN fire.detections.confidence_class IS 'low, nominal or high, where the file gives a class.';
COMMENT ON COLUMN fire.detections.type IS 'What NASA takes the heat source to be, where the file says.';
COMMENT ON COLUMN fire.detections.is_fire IS 'False for volcanoes, static and offshore sources, which burn no area.';

-- These values repeat data/satellites.csv and data/satellite_signs.csv, which SQL cannot read. A test compares them.
-- A satellite that detects nothing while others find `telling_fires` fires was not working, or is not loaded. In winter
-- VIIRS finds many fires too small for MODIS, so at the ends of a year the threshold for those is `telling_in_winter`.
CREATE OR REPLACE VIEW fire_support.satellites AS
SELECT id, sensor, name, daterange(first_month::date, last_month::date, '[]') AS months_in_service,
       telling_fires, telling_in_winter
FROM (VALUES (2, 'MODIS', 'Terra', '2000-02-01', NULL),
             (3, 'MODIS', 'Aqua', '2002-07-01', NULL),
             (4, 'VIIRS', 'unnamed VIIRS 1', '2012-01-01', NULL),
             (5, 'VIIRS', 'Suomi NPP', '2012-01-01', NULL),
             (6, 'VIIRS', 'NOAA-20', '2012-01-01', NULL),
             (7, 'VIIRS', 'NOAA-21', '2012-01-01', NULL),
             (8, 'VIIRS', 'unnamed VIIRS 2', '2012-01-01', NULL),
             (9, 'VIIRS', 'unnamed VIIRS 3', '2012-01-01', NULL)) s (id, sensor, name, first_month, last_month)
JOIN (VALUES ('MODIS', 25, 200), ('VIIRS', 5, 5)) t (sensor, telling_fires, telling_in_winter) USING (sensor);

CREATE OR REPLACE VIEW fire.detections_monthly AS
SELECT c.month, p.sensor, s.name AS satellite, c.tile, sum(c.detections) AS detections
FROM fire_work.detection_counts c
JOIN fire_work.platforms p ON p.id = c.platform
LEFT JOIN fire_support.satellites s ON s.id = c.platform
WHERE c.detections > 0
GROUP BY c.month, p.sensor, s.name, c.tile;
COMMENT ON VIEW fire.detections_monthly IS 'The rows of fire.detections, counted by UTC month, satellite and tile.';
COMMENT ON COLUMN fire.detections_monthly.month IS 'The first day of the month.';
COMMENT ON COLUMN fire.detections_monthly.satellite IS
    'The satellite''s name, or a number for a VIIRS satellite that its files do not name. Null is treated as Terra '
    'and Aqua together.';
COMMENT ON COLUMN fire.detections_monthly.detections IS 'How many detections.';

CREATE OR REPLACE VIEW fire.burn_dates AS
SELECT m.file_id, b.day, b.cell, bit_count(b.parts::bit(64)) / 64.0::float8 * b.weight AS burned_fraction,
       fire.cell_centre(b.cell)::geometry(Point, 4326) AS geom
FROM fire_work.burn_maps m, unnest(m.cells, m.days, m.parts, m.weights) AS b (cell, day, parts, weight);
COMMENT ON VIEW fire.burn_dates IS 'Burned cells as each burned-area file gives them, with the share (0 to 1) that burned.';

CREATE OR REPLACE VIEW fire.perimeters AS
SELECT file_id, number, name, first_day, last_day, geom FROM fire_work.perimeters;
COMMENT ON VIEW fire.perimeters IS 'Dated fire perimeters, as each file gives them.';
COMMENT ON COLUMN fire.perimeters.number IS 'Its position in its file, from 1.';
COMMENT ON COLUMN fire.perimeters.last_day IS 'Last UTC day, if the file gives one.';

CREATE OR REPLACE VIEW fire.scar_candidates AS
SELECT s.file_id, s.tile, s.day, c.cell, c.r086 / 1e4::float8 AS r086, c.r124 / 1e4::float8 AS r124,
       c.r164 / 1e4::float8 AS r164, c.r213 / 1e4::float8 AS r213, fire.cell_centre(c.cell)::geometry(Point, 4326) AS geom
FROM fire_work.scenes s, unnest(s.cells, s.r086, s.r124, s.r164, s.r213) AS c (cell, r086, r124, r164, r213);
COMMENT ON VIEW fire.scar_candidates IS
    'Cells of each reflectance scene that are dark enough to be put to the burn-scar tests. Reflectances run from 0 to 1.';

CREATE OR REPLACE VIEW fire.land_cover AS
SELECT m.file_id, m.year, b.rast
FROM fire_work.maps m
JOIN fire_work.files f ON f.id = m.file_id AND f.kind = 'land-cover'
JOIN fire_work.map_blocks b USING (file_id)
WHERE NOT m.details ? 'legend';
COMMENT ON VIEW fire.land_cover IS 'Loaded land-cover maps as IGBP class codes, each on its own grid.';

CREATE OR REPLACE VIEW fire.regions AS
SELECT r.id, r.level, r.name, r.country, r.region, coalesce(f.name, 'Natural Earth') AS source, r.geom
FROM fire_work.regions r
LEFT JOIN fire_work.files f ON f.id = r.file_id
WHERE r.level NOT IN ('species', 'plots');
COMMENT ON VIEW fire.regions IS 'Built-in and loaded boundaries, in degrees. Built-in countries are the internationally recognised ones.';
COMMENT ON COLUMN fire.regions.level IS 'region (the four of Hao et al. 2016), country, province, zone (ecological), or custom.';

CREATE OR REPLACE VIEW fire.species_polygons AS
SELECT r.id, r.name AS plant, split_part(r.name, ' ', 1) AS genus, f.name AS source, r.geom
FROM fire_work.regions r
JOIN fire_work.files f ON f.id = r.file_id
WHERE r.level IN ('species', 'plots');
COMMENT ON VIEW fire.species_polygons IS 'Where each plant dominates: loaded polygons, and the ground nearest each forest site.';
