-- An inventory says what it reads, and a unit what it was made from, so that SQL can tell what is current.

ALTER TABLE fire_work.inventories
    ADD method_key text,  -- digest of its settings, and of this program's methods and tables for them
    ADD interrupted boolean NOT NULL DEFAULT false,  -- units were written, and their scars are not yet joined
    ADD current_at text,  -- see the view inventory_states
    ADD failure text;

CREATE TABLE fire_work.needs (
    inventory text NOT NULL REFERENCES fire_work.inventories ON DELETE CASCADE,
    kind text NOT NULL,
    days_before int NOT NULL,
    days_after int NOT NULL,
    from_neighbours boolean NOT NULL,
    only_with_scenes boolean NOT NULL,
    burns_until_days int,
    factor_set text,
    for_area boolean NOT NULL
);
COMMENT ON TABLE fire_work.needs IS 'The inputs that an inventory''s methods declare. See the class Need.';

ALTER TABLE fire_work.units
    ADD program text NOT NULL DEFAULT 'fireledger 0.1.0',
    ADD methods jsonb NOT NULL DEFAULT '{}',
    ADD definition jsonb,
    ADD file_ids int[];

-- Release 0.1.0 kept only digests. These are the files that it had at hand for each unit.
UPDATE fire_work.units u
SET definition = (SELECT definition FROM fire_work.inventories WHERE name = u.inventory),
    file_ids = ARRAY(SELECT DISTINCT c.file_id
                     FROM fire_work.coverage c JOIN fire_work.files f ON f.id = c.file_id
                     WHERE c.tile = u.tile AND f.loaded_at <= u.computed_at
                       AND (c.last_day IS NULL OR (c.first_day <= u.last_day AND c.last_day >= u.first_day))
                     ORDER BY 1);

ALTER TABLE fire_work.units
    ALTER program DROP DEFAULT,
    ALTER methods DROP DEFAULT,
    ALTER definition SET NOT NULL,
    ALTER file_ids SET NOT NULL;

DROP PROCEDURE fire_work.comment_columns;
