-- What is known of each detection's satellite, and of the static sources near it.

INSERT INTO fire_work.platforms VALUES (8, 'VIIRS', NULL), (9, 'VIIRS', NULL);

-- Within `static_radius_km` of a detection that NASA flags as a static source, in any file.
ALTER TABLE fire_work.detections ADD near_flagged boolean NOT NULL DEFAULT false;
