-- Fires, as analysts see them.

-- The centroid of a fire, which may have parts on both sides of 180 degrees.
CREATE OR REPLACE FUNCTION fire_support.middle(outline geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN ST_XMax(outline) - ST_XMin(outline) > 180
            THEN ST_WrapX(ST_Centroid(ST_ShiftLongitude(outline)), 180, -360)
            ELSE ST_Centroid(outline) END;

-- Log-log interpolation between points i and i + 1. Outside them, the nearer point's y is used.
CREATE OR REPLACE FUNCTION fire_work.on_segment(x float8, xs float8[], ys float8[], i int) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ys[i] * (ys[i + 1] / ys[i]) ^ (ln(least(greatest(x, xs[i]), xs[i + 1]) / xs[i]) / ln(xs[i + 1] / xs[i]));

CREATE OR REPLACE FUNCTION fire_work.interpolated(x float8, xs float8[], ys float8[]) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN fire_work.on_segment(x, xs, ys, least(greatest(width_bucket(x, xs), 1), cardinality(xs) - 1));

-- The thresholds of `is_cluster` repeat data/clusters.csv, which SQL cannot read. A test compares them.
CREATE OR REPLACE VIEW fire.burn_scars AS
SELECT c.id, u.inventory, c.first_day, c.last_day, s.region, s.country, s.province, s.cover,
       c.area_km2, c.dry_matter_kg, c.mass_kg[array_position(u.pollutants, 'BC')] AS bc_kg,
       (SELECT jsonb_object_agg(pollutant, kg) FROM unnest(u.pollutants, c.mass_kg) AS e (pollutant, kg)) AS emissions_kg,
       c.geom, c.peak_power_mw, c.radiative_energy_mj,
       CASE s.cover
           WHEN 'cropland' THEN days > 2 OR c.area_km2 > 10
           WHEN 'grassland' THEN days > 2 AND c.area_km2 / days < 10 AND ST_YMax(c.geom) < 60
           WHEN 'forest' THEN days > 2 AND c.area_km2 / days > 200
           ELSE false END AS is_cluster,
       c.area_km2 * fire_work.interpolated(c.area_km2, ranges.areas_km2, ranges.low_ratios) AS area_low_km2,
       c.area_km2 * fire_work.interpolated(c.area_km2, ranges.areas_km2, ranges.high_ratios) AS area_high_km2,
       -- A subquery, so that it costs nothing unless the column is read.
       (SELECT nullif(concat_ws(', ',
                   CASE WHEN NOT observed @> daterange(lower(around), c.first_day) THEN 'start' END,
                   CASE WHEN NOT observed @> daterange(c.first_day, c.last_day, '[]') THEN 'gap' END,
                   CASE WHEN NOT observed @> daterange(c.last_day + 1, upper(around)) THEN 'end' END), '')
        -- Our borders are simplified, so a fire of one country's file may seem to lie in the next.
        FROM (SELECT coalesce(range_agg(o.days) FILTER (WHERE o.country_id IS NULL OR r.name = s.country),
                              range_agg(o.days) FILTER (WHERE r.geom && ST_Expand(box, 1)), '{}')
              FROM (SELECT ST_Envelope(c.geom) AS box, ST_PointN(ST_ExteriorRing(ST_GeometryN(c.geom, 1)), 1) AS corner
                    OFFSET 0) own,
                   fire_work.observed_spans o
              LEFT JOIN fire_work.regions r ON r.id = o.country_id
              -- Testing a whole outline is slow, and its bounding box or one vertex nearly always decides.
              WHERE o.days && around
                AND CASE WHEN o.shape IS NULL THEN true WHEN NOT o.shape && box THEN false
                         ELSE ST_Intersects(o.shape, corner)
                              OR ST_Intersects(o.shape, box) AND ST_Intersects(o.shape, c.geom) END
                AND o.kind = ANY (ARRAY(SELECT kind FROM fire_work.needs n
                                        WHERE n.inventory = u.inventory AND burns_until_days IS NOT NULL))) here (observed)
        WHERE basis.method <> 'perimeter') AS cut_off,
       c.fire_id
FROM fire_work.scars c
CROSS JOIN LATERAL (SELECT c.last_day - c.first_day + 1) lasted (days)
JOIN fire_work.units u ON u.id = c.unit_id
JOIN fire_work.strata s ON s.id = c.stratum_id
CROSS JOIN LATERAL (
    SELECT CASE WHEN s.area_source = 'detections' THEN u.definition #>> '{area,detections}'
                WHEN s.area_source = 'mapped' AND EXISTS (
                    SELECT FROM fire_work.perimeters p
                    WHERE ST_Intersects(p.geom, c.geom) AND extract(year FROM p.first_day) = extract(year FROM c.first_day))
                THEN 'perimeter'
                ELSE s.area_source END AS method,
           -- North of 60°N, grassland and savanna are really tundra and taiga, to which the range for "any" was fitted.
           CASE WHEN s.cover = 'cropland' OR (s.cover IN ('grassland', 'savanna') AND ST_YMax(c.geom) < 60)
                THEN s.cover ELSE 'any' END AS cover,
           daterange(c.first_day - (SELECT fire_work.observed_limit('quiet_days')::int),
                     c.last_day + (SELECT fire_work.observed_limit('quiet_days')::int), '[]') AS around) basis
-- Joined on its whole key, so that the query planner drops the join unless the range is read.
LEFT JOIN fire_work.scar_ranges ranges ON ranges.method = basis.method AND ranges.cover = basis.cover
WHERE c.part_of IS NULL;
COMMENT ON VIEW fire.burn_scars IS
    'One outline per fire, with its area in km2 and emissions in kg. Place and cover are those of its largest part.';
COMMENT ON COLUMN fire.burn_scars.id IS 'A key for this row, which changes when the fire does. Keep fire_id instead.';
COMMENT ON COLUMN fire.burn_scars.geom IS
    'The cells that burned at least half as much as the fire''s most burned cell, in degrees (EPSG:4326).';
COMMENT ON COLUMN fire.burn_scars.peak_power_mw IS
    'The most radiative power, in MW, that one satellite saw in the whole fire at one overpass, allowing for MODIS''s '
    'overlapping scans. Null if none of its detections has a power and a time, or the inventory reads no detections.';
COMMENT ON COLUMN fire.burn_scars.radiative_energy_mj IS
    'Radiative energy in MJ: each detection''s power times the time between its satellite''s looks, averaged over the '
    'working satellites. Cloud is not allowed for, and one fire''s figure is rough. Null if none of its detections has '
    'a power, or unless the inventory has area.detections = "model".';
COMMENT ON COLUMN fire.burn_scars.is_cluster IS
    'True if it is probably several neighbouring fires: too long or large for a field, too slow for a fire in grass, '
    'or too fast for one in forest. The rule is our assumption, in data/clusters.csv.';
COMMENT ON COLUMN fire.burn_scars.area_low_km2 IS
    'The low end, in km2, of the 68 % uncertainty range of the fire''s area. It depends on the fire''s size, and on '
    'the source of area and the cover of its largest part: see data/scar_ranges.csv. Summing these ends gives too '
    'wide a range for a total.';
COMMENT ON COLUMN fire.burn_scars.area_high_km2 IS
    'The high end of that range, km2. It does not allow for what burned on days that were not observed.';
COMMENT ON COLUMN fire.burn_scars.cut_off IS
    'Null if the whole fire was observed. Otherwise one or more of start, gap and end: at the fire''s location, '
    'fire.observed lacks one of the few days before it (start), one of its own days (gap), or one of the few days '
    'after it (end). Null for a loaded perimeter.';

-- A ledger cell refers to a scar within its own tile-year, which may be only a part of the whole fire.
CREATE OR REPLACE VIEW fire_support.scar_parts AS
SELECT id, part_of FROM fire_work.scars WHERE part_of IS NOT NULL;

CREATE OR REPLACE VIEW fire.plume_tops AS
SELECT c.id AS scar_id, s.inventory, d.day, s.region, s.country, s.province, s.cover,
       d.area_km2::float8, d.dry_matter_kg::float8, d.top_m AS plume_top_m,
       d.power_mw, CASE WHEN is_seen THEN 'detections' ELSE 'estimated from dry matter' END AS power_source,
       d.boundary_layer_m,
       CASE WHEN has_boundary_layer THEN 'weather' ELSE 'assumed default' END AS boundary_layer_source,
       d.stability_per_s2,
       CASE WHEN has_stability THEN 'weather' ELSE 'assumed default' END AS stability_source,
       fire_support.middle(c.geom)::geometry(Point, 4326) AS geom, c.fire_id
FROM fire_work.scar_days d
JOIN fire_work.scars c ON c.id = d.scar_id
JOIN fire_work.strata s ON s.id = c.stratum_id
WHERE c.part_of IS NULL;
COMMENT ON VIEW fire.plume_tops IS
    'How high the smoke of each fire rose on each day that it burned, in m, by Sofiev et al. 2012.';
COMMENT ON COLUMN fire.plume_tops.scar_id IS 'The fire: its id in fire.burn_scars.';
COMMENT ON COLUMN fire.plume_tops.plume_top_m IS 'The top of the plume above ground, m.';
COMMENT ON COLUMN fire.plume_tops.power_mw IS 'The most radiative power, in MW, that one overpass saw in the fire that day.';
COMMENT ON COLUMN fire.plume_tops.power_source IS 'detections, or estimated from dry matter if none has a power and a time.';
COMMENT ON COLUMN fire.plume_tops.boundary_layer_m IS 'The depth of the boundary layer, m.';
COMMENT ON COLUMN fire.plume_tops.boundary_layer_source IS
    'weather, if loaded weather gave it for any part of the fire; otherwise assumed default.';
COMMENT ON COLUMN fire.plume_tops.stability_per_s2 IS 'The square of the Brunt-Vaisala frequency above that layer, 1/s2.';
COMMENT ON COLUMN fire.plume_tops.stability_source IS
    'weather, if loaded weather gave it for any part of the fire; otherwise assumed default.';
COMMENT ON COLUMN fire.plume_tops.geom IS 'The middle of the whole fire, in degrees (EPSG:4326).';
