-- Which results are current. `compute` plans its work from these views, so SQL and the program cannot disagree.
-- A unit is one inventory on one tile in one year. fire_work.needs holds what each inventory's methods read.

-- The units that should exist given the loaded files, with the days on which each can have a burn.
CREATE OR REPLACE VIEW fire_work.wanted_units AS
SELECT n.inventory, c.tile, year,
       greatest(min(c.first_day), make_date(year, 1, 1)) AS first_day,
       least(max(c.last_day + n.burns_until_days), make_date(year, 12, 31)) AS last_day
FROM fire_work.needs n
JOIN fire_work.coverage c USING (kind),
     generate_series(date_part('year', c.first_day)::int,
                     date_part('year', c.last_day + n.burns_until_days)::int) year
WHERE n.burns_until_days IS NOT NULL
GROUP BY n.inventory, c.tile, year;

-- The files that a unit would be computed from now, and four hashes of them: of all the files, of those for burned
-- area, of the others, and of those for burned area except detections.
-- It is called for every unit, so it uses one generic query plan. It is SECURITY DEFINER because a function in a view
-- otherwise runs as the reader, who has no access to the tables.
CREATE OR REPLACE FUNCTION fire_work.inputs_of(of_inventory text, of_tile int, in_year int, from_day date, to_day date)
RETURNS TABLE (file_ids int[], inputs_key text, area_inputs_key text, other_inputs_key text, map_inputs_key text)
LANGUAGE plpgsql STABLE ROWS 1 SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan SET jit = off AS $$
BEGIN RETURN QUERY
    WITH needs AS MATERIALIZED (
        SELECT n.*, tile
        FROM fire_work.needs n,
             unnest(CASE WHEN n.from_neighbours THEN fire_work.neighbour_tiles(of_tile)
                         ELSE ARRAY[of_tile] END) tile
        WHERE n.inventory = of_inventory
          AND (NOT n.only_with_scenes OR EXISTS (
               SELECT FROM fire_work.needs r, fire_work.scenes s
               WHERE (r.inventory, r.kind, s.tile) = (of_inventory, 'reflectance', of_tile)
                 AND s.day BETWEEN make_date(in_year, 1, 1) - r.days_before AND make_date(in_year, 12, 31) + r.days_after))
    ), files AS (
        SELECT c.file_id AS id, sum(hashint4extended(c.revision, c.file_id)) AS digest,
               bool_or(n.for_area) AS for_area, bool_or(NOT n.for_area) AS for_other,
               bool_or(n.for_area AND n.kind <> 'detections') AS is_map
        FROM needs n
        -- OFFSET 0 keeps this an index search. As a join, it would scan the whole coverage table for each unit.
        CROSS JOIN LATERAL (
            SELECT file_id, revision FROM fire_work.coverage c
            WHERE (c.tile, c.kind) = (n.tile, n.kind)
              AND last_day >= coalesce(make_date(in_year, 1, 1) - n.days_before, from_day)
              AND first_day <= coalesce(make_date(in_year, 12, 31) + n.days_after, to_day)
            UNION ALL
            -- An undated input applies to every year. But a map is skipped if a map of a more suitable year has data in
            -- exactly the same pixels. Years are ranked as in compute/land/ground_maps.py.
            SELECT file_id, revision FROM fire_work.coverage c
            WHERE (c.tile, c.kind) = (n.tile, n.kind) AND last_day IS NULL AND NOT EXISTS (
                SELECT FROM fire_work.maps own JOIN fire_work.maps other USING (footprint)
                WHERE own.file_id = c.file_id AND other.year IS NOT NULL
                  AND (own.year IS NULL OR (other.year >= in_year, abs(other.year - in_year))
                                           < (own.year >= in_year, abs(own.year - in_year))) OFFSET 0)
            UNION ALL
            -- Fuel loads come from the nearest surveyed province or zone at any distance, so all such files count.
            SELECT id, 0 FROM fire_work.files
            WHERE n.kind = 'fuel-loads' AND EXISTS (TABLE fire_work.fuel_loads) AND kind IN ('provinces', 'zones')
            OFFSET 0) c
        WHERE n.factor_set IS NULL OR c.file_id = (SELECT max(file_id) FROM fire_work.factors WHERE set = n.factor_set)
        GROUP BY c.file_id
    )
    SELECT array_agg(id ORDER BY id) AS file_ids, sum(digest)::text AS inputs_key,
           (sum(digest) FILTER (WHERE for_area))::text AS area_inputs_key,
           (sum(digest) FILTER (WHERE for_other))::text AS other_inputs_key,
           (sum(digest) FILTER (WHERE is_map))::text AS map_inputs_key
    FROM files;
END $$;

CREATE OR REPLACE VIEW fire_work.unit_inputs AS
SELECT * FROM fire_work.wanted_units, fire_work.inputs_of(inventory, tile, year, first_day, last_day);

-- Each wanted or stored unit. `reason` says why it must be computed or deleted, and is null if what it holds is current.
CREATE OR REPLACE VIEW fire_work.unit_states AS
SELECT i.name AS inventory, s.*
FROM fire_work.inventories i, LATERAL (
    SELECT tile, year, u.id AS unit_id, w.first_day, w.last_day,
           u.first_day AS computed_from, u.last_day AS computed_to,
           CASE WHEN u.id IS NULL THEN 'not computed'
                WHEN u.method_key IS DISTINCT FROM i.method_key THEN 'method changed'
                WHEN w.tile IS NULL THEN 'inputs removed'
                WHEN u.inputs_key <> (SELECT inputs_key FROM fire_work.inputs_of(i.name, tile, year, w.first_day, w.last_day))
                    THEN 'inputs changed' END AS reason
    FROM (SELECT * FROM fire_work.wanted_units WHERE inventory = i.name) w
    FULL JOIN (SELECT * FROM fire_work.units WHERE inventory = i.name) u USING (tile, year)) s;

-- A hash of everything that decides whether an inventory is stale. `compute` stores it as `current_at` when it finds
-- nothing stale. While the two are equal, there is no need to check each unit.
CREATE OR REPLACE VIEW fire_work.inventory_states AS
SELECT i.name AS inventory, i.current_at, i.interrupted,
       concat_ws(' ', i.method_key,
                 (SELECT sum(hashtextextended(key || revision, id)) FROM fire_work.files),
                 (SELECT sum(hashint4(revision)) FROM fire_work.units WHERE inventory = i.name)) AS state
FROM fire_work.inventories i;

CREATE OR REPLACE VIEW fire.stale_results AS
SELECT i.inventory, s.tile, s.year, lower(s.days) AS first_day, upper(s.days) - 1 AS last_day, s.reason
FROM fire_work.inventory_states i, LATERAL (
    SELECT tile, year, coalesce(reason, 'not computed') AS reason,
           unnest(CASE WHEN reason IS NULL
                       THEN multirange(daterange(first_day, last_day, '[]'))
                            - multirange(daterange(computed_from, computed_to, '[]'))
                       ELSE multirange(daterange(least(first_day, computed_from),
                                                 greatest(last_day, computed_to), '[]')) END) AS days
    FROM fire_work.unit_states
    WHERE inventory = i.inventory) s
WHERE i.current_at IS DISTINCT FROM i.state
UNION ALL
-- A program whose methods differ from those of the stored results lists the inventories concerned in this setting. They
-- then show as stale in its own transaction only.
SELECT inventory, tile, year, first_day, last_day, 'method changed' FROM fire_work.units
WHERE nullif(current_setting('fireledger.made_otherwise', true), '') IS NOT NULL
  AND inventory = ANY (nullif(current_setting('fireledger.made_otherwise', true), '')::text[])
UNION ALL
SELECT inventory, NULL, NULL, NULL, NULL, 'interrupted' FROM fire_work.inventory_states WHERE interrupted;
COMMENT ON VIEW fire.stale_results IS
    'The tiles and UTC days on which an inventory is out of date or missing. No rows means that all is current.';
COMMENT ON COLUMN fire.stale_results.reason IS
    'not computed, inputs changed, inputs removed or method changed; or, with no tile, interrupted: '
    'a computation is under way or was stopped, so fires that cross tiles may still show in parts.';

CREATE OR REPLACE VIEW fire.provenance AS
SELECT inventory, tile, year, first_day, last_day, computed_at, program, methods, definition, file_ids
FROM fire_work.units;
COMMENT ON VIEW fire.provenance IS 'What the stored results of each inventory, tile and year were made from.';
COMMENT ON COLUMN fire.provenance.methods IS 'The version of each method that was used.';
COMMENT ON COLUMN fire.provenance.file_ids IS 'The files that were read: see fire.files.';

-- Loaded files, and removed ones that stored results still depend on.
CREATE OR REPLACE VIEW fire_support.known_files AS
SELECT id, name, kind, product, sha256, synthetic FROM fire_work.files
UNION ALL
SELECT id, name, kind, product, sha256, synthetic FROM fire_work.removed_files;
