-- The inventory, as analysts see it.

CREATE VIEW fire.inventories AS
SELECT i.name AS inventory, i.description, i.uncertainty_pct, i.definition,
       latest.pollutants, latest.computed_at,
       EXISTS (SELECT FROM fire_work.files
               WHERE synthetic AND kind NOT IN ('regions', 'flight', 'aeronet', 'peer')) AS synthetic
FROM fire_work.inventories i
LEFT JOIN LATERAL (SELECT * FROM fire_work.units WHERE inventory = i.name ORDER BY id DESC LIMIT 1) latest ON true;
COMMENT ON VIEW fire.inventories IS 'The inventories computed here, with their settings and uncertainty in per cent.';

CREATE VIEW fire.burned_cells AS
SELECT u.inventory, u.year, u.tile, l.day, l.cell, s.region, s.country, s.province, s.cover, s.cover_class,
       l.area_km2::float8, l.dry_matter_kg::float8, nullif(l.completeness, 'NaN') AS completeness,
       s.area_source, s.cover_level, s.cover_source, s.fuel_level, s.fuel_source, s.completeness_source,
       s.plant, s.factor_level, l.file_id,
       fire.cell_centre(l.cell)::geometry(Point, 4326) AS geom
FROM fire_work.ledger l
JOIN fire_work.strata s ON s.id = l.stratum_id
JOIN fire_work.units u ON u.id = s.unit_id;
COMMENT ON VIEW fire.burned_cells IS 'The ledger: each cell on each day that it burned, in km2 and kg, with its sources.';

CREATE VIEW fire.cell_emissions AS
SELECT u.inventory, u.year, u.tile, l.day, l.cell, f.pollutant, l.dry_matter_kg * f.g_per_kg / 1000 AS mass_kg,
       f.g_per_kg AS factor_g_kg, f.source AS factor_source,
       fire.cell_centre(l.cell)::geometry(Point, 4326) AS geom
FROM fire_work.ledger l
JOIN fire_work.strata s ON s.id = l.stratum_id
JOIN fire_work.units u ON u.id = s.unit_id
JOIN fire_work.stratum_factors f USING (stratum_id);
COMMENT ON VIEW fire.cell_emissions IS 'The ledger''s emissions in kg, with the factor used in g per kg of dry matter.';

CREATE VIEW fire.burned_daily AS
SELECT inventory, day, region, country, cover, sum(area_km2) AS area_km2, sum(dry_matter_kg) AS dry_matter_kg
FROM fire_work.stratum_days
GROUP BY inventory, day, region, country, cover;
COMMENT ON VIEW fire.burned_daily IS
    'Burned area in km2 and dry matter in kg by UTC day. Cover to which an inventory gives no fuel has zero dry matter.';

CREATE VIEW fire.burned_by_source AS
TABLE fire_work.year_sources;
COMMENT ON VIEW fire.burned_by_source IS 'How much burned area (km2) and dry matter (kg) rests on each kind of input.';

CREATE VIEW fire.emissions_daily AS
SELECT inventory, day, region, country, cover, pollutant, sum(mass_kg) AS mass_kg
FROM fire_work.stratum_emissions
GROUP BY inventory, day, region, country, cover, pollutant;
COMMENT ON VIEW fire.emissions_daily IS 'Emissions in kg by UTC day.';

-- The errors are systematic, so the relative range is the same for a cell and a continent, and bounds add up.
CREATE FUNCTION fire.low(mass_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mass_kg * greatest(0, 1 - uncertainty_pct / 100);
COMMENT ON FUNCTION fire.low IS 'The lower end of a mass''s uncertainty range, in its unit; never negative.';

CREATE FUNCTION fire.high(mass_kg float8, uncertainty_pct float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mass_kg * (1 + uncertainty_pct / 100);
COMMENT ON FUNCTION fire.high IS 'The upper end of a mass''s uncertainty range, in its unit.';

CREATE VIEW fire.emissions_seasonal AS
SELECT e.*, fire.low(mass_kg, uncertainty_pct) AS mass_low_kg, fire.high(mass_kg, uncertainty_pct) AS mass_high_kg,
       uncertainty_pct
FROM fire_work.season_masses e
JOIN fire_work.inventories i ON i.name = e.inventory;
COMMENT ON VIEW fire.emissions_seasonal IS
    'Emissions in kg by season, with their range. A year''s winter is its own January, February and December.';

CREATE VIEW fire.emissions_annual AS
SELECT e.*, fire.low(mass_kg, uncertainty_pct) AS mass_low_kg, fire.high(mass_kg, uncertainty_pct) AS mass_high_kg,
       uncertainty_pct
FROM fire_work.year_masses e
JOIN fire_work.inventories i ON i.name = e.inventory;
COMMENT ON VIEW fire.emissions_annual IS 'Emissions in kg by calendar year, with their range.';

DO $$
DECLARE
    years text := (SELECT string_agg(format('sum(mass_kg) FILTER (WHERE year = %s) / 1e6 AS "%1$s"', year), ', ')
                   FROM generate_series(2000, 2035) year);
BEGIN
    EXECUTE format($view$
        CREATE VIEW fire.table1 AS
        SELECT inventory, pollutant, coalesce(cover, 'Total') AS cover,
               coalesce(region, CASE WHEN cover IS NULL THEN 'Total' ELSE 'Subtotal' END) AS region,
               sum(mass_kg) / 1e6 AS total, %s
        FROM (SELECT inventory, pollutant, cover, region, year, sum(mass_kg) AS mass_kg
              FROM fire_work.year_masses GROUP BY 1, 2, 3, 4, 5) e
        GROUP BY inventory, pollutant, ROLLUP (e.cover, e.region)
        ORDER BY inventory, pollutant,
            array_position('{forest,grassland,shrubland,savanna,cropland,wetland,other}', e.cover),
            array_position('{Russia,Eastern Asia,Central and Western Asia,Europe,Elsewhere}', e.region)
    $view$, years);
    FOR year IN 2000..2035 LOOP
        EXECUTE format('COMMENT ON COLUMN fire.table1."%s" IS ''Gg emitted in %1$s.''', year);
    END LOOP;
END $$;
COMMENT ON VIEW fire.table1 IS
    'Emissions in Gg by cover and region, a column a year, with subtotals: the layout of Table 1 in Hao et al. 2016.';
COMMENT ON COLUMN fire.table1.total IS 'Gg emitted in all years.';

CREATE VIEW fire.burn_scars AS
SELECT c.id, u.inventory, c.first_day, c.last_day, s.region, s.country, s.province, s.cover,
       c.area_km2, c.dry_matter_kg, c.mass_kg[array_position(u.pollutants, 'BC')] AS bc_kg,
       (SELECT jsonb_object_agg(pollutant, kg) FROM unnest(u.pollutants, c.mass_kg) AS e (pollutant, kg)) AS emissions_kg,
       c.geom
FROM fire_work.scars c
JOIN fire_work.units u ON u.id = c.unit_id
JOIN fire_work.strata s ON s.id = c.stratum_id
WHERE c.part_of IS NULL;
COMMENT ON VIEW fire.burn_scars IS
    'One outline per fire, with its area in km2 and emissions in kg. Place and cover are those of its largest part.';
COMMENT ON COLUMN fire.burn_scars.geom IS
    'The cells that burned at least half as much as the fire''s most burned cell, in degrees (EPSG:4326).';

CREATE FUNCTION fire.emissions_in(area geometry, from_day date DEFAULT NULL, to_day date DEFAULT NULL,
                                  inventory_name text DEFAULT NULL)
RETURNS TABLE (inventory text, pollutant text, mass_kg float8, mass_low_kg float8, mass_high_kg float8,
               area_km2 float8, dry_matter_kg float8)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET jit = off AS $$
#variable_conflict use_column
DECLARE
    shape geometry := CASE ST_SRID(area) WHEN 0 THEN ST_SetSRID(area, 4326) ELSE ST_Transform(area, 4326) END;
    first date := coalesce(from_day, '-infinity');
    last date := coalesce(to_day, 'infinity');
    known text[] := ARRAY(SELECT name FROM fire_work.inventories ORDER BY name);
BEGIN
    IF inventory_name IS NOT NULL AND inventory_name <> ALL (known) THEN
        RAISE 'inventory "%" has not been computed. Computed: %', inventory_name, array_to_string(known, ', ');
    END IF;
    IF ST_XMax(shape) > 180 OR ST_XMin(shape) < -180 THEN  -- a polygon drawn across 180 degrees
        shape := ST_UnaryUnion(ST_WrapX(ST_WrapX(shape, 180, -360), -180, 360));
    END IF;
    RETURN QUERY
    WITH inside AS (
        SELECT s.id, s.unit_id, cells.*
        FROM fire_work.units u
        JOIN fire_work.strata s ON s.unit_id = u.id,
        LATERAL (SELECT sum(l.area_km2::float8) AS area_km2, sum(l.dry_matter_kg::float8) AS dry_matter_kg
                 FROM fire_work.ledger l
                 WHERE l.stratum_id = s.id AND l.day BETWEEN first AND last
                   AND ST_Intersects(shape, fire.cell_centre(l.cell))) cells
        WHERE u.inventory = coalesce(inventory_name, u.inventory) AND u.first_day <= last AND u.last_day >= first
          AND u.tile / 36 BETWEEN floor((90 - ST_YMax(shape)) / 10) AND floor((90 - ST_YMin(shape)) / 10)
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
-- It runs as the owner, so a reader's temporary objects must never be found before ours.
DO $$ BEGIN
    EXECUTE format('ALTER FUNCTION fire.emissions_in SET search_path = %s, pg_temp',
                   (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'));
END $$;
COMMENT ON FUNCTION fire.emissions_in IS
    'Emissions in kg, with burned km2, of the cells whose centres lie in a polygon, from one UTC day to another, '
    'both included. A polygon with no SRID is read as degrees. Null days or inventory mean all.';
