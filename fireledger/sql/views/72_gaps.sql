-- Views from which outputs report missing data. They are not a published interface.

CREATE OR REPLACE VIEW fire_support.fire_kinds AS
SELECT DISTINCT inventory, kind FROM fire_work.needs WHERE burns_until_days IS NOT NULL;

-- Like fire.observed, but with one row for each area and kind of file, however many files and satellites cover it.
CREATE OR REPLACE VIEW fire_support.observed_grounds AS
SELECT o.kind, o.days,
       CASE WHEN o.shape IS NULL THEN c.geom
            WHEN c.id IS NULL THEN o.shape
            ELSE ST_CollectionExtract(ST_Intersection(o.shape, c.geom), 3) END AS geom
FROM (SELECT kind, shape, country_id, range_agg(days) AS days FROM fire_work.observed_spans GROUP BY 1, 2, 3) o
LEFT JOIN fire_work.regions c ON c.id = o.country_id;

-- The tiles and months that depend on a filtered file: those where it has more fires than the unfiltered files of the
-- same satellite have together.
CREATE OR REPLACE VIEW fire_support.filtered_months AS
SELECT f.file_id, name, quantity, lowest, own.tile, own.month
FROM fire_work.filtered_files f
JOIN fire_work.files ON id = f.file_id
JOIN fire_work.detection_counts own ON own.file_id = f.file_id
WHERE own.detections > 0
  AND own.fires > (SELECT coalesce(sum(fires), 0) FROM fire_work.detection_counts whole
                   WHERE (whole.tile, whole.month, whole.platform) = (own.tile, own.month, own.platform)
                     AND whole.file_id NOT IN (SELECT file_id FROM fire_work.filtered_files));
