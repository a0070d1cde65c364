-- Filling the indexes is most of the work of loading detections.

DROP INDEX fire_work.detections_file_id_id_idx;  -- the index on file_id alone serves the same queries

-- SP-GiST finds points in a box as quickly as GiST, and takes half as long to fill.
DROP INDEX fire_work.detections_geom_idx;
CREATE INDEX ON fire_work.detections USING spgist (geom);
