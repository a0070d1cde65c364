-- The MODIS sinusoidal grid in SQL. A cell's number is row * 86400 + column; 240 cells span one degree of latitude.

COMMENT ON TABLE fire.schema_version IS 'The version of this schema. fireledger refuses to work on another one.';

CREATE FUNCTION fire.cell_at(longitude float8, latitude float8) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(floor((90 - latitude) * 240), 43199)::bigint * 86400
     + least(floor((180 + longitude * cos(radians(latitude))) * 240), 86399)::bigint;
COMMENT ON FUNCTION fire.cell_at IS 'The number of the 463.3127 m cell that holds a point given in degrees.';

CREATE FUNCTION fire.cell_centre(cell bigint) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_SetSRID(ST_MakePoint(
    greatest(-179.999999, least(179.999999,
        ((cell % 86400)::float8 - 43199.5) / 240 / sin(radians(((cell / 86400)::float8 + 0.5) / 240)))),
    90 - ((cell / 86400)::float8 + 0.5) / 240), 4326);
COMMENT ON FUNCTION fire.cell_centre IS 'The centre of a cell, in degrees (EPSG:4326).';

CREATE FUNCTION fire.tile_of(cell bigint) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN cell / 86400 / 2400 * 36 + cell % 86400 / 2400;
COMMENT ON FUNCTION fire.tile_of IS 'The MODIS tile of a cell, as v * 36 + h. The ledger is searched fastest by tile and year.';

CREATE FUNCTION fire.season(day date) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (ARRAY['winter', 'spring', 'summer', 'autumn'])[date_part('month', day)::int % 12 / 3 + 1];
COMMENT ON FUNCTION fire.season IS 'winter (December to February), spring (March to May), summer or autumn.';

-- Rasters are almost all zeros. lz4 packs them several times faster than the default, where the server has it.
-- Such columns get no statistics: no query filters on them, and sorting rasters takes ANALYZE many seconds.
CREATE PROCEDURE fire_work.compress_fast(tbl regclass, VARIADIC columns text[]) LANGUAGE plpgsql AS $$
DECLARE name text;
BEGIN
    FOREACH name IN ARRAY columns LOOP
        EXECUTE format('ALTER TABLE %s ALTER %I SET STATISTICS 0', tbl, name);
        BEGIN
            EXECUTE format('ALTER TABLE %s ALTER %I SET COMPRESSION lz4', tbl, name);
        EXCEPTION WHEN feature_not_supported THEN
            NULL;
        END;
    END LOOP;
END $$;

-- Gives every column of the published views its comment, so that a column name means one thing everywhere.
CREATE PROCEDURE fire_work.comment_columns(pairs text[]) LANGUAGE plpgsql AS $$
DECLARE target record;
BEGIN
    FOR target IN
        SELECT c.oid::regclass AS relation, a.attname, meaning.value
        FROM pg_class c
        JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0
        JOIN jsonb_each_text(jsonb_object(pairs)) meaning ON meaning.key = a.attname
        WHERE c.relnamespace = 'fire'::regnamespace AND c.relkind IN ('r', 'v')
          AND col_description(c.oid, a.attnum) IS NULL
    LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', target.relation, target.attname, target.value);
    END LOOP;
END $$;
