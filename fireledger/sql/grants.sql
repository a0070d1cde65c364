-- Runs after every migration. Readers never see the working tables; loaders change rows, and map layers.

REVOKE ALL ON ALL FUNCTIONS IN SCHEMA fire FROM PUBLIC;

DO $$ BEGIN
    IF to_regrole('fireledger_reader') IS NOT NULL AND to_regrole('fireledger_loader') IS NOT NULL THEN
        GRANT USAGE ON SCHEMA fire, fire_support, fire_maps TO fireledger_reader, fireledger_loader;
        GRANT SELECT ON fire_maps.daily_emissions TO fireledger_reader;
        GRANT SELECT ON ALL TABLES IN SCHEMA fire, fire_support TO fireledger_reader, fireledger_loader;
        GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA fire TO fireledger_reader, fireledger_loader;

        GRANT USAGE ON SCHEMA fire_work TO fireledger_loader;
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA fire_work TO fireledger_loader;
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA fire_work TO fireledger_loader;
        GRANT INSERT, DELETE ON fire.emission_rasters TO fireledger_loader;
        GRANT CREATE ON SCHEMA fire_maps TO fireledger_loader;
        GRANT SELECT, INSERT, UPDATE, DELETE ON fire_maps.publications, fire_maps.daily_emissions TO fireledger_loader;
    END IF;
END $$;
