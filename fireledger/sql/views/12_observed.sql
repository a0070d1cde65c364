-- Coverage: the areas and days for which the loaded fire data is complete, and the share of any area and period that
-- they cover. db/observed.py records it. Here "observed" means covered by a loaded file, not free of cloud.

CREATE OR REPLACE FUNCTION fire_work.observed_limit(wanted text) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
RETURN (SELECT value FROM fire_work.observed_limits WHERE name = wanted);

-- The recorded coverage, without the downloaded days that are really gaps. A day's file with no detection is a gap if
-- days just before and after it are "busy", with fires all over a continent. Other files' gaps are left out when
-- loading.
CREATE OR REPLACE VIEW fire_work.observed_spans AS
SELECT o.*, f.kind, daterange(o.first_day, o.last_day, '[]') AS days
FROM fire_work.observed o
JOIN fire_work.files f ON f.id = o.file_id
WHERE o.series IS NULL OR o.is_busy IS NOT NULL OR NOT (
    true IN (SELECT bool_or(is_busy) FROM fire_work.observed
             WHERE series = o.series AND first_day < o.first_day AND is_busy IS NOT NULL
             GROUP BY first_day ORDER BY first_day DESC LIMIT fire_work.observed_limit('busy_days'))
    AND true IN (SELECT bool_or(is_busy) FROM fire_work.observed
                 WHERE series = o.series AND first_day > o.first_day AND is_busy IS NOT NULL
                 GROUP BY first_day ORDER BY first_day LIMIT fire_work.observed_limit('busy_days')));

CREATE OR REPLACE VIEW fire.observed AS
SELECT o.file_id, o.kind, f.product, p.sensor, p.satellite, o.first_day, o.last_day, c.name AS country, o.stated,
       CASE WHEN o.shape IS NULL THEN c.geom
            WHEN c.id IS NULL THEN o.shape
            ELSE ST_Multi(ST_CollectionExtract(ST_Intersection(o.shape, c.geom), 3)) END::geometry(MultiPolygon, 4326) AS geom
FROM fire_work.observed_spans o
JOIN fire_work.files f ON f.id = o.file_id
LEFT JOIN fire_work.platforms p ON p.id = o.platform
LEFT JOIN fire_work.regions c ON c.id = o.country_id;
COMMENT ON VIEW fire.observed IS
    'The coverage of each file of fire data: a row for each satellite or tile and each unbroken run of UTC days. '
    'Inside it, no fire means that none was seen. Outside it, nothing is known.';
COMMENT ON COLUMN fire.observed.country IS 'The country, if the file''s coverage ends at its border.';
COMMENT ON COLUMN fire.observed.stated IS
    'True if the file, its name or --covers gives the place and the days. False if either is inferred from its fires.';
COMMENT ON COLUMN fire.observed.geom IS 'The area covered, in degrees (EPSG:4326).';

-- The coverage within a period, from only the kinds of file that an inventory reads. A null inventory means all kinds.
CREATE OR REPLACE FUNCTION fire_work.spans_for(inventory_name text, period daterange)
RETURNS TABLE (shape geometry, country_id int, days daterange)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT o.shape, o.country_id, o.days * period FROM fire_work.observed_spans o
    WHERE o.days && period
      AND (inventory_name IS NULL OR o.kind IN (SELECT kind FROM fire_work.needs n
                                                WHERE n.inventory = inventory_name AND burns_until_days IS NOT NULL));
END;

-- A shape's area in square degrees times the cosine of its latitude. It is used only as a relative weight.
CREATE OR REPLACE FUNCTION fire_work.weight_of(shape geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_IsEmpty(shape) THEN 0 ELSE ST_Area(shape) * cos(radians(ST_Y(ST_Centroid(shape)))) END;

-- Splits a polygon's land into a piece for each built-in country. Outlines never match exactly, so slivers are dropped.
CREATE OR REPLACE FUNCTION fire_work.land_of(area geometry) RETURNS TABLE (country_id int, shape geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH pieces AS MATERIALIZED (
        SELECT id, ST_Area(geom) AS whole,
               CASE WHEN ST_Covers(area, geom) THEN geom
                    ELSE ST_CollectionExtract(ST_Intersection(area, geom), 3) END AS piece
        FROM fire_work.regions WHERE level = 'country' AND file_id IS NULL AND ST_Intersects(area, geom)
    ), land AS (
        SELECT id, piece FROM pieces WHERE ST_Area(piece) > 0.02 * least(whole, (SELECT sum(ST_Area(piece)) FROM pieces))
    )
    SELECT id, piece FROM land
    UNION ALL
    SELECT NULL::int, area WHERE NOT EXISTS (TABLE land);
END;

CREATE OR REPLACE FUNCTION fire_work.is_box(shape geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_NPoints(shape) = 5 AND ST_Area(shape) > (1 - 1e-12) * ST_Area(ST_Envelope(shape));

-- Splits each shape into parts that were observed on the same days, leaving out what was never observed. `place` is the
-- shape's index in the array. Each shape must lie in one country. Where several files each cover only part of a shape,
-- the parts' sizes are estimated from 400 random points.
CREATE OR REPLACE FUNCTION fire_work.observed_parts(
    shapes geometry[], country_ids int[], inventory_name text, period daterange)
RETURNS TABLE (place int, weight float8, days datemultirange)
LANGUAGE sql STABLE SET jit = off
BEGIN ATOMIC
    WITH grounds AS MATERIALIZED (
        SELECT country_id, days, ST_Union(coalesce(shape, ST_MakeEnvelope(-180, -90, 180, 90, 4326))) AS shape
        FROM (SELECT country_id, shape, range_agg(days) AS days
              FROM fire_work.spans_for(inventory_name, period) GROUP BY 1, 2) each_ground
        GROUP BY 1, 2
    ), places AS MATERIALIZED (
        SELECT * FROM unnest(shapes, country_ids) WITH ORDINALITY p (shape, country_id, place)
    ), touched AS MATERIALIZED (
        -- OFFSET 0 makes the join take one covered area at a time, so that PostGIS indexes each outline only once.
        SELECT place, array_agg(g.shape) AS grounds, array_agg(g.days) AS their_days, array_agg(is_whole) AS are_whole
        FROM grounds g, LATERAL (
            SELECT place, is_boxed_in OR ST_Covers(g.shape, p.shape) AS is_whole
            FROM places p, LATERAL (SELECT g.shape ~ p.shape AND fire_work.is_box(g.shape) OFFSET 0) quick (is_boxed_in)
            WHERE (g.country_id IS NULL OR g.country_id = p.country_id) AND g.shape && p.shape
              AND (is_boxed_in OR ST_Intersects(g.shape, p.shape)) OFFSET 0) met
        GROUP BY place
    )
    SELECT place::int, parts.*
    FROM places p JOIN touched USING (place), LATERAL (
        WITH near AS MATERIALIZED (
            SELECT * FROM unnest(grounds, their_days, are_whole) WITH ORDINALITY g (shape, days, is_whole, id)
        ), seen AS MATERIALIZED (
            SELECT bool_and(is_whole) OR count(*) = 1 AS is_uniform,
                   CASE WHEN bool_or(is_whole) THEN p.shape
                        ELSE ST_CollectionExtract(ST_Intersection(p.shape, ST_Union(grounds)), 3) END AS shape
            FROM near
        ), sample AS MATERIALIZED (
            SELECT geom FROM seen, ST_Dump(CASE WHEN NOT is_uniform AND ST_Area(seen.shape) > 0
                                                THEN ST_GeneratePoints(seen.shape, 400, 1) END)
        ), missed AS MATERIALIZED (
            -- A covered area so small that no random point hit it gets a point of its own, or its days would be lost.
            SELECT ST_CollectionExtract(ST_Intersection(near.shape, seen.shape), 3) AS shape, ST_Area(seen.shape) AS whole
            FROM near, seen
            WHERE NOT (is_uniform OR is_whole) AND NOT EXISTS (SELECT FROM sample WHERE ST_Intersects(near.shape, geom))
        ), points AS MATERIALIZED (
            SELECT geom, ST_X(geom) AS x, ST_Y(geom) AS y, share * cos(radians(ST_Y(geom))) AS weight
            FROM (SELECT geom, 1 / 400.0 AS share FROM sample
                  UNION ALL
                  SELECT ST_PointOnSurface(shape), ST_Area(shape) / whole FROM missed WHERE ST_Area(shape) > 0) listed
        ), edges AS MATERIALIZED (
            -- Daily files have a box for each day, and comparing coordinates is ten times as fast as ST_Intersects.
            SELECT id, shape, fire_work.is_box(shape), ST_XMin(shape) AS west, ST_XMax(shape) AS east,
                   ST_YMin(shape) AS south, ST_YMax(shape) AS north
            FROM near WHERE NOT is_whole
        ), by_grounds AS (
            SELECT sum(weight) AS weight, ids
            FROM points, LATERAL (
                SELECT array_agg(id) AS ids FROM edges
                WHERE x BETWEEN west AND east AND y BETWEEN south AND north AND (is_box OR ST_Intersects(shape, geom))) under
            GROUP BY ids
        ), by_point AS MATERIALIZED (
            SELECT weight, range_agg(span) AS days
            FROM by_grounds JOIN near ON is_whole OR near.id = ANY (ids), unnest(near.days) span
            GROUP BY ids, weight
        )
        SELECT fire_work.weight_of(seen.shape), (SELECT range_agg(span) FROM near, unnest(near.days) span)
        FROM seen WHERE is_uniform
        UNION ALL
        SELECT (SELECT fire_work.weight_of(shape) FROM seen) * sum(weight) / (SELECT sum(weight) FROM by_point), days
        FROM by_point GROUP BY days) parts;
END;

CREATE OR REPLACE FUNCTION fire_work.day_count(days datemultirange, period daterange) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT coalesce(sum(upper(span) - lower(span)), 0) FROM unnest(days * multirange(period)) span);

CREATE OR REPLACE FUNCTION fire.observed_in(area geometry, from_day date DEFAULT NULL, to_day date DEFAULT NULL,
                                            inventory_name text DEFAULT NULL)
RETURNS TABLE (day date, observed_share float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH spans AS MATERIALIZED (
        SELECT * FROM fire_work.spans_for(inventory_name, daterange(from_day, to_day, '[]'))
    ), land AS MATERIALIZED (
        SELECT array_agg(shape) AS shapes, array_agg(country_id) AS country_ids, sum(fire_work.weight_of(shape)) AS weight
        FROM fire_work.land_of(coalesce(
            fire_work.in_degrees(area),
            (SELECT ST_Union(ST_Envelope(coalesce(shape, c.geom)))
             FROM (SELECT DISTINCT shape, country_id FROM spans) each_ground
             LEFT JOIN fire_work.regions c ON c.id = country_id)))
    ), parts AS MATERIALIZED (
        SELECT sum(p.weight) AS weight, p.days
        FROM land, fire_work.observed_parts(shapes, country_ids, inventory_name, daterange(from_day, to_day, '[]')) p
        GROUP BY p.days
    ), whole AS (
        SELECT CASE WHEN area IS NULL THEN (SELECT sum(weight) FROM parts) ELSE weight END AS weight FROM land
    )
    SELECT first + step,
           coalesce(round(((SELECT sum(weight) FROM parts WHERE days @> first + step)
                           / nullif(whole.weight, 0))::numeric, 9), 0)::float8
    FROM whole,
         (SELECT coalesce(from_day, min(lower(days))) AS first, coalesce(to_day, max(upper(days)) - 1) AS last FROM spans) ends,
         generate_series(0, last - first) step;
END;
COMMENT ON FUNCTION fire.observed_in IS
    'For each UTC day, the share from 0 to 1 of a polygon''s land that the loaded files cover. Its mean is the share '
    'for the whole period. A null polygon means everywhere that was observed on any of those days. Null days mean the '
    'first and the last day with any coverage. With an inventory, only the kinds of file that it reads count.';
