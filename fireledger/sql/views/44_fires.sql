-- Following a fire: its daily growth, its current id given an earlier one, and its outline on any day.

CREATE OR REPLACE VIEW fire_work.patch_emissions AS
SELECT scar_id, day, pollutant, mass_kg
FROM fire_work.patches JOIN fire_work.stratum_factors USING (stratum_id),
     fire_work.emitted(dry_matter_kg, soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL);

-- This view has no GROUP BY, so that filters and joins can use the indexes. A subquery runs only if its column is read.
CREATE OR REPLACE VIEW fire.fire_growth AS
SELECT u.inventory, c.fire_id, d.day, d.area_km2::float8, d.dry_matter_kg::float8,
       (SELECT coalesce(sum(mass_kg), 0) FROM fire_work.patch_emissions e
        WHERE e.scar_id = ANY (parts.ids) AND e.day = d.day AND pollutant = 'BC'
        HAVING 'BC' = ANY (u.pollutants)) AS bc_kg,
       (SELECT jsonb_object_agg(pollutant, coalesce(kg, 0))
        FROM unnest(u.pollutants) pollutant
        LEFT JOIN (SELECT pollutant, sum(mass_kg) AS kg FROM fire_work.patch_emissions e
                   WHERE e.scar_id = ANY (parts.ids) AND e.day = d.day GROUP BY pollutant) sums USING (pollutant)) AS emissions_kg,
       (SELECT sum(so_far.area_km2::float8 ORDER BY so_far.day) FROM fire_work.scar_days so_far
        WHERE so_far.scar_id = c.id AND so_far.day - d.day <= 0) AS cumulative_area_km2  -- the subtraction avoids the index on day
FROM fire_work.scar_days d
JOIN fire_work.scars c ON c.id = d.scar_id
JOIN fire_work.units u ON u.id = c.unit_id,
LATERAL (SELECT c.id || ARRAY(SELECT id FROM fire_work.scars WHERE part_of = c.id) AS ids) parts
WHERE c.part_of IS NULL;
COMMENT ON VIEW fire.fire_growth IS
    'What each fire newly burned and emitted on each UTC day that it grew, in km2 and kg. It adds up to the inventory. '
    'Results of release 0.1.0 have no rows until they are computed again.';
COMMENT ON COLUMN fire.fire_growth.area_km2 IS 'The area that the fire newly burned on that day, km2.';
COMMENT ON COLUMN fire.fire_growth.cumulative_area_km2 IS 'The area that it had burned by the end of that day, km2.';

-- The scar of the burn nearest in space and time to a cell and day, or null if none is within 3 km and 31 days. In
-- ranking the candidates, 8 days count as much as 3 km. These numbers repeat reach_km and reach_days of
-- data/radiative_power.csv, and the parameter scar_gap_days, which SQL cannot read. A test checks the reach.
CREATE OR REPLACE FUNCTION fire_work.scar_near(wanted_cell bigint, wanted_day date, inventory_name text) RETURNS int
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH here AS MATERIALIZED (
        SELECT ST_X(centre) AS lon, ST_Y(centre) AS lat, cosd(ST_Y(centre)) AS shrink,
               3 / 111.195::float8 AS reach_degrees, 31 AS reach_days, 8 AS gap_days
        FROM fire.cell_centre(wanted_cell) centre
    ), blocks AS (  -- Nearby blocks are found from points in degrees, as the grid is sheared and breaks at 180.
        SELECT DISTINCT (cell / 86400 / 30 * 2880 + cell % 86400 / 30)::int AS block
        FROM here, generate_series(-7, 7) north, generate_series(-7, 7) east,
             LATERAL (SELECT lon + east * reach_degrees / 7 / shrink AS x, lat + north * reach_degrees / 7 AS y) point,
             LATERAL (SELECT fire.cell_at(x - 360 * round(x / 360), y) AS cell) place
    )
    SELECT scar_id
    FROM here, blocks,
         LATERAL (SELECT scar_id, day, pixels FROM fire_work.patches p
                  WHERE p.block = blocks.block AND day BETWEEN wanted_day - reach_days AND wanted_day + reach_days
                    AND (SELECT inventory FROM fire_work.strata WHERE id = stratum_id) = inventory_name OFFSET 0) p,
         unnest(pixels) pixel,
         LATERAL (SELECT fire_work.cell_of(block, pixel) AS cell) burn,
         LATERAL (SELECT ST_X(fire.cell_centre(cell)) - lon AS east, (cell / 86400 - wanted_cell / 86400)::float8 / 240 AS south
                  WHERE abs(cell / 86400 - wanted_cell / 86400) <= reach_degrees * 240 OFFSET 0) degrees,
         LATERAL (SELECT (((east - 360 * round(east / 360)) * shrink) ^ 2 + south ^ 2) / reach_degrees ^ 2 AS in_place,
                         (day - wanted_day)::float8 AS days) apart
    WHERE in_place + (days / reach_days) ^ 2 <= 1
    ORDER BY in_place + (days / gap_days) ^ 2, day, cell
    LIMIT 1;
END;

-- The id in fire_work.scars of the whole fire that a current or earlier fire_id refers to.
CREATE OR REPLACE FUNCTION fire_work.scar_named(given text, inventory_name text) RETURNS int
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE
SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    wanted constant text := lower(trim(given));
    scar int;
    first_day date;
    first_cell bigint;
BEGIN
    SELECT coalesce(part_of, id) INTO scar FROM fire_work.scars s
    WHERE fire_id = wanted AND (SELECT inventory FROM fire_work.units WHERE id = s.unit_id) = inventory_name;
    IF scar IS NOT NULL THEN
        RETURN scar;
    END IF;
    IF NOT EXISTS (SELECT FROM fire_work.inventories WHERE name = inventory_name) THEN
        RAISE 'inventory "%" has not been computed. Computed: %', inventory_name,
              array_to_string(ARRAY(SELECT name FROM fire_work.inventories ORDER BY name), ', ');
    END IF;
    IF wanted !~ '^[12][0-9]{3}(0[1-9]|1[0-2])[0-3][0-9]-[0-9a-f]{8}$' THEN
        RETURN NULL;
    END IF;
    first_day := make_date(left(wanted, 4)::int, substr(wanted, 5, 2)::int, 1) + substr(wanted, 7, 2)::int - 1;
    first_cell := ('x' || right(wanted, 8))::bit(32)::bigint;
    IF to_char(first_day, 'YYYYMMDD') <> left(wanted, 8) OR first_cell / 86400 >= 43200 THEN  -- such as 30 February
        RETURN NULL;
    END IF;
    scar := fire_work.scar_near(first_cell, first_day, inventory_name);
    RETURN (SELECT coalesce(part_of, id) FROM fire_work.scars WHERE id = scar);
END $$;

CREATE OR REPLACE FUNCTION fire.find_fire(fire_id text, inventory text DEFAULT 'standard') RETURNS text
LANGUAGE sql STABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
RETURN (SELECT s.fire_id FROM fire_work.scars s WHERE id = (SELECT fire_work.scar_named(find_fire.fire_id, inventory)));
COMMENT ON FUNCTION fire.find_fire IS
    'The current fire_id for any earlier one. An id encodes a cell and a day, and this finds the fire that burned '
    'nearest to them, within 3 km and 31 days. Null if there is none, or if the text is not an id.';

-- Cells are chosen as in compute/scars/grouping.py, tile by tile. Adjacent cells in a row are drawn as one polygon.
CREATE OR REPLACE FUNCTION fire.fire_outline(fire_id text, day date DEFAULT NULL, inventory text DEFAULT 'standard')
RETURNS geometry
LANGUAGE sql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off
BEGIN ATOMIC
    WITH whole AS MATERIALIZED (
        SELECT fire_work.scar_named(fire_id, inventory) AS id
    ), burned AS (
        SELECT fire_work.cell_of(block, pixel) AS cell, sum(km2) AS km2, max(sum(km2)) OVER (PARTITION BY scar_id) AS most_km2
        FROM fire_work.patches p, unnest(pixels, areas_km2) AS c (pixel, km2)
        WHERE scar_id = ANY ((TABLE whole) || ARRAY(SELECT id FROM fire_work.scars WHERE part_of = (TABLE whole)))
          AND p.day <= coalesce(fire_outline.day, 'infinity')
        GROUP BY scar_id, 1
    ), shown AS (
        SELECT DISTINCT cell, cell - dense_rank() OVER (ORDER BY cell) AS run FROM burned WHERE km2 >= most_km2 / 2
    ), runs AS (  -- Longitudes are as at the equator.
        SELECT (min(cell) % 86400)::float8 / 240 - 180 AS west, (max(cell) % 86400 + 1)::float8 / 240 - 180 AS east,
               90 - (cell / 86400)::float8 / 240 AS north, 90 - (cell / 86400 + 1)::float8 / 240 AS south
        FROM shown GROUP BY run, cell / 86400
    )
    SELECT ST_Multi(ST_CollectionExtract(ST_Intersection(ST_MakeEnvelope(-180, -90, 180, 90, 4326), ST_Union(
               ST_Polygon(ST_MakeLine(ARRAY[ST_MakePoint(west / cosd(north), north), ST_MakePoint(east / cosd(north), north),
                                            ST_MakePoint(east / cosd(south), south), ST_MakePoint(west / cosd(south), south),
                                            ST_MakePoint(west / cosd(north), north)]), 4326) ORDER BY north, west)), 3))
    FROM runs;
END;
COMMENT ON FUNCTION fire.fire_outline IS
    'A fire''s outline in degrees (EPSG:4326) at the end of a UTC day, by default its last, drawn as in fire.burn_scars from '
    'what had burned by then. It takes earlier ids too. Null before the fire began, or if fire.find_fire finds none.';
