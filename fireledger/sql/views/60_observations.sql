-- What the inventory is checked against.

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

-- Where two files give one peer's quantity for the same days, the newer holds. Regions follow compute/land/places.py.
CREATE OR REPLACE VIEW fire_support.peer_boxes AS
SELECT f.peer, f.first_day, f.last_day, f.cover, q.quantity, b.lon, b.lat, b.amount * q.per_amount AS amount,
       coalesce(r.name, 'No country') AS country,
       CASE WHEN r.region = 'Russia' OR (r.region IS NOT NULL AND b.lon BETWEEN -10 AND 170 AND b.lat BETWEEN 35 AND 80)
            THEN r.region ELSE 'Elsewhere' END AS region
FROM fire_work.peer_fields f
CROSS JOIN unnest(f.quantities, f.per_amount) AS q (quantity, per_amount)
JOIN fire_work.peer_boxes b ON b.field_id = f.id
LEFT JOIN fire_work.regions r ON r.id = b.country_id
WHERE NOT EXISTS (SELECT FROM fire_work.peer_fields newer
                  WHERE newer.peer = f.peer AND newer.file_id > f.file_id AND q.quantity = ANY (newer.quantities)
                    AND newer.first_day <= f.last_day AND newer.last_day >= f.first_day);

CREATE OR REPLACE VIEW fire.comparison AS
SELECT peer AS source, date_part('year', first_day)::int AS year, region, country, cover, quantity, sum(amount) AS amount
FROM fire_support.peer_boxes GROUP BY 1, 2, 3, 4, 5, 6
UNION ALL
SELECT inventory, year, region, country, cover, pollutant, mass_kg FROM fire.emissions_annual
UNION ALL
SELECT inventory, year, region, country, cover, 'burned area', area_km2 FROM fire.burned_annual;
COMMENT ON VIEW fire.comparison IS 'Yearly totals of our inventories and of the loaded peers, in kg or km2.';
COMMENT ON COLUMN fire.comparison.source IS 'An inventory or a peer.';
COMMENT ON COLUMN fire.comparison.cover IS 'all, where a peer is not split. GFED''s savanna includes grass and shrubs.';
