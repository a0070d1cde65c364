-- Replacing and deleting results. A unit is one inventory on one tile in one year.

-- Deletes the joined scars (fires that cross tiles or years) that include any scar of these units, so that their parts
-- count as separate fires again.
CREATE OR REPLACE PROCEDURE fire_work.unjoin_scars(unit_ids int[]) LANGUAGE plpgsql AS $$
DECLARE
    joined int[] := ARRAY(SELECT part_of FROM fire_work.scars WHERE part_of IS NOT NULL AND unit_id = ANY (unit_ids));
BEGIN
    UPDATE fire_work.scars SET part_of = NULL WHERE part_of = ANY (joined);
    DELETE FROM fire_work.scar_days WHERE scar_id = ANY (joined);
    DELETE FROM fire_work.scars WHERE id = ANY (joined);
END $$;

CREATE OR REPLACE PROCEDURE fire_work.delete_units(unit_ids int[]) LANGUAGE plpgsql AS $$
DECLARE
    stratum_ids int[] := ARRAY(SELECT id FROM fire_work.strata WHERE unit_id = ANY (unit_ids));
BEGIN
    CALL fire_work.unjoin_scars(unit_ids);
    DELETE FROM fire_work.patches WHERE stratum_id = ANY (stratum_ids);
    DELETE FROM fire_work.daily_totals WHERE stratum_id = ANY (stratum_ids);
    DELETE FROM fire_work.stratum_factors WHERE stratum_id = ANY (stratum_ids);
    DELETE FROM fire_work.scar_days WHERE scar_id = ANY (ARRAY(SELECT id FROM fire_work.scars WHERE unit_id = ANY (unit_ids)));
    DELETE FROM fire_work.scars WHERE unit_id = ANY (unit_ids);
    DELETE FROM fire_work.scar_edges WHERE unit_id = ANY (unit_ids);
    DELETE FROM fire.stored_rasters WHERE unit_id = ANY (unit_ids);
    DELETE FROM fire_work.units WHERE id = ANY (unit_ids);
END $$;

-- Recomputes the daily totals of some strata from the ledger.
CREATE OR REPLACE PROCEDURE fire_work.total_days(stratum_ids int[])
LANGUAGE plpgsql SET enable_seqscan = off AS $$
BEGIN
    DELETE FROM fire_work.daily_totals WHERE stratum_id = ANY (stratum_ids);
    INSERT INTO fire_work.daily_totals (stratum_id, day, area_km2, dry_matter_kg, soil_kg)
    SELECT stratum_id, day, sum(area_km2), sum(dry_matter_kg), sum(soil_kg)
    FROM fire_work.patches WHERE stratum_id = ANY (stratum_ids)
    GROUP BY stratum_id, day ORDER BY stratum_id, day;
END $$;

-- Deletes all of a unit's scars except `kept_ids`, with their cells, and updates the sums that included them.
CREATE OR REPLACE PROCEDURE fire_work.keep_only_scars(unit int, kept_ids int[])
LANGUAGE plpgsql SET plan_cache_mode = force_custom_plan SET enable_seqscan = off AS $$
DECLARE
    stratum_ids constant int[] := ARRAY(SELECT id FROM fire_work.strata WHERE unit_id = unit);
    gone_ids int[];
    thinned_ids int[];
BEGIN
    CALL fire_work.unjoin_scars(ARRAY[unit]);
    DELETE FROM fire_work.overlays WHERE unit_id = unit;
    gone_ids := ARRAY(SELECT id FROM fire_work.scars WHERE unit_id = unit EXCEPT SELECT unnest(kept_ids));
    IF gone_ids = '{}' THEN
        RETURN;
    END IF;
    DELETE FROM fire_work.scar_days WHERE scar_id = ANY (gone_ids);
    DELETE FROM fire_work.scar_edges WHERE unit_id = unit AND scar_id = ANY (gone_ids);
    DELETE FROM fire_work.scars WHERE id = ANY (gone_ids);
    WITH deleted AS (
        DELETE FROM fire_work.patches WHERE stratum_id = ANY (stratum_ids) AND scar_id = ANY (gone_ids)
        RETURNING stratum_id)
    SELECT array_agg(DISTINCT stratum_id) INTO thinned_ids FROM deleted;
    CALL fire_work.total_days(thinned_ids);
    WITH emptied AS (
        DELETE FROM fire_work.strata s
        WHERE id = ANY (thinned_ids) AND NOT EXISTS (SELECT FROM fire_work.daily_totals WHERE stratum_id = s.id OFFSET 0)
        RETURNING id)
    DELETE FROM fire_work.stratum_factors WHERE stratum_id = ANY (ARRAY(TABLE emptied));
END $$;

CREATE OR REPLACE PROCEDURE fire_work.delete_inventories(names text[] DEFAULT NULL) LANGUAGE plpgsql AS $$
DECLARE
    unit_ids int[] := ARRAY(SELECT id FROM fire_work.units WHERE names IS NULL OR inventory = ANY (names));
BEGIN
    CALL fire_work.delete_units(unit_ids);
    DELETE FROM fire_work.inventories WHERE names IS NULL OR name = ANY (names);
END $$;

-- Deletes the records of removed files, and the audits, that no stored result depends on any more.
CREATE OR REPLACE PROCEDURE fire_work.forget_removed_files() LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM fire_work.removed_files f
    WHERE NOT EXISTS (SELECT FROM fire_work.units, unnest(file_ids) file_id WHERE file_id = f.id);
    DELETE FROM fire_work.audits a
    WHERE NOT EXISTS (SELECT FROM fire_work.units u WHERE (u.tile, u.year, u.area_key) = (a.tile, a.year, a.area_key));
END $$;
