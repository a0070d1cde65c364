-- Burned area and emissions inside any polygon.
--
-- fire.emissions_in and fire.burned_in run with the owner's rights (SECURITY DEFINER), so they must never call a
-- function or operator that a reader has created. Their search path is therefore pg_catalog alone. They reach PostGIS
-- through the SQL helpers below, whose names are resolved when they are created.

-- Wraps any part of a shape that lies beyond 180 degrees east or west back into that range.
CREATE OR REPLACE FUNCTION fire_work.split_at_180(shape geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_XMax(shape) > 180 OR ST_XMin(shape) < -180
            THEN (SELECT ST_CollectionExtract(ST_Union(ST_Intersection(ST_Translate(valid, turn * 360, 0), world)))
                  FROM ST_MakeValid(shape) valid, ST_MakeEnvelope(-180, -90, 180, 90, ST_SRID(shape)) world,
                       generate_series(-2, 2) turn)
            ELSE shape END;

-- The area that a ring encloses, even if it crosses 180 degrees or circles a pole. geo/shapes.py explains the rules.
-- Here an edge is taken to go the short way round only if it spans over 350 degrees, so that ST_MakeEnvelope(-170, 50,
-- 170, 70) stays a box 340 degrees wide.
CREATE OR REPLACE FUNCTION fire_work.inside(ring geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH steps AS (
        SELECT path, ST_X(geom) AS lon, ST_Y(geom) AS lat,
               lead(ST_X(geom)) OVER onward - ST_X(geom) AS east, lead(ST_Y(geom)) OVER onward - ST_Y(geom) AS north,
               CASE WHEN avg(ST_Y(geom)) OVER () < 0 THEN -90 ELSE 90 END AS pole
        FROM ST_DumpPoints(ring)
        WINDOW onward AS (ORDER BY path)
    ), edges AS (
        SELECT *, path < first_value(path) OVER (ORDER BY lat * pole DESC, path) AS comes_last,
               CASE WHEN abs(east) < 1e-6 THEN north ELSE 0 END AS side, abs(360 - abs(east)) AS gap
        FROM steps WHERE east <> 0 OR north <> 0
    ), neighbours AS (
        SELECT *, coalesce(lag(side) OVER whole, last_value(side) OVER whole) AS before,
               coalesce(lead(side) OVER whole, first_value(side) OVER whole) AS after
        FROM edges
        WINDOW whole AS (ORDER BY path ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
    ), turns AS (
        SELECT *, CASE WHEN bool_or(abs(east) > 350 AND NOT is_of_belt) OVER () AND NOT is_of_belt
                       THEN -round(east / 360) ELSE 0 END AS turn
        FROM neighbours, LATERAL (SELECT before * after < 0
                                         AND (gap < 1e-6 OR least(abs(before), abs(after)) > 5 + 10 * gap) AS is_of_belt) belt
    ), corners AS (
        SELECT comes_last, path, pole, turn,
               ST_MakePoint(lon + 360 * (sum(turn) OVER (ORDER BY comes_last, path) - turn), lat) AS corner
        FROM turns
    ), outline AS (
        SELECT array_agg(corner ORDER BY comes_last, path) AS corners, 360 * sum(turn) AS shift, min(pole) AS pole
        FROM corners HAVING count(*) > 2
    )
    SELECT fire_work.split_at_180(ST_CollectionExtract(ST_MakeValid(ST_MakePolygon(ST_MakeLine(
        corners
        || CASE WHEN shift <> 0 THEN ARRAY[ST_MakePoint(x + shift, y), ST_MakePoint(x + shift, pole), ST_MakePoint(x, pole)] END
        || corners[1:1]))), 3))
    FROM outline, ST_X(corners[1]) x, ST_Y(corners[1]) y;
END;

-- Converts a polygon from any coordinate system to degrees, with longitudes from -180 to 180.
CREATE OR REPLACE FUNCTION fire_work.in_degrees(area geometry) RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT CASE WHEN ST_XMax(shape) - ST_XMin(shape) > 350 AND ST_Dimension(shape) = 2
                THEN (SELECT ST_SetSRID(ST_Union(ground), 4326)
                      FROM ST_Dump(ST_CollectionExtract(shape, 3)) part, LATERAL (
                          SELECT ST_Difference(ST_Union(inside) FILTER (WHERE ring.path[1] = 0),
                                               coalesce(ST_Union(inside) FILTER (WHERE ring.path[1] > 0), 'POLYGON EMPTY')) AS ground
                          FROM ST_DumpRings(part.geom) ring, fire_work.inside(ring.geom)) rings)
                ELSE fire_work.split_at_180(shape) END
    -- A straight edge in a projection is a curve in degrees, so a vertex is added every 10 km first.
    FROM (SELECT CASE ST_SRID(area) WHEN 0 THEN ST_SetSRID(area, 4326)
                                    ELSE ST_Transform(ST_Segmentize(area, 10000), 4326) END AS shape OFFSET 0) given;
END;

CREATE OR REPLACE FUNCTION fire_work.meets(shape geometry, other geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Intersects(shape, other);

-- The amounts of a patch that lie in a polygon. Single cells are tested only if the polygon's edge crosses the block.
CREATE OR REPLACE FUNCTION fire_work.part_in(shape geometry, patch fire_work.patches)
RETURNS TABLE (area_km2 float8, dry_matter_kg float8, soil_kg float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT part.*
    FROM (SELECT ST_Covers(shape, box) AS is_whole
          FROM (SELECT fire_work.block_box((patch).block) AS box OFFSET 0) own
          WHERE ST_Intersects(shape, box) OFFSET 0) block,
    LATERAL (SELECT (patch).area_km2, (patch).dry_matter_kg, (patch).soil_kg WHERE is_whole
             UNION ALL
             SELECT c.area_km2, c.dry_matter_kg, coalesce(c.soil_kg, 0)
             FROM unnest((patch).pixels, (patch).areas_km2, (patch).dry_matters_kg, (patch).soils_kg)
                 AS c (pixel, area_km2, dry_matter_kg, soil_kg)
             WHERE NOT is_whole AND ST_Intersects(shape, fire.cell_centre(fire_work.cell_of((patch).block, pixel)))) part;
END;

-- The burned area and dry matter of each stratum within a polygon and a period.
CREATE OR REPLACE FUNCTION fire_work.strata_in(area geometry, from_day date, to_day date, inventory_name text)
RETURNS TABLE (stratum_id int, unit_id int, area_km2 float8, dry_matter_kg float8, soil_kg float8)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_column
DECLARE
    shape area%TYPE := fire_work.in_degrees(area);
    first date := coalesce(from_day, '-infinity');
    last date := coalesce(to_day, 'infinity');
    known text[] := ARRAY(SELECT name FROM fire_work.inventories ORDER BY name);
BEGIN
    IF inventory_name IS NOT NULL AND inventory_name <> ALL (known) THEN
        RAISE 'inventory "%" has not been computed. Computed: %', inventory_name, array_to_string(known, ', ');
    END IF;
    IF area IS NULL THEN
        RETURN;
    END IF;
    RETURN QUERY
    SELECT s.id, s.unit_id, cells.*
    FROM fire_work.units u
    JOIN fire_work.strata s ON s.unit_id = u.id,
    LATERAL (SELECT sum(l.area_km2) AS area_km2, sum(l.dry_matter_kg) AS dry_matter_kg, sum(l.soil_kg) AS soil_kg
             FROM fire_work.patches p, fire_work.part_in(shape, p) l
             WHERE p.stratum_id = s.id AND p.day BETWEEN first AND last) cells
    WHERE u.inventory = coalesce(inventory_name, u.inventory) AND u.first_day <= last AND u.last_day >= first
      AND fire_work.meets(shape, fire_work.tile_box(u.tile))
      AND cells.area_km2 > 0;
END $$;

-- The emissions of all of `whole_strata`, plus those of any other stratum's cells inside the polygon. Each stratum's
-- daily totals are looked up by key, so the speed does not depend on the query planner's statistics.
CREATE OR REPLACE FUNCTION fire_support.emissions_of(whole_strata int[], area geometry, from_day date, to_day date,
                                                     inventory_name text)
RETURNS TABLE (inventory text, pollutant text, mass_kg float8, mass_low_kg float8, mass_high_kg float8,
               area_km2 float8, dry_matter_kg float8)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
#variable_conflict use_column
BEGIN
    RETURN QUERY
    WITH burned AS MATERIALIZED (
        SELECT s.* FROM fire_work.strata_in(area, from_day, to_day, inventory_name) s
        WHERE s.stratum_id <> ALL (whole_strata)
        UNION ALL
        SELECT whole.id, (SELECT unit_id FROM fire_work.strata WHERE id = whole.id), sums.*
        FROM unnest(whole_strata) whole (id),
        LATERAL (SELECT sum(area_km2), sum(dry_matter_kg), sum(soil_kg) FROM fire_work.daily_totals
                 WHERE stratum_id = whole.id AND day BETWEEN from_day AND to_day HAVING count(*) > 0) sums
    ), by_unit AS (
        SELECT unit_id, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg FROM burned GROUP BY 1
    ), emitted AS (
        SELECT s.unit_id, f.pollutant, sum(e.mass_kg) AS mass_kg, sum(e.skewed_kg) AS skewed_kg,
               sum(e.skewed_low_kg) AS skewed_low_kg, sum(e.skewed_high_kg) AS skewed_high_kg
        FROM burned s,
        LATERAL (SELECT pollutant, g_per_kg, soil_g_per_kg, range_ratio, soil_range_ratio
                 FROM fire_work.stratum_factors WHERE stratum_id = s.stratum_id OFFSET 0) f,
        fire_work.emitted(s.dry_matter_kg, s.soil_kg, g_per_kg, soil_g_per_kg, range_ratio, soil_range_ratio) e
        GROUP BY 1, 2
    ), totals AS (
        -- A pollutant that has no factor in a stratum emits nothing there, but the area still counts.
        SELECT u.inventory, pollutant, coalesce(sum(mass_kg), 0) AS mass_kg, coalesce(sum(skewed_kg), 0) AS skewed_kg,
               coalesce(sum(skewed_low_kg), 0) AS skewed_low_kg, coalesce(sum(skewed_high_kg), 0) AS skewed_high_kg,
               sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg
        FROM (SELECT *, NULL::float8 AS area_km2, NULL::float8 AS dry_matter_kg FROM emitted
              UNION ALL
              SELECT unit_id, unnest(pollutants), NULL, NULL, NULL, NULL, area_km2, dry_matter_kg
              FROM by_unit JOIN fire_work.units ON id = unit_id) sums
        JOIN fire_work.units u ON u.id = unit_id
        GROUP BY 1, 2
    )
    SELECT t.inventory, t.pollutant, t.mass_kg,
           fire_work.low_kg(t.mass_kg, skewed_kg, skewed_low_kg, uncertainty_pct),
           fire_work.high_kg(t.mass_kg, skewed_kg, skewed_high_kg, uncertainty_pct),
           t.area_km2, t.dry_matter_kg
    FROM totals t
    JOIN fire_work.inventories i ON i.name = t.inventory
    ORDER BY 1, 2;
END $$;

CREATE OR REPLACE FUNCTION fire.emissions_in(area geometry, from_day date DEFAULT NULL, to_day date DEFAULT NULL,
                                  inventory_name text DEFAULT NULL)
RETURNS TABLE (inventory text, pollutant text, mass_kg float8, mass_low_kg float8, mass_high_kg float8,
               area_km2 float8, dry_matter_kg float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT * FROM fire_support.emissions_of('{}', area, from_day, to_day, inventory_name)
$$;

COMMENT ON FUNCTION fire.emissions_in IS
    'Emissions in kg, with burned km2, of the cells whose centres lie in a polygon, from one UTC day to another, '
    'both included. A polygon with no SRID is read as degrees. Null days or inventory mean all.';

-- Soil has its own function, because fire.emissions_in cannot gain a column while a user's view depends on it.
CREATE OR REPLACE FUNCTION fire.burned_in(area geometry, from_day date DEFAULT NULL, to_day date DEFAULT NULL,
                                          inventory_name text DEFAULT NULL)
RETURNS TABLE (inventory text, area_km2 float8, dry_matter_kg float8, soil_kg float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
    SELECT u.inventory, sum(s.area_km2), sum(s.dry_matter_kg), sum(s.soil_kg)
    FROM fire_work.strata_in(area, from_day, to_day, inventory_name) s
    JOIN fire_work.units u ON u.id = s.unit_id
    GROUP BY 1 ORDER BY 1
$$;

COMMENT ON FUNCTION fire.burned_in IS
    'Burned km2, and kg of dry matter and of the organic soil in it, of the cells that fire.emissions_in would sum.';
