-- Runs after every migration. Readers never see the working tables; loaders change rows, and map layers.
-- Only our own objects are named, because users may keep theirs in these schemas too.

DO $$
DECLARE
    routines text := (SELECT string_agg(name, ', ') FROM unnest(current_setting('fireledger.routines')::text[]) name
                      WHERE name NOT LIKE 'fire\_work.%');
    views text := (SELECT string_agg(name, ', ') FROM unnest(current_setting('fireledger.views')::text[]) name
                   WHERE name NOT LIKE 'fire\_work.%');
    working text := (SELECT string_agg(oid::regclass::text, ', ') FROM pg_class
                     WHERE relnamespace = 'fire_work'::regnamespace AND relkind IN ('r', 'v')
                       AND pg_get_userbyid(relowner) = current_user);
    sequences text := (SELECT string_agg(oid::regclass::text, ', ') FROM pg_class
                       WHERE relnamespace = 'fire_work'::regnamespace AND relkind = 'S'
                         AND pg_get_userbyid(relowner) = current_user);
BEGIN
    EXECUTE format('REVOKE ALL ON ROUTINE %s FROM PUBLIC', routines);
    IF to_regrole('fireledger_reader') IS NULL OR to_regrole('fireledger_loader') IS NULL THEN
        RETURN;
    END IF;

    GRANT USAGE ON SCHEMA fire, fire_support, fire_maps TO fireledger_reader, fireledger_loader;
    GRANT SELECT ON fire.schema_version, fire.stored_rasters TO fireledger_reader, fireledger_loader;
    GRANT SELECT ON fire_maps.daily_emissions TO fireledger_reader;
    EXECUTE format('GRANT SELECT ON %s TO fireledger_reader, fireledger_loader', views);
    EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO fireledger_reader, fireledger_loader', routines);

    GRANT USAGE ON SCHEMA fire_work TO fireledger_loader;
    EXECUTE format('GRANT USAGE ON SEQUENCE %s TO fireledger_loader', sequences);
    EXECUTE format('GRANT SELECT, INSERT, UPDATE, DELETE ON %s TO fireledger_loader', working);
    GRANT INSERT, DELETE ON fire.stored_rasters TO fireledger_loader;
    GRANT CREATE ON SCHEMA fire_maps TO fireledger_loader;
    GRANT SELECT, INSERT, UPDATE, DELETE ON fire_maps.publications, fire_maps.land_covers, fire_maps.totals,
        fire_maps.daily_emissions TO fireledger_loader;
END $$;
