-- The MODIS sinusoidal grid in SQL. A cell's number is row * 86400 + column; 240 cells span one degree of latitude.

CREATE OR REPLACE FUNCTION fire.cell_at(longitude float8, latitude float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(floor((90 - latitude) * 240), 43199)::bigint * 86400
     + least(floor((180 + longitude * cos(radians(latitude))) * 240), 86399)::bigint;
COMMENT ON FUNCTION fire.cell_at IS 'The number of the 463.3127 m cell that holds a point given in degrees.';

CREATE OR REPLACE FUNCTION fire.cell_centre(cell bigint) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_SetSRID(ST_MakePoint(
    greatest(-179.999999, least(179.999999,
        ((cell % 86400)::float8 - 43199.5) / 240 / sin(radians(((cell / 86400)::float8 + 0.5) / 240)))),
    90 - ((cell / 86400)::float8 + 0.5) / 240), 4326);
COMMENT ON FUNCTION fire.cell_centre IS 'The centre of a cell, in degrees (EPSG:4326).';

CREATE OR REPLACE FUNCTION fire.tile_of(cell bigint) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell / 86400 / 2400 * 36 + cell % 86400 / 2400;
COMMENT ON FUNCTION fire.tile_of IS 'The MODIS tile of a cell, as v * 36 + h. The ledger is searched fastest by tile and year.';

CREATE OR REPLACE FUNCTION fire.season(day date) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (ARRAY['winter', 'spring', 'summer', 'autumn'])[date_part('month', day)::int % 12 / 3 + 1];
COMMENT ON FUNCTION fire.season IS 'winter (December to February), spring (March to May), summer or autumn.';

-- The tiles that border a tile, including those across 180 degrees. geo/grid.py does the same in Python.
CREATE OR REPLACE FUNCTION fire_work.neighbour_tiles(tile int) RETURNS int[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ARRAY(
    SELECT DISTINCT (v + down) * 36 + middle + across
    FROM (SELECT tile / 36 AS v, tile % 36 AS h) own,
         LATERAL (SELECT 18 * least(sind(v * 10), sind(v * 10 + 10)) AS tiles_to_180) world,
         unnest(ARRAY[h, CASE WHEN abs(h - 17.5) + 1.5 >= tiles_to_180 THEN 35 - h END]) middle,
         generate_series(-1, 1) down,
         generate_series(-1, 1) across
    WHERE v + down BETWEEN 0 AND 17 AND middle + across BETWEEN 0 AND 35
      AND (v + down) * 36 + middle + across <> tile
    ORDER BY 1);

-- The north-west corner of a cell, and a cell's outline, in metres of Web Mercator (EPSG:3857).
CREATE OR REPLACE FUNCTION fire_work.corner_on_web_map(grid_column bigint, grid_row bigint) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_MakePoint(
    6378137 * greatest(-pi(), least(pi(), radians((grid_column - 43200)::float8 / 240) / cos(radians(90 - grid_row::float8 / 240)))),
    6378137 * asinh(tan(radians(90 - grid_row::float8 / 240))));

CREATE OR REPLACE FUNCTION fire_work.cell_on_web_map(cell bigint) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Polygon(ST_MakeLine(ARRAY[
    fire_work.corner_on_web_map(cell % 86400, cell / 86400),
    fire_work.corner_on_web_map(cell % 86400 + 1, cell / 86400),
    fire_work.corner_on_web_map(cell % 86400 + 1, cell / 86400 + 1),
    fire_work.corner_on_web_map(cell % 86400, cell / 86400 + 1),
    fire_work.corner_on_web_map(cell % 86400, cell / 86400)]), 3857);
