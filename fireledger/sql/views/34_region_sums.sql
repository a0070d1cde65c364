-- Sums within the user's own regions. An "overlay" is the intersection of one unit with one file's polygons. `compute`
-- stores its sums; until then they are computed on reading.

CREATE OR REPLACE VIEW fire_work.wanted_overlays AS
SELECT u.inventory, u.year, u.tile, u.id AS unit_id, f.id AS file_id, o.id AS overlay_id
FROM fire_work.units u
JOIN fire_work.files f ON f.kind IN ('regions', 'zones')
LEFT JOIN fire_work.overlays o ON (o.unit_id, o.file_id) = (u.id, f.id);

-- A unit's amounts by region and stratum. Polygons with the same name in one file are one region, so overlaps count
-- once.
-- It is SECURITY DEFINER because a function in a view otherwise runs as the reader, who has no access to the tables.
CREATE OR REPLACE FUNCTION fire_work.strata_under(unit int, of_tile int, file int)
RETURNS TABLE (name text, stratum_id int, cover text, area_km2 float8, dry_matter_kg float8, soil_kg float8)
LANGUAGE sql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
    WITH shapes AS MATERIALIZED (
        SELECT r.name, ST_Union(r.geom) AS shape FROM fire_work.regions r
        WHERE r.file_id = file AND r.geom && fire_work.tile_box(of_tile)
        GROUP BY r.name
    ), blocks AS MATERIALIZED (
        SELECT fire_work.block_box(p.block) AS box, array_agg(p) AS patches
        FROM fire_work.patches p JOIN fire_work.strata s ON s.id = p.stratum_id
        WHERE s.unit_id = unit
        GROUP BY p.block
    )
    SELECT shapes.name, s.id, s.cover, sums.area_km2, sums.dry_matter_kg, sums.soil_kg
    FROM shapes, LATERAL (
        SELECT p.stratum_id, sum(l.area_km2) AS area_km2, sum(l.dry_matter_kg) AS dry_matter_kg, sum(l.soil_kg) AS soil_kg
        FROM blocks, unnest(patches) p, fire_work.part_in(shape, p) l
        WHERE shape && box
        GROUP BY 1) sums
    JOIN fire_work.strata s ON s.id = sums.stratum_id;
END;

CREATE OR REPLACE VIEW fire_work.region_areas_live AS
SELECT w.inventory, w.year, w.file_id, 'region_areas' AS sum_name, w.overlay_id, sums.*
FROM fire_work.wanted_overlays w, LATERAL (
    SELECT name, cover, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg, sum(soil_kg) AS soil_kg
    FROM fire_work.strata_under(unit_id, tile, file_id)
    GROUP BY name, cover) sums;

CREATE OR REPLACE VIEW fire_work.region_masses_live AS
SELECT w.inventory, w.year, w.file_id, 'region_masses' AS sum_name, w.overlay_id, sums.*
FROM fire_work.wanted_overlays w, LATERAL (
    SELECT name, cover, pollutant,
           sum(mass_kg) AS mass_kg, sum(skewed_kg) AS skewed_kg,
           sum(skewed_low_kg) AS skewed_low_kg, sum(skewed_high_kg) AS skewed_high_kg
    FROM fire_work.strata_under(unit_id, tile, file_id)
    JOIN fire_work.stratum_factors USING (stratum_id),
    fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, range_ratio, soil_range_ratio)
    GROUP BY name, cover, pollutant) sums;

CREATE OR REPLACE VIEW fire_work.region_areas AS
SELECT inventory, year, file_id, name, cover, area_km2, dry_matter_kg, soil_kg
FROM fire_work.wanted_overlays JOIN fire_work.region_areas_stored USING (overlay_id)
UNION ALL
SELECT inventory, year, file_id, name, cover, area_km2, dry_matter_kg, soil_kg
FROM fire_work.region_areas_live WHERE overlay_id IS NULL;

CREATE OR REPLACE VIEW fire_work.region_masses AS
SELECT inventory, year, file_id, name, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.wanted_overlays JOIN fire_work.region_masses_stored USING (overlay_id)
UNION ALL
SELECT inventory, year, file_id, name, cover, pollutant, mass_kg, skewed_kg, skewed_low_kg, skewed_high_kg
FROM fire_work.region_masses_live WHERE overlay_id IS NULL;
