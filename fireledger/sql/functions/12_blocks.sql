-- Blocks of 30 x 30 cells, in which the ledger is stored. A block's number is row * 2880 + column.

CREATE OR REPLACE FUNCTION fire_work.cell_of(block int, pixel int) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (block / 2880 * 30 + pixel / 30)::bigint * 86400 + block % 2880 * 30 + pixel % 30;

-- The block that one of our rasters lies in.
CREATE OR REPLACE FUNCTION fire_work.block_of(rast raster) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (21600 + round(ST_UpperLeftY(rast) / ST_ScaleY(rast))::int) / 30 * 2880
     + (43200 + round(ST_UpperLeftX(rast) / ST_ScaleX(rast))::int) / 30;

-- The bounding box in degrees of a square of the sinusoidal grid, which is sheared on the ground. `west` and `east` are
-- the longitudes that its edges would have at the equator.
CREATE OR REPLACE FUNCTION fire_work.box_round(west float8, south float8, east float8, north float8) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_MakeEnvelope(
    greatest(-180, least(179.99, west / cos(radians(north)), west / cos(radians(south)))), south,
    least(180, greatest(-179.99, east / cos(radians(north)), east / cos(radians(south)))), north, 4326);

CREATE OR REPLACE FUNCTION fire_work.block_box(block int) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN fire_work.box_round((block % 2880 - 1440)::float8 / 8, (719 - block / 2880)::float8 / 8,
                           (block % 2880 - 1439)::float8 / 8, (720 - block / 2880)::float8 / 8);

CREATE OR REPLACE FUNCTION fire_work.tile_box(tile int) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN fire_work.box_round(tile % 36 * 10 - 180, 80 - tile / 36 * 10, tile % 36 * 10 - 170, 90 - tile / 36 * 10);

-- A raster of some pixels of a block. Fire is sparse, so it is cropped to 4 x 4 or 9 x 9 cells if the pixels fit. It is
-- assembled as well-known binary, with zeros between the values, which is far quicker than setting each pixel.
CREATE OR REPLACE FUNCTION fire_work.block_raster(block int, pixels smallint[], kg real[]) RETURNS raster
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    WITH extent AS (
        SELECT min(pixel / 30) AS top, min(pixel % 30) AS leftmost,
               greatest(max(pixel / 30) - min(pixel / 30), max(pixel % 30) - min(pixel % 30)) + 1 AS cells
        FROM unnest(pixels) pixel
    ), crop AS MATERIALIZED (
        SELECT side, least(top, 30 - side) AS top, least(leftmost, 30 - side) AS leftmost,
               pi() * 6371000 / 43200 AS cell_m, decode(repeat('00', 3600), 'hex') AS zeros
        FROM extent, LATERAL (SELECT CASE WHEN cells <= 4 THEN 4 WHEN cells <= 9 THEN 9 ELSE 30 END AS side) chosen
    ), placed AS (
        SELECT place, value, place - lag(place, 1, -1) OVER (ORDER BY place) - 1 AS gap, zeros
        FROM crop, unnest(pixels, kg) AS p (pixel, value),
             LATERAL (SELECT (pixel / 30 - top) * side + pixel % 30 - leftmost AS place) own
    ), body AS (
        SELECT string_agg(substr(zeros, 1, 4 * gap) || float4send(value), ''::bytea ORDER BY place) AS bytes
        FROM placed
    )
    SELECT ST_RastFromWKB(
        '\x0000000001'::bytea  -- big-endian, version 0, one band
        || float8send(cell_m) || float8send(-cell_m)
        || float8send((block % 2880 * 30 + leftmost - 43200) * cell_m)
        || float8send((21600 - block / 2880 * 30 - top) * cell_m)
        || float8send(0) || float8send(0) || int4send(53008) || int2send(side::int2) || int2send(side::int2)
        || '\x4a'::bytea || float4send(0)  -- 32-bit floats, of which zero is no data
        || substr(bytes || zeros, 1, 4 * side * side))
    FROM crop, body;
END;
