-- Queries for the bulletin, which compares a season with many earlier years.

-- The burned area and emission of some strata on some days, by day and area source. A null polygon means all their
-- cells.
-- Patches are read only in tiles that the polygon's edge crosses. Elsewhere the stored daily totals are enough.
CREATE OR REPLACE FUNCTION fire_support.burned_by_day(
    stratum_ids int[], area geometry, days datemultirange, pollutant_name text)
RETURNS TABLE (day date, area_source text, area_km2 float8, mass_kg float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH strata AS MATERIALIZED (
        SELECT unit_id, area_source, array_agg(id) AS ids FROM fire_work.strata
        WHERE id IN (SELECT unnest(stratum_ids)) GROUP BY 1, 2
    ), units AS MATERIALIZED (
        SELECT area_source, ids, lower(own_days) AS first, upper(own_days) - 1 AS last,
               area IS NULL OR ST_Covers(area, box) AS is_whole
        FROM strata JOIN fire_work.units ON id = unit_id, fire_work.tile_box(tile) box,
             LATERAL (SELECT days * multirange(daterange(make_date(year, 1, 1), make_date(year + 1, 1, 1))) AS own_days) own
        WHERE area IS NULL OR ST_Intersects(area, box)
    ), burned AS (
        SELECT area_source, g_per_kg, soil_g_per_kg, t.*
        FROM units CROSS JOIN unnest(ids) s (id)
        LEFT JOIN LATERAL (SELECT g_per_kg, soil_g_per_kg FROM fire_work.stratum_factors
                           WHERE stratum_id = s.id AND pollutant = pollutant_name OFFSET 0) f ON true,
        LATERAL (SELECT day, area_km2, dry_matter_kg, soil_kg FROM fire_work.daily_totals
                 WHERE is_whole AND stratum_id = s.id AND day BETWEEN first AND last
                 UNION ALL
                 SELECT p.day, part.* FROM fire_work.patches p, fire_work.part_in(area, p) part
                 WHERE NOT is_whole AND stratum_id = s.id AND p.day BETWEEN first AND last OFFSET 0) t
    )
    SELECT * FROM (SELECT day, area_source, sum(area_km2), coalesce(sum(e.mass_kg), 0)
                   FROM burned, fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL) e
                   GROUP BY day, area_source OFFSET 0) sums
    WHERE days @> day;
END;

-- The relative size of a polygon's land, for use as a weight.
CREATE OR REPLACE FUNCTION fire_support.land_weight(area geometry) RETURNS float8
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (SELECT sum(fire_work.weight_of(shape)) FROM fire_work.land_of(area));

-- One cell of each patch, which is enough to show where a whole season burned.
CREATE OR REPLACE VIEW fire_support.patch_cells AS
SELECT stratum_id, day, fire_work.cell_of(block, pixels[1]) AS cell FROM fire_work.patches;
