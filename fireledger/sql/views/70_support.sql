-- Views that let the reader role make reports and exports. They are not a published interface.

CREATE OR REPLACE VIEW fire_support.strata AS
SELECT s.*, u.year, u.tile, u.revision FROM fire_work.strata s JOIN fire_work.units u ON u.id = s.unit_id;
CREATE OR REPLACE VIEW fire_support.factors AS TABLE fire_work.stratum_factors;
CREATE OR REPLACE VIEW fire_support.daily_totals AS TABLE fire_work.daily_totals;
CREATE OR REPLACE VIEW fire_support.year_areas AS TABLE fire_work.year_areas;
CREATE OR REPLACE VIEW fire_support.ledger AS TABLE fire_work.ledger;
CREATE OR REPLACE VIEW fire_support.patches AS SELECT *, fire_work.block_box(block) AS box FROM fire_work.patches;
CREATE OR REPLACE VIEW fire_support.uncertainties AS
SELECT name AS inventory, uncertainty_pct, range_probability FROM fire_work.inventories;
CREATE OR REPLACE VIEW fire_support.methods AS
SELECT name AS inventory, definition, method_key FROM fire_work.inventories;
CREATE OR REPLACE VIEW fire_support.chemistry AS TABLE fire_work.chemistry;
CREATE OR REPLACE VIEW fire_support.stratum_chemistry AS TABLE fire_work.stratum_chemistry;
-- The whole fire's plume tops, keyed by the scar that ledger cells refer to, which may be only a part of that fire.
CREATE OR REPLACE VIEW fire_support.plume_tops AS
SELECT c.id AS scar_id, c.unit_id, d.day, d.top_m, d.is_seen, d.has_boundary_layer, d.has_stability
FROM fire_work.scars c JOIN fire_work.scar_days d ON d.scar_id = coalesce(c.part_of, c.id);

-- Where and when each file has data, so that an output can list the files that contributed to it.
CREATE OR REPLACE VIEW fire_support.file_tiles AS SELECT file_id, tile, first_day, last_day FROM fire_work.coverage;
CREATE OR REPLACE VIEW fire_support.file_points AS
SELECT file_id, (time AT TIME ZONE 'UTC')::date AS day, NOT (superseded OR replaced) AS counts, geom,
       near_real_time, unversioned, time, platform
FROM fire_work.detections;
CREATE OR REPLACE VIEW fire_support.platforms AS TABLE fire_work.platforms;
CREATE OR REPLACE VIEW fire_support.file_rasters AS SELECT file_id, crs, transform, width, height FROM fire_work.maps;
CREATE OR REPLACE VIEW fire_support.loaded_factors AS
SELECT set, pollutant, position FROM fire_work.factors f
WHERE file_id = (SELECT max(file_id) FROM fire_work.factors WHERE set = f.set);
