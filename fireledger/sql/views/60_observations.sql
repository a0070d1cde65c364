-- What the inventory is checked against: flights, AERONET, and other people's inventories ("peers").

CREATE OR REPLACE VIEW fire.flight_samples AS
SELECT file_id, time, altitude_m, co_ppb, co2_ppm, bc_ug_m3, o3_ppb, particles_cm3,
       ST_Point(lon, lat, 4326)::geometry(Point, 4326) AS geom
FROM fire_work.flight_samples;
COMMENT ON VIEW fire.flight_samples IS 'Aircraft measurements, in the units that the columns'' names end in.';

CREATE OR REPLACE VIEW fire.flight_tracks AS
SELECT f.id, f.name, min(time)::date AS first_day, ST_MakeLine(geom ORDER BY time)::geometry(LineString, 4326) AS geom
FROM fire.flight_samples s JOIN fire_work.files f ON f.id = s.file_id
GROUP BY f.id;
COMMENT ON VIEW fire.flight_tracks IS 'One line for each flight, in degrees. Its id is the file''s.';

CREATE OR REPLACE VIEW fire.aeronet AS
SELECT DISTINCT ON (site, time) site, time, aod_550, aaod_550, ST_Point(lon, lat, 4326)::geometry(Point, 4326) AS geom
FROM fire_work.aeronet
ORDER BY site, time, aaod_550, aod_550;
COMMENT ON VIEW fire.aeronet IS 'AERONET retrievals, with optical depths moved to 550 nm. They have no unit.';

-- Chooses among a peer's overlapping files, so that each moment of each quantity comes from only one.
-- A field (one time step) is dropped if newer files cover all of its time. Where the rest overlap, the longest wins. So
-- a few daily files do not displace the monthly file, nor a few hourly files the daily one.
CREATE OR REPLACE VIEW fire_support.peer_days AS
WITH days AS (
    SELECT f.id, f.file_id, f.peer, q.quantity, d.day, f.ends - f.begins AS length,
           tsrange(f.begins, f.ends + interval '1 second') * tsrange(d.day, d.day + 1) AS hours
    FROM fire_work.peer_fields f, unnest(f.quantities) AS q (quantity), generate_series(0, f.last_day - f.first_day) n,
         LATERAL (SELECT f.first_day + n) d (day)
), compared AS (
    SELECT *, hours <@ range_agg(hours) OVER newer AS is_renewed,
           max(length) OVER (PARTITION BY peer, quantity, day, file_id) AS longest
    FROM days
    WINDOW newer AS (PARTITION BY peer, quantity, day ORDER BY file_id DESC GROUPS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), standing AS (
    SELECT *, bool_or(is_renewed IS NOT TRUE) OVER (PARTITION BY id, quantity) AS stands FROM compared
), ranked AS (
    SELECT *, hours && range_agg(hours) OVER better AS loses
    FROM standing WHERE stands
    WINDOW better AS (PARTITION BY peer, quantity, day ORDER BY longest DESC, file_id DESC
                      GROUPS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), holding AS (
    SELECT *, bool_and(loses IS NOT TRUE) OVER (PARTITION BY id, quantity) AS holds FROM ranked
)
SELECT id AS field_id, peer, quantity, day,
       tsrange(day, day + 1) <@ range_agg(hours) OVER (PARTITION BY peer, quantity, day) AS is_whole
FROM holding WHERE holds;

-- Regions follow compute/land/places.py.
CREATE OR REPLACE VIEW fire_support.peer_boxes AS
WITH held AS MATERIALIZED (SELECT DISTINCT field_id, quantity FROM fire_support.peer_days)
SELECT f.peer, f.first_day, f.last_day, f.cover, q.quantity, b.lon, b.lat, b.amount * q.per_amount AS amount,
       coalesce(r.name, 'No country') AS country,
       CASE WHEN r.region = 'Russia' OR (r.region IS NOT NULL AND b.lon BETWEEN -10 AND 170 AND b.lat BETWEEN 35 AND 80)
            THEN r.region ELSE 'Elsewhere' END AS region
FROM fire_work.peer_fields f
CROSS JOIN unnest(f.quantities, f.per_amount) AS q (quantity, per_amount)
JOIN held ON held.field_id = f.id AND held.quantity = q.quantity
JOIN fire_work.peer_boxes b ON b.field_id = f.id
LEFT JOIN fire_work.regions r ON r.id = b.country_id;

-- The regions and years of Table 1 in Hao et al. 2016 that fei-ne's files cover fully, and whose results are current.
-- All of a region's land within the paper's domain must be covered, including countries that have no file and no fire.
CREATE OR REPLACE FUNCTION fire_support.whole_regions() RETURNS TABLE (region text, year int, observed_share float8)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
BEGIN ATOMIC
    WITH years AS MATERIALIZED (
        SELECT DISTINCT region, year, daterange(make_date(year, 1, 1), make_date(year + 1, 1, 1)) AS period
        FROM fire_work.year_areas JOIN fire_work.hao_2016_table_1 USING (region, year) WHERE inventory = 'fei-ne'
    ), land AS MATERIALIZED (
        SELECT region, array_agg(shape ORDER BY id) AS shapes, array_agg(id ORDER BY id) AS ids,
               sum(fire_work.weight_of(shape)) AS whole
        FROM (SELECT region, id, ST_CollectionExtract(ST_Intersection(geom, ST_MakeEnvelope(-10, 35, 170, 80, 4326)), 3) AS shape
              FROM fire_work.regions
              WHERE level = 'country' AND file_id IS NULL AND region IN (SELECT region FROM years) OFFSET 0) countries
        GROUP BY region
    ), parts AS MATERIALIZED (
        SELECT region, weight / whole AS share, days
        FROM land, fire_work.observed_parts(shapes, ids, 'fei-ne',
                                            (SELECT range_merge(range_agg(period)) FROM years WHERE region = land.region))
    ), shares AS (
        SELECT region, year, sum(share * fire_work.day_count(days, period) / (upper(period) - lower(period))) AS share
        FROM years JOIN parts USING (region) GROUP BY region, year
    )
    SELECT region, year, round(share::numeric, 9)::float8 FROM shares
    WHERE share >= fire_work.observed_limit('compared_share')
      AND NOT EXISTS (SELECT FROM fire.stale_results s WHERE inventory = 'fei-ne' AND (s.year = shares.year OR tile IS NULL));
END;

CREATE OR REPLACE VIEW fire_support.published_beside_ours AS
SELECT region, year, cover, bc_gg * 1e6 AS mass_kg, observed_share
FROM fire_support.whole_regions() JOIN fire_work.hao_2016_table_1 USING (region, year);

CREATE OR REPLACE VIEW fire.comparison AS
WITH totals AS (
    SELECT peer, date_part('year', first_day)::int AS year, region, country, cover, quantity, sum(amount) AS amount
    FROM fire_support.peer_boxes GROUP BY 1, 2, 3, 4, 5, 6
), covered AS MATERIALIZED (
    SELECT d.peer, date_part('year', f.first_day)::int AS year, quantity,
           min(day) AS first_day, max(day) AS last_day, count(DISTINCT day) FILTER (WHERE is_whole)::int AS days,
           count(DISTINCT day) FILTER (WHERE NOT is_whole)::int AS part_days
    FROM fire_support.peer_days d JOIN fire_work.peer_fields f ON f.id = d.field_id GROUP BY 1, 2, 3
)
SELECT peer AS source, year, region, country, cover, quantity, amount, first_day, last_day, days,
       NULL::float8 AS observed_share, part_days
FROM totals JOIN covered USING (peer, year, quantity)
UNION ALL
SELECT inventory, year, region, country, cover, pollutant, mass_kg, NULL, NULL, NULL, observed_share, NULL
FROM fire.emissions_annual
UNION ALL
SELECT inventory, year, region, country, cover, 'burned area', area_km2, NULL, NULL, NULL, observed_share, NULL
FROM fire.burned_annual
UNION ALL
SELECT 'Hao et al. 2016 (published)', year, region, 'all', cover, 'BC', mass_kg, first_day, last_day, last_day - first_day + 1, NULL, 0
FROM fire_support.published_beside_ours, make_date(year, 1, 1) first_day, make_date(year, 12, 31) last_day;
COMMENT ON VIEW fire.comparison IS
    'Totals by year of our inventories and of the loaded peers, in kg or km2. Each holds only the days that were loaded.';
COMMENT ON COLUMN fire.comparison.source IS
    'An inventory, a peer, or Hao et al. 2016 (published): that paper''s Table 1, given only for a region and year that fei-ne '
    'observed whole. fei-ne is the paper''s method on the loaded inputs, and not its dataset.';
COMMENT ON COLUMN fire.comparison.country IS 'all, for a published figure of a whole region.';
COMMENT ON COLUMN fire.comparison.cover IS 'all, where a peer is not split. GFED''s savanna includes grass and shrubs.';
COMMENT ON COLUMN fire.comparison.first_day IS 'The first day of the year that a peer covers. Null for our inventories.';
COMMENT ON COLUMN fire.comparison.last_day IS 'The last day of the year that a peer covers. Null for our inventories.';
COMMENT ON COLUMN fire.comparison.days IS 'How many whole days a peer covers: under 365, it is part of a year. Null for our inventories.';
COMMENT ON COLUMN fire.comparison.part_days IS
    'The number of further days for which a peer covers only some hours. Null for our inventories.';
