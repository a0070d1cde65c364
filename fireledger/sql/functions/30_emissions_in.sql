-- fire.emissions_in runs as the owner, so it must never find a function or operator that a reader has made.
-- It therefore searches pg_catalog alone, and reaches PostGIS through these three, which are bound when created.

CREATE OR REPLACE FUNCTION fire_work.in_degrees(area geometry) RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT CASE WHEN ST_XMax(shape) > 180 OR ST_XMin(shape) < -180  -- a polygon drawn across 180 degrees
                    THEN ST_UnaryUnion(ST_WrapX(ST_WrapX(shape, 180, -360), -180, 360))
                    ELSE shape END
        FROM (SELECT CASE ST_SRID(area) WHEN 0 THEN ST_SetSRID(area, 4326)
                                        ELSE ST_Transform(area, 4326) END AS shape) unwrapped);

CREATE OR REPLACE FUNCTION fire_work.south_and_north(shape geometry) RETURNS float8[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY[ST_YMin(shape), ST_YMax(shape)];

CREATE OR REPLACE FUNCTION fire_work.holds_cell(shape geometry, cell bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Intersects(shape, fire.cell_centre(cell));

CREATE OR REPLACE FUNCTION fire.emissions_in(area geometry, from_day date DEFAULT NULL, to_day date DEFAULT NULL,
                                  inventory_name text DEFAULT NULL)
RETURNS TABLE (inventory text, pollutant text, mass_kg float8, mass_low_kg float8, mass_high_kg float8,
               area_km2 float8, dry_matter_kg float8)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
#variable_conflict use_column
DECLARE
    shape area%TYPE := fire_work.in_degrees(area);
    latitudes float8[] := fire_work.south_and_north(shape);
    first date := coalesce(from_day, '-infinity');
    last date := coalesce(to_day, 'infinity');
    known text[] := ARRAY(SELECT name FROM fire_work.inventories ORDER BY name);
BEGIN
    IF inventory_name IS NOT NULL AND inventory_name <> ALL (known) THEN
        RAISE 'inventory "%" has not been computed. Computed: %', inventory_name, array_to_string(known, ', ');
    END IF;
    RETURN QUERY
    WITH inside AS (
        SELECT s.id, s.unit_id, cells.*
        FROM fire_work.units u
        JOIN fire_work.strata s ON s.unit_id = u.id,
        LATERAL (SELECT sum(l.area_km2::float8) AS area_km2, sum(l.dry_matter_kg::float8) AS dry_matter_kg
                 FROM fire_work.ledger l
                 WHERE l.stratum_id = s.id AND l.day BETWEEN first AND last
                   AND fire_work.holds_cell(shape, l.cell)) cells
        WHERE u.inventory = coalesce(inventory_name, u.inventory) AND u.first_day <= last AND u.last_day >= first
          AND u.tile / 36 BETWEEN floor((90 - latitudes[2]) / 10) AND floor((90 - latitudes[1]) / 10)
          AND cells.area_km2 > 0
    ), totals AS (
        SELECT u.inventory, p.pollutant, coalesce(sum(i.dry_matter_kg * f.g_per_kg / 1000), 0) AS mass_kg,
               sum(i.area_km2) AS area_km2, sum(i.dry_matter_kg) AS dry_matter_kg
        FROM inside i
        JOIN fire_work.units u ON u.id = i.unit_id
        CROSS JOIN unnest(u.pollutants) AS p (pollutant)
        LEFT JOIN fire_work.stratum_factors f ON f.stratum_id = i.id AND f.pollutant = p.pollutant
        GROUP BY 1, 2
    )
    SELECT t.inventory, t.pollutant, t.mass_kg, fire.low(t.mass_kg, i.uncertainty_pct),
           fire.high(t.mass_kg, i.uncertainty_pct), t.area_km2, t.dry_matter_kg
    FROM totals t
    JOIN fire_work.inventories i ON i.name = t.inventory
    ORDER BY 1, 2;
END $$;

COMMENT ON FUNCTION fire.emissions_in IS
    'Emissions in kg, with burned km2, of the cells whose centres lie in a polygon, from one UTC day to another, '
    'both included. A polygon with no SRID is read as degrees. Null days or inventory mean all.';
