-- What an update changed. A trigger copies each scar before it is replaced, so the cost depends on the size of the
-- change and not on that of the database.

CREATE OR REPLACE FUNCTION fire_work.note_earlier_scar() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO fire_work.earlier_scars
    SELECT OLD.id, inventory, CASE WHEN OLD.part_of IS NULL THEN OLD.fire_id END, OLD.area_km2, pollutants, OLD.mass_kg
    FROM fire_work.units WHERE id = OLD.unit_id
    ON CONFLICT DO NOTHING;
    RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
END $$;

-- The trigger fires only within an update, which sets this setting to the highest scar id that existed before it
-- computed.
CREATE OR REPLACE TRIGGER note_earlier_scar BEFORE DELETE OR UPDATE ON fire_work.scars FOR EACH ROW
WHEN (OLD.id <= nullif(current_setting('fireledger.last_earlier_scar', true), '')::int)
EXECUTE FUNCTION fire_work.note_earlier_scar();

-- Counts the new, grown, merged and gone fires. A fire whose id has changed is still the same fire. If three fires
-- became one, two count as merged.
CREATE OR REPLACE FUNCTION fire_work.changes_of(inventory_name text, last_earlier_scar int)
RETURNS TABLE (new_fires bigint, grown_fires bigint, merged_fires bigint, gone_fires bigint,
               area_km2 float8, pollutant text, mass_kg float8)
LANGUAGE sql STABLE SET jit = off SET enable_seqscan = off
BEGIN ATOMIC
    WITH leading_pollutant AS MATERIALIZED (
        SELECT (SELECT pollutants[1] FROM fire.inventories WHERE inventory = inventory_name) AS name
    ), now AS MATERIALIZED (
        SELECT fire_id, area_km2, mass_kg[array_position(pollutants, (TABLE leading_pollutant))] AS kg
        FROM (SELECT unit_id, part_of, fire_id, area_km2, mass_kg FROM fire_work.scars WHERE id > last_earlier_scar
              UNION ALL
              SELECT unit_id, part_of, fire_id, area_km2, mass_kg FROM fire_work.scars
              WHERE id = ANY (ARRAY(SELECT id FROM fire_work.earlier_scars WHERE inventory = inventory_name))) s
        JOIN fire_work.units u ON u.id = unit_id
        WHERE inventory = inventory_name AND part_of IS NULL
    ), before AS MATERIALIZED (
        SELECT CASE WHEN fire_id IN (SELECT fire_id FROM now) THEN fire_id
                    ELSE fire.find_fire(fire_id, inventory_name) END AS fire_id,
               area_km2, mass_kg[array_position(pollutants, (TABLE leading_pollutant))] AS kg
        FROM fire_work.earlier_scars WHERE inventory = inventory_name AND fire_id IS NOT NULL
    )
    -- If an old id now leads to a neighbouring fire that the update did not touch, the old fire counts as gone.
    SELECT count(*) FILTER (WHERE was.fires IS NULL),
           count(*) FILTER (WHERE now.area_km2 > was.area_km2 * (1 + 1e-6)),  -- cells are in single precision
           coalesce(sum(was.fires - 1) FILTER (WHERE now.fire_id IS NOT NULL), 0)::bigint,
           coalesce(sum(was.fires) FILTER (WHERE now.fire_id IS NULL), 0)::bigint,
           coalesce(sum(coalesce(now.area_km2, 0) - coalesce(was.area_km2, 0)), 0),
           (TABLE leading_pollutant),
           coalesce(sum(coalesce(now.kg, 0) - coalesce(was.kg, 0)), 0)
    FROM now FULL JOIN (SELECT fire_id, count(*) AS fires, sum(area_km2) AS area_km2, sum(kg) AS kg
                        FROM before GROUP BY fire_id) was ON was.fire_id = now.fire_id;
END;
