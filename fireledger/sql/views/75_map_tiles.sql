-- Vector tiles of the live inventory, for web maps.

-- The emissions of each cell in a box of degrees. With `by_block`, a patch wholly inside the box is returned as one
-- row, located at one of its cells. A cell centred on the box's edge counts on one side only, so that map tiles add up.
CREATE OR REPLACE FUNCTION fire_work.emitted_within(
    bounds geometry, by_block boolean, of_inventory text, of_pollutant text, from_day date, to_day date)
RETURNS TABLE (cell bigint, mass_kg float8, area_km2 float8)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT piece.cell, coalesce(e.mass_kg, 0), piece.area_km2
    FROM fire_work.units u
    JOIN fire_work.strata s ON s.unit_id = u.id
    LEFT JOIN fire_work.stratum_factors f ON (f.stratum_id, f.pollutant) = (s.id, of_pollutant),
    LATERAL (SELECT p.*, by_block AND ST_ContainsProperly(bounds, box) AS is_whole
             FROM fire_work.patches p, LATERAL (SELECT fire_work.block_box(p.block) AS box OFFSET 0) own
             WHERE p.stratum_id = s.id AND p.day BETWEEN from_day AND to_day AND box && bounds OFFSET 0) p,
    LATERAL (SELECT fire_work.cell_of(block, pixels[(cardinality(pixels) + 1) / 2]) AS cell,
                    p.area_km2, p.dry_matter_kg, p.soil_kg
             WHERE is_whole
             UNION ALL
             SELECT own.cell, c.area_km2, c.dry_matter_kg, coalesce(c.soil_kg, 0)
             FROM unnest(pixels, areas_km2, dry_matters_kg, soils_kg) AS c (pixel, area_km2, dry_matter_kg, soil_kg),
                  LATERAL (SELECT fire_work.cell_of(block, pixel) AS cell,
                                  fire.cell_centre(fire_work.cell_of(block, pixel)) AS centre OFFSET 0) own
             WHERE NOT is_whole AND ST_X(centre) >= ST_XMin(bounds) AND ST_X(centre) < ST_XMax(bounds)
               AND ST_Y(centre) >= ST_YMin(bounds) AND ST_Y(centre) < ST_YMax(bounds)) piece,
    fire_work.emitted(piece.dry_matter_kg, piece.soil_kg, g_per_kg, soil_g_per_kg, NULL, NULL) e
    WHERE u.inventory = of_inventory AND u.first_day <= to_day AND u.last_day >= from_day
      AND fire_work.tile_box(u.tile) && bounds;
END;

-- Draws a map tile as a grid of `side` x `side` squares, from the sums of those that burned. Squares are numbered row
-- by row from the top.
CREATE OR REPLACE FUNCTION fire_support.drawn_squares(
    z int, y int, side int, squares int[], masses_kg float8[], areas_km2 float8[]) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT ST_AsMVT(features, 'emissions', 4096)
    FROM (SELECT mass_kg, area_km2,
                 mass_kg / (40075.017::float8 / (side << z) / cosh(pi() * (1 - (2 * (y * side + down) + 1)::float8 / (side << z)))) ^ 2
                     AS kg_per_km2,
                 ST_Reverse(ST_MakeEnvelope(across * width, down * width, (across + 1) * width, (down + 1) * width)) AS geom
          FROM unnest(squares, masses_kg, areas_km2) AS sums (square, mass_kg, area_km2),
               LATERAL (SELECT square % side AS across, square / side AS down, 4096 / side AS width) own) features;
END;

-- Draws a map tile of single cells, from their sums. A cell that spans two tiles is shared between them by area.
CREATE OR REPLACE FUNCTION fire_support.drawn_cells(
    z int, x int, y int, cells bigint[], masses_kg float8[], areas_km2 float8[]) RETURNS bytea
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH drawn AS MATERIALIZED (
        SELECT mass_kg, area_km2, shape, tile,
               CASE WHEN shape @ ST_Expand(tile, -10) THEN 1
                    ELSE ST_Area(ST_ClipByBox2D(shape, tile)) / ST_Area(shape) END AS share
        FROM ST_TileEnvelope(z, x, y) tile, unnest(cells, masses_kg, areas_km2) AS sums (cell, mass_kg, area_km2),
             LATERAL (SELECT fire_work.cell_on_web_map(cell) AS shape OFFSET 0) own
    )
    SELECT ST_AsMVT(features, 'emissions', 4096)
    FROM (SELECT mass_kg * share AS mass_kg, area_km2 * share AS area_km2, mass_kg / 0.21465867 AS kg_per_km2,
                 -- The buffer keeps a cell whole, however thin its part of this tile.
                 ST_AsMVTGeom(shape, tile, 4096, 256) AS geom
          FROM drawn WHERE share > 0) features;
END;

-- At low zoom, a map tile has up to 64 x 64 squares.
CREATE OR REPLACE FUNCTION fire_work.tile_of_squares(
    z int, x int, y int, of_inventory text, of_pollutant text, from_day date, to_day date) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH squares AS (
        SELECT least(63, floor(((ST_X(centre) / 360 + 0.5) * 2 ^ z - x) * 64))::int AS across,
               least(63, greatest(0, floor(((0.5 - asinh(tan(radians(ST_Y(centre)))) / 2 / pi()) * 2 ^ z - y) * 64)))::int AS down,
               sum(e.mass_kg) AS mass_kg, sum(e.area_km2) AS area_km2
        FROM fire_work.emitted_within(ST_Transform(ST_TileEnvelope(z, x, y), 4326), z <= 4,
                                      of_inventory, of_pollutant, from_day, to_day) e,
             LATERAL (SELECT fire.cell_centre(e.cell) AS centre OFFSET 0) own
        GROUP BY 1, 2
    )
    SELECT fire_support.drawn_squares(z, y, 64, array_agg(down * 64 + across), array_agg(mass_kg), array_agg(area_km2))
    FROM squares;
END;

-- At high zoom, a map tile shows single cells.
CREATE OR REPLACE FUNCTION fire_work.tile_of_cells(
    z int, x int, y int, of_inventory text, of_pollutant text, from_day date, to_day date) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH cells AS (
        SELECT cell, sum(e.mass_kg) AS mass_kg, sum(e.area_km2) AS area_km2
        FROM fire_work.emitted_within(ST_Expand(ST_Transform(ST_TileEnvelope(z, x, y), 4326), 0.06, 0.003), false,
                                      of_inventory, of_pollutant, from_day, to_day) e
        GROUP BY cell
    )
    SELECT fire_support.drawn_cells(z, x, y, array_agg(cell), array_agg(mass_kg), array_agg(area_km2)) FROM cells;
END;

CREATE OR REPLACE FUNCTION fire.emission_tiles(
    z int, x int, y int, inventory text DEFAULT NULL, pollutant text DEFAULT 'BC',
    from_day date DEFAULT NULL, to_day date DEFAULT NULL) RETURNS bytea
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    known constant text[] := ARRAY(SELECT name FROM fire_work.inventories ORDER BY name <> 'standard', name);
    chosen constant text := coalesce(inventory, known[1]);
    pollutants constant text[] := (SELECT u.pollutants FROM fire_work.units u WHERE u.inventory = chosen LIMIT 1);
    emitted constant text := coalesce(pollutant, 'BC');
    first constant date := coalesce(from_day, '-infinity');
    last constant date := coalesce(to_day, 'infinity');
BEGIN
    IF chosen <> ALL (known) AND chosen IS NOT NULL THEN
        RAISE 'inventory "%" has not been computed. Computed: %', chosen, array_to_string(known, ', ');
    ELSIF emitted <> ALL (pollutants) THEN
        RAISE 'inventory "%" has no pollutant "%". It has: %', chosen, emitted, array_to_string(pollutants, ', ');
    ELSIF z >= 9 THEN
        RETURN fire_work.tile_of_cells(z, x, y, chosen, emitted, first, last);
    END IF;
    RETURN fire_work.tile_of_squares(z, x, y, chosen, emitted, first, last);
END $$;
COMMENT ON FUNCTION fire.emission_tiles IS
    'A Mapbox vector tile, as pg_tileserv publishes it. Its layer emissions has mass_kg, area_km2 and kg_per_km2, '
    'in squares up to zoom 8 and in cells from zoom 9. By default: standard, BC and all UTC days.';

CREATE OR REPLACE FUNCTION fire.emission_tiles_by_query(z int, x int, y int, query_params json) RETURNS bytea
LANGUAGE sql STABLE PARALLEL SAFE
RETURN fire.emission_tiles(z, x, y, query_params ->> 'inventory', query_params ->> 'pollutant',
                           (query_params ->> 'from_day')::date, (query_params ->> 'to_day')::date);
-- Martin reads this comment as TileJSON.
COMMENT ON FUNCTION fire.emission_tiles_by_query IS '{
    "description": "The tile of fire.emission_tiles, with inventory, pollutant, from_day and to_day in the URL''s query.",
    "vector_layers": [{"id": "emissions", "fields": {"mass_kg": "Number", "area_km2": "Number", "kg_per_km2": "Number"}}]}';
