-- Runs after every migration. Readers see schema fire alone; loaders change rows but no definitions.

REVOKE ALL ON ALL FUNCTIONS IN SCHEMA fire FROM PUBLIC;

DO $$ BEGIN
    IF to_regrole('fireledger_reader') IS NOT NULL AND to_regrole('fireledger_loader') IS NOT NULL THEN
        GRANT USAGE ON SCHEMA fire TO fireledger_reader, fireledger_loader;
        GRANT SELECT ON ALL TABLES IN SCHEMA fire TO fireledger_reader, fireledger_loader;
        GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA fire TO fireledger_reader, fireledger_loader;

        GRANT USAGE ON SCHEMA fire_work TO fireledger_loader;
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA fire_work TO fireledger_loader;
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA fire_work TO fireledger_loader;
        GRANT INSERT, DELETE ON fire.emission_rasters TO fireledger_loader;
    END IF;
END $$;
