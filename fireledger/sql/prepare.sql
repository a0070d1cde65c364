-- Runs before every migration, and may run any number of times.

DO $$ BEGIN
    CREATE EXTENSION IF NOT EXISTS postgis;
    EXECUTE format('CREATE EXTENSION IF NOT EXISTS postgis_raster SCHEMA %s',
                   (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'));
EXCEPTION WHEN insufficient_privilege THEN
    RAISE 'PostGIS is not set up in this database. Ask its administrator to run: CREATE EXTENSION postgis_raster CASCADE';
END $$;

-- Roles belong to the whole server. An account that may not create them owns the schema itself.
DO $$
DECLARE
    name text;
    owner text := 'fireledger_owner';
    postgis regnamespace := (SELECT extnamespace FROM pg_extension WHERE extname = 'postgis');
BEGIN
    BEGIN
        FOREACH name IN ARRAY ARRAY['fireledger_owner', 'fireledger_loader', 'fireledger_reader'] LOOP
            BEGIN
                IF to_regrole(name) IS NULL THEN
                    EXECUTE format('CREATE ROLE %I NOLOGIN', name);
                END IF;
            EXCEPTION WHEN duplicate_object OR unique_violation THEN
                NULL;  -- another database on this server is being set up at the same moment
            END;
        END LOOP;
        IF NOT pg_has_role(owner, 'USAGE') THEN
            GRANT fireledger_owner TO CURRENT_USER;
        END IF;
    EXCEPTION WHEN insufficient_privilege THEN
        owner := current_user;
    END;

    -- Map layers belong to the loader role, and the owner must be able to refill them too.
    -- The web server steps down from the owner to the reader.
    BEGIN
        IF NOT pg_has_role('fireledger_owner', 'fireledger_loader', 'USAGE') THEN
            GRANT fireledger_loader TO fireledger_owner;
        END IF;
        IF NOT pg_has_role('fireledger_owner', 'fireledger_reader', 'MEMBER') THEN
            GRANT fireledger_reader TO fireledger_owner;
        END IF;
    EXCEPTION WHEN insufficient_privilege OR undefined_object OR unique_violation THEN
        NULL;
    END;

    -- PostGIS may lie in a schema that is closed to PUBLIC. If we may not open it to our roles, this account owns ours.
    FOR name IN SELECT rolname FROM pg_roles
                WHERE rolname IN ('fireledger_owner', 'fireledger_loader', 'fireledger_reader')
                  AND NOT has_schema_privilege(oid, postgis, 'USAGE')
                  AND has_schema_privilege(postgis, 'USAGE WITH GRANT OPTION') LOOP
        EXECUTE format('GRANT USAGE ON SCHEMA %s TO %I', postgis, name);
    END LOOP;
    IF NOT has_schema_privilege(owner, postgis, 'USAGE') THEN
        owner := current_user;
    END IF;

    FOREACH name IN ARRAY ARRAY['fire', 'fire_work', 'fire_support', 'fire_maps'] LOOP
        IF to_regnamespace(name) IS NULL THEN
            EXECUTE format('CREATE SCHEMA %I AUTHORIZATION %I', name, owner);
        END IF;
    END LOOP;
    EXECUTE format('SET LOCAL ROLE %s', (SELECT nspowner::regrole FROM pg_namespace WHERE nspname = 'fire'));
    IF NOT has_schema_privilege(postgis, 'USAGE') THEN
        RAISE 'PostGIS lies in a schema that is closed to us. Ask the administrator to run: GRANT USAGE ON SCHEMA % TO %',
              postgis, quote_ident(current_user);
    END IF;
END $$;

CREATE TABLE IF NOT EXISTS fire.schema_version (
    version_num varchar(32) NOT NULL CONSTRAINT schema_version_pkc PRIMARY KEY
);

COMMENT ON SCHEMA fire IS 'The published wildfire emission inventory. Days are UTC.';
COMMENT ON SCHEMA fire_work IS 'Working tables of fireledger. They may change between releases: query schema fire.';
COMMENT ON SCHEMA fire_support IS 'Views that fireledger''s reports read. They may change between releases.';
COMMENT ON SCHEMA fire_maps IS 'Layers for QGIS, made by fireledger export qgis.';
