-- What `fireledger serve` reads. Not a published interface.

CREATE OR REPLACE VIEW fire_support.units AS
SELECT id, inventory, tile, year, first_day, last_day, pollutants, revision, computed_at, fire_work.tile_box(tile) AS box
FROM fire_work.units;

-- The columns of fire.burn_scars that the map draws. This is far quicker to plan, and is always searched by location.
CREATE OR REPLACE VIEW fire_support.outlines AS
SELECT fire_id, (SELECT inventory FROM fire_work.units WHERE id = unit_id), first_day, last_day, geom
FROM fire_work.scars WHERE part_of IS NULL;

-- A hash that changes whenever any file, method or result does.
CREATE OR REPLACE VIEW fire_support.state AS
SELECT md5(concat_ws(' ', (SELECT sum(hashtextextended(key || revision, id)) FROM fire_work.files),
                     string_agg(concat_ws(' ', inventory, state, s.interrupted, uncertainty_pct), ' ' ORDER BY inventory))) AS digest
FROM fire_work.inventory_states s JOIN fire_work.inventories ON name = inventory;

-- An OGC API collection is read in pages, so each row needs a unique, stable id. These views add one.
CREATE OR REPLACE VIEW fire_support.web_fire_growth AS
SELECT concat_ws(':', inventory, fire_id, day) AS id, * FROM fire.fire_growth;
CREATE OR REPLACE VIEW fire_support.web_plume_tops AS
SELECT concat_ws(':', inventory, fire_id, day) AS id, * FROM fire.plume_tops;
CREATE OR REPLACE VIEW fire_support.web_emissions_annual AS
SELECT concat_ws(':', inventory, pollutant, year, region, country, cover) AS id, * FROM fire.emissions_annual;
CREATE OR REPLACE VIEW fire_support.web_emissions_monthly AS
SELECT concat_ws(':', inventory, pollutant, year, month, region, country, cover) AS id, * FROM fire.emissions_monthly;
CREATE OR REPLACE VIEW fire_support.web_emissions_by_province AS
SELECT concat_ws(':', inventory, pollutant, year, region, country, province, cover) AS id, * FROM fire.emissions_by_province;
