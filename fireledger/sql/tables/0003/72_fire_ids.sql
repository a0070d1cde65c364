-- Each fire is named after the day and the cell in which it began: see compute/scars/grouping.py.

DROP INDEX fire_work.scars_geom_idx;  -- it is quicker to make anew than to update
ALTER TABLE fire_work.scars ADD first_cell bigint;

WITH own AS (
    SELECT s.id, s.part_of, s.first_day,
           min((block / 2880 * 30 + pixel / 30)::bigint * 86400 + block % 2880 * 30 + pixel % 30) AS cell
    FROM fire_work.scars s
    JOIN fire_work.patches p ON (p.scar_id, p.day) = (s.id, s.first_day),
    unnest(pixels) pixel
    GROUP BY s.id
), joined AS (
    SELECT DISTINCT ON (part_of) part_of AS id, cell FROM own WHERE part_of IS NOT NULL ORDER BY part_of, first_day, cell
)
UPDATE fire_work.scars s SET first_cell = cell
FROM (SELECT id, cell FROM own UNION ALL TABLE joined) found WHERE found.id = s.id;

-- Release 0.1.0 did not record the scar of each cell. Until those are recomputed, a cell inside the outline stands in.
UPDATE fire_work.scars
SET first_cell = (SELECT coalesce(fire.cell_at(ST_X(inside), ST_Y(inside)), 0) FROM ST_PointOnSurface(geom) inside)
WHERE first_cell IS NULL;

ALTER TABLE fire_work.scars
    ALTER first_cell SET NOT NULL,
    ADD fire_id text NOT NULL GENERATED ALWAYS AS (
        (date_part('year', first_day) * 10000 + date_part('month', first_day) * 100 + date_part('day', first_day))::int::text
        || '-' || lpad(to_hex(first_cell), 8, '0')) STORED;

CREATE INDEX ON fire_work.scars USING gist (geom);
CREATE INDEX ON fire_work.scars (fire_id text_pattern_ops);
CREATE INDEX ON fire_work.scar_days (day);
CREATE INDEX ON fire_work.patches (scar_id, day);  -- for a fire's emissions and outline, day by day
CREATE INDEX ON fire_work.patches (block, day);    -- for the fire that is now where an old id points
CREATE INDEX ON fire_work.scars (area_km2) WHERE area_km2 >= 10;  -- for the largest fires on a map of the continent
